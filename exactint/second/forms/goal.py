"""forms.md, "The ways": a sweep as inequalities between terms."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ..arithmetic.matrices import each
from ..arithmetic.reals import ONE, ZERO
from ..outcomes import needed, require
from ..problem.expressions import UNIT, D, G, Node, S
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


def _ratio(way: Way) -> Ratio | None:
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


def _has_one_input_to_several_outputs(sweep: Sweep) -> bool:
    loop, response, weight = sweep.family.the_loop, sweep.channel.response, sweep.channel.weight
    return (
        sweep.kind == "below"
        and (response == "T" or (response == "S" and sweep.bound > 1))
        and (weight is None or weight.n is weight.q is UNIT)
        and loop.controller is not None
        and loop.plant.inputs == 1 < loop.plant.outputs
    )


def _claim_of_rank_one(sweep: Sweep, graph: Graph, terms: LoopTerms) -> Way:
    loop, b, d = sweep.family.the_loop, sweep.bound, graph.read(D)
    ps, m = terms.quotients(loop.plant)
    cs, m_controller = terms.quotients(needed(loop.controller, "the response needs a controller"))
    denominator, n = m * m_controller, d * graph.total([c * p for c, p in zip(cs, ps, strict=True)])
    column = [d * p * c for p in ps for c in cs if p and c]
    weights = [ONE] * len(column)
    if sweep.channel.response == "S":
        kappa = b * b / (b * b - 1)
        column, weights = [denominator, n, *column], [ONE, -kappa, *[kappa] * len(column)]
    return Way([[[denominator * b, n * b]]], [[[term]] for term in column], weights=weights)


def _claim_of_loop(sweep: Sweep, graph: Graph, terms: LoopTerms) -> Way:
    if _has_one_input_to_several_outputs(sweep):
        return _claim_of_rank_one(sweep, graph, terms)
    loop, channel, b, g = sweep.family.the_loop, sweep.channel, sweep.bound, graph.read(G).atom
    first, *numerators = terms.polynomials(replace(channel, varied=channel.varied or 0))
    numerators = list(map(graph.substitution({g: ONE_TERM}), numerators))
    by_power = sorted(graph.collect(first, frozenset([g])).items(), key=lambda pair: pair[0].exponent(g))
    chi = [monomial * coefficient for monomial, coefficient in by_power] or [ZERO_TERM]
    if sweep.kind in ("disk_margin", "within"):
        large, small = [[[term / b for term in chi]]], [[[term / (-2 if k else 2) for k, term in enumerate(chi)]]]
    elif channel.response is not None:
        width = loop.shape(channel.response)[1]
        large = [[[term * b for term in chi]]]
        small = [[[term] for term in numerators[k : k + width]] for k in range(0, len(numerators), width)]
    else:
        return Way([[chi]])
    return Way(small, large) if sweep.kind in ("within", "above") else Way(large, small)


class Goal:
    def __init__(self, sweep: Sweep, listed: Sequence[Node], aliases: int) -> None:
        family = sweep.family
        self._sweep = sweep
        self.graph = graph = Graph(len(family.box))
        self.boundary = Boundary(sweep, graph)
        require(family.sampled or aliases == 0, "only a sampled plant has aliases")
        hold = Hold(graph, self.boundary, family, aliases) if family.sampled else None
        if family.loop is None:
            self._claim = Way([[[graph.in_powers_of_s(family.polynomial)]]])
        else:
            self._claim = _claim_of_loop(sweep, graph, LoopTerms(graph, family.loop, listed, hold))
        self.guards = hold.guards if hold else []
        self.ways = self._ways()
        self.ratio = _ratio(self.ways[0])
        terms = [term for way in self.ways for term in way.terms] + self.guards
        self.axes = frozenset(axis for term in terms for atom, _ in term.powers for axis in atom.axes)

    def _ways(self) -> list[Way]:
        graph, phasors = self.graph, self.boundary.phasors()
        d, g = graph.read(D).atom, graph.read(G).atom
        present = {x for x in atoms_in(self._claim.terms) if x in phasors and phasors[x].value != ONE_TERM}
        blocks = frozenset(present - {d, g})
        delays = present & ({d, g} if self._sweep.kind == "delay_margin" else {d})

        ways = [first := self._with_discs(frozenset(), phasors)]
        if not first.small and is_single(first.large) and len(first.large[0][0]) == 2:
            a, b = first.large[0][0]
            ways += [Way([[[a]]], perturbations=[b]), Way([[[b]]], perturbations=[a])]
        if blocks:
            ways.append(self._with_discs(blocks, phasors))
        if delays:
            ways.append(self._with_discs(blocks | delays, phasors))
        powers = (power for term in self._claim.terms for power in graph.collect(term, frozenset([d])))
        if d in delays and any(power.exponent(d) > 1 for power in powers):
            reach, angle = graph.axis(graph.open_axis + 2), graph.axis(graph.open_axis + 3)
            anywhere = Phasor(phasors[d].size * reach * graph.exp(graph.i * graph.pi * angle))
            ways.append(self._with_discs((blocks | delays) - {d}, phasors | {d: anywhere}))
        return ways

    def _with_discs(self, discs: frozenset[Atom], phasors: dict[Atom, Phasor]) -> Way:
        graph = self.graph
        way = self._with_perturbations(discs)
        if self.boundary.x is not None:
            way = way.changed(graph.substitution(self._sums_about_one(way, self.boundary.x)))
        images = {letter: phasor.size if letter in discs else phasor.value for letter, phasor in phasors.items()}
        way = way.changed(graph.substitution(images | {graph.read(S).atom: self.boundary.point}))
        common = common_factor(way.terms)
        if self._sweep.channel.response is None:
            common = Term.of(1, {atom: e for atom, e in common.powers if e < 0 or atom is graph.run.atom})
        way = way.changed(lambda term: term / common)
        return Way(self._as_norm(way.large, None), self._as_norm(way.small, way.weights), way.perturbations)

    def _with_perturbations(self, discs: frozenset[Atom]) -> Way:
        claim, perturbations = self._claim, list[Term]()

        def kept(entry: Entry) -> Entry:
            parts = [part for term in entry for part in self.graph.collect(term, discs).items()]
            others = self.graph.gathered(part for part in parts if part[0] != ONE_TERM)
            perturbations.extend(monomial * coefficient for monomial, coefficient in others.items())
            return [coefficient for monomial, coefficient in parts if monomial == ONE_TERM] or [ZERO_TERM]

        large = each(kept, claim.large)
        return Way(
            large, each(kept, claim.small) if claim.weights is None else claim.small, perturbations, claim.weights
        )

    def _sums_about_one(self, way: Way, x: Term) -> dict[Atom, Term]:
        """Each plain polynomial in z, in powers of z − 1."""
        graph = self.graph
        z, v = graph.read(S).atom, graph.letter("(v)")
        shifted = graph.substitution({z: graph.total([ONE_TERM, v])})
        step, images = x * graph.function("exp_ratio", x), {}
        for atom in atoms_in(way.terms):
            plain = atom.kind == "sum" and [inner for inner in atom.inner if z in inner.letters] == [z]
            if plain and all(term.exponent(z) <= HIGHEST_SHIFTED_POWER for term in atom.terms):
                collected = graph.collect(shifted(Term.of(1, {atom: 1})), frozenset([v.atom]))
                images[atom] = graph.total([c * step ** power.exponent(v.atom) for power, c in collected.items()])
        return images

    def _as_norm(self, side: Side, weights: list[Fraction] | None) -> Side:
        entries = [entry for row in side for entry in row]
        if len(entries) <= 1 or (len(side) > 1 and len(side[0]) > 1):
            return side
        return [[[self.graph.norm([self.graph.total(entry) for entry in entries], weights or [ONE] * len(entries))]]]
