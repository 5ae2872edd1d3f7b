"""The table of `worst`."""

from collections.abc import Iterable
from fractions import Fraction

from flint import arb, fmpq

from ..arithmetic.numbers import Direction, brief, directed, exact, exponent, readable, to_grid
from ..checker.meaning.measures import MEASURES
from ..checker.meaning.numbers import outward, precise
from ..model.results import Measure, Unproved, singled_out
from ..model.witnesses import Witness, member_of, point_of
from ..words import frequency_words
from .layout import Status


def _decibels(value: Fraction, direction: Direction) -> str:
    if value == Fraction(10) ** (decades := exponent(exact(value))):
        return str(20 * decades)
    with precise():
        lo, hi = outward(20 * arb(exact(value)).log() / arb(10).log())
    return brief(to_grid(lo if direction < 0 else hi, fmpq(1, 100), direction))


def bracket_words(measure: Measure) -> str:
    lo, hi, unit = measure.lo, measure.hi, f" {measure.unit}" if measure.unit else ""
    in_decibels = (measure.name == "gain_margin" or measure.name.startswith("peak_")) and lo > 0
    if hi is None and measure.name == "phase_margin" and lo == 180:
        return "infinite: any phase"
    if hi is None:
        words = f"{'above' if MEASURES[measure.name].lower_is_worse else 'at least'} {directed(lo, -1)}{unit}"
        return words + (f" ({_decibels(lo, -1)} dB)" if in_decibels else "") if lo else "not known"
    if lo == hi:
        return f"{readable(lo)}{unit}"
    words = f"{directed(lo, -1)} to {directed(hi, 1)}{unit}"
    return words + (f" ({_decibels(lo, -1)} to {_decibels(hi, 1)} dB)" if in_decibels else "")


def _estimate(value: float | None, unit: str = "") -> str:
    return "infinite" if value is None else f"{value:.4g} {unit}".strip()


def unproved_words(found: Unproved) -> str:
    return _estimate(found.value, found.unit)


def _witness(measure: Measure | Unproved) -> Witness | None:
    return singled_out(measure) if isinstance(measure, Measure) else measure.witness


def place_words(measure: Measure | Unproved) -> str:
    """Where the witness has its value."""
    if (witness := _witness(measure)) is None:
        return ""
    if witness.time is not None:
        return f"t = {brief(witness.time, 0, 4)}"
    if witness.frequency == 0 and measure.name in ("decay", "damping", "radius"):
        return "a real pole"
    return frequency_words(member_of(witness).family, witness.frequency, measure.asymptotic, 4)


def _nominal(measure: Measure) -> str:
    """No member is worse than the proved bound, whatever the noise of floats says."""
    if measure.nominal is None:
        return "infinite" if measure.estimated else "not known"
    bounded = measure.hi is not None and not MEASURES[measure.name].lower_is_worse
    return f"{min(measure.nominal, float(measure.hi or 0)) if bounded else measure.nominal:.4g}"


def sheet_rows(measures: Iterable[Measure | Unproved]) -> tuple[list[list[str]], list[Witness]]:
    """The rows, which number their witnesses, and those witnesses."""
    rows, members = [], dict[str, Witness]()
    for measure in measures:
        witness = _witness(measure)
        number = "" if witness or isinstance(measure, Unproved) else "any"
        if witness and witness.values | witness.dynamics:
            key = str(point_of(witness))
            members.setdefault(key, witness)
            number = f"#{list(members).index(key) + 1}"
        if isinstance(measure, Measure):
            values = _nominal(measure), bracket_words(measure)
            note = "" if measure.converged else Status("wider than asked")
        else:
            values, note = (_estimate(measure.nominal), unproved_words(measure)), Status("unproved")
        rows.append([measure.name, *values, place_words(measure), number, note])
    return rows, list(members.values())
