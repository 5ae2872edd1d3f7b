"""A vertex at which a determinant, or a characteristic coefficient, is great: a tabu search in floats.

Where a function has degree 1 in a variable, flipping that variable from t to -t changes it by exactly -2 t times its
derivative. By Jacobi's formula all the derivatives come from one adjugate.
"""

from collections.abc import Callable

import numpy as np

from ..floats import Array, Sampler

FLIPS_PER_VARIABLE = 4  # on dense matrices of 8 to 12 states, more seldom find a better vertex
MOST_FLIPS = 600
TABU_SHARE = 0.1  # of the variables: for so many flips, one is not flipped back
OfMatrix = Callable[[Array], tuple[float, Array]]  # a value, and its derivative by each entry


def coefficient(k: int, side: int, matrix: Array) -> tuple[float, Array]:
    """side times that of s^(n - k), by Faddeev and LeVerrier's recursion."""
    adjugate = unit = side * np.eye(len(matrix))
    for j in range(1, k):
        product = matrix @ adjugate
        adjugate = product - unit * (side * product.trace() / j)
    return -(matrix * adjugate.T).sum() / k, -adjugate.T


def best_vertex(sampler: Sampler, function: OfMatrix, start: Array, flips: int = MOST_FLIPS) -> Array:
    """The best that is met from a vertex of any box about the centre. Variables that start at 0 stay there."""
    point, count = start.copy(), int(np.count_nonzero(start))
    best, found, free_from = -np.inf, start, np.where(start == 0, np.inf, 0)
    for step in range(min(flips, FLIPS_PER_VARIABLE * count)):
        value, by_entry = function(sampler(point[None])[0])
        if value > best:
            best, found = value, point.copy()
        if (allowed := free_from <= step).any():
            flip = np.where(allowed, -point * sampler.gradient(point, by_entry), -np.inf).argmax()
            point[flip], free_from[flip] = -point[flip], step + 2 + TABU_SHARE * count
    return found
