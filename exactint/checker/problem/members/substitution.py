"""One member of a sparse system, found by putting its numbers into the factors before they are multiplied.

The polynomials are those of systems/equations.py, and their exponents are those of cells/polynomial_models.py. Nothing
is cancelled from a response but, under a hold, a power of v.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import add

from flint import arb, arb_mat, fmpq

from ...algebra.atoms import Exponents
from ...algebra.expressions import Node, Power, Product, Sum, Symbol, evaluate
from ...algebra.numbers import ONE, ZERO, Real, is_exactly_zero, precise
from ...limits import Clock
from ..systems.equations import OF_S, Channel, formal_symbols, programs, standing_symbols, with_stand_ins
from ..systems.system import System
from ..systems.transfer_functions import X

Terms = dict[Exponents, Real]
BITS, BITS_PER_STATE = 320, 32  # the polynomials of an exponential lose more with each state


def _total(terms: Iterable[tuple[Exponents, Real]]) -> Terms:
    found: Terms = {}
    for powers, c in terms:
        found[powers] = found[powers] + c if powers in found else c
    return found


def _sum(*polys: Terms) -> Terms:
    return _total(term for poly in polys for term in poly.items())


def _times(first: Terms, second: Terms) -> Terms:
    return _total((tuple(map(add, p, q)), a * b) for p, a in first.items() for q, b in second.items())


def _product(*polys: Terms) -> Terms:
    return reduce(_times, polys)


def _polynomial(node: Node, values: Sequence[Real], symbols: Mapping[Symbol, Terms], none: Exponents) -> Terms:
    match node:
        case Symbol():
            return symbols[node]
        case Sum(terms):
            return _sum(*(_polynomial(term, values, symbols, none) for term in terms))
        case Product(factors):
            return _product(*(_polynomial(factor, values, symbols, none) for factor in factors))
        case Power(base, exponent) if exponent > 0:
            return _product(*[_polynomial(base, values, symbols, none)] * exponent)
    return {none: evaluate(node, values)}


def coefficients_of(node: Node, values: Sequence[Real]) -> list[Real]:
    """Of a polynomial in s with no other symbol, lowest power first."""
    terms = _polynomial(node, values, {X: {(1,): ONE}}, (0,))
    return [terms.get((k,), ZERO) for k in range(max(terms)[0] + 1)]


class Substitution:
    """`newer` is the time for which a sampled member's newer input acts, where its delay has a part of a sample.

    All of it must run inside `precise`.
    """

    def __init__(self, system: System, values: Sequence[Real], clock: Clock, newer: Real | None = None) -> None:
        self.system, self.values, self.clock, symbols = system, values, clock, formal_symbols(system)
        self.none: Exponents = (0,) * len(symbols)
        self.symbols: dict[Symbol, Terms] = {x: {tuple(int(x == y) for y in symbols): ONE} for x in symbols}
        for k, part in enumerate(system.parts):
            nodes = [each.products[1] for each in part.transfers[:1]] + [each.products[0] for each in part.transfers]
            polys = list(map(self.of, nodes))
            if k == 0 and system.hold and system.period:
                bottom, top = ([poly.get((j, 0, 0), ZERO) for j in range(part.order + 1)] for poly in polys)
                sampled = behind_hold(top, bottom, system.period, newer)[::-1]
                polys = [{(j, 0, 0): c for j, c in enumerate(poly)} for poly in sampled]
                self.symbols[X] = {self.none: ONE, (1, 0, 0): ONE}
            self.symbols.update(zip(standing_symbols(k, len(polys) - 1), polys, strict=False))

    def of(self, node: Node) -> Terms:
        return _polynomial(node, self.values, self.symbols, self.none)

    def _total(self, products: list[tuple[fmpq, list[Terms]]]) -> Terms:
        self.clock.tick()
        return _sum(*(_product({self.none: c}, *factors) for c, factors in products))

    def polynomials(self, channel: Channel) -> list[Terms]:
        bottom, *tops = (each.run(self.of, self._total) for each in programs(with_stand_ins(self.system), channel))
        polys = [_times(bottom, self.of(channel.weight[1])), *(_times(x, self.of(channel.weight[0])) for x in tops)]
        polys = [{powers: c for powers, c in poly.items() if not is_exactly_zero(c)} for poly in polys]
        if not (self.system.hold and channel.response):
            return polys
        least = min((powers[OF_S] for poly in polys for powers in poly), default=0)
        return [{(k - least, *rest): c for (k, *rest), c in poly.items()} for poly in polys]


def behind_hold(
    top: Sequence[Real], bottom: Sequence[Real], period: fmpq, newer: Real | None
) -> tuple[list[Real], list[Real]]:
    """The numerator and the denominator in v of a sampled plant, from those in s. All have the lowest power first.

    The plant is taken in companion form, in a unit of time that brings its roots near 1. With the F and G of the hold,
    C adj(vI - F) G is det(vI - F + G C) - det(vI - F). A pole at s = 0 gives one at exactly v = 0. As [F G] is a
    square matrix times [A B], a numerator that is 0 at s = 0 is so at v = 0.
    """
    n = len(bottom) - 1
    with precise(BITS + BITS_PER_STATE * n):
        sizes = [
            arb(c / bottom[n]).abs_upper().root(n - k).mid() for k, c in enumerate(bottom[:n]) if not is_exactly_zero(c)
        ]
        rate = max(sizes, default=arb(1 / period))
        a, b = ([c / bottom[n] / rate ** (n - k) for k, c in enumerate(poly[:n])] for poly in (bottom, top))
        direct = top[n] / bottom[n]
        C = arb_mat([[y - direct * x for x, y in zip(a, b, strict=True)]])
        M = arb_mat(n + 1, n + 1)
        for k in range(n):
            M[k, k + 1], M[n - 1, k] = 1, -a[k]

        def over(time: Real) -> tuple[arb_mat, arb_mat]:
            rows = (M * (rate * time)).exp().tolist()[:n]
            flow = [[x - int(i == j) for j, x in enumerate(row[:n])] for i, row in enumerate(rows)]
            return arb_mat(flow), arb_mat([row[n:] for row in rows])

        F, G = over(period)
        below = list[Real](F.charpoly().coeffs())
        integrators = next(k for k, c in enumerate(bottom) if not is_exactly_zero(c))

        def through(push: arb_mat) -> list[Real]:
            return [x - y for x, y in zip((F - push * C).charpoly().coeffs()[:n], below[:n], strict=True)]

        older, fresh = [*through(G), ZERO], [ZERO] * (n + 1) if newer is None else [ZERO, *through(over(newer)[1])]
        below[:integrators] = [ZERO] * integrators
        above: list[Real] = [x + y + direct * z for x, y, z in zip(older, fresh, below, strict=True)]
        return [ZERO if top[0] == 0 else above[0], *above[1:]], below
