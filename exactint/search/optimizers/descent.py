"""Local descent in floats, which proposes points where a rational function is extreme."""

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate, exact, simplest
from ...checker.algebra.numbers import ONE
from ...checker.algebra.polynomials import Poly
from ..floats import Array, proposing


def polished(top: Poly, bottom: Poly, side: int, start: list[fmpq]) -> list[list[fmpq]]:
    """The start, and simple fractions near the local optimum that floats reach from it."""
    from scipy.optimize import minimize

    found, scale = [], max(map(abs, bottom.coeffs()))
    if len(top) * len(start) > 2_000_000:
        return [start]
    with proposing():
        parts = [
            (np.array(p.monoms(), int), np.array([approximate(fmpq(c, scale)) for c in p.coeffs()]))
            for p in (top, bottom)
        ]

        def objective(u: Array) -> tuple[float, Array]:
            u = np.where(u == 0, 1e-20, u)
            terms = [weights * (u**powers).prod(axis=1) for powers, weights in parts]
            (a, b), (da, db) = (
                (t.sum() for t in terms),
                (t @ powers / u for t, (powers, _) in zip(terms, parts, strict=True)),
            )
            return -side * a / b / size, -side * (da * b - a * db) / b**2 / size

        size = abs(parts[0][1]).max()
        options = {"ftol": 1e-16, "gtol": 1e-14, "maxiter": 200}
        first = [approximate(x) for x in start]
        best = minimize(objective, first, jac=True, bounds=[(-1, 1)] * len(start), options=options).x
        for reach in (fmpq(1, 10**k) for k in (3, 5, 7, 10)):
            found.append([simplest(max(exact(x) - reach, -ONE), min(exact(x) + reach, ONE)) for x in best])
    return [*found, start]
