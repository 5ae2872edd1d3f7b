"""Full rank for every member, or its loss at one.

Theorem. A matrix has full rank on a cell if one of its minors has no zero there. So it has if, for n of its
columns Y and some Z, the greatest sizes of the entries of I - Z Y form a matrix of spectral radius below 1:
Z Y is then regular. The rank is short wherever a factor common to all minors vanishes, and between two
members at which a square matrix has determinants of opposite signs.
"""

from collections.abc import Sequence
from typing import cast

from flint import arb_mat, fmpq, fmpq_mat

from ...algebra.numbers import Box, Point, identity, index, precise
from ...enclosures.affine import Affine, affine_rows
from ...limits import Clock, need
from ...problem.cells.controllability import MAX_COLUMN, columns, common_factor, dot, minor
from ...problem.cells.expansion import Expansion
from ...problem.family import Family
from ...problem.members.member import Member
from ...records import Keyed, Listed
from ..covers import Split, cells
from ..domain import Defined, Domain
from ..poles.multipliers import Matrix
from ..signs.zeros import Nonzero, Segment, Terms, check_zero_between
from .staircases import Staircase

SIGN_BITS = 1024  # these determinants are badly conditioned


def residual(
    family: Family, kind: str, box: Box, chosen: Sequence[int], inverse: Matrix, clock: Clock
) -> list[list[Affine]]:
    """I - Z Y on a box, where Y has the chosen columns and Z is `inverse`."""
    found = columns(family, kind, lambda rows: affine_rows(rows, box), max(chosen) + 1, clock)
    negated = [[Affine(-z, {}) for z in row] for row in inverse]
    return [
        [dot(row, found[j], clock) + Affine(fmpq(i == k), {}) for k, j in enumerate(chosen)]
        for i, row in enumerate(negated)
    ]


def contracts(rows: list[list[Affine]]) -> bool:
    """Whether the matrix E of largest sizes has a spectral radius below 1, that is, (I - E)^-1 1 > 0."""
    n = len(rows)
    gaps = identity(n) - fmpq_mat([[abs(entry.centre) + entry.radius for entry in row] for row in rows])
    return gaps.det() != 0 and min(gaps.solve(fmpq_mat(n, 1, [1] * n)).entries()) > 0


class Minor(Listed):
    rule = "minor"
    columns: Sequence[int]
    proof: Nonzero

    def check(self, family: Family, kind: str, box: Box, clock: Clock) -> None:
        raw = Expansion(family, box, clock, centred=False)
        self.proof.check(raw, minor(raw, kind, self.columns))


class Inverse(Listed):
    rule = "inverse"
    columns: Sequence[int]
    inverse: Matrix

    def check(self, family: Family, kind: str, box: Box, clock: Clock) -> None:
        need(len(self.columns) == len(self.inverse) == family.order, "an inverse has the wrong size")
        chosen = [index(j, MAX_COLUMN) for j in self.columns]
        need(
            contracts(residual(family, kind, box, chosen, self.inverse, clock)),
            "the inverse does not hold on the whole cell",
        )


class FullRank(Keyed):
    domain: Domain
    cover: Sequence[Split | Minor | Inverse | Staircase]

    def check(self, family: Family, kind: str, clock: Clock) -> None:
        Defined(family, self.domain, clock)
        for box, leaf in cells(family.box, self.cover, clock):
            leaf.check(family, kind, box, clock)


def changes_sign(first: Member, second: Member, kind: str) -> bool:
    """Whether the matrix is square, and its determinant is positive at one member and negative at the other."""
    with precise(SIGN_BITS):
        one, other = (columns(member.family, kind, member.rows) for member in (first, second))
        return len(one) == first.family.order and arb_mat(one).det() * arb_mat(other).det() < 0


def loses_rank(member: Member, kind: str, clock: Clock) -> bool:
    """Whether the rank is short at a member, whatever the values of its irrational constants."""
    family = member.family
    found = columns(family, kind, member.rows, clock=clock)
    if all(isinstance(entry, fmpq) for column in found for entry in column):
        return fmpq_mat(cast(list[list[fmpq]], found)).rank() < family.order
    box = [family.box[i] if i in family.constants else (x, x) for i, x in enumerate(member.point)]
    return common_factor(Expansion(family, box, clock, centred=False), kind).is_zero()


class RankLostAt(Keyed):
    domain: Domain
    member: Point

    def check(self, family: Family, kind: str, clock: Clock) -> None:
        Defined(family, self.domain, clock)
        need(loses_rank(Member(family, self.member), kind, clock), "the member has full rank")


class RankLostBetween(Keyed):
    domain: Domain
    between: Segment
    factor: Terms | None = None

    def check(self, family: Family, kind: str, clock: Clock) -> None:
        raw = Defined(family, self.domain, clock).raw
        first, second = (Member(family, point) for point in self.between)
        if self.factor is not None or not changes_sign(first, second, kind):
            check_zero_between(raw, common_factor(raw, kind), self.between, self.factor)


RankLoss = RankLostAt | RankLostBetween
