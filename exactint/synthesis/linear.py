"""The gain of greatest slack for `coefficients` and `box`, from the vertex program."""

from contextlib import suppress

from flint import fmpq, fmpq_mat

from ..arithmetic.numbers import fraction, rounded
from ..checker import Invalid
from ..checker.algebra.numbers import ONE, ZERO, text
from ..checker.problem.family import Family
from ..checker.problem.wording import counted
from ..checker.rules.design.duals import CoefficientRow, Condition, FaceRow, PositiveRow, SideRow
from ..lp.rows import dot
from ..lp.simplex import Solution
from ..model.budget import Budget
from ..provers.invariance import tightened
from ..provers.programs import VertexProgram
from ..provers.witnesses import members_of
from ..words import power_name
from .rank_one import RankOne, reductions
from .request import FORMULA_EFFORT, Request

MOST_NAMED = 8  # conditions in one sentence
UNLIMITED = fmpq(10**6)  # a slack in the rate that only an unbounded program reaches


def _condition_name(family: Family, row: Condition) -> str:
    if isinstance(row, CoefficientRow):
        return f"the {'upper' if row.side > 0 else 'lower'} bound on the {power_name(family, row.k)} coefficient"
    if isinstance(row, FaceRow):
        return f"the face of state {row.i + 1}"
    return row.claim if isinstance(row, PositiveRow) else "gain_limit"


def report_conflict(request: Request, program: VertexProgram, found: Solution) -> None:
    """Record a dual vector that the checker accepts, and name the conditions in it."""
    if not (conflict := program.contradiction(found)):
        return
    rows = [row for _, row in conflict.dual if not isinstance(row, SideRow)]
    names = list(dict.fromkeys(_condition_name(request.family, row) for row in rows))
    clash = " and ".join([*names[:MOST_NAMED], "others"] if len(names) > MOST_NAMED else names)
    clash += " conflict" if len(names) > 1 else " cannot be met"
    request.impossible = conflict, f"{clash}, at {counted(len(members_of(conflict)), 'member')} of the family"


def refute(request: Request, budget: Budget) -> None:
    """Look for a proof that no gain exists, among the conditions that are affine in all of K."""
    with suppress(Invalid):
        if request.wanted.targets or "box" in request.wanted.claims:
            program = VertexProgram(request.family, designing=True)
            if program.infeasible(found := program.greatest_slack(budget)):
                report_conflict(request, program, found)


def _offer(request: Request, program: VertexProgram, budget: Budget) -> Solution:
    """Solve one program. Of the gains with its greatest slack, offer the smallest."""
    only_box = not program.powers
    found = program.greatest_slack(budget, UNLIMITED if only_box else ONE)
    if program.infeasible(found):
        return found
    unbounded = found.point[-1] == UNLIMITED
    slack = ONE if unbounded else found.point[-1]
    small = program.least(slack, budget)
    K = program.gain((small if small.status == "optimal" else found).point)
    request.steps |= {"rows": program.described()}
    request.steps |= (
        {"rate": fraction(program.wanted.rate - slack * program.unit), "unbounded": unbounded}
        if only_box
        else {"slack": fraction(slack)}
    )

    def keeps(rounded_gain: fmpq_mat) -> bool:
        x = (
            [rounded_gain[place] for place in program.free]
            + [ZERO] * program.count
            + [slack * (1 - fmpq(1, 10**5 if only_box else 50))]
        )
        return all(dot(a, x) <= b for a, b in program.rows)

    request.offer(K, budget, keeps if program.span is None else lambda near: _close(near, K), FORMULA_EFFORT)
    return found


def _close(near: fmpq_mat, K: fmpq_mat) -> bool:
    return all(abs(a - b) * 1000 <= abs(b) for a, b in zip(near.entries(), K.entries(), strict=True))


def _sampled(
    request: Request, span: tuple[fmpq_mat, list[fmpq_mat]], budget: Budget
) -> tuple[fmpq, VertexProgram, Solution]:
    """A program on a few vertices only: its slack is an upper bound, and cheap."""
    program = VertexProgram(request.family, True, span)
    for vertex in request.vertices(12):
        program.add_member(vertex)
    found = program.greatest_slack(budget, grow=False)
    return found.point[-1] if found.status == "optimal" else -UNLIMITED, program, found


def _rank_one(request: Request, budget: Budget) -> None:
    """K = q k is affine in k for a fixed q, and in q for a fixed k: alternate, from the best directions."""
    family, m = request.family, request.family.inputs
    ranked = sorted(
        ((*_sampled(request, each.span, budget), each) for each in reductions(request)), key=lambda entry: -entry[0]
    )
    for slack, program, found, reduction in ranked[:3]:
        for _ in range(4 if "q" not in request.options and found.status == "optimal" else 0):
            k = fmpq_mat([[rounded(x, 6) for x in found.point[: program.count]]])
            across = _sampled(
                request, (reduction.origin, [fmpq_mat(m, 1, [i == j for i in range(m)]) * k for j in range(m)]), budget
            )[2]
            if across.status != "optimal" or not any(across.point[:m]):
                break
            turned = RankOne(
                family, reduction.origin, [rounded(x / max(map(abs, across.point[:m])), 2) for x in across.point[:m]]
            )
            if (better := _sampled(request, turned.span, budget))[0] <= slack + abs(slack) / 100:
                break
            (slack, program, found), reduction = better, turned
        request.steps = reduction.described()
        if slack >= 0:
            _offer(request, program, budget)
            if request.done:
                return


def run(request: Request, budget: Budget) -> None:
    family, wanted = request.family, request.wanted
    if "box" in wanted.claims and not wanted.sides:
        if "C" in family.matrices:
            return
        for faster in tightened(request.family):
            program = VertexProgram(faster, designing=True)
            if not program.infeasible(found := program.greatest_slack(budget)):
                break
        else:
            return report_conflict(request, program, found)
        sides = [side if faster is family else rounded(side, 6) for side in program.sides(found.point)]
        require = family.problem["require"]
        family = Family(family.problem | {"require": require | {"box": require["box"] | {"d": list(map(text, sides))}}})
        request.steps["d"] = list(map(fraction, sides))
    program = VertexProgram(family, designing=True)
    if (wanted.targets and not program.affine) or ("q" in request.options and family is request.family):
        if family is request.family and len(request.limits.free) == family.inputs * family.outputs:
            _rank_one(request, budget)
        if not request.done:
            refute(request, budget)
    elif program.infeasible(found := _offer(request, program, budget)) and family is request.family:
        report_conflict(request, program, found)
