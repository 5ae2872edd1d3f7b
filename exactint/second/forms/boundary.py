"""forms.md, "The boundary": the goal's box, and what the letter and the phasors are on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.reals import ONE, ZERO, atan, lower, pi, upper
from ..outcomes import needed, require
from ..problem.expressions import G, Node
from ..problem.regions import Discs, HalfPlane
from ..rules.sweeps import Sweep
from ..shapes import Range
from .terms import ONE_TERM, ZERO_TERM, Atom, Graph, Term

Span = tuple[Fraction, Fraction | None]  # None is infinity, which only the open axis reaches


@dataclass(frozen=True)
class Phasor:
    value: Term = ONE_TERM
    size: Term = ONE_TERM


def read_delay(graph: Graph, tree: Node, box: Sequence[Span]) -> Term:
    """h, which is 0 where the delay's tree is negative."""
    h = graph.read(tree)
    if h.coefficient >= 0 and all(atom.kind == "axis" and box[atom.axis][0] >= 0 for atom, _ in h.powers):
        return h
    return graph.total([h, graph.function("abs", h)]) / 2


class Boundary:
    """`point` is s or z. On a circle it is exp(`x`), and `log_radius` is the real part of that."""

    def __init__(self, sweep: Sweep, graph: Graph) -> None:
        self._sweep, self._graph = sweep, graph
        region, (first, last) = sweep.region, sweep.places
        require(first < 1, "a sweep by forms starts at infinity")
        lo, hi = first / (1 - first), last / (1 - last) if last < 1 else None
        self.x: Term | None = None
        self.log_radius = ZERO_TERM
        if isinstance(region, Discs):
            require(len(region.discs) == 1 and region.discs[0][:2] == (ZERO, ZERO), "forms need one disc, about 0")
            if (radius := region.discs[0][2]) != 1:
                self.log_radius = graph.function("log", Term.of(radius))
            self.x = graph.total([self.log_radius, graph.i * graph.rise])
            self.point = graph.exp(self.x)
            lo, hi = lower(2 * atan(lo)), upper(pi() if hi is None else 2 * atan(hi))
        else:
            a, u, v = (region.apex, ZERO, ONE) if isinstance(region, HalfPlane) else (ZERO, -region.z, region.h)
            direction = graph.total([Term.of(u), graph.i * v])
            self.point = graph.total([Term.of(a), direction * graph.rise / graph.run])

        n = graph.open_axis
        self.box: tuple[Span, ...] = (*self._variables(), (lo, hi), self._factor_span(), (ZERO, ONE), (-ONE, ONE))
        phases = [gain + 1 for gain in sweep.family.block_gains.values()]
        self.even = frozenset([n + 2, n + 3, *phases, *([] if sweep.kind == "gain_margin" else [n + 1])])

    def _variables(self) -> list[Range]:
        sweep, spans = self._sweep, list(self._sweep.family.box)
        response = sweep.channel.response
        if sweep.kind == "disk_margin" or (sweep.kind == "below" and response and not response.opened):
            for gain in sweep.family.block_gains.values():
                greatest = max(map(abs, spans[gain]))
                spans[gain : gain + 2] = (greatest, greatest), (-ONE, ONE)
        return spans

    def _factor_span(self) -> Range:
        kind, b, (first, last) = self._sweep.kind, self._sweep.bound, self._sweep.shares
        least = 1 / b if kind == "gain_margin" else -b if kind == "phase_margin" else ZERO
        return least + (b - least) * first, least + (b - least) * last

    def delay(self) -> Term:
        return read_delay(self._graph, self._sweep.family.the_loop.delay, self.box)

    def _delayed_by(self, h: Term) -> Phasor:
        graph, region = self._graph, self._sweep.region
        edge = needed(region if isinstance(region, HalfPlane) else None, "a delay needs the edge of a half-plane")
        size = graph.exp(h * -edge.apex)
        return Phasor(size * graph.exp(-graph.i * h * graph.rise / graph.run), size)

    def _factor(self) -> Phasor:
        graph, kind = self._graph, self._sweep.kind
        f = graph.axis(graph.open_axis + 1)
        if kind == "gain_margin":
            return Phasor(f, f)
        if kind == "phase_margin":
            return Phasor(graph.exp(graph.i * graph.pi * f / 180))
        return self._delayed_by(f) if kind == "delay_margin" and self._sweep.bound > 0 else Phasor()

    def phasors(self) -> dict[Atom, Phasor]:
        """By their letters."""
        graph, family = self._graph, self._sweep.family
        loop, found = family.loop, {}
        for symbol, h in loop.delays.items() if loop else ():
            turns = loop and (loop.delayed or (not loop.sampled and self._sweep.channel.response))
            found[graph.read(symbol).atom] = self._delayed_by(read_delay(graph, h, self.box)) if turns else Phasor()
        found[graph.read(G).atom] = self._factor()
        for name, axis in family.block_gains.items():
            gain, phase = graph.axis(axis), graph.axis(axis + 1)
            found[graph.letter(name).atom] = Phasor(gain * graph.exp(-graph.i * graph.pi * phase), gain)
        return found
