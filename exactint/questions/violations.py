"""Where and by how much a member of a loop fails. The figures are estimates in floats; the failure is exact."""

import math
from collections.abc import Callable
from typing import Any

from flint import fmpq

from ..arithmetic.numbers import approximate, brief, fraction, readable, rounded
from ..checker.algebra.grammar import constant
from ..checker.algebra.numbers import Point
from ..checker.problem.family import Family
from ..checker.problem.margins import Bandwidth, Crossover, Demand, Magnitude, SteadyValue
from ..checker.problem.measures import MEASURES
from ..checker.problem.requirements import Requirements
from ..checker.problem.wording import (
    instants,
    is_by_signal,
    listed,
    names_signals,
    path_of,
    signal_words,
    step_subject,
    unit_of,
)
from ..checker.rules.frequency.margins import Violation
from ..model.figures import estimate_words, frequency_words, required_frequency, required_quantity, time_words
from ..model.plant import Model, family_of
from ..model.witnesses import Witness, member_of, model_of_witness
from ..search.floats import proposing
from ..search.scores import step_misses
from .places import float_member, is_asymptotic, short, signal_of

DIGITS, EXACT_DIGITS = 5, 12  # in a sentence: of an estimate, and of the short exact time of a failure
CROSSINGS = ("gain_margin", "phase_margin", "delay_margin")  # their evidence is a change that makes a member unstable
AGREEING = 1e-3  # an estimated margin may pass the bound that it fails by this share


def worst_pole(family: Family, point: Point) -> complex | None:
    """The pole that decays most slowly, as that of a continuous system."""
    with proposing():
        rates = float_member(family, point).rates
        return complex(rates[rates.real.argmax()])
    return None


def violation_words(witness: Witness, failure: Violation) -> tuple[str, dict[str, object]]:
    """Each sentence has one figure of the member, beside the required one."""
    family, claim = member_of(witness).family, failure.claim
    loose, member = Requirements(family, proving=False), float_member(family, failure.member)
    value = math.nan
    if claim in loose.steps:
        bound = loose.steps[claim]
        if claim in ("rise_time", "peak_step", "step"):
            with proposing():
                value = member.among(step_misses(member.batch, bound)[failure.demand][1]).value
            found: dict[str, object] = {"value": short(abs(value) if claim == "peak_step" else value)}
            return _envelope_words(witness, failure, value), found | (
                {"entry": failure.demand + 1} if claim == "step" else {}
            )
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
    if demand.kind in CROSSINGS:
        figures["unstable_at"] = fraction(failure.at)
    if (signal := signal_of(demand)) and (names_signals(family) or family.inputs > 1):
        figures["signal"] = signal
    if demand.kind == "gain_margin":
        figures["direction"] = "down" if failure.at < 1 else "up"
    where = frequency_words(witness, is_asymptotic(member, demand, witness.frequency), DIGITS)
    words = _WORDS.get(type(demand), _margin_words)
    return words(model_of_witness(witness), failure, demand, value, f" at {where}" if where else ""), figures


def _size(value: float, required: object) -> str:
    """In the unit in which it was required."""
    if str(required).endswith(" dB") and value > 0:
        return f"{brief(20 * math.log10(value), 0, DIGITS)} dB"
    return brief(value, 0, DIGITS)


def _given(family: Family, claim: str, demand: Demand) -> Any:
    """The bound as it was typed, which a table has by signal."""
    given = family.problem["require"][claim]
    if is_by_signal(claim, given):
        return next(bound for name, bound in given.items() if demand.channel.varied in family.loop_parts.groups[name])
    return given


def _mask_words(model: Model, failure: Violation, demand: Demand, value: float, where: str) -> str:
    """For a peak too, which is a mask on all frequencies."""
    family, claim = family_of(model), failure.claim
    if claim == "magnitude":
        mask = family.problem["require"][claim][demand.entry]
    else:
        mask = {"below": _given(family, claim, demand)} | ({"of": of} if (of := MEASURES[claim].mask_of) else {})
    subject = demand.channel.name if "of" in mask else f"response {path_of(family, mask)}"
    name, required = f"|{'weight * ' * ('weight' in mask)}{subject}|", _required(mask[demand.kind])
    if math.isnan(value):
        return f"{name} is not {demand.kind} {required}{where}"
    verb = "rises" if demand.kind == "below" else "falls"
    reach = "without bound" if math.isinf(value) else f"to about {_size(value, required)}"
    return f"{name} {verb} {reach}{where}, and must stay {demand.kind} {required}"


def _agrees(value: float, demand: Demand, claim: str) -> bool:
    """Whether an estimate confirms that a bound is missed."""
    limit = approximate(demand.bound)
    return (value - limit) * (1 if MEASURES[claim].lower_is_worse else -1) <= abs(limit) * AGREEING


def _margin_name(family: Family, failure: Violation, demand: Demand) -> str:
    name = demand.kind.replace("_", " ")
    if demand.channel.response:  # all the signals are varied at once
        return name + f" at {listed(demand.channel.response.inputs)}" * names_signals(family)
    if demand.kind == "gain_margin" and failure.at < 1:
        name = f"downward {name}"
    elif demand.kind == "gain_margin" and (failure.claim == "gain_margin_up" or names_signals(family)):
        name = f"upward {name}"
    return name + signal_words(family, demand.channel.varied)


