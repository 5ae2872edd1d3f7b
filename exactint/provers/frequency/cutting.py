"""How the provers of a sweep cut its box, and when they first look for a member that fails."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace
from typing import Generic, TypeVar

from ...checker import Invalid
from ...checker.algebra.expressions import has_calls, leaves
from ...checker.algebra.numbers import Box
from ...checker.enclosures.affine import affine_rows
from ...checker.problem.family import Family
from ...checker.problem.frequency.zero_exclusion import Sweep, SweepCell
from ...checker.rules.covers import Covered
from ...checker.rules.failures import FailingMember
from ...checker.rules.frequency.margins import Violation
from ...model.budget import Budget
from ...ranges.cells import model_cut, widest
from ...ranges.cover import Cut, Stop
from ...search.floats import floats, proposing
from ..falsification import Seeker
from ..poles.boundary import FINEST_BOX, History

LOOK_EVERY = 3  # cuts of the box between looks
NEAR_FAILURE = 0.02  # a centre that scores within this, over the square of its depth, starts a search

Onward = Cut | Stop[FailingMember | Violation]
Leaf = TypeVar("Leaf")


class SweepProver(ABC, Generic[Leaf]):
    """A prover for `cover`, on the cells of a sweep. Where its floats fail, it stops."""

    sweep: Sweep

    def step(self, spans: Box, hint: object, budget: Budget) -> Leaf | Covered | Onward:
        cell = SweepCell.of(spans)
        if self.sweep.is_covered(cell.frequency):
            return Covered()
        with proposing():
            return self.on_cell(cell, hint if isinstance(hint, History) else History(), budget)
        return Stop()

    @abstractmethod
    def on_cell(self, cell: SweepCell, history: History, budget: Budget) -> Leaf | Onward: ...


def cut_sweep(
    sweep: Sweep,
    seeker: Seeker | None,
    cell: SweepCell,
    axis: int,
    history: History,
    budget: Budget,
    inverted: bool = False,
) -> Onward:
    if seeker and history.box_cuts % LOOK_EVERY == LOOK_EVERY - 1:
        centre = floats([[(lo + hi) / 2 for lo, hi in cell.box]])
        near = seeker.scores(centre)[0] > -NEAR_FAILURE / history.box_cuts**2
        if near and (failure := seeker.failure(budget, centre[0])):
            return Stop(failure)
    (lo, hi), whole = cell.spans[axis], sweep.box[axis]
    if hi - lo <= (whole[1] - whole[0]) * FINEST_BOX or axis in sweep.family.constants:
        return Stop()
    return Cut(axis, model_cut((lo, hi), inverted), History(0, history.box_cuts + 1, history.weights))


def cut_for_model(sweep: Sweep, seeker: Seeker | None, cell: SweepCell, history: History, budget: Budget) -> Onward:
    """The box is too wide for a model, or a sampled delay passes a multiple of the period in it."""
    family = sweep.family
    if (cut := lag_cut(family, cell.box)) is not None:
        return replace(cut, hint=history)
    used = leaves([*family.divisors, *family.arguments]) or set(family.active)
    return cut_sweep(sweep, seeker, cell, widest(family, cell.box, used), history, budget) if used else Stop()


def lag_cut(family: Family, box: Box) -> Cut | None:
    """The cut at which a sampled delay that is affine in one variable passes a multiple of the period."""
    if family.finite or not (loop := family.loop_parts).hold or not loop.period or has_calls([loop.delay]):
        return None
    with suppress(Invalid):
        form = affine_rows([[loop.delay]], box)[0][0]
        multiple = (((form.centre - form.radius) / loop.period).floor() + 1) * loop.period
        if len(form.slopes) == 1 and form.rest == 0 and multiple < form.centre + form.radius:
            ((i, slope),) = form.slopes.items()
            return Cut(i, (box[i][0] + box[i][1] + (box[i][1] - box[i][0]) * (multiple - form.centre) / slope) / 2)
    return None
