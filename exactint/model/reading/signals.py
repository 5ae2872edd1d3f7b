"""The keys of a diagram as people write them, turned into canonical ones."""

import re
from collections.abc import Collection, Mapping, Sequence

from ...arithmetic.entries import is_list, tidy
from ...arithmetic.foreign import origin
from ...arithmetic.formulas import words_in
from ...arithmetic.scope import is_parameter
from ...checker.algebra.expressions import FUNCTIONS
from ...checker.problem.family import ASKING_KEYS, Problem
from ...checker.problem.systems.diagrams import MAX_SIGNALS
from ...checker.problem.systems.transfer_functions import MAX_BLOCKS
from ...errors import InputError
from .parts import Transfer, read_part

LINE_TABLES = ("signals", "sampled")
TABLES = ("blocks", *LINE_TABLES)
MAX_TERMS = 5000  # ten for each signal: more take many seconds to read, and could hardly be solved
_LOOP_SIGNAL = re.compile(r"[reuy]\d*")  # of a plant and a controller


def names_of(given: object, place: str) -> list[str]:
    """One name, or a list of them. As text they may stand between commas, outside the brackets of V(a,b)."""
    if isinstance(given, str):
        given = [given] if "(" in given else given.split(",")
    elif isinstance(given, list | tuple):
        given = [str(name) if origin(name) == "sympy" else name for name in given]
    elif origin(given) == "sympy":
        given = [str(given)]
    if not (is_list(given) and all(isinstance(name, str) for name in given)):
        raise InputError(f"{place}: give a name, or a list of names")
    if len(given) > MAX_SIGNALS:
        raise InputError(f"{place}: there may be {MAX_SIGNALS} names; join some")
    return [tidy(str(name)) for name in given]


def unindexed(label: str) -> str:
    """python-control's u[0] is u_0 here."""
    return re.sub(r"\[(\d+)\]$", r"_\1", label)


def among(names: Sequence[str], signals: Collection[str]) -> list[str]:
    """As in python-control, u stands for u[0], u[1] and so on, where no signal has that very name."""
    found = []
    for name in map(unindexed, names):
        count = next(k for k in range(len(signals) + 1) if name in signals or f"{name}_{k}" not in signals)
        found += [f"{name}_{k}" for k in range(count)] or [name]
    return found


def ends_of(given: object, place: str, signals: Collection[str] = ()) -> str | list[str]:
    """`input`, `output` or `at`."""
    names = among(names_of(given, place), signals) if signals else names_of(given, place)
    return names[0] if len(names) == 1 else names


def declared(found: Problem) -> set[str]:
    """The names of the blocks, the signals and the inputs."""
    tables = [found[key] for key in TABLES if isinstance(found.get(key), Mapping)]
    return {tidy(str(name)) for names in tables for name in names}.union(names_of(found.get("inputs", []), "inputs"))


def _formulas(given: object, key: str) -> dict[str, Transfer]:
    most = MAX_BLOCKS if key == "blocks" else MAX_SIGNALS
    if not isinstance(given, Mapping) or len(given) > most:
        raise InputError(f"{key}: give a table of up to {most} names and their formulas")
    found = {}
    for written, value in given.items():
        name = tidy(str(written))
        place = f"{key}.{name[:40]}"
        if not name.isidentifier() or name in FUNCTIONS or name in found:
            raise InputError(
                f"{place}: it is not a usable name; use letters, digits and _, once, and no function's name"
            )
        found[name] = read_part(value, place)
        if isinstance(found[name], dict):
            raise InputError(
                f"{place}: write it as a formula in s or z, with a name under [parameters] for each interval"
            )
    return found


def _texts(value: object) -> list[str]:
    """All within a value of a problem."""
    parts = value.values() if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else ()
    return [value] if isinstance(value, str) else [text for part in parts for text in _texts(part)]


def refuse_keys_in_tables(found: Problem) -> None:
    """In TOML, `at = "u"` below [signals] is a line. If nothing reads it, and it only names signals, it is the key."""
    tables = {key: found[key] for key in (*TABLES, "parameters", "tune") if isinstance(found.get(key), Mapping)}
    values = {str(name) for key in ("parameters", "tune") for name in tables.get(key, ())}
    is_diagram, signals = not tables.keys().isdisjoint(LINE_TABLES), declared(found)

    def is_key(name: object, value: object, home: str) -> bool:
        words = [word.strip() for text in _texts(value) for word in text.split(",")]
        if name in ("sample_time", "discretize", "time", "name"):
            return home in LINE_TABLES and signals.isdisjoint(words_in(str(value)))
        if name not in ("inputs", *ASKING_KEYS) or not words or not values.isdisjoint(words):
            return False
        return all(
            word.isidentifier() and word != "pi" if is_diagram else _LOOP_SIGNAL.fullmatch(word) for word in words
        )

    for key, entries in tables.items():
        for name in (name for name, value in entries.items() if is_key(name, value, key)):
            if name not in words_in(" ".join(_texts({key: x for key, x in found.items() if key != "name"}))):
                raise InputError(f"{key}.{name}: it is inside [{key}]; move it above the first [table]")


def diagram_keys(found: Problem) -> Problem:
    signals = declared(found) if any(key in found for key in LINE_TABLES) else set()
    formulas = (formula for key in LINE_TABLES for formula in _texts(found.get(key)))
    if sum(len(signals.intersection(re.findall(r"\w+", formula))) for formula in formulas) > MAX_TERMS:
        raise InputError(f"signals: the lines may read {MAX_TERMS} signals in all; give a dense model as A, B and C")
    problem: Problem = {"inputs": names_of(found["inputs"], "inputs")} if "inputs" in found else {}
    problem |= {key: ends_of(found[key], key, signals) for key in ASKING_KEYS if key in found}
    return problem | {key: _formulas(found[key], key) for key in TABLES if key in found}


def matrix_of_formulas(given: object, blocks: Collection[str], key: str) -> list[list[Transfer]] | None:
    """The rows of a plant or a controller, if an entry holds s, z or a block. Other rows are gains, or num and den."""
    if not (isinstance(given, list | tuple) and given and all(isinstance(row, list | tuple) for row in given)):
        return None
    words = {word for row in given for entry in row if isinstance(entry, str) for word in words_in(tidy(entry))}
    if not any(word in blocks or (word in ("s", "z") and not is_parameter(word)) for word in words):
        return None
    return [[read_part(x, f"{key}[{i},{j}]") for j, x in enumerate(row, 1)] for i, row in enumerate(given, 1)]
