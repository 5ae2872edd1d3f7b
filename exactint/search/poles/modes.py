"""The search for a member with a real mode that no input reaches.

By Hautus's test, s is such a mode exactly when the least singular value of [A - sI, B] is 0. With its vectors w
and v, that value changes by w' dM v, so L-BFGS can drive its square to 0 in s and the variables together.
"""

from collections.abc import Iterator

import numpy as np

from ...model.budget import Budget
from ..floats import TINY, Array, Sampler

MOST_MODES = 12  # tried from each start
DESCENT = {"maxfun": 150, "ftol": 1e-18, "gtol": 1e-12}  # to the last digits, as w is rounded from the result
GAIN = 1e6  # on the square, which is otherwise too flat for the first step
LOST = 1e-7  # of the greatest entry: a singular value whose square is at the rounding error


def weak_modes(pair: Sampler, budget: Budget) -> Iterator[tuple[Array, Array]]:
    """Points of the cube, each with a row w that nearly annihilates [A - sI, B] for a real s."""
    from scipy.optimize import minimize

    (n, width), size = pair.shape, len(pair.middle)
    shift, scale = np.eye(n, width), abs(pair(np.zeros((1, size)))).max() + TINY

    def least(z: Array) -> tuple[Array, float, Array]:
        left, values, right = np.linalg.svd(pair(z[None, :-1])[0] / scale - z[-1] * shift, full_matrices=False)
        return left[:, -1], values[-1], right[-1]

    def objective(z: Array) -> tuple[float, Array]:
        budget.tick()
        w, value, v = least(z)
        gradient = np.append(pair.gradient(z[:-1], np.outer(w, v)) / scale, -w @ v[:n])
        return value**2 * GAIN, 2 * GAIN * value * gradient

    bounds = [*[(-1, 1)] * size, (None, None)]
    for start in [np.zeros(size), *np.random.default_rng(0).uniform(-1, 1, (3, size))[1:]]:
        for mode in np.unique(np.linalg.eigvals(pair(start[None])[0, :, :n]).real)[:MOST_MODES]:
            z = minimize(objective, np.append(start, mode / scale), jac=True, bounds=bounds, options=DESCENT).x
            w, value, _ = least(z)
            if value < LOST:
                yield z[:-1], w
