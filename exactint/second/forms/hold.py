"""forms.md, "A plant behind a hold": the sampled plant, as a sum over the aliases of the continuous one."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Protocol

from ..outcomes import needed, require
from ..problem.expressions import S
from ..problem.family import Family
from ..problem.sampling import lag_of
from ..rules.cells import cell_of
from .terms import ONE_TERM, ZERO_TERM, Graph, Term, product

MOST_ALIASES = 32
LEADING = 3  # so many terms of the plant's expansion at infinity are summed in closed form
# b₁, b₂ and b₃, from the lowest power of t up
BERNOULLI = (("1/2", "-1"), ("-1/12", "1/2", "-1/2"), ("0", "-1/12", "1/4", "-1/6"))


class Circle(Protocol):
    """z is exp(x), whose real part is `log_radius`. There is no x on a ray."""

    @property
    def x(self) -> Term | None: ...
    @property
    def log_radius(self) -> Term: ...
    def delay(self) -> Term: ...


class Hold:
    """`guards` grows with each plant that is sampled."""

    def __init__(self, graph: Graph, boundary: Circle, family: Family, aliases: int) -> None:
        require(1 <= aliases <= MOST_ALIASES, "the aliases of a sampled plant are not from 1 to 32")
        self._graph, self._family, self._aliases = graph, family, aliases
        self._x, self._log_radius = needed(boundary.x, "a sampled plant needs a circle"), boundary.log_radius
        self._period = family.the_loop.period
        self._f = boundary.delay() / self._period
        self._shifts = [graph.pi * graph.i * (2 * k) for k in range(-aliases, aliases + 1)]  # 2k·pi·i
        self._s, self._y = graph.read(S).atom, graph.letter("(y)")
        self.guards: list[Term] = []

    def sampled(self, numerators: Sequence[Term], denominator: Term) -> tuple[list[Term], Term]:
        graph, x = self._graph, self._x
        points = [graph.total([x, shift]) for shift in self._shifts]
        at_points = [graph.substitution({self._s: point / self._period}) for point in points]
        bottoms = [at(denominator) for at in at_points]
        whole = product(bottoms)
        front = graph.exp(-x * graph.total([ONE_TERM, self._f])) * graph.function("exp_ratio", x)
        cofactors = [
            x / point * self._phase(shift) * whole / bottom
            for point, shift, bottom in zip(points, self._shifts, bottoms, strict=True)
        ]

        def numerator(n: Term) -> Term:
            near = [at(n) * cofactor for at, cofactor in zip(at_points, cofactors, strict=True)]
            return front * graph.total([*near, x * whole * self._tail(n, denominator)])

        return list(map(numerator, numerators)), whole

    def _phase(self, shift: Term) -> Term:
        """wₖ"""
        return self._graph.exp(-shift * self._f)

    def _divided(self, n: Term, m: Term) -> tuple[list[Term], Term]:
        """The cₖ and R of n/m = c₀ + c₁y + c₂y² + y³·R/m."""
        graph, y = self._graph, self._y
        if n.exponent(y.atom) >= LEADING:
            return [ZERO_TERM] * LEADING, n / y**LEADING
        top, bottom = (
            {power.exponent(y.atom): c for power, c in graph.collect(term, frozenset([y.atom])).items()}
            for term in (n, m)
        )
        first, leading = bottom.pop(0, ZERO_TERM), []
        for k in range(LEADING):
            leading.append(top.pop(k, ZERO_TERM) / first)
            for j, coefficient in sorted(bottom.items()):
                top[k + j] = graph.total([top.get(k + j, ZERO_TERM), -leading[k] * coefficient])
        return leading, graph.total([coefficient * y ** (k - LEADING) for k, coefficient in top.items()])

    @cached_property
    def _far_sums(self) -> list[Term]:
        """S₁, S₂ and S₃. Bernoulli's polynomials give them only for t from 0 to 1, which the lag ensures."""
        graph, family = self._graph, self._family
        t = graph.total([Term.of(lag_of(cell_of(family, family.box, 2)).samples), -self._f])
        return [
            graph.total(
                [t**j * Fraction(c) for j, c in enumerate(coefficients)]
                + [-self._phase(shift) / shift**p for shift in self._shifts if shift]
            )
            for p, coefficients in enumerate(BERNOULLI, 1)
        ]

    def _tail(self, n: Term, m: Term) -> Term:
        graph, x, y = self._graph, self._x, self._y
        n, m = map(graph.substitution({self._s: (y * self._period) ** -1}), (n, m))
        n, m = (term / y ** m.exponent(y.atom) for term in (n, m))
        (c0, c1, c2), rest = self._divided(n, m)

        edge = graph.total([self._log_radius * graph.share, graph.pi * graph.i * (2 * self._aliases + 1)])
        bound = graph.function("within", *map(graph.substitution({y.atom: graph.share / edge}), (rest, m)))
        self.guards.append(bound)

        e = graph.pi**-4 / (24 * self._aliases**3)
        e0, e1, e2 = (graph.function("within", ONE_TERM, ONE_TERM, origin=(k, bound)) for k in range(LEADING))
        terms = [e * bound, e * e0 * c0 * x**3, e * e1 * c1 * x**2 * 3, e * e2 * c2 * x * 3]
        if c0 or c1 or c2:
            s1, s2, s3 = self._far_sums
            terms += [c0 * s1, c1 * s2, -c0 * x * s2, c2 * s3, c1 * x * s3 * -2, c0 * x**2 * s3]
        return graph.total(terms)
