"""A sweep of a loop in state space as one matrix, with no expansion: s E - N, where N has uncertain pieces.

The unknowns are the states, for which E is 1, and then signals, for which it is 0. A signal's row of N is its
equation. Whatever a sweep varies *links* two signals by a = w b, for a phasor w. With a real or complex |t| <= 1,
that is a - centre b = t size (mix a + other b):

    a disc about c of radius r      a - c b = t r b                         t complex
    the disk margin m               a - b = t (m / 2) (a + b)               t complex
    gains from g / k to g k         a - g b = t (k - 1)/(k + 1) (a + g b)   t real
    angles within h of that of g    a - g b = t i tan(h / 2) (a + g b)      t real

A mask feeds the response back to its input through a matrix of size 1 / bound, or the other way about. So the
matrix is regular for all the pieces exactly when, or where they are widened only if, the sweep has |dominant| >
|perturbation|.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from flint import acb, acb_mat, arb, arb_mat, fmpq

from ...algebra.expressions import (
    Node,
    Power,
    Product,
    Rows,
    Symbol,
    added,
    diagonal,
    is_zero,
    product_of,
    side_by_side,
    sum_of,
    zeros,
)
from ...algebra.numbers import ONE, ZERO, Box, outward
from ...enclosures.affine import Affine, Linearisation
from ...enclosures.taylor_models import AXIS_BITS, Cell, Jet
from ...limits import Clock, Exhausted, Invalid, need
from ..cells.zero_order_hold import Held
from ..systems.equations import OF_DELAY, OF_FACTOR
from ..systems.parts import Part, Realization, StateSpace, companion, from_transfers
from ..systems.transfer_functions import lowest_terms
from .zero_exclusion import Kind, Sector, Sweep, SweepCell

MAX_UNKNOWNS = 300
Signal = dict[int, Node]  # a sum of unknowns, each times an expression


class Piece(NamedTuple):
    """t u v', of which those of one group share their weights."""

    u: Mapping[int, acb]
    v: Mapping[int, fmpq]
    group: int
    real: bool
    variable: int | None = None  # of the box, where it stands for one
    phasor: int | None = None  # its place among the exponents, where it stands for one


class _Link(NamedTuple):
    a: int
    b: int
    mixed: int
    phasor: int


def in_state_space(part: Part | None) -> StateSpace | None:
    """A transfer function must be proper, and its leading coefficient a number."""
    if part and part.transfer and part.proper and isinstance(part.transfer.leads[1], fmpq):
        return companion(part.transfer)
    if part and part.before_rule and part.before_rule.A:
        return None
    return part.space or part.before_rule if part else None


def _applied(rows: Rows, signals: Sequence[Signal]) -> list[Signal]:
    return [
        _total({j: product_of(entry, c) for j, c in signal.items()} for entry, signal in zip(row, signals, strict=True))
        for row in rows
    ]


def _total(signals: Iterable[Signal]) -> Signal:
    found: Signal = {}
    for signal in signals:
        found |= {j: sum_of([found.get(j, ZERO), c]) for j, c in signal.items() if not is_zero(c)}
    return found


def _plus(first: Sequence[Signal], second: Sequence[Signal]) -> list[Signal]:
    return list(map(_total, zip(first, second, strict=True)))


