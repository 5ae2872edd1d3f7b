"""A system's polynomials for the whole family: multiplied out, or only their size, their degree or their first term."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import add, mul
from typing import Generic, NamedTuple, TypeVar, cast

from flint import arb, fmpq, fmpq_mat

from ...algebra.atoms import Atoms, Exponents
from ...algebra.expressions import (
    Call,
    Node,
    Power,
    Product,
    Rows,
    Sum,
    Symbol,
    added,
    apply,
    diagonal,
    evaluate,
    has_calls,
    multiply,
    negated,
    product_of,
    side_by_side,
    sum_of,
    symbols_in,
    zeros,
)
from ...algebra.numbers import ONE, ZERO, Box, Real, is_nonzero, precise
from ...algebra.polynomials import Poly, Ratio, cleared
from ...limits import Clock, Exhausted, need
from .equations import OF_S, POLES, Channel, derived, determinants, formal_symbols, programs, stood_for, with_stand_ins
from .parts import companion, companion_of
from .system import Response, System
from .transfer_functions import READING, Transfer, X, has_clear_first_term, in_powers, lowest_terms

T = TypeVar("T")
Total = Callable[[Sequence[tuple[fmpq, Sequence[T]]]], T]  # of products, each with a rational factor
EXPANDING = 60_000  # milliseconds for the polynomial of a loop that has no state matrix
MOST_TREE_TERMS = 1_000_000  # of its polynomials, which as trees then take about 500 MB
MOST_STEP_TERMS = 50_000  # of one step of a program, which takes seconds to cancel and cannot be interrupted
FEW_TERMS = 100  # so many are multiplied out in a few milliseconds
MOST_LEADING = 20_000  # nodes of a leading coefficient


def ratios(ring: Atoms, system: System, channel: Channel) -> list[Ratio]:
    """The determinants of a channel, each times its factor, in a ring that holds the system's entries."""
    if system.pair or not system.sparse:
        return [ring.determinant(rows) * ring.ratio(factor) for factor, rows in determinants(system, channel)]

    def total(products: list[tuple[fmpq, list[Ratio]]]) -> Ratio:
        ring.clock.tick()
        found = reduce(add, (reduce(mul, factors, ring.number(c)) for c, factors in products), ring.number(ZERO))
        if len(found.top) > MOST_STEP_TERMS:
            raise Exhausted("the loop has too many terms to be multiplied out")
        return found

    bottom, *tops = (program.run(ring.ratio, total) for program in programs(system, channel))
    return [bottom * ring.ratio(channel.weight[1]), *(top * ring.ratio(channel.weight[0]) for top in tops)]


def expanded(
    system: System, channel: Channel, clock: Clock, fixed: Mapping[int, fmpq] | None = None
) -> list[dict[Exponents, Node]]:
    """The polynomials of a system that is not sampled, over a common denominator that never vanishes.

    A response is cancelled to lowest terms. The first term of the first polynomial is 1.
    """
    if fixed is None and channel in system.known:
        return cast(list[dict[Exponents, Node]], system.known[channel])
    source = system.multiplied_out if fixed is None and system.pair else system
    # The calls of a plant and a controller are numbered as their matrices meet them.
    met = (
        [x for _, rows in determinants(source, channel) for row in rows for x in row] if system.pair else system.entries
    )
    ring = Atoms([*channel.weight, *met], formal_symbols(system), clock, fixed)
    polys = cleared(ratios(ring, source, channel))[0]
    if channel.response and not polys[0].is_zero():
        common = reduce(Poly.gcd, polys)
        polys = [poly / common for poly in polys]
    if sum(map(len, polys)) > MOST_TREE_TERMS:
        raise Exhausted("the loop has too many terms to be multiplied out")
    found = ring.split_all(polys, system.inverted)
    if fixed is None:
        system.known[channel] = found
    return found


def gain_at_rest(system: System, response: Response, discrete: bool, clock: Clock) -> Node:
    """In lowest terms. Its denominator divides the characteristic function at rest, so no stable member has it 0."""
    bottom, top = (
        sum_of(poly.values()) for poly in expanded(system.at_rest(discrete), Channel(response=response), clock)
    )
    return Product((top, Power(bottom, -1)))


def closed_polynomial(system: System) -> list[Node]:
    """The characteristic coefficients of a finite system. The leading one is 0 where it is not well posed."""
    (poly,) = expanded(system, POLES, Clock(EXPANDING))
    found = {powers[OF_S]: c for powers, c in poly.items()}
    return [found.get(k, ZERO) for k in range(system.order, -1, -1)]


