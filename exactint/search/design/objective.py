"""How badly a gain misses the requirements on a set of members, and the descent that lessens it.

Each requirement gives *violations* v, scaled so that -0.05 means "met with about 5 % to spare". The penalty
is the sum of max(v + slack, 0)^2, which is smooth where the worst pole changes. Its gradient by the closed
loop M = A + BKC is W, and by K it is B' W C', where

- a pole s with vectors r and l moves by l' dM r;
- the coefficient of s^(n - k) moves by -tr(N dM), with N the k-th matrix of Faddeev and LeVerrier;
- a face's rate is linear in the entries of its row, with their signs.

The descent minimises log(1 + penalty / slack^2), so that its progress does not depend on the penalty's scale.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from ...arithmetic.numbers import approximate
from ...checker.algebra.expressions import Node
from ...checker.algebra.numbers import identity
from ...checker.problem.regions import Discs, Region
from ...checker.problem.requirements import GainLimits, Requirements
from ...model.budget import Budget
from ..floats import TINY, Array, Sampler, excess, floats
from ..poles.failures import hunted_regions
from .speeds import moving_sizes

DISCRETE_SCALE = 0.3  # of a radius: sampled poles crowd near the circle, so a small part of it is real room
SMALL_POLE = 1e-3  # of the speed: below this, a pole's damping is judged as if it were this large
STABILITY_SCALE = 0.5  # of the speed: the scale of a half-plane that asks for no decay
POINT_TARGET, POINT_FLOOR = 1e-9, 1e-3  # give a target of no width a relative one
COUPLING = 1e-3  # of the greatest entry, added to all, so that the Perron vector is positive
RESTARTS = 3  # of the descent, each with steps rescaled to the gain reached
STEP = 0.2  # of an entry's size, for the first step
PEERS, LEAST_STEP = 0.3, 0.02  # a small entry steps as if it were this share of its row and column, or of a unit gain
DESCENT = {"maxcor": 30, "ftol": 1e-7}  # a long memory, as the problem is badly conditioned and each call is dear
CALLS = 250  # of the objective to meet the requirements, and a third of that to shrink the gain


class Violations(NamedTuple):
    values: Array  # by member
    pull: Callable[[Array], Array]  # from a weight for each value to the gradient by each member's loop


class _Merit(NamedTuple):
    """Ordered so that a gain is better if it misses by less, and then if it is smaller."""

    miss: float
    size: float


def _errors(points: Array, first: int, error: float, shape: tuple[int, ...]) -> Array:
    """The factor on each entry of the gain, for each member."""
    return 1 + error * points[:, first:].reshape(-1, *shape) if error else np.ones((len(points), *shape))


class ClosedLoop(Sampler):
    """A ± BKC for one gain, from the samplers of its parts."""

    def __init__(self, parts: list[Sampler], gain: Array, error: float = 0) -> None:
        self.parts, self.gain, self.error, self.first = parts, gain, error, parts[0].size
        self.size = self.first + (gain.size if error else 0)

    def __call__(self, points: Array) -> Array:
        A, B, C = (part(points[:, : self.first]) for part in self.parts)
        return np.asarray(A + B @ (self.gain * _errors(points, self.first, self.error, self.gain.shape)) @ C)

    def gradient(self, point: Array, weights: Array) -> Array:
        own, gain = point[: self.first], self.gain * _errors(point[None], self.first, self.error, self.gain.shape)[0]
        B, C = (part(own[None])[0] for part in self.parts[1:])
        shares = (weights, weights @ (gain @ C).T, (B @ gain).T @ weights)
        by_plant = sum(part.gradient(own, share) for part, share in zip(self.parts, shares, strict=True))
        return np.append(by_plant, self.error * self.gain * (B.T @ weights @ C.T))[: self.size]


def _speed(A: Array) -> float:
    """The geometric mean of the sizes of the poles that move."""
    sizes = moving_sizes(np.linalg.eigvals(A))
    return float(np.exp(np.log(sizes).mean())) if len(sizes) else 1.0


class Objective:
    """With an `error`, each entry of the gain may be off by that share, and a member has a coordinate for each."""

    def __init__(self, wanted: Requirements, limits: GainLimits, error: float = 0) -> None:
        family = self.family = wanted.family
        self.error, self.size = error, len(family.box) + (family.inputs * family.outputs if error else 0)
        self.wanted, self.regions = wanted, list(hunted_regions(wanted).values())
        C = family.matrices.get("C") or [list[Node](row) for row in identity(family.order).tolist()]
        self.parts = [Sampler(rows, family.box) for rows in (family.matrices["A"], family.matrices["B"], C)]
        self.free = np.zeros((family.inputs, family.outputs), bool)
        for place in limits.free:
            self.free[place] = True
        self.limit = np.inf if limits.size is None else approximate(limits.size)
        self.points = np.zeros((0, self.size))
        self.use([np.zeros(self.size)])
        self.nominal = self.A[0], self.B[0], self.C[0]
        self.states = linalg.matrix_balance(self.A[0], permute=False, separate=True)[1][0]
        self.speed = _speed(self.A[0])
        inputs = np.linalg.norm(self.B[0] / self.states[:, None], axis=0)
        outputs = np.linalg.norm(self.C[0] * self.states, axis=1)
        # The gain in each entry that would move a pole by about the plant's speed.
        self.unit = self.speed / np.outer(np.where(inputs > 0, inputs, 1), np.where(outputs > 0, outputs, 1))
        self.sides = np.array([approximate(side) for side in wanted.sides] or [1.0] * family.order)
        self.signed = np.eye(family.order, dtype=bool) & (not family.discrete)  # entries that a box takes with sign

    def use(self, points: Sequence[Array] | Array) -> None:
        """Take these points of the cube as the members."""
        self.points = np.array(points).reshape(len(points), self.size)
        self.A, B, self.C = (part(self.points[:, : part.size]) for part in self.parts)
        self.errors = _errors(self.points, len(self.family.box), self.error, self.free.shape)
        self.B = B * self.family.sign

    def _outside(self, region: Region, poles: Array) -> tuple[Array, Array]:
        """Each pole's violation of one region, and its gradient in the plane."""
        distance, normal = excess(region, poles)
        scale: Array | float
        if isinstance(region, Discs):
            scale = floats(region.discs)[:, 2].min() * (DISCRETE_SCALE if self.family.discrete else 1)
        elif region.square != 0:  # an angle, by the quotient rule
            scale = abs(poles) + SMALL_POLE * self.speed
            normal = normal - distance / scale * poles / (abs(poles) + TINY)
        else:
            scale = abs(approximate(region.apex)) or STABILITY_SCALE * self.speed
        return distance / scale, normal / scale

    def _poles(self, loops: Array) -> Violations:
        poles, right = np.linalg.eig(loops)
        values, normals = zip(*(self._outside(region, poles.astype(complex)) for region in self.regions), strict=True)

        def pull(weights: Array) -> Array:
            parts = zip(np.split(weights, len(normals), axis=1), normals, strict=True)
            along = np.asarray(sum(weight * normal.conj() for weight, normal in parts))
            left = np.linalg.inv(right + TINY * np.eye(len(right[0])))
            return np.asarray((right * along[:, None, :] @ left).real.swapaxes(1, 2))

        return Violations(np.concatenate(values, axis=1), pull)

    def _coefficients(self, loops: Array) -> Violations:
        lo, hi = floats(self.wanted.targets[1:]).T
        adjugates, values, unit = [], [], np.eye(len(lo))
        adjugate = np.broadcast_to(unit, loops.shape)
        for k in range(1, len(lo) + 1):
            adjugates.append(adjugate)
            values.append(-np.einsum("sij,sji->s", loops, adjugate) / k)
            adjugate = loops @ adjugate + values[-1][:, None, None] * unit
        radius = (hi - lo) / 2 + POINT_TARGET * (abs(hi) + POINT_FLOOR)
        offset = (np.transpose(values) - (lo + hi) / 2) / radius

        def pull(weights: Array) -> Array:
            return np.asarray(-np.einsum("sk,ksij->sji", weights * np.sign(offset) / radius, adjugates))

        return Violations(abs(offset) - 1, pull)

    def _box(self, loops: Array) -> Violations:
        rate = approximate(self.wanted.rate)
        slopes = np.where(self.signed, 1, np.sign(loops)) * self.sides / self.sides[:, None]
        scale = abs(rate - 1 if self.family.discrete else rate) or self.speed
        values = ((slopes * loops).sum(axis=2) - rate) / scale
        return Violations(values, lambda weights: weights[:, :, None] * slopes / scale)

    def refit_sides(self, K: Array) -> None:
        """Where the box is free, take the Perron vector of the members' majorant, which shrinks fastest."""
        if "box" in self.wanted.claims and not self.wanted.sides:
            loops = self.A + self.B @ (K * self.errors) @ self.C
            majorant = np.where(self.signed, loops, abs(loops)).max(axis=0)
            values, vectors = np.linalg.eig(majorant + COUPLING * abs(majorant).max())
            self.sides = abs(vectors[:, values.real.argmax()])

    def _violations(self, K: Array) -> list[Violations]:
        loops = self.A + self.B @ (K * self.errors) @ self.C
        parts = [self._poles(loops)]
        if self.wanted.targets:
            parts.append(self._coefficients(loops))
        if "box" in self.wanted.claims:
            parts.append(self._box(loops))
        return parts

    def by_member(self, K: Array) -> Array:
        """Each member's worst violation."""
        return np.asarray(np.max([part.values.max(axis=1) for part in self._violations(K)], axis=0))

    def worst(self, K: Array) -> float:
        return float(self.by_member(K).max())

    def penalty(self, K: Array, slack: float) -> tuple[float, float, Array]:
        """The worst violation, the penalty, and its gradient by K."""
        parts = self._violations(K)
        over = [np.maximum(part.values + slack, 0) for part in parts]
        by_loop = sum(part.pull(2 * amounts) for part, amounts in zip(parts, over, strict=True))
        gradient = (self.B.swapaxes(1, 2) @ by_loop @ self.C.swapaxes(1, 2) * self.errors).sum(axis=0)
        return float(np.max([part.values.max() for part in parts])), float(sum((x**2).sum() for x in over)), gradient

    def descend(self, start: Array, slack: float, shrink: float, budget: Budget) -> Array:
        """Meet the requirements with slack; then, with the weight `shrink`, lessen the gain while they hold."""
        descent = _Descent(self, start, slack, budget)
        if not self.free.any():
            return start
        for _ in range(RESTARTS):
            if not descent.feasible:
                descent.run(0, CALLS)
        if shrink and descent.feasible and descent.gain.any():
            descent.run(shrink, CALLS // 3)
        return descent.gain


class _Descent:
    """Keeps the best gain that L-BFGS meets. Half the slack counts as meeting the requirements."""

    def __init__(self, objective: Objective, start: Array, slack: float, budget: Budget) -> None:
        self.objective, self.slack, self.budget = objective, slack, budget
        self.gain, self.merit = start, _Merit(np.inf, np.inf)

    @property
    def feasible(self) -> bool:
        return self.merit.miss <= -self.slack / 2

    def _value(self, z: Array, scale: Array, shrink: float) -> tuple[float, Array]:
        self.budget.tick()
        free, slack = self.objective.free, self.slack
        K = np.zeros(free.shape)
        K[free] = z * scale
        worst, penalty, gradient = self.objective.penalty(K, slack)
        merit = _Merit(max(worst, -slack / 2), float((K**2).sum()) + TINY)
        if merit < self.merit:
            self.merit, self.gain = merit, K
        if not shrink and merit.miss <= -slack / 2:
            raise StopIteration
        value = np.log1p(penalty / slack**2) + shrink * np.log(merit.size)
        return value, np.nan_to_num(gradient / (slack**2 + penalty) + 2 * shrink * K / merit.size)[free] * scale

    def run(self, shrink: float, calls: int) -> None:
        K, unit, free, limit = self.gain, self.objective.unit, self.objective.free, self.objective.limit
        rows, columns = (np.sqrt(np.mean((K / unit) ** 2, axis=axis, keepdims=True)) for axis in (1, 0))
        scale = (STEP * (abs(K) + unit * (PEERS * np.sqrt(rows * columns) + LEAST_STEP)))[free]
        bounds, options = optimize.Bounds(-limit / scale, limit / scale), DESCENT | {"maxfun": calls}
        with suppress(StopIteration, np.linalg.LinAlgError):
            optimize.minimize(
                self._value, K[free] / scale, (scale, shrink), "L-BFGS-B", True, bounds=bounds, options=options
            )
