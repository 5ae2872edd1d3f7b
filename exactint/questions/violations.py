"""Where and by how much a member of a loop fails. The figures are estimates in floats; the failure is exact."""

import math

from flint import fmpq

from ..arithmetic.numbers import approximate, brief, fraction, marked, readable, rounded
from ..checker.meaning.family import Family
from ..checker.meaning.measures import MEASURES
from ..checker.meaning.numbers import ONE, Point
from ..checker.meaning.requirements import Requirements
from ..checker.rules.specifications import Violation
from ..model.witnesses import Witness, member_of
from ..search.floats import proposing
from .places import float_member, short


def worst_pole(family: Family, point: Point) -> complex | None:
    """The pole that decays most slowly, as that of a continuous system."""
    with proposing():
        rates = float_member(family, point).rates
        return complex(rates[rates.real.argmax()])
    return None


def violation_words(witness: Witness, failure: Violation) -> tuple[str, dict[str, object]]:
    family, claim = member_of(witness).family, failure.claim
    loose, member = Requirements(family, proving=False), float_member(family, failure.member)
    value = math.nan
    if claim in loose.steps:
        bound = loose.steps[claim]
        with proposing():
            settling = claim == "settling_time"
            value = (
                member.settling(approximate(bound.level)).value if settling else 100 * member.step_reached(bound).value
            )
        return _step_words(witness, claim, value, 100 * bound.level), {"value": short(value)}
    demand = loose.demands[claim][failure.demand]
    with proposing():
        value = member.reached(demand).value
    figures: dict[str, object] = {"value": short(value), "bound": fraction(rounded(demand.bound, 12))}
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
    if witness.time is None:
        return f"its step response ends at 0, so it has no {claim.replace('_', ' ')}"
    when = f"at t = {readable(witness.time)}"
    if claim == "overshoot":
        return f"its overshoot is about {value:.5g} % {when}, above {readable(percent)} %"
    return f"{when} it is not within {readable(percent)} % of its final value, and settles at about {value:.5g}"