def _margin_words(model: Model, failure: Violation, demand: Demand, value: float, where: str) -> str:
    """Where floats do not confirm the failure, the figure is the exact one of the evidence."""
    family, claim = family_of(model), failure.claim
    given, name = _given(family, claim, demand), _margin_name(family, failure, demand)
    with_unit, unit = required_quantity(model, claim, given), f" {MEASURES[claim].unit}".rstrip()
    required = with_unit or _required(given)
    if _agrees(value, demand, claim):
        size = estimate_words(model, value, unit.strip(), DIGITS) if with_unit else _size(value, required) + unit
        return f"its {name} is about {size}{where}, and must be above {required}"
    return f"its {name} is not above {with_unit or required + unit}"


def _frequency_bound(model: Model, demand: Demand) -> str:
    given = _given(family_of(model), demand.kind, demand)
    return f"{'above' if MEASURES[demand.kind].lower_is_worse else 'below'} {required_frequency(model, given)}"


def _crossover_words(model: Model, failure: Violation, demand: Demand, value: float, where: str) -> str:
    name, bound = f"its loop{signal_words(family_of(model), demand.channel.varied)}", _frequency_bound(model, demand)
    found = value if 0 < value < math.inf and _agrees(value, demand, demand.kind) else approximate(failure.at)
    return f"{name} has a crossover at about {estimate_words(model, found, 'rad/s', DIGITS)}, which must be {bound}"


def _bandwidth_words(model: Model, failure: Violation, demand: Demand, value: float, where: str) -> str:
    path, bound = path_of(family_of(model), {}), _frequency_bound(model, demand)
    if value == 0 or math.isinf(value):
        cause = "is 0 at rest" if value == 0 else "does not fall by 3 dB"
        return f"its response {path} {cause}, so it has no bandwidth, and must have one {bound}"
    if not _agrees(value, demand, demand.kind):
        return f"its bandwidth {path} is not {bound}"
    return f"its bandwidth {path} is about {estimate_words(model, value, 'rad/s', DIGITS)}, and must be {bound}"


def _steady_words(model: Model, failure: Violation, demand: Demand, value: float, where: str) -> str:
    family, claim = family_of(model), failure.claim
    given, steady = _given(family, claim, demand), family.loop_parts.steady
    name = f"its {steady.outputs[0]} at the operating point" if steady else f"its DC gain {path_of(family, {})}"
    side = "at least" if claim == "min_dc" else "at most"
    bound = f"{side} {required_quantity(model, claim, given) or _required(given)}"
    if not _agrees(value, demand, claim):
        return f"{name} is not {bound}"
    return f"{name} is about {estimate_words(model, value, unit_of(family, claim), DIGITS)}, and must be {bound}"


_WORDS: dict[type[Demand], Callable[[Model, Violation, Demand, float, str], str]] = {
    Magnitude: _mask_words,
    Crossover: _crossover_words,
    Bandwidth: _bandwidth_words,
    SteadyValue: _steady_words,
}


def _required(given: object) -> str:
    """As it was typed, if that is in decibels."""
    return str(given) if str(given).endswith(" dB") else readable(constant(given)[0])


def _envelope_words(witness: Witness, failure: Violation, value: float) -> str:
    family, claim = member_of(witness).family, failure.claim
    given, samples = family.problem["require"][claim], instants(family)
    if witness.time is None:
        return "its step response ends at 0, so it has no rise time"
    when, about = time_words(witness, witness.time, EXACT_DIGITS), f"about {value:z.{DIGITS}g}"
    if claim == "rise_time":
        model, unit = model_of_witness(witness), unit_of(family, claim)
        allowed = required_quantity(model, claim, given) or _required(given)
        taken = estimate_words(None, value, unit, DIGITS)
        return f"its rise time{samples} is about {taken}, from {when}, and may be at most {allowed}"
    if claim == "peak_step":
        return f"its step response reaches {about} at {when}, and its size may be at most {_required(given)}"
    entry = given[failure.demand]
    limits = {key: approximate(constant(entry[key])[0]) for key in ("above", "below") if key in entry}
    side = max(limits, key=lambda key: (value - limits[key]) * (1 if key == "below" else -1))
    verb, most = ("rises", "most") if side == "below" else ("falls", "least")
    verb = verb if "during" not in entry else "comes"
    return (
        f"its {step_subject(family, entry)} {verb} to {about} at {when}, and must be at {most} {_required(entry[side])}"
    )


def _step_words(witness: Witness, claim: str, value: float, percent: fmpq) -> str:
    family, allowed = member_of(witness).family, f"{readable(percent)} %"
    if claim == "steady_state_error":
        return f"its steady-state error is about {value:.{DIGITS}g} %, and may be at most {allowed}"
    if witness.time is None:
        return f"its step response ends at 0, so it has no {claim.replace('_', ' ')}"
    when, samples = f"at {time_words(witness, witness.time, EXACT_DIGITS)}", instants(family)
    if claim == "overshoot":
        return f"its overshoot{samples} is about {value:.{DIGITS}g} %, {when}, and may be at most {allowed}"
    settled = time_words(witness, value, DIGITS) if math.isfinite(value) else f"t = {value}"
    return (
        f"its step response is still more than {allowed} from its final value {when}, "
        f"and settles{samples} only at about {settled}"
    )
