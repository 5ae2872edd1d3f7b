"""Real numbers in the whole units of `forms.rectangles`, in which the long sums of a Fourier series are made."""

import math

from ..arithmetic.reals import Real, lower, upper
from ..forms.rectangles import UNITS, Rectangle


def units_up(x: Real) -> int:
    return math.ceil(upper(x) * UNITS)


def rectangle_of(x: Real) -> Rectangle:
    return Rectangle.between(math.floor(lower(x) * UNITS), units_up(x))
