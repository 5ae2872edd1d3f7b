"""format.md: strict reading of JSON values, trees and covers."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from .outcomes import Invalid, require, tick

T = TypeVar("T")
Json = Any
Range = tuple[Fraction, Fraction]
Box = tuple[Range, ...]
Point = tuple[Fraction, ...]

DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
NUMBER = re.compile(rf"([+-]?)({DECIMAL})(?:/([0-9]+))?")
SAFE_DIGITS = 600  # Python converts this many digits whatever its limit is set to


def _from_digits(digits: str) -> int:
    if len(digits) <= SAFE_DIGITS:
        return int(digits)
    half = len(digits) // 2
    shift: int = 10**half
    return _from_digits(digits[:-half]) * shift + _from_digits(digits[-half:])


def spelled(value: Fraction | int) -> str:
    """A rational as `p` or `p/q`, however long it is."""
    if value.denominator != 1:
        return f"{spelled(value.numerator)}/{spelled(value.denominator)}"
    if value < 0:
        return "-" + spelled(-value)
    if value.numerator.bit_length() <= 3 * SAFE_DIGITS:
        return str(value)
    half = value.numerator.bit_length() // 7
    high, low = divmod(value.numerator, 10**half)
    return spelled(high) + spelled(low).zfill(half)


def number(value: Json) -> Fraction:
    if type(value) is int:
        return Fraction(value)
    match = NUMBER.fullmatch(value) if isinstance(value, str) and len(value) <= 100_000 else None
    if match is None:
        raise Invalid("a number was expected")
    sign, decimal, below = match.groups()
    digits, _, exponent = decimal.lower().partition("e")
    require(len(exponent) <= 9 and abs(int(exponent or 0)) <= 1000, "a decimal's exponent is beyond 1,000")
    whole, _, fraction = digits.partition(".")
    divisor = _from_digits(below or "1")
    require(divisor != 0, "a number divides by 0")
    size = Fraction(_from_digits(whole + fraction), divisor) * Fraction(10) ** (int(exponent or 0) - len(fraction))
    return -size if sign == "-" else size


def integer(value: Json) -> int:
    if type(value) is not int:
        raise Invalid("an integer was expected")
    return value


def index(value: Json, count: int) -> int:
    require(0 <= integer(value) < count, "an index is out of range")
    return integer(value)


def unit_sign(value: Json) -> int:
    require(integer(value) in (1, -1), "a sign must be 1 or -1")
    return integer(value)


def text(value: Json) -> str:
    if not isinstance(value, str):
        raise Invalid("a string was expected")
    return value


def one_of(value: Json, choices: Collection[str]) -> str:
    require(text(value) in choices, f"{value[:40]!r} is not one of: {', '.join(choices)}")
    return text(value)


def items(value: Json, count: int | None = None) -> list[Json]:
    if not isinstance(value, list):
        raise Invalid("a list was expected")
    require(count is None or len(value) == count, f"a list has {len(value)} items in place of {count}")
    return value


def numbers(value: Json, count: int | None = None) -> list[Fraction]:
    return [number(item) for item in items(value, count)]


def number_range(value: Json) -> Range:
    lo, hi = numbers(value, 2)
    return lo, hi


def number_matrix(value: Json, rows: int | None, columns: int) -> list[list[Fraction]]:
    return [numbers(row, columns) for row in items(value, rows)]


def table(value: Json) -> dict[str, Json]:
    if not isinstance(value, dict) or not all(isinstance(key, str) for key in value):
        raise Invalid("an object was expected")
    return value


def only_keys(value: Json, allowed: Collection[str]) -> dict[str, Json]:
    """An object of the problem: any key may be absent, and none is null."""
    for key, item in table(value).items():
        require(key in allowed, f"the key {key[:40]!r} is not known here")
        require(item is not None, f"{key} is null")
    return table(value)


def fields(value: Json, *keys: str) -> list[Json]:
    """The values of an object with exactly these keys. One that ends in `?` is optional, and gives None if absent."""
    names = [key.rstrip("?") for key in keys]
    for key in table(value):
        require(key in names, f"the key {key[:40]!r} is not known here")
    for key in keys:
        require(key.endswith("?") or key in value, f"the key {key!r} is missing")
    return [value.get(name) for name in names]


def rule_name(value: Json) -> str:
    require(items(value), "a rule's name was expected")
    return text(value[0])


def rule(value: Json, name: str, count: int) -> list[Json]:
    """The `count` items that follow the name in `[name, ...]`."""
    require(rule_name(value) == name, f"the rule {name!r} was expected, not {value[0][:40]!r}")
    return items(value, count + 1)[1:]


def replay_tree(nodes: Json, whole: T, children: Callable[[Json, T], Sequence[T]]) -> None:
    stack = [whole]
    for node in items(nodes):
        tick()
        require(stack, "a tree has nodes left over")
        stack.extend(reversed(children(node, stack.pop())))
    require(not stack, "a tree ends too early")


def with_range(box: Box, axis: int, lo: Fraction, hi: Fraction) -> Box:
    return (*box[:axis], (lo, hi), *box[axis + 1 :])


def cut(cell: Box, axis: Json, place: Json) -> list[Box]:
    (lo, hi), place = cell[index(axis, len(cell))], number(place)
    require(lo < place < hi, "a cut is not within its cell")
    return [with_range(cell, axis, lo, place), with_range(cell, axis, place, hi)]


def leaves(cover: Json, box: Box) -> Iterator[tuple[Json, Box]]:
    """Each leaf of a cover, with its cell."""
    found = []

    def children(node: Json, cell: Box) -> list[Box]:
        if not (isinstance(node, list) and node[:1] == ["cut"]):
            found.append((node, cell))
            return []
        return cut(cell, *rule(node, "cut", 2))

    replay_tree(cover, box, children)
    for leaf in found:
        tick()
        yield leaf
