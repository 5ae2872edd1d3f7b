"""Does every member of a stable loop meet a margin, a mask or a step requirement?"""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from ..checker import Invalid
from ..checker.algebra.caching import cached_property
from ..checker.algebra.numbers import ZERO
from ..checker.problem.margins import Bandwidth, Demand, SteadyValue
from ..checker.problem.requirements import Requirements
from ..checker.rules.frequency.margins import DemandProof, Violation
from ..checker.rules.steps.final_values import FinalValue, final_error, final_error_on
from ..model.budget import THOROUGH, Budget, Effort
from ..ranges.cells import bound_on, extreme_by_cells, met_goal
from ..ranges.cover import Stop
from ..search.systems.loops import FloatLoop
from .falsification import Seeker
from .finding import Finding, stopped
from .frequency.ranges import at_rest, falls
from .frequency.vertices import by_vertices
from .frequency.zero_exclusion import Stopped, swept

if TYPE_CHECKING:
    from .steps.choosing import StepQuestion

SEEKING_SHARE = 0.3  # of the time, for a first search; the proof looks again wherever it is stuck


class LoopQuestion:
    def __init__(self, wanted: Requirements, loose: Requirements, claim: str, source: FloatLoop | None = None) -> None:
        self.wanted, self.claim, self.family = wanted, claim, wanted.family
        self.seeker = Seeker(loose, claim, source)
        self.proofs: list[DemandProof] = []  # of the first demands, kept for when it is asked again

    def quickly(self, budget: Budget, hunting: bool = True) -> Finding:
        failure = self.steps.ending_at_zero(budget) if self.claim in self.wanted.steps else None
        return Finding(failure=failure or (self.seeker.failure(budget.share(SEEKING_SHARE)) if hunting else None))

    @cached_property
    def steps(self) -> "StepQuestion":
        from .steps.choosing import StepQuestion

        return StepQuestion(self.family, self.wanted.steps[self.claim], self.seeker)

    def thoroughly(self, budget: Budget, effort: Effort = THOROUGH) -> Finding:
        if self.claim in self.wanted.demands:
            return self._demands(budget, effort)
        if self.claim == "steady_state_error":
            return self._final_value(budget)
        return self.steps.thoroughly(budget, effort)

    def _demands(self, budget: Budget, effort: Effort) -> Finding:
        for k, demand in enumerate(self.wanted.demands[self.claim]):
            if k == len(self.proofs):
                if isinstance(found := self._demand(demand, budget, effort), Stop):
                    return stopped(found.evidence, budget)
                self.proofs.append(found)
        note = "bounds on the value at rest" if isinstance(demand, SteadyValue) else "zero exclusion at every frequency"
        return Finding(self.proofs, note=note)

    def _demand(self, demand: Demand, budget: Budget, effort: Effort) -> DemandProof | Stopped:
        if isinstance(demand, SteadyValue):
            found = by_vertices(self.family, demand, self.seeker, budget, effort)
            return found or at_rest(self.family, demand, self.seeker, budget)
        if isinstance(demand, Bandwidth) and demand.kind == "max_bandwidth":
            return falls(self.family, demand, self.seeker, budget, effort)
        return swept(demand.sweep(self.family), self.seeker, budget, effort)

    def _final_value(self, budget: Budget) -> Finding:
        family, level, proofs = self.family, self.wanted.steps[self.claim].level, []
        for side in (-1, 1):
            if family.loop_parts.hold:
                found = extreme_by_cells(
                    family, partial(final_error_on, family), family.active, side, budget, side * level
                )
                proof, point = met_goal(found, side, side * level, False)
            else:
                proof, point = bound_on(family, final_error(family, budget), side, side * level, False, budget)
            if proof is None:
                with suppress(Invalid):
                    if point is not None and (violation := Violation(point, self.claim, 0, ZERO)).holds(
                        self.seeker.loose, budget
                    ):
                        return Finding(failure=violation)
                return Finding(note="the final value could not be bounded")
            proofs.append(proof)
        return Finding(FinalValue(*proofs), note="bounds on the final value")
