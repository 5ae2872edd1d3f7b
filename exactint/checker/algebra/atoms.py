"""Expressions as exact quotients of polynomials in their atoms: variables, calls and symbols."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import reduce
from itertools import zip_longest

from flint import fmpq, fmpz, fmpz_mpoly_ctx

from ..limits import Clock
from .expressions import Call, Node, Power, Rows, Symbol, Variable, atoms, evaluate, product_of, sum_of
from .polynomials import Poly, Ratio, cleared, determinant, times

Exponents = tuple[int, ...]


class Atoms:
    """A ring that holds some nodes. The symbols are its first generators, and the `fixed` variables are numbers."""

    def __init__(
        self, nodes: Iterable[Node], symbols: Sequence[Symbol], clock: Clock, fixed: Mapping[int, fmpq] | None = None
    ) -> None:
        self.symbols, self.fixed, self.clock = symbols, fixed or {}, clock
        met = [atom for atom in atoms(nodes) if not isinstance(atom, Symbol)]
        variables = sorted(atom.index for atom in met if isinstance(atom, Variable) and atom.index not in self.fixed)
        self.others: list[Node] = [*map(Variable, variables), *(atom for atom in met if isinstance(atom, Call))]
        context = fmpz_mpoly_ctx.get(("a", len(symbols) + len(self.others)), "lex")
        self.one = context.constant(1)
        self.generators = {atom: context.gen(k) for k, atom in enumerate([*symbols, *self.others])}

    def __getitem__(self, i: int) -> Ratio:
        return self.number(self.fixed[i]) if i in self.fixed else self.atom(Variable(i))

    def atom(self, node: Node) -> Ratio:
        return Ratio(self.generators[node], self.one)

    def number(self, value: fmpq) -> Ratio:
        return Ratio(self.one * value.p, self.one * value.q)

    def ratio(self, node: Node) -> Ratio:
        return evaluate(node, self, self.number, self.clock, self.atom)

    def determinant(self, rows: Rows) -> Ratio:
        tops, bottoms = zip(*(cleared([self.ratio(entry) for entry in row]) for row in rows), strict=True)
        return Ratio(determinant(list(tops), self.clock), reduce(times, bottoms))

    def content(self, poly: Poly) -> Poly:
        """The greatest factor that holds no symbol."""
        count, parts = len(self.symbols), defaultdict[Exponents, dict[Exponents, fmpz]](dict)
        for powers, c in poly.terms():
            parts[tuple(powers[:count])][(*[0] * count, *powers[count:])] = c
        return reduce(Poly.gcd, map(poly.context().from_dict, parts.values()))

    def split_all(self, polys: Sequence[Poly], inverted: Collection[int]) -> list[dict[Exponents, Node]]:
        """As `split`, over the first term's number and over the highest power of each inverted variable."""
        degrees = [max(each) for each in zip(*(poly.degrees()[len(self.symbols) :] for poly in polys), strict=True)]
        chosen = [isinstance(atom, Variable) and atom.index in inverted for atom in self.others]
        lowered = [int(degree) * flag for degree, flag in zip(degrees, chosen, strict=True)]
        return [self.split(poly, polys[0].leading_coefficient() or fmpz(1), lowered) for poly in polys]

    def split(self, poly: Poly, divisor: fmpz, lowered: Sequence[int] = ()) -> dict[Exponents, Node]:
        """poly / divisor by the powers of the symbols, with an expression for each coefficient."""
        count, terms = len(self.symbols), defaultdict[Exponents, list[Node]](list)
        for powers, c in poly.terms():
            left = [int(e) - less for e, less in zip_longest(powers[count:], lowered, fillvalue=0)]
            factors = [atom if e == 1 else Power(atom, e) for atom, e in zip(self.others, left, strict=True) if e]
            terms[tuple(map(int, powers[:count]))].append(product_of(fmpq(c, divisor), *factors))
        return {powers: sum_of(parts) for powers, parts in terms.items()}
