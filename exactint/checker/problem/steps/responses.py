"""A loop's response from one input to one output, as terms of its graph along lines of the plane of s.

A delay that the whole numerator shares is taken out as the *lateness*. Time is then counted in a unit of each member's
own: s is replaced by λ s, where the *scale* λ is a product of powers of the variables. That leaves the shape of a step
response alone, and a good scale makes the members far more alike. A member's response at the time t is the scaled one
at λ (t - lateness), and is 0 before its lateness.

Far out, the scaled response G tends to its *feedthrough* F, which is the jump at the step. The *rest* is H = G - F.

The open axis of a goal is the imaginary part of s, over π.
"""

from collections.abc import Mapping, Sequence
from copy import copy

from flint import acb, acb_poly, arb, fmpq

from ...algebra.numbers import ONE, ZERO, Box, index
from ...enclosures.argument_principle import has_right_root
from ...enclosures.graphs import (
    NOTHING,
    RISE,
    RUN,
    UNITY,
    Graph,
    J,
    Leaf,
    Polynomial,
    Term,
    Total,
    common_factor,
    denominator,
    over,
    power,
    times,
)
from ...enclosures.inequalities import Cell, Enclosures, Goal, Inequality, Reach, as_ratio, is_logarithmic
from ...enclosures.log_forms import flat, values
from ...enclosures.quotients import parted
from ...limits import Clock, need
from ..family import Family
from ..frequency.loop_graphs import LoopGraph
from ..systems.equations import Channel
from ..systems.transfer_functions import X

ROOTS = 3  # square roots that make the scale, whose exponents are therefore counted in eighths
STEEPEST = 64  # eighths
Scale = Sequence[tuple[int, int]]  # variables, and their exponents in eighths


def _only(atom: int) -> Term:
    return Term(ONE, ((atom, 1),))


def opened(graph: Graph, term: Term, letter: int) -> list[Term]:
    """Terms that add up to it, from those of its largest factor that is a sum and holds some atom."""
    atoms, below = graph.atoms, graph.below
    sums = [k for k, count in term.powers if count == 1 and isinstance(atoms[k], Total) and below[k] >> letter & 1]
    number = max(sums, key=lambda k: below[k].bit_count(), default=letter)
    atom = atoms[number]
    return [times(over(term, _only(number)), part) for part in atom.terms] if isinstance(atom, Total) else [term]


def cleared(terms: Sequence[Term]) -> list[Term]:
    """Over a common denominator, which on a line holds RUN to the highest power of s."""
    clearing = denominator(common_factor(terms))
    return [times(term, clearing) for term in terms]


def ways_above(parts: Sequence[Term], small: Term) -> list[Inequality]:
    """That a sum is greater than a term in size. Of a sum of two, either may also outweigh all else."""
    alone = [Inequality([[[parts[k]]]], perturbations=[parts[1 - k], small]) for k in (0, 1)] if len(parts) == 2 else []
    return [Inequality([[parts]], [[[small]]]), *alone]


def listing(graph: Graph, box: Box, terms: Sequence[Term], guards: Sequence[Term] = ()) -> Goal:
    """A goal that only lists some terms. An axis has one kind of coordinate on all of its cells."""
    even = frozenset(k for k, span in enumerate(box) if not is_logarithmic(span))
    return Goal(graph, [*box, (ZERO, None)], len(box), even, [Inequality([[[term]]]) for term in terms], None, guards)


