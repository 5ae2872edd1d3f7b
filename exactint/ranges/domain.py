"""Proofs that a family is defined on its whole box, or the place where it is not."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NoReturn

from ..arithmetic.numbers import readable, shortest
from ..checker import Exhausted, Invalid
from ..checker.algebra.expressions import Node, Power, Product, has_calls, is_zero, leaves
from ..checker.algebra.numbers import ZERO, Point, is_nonzero, precise
from ..checker.algebra.variables import Argument
from ..checker.enclosures.affine import affine_rows
from ..checker.enclosures.taylor_models import Cell
from ..checker.problem.cells.expansion import Expansion
from ..checker.problem.cells.zero_order_hold import lag_of
from ..checker.problem.family import Family
from ..checker.rules.domain import Domain, NotDefined, OneSign, OutsideDomain, VanishingDivisor, value_at_point
from ..checker.rules.signs.cells import ByCells, ExpressionBound
from ..checker.rules.signs.zeros import Nonzero, factors_agree
from ..errors import InputError
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..model.reading.delays import prediction_error
from .cells import bound_on
from .zeros import find_zero

BISECTIONS = 40  # toward the zero of a denominator that calls a function


@dataclass
class Undefined(Exception):
    evidence: NotDefined


def domain_of(family: Family, budget: Budget) -> Domain:
    """Raises Undefined where a denominator vanishes, or an argument leaves its function's domain.

    What is rational comes first, as a fault in it would spoil the bounds on whatever holds it.
    """
    if not family.divisors and not family.arguments:
        return Domain([], [])
    raw = Expansion(family, family.box, budget, centred=False)
    divisors, arguments = list(family.divisors), list(family.arguments.values())
    denominators: dict[int, Nonzero | OneSign] = {}
    bounds: dict[int, ExpressionBound] = {}
    for calling in (False, True):
        for k, divisor in enumerate(divisors):
            if not calling and not has_calls([divisor]):
                if isinstance(divisor, Product | Power) and factors_agree(raw, divisor):
                    denominators[k] = Nonzero([], [])
                    continue
                found = find_zero(raw, raw.ratio(divisor).top, budget, effort=3000)
                if found.points:
                    raise Undefined(VanishingDivisor(k, found.points, found.factor))
                denominators[k] = found.proof or _too_near(f"the denominator in {family.divisors[divisor]}", budget)
        for k, argument in enumerate(arguments):
            if has_calls([argument.node]) == calling:
                bounds[k] = _within_domain(family, k, argument, budget)
    for k, divisor in enumerate(divisors):
        if k not in denominators:
            denominators[k] = _one_sign(family, k, divisor, budget)
    return Domain([denominators[k] for k in sorted(denominators)], [bounds[k] for k in sorted(bounds)])


def _too_near(what: str, budget: Budget) -> NoReturn:
    budget.tick()
    raise Exhausted(f"{what} comes too near 0 to be bounded")


def _within_domain(family: Family, k: int, argument: Argument, budget: Budget) -> ExpressionBound:
    proof, point = bound_on(family, argument.node, -1, ZERO, argument.strict, budget)
    if point is not None:
        with suppress(Invalid):
            OutsideDomain(k, point).check(family, budget)
            raise Undefined(OutsideDomain(k, point))
    return proof or _too_near(f"the argument of {argument.place}", budget)


def _one_sign(family: Family, k: int, divisor: Node, budget: Budget) -> OneSign:
    def sign_of(point: Point) -> int:
        value = value_at_point(family, divisor, point)
        return 0 if value is None or not is_nonzero(value) else 1 if value > 0 else -1

    inside = midpoint(family)
    sign: Literal[-1, 1] = 1 if sign_of(inside) > 0 else -1
    proof, beyond_zero = bound_on(family, divisor, -sign, ZERO, True, budget)
    if isinstance(proof, ByCells):
        return OneSign(sign, proof)
    for _ in range(BISECTIONS if beyond_zero and sign_of(beyond_zero) == -sign else 0):
        assert beyond_zero
        middle = [
            shortest(*sorted(((2 * a + b) / 3, (a + 2 * b) / 3))) for a, b in zip(inside, beyond_zero, strict=True)
        ]
        if not (found := sign_of(middle)):
            break
        inside, beyond_zero = (middle, beyond_zero) if found == sign else (inside, middle)
    with suppress(Invalid):
        evidence = VanishingDivisor(k, (inside, beyond_zero or inside))
        evidence.check(family, budget)
        raise Undefined(evidence)
    _too_near(f"the denominator in {family.divisors[divisor]}", budget)


def fault_in(family: Family, evidence: NotDefined) -> tuple[str, str, Node]:
    """The place of a fault, what it is, and the expression at fault."""
    if isinstance(evidence, VanishingDivisor):
        divisor, place = list(family.divisors.items())[evidence.divisor]
        if place.startswith("tan in "):
            return place.removeprefix("tan in "), "the argument of tan meets a right angle", divisor
        return place, "a denominator vanishes", divisor
    node, strict, place = list(family.arguments.values())[evidence.argument]
    function, _, place = place.partition(" in ")
    return place, f"the argument of {function} is {'not positive' if strict else 'negative'}", node


def defined(family: Family, budget: Budget) -> Domain:
    """As `domain_of` for the family as stated, whose faults are bad input."""
    try:
        domain = domain_of(family, budget)
    except Undefined as undefined:
        evidence = undefined.evidence
        place, fault, node = fault_in(family, evidence)
        ends = evidence.between if isinstance(evidence, VanishingDivisor) else (evidence.point, evidence.point)
        raise InputError(
            f"{place}: {fault} {_where(family, node, ends[0], list(ends[0]) == list(ends[1]))}; narrow the intervals"
        ) from None
    if not family.plain:
        _check_delay(family, budget)
    return domain


def _where(family: Family, node: Node, point: Point, exactly: bool) -> str:
    values = ", ".join(f"{family.labels[i]} = {readable(point[i])}" for i in sorted(leaves([node])))
    return f"{'at' if exactly else 'near'} {values}"


def _is_affine(family: Family, node: Node) -> bool:
    """Only then is its span on a cell exact."""
    with suppress(Invalid):
        return affine_rows([[node]], family.box)[0][0].rest == 0
    return False


def _check_delay(family: Family, budget: Budget) -> None:
    loop = family.loop_parts
    for place, delay in loop.stated_delays:  # each by itself, or a prediction could cancel a true delay
        proof, point = bound_on(family, delay, -1, ZERO, False, budget)
        if proof is None and point is not None and (value_at_point(family, delay, point) or ZERO) < 0:
            raise prediction_error(place, _where(family, delay, point, True))
    if loop.hold and not is_zero(loop.delay) and _is_affine(family, loop.delay):
        try:
            with precise():
                lag_of(loop, Cell(family, family.box, 2, budget))
        except Invalid as error:
            raise InputError(f"delay: {error}; ask about each side of that multiple by itself") from None
