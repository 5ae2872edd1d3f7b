"""Where and by how much a member of a loop fails. The figures are estimates in floats; the failure is exact."""

import math
from fractions import Fraction

from flint import fmpq

from ..arithmetic.numbers import approximate, brief, fraction, marked, readable, rounded
from ..checker.meaning.family import Family
from ..checker.meaning.measures import MEASURES
from ..checker.meaning.numbers import ONE, Point
from ..checker.meaning.requirements import Requirements, RequireTable
from ..checker.rules.failures import FailingMember
from ..checker.rules.specifications import Violation
from ..model.witnesses import Witness, member_of
from ..search.floats import floats, proposing
from ..search.loops import FloatLoop
from ..search.measures import FloatMember
from ..search.scores import members

SHOWN_DIGITS = 6


def _member(family: Family, point: Point) -> FloatMember:
    return members(FloatLoop(family), floats([point]))[0]


def _short(value: float) -> Fraction | None:
    return fraction(rounded(value, SHOWN_DIGITS)) if math.isfinite(value) else None


def worst_pole(family: Family, point: Point) -> complex | None:
    """The pole that decays most slowly, as that of a continuous system."""
    with proposing():
        rates = _member(family, point).rates
        return complex(rates[rates.real.argmax()])
    return None


def place_of(
    family: Family, failure: FailingMember | Violation, table: RequireTable | None
) -> tuple[Fraction | None, Fraction | None]:
    """The frequency and the time of a failure, of which at most one is known."""
    if isinstance(failure, FailingMember):
        pole = worst_pole(family, failure.member)
        return None if pole is None else _short(abs(pole.imag)), None
    loose = Requirements(family, False, table)
    if failure.claim in loose.steps:
        period = (family.loop_parts.period or ONE) if family.discrete else ONE
        return None, None if failure.claim == "steady_state_error" else fraction(failure.at * period)
    if failure.claim in ("magnitude", "disk_margin"):
        return fraction(failure.at), None
    with proposing():
        demand = loose.demands[failure.claim][failure.demand]
        return _short(_member(family, failure.member).reached(demand).frequency), None
    return None, None


def violation_words(witness: Witness, failure: Violation) -> tuple[str, dict[str, object]]:
    family, claim = member_of(witness).family, failure.claim
    loose, member = Requirements(family, proving=False), _member(family, failure.member)
    value = math.nan
    if claim in loose.steps:
        bound = loose.steps[claim]
        with proposing():
            settling = claim == "settling_time"
            value = (
                member.settling(approximate(bound.level)).value if settling else 100 * member.step_reached(bound).value
            )
        return _step_words(witness, claim, value, 100 * bound.level), {"value": _short(value)}
    demand = loose.demands[claim][failure.demand]
    with proposing():
        value = member.reached(demand).value
    figures: dict[str, object] = {"value": _short(value), "bound": fraction(rounded(demand.bound, 12))}
    near = "" if witness.frequency is None else f" at {brief(witness.frequency, 0, 5)} rad/s"
    about, asked = (f"{value:.5g}" if math.isfinite(value) else "without bound"), marked(demand.bound)
    if claim == "magnitude":
        name = ("weight * " if demand.channel.weight != (ONE, ONE) else "") + str(demand.channel.response)
        where = f"at {marked(witness.frequency or 0, 5)} rad/s"
        return f"|{name}| is not {demand.kind} {asked} {where}, and reaches about {about}", figures
    unit = MEASURES[claim].unit
    broken = f" at input {failure.demand + 1}" if family.loop_parts.plant.inputs > 1 else ""
    words = f"its {claim.replace('_', ' ')}{broken} is about {about} {unit}".strip() + f"{near}, not above {asked}"
    change = {
        "gain_margin": "the gain times {}",
        "phase_margin": "a phase of {} degrees",
        "delay_margin": "{} s more delay",
    }
    if claim in change:
        words += f": with {change[claim].format(readable(failure.at))} it is not stable"
    return words, figures


def _step_words(witness: Witness, claim: str, value: float, percent: fmpq) -> str:
    if claim == "steady_state_error":
        return f"its steady-state error is about {value:.5g} %, above {readable(percent)} %"
    if math.isinf(value):
        return f"its step response ends at 0, so it has no {claim.replace('_', ' ')}"
    when = f"at t = {readable(witness.time or 0)}"
    if claim == "overshoot":
        return f"its overshoot is about {value:.5g} % {when}, above {readable(percent)} %"
    return f"{when} it is not within {readable(percent)} % of its final value, and settles at about {value:.5g}"
