"""Zero exclusion on the expanded polynomial: on each cell, a direction in which every value is positive.

Floats choose the direction from sampled values. The sign prover confirms it, or returns a point that joins the
samples. Where no direction serves, the arc is cut if single frequencies have one, and otherwise the box.
"""

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate, exact
from ...checker.algebra.numbers import Box, Span
from ...checker.problem.cells.expansion import Expansion
from ...checker.problem.regions import ComplexPoly
from ...checker.rules.poles.directions import Direction, controls
from ...model.budget import Budget
from ...ranges.signs import prove_sign
from ...search.floats import Array, floats
from ...search.frequency.value_sets import Coefficients, Samples
from .boundary import FAR, BoundaryProver, History, Step, frequency

NO_ROOM = 1e-15  # radians: the rounding of an angle
TRIES = 8  # directions for one cell, each after a point that defeated the last
SIGN_EFFORT = 30  # nodes of one sign tree; past that, a cut of the cell is the better use of time
MOST_ARC_CUTS = 12  # in a row, after which the box must be what stands in the way
FIRST_ARC_CUTS = 2  # a wide or overlapped arc gets these before the box is cut, as the worst frequency is not yet known
WIDE = 4  # the ratio of frequencies over which three samples say little


class Values:
    """The characteristic coefficients on one box, exactly and in floats."""

    def __init__(self, expansion: Expansion) -> None:
        self.free, self.polys = expansion.free, expansion.characteristic
        self.sampled = Coefficients(self.polys, len(self.free), expansion.clock)


class DirectionProver(BoundaryProver[Values]):
    def build(self, box: Box, budget: Budget) -> Values:
        return Values(Expansion(self.family, box, budget))

    def _basis(self, span: Span) -> tuple[list[ComplexPoly], Array]:
        """The exact powers along a part of the arc, and in floats with each control point scaled alone."""
        n = self.family.order
        powers = self.arc.powers(span, n)
        basis = np.zeros((n + 1, n + 1), complex)
        for j in range(n + 1):
            size = max(max(abs(re[j]), abs(im[j])) for re, im in powers) or fmpq(1)
            basis[:, j] = [complex(approximate(re[j] / size), approximate(im[j] / size)) for re, im in powers]
        return powers, basis

    def settle(self, model: Values, cell: Box, history: History, budget: Budget) -> Step:
        (powers, basis), samples = self._basis(cell[-1]), model.sampled.first
        for _ in range(TRIES):
            fit, samples = samples.fitted(basis)
            if fit.room <= NO_ROOM:
                break
            trees = []
            for poly in controls(model.polys, powers, fit.direction):
                sign = prove_sign(poly, True, budget, SIGN_EFFORT)
                if sign.tree is None:
                    break
                trees.append(sign.tree)
            else:
                return Direction(fit.direction, trees)
            budget.tick()
            if sign.point is None:
                break
            samples = samples.joined(floats([sign.point[: len(model.free)]]))
        return self._cut(model, cell, samples, fit.room > NO_ROOM, history, budget)

    def _cut(
        self, model: Values, cell: Box, samples: Samples, separated: bool, history: History, budget: Budget
    ) -> Step:
        span, arc_cuts = cell[-1], history.arc_cuts
        lo, hi = map(frequency, span)
        singles = [self._basis((place, place))[1][:, :1] for place in (span[0], _inner_place(lo, hi), span[1])]
        fit, samples, hardest = min(((*samples.fitted(one), one) for one in singles), key=lambda found: found[0].room)
        unexplored = (lo == 0 or hi > WIDE * lo) and arc_cuts < FIRST_ARC_CUTS
        arc_at_fault = not separated and arc_cuts < MOST_ARC_CUTS and (fit.room > 0 or unexplored)
        if arc_at_fault or not len(model.sampled.used) or (self.overlapping and arc_cuts < FIRST_ARC_CUTS):
            return self.cut_arc(span, self.resonances(np.roots(model.sampled.first.coefficients[0])), history)
        worst = np.zeros(len(cell) - 1)
        axis, worst[model.free] = samples.blame(hardest[:, 0])
        return self.cut_box(cell, model.free[axis], worst, history, budget)


def _inner_place(lo: float, hi: float) -> fmpq:
    """A place on the arc between two frequencies."""
    if hi >= FAR:
        x = exact(2 * lo or 1.0)
    elif lo > 0:
        x = exact(np.sqrt(lo * hi))
    else:
        x = exact(hi / 2)
    return x / (1 + x)
