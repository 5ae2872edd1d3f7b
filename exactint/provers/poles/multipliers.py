"""Proofs with no expansion: a multiplier on each cell.

Weights are tuned on the few frequencies of a grid at which they serve worst. The search for X then either
succeeds, or names the frequencies at which they stop serving, and those join the grid.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate
from ...checker import Exhausted, Invalid
from ...checker.algebra.expressions import leaves
from ...checker.algebra.numbers import Box, Span, rational
from ...checker.enclosures.affine import Linearisation
from ...checker.rules.poles.multipliers import ComplexMatrix, Multiplier
from ...model.budget import Budget
from ...ranges.cover import Stop
from ...search.floats import Array
from ...search.scalings.weights import MODEST, Pieces, Survey, unreality
from .boundary import FAR, BoundaryProver, History, Step, frequency, frequency_grid

MOST_ENTRIES = 1_200_000  # pieces times states, as in a dense plant of 106: beyond, one step takes seconds
GRID_WORK = 4_000_000  # resonances times the entries of U, beyond which the grid is thinned

TUNE_FROM, TUNE_TO = 0.98, 0.9  # levels: above the first, X would not survive rounding; the second leaves it room
STILL_ACTIVE = 0.7  # a frequency whose level falls below this leaves the tuning
X_DIGITS = (9, 17)  # short, or else all that a float has
MOST_ARC_CUTS = 14  # in a row, after which the box must be what stands in the way
LEAST_LOSS = 0.02  # in the level: what the tuning itself leaves uncertain
AFFORDABLE_LOSS = 20  # times the room at one frequency: some five cuts of the arc will then do
FEW_PIECES, WITH_FEW_PIECES = 24, (0.1, 2)  # those two where a cut of the box gains much, and so comes sooner
WIDE, FEW_PEAKS = 4, 10  # the ratio of an arc's ends, and the points of its grid, past which it holds several modes
FAR_OFF = 3  # a large plant's first level on such an arc, from which tuning costs more than the halves do
MOST_HALVINGS = 30  # so many cells are out of reach on any machine
TUNING_ROUNDS = 4  # after these, the cell is cut instead
MOST_ALONE, ALONE_GAIN = 3, 0.1  # frequencies that are tuned alone; by how much that is to lower their level
SHARP_POWER = 200  # so that the worst signals alone choose the cut
CUT_FROM_REMAINDER = 10  # a cut quarters a remainder and only halves a slope, so remainders weigh more


class Attempt(NamedTuple):
    evidence: Multiplier | None
    level: float
    weights: Array | None  # None where the arc is too wide to be worth tuning
    responses: Array  # at the frequencies that stand in the way


def decimals(matrix: Array, digits: int) -> list[list[fmpq]]:
    return [[rational(f"{entry:.{digits}g}") for entry in row] for row in matrix]


def complex_decimals(matrix: Array, digits: int) -> ComplexMatrix:
    return decimals(matrix.real, digits), decimals(matrix.imag, digits)


def _hardest(model: Pieces, responses: Array, weights: Array, level: float, budget: Budget) -> tuple[float, Survey]:
    """The greatest level that one frequency needs with weights of its own, and its worst signals."""
    tries = []
    for k in np.argsort(-model.levels(responses, weights))[: 1 if model.count > MODEST else MOST_ALONE]:
        alone, sharp = model.improve(responses[[k]], weights, min(TUNE_TO, level - ALONE_GAIN), budget)
        tries.append((alone, model.survey(responses[[k]], sharp, SHARP_POWER)))
        if level - alone < ALONE_GAIN / 2:
            break
    return max(tries, key=lambda each: each[0])


def _cells_foreseen(model: Pieces, survey: Survey) -> float:
    """Too few, as a rule. Halving a piece takes half of its share in the worst signals off the root of the level."""
    if survey.level <= 1 or model.exact.rest:  # a remainder shrinks faster
        return 1
    shares = np.linalg.norm(survey.inputs[0], axis=1) * np.linalg.norm(survey.outputs[0], axis=1)
    gains = np.sort(np.outer(shares / shares.sum(), 0.5 ** np.arange(1, MOST_HALVINGS)).ravel())[::-1]
    return float(2.0 ** min(np.searchsorted(gains.cumsum(), 1 - survey.level**-0.5), MOST_HALVINGS))


class MultiplierProver(BoundaryProver[Pieces | None]):
    def build(self, box: Box, budget: Budget) -> Pieces | None:
        if len(self.family.active) * self.family.order > MOST_ENTRIES:
            raise Exhausted("the plant is too large for multipliers")
        try:
            return Pieces(Linearisation(self.family.spectral, box))
        except Invalid:  # a denominator's enclosure holds 0
            return None

    def _grid(self, model: Pieces, lo: float, hi: float) -> Array:
        """The ends, the resonances between them, and a few frequencies evenly spread in the logarithm."""
        peaks = self.resonances(model.poles)
        peaks = peaks[(lo < peaks) & (peaks < hi)]
        peaks = np.unique(peaks)[:: 1 + len(peaks) * model.U.size // GRID_WORK]
        return frequency_grid(lo, hi, peaks, 3)

    def _attempt(self, model: Pieces, span: Span, weights: Array | None, budget: Budget) -> Attempt:
        lo, hi = map(frequency, span)
        grid = self._grid(model, lo, hi)
        responses = model.responses(*self.points(grid))
        if weights is None or len(weights) != 2 * model.count:
            weights = model.start(responses, budget)
        levels, active = model.levels(responses, weights), list[int]()
        if model.is_large and hi > WIDE * lo and levels.max() > FAR_OFF and len(grid) > FEW_PEAKS:
            return Attempt(None, levels.max(), None, responses)
        for _ in range(TUNING_ROUNDS):
            if levels.max() >= TUNE_FROM or active:
                ends = [0, len(grid) - 1] if not active and hi < 4 * lo else []
                active = list({*(k for k in active if levels[k] > STILL_ACTIVE), *ends, int(levels.argmax())})
                level, weights = model.improve(responses[active], weights, TUNE_TO, budget)
                levels = model.levels(responses, weights)
                if level >= 1:
                    break
                if levels.max() >= 1:
                    continue
            evidence, crossings = self._confirm(model, span, weights, grid)
            if evidence or not len(crossings):
                return Attempt(evidence, levels.max(), weights, responses[[levels.argmax()]])
            fresh = np.sqrt(crossings * np.append(crossings[1:], crossings[-1]))
            grid = np.append(grid, fresh)
            responses = np.concatenate([responses, model.responses(*self.points(fresh))])
            levels = model.levels(responses, weights)
            active = active or [int(levels.argmax())]
        return Attempt(None, levels.max(), weights, responses[active or [int(levels.argmax())]])

    def _confirm(self, model: Pieces, span: Span, weights: Array, grid: Array) -> tuple[Multiplier | None, Array]:
        """Exactly confirmed evidence, or the frequencies at which the weights stop serving."""
        lo, hi = map(frequency, span)
        pairs, ends = model.pairs(weights), [self.arc.at(x) for x in span]
        X, places = model.multiplier(pairs, *self.points(np.array([lo, hi])), self.points(grid))
        if X is not None:
            for digits in X_DIGITS:
                with suppress(Invalid):
                    evidence = Multiplier(complex_decimals(X, digits), [(p, g) for p, g in decimals(pairs, 12)])
                    evidence.check(model.exact, ends)
                    return evidence, places
        return None, lo + abs(places) if hi >= FAR else (lo + places * hi) / (1 + places)

    def settle(self, model: Pieces | None, cell: Box, history: History, budget: Budget) -> Step:
        if model is None:
            axis = self._widest(leaves(self.family.divisors), cell)
            return self.cut_box(cell, axis, np.zeros(len(cell) - 1), history._replace(weights=None), budget)
        if not model.count:
            return Stop()
        before, near = budget.left, self.resonances(model.poles)
        evidence, level, weights, responses = self._attempt(model, cell[-1], history.weights, budget)
        if evidence:
            return evidence
        if weights is None:
            return self.cut_arc(cell[-1], near, history._replace(weights=None))
        history = history._replace(weights=weights)
        alone, survey = _hardest(model, responses, weights, level, budget)
        loss = level - alone  # what the arc's width costs, beside what the box's does
        if not history.box_cuts and _cells_foreseen(model, survey) * (before - budget.left) > self.workers * before:
            budget.fall_short()
            return Stop()
        least, affordable = WITH_FEW_PIECES if model.count <= FEW_PIECES else (LEAST_LOSS, AFFORDABLE_LOSS)
        arc_at_fault = loss > max(least, alone - 1) or (alone < 1 and loss < affordable * (1 - alone))
        if (self.overlapping and history.arc_cuts < 2) or (arc_at_fault and history.arc_cuts < MOST_ARC_CUTS):
            return self.cut_arc(cell[-1], near, history)
        return self.cut_box(cell, *self._blame(model, cell, survey), history, budget)

    def _blame(self, model: Pieces, cell: Box, survey: Survey) -> tuple[int, Array]:
        """The variable whose worst signals are least like those of a real number, and the point that they suggest."""
        doubt, worst = np.zeros(len(cell) - 1), np.zeros(len(cell) - 1)
        for (variable, u, v), gap, t in zip(model.exact.pieces, *unreality(survey), strict=True):
            if variable is None:
                doubt[self._widest(leaves([self.family.spectral[min(u)][min(v)]]), cell)] += CUT_FROM_REMAINDER * gap
            else:
                doubt[variable] += 0 if variable in self.family.constants else gap
                worst[variable] = np.clip(t, -1, 1)
        return int(doubt.argmax()), worst

    def _widest(self, variables: set[int], cell: Box) -> int:
        whole, fixed = self.family.box, self.family.constants

        def share(i: int) -> float:
            return 0 if i in fixed else approximate((cell[i][1] - cell[i][0]) / (whole[i][1] - whole[i][0] or 1))

        return max(sorted(variables), key=share)
