"""A vertex at which one characteristic coefficient is great, by a tabu search in floats.

Where a coefficient has degree 1 in a variable, flipping that variable from t to -t changes it by exactly -2 t times
its derivative. By Jacobi's formula all the derivatives come from one coefficient of the adjugate.
"""

import numpy as np

from .floats import Array, Sampler

FLIPS_PER_VARIABLE = 4  # on dense matrices of 8 to 12 states, more seldom find a better vertex
MOST_FLIPS = 600
TABU_SHARE = 0.1  # of the variables: for so many flips, one is not flipped back


def _coefficient(matrix: Array, k: int) -> tuple[float, Array]:
    """That of s^(n - k), and its derivative by each entry, by Faddeev and LeVerrier's recursion."""
    adjugate = unit = np.eye(len(matrix))
    for j in range(1, k):
        product = matrix @ adjugate
        adjugate = product - unit * (product.trace() / j)
    return -(matrix * adjugate.T).sum() / k, -adjugate.T


def best_vertex(sampler: Sampler, k: int, side: int) -> Array:
    """Signs for all the variables, at which side * (coefficient k) is the greatest that was met."""
    point = np.zeros(sampler.size)
    point = np.where(side * sampler.gradient(point, _coefficient(sampler(point[None])[0], k)[1]) > 0, 1.0, -1.0)
    best, found, free_from = -np.inf, point.copy(), np.zeros(sampler.size)
    count = int(np.count_nonzero(sampler.radius))
    for step in range(min(MOST_FLIPS, FLIPS_PER_VARIABLE * count)):
        value, by_entry = _coefficient(sampler(point[None])[0], k)
        if side * value > best:
            best, found = side * value, point.copy()
        gains = -side * point * sampler.gradient(point, by_entry)
        flip = np.where((free_from <= step) & (sampler.radius > 0), gains, -np.inf).argmax()
        point[flip], free_from[flip] = -point[flip], step + 2 + TABU_SHARE * count
    return found
