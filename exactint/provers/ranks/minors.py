"""Full rank on one cell: by the sign of a minor, or by an approximate inverse where no minor can be expanded."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat

from ...arithmetic.numbers import approximate, rounded, shortest, simplest
from ...checker import Exhausted, Invalid
from ...checker.algebra.expressions import Node, has_calls, is_formula, is_zero, leaves
from ...checker.algebra.numbers import Box, Point, end_of, precise
from ...checker.problem.cells.controllability import columns, common_factor, minor
from ...checker.problem.cells.expansion import Expansion
from ...checker.problem.family import Family
from ...checker.problem.members.member import Member
from ...checker.rules.covers import Split
from ...checker.rules.domain import Domain
from ...checker.rules.ranks.hautus import NoLostMode
from ...checker.rules.ranks.minors import (
    FullRank,
    Inverse,
    Minor,
    RankLoss,
    RankLostAt,
    RankLostBetween,
    changes_sign,
    contracts,
    loses_rank,
    residual,
)
from ...checker.rules.ranks.staircases import Staircase
from ...checker.rules.signs.zeros import Terms
from ...model.budget import THOROUGH, Budget, Effort
from ...ranges.cover import Cut, Prover, Stop, cover
from ...ranges.zeros import clipped, find_zero
from ...search.floats import TINY, floats, proposing
from .krylov import krylov_at, losing_members, pivots_at
from .staircases import by_staircase

MOST_PRODUCTS = 2e7  # of terms in a minor: some seconds of FLINT's time
FEW_STATES = 6  # beyond, the powers of A have high degree and are badly conditioned
STAIRCASE_SHARE = 0.5  # of the time: it takes a moment, or has resultants, which no other prover replaces
FIRST_BOX_CUTS = 10  # of Hautus's test, before the powers are tried
MANY_VARIABLES = 10  # beyond this a minor is slow, so a few cells by inverses are tried first
FIRST_CELLS = 40  # those few
SIGN_EFFORT = 300  # nodes of one sign tree, after which the cell is cut
FINEST = 1e-18  # of an interval: a narrower cell is not cut


@dataclass(frozen=True)
class Loss:
    """Rank is lost at one member, or between two."""

    first: Point
    second: Point | None = None
    factor: Terms | None = None

    def evidence(self, domain: Domain) -> RankLoss:
        if self.second is None:
            return RankLostAt(domain, self.first)
        return RankLostBetween(domain, (self.first, self.second), self.factor)


class RankProver:
    def __init__(self, family: Family, kind: str, expand: bool) -> None:
        self.family, self.kind, self.expand = family, kind, expand
        self.width = {"controllable": family.inputs, "observable": family.outputs}.get(kind, 1)
        used = [family.matrices[key] for key in {"A", {"controllable": "B", "observable": "C"}.get(kind, "A")}]
        self.varying = sorted(leaves(e for rows in used for row in rows for e in row) - family.constants)

    def loss(self, point: Point, budget: Budget) -> Stop[Loss] | None:
        point = clipped(self.family, point)
        with suppress(Invalid):
            short = len(pivots_at(self.family, self.kind, point, budget)) < self.family.order
            if (short or self.family.constants) and loses_rank(Member(self.family, point), self.kind, budget):
                return Stop(Loss(point))
        return None

    def plain_loss(self, cell: Box, budget: Budget) -> Stop[Loss] | None:
        """At the cell's simplest member, or at its centre."""
        centre = [(lo + hi) / 2 for lo, hi in cell]
        plain = [simplest(*span) for span in cell] if len(self.varying) <= 40 else centre
        return self.loss(plain, budget) or (None if plain == centre else self.loss(centre, budget))

    def _choices(self, matrix: fmpq_mat, first: list[int]) -> list[list[int]]:
        """The minor of lowest degree, and the best conditioned one."""
        found = [first]
        with proposing():
            if matrix.ncols() > matrix.nrows():
                from scipy.linalg import qr

                Y, m = floats(matrix.tolist()), matrix.ncols() // matrix.nrows()
                sizes = np.linalg.norm(Y, axis=0).reshape(-1, m).max(axis=1) * 4.0 ** np.arange(len(Y)) + TINY
                found.append(sorted(qr(Y / sizes.repeat(m), pivoting=True)[2][: len(Y)].tolist()))
        return [chosen for k, chosen in enumerate(found) if len(chosen) == matrix.nrows() and chosen not in found[:k]]

    def step(self, cell: Box, hint: object, budget: Budget) -> Minor | Inverse | Cut | Stop[Loss]:
        family, centre = self.family, [(lo + hi) / 2 for lo, hi in cell]
        if stop := self.plain_loss(cell, budget):
            return stop
        matrix, blame = krylov_at(family, self.kind, centre, budget), dict[int, float]()
        for chosen in self._choices(matrix, pivots_at(family, self.kind, centre, budget)):
            found = (
                self._by_minor(cell, chosen, blame, budget)
                if self.expand
                else self._by_inverse(cell, chosen, matrix, blame, budget)
            )
            if found:
                return found
        if cell == family.box and self.kind != "regular":
            for point in losing_members(family, self.kind, budget):
                if stop := self.loss(point, budget):
                    return stop
        axes = [i for i in self.varying if blame.get(i)] or self.varying
        if not axes:
            return Stop()

        def share(i: int) -> float:
            return approximate((cell[i][1] - cell[i][0]) / (family.box[i][1] - family.box[i][0]))

        axis = max(axes, key=share if self.expand or not blame else lambda i: blame.get(i, 0))
        lo, hi = cell[axis]
        return Cut(axis, shortest((3 * lo + 2 * hi) / 5, (2 * lo + 3 * hi) / 5)) if share(axis) > FINEST else Stop()

    def _by_minor(
        self, cell: Box, chosen: list[int], blame: dict[int, float], budget: Budget
    ) -> Minor | Stop[Loss] | None:
        raw = Expansion(self.family, cell, budget, centred=False)
        poly = minor(raw, self.kind, chosen)
        zeros = find_zero(raw, poly, budget, SIGN_EFFORT)
        if zeros.proof is not None:
            return Minor(chosen, zeros.proof)
        blame |= {i: 1 for i, degree in zip(raw.free, poly.degrees(), strict=False) if degree > 0}
        if zeros.points and (stop := self.loss(zeros.points[0], budget)):
            return stop
        with suppress(Exhausted):
            square = self.width == 1
            if square or cell == self.family.box:
                share = budget.share(0.3)
                raw.clock = share
                lost = zeros if square else find_zero(raw, common_factor(raw, self.kind), share, SIGN_EFFORT)
                if lost.points:
                    return self.loss(lost.points[0], budget) or Stop(Loss(*lost.points, lost.factor))
        return None

    def _by_inverse(
        self, cell: Box, chosen: list[int], matrix: fmpq_mat, blame: dict[int, float], budget: Budget
    ) -> Inverse | Stop[Loss] | None:
        with suppress(Invalid, ZeroDivisionError):
            square = fmpq_mat([[row[j] for j in chosen] for row in matrix.tolist()])
            with precise(128 + 16 * len(chosen)):
                near = arb_mat(square).inv().tolist()
                inverse = [
                    [fmpq(0) if z.contains(0) else rounded(z.mid().fmpq(), 12 + len(chosen)) for z in row]
                    for row in near
                ]
            rows = residual(self.family, self.kind, cell, chosen, inverse, budget)
            if contracts(rows):
                return Inverse(chosen, inverse)
            pull: dict[int, fmpq] = {}  # on the logarithm of the determinant
            for i, row in enumerate(rows):
                for variable, slope in row[i].slopes.items():
                    blame[variable] = blame.get(variable, 0) + abs(approximate(slope))
                    pull[variable] = pull.get(variable, fmpq(0)) + slope
            if matrix.ncols() == len(chosen):
                centre = [(lo + hi) / 2 for lo, hi in cell]
                far = [
                    end_of(span, 1 if pull[i] > 0 else -1) if i in pull and i in self.varying else centre[i]
                    for i, span in enumerate(cell)
                ]
                if changes_sign(Member(self.family, centre), Member(self.family, far), self.kind):
                    return self._crossing(centre, far, budget)
        return None

    def _crossing(self, near: list[fmpq], far: list[fmpq], budget: Budget) -> Stop[Loss]:
        """Move one variable at a time to where the sign changes. There, a linear determinant is exactly 0."""
        before = krylov_at(self.family, self.kind, near, budget).det()
        for i in self.varying:
            budget.tick()
            point = [*near[:i], far[i], *near[i + 1 :]]
            after = krylov_at(self.family, self.kind, point, budget).det()
            if before * after <= 0:
                zero = [*near[:i], (near[i] * after - point[i] * before) / (after - before), *near[i + 1 :]]
                return self.loss(zero, budget) or Stop(Loss(near, point))
            near, before = point, after
        return Stop()


