"""forms.md, "The ways": a sweep as inequalities between terms."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ..arithmetic.matrices import each
from ..arithmetic.reals import ONE, ZERO
from ..outcomes import require
from ..problem.expressions import UNIT, D, G, Node, S
from ..problem.systems.equations import Channel, Response
from ..rules.sweeps import Sweep
from .boundary import Boundary, Phasor
from .hold import Hold
from .polynomials import LoopTerms
from .terms import ONE_TERM, ZERO_TERM, Atom, Graph, Term, atoms_in, common_factor

HIGHEST_SHIFTED_POWER = 16

Entry = list[Term]
Side = list[list[Entry]]


@dataclass(frozen=True)
class Way:
    """‖large‖ > ‖small‖ + the sizes of the perturbations. Only a claim has weights, one for each entry of `small`."""

    large: Side
    small: Side = field(default_factory=list)
    perturbations: list[Term] = field(default_factory=list)
    weights: list[Fraction] | None = None

    @property
    def terms(self) -> list[Term]:
        return [term for row in (*self.large, *self.small) for entry in row for term in entry] + self.perturbations

    def changed(self, change: Callable[[Term], Term]) -> Way:
        large, small = (each(lambda entry: list(map(change, entry)), side) for side in (self.large, self.small))
        return Way(large, small, list(map(change, self.perturbations)), self.weights)


def is_single(side: Side) -> bool:
    return len(side) == 1 and len(side[0]) == 1


@dataclass(frozen=True)
class Ratio:
    quotient: Term
    radius: Fraction
    factor: Term


def ratio_of(way: Way) -> Ratio | None:
    if (
        way.perturbations
        or not is_single(way.large)
        or len(way.large[0][0]) != 2
        or (way.small and not is_single(way.small))
    ):
        return None
    a, b = way.large[0][0]
    small = [term for term in way.small[0][0] if term] if way.small else []
    if not a or not b or a.powers == b.powers or any(term.powers not in (a.powers, b.powers) for term in small):
        return None
    p, q = (sum((t.coefficient for t in small if t.powers == x.powers), ZERO) / x.coefficient for x in (a, b))
    if abs(p) >= 1 or abs(q) >= 1:
        return None
    return Ratio(b / a * ((q * q - 1) / (1 - p * q)), abs(p - q) / (1 - p * q), common_factor([a, b]))


def sums_about_one(graph: Graph, terms: Sequence[Term], x: Term) -> dict[Atom, Term]:
    """Each plain polynomial in z, in powers of z − 1 = exp(x) − 1."""
    z, v = graph.read(S).atom, graph.letter("(v)")
    shifted = graph.substitution({z: graph.total([ONE_TERM, v])})
    step, images = x * graph.function("exp_ratio", x), {}
    for atom in atoms_in(terms):
        plain = atom.kind == "sum" and [inner for inner in atom.inner if z in inner.letters] == [z]
        if plain and all(term.exponent(z) <= HIGHEST_SHIFTED_POWER for term in atom.terms):
            collected = graph.collect(shifted(Term.of(1, {atom: 1})), frozenset([v.atom]))
            images[atom] = graph.total([c * step ** power.exponent(v.atom) for power, c in collected.items()])
    return images


class _Claims:
    """The ways of a system's sweep, while they still hold letters."""

    def __init__(self, sweep: Sweep, graph: Graph, terms: LoopTerms) -> None:
        self._sweep, self._graph, self._terms, self._loop = sweep, graph, terms, sweep.family.the_loop
        self._g = graph.read(G)

    def all(self) -> list[Way]:
        sweep, b, response = self._sweep, self._sweep.bound, self._sweep.channel.response
        if response is not None:
            if rank_one := self._of_rank_one(response):
                return [rank_one]
            chi, numerators = self._response(response)
            width, large = len(response.inputs), [[[term * b for term in chi]]]
            small = [[[term] for term in numerators[k : k + width]] for k in range(0, len(numerators), width)]
            return [Way(small, large) if sweep.kind == "above" else Way(large, small)]
        chi0, chi1 = self._chi(sweep.channel.varied or next(iter(self._loop.breaks), None))
        if sweep.kind == "crossover":
            return [Way([[[chi0]]], [[[chi1]]]), Way([[[chi1]]], [[[chi0]]])]
        chi = [chi0, self._g * chi1] if chi1 else [chi0]
        if sweep.kind not in ("disk_margin", "within"):
            return [Way([[chi]])]
        large, small = [[[term / b for term in chi]]], [[[term / (-2 if k else 2) for k, term in enumerate(chi)]]]
        return [Way(small, large) if sweep.kind == "within" else Way(large, small)]

    def _in_g(self, term: Term) -> list[Term]:
        collected = self._graph.collect(term, frozenset([self._g.atom]))
        require(collected.keys() <= {ONE_TERM, self._g}, "the varied factor has a higher power")
        return [collected.get(monomial, ZERO_TERM) for monomial in (ONE_TERM, self._g)]

    def _chi(self, varied: str | None) -> list[Term]:
        return self._in_g(*self._terms.polynomials(Channel(varied=varied)))

    def _response(self, response: Response) -> tuple[Entry, list[Term]]:
        """The entry χ, and the numerators."""
        channel, loop, terms = self._sweep.channel, self._loop, self._terms
        if response.at_break in ("S", "T"):
            q, n = terms.in_lowest_terms(channel.weight) if channel.weight else (ONE_TERM, ONE_TERM)
            chi = self._chi(*response.inputs)
            return [term * q for term in chi], [chi[response.at_break == "T"] * n]
        if self._sweep.relative:
            (bottom, top), (resting_bottom, resting_top) = terms.polynomials(channel), terms.at_rest(response)
            common = common_factor([bottom, top])
            return [bottom / common * resting_top], [top / common * resting_bottom]
        varied = loop.breaks[0] if loop.two_parts and loop.breaks else None
        first, *numerators = terms.polynomials(replace(channel, varied=varied))
        chi = [term for term in self._in_g(first) if term] or [ZERO_TERM]
        return chi, list(map(self._graph.substitution({self._g.atom: ONE_TERM}), numerators))

    def _of_rank_one(self, response: Response) -> Way | None:
        """S or T of a plant with one input and several outputs."""
        sweep, loop, graph, b = self._sweep, self._loop, self._graph, self._sweep.bound
        parts, weight, is_s = loop.two_parts, sweep.channel.weight, response == loop.responses.get("S") and b > 1
        if not (parts and parts.controller and parts.plant.inputs == 1 < parts.plant.outputs and sweep.kind == "below"):
            return None
        if not (is_s or response == loop.responses["T"]) or not (weight is None or weight.n is weight.q is UNIT):
            return None
        (ps, m), (cs, m_controller) = self._terms.quotients(parts.plant), self._terms.quotients(parts.controller)
        d = graph.read(D) if loop.has_delay else ONE_TERM
        denominator, n = m * m_controller, d * graph.total([c * p for c, p in zip(cs, ps, strict=True)])
        column = [d * p * c for p in ps for c in cs if p and c]
        weights = [ONE] * len(column)
        if is_s:
            kappa = b * b / (b * b - 1)
            column, weights = [denominator, n, *column], [ONE, -kappa, *[kappa] * len(column)]
        return Way([[[denominator * b, n * b]]], [[[term]] for term in column], weights=weights)


