"""Damaged problem files, netlists and certificates. A reader may answer, or raise InputError; all else is a crash."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from fractions import Fraction
from functools import lru_cache, partial
from random import Random
from typing import Any

import exactint as xi

from ..netlists import random_netlist
from . import statements
from .forms import FORMS
from .reading import FUNCTIONS, Beyond, Problem
from .trials import DECK, LARGE_KINDS, ask, examined, from_file, judge, trial_of

KINDS = ("toml", "json", "expression", "certificate", "certificate", "netlist")
SECONDS = 0.3  # for the answer to a damaged problem
CHECK_SECONDS = 3
PROVING_SECONDS = 10  # for a certificate to damage: ample, so that a seed gives the same one on a busy machine
QUESTIONS = ("verify",) * 6 + ("bounds", "margin", "worst", "controllable")
SHARING = 50  # seeds in a row that damage the same certificate or problem

WORDS = (
    *("0", "-1", "1e999", "1e-999", "1/0", "0/0", "0^0", "9^9^9", "10^200", "inf", "-inf", "nan", "", " ", "pi", "s"),
    *("z", "a", "1 ± 2", "5%", "47u", "6 dB", "[1, 0]", "[0 1; 2]", "sqrt(-1)", "log(0)", "tan(pi/2)", "exp(s)"),
    *(
        "exp(-s)",
        "exp(1e9)",
        "s^200",
        "1/s",
        "(" * 60 + "1" + ")" * 60,
        "9" * 5000,
        "²",
        "−1",
        "\x00",
        "\ud800",
        "__a__",
    ),
)
VALUES = (
    *WORDS,
    None,
    True,
    0,
    -1,
    2,
    10**30,
    0.5,
    1e308,
    [],
    [[]],
    {},
    ["1"],
    ["2", "1"],
    [["1"]],
    {"ball": ["0", "1"]},
)
KEYS = (
    *("A", "B", "C", "D", "K", "plant", "controller", "polynomial", "delay", "sample_time", "time", "tune", "require"),
    *("design", "discretize", "feedback", "name", "range", "limits", "nominal", "dynamics", "num", "band", "weight"),
    *("decay", "damping", "radius", "discs", "box", "coefficients", "magnitude", "overshoot", "phase_margin"),
)
MORE_KEYS = (
    *({"delay": "5"}, {"delay": "0.1"}, {"sample_time": "3"}, {"sample_time": "3", "discretize": "forward"}),
    *({"controller": "-20"}, {"controller": "20/(s + 1)"}, {"controller": "1/(s - 1)"}, {"time": "discrete"}),
    *({"K": [["9"]]}, {"K": [["9", "9"]]}, {"D": [["-1"]]}, {"C": [["0", "0"]]}, {"B": [["0"], ["0"]]}),
)
MORE_REQUIREMENTS = (
    *({"decay": "2"}, {"damping": "0.9"}, {"radius": "0.3"}, {"gain_margin": "50"}, {"phase_margin": "120"}),
    *({"delay_margin": "9"}, {"disk_margin": "1.9"}, {"overshoot": "0.1"}, {"settling_time": "0.1"}),
    *({"steady_state_error": "0"}, {"magnitude": [{"of": "plant", "below": "0.01"}]}),
)
# A word that means something else in the same place.
OTHERS = (
    ("proved", "refuted"),
    ("continuous", "discrete"),
    ("u = Kx", "u = -Kx"),
    ("controllable", "observable", "regular", "verify", "design"),
    ("S", "T", "L", "CS", "PS", "plant"),
    ("tustin", "forward", "backward"),
    ("decay", "damping", "radius", "gain_margin", "phase_margin", "disk_margin", "overshoot", "peak_S", "peak_T"),
    ("below", "above"),
)
SPICE_WORDS = (
    *(
        "0",
        "-1",
        "gnd",
        "1e999",
        "1e-999",
        "4K7",
        "1,5",
        "{",
        "}",
        "'",
        "(",
        "=",
        "+",
        "{1/0}",
        "{two",
        "{s}",
        "{time}",
    ),
    *("{mc(1k,0.1)}", "{mc(1k,2)}", "{flat(1)}", "{gauss(1)}", "{sqrt(-1)}", "{9**9**9}", "{10**200}", "{par(1)}"),
    *("{V(in)}", "{V(in)*V(in)}", "{if(flat(1)>0,1,2)}", "tol=5", "tol=x", "m=0", "Rser=1", "Cpar=1p", "tc=1,2", "AC"),
    *(
        "Laplace=1/(1+s)",
        "Laplace=exp(s)",
        "Laplace=sqrt(s)",
        "Laplace=s**3",
        "POLY(2)",
        "opamp",
        "stage",
        "SIN()",
        "µ",
    ),
)
SPICE_LINES = (
    *(
        ".end",
        ".ends",
        ".subckt lag a",
        ".subckt",
        ".control",
        ".lib",
        ".include file",
        ".lib file x",
        ".model",
        ".temp",
    ),
    *(".param two={half}", ".param half=mc(0.5,0.1)", ".func par(a,b) {par(b,a)}", ".step param two 1 3 1", ".step"),
    *(".temp 0 70", ".global mid", ".model lag RES(R=1 DEV=5% LOT 1%)", "R99 in 0 lag 1k", "X99 in 0 stage", "K99 1 1"),
    *("V99 in 0 1", "E99 a 0 opamp in a", "E99 a 0 in a -1e9", "L99 in 0 1m", "C99 in lost 1n", "D1 in 0 D", "B9 a 0"),
)
NUMBER = re.compile(r"(?<![\w.^-])-?\d+(?:\.\d+)?(?:/\d+(?![.\d]))?")
FACTORS = ("-1", "0", "1/2", "2", "10", "0.9", "1.1", "0.99", "1.01", "0.9999", "1.0001")


def _places(tree: Any) -> Iterator[tuple[Any, Any]]:
    for key in tree if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ():
        yield tree, key
        yield from _places(tree[key])


def _other(rng: Random, word: object) -> str | None:
    return next((rng.choice([x for x in group if x != word]) for group in OTHERS if word in group), None)


def nudge(rng: Random, tree: Any) -> None:
    """Change one number or word, and keep the form."""
    places = list(_places(tree))
    for holder, key in rng.sample(places, len(places)):
        value = holder[key]
        if isinstance(value, str) and (numbers := list(NUMBER.finditer(value))):
            old = rng.choice(numbers)
            new = Fraction(old[0]) * Fraction(rng.choice(FACTORS))
            holder[key] = str(new) if old[0] == value else f"{value[: old.start()]}({new}){value[old.end() :]}"
        elif other := _other(rng, value):
            holder[key] = other
        elif (other := _other(rng, key)) and rng.random() < 0.3:
            holder[other] = holder.pop(key)
        else:
            continue
        return


def wreck(rng: Random, tree: Any) -> None:
    """Drop, add, repeat or replace one part."""
    if not (places := list(_places(tree))):
        return
    (holder, key), (source, name) = rng.choice(places), rng.choice(places)
    value, way = deepcopy(rng.choice((rng.choice(VALUES), source[name]))), rng.randrange(4)
    if way == 0:
        del holder[key]
    elif way == 1 and isinstance(holder, dict):
        holder[rng.choice(KEYS)] = value
    elif way == 1:
        holder.insert(key, deepcopy(holder[key]))
    else:
        holder[key] = value


def graft(rng: Random, problem: Problem) -> None:
    """Add a key or a requirement that is well formed. Evidence that overlooks it no longer proves anything."""
    if rng.random() < 0.6:
        problem |= deepcopy(rng.choice(MORE_KEYS))
    elif isinstance(problem.setdefault("require", {}), dict):
        problem["require"] |= deepcopy(rng.choice(MORE_REQUIREMENTS))


def garble(rng: Random, content: bytes) -> bytes:
    start = rng.randrange(len(content))
    end = start + rng.choice((0, 1, 1, 3, 20, len(content)))
    word = rng.choice(WORDS).encode(errors="replace")
    marks = bytes([rng.choice(b"[]{}\"',=.\n#-e^()")]) * rng.choice((1, 1, 1, 2, 3000))
    return content[:start] + rng.choice((b"", word, marks, rng.randbytes(2), content[start:end] * 2)) + content[end:]


def as_toml(value: Any, top: bool = True) -> str:
    if isinstance(value, dict):
        pairs = [f"{key} = {as_toml(item, False)}" for key, item in value.items()]
        return "\n".join(pairs) + "\n" if top else "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(as_toml(item, False) for item in value) + "]"
    return value if isinstance(value, str) and re.fullmatch(r"-?\d+(\.\d+)?", value) else json.dumps(value)


def expression(rng: Random, depth: int) -> str:
    """Mostly without brackets, so that the order of operations matters."""
    if depth == 0:
        return rng.choice(("a", "a", "b", "2", "3", "0.5", "1e-1", "2.5e1", "pi"))
    left, right = expression(rng, rng.randrange(depth)), expression(rng, depth - 1)
    plain = [f"{left} {sign} {right}" for sign in "+-*/"]
    powers = [f"({right})^{rng.choice(('2', '3', '-1', '0', '(-2)'))}", f"-a**2*{right}", f"b^2^2/{right}"]
    return rng.choice([*plain, *plain, *powers, f"-{right}", f"({right})", f"{rng.choice(FUNCTIONS)}({right})"])


def _seeds_from(first: int) -> Iterator[int]:
    """But for those of the large families, each of whose damaged copies would take seconds."""
    return (seed for seed in range(first, first + len(DECK)) if DECK[seed % len(DECK)][1] not in LARGE_KINDS)


@lru_cache(maxsize=2)
def _problem(group: int) -> Problem:
    return trial_of(next(_seeds_from(group))).problem


def damaged_problem(seed: int) -> bytes:
    rng = Random(seed)
    problem = deepcopy(_problem(seed // SHARING) if rng.random() < 0.5 else rng.choice(list(FORMS.values()))(rng))
    for _ in range(changes := rng.randrange(3)):
        rng.choice((nudge, graft, wreck, wreck))(rng, problem)
    text = as_toml(problem) if kind_of(seed) == "toml" else json.dumps(problem)
    content = text.encode(rng.choice(("utf-8",) * 6 + ("utf-16", "cp1252")), errors="replace")
    return garble(rng, content) if content and (not changes or rng.random() < 0.2) else content


def damaged_netlist(seed: int) -> tuple[bytes, str]:
    """With the node that was its output."""
    rng, (text, node) = Random(seed), random_netlist(seed // SHARING)
    lines = [line.split(" ") for line in text.splitlines()]
    for _ in range(changes := rng.randrange(3)):
        line, other, way = rng.choice(lines), rng.choice(lines), rng.randrange(5)
        if way == 0:
            lines.remove(line)
        elif way == 1:
            lines.insert(rng.randrange(len(lines)), rng.choice(SPICE_LINES).split(" "))
        else:
            k = rng.choice((rng.randrange(len(line)), len(line) - 1, len(line)))
            line[k : k + 1] = [rng.choice(other if way == 2 else SPICE_WORDS)]
    content = "\n".join(map(" ".join, lines)).encode(rng.choice(("utf-8",) * 4 + ("utf-16-le", "cp1252")), "replace")
    return garble(rng, content) if not changes or rng.random() < 0.2 else content, node


def _read_netlist(seed: int) -> tuple[str, bool]:
    """The oracle reads only the netlists that it draws: `make circuits` holds those against ngspice."""
    content, node = damaged_netlist(seed)
    answer = xi.verify(from_file(partial(xi.Circuit, output=f"V({node})"), content), time_limit=SECONDS)
    examined(answer)
    if isinstance(answer.witness, xi.Witness) and answer.witness.defined:
        answer.witness.to_netlist()
    return "answered", False


def _judged(certificate: dict[str, Any]) -> tuple[str, bool]:
    try:
        return "judged", judge(statements.of_certificate(Random(0), certificate))
    except (Beyond, ArithmeticError, LookupError, TypeError, ValueError):  # the oracle reads fewer forms than exactint
        return "not judged", False


def _read_problem(rng: Random, content: bytes) -> tuple[str, bool]:
    model = from_file(xi.load, content)
    questions = ("design",) if {"tune", "design"} & set(model.problem) else QUESTIONS
    answer = getattr(xi, rng.choice(questions))(model, time_limit=SECONDS)
    return ("answered", False) if examined(answer) == "undecided" else _judged(answer.certificate)


def _read_expression(rng: Random) -> tuple[str, bool]:
    """The range of an expression that is well formed must hold the values that Python's own grammar gives it."""
    text = expression(rng, 3)
    garbled = rng.random() < 0.4
    text = garble(rng, text.encode()).decode(errors="replace") if garbled else text
    problem = {"polynomial": ["1", text], "parameters": {"a": ["1.25", "1.3"], "b": "0.7"}}
    row = xi.bounds(from_file(xi.load, json.dumps(problem).encode()), time_limit=SECONDS)[1]
    return ("answered", False) if garbled else ("judged", judge(statements.of_range(problem, 0, (row.lo, row.hi))))


