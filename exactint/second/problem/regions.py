"""problem.md: regions, their arcs and Hurwitz forms, and locating one polynomial."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction

from ..arithmetic.matrices import dot, mixed_powers, transpose
from ..arithmetic.reals import COMPLEX_ONE, COMPLEX_ZERO, ONE, ZERO, Complex, Real, is_nonzero
from ..outcomes import tick

Disc = tuple[Fraction, Fraction, Fraction]  # x, y, r
Place = tuple[Complex, Complex]  # top, bottom


class Located(Enum):
    INSIDE = "inside"
    OUTSIDE = "outside"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class HalfPlane:
    apex: Fraction


@dataclass(frozen=True)
class Wedge:
    """Its arc runs through −z + ih, and q is the square of its damping."""

    z: Fraction
    h: Fraction
    q: Fraction


@dataclass(frozen=True)
class Discs:
    discs: tuple[Disc, ...]


Region = HalfPlane | Wedge | Discs
LEFT_HALF, UNIT_DISC = HalfPlane(ZERO), Discs(((ZERO, ZERO, ONE),))


def stable_region(discrete: bool) -> Region:
    return UNIT_DISC if discrete else LEFT_HALF


def holds_real_point(region: Region, s: Fraction) -> bool:
    if isinstance(region, Discs):
        return any((s - x) ** 2 + y**2 < r**2 for x, y, r in region.discs)
    return s < (region.apex if isinstance(region, HalfPlane) else 0)


@dataclass(frozen=True)
class Arc:
    start: Place
    end: Place

    def at(self, x: Fraction) -> Place:
        top, bottom = (a.times(1 - x) + b.times(x) for a, b in zip(self.start, self.end, strict=True))
        return top, bottom

    def lines(self, places: tuple[Fraction, Fraction]) -> tuple[list[Complex], list[Complex]]:
        """top and bottom between two places, as polynomials in y, lowest power first."""
        (top0, bottom0), (top1, bottom1) = map(self.at, places)
        return [top0, top1], [bottom0, bottom1]


def arcs(region: Region) -> list[Arc]:
    if isinstance(region, HalfPlane):
        return [Arc((Complex(region.apex), COMPLEX_ONE), (Complex(ZERO, ONE), COMPLEX_ZERO))]
    if isinstance(region, Wedge):
        return [Arc((COMPLEX_ZERO, COMPLEX_ONE), (Complex(-region.z, region.h), COMPLEX_ZERO))]
    return [Arc((Complex(x + r, y), COMPLEX_ONE), (Complex(y, r - x), Complex(ZERO, -ONE))) for x, y, r in region.discs]


def depth_in_disc(disc: Disc, top: list[Complex], bottom: list[Complex]) -> list[Real]:
    """The coefficients of 1, y and y² in r²·|bottom|² − |top − c·bottom|²."""

    def squared(line: list[Complex]) -> list[Real]:
        return [line[0].squared_size(), 2 * (line[0] * line[1].conjugate()).re, line[1].squared_size()]

    x, y, r = disc
    offset = [t - Complex(x, y) * b for t, b in zip(top, bottom, strict=True)]
    return [r * r * a - b for a, b in zip(squared(bottom), squared(offset), strict=True)]


def is_covered(region: Region, arc: Arc, places: tuple[Fraction, Fraction]) -> bool:
    """rules-poles.md, `covered`"""
    discs = region.discs if isinstance(region, Discs) else ()
    return any(all(c > 0 for c in depth_in_disc(disc, *arc.lines(places))) for disc in discs)


def has_form(region: Region) -> bool:
    return not isinstance(region, Discs) or len(region.discs) == 1


def linear_form(region: HalfPlane | Discs, n: int) -> list[list[Fraction]]:
    """For each item of the Hurwitz form, its weights on c₀ … cₙ."""
    if isinstance(region, HalfPlane):
        top, bottom = [ONE, region.apex], [ZERO, ONE]
    else:
        ((x, _, r),) = region.discs
        top, bottom = [r + x, r - x], [ONE, -ONE]
    return transpose(mixed_powers(bottom, top, n, ZERO, ONE))


def wedge_form(wedge: Wedge, n: int) -> tuple[list[tuple[int, int]], list[list[Fraction]]]:
    """The pairs i ≤ j, and for each item of the Hurwitz form its weights on their products cᵢcⱼ."""
    gamma = [ONE, ONE]
    for m in range(2, n + 1):
        gamma.append(2 * (1 if m % 2 else 1 - wedge.q) * gamma[m - 1] - gamma[m - 2])
    pairs = [(i, j) for j in range(n + 1) for i in range(j + 1)]
    weights = [(1 if i == j else 2) * gamma[j - i] for i, j in pairs]
    return pairs, [
        [w if i + j == k else ZERO for (i, j), w in zip(pairs, weights, strict=True)] for k in range(2 * n + 1)
    ]


def hurwitz_form(region: Region, c: Sequence[Real]) -> list[Real]:
    if isinstance(region, Wedge):
        pairs, weights = wedge_form(region, len(c) - 1)
        c = [c[i] * c[j] for i, j in pairs]
    else:
        weights = linear_form(region, len(c) - 1)
    return [dot(row, c, ZERO) for row in weights]


def routh(form: Sequence[Real]) -> Located:
    row = list(form)
    if len(row) == 1:
        return Located.OUTSIDE if row[0] == 0 else Located.INSIDE if is_nonzero(row[0]) else Located.UNDECIDED
    while len(row) > 1:
        tick()
        if any(row[0] * later <= 0 for later in row[1:]):
            return Located.OUTSIDE
        if not row[0] * row[1] > 0:
            return Located.UNDECIDED
        ratio, padded = row[0] / row[1], [*row, ZERO]
        row = [row[j] if j % 2 else row[j] - ratio * padded[j + 1] for j in range(1, len(row))]
    return Located.INSIDE
