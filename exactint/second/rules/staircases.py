"""rules-ranks.md, `staircase`: Hautus's test, by a block-triangular part of P = [F − sI, G]."""

from collections.abc import Sequence
from functools import cached_property

from ..arithmetic.algebra import Poly, Quotient, cleared, coefficients_in, degree, determinant, resultant
from ..circuits.kinds import Piece, order_of_places
from ..outcomes import require
from ..problem.expressions import NOUGHT
from ..problem.parts import Trees, unit
from ..problem.quotients import raw
from ..shapes import Box, Json, index, items
from .signs import check_nonzero


class _Pencil:
    """P on one cell, from the rows of [F, G]. s is the spare axis of the raw ring."""

    def __init__(self, rows: Trees, box: Box) -> None:
        self._rows, self._raw = rows, raw(box)
        self._axis = len(self._raw.free)

    def reached(self, column: int) -> set[int]:
        return {i for i, row in enumerate(self._rows) if i == column or row[column] is not NOUGHT}

    def _entry(self, i: int, j: int) -> Quotient:
        entry, ring = self._raw.of(self._rows[i][j]), self._raw.ring
        return entry + Quotient(-ring.gens[self._axis], ring.one) if i == j else entry

    def _cleared_determinant(self, rows: Sequence[int], columns: Sequence[int]) -> Poly:
        return determinant([cleared([self._entry(i, j) for j in columns])[0] for i in rows])

    def _in_s(self, p: Poly) -> list[Poly]:
        return coefficients_in(p, self._axis, degree(p, self._axis))

    @cached_property
    def _characteristic(self) -> Poly:
        """p. The states are taken along their links, which keeps the minors few."""
        n = len(self._rows)
        links = [Piece(unit(i), unit(j), self._rows[i][j]) for j in range(n) for i in self.reached(j)]
        states = order_of_places(links, n)[1:]
        return self._cleared_determinant(states, states)

    def guardian(self, rows: Sequence[int], columns: Sequence[int]) -> Poly:
        f = self._cleared_determinant(rows, columns)
        return resultant(self._in_s(f), self._in_s(self._characteristic)) if degree(f, self._axis) else f


def check_staircase(blocks: Json, rows: Trees, box: Box) -> None:
    pencil, taken = _Pencil(rows, box), set[int]()
    for block in items(blocks):
        listed, proof = items(block, 2)
        columns = [index(j, len(rows[0])) for j in items(listed)]
        own = {i for j in columns for i in pencil.reached(j)} - taken
        require(own and len(own) == len(columns), "a block of a staircase is empty, or not square")
        check_nonzero(proof, pencil.guardian(sorted(own), columns), box)
        taken |= own
    require(len(taken) == len(rows), "a staircase leaves out some rows")
