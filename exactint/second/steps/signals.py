"""steps.md, "Signals" and "Energies". A polynomial is the row of its coefficients, lowest power first."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from ..arithmetic.matrices import dot, mixed_powers, solve, transpose
from ..arithmetic.products import interval_product
from ..arithmetic.reals import ONE, ZERO, Real, between, exp, is_nonzero, lower, precision, rounded, size, sqrt, upper
from ..outcomes import require, tick

Row = list[Real]


class Signals:
    """The signals of P/Q, for one Q."""

    def __init__(self, q: Sequence[Real], discrete: bool) -> None:
        require(len(q) >= 2 and is_nonzero(q[-1]), "a signal's denominator is constant, or may lose its degree")
        self.q, self.n, self.discrete = list(q), len(q) - 1, discrete
        self.last_row = [-rounded(c) / q[-1] for c in q[:-1]]
        self.one = self.padded([ONE])

    def padded(self, p: Sequence[Real]) -> Row:
        return [*p, *[ZERO] * (self.n - len(p))]

    def value(self, p: Row) -> Real:
        """The signal at time 0."""
        return p[-1] / self.q[-1]

    def times_s(self, p: Row) -> Row:
        """P𝐒"""
        return [below + p[-1] * c for below, c in zip([ZERO, *p[:-1]], self.last_row, strict=True)]

    def times(self, rows: Sequence[Row], factor: Row) -> list[Row]:
        """Each row times a polynomial, mod Q."""
        matrix = [factor]
        for _ in range(self.n - 1):
            matrix.append(self.times_s(matrix[-1]))
        return interval_product(rows, matrix)

    def raised(self, squares: list[Row], exponent: int) -> Row:
        """A power of squares[0], mod Q. The list keeps the repeated squares for the next call."""
        result = self.one
        for bit in range(exponent.bit_length()):
            tick()
            if bit == len(squares):
                squares.append(self.times([squares[-1]], squares[-1])[0])
            if exponent >> bit & 1:
                result = squares[bit] if result is self.one else self.times([result], squares[bit])[0]
        return result

    def advance(self, time: Fraction) -> Row:
        """exp(st), or (1 + s)ᵗ, mod Q. P times this is P(t)."""
        if self.discrete or time == 0:
            return self.raised([[a + b for a, b in zip(self.one, self.times_s(self.one), strict=True)]], int(time))
        # In the norm Σ|Pⱼ|·ρʲ, the product with s grows a row by at most ρ.
        sizes, rho = [upper(size(c)) for c in self.last_row], Fraction(1, 2**40)
        while sum(c * rho ** (j - self.n) for j, c in enumerate(sizes)) > 1:
            tick()
            rho *= 2
        halvings = (math.ceil(2 * time * rho) - 1).bit_length()
        step = time / 2**halvings  # step·ρ ≤ 1/2, so the tail of the series is at most twice its first term
        result, term, tail, k = self.one, self.one, 2 * step * rho, 0
        while tail > Fraction(1, 2 ** precision.get().bits):
            k += 1
            factor = rounded(step / k)
            term = [c * factor for c in self.times_s(term)]
            result, tail = [a + b for a, b in zip(result, term, strict=True)], tail * step * rho / (k + 1)
        return self.raised([[c + between(-tail, tail) / rho**j for j, c in enumerate(result)]], 2**halvings)


def decay(rate: Fraction, time: Fraction, discrete: bool) -> Real:
    """w(t)"""
    return rounded(1 - rate) ** int(time) if discrete else exp(-rate * time)


def on_moved_boundary(k: int, rate: Fraction, discrete: bool) -> list[Row]:
    """The matrix that takes the row P to P^[k]."""
    a, b = ([-rate, 2 - rate], [ONE, -ONE]) if discrete else ([-rate, ONE], [ONE, ZERO])
    return [[rounded(c) for c in row] for row in mixed_powers(a, b, k, ZERO, ONE)]


def root_of(square: Real) -> Real:
    """The root of a number that is known not to be negative, though its enclosure may not show that."""
    return sqrt(between(max(lower(square), ZERO), upper(square)))


class Energies:
    """Norms and heights of P/Q at one rate. The roots of Q must be inside the moved boundary."""

    def __init__(self, signals: Signals, rate: Fraction) -> None:
        self.signals, self.rate = signals, rate
        self.shrink = 1 - rate if signals.discrete else ONE  # ϱ

    @cached_property
    def gram(self) -> list[Row]:
        k, discrete = self.signals.n, self.signals.discrete
        (q,) = interval_product([self.signals.q], on_moved_boundary(k, self.rate, discrete))
        equations = [
            [(-q[2 * i - j] if (i - j) % 2 else q[2 * i - j]) if 0 <= 2 * i - j <= k else ZERO for i in range(k)]
            for j in range(k)
        ]
        scale = 2 * self.shrink**2 if discrete else ONE
        moments = [row[0] for row in solve(equations, [*[[ZERO]] * (k - 1), [scale / (2 * q[k])]])[0]]
        form = [
            [ZERO if (i + j) % 2 else moments[(i + j) // 2] * (-1 if (i - j) % 4 else 1) for j in range(k)]
            for i in range(k)
        ]
        change = on_moved_boundary(k - 1, self.rate, discrete)
        return interval_product(interval_product(change, form), transpose(change))

    def squares(self, rows: Sequence[Row]) -> Row:
        return [dot(pg, p, ZERO) for pg, p in zip(interval_product(rows, self.gram), rows, strict=True)]

    def norms(self, rows: Sequence[Row]) -> Row:
        return [root_of(square) for square in self.squares(rows)]

    def heights(self, rows: Sequence[Row]) -> Row:
        slopes = [
            [(a + self.rate * b) / self.shrink for a, b in zip(self.signals.times_s(p), p, strict=True)] for p in rows
        ]
        return [root_of(2 * a * b) for a, b in zip(self.norms(rows), self.norms(slopes), strict=True)]
