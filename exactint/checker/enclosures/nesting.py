"""A polynomial, such as a determinant, as a product of short sums.

It is split into its irreducible factors. Each factor is written in powers of its first letter, and the same is done
to the coefficients. Expansion has cancelled all that cancels, and this gives back the structure that it destroyed.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import mul

from flint import fmpq, fmpq_mpoly

from ..limits import Clock, Exhausted, need
from .graphs import NOTHING, Graph, Term, power, times

MAX_TERMS = 20_000  # factoring cannot be interrupted


class Nesting:
    """`letters` are the generators' places and their terms, in the order in which they are taken."""

    def __init__(self, graph: Graph, letters: Sequence[tuple[int, Term]], clock: Clock) -> None:
        self.graph, self.letters, self.clock = graph, letters, clock
        self.known: dict[str, Term] = {}

    def term(self, poly: fmpq_mpoly) -> Term:
        self.clock.tick()
        if len(poly) > MAX_TERMS:
            raise Exhausted("a determinant has too many terms")
        if len(poly) <= 1:
            return next((self._monomial(*term) for term in poly.terms()), NOTHING)
        number, factors = poly.factor()
        need(reduce(mul, (factor**count for factor, count in factors)) * number == poly, "a factor is wrong")
        return times(number, *(power(self._irreducible(factor), int(count)) for factor, count in factors))

    def _monomial(self, exponents: Sequence[int], number: fmpq) -> Term:
        return times(
            number, *(power(letter, int(exponents[place])) for place, letter in self.letters if exponents[place])
        )

    def _irreducible(self, poly: fmpq_mpoly) -> Term:
        if (key := str(poly)) not in self.known:
            degrees, groups = poly.degrees(), defaultdict[int, dict[tuple[int, ...], fmpq]](dict)
            place, letter = next(pair for pair in self.letters if degrees[pair[0]] > 0)
            for exponents, number in poly.terms():
                groups[int(exponents[place])][(*exponents[:place], 0, *exponents[place + 1 :])] = number
            self.known[key] = self.graph.total(
                times(power(letter, k), self.term(poly.context().from_dict(group))) for k, group in groups.items()
            )
        return self.known[key]
