"""The exact linear program at work: a large invariant box, and the tolerance problem."""

from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

import exactint as xi

from .common import dense, seconds, table, timed


def box_plant(n: int, m: int) -> xi.Plant:
    """Dense A and B at ±2 %, with a diagonal that leaves the open loop short of the rate."""
    A = [[a / 10 - Fraction(n, 2) * (i == j) for j, a in enumerate(row)] for i, row in enumerate(dense(n))]
    return xi.Plant(
        {"center": A, "percent": 2},
        {"center": dense(n, m, 2), "percent": 2},
        require={"box": {"d": [1] * n, "rate": -0.1}},
    )


def _in_floats(rows: list[tuple[dict[int, Fraction], Fraction]]) -> float:
    from scipy.sparse import dok_array

    size = 1 + max(j for row, _ in rows for j in row)
    matrix = dok_array((len(rows), size))
    for i, (row, _) in enumerate(rows):
        for j, a in row.items():
            matrix[i, j] = float(a)
    return timed(lambda: linprog(np.eye(size)[-1], matrix.tocsr(), [float(b) for _, b in rows], bounds=(None, None)))[0]


def run(docs: Path) -> str:
    import intvalpy

    took, result = timed(lambda: xi.design(box_plant(30, 10), method="pastravanu-matcovschi"))
    rows = [
        [
            "Invariant box, 30 states and 10 inputs",
            f"{result.verdict}, exact optimum, {seconds(took)}",
            f"the same program by HiGHS alone, in floats: {seconds(_in_floats(result.steps['rows']))}",
        ]
    ]
    draw = np.random.default_rng(0)
    for n in (5, 20):
        centre = np.array(dense(n), float)
        lower, upper = (np.round(centre + side * abs(centre) / 200, 3) for side in (-1, 1))
        b, width = centre @ np.linspace(-1, 1, n), draw.uniform(1, 3, n)
        low, high = np.round(b - width, 2), np.round(b + width, 2)
        A, right = xi.IntervalMatrix({"lower": lower, "upper": upper}), list(zip(low, high, strict=True))
        maximize = partial(intvalpy.linear.Tol.maximize, intvalpy.Interval(lower, upper), intvalpy.Interval(low, high))
        took, found = timed(partial(xi.solve_tolerance, A, right), 9)
        for words, options in (("run to convergence", {"tolf": 0, "tolx": 1e-10}), ("at its defaults", {})):
            base, answer = timed(partial(maximize, **options), 9)
            short = abs(1 - float(answer[1]) / float(found.slack))
            theirs = f"IntvalPy's `Tol.maximize` {words}: {seconds(base)}, {short:.1%} short of the optimum"
            rows.append([f"`solve_tolerance`, n = {n}", f"exact, {seconds(took)}", theirs])
    return table(["Work", "exactint", "Baseline"], rows)
