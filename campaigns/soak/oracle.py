"""Judges what an answer claims: that every member meets some demands, or that some member fails one."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import product
from random import Random
from typing import NamedTuple

import numpy as np

from .algebra import Number, mp, precise
from .conditions import failing, rank_lost_between, some_member_fails
from .demands import RANKS, Demand
from .faults import Unconfirmed, Wrong
from .measures import Gauge
from .members import Member
from .reading import Arithmetic, Floats, Point, Problem, box_of, without

Shares = tuple[float, ...]  # a member's place in each interval, from 0 to 1

TIE = mp.mpf("1e-20")  # a rounded value so near its bound, relatively, agrees with either verdict
MOST_VERTICES, INSIDE = 16, 6  # members from which the search starts
STEPS = (1 / 4, 1 / 16)  # of an interval, by which it then climbs
MOST_MOVES = 4  # at each step
FINE_STEPS = 5  # more, each a quarter of the last, where the worst member is not a vertex


class Family:
    """A problem's members, and the search for the worst of them."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.box = problem, box_of(problem)
        self.centre: Shares = (0.5,) * len(self.box)
        self._gauges: dict[Shares, Gauge] = {}
        self._worst: dict[Demand, Shares] = {}
        self._scores: dict[tuple[Demand, Shares], float] = {}

    def point(self, shares: Shares) -> Point:
        spans = zip(self.box.items(), shares, strict=True)
        return {label: lo + (hi - lo) * Fraction(share) for (label, (lo, hi)), share in spans}

    def rough(self, point: Point) -> Gauge:
        return Gauge(Member(self.problem, {label: float(x) for label, x in point.items()}, Floats()))

    def estimate(self, demand: Demand, shares: Shares) -> float:
        if shares not in self._gauges:
            self._gauges[shares] = self.rough(self.point(shares))
        with suppress(ArithmeticError, np.linalg.LinAlgError):
            return float(self._gauges[shares].value(demand))
        return math.nan

    def score(self, demand: Demand, shares: Shares) -> float:
        """Greater for a worse member."""
        key = demand._replace(bound=0), shares
        if key not in self._scores:
            value = demand.worse * self.estimate(demand, shares)
            if demand.name in RANKS:  # a determinant is to keep the sign that it has at the centre
                value *= math.copysign(1, self.estimate(demand, self.centre))
            self._scores[key] = -math.inf if math.isnan(value) else value
        return self._scores[key]

    def worst(self, demand: Demand) -> Shares:
        key = demand._replace(bound=0)
        if key not in self._worst:
            self._worst[key] = self._search(demand)
        return self._worst[key]

    def _search(self, demand: Demand) -> Shares:
        rng, size = Random(0), len(self.box)
        if 2**size <= MOST_VERTICES:
            starts = list(product((0.0, 1.0), repeat=size))
        else:
            starts = [tuple(rng.choices((0.0, 1.0), k=size)) for _ in range(MOST_VERTICES)]
        starts += [self.centre, *(tuple(rng.randrange(65) / 64 for _ in range(size)) for _ in range(INSIDE))]
        best = max(starts, key=lambda shares: self.score(demand, shares))
        for step in (1, *STEPS):
            best = self._climb(demand, best, step)
        for k in range(1, FINE_STEPS + 1) if any(0 < x < 1 for x in best) else ():
            best = self._climb(demand, best, STEPS[-1] / 4**k)
        return best

    def _climb(self, demand: Demand, best: Shares, step: float) -> Shares:
        for _ in range(MOST_MOVES):
            start = best
            for i, move in product(range(len(best)), (-step, step)):
                if step < STEPS[-1] and best[i] in (0, 1):
                    continue
                moved = (*best[:i], min(max(best[i] + move, 0.0), 1.0), *best[i + 1 :])
                best = max(best, moved, key=lambda shares: self.score(demand, shares))
            if best == start:
                break
        return best

    def exact(self, point: Point) -> Member:
        return Member(self.problem, point, Arithmetic())

    def value(self, demand: Demand, point: Point, hints: Sequence[Fraction] = ()) -> Number:
        return Gauge(self.exact(point), self.rough(point), hints).value(demand)

    def fails(self, demand: Demand, point: Point, hints: Sequence[Fraction] = ()) -> bool | None:
        """Whether a member is shown to fail. None for a tie."""
        member = self.exact(point)
        answer = None if member.sampled else failing(member, demand)
        if answer is not None and not member.numbers.rounded:
            return answer
        value, bound = Gauge(member, self.rough(point), hints).value(demand), precise(demand.bound)
        if abs(value - bound) <= TIE * (1 + abs(bound)):
            return None
        return demand.name not in RANKS and demand.worse * (value - bound) > 0

    def changes_sign(self, demand: Demand, ends: Sequence[Point]) -> bool:
        """Whether a determinant, or the leading coefficient, passes through 0 between two members."""
        members = map(self.exact, ends)
        first, second = (m.minors(demand.name) if demand.name in RANKS else m.polynomial[-1:] for m in members)
        return len(first) == 1 and first[0] * second[0] < 0

    def failure(self, demands: Sequence[Demand], ties: bool) -> str | None:
        """A member that the search shows to fail, in words."""
        for demand in demands:
            point = self.point(self.worst(demand))
            found = self.fails(demand, point)
            crossed = demand.name in RANKS and self.changes_sign(demand, [point, self.point(self.centre)])
            if found or crossed or (ties and found is None):
                return f"{demand} fails at { {label: str(x) for label, x in point.items()} }"
        return None

    def holds(self, point: Point) -> bool:
        """Whether it is a member. Any all-pass is one, whether or not the search would go so far."""
        spans = self.box.items()
        return all(0 < point[x] < 1 if x.endswith(".phase") else lo <= point[x] <= hi for x, (lo, hi) in spans)


