"""Controllability or observability on a cell, by a block-triangular minor of [A - sI, B].

Theorem. A pair is controllable if that matrix has full row rank at each eigenvalue of A (Hautus). So it has if n of its
columns are block triangular, and no diagonal block is singular there. A block's determinant is a polynomial in s. If it
is free of s, it is enough that it is never 0. Otherwise it shares a root with det(A - sI) only where their resultant
is 0. A chain that is driven at one end has a small block for each link.
"""

from collections.abc import Sequence
from functools import reduce

from flint import fmpq

from ...algebra.caching import cached_property
from ...algebra.expressions import Rows, Variable, is_zero
from ...algebra.numbers import ONE, Box, index
from ...algebra.polynomials import Poly, cleared, times
from ...limits import Clock, Exhausted, need
from ...problem.cells.expansion import Expansion
from ...problem.family import Family
from ...problem.systems.determinants import determinant_programs, places_in_order
from ...problem.systems.parts import Piece
from ...records import Listed
from ..poles.resultants import resultant_work
from ..signs.zeros import Nonzero
from .hautus import hautus_pair

MOST_WORK = 5 * 10**9  # up to some tens of seconds of FLINT's resultant, which cannot be stopped
Block = tuple[Sequence[int], Sequence[int]]  # its rows and its columns


def rows_of(pair: Rows, column: int) -> list[int]:
    """Where a column of [A - sI, B] is not 0, as it is written."""
    return [i for i, row in enumerate(pair) if i == column or not is_zero(row[column])]


def diagonal_blocks(pair: Rows, groups: Sequence[Sequence[int]]) -> list[Block]:
    """Each group of columns, with those of its rows that no earlier group has."""
    blocks, reached = list[Block](), set[int]()
    for columns in groups:
        rows = {i for j in columns for i in rows_of(pair, index(j, len(pair[0])))} - reached
        need(len(rows) == len(columns) > 0, "a block is not square")
        blocks.append((sorted(rows), columns))
        reached |= rows
    need(len(reached) == len(pair), "a state is not reached")
    return blocks


class Pencil:
    """[A - sI, B] on a cell. The first spare variable is s."""

    def __init__(self, raw: Expansion, kind: str) -> None:
        self.raw, self.pair = raw, hautus_pair(raw.family, kind)

    def _row(self, i: int, columns: Sequence[int]) -> list[Poly]:
        entries = self.raw.matrix([[self.pair[i][j] for j in columns]])[0]
        return cleared([x + self.raw.spare[0] * -ONE if j == i else x for j, x in zip(columns, entries, strict=True)])[
            0
        ]

    def _total(self, products: list[tuple[fmpq, list[Poly]]]) -> Poly:
        self.raw.clock.tick()
        return sum((reduce(times, factors, self.raw.one * number.p) for number, factors in products), self.raw.one * 0)

    def minor(self, rows: Sequence[int], columns: Sequence[int]) -> Poly:
        """With each row cleared of its denominators. It is short work for a chain, in any order of its states."""
        matrix = [self._row(i, columns) for i in rows]
        entries = [(i, j, x) for i, row in enumerate(matrix) for j, x in enumerate(row) if not x.is_zero()]
        pieces = [Piece({i: 1}, {j: 1}, Variable(k)) for k, (i, j, _) in enumerate(entries)]
        values: dict[object, Poly] = {piece.value: x for piece, (_, _, x) in zip(pieces, entries, strict=True)}
        (program,) = determinant_programs(pieces, [], places_in_order(pieces, len(rows)))
        return program.run(values.__getitem__, self._total)

    @cached_property
    def characteristic(self) -> Poly:
        return self.minor(range(len(self.pair)), range(len(self.pair)))

    def guardian(self, block: Block) -> Poly:
        """A polynomial in the variables, which is 0 wherever the block is singular at an eigenvalue."""
        minor, s = self.minor(*block), len(self.raw.free)
        if (degree := int(minor.degrees()[s])) <= 0:
            return minor
        if resultant_work(self.characteristic, degree + 1) > MOST_WORK:
            raise Exhausted("a resultant is too large")
        return minor.resultant(self.characteristic, s)


class Staircase(Listed):
    rule = "staircase"
    blocks: Sequence[tuple[Sequence[int], Nonzero]]  # the columns of each, and the proof for its guardian

    def check(self, family: Family, kind: str, box: Box, clock: Clock) -> None:
        pencil = Pencil(Expansion(family, box, clock, centred=False), kind)
        blocks = diagonal_blocks(pencil.pair, [columns for columns, _ in self.blocks])
        for block, (_, proof) in zip(blocks, self.blocks, strict=True):
            proof.check(pencil.raw, pencil.guardian(block))
