"""From points that floats propose to a member that certainly has a pole outside a region."""

from contextlib import suppress

import numpy as np
from flint import fmpq_mat

from ..checker import Invalid
from ..checker.algebra.numbers import Point
from ..checker.problem.family import Family
from ..checker.problem.members.member import Member
from ..checker.problem.regions import Region
from ..checker.rules.design.duals import Contradiction, LimitRow, SideRow
from ..checker.rules.design.fixed_modes import FixedMode
from ..checker.rules.domain import NotDefined, OutsideDomain
from ..checker.rules.failures import FailingMember, Failure
from ..checker.rules.frequency.margins import Violation
from ..checker.rules.ranks.minors import RankLoss, RankLostAt
from ..model.budget import Budget
from ..search.floats import Array, proposing
from ..search.points import roundings
from ..search.poles.failures import Hunt

NEAR = 1e-6  # a float score above -NEAR may be an exact failure
MOST_CONFIRMED = 6  # distinct points, each of which costs several exact polynomials
QUICK_ORDER = 50  # up to here a characteristic polynomial takes under a second
SECONDS_PER_BIT, SECONDS_IN_BALLS = 5e-11, 1e-8  # times order^4, as measured at 100 to 200 states
SAME_POINT = 1e-9  # closer points round to the same members


def located(family: Family, point: Point, region: Region, budget: Budget) -> bool | None:
    """Whether a member's poles are inside, if FLINT, which cannot be stopped, is likely to tell in time."""
    member = Member(family, point, budget)
    order = 0 if family.order <= QUICK_ORDER or family.is_polynomial else max(map(len, family.blocks))
    if order > QUICK_ORDER and member.known_factors is None:
        if isinstance(matrix := member.matrix(member.family.spectral), fmpq_mat):
            bits = max(entry.bit_length() for entry in matrix.numer_denom()[0].entries()) + family.order.bit_length()
            budget.afford(order**4 * bits * SECONDS_PER_BIT)
        else:
            budget.afford(order**4 * SECONDS_IN_BALLS)
    return member.located(region)


def confirm(family: Family, region: Region, point: Array, budget: Budget) -> FailingMember | None:
    """A failing member near a point of the cube."""
    for member in roundings(family, np.nan_to_num(point)):
        with suppress(Invalid):
            if located(family, member, region, budget) is False:
                return FailingMember(member)
        budget.tick()
    return None


def failing_member(hunt: Hunt, budget: Budget, start: Array | None = None) -> FailingMember | None:
    """Search the whole box, or climb from one start."""
    found = []
    with proposing():
        found = hunt.worst(1, budget) if start is None else [hunt.climb(start, 1, budget)]
    tried: list[Array] = []
    for score, point in found:
        fresh = not any(np.allclose(point, other, atol=SAME_POINT) for other in tried)
        if score > -NEAR and len(tried) < MOST_CONFIRMED and fresh:
            tried.append(point)
            if failure := confirm(hunt.poles.family, hunt.region, point, budget):
                return failure
    return None


def members_of(evidence: Failure | NotDefined | FixedMode | RankLoss) -> list[Point]:
    """The distinct members that a refutation rests on, or the two ends of its segment."""
    if isinstance(evidence, FailingMember | Violation | FixedMode | RankLostAt):
        return [evidence.member]
    if isinstance(evidence, OutsideDomain):
        return [evidence.point]
    if isinstance(evidence, Contradiction):
        named = (tuple(row.member) for _, row in evidence.dual if not isinstance(row, LimitRow | SideRow))
        return list(dict.fromkeys(named))
    return list(evidence.between)
