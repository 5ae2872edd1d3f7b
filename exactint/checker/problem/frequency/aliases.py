"""A plant behind a zero-order hold, from its continuous formula.

Let T be the period, fT the delay, z = exp(x) with |Im x| <= pi, and x_k = x + 2 pi i k. By Poisson's summation formula
the sampled plant is

    exp(-(1 + f) x) (exp(x) - 1) / x  (P(x / T) + x S),

where S is the sum over k != 0 of P(x_k / T) exp(-2 pi i k f) / x_k. The aliases with |k| <= K are taken as they are.
For the others write y = 1 / x_k and Y = 1 / (2 pi i k), so that y = Y - x Y y, and P = c0 + c1 y + c2 y^2 + r(y) y^3.
Both |y| and |Y| are at most e = 1 / (2 pi (|k| - 1/2)), and

    P y = c0 Y + (c1 - c0 x) Y^2 + (c2 - 2 c1 x + c0 x^2) Y^3,  to within  (|c0 x^3| + 3 |c1 x^2| + 3 |c2 x| + |r|) e^4.

Bernoulli's polynomials sum the powers of Y, and the e^4 add up to at most 1 / (24 pi^4 K^3). With a feedthrough c0,
the sum is taken just after the step, as the samples are.

With d for P's denominator, the sampled plant's is the product of d(x_k / T) over |k| <= K, times a function that is
finite, and is not 0 unless d(x_k / T) is for some greater |k|. The bound on r shows that it is not.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from ...algebra.numbers import precise
from ...enclosures.graphs import ANY_SHARE, NOTHING, UNITY, J, Leaf, Term, over, power, times
from ...enclosures.taylor_models import Cell
from ...limits import need
from ..cells.zero_order_hold import lag_of
from ..systems.transfer_functions import X
from .loop_graphs import LoopGraph, Quotients

MAX_ALIASES = 32
SERIES = 3  # terms of P that are summed exactly
# Minus B_p(t) / p!, which for 0 <= t < 1 is the sum over k != 0 of exp(2 pi i k t) Y^p, for p = 1, 2 and 3.
BERNOULLI = (fmpq_poly([1, -2]) / 2, fmpq_poly([-1, 6, -6]) / 12, fmpq_poly([0, -1, 3, -2]) / 12)


class Sampled(NamedTuple):
    quotients: Quotients
    guards: list[Term]  # each has an enclosure only where the far aliases meet no pole


class Aliases:
    """`real` is the real part of x, and `count` is K."""

    def __init__(self, graph: LoopGraph, x: Term, real: Term, count: int) -> None:
        loop = graph.family.loop_parts
        assert loop.period
        need(1 <= count <= MAX_ALIASES, f"from 1 to {MAX_ALIASES} aliases are taken")
        self.graph, self.x, self.real, self.count, self.period = graph, x, real, count, loop.period
        self.pi, self.late = graph.applied("pi", NOTHING), times(graph.not_negative(loop.delay), 1 / loop.period)
        self.turns = {k: times(2 * k, J, self.pi) for k in range(-count, count + 1)}
        self.phasors = {k: graph.applied("exp", times(-1, turn, self.late)) for k, turn in self.turns.items()}

    def sampled(self, columns: Sequence[int]) -> Sampled:
        """Those columns of the plant, row by row."""
        graph, x, plant = self.graph, self.x, self.graph.family.loop_parts.parts[0]
        tops, bottom = graph.quotients(plant)
        tops = [top for k, top in enumerate(tops) if k % plant.inputs in columns]
        sums: list[list[Term]] = [[] for _ in tops]  # each term leaves out the denominator of its own alias
        bottoms: list[Term] = []
        for k, turn in self.turns.items():
            x_k = graph.total([x, turn])
            bottom_k, *tops_k = graph.substituted([bottom, *tops], {graph.letter(X): times(x_k, 1 / self.period)})
            for terms, top in zip(sums, tops_k, strict=True):
                terms[:] = [times(term, bottom_k) for term in terms]
                terms.append(times(top, over(x, x_k), self.phasors[k], *bottoms))
            bottoms.append(bottom_k)
        lag = graph.applied("exp", times(-1, x, graph.total([UNITY, self.late])))
        tails = [self._tail(top, bottom) for top in tops]
        found = [
            times(lag, graph.applied("exp_ratio", x), graph.total([*terms, times(x, tail, *bottoms)]))
            for terms, (tail, _) in zip(sums, tails, strict=True)
        ]
        return Sampled((found, times(*bottoms)), [guard for _, guard in tails])

    def _tail(self, top: Term, bottom: Term) -> tuple[Term, Term]:
        """The sum of the far aliases, and the bound on r."""
        graph, x = self.graph, self.x
        (c0, c1, c2), bound = self._series(top, bottom)
        unknown = [
            times(graph.applied("within", UNITY, UNITY, origin=(bound, k)), size)
            for k, size in enumerate([times(c0, x, x, x), times(3, c1, x, x), times(3, c2, x)])
        ]
        terms = [times(term, power(self.pi, -4), fmpq(1, 24 * self.count**3)) for term in (bound, *unknown)]
        multiples = [[c0], [c1, times(-1, c0, x)], [c2, times(-2, c1, x), times(c0, x, x)]]
        for p, parts in enumerate(multiples, 1):
            terms += [times(part, self._far_sum(p)) for part in parts if part != NOTHING]
        return graph.total(terms), bound

    def _series(self, top: Term, bottom: Term) -> tuple[list[Term], Term]:
        """c0, c1 and c2 by long division, and any number that is as large as r may be."""
        graph, y = self.graph, self.graph.term(Leaf("y"))
        letter = graph.number(Leaf("y"))
        bottom, top = graph.substituted([bottom, top], {graph.letter(X): power(times(self.period, y), -1)})
        top, bottom = (times(term, power(y, -dict(bottom.powers).get(letter, 0))) for term in (top, bottom))
        series, rest = [NOTHING] * SERIES, times(top, power(y, -SERIES))
        if dict(top.powers).get(letter, 0) < SERIES:
            left, divisor = ({k: c for (k,), c in graph.collected(term, [letter]).items()} for term in (top, bottom))
            for k in range(SERIES):
                series[k] = over(left.pop(k, NOTHING), divisor.get(0, NOTHING))
                for j in divisor.keys() - {0}:
                    left[k + j] = graph.total([left.get(k + j, NOTHING), times(-1, series[k], divisor[j])])
            rest = graph.total(times(c, power(y, k - SERIES)) for k, c in left.items())
        share = graph.term(ANY_SHARE)
        far = over(
            share, graph.total([times(self.real, share), times(2 * self.count + 1, self.pi, J)])
        )  # or its mirror
        return series, graph.applied("within", *graph.substituted([rest, bottom], {letter: far}))

    def _far_sum(self, p: int) -> Term:
        """That of exp(-2 pi i k f) Y^p over |k| > K. The lag is the same on the whole box, so 0 <= lag - f <= 1."""
        graph, family = self.graph, self.graph.family
        with precise():
            lag, _ = lag_of(family.loop_parts, Cell(family, family.box, 2, graph.clock))
        part = graph.total([Term(fmpq(lag)), times(-1, self.late)])
        whole = [times(c, power(part, k)) for k, c in enumerate(BERNOULLI[p - 1].coeffs())]
        return graph.total(
            [*whole, *(times(-1, self.phasors[k], power(turn, -p)) for k, turn in self.turns.items() if k)]
        )
