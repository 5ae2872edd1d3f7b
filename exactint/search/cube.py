"""A family's members as points of a cube, and the search for the worst one.

The cube is linear in the values, as a family grows linearly. The search is in their logarithms, in which an engineer's
formula is nearly linear, and in which each decade of a range has the same room. It climbs from the worst samples.
"""

from collections.abc import Sequence

import numpy as np

from ..arithmetic.numbers import approximate
from ..checker.algebra.caching import cached_property
from ..checker.algebra.expressions import leaves
from ..checker.problem.family import Family
from ..model.budget import Budget
from ..model.nominal import midpoint
from .floats import TINY, Array, floats, proposing
from .formulas import in_floats
from .optimizers.climbing import Score as Score
from .optimizers.climbing import climbed
from .points import Scored, samples
from .systems.loops import FloatLoop
from .traits import telling_places

ROUNDS = 40
SAMPLES = 32  # vertices, and as many other points
STARTS = (4, 8)  # where members cost much, and where they cost little
PORTION_PER_START = 40
REMEMBERED = 16  # as many as a sheet has rows
FEW_VARIABLES = 3  # up to here, the samples leave no part of the box out
MANY_VARIABLES = 24  # beyond, samples say little, and a climb costs much
NEAR_ZERO = 0.1  # of the size of a range that holds 0: below this, its scale is linear
WORK = 200_000  # members times size^2.5 between two looks at the clock: some 50 ms
LONG_SIZE = 25  # a long system has no eigenvalues taken, and costs what one of this size does
APART = 0.3  # closer starts lead to the same maximum
FARTHEST = 1e6  # the factor at which the search for a failure gives up
DECADES = 4  # either way from the loop's own frequency, over which an all-pass's corner is sought


def sensitive(family: Family) -> list[int]:
    """The variables that any requirement may depend on."""
    if "polynomial" in family.matrices:
        return family.active
    weights = leaves(c for weight in family.weights for c in (*weight.top, *weight.bottom))
    return sorted(weights.union(family.loop_parts.variables))


