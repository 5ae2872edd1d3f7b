"""Robust stability of dense matrices at half their margin, against Z3."""

from fractions import Fraction
from itertools import combinations, permutations
from math import prod
from pathlib import Path
from typing import Any

import exactint as xi

from .common import seconds, stable_plant, table, timed

Z3_LIMIT = 20


def _determinant(rows: list[list[Any]]) -> Any:
    def sign(order: tuple[int, ...]) -> int:
        return (-1) ** sum(a > b for a, b in combinations(order, 2))

    return sum(sign(order) * prod(rows[i][j] for i, j in enumerate(order)) for order in permutations(range(len(rows))))


def by_z3(plant: xi.Plant) -> str:
    """Ask for a member whose Hurwitz determinants are not all positive."""
    import z3

    solver, entries = z3.Tactic("qfnra-nlsat").solver(), plant.problem["A"]
    solver.set(timeout=1000 * Z3_LIMIT)
    n = len(entries)
    A = [[z3.Real(f"a{i}_{j}") for j in range(n)] for i in range(n)]
    for x, (lo, hi) in zip(sum(A, []), sum(entries, []), strict=True):  # noqa: RUF017
        solver.add(x >= Fraction(lo), x <= Fraction(hi))
    c = [1] + [
        (-1) ** k * sum(_determinant([[A[i][j] for j in s] for i in s]) for s in combinations(range(n), k))
        for k in range(1, n + 1)
    ]
    H = [[c[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= n else 0 for j in range(n)] for i in range(n)]
    solver.add(z3.Or(c[n] <= 0, *(_determinant([row[:k] for row in H[:k]]) <= 0 for k in range(1, n))))
    return {"unsat": "proved", "sat": "refuted"}.get(str(solver.check()), "no answer")


def run(docs: Path) -> str:
    rows = []
    for n, seed in ((2, 1), (3, 1), (4, 1), (4, 2), (4, 3), (8, 1), (16, 1)):
        bracket = xi.margin(stable_plant(n, seed=seed), tolerance=0.02, time_limit=20)
        plant = stable_plant(n, f"{float(bracket.hi) / 2:.3g}", seed)
        took, result = timed(lambda plant=plant: xi.verify(plant), 5)
        slow, answer = timed(lambda plant=plant: by_z3(plant)) if n <= 4 else (0, "")
        ours = f"{result.verdict}, {seconds(took)}, by {result.details['how']['stability']}"
        theirs = f"{answer}, {seconds(slow)}" if answer else "not run"
        rows.append([f"{n} x {n} at ±{float(bracket.hi) / 2:.3g} %", ours, theirs])
    return table(["Dense matrix", "exactint", "Z3"], rows)
