"""A circuit's output at its operating point in floats, and the vertex at which it is worst.

One solution of the circuit and one of its adjoint give the slope by every part at once, as
checker/problem/members/operating_point.py explains. All parts then go to their worse ends, until none would move.
"""

from itertools import product

import numpy as np

from ...checker.algebra.expressions import leaves
from ...checker.problem.family import Family
from ...checker.problem.members.operating_point import OperatingPoint
from ...checker.problem.systems.equations import Channel, derived
from ...model.budget import Budget
from ..floats import Array
from ..formulas import in_floats

MOST_MOVES = 12  # from one start: two or three are usual, and moves of many parts at once can go round in a circle
RANDOM_STARTS = 8  # a supply or a common mode of either sign makes a few separate maxima


def _solution(matrix: Array) -> Array:
    """NaN for a member that has no operating point."""
    try:
        return np.append(np.linalg.solve(matrix[:-1, :-1], -matrix[:-1, -1]), 1)
    except np.linalg.LinAlgError:
        return np.full(len(matrix), np.nan)


class FloatOperatingPoint:
    def __init__(self, point: OperatingPoint) -> None:
        self.pieces, self.size = point.pieces, point.size + 1
        self.columns, self.rows = np.zeros((2, len(self.pieces), self.size))
        for k, (column, row, _) in enumerate(self.pieces):
            self.columns[k, list(column)], self.rows[k, list(row)] = list(column.values()), list(row.values())
        stamps = [
            (i * self.size + j, k, a * b)
            for k, (column, row, _) in enumerate(self.pieces)
            for (i, a), (j, b) in product(column.items(), row.items())
        ]
        self.entries, self.owners, self.signs = np.array(stamps).T

    def _values(self, members: Array) -> Array:
        """By member and piece."""
        found, variables = np.empty((len(members), len(self.pieces))), list(members.T)
        for k, piece in enumerate(self.pieces):
            found[:, k] = in_floats(piece.value, variables, {})
        return found

    def _matrix(self, values: Array) -> Array:
        return np.bincount(self.entries, self.signs * values[self.owners], self.size**2).reshape(self.size, -1)

    def outputs(self, members: Array) -> Array:
        return np.array([matrix[-1] @ _solution(matrix) for matrix in map(self._matrix, self._values(members))])

    def _changes(self, member: Array, lo: Array, hi: Array) -> tuple[float, Array]:
        """The output, and the change that each variable would make from end to end, by the slopes here."""
        own = np.eye(len(member), dtype=bool)
        values = self._values(np.vstack([member, np.where(own, hi, member), np.where(own, lo, member)]))
        matrix, (upper, lower) = self._matrix(values[0]), np.split(values[1:], 2)
        direct, adjoint = _solution(matrix), _solution(matrix.T)
        return float(matrix[-1] @ direct), (upper - lower) @ ((self.columns @ adjoint) * (self.rows @ direct))

    def worst_vertex(self, side: int, start: Array, lo: Array, hi: Array, budget: Budget, widely: bool) -> Array:
        """From a member, and with `widely` from some random vertices too. A variable with no effect stays."""
        upper = np.random.default_rng(0).random((RANDOM_STARTS * widely, len(start))) < 0.5
        moving = np.isin(np.arange(len(start)), list(leaves(piece.value for piece in self.pieces)))
        met: dict[bytes, tuple[float, Array]] = {}
        for member in (start, *np.where(moving, np.where(upper, hi, lo), start)):
            for _ in range(MOST_MOVES):
                if member.tobytes() in met or (met and not budget.left):
                    break
                output, changes = self._changes(member, lo, hi)
                met[member.tobytes()] = np.nan_to_num(side * output, nan=-np.inf), member
                member = np.where(changes == 0, member, np.where(side * changes > 0, hi, lo))
        return max(met.values(), key=lambda pair: pair[0])[1]


def in_floats_at_rest(family: Family, channel: Channel) -> FloatOperatingPoint:
    key = FloatOperatingPoint, channel
    return derived(family.loop_parts, key, lambda: FloatOperatingPoint(OperatingPoint(family, channel)))
