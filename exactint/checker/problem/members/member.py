"""One member of a family, and the requirements that it certainly fails."""

from collections.abc import Sequence
from functools import reduce
from operator import add, mul
from typing import cast

from flint import arb, arb_mat, fmpq, fmpq_mat

from ...algebra.caching import cached_property
from ...algebra.expressions import Node, Rows, evaluate
from ...algebra.numbers import Point, Real, ball, is_nonzero, precise
from ...limits import Clock, Invalid, need
from ..family import Family
from ..regions import Region
from ..requirements import Requirements
from ..systems.closed_loop import first_coefficient
from ..systems.transfer_functions import Transfer
from .responses import PLAIN, LoopMember, convolved
from .substitution import coefficients_of

UNHURRIED = 60_000  # milliseconds for a member that is only being shown


class Member:
    """The values are rationals, or balls where the family has irrational constants.

    `point` has one number for each variable; a constant takes its whole enclosure instead.
    """

    def __init__(self, family: Family, point: Point, clock: Clock | None = None) -> None:
        family.check_point(point)
        self.family, self.point, self.clock = family, list(point), clock or Clock(UNHURRIED)
        self.values: list[Real] = list(point)
        with precise():
            for i in family.constants:
                self.values[i] = ball(family.box[i])
            for argument in family.arguments.values():
                value = self.value(argument.node)
                need(value > 0 or (value >= 0 and not argument.strict), "a function is not defined at the member")
            for divisor in family.divisors:
                if not is_nonzero(self.value(divisor)):
                    raise Invalid("a denominator vanishes at the member")

    def value(self, node: Node) -> Real:
        try:
            with precise():
                return evaluate(node, self.values)
        except ZeroDivisionError:
            raise Invalid("a denominator vanishes at the member") from None

    @cached_property
    def loop(self) -> LoopMember:
        return LoopMember(self.family, self.point, self.values, self.clock)

    def located(self, region: Region) -> bool | None:
        """Whether all the poles lie in a region. None where balls are too wide to tell."""
        if not self.family.finite:
            return self.loop.located(region)
        found = {region.contains(each) for each in self.factors}
        if None in found and False not in found and not self.family.plain:
            return False if self.loop.hides_pole(region) else None
        return False if False in found else None if None in found else True

    def rows(self, rows: Rows) -> list[list[Real]]:
        with precise():
            return [[evaluate(entry, self.values) for entry in row] for row in rows]

    def matrix(self, rows: Rows) -> fmpq_mat | arb_mat:
        values = self.rows(rows)
        with precise():
            if any(isinstance(entry, arb) for row in values for entry in row):
                return arb_mat(values)
            return fmpq_mat(cast(list[list[fmpq]], values))

    @cached_property
    def coefficients(self) -> list[Real]:
        """Those of the characteristic polynomial, highest power first."""
        if not self.family.finite:
            need(set(self.loop.characteristic) == {PLAIN}, "a loop with a delay has no characteristic polynomial")
            return self.loop.characteristic[PLAIN][::-1]
        with precise():
            if not self.family.factored:
                return reduce(convolved, self.factors)
            scale = first_coefficient(self.family.loop_parts)
            return self.rows(self.family.spectral)[0] if scale is None else [c / scale for c in self.factors[0]]

    @cached_property
    def factors(self) -> list[list[Real]]:
        """The coefficients of each diagonal block's polynomial, in any scale."""
        family = self.family
        if family.factored:
            return [self.loop.characteristic[PLAIN][::-1]]
        if family.is_polynomial:
            return self.rows(family.spectral)
        if (known := self.known_factors) is not None:
            return known
        blocks = (self.matrix([[family.loop[i][j] for j in states] for i in states]) for states in family.blocks)
        with precise():
            found = [list[Real](block.charpoly().coeffs()[::-1]) for block in blocks]
        family.last_member[:] = [(self.point, found)]
        return found

    @property
    def known_factors(self) -> list[list[Real]] | None:
        """A large polynomial takes seconds, and the same member is often asked for again at once."""
        return next((found for point, found in self.family.last_member if point == self.point), None)

    def quotient(self, transfer: Transfer) -> tuple[list[Real], list[Real]]:
        """The numerator and the denominator of a transfer function with no blocks, highest power first."""
        with precise():
            top, bottom = (coefficients_of(node, self.values)[::-1] for node in transfer.products)
        return top, bottom

    def box_rates(self, sides: Sequence[fmpq]) -> list[Real]:
        """For each state, the least rate at which its side of the box may move."""
        rates: list[Real] = []
        with precise():
            for i, row in enumerate(self.rows(self.family.loop)):
                sizes = [a if i == j and not self.family.discrete else abs(a) for j, a in enumerate(row)]
                rates.append(reduce(add, map(mul, sizes, sides)) / sides[i])
        return rates

    def fails(self, claim: str, loose: Requirements) -> bool:
        with precise():
            if claim == "coefficients":
                return any(c < lo or c > hi for c, (lo, hi) in zip(self.coefficients, loose.targets, strict=True))
            if claim == "box":
                return bool(loose.sides) and any(rate > loose.rate for rate in self.box_rates(loose.sides))
        return claim in loose.regions and self.located(loose.regions[claim]) is False
