"""forms.md, "Forms": affine values, and the steps on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from .rectangles import (
    BITS,
    NOUGHT,
    ONE,
    UNITS,
    Rectangle,
    Scale,
    exp,
    log,
    over_up,
    part_up,
    root_up,
    swept,
    times_down,
    times_up,
)

LEAST_CHORD = UNITS >> 20
WIDEST_CHORD = UNITS * 19 // 10
# An error of fewer units comes from rounding alone. Naming it would gain nothing, and cost a slope in every later step.
ROUNDING = 1 << (BITS - 100)

Sparse = dict[int, int]  # units, by coordinate


class Slopes:
    """They are exact, and never changed. `x` and `y` are the radii of their spread."""

    __slots__ = ("im", "re", "x", "y")

    def __init__(self, re: Sparse, im: Sparse) -> None:
        self.re, self.im = re, im
        self.x, self.y = sum(map(abs, re.values())), sum(map(abs, im.values()))

    def real_part(self) -> Slopes:
        return Slopes(self.re, {}) if self.im else self


NO_SLOPES = Slopes({}, {})


def _sparse_sum(parts: Iterable[tuple[int, Sparse]]) -> Sparse:
    result: Sparse = {}
    for weight, part in parts:
        if not weight or not part:
            continue
        if not result:
            result = part.copy() if weight == 1 else {j: weight * slope for j, slope in part.items()}
            continue
        for j, slope in part.items():
            if j in result:
                result[j] += weight * slope
            else:
                result[j] = weight * slope
    return result


def whole_combination(parts: Sequence[tuple[int, Slopes]], divisor: int = 1) -> Slopes:
    """The sum of the slopes times whole numbers, over the divisor. It is exact if that is 1."""
    re, im = _sparse_sum([(w, a.re) for w, a in parts]), _sparse_sum([(w, a.im) for w, a in parts])
    if divisor == 1 and all(re.values()) and all(im.values()):
        return Slopes(re, im)
    return Slopes({j: a // divisor for j, a in re.items() if a}, {j: a // divisor for j, a in im.items() if a})


def _rounded(centre: Rectangle, parts: Sequence[tuple[Rectangle, Slopes]], bits: int) -> Affine:
    """The centre plus the slopes times their rectangles' midpoints, all over 2^bits. Each slope may lose one unit."""
    re = _sparse_sum([pair for n, a in parts for pair in ((n.re, a.re), (-n.im, a.im))])
    im = _sparse_sum([pair for n, a in parts for pair in ((n.re, a.im), (n.im, a.re))])
    slopes = Slopes({j: a >> bits for j, a in re.items()}, {j: a >> bits for j, a in im.items()})
    return Affine(centre.shifted(-bits).widened(len(re), len(im)), slopes)


def combination(parts: Sequence[tuple[Rectangle, Affine]], halvings: int = 0) -> Affine:
    """The sum of numbers times affine values, over 2^halvings."""
    centre = NOUGHT
    for n, value in parts:
        unsure = swept(n.re_radius, n.im_radius, value.slopes.x, value.slopes.y)
        centre += n.exactly_times(value.centre).widened(*unsure)
    return _rounded(centre, [(n, value.slopes) for n, value in parts], BITS + halvings)


