"""The search for a member that fails one claim about a loop, from floats to evidence."""

import math
from collections.abc import Hashable
from contextlib import suppress

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import rounded
from ..checker import Invalid
from ..checker.algebra.caching import cached_property
from ..checker.algebra.numbers import ZERO, Point
from ..checker.problem.family import Family
from ..checker.problem.margins import Bandwidth, Crossover, Demand, JointDiskMargin, Spot, SteadyValue
from ..checker.problem.members.member import Member
from ..checker.problem.requirements import Requirements
from ..checker.problem.steps.envelopes import Envelope, RiseTime
from ..checker.problem.steps.requirements import StepBound
from ..checker.rules.failures import FailingMember
from ..checker.rules.frequency.margins import Violation
from ..model.budget import Budget
from ..search.cube import Cube
from ..search.floats import TINY, Array, floats, proposing
from ..search.frequency.margins import matrices_at
from ..search.frequency.mu import stretched_most
from ..search.frequency.responses import Responses
from ..search.measures import Reached
from ..search.points import roundings
from ..search.scores import Scores, members
from ..search.systems.loops import FloatLoop
from .witnesses import NEAR

PLAINLY = 0.01  # a score at which the search stops: such a member survives rounding
PROMISING = 0.05  # a member that meets a claim by more than this share is no start for a climb
RISEN = (1e-4, 1e-7, 1e-2)  # how far past its time at 10 % a rise is timed from
PAST = (1e-2, 1e-4, 1e-7)  # how far past a margin's crossing the loop is tested for instability


class Seeker:
    """`loose` is the requirements as witnesses see them."""

    def __init__(self, loose: Requirements, claim: str, source: FloatLoop | None = None) -> None:
        self.loose, self.claim, self.family = loose, claim, loose.family
        self.scores = Scores(loose, claim, source)
        self.highest = -math.inf  # of the scores at which climbs have ended
        self.served: dict[Hashable, object] = {}  # the provers that it serves, which go on when they are asked again

    def __getstate__(self) -> dict[str, object]:
        """A worker has no use for the trees."""
        return self.__dict__ | {"served": {}}

    @cached_property
    def cube(self) -> Cube:
        return Cube(self.family, self.scores.frequency)

    def failure(self, budget: Budget, start: Array | None = None) -> FailingMember | Violation | None:
        """Search the whole box, or climb from the member with some values."""
        found = []
        with proposing():
            if start is None:
                found = self.cube.worst(self.scores, budget, enough=PLAINLY)
            else:
                found = [self.cube.climb(self.scores, self.cube.point(start), budget, enough=PLAINLY)]
        for score, point in found:
            self.highest = max(self.highest, score)
            if score > -NEAR and (failure := self.confirm(self.family, self.cube.values(point), budget)):
                return failure
        return None

    def failure_near(self, values: Array, budget: Budget) -> FailingMember | Violation | None:
        """Evidence at or near some members, such as those of cells that a proof cannot clear. It climbs from the
        worst of them only if that nearly fails, and is worse than the end of every earlier climb."""
        with proposing():
            scores = self.scores(values)
            if scores.max() > min(max(self.highest, -PROMISING), -NEAR):
                return self.failure(budget, values[scores.argmax()])
        return None

    def confirm(self, family: Family, values: Array, budget: Budget) -> FailingMember | Violation | None:
        """Evidence near some values, in the family or in one that is grown from it."""
        lo, hi = floats(family.inner).reshape(-1, 2).T
        loose = self.loose if family is self.family else Requirements(family, False, self.loose.given)
        for point in roundings(family, np.nan_to_num((2 * values - lo - hi) / (hi - lo + TINY))):
            budget.tick()
            with suppress(Invalid), proposing():
                if failure := self.at_member(loose, point, budget):
                    return failure
        return None

    def at_member(self, loose: Requirements, point: Point, budget: Budget) -> FailingMember | Violation | None:
        family, reached, claim = loose.family, None, self.claim
        if claim not in loose.regions:
            score, k, reached = self.scores.of(members(self.scores.source, floats([point]))[0])
            if score < -NEAR:
                return None
        if reached is None:
            region = loose.regions.get(claim, loose.regions["stability"])
            return FailingMember(point) if Member(family, point, budget).located(region) is False else None
        for spot in self._spots(loose, k, reached, point):
            if (violation := Violation(point, claim, k, *spot)).holds(loose, budget):
                return violation
        return None

    def _spots(self, loose: Requirements, k: int, reached: Reached, point: Point) -> list[Spot]:
        demand = loose.demands[self.claim][k] if self.claim in loose.demands else None
        if isinstance(demand, SteadyValue):
            return [Spot(ZERO)]
        if isinstance(demand, Bandwidth) and demand.kind == "max_bandwidth":
            return [Spot(demand.bound)]
        if isinstance(demand, Bandwidth | Crossover):
            return _about_crossing(demand, reached.at) if math.isfinite(reached.at) else []
        places = _places(loose, self.claim, k, reached)
        if not isinstance(demand, JointDiskMargin):
            return list(map(Spot, places))
        responses = Responses(self.scores.source.batch(floats([point])), demand.channel)
        matrices = matrices_at(responses, np.zeros(1, int), floats([places]))[0] if places else []
        vectors = [[(rounded(z.real, 8), rounded(z.imag, 8)) for z in stretched_most(matrix)] for matrix in matrices]
        return [Spot(place, None, vector) for place, vector in zip(places, vectors, strict=True)]


def _about_crossing(demand: Demand, frequency: float) -> list[Spot]:
    """Two frequencies of the band either side of a crossover, or one past a bandwidth."""
    found, (lo, hi) = [], demand.band
    for gap in PAST:
        ends = (rounded(frequency * (1 + side * gap), 2 - round(math.log10(gap))) for side in (-1, 1))
        below, above = (max(x if hi is None else min(x, hi), lo) for x in ends)
        found.append(Spot(below, above) if isinstance(demand, Crossover) else Spot(above))
    return found


def _times(bound: StepBound, k: int, time: float, discrete: bool) -> list[fmpq]:
    """A rise is timed from just after the response reaches 10 %."""
    demand, time = bound.demands[k] if bound.demands else None, time if math.isfinite(time) else 0
    if isinstance(demand, RiseTime) and not discrete:
        return list(dict.fromkeys(rounded(time * (1 + gap), 1 - round(math.log10(gap)), 1) for gap in RISEN))
    start, end = (demand.start, demand.end) if isinstance(demand, Envelope) else (ZERO, None)
    near = (max(rounded(time, digits), start) for digits in (4, 8, 15))
    return list(dict.fromkeys(x if end is None else min(x, end) for x in near))


def _places(loose: Requirements, claim: str, k: int, reached: Reached) -> list[fmpq]:
    """Short numbers at which a demand may be violated."""
    if claim in loose.steps:
        return _times(loose.steps[claim], k, reached.at, loose.family.discrete)
    demand = loose.demands[claim][k]
    if not math.isfinite(reached.at):
        return []
    if demand.kind in ("gain_margin", "phase_margin", "delay_margin"):
        down = demand.kind == "gain_margin" and reached.at < 1
        limit = 1 / demand.bound if down else demand.bound
        past = [rounded(reached.at * (1 - gap if down else 1 + gap), 2 - round(math.log10(gap))) for gap in PAST]
        return [*(x for x in past if x != 0 and (x > limit if down else x < limit)), limit]
    lo, hi = demand.band
    near = [rounded(reached.at, digits, -1) for digits in (4, 8, 15)]
    return list(dict.fromkeys([*(max(x if hi is None else min(x, hi), lo) for x in near), lo]))
