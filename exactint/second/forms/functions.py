"""forms.md, "Atoms and terms": the form of each function, before it is settled."""

import math
from fractions import Fraction

from ..outcomes import require
from .affine import AFFINE_ONE, Affine, whole_combination
from .gauges import Form, flat
from .rectangles import BITS, NOUGHT, ONE, UNITS, Rectangle, Scale, exp, over_up, part_up, root_up, times_up, turn

# Nearer to 0 than this, exp_ratio is summed as a series. What so many terms leave out is far below one unit.
NEAR_ZERO, SERIES_TERMS = UNITS >> 10, BITS // 10 + 2


def _linear(value: Affine) -> Form:
    return Form(Scale(ONE), linear=value)


def _root(value: Affine) -> Affine:
    """Of a value that is not negative. Any r > 0 is sound, with the farther of the two ends."""
    values = value.values()
    least, most = math.isqrt(max(values.lowest, 0) << BITS), root_up(values.re_size << BITS)
    r = part_up(least + most, 2)
    if not r:
        return value
    gap = part_up(max(most - r, r - least) ** 2, 2 * r)
    return value.scaled(Scale.of(Rectangle(2 * r)).reciprocal()).plus(
        Rectangle(r).shifted(-1) - Rectangle.between(0, gap)
    )


def sqrt(argument: Form) -> Form:
    size = argument.absolute()
    half = Form.exp(Affine(NOUGHT, size.exponent).times(Rectangle(UNITS // 2)))
    return Form(size.scale.root_of_size() * half.scale, half.exponent, size.linear and _root(size.linear))


def log(argument: Form) -> Form:
    require(argument.linear is None, "the argument of log is not logarithmic")
    return _linear(Affine(argument.scale.log(), argument.exponent).real_part())


def _wave(argument: Form, is_sine: bool) -> Form:
    angle = flat(argument).real_part()
    middle, w = angle.centre.middle(), angle.values().re_radius
    at_middle = turn(middle.re)
    cosine, sine = at_middle.real_part(), Rectangle(at_middle.im, 0, at_middle.im_radius)
    value, slope = (sine, cosine) if is_sine else (cosine, -sine)
    down, up = (min(max(k, 0), UNITS) for k in (value.highest + w, w - value.lowest))
    reach = part_up(times_up(w, w), 2)
    bend = Rectangle.between(-times_up(down, reach), times_up(up, reach))
    return _linear(angle.plus(-middle).times(slope).plus(value + bend))


def sin(argument: Form) -> Form:
    return _wave(argument, is_sine=True)


def cos(argument: Form) -> Form:
    return _wave(argument, is_sine=False)


def _exp_ratio_at(x: Rectangle) -> tuple[Rectangle, Rectangle]:
    """(eˣ − 1)/x and its derivative."""
    if x.re_size + x.im_size >= NEAR_ZERO:
        grown, over_x = Scale.exp(x).rectangle(), Scale.of(x).reciprocal().rectangle()
        value = (grown - ONE) * over_x
        return value, (grown - value) * over_x
    value = slope = NOUGHT
    for k in reversed(range(SERIES_TERMS)):
        value = value * x + Rectangle.of(Fraction(1, math.factorial(k + 1)))
        slope = slope * x + Rectangle.of(Fraction(k + 1, math.factorial(k + 2)))
    return value.widened(1, 1), slope.widened(1, 1)


def exp_ratio(argument: Form) -> Form:
    x = flat(argument)
    middle = x.centre.middle()
    offset, (value, slope) = x.plus(-middle), _exp_ratio_at(middle)
    w = offset.values().greatest_size()
    beta = part_up(times_up(times_up(w, w), exp(max(x.values().highest, 0)).highest), 6)
    return _linear(offset.times(slope).plus(value.widened(beta, beta)))


def within(top: Form, bottom: Form) -> Form:
    below = bottom.linear or AFFINE_ONE
    over_middle = Scale.of(below.centre.middle()).reciprocal()
    least = below.scaled(over_middle).values().lowest
    require(least > 0, "the plant may have a pole beyond its aliases")
    growth = exp(whole_combination([(1, top.exponent), (-1, bottom.exponent)]).x).highest
    beta = over_up(times_up((top.linear or AFFINE_ONE).values().greatest_size(), growth), least)
    scale = (top.scale * bottom.scale.reciprocal() * over_middle).size()
    return Form(scale, linear=Affine(Rectangle(0, 0, beta, beta)))