@lru_cache(maxsize=16)
def _family(text: str) -> Family:
    return Family(json.loads(text))


def family_of(problem: Problem) -> Family:
    return _family(json.dumps(without(problem, "require", "design")))


class Holds(NamedTuple):
    """The claim that every member meets every demand."""

    problem: Problem
    demands: list[Demand]

    def judge(self) -> bool:
        """Raises Wrong, or returns whether Z3 decided it."""
        family = family_of(self.problem)
        solved = some_member_fails(self.problem, family.box, self.demands)
        if solved:
            raise Wrong(f"Z3 finds a member that fails one of {self.demands}")
        try:
            failure = family.failure(self.demands, ties=False)
        except ArithmeticError as error:
            failure = f"a member is not defined: {error!r}"
        if failure:
            raise Wrong(failure)
        return solved is not None


class Fails(NamedTuple):
    """The claim that some member fails a demand: the one given, one between two that are given, or any."""

    problem: Problem
    demands: list[Demand]
    members: Sequence[Point] = ()
    hints: Sequence[Fraction] = ()  # the frequency or the time of the failure

    def judge(self) -> bool:
        """Raises Wrong or Unconfirmed, or returns whether Z3 decided it."""
        family = family_of(self.problem)
        fixed = {label: lo for label, (lo, hi) in family.box.items() if lo == hi}
        if self.demands[0].name == "regular":  # its witness names only the intervals of A
            fixed |= {label: lo for label, (lo, _) in family.box.items() if label.startswith(("B[", "C[", "K["))}
        members = [{label: (member | fixed)[label] for label in family.box} for member in self.members]
        if not all(map(family.holds, members)):
            raise Wrong(f"the witness {members} is no member")
        confirmed = self._confirmed(family, members)
        solved = some_member_fails(self.problem, family.box, self.demands)
        if solved is False:
            raise Wrong(f"Z3 proves {self.demands}")
        if members and not confirmed:
            raise Wrong(f"the witness {members} meets {self.demands}")
        if not (confirmed or solved):
            raise Unconfirmed(f"no member is found that fails {self.demands}")
        return solved is not None

    def _confirmed(self, family: Family, members: list[Point]) -> bool:
        first = self.demands[0]
        if len(members) == 1:
            return any(family.fails(demand, members[0], self.hints) is not False for demand in self.demands)
        if members:
            return family.changes_sign(first, members) or bool(rank_lost_between(self.problem, members, first))
        return family.failure(self.demands, ties=True) is not None


Claim = Holds | Fails
