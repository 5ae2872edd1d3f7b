"""Real and complex numbers: a Fraction while a value is exact, and an Interval around it from then on.

A comparison with an Interval is true only if it holds *certainly*, so `not a < b` does not say `a >= b`. No Interval
equals anything: `x == 0` says that x is exactly 0.

Of mpmath's interval routines, the four operations and the square root round correctly. Its other functions are only
accurate to about the last place, so they are computed with guard bits and then widened.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from mpmath import libmp
from mpmath.libmp import libmpi

from ..outcomes import GaveUp, Invalid, require

ZERO, ONE = Fraction(0), Fraction(1)
GUARD_BITS = 64
LARGEST_EXPONENT = 10**7  # of an end that is turned into a Fraction, in bits
LARGEST_ARGUMENT = 10**6  # of exp

Ends = tuple[Any, Any]  # two of mpmath's raw binary numbers


@dataclass
class Precision:
    bits: int
    doubted: bool = False  # some comparison could not tell, so more bits may help


PRECISIONS = (384, 1280, 4096)  # in bits, tried in turn while some comparison cannot tell
_FIRST = Precision(PRECISIONS[0])
precision: ContextVar[Precision] = ContextVar("precision", default=_FIRST)


class DividesByZero(Invalid):
    """A division by an exact 0."""


def ends_of(x: Real | int) -> Ends:
    if isinstance(x, Interval):
        return x.ends
    p, q, bits = x.numerator, x.denominator, precision.get().bits
    if q == 1:
        return (libmp.from_int(p),) * 2
    return libmp.from_rational(p, q, bits, libmp.round_floor), libmp.from_rational(p, q, bits, libmp.round_ceiling)


def _fraction(end: Any) -> Fraction:
    if abs(end[2]) > LARGEST_EXPONENT:
        raise GaveUp("a number is too large or too small")
    return Fraction(*map(int, libmp.to_rational(end)))


def _below(x: Ends, y: Ends, strictly: bool) -> bool:
    holds = libmp.mpf_lt if strictly else libmp.mpf_le
    if holds(x[1], y[0]):
        return True
    if holds(x[0], y[1]):
        precision.get().doubted = True
    return False


class Interval:
    __slots__ = ("ends",)

    def __init__(self, ends: Ends) -> None:
        self.ends = ends

    def __add__(self, other: Real | int) -> Interval:
        return Interval(libmpi.mpi_add(self.ends, ends_of(other), precision.get().bits)) if other else self

    def __mul__(self, other: Real | int) -> Real:
        return Interval(libmpi.mpi_mul(self.ends, ends_of(other), precision.get().bits)) if other else ZERO

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Interval:
        return Interval(libmpi.mpi_neg(self.ends))

    def __sub__(self, other: Real | int) -> Interval:
        return Interval(libmpi.mpi_sub(self.ends, ends_of(other), precision.get().bits))

    def __rsub__(self, other: Real | int) -> Interval:
        return -self + other

    def __truediv__(self, other: Real | int) -> Real:
        return self * reciprocal(other)

    def __rtruediv__(self, other: Real | int) -> Real:
        return reciprocal(self) * other

    def __abs__(self) -> Interval:
        return Interval(libmpi.mpi_abs(self.ends))

    def __pow__(self, exponent: int) -> Real:
        if exponent <= 0:
            return reciprocal(self**-exponent) if exponent else ONE
        root = self ** (exponent // 2)
        return square(root) * self if exponent % 2 else square(root)

    def __lt__(self, other: Real | int) -> bool:
        return _below(self.ends, ends_of(other), strictly=True)

    def __le__(self, other: Real | int) -> bool:
        return _below(self.ends, ends_of(other), strictly=False)

    def __gt__(self, other: Real | int) -> bool:
        return _below(ends_of(other), self.ends, strictly=True)

    def __ge__(self, other: Real | int) -> bool:
        return _below(ends_of(other), self.ends, strictly=False)


Real: TypeAlias = Fraction | Interval


def lower(x: Real) -> Fraction:
    return _fraction(x.ends[0]) if isinstance(x, Interval) else x


def upper(x: Real) -> Fraction:
    return _fraction(x.ends[1]) if isinstance(x, Interval) else x


def middle(x: Real) -> Fraction:
    return _fraction(libmpi.mpi_mid(x.ends, precision.get().bits)) if isinstance(x, Interval) else x


def magnitude(x: Real) -> int:
    """About log2 of the least size of x. It only chooses pivots."""
    lo, hi = ends_of(x)
    if lo[0] != hi[0] or not lo[1] or not hi[1]:
        return -LARGEST_EXPONENT
    return int(min(lo[2] + lo[3], hi[2] + hi[3]))


def between(lo: Real, hi: Real) -> Real:
    """An unknown number from lo to hi."""
    return lo if lo == hi else Interval((ends_of(lo)[0], ends_of(hi)[1]))


def rounded(x: Real) -> Real:
    """x as an Interval unless it is 0, for long computations in which exact numbers would only grow."""
    return Interval(ends_of(x)) if x else ZERO


def shortened(x: Real) -> Real:
    """x, exact for as long as that is cheap."""
    return rounded(x) if isinstance(x, Fraction) and x.denominator.bit_length() > precision.get().bits else x


def total(terms: Iterable[Real]) -> Real:
    result: Real = ZERO
    for term in terms:
        result = result + term if result else term
    return result


def size(x: Real) -> Real:
    return x.__abs__()


def square(x: Real) -> Real:
    return size(x) * size(x)


def is_nonzero(x: Real) -> bool:
    return size(x) > 0


def reciprocal(x: Real | int) -> Real:
    if not x:
        raise DividesByZero("a division by 0")
    if not isinstance(x, Interval):
        return ONE / x
    require(is_nonzero(x), "a division by a number that may be 0")
    return Interval(libmpi.mpi_div(ends_of(1), x.ends, precision.get().bits))


def _widened(function: Callable[[Ends, int], Ends], x: Real) -> Interval:
    bits = precision.get().bits
    slack = libmp.from_man_exp(1, -bits)
    about_one = libmp.mpf_sub(libmp.fone, slack), libmp.mpf_add(libmp.fone, slack)
    return Interval(libmpi.mpi_mul(function(ends_of(x), bits + GUARD_BITS), about_one, bits))


def pi() -> Real:
    return _widened(lambda _, bits: libmpi.mpi_pi(bits), ZERO)


def rational_root(x: Fraction) -> Fraction | None:
    root = Fraction(math.isqrt(abs(x.numerator)), math.isqrt(x.denominator))
    return root if root * root == x else None


def sqrt(x: Real) -> Real:
    require(x >= 0, "the root of a number that may be negative")
    root = rational_root(x) if isinstance(x, Fraction) else None
    return Interval(libmpi.mpi_sqrt(ends_of(x), precision.get().bits)) if root is None else root


def exp(x: Real) -> Real:
    require(x < LARGEST_ARGUMENT, "an exponential is too large")
    if lower(x) < -LARGEST_ARGUMENT:
        return between(ZERO, exp(max(upper(x), Fraction(-LARGEST_ARGUMENT))))
    return _widened(libmpi.mpi_exp, x) if x else ONE


def log(x: Real) -> Real:
    require(x > 0, "the logarithm of a number that may not be positive")
    return ZERO if x == 1 else _widened(libmpi.mpi_log, x)


def sin(x: Real) -> Real:
    return _widened(libmpi.mpi_sin, x) if x else ZERO


def cos(x: Real) -> Real:
    return _widened(libmpi.mpi_cos, x) if x else ONE


def tan(x: Real) -> Real:
    return sin(x) * reciprocal(cos(x))


def atan(x: Real) -> Real:
    return _widened(libmpi.mpi_atan, x) if x else ZERO


FUNCTIONS: dict[str, Callable[[Real], Real]] = {
    "sqrt": sqrt,
    "exp": exp,
    "log": log,
    "sin": sin,
    "cos": cos,
    "tan": tan,
}


class Complex:
    __slots__ = ("im", "re")

    def __init__(self, re: Real, im: Real = ZERO) -> None:
        self.re, self.im = re, im

    def __bool__(self) -> bool:
        return bool(self.re or self.im)

    def __add__(self, other: Complex) -> Complex:
        return Complex(self.re + other.re, self.im + other.im)

    def __neg__(self) -> Complex:
        return Complex(-self.re, -self.im)

    def __sub__(self, other: Complex) -> Complex:
        return Complex(self.re - other.re, self.im - other.im)

    def __mul__(self, other: Complex) -> Complex:
        if not other.im:
            return self.times(other.re)
        if not self.im:
            return other.times(self.re)
        return Complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)

    def __truediv__(self, other: Complex) -> Complex:
        return (self * other.conjugate()).times(reciprocal(other.squared_size()))

    def times(self, factor: Real) -> Complex:
        return Complex(self.re * factor, self.im * factor if self.im else ZERO)

    def conjugate(self) -> Complex:
        return Complex(self.re, -self.im)

    def squared_size(self) -> Real:
        return square(self.re) + square(self.im)

    def size(self) -> Real:
        return sqrt(self.squared_size()) if self.im else size(self.re)

    def rounded(self) -> Complex:
        return Complex(rounded(self.re), rounded(self.im))


COMPLEX_ZERO, COMPLEX_ONE = Complex(ZERO), Complex(ONE)


def turn(angle: Real) -> Complex:
    """exp(i·angle)"""
    return Complex(cos(angle), sin(angle))
