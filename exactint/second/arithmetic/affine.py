"""rules-poles.md: affine forms, and the pieces of a matrix of them."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

from ..outcomes import require, tick
from ..problem.expressions import Arithmetic, Node
from ..shapes import Box
from .matrices import Rows, sparse_sum
from .reals import ONE, ZERO, between, lower, size, upper
from .taylor_models import taylor_coefficient

Column = dict[int, Fraction]  # without its zeros
Entries = dict[tuple[int, int], Fraction]  # a matrix without its zeros
Piece = tuple[Column, Column]


@dataclass(frozen=True)
class Form:
    centre: Fraction
    slopes: Column = field(default_factory=dict)
    remainder: Fraction = ZERO

    @property
    def radius(self) -> Fraction:
        return sum(map(abs, self.slopes.values()), self.remainder)

    @property
    def size(self) -> Fraction:
        return abs(self.centre) + self.radius

    def __bool__(self) -> bool:
        return bool(self.centre or self.slopes or self.remainder)

    def slopes_times(self, factor: Fraction) -> Column:
        return {i: slope * factor for i, slope in self.slopes.items()} if factor else {}

    def __add__(self, other: Form) -> Form:
        return Form(self.centre + other.centre, _added(self.slopes, other.slopes), self.remainder + other.remainder)

    def __neg__(self) -> Form:
        return Form(-self.centre, self.slopes_times(-ONE), self.remainder)

    def __mul__(self, other: Form) -> Form:
        slopes = _added(self.slopes_times(other.centre), other.slopes_times(self.centre))
        remainder = abs(self.centre) * other.remainder + abs(other.centre) * self.remainder
        if (self.slopes or self.remainder) and (other.slopes or other.remainder):
            remainder += self.radius * other.radius
        return Form(self.centre * other.centre, slopes, remainder)


ZERO_FORM, UNIT_FORM = Form(ZERO), Form(ONE)


def _added(a: Column, b: Column) -> Column:
    return {i: slope for i, slope in sparse_sum(a, b).items() if slope}


class Forms(Arithmetic[Form]):
    def __init__(self, box: Box) -> None:
        super().__init__()
        self.box = box

    def leaf(self, tree: Node) -> Form:
        if tree.is_number:
            return Form(tree.value)
        if tree.kind == "variable":
            lo, hi = self.box[tree.index]
            return Form((lo + hi) / 2, {tree.index: (hi - lo) / 2} if lo != hi else {})
        x = self.of(tree.children[0])
        c, rho = x.centre, x.radius
        v = taylor_coefficient(tree.name, c, 0)
        if rho == 0:
            return Form((lower(v) + upper(v)) / 2, {}, (upper(v) - lower(v)) / 2)
        require(tree.name not in ("sqrt", "log") or c - rho > 0, f"the argument of {tree.name} may not be positive")
        w = taylor_coefficient(tree.name, c, 1)
        b = upper(size(taylor_coefficient(tree.name, between(c - rho, c + rho), 2)))
        remainder = upper(v) - lower(v) + (upper(w) - lower(w)) * rho + b * rho**2 + abs(lower(w)) * x.remainder
        return Form(lower(v), x.slopes_times(lower(w)), remainder)

    def reciprocal(self, x: Form) -> Form:
        c, rho = x.centre, x.radius
        require(abs(c) > rho, "the affine form of a divisor holds 0")
        return Form(1 / c, x.slopes_times(-1 / c**2), (x.remainder + rho**2 / (abs(c) - rho)) / c**2)


def slope_matrices(matrix: Rows[Form]) -> dict[int, Entries]:
    """For each variable that has a slope, in rising order."""
    found: dict[int, Entries] = {}
    for i, row in enumerate(matrix):
        for j, form in enumerate(row):
            for variable, slope in form.slopes.items():
                found.setdefault(variable, {})[i, j] = slope
    return dict(sorted(found.items()))


def remainders(matrix: Rows[Form]) -> Entries:
    return {(i, j): form.remainder for i, row in enumerate(matrix) for j, form in enumerate(row) if form.remainder}


def greatest_first(slopes: Entries) -> list[tuple[int, int]]:
    return sorted(slopes, key=lambda place: (-abs(slopes[place]), place))


def split_piece(slopes: Entries, pivot: tuple[int, int]) -> tuple[Piece, Entries]:
    """The piece through this pivot, and what it leaves."""
    tick()
    u = {i: slope for (i, j), slope in slopes.items() if j == pivot[1]}
    v = {j: slope / slopes[pivot] for (i, j), slope in slopes.items() if i == pivot[0]}
    left = slopes | {(i, j): slopes.get((i, j), ZERO) - u[i] * v[j] for i in u for j in v}
    return (u, v), {place: slope for place, slope in left.items() if slope}


def remainder_pieces(entries: Entries) -> list[Piece]:
    return [({i: r}, {j: ONE}) for (i, j), r in sorted(entries.items())]


def pieces(matrix: Rows[Form]) -> list[Piece]:
    found = []
    for slopes in slope_matrices(matrix).values():
        while slopes:
            piece, slopes = split_piece(slopes, greatest_first(slopes)[0])
            found.append(piece)
    return found + remainder_pieces(remainders(matrix))
