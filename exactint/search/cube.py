"""A family's members as points of a cube, and a search for the worst one that needs no derivatives.

The search is a compass search: from the best of some samples, try each variable a step either way, take the best
move or all the good ones together, and shrink the step when none helps. The first step crosses the box, as
most worst cases are vertices. Each round is one batch, so that the score can be taken for many members at once.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..arithmetic.numbers import approximate
from ..checker.meaning.expressions import leaves
from ..checker.meaning.family import Family
from ..model.budget import Budget
from ..model.nominal import midpoint
from .floats import TINY, Array, floats
from .points import Scored, samples

STEPS = (2, 0.5, 0.12, 0.03, 0.006, 0.001)  # near a smooth maximum, the last leaves about 1e-6 of the score
ROUNDS = 40
SAMPLES = 48  # vertices, and as many other points
STARTS = 3
MANY_VARIABLES = 12
APART = 0.5  # in the cube: closer starts lead to the same maximum
FARTHEST = 1e6  # the factor at which the search for a failure gives up
DECADES = 4  # either way from the loop's own frequency, over which an all-pass's corner is sought
Score = Callable[[Array], Array]  # from rows of values of the variables to a number for each; the greater, the worse


def sensitive(family: Family) -> list[int]:
    """The variables that any requirement may depend on."""
    if "polynomial" in family.matrices:
        return family.active
    weights = leaves(c for weight in family.weights for c in (*weight.top, *weight.bottom))
    return sorted(weights.union(family.loop_parts.variables))


class Cube:
    """[-1, 1]^N for the family grown by a factor. 0 is the nominal member."""

    def __init__(self, family: Family, frequency: float = 1) -> None:
        self.family, self.frequency = family, frequency
        self.lo, self.hi = floats(family.box).reshape(-1, 2).T
        self.centre = np.array([approximate(x) for x in midpoint(family)])
        limits = [family.limits.get(i, (None, None)) for i in range(len(family.box))]
        self.least = np.array([-np.inf if lo is None else approximate(lo) for lo, _ in limits])
        self.most = np.array([np.inf if hi is None else approximate(hi) for _, hi in limits])
        self.phases = [block.phase for block in family.dynamics.values()]
        self.moving = np.zeros(len(family.box))
        self.moving[[i for i in sensitive(family) if i not in family.constants and self.lo[i] < self.hi[i]]] = 1

    def values(self, points: Array, factor: float | Array = 1.0) -> Array:
        reach = np.where(points < 0, self.centre - self.lo, self.hi - self.centre)
        found = np.clip(self.centre + factor * points * reach, self.least, self.most)
        corners = self.frequency * 10.0 ** (DECADES * points[..., self.phases])
        found[..., self.phases] = corners / (1 + corners)
        return np.asarray(found)

    def point(self, values: Array, factor: float = 1.0) -> Array:
        reach = np.where(values < self.centre, self.centre - self.lo, self.hi - self.centre)
        found = (values - self.centre) / (factor * reach + TINY) * self.moving
        corners = values[self.phases] / (1 - values[self.phases] + TINY)
        found[self.phases] = np.log10(corners / self.frequency + TINY) / DECADES
        return np.asarray(np.clip(found, -1, 1))

    def climb(self, score: Score, start: Array, budget: Budget, factor: float = 1.0, enough: float = np.inf) -> Scored:
        best, point, axes = float(score(self.values(start[None], factor))[0]), start, np.flatnonzero(self.moving)
        steps, moves = list(STEPS), np.eye(len(start))[axes]
        for _ in range(ROUNDS):
            if not steps or not len(axes) or best >= enough or not budget.left:
                break
            trials = np.clip(point + steps[0] * np.vstack([moves, -moves]), -1, 1)
            trials = trials[(trials != point).any(axis=1)]
            scores = score(self.values(trials, factor))
            better = scores > best + 1e-12 * abs(best)
            if not better.any():  # at a vertex, one small step inward shows whether any will help
                at_vertex = steps[0] == STEPS[0] and (abs(point[axes]) == 1).all()
                steps = [STEPS[3]] if at_vertex else steps[1:]
                continue
            if len(steps) == 1 and steps[0] == STEPS[3]:
                steps = list(STEPS[1:])
            if better.sum() > 1:
                order = np.argsort(scores[better])
                together = point.copy()
                for trial in trials[better][order]:
                    together[trial != point] = trial[trial != point]
                trials, scores = (
                    np.vstack([trials, together]),
                    np.append(scores, score(self.values(together[None], factor))),
                )
            best, point = float(scores.max()), trials[scores.argmax()]
        return best, point

    def worst(
        self, score: Score, budget: Budget, factor: float = 1.0, starts: Sequence[Array] = (), enough: float = np.inf
    ) -> list[Scored]:
        """Local maxima, worst first. The same call gives the same points."""
        many = self.moving.sum() > MANY_VARIABLES  # samples then say little, and a climb costs much
        vertices, others = samples(self.moving, SAMPLES // 4 if many else SAMPLES)
        points = np.vstack([0 * self.moving, *starts, vertices, others]) if self.moving.any() else 0 * self.moving[None]
        scores = score(self.values(points, factor))
        inside = (abs(points[:, self.moving > 0]) < 1).any(axis=1)
        chosen: list[Array] = []
        for k in [int(scores.argmax()), *np.argsort(np.where(inside, -scores, np.inf))[:1], *np.argsort(-scores)]:
            if len(chosen) < (1 if many else STARTS) and all(
                abs(points[k] - other).max(initial=0) > APART for other in chosen
            ):
                chosen.append(points[k])
        found = []
        for start in chosen:
            found.append(self.climb(score, start, budget, factor, enough))
            if found[-1][0] >= enough:
                break
        return sorted(found, key=lambda pair: -pair[0])


def nearest_failure(
    cube: Cube, score: Score, factor: float | None, known: Array | None, gap: float, budget: Budget
) -> tuple[float, Array] | None:
    """The least factor at which a point of the cube scores 0 or more, and that point.

    Find a failing point, shrink the factor to where it first fails, look for a worse point just inside, and repeat.
    """
    growing, factor = factor is None, factor or 1.0
    best, starts = None, [] if known is None else [cube.point(known, factor)]
    for _ in range(ROUNDS):
        found = [cube.climb(score, point, budget, factor) for point in starts]
        if not found or found[0][0] < 0:
            found = cube.worst(score, budget, factor, [point for _, point in found])
        failing = [(_first_factor(cube, score, point, factor), point) for value, point in found if value >= 0]
        if not budget.left or (not failing and (best or not growing or factor > FARTHEST)):
            break
        if failing:
            best = min(failing, key=lambda pair: pair[0])
            starts, factor = [best[1]], best[0] * (1 - gap)
        else:
            factor *= 3
    return best


def _first_factor(cube: Cube, score: Score, point: Array, factor: float) -> float:
    lo, hi = 0.0, factor
    while hi - lo > 1e-9 * factor:
        steps = np.linspace(lo, hi, 7)
        first = int(np.append(score(cube.values(np.tile(point, (5, 1)), steps[1:-1, None])) >= 0, True).argmax())
        lo, hi = steps[first], steps[first + 1]
    return hi
