"""Zero exclusion on the expanded polynomial: on each cell, a direction in which every value is positive.

Floats choose the direction from sampled values. The range engine proves it, or returns a point that
joins the samples.
"""

from itertools import product
from typing import Any

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate, exact, rounded, text
from ..checker.expansion import Expansion
from ..checker.numbers import Box, Span
from ..checker.proofs import controls
from ..checker.regions import Complex
from ..model.budget import Budget
from ..model.floats import Array
from ..ranges.cover import Cut, Stop
from ..ranges.signs import prove_sign
from .boundary import FAR, BoundaryProver, frequency


class Values:
    """The coefficients on one box: exactly, and in floats at points of its cube."""

    def __init__(self, expansion: Expansion) -> None:
        self.expansion, self.polys, size = expansion, expansion.characteristic, len(expansion.free)
        scale = max(max(map(abs, poly.coeffs()), default=1) for poly in self.polys)
        places: dict[tuple[Any, ...], int] = {}
        terms = [[(places.setdefault(m, len(places)), c) for m, c in poly.terms()] for poly in self.polys]
        self.powers = np.array([[int(e) for e in m[:size]] for m in places], int).reshape(len(places), size)
        self.weights = np.zeros((len(places), len(terms)))
        for k, row in enumerate(terms):
            for place, c in row:
                self.weights[place, k] = int(c) / int(scale)
        self.used = np.flatnonzero(self.powers.max(axis=0, initial=0))
        corners = list(product((-1, 1), repeat=len(self.used))) if len(self.used) <= 7 else []
        self.points = np.zeros((len(corners) + 1, size))
        self.points[1:, self.used] = np.reshape(corners, (len(corners), len(self.used)))
        self.sampled = self.at(self.points)

    def at(self, points: Array) -> Array:
        monomials = np.ones((len(points), len(self.powers)))
        for axis in self.used:
            self.expansion.clock.tick()
            monomials *= np.vander(points[:, axis], self.powers[:, axis].max() + 1, True)[:, self.powers[:, axis]]
        found: Array = monomials @ self.weights
        return found

    def flipped(self, point: Array) -> Array:
        """The point with each variable in turn set to -1, then to 1."""
        size = len(point)
        return np.vstack([np.where(np.eye(size), end, point) for end in (-1, 1)])


