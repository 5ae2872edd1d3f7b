"""Envelopes and rise times by a Fourier series: floats plan the windows and grow their trees, and the rule confirms.

The plan rests on sample members. Where a tree meets one with less room than any of those, it joins them, and the
windows are planned again.
"""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate, shortest
from ...checker import Exhausted, Invalid, OutOfTime
from ...checker.algebra.numbers import ONE, Box, Span, precise
from ...checker.enclosures.graphs import Leaf
from ...checker.enclosures.inequalities import BITS, Cell, Enclosures
from ...checker.problem.family import Family
from ...checker.problem.frequency.aliases import MAX_ALIASES
from ...checker.problem.steps.envelopes import RISE_FROM, RISE_TO, RiseTime, StepDemand
from ...checker.problem.steps.fourier import Decay, Response, Statics
from ...checker.rules.covers import Split, halves
from ...checker.rules.steps.fourier import (
    Fourier,
    Mask,
    Remainder,
    Window,
    Within,
    check_within,
    decay_of,
    scaled_times,
)
from ...model.budget import Budget, Effort
from ...ranges.cells import widest
from ...ranges.cover import Stop
from ...search.floats import Array, proposing
from ...search.fourier.layouts import Curves, Layout, Layouts
from ...search.fourier.rooms import first_at, limits
from ...search.fourier.tubes import Tubes
from ..falsification import Seeker
from ..frequency.log_forms import PATIENCE, Refutation, Runs
from .decays import ALIASES, SURE_SHARE, DecayProver, decay_prover, mask_trees
from .windows import WindowTree

MOST_PLANS = 8
RAISED = 1.5  # the factor of the windows' masks, each time that a member misses one
LESS_ROOM = 0.8  # of that which a window was planned for: a member with less calls for a new plan
AFTER_RISING = 1.5  # times the time at 90 %, up to which a response is followed
MOST_REMAINDER_CELLS = 3000
MOST_SUSPECTS = 4
ENCLOSURES_PER_EFFORT = 40  # an effort counts the cells of other provers, each of which costs about so many
FORESEEN = 4000  # enclosures of a tree, after which the whole of it is estimated
ENCLOSURE_SECONDS = 2.5e-5  # for each coordinate of the forms, as measured


def _confirms(job: tuple[tuple[Response, StepDemand, fmpq, list[Mask], Window], int, int], budget: Budget) -> int:
    """The number of the first leaf of a run that is not shown to hold, or the run's end."""
    (response, demand, rate, masks, window), first, last = job
    with suppress(Invalid, Exhausted), precise(BITS):
        series = window.series(response, decay_of(masks, rate, response.discrete), budget)
        for leaf in islice(window.leaves(series), first, last):
            check_within(series, leaf, demand)
            first += 1
        return last
    return first


class Dear(Exhausted):
    """A proof needs more enclosures than it was allowed. It can go on."""


class Work:
    """On one window."""

    def __init__(self, response: Response, demand: StepDemand, decay: Decay, layout: Layout, budget: Budget) -> None:
        grid, self.layout = layout.grid, layout
        self.window = Window(*grid, layout.by_parts, [Mask(*outline, []) for outline in layout.outlines], [])
        self.masks = mask_trees(response, grid.shift, layout.by_parts, layout.outlines)
        with precise(BITS):
            series = self.window.series(response, decay, budget)
            margins = np.array([float(margin.upper()) for margin in series.margins])
        self.tree = WindowTree(
            Tubes(series.statics, demand, grid, self.window.count(response.discrete), margins), layout.room
        )
        self.expected: float | None = None
        self.runs: Runs | None = None

    @property
    def seconds_wanted(self) -> float:
        enclosures = max(self.tree.enclosures, self.expected or 0) if self.tree.open else self.tree.enclosures
        share = self.runs.left / self.tree.leaves if self.runs else 1
        return share * enclosures * ENCLOSURE_SECONDS * self.tree.tubes.plan.goal.width


