"""A descriptor form in floats: a multiplier for a part of an arc, or else the axis to cut.

Where there is no multiplier, the search ends with signals that show it. At one true member they would all belong to
one point of the cell, so an axis along which they do not agree is at fault.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import arb_mat
from scipy import linalg

from ...checker.rules.poles.descriptors import Controls, Signals
from ...model.budget import Budget
from ..floats import TINY, Array, adjoint
from .projective import LEAST_ROOM, RIDGE, Diagonal, Full, Masked, positive_forms

MOST_FULL = 50  # rows: a full X then has 5,000 real unknowns, and a step takes a second and 1 GB
SOME_ROWS = 20  # beyond this, a diagonal X is tried first, as it costs next to nothing beside a full one
STEPS = 14  # of the search; where more are needed, the halves of the cell are settled sooner
LIFTED_STEPS = 25  # the same with signals, whose start is further off


class Proposal(NamedTuple):
    X: Array
    weights: Sequence[Sequence[Array]] = ()


class Obstacle(NamedTuple):
    blame: Array  # for each axis of the box, how much a cut there may help
    worst: Array  # the point of the cell that stands most in the way, in [-1, 1] on each axis and last on the arc


def _floats(matrices: Sequence[arb_mat]) -> Array:
    return np.array([[list(map(float, row)) for row in matrix.tolist()] for matrix in matrices])


def _powers(top: Array, bottom: Array, degree: int) -> Array:
    """top^(degree - k) bottom^k between two ends of an arc: a row for each k, and a column for each power of y."""
    rows = [np.ones(1, complex)] * (degree + 1)
    for k in range(degree + 1):
        for factor in [top] * (degree - k) + [bottom] * k:
            rows[k] = np.convolve(rows[k], factor)
    return np.array(rows)


def _whitening(gram: Array) -> Array:
    return np.linalg.inv(np.linalg.cholesky(gram + RIDGE * np.diag(gram.diagonal())))


def _symmetrising(sizes: Array) -> Array:
    """Scales d for which d_i a_ij / d_j is as near to d_j a_ji / d_i as can be, by least squares in the logarithms."""
    linked = (sizes > 0) & (sizes.T > 0)
    logarithms = np.log(np.where(linked, sizes, 1))
    laplacian = np.diag(linked.sum(axis=1)) - linked
    return np.asarray(np.exp(np.linalg.lstsq(laplacian, (logarithms.T - logarithms).sum(axis=1) / 2, rcond=None)[0]))


class FloatControls:
    def __init__(self, exact: Controls, units: Array) -> None:
        """`units` balance the rows' states. The search starts from them, and is far longer from a poor start."""
        self.exact, self.size, self.units = exact, exact.form.size, units
        self.coefficients = np.array([_floats(control) for control in exact.matrices])
        grids = [np.linspace(-1, 1, d + 1) if d else np.zeros(1) for d in (*exact.degrees, exact.form.degree)]
        self.moving = [axis for axis, grid in enumerate(grids) if len(grid) > 1]
        self.places = np.zeros((len(exact.matrices) * (exact.form.degree + 1), len(grids)))
        mesh = np.meshgrid(*(grids[axis] for axis in self.moving), indexing="ij")
        self.places[:, self.moving] = np.column_stack([each.ravel() for each in mesh])

    def _controls(self, top: Array, bottom: Array) -> Array:
        """One for each control point of the parameters and each power of y."""
        controls = np.einsum("ckab,kj->cjab", self.coefficients, _powers(top, bottom, self.exact.form.degree))
        controls /= np.linalg.norm(controls, axis=(2, 3)).mean(axis=0)[:, None, None] + TINY
        return np.asarray(controls.reshape(-1, self.size, self.size))

    def diagonal(self, top: Array, bottom: Array, budget: Budget) -> Proposal | Obstacle:
        """A diagonal X, in the units that make T most nearly symmetric. Where it is so, one phase for all rows serves.

        Otherwise X is sought for the few controls at which the earlier ones served worst.
        """
        scales = _symmetrising(abs(self.coefficients).mean(axis=(0, 1)))
        controls = self._controls(top, bottom) * scales[:, None] / scales
        traces = np.einsum("cii->c", controls)
        X = np.eye(self.size) * np.exp(-1j * np.angle((traces / (abs(traces) + TINY)).sum()))
        pattern, hard = Diagonal(), set[int]()
        while True:
            halves = X.diagonal()[:, None] * controls
            rooms = np.linalg.eigvalsh(halves + adjoint(halves))[:, 0].reshape(-1, self.exact.form.degree + 1)
            worst = {int(k) * rooms.shape[1] + j for j, k in enumerate(rooms.argmin(axis=0))}
            if rooms.min() > 0 or worst <= hard:
                return Proposal(X * scales**2)
            chosen = sorted(hard := hard | worst)
            units = np.broadcast_to(np.eye(self.size), controls[chosen].shape)
            answer, columns = positive_forms(units, controls[chosen], pattern, budget)
            if answer is None:
                signals = np.zeros_like(controls)
                signals[chosen] = columns
                return self._obstacle(controls, signals)
            X = answer

    def proposal(self, top: Array, bottom: Array, budget: Budget) -> Proposal | Obstacle:
        """The inverse of the mean serves well away from every pole, and a diagonal X toward infinity."""
        controls, far = self._controls(top, bottom), bottom[1] == 0
        X, units = np.linalg.pinv(controls.mean(axis=0)), np.broadcast_to(np.eye(self.size), controls.shape)
        if np.linalg.eigvalsh(X @ controls + adjoint(X @ controls)).min() > LEAST_ROOM:
            return Proposal(X)
        if far or self.size > SOME_ROWS:
            pattern = Diagonal()
            answer, signals = positive_forms(units, controls, pattern, budget, STEPS)
            if answer is not None or far or self.size > MOST_FULL:
                return self._obstacle(controls, signals) if answer is None else Proposal(answer)
        controls = controls / self.units[:, None]
        right = adjoint(_whitening((adjoint(controls) @ controls).mean(axis=0)))
        left = _whitening((controls @ right @ adjoint(controls @ right)).mean(axis=0))
        answer, signals = positive_forms(units, left @ controls @ right, Full(), budget, STEPS)
        if answer is None:
            return self._obstacle(left @ controls @ right, signals)
        return Proposal(adjoint(np.linalg.inv(right)) @ answer @ left / self.units)

    def _obstacle(self, controls: Array, signals: Array) -> Obstacle:
        energies = signals @ adjoint(signals)
        total = energies.sum(axis=0)
        worst = np.einsum("ca,cii->a", self.places, energies).real / total.trace().real
        blame = np.zeros(len(worst) - 1)
        for axis in self.moving[:-1]:
            places = self.places[:, axis]
            slope, leaning = np.tensordot(places, controls, 1) / (places @ places), np.tensordot(places, energies, 1)
            blame[axis] = np.linalg.norm(slope @ (leaning - worst[axis] * total))
        return Obstacle(blame, worst)


