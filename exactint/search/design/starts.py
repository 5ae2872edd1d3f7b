"""Gains for the midpoint plant, from which the search starts."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import linalg

from ...arithmetic.numbers import approximate
from ...checker.problem.regions import Discs, Wedge
from ...model.budget import Budget
from ..floats import Array, proposing
from .objective import Objective


def _regulators(objective: Objective) -> Iterator[Array]:
    """Shifted LQR gains, from little control effort to much, in the given and in balanced states."""
    (A, B, _), regions = objective.nominal, objective.wanted.regions.values()
    n, m = B.shape
    decay = max((-approximate(r.apex) for r in regions if isinstance(r, Wedge)), default=0)
    radius = min(
        (
            approximate(max(abs(x) + abs(y) + r for x, y, r in each.discs))
            for each in regions
            if isinstance(each, Discs)
        ),
        default=1,
    )
    for states, push, weight in product((np.ones(n), objective.states), (0, 0.15, 0.6), (1e-4, 1e-2, 1, 1e2)):
        a, b = A * states / states[:, None], B / states[:, None]
        with proposing():
            if objective.family.discrete:
                a, b = (x / (radius * (1 - push / 2)) for x in (a, b))
                P = linalg.solve_discrete_are(a, b, weight * np.eye(n), np.eye(m))
                gain = np.linalg.solve(np.eye(m) + b.T @ P @ b, b.T @ P @ a)
            else:
                shifted = a + (decay + push * (decay or objective.speed)) * np.eye(n)
                gain = b.T @ linalg.solve_continuous_are(shifted, b, weight * np.eye(n), np.eye(m))
            yield -gain / states


def starting_gains(objective: Objective, given: list[Array], budget: Budget) -> list[Array]:
    """Those that already serve the members come first, smallest first; then the rest, nearest first."""
    random, C = np.random.default_rng(0), objective.nominal[2]
    found, ranked = [*given, np.zeros(objective.free.shape)], []
    for gain in _regulators(objective):
        budget.tick()
        found.append(gain @ np.linalg.pinv(C))
    if C.shape[0] < C.shape[1] or not objective.free.all():
        found += [objective.unit * size * random.normal(size=objective.free.shape) for size in (0.3, 1, 3, 10) * 6]
    for gain in found:
        budget.tick()
        with proposing():
            gain = np.clip(gain * objective.free, -objective.limit, objective.limit)
            if np.isfinite(worst := objective.worst(gain)):
                ranked.append((max(worst, -0.01), np.linalg.norm(gain), gain))
    distinct: list[Array] = []
    for _, size, gain in sorted(ranked, key=lambda entry: entry[:2]):
        if all(np.linalg.norm(gain - other) > 0.2 * size for other in distinct[:24]) or (
            size == 0 and all(o.any() for o in distinct)
        ):
            distinct.append(gain)
    return distinct
