"""One characteristic coefficient to first order, with bounds on the rest, and no expansion.

With S = sI - centre, W = 1/S and H = |W| R for the radii R, the power series of det(I - W D) in a
perturbation |D| <= R is majorised by 1/det(I - H), and that of its inverse by 1/(I - H). Such bounds
at enough points of a circle bound each coefficient in s, by the discrete Fourier transform.
"""

from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat

from .affine import Linearisation
from .limits import Clock, Invalid, need
from .numbers import outward, precise
from .regions import ZERO


class Enclosure:
    """The coefficient of s^(n - k) is within `rest` of value + sum of slopes[i] * t_i."""

    def __init__(self, matrix: Linearisation, k: int, radius: fmpq, clock: Clock) -> None:
        need(k > 0 and radius > 0, "an enclosure needs a circle, and a coefficient below the leading one")
        self.matrix, n = matrix, len(matrix.centre)
        centre, identity = fmpq_mat(matrix.centre), fmpq_mat(n, n, [i % (n + 1) == 0 for i in range(n * n)])
        coefficients, adjugate = centre.charpoly(), identity
        for j in range(1, k):
            adjugate = centre * adjugate + identity * coefficients[n - j]
        self.value = coefficients[n - k]
        self.slopes = {
            variable: -sum((a * adjugate[j, i] for (i, j), a in slope.items()), ZERO)
            for variable, slope in matrix.slopes.items()
        }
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
        if self.matrix.rest:
            return 0
        with precise(96):
            slope = self.slopes.get(variable, ZERO) * side
            parts = self.matrix.slopes.get(variable, {}).items()
            drift = sum((self.drift[j, i] * abs(a) for (i, j), a in parts), arb(0)) * self.scale
            return 1 if drift <= slope else -1 if drift <= -slope else 0

    def extreme(self, side: int) -> fmpq:
        return self.value + side * sum(map(abs, self.slopes.values()), self.rest)