def count_of_terms(system: System) -> int:
    """About how many the characteristic function has when it is multiplied out, with a hold left out of account."""

    def compute() -> int:
        if system.pair or not system.sparse:
            counts = [part.terms for part in (system.pair or system.parts) if part]
            return sum(map(math.prod, zip(*counts, strict=True)))
        known = stood_for(system, lambda transfer: transfer.terms)
        return programs(with_stand_ins(system), POLES)[0].run(
            lambda node: max([1, *(known.get(Symbol(name), 1) for name in symbols_in(node))]),
            lambda products: sum(math.prod(factors) for _, factors in products),
        )

    return derived(system, count_of_terms, compute)


def is_large(system: System) -> bool:
    """Whether one member is found sooner from its own numbers than from the polynomials of the whole family."""
    return count_of_terms(system) > FEW_TERMS


class Lead(NamedTuple, Generic[T]):
    """The term of a polynomial with the highest power of s that it is written with."""

    degree: int
    coefficient: T
    nodes: int = 1  # of the coefficient as a tree, which shares its branches


def _lead_of_sum(products: Sequence[tuple[fmpq, Sequence[Lead[T]]]], total: Total[T]) -> Lead[T]:
    degrees = [sum(lead.degree for lead in leads) for _, leads in products]
    highest = [each for each, degree in zip(products, degrees, strict=True) if degree == max(degrees)]
    coefficient = total([(c, [lead.coefficient for lead in leads]) for c, leads in highest])
    return Lead(max(degrees, default=-1), coefficient, 1 + sum(lead.nodes for _, leads in highest for lead in leads))


def _as_tree(products: Sequence[tuple[fmpq, Sequence[Node]]]) -> Node:
    return sum_of(product_of(c, *factors) for c, factors in products)


def _as_number(products: Sequence[tuple[fmpq, Sequence[Real]]]) -> Real:
    return reduce(add, (reduce(mul, factors, c) for c, factors in products), ZERO)


def leading_term(system: System) -> Lead[Node]:
    """That of a sparse system's determinant. Its degree is -1 if that has no term at all."""
    return derived(system, leading_term, lambda: _leading_term(system, lambda node: node, _as_tree))


def _leading_term(system: System, value: Callable[[Node], T], total: Total[T]) -> Lead[T]:
    known = stood_for(system, lambda each: (Lead(each.zeros, each.leads[0]), Lead(each.order, each.leads[1])))

    def lead(node: Node) -> Lead[T]:
        if isinstance(node, Sum):
            return _lead_of_sum([(ONE, [lead(term)]) for term in node.terms], total)
        if isinstance(node, Product):
            return _lead_of_sum([(ONE, list(map(lead, node.factors)))], total)
        found = Lead[Node](1, ONE) if node == X else known.get(node) if isinstance(node, Symbol) else None
        degree, coefficient, _ = found or Lead(0, node)
        return Lead(degree, value(coefficient))

    return programs(with_stand_ins(system), POLES)[0].run(lead, lambda products: _lead_of_sum(products, total))


def with_collected_order(system: System, box: Box) -> System:
    """The order without those highest powers of s whose terms cancel in every member.

    The terms are collected only if the leading ones may add up to 0 at one point, which has no two shares alike. Each
    symbol counts there as a whole number of its own. What then leads must not be 0 there, or the order would be too
    high, and every member would seem to lose its degree.
    """
    point: list[Real] = [lo + (hi - lo) / (k + 2) for k, (lo, hi) in enumerate(box)]
    numbers: dict[Symbol, fmpq] = {}

    def atom_at_point(atom: Call | Symbol) -> Real:
        if isinstance(atom, Symbol):
            return numbers.setdefault(atom, fmpq(len(numbers) + 2))
        return apply(atom.function, at_point(atom.argument))

    def at_point(node: Node) -> Real:
        try:
            return evaluate(node, point, other=atom_at_point)
        except ZeroDivisionError:
            return arb("nan")

    with precise():
        if not is_nonzero(_leading_term(system, at_point, _as_number).coefficient):
            (poly,) = expanded(system, POLES, Clock(EXPANDING))
            system = replace(system, order=max((powers[OF_S] for powers in poly), default=system.order), known={})
            leading = [c for powers, c in poly.items() if powers[OF_S] == system.order]
            need(
                not has_calls(leading) or any(is_nonzero(at_point(c)) for c in leading),
                "parts: a value is not defined within its range, or the highest powers of s cancel only by an identity "
                "such as sqrt(x)^2 = x; write the values without it, or make a perfect coupling slightly less",
            )
    return system