class Cube:
    """[-1, 1]^N for the family grown by a factor. 0 is the nominal member.

    Searches that share a cube have the same samples, and each starts from the worst members of those before it too.
    """

    def __init__(self, family: Family, frequency: float = 1) -> None:
        self.family, self.frequency = family, frequency
        self.lo, self.hi = floats(family.box).reshape(-1, 2).T
        self.centre = np.array([approximate(x) for x in midpoint(family)])
        limits = [family.limits.get(i, (None, None)) for i in range(len(family.box))]
        self.least = np.array([-np.inf if lo is None else approximate(lo) for lo, _ in limits])
        self.most = np.array([np.inf if hi is None else approximate(hi) for _, hi in limits])
        self.phases = [block.phase for block in family.dynamics.values()]
        self.found: list[Array] = []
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

    @cached_property
    def source(self) -> FloatLoop:
        return FloatLoop(self.family)

    @cached_property
    def portion(self) -> int:
        """How many members are scored between two looks at the clock."""
        size = self.family.order + 1
        if "polynomial" not in self.family.matrices:
            loop = self.family.loop_parts
            size += self.family.inputs + self.family.outputs
            if loop.hold and loop.period:
                lags = in_floats(loop.delay, list(np.transpose([self.lo, self.hi])), {}) / approximate(loop.period)
                size += int(np.nan_to_num(lags, posinf=0).max(initial=0))
            size = min(size, LONG_SIZE) if self.source.is_long else size
        return int(WORK / size**2.5) + 1

    def climb(self, score: Score, start: Array, budget: Budget, factor: float = 1.0, enough: float = np.inf) -> Scored:
        search = _Search(self, score, budget, factor, start)
        places = search.places(start[None])
        return search.climbed(places, search.scores(places), enough)[0]

    def worst(
        self, score: Score, budget: Budget, factor: float = 1.0, starts: Sequence[Array] = (), enough: float = np.inf
    ) -> list[Scored]:
        """Local maxima, worst first. The same calls give the same points."""
        search = _Search(self, score, budget, factor, 0 * self.moving)
        many = len(search.axes) > MANY_VARIABLES
        groups = [
            search.places(0 * self.moving[None]),
            *search.samples(SAMPLES // 4 if many or self.portion < SAMPLES // 4 else SAMPLES),
        ]
        scores = search.scores(np.vstack(groups))
        if starts := [*starts, *self.found]:
            groups.append(search.places(np.array(starts)))
            scores = np.append(scores, search.scores(groups[-1]))
        places, ranked = np.vstack(groups), np.argsort(-scores, kind="stable")
        kinds = np.repeat(np.arange(len(groups)), [len(group) for group in groups])[ranked]
        leaders = np.sort(np.unique(kinds, return_index=True)[1])  # the worst of each kind of sample
        chosen: list[int] = []
        for k in [*ranked[leaders[kinds[leaders] > 0]], *ranked] if kinds[0] else ranked:
            if (search.distances(places[k], places[chosen]) > APART).all():
                chosen.append(k)
            if len(chosen) == (1 if many else np.clip(self.portion // PORTION_PER_START, *STARTS)):
                break
        found = search.climbed(places[chosen], scores[chosen], enough)
        self.found = [*self.found, found[0][1]][-REMEMBERED:]
        return found


class _Search:
    """A *place* has a number in [-1, 1] for each variable that moves, which is even in asinh(value / small). That is
    the logarithm for a range of one sign. The other variables stay as they are at `base`."""

    def __init__(self, cube: Cube, score: Score, budget: Budget, factor: float, base: Array) -> None:
        self.cube, self.score, self.budget, self.factor, self.base = cube, score, budget, factor, base
        self.axes = np.flatnonzero(cube.moving)
        self.phases = np.isin(self.axes, cube.phases)  # these are in logarithms already
        ends = cube.values(np.outer([-1, 1], cube.moving), factor)[:, self.axes]
        self.small = np.where(ends[0] * ends[1] > 0, 1e-3 * abs(ends).min(axis=0), NEAR_ZERO * abs(ends).max(axis=0))
        self.small += TINY
        lo, hi = np.arcsinh(ends / self.small)
        self.middle, self.radius = (lo + hi) / 2, (hi - lo) / 2
        self.begun = False

    def places(self, points: Array) -> Array:
        values, own = self.cube.values(points, self.factor)[:, self.axes], points[:, self.axes]
        found = np.clip((np.arcsinh(values / self.small) - self.middle) / (self.radius + TINY), -1, 1)
        return np.where(self.phases | (abs(own) == 1), own, found)

    def points(self, places: Array) -> Array:
        cube, axes, found = self.cube, self.axes, np.tile(self.base, (len(places), 1))
        offsets = self.small * np.sinh(self.middle + places * self.radius) - cube.centre[axes]
        reach = np.where(offsets < 0, (cube.centre - cube.lo)[axes], (cube.hi - cube.centre)[axes])
        inside = np.clip(offsets / (self.factor * reach + TINY), -1, 1)
        found[:, axes] = np.where(self.phases | (abs(places) == 1), places, inside)
        return found

    def values(self, places: Array) -> Array:
        return self.cube.values(self.points(places), self.factor)

    def scores(self, places: Array) -> Array:
        """-inf for those that there is no time for. The very first are always scored, so that there is an answer."""
        values, found = self.values(places), np.full(len(places), -np.inf)
        for k in range(0, len(places), self.cube.portion):
            if self.begun and not self.budget.left:
                break
            found[k : k + self.cube.portion], self.begun = self.score(values[k : k + self.cube.portion]), True
        return np.where(np.isnan(found), -np.inf, found)

    def samples(self, count: int) -> list[Array]:
        """By kind: seeded ones, and those that the loop's traits point at, unless they would cost much."""
        cube, size = self.cube, len(self.axes)
        if not size:
            return []
        vertices, others = samples(np.ones(size), count)
        # At either end of its range an all-pass is a mere constant.
        vertices[:, self.phases] = np.random.default_rng(0).uniform(-0.5, 0.5, (len(vertices), self.phases.sum()))
        found = [vertices, others]
        if FEW_VARIABLES < size < cube.portion and "polynomial" not in cube.family.matrices and not cube.source.is_long:
            with proposing():
                found += telling_places(lambda places: cube.source.batch(self.values(places)), size)
        return found

    def distances(self, place: Array, others: Array) -> Array:
        """The mean over the axes, in which a wide range counts for more."""
        return np.asarray(abs(place - others) @ self.radius / (self.radius.sum() + TINY))

    def climbed(self, places: Array, scores: Array, enough: float) -> list[Scored]:
        if len(self.axes):
            places, scores = climbed(self.scores, places, scores, enough)
        return sorted(zip(scores.tolist(), self.points(places), strict=True), key=lambda pair: -pair[0])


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
        failing = [_first_failure(cube, score, point, factor, budget) for value, point in found if value >= 0]
        if not budget.left or (not failing and (best or not growing or factor > FARTHEST)):
            break
        if failing:
            best = min(failing, key=lambda pair: pair[0])
            starts, factor = [best[1]], best[0] * (1 - gap)
        else:
            factor *= 3
    return best


def _first_failure(cube: Cube, score: Score, point: Array, factor: float, budget: Budget) -> tuple[float, Array]:
    """Shrink the box about a failing member until it passes. A value stays until its interval's end meets it."""

    def within(factors: Array) -> Array:
        found = np.clip(point * factor / factors[:, None], -1, 1)
        found[:, cube.phases] = point[cube.phases]
        return np.asarray(found)

    lo, hi = 0.0, factor
    while hi - lo > 1e-9 * factor and budget.left:
        steps = np.linspace(lo, hi, min(cube.portion, 15) + 2)
        first = int(np.append(score(cube.values(within(steps[1:-1]), steps[1:-1, None])) >= 0, True).argmax())
        lo, hi = steps[first], steps[first + 1]
    return hi, within(np.array([hi]))[0]
