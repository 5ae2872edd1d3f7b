"""Khlebalin's contraction method: the narrowest coefficients that bracket a desired polynomial.

The program promises no stability, so its solutions are tried in turn, and then his nonlinear variant.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from ...arithmetic.numbers import approximate, exact, fraction, fractions
from ...checker.algebra.numbers import ONE, ZERO, Span
from ...checker.problem.requirements import Requirements
from ...errors import InputError
from ...lp.rows import Row
from ...lp.simplex import solve
from ...model.budget import Budget
from ...search.floats import Array, floats, proposing
from ..placement import asked_polynomial, keeps_poles, placing
from ..rank_one import reductions
from ..request import FORMULA_EFFORT, Request
from ..targets import room
from .inclusion import System, centres_and_radii, interval_matrix, intervals, target_for

MOST_PROGRAMS = 32


def _desired(request: Request, system: System, budget: Budget) -> list[fmpq] | None:
    if asked := asked_polynomial(request):
        return asked[1:]
    target = target_for(request, system, budget)
    return [(lo + hi) / 2 for lo, hi in target[1:]] if target else None


def _placed(request: Request, asked: list[fmpq], budget: Budget) -> bool:
    """Where poles are asked for and no method is named, the gain that has them at the midpoint comes first."""
    for reduction in reductions(request):
        if (K := placing(reduction, asked)) is not None:
            request.steps = reduction.described() | {"desired": list(map(fraction, asked)), "by": "placement"}
            if request.offer(K, budget, keeps_poles(request.family, K, asked), FORMULA_EFFORT, tries=2):
                return True
        budget.tick()
    return False


def programs(system: System, desired: list[fmpq], weights: list[fmpq], budget: Budget) -> Iterator[dict[str, Any]]:
    """The solutions of (14)-(17), from the midpoint's signs on; a gain that comes out 0 changes its sign."""
    P, d = system
    middle, n = fmpq_mat([[lo + hi for lo, hi in row] for row in P]) / 2, len(P[0])
    gram = middle.transpose() * middle
    gram += fmpq_mat(n, n, [fmpq(k % (n + 1) == 0, 10**30) for k in range(n * n)]) * (gram.det() == 0)
    nominal = gram.solve(
        middle.transpose() * fmpq_mat([[c - (lo + hi) / 2] for c, (lo, hi) in zip(desired, d, strict=True)])
    )
    queue = [tuple(-1 if x < 0 else 1 for x in nominal.entries())]
    cost = [sum((w * (row[j][1] - row[j][0]) for w, row in zip(weights, P, strict=True)), ZERO) for j in range(n)]
    for signs in queue:
        rows: list[Row] = [({j: -ONE}, ZERO) for j in range(n)]
        for row, c, (low, high) in zip(P, desired, d, strict=True):
            ends = [sorted((sign * lo, sign * hi)) for sign, (lo, hi) in zip(signs, row, strict=True)]
            rows += [
                ({j: end[0] for j, end in enumerate(ends)}, c - low),
                ({j: -end[1] for j, end in enumerate(ends)}, high - c),
            ]
        found = solve(cost, rows, budget)
        if found.status == "optimal":
            yield {
                "signs": list(signs),
                "k": [fraction(sign * x) for sign, x in zip(signs, found.point, strict=True)],
                "width": fraction(sum((c * x for c, x in zip(cost, found.point, strict=True)), ZERO)),
                "rows": fractions([*(a.get(j, ZERO) for j in range(n)), b] for a, b in rows[n:]),
            }
        for j in [j for j in range(n) if found.status != "optimal" or found.point[j] == 0]:
            flipped = (*signs[:j], -signs[j], *signs[j + 1 :])
            if flipped not in queue and len(queue) < MOST_PROGRAMS:
                queue.append(flipped)


def least_volume(
    system: System, desired: list[fmpq], required: Requirements, start: list[Any], budget: Budget
) -> list[fmpq] | None:
    """The nonlinear variant: least volume, with the bracketing polynomials kept to the requirements."""
    from scipy.optimize import minimize

    P, d, P_radius, d_radius = centres_and_radii(system)
    wanted, first = np.array([approximate(c) for c in desired]), np.array([approximate(x) for x in start])

    def objective(step: Array) -> float:
        budget.tick()
        k = first + step * (abs(first) + 1e-3 * abs(first).max() + 1e-9)
        centre, radii = P @ k + d, P_radius @ abs(k) + d_radius + 1e-9 * (abs(wanted) + 1e-3)
        apart = np.maximum(abs(centre - wanted) / radii - 0.999, 0).sum()
        unsafe = max(0, 1.02 - room(list(required.regions.values()), np.append(1, centre), np.append(0, radii)))
        if required.targets:
            lo, hi = floats(required.targets[1:]).T
            unsafe += np.maximum((abs(2 * centre - lo - hi) + 2 * radii) / (hi - lo + 1e-300) - 0.99, 0).sum()
        return float(np.log(radii).sum() + 100 * apart + 100 * unsafe)

    with proposing():
        n = len(first)
        options = {"maxfev": 200 * n, "initial_simplex": np.vstack([np.zeros(n), 0.05 * np.eye(n)]), "fatol": 1e-5}
        step = minimize(objective, np.zeros(n), method="Nelder-Mead", options=options).x
        return [exact(x) for x in first + step * (abs(first) + 1e-3 * abs(first).max() + 1e-9)]
    return None


def _reached(system: System, k: list[fmpq]) -> list[Span]:
    """The bounding functions (A.1)."""
    return [
        (
            low + sum(min(lo * x, hi * x) for (lo, hi), x in pairs),
            high + sum(max(lo * x, hi * x) for (lo, hi), x in pairs),
        )
        for row, (low, high) in zip(*system, strict=True)
        for pairs in [list(zip(row, k, strict=True))]
    ]


def run(request: Request, budget: Budget) -> None:
    weights = request.numbers("weights", request.family.order) or [ONE] * request.family.order
    if min(weights) <= 0:
        raise InputError("design.weights: one is not positive; give a positive weight for each coefficient")
    asked = asked_polynomial(request)
    if asked and not {"method", "weights", "nonlinear"} & set(request.options) and _placed(request, asked, budget):
        return
    for reduction in reductions(request):
        system = P, d = reduction.exact_system(budget)
        if (desired := _desired(request, system, budget)) is None:
            continue
        solutions = sorted(programs(system, desired, weights, budget), key=lambda found: found["width"])
        common = reduction.described() | {"P": interval_matrix(P), "d": intervals(d), "solutions": solutions}
        request.steps = common = common | {"desired": [fraction(c) for c in (ONE, *desired)]}
        for nonlinear in (True,) if request.options.get("nonlinear") else (False, True):
            for found in solutions[: 2 if nonlinear else None]:
                k = (
                    least_volume(system, desired, request.wanted, found["k"], budget)
                    if nonlinear
                    else [exact(x) for x in found["k"]]
                )
                if k is not None:
                    request.steps = common | {
                        "nonlinear": nonlinear,
                        "k": list(map(fraction, k)),
                        "reached": intervals(_reached(system, k)),
                    }
                    K = reduction.gain(k)
                    keeps = keeps_poles(request.family, K, asked) if asked else None
                    if request.offer(K, budget, keeps, FORMULA_EFFORT, tries=3):
                        return
    request.notes.append("no contracting gain meets the requirements")
