"""A plant behind a zero-order hold, for every member of a cell.

Over one period T, x becomes exp(AT) x + G(T) u, with G(t) the integral of exp(As) B from 0 to t. Both are blocks
of exp(MT) for M = [A B; 0 0]. Under a delay of (lag - 1) T + h with 0 <= h <= T, the older input acts for h
and the newer one for T - h, so the input's polynomial is z^-lag (G(T) + (z - 1) G(T - h)). Fast sampling crowds
the poles at 1, so all is kept as exp(MT) - I, and polynomials are in v = z - 1.
"""

import math
from functools import reduce
from operator import add

from flint import arb, arb_mat, fmpq

from ...algebra.expressions import Node, is_zero, product_of, side_by_side, sum_of, zeros
from ...algebra.numbers import ONE
from ...enclosures.taylor_models import UNIT, Cell, Jet
from ...limits import MAX_DIMENSION, Clock, need
from ..systems.system import System

HALVED_TO = fmpq(1, 4)  # the spectral radius of |MT| at which the series is summed
TERMS, MEMBER_TERMS = 10, 30  # they leave about 1e-14 and 1e-52 of it
MAX_HALVINGS = 60
MAX_LAG = MAX_DIMENSION


def _matrix_jet(rows: list[list[Jet[arb]]], order: int) -> Jet[arb_mat]:
    size = len(rows)
    parts: list[dict[int, arb_mat]] = [{0: arb_mat(size, size)}, *({} for _ in range(order))]
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            for part, terms in zip(parts, entry.parts, strict=False):
                for monomial, c in terms.items():
                    part.setdefault(monomial, arb_mat(size, size))[i, j] = c
    return Jet(parts, order)


def _entry(matrix: Jet[arb_mat], i: int, j: int) -> Jet[arb]:
    return Jet([{m: c[i, j] for m, c in part.items() if not c[i, j].is_zero()} for part in matrix.parts], matrix.order)


def exp_less_one(matrix: Jet[arb_mat], terms: int, clock: Clock) -> Jet[arb_mat]:
    """exp(M) - I by halving M, summing the series, and doubling with F -> 2F + F^2.

    With |M| <= R entry by entry, the series leaves at most R^(terms + 1) exp(R) / (terms + 1)!.
    """
    whole = reduce(add, (spread for spread in matrix.spreads if spread is not None))
    size = whole.nrows()
    sizes = arb_mat(size, size, [entry.abs_upper() for entry in whole.entries()])
    halvings, power = 0, sizes**8
    while not power.trace() <= (HALVED_TO * 2**halvings) ** 8:
        halvings += 1
        need(halvings <= MAX_HALVINGS, "a cell is too wide to bound an exponential")
    step, sizes = matrix.scaled(fmpq(1, 2**halvings)), sizes / 2**halvings
    found = step.scaled(fmpq(1, terms))
    for k in range(terms - 1, 0, -1):
        clock.tick()
        found = (step + step * found).scaled(fmpq(1, k))
    found += Jet([{0: sizes ** (terms + 1) * sizes.exp() * (UNIT / math.factorial(terms + 1))}], matrix.order)
    for _ in range(halvings):
        clock.tick()
        found = found.scaled(fmpq(2)) + found * found
    return found


def lag_of(loop: System, cell: Cell) -> tuple[int, bool]:
    """The delay in samples, rounded up, and whether it is exactly that. A cell must not reach across a multiple."""
    assert loop.period and loop.hold
    lo, hi = (end / loop.period for end in cell.span(loop.delay))
    lag = max(int(hi.ceil()), 0)
    need(lag <= MAX_LAG, f"the delay is above {MAX_LAG} samples")
    if lag == 0 or lo == lag:
        return lag, True
    need(lo >= lag - 1, "the delay has a multiple of the period inside its interval")
    direct = not all(is_zero(entry) for row in loop.hold.D for entry in row)
    need(lo > lag - 1 or not direct, "with a feedthrough, the loop jumps as its delay passes a multiple of the period")
    return lag, False


class Held:
    """`flow` is exp(AT) - I, `push` is G(T), and `fresh` is G(T - h) where the delay has a part of a sample."""

    def __init__(self, loop: System, cell: Cell) -> None:
        assert loop.period and loop.hold
        A, B = loop.hold.A, loop.hold.B
        n, m = len(A), len(B[0])
        self.lag, whole = lag_of(loop, cell)

        def over(time: Node) -> Jet[arb_mat]:
            rows = [
                [cell.jet(product_of(time, entry)) for entry in row] for row in side_by_side(A, B) + zeros(m, n + m)
            ]
            return exp_less_one(_matrix_jet(rows, cell.order), TERMS if cell.free else MEMBER_TERMS, cell.clock)

        period = over(loop.period)
        self.flow = [[_entry(period, i, j) for j in range(n)] for i in range(n)]
        self.push = [[_entry(period, i, n + j) for j in range(m)] for i in range(n)]
        self.fresh: list[list[Jet[arb]]] | None = None
        if not whole:
            part = over(sum_of([self.lag * loop.period, product_of(-ONE, loop.delay)]))
            self.fresh = [[_entry(part, i, n + j) for j in range(m)] for i in range(n)]
