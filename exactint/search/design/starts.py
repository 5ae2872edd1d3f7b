"""Gains for the midpoint plant, from which the search starts."""

from collections.abc import Iterator
from itertools import chain, product

import numpy as np
from scipy import linalg

from ...arithmetic.numbers import approximate
from ...checker.problem.regions import Discs, Region, Wedge
from ...model.budget import Budget
from ..floats import TINY, Array, excess, floats, proposing
from .objective import Objective


def pole_patterns(regions: list[Region], n: int, speed: float) -> Iterator[Array]:
    """Sets of n poles, closed under conjugation, to start a search from. Some will lie outside."""
    fan = np.exp(1j * np.linspace(-1, 1, n) * np.array([[0.3], [0.8], [1.2]])) if n > 1 else np.ones((1, 1))
    shapes = [*fan, *(np.geomspace(1 / spread, spread, n) for spread in (1.2, 2, 5))]
    shift = min([0.0, *(approximate(region.apex) for region in regions if not isinstance(region, Discs))])
    for size in [*(speed * np.geomspace(0.1, 30, 8)), *(-shift * np.array([0.3, 1, 3]))]:
        yield from (shift - size * shape for shape in shapes if size > 0)
    for discs in (floats(region.discs) for region in regions if isinstance(region, Discs)):
        for start in range(min(len(discs), 6)):
            if len(poles := _dealt(np.roll(discs[discs[:, 1] >= 0], start, axis=0), n)) == n:
                yield np.array(poles)
        for x, _, r in discs[:4]:
            yield from (x + r * 0.3 * np.linspace(-1, 1, n) + r * off for off in (-0.5, 0.5))


def _dealt(upper: Array, n: int) -> list[complex]:
    """Up to n poles, dealt to the discs in turn: first at their centres, and then scattered beside them."""
    poles: list[complex] = []
    for turn in range(4 * n):
        x, y, r = upper[turn % len(upper)]
        pole = complex(x + 0.5 * r * np.sin(2.4 * turn) if turn >= len(upper) else x, y)
        pair = [pole] if y == 0 else [pole, pole.conjugate()]
        if len(poles) + len(pair) <= n:
            poles += pair
    return poles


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
            inputs = random.normal(size=B.T.shape) / (np.linalg.norm(B, axis=0)[:, None] + TINY)
            yield inputs @ np.linalg.inv(linalg.solve_sylvester(A, -target, -B @ inputs))


def starting_gains(objective: Objective, given: list[Array], budget: Budget) -> list[Array]:
    """Those that already serve the members come first, smallest first; then the rest, nearest first."""
    random, C = np.random.default_rng(0), objective.nominal[2]
    found, ranked = [*given, np.zeros(objective.free.shape)], []
    for gain in chain(_regulators(objective), _placements(objective, random)):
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
