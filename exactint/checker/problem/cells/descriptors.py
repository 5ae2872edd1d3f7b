"""sI - A as a smaller matrix T that is polynomial in s and the parameters, so that what its entries share is kept.

Each row is cleared of its denominators, some states are eliminated by pivots that are constant, and some columns are
multiplied by s. Each step multiplies the determinant by a polynomial, so sI - A is regular wherever T is.
"""

from collections.abc import Sequence
from itertools import product

from flint import fmpq

from ...algebra.numbers import index
from ...algebra.polynomials import Ratio, at_centre, cleared
from ...limits import need
from .expansion import Expansion

Pivots = Sequence[tuple[int, int]]  # a row and a column of sI - A
Monomial = tuple[int, ...]  # the power of each of the cell's axes


def _reduced_rows(cell: Expansion, pivots: Pivots) -> list[list[Ratio]]:
    """Each row's own denominator is taken to be 1 at the centre. Those of the result are constant."""
    s, rows = cell.spare[0].top, {}
    for i, row in enumerate(cell.matrix(cell.family.spectral)):
        tops, bottom = cleared(row)
        scale = cell.one * at_centre(bottom)
        rows[i] = {j: Ratio(bottom * s - top if i == j else -top, scale) for j, top in enumerate(tops)}
    for i, j in pivots:
        cell.clock.tick()
        others = rows.pop(i)
        pivot = others.pop(j)
        need(pivot.top.is_constant(), "a pivot is not constant")
        multiples = {k: entry * pivot**-1 * fmpq(-1) for k, entry in others.items() if not entry.top.is_zero()}
        for remaining in rows.values():
            if not (lead := remaining.pop(j)).top.is_zero():
                for k, multiple in multiples.items():
                    remaining[k] += lead * multiple
    return [list(row.values()) for row in rows.values()]


class DescriptorForm:
    """`terms` has T's coefficients by power of s, highest first; then by row and column; then by monomial."""

    def __init__(self, cell: Expansion, pivots: Pivots, raised: Sequence[int]) -> None:
        need(not cell.family.is_polynomial, "a descriptor form needs a matrix")
        rows, self.axes, self.clock = _reduced_rows(cell, pivots), len(cell.free), cell.clock
        for row, j in product(rows, raised):
            row[index(j, len(row))] *= cell.spare[0]
        self.size, self.degree = len(rows), max(int(entry.top.degrees()[self.axes]) for row in rows for entry in row)
        places = list(product(range(self.size), repeat=2))
        self.terms = [{place: dict[Monomial, fmpq]() for place in places} for _ in range(self.degree + 1)]
        for i, j in places:
            for (*powers, power_of_s), c in rows[i][j].top.terms():
                self.terms[self.degree - power_of_s][i, j][tuple(map(int, powers))] = fmpq(
                    c, at_centre(rows[i][j].bottom)
                )
