"""Stability of a mechanical system, at any size.

Theorem (after Kelvin, Tait and Chetaev). Let the loop be M x'' + C x' + K x = 0, with a diagonal M and with C and K
symmetric. A pole at iw has a vector with x* (K - w^2 M + iwC) x = 0, whose imaginary part is w x* C x. If C is definite
then w = 0, and K is singular. C is definite for all members if it is for the anchor and its determinant is never 0.
"""

from collections.abc import Sequence

from flint import acb_mat, arb, fmpq

from ...algebra.expressions import transposed
from ...algebra.numbers import ZERO, Point, definite, precise
from ...algebra.polynomials import Poly, cleared, determinant, value_at
from ...limits import need
from ...problem.cells.expansion import Expansion
from ...problem.regions import Region, Wedge
from ...records import Listed
from ..domain import Defined
from ..signs.zeros import Nonzero
from .anchor import check_anchor

Matrix = list[list[Poly]]


def second_order(raw: Expansion, pairs: Sequence[tuple[int, int]]) -> tuple[Matrix, Matrix]:
    """-K and -C, with each row cleared of its denominators. A pair is a position and its velocity."""
    loop, n = raw.family.loop, raw.family.order
    need(sorted(i for pair in pairs for i in pair) == list(range(n)), "the states are not paired")
    for x, v in pairs:
        need(loop[x] == [fmpq(j == v) for j in range(n)], "a velocity is not its position's derivative")
    rows = [cleared([raw.ratio(loop[v][pair[k]]) for k in (0, 1) for pair in pairs])[0] for _, v in pairs]
    return [row[: n // 2] for row in rows], [row[n // 2 :] for row in rows]


def symmetric(matrix: Matrix, scales: Sequence[fmpq]) -> Matrix:
    """The matrix with its rows multiplied by whole numbers that make it symmetric."""
    need(all(scale.q == 1 and scale != 0 for scale in scales), "a scale is 0, or no whole number")
    scaled = [[entry * scale.p for entry in row] for row, scale in zip(matrix, scales, strict=True)]
    need(transposed(scaled) == scaled, "the stiffness or the damping is not symmetric")
    return scaled


def check_damps(raw: Expansion, negated: Matrix, member: Point) -> None:
    point = [*(member[i] for i in raw.free), ZERO]
    with precise():
        damping = acb_mat([[arb(-value_at(x, point)) for x in row] for row in negated])
        need(definite(damping), "the damping is not definite")


class Mechanical(Listed):
    rule = "mechanical"
    anchor: Point
    pairs: Sequence[tuple[int, int]]
    scales: Sequence[fmpq]  # whole numbers that multiply the rows
    stiffness: Nonzero
    damping: Nonzero

    def check(self, defined: Defined, region: Region) -> None:
        raw = defined.raw
        need(region == Wedge(ZERO) and not raw.family.is_polynomial, "the rule shows only that a matrix is stable")
        check_anchor(defined, region, self.anchor)
        K, C = (symmetric(matrix, self.scales) for matrix in second_order(raw, self.pairs))
        check_damps(raw, C, self.anchor)
        self.stiffness.check(raw, determinant(K, raw.clock))
        self.damping.check(raw, determinant(C, raw.clock))
