"""expressions.md, "Constants": their names and their enclosures."""

import math
from fractions import Fraction

from ..arithmetic.reals import Precision, Real, lower, precision, size, upper
from ..outcomes import require
from ..shapes import Json, Range, fields, number_range, spelled, table
from .expressions import PI, Node, Values, parse

CONFIRMING_BITS = 1280
SMALLEST = Fraction(1, 10**4000)


def name_of(tree: Node) -> str:
    if tree.is_number:
        return spelled(tree.value) if tree.value.denominator == 1 and tree.value >= 0 else f"({spelled(tree.value)})"
    if tree is PI:
        return "pi"
    first = tree.children[0]
    if tree.kind == "call":
        return f"{tree.name}({spelled(first.value) if first.is_number else name_of(first)})"
    if tree.kind == "power":
        return f"({name_of(first)}^{tree.index if tree.index >= 0 else f'({tree.index})'})"
    return "(" + ("+" if tree.kind == "sum" else "*").join(map(name_of, tree.children)) + ")"


def _tight(tree: Node) -> Real:
    token = precision.set(Precision(max(CONFIRMING_BITS, precision.get().bits)))
    try:
        return Values(()).of(tree)
    finally:
        precision.reset(token)


def own_enclosure(tree: Node) -> Range:
    """About 40 digits, as format-1.md makes them."""
    if tree.is_number:
        return tree.value, tree.value
    value = _tight(tree)
    above = upper(size(value))
    if above < SMALLEST:
        return -SMALLEST, SMALLEST
    e = above.numerator.bit_length() - above.denominator.bit_length()
    step = Fraction(10) ** (3 * e // 10 - 40)
    return math.floor(lower(value) / step) * step, math.ceil(upper(value) / step) * step


def unnamed_ball(constant: Json) -> Range:
    lo, hi = number_range(*fields(constant, "ball"))
    require(lo <= hi, "a ball's ends are out of order")
    return lo, hi


class Constants:
    """The stated enclosures. With none stated, the checker makes its own."""

    def __init__(self, stated: dict[str, Json] | None) -> None:
        self.stated = None if stated is None else {name: number_range(ends) for name, ends in table(stated).items()}
        self.used: set[str] = set()

    def enclosure(self, tree: Node) -> Range:
        if tree.is_number or self.stated is None:
            return own_enclosure(tree)
        name = name_of(tree)
        require(name in self.stated, f"the constant {name[:80]} is not stated")
        lo, hi = self.stated[name]
        if name not in self.used:
            value = _tight(tree)
            require(lo <= lower(value) and upper(value) <= hi, f"the constant {name[:80]} is not in its enclosure")
            self.used.add(name)
        return lo, hi

    def read(self, constant: Json) -> Range:
        return unnamed_ball(constant) if isinstance(constant, dict) else self.enclosure(parse(constant))

    def exact(self, constant: Json) -> Fraction:
        lo, hi = self.read(constant)
        require(lo == hi, "an exact constant was expected")
        return lo

    def require_all_used(self) -> None:
        require(self.stated is None or self.used == set(self.stated), "a stated constant is not needed")
