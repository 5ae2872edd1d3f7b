"""What the papers' inclusion methods share: a target for P k + d, given or built from the pole region."""

from collections.abc import Sequence

import numpy as np

from ...arithmetic.interval import Interval
from ...arithmetic.matrix import IntervalMatrix
from ...checker.algebra.numbers import Span
from ...errors import InputError
from ...model.budget import Budget
from ...model.plant import family_of
from ...search.floats import Array, floats
from ..request import Request
from ..targets import build_target

System = tuple[Sequence[Sequence[Span]], Sequence[Span]]  # [P] and [d], from the power n - 1 down


def intervals(spans: Sequence[Span]) -> list[Interval]:
    return [Interval(*span) for span in spans]


def interval_matrix(rows: Sequence[Sequence[Span]]) -> IntervalMatrix:
    return IntervalMatrix._of(map(intervals, rows))


def centres_and_radii(system: System) -> tuple[Array, Array, Array, Array]:
    """In floats: the centres of [P] and [d], then their radii."""
    P, d = np.array([floats(row) for row in system[0]]), floats(system[1])
    return P.mean(axis=2), d.mean(axis=1), np.ptp(P, axis=2) / 2, np.ptp(d, axis=1) / 2


def speed(system: System) -> float:
    """The size of the open loop's poles."""
    sizes = abs(floats(system[1])).max(axis=1) ** (1 / np.arange(1, len(system[1]) + 1))
    return float(np.median(sizes)) or 1.0


def state_feedback_only(request: Request) -> None:
    if "C" in request.family.matrices:
        raise InputError("C: this method is for state feedback; remove C, or use the method auto")


def target_for(request: Request, system: System, budget: Budget) -> list[Span] | None:
    """The required coefficients, or an interval polynomial in the region that is shaped to this plant."""
    if request.wanted.targets:
        return request.wanted.targets
    P, d, P_radius, d_radius = centres_and_radii(system)
    inverse = np.linalg.pinv(P, rcond=1e-300) if np.isfinite(P).all() else P.T * 0

    def needed(centre: Array) -> Array:
        k = inverse @ (centre[1:] - d)
        return np.append(0, d_radius + P_radius @ abs(k) + abs(P @ k + d - centre[1:]) + 1e-3 * abs(centre[1:]) + 1e-12)

    target = build_target(family_of(request.model).problem, request.wanted, speed(system), needed, budget)
    if target is None:
        request.notes.append("no interval polynomial was found inside the region")
    return target
