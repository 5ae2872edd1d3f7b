"""Rules which show that a member fails, or that no gain or box can serve all members."""

from typing import Any

from flint import arb_mat, fmpq, fmpq_mat

from .expansion import Expansion
from .family import Family
from .limits import Invalid, need
from .members import Member
from .numbers import index, precise, rational
from .polynomials import Poly, at_centre, restrict
from .regions import ONE, ZERO, Discs, Wedge
from .requirements import GainLimits, Requirements
from .signs import taylor_bound

Inequality = tuple[list[fmpq], fmpq, bool]  # a x <= b, or a x < b where the flag is set


def sign_at(raw: Expansion, factor: Poly, point: list[fmpq]) -> int | None:
    """The sign of a centred polynomial at a member, for every value of the irrational constants."""
    for axis, i in enumerate(raw.free):
        if i not in raw.family.constants:
            lo, hi = raw.box[i]
            place = (2 * point[i] - lo - hi) / (hi - lo)
            factor = restrict(factor, axis, place, place)
    sign = 1 if at_centre(factor) > 0 else -1
    return 0 if factor.is_zero() else sign if taylor_bound(factor, sign) > 0 else None


def check_zero_between(raw: Expansion, poly: Poly, pair: list[list[str]]) -> None:
    """Confirm that a factor of the polynomial vanishes on the segment between two points of the family."""
    family, points = raw.family, [[rational(x) for x in point] for point in pair]
    need(len(points) == 2, "a segment has two ends")
    for point in points:
        for i, (x, (lo, hi)) in enumerate(zip(point, family.inner, strict=True)):
            need(i in family.constants or lo <= x <= hi, "a segment leaves the family")
    signs = [{sign_at(raw, factor, point) for point in points} for factor in raw.factors(poly)]
    need(any(0 in found or found == {-1, 1} for found in signs), "no factor changes sign on the segment")


def fixed_modes(member: Member, kind: str, rows: list[list[fmpq]]) -> list[Any]:
    """The polynomial of the modes in a subspace that no input reaches, or that no output sees."""
    matrices, W = member.family.matrices, fmpq_mat(rows)
    need(0 < W.rank() == W.nrows() and W.ncols() == member.family.order, "the rows are not a basis")
    A, B = (member.matrix(matrices["A"]), member.matrix(matrices[{"controllable": "B", "observable": "C"}[kind]]))
    A, B = (A, B) if kind == "controllable" else (A.transpose(), B.transpose())
    back = W.transpose() * (W * W.transpose()).inv()
    across = back * W - fmpq_mat([[int(i == j) for j in range(W.ncols())] for i in range(W.ncols())])
    with precise():

        def times(left: Any, right: Any) -> Any:
            return left * right if type(left) is type(right) else arb_mat(left) * arb_mat(right)

        leaks = times(W, B).entries() + times(times(W, A), across).entries()
        need(all(leak == 0 for leak in leaks), "the subspace is not cut off from the gain")
        return list(times(times(W, A), back).charpoly().coeffs()[::-1])


