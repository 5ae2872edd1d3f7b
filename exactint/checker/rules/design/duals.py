"""That no gain, or no box, serves all members, by linear conditions that contradict each other.

Theorem (Farkas). If positive multiples of some inequalities add up to 0 < 0, or to 0 <= a negative number,
they have no common solution. Each inequality here is forced by a requirement at one member, and is affine in
the unknowns. A characteristic coefficient is affine in K if it is the trace, or if the free entries of K lie
in one row or one column. A Hurwitz polynomial that is monic has positive coefficients.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from flint import fmpq, fmpq_mat

from ...algebra.expressions import Rows
from ...algebra.numbers import ONE, ZERO, Point, end_of, identity, index
from ...limits import Clock, Invalid, need
from ...problem.family import Family
from ...problem.members.member import Member
from ...problem.regions import Discs, Wedge
from ...problem.requirements import GainLimits, Requirements
from ...records import Keyed, Listed

Side = Literal[-1, 1]


class Inequality(NamedTuple):
    """a x <= b, or a x < b where it is strict."""

    a: list[fmpq]
    b: fmpq
    strict: bool = False


class Unknowns:
    """What the requirements constrain.

    In a design the unknowns are the free entries of K. Where the box has no d, they are the free
    entries of K diag(d), then d; a verification then has d alone.
    """

    def __init__(self, family: Family, designing: bool, proving: bool = False) -> None:
        need(family.plain, "a linear condition needs a plant under a static gain, with no other part of a loop")
        self.family, self.wanted = family, Requirements(family, proving)
        self.limits = GainLimits(family) if designing else None
        self.free = self.limits.free if self.limits else []
        self.sizing = "box" in self.wanted.claims and not self.wanted.sides
        self.size = len(self.free) + (family.order if self.sizing else 0)
        self.affine = min(len({i for i, _ in self.free}), len({j for _, j in self.free})) <= 1
        need(not (designing and "K" in family.matrices), "a design starts from the open loop")
        need(not (designing and self.sizing and "C" in family.matrices), "a free box needs state feedback")

    def at_member(self, member: Member, rows: Rows) -> fmpq_mat:
        matrix = member.matrix(rows)
        if not isinstance(matrix, fmpq_mat):
            raise Invalid("a linear condition needs a rational member")
        return matrix

    def output(self, member: Member) -> fmpq_mat:
        matrices = self.family.matrices
        return self.at_member(member, matrices["C"]) if "C" in matrices else identity(self.family.order)

    def polynomials(self, member: Member) -> list[list[fmpq]]:
        """The closed-loop coefficients for K = 0, then with each free entry set to 1 in turn."""
        need(self.limits and not self.sizing, "the row does not apply to these unknowns")
        A, B, C = *(self.at_member(member, self.family.matrices[key]) for key in "AB"), self.output(member)
        loops = [A]
        for place in self.free:
            K = fmpq_mat(self.family.inputs, self.family.outputs)
            K[place] = self.family.sign
            loops.append(A + B * K * C)
        return [loop.charpoly().coeffs()[::-1] for loop in loops]


def _affine_bound(values: list[fmpq], bound: fmpq, strict: bool) -> Inequality:
    """f(x) <= bound for the affine f that has these values at 0 and at each unit vector."""
    return Inequality([value - values[0] for value in values[1:]], bound - values[0], strict)


class LimitRow(Listed):
    """side * (unknown k) is at most gain_limit, times its d where that is unknown."""

    rule = "limit"
    k: int
    side: Side

    def inequality(self, unknowns: Unknowns) -> Inequality:
        if unknowns.limits is None or unknowns.limits.size is None:
            raise Invalid("the row does not apply to these unknowns")
        row, gains = [ZERO] * unknowns.size, len(unknowns.free)
        row[index(self.k, gains)] = fmpq(self.side)
        if not unknowns.sizing:
            return Inequality(row, unknowns.limits.size)
        row[gains + unknowns.free[self.k][1]] = -unknowns.limits.size
        return Inequality(row, ZERO)


class SideRow(Listed):
    """d[j] > 0."""

    rule = "side"
    j: int

    def inequality(self, unknowns: Unknowns) -> Inequality:
        need(unknowns.sizing, "the row does not apply to these unknowns")
        row = [ZERO] * unknowns.size
        row[len(unknowns.free) + index(self.j, unknowns.family.order)] = -ONE
        return Inequality(row, ZERO, strict=True)


class CoefficientRow(Listed):
    """At one member, coefficient k keeps to its lower or upper target."""

    rule = "coefficient"
    member: Point
    k: int
    side: Side

    def inequality(self, unknowns: Unknowns) -> Inequality:
        k = index(self.k, len(unknowns.wanted.targets))
        need(unknowns.affine or k <= 1, "the coefficient is not affine in the gain")
        values = [self.side * c[k] for c in unknowns.polynomials(Member(unknowns.family, self.member))]
        return _affine_bound(values, self.side * end_of(unknowns.wanted.targets[k], self.side), strict=False)


class PositiveRow(Listed):
    """At one member, coefficient k of a region's Hurwitz form is positive."""

    rule = "positive"
    member: Point
    k: int
    claim: str

    def inequality(self, unknowns: Unknowns) -> Inequality:
        k, region = index(self.k, unknowns.family.order + 1), unknowns.wanted.regions[self.claim]
        linear = len(region.discs) == 1 if isinstance(region, Discs) else region.square == 0
        affine = unknowns.affine or (k <= 1 and isinstance(region, Wedge))
        need(linear and affine, "the row is not affine in the gain")
        values = [-region.hurwitz_form(c)[k] for c in unknowns.polynomials(Member(unknowns.family, self.member))]
        return _affine_bound(values, ZERO, strict=True)


