"""A part of a system, in one form whatever it was given as.

A part is a polynomial system matrix: T(s) w = U(s) u and y = V(s) w + W u. In state space, T = sI - A, and U, V and W
are B, C and D. For n(s)/d(s) they are d, 1, n and 0. Its poles are the roots of det T, so none is ever cancelled
against another part.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpq

from ...algebra.caching import cached_property
from ...algebra.expressions import (
    Node,
    Power,
    Rows,
    added,
    diagonal,
    is_zero,
    leaves,
    multiply,
    negated,
    product_of,
    side_by_side,
    sum_of,
    zeros,
)
from ...algebra.numbers import ONE, ZERO
from .transfer_functions import Transfer, X, in_powers


class StateSpace(NamedTuple):
    A: Rows
    B: Rows
    C: Rows
    D: Rows


class Piece(NamedTuple):
    """A value times a column times a row, both of which have whole numbers. A matrix is the sum of its pieces."""

    column: Mapping[int, int]
    row: Mapping[int, int]
    value: Node


@dataclass(frozen=True, eq=False)
class Part:
    T: Rows
    U: Rows
    V: Rows
    W: Rows
    order: int
    space: StateSpace | None = None  # where it was given in state space
    transfers: Sequence[Transfer] = ()  # where it was given as those: one for each input, over one denominator
    before_rule: StateSpace | None = None  # where it was given in state space, and has been discretized
    stamps: Sequence[Piece] = ()  # the pieces of [T -U; -V -W], where those four give only its shape
    is_quotient: bool = False  # whether T is diagonal, and holds denominators

    @property
    def inputs(self) -> int:
        return len((self.W or self.U)[0])

    @property
    def outputs(self) -> int:
        return len(self.W)

    @property
    def transfer(self) -> Transfer | None:
        return self.transfers[0] if len(self.transfers) == 1 else None

    @property
    def in_state_space(self) -> bool:
        """Whether its determinants have still to be found, before it is a quotient."""
        return bool(self.T) and not (self.is_quotient or self.stamps)

    @cached_property
    def pieces(self) -> Sequence[Piece]:
        """Those of [T -U; -V -W]."""
        rows = side_by_side(self.T, negated(self.U)) + negated(side_by_side(self.V, self.W))
        entries = ((i, j, entry) for i, row in enumerate(rows) for j, entry in enumerate(row))
        return self.stamps or [Piece({i: 1}, {j: 1}, entry) for i, j, entry in entries if not is_zero(entry)]

    @property
    def entries(self) -> list[Node]:
        if self.stamps:
            return [piece.value for piece in self.stamps]
        return [entry for rows in (self.T, self.U, self.V, self.W) for row in rows for entry in row]

    @property
    def proper(self) -> bool:
        return all(transfer.zeros <= self.order for transfer in self.transfers)

    @property
    def terms(self) -> tuple[int, int]:
        """About how many its numerators and its denominator have when they are multiplied out."""
        if self.transfers:
            return max(transfer.terms for transfer in self.transfers)
        rows = side_by_side(self.T, self.U) + side_by_side(self.V, self.W)
        found = min(math.prod(len(leaves(row)) + 1 for row in rows), 2 ** len(leaves(self.entries)))
        return found * (self.order + 1), found * (self.order + 1)

    @property
    def multiplied_out(self) -> "Part":
        """With its transfer functions as sums of terms, and not as products."""
        if not self.transfers:
            return self
        tops = [in_powers(transfer.top) for transfer in self.transfers]
        return replace(quotient(tops, in_powers(self.transfers[0].bottom)), order=self.order, transfers=self.transfers)

    def changed(self, change: Callable[[Node], Node]) -> "Part":
        """With each entry changed."""
        if not self.in_state_space:
            return replace(
                self, transfers=(), stamps=[piece._replace(value=change(piece.value)) for piece in self.pieces]
            )
        T, U, V, W = ([list(map(change, row)) for row in rows] for rows in (self.T, self.U, self.V, self.W))
        return Part(T, U, V, W, self.order)

    def __eq__(self, other: object) -> bool:
        """A transfer function's factors depend on how it was written, and are not compared."""
        if not isinstance(other, Part):
            return NotImplemented
        if self.transfers:
            return list(self.transfers) == list(other.transfers)
        return (self.T, self.W, self.pieces, self.space) == (other.T, other.W, other.pieces, other.space)


def from_space(space: StateSpace, top: Node = X, bottom: Node = ONE) -> Part:
    """With top / bottom in place of s."""
    scaled, n = diagonal([bottom] * len(space.A)), len(space.A)
    A, B = (rows if bottom == ONE else multiply(scaled, rows) for rows in (space.A, space.B))
    part = Part(added(diagonal([top] * n), negated(A)), B, space.C, space.D, n)
    return replace(part, space=space) if top == X else replace(part, before_rule=space)


def quotient(tops: Sequence[Node], bottom: Node, column: bool = False) -> Part:
    """A row of transfer functions over one denominator, or a column."""
    if column or len(tops) == 1:
        return Part([[bottom]], [[ONE]], [[top] for top in tops], zeros(len(tops), 1), 0, is_quotient=True)
    return Part([[bottom]], [list(tops)], [[ONE]], zeros(1, len(tops)), 0, is_quotient=True)


def from_transfers(*transfers: Transfer) -> Part:
    part = quotient([transfer.products[0] for transfer in transfers], transfers[0].products[1])
    return replace(part, order=transfers[0].order, transfers=transfers)


def static(gain: Rows) -> Part:
    return from_space(StateSpace([], [], [[] for _ in gain], gain))


def companion(transfer: Transfer) -> StateSpace:
    """A proper transfer function in state space. It divides by the denominator's leading coefficient."""
    return companion_of(transfer.top, transfer.bottom)


def companion_of(numerator: list[Node], denominator: list[Node]) -> StateSpace:
    lead, n = denominator[0], len(denominator) - 1
    over = 1 / lead if isinstance(lead, fmpq) else Power(lead, -1)
    top = [ZERO] * (n + 1 - len(numerator)) + [product_of(c, over) for c in numerator]
    last = [product_of(-ONE, c, over) for c in denominator[:0:-1]]
    A: Rows = [last if i == n - 1 else [fmpq(j == i + 1) for j in range(n)] for i in range(n)]
    C = [sum_of([c, product_of(top[0], a)]) for c, a in zip(top[:0:-1], last, strict=True)]
    return StateSpace(A, [[fmpq(i == n - 1)] for i in range(n)], [C], [[top[0]]])


@dataclass(frozen=True)
class Companion:
    """The companion form of a transfer function, which is multiplied out only when a matrix is asked for."""

    transfer: Transfer

    @cached_property
    def _space(self) -> StateSpace:
        return companion(self.transfer)

    @property
    def A(self) -> Rows:
        return self._space.A

    @property
    def B(self) -> Rows:
        return [[fmpq(i == self.transfer.order)] for i in range(1, self.transfer.order + 1)]

    @property
    def C(self) -> Rows:
        return self._space.C

    @property
    def D(self) -> Rows:
        return self._space.D if self.transfer.zeros == self.transfer.order else [[ZERO]]


Realization = StateSpace | Companion
