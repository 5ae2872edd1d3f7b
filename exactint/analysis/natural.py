"""The papers' interval calculations, which treat every entry as independent of the others."""

from functools import cache
from itertools import combinations
from typing import Any

from ..arithmetic.interval import Interval
from ..arithmetic.matrix import IntervalMatrix
from ..checker.expansion import Expansion
from ..checker.family import Family, Rows
from ..checker.numbers import Span
from ..checker.polynomials import Ratio
from ..errors import UndecidedError
from ..model.budget import Budget, spending
from ..ranges.extremes import Function
from .bounds import det


def ratio_range(ratio: Ratio, budget: Budget, effort: float = 300) -> Span:
    function = Function(ratio)
    return function.extreme(-1, budget, effort).bound, function.extreme(1, budget, effort).bound


def interval_hull(family: Family, rows: Rows, budget: Budget) -> IntervalMatrix:
    """The range of each entry."""

    def span(node: Any) -> Span:
        if isinstance(node, tuple):
            return ratio_range(Expansion(family, family.box, budget).ratio(node), budget)
        return family.box[node] if isinstance(node, int) else (node, node)

    return IntervalMatrix._of([Interval(*span(node)) for node in row] for row in rows)


def natural_controllability(A: IntervalMatrix, B: IntervalMatrix) -> IntervalMatrix:
    """[Y] = ([B], [A][B], [A]([A][B]), ...) in interval arithmetic."""
    blocks = [B]
    while len(blocks) < A.shape[0]:
        blocks.append(A @ blocks[-1])
    return IntervalMatrix._of([entry for block in blocks for entry in block[i]] for i in range(A.shape[0]))


def natural_determinant(matrix: IntervalMatrix) -> Interval:
    """The interval extension of the cofactor expansion along first rows."""
    n = matrix.shape[0]

    @cache
    def minor(columns: tuple[int, ...]) -> Interval:
        terms = (matrix[n - len(columns), j] * minor(columns[:k] + columns[k + 1 :]) for k, j in enumerate(columns))
        return sum((-term if k % 2 else term for k, term in enumerate(terms)), Interval(int(not columns)))

    return minor(tuple(range(n)))


def interval_rank(matrix: Any, *, time_limit: float | Budget = 60) -> int:
    """Smagina and Brewer's rank: the order of the largest minor whose range does not hold 0.

    Every member has at least this rank. It may be less than the least rank, as no single minor need serve.
    """
    rows = IntervalMatrix(matrix).rows
    with spending(time_limit) as budget:
        for order in range(min(len(rows), len(rows[0])), 0, -1):
            for chosen in combinations(rows, order):
                for columns in combinations(range(len(rows[0])), order):
                    found = det([[row[j] for j in columns] for row in chosen], time_limit=budget)
                    if found.lo > 0 or found.hi < 0:
                        return order
                    if (
                        not found.exact
                        and not (found.inner and found.inner[0] <= 0 <= found.inner[1])
                        and not budget.left
                    ):
                        raise UndecidedError("a minor could not be bounded; allow more time")
    return 0
