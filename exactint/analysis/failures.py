"""The search for a member with a pole outside a region: floats propose, and an exact test confirms."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import exact, shortest, simplest
from ..checker import Invalid
from ..checker.family import Family
from ..checker.members import Member
from ..checker.regions import Region
from ..checker.requirements import Requirements
from ..errors import InputError
from ..model.budget import Budget
from ..model.floats import Array, Sampler, excess, proposing

Point = list[fmpq]
NEAR = 1e-6  # a float excess above -NEAR, relative to the pole, may be an exact failure


def hunted_regions(wanted: Requirements) -> dict[str, Region]:
    """The regions worth a search: stability is left out where another region is asked for and implies it."""
    implied = not set(wanted.implying_stability()).isdisjoint(wanted.regions)
    return {claim: region for claim, region in wanted.regions.items() if not (implied and claim == "stability")}


class Poles:
    """The poles of a family in floats, at points u where [-1, 1]^N is the family's box."""

    def __init__(self, family: Family, loop: Sampler | None = None) -> None:
        """`loop` stands in for the family's own matrix, where a design tries a gain in floats."""
        self.family, self.sampler = family, loop or Sampler(family.spectral, family.box)
        self.moving = np.zeros(len(family.box))
        self.moving[slice(None) if loop else family.active] = 1
        self.moving[list(family.constants)] = 0

    def matrices(self, points: Array) -> Array:
        found = self.sampler(points)
        if not self.family.order:
            raise InputError("polynomial: a constant has no poles; give at least two coefficients")
        if self.family.is_polynomial:
            n, rows = self.family.order, found[:, 0]
            found = np.tile(np.eye(n, k=-1), (len(points), 1, 1))
            found[:, 0] = -rows[:, 1:] / np.where(rows[:, :1] == 0, 1e-30, rows[:, :1])
        return np.asarray(np.clip(np.nan_to_num(found), -1e150, 1e150))

    def modes(self, point: Array) -> tuple[Array, Array]:
        """The poles at one point, and for each the derivative by every entry of the sampled matrix."""
        poles, right = np.linalg.eig(self.matrices(point[None])[0])
        poles = poles.astype(complex)
        if self.family.is_polynomial:
            row = self.sampler(point[None])[0, 0]
            slopes = -np.vander(poles, len(row)) / (np.polyval(np.polyder(row), poles)[:, None] + 1e-300)
            return poles, slopes[:, None, :]
        try:
            left = np.linalg.inv(right)
        except np.linalg.LinAlgError:
            left = np.linalg.pinv(right)
        return poles, left[:, :, None] * right.T[:, None, :]


