"""forms.md, "A plant behind a hold"."""

from fractions import Fraction

from ..cells import cell_of
from ..expressions import S
from ..outcomes import needed, require
from ..problem import Family
from ..sampling import lag_of
from .boundary import Boundary
from .terms import ONE_TERM, ZERO_TERM, Graph, Term, product

MOST_ALIASES = 32


class Hold:
    def __init__(self, graph: Graph, boundary: Boundary, family: Family, aliases: int) -> None:
        require(1 <= aliases <= MOST_ALIASES, "a sampled plant needs 1 to 32 aliases")
        require(family.the_loop.plant.inputs == 1, "forms take a sampled plant with one input only")
        self._graph, self._family, self._count = graph, family, aliases
        self._x, self._log_radius = needed(boundary.x, "a sampled plant needs a circle"), boundary.log_radius
        self._period = family.the_loop.period
        self._f = boundary.delay() / self._period
        self.guards: list[Term] = []

    def sampled(self, numerators: list[Term], m: Term) -> tuple[list[Term], Term]:
        graph, x, f = self._graph, self._x, self._f
        shifts = [graph.pi * graph.i * (2 * k) for k in range(-self._count, self._count + 1)]
        places = [graph.total([x, shift]) for shift in shifts]
        aliases = [graph.substitution({graph.read(S).atom: place / self._period}) for place in places]
        denominator = product(alias(m) for alias in aliases)
        held = graph.exp(-x * graph.total([ONE_TERM, f])) * graph.function("exp_ratio", x)

        def numerator(n: Term) -> Term:
            near = [
                alias(n) / alias(m) * x / place * graph.exp(-shift * f)
                for shift, place, alias in zip(shifts, places, aliases, strict=True)
            ]
            return held * graph.total([term * denominator for term in near + [x * t for t in self._tail(n, m)]])

        return [numerator(n) for n in numerators], denominator

    def _tail(self, n: Term, m: Term) -> list[Term]:
        graph, count, pi = self._graph, self._count, self._graph.pi
        y = graph.letter("(y)")
        inverted = graph.substitution({graph.read(S).atom: (y * self._period) ** -1})
        n, m = inverted(n), inverted(m)
        e = -m.exponent(y.atom)
        n, m = n * y ** (e - 1), m * y**e
        require(n.exponent(y.atom) >= 0, "forms need a sampled plant that is strictly proper")
        at_infinity = graph.substitution({y.atom: ZERO_TERM})
        c = at_infinity(n) / at_infinity(m)
        far_off = graph.share / graph.total([self._log_radius * graph.share, pi * graph.i * (2 * count + 1)])
        beyond = graph.substitution({y.atom: far_off})
        bound = graph.function("within", beyond(graph.total([n, -c * m])), beyond(m))
        self.guards.append(bound)
        tail = [bound / (pi**2 * (2 * count))]
        if c:
            error = graph.function("within", ONE_TERM, ONE_TERM, origin=bound)
            tail += [c * self._x * error / (pi**3 * (4 * count**2)), -c * self._far_cosines() / (pi**2 * 2)]
        return tail

    def _far_cosines(self) -> Term:
        """The sum of cos(2kπp)/k² over all k beyond the aliases."""
        graph, pi = self._graph, self._graph.pi
        p = graph.total([Term.of(lag_of(cell_of(self._family, self._family.box, 2)).samples), -self._f])
        bernoulli = graph.total([p**2, -p, Term.of(Fraction(1, 6))])
        near = [-graph.function("cos", pi * p * (2 * k)) / k**2 for k in range(1, self._count + 1)]
        return graph.total([pi**2 * bernoulli, *near])
