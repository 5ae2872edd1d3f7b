"""Patre and Deore: coefficients as sums of principal minors, and the gains of least sum.

The paper writes two rows for each coefficient, with ends picked as if every gain were positive. Here
each coefficient has its two rows at every vertex that matters, which is right for either sign.
"""

from itertools import combinations

from flint import fmpq, fmpq_mat

from ...arithmetic.numbers import fraction
from ...checker.algebra.numbers import ZERO, text
from ...checker.problem.members.member import Member
from ...model.budget import Budget
from ...model.plant import family_of
from ...provers.programs import VertexProgram
from ..linear import refute
from ..rank_one import RankOne, reductions
from ..request import Request
from .inclusion import intervals, state_feedback_only, target_for


def minor_sums(A: list[list[fmpq]], b: list[fmpq]) -> tuple[list[fmpq], list[list[fmpq]]]:
    """s_j(A), and for each column i the sum s_j(A, i) of the minors in which b replaces that column."""
    n = len(A)
    plain, replaced = [fmpq(1)] + [ZERO] * n, [[ZERO] * (n + 1) for _ in range(n)]
    for j in range(1, n + 1):
        for chosen in combinations(range(n), j):
            plain[j] += fmpq_mat([[A[r][c] for c in chosen] for r in chosen]).det()
            for i in chosen:
                replaced[i][j] += fmpq_mat([[b[r] if c == i else A[r][c] for c in chosen] for r in chosen]).det()
    return plain, replaced


class MinorProgram(VertexProgram):
    def __init__(self, reduction: RankOne) -> None:
        self.reduction = reduction
        super().__init__(reduction.family, True, reduction.span)

    def _polynomials(self, member: Member) -> list[list[fmpq]]:
        if self.family.order > 8:  # the same numbers, without 2^n minors
            return super()._polynomials(member)
        A, B = (self.at_member(member, self.family.matrices[key]) for key in "AB")
        B, q = B * self.family.sign, fmpq_mat([self.reduction.q]).transpose()
        plain, replaced = minor_sums((A + B * self.reduction.origin).tolist(), (B * q).entries())
        sums = [plain, *([s + change for s, change in zip(plain, column, strict=True)] for column in replaced)]
        return [[s * (-1) ** j for j, s in enumerate(row)] for row in sums]


def run(request: Request, budget: Budget) -> None:
    state_feedback_only(request)
    for reduction in reductions(request):
        target = request.wanted.targets or target_for(request, reduction.exact_system(budget), budget)
        if target is None:
            continue
        if not request.wanted.targets:
            require = {"coefficients": [list(map(text, span)) for span in target]}
            reduction.family = family_of(request.model.replace(require=require))
        program = MinorProgram(reduction)
        centre = program.greatest_slack(budget)
        request.steps = reduction.described() | {"target": intervals(target)}
        if program.infeasible(centre):
            request.steps["rows"] = program.described()
            continue
        least = program.least(ZERO, budget, dict.fromkeys(range(program.count), 1))
        k = (least if least.status == "optimal" else centre).point[: program.count]  # the sum may have no bound
        request.steps |= {"rows": program.described(), "k": [fraction(x) for x in k]}
        # The optimum is on the boundary. A step toward the centre leaves room for rounding.
        inside = [x + (middle - x) / 1000 for x, middle in zip(k, centre.point, strict=False)]
        if request.offer(reduction.gain(inside), budget):
            return
    request.notes.append("the program is infeasible for each q that was tried")
    refute(request, budget)
