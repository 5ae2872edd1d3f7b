"""loops.md, "Lowest terms": trees as quotients of polynomials in their atoms, and such polynomials as trees."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.algebra import Poly, Quotient, degree, exact_quotient, gcd, quotient_determinant, ring
from ..arithmetic.matrices import Rows, each
from ..outcomes import require
from .expressions import UNIT, Arithmetic, D, G, Node, S, power, product_of, rational, sum_of, symbol, variable

Powers = tuple[int, ...]  # the exponents of s, d, g and then the blocks and the further delays


@dataclass(frozen=True)
class Pair:
    """A top and a bottom from which nothing is cancelled."""

    top: Poly
    bottom: Poly

    def __add__(self, other: Pair) -> Pair:
        common = gcd(self.bottom, other.bottom)
        mine, theirs = exact_quotient(self.bottom, common), exact_quotient(other.bottom, common)
        return Pair(self.top * theirs + other.top * mine, self.bottom * theirs)

    def __mul__(self, other: Pair) -> Pair:
        return Pair(self.top * other.top, self.bottom * other.bottom)

    def __neg__(self) -> Pair:
        return Pair(-self.top, self.bottom)


def _outermost_calls(tree: Node) -> list[Node]:
    if tree.kind == "call":
        return [tree]
    return [found for child in tree.children if child.calls for found in _outermost_calls(child)]


class Atoms(Arithmetic[Pair]):
    """The atoms of some trees, in the order of terms. The symbols come first."""

    def __init__(self, trees: Sequence[Node], symbols: Iterable[str] = ()) -> None:
        super().__init__()
        others = sorted(set(symbols) - {S.name, D.name, G.name}, key=lambda name: (not name.isidentifier(), name))
        self.symbols = [S, D, G, *map(symbol, others)]
        variables = sorted({index for tree in trees for index in tree.variables})
        calls = dict.fromkeys(found for tree in trees for found in _outermost_calls(tree))
        self.atoms = [*self.symbols, *map(variable, variables), *calls]
        self.ring = ring(len(self.atoms))

    def leaf(self, tree: Node) -> Pair:
        if tree.is_number:
            return Pair(self.ring(tree.value.numerator), self.ring(tree.value.denominator))
        return Pair(self.ring.gens[self.atoms.index(tree)], self.ring.one)

    def reciprocal(self, x: Pair) -> Pair:
        require(x.top, "an expression divides by 0")
        return Pair(x.bottom, x.top)

    def quotient(self, tree: Node) -> Quotient:
        pair = self.of(tree)
        return Quotient.reduced(pair.top, pair.bottom)

    def tree(self, terms: dict[tuple[int, ...], Fraction]) -> Node:
        ordered = sorted(terms.items(), reverse=True)
        return sum_of(*(product_of(rational(c), *map(power, self.atoms, powers)) for powers, c in ordered))

    def whole_tree(self, p: Poly) -> Node:
        return self.tree({powers: Fraction(int(c)) for powers, c in p.items()})

    def determinant(self, matrix: Rows[Node]) -> Quotient:
        quotients = {entry: self.quotient(entry) for entry in {entry for row in matrix for entry in row}}
        return quotient_determinant(each(quotients.__getitem__, matrix)) if matrix else self.quotient(UNIT)

    def by_symbols(self, p: Poly) -> dict[Powers, Poly]:
        """The coefficients of p as a polynomial in the symbols."""
        count = len(self.symbols)
        parts: dict[Powers, dict[tuple[int, ...], int]] = {}
        for powers, c in p.items():
            parts.setdefault(powers[:count], {})[(0,) * count + powers[count:]] = c
        return {powers: self.ring.from_dict(terms) for powers, terms in parts.items()}


class Normalised:
    """Polynomials in atoms, scaled so that the first term of the first has the coefficient 1."""

    def __init__(self, atoms: Atoms, polynomials: Sequence[Poly]) -> None:
        self.atoms, self.polynomials = atoms, polynomials
        self.scale = Fraction(1, int(polynomials[0].LC) or 1)
        self._collected: dict[frozenset[int], list[dict[Powers, Node]]] = {}

    def _tree(self, p: Poly, inverted: Collection[int]) -> Node:
        lowered = [
            max(degree(q, axis) for q in self.polynomials) if atom.kind == "variable" and atom.index in inverted else 0
            for axis, atom in enumerate(self.atoms.atoms)
        ]
        return self.atoms.tree(
            {tuple(e - k for e, k in zip(powers, lowered, strict=True)): int(c) * self.scale for powers, c in p.items()}
        )

    def trees(self) -> list[Node]:
        return [self._tree(p, ()) for p in self.polynomials]

    def collected(self, inverted: frozenset[int] = frozenset()) -> list[dict[Powers, Node]]:
        """Each by its powers of the symbols, once all are divided by the highest power of each inverted variable."""
        if inverted not in self._collected:
            self._collected[inverted] = [
                {powers: self._tree(c, inverted) for powers, c in self.atoms.by_symbols(p).items()}
                for p in self.polynomials
            ]
        return self._collected[inverted]
