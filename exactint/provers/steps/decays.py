"""That every member's step response dies away at some rate: the first part of a proof by a Fourier series.

It does not depend on the bound that is to be proved, so all the proofs of one question share it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate, rounded
from ...checker import Invalid, OutOfTime
from ...checker.algebra.numbers import ONE, precise, text
from ...checker.enclosures.inequalities import BITS, Goal
from ...checker.problem.family import Family
from ...checker.problem.requirements import Requirements
from ...checker.problem.steps.envelopes import RISE_TO, Envelope, RiseTime, StepDemand
from ...checker.problem.steps.fourier import Decay, Response
from ...checker.problem.steps.responses import Scale, StepResponse
from ...checker.rules.poles.blocks import BlockProof, Blocks
from ...checker.rules.steps.fourier import Mask, Poles, decay_of, response_of
from ...model.budget import Budget, Effort
from ...search.floats import Array, floats, proposing
from ...search.forms.enclosures import Plan
from ...search.fourier.members import Box, Members, members_of
from ...search.fourier.plans import Outline, best_scale, decay_outlines
from ..falsification import Seeker
from ..frequency.log_forms import CELLS_PER_EFFORT, Runs, confirms, moving_ridges
from ..frequency.nesting import orders_of
from ..frequency.trees import Tree
from ..poles.regions import RegionQuestion

SAMPLES = 64
ALIASES = 2  # on each side, of a plant behind a hold, at first: the others leave 5e-5 of its cubic term unknown
# Of the final value's room, for the decay: where that value is exact, and where not.
SURE_SHARE, ROUGH_SHARE = 0.98, 0.6
RATE_SHARE = 0.7  # of the slowest decay that is found: a line nearer to the poles needs more cells
SLOWER = 0.85  # of that decay: a member that is slower still calls for another line
RAISED = 3  # the factor of a level that proves too low, or too dear
PATIENT_SIZES = (1200, 4000, 12_000)  # of a tree, at which a decay's level is raised once more
MOST_TRIES = 12
CROWDED, CLEARLY_FEWER = 600, 0.7  # a tree's size at which one that follows the resonances is tried, and its leaves
MOST_SUSPECTS = 12


class MaskTree:
    """The cover of one mask. It goes on where it stopped."""

    def __init__(self, response: Response, shift: fmpq, by_parts: bool, outline: Outline, end: fmpq | None) -> None:
        self.response, self.shift, self.by_parts, self.outline = response, approximate(shift), by_parts, outline
        self.goal: Goal = response.mask(shift, by_parts, outline.slope, outline.level, (outline.start, end))
        sizes = abs(members_of(response, floats([[(lo + hi) / 2 for lo, hi in response.box]])).poles) / np.pi
        band = approximate(outline.start), np.inf if end is None else approximate(end)
        self.corners = np.clip(sizes[sizes > 0], *band).tolist()  # of the middle member, within the band
        self.places = [max(self.corners, default=1.0)] if band == (0, np.inf) else []
        self.tree, self.reconsidered = Tree(Plan(self.goal), self.places), False
        self.runs: Runs | None = None

    def grow(self, budget: Budget, effort: Effort, most: float = np.inf) -> Array | None:
        """Until it is whole, or has some size. Returns the values of members that seem to miss the mask, if any."""
        while not self.tree.whole and self.tree.size < most:
            budget.tick()
            budget.report(f"step response: {len(self.tree.leaves)} cells clear, {len(self.tree.numbers)} open")
            if (found := self.tree.grow(budget, effort.workers)) is None:
                raise Invalid("floats cannot follow the response")
            if self.tree.size > CELLS_PER_EFFORT * effort.cells:
                raise Invalid("the response needs too many cells")
            corners = found.corner[np.argsort(-found.doubt - 1e9 * found.stuck)[:MOST_SUSPECTS]]
            if len(missing := self._missing(corners, bool(found.stuck.any()))):
                return missing
            if self.tree.size > CROWDED and not self.reconsidered:
                self._follow_ridges(budget)
        return None

    def _missing(self, corners: Array, stuck: bool) -> Array:
        values = np.tile([approximate((lo + hi) / 2) for lo, hi in self.response.box], (len(corners), 1))
        values[:, list(self.goal.axes)[:-1]] = corners[:, :-1]
        members, s = members_of(self.response, values), self.shift + 1j * np.pi * corners[:, -1:]
        sizes = abs((members.changes if self.by_parts else members.at)(s) * s**self.outline.slope)[:, 0]
        return values if stuck else values[sizes > SLOWER * approximate(self.outline.level)]

    def _follow_ridges(self, budget: Budget) -> None:
        with proposing():
            if ridges := moving_ridges(self.tree, self.corners):
                tilted, expected = Tree(self.tree.plan, self.places, ridges), self.tree.estimate(budget)
                if tilted.estimate(budget, expected) < CLEARLY_FEWER * expected:
                    self.tree = tilted
        self.reconsidered = True

    def confirmed(self, budget: Budget, effort: Effort) -> Mask:
        cover, count = self.tree.cover(), len(self.tree.leaves)
        self.runs = self.runs or Runs(count, count, budget, effort)
        if not self.runs.finish(confirms, (self.goal, cover), budget):
            raise Invalid("a bound on the frequency response was not confirmed")
        return Mask(*self.outline, cover)


def mask_trees(response: Response, shift: fmpq, by_parts: bool, outlines: Sequence[Outline]) -> list[MaskTree]:
    ends = [*(outline.start for outline in outlines[1:]), ONE if response.discrete else None]
    return [MaskTree(response, shift, by_parts, *pair) for pair in zip(outlines, ends, strict=False)]


class DecayProver:
    """Raises Invalid where the rule does not apply, or no proof is found. `places` are those of its samples."""

    def __init__(self, family: Family, demand: StepDemand, scaled: bool, aliases: int, budget: Budget) -> None:
        orders = orders_of(family, budget)
        self.family, self.order = family, list(orders.chosen) if orders else []
        self.box, self.aliases = Box(family), aliases
        self.places = self.box.samples(SAMPLES)
        self.response = response_of(family, demand, self.order, [], self.aliases, budget)
        self.scale: Scale = []
        if scaled and isinstance(self.response, StepResponse):
            self.scale = best_scale(self.response, self.box, self.places)
            self.response = response_of(family, demand, self.order, self.scale, 0, budget)
        if self.members(self.places).falls(False) < 1:
            raise Invalid("the response jumps again after a delay")
        self.poles: Poles | None = None
        self.tries, self.raised = 0, [0, 0]
        self.masks: list[Mask] = []
        self._begin()

    def members(self, places: Array) -> Members:
        return members_of(self.response, self.box.values(places))

    def _begin(self) -> None:
        def decays(places: Array) -> Array:
            return self.members(places).decays

        self.places = np.vstack([self.places, self.box.descent(decays, self.places[decays(self.places).argmin()])])
        members = self.members(self.places)
        self.slowest = float(members.decays.min())
        self.slowest = self.slowest if self.slowest < np.inf else 1 / float(members.scale.max())  # it has no poles
        if not self.slowest > 0:
            raise Invalid("the response has a factor that is not stable")
        self._follow(rounded(RATE_SHARE * self.slowest, 2))

    def _follow(self, rate: fmpq) -> None:
        self.rate, self.poles = rate, None
        self.trees = mask_trees(self.response, -rate, False, decay_outlines(self.members(self.places), rate))
        self.raised = [0] * len(self.trees)

    def _raise(self, k: int) -> None:
        old = self.trees[k]
        outline, end = old.outline._replace(level=RAISED * old.outline.level), old.goal.box[-1][1]
        self.trees[k], self.raised[k] = MaskTree(self.response, -self.rate, False, outline, end), self.raised[k] + 1

    def prove(self, budget: Budget, effort: Effort) -> Decay:
        while not self.masks:
            if self.tries > MOST_TRIES:
                raise Invalid("the response could not be bounded at all frequencies")
            if waiting := [k for k, each in enumerate(self.trees) if not each.tree.whole]:
                self._grow(waiting[0], budget, effort)
            elif self._poles_are_left(budget, effort):
                self.masks = [each.confirmed(budget, effort) for each in self.trees]
            else:  # floats have missed a pole
                self.tries += MOST_TRIES // 3
                self._follow(rounded(self.rate / 4, 2))
        with precise(BITS):
            return decay_of(self.masks, self.rate, self.response.discrete)

    def _grow(self, k: int, budget: Budget, effort: Effort) -> None:
        missing = self.trees[k].grow(budget, effort, [*PATIENT_SIZES, np.inf][min(self.raised[k], len(PATIENT_SIZES))])
        if not self.trees[k].tree.whole:
            self.tries += 1
            self.places = self.places if missing is None else np.vstack([self.places, self.box.places(missing)])
            if self.members(self.places).decays.min() < SLOWER * self.slowest:
                self._begin()
            else:
                self._raise(k)

    def _poles_are_left(self, budget: Budget, effort: Effort) -> bool:
        if isinstance(self.response, StepResponse):
            with precise(BITS):
                return self.response.fresh().is_anchored(self.rate, budget)
        radius = 1 - rounded(-np.expm1(-1.001 * approximate(self.rate)), 3, 1)
        question, proof = budget.shared.learnt.get(key := (Poles, id(self.family), radius), (None, None))
        if question is None:
            loose = Requirements(self.family, False, {"radius": text(radius)})
            region = loose.regions["radius"]
            question = RegionQuestion(self.family, region, region, partial(Seeker, loose, "radius"))
        budget.shared.learnt[key], share = (question, proof), budget.share(1)
        if proof is None:
            found = question.quickly(share, hunting=False)
            found = found if found.decided else question.thoroughly(share, replace(effort, foreseeing=False))
            if not found.decided and share.ran_short:
                raise OutOfTime("the time limit was reached")
            budget.shared.learnt[key] = question, (proof := found.proof)
        self.poles = Poles(radius, proof) if isinstance(proof, BlockProof | Blocks) else None
        return self.poles is not None

    @property
    def share_of_room(self) -> float:
        """Of that from a final value to its bound, for the decay. The enclosure of the final value takes the rest."""
        return ROUGH_SHARE if self.response.final.powers else SURE_SHARE

    def crude(self, demand: StepDemand, decay: Decay) -> float:
        """About the least bound that needs no window: a rise time, the start of a band, or else a size."""
        rate, height = approximate(decay.rate), float(decay.height)

        def value(places: Array) -> Array:
            members = self.members(places)
            if isinstance(demand, RiseTime):
                found = max(math.log(height / approximate(1 - RISE_TO)), 1) / rate / members.scale
            elif demand.above is not None and demand.relative:
                found = max(math.log(height / approximate(1 - demand.above)), 1) / rate / members.scale
                found = found + members.lateness.max()
            else:
                found = abs(members.final) + height / self.share_of_room
            return np.asarray(-found[:, 0])

        return -float(value(self.box.descent(value, self.places[value(self.places).argmin()])[None])[0])


def _key(family: Family, demand: StepDemand) -> tuple[object, ...]:
    """A demand at stated times gets no scale, as each cell would have to meet it at the times of all its members."""
    timed = isinstance(demand, Envelope) and (demand.start > 0 or demand.end is not None)
    return DecayProver, id(family), demand.channel, demand.relative, not (timed or family.discrete)


def decay_prover(family: Family, demand: StepDemand, budget: Budget, more_aliases: int = 1) -> DecayProver:
    key, aliases = _key(family, demand), ALIASES * more_aliases * (family.loop_parts.hold is not None)
    if (whole := (*key, more_aliases)) not in budget.shared.learnt:  # the entry keeps the family's identity in use
        budget.shared.learnt[whole] = DecayProver(family, demand, bool(key[-1]), aliases, budget)
    return cast(DecayProver, budget.shared.learnt[whole])


def proved_decay(family: Family, demand: StepDemand, budget: Budget) -> DecayProver | None:
    found = cast(DecayProver | None, budget.shared.learnt.get((*_key(family, demand), 1)))
    return found if found and found.masks else None