@dataclass(slots=True)
class Affine:
    """It is never changed."""

    centre: Rectangle
    slopes: Slopes = NO_SLOPES

    @staticmethod
    def along(coordinate: int, centre: Rectangle, slope: Rectangle) -> Affine:
        """With one real slope."""
        return Affine(centre.widened(slope.re_radius, 0), Slopes({coordinate: slope.re} if slope.re else {}, {}))

    def values(self) -> Rectangle:
        return self.centre.widened(self.slopes.x, self.slopes.y)

    def real_part(self) -> Affine:
        return Affine(self.centre.real_part(), self.slopes.real_part())

    def plus(self, number: Rectangle) -> Affine:
        return Affine(self.centre + number, self.slopes)

    def __add__(self, other: Affine) -> Affine:
        return Affine(self.centre + other.centre, whole_combination([(1, self.slopes), (1, other.slopes)]))

    def times(self, number: Rectangle) -> Affine:
        return combination([(number, self)])

    def scaled(self, scale: Scale) -> Affine:
        return combination([(scale.mantissa.shifted(max(scale.shift, 0)), self)], max(-scale.shift, 0))

    def __mul__(self, other: Affine) -> Affine:
        c, d, mine, theirs = self.centre, other.centre, self.values(), other.values()
        centre = (
            c.middle()
            .exactly_times(d)
            .widened(*swept(d.re, d.im, c.re_radius, c.im_radius))
            .widened(*swept(mine.re_radius, mine.im_radius, theirs.re_radius, theirs.im_radius))
        )
        return _rounded(centre, [(c, other.slopes), (d, self.slopes)], BITS)

    def named(self, coordinate: int) -> Affine:
        """With its error as the slopes of this coordinate and the next, which must be new to it."""
        c = self.centre
        x, y = (radius if radius > ROUNDING else 0 for radius in (c.re_radius, c.im_radius))
        re = self.slopes.re | {coordinate: x} if x else self.slopes.re
        im = self.slopes.im | {coordinate + 1: y} if y else self.slopes.im
        return Affine(c.widened(-x, -y), Slopes(re, im))

    def size(self) -> Affine:
        turned = self
        if self.centre.im or self.centre.re < 0:
            middle = Scale.of(self.centre.middle())
            turned = self.scaled(middle.size() * middle.reciprocal())
        values = turned.values()
        u, v = values.lowest, values.im_size
        return turned.real_part().plus(Rectangle.between(0, root_up(u * u + v * v) - u))


AFFINE_ONE = Affine(ONE)


def chord(exponent: Slopes) -> Affine:
    """exp(exponent·t)"""
    if not exponent.x and not exponent.y:
        return AFFINE_ONE
    x, y = exponent.x + LEAST_CHORD, exponent.y
    grown = exp(x)
    most = grown.highest
    if y >= WIDEST_CHORD:
        return Affine(Rectangle(0, 0, most, most))
    # Any m from 0 to cosh X is sound, if the upper end is the greater of exp(u) − m·u at u = ±X.
    shrunk = over_up(UNITS, grown.lowest)
    m, y_squared = over_up(most - shrunk, 2 * x), times_up(y, y)
    hi = max(most - times_down(m, x), shrunk + times_up(m, x))
    lo = times_down(m, UNITS - log(m).highest) - part_up(times_up(most, y_squared), 2)
    sideways = times_up(most - m + part_up(times_up(m, y_squared), 6), y)
    re, im = ({j: m * a >> BITS for j, a in part.items()} for part in (exponent.re, exponent.im))
    return Affine(Rectangle.between(lo, hi).widened(len(re), sideways + len(im)), Slopes(re, im))


def _extent_of_product(b: Slopes, sign: int) -> int:
    """R₊ or R₋"""
    if not b.x or not b.y:
        return 0
    reach = sum(map(abs, _sparse_sum([(b.y, b.re), (sign * b.x, b.im)]).values()))
    return part_up(reach * reach, 4 * b.x * b.y << BITS)


def logarithm(value: Affine, limit: Fraction) -> tuple[Scale, Affine] | None:
    """c₀, and the logarithm of the value over it. The limit is below 1."""
    if not value.centre.re and not value.centre.im:
        return None
    middle = Scale.of(value.centre.middle())
    rest = value.scaled(middle.reciprocal()).plus(-ONE)
    b, values = rest.slopes, rest.values()
    u, v = values.re_size, values.im_size
    if max(u, v) * limit.denominator >= limit.numerator * UNITS:
        return None
    w = over_up(v, UNITS - u)
    w_squared = times_up(w, w)
    bend = Rectangle.between(log(UNITS - u).lowest + u, part_up(log(UNITS + w_squared).highest, 2) if w else 0)
    loose = part_up(u * v - b.x * b.y, UNITS) + times_up(times_up(u, u), w) + part_up(times_up(w_squared, w), 3)
    twist = Rectangle.between(-_extent_of_product(b, 1) - loose, _extent_of_product(b, -1) + loose)
    return middle, rest.plus(bend + twist.times_i())
