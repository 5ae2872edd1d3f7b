"""Do the characteristic coefficients of every member lie in their target intervals?"""

from ..arithmetic.numbers import fraction
from ..checker.algebra.numbers import end_of
from ..checker.problem.family import Family
from ..checker.problem.members.member import Member
from ..checker.problem.requirements import Requirements
from ..checker.rules.failures import FailingMember
from ..model.budget import Budget, Effort
from ..ranges.ends import range_proofs
from ..ranges.quantities import coefficient_ends
from .finding import Finding


def included(family: Family, wanted: Requirements, loose: Requirements, budget: Budget, effort: Effort) -> Finding:
    goals = [(k, side, end_of(span, side)) for k, span in enumerate(wanted.targets) for side in (-1, 1)]
    ends = coefficient_ends(family, list(goals), budget, effort.cells)
    if all(end.met for end in ends):
        return Finding(range_proofs(ends), note="bounds on each coefficient")
    missed = [
        end for end in ends if end.goal is not None and not end.met and end.side * (end.reached(family) - end.goal) > 0
    ]
    if failing := next((end for end in missed if Member(family, end.point).fails("coefficients", loose)), None):
        worst = [{"power": family.order - end.k, "value": fraction(end.reached(family))} for end in missed]
        return Finding(failure=FailingMember(failing.point), details={"worst": worst})
    powers = sorted({family.order - end.k for end in ends if not end.met})
    return Finding(
        note=f"the bounds for power {', '.join(map(str, powers))} cross the target, but no member found does"
    )
