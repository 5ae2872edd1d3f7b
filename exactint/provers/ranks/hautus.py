"""Full rank of [A - sI, B] on cells of members and of s.

The level of a cell is the Perron root of R |Z|. With its vectors y and x, it is the sum over the rows of Z of
(y'R)_j (|Z| x)_j. Reweighted least squares lowers such a sum: each weight moves toward (|Z| x)_j / (y'R)_j.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate, rounded
from ...checker import Exhausted, Invalid
from ...checker.algebra.numbers import ONE, ZERO, Box
from ...checker.enclosures.affine import affine_rows
from ...checker.problem.family import Family
from ...checker.rules.domain import Domain
from ...checker.rules.ranks.hautus import HautusPair, NoLostMode, RightInverse, hautus_pair, plane_of
from ...model.budget import Budget, Effort
from ...ranges.cells import middle_cut
from ...ranges.cover import Cut, Prover, Stop, cover
from ...search.floats import Array, floats, proposing

REWEIGHTINGS = 8
SERVES = 0.95  # a level that survives the rounding of the weights
HOPELESS = 4  # a level that more reweighting does not bring below 1
LEAST_WEIGHT = 1e-20  # of the greatest
POWER_STEPS = 12
MOST_CELLS = 40_000  # nodes: a cover that grows past this is closing in on a lost mode
BOX_AT_FAULT = 0.85  # the level at one point of the plane, above which cuts of the plane are of little use
FINEST = 1e-13  # of the reach


def _perron(matrix: Array) -> Array:
    vector = np.ones(len(matrix))
    for _ in range(POWER_STEPS):
        vector = matrix @ vector + vector * (vector @ matrix @ vector) / (vector @ vector) / 2
        vector = vector / vector.max() + LEAST_WEIGHT
    return vector


class _Tuned(NamedTuple):
    level: float
    weights: Array
    pull: Array  # the level's gradient by R


def _tuned(S: Array, R: Array, weights: Array) -> _Tuned:
    best = _Tuned(np.inf, weights, R)
    for turn in range(REWEIGHTINGS):
        roots = np.sqrt(weights)
        basis, triangle = np.linalg.qr((S * roots).conj().T)
        sizes = abs(roots[:, None] * np.linalg.solve(triangle, basis.conj().T).conj().T)
        growth = R @ sizes
        x, y = _perron(growth), _perron(growth.T)
        level, costs = float(abs(np.linalg.eigvals(growth)).max()), y @ R
        if level < best.level:
            best = _Tuned(level, weights, np.outer(y, sizes @ x) / (y @ x))
        if best.level < SERVES or (turn > 1 and best.level > HOPELESS):
            break
        weights = np.sqrt(weights * (sizes @ x) / (costs + LEAST_WEIGHT * costs.max()))
        weights = np.maximum(weights / weights.max(), LEAST_WEIGHT)
    return best


class ModeProver:
    def __init__(self, family: Family, kind: str, reach: fmpq, box_cuts: float) -> None:
        self.family, self.kind, self.reach, self.box_cuts = family, kind, approximate(reach), box_cuts
        self.model: tuple[Box, HautusPair, Array, Array] | None = None

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"model": None}

    def step(self, cell: Box, hint: object, budget: Budget) -> RightInverse | Cut | Stop[None]:
        with proposing(), suppress(Invalid):
            if self.model is None or self.model[0] != cell[:-2]:
                pair = HautusPair(self.family, self.kind, cell[:-2])
                centre = floats([x.centre for x in row] for row in pair.entries)
                self.model = cell[:-2], pair, centre, floats([x.radius for x in row] for row in pair.entries)
            _, pair, centre, radii = self.model
            (lo, hi), unit = floats(cell[-2:]).T, np.eye(*centre.shape)
            S, radius = centre - complex(*(lo + hi) / 2) * unit, np.hypot(*(hi - lo) / 2)
            found = _tuned(S, radii + radius * unit, hint if isinstance(hint, np.ndarray) else np.ones(centre.shape[1]))
            if found.level < SERVES:
                with suppress(Invalid):
                    leaf = RightInverse([rounded(float(weight), 2) for weight in found.weights])
                    leaf.check(pair, cell[-2], cell[-1])
                    return leaf
            by_box = (found.pull * radii).sum()
            if by_box > BOX_AT_FAULT and by_box > found.level * BOX_AT_FAULT:
                self.box_cuts -= 1
                return self._cut_box(cell, pair, found) if self.box_cuts >= 0 else Stop()
            axis = len(cell) - 2 + int((hi - lo).argmax())
            return Cut(axis, middle_cut(cell[axis]), found.weights) if radius > FINEST * self.reach else Stop()
        return Stop()

    def _cut_box(self, cell: Box, pair: HautusPair, found: _Tuned) -> Cut | Stop[None]:
        blame = np.zeros(len(cell))
        for row, pulls in zip(pair.entries, found.pull, strict=True):
            for entry, pull in zip(row, pulls, strict=True):
                blame[list(entry.slopes)] += [pull * abs(approximate(slope)) for slope in entry.slopes.values()]
        blame[list(self.family.constants)] = 0
        return Cut(axis := int(blame.argmax()), middle_cut(cell[axis]), found.weights) if blame.any() else Stop()


def no_lost_mode(family: Family, kind: str, domain: Domain, box_cuts: float, budget: Budget) -> NoLostMode | None:
    with suppress(Invalid, Exhausted):
        rows = affine_rows([row[: family.order] for row in hautus_pair(family, kind)], family.box)
        reach = rounded(max(ONE, *(sum((abs(x.centre) + x.radius for x in row), ZERO) for row in rows)), 1, 1)
        prover: Prover[RightInverse, None] = ModeProver(family, kind, reach, box_cuts)
        found = cover(prover, [*family.box, *plane_of(family, kind, reach)], budget, Effort(MOST_CELLS, workers=True))
        return None if isinstance(found, Stop) else NoLostMode(domain, reach, found)
    return None
