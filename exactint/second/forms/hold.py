"""forms.md, "A plant behind a hold"."""

from fractions import Fraction

from ..outcomes import needed, require
from ..problem.expressions import S
from ..problem.family import Family
from ..problem.sampling import lag_of
from ..rules.cells import cell_of
from .boundary import Boundary
from .terms import ONE_TERM, ZERO_TERM, Graph, Term, product

MOST_ALIASES = 32
LEADING_TERMS = 3  # of the plant's series in 1/s, which the tail sums in closed form
BERNOULLI = (("1/2", "-1"), ("-1/12", "1/2", "-1/2"), ("0", "-1/12", "1/4", "-1/6"))  # b₁, b₂, b₃, lowest power first


class Hold:
    def __init__(self, graph: Graph, boundary: Boundary, family: Family, aliases: int) -> None:
        require(1 <= aliases <= MOST_ALIASES, "a sampled plant needs 1 to 32 aliases")
        self._graph, self._family, self._count = graph, family, aliases
        self._x, self._log_radius = needed(boundary.x, "a sampled plant needs a circle"), boundary.log_radius
        self._period = family.the_loop.period
        self._f = boundary.delay() / self._period
        self._shifts = {k: graph.pi * graph.i * (2 * k) for k in range(-aliases, aliases + 1)}
        self.guards: list[Term] = []

    def _turn(self, k: int) -> Term:
        """wₖ"""
        return self._graph.exp(-self._shifts[k] * self._f)

    def sampled(self, numerators: list[Term], m: Term) -> tuple[list[Term], Term]:
        graph, x = self._graph, self._x
        places = {k: graph.total([x, shift]) for k, shift in self._shifts.items()}
        aliases = {k: graph.substitution({graph.read(S).atom: place / self._period}) for k, place in places.items()}
        denominator = product(alias(m) for alias in aliases.values())
        held = graph.exp(-x * graph.total([ONE_TERM, self._f])) * graph.function("exp_ratio", x)

        def numerator(n: Term) -> Term:
            near = [alias(n) / alias(m) * x / places[k] * self._turn(k) for k, alias in aliases.items()]
            return held * graph.total([term * denominator for term in [*near, x * self._tail(n, m)]])

        return [numerator(n) for n in numerators], denominator

    def _expanded(self, n: Term, m: Term, y: Term) -> tuple[list[Term], Term]:
        """c₀, c₁, c₂ and R, with n/m = c₀ + c₁y + c₂y² + y³·R/m."""
        graph = self._graph
        if n.exponent(y.atom) >= LEADING_TERMS:
            return [ZERO_TERM] * LEADING_TERMS, n / y**LEADING_TERMS
        top, bottom = (
            {power.exponent(y.atom): c for power, c in graph.collect(p, frozenset([y.atom])).items()} for p in (n, m)
        )
        leading = []
        for k in range(LEADING_TERMS):
            leading.append(top.pop(k, ZERO_TERM) / bottom.get(0, ZERO_TERM))
            for j in sorted(bottom.keys() - {0}):
                top[k + j] = graph.total([top.get(k + j, ZERO_TERM), -leading[k] * bottom[j]])
        return leading, graph.total([c * y ** (k - LEADING_TERMS) for k, c in top.items()])

    def _tail(self, n: Term, m: Term) -> Term:
        graph, count, pi, x = self._graph, self._count, self._graph.pi, self._x
        y = graph.letter("(y)")
        inverted = graph.substitution({graph.read(S).atom: (y * self._period) ** -1})
        clearing = y ** -inverted(m).exponent(y.atom)
        n, m = inverted(n) * clearing, inverted(m) * clearing
        (c0, c1, c2), rest = self._expanded(n, m, y)
        far_off = graph.share / graph.total([self._log_radius * graph.share, pi * graph.i * (2 * count + 1)])
        beyond = graph.substitution({y.atom: far_off})
        bound = graph.function("within", beyond(rest), beyond(m))
        self.guards.append(bound)
        e = pi**-4 / (24 * count**3)
        if not (c0 or c1 or c2):
            return e * bound
        s1, s2, s3 = self._far_sums()
        e0, e1, e2 = (e * graph.function("within", ONE_TERM, ONE_TERM, origin=(k, bound)) for k in range(3))
        errors = [e * bound, e0 * c0 * x**3, e1 * c1 * x**2 * 3, e2 * c2 * x * 3]
        return graph.total([*errors, c0 * s1, c1 * s2, -c0 * x * s2, c2 * s3, c1 * x * s3 * -2, c0 * x**2 * s3])

    def _far_sums(self) -> list[Term]:
        """For p = 1, 2, 3, the sum of wₖ/(2πik)ᵖ over all k beyond the aliases."""
        graph = self._graph
        t = graph.total([Term.of(lag_of(cell_of(self._family, self._family.box, 2)).samples), -self._f])
        return [
            graph.total(
                [t**j * Fraction(c) for j, c in enumerate(polynomial)]
                + [-self._turn(k) / shift**p for k, shift in self._shifts.items() if k]
            )
            for p, polynomial in enumerate(BERNOULLI, 1)
        ]
