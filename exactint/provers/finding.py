"""What a prover learns about one claim."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..checker.rules.claims import RegionProof
from ..checker.rules.failures import Failure
from ..checker.rules.frequency.margins import DemandProof
from ..checker.rules.ranges.coefficients import RangeProofs
from ..checker.rules.ranges.invariance import InvariantBox
from ..checker.rules.steps.final_values import FinalValue
from ..checker.rules.steps.fourier import Fourier
from ..checker.rules.steps.transients import Transient
from ..model.budget import Budget

StepProof = FinalValue | Transient | Fourier | Sequence[Fourier]
ClaimProof = RangeProofs | InvariantBox | RegionProof | Sequence[DemandProof] | StepProof


@dataclass
class Finding:
    """A proof, or evidence of failure, or neither. `details` are figures for the result."""

    proof: ClaimProof | None = None
    failure: Failure | None = None
    note: str = ""
    details: dict[str, object] = field(default_factory=dict)
    implied: bool = False  # by another claim, so that it needs no proof of its own

    @property
    def holds(self) -> bool:
        return self.proof is not None or self.implied

    @property
    def decided(self) -> bool:
        return self.holds or self.failure is not None

    @property
    def hurried(self) -> bool:
        """Whether it was left open for want of time, as `no_proof` and OutOfTime put that."""
        return not self.decided and ("time ran out" in self.note or "time limit" in self.note)


def no_proof(budget: Budget) -> str:
    before = "" if budget.left and not budget.ran_short else "before its time ran out, "
    return f"{before}no failing member was found, and no proof"


def stopped(failure: Failure | None, budget: Budget) -> Finding:
    """What is learnt from a cover that was not finished."""
    return Finding(failure=failure) if failure else Finding(note=no_proof(budget))
