"""In floats: how badly a gain misses the requirements on a set of members, and the descent that lessens it."""

from typing import Any

import numpy as np
from flint import fmpq
from scipy import linalg, optimize

from ..analysis.failures import hunted_regions
from ..arithmetic.numbers import approximate
from ..checker.regions import Discs
from ..model.budget import Budget
from ..model.floats import Array, Sampler, excess, floats
from .request import Request


class Loop(Sampler):
    """A ± BKC for one gain, from the samplers of its parts."""

    def __init__(self, parts: list[Sampler], gain: Array) -> None:
        self.parts, self.gain = parts, gain

    def __call__(self, points: Array) -> Array:
        A, B, C = (part(points) for part in self.parts)
        return np.asarray(A + B @ self.gain @ C)

    def gradient(self, point: Array, weights: Array) -> Array:
        B, C = (part(point[None])[0] for part in self.parts[1:])
        shares = (weights, weights @ (self.gain @ C).T, (B @ self.gain).T @ weights)
        return np.asarray(sum(part.gradient(point, share) for part, share in zip(self.parts, shares, strict=True)))


class Objective:
    """Violations are relative: -0.05 means that a requirement is met with about 5 % to spare."""

    def __init__(self, request: Request) -> None:
        family, self.wanted = request.family, request.wanted
        self.regions = list(hunted_regions(self.wanted).values())
        self.family, states = family, range(family.order)
        C = family.matrices.get("C", [[fmpq(i == j) for j in states] for i in states])
        self.parts = [Sampler(rows, family.box) for rows in (family.matrices["A"], family.matrices["B"], C)]
        self.free = np.zeros((family.inputs, family.outputs), bool)
        for place in request.limits.free:
            self.free[place] = True
        self.limit = np.inf if request.limits.size is None else approximate(request.limits.size)
        self.points = np.zeros((0, len(family.box)))
        self.use([np.zeros(len(family.box))])
        self.nominal = A, B, C = self.A[0], self.B[0], self.C[0]
        self.states = linalg.matrix_balance(A, permute=False, separate=True)[1][0]
        sizes = abs(np.linalg.eigvals(A))
        self.speed = float(np.exp(np.log(sizes[sizes > 1e-6 * sizes.max()]).mean())) if sizes.max() > 1e-12 else 1.0
        inputs, outputs = (np.linalg.norm(B / self.states[:, None], axis=0), np.linalg.norm(C * self.states, axis=1))
        self.unit = self.speed / np.outer(np.where(inputs > 0, inputs, 1), np.where(outputs > 0, outputs, 1))
        self.sides = np.array([approximate(side) for side in self.wanted.sides] or [1.0] * family.order)

    def use(self, points: Any) -> None:
        self.points = np.array(points).reshape(len(points), len(self.family.box))
        self.A, B, self.C = (part(self.points) for part in self.parts)
        self.B = B * self.family.sign

    def _poles(self, loops: Array) -> Any:
        poles, right = np.linalg.eig(loops)
        poles, found = poles.astype(complex), []
        for region in self.regions:
            distance, normal = excess(region, poles)
            if isinstance(region, Discs):
                scale: Any = floats(region.discs)[:, 2].min()
                scale *= 0.3 if self.family.discrete else 1
            elif region.square != 0:
                scale = abs(poles) + 1e-3 * self.speed
                normal = normal - distance / scale * poles / (abs(poles) + 1e-300)
            else:
                scale = abs(approximate(region.apex)) or 0.5 * self.speed
            found.append((distance / scale, normal / scale))

        def pull(weights: Array) -> Any:
            along: Any = sum(
                w * normal.conj() for w, (_, normal) in zip(np.split(weights, len(found), axis=1), found, strict=True)
            )
            return (right * along[:, None, :] @ np.linalg.inv(right + 1e-300 * np.eye(len(right[0])))).real.swapaxes(
                1, 2
            )

        return np.concatenate([values for values, _ in found], axis=1), pull

    def _coefficients(self, loops: Array) -> Any:
        lo, hi = floats(self.wanted.targets[1:]).T
        adjugates, values, identity = [], [], np.eye(len(lo))
        adjugate = np.broadcast_to(identity, loops.shape)
        for k in range(1, len(lo) + 1):
            adjugates.append(adjugate)
            values.append(-np.einsum("sij,sji->s", loops, adjugate) / k)
            adjugate = loops @ adjugate + values[-1][:, None, None] * identity
        radius = (hi - lo) / 2 + 1e-9 * (abs(hi) + 1e-3)
        offset = (np.transpose(values) - (lo + hi) / 2) / radius
        return abs(
            offset
        ) - 1, lambda weights: -np.einsum("sk,ksij->sji", weights * np.sign(offset) / radius, adjugates)

    def _box(self, loops: Array) -> Any:
        rate, diagonal = (
            approximate(self.wanted.rate),
            np.eye(len(self.sides), dtype=bool) & (not self.family.discrete),
        )
        slopes = np.where(diagonal, 1, np.sign(loops)) * self.sides / self.sides[:, None]
        scale = abs(rate - self.family.discrete) or self.speed
        return ((slopes * loops).sum(axis=2) - rate) / scale, lambda weights: weights[:, :, None] * slopes / scale

    def refit_sides(self, K: Array) -> None:
        """Where the box is free, take the Perron vector of the members' majorant."""
        if "box" in self.wanted.claims and not self.wanted.sides:
            loops = self.A + self.B @ K @ self.C
            majorant = np.where(
                np.eye(len(self.sides), dtype=bool) & (not self.family.discrete), loops, abs(loops)
            ).max(axis=0)
            values, vectors = np.linalg.eig(majorant + 1e-3 * abs(majorant).max())
            self.sides = abs(vectors[:, values.real.argmax()])

    def measure(self, K: Array, slack: float = 0) -> tuple[Array, float, Array]:
        """Each member's worst violation; the sum of squares of what exceeds -slack; its gradient by K."""
        loops = self.A + self.B @ K @ self.C
        parts = [self._poles(loops)]
        parts += [self._coefficients(loops)] if self.wanted.targets else []
        parts += [self._box(loops)] if "box" in self.wanted.claims else []
        over = [np.maximum(values + slack, 0) for values, _ in parts]
        by_loop = (
            sum(pull(2 * excesses) for (_, pull), excesses in zip(parts, over, strict=True)) if slack else 0 * loops
        )
        gradient = (self.B.swapaxes(1, 2) @ by_loop @ self.C.swapaxes(1, 2)).sum(axis=0)
        return (
            np.max([values.max(axis=1) for values, _ in parts], axis=0),
            float(sum((x**2).sum() for x in over)),
            gradient,
        )

    def worst(self, K: Array) -> float:
        return float(self.measure(K)[0].max())

    def descend(self, start: Array, slack: float, shrink: float, budget: Budget, calls: int = 250) -> Array:
        """Meet the requirements with slack; then, with the weight `shrink`, lessen the gain while they hold."""
        best: list[Any] = [(np.inf, np.inf), start]

        def objective(z: Array, scale: Array, weight: float) -> tuple[float, Array]:
            budget.tick()
            K = np.zeros(self.free.shape)
            K[self.free] = z * scale
            worst, penalty, gradient = self.measure(K, slack)
            size = float((K**2).sum()) + 1e-300
            if (merit := (max(worst.max(), -slack / 2), size)) < best[0]:
                best[:] = merit, K
            if not weight and merit[0] <= -slack / 2:
                raise StopIteration
            value = np.log1p(penalty / slack**2) + weight * np.log(size)
            return value, np.nan_to_num(gradient / (slack**2 + penalty) + 2 * weight * K / size)[self.free] * scale

        for weight in (0, 0, 0, shrink):
            feasible = best[0][0] <= -slack / 2
            if feasible != bool(weight) or not self.free.any() or (weight and not best[1].any()):
                continue
            K = best[1]
            rows, columns = (np.sqrt(np.mean((K / self.unit) ** 2, axis=axis, keepdims=True)) for axis in (1, 0))
            scale = (0.2 * (abs(K) + self.unit * (0.3 * np.sqrt(rows * columns) + 0.02)))[self.free]
            bounds = optimize.Bounds(-self.limit / scale, self.limit / scale)
            options = {"maxfun": calls // (3 if weight else 1), "maxcor": 30, "ftol": 1e-7}
            try:
                optimize.minimize(
                    objective, K[self.free] / scale, (scale, weight), "L-BFGS-B", True, bounds=bounds, options=options
                )
            except (StopIteration, np.linalg.LinAlgError):
                continue
        return np.asarray(best[1])
