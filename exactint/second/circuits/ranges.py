"""vertices.md, "The equations": the range of a tree on a cell, and that of its derivative."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic import reals
from ..arithmetic.matrices import sparse_sum
from ..arithmetic.reals import ONE, ZERO, Real
from ..outcomes import require
from ..problem.expressions import Arithmetic, Node
from ..shapes import Box


@dataclass(frozen=True)
class Span:
    """An interval whose ends stay rational, so that an end of exactly 0 is seen."""

    lo: Fraction
    hi: Fraction

    @staticmethod
    def of(x: Real) -> Span:
        return Span(reals.lower(x), reals.upper(x))

    @property
    def size(self) -> Fraction:
        return max(-self.lo, self.hi)

    @property
    def holds_zero(self) -> bool:
        return self.lo <= 0 <= self.hi

    def __add__(self, other: Span) -> Span:
        return Span(self.lo + other.lo, self.hi + other.hi)

    def __neg__(self) -> Span:
        return Span(-self.hi, -self.lo)

    def __mul__(self, other: Span) -> Span:
        corners = [a * b for a in (self.lo, self.hi) for b in (other.lo, other.hi)]
        return Span(min(corners), max(corners))

    def __pow__(self, exponent: int) -> Span:
        require(exponent >= 0 or not self.holds_zero, "a range divides by one that holds 0")
        ends = [x**exponent for x in (self.lo, self.hi, *([ZERO] if self.holds_zero else []))]
        return Span(min(ends), max(ends))


NO_SPAN = Span(ZERO, ZERO)


@dataclass(frozen=True)
class Range:
    value: Span
    derivatives: dict[int, Span]  # by each variable that the tree mentions

    def _derivatives_times(self, factor: Span) -> dict[int, Span]:
        return {i: derivative * factor for i, derivative in self.derivatives.items()}

    def through(self, value: Span, slope: Span) -> Range:
        """A function of this, given its range and that of its own derivative."""
        return Range(value, self._derivatives_times(slope))

    def __add__(self, other: Range) -> Range:
        return Range(self.value + other.value, sparse_sum(self.derivatives, other.derivatives))

    def __neg__(self) -> Range:
        return self.through(-self.value, Span.of(-ONE))

    def __mul__(self, other: Range) -> Range:
        derivatives = sparse_sum(self._derivatives_times(other.value), other._derivatives_times(self.value))
        return Range(self.value * other.value, derivatives)


class Ranges(Arithmetic[Range]):
    def __init__(self, cell: Box) -> None:
        super().__init__()
        self._cell = cell

    def leaf(self, tree: Node) -> Range:
        if tree.is_number:
            return Range(Span.of(tree.value), {})
        if tree.kind == "variable":
            return Range(Span(*self._cell[tree.index]), {tree.index: Span.of(ONE)})
        require(tree.kind == "call" and tree.name in ("exp", "sqrt", "log"), f"{tree.name} has no range")
        inner, rising = self.of(tree.children[0]), reals.FUNCTIONS[tree.name]
        require(tree.name == "exp" or inner.value.lo > 0, f"the argument of {tree.name} may not be above 0")
        value = Span(reals.lower(rising(inner.value.lo)), reals.upper(rising(inner.value.hi)))
        if tree.name == "exp":
            return inner.through(value, value)
        return inner.through(value, (inner.value if tree.name == "log" else value + value) ** -1)

    def power(self, base: Node, exponent: int) -> Range:
        inner = self.of(base)
        return inner.through(inner.value**exponent, Span.of(Fraction(exponent)) * inner.value ** (exponent - 1))