class FourierProver:
    """Raises Invalid where the rule does not apply, or no proof is found. It goes on where it stopped."""

    def __init__(self, family: Family, demand: StepDemand, seeker: Seeker) -> None:
        self.family, self.demand, self.seeker = family, demand, seeker
        self.plans, self.stuck, self.headroom = 0, False, 1.0
        self.trust = 1.0  # the share of the samples' room that is planned for
        self.more_aliases = 1  # a factor
        self.most = math.inf  # enclosures, for now
        self.works: list[Work] | None = None
        self.curves: Curves | None = None

    @property
    def _is_dear(self) -> bool:
        return sum(work.tree.enclosures for work in self.works or []) > self.most

    @property
    def seconds_wanted(self) -> float:
        """It is not known while there is no plan, or while another prover may have the time."""
        if self.works is None or self._is_dear:
            return math.inf
        return sum(work.seconds_wanted for work in self.works)

    def prove(self, budget: Budget, effort: Effort, most: float = math.inf) -> Fourier | Stop[Refutation]:
        found, self.most = None, most
        try:
            with proposing():
                found = None if self.stuck else self._prove(budget, effort)
        except Invalid:
            self.stuck = True
            raise
        self.stuck = not isinstance(found, Fourier)
        return found or Stop()

    def _prove(self, budget: Budget, effort: Effort) -> Fourier | Stop[Refutation]:
        while True:
            shared = decay_prover(self.family, self.demand, budget, self.more_aliases)
            decay = shared.prove(budget, effort)
            if self.works is None and (lost := self._plan(shared, decay, budget)) is not None:
                return Stop(self.seeker.failure(budget, lost))
            if self.works is not None and self._grown(shared, budget, effort):
                break
            self.works = None
        planned = [work.window for work in self.works]
        proof = Fourier(
            shared.order, shared.scale, shared.aliases, shared.poles, shared.rate, shared.masks, planned, []
        )
        cover = self._remainder(shared.response, decay, proof.covered, budget)
        windows = [self._confirmed(shared, work, budget, effort) for work in self.works]
        return replace(proof, windows=windows, cover=cover)

    def needs_windows(self, shared: DecayProver, budget: Budget) -> bool:
        return self._span(shared, shared.prove(budget, Effort()))[1] > 0

    def _span(self, shared: DecayProver, decay: Decay) -> tuple[float, float]:
        """The scaled times at which the decay alone is not enough. The end is infinite if a final value has no room."""
        demand, rate, height = self.demand, approximate(decay.rate), float(decay.height)
        members, statics = shared.members(shared.places), Statics(shared.response)
        if isinstance(demand, RiseTime):
            end = math.log(max(height, 1) / approximate(1 - RISE_TO)) / rate
            lowest = shared.box.descent(lambda places: shared.members(places).scale[:, 0], shared.places[0])
            if end < SURE_SHARE * approximate(demand.longest) * shared.members(lowest[None]).scale.min():
                return 0, 0
            time, curves, _ = Curves(members, demand, rate, height, (0, end)).of(members)
            first, last = (first_at(time, curves, approximate(level))[0] for level in (RISE_FROM, RISE_TO))
            allowed = first + approximate(demand.longest) * members.scale[:, 0]
            return 0, float(np.minimum(allowed / SURE_SHARE, AFTER_RISING * last).max() + 2 * time[1])
        with precise(BITS):
            forms = Enclosures(statics.goal)
            forms.move_to(Cell(statics.goal.box, {}))
            start, stop = scaled_times(forms, statics.response, demand) or (ONE, ONE - ONE)
        above, below = limits(demand)

        def rooms(places: Array) -> Array:
            final = shared.members(places).final[:, 0]
            return np.asarray(np.minimum(below - final, final - above))

        shared.places = np.vstack(
            [shared.places, shared.box.descent(rooms, shared.places[rooms(shared.places).argmin()])]
        )
        room = rooms(shared.places).min() * shared.share_of_room
        end = math.log(height / room) / rate if room > 0 else math.inf
        if stop is not None and start <= stop and approximate(stop) < end:
            return approximate(start) * SURE_SHARE, approximate(stop) / SURE_SHARE + 0.01 / rate
        return (
            (approximate(start) * SURE_SHARE, end)
            if end > approximate(start) and (stop is None or start <= stop)
            else (0, 0)
        )

    def _plan(self, shared: DecayProver, decay: Decay, budget: Budget) -> Array | None:
        """Returns the values of a member that seems to have no room, if there is one."""
        self.plans += 1
        if self.plans > MOST_PLANS:
            raise Invalid("no windows were found that leave enough room")
        span = self._span(shared, decay)
        if span[1] == math.inf:
            return np.asarray(shared.box.values(shared.places[-1:])[0])
        if span[1] == 0:
            self.works = []
            return None
        headroom = self.headroom * (2 if any(shared.raised) else 1)
        rate, height = approximate(decay.rate), float(decay.height)
        self.curves = curves = Curves(shared.members(shared.places), self.demand, rate, height, span)
        if self._descend(shared, 0, span) <= 0:
            return np.asarray(shared.box.values(shared.places[-1:])[0])
        budget.tick()
        if (layouts := Layouts(curves, shared.box, shared.members(shared.places), headroom, self.trust).best()) is None:
            raise Invalid(
                "the response is too slow beside its fastest part, or has too little room, for a Fourier series"
            )
        self.works = [Work(shared.response, self.demand, decay, layout, budget) for layout in layouts]
        return None

    def _descend(self, shared: DecayProver, shift: float, span: tuple[float, float]) -> float:
        """Adds the member with the least room that is found to the samples, and returns that room."""

        def rooms(places: Array) -> Array:
            assert self.curves
            return self.curves.rooms(shared.members(places), shift, span)

        worst = shared.box.descent(rooms, shared.places[rooms(shared.places).argmin()])
        shared.places = np.vstack([shared.places, worst])
        return float(rooms(worst[None])[0])

    def _grown(self, shared: DecayProver, budget: Budget, effort: Effort) -> bool:
        """Until all trees are whole. False if the plan is upset; a member that does so has joined the samples."""
        for work in self.works or []:
            tree = work.tree
            while tree.open or tree.stuck:
                budget.tick()
                if tree.stuck:
                    self.trust /= 2
                    self.more_aliases = min(2 * self.more_aliases, MAX_ALIASES // ALIASES) if shared.aliases else 1
                    return False
                if tree.enclosures > ENCLOSURES_PER_EFFORT * effort.cells:
                    raise Invalid("the response could not be enclosed closely enough")
                self._foresee(work, budget, effort)
                budget.report(f"step response: {tree.leaves} cells clear, {len(tree.open)} open")
                if self._has_less_room(shared, work, tree.grow()[:MOST_SUSPECTS]):
                    return False
        if self._is_dear:
            raise Dear
        for mask in (mask for work in self.works or [] for mask in work.masks):
            if (missing := mask.grow(budget, effort)) is not None:
                shared.places, self.headroom = (
                    np.vstack([shared.places, shared.box.places(missing)]),
                    self.headroom * RAISED,
                )
                return False
        return True

    def _foresee(self, work: Work, budget: Budget, effort: Effort) -> None:
        if self._is_dear:
            raise Dear
        if effort.foreseeing and work.tree.enclosures > FORESEEN:
            affordable = PATIENCE * budget.left * budget.shared.jobs
            if work.expected is None:
                work.expected = work.tree.estimate(
                    budget, 10 * affordable / ENCLOSURE_SECONDS / work.tree.tubes.plan.goal.width
                )
            if self.seconds_wanted > affordable:
                budget.fall_short()
                raise OutOfTime("the proof would outlast the time limit")

    def _has_less_room(self, shared: DecayProver, work: Work, corners: list[Array]) -> bool:
        if not corners or self.curves is None:
            return False
        grid, values = work.layout.grid, shared.box.values(np.zeros((len(corners), len(shared.box.free))))
        values[:, work.tree.tubes.statics.axes] = corners
        span, places = (approximate(grid.start), approximate(grid.end)), shared.box.places(values)
        rooms = self.curves.rooms(shared.members(places), approximate(grid.shift), span)
        if not rooms.min() < LESS_ROOM * work.layout.room:
            return False
        shared.places = np.vstack([shared.places, places[rooms.argmin()]])
        self._descend(shared, approximate(grid.shift), span)
        return True

    def _remainder(
        self, response: Response, decay: Decay, covered: Span | None, budget: Budget
    ) -> list[Split | Within]:
        """The rule itself looks at each cell, as they are few."""
        own, found = response.fresh(), list[Split | Within]()
        graph, used = own.graph, own.graph.parts([own.final, own.lateness, *own.divisors])
        axes = [k for k in range(len(own.box)) if used >> graph.number(Leaf(k)) & 1]
        waiting: list[Box] = [response.box]
        with precise(BITS):
            remainder = Remainder(response, decay, self.demand, covered)
            while waiting:
                budget.tick()
                box = waiting.pop()
                try:
                    remainder.check(box)
                    found.append(Within())
                except Invalid:
                    free = [k for k in axes if k not in self.family.constants and box[k][0] < box[k][1]]
                    if not free or len(found) > MOST_REMAINDER_CELLS or len(waiting) > 20 * len(free):
                        raise
                    axis = widest(self.family, box, free)
                    found.append(cut := Split(axis, _middle(*box[axis])))
                    waiting += reversed(halves(box, axis, cut.place))
        return found

    def _confirmed(self, shared: DecayProver, work: Work, budget: Budget, effort: Effort) -> Window:
        masks = [mask.confirmed(budget, effort) for mask in work.masks]
        window = replace(work.window, masks=masks, cover=work.tree.cover())
        work.runs = work.runs or Runs(work.tree.leaves, work.tree.enclosures, budget, effort)
        bare = [replace(mask, cover=[]) for mask in shared.masks]
        if not work.runs.finish(_confirms, (shared.response, self.demand, shared.rate, bare, window), budget):
            raise Invalid("a window of the response was not confirmed")
        return window


def _middle(lo: fmpq, hi: fmpq) -> fmpq:
    """A short number near the geometric mean, where there is one."""
    share = 1 / (1 + math.sqrt(approximate(hi / lo))) if lo * hi > 0 else 0.5
    place = lo + (hi - lo) * fmpq(max(round(share * 2**20), 1), 2**20)
    reach = min(place - lo, hi - place) / 10
    return shortest(place - reach, place + reach)
