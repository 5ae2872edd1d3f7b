"""Minimise cost . x subject to rows a . x <= b, with x free, in rationals.

From any basis: the dual simplex method, under a cost that the basis suits, reaches a feasible point or
a Farkas vector; the primal method then reaches an optimum or a ray. Bland's rule makes both finite.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Literal

from flint import fmpq

from ..checker.algebra.numbers import ONE, ZERO
from ..model.budget import Budget
from .linear import solve_sparse
from .rows import Row, dot

GREEDY = 50  # pivots by the largest violation, before Bland's rule takes over


@dataclass
class Solution:
    """`dual` holds positive weights y by row.

    optimal: y'A = -cost and -y'b = cost . point. infeasible: y'A = 0 and y'b < 0.
    unbounded: `point` is feasible, A ray <= 0 and cost . ray < 0.
    """

    status: Literal["optimal", "infeasible", "unbounded"]
    point: list[fmpq] = field(default_factory=list)
    dual: dict[int, fmpq] = field(default_factory=dict)
    ray: list[fmpq] = field(default_factory=list)


class _Basis:
    """n slots, each an active row i >= 0, or -1 - j for a variable j held at 0. Those never return."""

    def __init__(self, rows: Sequence[Row], slots: list[int]) -> None:
        self.rows, self.slots = rows, slots

    def row(self, slot: int) -> Row:
        return self.rows[slot] if slot >= 0 else ({-1 - slot: ONE}, ZERO)

    def move(self, right: list[fmpq]) -> list[fmpq]:
        return solve_sparse([self.row(slot)[0] for slot in self.slots], right)

    def point(self) -> list[fmpq]:
        return self.move([self.row(slot)[1] for slot in self.slots])

    def express(self, vector: dict[int, fmpq]) -> list[fmpq]:
        """The weights of the slots that add up to a vector."""
        columns: list[dict[int, fmpq]] = [{} for _ in self.slots]
        for k, slot in enumerate(self.slots):
            for j, a in self.row(slot)[0].items():
                columns[j][k] = a
        return solve_sparse(columns, [vector.get(j, ZERO) for j in range(len(columns))])

    def room(self, x: list[fmpq]) -> dict[int, fmpq]:
        active = set(self.slots)
        return {i: b - dot(a, x) for i, (a, b) in enumerate(self.rows) if i not in active}


def solve(cost: Sequence[fmpq], given: Sequence[Row], budget: Budget, start: list[int] | None = None) -> Solution:
    """An exact answer with its evidence. `start` replaces the basis that HiGHS would propose."""
    from .proposal import propose_basis  # HiGHS takes 0.2 s to load

    n, rows = len(cost), [({j: a for j, a in row.items() if a != 0}, b) for row, b in given]
    basis = _Basis(rows, list(propose_basis(cost, rows, budget.left) if start is None else start))
    try:
        if len(basis.slots) != n:
            raise ZeroDivisionError
        x = basis.point()
    except ZeroDivisionError:
        basis.slots, x = [-1 - j for j in range(n)], [ZERO] * n
    downhill = {j: -c for j, c in enumerate(cost)}
    y = basis.express(downhill)
    suited = [max(weight, ZERO) if slot >= 0 else ZERO for weight, slot in zip(y, basis.slots, strict=True)]

    for turn in count():
        budget.tick()
        room = basis.room(x)
        if not (violated := [i for i in room if room[i] < 0]):
            break
        entering = min(violated, key=room.__getitem__) if turn < GREEDY else violated[0]
        w = basis.express(rows[entering][0])
        choices = [
            (suited[k] / w[k], slot, k) for k, slot in enumerate(basis.slots) if w[k] > 0 or (slot < 0 and w[k] != 0)
        ]
        if not choices:
            return Solution(
                "infeasible", dual={entering: ONE} | {s: -a for s, a in zip(basis.slots, w, strict=True) if a != 0}
            )
        step, _, k = min(choices)
        suited = [weight - step * a for weight, a in zip(suited, w, strict=True)]
        basis.slots[k], suited[k] = entering, step
        x = basis.point()

    y = basis.express(downhill) if turn else y
    for turn in count():
        budget.tick()
        wrong = [k for k, slot in enumerate(basis.slots) if y[k] < 0 or (slot < 0 and y[k] != 0)]
        if not wrong:
            break
        k = max(wrong, key=lambda k: abs(y[k])) if turn < GREEDY else min(wrong, key=basis.slots.__getitem__)
        ray = basis.move([ZERO if j != k else ONE if y[k] > 0 else -ONE for j in range(n)])
        blocks = [(gap / rise, i) for i, gap in basis.room(x).items() if (rise := dot(rows[i][0], ray)) > 0]
        if not blocks:
            return Solution("unbounded", x, ray=ray)
        step, basis.slots[k] = min(blocks)
        x, y = [a + step * b for a, b in zip(x, ray, strict=True)], basis.express(downhill)
    return Solution("optimal", x, {slot: weight for slot, weight in zip(basis.slots, y, strict=True) if weight != 0})


def minimise(objective: dict[int, int | fmpq], size: int, rows: Sequence[Row], budget: Budget) -> Solution:
    """`solve` for a sparse cost."""
    return solve([fmpq(objective.get(j, 0)) for j in range(size)], rows, budget)
