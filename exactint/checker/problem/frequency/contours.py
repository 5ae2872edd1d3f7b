"""What s and the phasors of a sweep are, as terms in the axes of a goal.

The axes are the family's variables, then the frequency, the varied factor, and the size and the angle of a free
phasor. Along a ray, s = apex + direction RISE / RUN, and over a common denominator a polynomial is its leading
coefficient where RUN is 0. Along a circle about 0, s or z is exp(x), with x = log(radius) + i RISE.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import arb, fmpq

from ...algebra.expressions import Symbol
from ...algebra.numbers import ONE, ZERO, outward, precise
from ...enclosures.graphs import NOTHING, RISE, RUN, UNITY, J, Leaf, Term, Total, over, power, times
from ...enclosures.inequalities import Reach
from ...limits import Invalid, need
from ..regions import Discs, Wedge
from ..systems.system import DELAY, FACTOR
from ..systems.transfer_functions import X
from .loop_graphs import LoopGraph
from .zero_exclusion import Kind, Sweep

MOST_SHIFTED = 16  # the degree up to which a sum in z is written in z - 1; a longer one is a delay line


class Phasor(NamedTuple):
    value: Term
    size: Term  # up to its sign


class Boundary:
    def __init__(self, sweep: Sweep, graph: LoopGraph) -> None:
        self.sweep, self.graph, family = sweep, graph, sweep.family
        self.frequency, self.factor, free_size, free_angle = (len(family.box) + k for k in range(4))
        self.run, self.half_turn = graph.number(RUN), times(J, graph.applied("pi", NOTHING))
        self.start, direction = sweep.arc.tops[0][0], sweep.arc.tops[1]  # the apex or the radius
        self.circle = self.start > 0 and sweep.arc == Discs(((ZERO, ZERO, self.start),)).arcs()[0]
        need(
            self.circle or sweep.arc == Wedge(self.start, ray=direction).arcs()[0],
            "forms follow a ray, or a circle about 0",
        )
        self.log_radius = graph.applied("log", Term(self.start)) if self.circle and self.start != 1 else NOTHING
        self.x = graph.total([self.log_radius, times(J, graph.term(RISE))])
        self.height = over(graph.term(RISE), graph.term(RUN))
        along = times(graph.total([Term(direction[0]), times(direction[1], J)]), self.height)
        self.s = graph.applied("exp", self.x) if self.circle else graph.total([Term(self.start), along])
        self.phasors = self._phasors()
        self.free_delay = times(self.phasors[DELAY].size, self._axis(free_size), self._turned(free_angle, ONE))
        self.box: list[Reach] = [*family.box, self._band(), self._factor_span(), (ZERO, ONE), (-ONE, ONE)]
        angles = {free_size, free_angle, *(block.phase for block in family.dynamics.values())}
        self.even = frozenset(angles if sweep.kind == Kind.GAIN_MARGIN else angles | {self.factor})
        response = sweep.channel.response
        if sweep.kind == Kind.DISK_MARGIN or (sweep.kind == Kind.BELOW and response and not response.opened):
            self._take_dynamics_at_their_greatest()

    def _take_dynamics_at_their_greatest(self) -> None:
        """Every member is stable, so a closed loop's response is analytic in each block's value within its disc. By the
        maximum principle its size is greatest on the circle."""
        for block in self.sweep.family.dynamics.values():
            gain = max(map(abs, self.sweep.family.box[block.gain]))
            self.box[block.gain], self.box[block.phase] = (gain, gain), (-ONE, ONE)

    def _axis(self, number: int) -> Term:
        return self.graph.term(Leaf(number))

    def _turned(self, axis: int, half_turns: fmpq) -> Term:
        return self.graph.applied("exp", times(self.half_turn, half_turns, self._axis(axis)))

    def _delay(self, seconds: Term) -> Phasor:
        if seconds == NOTHING:
            return Phasor(UNITY, UNITY)
        need(not self.circle and self.sweep.arc.tops[1] == (ZERO, ONE), "with a delay, a region must be a half-plane")
        size = self.graph.applied("exp", times(-self.start, seconds))
        return Phasor(times(size, self.graph.applied("exp", times(-1, J, seconds, self.height))), size)

    def _phasors(self) -> dict[Symbol, Phasor]:
        """A sampled plant holds its own delay."""
        sweep, varied = self.sweep, self._axis(self.factor)
        found = {DELAY: Phasor(UNITY, UNITY), FACTOR: Phasor(UNITY, UNITY)}
        if sweep.alone:
            return found
        loop = sweep.family.loop_parts
        for phasor, seconds in loop.delays.items() if loop.delayed or sweep.channel.response else ():
            found[phasor] = found[DELAY] if loop.hold else self._delay(self.graph.not_negative(seconds))
        if sweep.kind == Kind.GAIN_MARGIN:
            found[FACTOR] = Phasor(varied, varied)
        elif sweep.kind == Kind.PHASE_MARGIN:
            found[FACTOR] = Phasor(self._turned(self.factor, fmpq(1, 180)), UNITY)
        elif sweep.kind == Kind.DELAY_MARGIN and sweep.bound > 0:
            found[FACTOR] = self._delay(varied)
        for name, block in loop.dynamics.items():
            gain = self._axis(block.gain)
            found[Symbol(name)] = Phasor(times(gain, self._turned(block.phase, -ONE)), gain)
        return found

    def _factor_span(self) -> Reach:
        kind, bound = self.sweep.kind, self.sweep.bound
        lo = 1 / bound if kind == Kind.GAIN_MARGIN else -bound if kind == Kind.PHASE_MARGIN else ZERO
        return lo + (bound - lo) * self.sweep.share[0], lo + (bound - lo) * self.sweep.share[1]

    def _band(self) -> Reach:
        """A place x on the arc is the frequency x / (1 - x), which on a circle is the tangent of half the angle."""
        lo, hi = (None if x == 1 else x / (1 - x) for x in self.sweep.band)
        if lo is None:
            raise Invalid("a band starts at infinity")
        if not self.circle:
            return lo, hi
        with precise():
            return outward(2 * arb(lo).atan())[0], outward(arb.pi() if hi is None else 2 * arb(hi).atan())[1]

    def substituted(self, terms: Sequence[Term], phasors: Mapping[Symbol, Term]) -> list[Term]:
        if self.circle:
            terms = self.graph.substituted(terms, shifted_sums(self.graph, terms, self.x))
        values = {self.graph.letter(symbol): value for symbol, value in {**phasors, X: self.s}.items()}
        return self.graph.substituted(terms, values)


def shifted_sums(graph: LoopGraph, terms: Sequence[Term], x: Term) -> dict[int, Term]:
    """Each innermost sum in z, in powers of z - 1 = x exp_ratio(x). Fast sampling crowds the roots at 1."""
    found = {}
    z, v, used = graph.letter(X), graph.number(Leaf("z - 1")), graph.parts(terms)
    shift, less_one = (graph.total([UNITY, graph.term(Leaf("z - 1"))]), times(x, graph.applied("exp_ratio", x)))
    for number, atom in enumerate(graph.atoms[: used.bit_length()]):
        if used >> number & 1 and isinstance(atom, Total) and graph.below[number] >> z & 1:
            holding = [pair for term in atom.terms for pair in term.powers if graph.below[pair[0]] >> z & 1]
            if all(inner == z and exponent <= MOST_SHIFTED for inner, exponent in holding):
                parts = graph.collected(graph.substituted([graph.term(atom)], {z: shift})[0], [v])
                found[number] = graph.total(times(part, power(less_one, k)) for (k,), part in parts.items())
    return found
