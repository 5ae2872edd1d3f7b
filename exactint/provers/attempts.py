"""A claim that may be asked several times, each time for as long as can be spared."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from ..checker import Exhausted, Invalid
from ..checker.problem.family import Family
from ..checker.problem.requirements import Requirements, RequireTable
from ..model.budget import THOROUGH, Budget
from ..search.scores import has_matrix
from ..search.systems.loops import FloatLoop
from .falsification import Seeker
from .finding import Finding
from .frequency.log_forms import FormProver
from .frequency.zero_exclusion import forms_of
from .loops import LoopQuestion
from .poles.regions import RegionQuestion

LONGER = 2  # times the time that it had in vain, for a proof that starts afresh: all that it wasted is then less


class Attempt:
    """At one bound. The search for a failing member is the caller's, but for the hunt among the poles of a matrix."""

    def __init__(self, family: Family, claim: str, table: RequireTable, source: FloatLoop | None = None) -> None:
        wanted, loose = (Requirements(family, proving, table) for proving in (True, False))
        self.question: RegionQuestion | LoopQuestion
        if claim in wanted.regions:
            self.seeker = cache(partial(Seeker, loose, claim, source))
            self.question = RegionQuestion(family, wanted.regions[claim], loose.regions[claim], self.seeker)
        else:
            self.question = LoopQuestion(wanted, loose, claim, source)
        self.hunting = claim in wanted.regions and has_matrix(family)
        self.begun, self.spent = False, 0.0
        self.interrupted = False  # whether it was still at work when its last share ended
        self.in_vain = 0.0  # the most seconds that were too few; infinite where time was not the cause

    @property
    def stuck(self) -> bool:
        return self.in_vain == math.inf

    @property
    def _unfinished(self) -> list[FormProver]:
        seeker = self.question.seeker if isinstance(self.question, LoopQuestion) else self.seeker()
        return [] if self.stuck else [prover for prover in forms_of(seeker).values() if not prover.stuck]

    @property
    def resumes(self) -> bool:
        """Whether a proof would go on where it stopped."""
        return bool(self._unfinished)

    @property
    def seconds_wanted(self) -> float:
        """To finish the proof that is under way. One that has made no estimate yet has a small tree."""
        return sum(prover.seconds_wanted for prover in self._unfinished) if self.resumes else math.inf

    def could_end_in(self, seconds: float) -> bool:
        going_on = self.interrupted and self.seconds_wanted < seconds
        return not self.stuck and (seconds >= LONGER * self.in_vain or going_on)

    def prove(self, budget: Budget, foreseeing: bool) -> Finding:
        share, found = budget.share(1), Finding()
        seconds = share.left
        with suppress(Exhausted, Invalid, MemoryError):
            if not self.begun:
                found = self.question.quickly(share, self.hunting)
                self.begun = not share.ran_short
            if not found.decided:
                found = self.question.thoroughly(share, replace(THOROUGH, foreseeing=foreseeing))
        self.spent, self.interrupted = self.spent + seconds - share.left, not share.left
        hurried = not found.decided and share.ran_short
        self.in_vain = max(self.in_vain, seconds) if hurried else math.inf
        return found
