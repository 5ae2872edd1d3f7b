"""steps.md, "Requirements" and "Demands"."""

import math
from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.reals import ZERO, Real
from ..outcomes import require
from ..problem.constants import Constants
from ..problem.family import Family
from ..problem.systems.equations import Response
from ..shapes import Json, items, only_keys

STEPS = ("overshoot", "settling_time", "steady_state_error", "rise_time", "peak_step", "step")
RISE_FROM, RISE_TO = Fraction(1, 10), Fraction(9, 10)
MOST_ENVELOPES = 200


@dataclass(frozen=True)
class Envelope:
    """A missing limit or end is None."""

    response: Response
    above: Fraction | None
    below: Fraction | None
    start: Fraction = ZERO
    end: Fraction | None = None
    relative: bool = False

    def holds(self, least: Fraction, greatest: Fraction) -> bool:
        return (self.above is None or self.above <= least) and (self.below is None or greatest <= self.below)

    def excludes(self, value: Real) -> bool:
        return (self.above is not None and value < self.above) or (self.below is not None and value > self.below)


@dataclass(frozen=True)
class RiseTime:
    response: Response
    level: Fraction
    relative: bool = True


StepDemand = Envelope | RiseTime


@dataclass(frozen=True)
class StepRequirement:
    """`steady_state_error` has no demand, and `step` no level or start."""

    demands: list[StepDemand]
    level: Fraction = ZERO
    start: Fraction = ZERO


class _Reading:
    def __init__(self, family: Family, constants: Constants, strict: bool) -> None:
        self._system, self._constants, self._strict = family.the_loop, constants, strict

    def low(self, constant: Json) -> Fraction:
        """For a number that asks more when it is lower."""
        return self._constants.read(constant)[0 if self._strict else 1]

    def high(self, constant: Json) -> Fraction:
        return self._constants.read(constant)[1 if self._strict else 0]

    def first_time(self, constant: Json) -> Fraction:
        time = self.low(constant)
        require(time >= 0, "a time is negative")
        return Fraction(math.ceil(time / self._system.period)) if self._system.discrete else time

    def last_time(self, time: Fraction) -> Fraction:
        require(time >= 0, "a time is negative")
        return Fraction(math.floor(time / self._system.period)) if self._system.discrete else time

    def response(self, table: dict[str, Json]) -> Response:
        response = self._system.response(table)
        require(len(response.inputs) == len(response.outputs) == 1, "a step response needs one input and one output")
        return response

    def envelope(self, value: Json) -> Envelope:
        table = only_keys(value, ("above", "below", "during", "input", "output"))
        above = self.high(table["above"]) if "above" in table else None
        below = self.low(table["below"]) if "below" in table else None
        require(above is not None or below is not None, "an envelope has no limit")
        require(above is None or below is None or above < below, "the limits of an envelope are out of order")
        first, last = items(table.get("during", ["0", "inf"]), 2)
        start, end = self.first_time(first), None if last == "inf" else self.last_time(self.high(last))
        require(end is None or start <= end, "an envelope ends before it starts")
        return Envelope(self.response(table), above, below, start, end)


def read_step(claim: str, value: Json, family: Family, constants: Constants, strict: bool) -> StepRequirement:
    system, reading = family.the_loop, _Reading(family, constants, strict)
    require(not system.blocks, f"{claim} cannot be required with unmodelled dynamics")
    if system.has_delay and not system.sampled:
        family.needs_format_3("a step requirement with a delay")
    if claim == "step":
        require(1 <= len(items(value)) <= MOST_ENVELOPES, "step needs 1 to 200 envelopes")
        return StepRequirement([reading.envelope(table) for table in value])
    response = reading.response({})
    if claim == "settling_time":
        given = only_keys(value, ("time", "percent")) if isinstance(value, dict) else {"time": value}
        start, level = reading.first_time(given.get("time")), reading.low(given.get("percent", 2)) / 100
        require(level > 0, "the percent of a settling_time is not positive")
        return StepRequirement([Envelope(response, 1 - level, 1 + level, start, relative=True)], level, start)
    stated = reading.low(value)
    if claim == "rise_time":
        level = reading.last_time(stated)
        return StepRequirement([RiseTime(response, level)], level)
    if claim == "peak_step":
        require(stated > 0, "peak_step is not positive")
        return StepRequirement([Envelope(response, -stated, stated)], stated)
    require(stated >= 0, f"{claim} is negative")
    level = stated / 100
    return StepRequirement([Envelope(response, None, 1 + level, relative=True)] if claim == "overshoot" else [], level)
