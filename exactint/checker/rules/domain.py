"""That every entry of a family is defined, and so continuous, on its whole box.

Theorem. An expression is continuous wherever none of its denominators is 0, and the argument of each square root
and logarithm is in its domain. Take them from the inside out, so that each is itself known to be continuous. A
rational denominator then has no zero if its numerator has none. Every rule about all members starts from this.
"""

import copy
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Literal

from ..algebra.expressions import Node, evaluate, has_calls
from ..algebra.numbers import ZERO, Point, Real, Span, ball, index, precise
from ..limits import Clock, at, need
from ..problem.cells.expansion import Expansion
from ..problem.family import Family
from ..records import Keyed, Listed
from .signs.cells import ByCells, ExpressionBound, check_expression
from .signs.zeros import Nonzero, Segment, Terms, check_zero_between, factors_agree


class OneSign(Listed):
    """For a denominator that calls a function."""

    rule = "sign"
    sign: Literal[-1, 1]
    proof: ByCells


class Domain(Keyed):
    denominators: Sequence[Nonzero | OneSign]
    arguments: Sequence[ExpressionBound]


class Defined:
    """A family that is shown to be defined, with its polynomials on the whole box."""

    def __init__(self, family: Family, domain: Domain, clock: Clock) -> None:
        self.family, self.clock = family, clock
        self.whole, self.raw = (Expansion(family, family.box, clock, centred) for centred in (True, False))
        need(len(domain.denominators) == len(family.divisors), "a denominator has no proof")
        need(len(domain.arguments) == len(family.arguments), "the argument of a function has no proof")
        for (divisor, place), proof in zip(family.divisors.items(), domain.denominators, strict=True):
            with at(f"the denominator in {place}"):
                if isinstance(proof, Nonzero):
                    if proof.factors or proof.rest or not factors_agree(self.raw, divisor):
                        proof.check(self.raw, self.raw.ratio(divisor).top)
                else:
                    check_expression(self.whole, divisor, -proof.sign, ZERO, True, proof.proof)
        for argument, bound in zip(family.arguments.values(), domain.arguments, strict=True):
            with at(f"the argument of {argument.place}"):
                check_expression(self.whole, argument.node, -1, ZERO, argument.strict, bound)


def on_part(defined: Defined, spans: Mapping[int, Span]) -> Defined:
    """A family that is defined is so on a part of its box."""
    return also_defined(defined, defined.family.within(spans))


def also_defined(defined: Defined, family: Family) -> Defined:
    """For a family with some of the entries, on some of the box."""
    part = copy.copy(defined)
    part.family = family
    part.whole, part.raw = (Expansion(part.family, part.family.box, part.clock, centred) for centred in (True, False))
    return part


def value_at_point(family: Family, node: Node, point: Point) -> Real | None:
    """A node's value at a point of the family, or None if it divides by 0 there."""
    family.check_point(point)
    with precise(), suppress(ZeroDivisionError):
        return evaluate(node, [ball(family.box[i]) if i in family.constants else x for i, x in enumerate(point)])
    return None


class VanishingDivisor(Keyed):
    """Some member is not defined: this denominator is 0 on the segment, or something inside it is not defined."""

    divisor: int
    between: Segment
    factor: Terms | None = None

    def check(self, family: Family, clock: Clock) -> None:
        divisor = list(family.divisors)[index(self.divisor, len(family.divisors))]
        if not has_calls([divisor]):
            raw = Expansion(family, family.box, clock, centred=False)
            return check_zero_between(raw, raw.ratio(divisor).top, self.between, self.factor)
        first, second = (value_at_point(family, divisor, point) for point in self.between)
        with precise():
            need(
                self.factor is None and (first is None or second is None or first * second <= 0),
                "the denominator keeps its sign",
            )


class OutsideDomain(Keyed):
    """At this point a square root or a logarithm is not defined."""

    argument: int
    point: Point

    def check(self, family: Family, clock: Clock) -> None:
        node, strict, _ = list(family.arguments.values())[index(self.argument, len(family.arguments))]
        value = value_at_point(family, node, self.point)
        need(value is None or value < 0 or (strict and value <= 0), "the argument is within its domain")


NotDefined = VanishingDivisor | OutsideDomain
