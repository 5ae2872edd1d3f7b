"""Whatever a user gives as a matrix or a vector, turned into rows of canonical entries."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

from ..checker.algebra.grammar import MAX_NESTING
from ..checker.limits import MAX_DIMENSION
from ..errors import InputError, reading, suggestion
from .entries import around, entry, is_list, scalar, tidy
from .foreign import Conversion, converting, is_array, origin
from .inputs import End, Entry
from .scope import note

Rows = list[list[Entry]]
_OPERAND = r"(?<![\w.\0])(?:[\d.]++(?:[eE][-+]?\d++)?|[\w\0]++)"
_SPELLINGS = {"centre": "center"}


def table(given: object, known: Collection[str], place: str) -> dict[str, Any]:
    """A table under its proper keys, whatever their case. An unknown key is an error."""
    if not isinstance(given, Mapping):
        raise InputError(f"{place or 'the problem'}: a table is expected; give keys among {', '.join(known)}")
    found, proper = {}, {key.lower(): key for key in known}
    for key, value in given.items():
        plain = re.sub(r"[- ]", "_", str(key).strip().lower())
        name, where = proper.get(_SPELLINGS.get(plain, plain)), f"{place}.{str(key)[:40]}".lstrip(".")
        if name is None:
            raise InputError(f"{where}: unknown key; {suggestion(plain, known)}")
        if name in found:
            raise InputError(f"{where}: the key {name} is given twice; keep one")
        found[name] = value
    return found


def _split_row(row: str) -> list[str]:
    """The entries of a MATLAB row. As there, "1 -2" is two entries and "1 - 2" is one."""
    row = re.sub(r"(?<!\d)\.(?=[*/^])", "", row)  # between numbers, .* is *
    row = re.sub(r"\s*(±|\+/-|\+-)\s*", "±", row)
    row = re.sub(r"\s*([*/^,])\s*", r"\1", re.sub(r"\s*([-+])\s+", r"\1", re.sub(r"\s+%", "%", row)))
    cells, depth = [""], 0
    for character in row.replace("+-", "-"):  # this was "+ -": a true ± has its own character by now
        depth += (character in "([") - (character in ")]")
        if depth == 0 and character in " ,":
            cells.append("")
        else:
            cells[-1] += character
    return [_powers_from_the_left(cell) if cell.count("^") > 1 else cell for cell in cells]


def _powers_from_the_left(cell: str) -> str:
    """MATLAB reads a^b^c as (a^b)^c, where a problem's expressions read a^(b^c)."""
    groups: list[str] = []  # what stands in brackets is set aside, innermost first

    def chains(flat: str) -> str:
        def nest(match: re.Match[str]) -> str:
            first, *exponents = match[0].split("^")
            if any(exponent[0] in "+-" for exponent in exponents[:-1]):
                raise InputError(f"{cell[:40]!r} has a signed power in a chain of powers; add brackets")
            return "(" * (len(exponents) - 1) + first + "".join(f"^{exponent})" for exponent in exponents)[:-1]

        return re.sub(rf"{_OPERAND}(?:\^[-+]*+{_OPERAND}){{2,}}", nest, flat)

    def set_aside(match: re.Match[str]) -> str:
        groups.append(f"({chains(match[1])})")
        return f"\0{len(groups) - 1}\0"

    flat = cell.replace("\0", "?")
    for _ in range(MAX_NESTING):
        flat = re.sub(r"\(([^()]*+)\)", set_aside, flat)
    flat = chains(flat)
    while "\0" in flat:
        flat = re.sub(r"\0(\d+)\0", lambda match: groups[int(match[1])], flat)
    return flat


def _matlab(given: str) -> list[list[str]]:
    body = re.sub(r"\.\.\. *\n", " ", tidy(given)).removesuffix(";").strip()
    transposed = body.endswith("]'")
    body = body.removesuffix("'") if transposed else body
    if not (body.startswith("[") and body.endswith("]")):
        return [[body]]
    rows = []
    for line in re.split(r"[;\n]", body[1:-1]):
        row = re.sub(" +", " ", line).strip().removesuffix(",")
        outer = re.sub(r"\[[^\[\]]*\]", "x", row)
        if re.search(r"\d,\d", outer) and (re.search(r"[\w.] [-+]?[\w.]|, ", outer) or re.search(r",0\d", outer)):
            raise InputError(f"{row[:40]!r} may hold a decimal comma; write decimals with a point")
        if group := re.search(r"(?<![\w.])\d{1,3} 0\d\d(?![\w.])", outer):
            note(f"{group[0]!r} is read as two entries. Write a number without spaces.")
        if row:
            rows.append(_split_row(row))
    if len(rows) == 1 and len(rows[0]) > 1 and all(cell.startswith("[") for cell in rows[0]):
        raise InputError("nested brackets in a string are ambiguous; drop the quotes, or end each row with ;")
    if len(rows) > 1 and all(len(row) == 1 and row[0].startswith("[") for row in rows):
        note(f"{body[:40]!r} is read as a column of intervals. For rows of two numbers, drop the inner brackets.")
    if transposed and len({len(row) for row in rows}) == 1:
        return [list(column) for column in zip(*rows, strict=True)]
    return rows