class FloatSignals:
    """One block-diagonal C holds X, each power of y's weights, and a filler for the forms that keep those positive."""

    def __init__(self, exact: Signals, units: Array) -> None:
        self.exact, self.units, self.coefficients = exact, units, _floats(exact.matrices)
        self.columns, self.count = np.array([j for _, j in exact.places]), exact.form.degree + 1
        self.w, self.z = np.array([pair for links in exact.links.values() for pair in links]).T
        self.blocks = [len(links) for links in exact.links.values()]
        weights = [np.ones((size, size)) for size in self.blocks] * self.count
        self.mask = linalg.block_diag(np.ones(self.coefficients.shape[:0:-1]), *weights, np.eye(len(units))) > 0

    def _pairs(self, rows: Array) -> tuple[Array, Array]:
        (_, n, size), m = rows.shape, len(self.w)
        left, right = (np.zeros((2 * self.count, length, size), complex) for length in self.mask.shape)
        w, z = np.eye(size)[self.w], np.eye(size)[self.z]
        for j in range(self.count):
            on_left, on_right = (slice(start + j * m, start + j * m + m) for start in (size, n))
            left[j, :size], right[j, :n], left[j, on_left], right[j, on_right] = np.eye(size), rows[j], w - z, w + z
            left[self.count + j, on_left] = right[self.count + j, on_right] = w
        left[self.count :, -n:] = right[self.count :, -n:] = np.eye(n, size)
        return left, right

    def proposal(self, top: Array, bottom: Array, budget: Budget) -> Proposal | Obstacle:
        rows = np.einsum("kab,kj->jab", self.coefficients, _powers(top, bottom, self.count - 1)) / self.units[:, None]
        lengths = np.linalg.norm(rows, axis=(1, 2)) + TINY
        rows /= lengths[:, None, None]
        sizes = np.sqrt(np.bincount(self.columns, (abs(rows) ** 2).mean(axis=0).sum(axis=0)))[self.columns] + TINY
        rows /= sizes
        answer, signals = positive_forms(*self._pairs(rows), Masked(self.mask), budget, LIFTED_STEPS)
        if answer is None:
            return self._obstacle(rows, signals[: self.count])
        size, n, outer = len(sizes), len(self.units), np.outer(sizes[self.w], sizes[self.w])
        weights, ends = [], np.cumsum([0, *self.blocks])
        for j, length in enumerate(lengths):
            C = answer[size + j * ends[-1] :, n + j * ends[-1] :][: ends[-1], : ends[-1]] * outer * length
            weights.append([C[first:last, first:last] for first, last in pairwise(ends)])
        return Proposal(sizes[:, None] * answer[:size, :n] / self.units, weights)

    def _obstacle(self, rows: Array, signals: Array) -> Obstacle:
        blame, worst = np.zeros(self.exact.form.axes), np.zeros(self.exact.form.axes + 1)
        for axis, links in self.exact.links.items():
            places = np.array(links).T
            w, z = signals[:, places[0]], signals[:, places[1]]
            worst[axis] = np.clip(np.vdot(z, w).real / (np.vdot(z, z).real + TINY), -1, 1)
            blame[axis] = np.linalg.norm(w - worst[axis] * z) * np.linalg.norm(rows[..., places[0]] @ z)
        worst[-1] = np.average(np.linspace(-1, 1, self.count), weights=np.linalg.norm(signals, axis=(1, 2)) ** 2)
        return Obstacle(blame, worst)
