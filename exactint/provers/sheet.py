"""The bracket on the worst value of one measure: a witness gives its bad end, and a proof its safe one."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate, brief, exact, rounded, to_grid
from ..checker import Exhausted, Invalid
from ..checker.meaning.caching import cached_property
from ..checker.meaning.family import Family
from ..checker.meaning.measures import MEASURES, missed, requirement
from ..checker.meaning.numbers import ONE, ZERO, Point
from ..checker.meaning.requirements import Requirements, RequireTable
from ..checker.rules.claims import Claims
from ..checker.rules.failures import FailingMember, Failure
from ..checker.rules.specifications import Violation
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..search.cube import Cube
from ..search.floats import Array, floats, proposing
from ..search.gauges import Gauge
from ..search.loops import FloatLoop
from ..search.measures import FAR_AWAY
from ..search.scores import Scores
from .finding import Finding
from .loops import LoopQuestion
from .poles import RegionQuestion
from .seeking import Seeker
from .witnesses import members_of

# Of the tolerance: how far short of its value a member is stated, tried in turn.
WITNESS_SHARES = (fmpq(1, 50), fmpq(1, 5), fmpq(1, 2))
PERCENTAGES = ("overshoot", "steady_state_error")
NEGLIGIBLE = 1e-9  # of those: below it no witness is sought, and the bracket starts at 0
LOOSER = 5  # the ratio by which the gap grows after a proof was not found
MOST_GAP = 1000  # a bound that is thousands of times off says nothing
BEYOND = fmpq(10**6)  # a gain margin that is proved here counts as infinite
CEILINGS = {"damping": ONE, "phase_margin": fmpq(180)}  # no member has more, or more means nothing
MOST_ROUNDS = 8  # of finding a worse member while trying to prove a bound
SEARCH_SHARE = 0.4  # of the time, for the witnesses of all rows
ATTEMPT_SHARES = (0.6, 0.8)  # of a row's time, in each round: the rest is for a looser bound if that attempt fails


class SheetRow:
    """Assumes that every member is stable."""

    def __init__(self, family: Family, name: str, tolerance: fmpq, source: Callable[[], FloatLoop]) -> None:
        self.family, self.name, self.tolerance, self.source = family, name, tolerance, source
        self.gauge, self.claim = Gauge(family, name, source), MEASURES[name].claim
        self.worse: Literal[-1, 1] = -1 if MEASURES[name].lower_is_worse else 1
        self.better: Literal[-1, 1] = 1 if MEASURES[name].lower_is_worse else -1
        self.digits = 2 - math.floor(math.log10(approximate(tolerance)))
        self.period = (family.loop_parts.period or ONE) if name == "settling_time" and family.discrete else None
        self.proved: fmpq | None = None
        self.proof: Claims | None = None
        self.reached: fmpq | None = None
        self.failure: FailingMember | Violation | None = None
        self.infinite = False  # whether the failing member's step response is shown to end at 0
        self.nominal = self.value = math.nan  # of the nominal member and of the worst one found, in floats
        self.gap = tolerance  # of the next attempt
        self.hurried = False  # whether time cut an attempt short, since the last one at the tolerance

    @cached_property
    def cube(self) -> Cube:
        dynamic = self.family.dynamics and Scores(self.gauge.typical, self.claim, self.source())
        return Cube(self.family, dynamic.frequency if dynamic else 1)

    @property
    def unbounded(self) -> bool:
        """Whether no member was found to have a finite value."""
        return not self.value < FAR_AWAY and self.reached is None

    @property
    def ends(self) -> tuple[fmpq, fmpq | None]:
        """Every measure of a stable loop is at least 0."""
        if self.worse > 0:
            return self.reached or ZERO, self.proved
        return self.proved or ZERO, ONE if self.reached is None and self.name == "damping" else self.reached

    @property
    def converged(self) -> bool:
        """No float has a say in this."""
        lo, hi = self.ends
        if self.proved is None:
            return self.infinite
        if hi is None:
            return lo >= self._top()
        return lo >= (1 - self.tolerance) * hi or (lo == 0 and hi <= self.tolerance)

    def _top(self) -> fmpq:
        return CEILINGS.get(self.name, BEYOND)

    def search(self, budget: Budget, start: Point | None = None) -> None:
        """Move the bad end, by a search of the whole box or from one member."""
        with proposing():
            if start is None:
                self.nominal = float(self.gauge.values(floats([midpoint(self.family)]))[0])
                point = self.cube.worst(self.gauge, budget)[0][1]
            else:
                point = self.cube.climb(self.gauge, self.cube.point(floats([start])[0]), budget)[1]
            values = self.cube.values(point)
            value = float(self.gauge.values(values[None])[0])
            if not self.worse * value <= self.worse * self.value:
                self.value = value
                self._reach(values, budget)

    def _stated(self, share: fmpq) -> fmpq:
        """A short bound that the worst member found should miss, by a share of the tolerance."""
        if self.value >= FAR_AWAY:
            return to_grid(BEYOND, self.period) if self.period else BEYOND
        value = exact(self.value) if self.value > 0 else self.tolerance / 2
        if self.period:
            return to_grid(value, self.period)
        return rounded(value * (1 + self.better * share * self.tolerance), self.digits + 1, self.better)

    def _reach(self, values: Array, budget: Budget) -> None:
        """Move the bad end to the worst member found, if the rules confirm it."""
        if math.isnan(self.value) or (self.worse < 0 and self.value >= FAR_AWAY):
            return
        if self.name in PERCENTAGES and self.value <= NEGLIGIBLE:
            return
        for bound in map(self._stated, WITNESS_SHARES):
            with suppress(Invalid):
                loose = Requirements(self.family, False, missed(self.family, self.name, bound))
                seeker = Seeker(loose, self.claim, None if self.claim in loose.regions else self.source())
                if self._note(bound, seeker.confirm(self.family, values, budget)):
                    self.infinite = self._ends_at_zero(loose, budget)
                    return

    def _ends_at_zero(self, loose: Requirements, budget: Budget) -> bool:
        """Only a final value of 0 misses a bound on the overshoot or the settling time even before the step."""
        if self.name not in ("overshoot", "settling_time") or not isinstance(self.failure, Violation):
            return False
        return replace(self.failure, at=-ONE).holds(loose, budget)

    def _note(self, bound: fmpq, failure: Failure | None) -> bool:
        if not isinstance(failure, FailingMember | Violation):
            return False
        if self.reached is None or self.worse * bound > self.worse * self.reached:
            self.reached, self.failure = bound, failure
        return True

    @property
    def _ratio(self) -> fmpq:
        """Of the bracket's ends, if the next attempt succeeds. It stays above 0 however great the gap is."""
        return 1 - self.gap if self.gap < fmpq(1, 2) else 1 / (4 * self.gap)

    def _floor_without_witness(self) -> fmpq:
        """Where lower is worse: down from the top, and below the worst value in floats if there is no ceiling."""
        if self.name in CEILINGS:
            attainable = self.gap == self.tolerance and self.name != "damping"  # a damping of 1 cannot be required
            return self._top() if attainable else self._top() * self._ratio
        aim = BEYOND * (self.tolerance / self.gap) ** 2
        return aim if self.unbounded else min(aim, exact(self.value) * self._ratio)

    def _candidate(self) -> fmpq:
        """A value on the safe side of the worst one known, by the gap."""
        if self.reached is None and self.worse < 0:
            return rounded(self._floor_without_witness(), self.digits, 1)
        if self.name == "delay_margin" and self.value == 0:  # the gain does not fall below 1
            return ZERO
        if self.reached is None and self.name == "steady_state_error" and self.gap == self.tolerance:
            return ZERO
        if not self.reached:
            return max(self.gap, rounded(exact(np.nan_to_num(self.value)) / self._ratio, self.digits))
        aim = self.reached * self._ratio if self.worse < 0 else self.reached / self._ratio
        return to_grid(aim, self.period, -1) if self.period else rounded(aim, self.digits, self.better)

    def _aim(self) -> fmpq | None:
        """The value to prove next, if that would be better than what is proved."""
        aim = to_grid(self._candidate(), self.period, 1) if self.period else self._candidate()
        if self.name == "gain_margin":
            aim = max(aim, ONE)
        useless = approximate(aim) >= FAR_AWAY or self.gap > MOST_GAP
        return None if useless or (self.proved is not None and self.worse * aim >= self.worse * self.proved) else aim

    def attempt(self, budget: Budget) -> bool:
        """Try for one proof. False if there is nothing left to try."""
        for _ in range(MOST_ROUNDS):
            if (aim := self._aim()) is None:
                return False
            budget.report(f"worst {self.name}: proving {brief(aim)}")
            finding = Finding()
            with suppress(Exhausted, Invalid):
                finding = self._decide(requirement(self.name, aim), budget)
            if finding.proof is not None:
                proofs: dict[str, Any] = {self.claim: finding.proof}
                self.proved, self.proof = aim, Claims(**proofs)
                return True
            if not self._note(aim + (self.period or 0), finding.failure):
                break
            with suppress(Exhausted):
                self.search(budget, members_of(finding.failure)[0] if finding.failure else None)
        self.hurried = budget.ran_short or (self.hurried and self.gap > self.tolerance)
        self.gap *= LOOSER
        return True

    def _decide(self, table: RequireTable, budget: Budget) -> Finding:
        wanted, loose = (Requirements(self.family, proving, table) for proving in (True, False))
        if self.claim not in wanted.regions:
            return LoopQuestion(wanted, loose, self.claim, self.source()).thoroughly(budget)
        regions = wanted.regions[self.claim], loose.regions[self.claim]
        question = RegionQuestion(self.family, *regions, partial(Seeker, loose, self.claim))
        found = question.quickly(budget)
        return found if found.decided else question.thoroughly(budget)


def fill(rows: Sequence[SheetRow], budget: Budget, moved: Callable[[], None]) -> None:
    """Witnesses for all, then a fair share of the time for each proof, then what is left for those that are open."""
    for k, row in enumerate(rows):
        with suppress(Exhausted):
            row.search(budget.share(SEARCH_SHARE / (len(rows) - k)))
    for attempt_share in ATTEMPT_SHARES:
        waiting = [row for row in rows if not row.converged]
        for k, row in enumerate(waiting):
            share = budget.share(1 / (len(waiting) - k))
            row.gap = row.tolerance
            while share.left and not row.converged and row.attempt(share.share(attempt_share)):
                moved()
                if row.proved is not None and row.gap > row.tolerance:
                    break