def _grid(given: object, column: bool) -> Sequence[Sequence[object]]:
    if isinstance(given, str):
        rows = _matlab(given)
        return [[cell] for cell in rows[0]] if column and len(rows) == 1 and ";" not in given[:-1] else rows
    if getattr(given, "ndim", 0) > 2:
        raise InputError("an array of three dimensions may be a stack of models; give lower and upper as two matrices")
    if hasattr(given, "unit") or hasattr(given, "units"):
        raise InputError("the array carries units, which would be lost; give its plain values")
    if origin(given) == "numpy":  # not tolist(), which would turn a float32 into a longer decimal
        given = getattr(given, "A", given)
    elif hasattr(given, "tolist"):
        given = given.tolist()
    if not is_list(given):
        return [[given]]
    if len(listed := [list(row) for row in given if is_list(row)]) == len(given):
        return listed
    return [[cell] for cell in given] if column else [list(given)]


def matrix(given: object, name: str, column: bool = False) -> Rows:
    """Rows of entries. A list that can only be a vector is a row, or a column if so asked."""
    if isinstance(given, Mapping):
        return _from_table(table(given, ("lower", "upper", "center", "radius", "percent"), name), name, column)
    with reading(name):
        rows = _grid(given, column)
    if not rows or not rows[0]:
        raise InputError(f"{name}: it is empty; give at least one row with one entry")
    if max(len(rows), len(rows[0]) - 1) > MAX_DIMENSION:
        raise InputError(f"{name}: the dimension is above {MAX_DIMENSION}; reduce the model")
    found: Rows = []
    for i, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{name}: row {i} has {len(row)} entries and row 1 has {len(rows[0])}; make the rows "
                "equal in length (a decimal comma splits a number in two)"
            )
        found.append([])
        for j, cell in enumerate(row, 1):
            with reading(f"{name}[{i},{j}]"):
                found[-1].append(entry(cell))
    return found


def _from_table(given: Mapping[str, object], name: str, column: bool) -> Rows:
    if set(given) not in ({"lower", "upper"}, {"center", "radius"}, {"center", "percent"}):
        raise InputError(f"{name}: give lower and upper, center and radius, or center and percent")
    if any(isinstance(part, Mapping) for part in given.values()):
        raise InputError(f"{name}: a table holds another table; give plain matrices")
    keys = sorted(given)
    first = matrix(given[keys[0]], f"{name}.{keys[0]}", column)
    with converting(Conversion()) if keys[1] == "percent" else nullcontext():  # a percentage is typed, not stored
        second = matrix(given[keys[1]], f"{name}.{keys[1]}", column)
    if "center" in given and len(second) == len(second[0]) == 1:
        second = [second[0] * len(first[0])] * len(first)
    if (len(first), len(first[0])) != (len(second), len(second[0])):
        raise InputError(f"{name}: {keys[0]} and {keys[1]} differ in shape; make them equal")
    rows: Rows = []
    for i, pair in enumerate(zip(first, second, strict=True), 1):
        rows.append([])
        for j, (a, b) in enumerate(zip(*pair, strict=True), 1):
            with reading(f"{name}[{i},{j}]"):
                if "lower" in given:
                    rows[-1].append([_end(a), _end(b)])
                else:
                    percent = "percent" in given
                    rows[-1].append(around(a, b.rstrip("% ") if percent and isinstance(b, str) else b, percent))
    return rows


def _end(value: Entry) -> End:
    return scalar(value[0] if isinstance(value, list) and value[0] == value[1] else value)


def _unwrapped(given: object, name: str) -> object:
    """python-control keeps a polynomial as [[array]], in which two coefficients would pass for one interval."""
    inner, depth = given, 0
    while depth < 2 and is_list(inner) and len(inner) == 1:
        inner, depth = inner[0], depth + 1
    if not is_list(inner) or name == "b":  # the right side of a system is a column of intervals
        return given
    is_flat_array = is_array(inner) and inner.ndim == 1
    if is_flat_array and depth == 2:
        return inner
    if len(inner) == 2 and origin(given) != "numpy" and depth == (1 if is_flat_array else 2):
        note(f"{name}: it is read as one interval. For two coefficients, drop the outer brackets.")
    return given


def vector(given: object, name: str) -> list[Entry]:
    """A flat list of entries, in which a pair is an interval."""
    if getattr(given, "ndim", 0) > 2:
        raise InputError(f"{name}: it is an array of three dimensions; give one row")
    given = _unwrapped(given, name)
    if is_array(given) and given.ndim == 2 and 1 in given.shape:
        given = given if given.shape == (1, 2) and name == "b" else list(given.flat)
    if isinstance(given, str | Mapping) or not is_list(given):
        rows = matrix(given, name)
        if len(rows) > 1 and len(rows[0]) > 1:
            raise InputError(f"{name}: it is a matrix; give one row")
        return [cell for row in rows for cell in row]
    if not 0 < len(given) <= MAX_DIMENSION + 1:
        raise InputError(f"{name}: its dimension is {len(given)}; give from 1 to {MAX_DIMENSION + 1} entries")
    found = []
    for k, cell in enumerate(given, 1):
        with reading(f"{name}[{k}]"):
            found.append(entry(cell[0] if is_list(cell) and len(cell) == 1 else cell))
    return found
