"""forms.md, "Nesting": determinants as terms."""

from collections.abc import Mapping, Sequence

from ..arithmetic.algebra import (
    Poly,
    axes_of,
    cleared,
    coefficients_in,
    common_divisor,
    degree,
    exact_quotient,
    irreducible_factors,
    quotient_determinant,
    ring,
)
from ..arithmetic.matrices import each
from ..outcomes import GaveUp, tick
from ..problem.atoms import Atoms
from ..problem.expressions import D, G, Node, S
from ..problem.loops import entries_of
from ..problem.parts import Trees
from .terms import Graph, Term, product

MOST_MONOMIALS = 20_000


def _is_plainly_irreducible(p: Poly, axis: int) -> bool:
    """For p with no factor free of this axis: whether it stays irreducible with numbers for the other axes."""
    if degree(p, axis) == 1:
        return True
    image = ring(1).zero
    for powers, c in p.items():
        for other, exponent in enumerate(powers):
            c *= 1 if other == axis else (other * other + 2) ** exponent  # any numbers serve
        image += ring(1).gens[0] ** powers[axis] * c
    return [(factor.degree(), count) for factor, count in image.factor_list()[1]] == [(degree(p, axis), 1)]


def _factors(p: Poly) -> list[Poly]:
    """The irreducible factors, each as often as it divides p. SymPy is slow in many variables, so it is asked last."""
    tick()
    if p.is_ground:
        return []
    axis = min(axes_of(p), key=lambda axis: degree(p, axis))
    content = common_divisor(c for c in coefficients_in(p, axis, degree(p, axis)) if c)
    p, found = exact_quotient(p, content), _factors(content)
    if _is_plainly_irreducible(p, axis):
        return [*found, p]
    for factor in irreducible_factors(p):
        quotient, remainder = p.div(factor)
        while not remainder:
            found.append(factor)
            quotient, remainder = quotient.div(factor)
    return found


class _Nesting:
    def __init__(self, graph: Graph, generators: Sequence[Term], order: Sequence[int]) -> None:
        self._graph, self._generators, self._order = graph, generators, order
        self._known: dict[Poly, Term] = {}

    def of(self, p: Poly) -> Term:
        if len(p) > MOST_MONOMIALS:
            raise GaveUp("a polynomial to nest has more than 20,000 monomials")
        if len(p) <= 1:
            return product(x**e for x, e in zip(self._generators, p.LM, strict=True) if e) * int(p.LC)
        if p not in self._known:
            factors, number = _factors(p), p
            for factor in factors:
                number = number.exquo(factor)
            self._known[p] = product(map(self._of_factor, factors)) * self.of(number)
        return self._known[p]

    def _of_factor(self, p: Poly) -> Term:
        axis = min(axes_of(p), key=self._order.index)
        coefficients = reversed(coefficients_in(p, axis, degree(p, axis)))
        return self._graph.total([self._generators[axis] ** k * self.of(c) for k, c in enumerate(coefficients) if c])


def nested_determinants(
    graph: Graph, matrices: list[Trees], new: Mapping[Node, Term], listed: Sequence[Node]
) -> list[Term]:
    """Over their least common denominator. `new` gives the term of each new generator, which is a symbol."""
    atoms = Atoms(entries_of(matrices), [generator.name for generator in new])
    numerators, _ = cleared([quotient_determinant(each(atoms.quotient, matrix)) for matrix in matrices])
    order = [atoms.atoms.index(tree) for tree in (G, D, *new, *listed, S, *atoms.atoms) if tree in atoms.atoms]
    nesting = _Nesting(graph, [new[tree] if tree in new else graph.read(tree) for tree in atoms.atoms], order)
    return [nesting.of(numerator) for numerator in numerators]
