"""forms.md, "Nesting": determinants as terms."""

from collections.abc import Mapping, Sequence

from ..arithmetic.algebra import Poly, axes_of, cleared, coefficients_in, degree
from ..arithmetic.factors import factored
from ..outcomes import GaveUp
from ..problem.atoms import Atoms
from ..problem.expressions import D, G, Node, S
from ..problem.parts import Trees, entries_of
from .terms import Graph, Term, product

MOST_MONOMIALS = 20_000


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
            number, factors = factored(p)
            self._known[p] = product(map(self._of_factor, factors)) * number
        return self._known[p]

    def _of_factor(self, p: Poly) -> Term:
        axis = min(axes_of(p), key=self._order.index)
        coefficients = reversed(coefficients_in(p, axis, degree(p, axis)))
        return self._graph.total([self._generators[axis] ** k * self.of(c) for k, c in enumerate(coefficients) if c])


def nested_determinants(
    graph: Graph, matrices: list[Trees], new: Mapping[Node, Term], listed: Sequence[Node]
) -> list[Term]:
    """Over their least common denominator. `new` gives the term of each new generator, which is a symbol."""
    entries = entries_of(matrices)
    atoms = Atoms(entries, {name for entry in entries for name in entry.symbols})
    numerators, _ = cleared([atoms.determinant(matrix) for matrix in matrices])
    order = [atoms.atoms.index(tree) for tree in (G, D, *new, *listed, S, *atoms.atoms) if tree in atoms.atoms]
    nesting = _Nesting(graph, [new[tree] if tree in new else graph.read(tree) for tree in atoms.atoms], order)
    return [nesting.of(numerator) for numerator in numerators]
