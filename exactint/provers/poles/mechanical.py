"""Stability where the states are positions and velocities, and the forces are symmetric."""

import math
from collections.abc import Sequence
from itertools import product

from flint import fmpq

from ...checker import Invalid
from ...checker.algebra.expressions import is_zero
from ...checker.algebra.numbers import ONE, ZERO, Point
from ...checker.algebra.polynomials import Poly, determinant, value_at
from ...checker.problem.cells.expansion import Expansion
from ...checker.problem.family import Family
from ...checker.rules.poles.mechanical import Mechanical, check_damps, second_order, symmetric
from ...model.budget import Budget
from ...ranges.zeros import find_zero


def paired_states(family: Family) -> list[tuple[int, int]]:
    """Each position with its velocity, or nothing if the states are not all such."""
    if family.is_polynomial or not family.rational or family.order % 2:
        return []
    used = [[j for j, entry in enumerate(row) if not is_zero(entry)] for row in family.loop]
    pairs = [(x, each[0]) for x, each in enumerate(used) if len(each) == 1 and family.loop[x][each[0]] == ONE]
    return pairs if sorted(i for pair in pairs for i in pair) == list(range(family.order)) else []


def _scales(matrices: Sequence[list[list[Poly]]], point: Point) -> list[fmpq] | None:
    """Whole numbers that could make the matrices symmetric, and the damping positive at a point."""
    damping, found = matrices[-1], dict[int, fmpq]()
    for first in (i for i in range(len(damping)) if i not in found):
        found[first], waiting = ONE if value_at(damping[first][first], point) < 0 else -ONE, [first]
        while waiting:
            i = waiting.pop()
            for rows, j in product(matrices, range(len(damping))):
                if rows[i][j].is_zero() != rows[j][i].is_zero():
                    return None
                if j not in found and not rows[i][j].is_zero():
                    found[j] = found[i] * rows[i][j].leading_coefficient() / rows[j][i].leading_coefficient()
                    waiting.append(j)
    common = math.lcm(*(int(scale.q) for scale in found.values()))
    return [found[i] * common for i in range(len(damping))]


def by_energy(family: Family, anchor: Point, budget: Budget) -> Mechanical | None:
    raw, pairs = Expansion(family, family.box, budget, centred=False), paired_states(family)
    matrices, point = second_order(raw, pairs), [*(anchor[i] for i in raw.free), ZERO]
    if (scales := _scales(matrices, point)) is None:
        return None
    try:
        K, C = (symmetric(matrix, scales) for matrix in matrices)
        check_damps(raw, C, anchor)
    except Invalid:
        return None
    stiffness, damping = (find_zero(raw, determinant(rows, budget), budget, effort=200).proof for rows in (K, C))
    return Mechanical(anchor, pairs, scales, stiffness, damping) if stiffness and damping else None
