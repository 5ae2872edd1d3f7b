"""Bounds on one characteristic coefficient, and on its derivatives, with no expansion of the whole matrix.

Theorem (majorants). Let S = sI - centre and W = 1/S, and let a perturbation have |D| <= R entry by entry.
Then det(S - D) = det S det(I - W D). Put H = |W| R. If (I - H)^-1 has positive row sums, the spectral radius
of H is below 1, and since log det(I - X) = -sum of tr(X^m) / m, the power series of det(I - W D) in D is
majorised, order by order, by that of 1 / det(I - H). So

- the terms beyond first order are at most |det S| (1 / det(I - H) - 1 - tr H) in size, and
- the adjugate, which holds the derivatives by the entries, is det S det(I - W D) (I - W D)^-1 W, and differs
  from its central value by at most |det S| (G |W| det G - |W|), with G = (I - H)^-1.

Both differences are polynomials in s of degree below n. By the discrete Fourier transform on n or more evenly
spaced points of a circle of radius r, the coefficient of s^j in one is at most the mean of its sizes over r^j.

Theorem (blocks). The polynomial of a block-triangular matrix is the product of its blocks' polynomials, so
interval products of bounds on theirs bound its coefficients, and by the product rule their derivatives.
"""

from itertools import accumulate, product

from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat

from ...algebra.numbers import ONE, ZERO, Span, identity, outward, precise
from ...algebra.polynomials import Poly, at_centre, slices
from ...enclosures.affine import Linearisation
from ...limits import Clock, Invalid, need
from ...problem.cells.expansion import Expansion
from ..signs.sign_trees import taylor_bound

BITS = 96  # the bounds are of second order, so a few digits of them are enough


class Enclosure:
    """The coefficient of s^(n - k) is within `rest` of value + sum of slopes[i] * t_i."""

    def __init__(self, matrix: Linearisation, k: int, radius: fmpq, clock: Clock) -> None:
        need(k > 0 and radius > 0, "an enclosure needs a circle, and a coefficient below the leading one")
        self.matrix, n = matrix, len(matrix.centre)
        centre = fmpq_mat(matrix.centre)
        self.value, adjugate = _coefficient_and_adjugate(centre, k, clock)
        self.slopes = {  # Jacobi's formula
            variable: -sum((a * adjugate[j, i] for (i, j), a in slope.items()), ZERO)
            for variable, slope in matrix.slopes.items()
        }
        self.rest = ZERO
        if not matrix.slopes and not matrix.rest:  # one member, whose value is exact
            return
        with precise(BITS):
            higher, self.drift = self._majorants(acb_mat(arb_mat(centre)), radius, clock)
            self.scale = arb(radius) ** (k - n)
            self.rest = outward(higher * self.scale)[1]
        self.rest += sum((size * abs(adjugate[j, i]) for (i, j), size in matrix.rest.items()), ZERO)

    def _majorants(self, centre: acb_mat, radius: fmpq, clock: Clock) -> tuple[arb, arb_mat]:
        """The means over the circle of the theorem's two bounds."""
        n = centre.nrows()
        unit = arb_mat(identity(n))
        radii = arb_mat([[entry.radius for entry in row] for row in self.matrix.entries])
        half, higher, drift = (n + 1) // 2, arb(0), arb_mat(n, n)
        for j in range(half):  # the lower half of the circle gives the same sizes
            clock.tick()
            S = acb_mat(unit) * (acb(arb(fmpq(2 * j + 1, 2 * half))).exp_pi_i() * radius) - centre
            try:
                W = arb_mat(n, n, [abs(entry) for entry in S.inv().entries()])
                H = W * radii
                growth = (unit - H).inv()
            except ZeroDivisionError:
                raise Invalid("the circle of an enclosure passes too near a pole") from None
            need(all(sum(row) > 0 for row in growth.tolist()), "the majorant of an enclosure diverges")
            size, factor = abs(S.det()) / half, growth.det()
            higher += size * (factor - 1 - H.trace())
            drift += (growth * W * factor - W) * size
        return higher, drift

    def best_end(self, variable: int, side: int) -> int:
        """The end (-1 or 1) of a variable at which side * coefficient is surely largest, or 0."""
        if self.matrix.rest:  # a remainder may depend on any variable, in any way
            return 0
        if variable not in self.matrix.slopes:  # it changes nothing
            return 1
        with precise(BITS):
            slope = self.slopes[variable] * side
            parts = self.matrix.slopes[variable].items()
            drift = sum((self.drift[j, i] * abs(a) for (i, j), a in parts), arb(0)) * self.scale
            if drift <= slope:
                return 1
            return -1 if drift <= -slope else 0

    def extreme(self, side: int) -> fmpq:
        return self.value + side * sum(map(abs, self.slopes.values()), self.rest)


