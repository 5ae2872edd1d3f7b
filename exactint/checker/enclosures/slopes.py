"""The range of an expression on a box, and that of its derivative, by interval arithmetic on rational ends.

A ball would not do: the product of two wide balls holds 0 though neither does.
"""

from contextlib import suppress
from functools import reduce

from flint import fmpq

from ..algebra.expressions import Call, Node, Power, Product, Sum, Variable, apply
from ..algebra.numbers import ONE, ZERO, Box, Span, outward, precise
from ..limits import Invalid, need

RISING = ("sqrt", "exp", "log")
Sloped = tuple[Span, Span]  # the range of a function, and that of its derivative


def plus(a: Span, b: Span) -> Span:
    return a[0] + b[0], a[1] + b[1]


def times(a: Span, b: Span) -> Span:
    corners = [x * y for x in a for y in b]
    return min(corners), max(corners)


def has_zero(span: Span) -> bool:
    return span[0] <= 0 <= span[1]


def raised(base: Span, exponent: int) -> Span:
    need(exponent >= 0 or not has_zero(base), "a denominator is not shown to keep its sign")
    values = [x**exponent for x in (*base, *([ZERO] if has_zero(base) else []))]
    return min(values), max(values)


def _sum(a: Sloped, b: Sloped) -> Sloped:
    return plus(a[0], b[0]), plus(a[1], b[1])


def _product(a: Sloped, b: Sloped) -> Sloped:
    return times(a[0], b[0]), plus(times(a[0], b[1]), times(a[1], b[0]))


def _rising(function: str, argument: Span) -> Sloped:
    need(function == "exp" or argument[0] > 0, f"the argument of {function} is not shown to be above 0")
    with precise():
        value = outward(apply(function, argument[0]))[0], outward(apply(function, argument[1]))[1]
    if function == "exp":
        return value, value
    return value, raised(plus(value, value) if function == "sqrt" else argument, -1)


def sloped(node: Node, box: Box, axis: int | None = None) -> Sloped:
    """With the derivative along one axis."""
    match node:
        case fmpq():
            return (node, node), (ZERO, ZERO)
        case Variable(index):
            return box[index], (ONE, ONE) if index == axis else (ZERO, ZERO)
        case Sum(terms):
            return reduce(_sum, (sloped(term, box, axis) for term in terms))
        case Product(factors):
            return reduce(_product, (sloped(factor, box, axis) for factor in factors))
        case Power(base, exponent):
            inner, slope = sloped(base, box, axis)
            outer = times((fmpq(exponent), fmpq(exponent)), raised(inner, exponent - 1 if exponent else 0))
            return raised(inner, exponent), times(outer, slope)
        case Call(function, argument) if function in RISING:
            inner, slope = sloped(argument, box, axis)
            value, outer = _rising(function, inner)
            return value, times(outer, slope)
    raise Invalid(f"a value may call only {', '.join(RISING)}")


def keeps_sign(node: Node, box: Box) -> bool:
    """False where interval arithmetic does not show it."""
    with suppress(Invalid):
        return not has_zero(sloped(node, box)[0])
    return False
