"""Gains for the midpoint plant, from which the search starts."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import linalg

from ..arithmetic.numbers import approximate
from ..checker.regions import Discs, Wedge
from ..model.budget import Budget
from ..model.floats import Array, excess, proposing
from .objective import Objective
from .targets import pole_patterns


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


def _placements(objective: Objective, random: np.random.Generator) -> Iterator[Array]:
    """Gains that put the midpoint's poles inside the region, by Sylvester's equation."""
    (A, B, _), wanted = objective.nominal, objective.wanted
    regions = list(wanted.regions.values())
    patterns = [
        p
        for p in pole_patterns(regions, len(A), objective.speed)
        if all(excess(r, p + 0j)[0].max() < 0 for r in regions)
    ]
    patterns = patterns[:: 1 + len(patterns) // 16]
    if wanted.targets:
        patterns = [np.roots([approximate(lo + hi) for lo, hi in wanted.targets])] * 6
    for poles in patterns:
        with proposing():
            blocks = [
                [[p.real, p.imag], [-p.imag, p.real]] if p.imag > 1e-9 else [[p.real]]
                for p in poles + 0j
                if p.imag >= -1e-9
            ]
            target = linalg.block_diag(*blocks) + np.diag(1e-3 * abs(poles).max() * random.normal(size=len(A)))
            inputs = random.normal(size=B.T.shape) / (np.linalg.norm(B, axis=0)[:, None] + 1e-300)
            yield inputs @ np.linalg.inv(linalg.solve_sylvester(A, -target, -B @ inputs))


def starting_gains(objective: Objective, given: list[Array], budget: Budget) -> list[Array]:
    """Those that already serve the members come first, smallest first; then the rest, nearest first."""
    random, C = np.random.default_rng(0), objective.nominal[2]
    found, ranked = [*given, np.zeros(objective.free.shape)], []
    for gain in [*_regulators(objective), *_placements(objective, random)]:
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
