"""fourier.md, "Terms on a cell". Numbers are whole units, as in `forms.rectangles`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import isqrt

from ...arithmetic.reals import ZERO, Real, between, log, size
from ...forms.affine import Affine, combination
from ...forms.enclosures import Cell, Enclosures, coordinate_of_axis, is_logarithmic
from ...forms.gauges import Form, Gauge
from ...forms.rectangles import ONE, UNITS, Rectangle, Scale, exp, root_up, times_up
from ...forms.terms import Term
from ...outcomes import require
from ...shapes import Box, Range
from .parts import Parted


@dataclass(frozen=True)
class Row:
    """A term is within `error` of its centre plus its slopes along the family's axes, and at most `size` in size."""

    re: list[int]  # the centre, and then the slopes
    im: list[int]
    error: int
    size: int


def _quotient(top: Form, bottom: Form) -> tuple[Affine, int]:
    """An affine value, and a radius."""
    gauge, over_scale = Gauge(bottom.exponent), bottom.scale.reciprocal()
    if bottom.linear is None:
        return gauge.sum([Form(top.scale * over_scale, top.exponent, top.linear)]), 0
    over_middle = Scale.of(bottom.linear.centre.middle()).reciprocal()
    a = gauge.sum([Form(top.scale * over_scale * over_middle, top.exponent, top.linear)])
    about_one, g = bottom.linear.scaled(over_middle), a.centre.middle()
    reach = about_one.plus(-ONE).values().greatest_size()
    require(reach < UNITS, "a denominator may be 0 on a cell")
    # The inverse of the disc |w − 1| ≤ U has the centre 1/(1 − U²), and U times that as its radius.
    stretch = Rectangle(UNITS**3 // (UNITS**2 - reach**2), 0, 1)
    v = combination([(stretch, a), (-g * stretch, about_one)])
    return v.plus(g), times_up(reach, v.values().greatest_size())


class CellTerms:
    """Terms on one cell of the family's box after another."""

    def __init__(self, box: Box, guards: Sequence[Term] = ()) -> None:
        self._box, self._guards = box, guards
        self._even = frozenset(axis for axis, span in enumerate(box) if not is_logarithmic(span))
        self._coordinates = [coordinate_of_axis(axis) for axis in range(len(box))]
        self._forms = Enclosures(Cell((*box, (ZERO, ZERO))), len(box), self._even)

    def move_to(self, box: Box, frequency: Fraction = ZERO) -> None:
        self._box = box
        self._forms.move_to(Cell((*box, (frequency, frequency))))

    def enclosed(self, term: Parted) -> tuple[Affine, int]:
        """An affine value, and a radius."""
        return _quotient(self._forms.of_term(term.top), self._forms.of_term(term.bottom))

    def row(self, term: Parted) -> Row:
        value, radius = self.enclosed(term)
        centre, values = value.centre, value.values()
        re, im = ([part.get(j, 0) for j in self._coordinates] for part in (value.slopes.re, value.slopes.im))
        left = Rectangle(0, 0, values.re_radius - sum(map(abs, re)), values.im_radius - sum(map(abs, im)))
        return Row([centre.re, *re], [centre.im, *im], radius + left.greatest_size(), radius + values.greatest_size())

    def row_at(self, frequency: Fraction, term: Parted) -> Row:
        """Of a term on a line."""
        self.move_to(self._box, frequency)
        for guard in self._guards:
            self._forms.of_term(guard)
        return self.row(term)

    def require_nonzero(self, term: Term) -> None:
        self._forms.logarithm(term)

    def ends(self, term: Term) -> Range:
        """The least and the greatest size. Those of a number are exact."""
        if not term.powers:
            return abs(term.coefficient), abs(term.coefficient)
        form = self._forms.of_term(term)
        values = form.linear.values() if form.linear else ONE
        least, greatest = (form.scale.mantissa * values).squared_sizes()
        unit, growth = Fraction(2) ** form.scale.shift / UNITS, Fraction(exp(form.exponent.x).highest, UNITS)
        return isqrt(least) * unit / growth, root_up(greatest) * unit * growth

    def value(self, term: Term) -> Real:
        """The values of a real term."""
        form = self._forms.of_term(term)
        values, unit = Gauge(shift=form.scale.shift).sum([form]).values(), Fraction(2) ** form.scale.shift / UNITS
        return between(values.lowest * unit, values.highest * unit)

    def change(self, axis: int, outer: Range, inner: Range) -> tuple[Real, Real]:
        """The a and b for which the coordinate of the outer span is a + b times that of the inner."""
        ends: list[Real] = [*outer, *inner]
        lo, hi, first, last = ends if axis in self._even else [log(size(end)) for end in ends]
        return (first + last - lo - hi) / (hi - lo), (last - first) / (hi - lo)
