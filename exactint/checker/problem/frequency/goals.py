"""A sweep as a goal: inequalities between terms of the loop's graph, any one of which proves it on a cell.

The first way is the claim itself. Where that is d + g n != 0, so are |d| > |g n| and |g n| > |d|, which
are all that there is to a crossover. In the others some phasors are taken as whole discs, or the first delay's factor
as any number in its disc. Only those can hold a delay at infinity, where exp(-hs) has no enclosure, and the theorem of
the anchor needs just that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flint import fmpq

from ...algebra.expressions import Symbol
from ...algebra.numbers import ONE
from ...enclosures.graphs import NOTHING, UNITY, Term, common_factor, over, power, times
from ...enclosures.inequalities import Entry, Goal, Inequality, as_ratio
from ...limits import Clock, need
from ..systems.equations import Channel
from ..systems.system import DELAY, FACTOR, response_at
from ..systems.transfer_functions import in_powers
from .aliases import Aliases
from .contours import Boundary
from .loop_graphs import LoopGraph, Quotients, driven_columns
from .zero_exclusion import Kind, Sweep


def goal_of(sweep: Sweep, order: Sequence[int], aliases: int, clock: Clock) -> Goal:
    """`order` is that of `LoopGraph`, and `aliases` the count on each side for a plant behind a hold, or else 0."""
    graph = LoopGraph(sweep.family, order, clock)
    boundary, held = Boundary(sweep, graph), not sweep.alone and sweep.family.loop_parts.hold is not None
    need(bool(aliases) == held and (boundary.circle or not held), "aliases are those of a sampled plant, on a circle")
    columns = driven_columns(sweep.family.loop_parts, sweep.channel) if held else []
    sampled, guards = Aliases(graph, boundary.x, boundary.log_radius, aliases).sampled(columns) if held else (None, [])
    ways = _Claim(sweep, graph, boundary, sampled).ways()
    return Goal(graph, boundary.box, boundary.frequency, boundary.even, ways, as_ratio(ways[0]), guards, sweep.scalable)


class _Claim:
    """An inequality in s and the phasors. `weights` are those of the squares of a vector that stands for `small`."""

    def __init__(self, sweep: Sweep, graph: LoopGraph, boundary: Boundary, sampled: Quotients | None) -> None:
        self.sweep, self.graph, self.boundary, self.sampled = sweep, graph, boundary, sampled
        self.weights: list[fmpq] = []
        if sweep.alone:
            self.claims = [Inequality([[[graph.read(in_powers(sweep.family.spectral[0]))]]])]
        elif sweep.kind == Kind.CROSSOVER:
            d, n = self._loop_at(sweep.channel.varied)
            self.claims = [Inequality([[[d]]], [[[n]]]), Inequality([[[n]]], [[[d]]])]
        else:
            self.claims = [self._of_rank_one() or self._of_determinants()]

    def _split(self, poly: Term) -> list[Term]:
        """d and n of d + g n."""
        parts = self.graph.collected(poly, [self.graph.letter(FACTOR)])
        return [parts.get((k,), NOTHING) for k in (0, 1)]

    def _loop_at(self, signal: str | None) -> list[Term]:
        return self._split(self.graph.polynomials(Channel(signal), self.sampled)[0])

    def _response(self) -> tuple[list[Term], list[Term]]:
        """The terms of the denominator, and the numerators. A closed loop is broken, so that its terms are d and n."""
        channel, system = self.sweep.channel, self.sweep.family.loop_parts
        assert channel.response
        signal = channel.response.inputs[0]
        if of := next((of for of in "ST" if channel.response == response_at(of, signal)), None):
            (d, n), (top, bottom) = self._loop_at(signal), map(self.graph.read, channel.weight)
            return [times(d, bottom), times(n, bottom)], [times(d if of == "S" else n, top)]
        if self.sweep.relative:
            first, top = self.graph.polynomials(channel, self.sampled)
            below, above = self.graph.determinants(system.at_rest(self.sweep.family.discrete), channel)
            common = common_factor([first, top])
            return [times(over(first, common), above)], [times(over(top, common), below)]
        broken = replace(channel, varied=system.at[0]) if system.pair and system.at else channel
        first, *others = self.graph.polynomials(broken, self.sampled)
        others = self.graph.substituted(others, {self.graph.letter(FACTOR): UNITY})
        return [part for part in self._split(first) if part != NOTHING] or [NOTHING], others

    def _of_determinants(self) -> Inequality:
        """A closed loop is broken at a signal even if none is varied, so that it is d + g n with g = 1."""
        kind, bound, channel, loop = self.sweep.kind, self.sweep.bound, self.sweep.channel, self.sweep.family.loop_parts
        if channel.response:
            (parts, others), width = self._response(), channel.shape[1]
            tops = [[[top] for top in others[k : k + width]] for k in range(0, len(others), width)]
            bottom = [[[times(part, bound) for part in parts]]]
            return Inequality(bottom, tops) if kind == Kind.BELOW else Inequality(tops, bottom)
        d, n = self._loop_at(channel.varied or next(iter(loop.at), None))
        parts = [d] if n == NOTHING else [d, times(n, self.graph.read(FACTOR))]
        if kind in (Kind.DISK_MARGIN, Kind.WITHIN_DISK):
            dominant = [[[times(part, 1 / bound) for part in parts]]]
            perturbation = [[[times(part, fmpq((-1) ** k, 2)) for k, part in enumerate(parts)]]]
            return (
                Inequality(dominant, perturbation) if kind == Kind.DISK_MARGIN else Inequality(perturbation, dominant)
            )
        return Inequality([[parts]])

    def _of_rank_one(self) -> Inequality | None:
        """T or S below a level, for a plant with one input and several outputs.

        With the plant's column p and the controller's row c as numerators, n = c p and T = p c / (d + n). Its size is
        |p| |c| / |d + n|. All but two singular values of S = I - T are 1. Those two have the product |d / (d + n)|, and
        their squares add up to 1 + (|d|^2 + |p|^2 |c|^2 - |n|^2) / |d + n|^2. So they are below a level G > 1 where
        G^2 |d + n|^2 > |d|^2 + (|p|^2 |c|^2 - |n|^2) G^2 / (G^2 - 1).
        """
        graph, channel, level, loop = self.graph, self.sweep.channel, self.sweep.bound, self.sweep.family.loop_parts
        applies = (channel.name == "T" or (channel.name == "S" and level > 1)) and not self.sweep.relative
        if not (applies and self.sweep.kind == Kind.BELOW and channel.weight == (ONE, ONE)):
            return None
        plant, controller = loop.pair or (loop.parts[0], None)
        if not (controller and plant.inputs == 1 < plant.outputs):
            return None
        (column, below), (row, under) = self.sampled or graph.quotients(plant), graph.quotients(controller)
        late = graph.read(DELAY)
        d, n = times(below, under), times(late, graph.total(map(times, row, column)))
        vector = [product for p in column for c in row if (product := times(late, p, c)) != NOTHING]
        self.weights = [ONE] * len(vector)
        if channel.name == "S":
            stretch = level**2 / (level**2 - 1)
            vector, self.weights = [d, n, *vector], [ONE, -stretch, *[stretch] * len(vector)]
        return Inequality([[[times(d, level), times(n, level)]]], [[[term]] for term in vector])

    def _with_discs(self, claim: Inequality, discs: Sequence[Symbol]) -> Inequality:
        """By the triangle inequality, what each product of these phasors multiplies becomes a perturbation.

        In a weighted vector
        a phasor is only ever a factor, whose size is all that counts."""
        graph, perturbations = self.graph, []

        def plain(entry: Entry) -> Entry:
            polys = [graph.collected(term, list(map(graph.letter, discs))) for term in entry]
            for exponents in sorted(set[tuple[int, ...]]().union(*polys)):
                if any(exponents):
                    part = graph.total(poly.get(exponents, NOTHING) for poly in polys)
                    perturbations.append(times(part, *map(power, map(graph.read, discs), exponents)))
            return [poly[(0,) * len(discs)] for poly in polys if (0,) * len(discs) in poly] or [NOTHING]

        large = [list(map(plain, row)) for row in claim.large]
        return Inequality(
            large, claim.small if self.weights else [list(map(plain, row)) for row in claim.small], perturbations
        )

    def _way(self, claim: Inequality, discs: Sequence[Symbol], values: Mapping[Symbol, Term]) -> Inequality:
        """On the boundary, and over a common denominator. A response loses its common factor too, but a relative one
        has lost its own already: what is left may be a factor of its value at rest, which must not be 0."""
        way, sizes = self._with_discs(claim, discs), {symbol: self.boundary.phasors[symbol].size for symbol in discs}
        terms = self.boundary.substituted(way.terms, {**values, **sizes})
        common = common_factor(terms)
        if not self.sweep.channel.response or self.sweep.relative:
            common = Term(ONE, tuple(pair for pair in common.powers if pair[1] < 0 or pair[0] == self.boundary.run))
        large, small, perturbations = way.with_terms(over(term, common) for term in terms)
        return Inequality(self._as_number(large, []), self._as_number(small, self.weights), perturbations)

    def _as_number(self, side: Sequence[Sequence[Entry]], weights: Sequence[fmpq]) -> Sequence[Sequence[Entry]]:
        """The size of a row or a column is its length."""
        entries = [entry for row in side for entry in row]
        if len(entries) <= 1 or (len(side) > 1 and len(side[0]) > 1):
            return side
        return [[[self.graph.norm(list(map(self.graph.total, entries)), weights or [ONE] * len(entries))]]]

    def ways(self) -> list[Inequality]:
        values = {symbol: phasor.value for symbol, phasor in self.boundary.phasors.items()}
        used = self.graph.parts(term for claim in self.claims for term in claim.terms)
        present = [
            symbol for symbol, value in values.items() if used >> self.graph.letter(symbol) & 1 and value != UNITY
        ]
        blocks = [symbol for symbol in present if symbol.name in self.sweep.family.dynamics]
        delays = [x for x in present if x not in blocks and (x != FACTOR or self.sweep.kind == Kind.DELAY_MARGIN)]
        found = [self._way(claim, [], values) for claim in self.claims]
        if len(found[0].entries) == 1 and len(parts := found[0].terms) == 2:
            found += [Inequality([[[parts[k]]]], perturbations=[parts[1 - k]]) for k in (0, 1)]
        for claim in self.claims:
            found += [self._way(claim, blocks, values)] if blocks else []
            found += [self._way(claim, blocks + delays, values)] if delays else []
            if DELAY in delays and self._has_square(claim):
                found.append(self._way(claim, blocks + delays[1:], values | {DELAY: self.boundary.free_delay}))
        return found

    def _has_square(self, claim: Inequality) -> bool:
        """Whether the first delay's factor stands to a higher power than 1."""
        letters = [self.graph.letter(DELAY)]
        return any(power > 1 for term in claim.terms for (power,) in self.graph.collected(term, letters))