@lru_cache(maxsize=2)
def _certificate(group: int) -> dict[str, Any]:
    """That of the first problem, from a place in the deck on, that has one."""
    for seed in _seeds_from(group):
        with suppress(xi.UndecidedError):
            if certificate := ask(trial_of(seed), PROVING_SECONDS).certificate:
                return json.loads(json.dumps(certificate))
    raise RuntimeError("no problem has a certificate")


def damaged_certificate(seed: int) -> bytes:
    rng, certificate = Random(seed), deepcopy(_certificate(seed // SHARING))
    way = rng.random()
    if way < 0.2:
        graft(rng, certificate["problem"])
    elif way < 0.9:
        part = certificate[rng.choice(("problem", "problem", "problem", "statement", "evidence"))]
        (nudge if way < 0.65 else wreck)(rng, certificate if way > 0.85 else part)
    content = json.dumps(certificate).encode()
    return content if way < 0.9 else garble(rng, content)


def read_certificate(content: bytes, original: dict[str, Any]) -> tuple[str, bool]:
    """A damaged certificate may still be valid. If it then says something else, that must be true too."""
    if not from_file(partial(xi.check, time_limit=CHECK_SECONDS), content).valid:
        return "refused", False
    try:
        certificate = json.loads(content)
    except ValueError:  # exactint reads more than strict JSON
        return "not judged", False
    same = all(certificate[key] == original[key] for key in ("problem", "statement"))
    return ("answered", False) if same else _judged(certificate)


def kind_of(seed: int) -> str:
    return KINDS[seed % len(KINDS)]


def run(seed: int) -> tuple[str, bool]:
    """What became of the file, and whether Z3 decided what it says."""
    kind = kind_of(seed)
    damage = {"toml": damaged_problem, "json": damaged_problem, "certificate": damaged_certificate}.get(kind)
    content = damage(seed) if damage else b""
    try:
        if kind == "netlist":
            return _read_netlist(seed)
        if kind == "certificate":
            return read_certificate(content, _certificate(seed // SHARING))
        return _read_expression(Random(seed)) if kind == "expression" else _read_problem(Random(seed), content)
    except (xi.InputError, xi.UndecidedError):
        return "refused", False
