"""One member of a loop of transfer functions, found by putting its numbers into the factors before they are multiplied.

The polynomials are those of closing.py, written out for one input and one output, and their exponents are those of
forms.py. Nothing is cancelled from a response but, under a hold, a power of v.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import add

from flint import arb, arb_mat, fmpq

from .atoms import Exponents
from .closing import DELAY, FACTOR, Channel, formal_symbols
from .expressions import Node, Power, Product, Sum, Symbol, evaluate, is_zero
from .loops import LoopParts
from .numbers import ONE, ZERO, Real, is_exactly_zero, precise
from .transfers import X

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

    def __init__(self, loop: LoopParts, values: Sequence[Real], newer: Real | None = None) -> None:
        assert loop.transfers
        plant, controller = loop.transfers
        self.loop, self.values, symbols = loop, values, formal_symbols(loop)
        self.none: Exponents = (0,) * len(symbols)
        self.symbols: dict[Symbol, Terms] = {x: {tuple(int(x == y) for y in symbols): ONE} for x in symbols}
        self.plant = self.of(plant.products[0]), self.of(plant.products[1])
        if loop.hold and loop.period:
            top, bottom = ([poly.get((k, 0, 0), ZERO) for k in range(plant.order + 1)] for poly in self.plant)
            top, bottom = behind_hold(top, bottom, loop.period, newer)
            self.plant = {(k, 0, 0): c for k, c in enumerate(top)}, {(k, 0, 0): c for k, c in enumerate(bottom)}
            self.symbols[X] = {self.none: ONE, (1, 0, 0): ONE}
        self.controller = tuple(map(self.of, controller.products)) if controller else None

    def of(self, node: Node) -> Terms:
        return _polynomial(node, self.values, self.symbols, self.none)

    def polynomials(self, channel: Channel) -> list[Terms]:
        bottom, top = self._response(channel)
        if not channel.response:
            polys = [bottom]
        else:
            polys = [_times(bottom, self.of(channel.weight[1])), _times(top, self.of(channel.weight[0]))]
        if not self.loop.hold:
            return polys
        polys = [{powers: c for powers, c in poly.items() if not is_exactly_zero(c)} for poly in polys]
        least = min((powers[0] for poly in polys for powers in poly), default=0) if channel.response else 0
        return [{(k - least, *rest): c for (k, *rest), c in poly.items()} for poly in polys]

    def _response(self, channel: Channel) -> tuple[Terms, Terms]:
        """The denominator, and the numerator if the channel has one."""
        n, q = self.plant
        if self.controller is None and channel.response == "S":
            return q, _sum(q, _times(n, self.of(-ONE)))
        if self.controller is None or channel.response == "plant":
            return q, n
        m, p = self.controller
        n = n if is_zero(self.loop.delay) else _times(n, self.of(DELAY))
        forward, opened = _times(n, m), _times(q, p)
        if channel.response == "L":
            return opened, forward
        closed = _sum(opened, forward if channel.varied is None else _times(forward, self.of(FACTOR)))
        if channel.response == "CS":
            return closed, _times(q, m)
        if channel.response == "PS":
            return closed, _times(n, p)
        return closed, opened if channel.response == "S" else forward


def behind_hold(
    top: Sequence[Real], bottom: Sequence[Real], period: fmpq, newer: Real | None
) -> tuple[list[Real], list[Real]]:
    """The numerator and the denominator in v of a sampled plant, from those in s. All have the lowest power first.

    The plant is taken in companion form, in a unit of time that brings its roots near 1. With F and G as in
    sampling.py, C adj(vI - F) G is det(vI - F + G C) - det(vI - F). A pole at s = 0 gives one at exactly v = 0. As
    [F G] is a square matrix times [A B], a numerator that is 0 at s = 0 is so at v = 0.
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
