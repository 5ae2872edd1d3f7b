"""Random diagrams and loops, each written in one of several ways.

A number that may vary is first written as <number>. `_with_intervals` then makes some of those parameters.
"""

import json
import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from random import Random
from typing import NamedTuple

from ..forms import short
from ..reading import Problem

NAMES = ("a", "flow", "m", "v", "w", "x1", "x10", "x2", "y", "U")  # drawn in any order, as exactint sorts them
FEW, MANY = (1, 2, 2, 3, 4), (8, 10, 12, 16)  # intervals
WIDTHS = {FEW: (0.03, 0.2), MANY: (0.01, 0.06)}  # to each side, relative to the number
RULES = ("tustin", "tustin", "forward", "backward")


def _number(rng: Random, lo: float, hi: float) -> str:
    return f"<{rng.uniform(lo, hi):.3f}>"


def _with_intervals(rng: Random, problem: Problem, counts: tuple[int, ...]) -> Problem:
    text = json.dumps(problem)
    numbers = sorted(set(re.findall(r"<([\d.]+)>", text)))
    parameters = {
        name: x for name, x in problem.get("parameters", {}).items() if re.search(rf"\b{name}\b(?!\":)", text)
    }
    for k, number in enumerate(rng.sample(numbers, min(len(numbers), max(rng.choice(counts) - len(parameters), 0)))):
        shares = (1 + side * Fraction(short(rng, *WIDTHS[counts])) for side in (-1, 1))
        parameters[f"p{k}"] = [str(Fraction(number) * share) for share in shares]
        text = text.replace(f"<{number}>", f"p{k}")
    return json.loads(re.sub("[<>]", "", text)) | {"parameters": parameters}


def _delay(rng: Random, time: str) -> str:
    """A factor, with its sign of multiplication."""
    ways = ["exp(-({0})*s)*"] * 3 + ["exp(-s*({0}))*", "1/exp(({0})*s)*", "exp(-({0})*s/4)*exp(-3*({0})*s/4)*"]
    return rng.choice(ways).format(time) if time else ""


def _lag(rng: Random, letter: str, marginal: bool = True) -> str:
    """A denominator, which may be on the boundary or beyond it."""
    if letter == "z":
        first = f"z - {_number(rng, 0.1, 0.8)}"
        return rng.choice((first, first, "z", f"z^2 - {_number(rng, 0.5, 1)}*z + 0.4", *["z - 1"] * marginal))
    first, second = f"s + {_number(rng, 0.5, 3)}", f"s^2 + {_number(rng, 0.8, 2)}*s + {_number(rng, 1, 3)}"
    return rng.choice((first, first, f"{_number(rng, 0.3, 2)}*s + 1", second, *["s", "s - 0.1"] * marginal))


def _lead(rng: Random, letter: str) -> str:
    return f"(z - {_number(rng, 0.2, 0.8)})*" if letter == "z" else f"({_number(rng, 0.2, 1)}*s + 1)*"


class _Term(NamedTuple):
    source: str
    sign: int
    delay: str
    prompt: bool  # whether it may have a feedthrough


def _line(rng: Random, terms: list[_Term], letter: str, blocks: dict[str, str], most_gain: float) -> str:
    """All its terms over one denominator, each over that, or some with a lag of their own."""
    static = all(term.prompt for term in terms) and rng.random() < 0.3
    shared = terms[0].delay if len({term.delay for term in terms}) == 1 and rng.random() < 0.5 else ""
    bottom, texts = "1" if static else _lag(rng, letter), []
    for term in terms:
        gain = "-" * (term.sign < 0) + _number(rng, 0.1, most_gain)
        lead = _lead(rng, letter) if term.prompt and not static and rng.random() < 0.5 else ""
        more = rng.choice((*[""] * 7, f"/({_lag(rng, letter, marginal=False)})", "*z^-1" if letter == "z" else ""))
        texts.append(f"{gain}*{lead}{_delay(rng, '' if shared else term.delay)}{term.source}{more}")
    way, late = rng.randrange(4), _delay(rng, shared)
    if way == 0:
        return f"{late}({' + '.join(f'{text}/({bottom})' for text in texts)})"
    if way == 1:
        blocks[name := f"G{len(blocks)}"] = f"{late}1/({bottom})"
        return f"{name}*({' + '.join(texts)})"
    if way == 2 and letter == "z" and not static:
        return f"z^-1*({' + '.join(texts)})/(({bottom})/z)"
    return f"{late}({' + '.join(texts)})/({bottom})"


def _wiring(rng: Random, names: list[str]) -> dict[str, list[tuple[str, int]]]:
    """A ring with more paths: what each line reads, and with which sign."""
    found = {}
    for k, name in enumerate(names):
        reads = {names[k - 1]: 1} if k else {"r": 1, names[-1]: -1}
        others = rng.sample([*names, "d"], rng.randint(0, 2))
        found[name] = list(({other: rng.choice((-1, -1, -1, 1)) for other in others} | reads).items())
    return found


