"""A loop's polynomials on a cell, with jets as coefficients.

The exponents are those of `formal_symbols`: s, the first delay's factor, the varied factor, each block of
dynamics, and the other delays. For a sampled plant the first is that of v = z - 1, and the delay's factor is z^-lag.
"""

from collections.abc import Callable, Iterable
from functools import cache, reduce
from operator import add

from flint import arb

from ...algebra.atoms import Exponents
from ...algebra.expressions import Node, Product, Sum, Symbol, children, symbols_in
from ...algebra.numbers import ONE
from ...enclosures.taylor_models import Cell, Jet
from ...limits import Clock, Exhausted
from ..systems.closed_loop import expanded, in_reciprocals
from ..systems.equations import OF_S, Channel, at_samples, determinants
from ..systems.system import DELAY, FACTOR, System
from ..systems.transfer_functions import X
from .zero_order_hold import Held

Form = dict[Exponents, Jet[arb]]
MAX_MINORS = 3000  # alive at once in a sampled loop's determinant: about 12 states


def collected(terms: Iterable[tuple[Exponents, Jet[arb]]]) -> Form:
    found: Form = {}
    for powers, jet in terms:
        found[powers] = found[powers] + jet if powers in found else jet
    return {powers: jet for powers, jet in found.items() if not all(c.is_zero() for c in jet.terms.values())}


def form_product(first: Form, second: Form) -> Form:
    return collected((tuple(map(add, p, q)), a * b) for p, a in first.items() for q, b in second.items())


def _determinant(rows: list[list[Form]], clock: Clock) -> Form:
    """Laplace's expansion, which subtracts nothing that it has added, and so keeps the remainders small."""
    used = [sum(1 << j for j, entry in enumerate(row) if entry) for row in rows]
    minors = {1 << j: entry for j, entry in enumerate(rows[0]) if entry}  # by their sets of columns
    for i, row in enumerate(rows[1:], 1):
        missed = ~reduce(int.__or__, used[i + 1 :], 0) & (1 << len(rows)) - 1  # no later row can take these
        grown: dict[int, list[tuple[Exponents, Jet[arb]]]] = {}
        for columns, minor in minors.items():
            clock.tick()
            for j, entry in enumerate(row):
                if entry and not columns >> j & 1 and not missed & ~(columns | 1 << j):
                    odd = (columns >> j).bit_count() % 2
                    signed = {powers: -jet for powers, jet in entry.items()} if odd else entry
                    grown.setdefault(columns | 1 << j, []).extend(form_product(minor, signed).items())
        if len(grown) > MAX_MINORS:
            raise Exhausted("the sampled loop has too many states to be expanded")
        minors = {columns: collected(terms) for columns, terms in grown.items()}
    return next(iter(minors.values()), {})


def sampled_rows(loop: System, cell: Cell, held: Held) -> Callable[[Node], Form]:
    """What an entry of a sampled loop's equations is on the cell."""
    none, one = (0, 0, 0), cell.number(ONE)
    symbols = {X: {none: one, (1, 0, 0): one}, DELAY: {(0, 1, 0): one}, FACTOR: {(0, 0, 1): one}}
    for i, (flows, pushes) in enumerate(zip(held.flow, held.push, strict=True)):
        for j, jet in enumerate(flows):
            symbols[Symbol(f"flow {i} {j}")] = {none: jet}
        for j, jet in enumerate(pushes):
            symbols[Symbol(f"push {i} {j}")] = {none: jet} | ({(1, 0, 0): held.fresh[i][j]} if held.fresh else {})

    def form(node: Node) -> Form:
        if isinstance(node, Symbol):
            return collected(symbols[node].items())
        if not symbols_in(node):
            return collected([(none, cell.jet(node))])
        parts = list(map(form, children(node)))
        assert isinstance(node, Sum | Product)
        return (
            reduce(form_product, parts) if isinstance(node, Product) else collected(x for p in parts for x in p.items())
        )

    return cache(form)


class Forms:
    """The denominator and any numerators of a channel, on a cell. `lag` is 0 unless the plant is sampled."""

    def __init__(self, loop: System, channel: Channel, cell: Cell) -> None:
        self.lag, loop = 0, in_reciprocals(loop, cell.inverted)
        if loop.hold is None:
            self.polys = [
                {powers: cell.jet(c) for powers, c in poly.items()} for poly in expanded(loop, channel, cell.clock)
            ]
            return
        held = Held(loop, cell)
        self.lag, form = held.lag, sampled_rows(loop, cell, held)
        self.polys = [
            form_product(_determinant([list(map(form, row)) for row in rows], cell.clock), form(factor))
            for factor, rows in determinants(at_samples(loop.multiplied_out), channel)
        ]
        if channel.response:  # a weight's pole at z = 1 meets the zero that an integrator gives
            least = min((powers[OF_S] for poly in self.polys for powers in poly), default=0)
            self.polys = [{(k - least, *rest): jet for (k, *rest), jet in poly.items()} for poly in self.polys]