class Conditions:
    """Linear inequalities that the requirements force on the unknowns.

    In a design the unknowns are the free entries of K. Where the box has no d, they are the free
    entries of K diag(d), then d; a verification then has d alone.
    """

    def __init__(self, family: Family, designing: bool, proving: bool = False) -> None:
        self.family, self.wanted = family, Requirements(family, proving)
        self.limits = GainLimits(family) if designing else None
        self.free = self.limits.free if self.limits else []
        self.sizing = "box" in self.wanted.claims and not self.wanted.sides
        self.size = len(self.free) + family.order * self.sizing
        self.affine = min(len({i for i, _ in self.free}), len({j for _, j in self.free})) <= 1
        need(not (designing and "K" in family.matrices), "a design starts from the open loop")
        need(not (designing and self.sizing and "C" in family.matrices), "a free box needs state feedback")

    def inequality(self, rule: str, *given: Any) -> Inequality:
        row, gains = [ZERO] * self.size, len(self.free)
        if rule == "limit" and self.limits and self.limits.size is not None:
            k = index(given[0], gains)
            row[k] = fmpq({-1: -1, 1: 1}[given[1]])
            if self.sizing:
                row[gains + self.free[k][1]] = -self.limits.size
            return row, ZERO if self.sizing else self.limits.size, False
        if rule == "side" and self.sizing:
            row[gains + index(given[0], self.family.order)] = -ONE
            return row, ZERO, True
        member = Member(self.family, given[0])
        if rule == "box" and "box" in self.wanted.claims:
            return self._box(member, index(given[1], self.family.order), given[2])
        need(self.limits and not self.sizing, "the row does not apply to these unknowns")
        k = index(given[1], self.family.order + 1)
        if rule == "coefficient":
            side = {-1: -1, 1: 1}[given[2]]
            need(self.affine or k <= 1, "the coefficient is not affine in the gain")
            values, bound = ([side * c[k] for c in self.polynomials(member)], side * self.wanted.targets[k][side > 0])
        else:
            region = self.wanted.regions[given[2]]
            linear = len(region.discs) == 1 if isinstance(region, Discs) else region.square == 0
            affine = self.affine or (k <= 1 and isinstance(region, Wedge))
            need(rule == "positive" and linear and affine, "the row is not affine in the gain")
            values, bound = [-region.hurwitz_form(c)[k] for c in self.polynomials(member)], ZERO
        return [value - values[0] for value in values[1:]], bound - values[0], rule == "positive"

    def _plant(self, member: Member, rows: list[list[Any]]) -> Any:
        matrix = member.matrix(rows)
        if not isinstance(matrix, fmpq_mat):
            raise Invalid("a linear condition needs a rational member")
        return matrix

    def _output(self, member: Member) -> Any:
        states = range(self.family.order)
        return self._plant(member, self.family.matrices.get("C", [[fmpq(i == j) for j in states] for i in states]))

    def polynomials(self, member: Member) -> list[list[fmpq]]:
        """The closed-loop coefficients for K = 0, then with each free entry set to 1 in turn."""
        A, B, C = *(self._plant(member, self.family.matrices[key]) for key in "AB"), self._output(member)
        loops = [A]
        for place in self.free:
            K = fmpq_mat(self.family.inputs, self.family.outputs)
            K[place] = self.family.sign
            loops.append(A + B * K * C)
        return [loop.charpoly().coeffs()[::-1] for loop in loops]

    def _box(self, member: Member, i: int, given: list[int]) -> Inequality:
        family, signs = self.family, [{-1: -1, 1: 1}[sign] for sign in given]
        need(len(signs) == family.order and (family.discrete or signs[i] == 1), "the corner is not on the face")
        corner = [sign * side for sign, side in zip(signs, self.wanted.sides or [ONE] * len(signs), strict=True)]
        flow = [a * x for a, x in zip(self._plant(member, [family.loop[i]]).entries(), corner, strict=True)]
        flow[i] -= self.wanted.rate * abs(corner[i])
        row = []
        if self.free:
            b, seen = (
                self._plant(member, [family.matrices["B"][i]]),
                self._output(member) * fmpq_mat(len(corner), 1, corner),
            )
            row = [family.sign * b[0, k] * seen[j, 0] for k, j in self.free]
        return (row + flow, ZERO, False) if self.sizing else (row, -sum(flow, ZERO), False)

    def check_contradiction(self, rows: list[Any]) -> None:
        """Farkas's lemma: positive multiples of the rows add up to 0 < 0, or to 0 <= a negative number."""
        total, bound, strict = [ZERO] * self.size, ZERO, False
        for text, given in rows:
            weight, (a, b, is_strict) = rational(text), self.inequality(*given)
            need(weight > 0, "a dual weight is not positive")
            total = [sum_ + weight * x for sum_, x in zip(total, a, strict=True)]
            bound, strict = bound + weight * b, strict or is_strict
        need(all(x == 0 for x in total), "the dual weights do not cancel the unknowns")
        need(bound < 0 or (bound == 0 and strict), "the rows do not contradict each other")