class Wiring:
    """The equations of a sweep as expressions. `lag` and `whole` are those of a sampled plant's delay."""

    def __init__(self, sweep: Sweep, lag: int, whole: bool) -> None:
        self.rows: list[Signal] = []
        self.states: list[int] = []
        self.links: list[_Link] = []
        loop, channel = sweep.family.loop_parts, sweep.channel
        if not loop.pair or loop.dynamics or sweep.kind in (Kind.WITHIN_DISK, Kind.CROSSOVER) or sweep.relative:
            raise Invalid("the loop is not in state space")
        plant, law = loop.hold or in_state_space(loop.pair.plant), in_state_space(loop.pair.controller)
        known = channel.response in (None, *loop.named.values()) and channel.varied in (None, *loop.groups["u"])
        if plant is None or not known or (loop.pair.controller and law is None):
            raise Invalid("the loop is not in state space")
        name = "plant" if channel.name == "T" and not law else channel.name
        law = None if name == "plant" else law
        m, p = loop.pair.plant.inputs, loop.pair.plant.outputs
        self.sources = self._unknowns(channel.shape[1])
        given, u = _signals(self.sources), self._unknowns(m)
        if loop.hold:
            y = self._sampled(plant, _signals(u), lag, whole)
        elif law and loop.delayed:
            y = self._system(plant, _signals([self._link(each, OF_DELAY) for each in _signals(u)]))
        else:  # a delay does not change the size of the plant's own response
            y = self._system(plant, _signals(u))
        r = given if name in ("L", "S", "T", "CS") else [{}] * p
        e = r if name == "L" else _plus(r, _applied(diagonal([-ONE] * p), y))
        drive = self._system(law, e) if law else [{}] * m
        if name in ("plant", "PS"):
            drive = _plus(drive, given)
        for i, signal in enumerate(drive):
            self._define(
                u[i], _signals([self._link(signal, OF_FACTOR)])[0] if loop.groups["u"][i] == channel.varied else signal
            )
        response = {"S": e, "CS": _signals(u)}.get(channel.name, y) if channel.response else []
        if channel.weight != (ONE, ONE):
            weight = in_state_space(
                from_transfers(lowest_terms(Product((channel.weight[0], Power(channel.weight[1], -1)))))
            )
            if weight is None:
                raise Invalid("the weight is not proper")
            response = [self._system(weight, [signal])[0] for signal in response]
        self.sinks = [self._named(signal) for signal in response]

    def _unknowns(self, count: int, states: bool = False) -> list[int]:
        found = list(range(len(self.rows), len(self.rows) + count))
        self.rows += [{} for _ in found]
        self.states += found if states else []
        if len(self.rows) > MAX_UNKNOWNS:
            raise Exhausted("the loop has too many states and signals")
        return found

    def _define(self, i: int, signal: Signal) -> None:
        """A state's change, or a signal's value."""
        self.rows[i] = signal if i in self.states else _total([signal, {i: -ONE}])

    def _named(self, signal: Signal) -> int:
        (i,) = self._unknowns(1)
        self._define(i, signal)
        return i

    def _link(self, signal: Signal, phasor: int) -> int:
        a, mixed = self._unknowns(2)
        self.links.append(_Link(a, self._named(signal), mixed, phasor))
        return a

    def _system(self, space: Realization, inputs: Sequence[Signal]) -> list[Signal]:
        x = self._unknowns(len(space.A), states=True)
        for i, change in zip(x, _applied(side_by_side(space.A, space.B), [*_signals(x), *inputs]), strict=True):
            self._define(i, change)
        return _applied(side_by_side(space.C, space.D), [*_signals(x), *inputs])

    def _sampled(self, plant: Realization, u: list[Signal], lag: int, whole: bool) -> list[Signal]:
        n, m, newer = len(plant.A), len(u), u
        for _ in range(lag):
            unit = diagonal([ONE] * m)
            newer, u = u, self._system(StateSpace(zeros(m, m), unit, unit, zeros(m, m)), u)
        flow, push, fresh = (
            [list[Node](Symbol(f"{name} {i} {j}") for j in range(width)) for i in range(n)]
            for name, width in (("flow", n), ("push", m), ("fresh", m))
        )
        A = added(flow, diagonal([ONE] * n))
        if whole:
            return self._system(StateSpace(A, push, plant.C, plant.D), u)
        change = _plus(newer, _applied(diagonal([-ONE] * m), u))
        both = StateSpace(A, side_by_side(push, fresh), plant.C, side_by_side(plant.D, zeros(len(plant.D), m)))
        return self._system(both, [*u, *change])


def _signals(unknowns: Iterable[int]) -> list[Signal]:
    return [{i: ONE} for i in unknowns]


