"""The programs of a sparse system in floats: polynomials for many members, by the powers of the other symbols."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from operator import add

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate
from ...checker.algebra.expressions import Node, Power, Product, Sum, Symbol, atoms
from ..floats import Array
from ..polynomials import times, total

Powers = tuple[int, ...]  # of each of some symbols
Quasi = dict[Powers, Array]  # each has a row for each member, or one for all


class Arithmetic:
    """The powers of `letters` are kept apart. `known` gives other symbols, and `plain` any node that holds neither."""

    def __init__(
        self, letters: Sequence[Symbol], known: Mapping[Symbol, Array], plain: Callable[[Node], Array]
    ) -> None:
        self.none, self.plain = (0,) * len(letters), plain
        self.symbols: dict[Symbol, Quasi] = {x: {tuple(int(x == y) for y in letters): np.ones((1, 1))} for x in letters}
        self.symbols |= {symbol: {self.none: polys} for symbol, polys in known.items()}
        self.found: dict[int, tuple[Node, Quasi]] = {}  # by identity

    def times(self, first: Array, second: Array) -> Array:
        return times(first, second)

    def added(self, terms: Sequence[Array]) -> Array:
        return total(terms)

    def product(self, first: Quasi, second: Quasi) -> Quasi:
        pairs = [{tuple(map(add, p, q)): self.times(a, b)} for p, a in first.items() for q, b in second.items()]
        return self.summed(pairs)

    def summed(self, parts: Sequence[Quasi]) -> Quasi:
        if len(parts) == 1:
            return parts[0]
        alike = defaultdict[Powers, list[Array]](list)
        for part in parts:
            for powers, polys in part.items():
                alike[powers].append(polys)
        return {powers: self.added(each) if len(each) > 1 else each[0] for powers, each in alike.items()}

    def of(self, node: Node) -> Quasi:
        if id(node) not in self.found:
            self.found[id(node)] = node, self._new(node)
        return self.found[id(node)][1]

    def _new(self, node: Node) -> Quasi:
        if isinstance(node, fmpq):
            return {self.none: np.array([[approximate(node)]])}
        if self.symbols.keys().isdisjoint(atoms([node])):
            return {self.none: self.plain(node)}
        if isinstance(node, Sum):
            return self.summed(list(map(self.of, node.terms)))
        if isinstance(node, Product):
            return reduce(self.product, map(self.of, node.factors))
        if isinstance(node, Power):
            return reduce(self.product, [self.of(node.base)] * node.exponent)
        assert isinstance(node, Symbol)
        return self.symbols[node]

    def total(self, products: list[tuple[fmpq, list[Quasi]]]) -> Quasi:
        terms = []
        for number, factors in products:
            found = reduce(self.product, factors) if factors else self.of(fmpq(1))
            terms.append(found if number == 1 else {p: polys * approximate(number) for p, polys in found.items()})
        return self.summed(terms)


class AtPoints(Arithmetic):
    """The same with values at some points in place of coefficients. Nothing then cancels that the formula does not."""

    def times(self, first: Array, second: Array) -> Array:
        return np.asarray(first * second)

    def added(self, terms: Sequence[Array]) -> Array:
        return reduce(add, terms)
