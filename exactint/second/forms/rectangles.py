"""forms.md, "Forms": rectangles, in whole numbers.

A number is held as an integer count of units, each 2^−BITS. So sums are exact, and every rounding is a shift or a
division that can be seen here and is added to a radius. No float is used. mpmath's intervals would do as well, but cost
some ten times as much for each slope. A part that is exactly 0 stays so, which keeps real values real.

mpmath's functions are only accurate to about the last place, so they are computed with guard bits and then widened.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from math import isqrt
from typing import Any

from mpmath import libmp

from ..arithmetic.reals import GUARD_BITS, LARGEST_ARGUMENT
from ..outcomes import require

BITS = 144  # 60 are enough for each number, and the rest let the terms of one sum differ widely in size
UNITS = 1 << BITS  # the number 1
WORKING_BITS = BITS + GUARD_BITS


def times_up(a: int, b: int) -> int:
    return -(-a * b >> BITS)


def times_down(a: int, b: int) -> int:
    return a * b >> BITS


def part_up(a: int, divisor: int) -> int:
    """a over a positive whole number."""
    return -(-a // divisor)


def over_up(a: int, b: int) -> int:
    return part_up(a << BITS, b)


def root_up(square: int) -> int:
    """The whole number at or above the root of a whole number."""
    return isqrt(square - 1) + 1 if square else 0


def swept(re: int, im: int, re_radius: int, im_radius: int) -> tuple[int, int]:
    """The radii of re + i·im times a rectangle about 0, in units squared."""
    re, im = abs(re), abs(im)
    return re * re_radius + im * im_radius, re * im_radius + im * re_radius


@dataclass(slots=True)
class Rectangle:
    """A midpoint and two radii, in units. It is never changed."""

    re: int = 0
    im: int = 0
    re_radius: int = 0
    im_radius: int = 0

    @staticmethod
    def between(lo: int, hi: int) -> Rectangle:
        middle = (lo + hi) >> 1
        return Rectangle(middle, 0, hi - middle)

    @staticmethod
    def of(x: Fraction) -> Rectangle:
        units, remainder = divmod(x.numerator << BITS, x.denominator)
        return Rectangle(units, 0, 1 if remainder else 0)

    @property
    def lowest(self) -> int:
        return self.re - self.re_radius

    @property
    def highest(self) -> int:
        return self.re + self.re_radius

    @property
    def re_size(self) -> int:
        return abs(self.re) + self.re_radius

    @property
    def im_size(self) -> int:
        return abs(self.im) + self.im_radius

    def middle(self) -> Rectangle:
        return Rectangle(self.re, self.im)

    def real_part(self) -> Rectangle:
        return Rectangle(self.re, 0, self.re_radius)

    def times_i(self) -> Rectangle:
        return Rectangle(-self.im, self.re, self.im_radius, self.re_radius)

    def conjugate(self) -> Rectangle:
        return Rectangle(self.re, -self.im, self.re_radius, self.im_radius)

    def widened(self, re: int, im: int) -> Rectangle:
        return Rectangle(self.re, self.im, self.re_radius + re, self.im_radius + im)

    def __add__(self, other: Rectangle) -> Rectangle:
        radii = self.re_radius + other.re_radius, self.im_radius + other.im_radius
        return Rectangle(self.re + other.re, self.im + other.im, *radii)

    def __neg__(self) -> Rectangle:
        return Rectangle(-self.re, -self.im, self.re_radius, self.im_radius)

    def __sub__(self, other: Rectangle) -> Rectangle:
        return self + -other

    def __mul__(self, other: Rectangle) -> Rectangle:
        return self.exactly_times(other).shifted(-BITS)

    def exactly_times(self, other: Rectangle) -> Rectangle:
        """In units squared."""
        a, b, x, y = self.re, self.im, self.re_radius, self.im_radius
        c, d, u, v = other.re, other.im, other.re_radius, other.im_radius
        if not (b or d or y or v):
            return Rectangle(a * c, 0, abs(a) * u + (abs(c) + u) * x)
        re, im = a * c - b * d, a * d + b * c
        a, b, c, d = abs(a), abs(b), abs(c) + u, abs(d) + v
        return Rectangle(re, im, a * u + b * v + c * x + d * y, a * v + b * u + c * y + d * x)

    def shifted(self, bits: int) -> Rectangle:
        """Times 2^bits."""
        re, im, x, y = self.re, self.im, self.re_radius, self.im_radius
        if bits >= 0:
            return Rectangle(re << bits, im << bits, x << bits, y << bits)
        return Rectangle(re >> -bits, im >> -bits, (re != 0) - (-x >> -bits), (im != 0) - (-y >> -bits))

    def squared_sizes(self) -> tuple[int, int]:
        """The least and the greatest, in units squared."""
        x, y = max(abs(self.re) - self.re_radius, 0), max(abs(self.im) - self.im_radius, 0)
        return x * x + y * y, self.re_size**2 + self.im_size**2

    def greatest_size(self) -> int:
        return root_up(self.re_size**2 + self.im_size**2)


NOUGHT, ONE = Rectangle(), Rectangle(UNITS)


def _binary(units: int) -> Any:
    return libmp.from_man_exp(units, -BITS)


def _around(value: Any) -> Rectangle:
    """What mpmath gave with guard bits, widened by far more than its error."""
    units = int(libmp.to_fixed(value, BITS))
    return Rectangle(units, 0, 2 + (abs(units) >> BITS))


PI = _around(libmp.mpf_pi(WORKING_BITS))


def _binary_exp(x: int) -> Any:
    require(abs(x) < LARGEST_ARGUMENT * UNITS, "an exponential is too large or too small")
    return libmp.mpf_exp(_binary(x), WORKING_BITS)


def exp(x: int) -> Rectangle:
    return _around(_binary_exp(x)) if x else ONE


def log(x: int, shift: int = 0) -> Rectangle:
    """Of the positive number x·2^shift."""
    return _around(libmp.mpf_log(libmp.from_man_exp(x, shift - BITS), WORKING_BITS))


def turn(angle: int) -> Rectangle:
    """exp(i·angle)"""
    if not angle:
        return ONE
    cosine, sine = map(_around, libmp.mpf_cos_sin(_binary(angle), WORKING_BITS))
    return cosine + sine.times_i()


@dataclass(slots=True)
class Scale:
    """A narrow rectangle of about the size 1, times 2^shift: a number of any size. It is never changed."""

    mantissa: Rectangle
    shift: int = 0

    @staticmethod
    def of(value: Rectangle, shift: int = 0) -> Scale:
        excess = ((abs(value.re) + value.re_radius) | (abs(value.im) + value.im_radius)).bit_length() - BITS
        return Scale(value.shifted(-excess), shift + excess)

    @staticmethod
    def rational(x: Fraction) -> Scale:
        shift = x.numerator.bit_length() - x.denominator.bit_length()
        return Scale(Rectangle.of(x / Fraction(2) ** shift), shift)

    @staticmethod
    def exp(x: Rectangle) -> Scale:
        """For |δ| ≤ 1, exp(δ) is within 2|δ| of 1."""
        reach = x.re_radius + x.im_radius
        require(reach <= UNITS, "an exponent is not known closely")
        size = _binary_exp(x.re)
        shift = int(size[2] + size[3])
        about_one = ONE.widened(2 * reach, 2 * reach if x.im_radius else 0)
        return Scale(_around(libmp.mpf_shift(size, -shift)) * turn(x.im) * about_one, shift)

    def rectangle(self) -> Rectangle:
        return self.mantissa.shifted(self.shift)

    def __mul__(self, other: Scale) -> Scale:
        return Scale.of(self.mantissa.exactly_times(other.mantissa), self.shift + other.shift - BITS)

    def __pow__(self, exponent: int) -> Scale:
        if exponent < 0:
            return self.reciprocal() ** -exponent
        if exponent <= 1:
            return self if exponent else Scale(ONE)
        root = self ** (exponent // 2)
        return root * root * self if exponent % 2 else root * root

    def reciprocal(self) -> Scale:
        least, greatest = self.mantissa.squared_sizes()
        require(least, "a form divides by a number that may be 0")
        over_square = Rectangle.between(UNITS**3 // greatest, part_up(UNITS**3, least))
        return Scale(self.mantissa.conjugate() * over_square, -self.shift)

    def size(self) -> Scale:
        least, greatest = self.mantissa.squared_sizes()
        return Scale(Rectangle.between(isqrt(least), root_up(greatest)), self.shift)

    def root_of_size(self) -> Scale:
        half, odd = divmod(self.shift, 2)
        size = self.size().mantissa.shifted(odd + BITS)
        return Scale(Rectangle.between(isqrt(max(size.lowest, 0)), root_up(size.highest)), half)

    def log(self) -> Rectangle:
        """One of them. For |δ| ≤ 1/2, log(1 + δ) is within 2|δ| of 0."""
        value = self.mantissa
        square = value.re**2 + value.im**2
        reach, size = 2 * (value.re_radius + value.im_radius), isqrt(square)
        require(reach < size, "the logarithm of a number that may be 0")
        angle = _around(libmp.mpf_atan2(_binary(value.im), _binary(value.re), WORKING_BITS))
        error = over_up(reach, size)
        return (log(square, 2 * self.shift - BITS).shifted(-1) + angle.times_i()).widened(error, error)