def with_order(system: System) -> System:
    """Its order is the highest power of s in a term of its determinant. For proper lines, that is the sum of theirs."""
    order = leading_term(system).degree if system.sparse else sum(part.order for part in system.parts)
    return replace(system, order=max(order, 0))


def leading_coefficient(system: System) -> Node | None:
    """A rational multiple of the first characteristic coefficient, or None if the factors do not give it."""
    if not system.sparse or (system.pair and _transfers(system) is None):
        return None
    degree, coefficient, nodes = leading_term(system)
    if nodes > MOST_LEADING:
        raise Exhausted("the leading coefficient has too many terms")
    return None if degree > system.order else coefficient if degree == system.order else ZERO


def _transfers(system: System) -> tuple[Transfer, Transfer | None] | None:
    """The plant and any controller, if both are transfer functions. A gain that divides by nothing is one too."""
    if system.pair is None:
        return None
    plant, law = system.pair.plant.transfer, system.pair.controller
    if plant is None or law is None or law.transfer:
        return (plant, law.transfer if law else None) if plant else None
    gain = None if law.order else lowest_terms(law.W[0][0])
    return (plant, gain) if gain and not gain.denominator.factors else None


def first_coefficient(loop: System) -> fmpq | None:
    """That of the first term of q q' + n n', by which `closed_polynomial` is divided; None if the factors do not tell.

    The first term of a product is the product of the first terms, and that of q q' has the coefficient 1.
    """
    if (transfers := _transfers(loop)) is None:
        return None
    plant, controller = transfers
    (n, q), (m, p) = plant.first_terms, controller.first_terms if controller else (ZERO, ONE)
    if q is None or p is None:
        return None
    if controller is None or plant.zeros + controller.zeros < loop.order:
        return ONE
    if n is None or m is None:
        return None
    ring = Atoms([n, m, q, p], [X], Clock(EXPANDING))
    top, bottom = ring.ratio(product_of(n, m)), ring.ratio(product_of(q, p))
    calls = sum(isinstance(atom, Call) for atom in ring.others)
    whole = top + bottom
    if whole.top.is_zero() or not has_clear_first_term(whole.top, calls):
        return None
    return fmpq(whole.top.leading_coefficient(), whole.bottom.leading_coefficient())


def closed_matrix(loop: System) -> Rows | None:
    """The state matrix of a finite loop around a plant in state space, if no division by parameters is needed."""
    plant, controller = (loop.pair.plant.space, loop.pair.controller) if loop.pair else (None, None)
    if plant is None or not loop.is_finite:
        return None
    if controller is None:
        return plant.A
    law = controller.space
    if controller.transfer and controller.proper and isinstance(controller.transfer.leads[1], fmpq):
        law = companion(controller.transfer)
    if law is None:
        return None
    through = added(diagonal([ONE] * len(law.D)), multiply(law.D, plant.D))  # (I + Dc D) u = Cc w - Dc C x
    if not all(isinstance(entry, fmpq) for row in through for entry in row):
        return None
    exact = fmpq_mat(cast(list[list[fmpq]], through))
    if exact.det() == 0:
        return None
    n, k = len(plant.A), len(law.A)
    u = multiply(cast(Rows, exact.inv().tolist()), side_by_side(negated(multiply(law.D, plant.C)), law.C))
    y = added(side_by_side(plant.C, zeros(len(plant.C), k)), multiply(plant.D, u))
    upper = added(side_by_side(plant.A, zeros(n, k)), multiply(plant.B, u))
    return upper + added(side_by_side(zeros(k, n), law.A), negated(multiply(law.B, y)))


def in_reciprocals(loop: System, inverted: frozenset[int]) -> System:
    """The same loop, for a cell on which these variables are not 0."""
    if inverted and inverted not in loop.known:
        hold, transfer = loop.hold, loop.parts[0].transfer
        if hold and transfer:
            nodes = [in_powers(transfer.bottom), in_powers(transfer.top)]
            ring = Atoms(nodes, [X], Clock(READING))
            polys = ring.split_all(cleared(list(map(ring.ratio, nodes)))[0], inverted)
            bottom, top = ([poly.get((k,), ZERO) for k in range(transfer.order, -1, -1)] for poly in polys)
            hold = companion_of(top, bottom)
        loop.known[inverted] = replace(loop, hold=hold, inverted=inverted, known={})
    return cast(System, loop.known[inverted]) if inverted else loop
