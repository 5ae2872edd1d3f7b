"""Proofs that no gain at all puts the poles in a region."""

from collections.abc import Iterable
from contextlib import suppress

from flint import fmpq

from ..algebra.roots import certified_roots
from ..analysis.modes import hidden_subspace
from ..analysis.programs import VertexProgram
from ..analysis.ranks import controllable, observable
from ..analysis.witnesses import pole_text
from ..checker import Exhausted, Invalid
from ..checker.members import Member
from ..checker.refutations import fixed_modes
from ..checker.regions import ZERO
from ..checker.requirements import Requirements
from ..model.budget import Budget
from ..model.plant import midpoint
from ..model.results import Witness, spell
from .linear import report_conflict
from .request import Request


def by_fixed_mode(request: Request, points: Iterable[list[fmpq]], budget: Budget) -> None:
    """A member with a mode outside the region that no input reaches, or that no output sees."""
    family, regions = request.family, Requirements(request.family, proving=False).regions
    for point in points:
        for kind in ("controllable", "observable")[: 1 + ("C" in family.matrices)]:
            budget.tick()
            with suppress(Invalid, ZeroDivisionError):
                if not (rows := hidden_subspace(family, kind, point, budget)):
                    continue
                modes = fixed_modes(Member(family, point), kind, rows)
                if failed := [claim for claim, region in regions.items() if region.contains(modes) is False]:
                    evidence = {"member": spell(point), "not": kind, "subspace": list(map(spell, rows))}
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
        for point, claim in ((spell(point), claim) for point in points for claim in program.wanted.regions):
            budget.tick()
            for k in range(request.family.order + 1):
                with suppress(Invalid):
                    program.add([["positive", point, k, claim]])
        found = program.greatest_slack(budget, grow=False)
        if found.status == "infeasible" or found.point[-1] <= 0:
            report_conflict(request, program, found)


def search(request: Request, met: list[list[fmpq]], budget: Budget) -> None:
    """Try the members that defeated gains, vertices, members with zero entries, and any of lower rank."""
    family = request.family
    points = [midpoint(family), *met[-16:], *request.vertices(32)]
    zeros = [i for i, (lo, hi) in enumerate(family.inner) if lo <= 0 <= hi]
    inputs = {node for key in "BC" for row in family.matrices.get(key, ()) for node in row if isinstance(node, int)}
    for chosen in [set(), *filter(None, [inputs.intersection(zeros), set(zeros), *({i} for i in zeros[:8])])]:
        if not request.done:
            by_fixed_mode(
                request, ([ZERO if i in chosen else x for i, x in enumerate(point)] for point in points), budget
            )
    if not request.done:
        by_signs(request, points, budget)
    for question in (controllable, observable)[: 1 + ("C" in family.matrices)]:
        if not request.done and isinstance(
            lost := question(request.model, time_limit=budget.share(0.3, 2)).witness, Witness
        ):
            moved = [i for i, (x, middle) in enumerate(zip(lost._point, points[0], strict=True)) if x != middle]
            kept = ([lost._point[i] if i in moved else x for i, x in enumerate(point)] for point in points)
            by_fixed_mode(request, kept, budget)
