"""loops.md, "Parts": what relates the signals that an element reads to those that it gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from ..arithmetic.matrices import beside, diagonal, each
from ..circuits.kinds import Piece, Vector
from ..outcomes import require
from .expressions import NOUGHT, UNIT, Node, S, minus, product_of, rational, sum_of, tree_sum

Trees = list[list[Node]]


def zeros(rows: int, columns: int) -> Trees:
    return [[NOUGHT] * columns for _ in range(rows)]


def identity(n: int) -> Trees:
    return diagonal(UNIT, NOUGHT, n)


def times(factor: Node, matrix: Trees) -> Trees:
    return each(lambda entry: product_of(factor, entry), matrix)


def has_shape(matrix: Trees, rows: int, columns: int) -> bool:
    return len(matrix) == rows and all(len(row) == columns for row in matrix)


def entries_of(matrices: Sequence[Trees]) -> list[Node]:
    return [entry for matrix in matrices for row in matrix for entry in row]


def unit(place: int) -> Vector:
    return frozenset([(place, 1)])


class Part(Protocol):
    @property
    def network(self) -> Network: ...


@dataclass(frozen=True)
class Network:
    """A part as its pieces. After the unknowns, the rows are what it gives and the columns what it reads."""

    unknowns: int
    inputs: int
    outputs: int
    pieces: Sequence[Piece]

    @staticmethod
    def of(t: Trees, u: Trees, v: Trees, w: Trees) -> Network:
        """t·unknowns = u·inputs, and outputs = v·unknowns + w·inputs."""
        rows = [*beside(t, each(minus, u)), *each(minus, beside(v, w))]
        pieces = [
            Piece(unit(i), unit(j), x) for i, row in enumerate(rows) for j, x in enumerate(row) if x is not NOUGHT
        ]
        return Network(len(t), len(w[0]), len(w), pieces)

    @property
    def network(self) -> Network:
        return self

    def changed(self, change: Callable[[Node], Node]) -> Network:
        pieces = [Piece(x.u, x.v, value) for x in self.pieces if (value := change(x.value)) is not NOUGHT]
        return Network(self.unknowns, self.inputs, self.outputs, pieces)


@dataclass(frozen=True)
class StateSpace:
    a: Trees
    b: Trees
    c: Trees
    d: Trees
    beta: Node | None = None  # if it is discretized

    def __post_init__(self) -> None:
        n, m, p = self.order, self.inputs, self.outputs
        fit = has_shape(self.a, n, n) and has_shape(self.b, n, m) and has_shape(self.c, p, n)
        require(fit and has_shape(self.d, p, m), "the shapes of a state space do not fit")

    @staticmethod
    def static(gain: Trees) -> StateSpace:
        return StateSpace([], [], zeros(len(gain), 0), gain)

    @property
    def order(self) -> int:
        return len(self.a)

    @property
    def inputs(self) -> int:
        return len(self.d[0])

    @property
    def outputs(self) -> int:
        return len(self.d)

    @cached_property
    def network(self) -> Network:
        letter, beta = (S, UNIT) if self.beta is None else (sum_of(S, rational(-1)), self.beta)
        left = tree_sum(diagonal(letter, NOUGHT, self.order), times(minus(beta), self.a))
        return Network.of(left, times(beta, self.b), self.c, self.d)

    def state_space(self) -> StateSpace | None:
        return self if self.beta is None else None

    def discretized(self, beta: Node) -> StateSpace:
        return StateSpace(self.a, self.b, self.c, self.d, beta if self.order else None)
