"""The steady-state error of every member.

Theorem (final value). A stable loop's error after a step tends to S(0), or to S(1) in discrete time. That is a
quotient whose denominator is not 0, since another claim shows that no member has a pole there.
"""

from functools import partial, reduce
from operator import add

from flint import arb

from ...algebra.expressions import Node, Power, Product, sum_of
from ...algebra.numbers import ZERO
from ...enclosures.taylor_models import Cell, Jet
from ...limits import Clock, need
from ...problem.cells.polynomial_models import Forms
from ...problem.family import Family
from ...problem.steps.requirements import StepBound, error_channel
from ...problem.systems.closed_loop import expanded
from ...records import Listed
from ..domain import Defined
from ..signs.cells import ByCells, ExpressionBound, check_expression


def final_error(family: Family, clock: Clock) -> Node:
    """Of a loop that is not sampled."""
    bottom, top = (
        sum_of(c for (k, *_), c in poly.items() if k == 0 or family.discrete)
        for poly in expanded(family.loop_parts, error_channel(family), clock)
    )
    return Product((top, Power(bottom, -1)))


def final_error_on(family: Family, cell: Cell) -> Jet[arb]:
    if family.loop_parts.hold is None:
        return cell.jet(final_error(family, cell.clock))
    bottom, top = (
        reduce(add, (jet for (k, *_), jet in poly.items() if k == 0), cell.number(ZERO))
        for poly in Forms(family.loop_parts, error_channel(family), cell).polys
    )
    return top * bottom**-1 if top else top


class FinalValue(Listed):
    rule = "final"
    below: ExpressionBound
    above: ExpressionBound

    def check(self, defined: Defined, bound: StepBound) -> None:
        family = defined.family
        for side, proof in ((-1, self.below), (1, self.above)):
            if isinstance(proof, ByCells):
                proof.check_quantity(
                    family, partial(final_error_on, family), side, side * bound.level, False, defined.clock
                )
            else:
                need(family.loop_parts.hold is None, "a sampled loop's final value is no quotient of polynomials")
                check_expression(
                    defined.whole, final_error(family, defined.clock), side, side * bound.level, False, proof
                )
