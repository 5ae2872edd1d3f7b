"""A problem as people write it, turned into the canonical one that engines and certificates use."""

import re
from collections.abc import Mapping
from typing import Any

from ..arithmetic.entries import Entry, entry, exact_number, is_list, is_pair, scalar, tidy
from ..arithmetic.foreign import Conversion, converting, origin, symbol_name
from ..arithmetic.tables import matrix, table, vector
from ..checker.meaning.expressions import FUNCTIONS
from ..checker.meaning.family import MATRICES, Family, Problem
from ..checker.meaning.numbers import text
from ..checker.meaning.requirements import CLAIMS, METHODS, Requirements
from ..errors import InputError, reading, suggestion

KEYS = ("name", "time", "feedback", *MATRICES, "parameters", "require", "design")
DESIGN_KEYS = (
    *("method", "q", "polynomial", "poles", "weights", "gain_limit", "digits", "tolerances"),
    *("pattern", "maximize", "nonlinear"),
)
MAX_PARAMETERS = 10_000
_COMPLEX = re.compile(r"(.{0,200}[\w.)] *(?<![\d.][eE])(?=[-+]))?(.{0,200}?)\*?(?<![^\W\d])[ij]")


def canonical(given: Any, known: Problem | None = None) -> Problem:
    """Every number becomes a string, every matrix a list of rows, and every key its proper spelling.

    A matrix that is the very one of a `known` canonical problem is not read again.
    """
    _misplaced(given)
    found, problem = table(given, KEYS, ""), dict[str, Any]()
    if found.get("name") is not None:
        problem["name"] = str(found["name"])[:1000].replace("\xa0", " ").encode(errors="replace").decode()
    problem["time"] = choice(found.get("time", "continuous"), ("continuous", "discrete"), "time")
    problem["feedback"] = _feedback(found.get("feedback", "u = Kx"))
    for key in MATRICES:
        if known and key in found and found[key] is known.get(key):
            problem[key] = found[key]
        elif key in found:
            problem[key] = vector(found[key], key) if key == "polynomial" else matrix(found[key], key, key == "B")
    if len(problem.get("A", [])) == 1 and len(problem.get("B", [])) > 1 == len(problem["B"][0]):
        problem["B"] = matrix(found["B"], "B")  # with one state, a flat B can only be a row
    if "parameters" in found and (named := _parameters(found["parameters"])):
        problem["parameters"] = named
    with converting(Conversion()):  # requirements and options are typed, not stored
        sections = {"require": requirements, "design": _design}
        problem |= {key: part for key, read in sections.items() if key in found and (part := read(found[key]))}
    _strays(problem)
    return problem


def build(problem: Problem) -> Family:
    """The family of a canonical problem, with its shapes, names and requirements confirmed."""
    try:
        with reading():
            family = Family(problem)
            Requirements(family, proving=True)
    except InputError as error:
        unknown, names = re.search(r"unknown name '(\w+)'", str(error)), problem.get("parameters", {})
        if unknown and names and unknown[1] not in names:
            raise InputError(f"{error} ({suggestion(unknown[1], list(names)[:20])})") from None
        raise
    return family


def _misplaced(given: Any) -> None:
    """In TOML a key belongs to the last [table] above it, which is easily overlooked."""
    for key, part in given.items() if isinstance(given, Mapping) else ():
        if str(key).lower() in CLAIMS:
            raise InputError(f"{key}: a requirement is outside its table; put it under [require]")
        if str(key).lower() in ("parameters", "require", "design") and isinstance(part, Mapping):
            for inner in {"A", "B", "C", "K", "feedback", "time"} & set(part):
                value = part[inner]
                rows = is_list(value) and len(value) > 0 and (len(value) != 2 or is_list(value[0]))
                if rows or str(key).lower() != "parameters":
                    raise InputError(f"{key}.{inner}: it is inside [{key}]; move it above the first [table]")


def _strays(problem: Problem) -> None:
    """A parameter that is named like a key and used nowhere is most likely that key, in the wrong table."""
    for name in problem.get("parameters", {}):
        stray = name in KEYS or name.lower() in CLAIMS or name in ("gain_limit", "digits")
        if stray and not re.search(rf"\b{name}\b", str([problem.get(key) for key in MATRICES])):
            home = "above the first [table]" if name in KEYS else "under [require] or [design]"
            raise InputError(f"parameters.{name}: no entry uses it; move it {home}, or remove it")


def choice(given: Any, known: tuple[str, ...], place: str) -> str:
    word = re.sub(r"[_\s]+", "-", tidy(str(given)).lower())
    if word not in known:
        raise InputError(f"{place}: {word[:40]!r} is unknown; {suggestion(word, known)}")
    return word


