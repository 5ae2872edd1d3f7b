"""fourier.md, "The response": its terms, and what they are on a line."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...forms.boundary import read_delay
from ...forms.enclosures import is_logarithmic
from ...forms.goal import sums_about_one
from ...forms.hold import Hold
from ...forms.polynomials import LoopTerms
from ...forms.terms import ONE_TERM, ZERO_TERM, Atom, Graph, Term, common_factor, product
from ...outcomes import require
from ...problem.expressions import S, variable
from ...problem.family import Family
from ...problem.systems.equations import Channel
from ...shapes import Json, index, integer, items
from ..demands import StepDemand
from .parts import Parted

LARGEST_SCALE_EXPONENT = 64


@dataclass(frozen=True)
class Line:
    """H on one line. The first four are in the letters, which the two substitutions replace."""

    rest: Parted
    change: Callable[[], Term]  # W
    s: Term  # the scaled one
    variable: Atom  # that which holds the frequency
    with_values: Callable[[Term], Term]
    with_sizes: Callable[[Term], Term]  # with its size for each phasor
    phasors: frozenset[Atom] = frozenset()
    guards: Sequence[Term] = ()

    @property
    def response(self) -> Parted:
        return Parted.of(self.with_values(self.rest.top) / self.with_values(self.rest.bottom))


@dataclass(frozen=True)
class _Circle:
    x: Term
    log_radius: Term
    delay: Callable[[], Term]


class ResponseTerms(ABC):
    scale, lateness, feedthrough = ONE_TERM, ZERO_TERM, Parted.of(ZERO_TERM)

    def __init__(self, family: Family, demand: StepDemand, order: Json) -> None:
        count = len(family.box)
        self.box, self.discrete, self.graph = family.box, family.discrete, Graph(count)
        self._system, self._demand, self._s = family.the_loop, demand, self.graph.read(S)
        self._listed = [S if index(k, count + 1) == count else variable(k) for k in items(order)]
        self.final = Parted.of(ONE_TERM)
        self.divisors: list[Term] = []

    def _loop_terms(self, hold: Hold | None = None) -> LoopTerms:
        return LoopTerms(self.graph, self._system, self._listed, hold)

    def _unit(self, bottom: Term, top: Term) -> Term:
        """What the response is divided by, given D₀ and N₀. This sets the final value and the divisors."""
        require(bottom, "the response has a pole at rest")
        if not self._demand.relative:
            self.final = Parted.of(top / bottom)
            return ONE_TERM
        require(top, "the final value is 0")
        self.divisors = [top, bottom]
        return top / bottom

    @abstractmethod
    def on_line(self, shift: Fraction) -> Line: ...


class Continuous(ResponseTerms):
    def __init__(self, family: Family, demand: StepDemand, order: Json, scale: Json) -> None:
        super().__init__(family, demand, order)
        graph, s = self.graph, self._s.atom
        self.scale = self._read_scale(scale)
        self._delays = {graph.read(d).atom: read_delay(graph, h, self.box) for d, h in self._system.delays.items()}
        self._letters = frozenset([s, *self._delays])
        self._thetas = {s: self._s} | {d: -h * self._s * Term.of(1, {d: 1}) for d, h in self._delays.items()}

        bottom, top = self._loop_terms().polynomials(Channel(demand.response))
        late = Term.of(1, {atom: e for atom, e in top.powers if atom in self._delays})
        self.lateness, top = self._delay_of(late), top / late
        shared = Term.of(1, {atom: e for atom, e in common_factor([bottom, top]).powers if atom.letters})
        bottom, top = bottom / shared, top / shared
        at_rest = graph.substitution({s: ZERO_TERM} | dict.fromkeys(self._delays, ONE_TERM))
        whole = Parted.of(top / self._unit(at_rest(bottom), at_rest(top)) / bottom)

        self._of_bottom, of_top = (graph.collect(term, self._letters) for term in (whole.bottom, whole.top))
        self._degree = max((monomial.exponent(s) for monomial in self._of_bottom), default=0)
        leading = self._s**self._degree
        require(leading in self._of_bottom, "the response has no leading term without a delay")
        require(all(monomial.exponent(s) <= self._degree for monomial in of_top), "the response is not proper")
        jump = of_top.get(leading, ZERO_TERM) / self._of_bottom[leading]
        self.feedthrough, self._rest = Parted.of(jump), whole
        if jump:
            less = graph.gathered([*of_top.items(), *((m, -jump * c) for m, c in self._of_bottom.items())])
            self._rest = Parted(graph.total(m * c for m, c in less.items() if m != leading), whole.bottom)

    def _read_scale(self, listed: Json) -> Term:
        powers = []
        for stated, exponent in (items(pair, 2) for pair in items(listed)):
            axis = index(stated, len(self.box))
            require(is_logarithmic(self.box[axis]), "a variable of the scale may be 0")
            require(abs(integer(exponent)) <= LARGEST_SCALE_EXPONENT, "an exponent of the scale is beyond 64")
            powers.append(self.graph.axis(axis) ** exponent)
        scale = product(powers)
        for _ in range(3 if powers else 0):
            scale = self.graph.function("sqrt", scale)
        return scale

    def _delay_of(self, monomial: Term) -> Term:
        exponents = {d: monomial.exponent(d) for d in self._delays}
        require(all(e >= 0 for e in exponents.values()), "the response divides by a delay")
        return self.graph.total(self._delays[d] * e for d, e in exponents.items())

    def denominator_by_delay(self) -> list[tuple[Term, list[Term]]]:
        """Each delay in D with its coefficients, from s⁰ up. The first has none."""
        phasors = [ONE_TERM, *(monomial / self._s ** monomial.exponent(self._s.atom) for monomial in self._of_bottom)]
        return [
            (self._delay_of(d), [self._of_bottom.get(d * self._s**k, ZERO_TERM) for k in range(self._degree + 1)])
            for d in dict.fromkeys(phasors)
        ]

    def _theta(self, term: Term) -> Term:
        """s·d/ds. Only letters and sums hold a letter, as N and D were collected."""
        parts = []
        for atom, exponent in term.powers:
            if atom.letters:
                if atom not in self._thetas:
                    self._thetas[atom] = self.graph.total([self._theta(inner) for inner in atom.terms])
                parts.append(term * self._thetas[atom] * Term.of(exponent, {atom: -1}))
        return self.graph.total(parts)

    def _change(self) -> Term:
        top, bottom, total = self._rest.top, self._rest.bottom, self.graph.total
        return total([total([self._theta(top), -top]) * bottom, -top * self._theta(bottom)])

    def on_line(self, shift: Fraction) -> Line:
        graph, scale, s = self.graph, self.scale, self._s.atom
        y = graph.i * graph.pi * graph.rise / graph.run
        point = {s: scale * graph.total([Term.of(shift), y])}
        sizes = {d: graph.exp(-h * scale * shift) for d, h in self._delays.items()}
        values = {d: sizes[d] * graph.exp(-h * scale * y) for d, h in self._delays.items()}
        substitutions = graph.substitution(point | values), graph.substitution(point | sizes)
        return Line(self._rest, self._change, self._s / scale, s, *substitutions, frozenset(self._delays))


class Discrete(ResponseTerms):
    def __init__(self, family: Family, demand: StepDemand, order: Json, aliases: int) -> None:
        super().__init__(family, demand, order)
        require(self._system.is_proper, "a part is not proper")
        self._family, self._aliases = family, aliases
        self._divisor = self._unit(*self._loop_terms().at_rest(demand.response))

    def on_line(self, shift: Fraction) -> Line:
        graph, system = self.graph, self._system
        x = graph.total([Term.of(shift), graph.i * graph.pi * graph.rise])
        circle = _Circle(x, Term.of(shift), lambda: read_delay(graph, system.delay, self.box))
        hold = Hold(graph, circle, self._family, self._aliases) if system.sampled else None
        terms = self._loop_terms(hold).polynomials(Channel(self._demand.response))
        about_one = graph.substitution(sums_about_one(graph, terms, x))
        letters = graph.substitution(
            {self._s.atom: graph.exp(x)} | {graph.read(d).atom: ONE_TERM for d in system.delays}
        )
        bottom, top = (letters(about_one(term)) for term in terms)
        same = graph.substitution({})
        rest = Parted.of(top / self._divisor / bottom)
        return Line(rest, lambda: ZERO_TERM, x, graph.rise.atom, same, same, guards=hold.guards if hold else ())


def read_response(family: Family, demand: StepDemand, order: Json, scale: Json, aliases: int) -> ResponseTerms:
    require(family.sampled or aliases == 0, "only a sampled plant has aliases")
    if not family.discrete:
        return Continuous(family, demand, order, scale)
    require(not items(scale), "there is a scale in discrete time")
    return Discrete(family, demand, order, aliases)
