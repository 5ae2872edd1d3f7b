"""The pieces of a loop's pencil in floats, for the search of search/scalings/weights.py."""

from collections.abc import Sequence

import numpy as np
from flint import acb_mat

from ...arithmetic.numbers import approximate
from ...checker.algebra.caching import cached_property
from ...checker.problem.frequency.lft import Piece
from ..floats import Array
from .weights import NEGLIGIBLE, Pieces


class LoopPieces(Pieces):
    """M = V' (sE - N)^-1 U. The pieces of one group share x, and one that is not real has g = 0."""

    def __init__(self, N: acb_mat, pieces: Sequence[Piece], states: Sequence[int]) -> None:
        self.pieces, self.count, n = pieces, len(pieces), N.nrows()
        self.A = np.array(list(map(complex, N.entries()))).reshape(n, n)
        self.U, self.V = np.zeros((n, self.count), complex), np.zeros((n, self.count))
        for k, piece in enumerate(pieces):
            self.U[list(piece.u), k] = list(map(complex, piece.u.values()))
            self.V[list(piece.v), k] = list(map(approximate, piece.v.values()))
        self.moves = np.isin(np.arange(n), states)
        self.groups, self.real = np.array([x.group for x in pieces], int), np.array([x.real for x in pieces], bool)

    @cached_property
    def resonant(self) -> Array:
        from scipy import linalg

        poles = linalg.eigvals(self.A, np.diag(self.moves * 1.0))
        return np.asarray(poles[np.isfinite(poles)])

    def responses(self, top: Array, bottom: Array) -> Array:
        rows = np.where(self.moves, bottom[:, None], 1)[..., None]
        pencil = top[:, None, None] * np.diag(self.moves) - rows * self.A
        try:
            return np.asarray(np.linalg.solve(pencil, rows * self.U))
        except np.linalg.LinAlgError:
            return np.asarray(np.linalg.solve(pencil + NEGLIGIBLE * np.eye(len(self.A)), rows * self.U))

    def tied(self, change: Array) -> Array:
        means = np.bincount(self.groups, change[: self.count]) / np.bincount(self.groups)
        return np.concatenate([means[self.groups], change[self.count :] * self.real])

    def group_pairs(self, weights: Array) -> Array:
        return np.asarray(self.pairs(weights)[np.unique(self.groups, return_index=True)[1]])
