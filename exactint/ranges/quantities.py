"""The ends of the coefficients' ranges, for a family of any kind."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache, partial

from flint import arb

from ..checker import Exhausted
from ..checker.algebra.numbers import Span
from ..checker.enclosures.taylor_models import Cell, Jet
from ..checker.problem.cells.coefficients import coefficient_jets
from ..checker.problem.family import Family
from ..checker.rules.signs.cells import ByCells
from ..model.budget import Budget
from ..model.nominal import midpoint
from .cells import MOST_CELLS, extreme_by_cells
from .coefficients import bound_ends
from .ends import End, Goals


def coefficient_ends(
    family: Family,
    wanted: Goals,
    budget: Budget,
    effort: float = math.inf,
    progress: Callable[[list[End]], None] | None = None,
) -> list[End]:
    """As `bound_ends`, which serves a rational family. Any other is bounded by cells."""
    if family.rational:
        return bound_ends(family, wanted, budget, effort, progress)

    @lru_cache(MOST_CELLS)
    def jets(box: tuple[Span, ...], order: int) -> Sequence[Jet[arb]]:
        return coefficient_jets(family, Cell(family, list(box), order, budget))

    def coefficient(k: int, cell: Cell) -> Jet[arb]:
        return jets(tuple(cell.box), cell.order)[k]

    ends = []
    for done, (k, side, goal) in enumerate(wanted):
        budget.report(f"ranges: {done} of {len(wanted)} ends")
        end = End(k, side, goal, list(family.box), midpoint(family))
        with suppress(Exhausted):
            share = budget.share(min(1, 3 / (len(wanted) - done)))
            found = extreme_by_cells(family, partial(coefficient, k), family.active, side, share, goal)
            end.point = found.point
            if found.bound is not None and isinstance(found.proof, ByCells):
                end.offer(found.bound, found.proof)
        ends.append(end)
    return ends
