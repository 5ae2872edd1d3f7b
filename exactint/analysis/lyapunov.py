"""Proofs with no expansion: one Lyapunov matrix for a half-plane, or a multiplier on each cell."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..arithmetic.numbers import approximate
from ..checker import Exhausted, Invalid
from ..checker.affine import Linearisation
from ..checker.expressions import leaves
from ..checker.multipliers import check_multiplier
from ..checker.numbers import Box
from ..checker.regions import ONE, ZERO
from ..model.budget import Budget
from ..model.floats import Array, proposing
from ..ranges.cover import Cut, Stop
from .boundary import FAR, BoundaryProver, frequency
from .scalings import Pieces

MOST_ENTRIES = 1_200_000  # pieces times states, as in a dense plant of 106: beyond, one step takes seconds


def _spelled(matrix: Array, digits: int) -> list[list[str]]:
    return [[f"{entry:.{digits}g}" for entry in row] for row in matrix]


class MultiplierProver(BoundaryProver[Pieces | None]):
    def build(self, box: Box, budget: Budget) -> Pieces | None:
        if len(self.family.active) * self.family.order > MOST_ENTRIES:
            raise Exhausted("the plant is too large for multipliers")
        try:
            return Pieces(Linearisation(self.family.spectral, box))
        except Invalid:  # a denominator's enclosure holds 0
            return None

    def lyapunov(self, budget: Budget) -> list[Any] | None:
        """A symmetric P and its weights, for the whole box and the whole boundary of a half-plane."""
        with proposing():
            if (model := self.build(self.family.box, budget)) and model.count:
                return self._attempt(model, [*self.family.box, (ZERO, ONE)], None, True, budget)[0]
        return None

    def _attempt(
        self, model: Pieces, cell: Box, weights: Array | None, symmetric: bool, budget: Budget
    ) -> tuple[list[Any] | None, float, Array, Array]:
        """Evidence for the cell or None, then the level reached, the weights and the worst response."""
        lo, hi = map(frequency, cell[-1])
        peaks = self.resonances(model.poles)
        peaks = peaks[(lo < peaks) & (peaks < hi)]
        peaks = np.unique(peaks)[:: 1 + len(peaks) * model.U.size // 4_000_000]  # fewer, where each is costly
        first = lo or min(hi, peaks.min(initial=FAR), 1 if hi >= FAR else FAR) / 8
        last = hi if hi < FAR else 8 * max(lo, peaks.max(initial=0)) or 1
        grid = np.unique([lo, hi, *peaks, *np.geomspace(first, last, 3 + int(min(8, np.log(last / first))))])
        responses = model.responses(*self.points(grid))
        if weights is None or len(weights) != 2 * model.count:
            weights = model.start(responses, budget)
        levels, active = model.levels(responses, weights), list[int]()
        for _ in range(10 if symmetric else 4):
            if levels.max() >= 0.98 or active:
                ends = [0, len(grid) - 1] if not active and hi < 4 * lo else []
                active = list({*(k for k in active if levels[k] > 0.7), *ends, int(levels.argmax())})
                level, weights = model.improve(responses[active], weights, 0.9, not symmetric, budget)
                levels = model.levels(responses, weights)
                if level >= 1:
                    break
                if levels.max() >= 1:
                    continue
            evidence, crossings = self._confirm(model, cell, weights, grid, symmetric)
            if evidence or not len(crossings):
                return evidence, levels.max(), weights, responses[levels.argmax()]
            fresh = np.sqrt(crossings * np.append(crossings[1:], crossings[-1]))
            grid = np.append(grid, fresh)
            responses = np.concatenate([responses, model.responses(*self.points(fresh))])
            levels = model.levels(responses, weights)
            active = active or [int(levels.argmax())]
        return None, levels.max(), weights, responses[levels.argmax()]

    def _confirm(
        self, model: Pieces, cell: Box, weights: Array, grid: Array, symmetric: bool
    ) -> tuple[list[Any] | None, Array]:
        """Exactly confirmed evidence, or the frequencies at which the weights stop serving."""
        lo, hi = map(frequency, cell[-1])
        pairs, ends = model.pairs(weights), [self.arc.at(x) for x in cell[-1]]
        X, places = model.multiplier(pairs, *self.points(np.array([lo, hi])), self.points(grid), symmetric)
        for digits in (9, 17) if X is not None else ():
            assert X is not None
            X = (X + X.T).real / 2 if symmetric else X
            parts, given = [_spelled(X.real, digits), _spelled(X.imag, digits)], _spelled(pairs, 12)
            with suppress(Invalid):
                check_multiplier(model.exact, ends[: 2 - symmetric], parts, given)
                return [parts[0], [p for p, _ in given]] if symmetric else ["multiplier", parts, given], places
        return None, lo + abs(places) if hi >= FAR else (lo + places * hi) / (1 + places)

    def settle(self, model: Pieces | None, cell: Box, hint: Any, budget: Budget) -> list[Any] | Cut | Stop:
        weights, arc_cuts, box_cuts = hint or (None, 0, 0)
        worst = np.zeros(len(cell) - 1)
        if model is None:
            axis = self._widest(leaves(("+", *(node for node, _ in self.family.divisors.values()))), cell)
            return self.cut_box(cell, axis, worst, box_cuts, (None, 0, box_cuts + 1), budget)
        if not model.count:
            return Stop()
        evidence, level, weights, response = self._attempt(model, cell, weights, False, budget)
        if evidence:
            return evidence
        alone, sharp = model.improve(response[None], weights, min(0.9, level - 0.1), True, budget)
        loss = level - alone  # what the arc's width costs, beside what the box's does
        crowded = len(getattr(self.region, "discs", ())) > 1 and arc_cuts < 2
        if crowded or (arc_cuts < 14 and (loss > max(0.02, alone - 1) or (alone < 1 and loss < 20 * (1 - alone)))):
            return self.cut_arc(cell[-1], self.resonances(model.poles), (weights, arc_cuts + 1, box_cuts))
        inputs, outputs = (signal[0] for signal in model.survey(response[None], sharp, 200)[3:5])
        a, b, c = (
            (x * y.conj()).real.sum(axis=1) for x, y in ((outputs, outputs), (inputs, inputs), (inputs, outputs))
        )
        doubt = np.zeros(len(worst))
        for (variable, u, v), gap, t in zip(
            model.exact.pieces, np.sqrt(a * b) - 0.9 * abs(c), c / (a + 1e-300), strict=True
        ):
            if variable is None:
                doubt[self._widest(leaves(self.family.spectral[min(u)][min(v)]), cell)] += 10 * gap
            else:
                doubt[variable] += gap * (variable not in self.family.constants)
                worst[variable] = np.clip(t, -1, 1)
        return self.cut_box(cell, int(doubt.argmax()), worst, box_cuts, (weights, 0, box_cuts + 1), budget)

    def _widest(self, variables: set[int], cell: Box) -> int:
        whole, fixed = self.family.box, self.family.constants
        return max(
            sorted(variables),
            key=lambda i: i not in fixed and approximate((cell[i][1] - cell[i][0]) / (whole[i][1] - whole[i][0] or 1)),
        )
