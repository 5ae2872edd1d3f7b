"""Closed intervals whose ends are exact rationals or balls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from flint import arb, fmpq

from ..checker.algebra.grammar import MAX_POWER, constant
from ..checker.algebra.numbers import Span, ball, precise, text
from ..errors import InputError, IntervalDivisionError, UndecidedError, reading
from .entries import entry, is_list, scalar
from .inputs import End, IntervalLike, NumberLike
from .numbers import directed, fraction

_ZERO = (fmpq(0), fmpq(0))


def _pick(choose: Callable[..., fmpq], *ends: Span) -> Span:
    """The least or the greatest of some numbers, each known within a span."""
    return choose(end[0] for end in ends), choose(end[1] for end in ends)


def _plus(a: Span, b: Span) -> Span:
    return a[0] + b[0], a[1] + b[1]


def _minus(a: Span, b: Span) -> Span:
    return a[0] - b[1], a[1] - b[0]


def _times(a: Span, b: Span) -> Span:
    products = [x * y for x in a for y in b]
    return min(products), max(products)


def _ordered(*pairs: tuple[Span, Span]) -> bool:
    """Whether a <= b in every pair."""
    if any(a[0] > b[1] for a, b in pairs):
        return False
    if all(a[1] <= b[0] for a, b in pairs):
        return True
    raise UndecidedError("the balls at the ends overlap; compare the rational ends .lo and .hi, or .inner")


@dataclass(frozen=True, init=False, repr=False, eq=False, slots=True)
class Interval:
    """A closed interval [lo, hi]. Arithmetic gives the exact range for independent operands.

    An end may be an arb ball or a constant such as "sqrt(2)". Then `lo` and `hi` are its outer sides, `inner`
    is the part that surely belongs, and a relation that the balls cannot settle raises UndecidedError.

    Parameters
    ----------
    lo
        The lower end; or alone, a number, a pair, "[1, 2]", "10 ± 5%" or an mpmath interval.
    hi
        The upper end.
    """

    _ends: tuple[Span, Span]

    def __init__(self, lo: IntervalLike, hi: NumberLike | None = None) -> None:
        if isinstance(lo, Interval) and hi is None:
            ends = lo._ends
        elif isinstance(lo, fmpq) and (hi is None or isinstance(hi, fmpq)):
            ends = (lo, lo), (lo, lo) if hi is None else (hi, hi)
        else:
            with reading("Interval"):
                given = entry(lo) if hi is None else [scalar(lo), scalar(hi)]
                low, high = given if isinstance(given, list) else (given, given)
                ends = constant(low), constant(high)
        if ends[0][0] > ends[1][1]:
            raise InputError("Interval: the lower end is above the upper end; give (lower, upper)")
        object.__setattr__(self, "_ends", ends)

    @classmethod
    def _of(cls, lo: Span, hi: Span) -> Self:
        new = object.__new__(cls)
        object.__setattr__(new, "_ends", (lo, hi))
        return new

    def as_entry(self) -> list[End]:
        """The interval as an entry of a problem."""
        return [text(a) if a == b else {"ball": [text(a), text(b)]} for a, b in self._ends]

    @property
    def lo(self) -> Fraction:
        """The lower end, or its outer side if it is a ball."""
        return fraction(self._ends[0][0])

    @property
    def hi(self) -> Fraction:
        """The upper end, or its outer side if it is a ball."""
        return fraction(self._ends[1][1])

    @property
    def exact(self) -> bool:
        """Whether both ends are rationals."""
        return all(a == b for a, b in self._ends)

    @property
    def inner(self) -> Interval | None:
        """The part that surely belongs, or None if the balls at the ends overlap."""
        (_, lo), (hi, _) = self._ends
        return Interval(lo, hi) if lo <= hi else None

    @staticmethod
    def _number(span: Span, divisor: int) -> Fraction | arb:
        with precise():
            return fraction(span[0] / divisor) if span[0] == span[1] else ball(span) / divisor

    @property
    def midpoint(self) -> Fraction | arb:
        """The centre, as a Fraction, or a ball where an end is one."""
        return self._number(_plus(*self._ends), 2)

    @property
    def width(self) -> Fraction | arb:
        """hi - lo, as a Fraction, or a ball where an end is one."""
        return self._number(_minus(*self._ends[::-1]), 1)

    @property
    def radius(self) -> Fraction | arb:
        """Half the width."""
        return self._number(_minus(*self._ends[::-1]), 2)

    def __add__(self, other: IntervalLike) -> Interval:
        return NotImplemented if _is_matrix(other) else self._of(*map(_plus, self._ends, Interval(other)._ends))

    def __neg__(self) -> Interval:
        return self._of(*(_minus(_ZERO, end) for end in self._ends[::-1]))

    def __sub__(self, other: IntervalLike) -> Interval:
        return NotImplemented if _is_matrix(other) else self + -Interval(other)

    def __rsub__(self, other: IntervalLike) -> Interval:
        return Interval(other) - self

    def __mul__(self, other: IntervalLike) -> Interval:
        if _is_matrix(other):
            return NotImplemented
        return self._spanning(*(_times(a, b) for b in Interval(other)._ends for a in self._ends))

    __radd__, __rmul__ = __add__, __mul__

    def _spanning(self, *ends: Span) -> Interval:
        return self._of(_pick(min, *ends), _pick(max, *ends))

    def __truediv__(self, other: IntervalLike) -> Interval:
        return self * Interval(other) ** -1

    def __rtruediv__(self, other: IntervalLike) -> Interval:
        return Interval(other) / self

    def __abs__(self) -> Interval:
        (lo, hi), (low, high) = self._ends, (-self)._ends
        return self._of(_pick(max, lo, low, _ZERO), _pick(max, hi, high, _ZERO))

    def __pow__(self, power: int) -> Interval:
        """The exact range of x ** power, which is tighter than repeated multiplication."""
        if not hasattr(power, "__index__") or abs(power) > 50 * MAX_POWER:
            raise InputError(f"Interval: the exponent must be an integer within ±{50 * MAX_POWER}")
        if power < 0:
            if self.lo <= 0 <= self.hi:
                raise IntervalDivisionError(f"division by {self}, which holds 0; use an interval of one sign")
            lo, hi = ((max(a, self._ends[0][0]), min(b, self._ends[1][1])) for a, b in self._ends)
            return self._of((1 / hi[1], 1 / hi[0]), (1 / lo[1], 1 / lo[0])) ** -power
        base = self if power % 2 else abs(self)
        return self._of(*((a ** int(power), b ** int(power)) for a, b in base._ends))

    def endpoint_minus(self, other: IntervalLike) -> Interval:
        """The papers' subtraction, end from end. It undoes addition if `other` is no wider than this.

        Parameters
        ----------
        other
            An interval, or anything that `Interval` takes.
        """
        return self._spanning(*map(_minus, self._ends, Interval(other)._ends))

    def hull(self, other: IntervalLike) -> Interval:
        """The least interval that holds both.

        Parameters
        ----------
        other
            An interval, or anything that `Interval` takes.
        """
        lows, highs = zip(self._ends, Interval(other)._ends, strict=True)
        return self._of(_pick(min, *lows), _pick(max, *highs))

    def intersection(self, other: IntervalLike) -> Interval | None:
        """The common part, or None if there is none.

        Parameters
        ----------
        other
            An interval, or anything that `Interval` takes.
        """
        lows, highs = zip(self._ends, Interval(other)._ends, strict=True)
        return self._of(_pick(max, *lows), _pick(min, *highs)) if self.overlaps(other) else None

    def is_subset(self, other: IntervalLike) -> bool:
        """Whether this lies in the other interval.

        Parameters
        ----------
        other
            An interval, or anything that `Interval` takes.
        """
        lo, hi = Interval(other)._ends
        return _ordered((lo, self._ends[0]), (self._ends[1], hi))

    def is_interior(self, other: IntervalLike) -> bool:
        """Whether this lies in the other interval and touches neither of its ends.

        Parameters
        ----------
        other
            An interval, or anything that `Interval` takes.
        """
        lo, hi = Interval(other)._ends
        return not (_ordered((self._ends[0], lo)) or _ordered((hi, self._ends[1])))

    def contains(self, other: IntervalLike) -> bool:
        """Whether a number or an interval lies in this one.

        Parameters
        ----------
        other
            An interval, or anything that `Interval` takes.
        """
        return Interval(other).is_subset(self)

    __contains__ = contains

    def overlaps(self, other: IntervalLike) -> bool:
        """Whether the two have a point in common.

        Parameters
        ----------
        other
            An interval, or anything that `Interval` takes.
        """
        lo, hi = Interval(other)._ends
        return _ordered((lo, self._ends[1]), (self._ends[0], hi))

    def is_disjoint(self, other: IntervalLike) -> bool:
        """Whether the two have no point in common.

        Parameters
        ----------
        other
            An interval, or anything that `Interval` takes.
        """
        return not self.overlaps(other)

    def __eq__(self, other: object) -> bool:
        """Whether the two have the same ends, ball for ball."""
        return self._ends == other._ends if isinstance(other, Interval) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._ends)

    def __lt__(self, other: object) -> bool:
        raise TypeError("intervals have no order; compare .lo and .hi, or use is_subset or overlaps")

    __le__ = __gt__ = __ge__ = __lt__

    def __repr__(self) -> str:
        return "Interval({!r}, {!r})".format(*self.as_entry())

    def __str__(self) -> str:
        """Exact where short, and rounded outward otherwise."""
        return f"[{directed(self.lo, -1)}, {directed(self.hi, 1)}]"


def _is_matrix(value: object) -> bool:
    shape = getattr(value, "shape", ())
    return shape != () and not (is_list(value) and shape == (2,))


def sides(interval: Interval, outer: bool) -> Span:
    """The outer sides of the two ends, or their inner sides, which may cross."""
    lo, hi = interval._ends
    return (lo[0], hi[1]) if outer else (lo[1], hi[0])
