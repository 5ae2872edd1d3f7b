"""rules-ranges.md, "The quadratic enclosure".

The matrix is multiplied by q throughout, so that all is whole. That multiplies cₖ, and each part of it, by qᵏ.
"""

import math
from fractions import Fraction
from functools import cached_property, reduce

from ..arithmetic.affine import Forms, remainders, slope_matrices
from ..arithmetic.matrices import add, characteristic, convolve, diagonal, each, inverse, multiply, subtract, transpose
from ..arithmetic.reals import ZERO, Real, lower, sqrt, total
from ..outcomes import GaveUp, tick
from ..problem.family import Family
from ..shapes import Box

LARGEST_ORDER, MOST_BITS = 32, 4096


def worst_end_by_drift(drift: Real, slope: Fraction) -> int | None:
    """The last three rows of the table for the circle. The slope is already times the side."""
    return 1 if drift <= slope else -1 if drift <= -slope else None


def _symmetric_functions(rows: list[list[int]]) -> list[int]:
    """The elementary ones of the rows' squared lengths, by their order."""
    return reduce(lambda p, row: convolve(p, [1, sum(x * x for x in row)], 0), rows, [1])


class Quadratic:
    def __init__(self, family: Family, box: Box) -> None:
        forms = each(Forms(box).of, family.spectral_matrix)
        slopes, rests = slope_matrices(forms), remainders(forms)
        moves = [*slopes.values(), *({place: r} for place, r in rests.items())]
        numbers = [form.centre for row in forms for form in row] + [x for move in moves for x in move.values()]
        self.n, self.q = len(forms), math.lcm(*(x.denominator for x in numbers))
        if self.n > LARGEST_ORDER or self.q.bit_length() > MOST_BITS:
            raise GaveUp("the matrix is too large for the quadratic enclosure")
        self.variables, self.has_remainder = list(slopes), bool(rests)
        self.moves = [[(i, j, int(x * self.q)) for (i, j), x in move.items()] for move in moves]
        self.centre = each(lambda form: int(form.centre * self.q), forms)
        radii = each(lambda form: int(form.radius * self.q), forms)
        self.f = list(map(min, _symmetric_functions(radii), _symmetric_functions(transpose(radii))))

        self.values = characteristic(self.centre, 0, 1)
        self.powers, self.adjugates = [diagonal(1, 0, self.n)], [diagonal(0, 0, self.n)]
        for value in self.values[:-1]:
            self.powers.append(multiply(self.centre, self.powers[-1], 0))
            self.adjugates.append(add(multiply(self.centre, self.adjugates[-1], 0), diagonal(value, 0, self.n)))

    def _slope(self, k: int, p: int) -> int:
        return -sum(x * self.adjugates[k][j][i] for i, j, x in self.moves[p])

    def _curvatures(self, k: int, p: int) -> list[int]:
        """Row p of Q."""
        tick()
        pairs = [(self.adjugates[a], self.powers[k - 1 - a]) for a in range(1, k)]
        return [
            sum(
                x * y * sum(adjugate[j][i] * power[v][u] - adjugate[v][i] * power[j][u] for adjugate, power in pairs)
                for i, j, x in self.moves[p]
                for u, v, y in move
            )
            for move in self.moves
        ]

    @cached_property
    def _interpolation(self) -> tuple[list[list[Real]], dict[tuple[int, int], list[int]]]:
        """For m ≥ 3 the degree in s and in z is below n − 2. So this gives the inverse Vandermonde matrix of that many
        points, and det(xI + (sI − A₀)(zI − A₀)′) at each pair of them, which does not depend on their order."""
        points = range(self.n - 2)
        shifted = [subtract(diagonal(s, 0, self.n), self.centre) for s in points]
        values = {}
        for s in points:
            for z in points[: s + 1]:
                product = multiply(shifted[s], transpose(shifted[z]), 0)
                values[s, z] = values[z, s] = characteristic(each(lambda x: -x, product), 0, 1)[::-1]
        return inverse([[Fraction(s**e) for e in points] for s in points])[0], values

    def _higher_orders(self, k: int, less: int) -> Real:
        """h if `less` is 0, and h′ if it is 1."""
        if k < 3 or not any(self.f[3 - less :]):
            return ZERO
        weights, values = self._interpolation
        row = [lower(weight) for weight in weights[self.n - k]]  # these are exact
        return total(
            sqrt(sum((row[s] * row[z] * value[m] for (s, z), value in values.items()), ZERO) * self.f[m - less])
            for m in range(3, k + 1)
        )

    def end(self, k: int, side: int) -> Real:
        moves = range(len(self.moves))
        g, q = [self._slope(k, p) for p in moves], [self._curvatures(k, p) for p in moves]
        sigma = [1 if side * slope >= 0 else -1 for slope in g]
        opposed = [[r for r in moves if r != p and side * sigma[p] * sigma[r] * q[p][r] < 0] for p in moves]
        w = [min(256, 256 * abs(g[p]) // (sum(abs(q[p][r]) for r in opposed[p]) or 1)) for p in moves]  # in 256ths
        saved = Fraction(sum(min(w[p], w[r]) * abs(q[p][r]) for p in moves for r in opposed[p]), 256)
        reach = sum(map(abs, g)) + Fraction(sum(abs(x) for row in q for x in row), 2) - saved
        return (self.values[k] + side * (reach + self._higher_orders(k, 0))) / Fraction(self.q) ** k

    def worst_end(self, k: int, side: int, variable: int) -> int | None:
        if self.has_remainder:
            return None
        if variable not in self.variables:
            return 1
        p = self.variables.index(variable)
        drift = sum(map(abs, self._curvatures(k, p))) + self._higher_orders(k, 1) * sum(
            abs(x) for *_, x in self.moves[p]
        )
        return worst_end_by_drift(drift, Fraction(side * self._slope(k, p)))