def expandable(family: Family, kind: str) -> bool:
    """Whether the first minor is likely to fit, by its products of terms or by the monomials of its degree."""

    def terms(entry: Node) -> int:
        if is_formula(entry):
            return len(leaves([entry])) + 1
        return 0 if is_zero(entry) else 1

    if has_calls(entry for rows in family.matrices.values() for row in rows for entry in row):
        return False
    n, count = family.order, len(family.box)
    counts = columns(family, kind, lambda rows: [list(map(terms, row)) for row in rows], n)[:n]
    products = math.prod(max(sum(column), 1) for column in counts)
    return min(products, math.comb(count + n * (n + 1) // 2, count) * 100) <= MOST_PRODUCTS


def full_rank(family: Family, kind: str, domain: Domain, budget: Budget) -> FullRank | NoLostMode | Stop[Loss]:
    """By the powers of A for a small plant, by its structure for a chain, and otherwise by Hautus's test.

    Where that needs many cuts of the box, as when modes are reached only weakly along a chain, the powers get a turn.
    """
    many_states = kind != "regular" and family.order > FEW_STATES
    if many_states and (settled := _by_structure(family, kind, domain, budget)):
        return settled
    large = many_states and not (len(family.box) <= 4 and expandable(family, kind))
    if large:
        from .hautus import no_lost_mode

        if proof := no_lost_mode(family, kind, domain, FIRST_BOX_CUTS, budget.share(0.7)):
            return proof
    found: list[Split | Minor | Inverse] | Stop[Loss] = Stop()
    with suppress(Exhausted):
        found = _by_powers(family, kind, budget.share(0.5 if large else 1))
    if not isinstance(found, Stop):
        return FullRank(domain, found)
    return (large and not found.evidence and no_lost_mode(family, kind, domain, math.inf, budget)) or found


def _by_structure(family: Family, kind: str, domain: Domain, budget: Budget) -> FullRank | Stop[Loss] | None:
    """A staircase, or a loss of rank at the plainest member or where one of its blocks is singular."""
    found = by_staircase(family, kind, budget.share(STAIRCASE_SHARE))
    if isinstance(found, Staircase):
        return FullRank(domain, [found])
    prover = RankProver(family, kind, expand=False)
    if stop := prover.plain_loss(family.box, budget):
        return stop
    if found.points is None:
        return None
    first, second = found.points
    if first == second:
        return prover.loss(first, budget)
    return Stop(Loss(first, second)) if changes_sign(Member(family, first), Member(family, second), kind) else None


def _by_powers(family: Family, kind: str, budget: Budget) -> list[Split | Minor | Inverse] | Stop[Loss]:
    """A cover by minors where they can be expanded, and otherwise by inverses."""
    plans = [(False, THOROUGH)]
    if expandable(family, kind):
        plans.insert(0, (True, THOROUGH))
        if len(family.box) > MANY_VARIABLES:
            plans.insert(0, (False, Effort(cells=FIRST_CELLS)))
    for expand, effort in plans:
        prover: Prover[Minor | Inverse, Loss] = RankProver(family, kind, expand)
        found = cover(prover, family.box, budget.share(0.7 if expand else 1), effort)
        if not isinstance(found, Stop) or found.evidence:
            break
    return found
