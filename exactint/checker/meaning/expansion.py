"""A family written out as polynomials on one box."""

from functools import cached_property, reduce
from itertools import combinations
from operator import add

from flint import fmpq, fmpz_mpoly_ctx

from ..limits import Clock
from .expressions import Node, Rows, evaluate
from .family import Family
from .numbers import Box
from .polynomials import Poly, Ratio, cleared, determinant, irreducible_factors, restrict, slices, times

MAX_FACTORED = 20_000  # terms: factoring cannot be interrupted, so a larger polynomial stays whole


class Expansion:
    """Polynomial variable j is the box's j-th interval of positive width; `spare` more follow.

    Where `centred`, each variable is mapped onto [-1, 1], and denominators are positive at the centre.
    They keep that sign once the family's denominators are known not to vanish.
    """

    def __init__(self, family: Family, box: Box, clock: Clock, centred: bool = True, spare: int = 1) -> None:
        self.family, self.box, self.clock = family, box, clock
        self.free = [i for i, (lo, hi) in enumerate(box) if lo < hi]
        context = fmpz_mpoly_ctx.get(("t", len(self.free) + spare), "lex")
        self.one = context.constant(1)
        self.spare = [Ratio(context.gen(len(self.free) + j), self.one) for j in range(spare)]
        self.centred, self.axes = centred, {i: axis for axis, i in enumerate(self.free)}

    def __getitem__(self, i: int) -> Ratio | fmpq:
        """The value of the family's variable i."""
        lo, hi = self.box[i]
        if lo == hi:
            return lo
        variable = self.one.context().gen(self.axes[i])
        if not self.centred:
            return Ratio(variable, self.one)
        scale = 2 * lo.q * hi.q
        return Ratio(variable * ((hi - lo) / 2 * scale).p + ((lo + hi) / 2 * scale).p, self.one * scale)

    def number(self, value: fmpq) -> Ratio:
        return Ratio(self.one * value.p, self.one * value.q)

    def ratio(self, node: Node) -> Ratio:
        self.clock.tick()
        value = evaluate(node, self, clock=self.clock)
        return value if isinstance(value, Ratio) else self.number(value)

    def matrix(self, rows: Rows) -> list[list[Ratio]]:
        return [[self.ratio(entry) for entry in row] for row in rows]

    def determinant(self, rows: list[list[Ratio]]) -> Ratio:
        tops, bottoms = zip(*map(cleared, rows), strict=True)
        return Ratio(determinant(list(tops), self.clock), reduce(times, bottoms))

    def block_polynomial(self, block: list[int]) -> Poly:
        """det(sI - A) on some states, times the rows' denominators. The first spare variable is s."""
        rows, s = [], self.spare[0].top
        for k, i in enumerate(block):
            tops, bottom = cleared([self.ratio(self.family.loop[i][j]) for j in block])
            rows.append([bottom * s - top if j == k else -top for j, top in enumerate(tops)])
        return determinant(rows, self.clock)

    @cached_property
    def characteristic(self) -> list[Poly]:
        """The characteristic coefficients, highest power first, times a common factor that is never 0."""
        family = self.family
        if family.is_polynomial:
            return cleared(self.matrix(family.spectral)[0])[0]
        result = reduce(times, map(self.block_polynomial, family.blocks))
        parts = slices(result, len(self.free), family.order + 1)[::-1]
        common = self.one if parts[0].is_constant() else reduce(Poly.gcd, parts)
        return parts if common.is_one() else [part / common for part in parts]

    def coefficient(self, k: int) -> Ratio:
        """The coefficient of s^(n - k). The first few are sums of principal minors, cheap at any size."""
        loop = self.family.spectral
        if self.family.is_polynomial:
            return self.ratio(loop[0][k])
        if k == 0:
            return self.number(fmpq(1))
        if k <= 2 and len(loop) > 6:
            subsets = combinations(range(len(loop)), k)
            minors = (self.determinant(self.matrix([[loop[i][j] for j in s] for i in s])) for s in subsets)
            return reduce(add, minors) * fmpq((-1) ** k)
        return Ratio(self.characteristic[k], self.characteristic[0])

    def factors(self, poly: Poly) -> list[Poly]:
        """The distinct factors of a polynomial of an uncentred expansion, each centred, in a fixed order."""
        whole = len(poly) > MAX_FACTORED or poly.is_zero()
        found = [poly] if whole else irreducible_factors(poly)
        found = sorted((f if f.leading_coefficient() > 0 else -f for f in found), key=lambda f: list(f.terms()))
        for position, factor in enumerate(found):
            for axis, degree in enumerate(factor.degrees()):
                if degree > 0:
                    self.clock.tick()
                    factor = restrict(factor, axis, *self.box[self.free[axis]])
            found[position] = factor
        return found
