"""The member that stands for a family."""

from flint import fmpq

from ..arithmetic.numbers import shortest
from ..checker.problem.family import Family

ROOM = 10**20  # times the rounding of an irrational end: enough to hold a short decimal, and still far below a width


def midpoint(family: Family) -> list[fmpq]:
    """The nominal member: by default the centre of the box, or a short decimal beside it where that is irrational."""
    if family.box == family.inner and not family.constants and not family.limits:
        return [(lo + hi) / 2 for lo, hi in family.box]
    point = []
    for i, (outer, (lo, hi)) in enumerate(zip(family.box, family.inner, strict=True)):
        if i in family.limits and lo < hi:  # the box may have grown unevenly
            stated = family.ends[i]
            centre = family.nominal.get(i, (stated[0][1] + stated[1][0]) / 2)
            if (outer == (lo, hi) or i in family.nominal) and lo <= centre <= hi:
                point.append(centre)
                continue
        slack = max(lo - outer[0], outer[1] - hi, fmpq(0)) * ROOM
        point.append(shortest(max(lo, (lo + hi) / 2 - slack), min(hi, (lo + hi) / 2 + slack)) if lo < hi else lo)
    return point
