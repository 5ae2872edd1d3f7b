"""Sweeps by logarithmic affine forms: floats grow the whole tree, and the rule then confirms it once."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from ...checker import Exhausted, Invalid, OutOfTime
from ...checker.algebra.numbers import precise
from ...checker.enclosures.inequalities import BITS, Enclosures, Goal
from ...checker.problem.frequency.aliases import MAX_ALIASES
from ...checker.problem.frequency.goals import goal_of
from ...checker.problem.frequency.zero_exclusion import Sweep
from ...checker.rules.failures import FailingMember
from ...checker.rules.frequency.log_forms import FormCover, LogForms, check_leaf, leaves_of
from ...checker.rules.frequency.margins import Violation
from ...model.budget import Budget, Effort
from ...model.nominal import midpoint
from ...ranges.cover import Stop
from ...ranges.workers import shared_out, workers_of
from ...search.floats import floats, proposing
from ...search.forms.bands import Ridge, ladder, ridges
from ...search.forms.clearing import Clearing
from ...search.forms.cutting import Steps
from ...search.forms.enclosures import Plan
from ..falsification import Seeker
from .nesting import orders_of
from .trees import SAMPLE, Tree, whole_box

CELLS_PER_EFFORT = 20  # an effort counts the cells of other provers, each of which costs as much as so many here
CROWDED = 300  # open cells: a tree that never has more is soon whole
LEAVES_PER_OPEN = 3  # few open cells of a growing tree end as fewer
FEW_EXPECTED = 700  # leaves, that cost about as much as an estimate of a tilted tree
CLEARLY_FEWER = 0.7  # of the leaves, for a tilted tree: estimates are rough, and the first tree has a start
LOOK_EVERY, MOST_SUSPECTS = 4, 12  # rounds between looks for a failing member, and the corners that are tried in one
MOST_UNSHARED = 0.5  # of a cell's errors: where the far aliases cause more, more are taken
FEW_LEAVES = 400  # are confirmed sooner than workers would start on them
TERM_SECONDS, ENTRY_SECONDS = 1.2e-5, 2.5e-7  # of a leaf for each term, and more for each coordinate, as measured
PATIENCE = 1.5  # times the time that is left: a proof that seems to need more is given up where an easier one is of use
Refutation = FailingMember | Violation
Job = TypeVar("Job")


def confirms(job: tuple[tuple[Goal, FormCover], int, int], budget: Budget) -> int:
    """The number of the first leaf of a run that is not shown to hold, or the run's end."""
    (goal, cover), first, last = job
    with suppress(Invalid, Exhausted), precise(BITS):
        forms = Enclosures(goal)
        for cell, leaf in islice(leaves_of(goal, cover, budget), first, last):
            check_leaf(forms, cell, leaf)
            first += 1
        return last
    return first


