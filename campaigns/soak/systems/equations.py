"""Linear equations in named unknowns, whose coefficients are polynomials in s or z, perhaps with a delay."""

import math
from functools import cache, cached_property

import numpy as np
from scipy.linalg import eigvals

from ..algebra import Poly, plus

FASTEST = 3e4  # times the unit of frequency: a pole beyond it is one at infinity, which rounding has moved
BALANCINGS = 4  # rounds that bring the rows and columns of a pencil to one size


def added(signal: str) -> str:
    """The name of the source that is added to a signal."""
    return f"{signal} added"


@cache
def _pade_roots(order: int) -> np.ndarray:
    """exp(-x) is near the product of (r + x) / (r - x) over these."""
    return np.roots([math.comb(order, k) / math.perm(2 * order, k) for k in range(order, -1, -1)])


class Equations:
    """Each row has the name of an unknown, and says that a sum is 0. A name that has no row is a source."""

    def __init__(self, period: float | None = None, unit: float = 1) -> None:
        """With a period, the letter is z. `unit` is a frequency that is typical of the system."""
        self.period, self.unit = period, unit
        self.terms: dict[tuple[str, str, float], Poly] = {}

    def add(self, row: str, column: str, poly: Poly, delay: float = 0) -> None:
        self.terms[row, column, delay] = plus(self.terms.get((row, column, delay), [0]), poly)

    @cached_property
    def unknowns(self) -> dict[str, int]:
        return {row: k for k, row in enumerate(dict.fromkeys(row for row, _, _ in self.terms))}

    @cached_property
    def delays(self) -> set[float]:
        return {delay for _, _, delay in self.terms if delay}

    def solved(self, points: np.ndarray, source: str) -> np.ndarray:
        """The unknowns at each value of the letter, where one source is 1."""
        size, columns = len(self.unknowns), self.unknowns | {source: len(self.unknowns)}
        monomials: dict[tuple[int, float], np.ndarray] = {}
        for (row, column, delay), poly in self.terms.items():
            for power, c in enumerate(poly) if column in columns else ():
                if (power, delay) not in monomials:
                    monomials[power, delay] = np.zeros((size, size + 1), complex)
                monomials[power, delay][columns[row], columns[column]] = c
        values = np.array([points**power * (np.exp(-delay * points) if delay else 1) for power, delay in monomials])
        matrices = np.tensordot(values.T, np.array(list(monomials.values())), 1)
        return np.linalg.solve(matrices[:, :, :size], -matrices[:, :, size:])[:, :, 0]

    def poles(self, pade_order: int) -> np.ndarray:
        """The roots of the determinant. Each delay is a chain of all-passes."""
        finite = Equations(unit=self.unit)
        for (row, column, delay), poly in self.terms.items():
            if column not in self.unknowns:
                continue
            for r in _pade_roots(pade_order) if delay else ():
                earlier, column = column, f"{column} after {delay}"
                finite.terms[column, column, 0], finite.terms[column, earlier, 0] = [r, -delay], [-r, -delay]
            finite.add(row, column, poly)
        found = eigvals(*finite._pencil(), check_finite=False)
        return self.unit * found[abs(found) < FASTEST]

    def _pencil(self) -> tuple[np.ndarray, np.ndarray]:
        """A and E of A x = s E x, in the unit of frequency. x holds the unknowns and their derivatives."""
        places = {(name, 0): k for name, k in self.unknowns.items()}
        for (_, column, _), poly in self.terms.items():
            for power in range(1, len(poly) - 1):
                places.setdefault((column, power), len(places))
        A, E = np.zeros((2, len(places), len(places)), complex)
        for (row, column, _), poly in self.terms.items():
            A[places[row, 0], places[column, 0]] -= poly[0]
            for power, c in enumerate(poly[1:], 1):
                E[places[row, 0], places[column, power - 1]] += c * self.unit**power
        for (name, power), k in places.items():
            if power:
                A[k, k] = E[k, places[name, power - 1]] = 1
        for axis in (0, 1) * BALANCINGS:
            sizes = (abs(A) + abs(E)).max(axis=axis, keepdims=True) ** 0.5
            A, E = A / sizes, E / sizes
        return (A, E) if A.imag.any() else (A.real, E.real)
