"""The values that a polynomial family takes on a cell, sampled in floats, and a direction that parts them from 0.

Some values lie in an open half-plane exactly when the widest gap between their angles exceeds pi, and the
direction opposite that gap's middle leaves them the most room. For a multi-affine family, the values at the
vertices span the convex hull of all (the mapping theorem), so the samples are vertices: all of them where they
are few, and otherwise those that a direction finds worst, one variable at a time.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ...arithmetic.numbers import approximate, rounded
from ...checker import Clock
from ...checker.algebra.polynomials import Poly
from ...checker.problem.regions import Complex
from ..floats import TINY, Array

ALL_VERTICES = 7  # variables: up to 128 vertices cost less than one round of looking for the worst
GROWTH_ROUNDS = 12  # of adding the worst vertices; two or three are usual
SPARE_DIGITS, FLOAT_DIGITS = 3, 17  # a direction is rounded a thousand times finer than its room, if floats allow
LINEAR_WEIGHT = 1e-3  # of linear terms in the choice of a cut: a direction is exact for them, so they only break ties


class Fit(NamedTuple):
    room: float  # by how much the widest gap exceeds pi
    direction: Complex
    edges: list[int]  # the two samples beside that gap


def _axis_scales(values: Array) -> list[float]:
    """Real and imaginary parts can differ by many decades, and angles mean little until they are levelled."""
    return [abs(part).max() or 1 for part in (values.real, values.imag)]


def separate(values: Array) -> Fit:
    """The best direction for a table of values, with a row for each sample."""
    values = values / (abs(values).max(axis=0) + TINY)
    scale = _axis_scales(values)
    angles = np.angle(values.real / scale[0] + 1j * values.imag / scale[1]).ravel()
    order = angles.argsort()
    gaps = np.diff(angles[order], append=angles[order[0]] + 2 * np.pi)
    widest = gaps.argmax()
    middle, room = angles[order[widest]] + gaps[widest] / 2 + np.pi, gaps[widest] - np.pi
    digits = int(np.clip(SPARE_DIGITS - np.log10(max(room, 10.0**-FLOAT_DIGITS)), SPARE_DIGITS, FLOAT_DIGITS))
    x, y = (round(float(part), digits) for part in (np.cos(middle), np.sin(middle)))
    direction = rounded(x * min(scale) / scale[0], digits), rounded(y * min(scale) / scale[1], digits)
    edges = [int(order[k % len(order)]) // values.shape[1] for k in (widest, widest + 1)]
    return Fit(room if (values != 0).all() else -1, direction, edges)


class Coefficients:
    """Polynomials on the cube of `size` variables, in floats and to a common scale."""

    def __init__(self, polys: list[Poly], size: int, clock: Clock) -> None:
        self.clock, scale = clock, max(max(map(abs, poly.coeffs()), default=1) for poly in polys)
        places: dict[tuple[object, ...], int] = {}
        terms = [[(places.setdefault(m, len(places)), c) for m, c in poly.terms()] for poly in polys]
        self.powers = np.array([m[:size] for m in places], object).astype(int).reshape(len(places), size)
        self.weights = np.zeros((len(places), len(terms)))
        for k, row in enumerate(terms):
            for place, c in row:
                self.weights[place, k] = int(c) / int(scale)
        self.used = np.flatnonzero(self.powers.max(axis=0, initial=0))
        corners = list(product((-1, 1), repeat=len(self.used))) if len(self.used) <= ALL_VERTICES else []
        points = np.zeros((len(corners) + 1, size))
        points[1:, self.used] = np.reshape(corners, (len(corners), len(self.used)))
        self.first = Samples(self, points, self.at(points))  # the centre comes first

    def at(self, points: Array) -> Array:
        monomials = np.ones((len(points), len(self.powers)))
        for axis in self.used:
            self.clock.tick()
            monomials *= np.vander(points[:, axis], self.powers[:, axis].max() + 1, True)[:, self.powers[:, axis]]
        found: Array = monomials @ self.weights
        return found


@dataclass(frozen=True)
class Samples:
    """Points of the cube, and the coefficients at each. A basis turns coefficients into complex values."""

    source: Coefficients
    points: Array
    coefficients: Array

    def joined(self, fresh: Array) -> "Samples":
        return Samples(
            self.source, np.vstack([self.points, fresh]), np.vstack([self.coefficients, self.source.at(fresh)])
        )

    def fitted(self, basis: Array) -> tuple[Fit, "Samples"]:
        """The best direction, and the samples after they have grown toward the edges of the value set."""
        samples = self
        for _ in range(GROWTH_ROUNDS):
            fit = separate(samples.coefficients @ basis)
            if fit.room <= 0 or len(self.source.used) <= ALL_VERTICES or not len(fresh := samples._worse(fit, basis)):
                return fit, samples
            samples = samples.joined(fresh)
        return separate(samples.coefficients @ basis), samples

    def _worse(self, fit: Fit, basis: Array) -> Array:
        """New vertices: from each edge and for each value, every variable at its worse end for the direction."""
        size = self.points.shape[1]
        flipped = np.vstack([np.where(np.eye(size), end, self.points[k]) for k in fit.edges for end in (-1, 1)])
        direction = complex(*map(approximate, fit.direction))
        pull = (self.source.at(flipped) @ basis * direction.conjugate()).real.reshape(2, 2, size, basis.shape[1])
        vertices = np.unique(np.sign(pull[:, 0] - pull[:, 1]).transpose(0, 2, 1).reshape(-1, size), axis=0)
        return vertices[[not (self.points == vertex).all(axis=1).any() for vertex in vertices]]

    def blame(self, column: Array) -> tuple[int, Array]:
        """At one frequency: the variable that bends the value set most, and the sample nearest to 0."""
        values, powers = self.coefficients @ column, self.source.powers
        scale, terms = _axis_scales(values), self.source.weights @ column
        sizes = np.hypot(terms.real / scale[0], terms.imag / scale[1])
        bends = (sizes * (powers.sum(axis=1) > 1) + LINEAR_WEIGHT * sizes) @ powers
        return int(bends.argmax()), self.points[np.argmin(np.hypot(values.real / scale[0], values.imag / scale[1]))]
