"""The papers' interval calculations, which treat every entry as independent of the others."""

from functools import cache

from flint import fmpq

from ..arithmetic.interval import Interval
from ..arithmetic.matrix import IntervalMatrix
from ..checker.algebra.expressions import Node, Rows, Variable
from ..checker.algebra.numbers import Span
from ..checker.algebra.polynomials import Ratio
from ..checker.problem.cells.expansion import Expansion
from ..checker.problem.family import Family
from ..model.budget import Budget
from .extremes import Function


def ratio_range(ratio: Ratio, budget: Budget, effort: float = 300) -> Span:
    function = Function(ratio)
    return function.extreme(-1, budget, effort).bound, function.extreme(1, budget, effort).bound


def interval_hull(family: Family, rows: Rows, budget: Budget) -> IntervalMatrix:
    """The range of each entry."""

    def span(node: Node) -> Span:
        if isinstance(node, fmpq):
            return node, node
        if isinstance(node, Variable):
            return family.box[node.index]
        return ratio_range(Expansion(family, family.box, budget).ratio(node), budget)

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
