"""The table of `worst`."""

from collections.abc import Iterable
from fractions import Fraction

from flint import arb, fmpq

from ..arithmetic.numbers import Direction, brief, exact, exponent, to_grid
from ..arithmetic.styles import takes_prefix
from ..checker.algebra.numbers import outward, precise
from ..checker.problem.measures import MEASURES
from ..checker.problem.wording import names_signals
from ..model.figures import bound_words, estimate_words, frequency_words, time_words, upper_words
from ..model.plant import Model, family_of
from ..model.results import Measure, Unproved, singled_out
from ..model.witnesses import Witness, model_of_witness, point_of
from .layout import LEAST_SHARE, MOST_SHARES, Status, Verbatim

DIGITS = 4  # of an estimate
IN_DECIBELS = ("gain_margin", "gain_margin_up", "gain_margin_down", "peak", "peak_S", "peak_T", "peak_plant")


def _decibels(value: Fraction, direction: Direction) -> str:
    if value == Fraction(10) ** (decades := exponent(exact(value))):
        return str(20 * decades)
    with precise():
        lo, hi = outward(20 * arb(exact(value)).log() / arb(10).log())
    return brief(to_grid(lo if direction < 0 else hi, fmpq(1, 100), direction))


def _model(measure: Measure | Unproved) -> Model | None:
    return model_of_witness(measure.witness) if measure.witness else None


def _absence(measure: Measure) -> str:
    """For a frequency that the worst member found does not have."""
    model, noun = _model(measure), measure.name.partition("_")[2]
    if measure.name == "max_bandwidth":
        return "a member has none"
    if measure.name == "max_crossover" and measure.hi is not None:
        return f"no {noun} from {upper_words(model, measure.hi, measure.unit)} on"
    if measure.name != "max_crossover" and measure.lo:
        if model and family_of(model).discrete and measure.converged:
            return f"no {noun} up to the Nyquist frequency"
        return f"no {noun} up to {bound_words(model, measure.lo, None, measure.unit)}"
    return "not known; none found"


def bracket_words(measure: Measure) -> str:
    lo, hi, model = measure.lo, measure.hi, _model(measure)
    if measure.absent:
        return _absence(measure)
    if lo is None:
        return "not known" if hi is None else f"at most {upper_words(model, hi, measure.unit)}"
    words, signed = bound_words(model, lo, hi, measure.unit), measure.name.endswith("_dc")
    in_decibels = measure.name in IN_DECIBELS and lo > 0
    if hi is None and measure.name == "phase_margin" and lo == 180:
        return "infinite: any phase"
    if hi is None:
        words = f"{'above' if MEASURES[measure.name].lower_is_worse and not signed else 'at least'} {words}"
        return words + (f" ({_decibels(lo, -1)} dB)" if in_decibels else "") if lo or signed else "not known"
    return words + (f" ({_decibels(lo, -1)} to {_decibels(hi, 1)} dB)" if in_decibels and lo != hi else "")


def _signal(measure: Measure | Unproved) -> str:
    """Where the loop is broken, unless that can only be the plant's one input."""
    family = family_of(model) if (model := _model(measure)) else None
    return measure.signal or "" if family and (names_signals(family) or family.inputs > 1) else ""


def _direction(measure: Measure | Unproved) -> str:
    """With a space before it, unless the name of the measure says it."""
    return f" {measure.direction}ward" if measure.direction and measure.name == "gain_margin" else ""


def where_words(measure: Measure | Unproved) -> str:
    """What follows the value of a measure by itself."""
    return _direction(measure) + (f" at {signal}" if (signal := _signal(measure)) else "")


def _estimate(measure: Measure | Unproved, value: float | None, with_unit: bool = False) -> str:
    """A unit that takes a prefix is always shown, as the next column may have another."""
    unit = measure.unit if with_unit or takes_prefix(measure.unit) else ""
    if MEASURES[measure.name].unit == "rad/s" and (value is None or (value == 0 and measure.name == "max_crossover")):
        return "none"
    return "infinite" if value is None else estimate_words(_model(measure), value, unit, DIGITS)


def unproved_words(found: Unproved) -> str:
    return _estimate(found, found.value, with_unit=True)


def _witness(measure: Measure | Unproved) -> Witness | None:
    return singled_out(measure) if isinstance(measure, Measure) else measure.witness


def place_words(measure: Measure | Unproved) -> str:
    """Where the witness has its value."""
    if (witness := _witness(measure)) is None:
        return ""
    if MEASURES[measure.name].unit == "rad/s":  # the value is the place
        return ""
    if witness.time is not None:
        return time_words(witness, witness.time, DIGITS)
    if witness.frequency == 0 and measure.name in ("decay", "damping", "radius"):
        return "a real pole"
    return frequency_words(witness, measure.asymptotic, DIGITS)


def _nominal(measure: Measure) -> str:
    """No member is worse than the proved bound, whatever the noise of floats says."""
    if measure.nominal is None:
        return _estimate(measure, None) if measure.estimated else "not known"
    bounded = measure.hi is not None and not MEASURES[measure.name].lower_is_worse
    return _estimate(measure, min(measure.nominal, float(measure.hi or 0)) if bounded else measure.nominal)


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
            values, note = (_estimate(measure, measure.nominal), unproved_words(measure)), Status("unproved")
        worst, signal = values[1] + _direction(measure), Verbatim(_signal(measure))
        rows.append([measure.name, values[0], worst, signal, place_words(measure), number, note])
    return rows, list(members.values())


def share_rows(measures: Iterable[Measure | Unproved]) -> list[list[str]]:
    """For each measure, the intervals that matter most. With one interval there is nothing to compare."""
    rows = []
    for measure in measures:
        shares = measure.contributions
        telling = sorted((name for name in shares if abs(shares[name]) >= LEAST_SHARE), key=lambda x: -abs(shares[x]))
        words = [f"{name} {shares[name]:.0%}" for name in telling[:MOST_SHARES]]
        words += [f"others {round(100 * sum(shares[name] for name in telling[MOST_SHARES:]))}%"] * bool(
            telling[MOST_SHARES:]
        )
        rows += [[measure.name, ", ".join(words)]] * (len(shares) > 1)
    return rows
