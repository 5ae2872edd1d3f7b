"""Whether every member of one family has its poles in one region, with the facts that the provers share."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from ...checker import Invalid
from ...checker.algebra.caching import cached_property
from ...checker.algebra.expressions import is_formula
from ...checker.algebra.numbers import Point
from ...checker.problem.family import Family
from ...checker.problem.members.member import Member
from ...checker.problem.regions import Discs, Region
from ...checker.problem.systems.closed_loop import count_of_terms
from ...checker.rules.failures import FailingMember
from ...model.budget import Budget
from ...model.nominal import midpoint
from ...ranges.coefficients import expansion_size
from ..finding import Finding
from ..witnesses import located

if TYPE_CHECKING:
    from ..falsification import Seeker


class Question:
    """One family and one region. `loose` is the region as witnesses see it."""

    def __init__(
        self, family: Family, region: Region, loose: Region, seeker: Callable[[], "Seeker"] | None = None
    ) -> None:
        """`seeker` makes the search that a family needs if it is not rational."""
        self.seeker = cache(seeker) if seeker else None
        self.family, self.region, self.loose, self.anchor = family, region, loose, midpoint(family)
        self._anchored: bool | None = None
        self.varying = [i for i in family.active if family.box[i][0] < family.box[i][1] and i not in family.constants]

    @cached_property
    def size(self) -> float:
        if self.family.factored:
            return count_of_terms(self.family.loop_parts) if self.family.rational else math.inf
        return expansion_size(self.family, self.family.box) if self.family.rational else math.inf

    def anchored(self, budget: Budget) -> bool:
        if self._anchored is None:
            self._anchored = bool(located(self.family, self.anchor, self.region, budget))
        return self._anchored

    @property
    def independent(self) -> bool:
        """Whether this is an interval polynomial, for which Kharitonov's test is also necessary."""
        family = self.family
        return family.is_polynomial and not family.factored and not any(map(is_formula, family.spectral[0]))

    @property
    def hurwitz_order(self) -> float:
        """The degree of the region's Hurwitz form. A union of discs has none."""
        if isinstance(self.region, Discs):
            return self.family.order if len(self.region.discs) == 1 else math.inf
        return self.family.order if self.region.square == 0 else 2 * self.family.order

    def witness(self, point: Point) -> Finding:
        with suppress(Invalid):
            if Member(self.family, point).located(self.loose) is False:
                return Finding(failure=FailingMember(point))
        return Finding()
