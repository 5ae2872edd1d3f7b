"""Is a shrinking box invariant for every member? The test is exact, with shared parameters too."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from flint import fmpq

from ..arithmetic.numbers import fraction, rounded, text
from ..checker import Invalid
from ..checker.expressions import leaves
from ..checker.family import Family
from ..checker.members import Member
from ..checker.numbers import rational
from ..checker.proofs import beyond, box_row
from ..checker.requirements import Requirements
from ..model.budget import Budget
from ..model.results import spell
from ..ranges.extremes import Function
from ..ranges.signs import prove_sign
from ..ranges.zeros import place
from .finding import Finding, fails_at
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


def invariant(family: Family, wanted: Requirements, loose: Requirements, budget: Budget, effort: float) -> Finding:
    if wanted.sides:
        return _with_sides(family, wanted.sides, wanted, loose, budget, effort)
    for faster in tightened(family):
        program = VertexProgram(faster, designing=False)
        found = program.greatest_slack(budget)
        if program.infeasible(found):
            continue
        exact = program.sides(found.point)
        for sides in ([rounded(side, 3) for side in exact], [rounded(side, 8) for side in exact], exact):
            if (finding := _with_sides(family, sides, wanted, loose, budget, effort)).proof:
                return finding
    if program.infeasible(found) and (rows := program.contradiction(found)):
        return Finding(failure={"dual": _merged(program, rows)})
    return Finding(note="no box was found, and none was ruled out")


def _with_sides(
    family: Family, sides: list[fmpq], wanted: Requirements, loose: Requirements, budget: Budget, effort: float
) -> Finding:
    trees = []
    for i in range(family.order):
        expansion, row = box_row(family, i, sides, budget)
        sign = prove_sign(beyond(row, 1, wanted.rate), False, budget, effort)
        trees.append(sign.tree)
        if sign.point is not None:
            for cube in (Function(row).extreme(1, budget, 20).point, sign.point):
                if Member(family, point := place(expansion, cube)).fails("box", loose):
                    return fails_at(point)
    if any(tree is None for tree in trees):
        return Finding(note="the motion of a face could not be bounded by the rate")
    return Finding([spell(sides), trees], note="bounds on each face", details={"d": [fraction(side) for side in sides]})


def _merged(program: VertexProgram, rows: list[Any]) -> list[Any]:
    """The same contradiction at one member, where the rows' members agree on what they share."""
    members = [rule for _, rule in rows if rule[0] == "box"]
    point = [rational(x) for x in members[0][1]]
    for rule in members:
        for i in leaves(("+", *program.family.loop[rule[2]])):
            point[i] = rational(rule[1][i])
    single = [[weight, ["box", spell(point), *rule[2:]] if rule[0] == "box" else rule] for weight, rule in rows]
    with suppress(Invalid):
        program.check_contradiction(single)
        return single
    return rows