def _span(values: Array) -> tuple[float, Complex, list[int]]:
    """The angle that some values fill as seen from 0, a direction in its middle, and its two edges."""
    scale = [abs(part).max() or 1 for part in (values.real, values.imag)]
    angles = np.angle(values.real / scale[0] + 1j * values.imag / scale[1]).ravel()
    order = angles.argsort()
    gaps = np.diff(angles[order], append=angles[order[0]] + 2 * np.pi)
    widest = gaps.argmax()
    middle, room = angles[order[widest]] + gaps[widest] / 2 + np.pi, gaps[widest] - np.pi
    digits = int(np.clip(3 - np.log10(max(room, 1e-17)), 3, 17))
    x, y = (round(float(part), digits) for part in (np.cos(middle), np.sin(middle)))
    direction = rounded(x * min(scale) / scale[0], digits), rounded(y * min(scale) / scale[1], digits)
    edges = [int(order[k % len(order)]) // values.shape[1] for k in (widest, widest + 1)]
    return (room if (values != 0).all() else -1), direction, edges


class DirectionProver(BoundaryProver[Values]):
    def build(self, box: Box, budget: Budget) -> Values:
        return Values(Expansion(self.family, box, budget))

    def _basis(self, span: Span) -> tuple[list[Complex], Array]:
        """The exact powers along a part of the arc, and in floats with each control point scaled alone."""
        n = self.family.order
        powers = self.arc.powers(span, n)
        basis = np.zeros((n + 1, n + 1), complex)
        for j in range(n + 1):
            size = max(max(abs(re[j]), abs(im[j])) for re, im in powers) or fmpq(1)
            basis[:, j] = [complex(approximate(re[j] / size), approximate(im[j] / size)) for re, im in powers]
        return powers, basis

    def _fit(
        self, model: Values, points: Array, sampled: Array, basis: Array
    ) -> tuple[float, Complex, list[int], Array, Array]:
        """The best direction for the samples, which first grow toward the edges of the value set."""
        for _ in range(12):
            values = sampled @ basis
            room, direction, edges = _span(values / (abs(values).max(axis=0) + 1e-300))
            if room <= 0 or len(model.used) <= 7:
                break
            near = np.vstack([model.flipped(points[k]) for k in edges])
            found = model.at(near)
            pull = (found @ basis * complex(*map(approximate, direction)).conjugate()).real
            half = pull.reshape(2, 2, -1, basis.shape[1])
            fresh = np.unique(np.sign(half[:, 0] - half[:, 1]).transpose(0, 2, 1).reshape(-1, points.shape[1]), axis=0)
            fresh = fresh[[not (points == point).all(axis=1).any() for point in fresh]]
            if not len(fresh):
                break
            points, sampled = np.vstack([points, fresh]), np.vstack([sampled, model.at(fresh)])
        values = sampled @ basis
        return *_span(values / (abs(values).max(axis=0) + 1e-300)), points, sampled

    def settle(self, model: Values, cell: Box, hint: Any, budget: Budget) -> list[Any] | Cut | Stop:
        (arc_cuts, box_cuts), span = hint or (0, 0), cell[-1]
        (powers, basis), points, sampled = self._basis(span), model.points, model.sampled
        for _ in range(8):
            room, direction, _, points, sampled = self._fit(model, points, sampled, basis)
            if room <= 1e-15:
                break
            trees = []
            for poly in controls(model.polys, powers, direction):
                sign = prove_sign(poly, True, budget, effort=30)
                if sign.tree is None:
                    break
                trees.append(sign.tree)
            else:
                return ["direction", [text(x) for x in direction], trees]
            budget.tick()
            if sign.point is None:
                break
            point = np.array([[approximate(x) for x in sign.point[: points.shape[1]]]])
            points, sampled = np.vstack([points, point]), np.vstack([sampled, model.at(point)])
        lo, hi = map(frequency, span)
        x = exact(np.sqrt(lo * hi) if lo > 0 and hi < FAR else hi / 2 if hi < FAR else 2 * lo or 1.0)
        single = [self._basis((place, place))[1][:, :1] for place in (span[0], x / (1 + x), span[1])]
        fits = [(*self._fit(model, points, sampled, one), one) for one in single]
        alone, _, _, points, sampled, one = min(fits, key=lambda fit: fit[0])
        roots = self.resonances(np.roots(model.sampled[0]))
        wide = lo == 0 or hi > 4 * lo
        if not len(model.used) or (room <= 1e-15 and arc_cuts < 12 and (alone > 0 or (wide and arc_cuts < 2))):
            return self.cut_arc(span, roots, (arc_cuts + 1, box_cuts))
        if len(getattr(self.region, "discs", ())) > 1 and arc_cuts < 2:
            return self.cut_arc(span, roots, (arc_cuts + 1, box_cuts))
        values = (sampled @ one)[:, 0]
        scale = [abs(part).max() or 1 for part in (values.real, values.imag)]
        sizes = model.weights @ one[:, 0]
        sizes = np.hypot(sizes.real / scale[0], sizes.imag / scale[1])
        bends = (sizes * (model.powers.sum(axis=1) > 1) + 1e-3 * sizes) @ model.powers
        worst = np.zeros(len(cell) - 1)
        worst[model.expansion.free] = points[np.argmin(np.hypot(values.real / scale[0], values.imag / scale[1]))]
        return self.cut_box(cell, model.expansion.free[int(bends.argmax())], worst, box_cuts, (0, box_cuts + 1), budget)