class Runs:
    """The leaves of a whole tree that the rule has yet to confirm, in runs that workers may share."""

    def __init__(self, count: int, cost: float, budget: Budget, effort: Effort) -> None:
        """`cost` is in leaves of the rule forms."""
        shared = effort.workers and cost > FEW_LEAVES and workers_of(budget)
        parts = 2 * max(budget.shared.jobs, 2) if shared else 1
        ends = [*(count * k // parts for k in range(parts)), count + 1]  # the last run reads the cover to its end
        self.runs = list(pairwise(ends))

    @property
    def left(self) -> int:
        return sum(last - first for first, last in self.runs)

    def finish(self, work: Callable[[tuple[Job, int, int], Budget], int], job: Job, budget: Budget) -> bool:
        """False if a leaf does not hold."""
        before = budget.left
        answers = shared_out(work, [(job, *run) for run in self.runs], budget)
        budget.shared.confirming += before - budget.left
        runs = [(answers.get(k, first), last) for k, (first, last) in enumerate(self.runs)]
        self.runs = [(first, last) for first, last in runs if first < last]
        if self.runs:
            budget.tick()
        return not self.runs


def moving_ridges(tree: Tree, places: Sequence[float] = ()) -> Sequence[Ridge]:
    """Those whose tilted bands stay within the sweep's own."""
    box, along, places = whole_box(tree.plan), tree.plan.along, places or tree.places
    ends = np.array([*places, box.lo[0, along], box.hi[0, along]])
    ends = ends[(ends > 0) & np.isfinite(ends)]
    return [
        ridge
        for ridge in ridges(tree.plan, box, ends.min() / 2, ends.max() * 2)
        if box.lo[0, along] < ridge.lo**2 / ridge.hi and ridge.hi**2 / ridge.lo < box.hi[0, along]
    ]


class Attempt(NamedTuple):
    order: list[int]
    aliases: int
    tree: Tree


class FormProver:
    """Raises Invalid where the rule does not apply. It goes on where it stopped when it is asked again."""

    def __init__(self, sweep: Sweep, seeker: Seeker | None, budget: Budget) -> None:
        self.sweep, self.seeker, self.orders = sweep, seeker, orders_of(sweep.family, budget)
        self.rounds, self.stuck, self.reconsidered = 0, False, False
        self.expected: float | None = None  # leaves, once that has been estimated
        self.unconfirmed: Runs | None = None  # once the tree is whole
        held = not sweep.alone and sweep.family.loop_parts.hold is not None
        self.order, self.aliases, self.tree = self._begun(self.orders.chosen if self.orders else [], int(held), budget)

    def _begun(self, order: list[int], aliases: int, budget: Budget) -> Attempt:
        """The first cuts of the frequency serve every sweep of the same family and band."""
        sweep, plan = self.sweep, Plan(goal_of(self.sweep, order, aliases, budget))
        family, arc, places = budget.shared.learnt.get(ladder, (None, None, [1.0]))
        if family is not sweep.family or arc != (sweep.arc, sweep.band):
            places = [1.0]
            with proposing():
                places = ladder(plan, whole_box(plan))
            budget.shared.learnt[ladder] = sweep.family, (sweep.arc, sweep.band), places
        return Attempt(order, aliases, Tree(plan, places))

    @property
    def plan(self) -> Plan:
        return self.tree.plan

    @property
    def seconds_wanted(self) -> float:
        """To finish and confirm the tree, as far as that is known."""
        terms = sum(len(table.levels) for table in self.plan.own.values()) + len(self.plan.goal.ways[0].terms)
        leaves: float = len(self.tree.leaves) + LEAVES_PER_OPEN * len(self.tree.numbers)
        leaves = leaves if self.tree.whole else max(self.expected or 0, leaves)
        if self.unconfirmed is not None:
            leaves = self.unconfirmed.left
        return leaves * terms * (TERM_SECONDS + self.plan.goal.width * ENTRY_SECONDS)

    def prove(self, budget: Budget, effort: Effort) -> LogForms | Stop[Refutation]:
        while not self.tree.whole:
            if self.stuck or self.tree.size > CELLS_PER_EFFORT * effort.cells:
                return Stop()
            budget.tick()
            if effort.foreseeing and self.reconsidered and self.expected is None:
                self.expected = self.tree.estimate(budget)
            if effort.foreseeing and self.seconds_wanted > PATIENCE * budget.left * budget.shared.jobs:
                budget.fall_short()
                raise OutOfTime("the proof would outlast the time limit")
            budget.report(f"logarithmic forms: {len(self.tree.leaves)} cells clear, {len(self.tree.numbers)} open")
            if failure := self._round(budget, effort):
                return Stop(failure)
        cover = self.tree.cover()
        return LogForms(self.order, self.aliases, cover) if self._confirmed(cover, budget, effort) else Stop()

    def _round(self, budget: Budget, effort: Effort) -> Refutation | None:
        found, self.rounds = self.tree.grow(budget, effort.workers), self.rounds + 1
        if found is None:
            self.stuck = True
        elif 0 < 2 * self.aliases <= MAX_ALIASES and (found.unshared > MOST_UNSHARED).any():
            self.order, self.aliases, self.tree = self._begun(self.order, 2 * self.aliases, budget)
            self.reconsidered, self.expected = False, None
        elif found.stuck.any() or self.rounds % LOOK_EVERY == 0:
            self.stuck = bool(found.stuck.any())
            return self._failure(found, budget)
        elif len(self.tree.numbers) > CROWDED and not self.reconsidered:
            self._reconsider(budget)
        return None

    def _reconsider(self, budget: Budget) -> None:
        """A tree that will be large is begun again in a better order, or so that it follows the resonances.

        If time runs out here nothing has changed, so a proof that goes on later comes here again.
        """
        attempt = Attempt(self.order, self.aliases, self.tree)
        if self.orders:
            self.orders.improve(partial(self._merit, budget), budget)
            if self.orders.chosen != self.order:
                attempt = self._begun(self.orders.chosen, self.aliases, budget)
        moving: Sequence[Ridge] = []
        with proposing():
            moving = moving_ridges(attempt.tree)
        expected = attempt.tree.estimate(budget) if moving else None
        if expected and expected > FEW_EXPECTED:
            tilted = Tree(attempt.tree.plan, attempt.tree.places, moving)
            if (fewer := tilted.estimate(budget, expected)) < CLEARLY_FEWER * expected:
                attempt, expected = attempt._replace(tree=tilted), fewer
        (self.order, self.aliases, self.tree), self.expected, self.reconsidered = attempt, expected, True

    def _merit(self, budget: Budget, order: list[int]) -> float:
        """How near some of the open cells come to being clear."""
        plan, cells = Plan(goal_of(self.sweep, order, self.aliases, budget)), self.tree.open
        with proposing():
            sample = cells.part(slice(None, None, max(len(cells.lo) // SAMPLE, 1)))
            return float(np.clip(Clearing(plan, sample).score, 0, 2).mean())
        return 0

    def _failure(self, found: Steps, budget: Budget) -> Refutation | None:
        """The corners of the cells that seem most surely lost are the best places to look."""
        suspects = np.argsort(-found.doubt)[:MOST_SUSPECTS]
        suspects = suspects if self.stuck else suspects[found.doubt[suspects] > 0]
        if self.seeker is None or not len(suspects):
            return None
        values = floats([midpoint(self.sweep.family)]).repeat(len(suspects), axis=0)
        for axis, column in self.plan.goal.axes.items():
            if axis < values.shape[1]:
                values[:, axis] = found.corner[suspects, column]
        return self.seeker.failure_near(values, budget)

    def _confirmed(self, cover: FormCover, budget: Budget, effort: Effort) -> bool:
        count = len(self.tree.leaves)
        self.unconfirmed = self.unconfirmed or Runs(count, count, budget, effort)
        self.stuck = not self.unconfirmed.finish(confirms, (self.plan.goal, cover), budget)
        return not self.stuck