def _feedback(given: Any) -> str:
    match = re.fullmatch(r"u=([-+]?)kc?[xy]", re.sub(r"[\s*]", "", tidy(str(given)).lower()))
    if not match:
        raise InputError(f"feedback: {str(given)[:40]!r} is unknown; write 'u = Kx' or 'u = -Kx'")
    return "u = -Kx" if match[1] == "-" else "u = Kx"


def _parameters(given: Any) -> dict[str, Entry]:
    if not isinstance(given, Mapping) or len(given) > MAX_PARAMETERS:
        raise InputError(f"parameters: give a table of up to {MAX_PARAMETERS} names and their intervals")
    found = {}
    for key, value in given.items():
        with reading(f"parameters.{str(key)[:40]}"):
            name = symbol_name(key) if origin(key) == "sympy" and key.is_Symbol else tidy(str(key))
            if not re.fullmatch(r"[^\W\d]\w*", name) or not name.isidentifier() or name in FUNCTIONS:
                raise InputError("it is not a usable name; use letters, digits and _, and no function's name")
            if name in found:
                raise InputError("the name is given twice; keep one")
            spread = isinstance(value, Mapping) and "ball" not in value
            rows = matrix(value, "its table") if spread else [[entry(value)]]
            if len(rows) > 1 or len(rows[0]) > 1:
                raise InputError("it holds several intervals; give each its own name")
            found[name] = rows[0][0]
    if "pi" in found:
        raise InputError("parameters.pi: pi is the constant; choose another name")
    return found


def _numbers(given: Any, place: str) -> list[Entry]:
    found = vector(given, place)
    if not all(isinstance(item, str) for item in found):
        raise InputError(f"{place}: it holds an interval; give plain numbers")
    return found


def _point(given: Any, place: str) -> list[Entry]:
    """A point of the complex plane, as [re, im]."""
    with reading(place):
        if isinstance(given, complex):
            given = (given.real, given.imag)
        elif isinstance(given, str) and (match := _COMPLEX.fullmatch(tidy(given).replace("±", "+"))):
            given = (match[1] or 0, match[2] + "1" * (match[2].strip() in ("", "+", "-")))
        return [scalar(part) for part in given] if is_pair(given) else [scalar(given), "0"]


def _list(given: Any, place: str) -> list[Any]:
    if not is_list(given) or len(given) > 1000:
        raise InputError(f"{place}: a list is expected; write it in [ ], with at most 1000 entries")
    return list(given)


def requirements(given: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in table(given, CLAIMS, "require").items():
        place = f"require.{key}"
        if key == "coefficients":
            found[key] = vector(getattr(value, "coefficients", value), place)
        elif key == "box":
            found[key] = box = table(value, ("d", "rate"), place)
            for part in box:
                with reading(place):
                    box[part] = _numbers(box[part], "d") if part == "d" else scalar(box[part])
        elif key == "discs":
            found[key] = []
            for k, disc in enumerate(_list([value] if isinstance(value, Mapping) else value, place), 1):
                parts = table(disc, ("center", "radius"), f"{place}[{k}]")
                with reading(f"{place}[{k}]"):
                    found[key].append({p: _point(x, p) if p == "center" else scalar(x) for p, x in parts.items()})
        else:
            with reading(place):
                found[key] = scalar(value)
    return found


def _design(given: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in table(given, DESIGN_KEYS, "design").items():
        place = f"design.{key}"
        if key in ("method", "maximize"):
            found[key] = choice(value, METHODS if key == "method" else ("decay",), place)
        elif key in ("tolerances", "nonlinear"):
            found[key] = choice(value, ("true", "false"), place) == "true"
        elif key == "poles":
            found[key] = [_point(pole, f"{place}[{k}]") for k, pole in enumerate(_list(value, place), 1)]
        elif key == "pattern":
            found[key] = _pattern(value, place)
        elif key in ("q", "polynomial", "weights"):
            items = _numbers(value, place)
            with reading(place):
                found[key] = [text(exact_number(item)) for item in items]
        else:
            with reading(place):
                number = exact_number(value)
                if key == "digits" and not (number.q == 1 and 1 <= number <= 100):
                    raise InputError("give a whole number from 1 to 100")
                if number < 0:
                    raise InputError("it is negative; give the largest size of an entry of K")
                found[key] = text(number)
    return found


def _pattern(given: Any, place: str) -> list[list[Entry]]:
    def plain(value: Any, depth: int) -> Any:
        if is_list(value) and depth < 2:
            return [plain(item, depth + 1) for item in value]
        return int(value) if type(value).__name__ == "bool" else value

    rows = matrix(plain(given, 0), place)
    if any(cell not in ("0", "1") for row in rows for cell in row):
        raise InputError(f"{place}: write 1 for a free entry of K and 0 for one held at zero")
    return rows
