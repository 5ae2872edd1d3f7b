"""Is a shrinking box invariant for every member? The test is exact, with shared parameters too."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from flint import fmpq

from ..arithmetic.numbers import fraction, rounded
from ..checker import Invalid
from ..checker.algebra.expressions import leaves
from ..checker.algebra.numbers import text
from ..checker.problem.family import Family
from ..checker.problem.members.member import Member
from ..checker.problem.requirements import Requirements
from ..checker.rules.design.duals import Contradiction, FaceRow
from ..checker.rules.failures import FailingMember
from ..checker.rules.ranges.invariance import InvariantBox, box_row
from ..checker.rules.signs.cells import beyond
from ..model.budget import Budget, Effort
from ..ranges.extremes import Function
from ..ranges.signs import prove_sign
from ..ranges.zeros import place
from .finding import Finding
from .programs import VertexProgram


def tightened(family: Family) -> Iterator[Family]:
    """The family with its rate made faster by less and less, and at last as it is: slack allows rounding."""
    rate, require = Requirements(family, proving=True).rate, family.problem["require"]
    for share in (fmpq(1, 4), fmpq(1, 50), fmpq(1, 2000)):
        faster = rate - share * (min(rate, abs(1 - rate)) if family.discrete else abs(rate))
        other = Family(family.problem | {"require": require | {"box": {"rate": text(faster)}}})
        other.box, other.inner = family.box, family.inner
        yield other
    yield family


def invariant(family: Family, wanted: Requirements, loose: Requirements, budget: Budget, effort: Effort) -> Finding:
    if wanted.sides:
        return _for_sides(family, wanted.sides, wanted, loose, budget, effort)
    for faster in tightened(family):
        program = VertexProgram(faster, designing=False)
        found = program.greatest_slack(budget)
        if program.infeasible(found):
            continue
        exact = program.sides(found.point)
        for sides in ([rounded(side, 3) for side in exact], [rounded(side, 8) for side in exact], exact):
            if (finding := _for_sides(family, sides, wanted, loose, budget, effort)).proof:
                return finding
    if program.infeasible(found) and (conflict := program.contradiction(found)):
        return Finding(failure=_at_one_member(program, conflict))
    return Finding(note="no box was found, and none was ruled out")


def _for_sides(
    family: Family, sides: list[fmpq], wanted: Requirements, loose: Requirements, budget: Budget, effort: Effort
) -> Finding:
    trees = []
    for i in range(family.order):
        expansion, row = box_row(family, i, sides, budget)
        sign = prove_sign(beyond(row, 1, wanted.rate), False, budget, effort.cells)
        if sign.tree is not None:
            trees.append(sign.tree)
        if sign.point is not None:
            for cube in (Function(row).extreme(1, budget, 20).point, sign.point):
                if Member(family, point := place(expansion, cube)).fails("box", loose):
                    return Finding(failure=FailingMember(point))
    if len(trees) < family.order:
        return Finding(note="the motion of a face could not be bounded by the rate")
    return Finding(InvariantBox(sides, trees), note="bounds on each face", details={"d": list(map(fraction, sides))})


def _at_one_member(program: VertexProgram, conflict: Contradiction) -> Contradiction:
    """The same contradiction at one member, where the rows' members agree on what they share."""
    faces = [row for _, row in conflict.dual if isinstance(row, FaceRow)]
    point = list(faces[0].member)
    for face in faces:
        for i in leaves(program.family.loop[face.i]):
            point[i] = face.member[i]
    single = Contradiction(
        [(weight, replace(row, member=point) if isinstance(row, FaceRow) else row) for weight, row in conflict.dual]
    )
    with suppress(Invalid):
        single.check(program)
        return single
    return conflict