def _held_symbols(held: Held, cell: Cell) -> dict[Symbol, Affine]:
    def affine(jet: Jet[arb]) -> Affine:
        ends = {monomial: outward(c) for monomial, c in jet.terms.items()}
        slopes = {i: ends[monomial][0] for i, axis in cell.axes.items() if (monomial := 1 << AXIS_BITS * axis) in ends}
        lo, hi = ends.pop(0, (ZERO, ZERO))
        return Affine((lo + hi) / 2, slopes, sum((b - a for a, b in ends.values()), (hi - lo) / 2))

    parts = {"flow": held.flow, "push": held.push, "fresh": held.fresh or []}
    return {
        Symbol(f"{name} {i} {j}"): affine(jet)
        for name, rows in parts.items()
        for i, row in enumerate(rows)
        for j, jet in enumerate(row)
    }


class Pencil:
    """A sweep's matrix on a box. All of it must run inside `precise`."""

    def __init__(self, sweep: Sweep, box: Box, clock: Clock) -> None:
        need(not sweep.alone, "a polynomial has no matrix")
        self.sweep, loop, cell = sweep, sweep.family.loop_parts, Cell(sweep.family, box, 1, clock)
        held = Held(loop, cell) if loop.hold else None
        self.wiring = Wiring(sweep, held.lag if held else 0, not (held and held.fresh))
        self.size, self.states = len(self.wiring.rows), self.wiring.states
        self.rows: Rows = [[row.get(j, ZERO) for j in range(self.size)] for row in self.wiring.rows]
        self.linear = Linearisation(self.rows, box, _held_symbols(held, cell) if held else None)
        self.delays = cell.span(loop.delay)

    def on(self, cell: SweepCell) -> tuple[acb_mat, list[Piece]]:
        """The centre of N and its pieces, on a cell of the sweep."""
        N, sweep = acb_mat(arb_mat(self.linear.centre)), self.sweep
        pieces = [
            Piece({i: acb(arb(a)) for i, a in u.items()}, v, k, True, variable)
            for k, (variable, u, v) in enumerate(self.linear.pieces)
        ]
        used = {link.phasor for link in self.wiring.links} - ({OF_FACTOR} if sweep.kind == Kind.DISK_MARGIN else set())
        sectors = sweep.sectors(cell, self.delays, [0, OF_DELAY in used, OF_FACTOR in used])
        for a, b, mixed, phasor in self.wiring.links:
            disk = acb(1), acb(arb(sweep.bound / 2)), acb(1), acb(1), False
            centre, size, mix, other, real = _spread(sectors[phasor]) if phasor in sectors else disk
            N[a, a], N[a, b] = -1, centre
            N[mixed, mixed], N[mixed, a], N[mixed, b] = -1, mix, other
            pieces.append(Piece({a: size}, {mixed: ONE}, len(pieces), real, phasor=phasor))
        inputs, outputs, size = self.wiring.sources, self.wiring.sinks, acb(arb(1 / sweep.bound))
        if sweep.kind == Kind.ABOVE:
            need(len(inputs) == len(outputs) == 1, "only a single response is bounded from below in state space")
            N[inputs[0], outputs[0]] = -1
            pieces.append(Piece({inputs[0]: 1 / size}, {inputs[0]: ONE}, len(pieces), False))
        elif inputs:
            for i in inputs:
                N[i, i] = -1
            group, ends = len(pieces), zip_longest(({i: size} for i in inputs), ({j: ONE} for j in outputs))
            pieces += [Piece(u or {}, v or {}, group, False) for u, v in ends]
        return N, pieces


def _spread(sector: Sector) -> tuple[acb, acb, acb, acb, bool]:
    """The centre, the size and the mix of a link, and whether its t is real."""
    if sector.angles is None or not abs(width := arb(sector.angles[1] - sector.angles[0])) < 2 * arb.pi():
        return acb(0), acb(sector.size), acb(0), acb(1), False
    (low, high), turn = sector.radii, acb(0, arb(sector.angles[0] + sector.angles[1]) / 2).exp()
    if sector.thin:
        return turn * low, acb(0, (width / 4).tan()), acb(1), turn * low, True
    if width == 0:
        ratio = (high / low).sqrt()
        return turn * low * ratio, acb((ratio - 1) / (ratio + 1)), acb(1), turn * low * ratio, True
    return turn * (low + high) / 2, acb((abs(high - low) + sector.size * abs(width)) / 2), acb(0), acb(1), False
