"""The bracket on the worst value of one measure: a witness gives its bad end, and a proof its safe one."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate, brief, exact, rounded, to_grid
from ..checker import Exhausted, Invalid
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

WITNESS_SHARES = (
    fmpq(1, 50),
    fmpq(1, 5),
    fmpq(1, 2),
)  # of the tolerance: how far short of its value a member is stated
LOOSER = 5  # the ratio by which the gap grows after a proof was not found
BEYOND = fmpq(10**6)  # a gain margin that is proved here counts as infinite
CEILINGS = {"damping": ONE, "phase_margin": fmpq(180)}  # no member has more, or more means nothing
MOST_ROUNDS = 8  # of finding a worse member while trying to prove a bound


class SheetRow:
    """Assumes that every member is stable."""

    def __init__(self, family: Family, name: str, tolerance: fmpq, source: Callable[[], FloatLoop]) -> None:
        self.family, self.name, self.tolerance, self.source = family, name, tolerance, source
        self.gauge, self.claim = Gauge(family, name, source), MEASURES[name].claim
        self.worse: Literal[-1, 1] = -1 if MEASURES[name].lower_is_worse else 1
        self.digits = 2 - math.floor(math.log10(approximate(tolerance)))
        self.period = (family.loop_parts.period or ONE) if name == "settling_time" and family.discrete else None
        self.proved: fmpq | None = None
        self.proof: Claims | None = None
        self.reached: fmpq | None = None
        self.failure: FailingMember | Violation | None = None
        self.infinite = False  # whether the failing member's step response is shown to end at 0
        self.nominal = self.value = math.nan  # of the nominal member and of the worst one found, in floats
        self.gap = tolerance  # of the next attempt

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

    def _reach(self, values: Array, budget: Budget) -> None:
        if math.isnan(self.value) or (self.worse < 0 and not self.value < FAR_AWAY):
            return
        if self.worse > 0 and self.value <= NEGLIGIBLE and self.name in _PERCENTAGES:
            return
        value = exact(min(self.value, FAR_AWAY)) if self.value > 0 else self.tolerance / 2
        for share in WITNESS_SHARES:
            bound = rounded(value * (1 - self.worse * share * self.tolerance), self.digits + 1, _other(self.worse))
            bound = BEYOND if self.value >= FAR_AWAY else bound
            bound = to_grid(BEYOND if self.value >= FAR_AWAY else value, self.period) if self.period else bound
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

    def _aim(self) -> fmpq | None:
        """The value to prove next, if that would be better than what is proved."""
        ratio = 1 - self.gap if self.gap < fmpq(1, 2) else 1 / (4 * self.gap)
        if self.reached is None and self.worse < 0:
            aim = self._top() if self.gap == self.tolerance and self.name != "damping" else self._top() * ratio
            aim = aim if self.name in CEILINGS else self._top() * (self.tolerance / self.gap) ** 2
            aim = aim if self.unbounded or self.name in CEILINGS else min(aim, exact(self.value) * ratio)
            aim = rounded(aim, self.digits, 1)
        elif self.name == "delay_margin" and self.value == 0:  # the gain does not fall below 1
            aim = ZERO
        elif not self.reached:
            exactly_zero = self.name == "steady_state_error" and self.gap == self.tolerance and self.reached is None
            aim = (
                ZERO if exactly_zero else max(self.gap, rounded(exact(np.nan_to_num(self.value)) / ratio, self.digits))
            )
        else:
            aim = self.reached * ratio if self.worse < 0 else self.reached / ratio
            aim = to_grid(aim, self.period, -1) if self.period else rounded(aim, self.digits, _other(self.worse))
        aim = to_grid(aim, self.period, 1) if self.period else aim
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


NEGLIGIBLE = 1e-9  # of a percentage: below it no witness is sought, and the bracket starts at 0
MOST_GAP = 1000  # a bound that is thousands of times off says nothing
_PERCENTAGES = ("overshoot", "steady_state_error")


def _other(side: Literal[-1, 1]) -> Literal[-1, 1]:
    return -1 if side > 0 else 1


def fill(rows: Sequence[SheetRow], budget: Budget, moved: Callable[[], None]) -> None:
    """Witnesses for all, then a fair share of the time for each proof, then what is left for those that are open."""
    for k, row in enumerate(rows):
        with suppress(Exhausted):
            row.search(budget.share(SEARCH_SHARE / (len(rows) - k)))
    for last_round in (False, True):
        waiting = [row for row in rows if not row.converged]
        for k, row in enumerate(waiting):
            share = budget.share(min(1, (1 if last_round else FIRST_SHARES) / (len(waiting) - k)))
            row.gap = row.tolerance
            while share.left and not row.converged and row.attempt(share.share(0.8 if last_round else 0.6)):
                moved()
                if row.proved is not None and row.gap > row.tolerance:
                    break


SEARCH_SHARE = 0.4  # of the time, for the witnesses of all rows
FIRST_SHARES = 1  # fair shares of the time that one row may take before the others have had theirs
