"""A family written out as polynomials on one box."""

from functools import reduce
from itertools import combinations
from operator import add
from typing import NoReturn

from flint import fmpq, fmpz_mpoly_ctx

from ...algebra.caching import cached_property
from ...algebra.expressions import Call, Node, Rows, Symbol, evaluate
from ...algebra.numbers import Box
from ...algebra.polynomials import Poly, Ratio, at_centre, cleared, determinant, restrict, slices, times
from ...limits import Clock, Exhausted
from ..family import Family


def _not_rational(node: Call | Symbol) -> NoReturn:
    raise Exhausted("a function of the parameters cannot be expanded")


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
        value = evaluate(node, self, clock=self.clock, other=_not_rational)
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
        """The characteristic coefficients, highest power first, times their least common denominator.

        That is never 0, and is taken positive at the centre.
        """
        tops, bottom = self.over_denominator
        return tops if at_centre(bottom) >= 0 else [-top for top in tops]

    @cached_property
    def over_denominator(self) -> tuple[list[Poly], Poly]:
        """The same, with the denominator, whose sign is as it comes."""
        family = self.family
        if family.is_polynomial:
            return cleared(self.matrix(family.spectral)[0])
        result = reduce(times, map(self.block_polynomial, family.blocks))
        parts = slices(result, len(self.free), family.order + 1)[::-1]
        common = self.one if parts[0].is_constant() else reduce(Poly.gcd, parts)
        parts = parts if common.is_one() else [part / common for part in parts]
        return parts, parts[0]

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

    def centred_form(self, poly: Poly) -> Poly:
        """A positive multiple of a polynomial of an uncentred expansion, with each variable mapped onto [-1, 1]."""
        for axis, degree in enumerate(poly.degrees()):
            if degree > 0:
                self.clock.tick()
                poly = restrict(poly, axis, *self.box[self.free[axis]])
        return poly
