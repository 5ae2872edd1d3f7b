"""Bounds on one characteristic coefficient that are exact to second order in the perturbation.

Theorem. Write a member as C + D, with D = sum of t_p S_p and each |t_p| <= 1, where each remainder is one more t.
The coefficient of s^(n - k) in det(sI - C - D) is a sum of parts of order 0 to k in D.

- With adj(sI - C) = sum of B_a s^(n - 1 - a), the first order is g't for g_p = -tr(B_(k-1) S_p). The second is
  t'Qt / 2, where Q_pq is the sum over a + b = k - 2 of tr(B_a S_p) tr(C^b S_q) - tr(B_a S_p C^b S_q).
- Order m is, by Laplace, a sum of D's minors of order m, each times the coefficient of s^(n - k) in the complementary
  minor of sI - C. By Cauchy and Schwarz it is at most sqrt(N_m E_m) in size, where N_m sums the squares of those
  coefficients and E_m bounds the sum of the squares of D's minors. Its derivative by an entry is at most
  sqrt(N_m E_(m-1)), as it has some of the same coefficients.
- By Cauchy and Binet, N_m is the coefficient of (sz)^(n - k) in the sum of the principal minors of order n - m of
  (sI - C)(zI - C)'. By that and Hadamard's inequality, E_m may be the elementary symmetric function of order m of the
  squared lengths of D's rows, or of its columns.

Turn each t so that g >= 0. Then q t u <= |q| (1 - w (t + u)) for q < 0 and any w in [0, 1], as (1 - t)(1 - u) >= 0.
While such terms take from no t more than its g, the whole is greatest where each t is 1.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import combinations_with_replacement, product
from operator import mul

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat, fmpz_poly

from ...algebra.numbers import ZERO, identity
from ...enclosures.affine import Linearisation
from ...limits import Clock, Exhausted, need

MOST_STATES = 32  # the second order has n^4 terms
MOST_BITS = 4096  # of the common denominator, beyond which those would not fit in memory
SHARE_BITS = 8  # each w is a whole multiple of 2^-8, so that all sums stay whole
Entries = list[tuple[int, int, fmpz]]  # a sparse matrix: row, column, value


class QuadraticEnclosure:
    """All is done in integers, on the matrix times a common denominator. That multiplies the coefficient by `scale`."""

    def __init__(self, matrix: Linearisation, k: int, clock: Clock) -> None:
        need(k > 0, "an enclosure needs a coefficient below the leading one")
        self.matrix, n = matrix, len(matrix.centre)
        moves = [*matrix.slopes.values(), *({place: size} for place, size in matrix.rest.items())]
        numbers = [*(x for row in matrix.centre for x in row), *(x for move in moves for x in move.values())]
        common = reduce(fmpz.lcm, {x.q for x in numbers})
        if n > MOST_STATES or common.bit_length() > MOST_BITS:
            raise Exhausted("the matrix is too large for a quadratic enclosure")
        centre = fmpz_mat([[(x * common).p for x in row] for row in matrix.centre])
        self.moves: list[Entries] = [[(i, j, (x * common).p) for (i, j), x in move.items()] for move in moves]
        self.scale, self.places = common**k, {variable: p for p, variable in enumerate(matrix.slopes)}

        coefficients = centre.charpoly().coeffs()[::-1]
        adjugates = [unit := identity(n).numer_denom()[0]]
        for a in range(1, k):  # Faddeev and LeVerrier's recursion
            adjugates.append(centre * adjugates[-1] + unit * coefficients[a])
        self.value = coefficients[k]
        self.first = [-sum((x * adjugates[-1][j, i] for i, j, x in move), fmpz(0)) for move in self.moves]
        self.second = _second_order(centre, adjugates[:-1], self.moves, clock)

        radii = [[(entry.radius * common).p for entry in row] for row in matrix.entries]
        minors = list(map(min, _minor_squares(radii), _minor_squares(zip(*radii, strict=True))))
        squares = _coefficient_squares(centre, k, clock) if k > 2 and minors[2] else {}
        self.higher = sum(_root_above(size * minors[m]) for m, size in squares.items())
        self.higher_slope = sum(_root_above(size * minors[m - 1]) for m, size in squares.items())

    @property
    def slopes(self) -> dict[int, fmpq]:
        return {variable: fmpq(self.first[p], self.scale) for variable, p in self.places.items()}

    def drift(self, p: int) -> fmpz:
        """How far the derivative by t_p can be from its value at the centre."""
        return sum(map(abs, self.second[p]), fmpz(0)) + self.higher_slope * sum(abs(x) for _, _, x in self.moves[p])

    def best_end(self, variable: int, side: int) -> int:
        """The end (-1 or 1) of a variable at which side * coefficient is surely largest, or 0."""
        if self.matrix.rest:  # a remainder may depend on any variable, in any way
            return 0
        if variable not in self.places:  # it changes nothing
            return 1
        slope, drift = self.first[self.places[variable]] * side, self.drift(self.places[variable])
        if drift <= slope:
            return 1
        return -1 if drift <= -slope else 0

    def extreme(self, side: int) -> fmpq:
        turns, whole = [1 if g * side >= 0 else -1 for g in self.first], 2**SHARE_BITS
        opposed = [  # for each t, the others that it has a negative term with, and the size of that
            {q: abs(x) for q, x in enumerate(row) if q != p and x * (side * turns[p] * turns[q]) < 0}
            for p, row in enumerate(self.second)
        ]
        shares = [min(whole, abs(self.first[p]) * whole // (sum(row.values()) or 1)) for p, row in enumerate(opposed)]
        taken = sum(size * min(shares[p], shares[q]) for p, row in enumerate(opposed) for q, size in row.items())
        sizes = sum(sum(map(abs, row)) for row in self.second)
        reach = sum(map(abs, self.first), ZERO) + fmpq(sizes, 2) - fmpq(taken, whole) + self.higher
        return (self.value + side * reach) / self.scale


def _second_order(centre: fmpz_mat, adjugates: list[fmpz_mat], moves: list[Entries], clock: Clock) -> list[list[fmpz]]:
    """Q, from B_0 to B_(k-2). It is symmetric, so each pair is summed once."""
    n, found = centre.nrows(), [[fmpz(0)] * len(moves) for _ in moves]
    if not adjugates or not moves:
        return found
    powers = [centre**b for b in reversed(range(len(adjugates)))]
    left, right = (fmpz_mat([each.entries() for each in matrices]) for matrices in (adjugates, powers))
    T = left.transpose() * right  # at row (a, b) and column (c, d): the sum of B[a, b] C[c, d]
    for p, first in enumerate(moves):
        clock.tick()
        for q, second in enumerate(moves[: p + 1]):
            total = fmpz(0)
            for (a, b, x), (c, d, y) in product(first, second):
                total += (T[b * n + a, d * n + c] - T[d * n + a, b * n + c]) * x * y
            found[p][q] = found[q][p] = total
    return found


def _minor_squares(rows: Iterable[Sequence[fmpz]]) -> list[fmpz]:
    """E_0, E_1 and on, by the rows of a matrix of sizes."""
    lengths = [sum(x * x for x in row) for row in rows]
    sums = reduce(mul, (fmpz_poly([1, length]) for length in lengths))
    return [sums[m] for m in range(len(lengths) + 1)]


def _coefficient_squares(centre: fmpz_mat, k: int, clock: Clock) -> dict[int, fmpq]:
    """N_m for m from 3 to k. Those minors have a degree below n - 2, so as many values of s and z give them."""
    n, found = centre.nrows(), dict.fromkeys(range(3, k + 1), ZERO)
    weights = fmpq_mat([[s**j for j in range(n - 2)] for s in range(n - 2)]).inv().tolist()[n - k]
    unit = identity(n).numer_denom()[0]
    shifted = {s: unit * s - centre for s, weight in enumerate(weights) if weight != 0}
    for s, z in combinations_with_replacement(shifted, 2):
        clock.tick()
        sums, weight = (-shifted[s] * shifted[z].transpose()).charpoly(), weights[s] * weights[z] * (1 if s == z else 2)
        for m in found:
            found[m] += weight * sums[m]
    return found


def _root_above(square: fmpq) -> int:
    """The least whole number whose square is not less."""
    return math.isqrt(int(square.ceil()) - 1) + 1 if square > 0 else 0