class StepResponse:
    """If it is `relative`, it is the response over its final value, and `divisors` must be shown not to be 0."""

    discrete = False

    def __init__(
        self, family: Family, channel: Channel, relative: bool, order: Sequence[int], scale: Scale, clock: Clock
    ) -> None:
        graph = LoopGraph(family, order, clock)
        self.graph: Graph = graph
        self.box, self.s = family.box, graph.letter(X)
        self.scale = self._scale(scale)
        self.delays = {graph.letter(x): graph.not_negative(seconds) for x, seconds in family.loop_parts.delays.items()}
        bottom, top = graph.polynomials(channel)
        shared = {atom: count for atom, count in top.powers if atom in self.delays}
        self.lateness = self._seconds(shared)
        top = over(top, Term(ONE, tuple(shared.items())))
        self._moving = sum(1 << letter for letter in (self.s, *self.delays))
        common = common_factor([top, bottom]).powers
        cancelled = Term(ONE, tuple(pair for pair in common if graph.below[pair[0]] & self._moving))
        top, bottom = over(top, cancelled), over(bottom, cancelled)
        at_rest = graph.substituted([top, bottom], {self.s: NOTHING} | dict.fromkeys(self.delays, UNITY))
        self.final = over(*at_rest)
        self.divisors = at_rest if relative else []
        self.top, self.bottom = parted(over(over(top, bottom), self.final if relative else UNITY))
        self.final = UNITY if relative else self.final
        # The numerator and the denominator, by the powers of s and of each delay's factor. They are not scaled.
        self.polynomials = [graph.collected(term, [self.s, *self.delays]) for term in (self.top, self.bottom)]
        self.degree = max((key[0] for key in self.polynomials[1]), default=0)
        need(self._prompt(self.degree) in self.polynomials[1], "the highest power of s in a denominator has a delay")
        need(all(key[0] <= self.degree for key in self.polynomials[0]), "the response is not proper: it has an impulse")
        self.feedthrough = over(*(poly.get(self._prompt(self.degree), NOTHING) for poly in self.polynomials))
        self.rest = self._rest()
        self._atoms = graph.atoms
        self.graph = self.fresh().graph

    def fresh(self) -> "StepResponse":
        """A copy with no atom that was made later. Each goal starts from one, as the order of its atoms counts."""
        found = copy(self)
        found.graph = Graph()
        for atom in self._atoms:
            found.graph.number(atom)
        return found

    def _scale(self, exponents: Scale) -> Term:
        box, found = self.box, UNITY
        for axis, count in exponents:
            need(is_logarithmic(box[index(axis, len(box))]) and abs(count) <= STEEPEST, "a scale is out of range")
            found = times(found, power(self.graph.term(Leaf(axis)), count))
        for _ in range(ROOTS if found != UNITY else 0):
            found = self.graph.applied("sqrt", found)  # of the size
        return found

    def _seconds(self, counts: Mapping[int, int]) -> Term:
        return self.graph.total(times(self.delays[letter], count) for letter, count in counts.items())

    def seconds_of(self, exponents: Sequence[int]) -> Term:
        """The whole delay of one of their monomials."""
        return self._seconds(dict(zip(self.delays, exponents[1:], strict=True)))

    def _prompt(self, degree: int) -> tuple[int, ...]:
        return degree, *[0] * len(self.delays)

    def _term(self, poly: Polynomial) -> Term:
        letters = [_only(letter) for letter in (self.s, *self.delays)]
        return self.graph.total(times(part, *map(power, letters, key)) for key, part in poly.items())

    def _rest(self) -> Term:
        """The numerator of H. Where there is a feedthrough it is multiplied out, so that the highest power cancels."""
        if self.feedthrough == NOTHING:
            return self.top
        top, bottom = self.polynomials
        keys = sorted((top.keys() | bottom.keys()) - {self._prompt(self.degree)})
        less = {key: times(-1, self.feedthrough, part) for key, part in bottom.items()}
        return self._term({key: self.graph.total(poly.get(key, NOTHING) for poly in (top, less)) for key in keys})

    def change(self) -> Term:
        """The numerator of s^2 (H / s)' = s H' - H, over the square of the denominator. s H' needs no scaling."""
        graph, s = self.graph, _only(self.s)
        known = {self.s: s} | {k: times(-1, s, seconds, _only(k)) for k, seconds in self.delays.items()}

        def slope(term: Term) -> Term:
            return graph.total(
                times(term, count, known[atom], power(_only(atom), -1)) for atom, count in term.powers if atom in known
            )

        used = graph.parts([self.rest, self.bottom])
        for number, atom in enumerate(graph.atoms[: used.bit_length()]):
            if used >> number & 1 and isinstance(atom, Total) and graph.below[number] & self._moving:
                known[number] = graph.total(map(slope, atom.terms))
        own = graph.total([slope(self.rest), times(-1, self.rest)])
        return graph.total([times(own, self.bottom), times(-1, self.rest, slope(self.bottom))])

    def _height(self) -> Term:
        graph = self.graph
        return times(J, graph.applied("pi", NOTHING), over(graph.term(RISE), graph.term(RUN)))

    def on_line(self, terms: Sequence[Term], shift: fmpq, turning: bool = True) -> list[Term]:
        """Where the scaled s has some real part. Unless they are `turning`, the delays' factors are their sizes."""
        graph, height = self.graph, self._height()
        given = {self.s: times(self.scale, graph.total([Term(shift), height]))}
        for letter, seconds in self.delays.items():
            parts = [Term(shift), height] if turning else [Term(shift)]
            given[letter] = times(*(graph.applied("exp", times(-1, seconds, self.scale, part)) for part in parts))
        return graph.substituted(terms, given)

    def along(self, shift: fmpq) -> tuple[Term, Sequence[Term]]:
        """H on a line, and the terms that must have enclosures for it to be so."""
        return self.on_line([over(self.rest, self.bottom)], shift)[0], []

    def mask(self, shift: fmpq, by_parts: bool, slope: int, level: fmpq, band: Reach) -> Goal:
        """That s^slope times H, or `by_parts` times s H' - H, is below a level in size on a band of a line.

        The last way takes each delay's factor as any number of its size, and only that can hold a delay at infinity.
        """
        return self.fresh()._mask(shift, by_parts, slope, level, band)

    def _mask(self, shift: fmpq, by_parts: bool, slope: int, level: fmpq, band: Reach) -> Goal:
        top, factor = (self.change(), times(self.bottom, level)) if by_parts else (self.rest, Term(level))
        large = times(self.bottom, factor)
        small = times(top, power(over(_only(self.s), self.scale), slope))
        parts = [times(part, factor) for part in opened(self.graph, self.bottom, self.s)]
        *parts, perturbation = cleared(self.on_line([*parts, small], shift))
        ways = ways_above(parts, perturbation)
        if any(self.graph.parts([large, small]) >> letter & 1 for letter in self.delays):
            prompt, letters = self._prompt(0)[1:], list(self.delays)
            polys = [self.graph.collected(term, letters) for term in (large, small)]
            perturbations = [self._term({(0, *key): part}) for poly in polys for key, part in poly.items()]
            dominant = perturbations.pop(list(polys[0]).index(prompt))
            dominant, *perturbations = cleared(self.on_line([dominant, *perturbations], shift, turning=False))
            ways.append(Inequality([[[dominant]]], perturbations=perturbations))
        return Goal(self.graph, [*self.box, band], len(self.box), frozenset(), ways, as_ratio(ways[0]))

    def is_anchored(self, rate: fmpq, clock: Clock) -> bool:
        """Whether at the box's lowest corner all roots of the scaled denominator lie to the left of -rate."""
        bottom = self.polynomials[1]
        seconds = {key[1:]: self.seconds_of(key) for key in sorted(bottom, key=lambda key: key[1:])}
        forms = Enclosures(listing(self.graph, self.box, [*bottom.values(), *seconds.values(), self.scale]))
        forms.move_to(Cell([(lo, lo) for lo, _ in forms.goal.box], {}))

        def value(term: Term) -> arb:
            return values(flat(forms.term(term))).real

        apex, terms = -rate * value(self.scale), []
        for late, delay in seconds.items():
            poly = acb_poly([value(bottom.get((k, *late), NOTHING)) for k in range(self.degree + 1)])
            terms.append((poly(acb_poly([apex, 1])) * acb(-apex * value(delay)).exp(), value(delay)))
        return has_right_root(terms, clock) is False
