"""The product of two matrices of intervals, in whole numbers, which is many times quicker than term by term."""

from collections.abc import Sequence
from operator import mul

from mpmath import libmp

from ..outcomes import tick
from .matrices import Rows, beside, each, negated, transpose
from .reals import ZERO, Complex, Interval, Real, ends_of, precision


class _Balls:
    """A row of numbers, each within radius·2^exponent of centre·2^exponent."""

    def __init__(self, row: Sequence[Real]) -> None:
        ends = [ends_of(x) for x in row]
        # An end is (sign, mantissa, exponent, bit count). Twice the bits leave room for entries of very unlike size.
        top = max((end[2] + end[3] for pair in ends for end in pair if end[1]), default=0)
        unit = top - 2 * precision.get().bits
        floors = [libmp.to_fixed(lo, -unit) for lo, _ in ends]
        ceilings = [-libmp.to_fixed(libmp.mpf_neg(hi), -unit) for _, hi in ends]
        self.exponent = unit - 1
        self.centres = [hi + lo for lo, hi in zip(floors, ceilings, strict=True)]
        self.radii = [hi - lo for lo, hi in zip(floors, ceilings, strict=True)]
        self.centre_sizes = [abs(c) for c in self.centres]
        self.sizes = [c + r for c, r in zip(self.centre_sizes, self.radii, strict=True)]

    def dot(self, other: "_Balls") -> Real:
        centre = sum(map(mul, self.centres, other.centres))
        radius = sum(map(mul, self.centre_sizes, other.radii)) + sum(map(mul, self.radii, other.sizes))
        if centre == radius == 0:
            return ZERO
        exponent, bits = self.exponent + other.exponent, precision.get().bits
        lo = libmp.from_man_exp(centre - radius, exponent, bits, libmp.round_floor)
        return Interval((lo, libmp.from_man_exp(centre + radius, exponent, bits, libmp.round_ceiling)))


def interval_product(left: Rows[Real], right: Rows[Real]) -> list[list[Real]]:
    columns, result = [_Balls(column) for column in transpose(right)], []
    for row in map(_Balls, left):
        tick()
        result.append([row.dot(column) for column in columns])
    return result


def complex_product(left: Rows[Complex], right: Rows[Complex]) -> list[list[Complex]]:
    rows = beside(each(lambda z: z.re, left), each(lambda z: z.im, left))
    re, im = each(lambda z: z.re, right), each(lambda z: z.im, right)
    parts = interval_product(rows, [*beside(re, im), *beside(negated(im), re)])
    width = len(right[0])
    return [list(map(Complex, row[:width], row[width:])) for row in parts]
