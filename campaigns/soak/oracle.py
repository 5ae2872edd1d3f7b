"""Judges what an answer claims: that every member meets some demands, or that some member fails one."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from .algebra import Number, mp, precise
from .conditions import failing, rank_lost_between, some_member_fails
from .demands import RANKS, Demand
from .faults import Unconfirmed, Wrong
from .measures import Gauge
from .members import Member
from .reading import Arithmetic, Floats, Point, Problem, box_of, conditions_of, without
from .search import Search, Shares

TIE = mp.mpf("1e-20")  # a rounded value so near its bound, relatively, agrees with either verdict


class Family(Search):
    """A problem's members, in floats and exactly."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(box_of(problem))
        self.problem = problem
        self._gauges: dict[Shares, Gauge] = {}

    def rough(self, point: Point) -> Gauge:
        return Gauge(Member(self.problem, {label: float(x) for label, x in point.items()}, Floats()))

    def estimate(self, demand: Demand, shares: Shares) -> float:
        if shares not in self._gauges:
            self._gauges[shares] = self.rough(self.point(shares))
        with suppress(ArithmeticError, np.linalg.LinAlgError):
            return float(self._gauges[shares].value(demand))
        return math.nan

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


class Defined(NamedTuple):
    """The claim that every member of a matrix family is defined, or that one is not. The vertices must show which."""

    problem: Problem
    wholly: bool

    def judge(self) -> bool:
        family = family_of(self.problem)
        members = [family.exact(family.point(shares)) for shares in product((0, 1), repeat=len(family.box))]
        conditions = [each for row in self.problem["A"] for entry in row for each in conditions_of(entry)]
        try:
            found = [(kind, [member.entry(text, "") for member in members]) for kind, text in conditions]
            is_defined = all(
                min(values) > 0 or (kind == "sqrt" and min(values) == 0) or (kind == "/" and max(values) < 0)
                for kind, values in found
            )
        except ArithmeticError:
            is_defined = False
        if is_defined != self.wholly:
            raise Wrong(f"it is {is_defined} that every member of {family.box} is defined")
        return False


Claim = Holds | Fails | Defined
