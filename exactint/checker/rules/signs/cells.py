"""A bound on one quantity that is no quotient of polynomials, cell by cell.

Theorem. A function that a jet holds is, at each point, a mean of the jet's Bernstein coefficients. So it is below
a bound on a box if on each cell of a cover all of them are.
"""

from collections.abc import Callable, Sequence

from flint import arb, fmpq

from ...algebra.expressions import Node
from ...algebra.numbers import precise
from ...algebra.polynomials import Poly, Ratio
from ...enclosures.taylor_models import Cell, Jet, controls_of
from ...limits import Clock, need
from ...problem.cells.expansion import Expansion
from ...problem.family import Family
from ...records import Listed
from ..covers import Split, cells
from .sign_trees import SignTree, check_sign

Quantity = Callable[[Cell], Jet[arb]]
BITS = 128


def greatest(quantity: Quantity, cell: Cell, side: int) -> tuple[arb, int]:
    """An exact number above side * quantity on a cell, and the control point that gives it."""
    with precise(BITS):
        values = [(value * side).upper() for value in controls_of([quantity(cell).terms], len(cell.free))[0].entries()]
    need(all(value.is_finite() for value in values), "a cell is too wide to bound a function")
    return max(values), values.index(max(values))


class Below(Listed):
    rule = "below"


class ByCells(Listed):
    rule = "cells"
    order: int
    cover: Sequence[Split | Below]

    def check_quantity(
        self, family: Family, quantity: Quantity, side: int, bound: fmpq, strict: bool, clock: Clock
    ) -> None:
        """Confirm side * quantity <= side * bound, or < if `strict`."""
        for box, _ in cells(family.box, self.cover, clock):
            top = greatest(quantity, Cell(family, box, self.order, clock), side)[0].fmpq()
            need(top < side * bound or (top == side * bound and not strict), "a cell is not within its bound")


class BySigns(Listed):
    """For a rational expression, whose denominator is positive at the centre and so everywhere."""

    rule = "signs"
    tree: SignTree


ExpressionBound = BySigns | ByCells


def beyond(value: Ratio, side: int, bound: fmpq) -> Poly:
    """A polynomial with the sign of side * (bound - value)."""
    common = bound.q.gcd(value.bottom.primitive()[0])
    return value.bottom / common * (bound.p * side) - value.top * (bound.q // common * side)


def check_expression(
    whole: Expansion, node: Node, side: int, bound: fmpq, strict: bool, proof: ExpressionBound
) -> None:
    if isinstance(proof, BySigns):
        check_sign(beyond(whole.ratio(node), side, bound), proof.tree, strict, whole.clock)
    else:
        proof.check_quantity(whole.family, lambda cell: cell.jet(node), side, bound, strict, whole.clock)
