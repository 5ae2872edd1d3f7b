"""Do the characteristic coefficients of every member lie in their target intervals?"""

from ..arithmetic.numbers import fraction
from ..checker.family import Family
from ..checker.members import Member
from ..checker.requirements import Requirements
from ..model.budget import Budget
from ..model.results import spell
from ..ranges.coefficients import bound_ends
from .finding import Finding


def included(family: Family, wanted: Requirements, loose: Requirements, budget: Budget, effort: float) -> Finding:
    goals = [(k, side, span[side > 0]) for k, span in enumerate(wanted.targets) for side in (-1, 1)]
    ends = bound_ends(family, list(goals), budget, effort)
    if all(end.met for end in ends):
        proofs = [[low.proof, high.proof] for low, high in zip(ends[::2], ends[1::2], strict=True)]
        return Finding(proofs, note="bounds on each coefficient")
    missed = [
        end for end in ends if end.goal is not None and not end.met and end.side * (end.reached(family) - end.goal) > 0
    ]
    if failing := next((end for end in missed if Member(family, end.point).fails("coefficients", loose)), None):
        worst = [{"power": family.order - end.k, "value": fraction(end.reached(family))} for end in missed]
        return Finding(failure={"member": spell(failing.point)}, details={"worst": worst})
    powers = sorted({family.order - end.k for end in ends if not end.met})
    return Finding(
        note=f"the bounds for power {', '.join(map(str, powers))} cross the target, but no member found does"
    )
