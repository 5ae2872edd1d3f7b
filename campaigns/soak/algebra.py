"""Polynomials and small matrices over any numbers: floats, Fractions, mpmath's or Z3's terms.

A polynomial is a list with the lowest power first. It keeps its length when its leading coefficient is 0.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import zip_longest
from typing import Any

import mpmath
import numpy as np

Number = Any
Poly = list[Number]
Matrix = np.ndarray  # of objects

MOST_EXPANDED = 4  # rows of a determinant that is expanded by minors

mp = mpmath.mp.clone()
mp.dps = 80


def precise(x: Number) -> Number:
    return mp.mpf(x.numerator) / x.denominator if isinstance(x, Fraction) else mp.mpf(x)


def rational(x: Number) -> Fraction:
    return Fraction(*mpmath.libmp.to_rational(mp.mpf(x)._mpf_))


def over(a: Number, b: Number) -> Number:
    """A quotient that is no float where both are whole."""
    return Fraction(a, b) if isinstance(a, int) and isinstance(b, int) else a / b


def plus(*polys: Poly) -> Poly:
    return [sum(column[1:], column[0]) for column in zip_longest(*polys, fillvalue=0)]


def times(p: Poly, q: Poly) -> Poly:
    product: Poly = [0] * (len(p) + len(q) - 1)
    for i, a in enumerate(p):
        for j, b in enumerate(q):
            product[i + j] = product[i + j] + a * b
    return product


def power(p: Poly, exponent: int) -> Poly:
    return reduce(times, [p] * exponent, [1])


def at(p: Poly, x: Number) -> Number:
    value = 0 * x + p[-1]
    for c in p[-2::-1]:
        value = value * x + c
    return value


def derivative(p: Poly) -> Poly:
    return [k * c for k, c in enumerate(p)][1:] or [0]


def substituted(p: Poly, top: Poly, bottom: Poly, degree: int) -> Poly:
    """p(top / bottom) times bottom ** degree."""
    return plus(*(times([c], times(power(top, k), power(bottom, degree - k))) for k, c in enumerate(p)))


def matrix(rows: Sequence[Sequence[Number]]) -> Matrix:
    return np.array(rows, dtype=object)


def resolvent(A: Matrix) -> tuple[Poly, list[Matrix]]:
    """det(sI - A) and the coefficients of adj(sI - A), by the recursion of Faddeev and LeVerrier."""
    n = len(A)
    determinant, adjugate, product = [1], [np.eye(n, dtype=object)], A
    for k in range(1, n + 1):
        determinant.append(over(-product.trace(), k))
        if k < n:
            adjugate.append(product.copy())
            for i in range(n):
                adjugate[-1][i, i] += determinant[-1]
            product = A @ adjugate[-1]
    return determinant[::-1], adjugate[::-1]


def transfer(A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> tuple[list[list[Poly]], Poly]:
    """The numerators of C (sI - A)^-1 B + D, and their denominator."""
    den, adjugate = resolvent(A)
    terms = [C @ part @ B + D * c for part, c in zip(adjugate, den, strict=False)] + [D]
    return [[[term[i, j] for term in terms] for j in range(B.shape[1])] for i in range(len(C))], den


def companion(num: Poly, den: Poly) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """A realisation of a proper num/den."""
    n = len(den) - 1
    num, den = ([over(c, den[-1]) for c in p] for p in (plus(num, [0] * (n + 1)), den))
    A = np.eye(n, k=1, dtype=object)
    A[-1] = [-c for c in den[:-1]]
    C = [b - num[-1] * a for a, b in zip(den[:-1], num, strict=False)]
    return A, np.eye(n, dtype=object)[:, -1:], matrix([C]), matrix([[num[-1]]])


def determinant(M: Matrix) -> Number:
    """A small one has no division, which suits Z3."""
    if len(M) == 1:
        return M[0, 0]
    if len(M) > MOST_EXPANDED:
        k = int(np.argmax(abs(M[:, 0])))
        if M[k, 0] == 0:
            return 0
        others = np.delete(M, k, axis=0)
        rest = others[:, 1:] - np.outer([over(x, M[k, 0]) for x in others[:, 0]], M[k, 1:])
        return (-1) ** k * M[k, 0] * determinant(rest)
    return sum((-1) ** j * M[0, j] * determinant(np.delete(M[1:], j, axis=1)) for j in range(len(M)))
