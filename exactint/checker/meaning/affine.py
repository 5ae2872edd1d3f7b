"""A matrix on a box as centre + sum of t_i * slope_i + remainder, with each |t_i| <= 1."""

from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from ..limits import need
from .expressions import Rows, evaluate
from .numbers import ONE, ZERO, Box

Sparse = dict[tuple[int, int], fmpq]
Vector = dict[int, fmpq]


@dataclass
class Affine:
    centre: fmpq
    slopes: Vector
    rest: fmpq = ZERO

    @property
    def radius(self) -> fmpq:
        return sum(map(abs, self.slopes.values()), self.rest)

    def _mix(self, weight: fmpq, other: "Affine", other_weight: fmpq) -> Vector:
        slopes = {i: weight * slope for i, slope in self.slopes.items()}
        for i, slope in other.slopes.items():
            slopes[i] = slopes.get(i, ZERO) + other_weight * slope
        return slopes

    def __add__(self, other: "Affine") -> "Affine":
        return Affine(self.centre + other.centre, self._mix(ONE, other, ONE), self.rest + other.rest)

    def __mul__(self, other: "Affine") -> "Affine":
        rest = abs(self.centre) * other.rest + abs(other.centre) * self.rest + self.radius * other.radius
        return Affine(self.centre * other.centre, self._mix(other.centre, other, self.centre), rest)

    def __pow__(self, exponent: int) -> "Affine":
        """Only the reciprocal: 1/(c + e) = 1/c - e/c^2 + e^2/(c^2 (c + e))."""
        assert exponent == -1
        c, radius = self.centre, self.radius
        need(abs(c) > radius, "a cell is too wide to bound a denominator")
        slopes = {i: -slope / c**2 for i, slope in self.slopes.items()}
        return Affine(1 / c, slopes, (self.rest + radius**2 / (abs(c) - radius)) / c**2)


def affine_rows(rows: Rows, box: Box) -> list[list[Affine]]:
    values = [Affine((lo + hi) / 2, {i: (hi - lo) / 2} if lo < hi else {}) for i, (lo, hi) in enumerate(box)]
    return [[evaluate(entry, values, lambda x: Affine(x, {})) for entry in row] for row in rows]


class Linearisation:
    def __init__(self, rows: Rows, box: Box) -> None:
        self.entries = affine_rows(rows, box)
        self.centre = [[entry.centre for entry in row] for row in self.entries]
        self.slopes: dict[int, Sparse] = {}
        self.rest: Sparse = {}
        for i, row in enumerate(self.entries):
            for j, entry in enumerate(row):
                for variable, slope in entry.slopes.items():
                    if slope != 0:
                        self.slopes.setdefault(variable, {})[i, j] = slope
                if entry.rest != 0:
                    self.rest[i, j] = entry.rest

    @cached_property
    def pieces(self) -> list[tuple[int | None, Vector, Vector]]:
        """(variable, u, v) such that every member is centre + sum of t u v', each with its own |t| <= 1."""
        pieces: list[tuple[int | None, Vector, Vector]] = []
        for variable, left in sorted(self.slopes.items()):
            while left:
                row, column = max(sorted(left), key=lambda place: abs(left[place]))
                u = {i: a for (i, j), a in left.items() if j == column}
                v = {j: a / left[row, column] for (i, j), a in left.items() if i == row}
                pieces.append((variable, u, v))
                taken = {(i, j): a * b for i, a in u.items() for j, b in v.items()}
                left = {p: a for p in left | taken if (a := left.get(p, ZERO) - taken.get(p, ZERO)) != 0}
        return pieces + [(None, {i: size}, {j: ONE}) for (i, j), size in sorted(self.rest.items())]
