"""Sweeps by weights on a loop's pencil, for loops with too many intervals to expand.

The weights are tuned as in provers/poles/multipliers.py. Where they serve on a grid and the rule does not confirm them,
the arc is cut and they are tried again on its halves.
"""

from contextlib import suppress

import numpy as np

from ...arithmetic.numbers import approximate
from ...checker import Exhausted, Invalid
from ...checker.algebra.expressions import leaves
from ...checker.algebra.numbers import precise
from ...checker.problem.frequency.lft import Pencil, Wiring
from ...checker.problem.frequency.zero_exclusion import Kind, Sweep, SweepCell
from ...checker.problem.systems.equations import OF_DELAY, OF_FACTOR
from ...checker.rules.frequency.scalings import BITS, Weights
from ...model.budget import Budget
from ...ranges.cells import widest
from ...ranges.cover import Cut, Stop
from ...search.floats import Array
from ...search.scalings.lft import LoopPieces
from ...search.scalings.weights import Survey, unreality
from ..falsification import Seeker
from ..poles.boundary import History, Models, arc_cut, arc_points, frequency, frequency_grid, resonances
from ..poles.multipliers import ALONE_GAIN, CUT_FROM_REMAINDER, LEAST_LOSS, SHARP_POWER, TUNE_FROM, TUNE_TO, decimals
from .cutting import Onward, SweepProver, cut_for_model, cut_sweep

GRID = 9  # frequencies of a cell, beside its resonances
TUNING_ROUNDS = 5
MOST_ARC_CUTS = 24  # in a row: a real piece with a large range needs narrow arcs

Step = Weights | Onward


def has_pencil(sweep: Sweep) -> bool:
    with suppress(Invalid, Exhausted):
        return not sweep.alone and bool(Wiring(sweep, 0, True).states)
    return False


class PencilProver(SweepProver[Weights]):
    def __init__(self, sweep: Sweep, seeker: Seeker) -> None:
        self.sweep, self.seeker, self.family = sweep, seeker, sweep.family
        self.models: Models[Pencil] = Models()

    def on_cell(self, cell: SweepCell, history: History, budget: Budget) -> Step:
        try:
            with precise(BITS):
                pencil = self.models.on(cell.box, lambda: Pencil(self.sweep, cell.box, budget))
                model = LoopPieces(*pencil.on(cell), pencil.states)
        except Invalid:
            return cut_for_model(self.sweep, self.seeker, cell, history, budget)
        near, (lo, hi) = resonances(self.sweep.arc, model.resonant), map(frequency, cell.frequency)
        responses = model.responses(
            *arc_points(self.sweep.arc, frequency_grid(lo, hi, near[(lo < near) & (near < hi)], GRID))
        )
        levels, weights = _tuned(model, responses, history.weights, budget)
        history = history._replace(weights=weights)
        if levels.max() < 1:
            with suppress(Invalid):
                leaf = Weights([(p, g) for p, g in decimals(model.group_pairs(weights), 12)])
                leaf.check(pencil, cell)
                return leaf
        return self._cut(pencil, model, cell, responses[levels.argmax()], levels.max(), history, budget)

    def _cut(
        self,
        pencil: Pencil,
        model: LoopPieces,
        cell: SweepCell,
        worst: Array,
        level: float,
        history: History,
        budget: Budget,
    ) -> Step:
        assert history.weights is not None
        alone, sharp = level, history.weights
        if level >= 1:
            alone, sharp = model.improve(worst[None], sharp, min(TUNE_TO, level - ALONE_GAIN), budget)
        blame = self._blame(pencil, model, cell, model.survey(worst[None], sharp, SHARP_POWER))
        axis = int(blame.argmax())
        arc_at_fault = alone < 1 or level - alone > max(LEAST_LOSS, alone - 1) or axis == cell.frequency_axis
        place = (
            arc_cut(cell.frequency, resonances(self.sweep.arc, model.resonant))
            if cell.frequency[0] < cell.frequency[1]
            else None
        )
        if arc_at_fault and place is not None and history.arc_cuts < MOST_ARC_CUTS:
            return Cut(cell.frequency_axis, place, history._replace(arc_cuts=history.arc_cuts + 1))
        blame[cell.frequency_axis] = 0
        return cut_sweep(self.sweep, self.seeker, cell, int(blame.argmax()), history, budget) if blame.any() else Stop()

    def _blame(self, pencil: Pencil, model: LoopPieces, cell: SweepCell, survey: Survey) -> Array:
        """For each axis of the cell, how little its worst signals are like those of a real number."""
        blame, family = np.zeros(len(cell.spans)), self.family
        timed = leaves([family.loop_parts.delay]) - family.constants
        for piece, gap in zip(model.pieces, unreality(survey)[0], strict=True):
            is_delay, is_factor = piece.phasor == OF_DELAY, piece.phasor == OF_FACTOR
            if is_delay or (is_factor and self.sweep.kind == Kind.DELAY_MARGIN):
                (lo, hi), (first, last) = map(frequency, cell.frequency), pencil.delays if is_delay else cell.factor
                if (hi - lo) * approximate(last) >= hi * approximate(last - first):
                    blame[cell.frequency_axis] += 2 * gap
                else:
                    blame[widest(family, cell.box, timed) if is_delay else cell.factor_axis] += 2 * gap
            elif piece.real and is_factor:
                blame[cell.factor_axis] += gap
            elif piece.real and piece.variable is None:
                used = leaves([pencil.rows[min(piece.u)][min(piece.v)]]) or family.active
                blame[widest(family, cell.box, used)] += CUT_FROM_REMAINDER * gap
            elif piece.real and piece.variable not in family.constants:
                blame[piece.variable] += gap
        return blame


def _tuned(model: LoopPieces, responses: Array, weights: Array | None, budget: Budget) -> tuple[Array, Array]:
    """The level at each frequency, under weights that are tuned on the few at which it is highest."""
    if weights is None or len(weights) != 2 * model.count:
        weights = model.start(responses, budget)
    weights = model.tied(weights)
    levels, active = model.levels(responses, weights), list[int]()
    for _ in range(TUNING_ROUNDS):
        if levels.max() < TUNE_FROM or (levels.max() < 1 and active):
            break
        active = list({*active, int(levels.argmax())})
        level, weights = model.improve(responses[active], weights, TUNE_TO, budget)
        levels = model.levels(responses, weights)
        if level >= 1:
            break
    return levels, weights
