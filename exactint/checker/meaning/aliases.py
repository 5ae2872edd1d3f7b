"""A plant behind a zero-order hold, from its continuous formula.

Let P be strictly proper, T the period, fT the delay, z = exp(x) with |Im x| <= pi, and x_k = x + 2 pi i k. By
Poisson's summation formula the sampled plant is

    exp(-(1 + f) x) (exp(x) - 1) / x  (P(x / T) + x S),    S = the sum over k != 0 of P(x_k / T) exp(-2 pi i k f) / x_k.

The aliases with |k| <= N are taken as they are. For the others let q_k = x_k P(x_k / T), with the limit c. Their sum is

    c (the sum of exp(-2 pi i k f) / (2 pi i k)^2)       which a Bernoulli polynomial gives,
    + at most sup |q_k - c| / (2 pi^2 N)                 as |x_k| >= 2 pi (|k| - 1/2),
    + at most |c x| / (4 pi^3 N^2)                       for the change from x_k to 2 pi i k.

With d for P's denominator, the sampled plant's is the product of d(x_k / T) over |k| <= N, times a function that is
finite, and is not 0 unless d(x_k / T) is for some greater |k|. The bound on q_k shows that it is not.
"""

from typing import NamedTuple

from flint import fmpq

from ..enclosures.graphs import ANY_SHARE, NOTHING, UNITY, J, Leaf, Term, over, power, times
from ..limits import need
from .jets import Cell
from .loop_graphs import LoopGraph, Quotients
from .numbers import precise
from .sampling import lag_of
from .transfers import X

MAX_ALIASES = 32


class Sampled(NamedTuple):
    quotients: Quotients
    guards: list[Term]  # each has an enclosure only where the far aliases meet no pole


def sampled_plant(graph: LoopGraph, x: Term, real: Term, count: int) -> Sampled:
    """`real` is the real part of x, and `count` is N."""
    loop = graph.family.loop_parts
    assert loop.period
    need(1 <= count <= MAX_ALIASES, f"from 1 to {MAX_ALIASES} aliases are taken")
    need(loop.plant.inputs == 1, "aliases are taken for a plant with one input")
    (tops, bottom), turn = graph.quotients(loop.plant), times(2, J, _pi(graph))
    late = times(graph.not_negative(loop.delay), 1 / loop.period)
    sums: list[list[Term]] = [[] for _ in tops]  # each term leaves out the denominator of its own alias
    bottoms: list[Term] = []
    for k in range(-count, count + 1):
        x_k = graph.total([x, times(k, turn)])
        bottom_k, *tops_k = graph.substituted([bottom, *tops], {graph.letter(X): times(x_k, 1 / loop.period)})
        weight = times(over(x, x_k), graph.applied("exp", times(-k, turn, late)))
        for terms, top in zip(sums, tops_k, strict=True):
            terms[:] = [*(times(term, bottom_k) for term in terms), times(top, weight, *bottoms)]
        bottoms.append(bottom_k)
    hold = times(graph.applied("exp", times(-1, x, graph.total([UNITY, late]))), graph.applied("exp_ratio", x))
    tails = [_tail(graph, top, bottom, x, real, count, late) for top in tops]
    found = [
        times(hold, graph.total([*terms, *(times(x, term, *bottoms) for term in tail)]))
        for terms, (tail, _) in zip(sums, tails, strict=True)
    ]
    return Sampled((found, times(*bottoms)), [guard for _, guard in tails])


def _pi(graph: LoopGraph) -> Term:
    return graph.applied("pi", NOTHING)


def _tail(
    graph: LoopGraph, top: Term, bottom: Term, x: Term, real: Term, count: int, late: Term
) -> tuple[list[Term], Term]:
    """The terms of the sum of the far aliases, and the bound on q_k - c among them."""
    period, pi, near = graph.family.loop_parts.period, _pi(graph), graph.number(Leaf("1 / x_k"))
    assert period
    reciprocal = Term(fmpq(1), ((near, 1),))
    bottom, top = graph.substituted([bottom, top], {graph.letter(X): power(times(period, reciprocal), -1)})
    degree = -dict(bottom.powers).get(near, 0)
    bottom, top = times(bottom, power(reciprocal, degree)), times(top, power(reciprocal, degree - 1))
    need(dict(top.powers).get(near, 0) >= 0, "aliases are taken for a plant with no feedthrough")
    limit = over(*graph.substituted([top, bottom], {near: NOTHING}))
    share = graph.term(ANY_SHARE)
    far = over(share, graph.total([times(real, share), times(2 * count + 1, pi, J)]))  # or its mirror image
    excess = graph.total([top, times(-1, limit, bottom)])
    bound = graph.applied("within", *graph.substituted([excess, bottom], {near: far}))
    terms = [times(bound, power(pi, -2), fmpq(1, 2 * count))]
    if limit != NOTHING:
        anywhere = graph.applied("within", UNITY, UNITY, origin=bound)
        terms.append(times(limit, x, anywhere, power(pi, -3), fmpq(1, 4 * count**2)))
        terms.append(times(limit, _far_cosines(graph, count, late), power(pi, -2), fmpq(-1, 2)))
    return terms, bound


def _far_cosines(graph: LoopGraph, count: int, late: Term) -> Term:
    """The sum of cos(2 pi k f) / k^2 over k > N. From k = 1 it is pi^2 (f^2 - f + 1/6), where 0 <= f <= 1."""
    family, pi = graph.family, _pi(graph)
    with precise():
        lag, _ = lag_of(family.loop_parts, Cell(family, family.box, 2, graph.clock))
    part = graph.total([Term(fmpq(lag)), times(-1, late)])
    whole = times(power(pi, 2), graph.total([power(part, 2), times(-1, part), Term(fmpq(1, 6))]))
    near = [times(fmpq(-1, k * k), graph.applied("cos", times(2 * k, pi, part))) for k in range(1, count + 1)]
    return graph.total([whole, *near])