def _coefficient_and_adjugate(matrix: fmpq_mat, k: int, clock: Clock) -> tuple[fmpq, fmpq_mat]:
    """The coefficients of s^(n - k) in det(sI - matrix) and in its adjugate, by Faddeev and LeVerrier's recursion."""
    n, coefficients = matrix.nrows(), matrix.charpoly()
    adjugate = unit = identity(n)
    for j in range(1, k):
        clock.tick()
        adjugate = matrix * adjugate + unit * coefficients[n - j]
    return coefficients[n - k], adjugate


def _convolve(left: list[Span], right: list[Span]) -> list[Span]:
    """The product of two polynomials with interval coefficients."""
    found = [(ZERO, ZERO)] * (len(left) + len(right) - 1)
    for (i, first), (j, second) in product(enumerate(left), enumerate(right)):
        values = [a * b for a in first for b in second]
        found[i + j] = found[i + j][0] + min(values), found[i + j][1] + max(values)
    return found


def _spans(parts: list[Poly], lead: Poly) -> list[Span]:
    """Bounds on the cube on each part over a positive constant."""
    return [(fmpq(taylor_bound(p), at_centre(lead)), fmpq(-taylor_bound(p, -1), at_centre(lead))) for p in parts]


class BlockEnclosure:
    """The same for a block-triangular matrix: each block is expanded, and their product taken in intervals."""

    def __init__(self, expansion: Expansion, k: int) -> None:
        self.expansion, self.k = expansion, k
        self.blocks: list[list[Poly]] = []  # each block's coefficients, highest power first
        for block in expansion.family.blocks:
            self.blocks.append(slices(expansion.block_polynomial(block), len(expansion.free), len(block) + 1)[::-1])
            need(self.blocks[-1][0].is_constant(), "a block has a denominator that varies")
        spans, one = [_spans(parts, parts[0]) for parts in self.blocks], [(ONE, ONE)]
        before = list(accumulate(spans, _convolve, initial=one))  # the product of the first b blocks
        after = list(accumulate(spans[::-1], _convolve, initial=one))[::-1]  # and of those from b on
        self.span = before[-1][k]
        self.others = [_convolve(before[b], after[b + 1]) for b in range(len(spans))]

    def slope(self, variable: int) -> Span:
        """Bounds on the coefficient's derivative by a variable of positive width."""
        lo = hi = ZERO
        self.expansion.clock.tick()
        for parts, others in zip(self.blocks, self.others, strict=True):
            if any(slopes := [part.derivative(self.expansion.axes[variable]) for part in parts]):
                low, high = _convolve(_spans(slopes, parts[0]), others)[self.k]
                lo, hi = lo + low, hi + high
        return lo, hi

    def best_end(self, variable: int, side: int) -> int:
        lo, hi = self.slope(variable)
        if lo >= 0:
            return side
        return -side if hi <= 0 else 0

    def extreme(self, side: int) -> fmpq:
        return self.span[1] if side > 0 else self.span[0]
