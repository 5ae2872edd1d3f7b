"""Minimising with no derivatives, by Hansen's covariance matrix adaptation (CMA-ES) with its usual constants.

It learns the shape of a narrow valley, and so follows the ridges along which a worst case changes. Each generation is
one batch, and the draws are seeded.
"""

from collections.abc import Callable

import numpy as np

from ..floats import Array
from ..points import Scored
from ..scores import UNSTABLE

SETTLED = 1e-4  # of the first steps: the search has converged
PATIENCE = 6  # generations without progress, and as many more for each variable
PROGRESS = 2e-3  # of the best value's size, or of 1 %


def evolve(values: Callable[[Array], Array], start: Array, steps: Array, enough: float, generations: int) -> Scored:
    """The least value met and its point. The search ends at `enough`."""
    n, random = len(start), np.random.default_rng(0)
    count = 4 + int(3 * np.log(n)) + 2
    weights = np.log(count / 2 + 0.5) - np.log(np.arange(1, count // 2 + 1))
    weights /= weights.sum()
    mass = 1 / (weights**2).sum()
    for_shape, for_size = (4 + mass / n) / (n + 4 + 2 * mass / n), (mass + 2) / (n + mass + 5)
    by_path = 2 / ((n + 1.3) ** 2 + mass)
    by_ranks = min(1 - by_path, 2 * (mass - 2 + 1 / mass) / ((n + 2) ** 2 + mass))
    damping = 1 + for_size + 2 * max(0, np.sqrt((mass - 1) / (n + 1)) - 1)
    mean, size, shape, shape_path, size_path = start, 1.0, np.eye(n), np.zeros(n), np.zeros(n)
    best, idle = (float(values(start[None])[0]), start), 0
    for _ in range(generations):
        spread, axes = np.linalg.eigh(shape)
        if best[0] <= enough or idle > PATIENCE * (n + 1) or size * np.sqrt(spread.max()) < SETTLED:
            break
        draws = random.normal(size=(count, n))
        moves = draws * np.sqrt(spread.clip(0)) @ axes.T
        found = values(mean + size * steps * moves)
        kept = np.argsort(found, kind="stable")[: len(weights)]
        idle = 0 if found.min() < best[0] - PROGRESS * (abs(best[0]) % UNSTABLE + 0.01) else idle + 1
        if found.min() < best[0]:
            best = float(found.min()), mean + size * steps * moves[kept[0]]
        mean = mean + size * steps * (weights @ moves[kept])
        size_path = (1 - for_size) * size_path + np.sqrt(for_size * (2 - for_size) * mass) * axes @ (
            weights @ draws[kept]
        )
        shape_path = (1 - for_shape) * shape_path + np.sqrt(for_shape * (2 - for_shape) * mass) * weights @ moves[kept]
        shape = (1 - by_path - by_ranks) * shape + by_path * np.outer(shape_path, shape_path)
        shape += by_ranks * (moves[kept].T * weights) @ moves[kept]
        size *= np.exp(for_size / damping * (np.linalg.norm(size_path) / np.sqrt(n - 0.5 + 0.15 / n) - 1))
    return best