class Hunt:
    """Looks for the worst member within `factor` times the family's box."""

    def __init__(self, poles: Poles, region: Region) -> None:
        self.poles, self.region, self.floor = poles, region, 1e-9
        with proposing():
            self.floor += 1e-3 * np.median(abs(np.linalg.eigvals(poles.matrices(poles.moving[None] * 0))))

    def scores(self, points: Array) -> Array:
        """The worst excess at each point, relative to the pole's size so that slow modes hide no fast one."""
        found = np.linalg.eigvals(self.poles.matrices(points)).astype(complex)
        worst: Array = (excess(self.region, found)[0] / (abs(found) + self.floor)).max(axis=-1)
        return worst

    def slope(self, point: Array, near: complex | None = None) -> tuple[float, Array, complex]:
        """The relative excess of the worst pole, or of the one nearest `near`; its gradient; the pole."""
        poles, slopes = self.poles.modes(point)
        distance, normal = excess(self.region, poles)
        size = abs(poles) + self.floor
        k = int(np.argmax(distance / size) if near is None else np.argmin(abs(poles - near)))
        outward = poles[k] / (abs(poles[k]) + 1e-300) * (poles[k].imag != 0)
        pull = (normal[k] - distance[k] / size[k] * outward) / size[k]
        gradient = self.poles.sampler.gradient(point, (slopes[k] * pull.conjugate()).real)
        return distance[k] / size[k], np.nan_to_num(gradient) * self.poles.moving, poles[k]

    def _follow(self, start: Array, factor: float, pole: complex | None, steps: int) -> Iterator[Array]:
        """Push one pole outward through vertices, in moves short enough to keep track of it."""
        point = start
        for step in range(steps):
            _, gradient, found = self.slope(point, pole)
            vertex = np.where(gradient == 0, point, factor * np.sign(gradient))
            if (vertex == point).all():
                return
            yield vertex
            point, pole = (
                (vertex, None) if pole is None or step >= 4 else (point + (vertex - point) / (4 - step), found)
            )

    def climb(self, start: Array, factor: float, polish: bool = True) -> tuple[float, Array]:
        """A local maximum: vertex flips first, then a descent that may move inside the box."""
        points = np.array([start, *self._follow(start, factor, None, 6)])
        scores = self.scores(points)
        best = float(scores.max()), points[scores.argmax()]
        if not polish:
            return best
        from scipy.optimize import minimize

        def objective(u: Array) -> tuple[float, Array]:
            value, gradient, _ = self.slope(u * factor)
            return -value * 1e3, -gradient * factor * 1e3

        for first in (best[1], start)[: 1 + (best[1] != start).any()]:
            options = {"maxfun": 60, "ftol": 1e-15, "gtol": 1e-12}
            end = (
                minimize(objective, first / factor, jac=True, bounds=[(-1, 1)] * len(start), options=options).x * factor
            )
            best = max(best, (float(self.scores(end[None])[0]), end), key=lambda pair: pair[0])
        return best

    def worst(
        self, factor: float, budget: Budget, starts: list[Array] | None = None, polish: int = 4
    ) -> list[tuple[float, Array]]:
        """Local maxima from many starts, worst first. The same call gives the same points."""
        moving, n, found = self.poles.moving, self.poles.family.order, []
        count, random = int(moving.sum()), np.random.default_rng(0)
        with proposing():
            samples = int(np.clip(40_000 / n**2, 8, 600))
            signs = (
                np.array(list(product((-1, 1), repeat=count)))
                if 2**count <= samples
                else random.choice((-1, 1), (samples, count))
            )
            inside = random.uniform(-1, 1, (samples // 2, count))
            mixed = np.where(random.random(inside.shape) < 0.7, np.sign(inside), random.uniform(-1, 1, inside.shape))
            drawn = np.zeros((len(signs) + 2 * len(inside), len(moving)))
            drawn[:, moving > 0] = factor * np.vstack([signs, inside, mixed])
            pushed = [0 * moving, *(starts or [])]
            for pole in self.poles.modes(0 * moving)[0]:
                if pole.imag >= 0 and budget.left:
                    pushed += list(self._follow(0 * moving, factor, pole, 6))[-2:]
            for group in (np.array(pushed), drawn[: len(signs)], drawn[len(signs) :]):
                scores = self.scores(group)
                found += [(float(scores[k]), group[k]) for k in np.argsort(-scores)[:4]]
            found.sort(key=lambda pair: -pair[0])
            interior = [point for _, point in found if (abs(point[moving > 0]) < factor).any()][: polish // 2]
            for rank, point in enumerate([*interior, *(point for _, point in found)]):
                if budget.left and max(score for score, _ in found) < 0.01:
                    found.append(self.climb(point, factor, rank < len(interior) + polish // 2))
        return sorted(found, key=lambda pair: -pair[0])


def roundings(family: Family, point: Array) -> Iterator[Point]:
    """Members near a point of [-1, 1]^N, those with the simplest numbers first. Ends stay ends."""
    seen = []
    for digits, choose in [(2, shortest), (3, simplest), (4, shortest), (6, simplest), (8, shortest), (14, shortest)]:
        member = []
        for u, (lo, hi) in zip(point, family.inner, strict=True):
            x, reach = lo + (hi - lo) * exact((float(np.clip(u, -1, 1)) + 1) / 2), (hi - lo) / 10**digits
            at_end = abs(u) >= 1 - 1e-13 and x.height_bits() < 100
            member.append(
                lo if lo >= hi else (hi if u > 0 else lo) if at_end else choose(max(lo, x - reach), min(hi, x + reach))
            )
        if member not in seen:
            seen.append(member)
            yield member


def confirm(family: Family, region: Region, point: Array, budget: Budget) -> Point | None:
    """A member near a float point that certainly has a pole outside the region."""
    for member in roundings(family, np.nan_to_num(point)):
        with suppress(Invalid):
            if region.contains(Member(family, member).coefficients) is False:
                return member
        budget.tick()
    return None


def failing_member(hunt: Hunt, budget: Budget, start: Array | None = None) -> Point | None:
    """Search the whole box, or climb from one start."""
    found = []
    with proposing():
        found = hunt.worst(1, budget) if start is None else [hunt.climb(start, 1)]
    tried: list[Array] = []
    for score, point in found:
        if score > -NEAR and len(tried) < 6 and not any(np.allclose(point, other, atol=1e-9) for other in tried):
            tried.append(point)
            if (member := confirm(hunt.poles.family, hunt.region, point, budget)) is not None:
                return member
    return None