def _diagram(rng: Random, lines: dict[str, dict[str, str]], blocks: dict[str, str], ends: Problem) -> Problem:
    """`ends` has the signals from which `input`, `output` and `at` may be chosen."""
    inputs = ["r", "d"] if re.search(r"\bd\b", str(lines)) else ["r"]
    problem = {key: dict(rng.sample(sorted(own.items()), len(own))) for key, own in lines.items() if own}
    problem |= {"inputs": inputs, "output": rng.choice((ends["output"][-1], rng.choice(ends["output"])))}
    problem |= rng.choice(({}, {"input": rng.choice(inputs)}, {"input": rng.choice(ends["input"])}))
    if rng.random() < 0.15:
        problem |= {"input": ["r", rng.choice(ends["input"])], "output": ends["output"][-2:]}
    problem |= {"at": rng.sample(ends["at"], min(len(ends["at"]), rng.choice((1, 2, 2))))}
    return problem | ({"blocks": blocks} if blocks else {})


def diagram(rng: Random, letter: str = "s", delayed: bool = False, counts: tuple[int, ...] = FEW) -> Problem:
    """With a delay, every loop has a lag. Without, some loops are algebraic, and some lines improper."""
    names, blocks, lines = rng.sample(NAMES, rng.randint(2, 4) + (counts == MANY)), {}, {}
    delays = ("h", "h", "2*h", "h + 0.1", "0.2", _number(rng, 0.05, 0.5), *[""] * 9) if delayed else ("",)
    algebraic = not delayed and rng.random() < 0.3
    for k, (name, reads) in enumerate(_wiring(rng, names).items()):
        prompt = [source for source, sign in reads if source not in names[k:] or (algebraic and sign < 0)]
        terms = [_Term(source, sign, rng.choice(delays), source in prompt) for source, sign in reads]
        lines[name] = _line(rng, terms, letter, blocks, 0.7 if letter == "z" else 2)
        if delayed and rng.random() < 0.15:
            lines[name] = f"({lines[name]})/({_lag(rng, 's')} + {_delay(rng, 'h')}{_number(rng, 0.1, 0.6)})"
        elif letter == "s" and not delayed and rng.random() < 0.1:
            lines[name] = f"{_lead(rng, 's')}({lines[name]})"
    keys: Problem = {"parameters": {"h": [rng.choice(("0", "0.2", "0.2")), "0.3"]}}
    if letter == "z":
        keys |= rng.choice(({"sample_time": "0.5"}, {"time": "discrete"}, {"time": "discrete", "sample_time": "0.3"}))
    table = "sampled" if letter == "z" and "time" not in keys else "signals"
    problem = _diagram(rng, {table: lines}, blocks, dict.fromkeys(("input", "output", "at"), names))
    return _with_intervals(rng, problem | keys, counts)


def _sampling(rng: Random) -> tuple[Problem, Fraction, str]:
    """The keys of a sampled problem, its period, and a delay: none, whole, fractional, or the interval h."""
    period, whole = Fraction(rng.choice(("0.2", "0.25", "0.5"))), rng.choice((0, 0, 1, 2))
    shares = rng.choice((("0", "0.3"), ("0.2", "0.5"), ("0.6", "0.8"), ("0.7", "1")))
    keys = {"sample_time": str(period), "parameters": {"h": [str(period * (whole + Fraction(x))) for x in shares]}}
    keys |= {"discretize": rng.choice(RULES)} if rng.random() < 0.4 else {}
    return keys, period, rng.choice(("", "h", "h", str(period * (whole + 1)), str(period * (whole + Fraction("0.35")))))


def _spelled_out(lines: dict[str, str], blocks: dict[str, str]) -> str:
    return re.sub(r"G\d+", lambda name: blocks[name[0]], " ".join(lines.values()))


