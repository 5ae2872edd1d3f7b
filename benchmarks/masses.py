"""A chain of masses that share k, m and c, from 10 states to 100: open, and under an LQR gain."""

from pathlib import Path

import numpy as np
from scipy.linalg import solve_continuous_are

import exactint as xi

from .certificates import solved_and_checked
from .common import alone, seconds, table, timed

NOMINAL = {"k": 1, "m": 1, "c": 0.05}
PERCENT, SAMPLES = 20, 1000


def _links(count: int) -> np.ndarray:
    return np.eye(count, k=1, dtype=int) + np.eye(count, k=-1, dtype=int) - np.diag([2] * (count - 1) + [1])


def _matrices(count: int, k: float, m: float, c: float) -> tuple[np.ndarray, np.ndarray]:
    """The chain is fixed at one end, and pushed at the other."""
    forces = np.hstack([_links(count) * k / m, _links(count) * c / m])
    return np.vstack([np.eye(count, 2 * count, count), forces]), np.eye(2 * count)[:, -1:] / m


def _gain(count: int) -> np.ndarray:
    A, B = _matrices(count, **NOMINAL)
    return np.round(-B.T @ solve_continuous_are(A, B, np.eye(2 * count), np.eye(1)), 4)


def _proved(count: int, closed: bool) -> str:
    forces = [[f"{x}*{name}/m" for name in "kc" for x in row] for row in _links(count)]
    plant = xi.Plant(
        [*np.eye(count, 2 * count, count).tolist(), *forces],
        [0] * (2 * count - 1) + ["1/m"],
        K=_gain(count) if closed else None,
        parameters={name: f"{x} ± {PERCENT}%" for name, x in NOMINAL.items()},
    )
    result, solve, check = solved_and_checked(lambda: xi.verify(plant))
    return f"{result.verdict}, {seconds(solve)}" + (f", check {seconds(check)}" if result.certificate else "")


def _sampled(count: int) -> float:
    shares = 1 + np.random.default_rng(0).uniform(-PERCENT, PERCENT, (SAMPLES, 3)) / 100
    members, K = (_matrices(count, *values) for values in shares * list(NOMINAL.values())), _gain(count)
    return max(np.linalg.eigvals(A + B @ K).real.max() for A, B in members)


def run(docs: Path) -> str:
    rows = []
    for count in (5, 10, 20, 30, 40, 50):
        cells = [alone(_proved, count, closed) for closed in (False, True)]
        baseline = timed(lambda count=count: _sampled(count))[0]
        rows.append([2 * count, *(f"{words}, {memory:.2f} GB" for words, memory in cells), seconds(baseline)])
    return table(["States", "Open loop", "Under the gain", f"Poles of {SAMPLES:,} random members"], rows)
