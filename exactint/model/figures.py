"""Figures in the units in which a model's answers are printed. All that comes in is in rad/s and seconds."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from flint import fmpq

from ..arithmetic.inputs import Entry
from ..arithmetic.numbers import directed, exact, marked, readable, rounded
from ..arithmetic.styles import estimate, styled, styled_span, to_hertz
from ..checker.algebra.grammar import constant
from ..checker.problem.measures import MEASURES
from ..checker.problem.wording import counts_samples, unit_of
from .plant import Model, family_of, origin_of
from .witnesses import Witness, model_of_witness

HERTZ_DIGITS = range(4, 13)  # of a bound in Hz, which has one more than it has in rad/s


def frequency_unit(model: Model | None) -> str:
    if model is not None and counts_samples(family_of(model)):
        return "rad/sample"
    return "Hz" if model is not None and origin_of(model).in_hertz else "rad/s"


def _shown_unit(model: Model | None, unit: str) -> str | None:
    return frequency_unit(model) if unit == "rad/s" else unit or None


def unit_of_name(model: Model, name: str) -> str | None:
    """That with which a parameter was typed, as `styled` takes it."""
    if name == "delay" and name not in family_of(model).names:
        return "s"
    return origin_of(model).notation.units.get(name)


def estimate_words(model: Model | None, value: float | Fraction, unit: str, digits: int) -> str:
    shown, number = _shown_unit(model, unit), exact(value)
    return styled(rounded(to_hertz(number) if shown == "Hz" else number, digits), shown, estimate(digits))


def bound_words(model: Model | None, lo: Fraction, hi: Fraction | None, unit: str) -> str:
    """A proved bracket, or its lower end alone. It is rounded outward."""
    shown, ends = _shown_unit(model, unit), [exact(end) for end in (lo, hi) if end is not None]
    if shown == "Hz":
        fitting = (digits for digits in HERTZ_DIGITS if all(rounded(end, digits - 1) == end for end in ends))
        digits = next(fitting, HERTZ_DIGITS[-1])
        ends = [to_hertz(ends[0], -1, digits), *(to_hertz(end, 1, digits) for end in ends[1:])]
    if ends[1:] == ends[:1]:
        return styled(ends[0], shown, readable)
    spellers = partial(directed, direction=-1), partial(directed, direction=1)
    return styled_span(list(zip(ends, spellers, strict=False)), shown)


def upper_words(model: Model | None, hi: Fraction, unit: str) -> str:
    """The upper end of a bracket alone. It is rounded up."""
    shown = _shown_unit(model, unit)
    end = to_hertz(exact(hi), 1, HERTZ_DIGITS[1]) if shown == "Hz" else exact(hi)
    return styled(end, shown, partial(directed, direction=1))


def frequency_words(witness: Witness, asymptotic: bool, digits: int) -> str:
    """Where a witness fails, if that is at a frequency."""
    if witness.frequency is None:
        return ""
    if asymptotic:
        return "high frequencies"
    return estimate_words(model_of_witness(witness), witness.frequency, "rad/s", digits)


def required_frequency(model: Model, entry: Entry) -> str:
    """A frequency of the problem. One that was typed in Hz comes out as it went in."""
    if entry == "inf":
        return "inf"
    unit, value = frequency_unit(model), sum(constant(entry), fmpq(0)) / 2
    return styled(to_hertz(value) if unit == "Hz" else value, unit, marked)


def required_quantity(model: Model, claim: str, given: Entry) -> str | None:
    """The bound of a requirement on a frequency, a time or an operating point, with its unit. None for any other."""
    unit = unit_of(family_of(model), claim) if claim in MEASURES and isinstance(given, str) else ""
    if unit == "rad/s":
        return required_frequency(model, given)
    return styled(sum(constant(given), fmpq(0)) / 2, unit) if unit in ("s", "V", "A") else None


def time_words(witness: Witness, time: float | Fraction, digits: int) -> str:
    """An instant of a witness's step response, which may count samples."""
    unit = "" if counts_samples(family_of(model_of_witness(witness))) else "s"
    return f"t = {estimate_words(None, time, unit, digits)}"


def band_words(model: Model, band: Sequence[Entry]) -> str:
    return "[{}, {}]".format(*("0" if end == "0" else required_frequency(model, end) for end in band))
