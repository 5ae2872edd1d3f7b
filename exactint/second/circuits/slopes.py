"""vertices.md, "The slopes": how the output moves with each variable, on a whole cell.

The centre is solved exactly, unless a value calls a function. The rest needs only upper bounds on numbers that are not
negative. Those are decimals, each step rounded up, and a bound of exactly 0 stays so.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, Context, Decimal, localcontext
from fractions import Fraction

from ..arithmetic.matrices import Rows, dot, inverse, transpose
from ..arithmetic.reals import ONE, ZERO, Real, is_nonzero, size, total, upper
from ..outcomes import require, tick
from ..problem.expressions import Values
from ..shapes import Box
from .kinds import Piece, Vector
from .ranges import NO_SPAN, Ranges, Span

ROUNDED_UP = Context(prec=120, rounding=ROUND_CEILING, Emin=MIN_EMIN, Emax=MAX_EMAX)  # some 400 bits


def matrix_of(pieces: Sequence[Piece], values: Sequence[Real], places: int) -> list[list[Real]]:
    """[A b; c d]"""
    matrix: list[list[Real]] = [[ZERO] * (places + 1) for _ in range(places + 1)]
    for piece, value in zip(pieces, values, strict=True):
        for i, a in piece.u:
            for j, b in piece.v:
                matrix[i][j] += value * (a * b)
    return matrix


def free_variables(pieces: Sequence[Piece], cell: Box) -> set[int]:
    return {i for piece in pieces for i in piece.value.variables if cell[i][0] != cell[i][1]}


def _along(vector: Vector, x: Sequence[Real]) -> Real:
    return total(x[place] * a for place, a in vector)


def _above(x: Real) -> Decimal:
    """At least the size of x."""
    bound = upper(size(x))
    return ROUNDED_UP.divide(bound.numerator, bound.denominator)


def _less_than_one_by(x: Decimal) -> Decimal:
    """At most 1 − x, where steps are rounded up."""
    require(x < 1, "the slopes of a cell have no enclosure")
    return (x - 1).copy_negate()


def _fixed_point(n: Rows[Decimal], start: Sequence[Decimal]) -> list[Decimal]:
    """At least the m of m = start + N·m, where steps are rounded up.

    N has no negative entry. So (I − N)·p = 1 has a positive solution exactly if all the pivots of I − N are positive.
    """
    rows = [[*row, x] for row, x in zip(n, start, strict=True)]
    for k, row in enumerate(rows):
        tick()
        pivot = _less_than_one_by(row[k])
        row[k + 1 :] = [x / pivot for x in row[k + 1 :]]
        for later in rows[k + 1 :]:
            if multiple := later[k]:
                later[k + 1 :] = [x + multiple * y for x, y in zip(later[k + 1 :], row[k + 1 :], strict=True)]
    m: list[Decimal] = []
    for k, row in reversed(list(enumerate(rows))):
        m.insert(0, row[-1] + dot(row[k + 1 : -1], m, Decimal()))
    return m


@dataclass(frozen=True)
class Quantities:
    """The z of z = centre − coupling·D·z, for each diagonal D within the radii."""

    centre: list[Real]
    coupling: list[list[Real]]
    radii: list[Fraction]

    def enclosure(self) -> list[Span]:
        with localcontext(ROUNDED_UP):
            radii = list(map(_above, self.radii))
            reach = [[_above(g) * r for g, r in zip(row, radii, strict=True)] for row in self.coupling]
            own = [row[k] for k, row in enumerate(reach)]
            room = list(map(_less_than_one_by, own))
            n = [[x / room[j] if j != k else Decimal() for j, x in enumerate(row)] for k, row in enumerate(reach)]
            m = _fixed_point(n, list(map(_above, self.centre)))
            excess = [dot(row, m, Decimal()) for row in n]  # N·m, which is m less the centre's size
        return [
            (Span.of(z) + Span(-e, e)) * Span(1 - a, 1 + a) ** -1
            for z, e, a in zip(self.centre, map(Fraction, excess), map(Fraction, own), strict=True)
        ]

    def signs_by(self, k: int) -> list[Span]:
        """Intervals that hold a positive multiple of each quantity: its ratio to the size of quantity k."""
        require(is_nonzero(self.centre[k]), "a reference may be 0 at the centre")
        ratios = [z / self.centre[k] for z in self.centre]
        coupling = [
            [g - ratio * own for g, own in zip(row, self.coupling[k], strict=True)]
            for row, ratio in zip(self.coupling, ratios, strict=True)
        ]
        found = Quantities(ratios, coupling, self.radii).enclosure()
        return found if self.centre[k] > 0 else [-span for span in found]


def _with_sign(span: Span, sign: Span) -> Span:
    return Span(max(span.lo, ZERO) if sign.lo >= 0 else span.lo, min(span.hi, ZERO) if sign.hi <= 0 else span.hi)


class Slopes:
    """It can be made only if A is regular on the whole cell."""

    def __init__(self, pieces: Sequence[Piece], places: int, cell: Box) -> None:
        self.free = free_variables(pieces, cell)
        moving = [piece for piece in pieces if piece.value.variables & self.free]
        ranges, fixed = Ranges(cell), Values([lo for lo, _ in cell])
        self._ranges = [ranges.of(piece.value) for piece in moving]
        spans = {piece.value: found.value for piece, found in zip(moving, self._ranges, strict=True)}
        centres = {tree: (span.lo + span.hi) / 2 for tree, span in spans.items()}
        radii = [spans[piece.value].hi - centres[piece.value] for piece in moving]

        values = [centres[piece.value] if piece.value in centres else fixed.of(piece.value) for piece in pieces]
        *top, last = matrix_of(pieces, values, places)
        r = inverse([row[:-1] for row in top])[0]
        x = [*(-dot(row, (line[-1] for line in top), ZERO) for row in r), ONE]
        q = [*(-dot(last[:-1], column, ZERO) for column in transpose(r)), ONE]
        solved = [[*(_along(piece.u, [*row, ZERO]) for row in r), ZERO] for piece in moving]  # R·u
        g = [[_along(piece.v, column) for column in solved] for piece in moving]

        # Each pair has the direct system first, and then the adjoint one.
        self._systems = (
            Quantities([_along(piece.v, x) for piece in moving], g, radii),
            Quantities([_along(piece.u, q) for piece in moving], transpose(g), radii),
        )
        self._enclosures = [system.enclosure() for system in self._systems]

    def refer_to(self, variable: int, adjoint: bool) -> None:
        require(variable in self.free, "a reference is not a free variable")
        first = next(k for k, found in enumerate(self._ranges) if variable in found.derivatives)
        signs = self._systems[adjoint].signs_by(first)
        self._enclosures[adjoint] = list(map(_with_sign, self._enclosures[adjoint], signs))

    def of(self, variable: int) -> Span:
        pieces = zip(self._ranges, *self._enclosures, strict=True)
        return sum((y.derivatives[variable] * z * w for y, z, w in pieces if variable in y.derivatives), NO_SPAN)
