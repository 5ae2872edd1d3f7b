"""A response in discrete time, as terms of its graph along the circles z = exp(s), where s has some real part.

It offers what a response of responses.py does, with a scale of 1, and with no lateness and no feedthrough taken
out. The open axis of a goal is the imaginary part of s over π, from 0 to 1.
"""

from collections.abc import Sequence
from copy import copy

from flint import fmpq

from ...enclosures.graphs import NOTHING, RISE, UNITY, Graph, J, Term, over, power, times
from ...enclosures.inequalities import Goal, Reach, as_ratio
from ...enclosures.quotients import parted
from ...limits import Clock, need
from ..family import Family
from ..frequency.aliases import Aliases
from ..frequency.contours import shifted_sums
from ..frequency.loop_graphs import LoopGraph, driven_columns
from ..members.member import UNHURRIED
from ..systems.equations import Channel
from ..systems.transfer_functions import X
from .responses import cleared, opened, ways_above


class SampledResponse:
    """`aliases` is their count on each side for a plant behind a hold, or else 0."""

    discrete, scale, lateness, feedthrough = True, UNITY, NOTHING, NOTHING

    def __init__(
        self, family: Family, channel: Channel, relative: bool, order: Sequence[int], aliases: int, clock: Clock
    ) -> None:
        system = family.loop_parts
        need(bool(aliases) == (system.hold is not None), "aliases are those of a sampled plant")
        need(all(part.proper for part in system.parts), "a part that is not proper would need samples to come")
        self.family, self.box, self.channel, self.relative = family, family.box, channel, relative
        self.order, self.aliases = order, aliases
        self._begin(clock)
        self.along(fmpq(0))  # it is done once against the clock, and takes no longer on another circle
        self._begin(Clock(UNHURRIED))

    def _begin(self, clock: Clock) -> None:
        graph = self._graph = LoopGraph(self.family, self.order, clock)
        self.graph: Graph = graph
        bottom, top = graph.determinants(self.family.loop_parts.at_rest(True), self.channel)
        self.divisors = [top, bottom] if self.relative else []
        self._unit, self.final = (over(top, bottom), UNITY) if self.relative else (UNITY, over(top, bottom))

    def fresh(self) -> "SampledResponse":
        """A copy with no atom that was made later. Each goal starts from one, as the order of its atoms counts."""
        found = copy(self)
        found._begin(Clock(UNHURRIED))
        return found

    def _s(self, shift: fmpq) -> Term:
        graph = self.graph
        return graph.total([Term(shift), times(J, graph.applied("pi", NOTHING), graph.term(RISE))])

    def at(self, s: Term, shift: fmpq) -> tuple[Term, Sequence[Term]]:
        """The response at a term with some real part, and the terms that must have enclosures for it to be so."""
        graph, system = self._graph, self.family.loop_parts
        sampled, guards = None, list[Term]()
        if system.hold:
            sampled, guards = Aliases(graph, s, Term(shift), self.aliases).sampled(driven_columns(system, self.channel))
        terms = graph.polynomials(self.channel, sampled)
        terms = graph.substituted(terms, shifted_sums(graph, terms, s))
        given = {graph.letter(X): graph.applied("exp", s)} | dict.fromkeys(map(graph.letter, system.delays), UNITY)
        bottom, top = graph.substituted(terms, given)  # a sampled plant holds its own delay
        return over(top, times(bottom, self._unit)), guards

    def along(self, shift: fmpq) -> tuple[Term, Sequence[Term]]:
        return self.at(self._s(shift), shift)

    def mask(self, shift: fmpq, by_parts: bool, slope: int, level: fmpq, band: Reach) -> Goal:
        """That s^slope times the response is below a level in size, on a band of a circle."""
        need(not by_parts, "a series in discrete time is not summed by parts")
        own = self.fresh()
        (response, guards), graph = own.along(shift), own.graph
        top, bottom = parted(response)
        large = opened(graph, times(bottom, level), graph.number(RISE))
        *parts, small = cleared([*large, times(top, power(own._s(shift), slope))])
        ways = ways_above(parts, small)
        return Goal(graph, [*self.box, band], len(self.box), frozenset(), ways, as_ratio(ways[0]), guards)
