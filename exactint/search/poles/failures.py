"""The search for a member with a pole outside a region.

A simple eigenvalue with right vector r and left vector l moves by l' dA r (Jacobi), and a simple root of a
polynomial by -dp(s) / p'(s). A pole's *score* is its distance outside the region over its size, so that a slow
mode hides no fast one. To first order the score is greatest at the vertex of its gradient's signs, so the hunt
steps from vertex to vertex, and then climbs inside the box by L-BFGS. It starts from each pole of the
midpoint, and from seeded samples.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ...arithmetic.numbers import approximate
from ...checker.algebra.caching import cached_property
from ...checker.problem.regions import Region, Wedge
from ...checker.problem.requirements import Requirements
from ...model.budget import Budget
from ..floats import TINY, Array, excess, proposing
from ..optimizers.tabu import MOST_FLIPS, best_vertex
from ..points import Scored, samples
from .gradients import Modes, Poles

CLEAR = 0.01  # a score above this fails plainly, and the hunt stops
SIZE_FLOOR, SIZE_SHARE = 1e-9, 1e-3  # a pole counts as no smaller than these, absolutely and of the median pole
MANY_STATES, MOST_FOLLOWED = 24, 8  # past so many states, only the poles that are nearest to failing are followed
FLIPS = 6  # steps between vertices; the signs seldom change after more
TRACKED_STEPS = 4  # parts of the way to a vertex, short enough to tell which pole went where
SAMPLED_STATES = 10  # up to here, the samples find where two modes meet
LIGHT = 5  # a mode's frequency over its distance from the boundary, past which a meeting can drive it out
MOST_PAIRS = 3  # of modes that are driven together
REACH = 2  # times the factor: what would fail only beyond this, to first order, is left alone
FIRST_STRIDE = 0.3  # of the way to a vertex, in the mean, for the first step toward a meeting
FEW_VARIABLES = 20  # up to here, samples and steps by the gradient find that vertex too
FLIP_WORK = 50_000_000  # flips times states cubed: some 50 ms
CLIMB_GAIN = 1e3  # scores are small near the boundary, and L-BFGS takes a first step as long as the gradient
CLIMB = {"maxfun": 60, "ftol": 1e-15, "gtol": 1e-12}  # to the last digits, as the failure may be one point
SAMPLE_WORK, FEWEST_SAMPLES, MOST_SAMPLES = 40_000, 8, 600  # samples times states squared: some 10 ms
KEPT = 4  # of each group of starts


def hunted_regions(wanted: Requirements) -> dict[str, Region]:
    """The regions worth a search: stability is left out where another region is asked for and implies it."""
    implied = not set(wanted.implying_stability()).isdisjoint(wanted.regions)
    return {claim: region for claim, region in wanted.regions.items() if not (implied and claim == "stability")}


class Hunt:
    """Looks for the worst member within `factor` times the family's box."""

    def __init__(self, poles: Poles, region: Region, dogged: bool = False) -> None:
        """A `dogged` hunt also flips single variables, for where a poor member would cost a long, vain proof."""
        self.poles, self.region, self.dogged, self.floor = poles, region, dogged, SIZE_FLOOR
        with proposing():
            self.floor += SIZE_SHARE * np.median(abs(np.linalg.eigvals(poles.matrices(poles.moving[None] * 0))))

    def scores(self, points: Array) -> Array:
        """The worst score at each point."""
        found = np.linalg.eigvals(self.poles.matrices(points)).astype(complex)
        worst: Array = (excess(self.region, found)[0] / (abs(found) + self.floor)).max(axis=-1)
        return worst

    def slope(self, point: Array, near: complex | None = None) -> tuple[float, Array, complex]:
        """The score of the worst pole, or of the one nearest `near`; its gradient; the pole."""
        poles, columns, rows = self.poles.modes(point)
        distance, normal = excess(self.region, poles)
        size = abs(poles) + self.floor
        k = int(np.argmax(distance / size) if near is None else np.argmin(abs(poles - near)))
        # The quotient rule. A real pole's size is held fixed, as its score would otherwise hardly move.
        outward = poles[k] / (abs(poles[k]) + TINY) if poles[k].imag != 0 else 0
        pull = (normal[k] - distance[k] / size[k] * outward) / size[k]
        gradient = self.poles.sampler.gradient(point, (np.outer(columns[k], rows[k]) * pull.conjugate()).real)
        return distance[k] / size[k], np.nan_to_num(gradient) * self.poles.moving, poles[k]

    def _follow(self, start: Array, factor: float, pole: complex | None) -> Iterator[Array]:
        """The vertices that push a given pole outward, or with None the worst one."""
        point = start
        for step in range(FLIPS):
            _, gradient, found = self.slope(point, pole)
            vertex = np.where(gradient == 0, point, factor * np.sign(gradient))
            if (vertex == point).all():
                return
            yield vertex
            if pole is None or step >= TRACKED_STEPS:
                point, pole = vertex, None
            else:
                point, pole = point + (vertex - point) / (TRACKED_STEPS - step), found

    def climb(self, start: Array, factor: float, budget: Budget, polish: bool = True) -> Scored:
        """A local maximum: vertex flips first, then an ascent that may move inside the box."""
        points = np.array([start, *self._follow(start, factor, None)])
        scores = self.scores(points)
        best = float(scores.max()), points[scores.argmax()]
        if not polish or not budget.left:
            return best
        firsts = [best[1]] if (best[1] == start).all() else [best[1], start]
        return max([best, *(self._ascend(first, factor, budget) for first in firsts)], key=lambda pair: pair[0])

    def _ascend(self, start: Array, factor: float, budget: Budget) -> Scored:
        from scipy.optimize import minimize

        def objective(u: Array) -> tuple[float, Array]:
            if not budget.left:  # a flat objective ends the ascent
                return np.inf, 0 * u
            value, gradient, _ = self.slope(u * factor)
            return -value * CLIMB_GAIN, -gradient * factor * CLIMB_GAIN

        end = minimize(objective, start / factor, jac=True, bounds=[(-1, 1)] * len(start), options=CLIMB).x * factor
        return float(self.scores(end[None])[0]), end

    def _pushed(self, factor: float, budget: Budget) -> list[Array]:
        """For each pole of the midpoint, the last two vertices to which it leads."""
        centre, found = 0 * self.poles.moving, []
        poles = self.poles.modes(centre)[0]
        chosen = np.flatnonzero(poles.imag >= 0)
        if len(poles) > MANY_STATES:
            soonest = chosen[np.argsort(self.first_factors[chosen])[:MOST_FOLLOWED]]
            nearest = chosen[np.argsort(-excess(self.region, poles[chosen])[0])]
            chosen = np.union1d(soonest, nearest[self.first_factors[nearest] < REACH * factor][: MOST_FOLLOWED // 2])
        found += self._toward_singular(factor) if not self.poles.family.is_polynomial else []
        for pole in poles[chosen]:
            if budget.left:
                found += list(self._follow(centre, factor, pole))[-2:]
        for meeting, middle in self.meetings[:MOST_PAIRS]:
            if meeting < REACH * factor and budget.left:
                found.append(self._driven_together(middle, factor, budget))
        return found

    def _split(self, point: Array, modes: Modes, pair: Array) -> Array:
        """The gradient of the real part of two poles' difference, squared. That is smooth where they meet."""
        poles, columns, rows = (part[pair] for part in modes)
        pull = 2 * (poles[0] - poles[1]) * (np.outer(columns[0], rows[0]) - np.outer(columns[1], rows[1]))
        return np.asarray(np.nan_to_num(self.poles.sampler.gradient(point, pull.real)) * self.poles.moving)

    @cached_property
    def meetings(self) -> list[tuple[float, complex]]:
        """For neighbours in frequency: the factor at which they might meet and part, and their middle."""
        if self.poles.family.order <= SAMPLED_STATES:
            return []
        centre, found = 0 * self.poles.moving, []
        poles = (modes := self.poles.modes(centre))[0]
        depths = abs(excess(self.region, poles)[0])
        light = np.flatnonzero(poles.imag > LIGHT * depths)
        for pair in map(np.array, pairwise(light[np.argsort(poles.imag[light])])):
            gap = abs(np.diff(poles[pair])[0])
            speed = abs(self._split(centre, modes, pair)).sum() / (2 * gap + TINY)
            found.append(((gap + depths[pair].sum()) / (speed + TINY), poles[pair].mean()))
        return sorted(found, key=lambda each: each[0])

    def _driven_together(self, middle: complex, factor: float, budget: Budget) -> Array:
        """Toward flutter: two modes that meet may part sideways, which neither one's own gradient foresees."""
        from scipy.optimize import minimize

        def objective(u: Array) -> tuple[float, Array]:
            budget.tick()
            modes = self.poles.modes(u * factor)
            pair = np.argsort(abs(modes[0] - middle))[:2]
            square, gradient = (np.diff(modes[0][pair])[0] ** 2).real, self._split(u * factor, modes, pair)
            return -square * gain, -gradient * factor * gain

        moving, gain = self.poles.moving, 1.0
        start = FIRST_STRIDE * np.random.default_rng(0).uniform(-1, 1, len(moving)) * moving  # symmetry is a saddle
        gain = FIRST_STRIDE / (abs(objective(start)[1]).mean() + TINY)
        return np.asarray(minimize(objective, start, jac=True, bounds=[(-1, 1)] * len(start), options=CLIMB).x * factor)

    def _toward_singular(self, factor: float) -> list[Array]:
        """Vertices that shrink det(sI - A) at a real point of the boundary.

        A pair of poles may meet and send one of them there, which their own gradients do not foresee.
        """
        region, found = self.region, list[Array]()
        ends = (
            [region.apex]
            if isinstance(region, Wedge)
            else [region.discs[0][0] + k * region.discs[0][2] for k in (-1, 1)]
        )
        for end in ends:
            with suppress(np.linalg.LinAlgError):
                found.append(self._least_determinant(approximate(end), factor))
        return found

    def _least_determinant(self, s: float, factor: float) -> Array:
        sampler, point, n = self.poles.sampler, 0 * self.poles.moving, self.poles.family.order
        first_sign, first_log = np.linalg.slogdet(s * np.eye(n) - sampler(point[None])[0])

        def shrunk(matrix: Array) -> tuple[float, Array]:
            """Minus the determinant, as a share of the midpoint's."""
            sign, log = np.linalg.slogdet(s * np.eye(n) - matrix)
            share = sign * first_sign * np.exp(log - first_log)
            return -share, share * np.linalg.inv(s * np.eye(n) - matrix).T

        for stride in (0.3, 0.6, 1):
            gradient = sampler.gradient(point, shrunk(sampler(point[None])[0])[1])
            point = stride * factor * np.sign(np.nan_to_num(gradient)) * self.poles.moving
        if self.dogged and np.count_nonzero(point) > FEW_VARIABLES:
            return best_vertex(sampler, shrunk, point, min(MOST_FLIPS, FLIP_WORK // n**3))
        return point

    @cached_property
    def first_factors(self) -> Array:
        """For each pole of the midpoint, the factor at which it would reach the boundary if it moved in a line."""
        centre = 0 * self.poles.moving
        poles, columns, rows = self.poles.modes(centre)
        distance, normal = excess(self.region, poles)
        pulls = (np.outer(columns[k], rows[k]) * normal[k].conjugate() for k in range(len(poles)))
        speeds = np.array(
            [abs(self.poles.sampler.gradient(centre, pull.real) * self.poles.moving).sum() for pull in pulls]
        )
        return np.asarray(np.nan_to_num(-distance / (speeds + TINY), nan=np.inf))

    @property
    def first_factor(self) -> float:
        """The least at which, to first order, a pole fails or two modes meet."""
        return min([self.first_factors.min(initial=np.inf), *(factor for factor, _ in self.meetings)])

    def worst(self, factor: float, budget: Budget, starts: list[Array] | None = None, polish: int = 4) -> list[Scored]:
        """Local maxima from many starts, worst first, of which `polish` move inside the box. It repeats exactly."""
        moving, found = self.poles.moving, list[Scored]()
        with proposing():
            count = int(np.clip(SAMPLE_WORK / self.poles.family.order**2, FEWEST_SAMPLES, MOST_SAMPLES))
            pushed = np.array([0 * moving, *(starts or []), *self._pushed(factor, budget)])
            for group in (pushed, *(factor * part for part in samples(moving, count))):
                scores = self.scores(group)
                found += [(float(scores[k]), group[k]) for k in np.argsort(-scores)[:KEPT]]
            found.sort(key=lambda pair: -pair[0])
            interior = [point for _, point in found if (abs(point[moving > 0]) < factor).any()][: polish // 2]
            for rank, point in enumerate([*interior, *(point for _, point in found)]):
                if budget.left and max(score for score, _ in found) < CLEAR:
                    found.append(self.climb(point, factor, budget, rank < len(interior) + polish // 2))
        return sorted(found, key=lambda pair: -pair[0])
