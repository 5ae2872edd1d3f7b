"""loops.md, "Sampling", and taylor-models.md, "A sampled plant"."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from ..arithmetic.matrices import add, beside, contracting, diagonal, each, expand, multiply, scaled, sparse_sum
from ..arithmetic.reals import PRECISIONS, ZERO, Real, lower, precision, rounded, total, upper
from ..arithmetic.taylor_models import Model
from ..outcomes import needed, require
from ..rules.cells import Cell
from .atoms import Atoms, Powers
from .expressions import (
    NOUGHT,
    UNIT,
    Arithmetic,
    D,
    G,
    Node,
    S,
    minus,
    rational,
    replaced,
    replacing,
    sum_of,
    symbol,
    tree_sum,
    variable,
)
from .family import reachable
from .parts import Network, StateSpace, Trees, entries_of, times
from .systems.equations import Channel
from .transfers import Transfer

Terms = dict[Powers, Model]
Z = sum_of(UNIT, S)  # in a sampled loop the letter is v = z − 1


@dataclass(frozen=True)
class Lag:
    samples: int
    whole: bool
    touches_below: bool  # the delay may be exactly one sample less


def sampled_plant(cell: Cell) -> StateSpace:
    plant = cell.family.the_loop.elements[0].part
    if isinstance(plant, Transfer):
        return plant.companion(cell.inverted)
    return needed(plant if isinstance(plant, StateSpace) else None, "the held element has no state space")


def lag_of(cell: Cell) -> Lag:
    loop = cell.family.the_loop
    lo, hi = (end / loop.period for end in cell.span(loop.delay))
    lag = max(math.ceil(hi), 0)
    require(lag <= 200, "the delay is above 200 samples")
    if lag == 0 or lo == lag:
        return Lag(lag, True, False)
    require(lo >= lag - 1, "the delay of a cell crosses a sampling instant")
    direct = any(entry is not NOUGHT for entry in entries_of([sampled_plant(cell).d]))
    require(lo > lag - 1 or not direct, "the delay of a cell touches a sampling instant, and the plant has a D")
    return Lag(lag, False, lo == lag - 1)


def _square(matrix: list[list[Real]]) -> list[list[Real]]:
    return multiply(matrix, matrix, ZERO)


@lru_cache(maxsize=8)
def held(cell: Cell, time: Node) -> list[list[Model | None]]:
    """[F(t) Γ(t)], with None where it is formally 0. The rows of exp(M) − I below these are 0."""
    plant, zero = sampled_plant(cell), cell.number()
    n = plant.order
    m = each(cell.of, times(time, beside(plant.a, plant.b)))
    paths = reachable(each(bool, m))

    r = each(Model.size, m)
    eighth = _square(_square(_square([row[:n] for row in r])))
    trace = upper(total(eighth[i][i] for i in range(n)))
    halvings = next((q for q in range(61) if trace < Fraction(2**q, 4) ** 8), 61)
    require(halvings <= 60, "the plant is too fast for its sample time")
    m = each(lambda x: x.times(Fraction(1, 2**halvings)), m)
    r = each(lambda x: rounded(x / 2**halvings), r)

    terms = 10 if cell.axes else 30 * (precision.get().bits // PRECISIONS[0])
    e = each(lambda x: x.times(Fraction(1, terms)), m)
    for j in range(terms - 1, 0, -1):
        e = [[x.times(Fraction(1, j)) for x in row] for row in add(m, multiply([row[:n] for row in m], e, zero))]

    # The tail is at most R^(K+1)/(K + 1)! times the geometric series of R/(K + 2), which is below exp(R).
    corner = [row[:n] for row in r]
    tail = multiply(contracting(scaled(Fraction(1, terms + 2), corner))[0], r, ZERO)
    for _ in range(terms):
        tail = multiply(corner, tail, ZERO)
    for i, row in enumerate(e):
        for j in paths[i]:
            row[j] = row[j].plus(ZERO, rounded(upper(tail[i][j]) / math.factorial(terms + 1)))

    for _ in range(halvings):
        e = add(add(e, e), multiply([row[:n] for row in e], e, zero))
    return [[x if j in paths[i] else None for j, x in enumerate(row)] for i, row in enumerate(e)]


def late_time(cell: Cell, lag: Lag) -> Node:
    """ℓT − h, for which the newer input acts."""
    loop = cell.family.the_loop
    return sum_of(rational(lag.samples * loop.period), minus(loop.delay))


@dataclass(frozen=True)
class _Polynomial:
    """In v, d and g, with models as coefficients."""

    terms: Terms

    def __bool__(self) -> bool:
        return any(self.terms.values())

    def __add__(self, other: _Polynomial) -> _Polynomial:
        return _Polynomial(sparse_sum(self.terms, other.terms))

    def __neg__(self) -> _Polynomial:
        return _Polynomial({powers: -c for powers, c in self.terms.items()})

    def __mul__(self, other: _Polynomial) -> _Polynomial:
        result: Terms = {}
        for left, a in self.terms.items():
            for right, b in other.terms.items():
                powers = tuple(i + j for i, j in zip(left, right, strict=True))
                result[powers] = result[powers] + a * b if powers in result else a * b
        return _Polynomial(result)


class _Entries(Arithmetic[_Polynomial]):
    """Evaluates trees in which each entry of F and Γ that is not formally 0 is a symbol of its own."""

    def __init__(self, cell: Cell) -> None:
        super().__init__()
        self.cell, self.names = cell, list[str]()
        for letter, powers in ((S, (1, 0, 0)), (D, (0, 1, 0)), (G, (0, 0, 1))):
            self.known[letter] = _Polynomial({powers: cell.of(UNIT)})

    def stand_in(self, model: Model | None) -> Node:
        if model is None:
            return NOUGHT
        self.names.append(f"(entry {len(self.names)})")
        tree = symbol(self.names[-1])
        self.known[tree] = _Polynomial({(0, 0, 0): model})
        return tree

    def of(self, tree: Node) -> _Polynomial:
        return super().of(tree) if tree.symbols else _Polynomial({(0, 0, 0): self.cell.of(tree)})


def _formal_terms(matrix: Trees, weight: Node, entries: _Entries) -> set[Powers]:
    fixed = {variable(i): rational(lo) for i, (lo, hi) in enumerate(entries.cell.box) if lo == hi}
    matrix, weight = each(lambda x: replaced(x, fixed), matrix), replaced(weight, fixed)
    atoms = Atoms([weight, *entries_of([matrix])], entries.names)
    return {powers[:3] for powers in (atoms.determinant(matrix) * atoms.quotient(weight)).top}


def _holds_zero(model: Model) -> bool:
    return lower(model.coefficient()) <= 0 <= upper(model.coefficient())


@lru_cache(maxsize=8)
def sampled_polynomials(cell: Cell, channel: Channel) -> list[Terms]:
    """The channel's polynomials in v, d and g, before a response is divided by a power of v."""
    loop, plant, entries = cell.family.the_loop, sampled_plant(cell), _Entries(cell)
    n, lag = plant.order, lag_of(cell)
    step = each(entries.stand_in, held(cell, rational(loop.period)))
    left = tree_sum(diagonal(S, NOUGHT, n), [[minus(x) for x in row[:n]] for row in step])
    feed = [row[n:] for row in step]
    if not lag.whole:
        feed = tree_sum(feed, times(S, each(entries.stand_in, [row[n:] for row in held(cell, late_time(cell, lag))])))
    in_v, sampled = replacing({S: Z, D: D if lag.samples else UNIT}), Network.of(left, feed, plant.c, plant.d)
    system = loop.with_parts(lambda x: sampled if x is loop.elements[0] else x.part.network.changed(in_v))
    matrices = system.matrix(channel).trees(system.passed)

    polynomials = []
    for matrix, weight in zip(matrices, channel.weights(len(matrices)), strict=True):
        weight = replaced(weight, {S: Z})
        expanded = expand(each(entries.of, matrix), _Polynomial({}), entries.of(UNIT)) * entries.of(weight)
        terms = {powers: model for powers, model in expanded.terms.items() if model}
        if any(map(_holds_zero, terms.values())):  # otherwise none of them is formally 0
            formal = _formal_terms(matrix, weight, entries)
            terms = {powers: model for powers, model in terms.items() if powers in formal}
        polynomials.append(terms)
    return polynomials


def least_power(polynomials: list[Terms]) -> int:
    return min((powers[0] for terms in polynomials for powers in terms), default=0)


def lowered(polynomials: list[Terms], j: int) -> list[Terms]:
    """Divided by vʲ."""
    return [{(powers[0] - j, *powers[1:]): model for powers, model in terms.items()} for terms in polynomials]


def models_of(cell: Cell, channel: Channel) -> list[Terms]:
    """The polynomials of a channel of any loop, on a cell."""
    loop = cell.family.the_loop
    if loop.sampled:
        polynomials = sampled_polynomials(cell, channel)
        return lowered(polynomials, least_power(polynomials)) if channel.response else polynomials
    collected = loop.polynomials(channel).collected(cell.inverted)
    return [{powers: cell.of(tree) for powers, tree in terms.items()} for terms in collected]
