"""Proofs that no gain at all puts the poles in a region."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

from flint import fmpq

from ..algebra.roots import certified_roots
from ..checker import Exhausted, Invalid
from ..checker.algebra.expressions import Variable
from ..checker.algebra.numbers import ZERO
from ..checker.problem.members.member import Member
from ..checker.problem.requirements import Requirements
from ..checker.rules.design.duals import PositiveRow
from ..checker.rules.design.fixed_modes import FixedMode, fixed_modes
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..model.witnesses import Witness, member_of
from ..provers.programs import VertexProgram
from ..provers.ranks.krylov import hidden_subspace
from ..questions.ranks import controllable, observable
from ..words import pole_text
from .linear import report_conflict
from .request import Request


def by_fixed_mode(request: Request, points: Iterable[list[fmpq]], budget: Budget) -> None:
    """A member with a mode outside the region that no input reaches, or that no output sees."""
    family, regions = request.family, Requirements(request.family, proving=False).regions
    kinds: list[Literal["controllable", "observable"]] = ["controllable"]
    if "C" in family.matrices:
        kinds.append("observable")
    for point in points:
        for kind in kinds:
            budget.tick()
            with suppress(Invalid, ZeroDivisionError):
                if not (rows := hidden_subspace(family, kind, point, budget)):
                    continue
                modes = fixed_modes(Member(family, point), kind, rows)
                if failed := [claim for claim, region in regions.items() if region.contains(modes) is False]:
                    evidence = FixedMode(point, kind, rows)
                    poles = ", ".join(dict.fromkeys(map(pole_text, certified_roots(modes))))
                    cut = "input reaches" if kind == "controllable" else "output sees"
                    request.impossible = (
                        evidence,
                        f"a member has modes ({poles}) that no {cut}, and one fails {failed[0]}",
                    )
                    return


def by_signs(request: Request, points: list[list[fmpq]], budget: Budget) -> None:
    """A Hurwitz polynomial has positive coefficients. Where those are affine in K, they may conflict."""
    with suppress(Invalid, Exhausted):
        program = VertexProgram(request.family, designing=True)
        for point, claim in ((point, claim) for point in points for claim in program.wanted.regions):
            budget.tick()
            for k in range(request.family.order + 1):
                with suppress(Invalid):
                    program.add([PositiveRow(point, k, claim)])
        found = program.greatest_slack(budget, grow=False)
        if found.status == "infeasible" or found.point[-1] <= 0:
            report_conflict(request, program, found)


def search(request: Request, met: list[list[fmpq]], budget: Budget) -> None:
    """Try the members that defeated gains, vertices, members with zero entries, and any of lower rank."""
    family = request.family
    points = [midpoint(family), *met[-16:], *request.vertices(32)]
    zeros = [i for i, (lo, hi) in enumerate(family.inner) if lo <= 0 <= hi]
    entries = [node for key in "BC" for row in family.matrices.get(key, ()) for node in row]
    inputs = {node.index for node in entries if isinstance(node, Variable)}
    for chosen in [set(), *filter(None, [inputs.intersection(zeros), set(zeros), *({i} for i in zeros[:8])])]:
        if not request.done:
            by_fixed_mode(
                request, ([ZERO if i in chosen else x for i, x in enumerate(point)] for point in points), budget
            )
    if not request.done:
        by_signs(request, points, budget)
    for question in (controllable, observable) if "C" in family.matrices else (controllable,):
        if not request.done and isinstance(
            lost := question(request.model, time_limit=budget.share(0.3, 2)).witness, Witness
        ):
            moved = {i: x for i, x in enumerate(member_of(lost).point) if x != points[0][i]}
            kept = ([moved.get(i, x) for i, x in enumerate(point)] for point in points)
            by_fixed_mode(request, kept, budget)