def sampled_diagram(rng: Random) -> Problem:
    """The continuous signals are late by one delay and some whole samples, but for a first that nothing samples.

    Now and then one delay breaks that pattern. exactint may then refuse the diagram, but must not misread it.
    """
    (keys, period, delay), names = _sampling(rng), rng.sample(NAMES, rng.randint(3, 5))
    digital = [names[0], *(name for name in names[1:-1] if rng.random() < 0.45)]
    continuous, blocks = [name for name in names if name not in digital], {}
    late, samples = {}, 0  # by so many quarters of the delay, and so many samples
    for name in continuous:
        samples += rng.random() < 0.25
        late[name] = 4, samples
    hidden = continuous[0] if names[names.index(continuous[0]) :][1:2] == continuous[1:2] != [] else None
    if hidden and rng.random() < 0.5:
        late[hidden] = rng.choice((0, 1)), 0
    seen = [name for name in continuous if late[name][0] == 4]

    def between(source: str, name: str) -> str | None:
        quarters, whole = (b - a for a, b in zip(late.get(source, (0, 0)), late[name], strict=True))
        if min(quarters, whole) < 0:
            return None
        if rng.random() < 0.01:
            return str(period / 3)
        parts = [delay if quarters == 4 else f"{quarters}*({delay})/4"] * bool(quarters and delay)
        return " + ".join(parts + [str(whole * period)] * bool(whole))

    lines: dict[str, dict[str, str]] = {"signals": {}, "sampled": {}}
    for k, (name, reads) in enumerate(_wiring(rng, names).items()):
        if name in digital:
            terms = [
                _Term(x, sign, "", x not in digital or x in names[:k])
                for x, sign in reads
                if x in seen or x not in late
            ]
            letter = "s" if "discretize" in keys and (not k or rng.random() < 0.5) else "z"
            lines["sampled"][name] = _line(rng, terms, letter, blocks, 0.9)
        else:
            terms = [_Term(x, sign, between(x, name), x not in names[k:] and name != names[-1]) for x, sign in reads]
            lines["signals"][name] = _line(rng, [x for x in terms if x.delay is not None], "s", blocks, 2)
    if not re.search(r"\bs\b", _spelled_out(lines["sampled"], blocks)):
        keys.pop("discretize", None)
    prompt = [name for name in continuous if late[name][1] == 0 and not (delay and late[name][0])]
    unread = [name for name in seen if not re.search(rf"\b{name}\b", str(list(lines["signals"].values())))]
    ends = {"input": digital + prompt, "output": digital + seen, "at": digital + unread}
    return _with_intervals(rng, _diagram(rng, lines, blocks, ends) | keys, FEW)


def _law(rng: Random, letter: str) -> str:
    Kp, Ki = _number(rng, 0.2, 1), _number(rng, 0.05, 0.4)
    if letter == "z":
        return rng.choice(
            (Kp, f"{Kp} + {Ki}*z/(2*z - 2)", f"{Kp}*z^-1 + {Ki}/(4*(z - 1))", f"{Kp}*{_lead(rng, 'z')}1/z")
        )
    return rng.choice((Kp, f"{Kp} + {Ki}/s", f"{Kp}*(1 + {Ki}/s)*{_lead(rng, 's')}1/({_number(rng, 0.2, 0.5)}*s + 1)"))


def _ends(rng: Random, outputs: int, inputs: int) -> Problem:
    """Some of the keys `input`, `output` and `at`, for a plant and a controller."""

    def one_of(letters: str) -> str:
        letter = rng.choice(letters)
        count = inputs if letter == "u" else outputs
        return f"{letter}{rng.randint(1, count)}" if count > 1 and rng.random() < 0.85 else letter

    keys = {"input": one_of("rrruuye"), "output": one_of("yyyue")} if rng.random() < 0.85 else {}
    return keys | ({"at": rng.choice((one_of("uye"), "u"))} if rng.random() < 0.6 else {})


def _state_space(rng: Random, order: int, inputs: int, outputs: int, letter: str = "s") -> Problem:
    def rows(height: int, width: int, size: float) -> list[list[str]]:
        return [[rng.choice(("", "", "-")) + _number(rng, 0.05, size) for _ in range(width)] for _ in range(height)]

    A = rows(order, order, 0.5)
    for k in range(order) if letter == "s" else ():
        A[k][k] = f"-{_number(rng, 0.8, 2.5)}"
    D = rows(outputs, inputs, 0.3) if rng.random() < 0.3 else [["0"] * inputs] * outputs
    return {"A": A, "B": rows(order, inputs, 1.2), "C": rows(outputs, order, 1.2), "D": D}


