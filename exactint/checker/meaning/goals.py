"""A sweep as a goal: inequalities between terms of the loop's graph, any one of which gives |main| > |rim| on a cell.

The first way is the claim itself. Where that is d + g n != 0, so are |d| > |g n| and |g n| > |d|. In the others some
phasors are taken as whole discs, or the delay's factor as any number in its disc. Only those can hold a delay at
infinity, where exp(-hs) has no enclosure, and the theorem of the anchor needs just that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flint import fmpq

from ..enclosures.graphs import NOTHING, UNITY, Term, common_factor, over, power, times
from ..enclosures.inequalities import Entry, Goal, Inequality, as_ratio
from ..limits import Clock, need
from .aliases import sampled_plant
from .boundaries import Boundary
from .closing import DELAY, FACTOR
from .expressions import Symbol
from .loop_graphs import LoopGraph, Quotients
from .numbers import ONE
from .sweeps import Sweep
from .transfers import in_powers


def goal_of(sweep: Sweep, order: Sequence[int], aliases: int, clock: Clock) -> Goal:
    """`order` is that of `LoopGraph`, and `aliases` the count on each side for a plant behind a hold, or else 0."""
    graph = LoopGraph(sweep.family, order, clock)
    boundary, held = Boundary(sweep, graph), not sweep.alone and sweep.family.loop_parts.hold is not None
    need(bool(aliases) == held and (boundary.circle or not held), "aliases are those of a sampled plant, on a circle")
    sampled, guards = sampled_plant(graph, boundary.x, boundary.log_radius, aliases) if held else (None, [])
    ways = _Claim(sweep, graph, boundary, sampled).ways()
    return Goal(graph, boundary.box, boundary.frequency, boundary.even, ways, as_ratio(ways[0]), guards)


class _Claim:
    """An inequality in s and the phasors. `weights` are those of the squares of a vector that stands for `small`."""

    def __init__(self, sweep: Sweep, graph: LoopGraph, boundary: Boundary, sampled: Quotients | None) -> None:
        self.sweep, self.graph, self.boundary, self.sampled = sweep, graph, boundary, sampled
        self.weights: list[fmpq] = []
        if sweep.alone:
            self.claim = Inequality([[[graph.read(in_powers(sweep.family.spectral[0]))]]])
        else:
            self.claim = self._of_rank_one() or self._of_determinants()

    def _parted(self, poly: Term) -> list[Term]:
        """d and g n, or just one of them."""
        parts = self.graph.collected(poly, [self.graph.letter(FACTOR)])
        return [times(part, power(self.graph.read(FACTOR), k)) for (k,), part in sorted(parts.items())] or [NOTHING]

    def _of_determinants(self) -> Inequality:
        """A closed loop is always broken at an input, with a factor of 1 if none is varied, so that it is d + g n."""
        kind, bound, channel, loop = self.sweep.kind, self.sweep.bound, self.sweep.channel, self.sweep.family.loop_parts
        broken = replace(channel, varied=0) if loop.controller and channel.varied is None else channel
        first, *others = self.graph.polynomials(broken, self.sampled)
        parts = self._parted(first)
        if kind in ("below", "above"):
            width = channel.shape(loop)[1]
            tops = [[[top] for top in others[k : k + width]] for k in range(0, len(others), width)]
            bottom = [[[times(part, bound) for part in parts]]]
            return Inequality(bottom, tops) if kind == "below" else Inequality(tops, bottom)
        if kind in ("disk_margin", "within_disk"):
            main = [[[times(part, 1 / bound) for part in parts]]]
            rim = [[[times(part, fmpq((-1) ** k, 2)) for k, part in enumerate(parts)]]]
            return Inequality(main, rim) if kind == "disk_margin" else Inequality(rim, main)
        return Inequality([[parts]])

    def _of_rank_one(self) -> Inequality | None:
        """T or S below a level, for a plant with one input and several outputs.

        With the plant's column p and the controller's row c as numerators, n = c p and T = p c / (d + n). Its size is
        |p| |c| / |d + n|. All but two singular values of S = I - T are 1. Those two have the product |d / (d + n)|, and
        their squares add up to 1 + (|d|^2 + |p|^2 |c|^2 - |n|^2) / |d + n|^2. So they are below a level G > 1 where
        G^2 |d + n|^2 > |d|^2 + (|p|^2 |c|^2 - |n|^2) G^2 / (G^2 - 1).
        """
        graph, channel, level, loop = self.graph, self.sweep.channel, self.sweep.bound, self.sweep.family.loop_parts
        applies = channel.response == "T" or (channel.response == "S" and level > 1)
        if not (applies and self.sweep.kind == "below" and channel.weight == (ONE, ONE)):
            return None
        if not (loop.controller and loop.plant.inputs == 1 < loop.plant.outputs):
            return None
        (column, below), (row, under) = self.sampled or graph.quotients(loop.plant), graph.quotients(loop.controller)
        late = graph.read(DELAY)
        d, n = times(below, under), times(late, graph.total(map(times, row, column)))
        vector = [product for p in column for c in row if (product := times(late, p, c)) != NOTHING]
        self.weights = [ONE] * len(vector)
        if channel.response == "S":
            stretch = level**2 / (level**2 - 1)
            vector, self.weights = [d, n, *vector], [ONE, -stretch, *[stretch] * len(vector)]
        return Inequality([[[times(d, level), times(n, level)]]], [[[term]] for term in vector])

    def _with_discs(self, discs: Sequence[Symbol]) -> Inequality:
        """By the triangle inequality, what each product of these phasors multiplies becomes a rim. In a weighted vector
        a phasor is only ever a factor, whose size is all that counts."""
        graph, rims = self.graph, []

        def plain(entry: Entry) -> Entry:
            polys = [graph.collected(term, list(map(graph.letter, discs))) for term in entry]
            for exponents in sorted(set[tuple[int, ...]]().union(*polys)):
                if any(exponents):
                    part = graph.total(poly.get(exponents, NOTHING) for poly in polys)
                    rims.append(times(part, *map(power, map(graph.read, discs), exponents)))
            return [poly[(0,) * len(discs)] for poly in polys if (0,) * len(discs) in poly] or [NOTHING]

        large = [list(map(plain, row)) for row in self.claim.large]
        return Inequality(
            large, self.claim.small if self.weights else [list(map(plain, row)) for row in self.claim.small], rims
        )

    def _way(self, discs: Sequence[Symbol], values: Mapping[Symbol, Term]) -> Inequality:
        """On the boundary, and over a common denominator. A response loses its common factor too."""
        way, sizes = self._with_discs(discs), {symbol: self.boundary.phasors[symbol].size for symbol in discs}
        terms = self.boundary.substituted(way.terms, {**values, **sizes})
        common = common_factor(terms)
        if not self.sweep.channel.response:
            common = Term(ONE, tuple(pair for pair in common.powers if pair[1] < 0 or pair[0] == self.boundary.run))
        large, small, rims = way.with_terms(over(term, common) for term in terms)
        return Inequality(self._as_number(large, []), self._as_number(small, self.weights), rims)

    def _as_number(self, side: Sequence[Sequence[Entry]], weights: Sequence[fmpq]) -> Sequence[Sequence[Entry]]:
        """The size of a row or a column is its length."""
        entries = [entry for row in side for entry in row]
        if len(entries) <= 1 or (len(side) > 1 and len(side[0]) > 1):
            return side
        return [[[self.graph.norm(list(map(self.graph.total, entries)), weights or [ONE] * len(entries))]]]

    def ways(self) -> list[Inequality]:
        values = {symbol: phasor.value for symbol, phasor in self.boundary.phasors.items()}
        used = self.graph.parts(self.claim.terms)
        present = [
            symbol for symbol, value in values.items() if used >> self.graph.letter(symbol) & 1 and value != UNITY
        ]
        blocks = [symbol for symbol in present if symbol not in (DELAY, FACTOR)]
        delays = [
            symbol for symbol in present if symbol == DELAY or (symbol == FACTOR and self.sweep.kind == "delay_margin")
        ]
        found = [self._way([], values)]
        if len(found[0].entries) == 1 and len(parts := found[0].terms) == 2:
            found += [Inequality([[[parts[k]]]], rims=[parts[1 - k]]) for k in (0, 1)]
        if blocks:
            found.append(self._way(blocks, values))
        if delays:
            found.append(self._way(blocks + delays, values))
        if DELAY in delays and self.sweep.family.loop_parts.plant.inputs > 1:
            found.append(self._way(blocks + delays[1:], values | {DELAY: self.boundary.free_delay}))
        return found
