"""Which prover takes a requirement on the step response, and the search for a member whose response ends at 0.

The Fourier series takes every such requirement. The series in the parameters takes only the overshoot and the settling
time with no continuous delay, and only a few intervals. But it needs no frequencies, so it alone serves a response that
rings for thousands of periods or has modes many decades apart, and it reaches far narrower brackets.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import cast

from ...arithmetic.numbers import approximate, exact, simplest
from ...checker import Exhausted, Invalid, OutOfTime
from ...checker.algebra.numbers import ONE, ZERO
from ...checker.problem.family import Family
from ...checker.problem.measures import STEP_TIMES, requirement
from ...checker.problem.requirements import Requirements
from ...checker.problem.steps.requirements import StepBound
from ...checker.problem.wording import instants
from ...checker.rules.frequency.margins import Violation
from ...checker.rules.steps.fourier import Fourier
from ...checker.rules.steps.transients import Response, Transient
from ...model.budget import THOROUGH, Budget, Effort
from ...ranges.cover import Prover, Stop, cover
from ...search.floats import proposing
from ...search.gauges import TYPICAL
from ...search.steps.finals import zero_finals
from ..falsification import Seeker
from ..finding import Finding, no_proof, stopped
from ..frequency.log_forms import Refutation
from ..frequency.nesting import is_brief
from ..frequency.zero_exclusion import count_of_intervals
from .decays import decay_prover, proved_decay
from .fourier import Dear, FourierProver
from .transients import TransientProver

FEW_INTERVALS, FIRST_CELLS, FIRST_SHARE = 2, 40, 0.3  # up to here the series in the parameters has a first, short turn
MOST_INTERVALS = 7  # beyond, it has never closed
ROOMY = 1.05  # times a crude bound in floats
MOST_ORDER = 40  # of a sampled loop that the series in the parameters takes first
SOME_INTERVALS, CHEAP = 6, 2500  # up to here it goes before a Fourier series that needs more enclosures than this
SERIES_SHARE, LONGER = 0.7, 2  # of the time, for it; and times the time that it had in vain, for another try
NEAR_ZERO = (1e-12, 1e-6)  # of an interval: how far from the zero of a final value in floats the exact one is sought


def crude_bound(family: Family, name: str, budget: Budget) -> float | None:
    """A bound on a measure that follows at once when the response is shown to die away, which this shows."""
    (demand,) = Requirements(family, True, requirement(name, TYPICAL[name])).steps[name].demands
    with suppress(Invalid, Exhausted), proposing():
        if is_brief(family, budget):
            prover = decay_prover(family, demand, budget)
            found = ROOMY * prover.crude(demand, prover.prove(budget, THOROUGH))
            period = approximate(family.loop_parts.period or ONE) if family.discrete else 1
            return (
                100 * (found - 1)
                if name == "overshoot"
                else (found + family.discrete) * period
                if name in STEP_TIMES
                else found
            )
    return None


class StepQuestion:
    """It goes on where it stopped when it is asked again."""

    def __init__(self, family: Family, bound: StepBound, seeker: Seeker) -> None:
        self.family, self.bound, self.seeker = family, bound, seeker
        self.proofs: list[Fourier] = []  # of the first demands
        self.obstacle = ""  # to a proof by a Fourier series
        self.begun = False
        self.in_vain = (
            0.0  # the most seconds that were too few for the other series; infinite if time was not the cause
        )

    def ending_at_zero(self, budget: Budget) -> Violation | None:
        """Such members may lie on a surface through the box, which no search for the worst one would hit."""
        if not any(demand.relative for demand in self.bound.demands):
            return None
        family = self.family
        with proposing():
            for places in zero_finals(self.seeker.scores.source):
                for near in map(exact, NEAR_ZERO):
                    spans = [(max(place - near, ZERO), min(place + near, ONE)) for place in map(exact, places)]
                    pairs = zip(family.inner, spans, strict=True)
                    point = [simplest(lo + (hi - lo) * a, lo + (hi - lo) * b) for (lo, hi), (a, b) in pairs]
                    with suppress(Invalid):
                        if replace(found := Violation(point, self.bound.claim, 0, ZERO), at=-ONE).holds(
                            self.seeker.loose, budget
                        ):
                            return found
        return None

    def thoroughly(self, budget: Budget, effort: Effort) -> Finding:
        family, claim = self.family, self.bound.claim
        if claim == "overshoot" and self.bound.level == 0:
            return Finding(
                note="an overshoot of exactly 0 cannot be proved, as the response tends to its bound; allow 0.01"
            )
        found, count = Finding(), count_of_intervals(family)
        suits = self._suits_series and not self._is_crude(budget)
        if suits and count <= FEW_INTERVALS and not (family.discrete or self.begun):
            with suppress(Exhausted, Invalid):
                found = self._by_series(
                    budget.share(FIRST_SHARE), replace(effort, cells=min(effort.cells, FIRST_CELLS))
                )
        self.begun = True
        if suits and not found.decided and (family.discrete or count <= SOME_INTERVALS):
            found = self._cheaply(budget, effort)
        if not found.decided and not self.obstacle:
            found = self._by_fourier(budget, effort)
        if not found.decided and self.obstacle and self._suits_series and self.in_vain < math.inf:
            return self._by_series(budget, effort)
        return found if found.decided or not self.obstacle else Finding(note=f"{no_proof(budget)}, as {self.obstacle}")

    def _cheaply(self, budget: Budget, effort: Effort) -> Finding:
        """By a Fourier series that is short, or else by the series in the parameters, which always starts afresh."""
        found = Finding() if self.family.discrete or self.obstacle else self._by_fourier(budget, effort, CHEAP)
        share = budget.share(1 if self.obstacle else SERIES_SHARE)
        if not found.decided and (seconds := share.left) > LONGER * self.in_vain:
            with suppress(Exhausted, Invalid):
                found = self._by_series(share, effort)
            self.in_vain = seconds if share.ran_short else math.inf
        return found

    @property
    def _suits_series(self) -> bool:
        family, system = self.family, self.family.loop_parts
        if self.bound.claim not in ("overshoot", "settling_time") or (system.delays and not family.discrete):
            return False
        order = system.order + self.seeker.scores.source.nominal.lags[0]
        return count_of_intervals(family) <= MOST_INTERVALS and (order <= MOST_ORDER or bool(self.obstacle))

    def _is_crude(self, budget: Budget) -> bool:
        """Whether an earlier proof of the decay is all that it needs."""
        demand = self.bound.demands[0]
        with proposing():
            if prover := proved_decay(self.family, demand, budget):
                return not FourierProver(self.family, demand, self.seeker).needs_windows(prover, budget)
        return False

    def _by_series(self, budget: Budget, effort: Effort) -> Finding:
        prover: Prover[Response, Refutation] = TransientProver(self.family, self.bound, self.seeker)
        tree = cover(prover, self.family.box, budget, effort)
        if isinstance(tree, Stop):
            return stopped(tree.evidence, budget)
        return Finding(Transient(tree), note=f"a series with a bounded remainder,{self._where}")

    @property
    def _where(self) -> str:
        return instants(self.family) or " at every time"

    def _by_fourier(self, budget: Budget, effort: Effort, most: float = math.inf) -> Finding:
        try:
            if not is_brief(self.family, budget):
                raise Invalid("the loop's determinant is too long for a Fourier series")
            for demand in self.bound.demands[len(self.proofs) :]:
                prover = self.seeker.served.setdefault(demand, FourierProver(self.family, demand, self.seeker))
                if isinstance(found := cast(FourierProver, prover).prove(budget, effort, most), Stop):
                    self.obstacle = "" if found.evidence else "a member comes too near its bound"
                    return stopped(found.evidence, budget)
                self.proofs.append(found)
        except Dear:
            return Finding()
        except OutOfTime:
            raise
        except (Invalid, Exhausted) as error:
            self.obstacle = str(error)
            return Finding()
        proof = self.proofs if self.bound.claim == "step" else self.proofs[0]
        return Finding(proof, note=f"a Fourier series with a bounded remainder,{self._where}")
