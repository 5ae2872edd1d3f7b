"""One characteristic coefficient to first order, with bounds on the rest, and no expansion.

With S = sI - centre, W = 1/S and H = |W| R for the radii R, the power series of det(I - W D) in a
perturbation |D| <= R is majorised by 1/det(I - H), and that of its inverse by 1/(I - H). Such bounds
at enough points of a circle bound each coefficient in s, by the discrete Fourier transform.
"""

from itertools import accumulate, product

from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat

from .affine import Linearisation
from .expansion import Expansion
from .limits import Clock, Invalid, need
from .numbers import Span, outward, precise
from .polynomials import Poly, at_centre, slices
from .regions import ONE, ZERO
from .signs import taylor_bound


class Enclosure:
    """The coefficient of s^(n - k) is within `rest` of value + sum of slopes[i] * t_i."""

    def __init__(self, matrix: Linearisation, k: int, radius: fmpq, clock: Clock) -> None:
        need(k > 0 and radius > 0, "an enclosure needs a circle, and a coefficient below the leading one")
        self.matrix, n = matrix, len(matrix.centre)
        centre, identity = fmpq_mat(matrix.centre), fmpq_mat(n, n, [i % (n + 1) == 0 for i in range(n * n)])
        coefficients, adjugate = centre.charpoly(), identity
        for j in range(1, k):
            clock.tick()
            adjugate = centre * adjugate + identity * coefficients[n - j]
        self.value = coefficients[n - k]
        self.slopes = {
            variable: -sum((a * adjugate[j, i] for (i, j), a in slope.items()), ZERO)
            for variable, slope in matrix.slopes.items()
        }
        self.rest = ZERO
        if not matrix.slopes and not matrix.rest:  # one member, whose value is exact
            return
        with precise(96):
            higher, self.drift = self._majorants(acb_mat(arb_mat(centre)), arb_mat(identity), radius, clock)
            self.scale = arb(radius) ** (k - n)
            self.rest = outward(higher * self.scale)[1]
        self.rest += sum((size * abs(adjugate[j, i]) for (i, j), size in matrix.rest.items()), ZERO)

    def _majorants(self, centre: acb_mat, identity: arb_mat, radius: fmpq, clock: Clock) -> tuple[arb, arb_mat]:
        n = centre.nrows()
        radii = arb_mat([[entry.radius for entry in row] for row in self.matrix.entries])
        half, higher, drift = (n + 1) // 2, arb(0), arb_mat(n, n)
        for j in range(half):  # the lower half of the circle gives the same sizes
            clock.tick()
            S = acb_mat(identity) * (acb(arb(fmpq(2 * j + 1, 2 * half))).exp_pi_i() * radius) - centre
            try:
                W = arb_mat(n, n, [abs(entry) for entry in S.inv().entries()])
                H = W * radii
                growth = (identity - H).inv()
            except ZeroDivisionError:
                raise Invalid("the circle of an enclosure passes too near a pole") from None
            need(all(sum(row) > 0 for row in growth.tolist()), "the majorant of an enclosure diverges")
            size, factor = abs(S.det()) / half, growth.det()
            higher += size * (factor - 1 - H.trace())
            drift += (growth * W * factor - W) * size
        return higher, drift

    def best_end(self, variable: int, side: int) -> int:
        """The end (-1 or 1) of a variable at which side * coefficient is surely largest, or 0."""
        if self.matrix.rest or variable not in self.matrix.slopes:
            return int(not self.matrix.rest)
        with precise(96):
            slope = self.slopes[variable] * side
            parts = self.matrix.slopes[variable].items()
            drift = sum((self.drift[j, i] * abs(a) for (i, j), a in parts), arb(0)) * self.scale
            return 1 if drift <= slope else -1 if drift <= -slope else 0

    def extreme(self, side: int) -> fmpq:
        return self.value + side * sum(map(abs, self.slopes.values()), self.rest)


def _convolve(left: list[Span], right: list[Span]) -> list[Span]:
    found = [(ZERO, ZERO)] * (len(left) + len(right) - 1)
    for (i, first), (j, second) in product(enumerate(left), enumerate(right)):
        values = [a * b for a in first for b in second]
        found[i + j] = found[i + j][0] + min(values), found[i + j][1] + max(values)
    return found


class BlockEnclosure:
    """The same for a block-triangular matrix: each block is expanded, and their product taken in intervals."""

    def __init__(self, expansion: Expansion, k: int) -> None:
        self.expansion, self.k, self.blocks = expansion, k, []
        for block in expansion.family.blocks:
            self.blocks.append(slices(expansion.block_polynomial(block), len(expansion.free), len(block) + 1)[::-1])
            need(self.blocks[-1][0].is_constant(), "a block has a denominator that varies")
        spans, one = [self._spans(parts, parts[0]) for parts in self.blocks], [(ONE, ONE)]
        before, after = (list(accumulate(each, _convolve, initial=one)) for each in (spans, spans[::-1]))
        self.span, self.others = before[-1][k], [_convolve(before[b], after[-b - 2]) for b in range(len(spans))]

    @staticmethod
    def _spans(parts: list[Poly], lead: Poly) -> list[Span]:
        return [(fmpq(taylor_bound(p), at_centre(lead)), fmpq(-taylor_bound(p, -1), at_centre(lead))) for p in parts]

    def slope(self, variable: int) -> Span:
        lo = hi = ZERO
        self.expansion.clock.tick()
        for parts, others in zip(self.blocks, self.others, strict=True):
            if any(slopes := [part.derivative(self.expansion.axes[variable]) for part in parts]):
                low, high = _convolve(self._spans(slopes, parts[0]), others)[self.k]
                lo, hi = lo + low, hi + high
        return lo, hi

    def best_end(self, variable: int, side: int) -> int:
        lo, hi = self.slope(variable)
        return side if lo >= 0 else -side if hi <= 0 else 0

    def extreme(self, side: int) -> fmpq:
        return self.span[side > 0]