def matrix_loop(rng: Random, sampled: bool = False) -> Problem:
    """A plant of formulas or in state space, under a controller of formulas or in state space."""
    outputs, inputs = rng.choice(((2, 2), (2, 2), (1, 2), (2, 1), (1, 1), (1, 1)))
    keys, period, delay = _sampling(rng) if sampled else ({"parameters": {"h": ["0.2", "0.35"]}}, 0, "")
    letter = "z" if sampled and "discretize" not in keys else "s"
    delays = ("",) if sampled or rng.random() < 0.4 else ("", "", "h", "2*h", "0.15")
    in_rows = delay if rng.random() < 0.5 else ""

    def row(k: int) -> list[str]:
        shared, late = (
            _lag(rng, "s"),
            " + ".join(filter(None, [in_rows, str(period) * (sampled and rng.random() < 0.3)])),
        )
        entries = []
        for j in range(inputs):
            bottom = shared if rng.random() < 0.4 else _lag(rng, "s", marginal=False)
            gain = _number(rng, 0.7, 2) if j == k else rng.choice(("", "-")) + _number(rng, 0.1, 0.5)
            lead = _lead(rng, "s") if delays == ("",) and rng.random() < 0.15 else ""
            entries.append(f"{gain}*{lead}{_delay(rng, late or rng.choice(delays))}1/({bottom})")
        return entries

    def law(i: int, j: int) -> str:
        late = _delay(rng, rng.choice(delays)) if rng.random() < 0.4 else ""
        return (
            f"{late}({_law(rng, letter)})" if i == j else rng.choice((_number(rng, 0.05, 0.3), *["0"] * (i < outputs)))
        )

    if rng.random() < 0.3:
        problem, in_rows, delays = _state_space(rng, rng.randint(2, 3), inputs, outputs), "", ("",)
    else:
        problem = {"plant": [row(k) for k in range(outputs)]}
    if rng.random() < 0.25 and "exp" not in str(problem):
        problem["controller"] = _state_space(rng, 1, outputs, inputs, letter)
    else:
        problem["controller"] = [[law(i, j) for j in range(outputs)] for i in range(inputs)]
    if "discretize" in keys and not re.search(r"\bs\b|'A'", str(problem["controller"])):
        del keys["discretize"]
    if inputs == outputs == 1 and rng.random() < 0.7:
        problem = {
            key: x[0][0] if key in ("plant", "controller") and isinstance(x, list) else x for key, x in problem.items()
        }
    if late := ("" if in_rows else delay) if sampled else rng.choice(delays):
        problem["delay"] = late
    return _with_intervals(rng, problem | keys | _ends(rng, outputs, inputs), FEW)


def long_loop(rng: Random) -> Problem:
    """A product of short factors, as an engineer writes a plant, with many intervals."""
    fast = [f"/({_number(rng, 0.03, 0.3)}*s + 1)" for _ in range(rng.randint(2, 3))]
    w = _number(rng, 4, 9)
    mode = rng.choice(("", f"*{w}^2/(s^2 + 2*{_number(rng, 0.15, 0.6)}*{w}*s + {w}^2)"))
    gain = f"{_number(rng, 0.7, 1.5)}*{rng.choice(('', 'sqrt'))}({_number(rng, 0.7, 1.5)})/{_number(rng, 0.7, 1.5)}"
    plant = f"{gain}*{_lead(rng, 's')}1/({_lag(rng, 's')})/({_lag(rng, 's', marginal=False)}){''.join(fast)}{mode}"
    problem, way = {"plant": plant, "controller": _law(rng, "s")}, rng.random()
    if way < 0.25:
        problem["delay"] = _number(rng, 0.1, 0.5)
    elif way < 0.45:
        problem |= {"sample_time": "0.1", "controller": _law(rng, "z")}
    return _with_intervals(rng, problem | (_ends(rng, 1, 1) if rng.random() < 0.4 else {}), MANY)


def resonant_loop(rng: Random) -> Problem:
    """A sharp resonance that moves by many times its width."""
    beam = {"E": ["350", "450"], "I": ["0.8", "1.2"], "m": ["0.8", "1.2"], "l": ["0.95", "1.05"]}
    mode = f"E*I/(m*l^3*(s^2 + {_number(rng, 0.2, 0.5)}*s) + E*I)"
    plant = f"{_number(rng, 0.1, 0.5)}*{mode}/({_lag(rng, 's')})/({_number(rng, 0.05, 0.2)}*s + 1)"
    problem = {"plant": plant, "controller": _law(rng, "s"), "parameters": beam}
    return _with_intervals(rng, problem, MANY)


def dense_loop(rng: Random) -> Problem:
    """A constant gain around a full state matrix, with many intervals."""
    size = rng.choice((1, 2))
    law = [[short(rng, 0.3, 1.2) if i == j else short(rng, -0.3, 0.3) for j in range(size)] for i in range(size)]
    plant = _state_space(rng, rng.randint(5, 8), size, size) | {"D": [["0"] * size] * size}
    return _with_intervals(rng, plant | {"controller": law}, MANY)


FORMS: dict[str, Callable[[Random], Problem]] = {
    "diagram": diagram,
    "delayed_diagram": partial(diagram, delayed=True),
    "discrete_diagram": partial(diagram, letter="z"),
    "sampled_diagram": sampled_diagram,
    "large_diagram": partial(diagram, counts=MANY),
    "matrix_loop": matrix_loop,
    "sampled_matrix_loop": partial(matrix_loop, sampled=True),
    "long_loop": long_loop,
    "resonant_loop": resonant_loop,
    "dense_loop": dense_loop,
}
