"""forms.md, "Forms": forms, their gauges and their sums."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from .affine import NO_SLOPES, Affine, Slopes, chord, combination, logarithm, whole_combination
from .rectangles import BITS, ONE, UNITS, Rectangle, Scale

SETTLES_WITHIN = Fraction("0.17")
WEIGHT_OF_SPREAD = 12
WEIGHT_BITS = 60  # of the greatest weight in a gauge; any gauge is sound

Weight = tuple[int, int]  # units, and the power of 2 that multiplies them


@dataclass(slots=True)
class Form:
    """scale·exp(exponent·t), times `linear` unless it is logarithmic. It is never changed."""

    scale: Scale
    exponent: Slopes = NO_SLOPES
    linear: Affine | None = None

    @staticmethod
    def exp(value: Affine) -> Form:
        """Of a value whose error is small."""
        return Form(Scale.exp(value.centre), value.slopes)

    def absolute(self) -> Form:
        return Form(self.scale.size(), self.exponent.real_part(), self.linear and self.linear.size())

    def settled(self, coordinate: int) -> Form:
        """`coordinate` and the next belong to the atom that this is the form of."""
        if self.linear is None:
            return self
        found = logarithm(self.linear, SETTLES_WITHIN)
        if found is None:
            return Form(self.scale, self.exponent, self.linear.named(coordinate))
        middle, rest = found[0], Form.exp(found[1].named(coordinate))
        return Form(self.scale * middle * rest.scale, whole_combination([(1, self.exponent), (1, rest.exponent)]))

    def weight(self) -> Weight:
        """In a gauge."""
        size = UNITS
        if self.linear:
            slopes = self.linear.slopes
            size = self.linear.centre.middle().greatest_size() + WEIGHT_OF_SPREAD * (slopes.x + slopes.y)
        return self.scale.mantissa.greatest_size() * size, self.scale.shift - BITS


def _magnitude(weights: Sequence[Weight]) -> int | None:
    """The bit length of the greatest, unless all are 0."""
    return max((units.bit_length() + shift for units, shift in weights if units), default=None)


def weighted_mean(weights: Sequence[Weight], slopes: Sequence[Slopes]) -> Slopes:
    """Rounded. It is 0 if all the weights are."""
    top = _magnitude(weights)
    if top is None:
        return NO_SLOPES
    whole = [(units << WEIGHT_BITS) >> (top - shift) if units else 0 for units, shift in weights]
    return whole_combination(list(zip(whole, slopes, strict=True)), sum(whole))


@dataclass(frozen=True)
class Gauge:
    """A value in it is divided by exp(exponent·t), and by 2^shift to keep it near 1, which changes no step."""

    exponent: Slopes = NO_SLOPES
    shift: int = 0

    @staticmethod
    def of(forms: Sequence[Form]) -> Gauge:
        weights = [form.weight() for form in forms]
        top = _magnitude(weights)
        if top is None:
            return Gauge(forms[0].exponent, max(form.scale.shift for form in forms))
        return Gauge(weighted_mean(weights, [form.exponent for form in forms]), top - BITS)

    def sum(self, forms: Sequence[Form], number: Rectangle = ONE) -> Affine:
        """Of the number times each form."""
        parts = []
        for form in forms:
            value = chord(whole_combination([(1, form.exponent), (-1, self.exponent)]))
            factor = form.scale.mantissa.exactly_times(number).shifted(form.scale.shift - self.shift - BITS)
            parts.append((factor, value * form.linear if form.linear else value))
        return combination(parts)

    def less_sizes(self, forms: Sequence[Form]) -> Affine:
        """The sum of −|x| for each form."""
        return Gauge(self.exponent.real_part(), self.shift).sum([form.absolute() for form in forms], -ONE)


def flat(form: Form) -> Affine:
    return Gauge().sum([form])


def sum_of_forms(forms: Sequence[Form]) -> Form:
    gauge = Gauge.of(forms)
    return Form(Scale(ONE, gauge.shift), gauge.exponent, gauge.sum(forms))
