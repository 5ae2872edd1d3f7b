"""A matrix on a box as centre + sum of t_i * slope_i + remainder, with each |t_i| <= 1."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from flint import arb, fmpq

from ..algebra.caching import cached_property
from ..algebra.expressions import Call, Node, Rows, Symbol, apply, evaluate
from ..algebra.numbers import ONE, ZERO, Box, outward, precise
from ..limits import need
from .series import series_over, taylor_series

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


def _function_of(function: str, x: Affine) -> Affine:
    """The tangent at the centre, with half the greatest second derivative times the radius squared as its remainder."""
    with precise():
        if x.radius == 0:
            lo, hi = outward(apply(function, x.centre))
            return Affine((lo + hi) / 2, {}, (hi - lo) / 2)
        lo, hi = x.centre - x.radius, x.centre + x.radius
        need(function not in ("sqrt", "log") or lo > 0, "a cell is too wide to bound a function")
        value, slope = (outward(c) for c in taylor_series(function, arb(x.centre), 2))
        bend = outward(series_over(function, arb(lo), arb(hi), 3)[2].abs_upper())[1]
    rest = value[1] - value[0] + (slope[1] - slope[0]) * x.radius + bend * x.radius**2 + abs(slope[0]) * x.rest
    return Affine(value[0], {i: slope[0] * a for i, a in x.slopes.items()}, rest)


def affine_rows(rows: Rows, box: Box, symbols: Mapping[Symbol, Affine] | None = None) -> list[list[Affine]]:
    values = [Affine((lo + hi) / 2, {i: (hi - lo) / 2} if lo < hi else {}) for i, (lo, hi) in enumerate(box)]

    def form(node: Node) -> Affine:
        return evaluate(node, values, lambda x: Affine(x, {}), other=call)

    @cache
    def call(node: Call | Symbol) -> Affine:
        if isinstance(node, Symbol):
            return (symbols or {})[node]
        return _function_of(node.function, form(node.argument))

    return [list(map(form, row)) for row in rows]


class Linearisation:
    def __init__(self, rows: Rows, box: Box, symbols: Mapping[Symbol, Affine] | None = None) -> None:
        """With `symbols`, whose slopes are dense, each variable gets one piece, and the remainder takes the rest."""
        self.entries, self.dense = affine_rows(rows, box, symbols), bool(symbols)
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
        rest = dict(self.rest)
        for variable, left in sorted(self.slopes.items()):
            while left:
                row, column = max(sorted(left), key=lambda place: abs(left[place]))
                u = {i: a for (i, j), a in left.items() if j == column}
                v = {j: a / left[row, column] for (i, j), a in left.items() if i == row}
                pieces.append((variable, u, v))
                taken = {(i, j): a * b for i, a in u.items() for j, b in v.items()}
                left = {p: a for p in left | taken if (a := left.get(p, ZERO) - taken.get(p, ZERO)) != 0}
                if self.dense:
                    rest |= {p: outward(arb(rest.get(p, ZERO) + abs(a)))[1] for p, a in left.items()}
                    break
        return pieces + [(None, {i: size}, {j: ONE}) for (i, j), size in sorted(rest.items())]
