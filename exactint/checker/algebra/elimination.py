"""Gaussian elimination on a sparse matrix of rationals or balls. It must run inside `precise`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, Self, TypeVar

from ..limits import Clock, need
from .numbers import ONE, ZERO, Real, is_exactly_zero, is_nonzero


class Vector(Protocol):
    """A number, or a row of them for several right sides at once."""

    def __sub__(self, other: Self, /) -> Any: ...
    def __mul__(self, other: Any, /) -> Any: ...


Side = TypeVar("Side", bound=Vector)


def solved(matrix: Sequence[Mapping[int, Real]], right: Sequence[Side], clock: Clock) -> tuple[Real, list[Side]]:
    """The determinant and the solution. Each pivot is in a shortest row and its shortest column, which fills least."""
    rows = {i: {j: x for j, x in row.items() if not is_exactly_zero(x)} for i, row in enumerate(matrix)}
    sides, columns = list(right), defaultdict[int, set[int]](set)
    for i, row in rows.items():
        for j in row:
            columns[j].add(i)
    determinant: Real = ONE
    unknowns, pivots = list(range(len(rows))), []
    while rows:
        clock.tick()
        i = min(rows, key=lambda i: len(rows[i]))
        candidates = [j for j, x in rows[i].items() if is_nonzero(x)]
        need(candidates, "the equations are not shown to have a solution")
        j = min(candidates, key=lambda j: len(columns[j]))
        sign = (-1) ** (list(rows).index(i) + unknowns.index(j))  # of the cofactor, among what is left
        row = rows.pop(i)
        unknowns.remove(j)
        for k in row:
            columns[k].remove(i)
        pivot = row.pop(j)
        determinant *= sign * pivot
        row, sides[i] = {k: x / pivot for k, x in row.items()}, sides[i] * (1 / pivot)
        for other in columns.pop(j):
            factor = rows[other].pop(j)
            sides[other] = sides[other] - sides[i] * factor
            for k, x in row.items():
                rows[other][k] = rows[other].get(k, ZERO) - factor * x
                columns[k].add(other)
        pivots.append((j, row, sides[i]))
    solution: dict[int, Side] = {}
    for j, row, side in reversed(pivots):
        solution[j] = less(side, row, solution)
    return determinant, [solution[j] for j in range(len(solution))]


def less(side: Side, row: Mapping[int, Real | int], solution: Mapping[int, Side] | Sequence[Side]) -> Side:
    """The side, less the product of a row and a solution."""
    for k, x in row.items():
        side = side - solution[k] * x
    return side
