"""That no member of a cell has a root on a part of an arc, by one direction in the plane.

Theorem. Along a part of an arc, bottom^n p(top / bottom) is, up to a positive factor, a polynomial in y >= 0.
If each of its coefficients has a positive component in one direction, so has the whole, for every y and in
the limit of large y. It is then not 0.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add

from ...algebra.numbers import ONE, Span
from ...algebra.polynomials import Poly
from ...problem.cells.expansion import Expansion
from ...problem.regions import Arc, Complex, ComplexPoly
from ...records import Listed
from ..signs.sign_trees import SignTree, check_sign


def controls(coefficients: list[Poly], powers: list[ComplexPoly], direction: Complex) -> list[Poly]:
    """The Bernstein coefficients, along an arc, of the polynomial's component in one direction."""
    weights = [re * direction[0] + im * direction[1] for re, im in powers]
    scale = reduce(lambda common, weight: common.lcm(weight.denom()), weights, ONE.q)
    return [
        reduce(add, (c * (weight[j] * scale).p for c, weight in zip(coefficients, weights, strict=True)))
        for j in range(len(coefficients))
    ]


class Direction(Listed):
    rule = "direction"
    direction: Complex
    trees: Sequence[SignTree]

    def check(self, cell: Expansion, arc: Arc, span: Span) -> None:
        polys = controls(cell.characteristic, arc.powers(span, cell.family.order), self.direction)
        for poly, tree in zip(polys, self.trees, strict=True):
            check_sign(poly, tree, True, cell.clock)