class Goal:
    def __init__(self, sweep: Sweep, listed: Sequence[Node], aliases: int) -> None:
        family = sweep.family
        self._sweep = sweep
        self.graph = graph = Graph(len(family.box))
        self.boundary = Boundary(sweep, graph)
        require(family.sampled or aliases == 0, "only a sampled plant has aliases")
        hold = Hold(graph, self.boundary, family, aliases) if family.sampled else None
        if family.loop is None:
            claims = [Way([[[graph.in_powers_of_s(family.polynomial)]]])]
        else:
            claims = _Claims(sweep, graph, LoopTerms(graph, family.loop, listed, hold)).all()
        self.guards = hold.guards if hold else []
        self.ways = self._ways(claims)
        self.ratio = ratio_of(self.ways[0])
        terms = [term for way in self.ways for term in way.terms] + self.guards
        self.axes = frozenset(axis for term in terms for atom, _ in term.powers for axis in atom.axes)

    def _ways(self, claims: list[Way]) -> list[Way]:
        phasors = self.boundary.phasors()
        ways = [self._with_discs(claim, frozenset(), phasors) for claim in claims]
        if not ways[0].small and is_single(ways[0].large) and len(ways[0].large[0][0]) == 2:
            a, b = ways[0].large[0][0]
            ways += [Way([[[a]]], perturbations=[b]), Way([[[b]]], perturbations=[a])]
        return ways + [way for claim in claims for way in self._ways_with_discs(claim, phasors)]

    def _ways_with_discs(self, claim: Way, phasors: dict[Atom, Phasor]) -> Iterator[Way]:
        graph, family = self.graph, self._sweep.family
        d, g = graph.read(D).atom, graph.read(G).atom
        present = frozenset(x for x in atoms_in(claim.terms) if x in phasors and phasors[x].value != ONE_TERM)
        blocks = present & {graph.letter(name).atom for name in family.block_gains}
        delays = present - blocks - (set() if self._sweep.kind == "delay_margin" else {g})
        if blocks:
            yield self._with_discs(claim, blocks, phasors)
        if delays:
            yield self._with_discs(claim, blocks | delays, phasors)
        powers = (power for term in claim.terms for power in graph.collect(term, frozenset([d])))
        if d in delays and any(power.exponent(d) > 1 for power in powers):
            reach, angle = graph.axis(graph.open_axis + 2), graph.axis(graph.open_axis + 3)
            anywhere = Phasor(phasors[d].size * reach * graph.exp(graph.i * graph.pi * angle))
            yield self._with_discs(claim, (blocks | delays) - {d}, phasors | {d: anywhere})

    def _with_discs(self, claim: Way, discs: frozenset[Atom], phasors: dict[Atom, Phasor]) -> Way:
        graph = self.graph
        way = self._with_perturbations(claim, discs)
        if self.boundary.x is not None:
            way = way.changed(graph.substitution(sums_about_one(graph, way.terms, self.boundary.x)))
        images = {letter: phasor.size if letter in discs else phasor.value for letter, phasor in phasors.items()}
        way = way.changed(graph.substitution(images | {graph.read(S).atom: self.boundary.point}))
        common = common_factor(way.terms)
        if self._sweep.channel.response is None or self._sweep.relative:
            common = Term.of(1, {atom: e for atom, e in common.powers if e < 0 or atom is graph.run.atom})
        way = way.changed(lambda term: term / common)
        return Way(self._as_norm(way.large, None), self._as_norm(way.small, way.weights), way.perturbations)

    def _with_perturbations(self, claim: Way, discs: frozenset[Atom]) -> Way:
        perturbations = list[Term]()

        def kept(entry: Entry) -> Entry:
            parts = [part for term in entry for part in self.graph.collect(term, discs).items()]
            others = self.graph.gathered(part for part in parts if part[0] != ONE_TERM)
            perturbations.extend(monomial * coefficient for monomial, coefficient in others.items())
            return [coefficient for monomial, coefficient in parts if monomial == ONE_TERM] or [ZERO_TERM]

        large = each(kept, claim.large)
        return Way(
            large, each(kept, claim.small) if claim.weights is None else claim.small, perturbations, claim.weights
        )

    def _as_norm(self, side: Side, weights: list[Fraction] | None) -> Side:
        entries = [entry for row in side for entry in row]
        if len(entries) <= 1 or (len(side) > 1 and len(side[0]) > 1):
            return side
        return [[[self.graph.norm([self.graph.total(entry) for entry in entries], weights or [ONE] * len(entries))]]]