class FaceRow(Listed):
    """At one member, face i of the box is not crossed at the corner with these signs."""

    rule = "box"
    member: Point
    i: int
    signs: Sequence[Side]

    def inequality(self, unknowns: Unknowns) -> Inequality:
        family, wanted = unknowns.family, unknowns.wanted
        need("box" in wanted.claims, "the row does not apply to these unknowns")
        member, i, n = Member(family, self.member), index(self.i, family.order), family.order
        need(len(self.signs) == n and (family.discrete or self.signs[i] == 1), "the corner is not on the face")
        corner = [sign * side for sign, side in zip(self.signs, wanted.sides or [ONE] * n, strict=True)]
        flow = [a * x for a, x in zip(unknowns.at_member(member, [family.loop[i]]).entries(), corner, strict=True)]
        flow[i] -= wanted.rate * abs(corner[i])
        by_gain = []
        if unknowns.free:
            b = unknowns.at_member(member, [family.matrices["B"][i]])
            seen = unknowns.output(member) * fmpq_mat(n, 1, corner)
            by_gain = [family.sign * b[0, k] * seen[j, 0] for k, j in unknowns.free]
        if unknowns.sizing:
            return Inequality(by_gain + flow, ZERO)
        return Inequality(by_gain, -sum(flow, ZERO))


Condition = LimitRow | SideRow | CoefficientRow | PositiveRow | FaceRow


class Contradiction(Keyed):
    dual: Sequence[tuple[fmpq, Condition]]  # each row with its weight

    def check(self, unknowns: Unknowns) -> None:
        total, bound, strict = [ZERO] * unknowns.size, ZERO, False
        for weight, condition in self.dual:
            row = condition.inequality(unknowns)
            need(weight > 0, "a dual weight is not positive")
            total = [so_far + weight * x for so_far, x in zip(total, row.a, strict=True)]
            bound, strict = bound + weight * row.b, strict or row.strict
        need(all(x == 0 for x in total), "the dual weights do not cancel the unknowns")
        need(bound < 0 or (bound == 0 and strict), "the rows do not contradict each other")

    def failed_claim(self, family: Family, clock: Clock) -> str:
        self.check(Unknowns(family, designing=False))
        return "box"

    def check_no_gain(self, family: Family) -> None:
        self.check(Unknowns(family, designing=True))
