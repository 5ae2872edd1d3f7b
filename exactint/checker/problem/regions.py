"""Open regions of the plane, symmetric about the real axis: their boundaries, and root location.

Tests of one polynomial take rationals or balls, highest power first, and answer None only where
balls are too wide to tell.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import TypeVar, cast

from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from ..algebra.expressions import Scalar
from ..algebra.numbers import ONE, ZERO, Real, Span, is_nonzero, precise

Complex = tuple[fmpq, fmpq]  # real and imaginary parts
ComplexPoly = tuple[fmpq_poly, fmpq_poly]
Component = TypeVar("Component", fmpq, fmpq_poly)


def cross(a: tuple[Component, Component], b: tuple[Component, Component]) -> tuple[Component, Component]:
    """The product of two complex numbers or polynomials."""
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def roots_of(poly: fmpq_poly) -> list[tuple[acb, int]]:
    """Certified balls and multiplicities. A real root has an imaginary part of exactly 0."""
    return cast(list[tuple[acb, int]], poly.complex_roots())


def _root_balls(ascending: list[Real]) -> list[acb]:
    """For ball coefficients: balls that hold every root, and each at least one."""
    poly, balls = acb_poly(ascending), [arb(c) for c in ascending]
    try:
        return list(poly.roots(tol=arb(2) ** -60))
    except ValueError:  # a cluster: each root is within `reach` of one of the midpoint polynomial, in chains of n
        n, size = poly.degree(), poly.root_bound()
        change = sum((c.rad() * size**k for k, c in enumerate(balls)), arb(0))
        reach = (change / abs(balls[-1].mid())).abs_upper().root(n)
        blur = arb(0, (2 * n * reach).abs_upper())
        return [root + acb(blur, blur) for root, _ in roots_of(fmpq_poly([c.mid().fmpq() for c in balls]))]


def hurwitz(coefficients: Sequence[Real]) -> bool | None:
    """Routh's test. A zero pivot fails, as it shows a root on or right of the axis."""
    row = list(coefficients)
    if len(row) == 1:
        if row[0] == 0:
            return False
        return True if is_nonzero(row[0]) else None
    while len(row) > 1:
        if any(row[0] * other <= 0 for other in row[1:]):
            return False
        if not row[0] * row[1] > 0:
            return None
        ratio, padded = row[0] / row[1], [*row, ZERO]
        row = [padded[i] - ratio * padded[i + 1] if i % 2 == 0 else padded[i] for i in range(1, len(row))]
    return True


def kharitonov_corners(ranges: Sequence[Span]) -> list[list[fmpq]]:
    return [[span[(k + shift) // 2 % 2] for k, span in enumerate(ranges)] for shift in range(4)]


def kharitonov(ranges: Sequence[Span]) -> bool:
    """Whether every polynomial with coefficients in these ranges is Hurwitz, and of full degree."""
    return ranges[0][0] * ranges[0][1] > 0 and all(map(hurwitz, kharitonov_corners(ranges)))


def _compose(coefficients: Sequence[Scalar], top: fmpq_poly, bottom: fmpq_poly) -> list[Scalar]:
    n = len(coefficients) - 1
    basis = [top ** (n - k) * bottom**k for k in range(n + 1)]
    return [reduce(add, (c * b[j] for c, b in zip(coefficients, basis, strict=True))) for j in range(n, -1, -1)]


@dataclass(frozen=True)
class Arc:
    """The curve s = top(x) / bottom(x) for x in [0, 1], both linear in x. Infinity is bottom = 0."""

    tops: tuple[Complex, Complex]
    bottoms: tuple[Complex, Complex]

    def at(self, x: fmpq) -> tuple[Complex, Complex]:
        def mix(a: Complex, b: Complex) -> Complex:
            return a[0] * (1 - x) + b[0] * x, a[1] * (1 - x) + b[1] * x

        return mix(*self.tops), mix(*self.bottoms)

    def linear(self, span: Span) -> tuple[ComplexPoly, ComplexPoly]:
        """Top and bottom over a part of the arc, as polynomials in y >= 0, up to a positive factor."""
        top, bottom = (
            (fmpq_poly([a[0], b[0]]), fmpq_poly([a[1], b[1]]))
            for a, b in zip(self.at(span[0]), self.at(span[1]), strict=True)
        )
        return top, bottom

    def powers(self, span: Span, n: int) -> list[ComplexPoly]:
        """top^(n - k) bottom^k for k = 0..n: what the coefficients multiply along a part of the arc."""
        ladders = [[(fmpq_poly([1]), fmpq_poly([]))] for _ in range(2)]
        for ladder, step in zip(ladders, self.linear(span), strict=True):
            for _ in range(n):
                ladder.append(cross(ladder[-1], step))
        return list(map(cross, reversed(ladders[0]), ladders[1]))


@dataclass(frozen=True)
class Wedge:
    """-Re(s - apex) > damping * |s - apex|, where `damping` squared is `square`. 0 is a half-plane."""

    apex: fmpq
    square: fmpq = ZERO
    ray: Complex = (ZERO, ONE)  # along the upper edge

    def arcs(self) -> list[Arc]:
        return [Arc(((self.apex, ZERO), self.ray), ((ONE, ZERO), (ZERO, ZERO)))]

    def hurwitz_form(self, coefficients: Sequence[Scalar]) -> list[Scalar]:
        """A polynomial that is Hurwitz exactly when the given one has its roots here.

        For a sector it is p(s e^(ia)) p(s e^(-ia)) with sin a the damping. The odd part of that product
        carries one factor cos a, and dropping a positive factor there keeps a polynomial Hurwitz.
        """
        p = _compose(coefficients, fmpq_poly([self.apex, 1]), fmpq_poly([1]))
        if self.square == 0:
            return p
        n, cosines = len(p) - 1, [ONE, ONE]
        for m in range(2, n + 1):
            cosines.append(2 * (1 if m % 2 else 1 - self.square) * cosines[-1] - cosines[-2])
        return [
            reduce(add, (p[i] * p[k - i] * cosines[abs(2 * i - k)] for i in range(max(0, k - n), min(k, n) + 1)))
            for k in range(2 * n + 1)
        ]

    def contains(self, coefficients: Sequence[Real]) -> bool | None:
        return _located(self, coefficients)


@dataclass(frozen=True)
class Discs:
    """The union of open discs (re, im, radius), listed together with their mirror images."""

    discs: tuple[tuple[fmpq, fmpq, fmpq], ...]

    def arcs(self) -> list[Arc]:
        """The upper half of each circle. Their mirror images are the lower halves."""
        return [
            Arc(((x + r, y), cross((x - r, y), (ZERO, -ONE))), ((ONE, ZERO), (ZERO, -ONE))) for x, y, r in self.discs
        ]

    def covers(self, arc: Arc, span: Span) -> bool:
        """Whether one disc holds this part of an arc: |top - c bottom|^2 < r^2 |bottom|^2 for all y."""
        top, bottom = arc.linear(span)
        for x, y, r in self.discs:
            shift = cross((fmpq_poly([x]), fmpq_poly([y])), bottom)
            room = (bottom[0] ** 2 + bottom[1] ** 2) * r**2 - (top[0] - shift[0]) ** 2 - (top[1] - shift[1]) ** 2
            if all(room[j] > 0 for j in range(3)):
                return True
        return False

    def hurwitz_form(self, coefficients: Sequence[Scalar]) -> list[Scalar]:
        """As for a wedge, for a single disc."""
        ((x, _, r),) = self.discs
        return _compose(coefficients, fmpq_poly([r - x, r + x]), fmpq_poly([-1, 1]))

    def contains(self, coefficients: Sequence[Real]) -> bool | None:
        if len(self.discs) == 1:
            return _located(self, coefficients)
        with precise():
            if not is_nonzero(coefficients[0]):
                return False if coefficients[0] == 0 else None
            rationals = [c for c in coefficients if isinstance(c, fmpq)]
            exact = len(rationals) == len(coefficients)
            if exact:
                roots = [root for root, _ in roots_of(fmpq_poly(rationals[::-1]))]
            else:
                roots = _root_balls(list(coefficients)[::-1])
            if all(any(room > 0 for room in self._rooms(root)) for root in roots):
                return True
            outside = any(all(room <= 0 for room in self._rooms(root)) for root in roots)
            return False if outside or (exact and self._on_boundary(rationals)) else None

    def _rooms(self, point: acb) -> list[arb]:
        return [r - abs(point - acb(arb(x), arb(y))) for x, y, r in self.discs]

    def _on_boundary(self, coefficients: Sequence[fmpq]) -> bool:
        """Whether a root lies exactly on one circle, and in no other disc."""
        for k, arc in enumerate(self.arcs()):
            powers = arc.powers((ZERO, ONE), len(coefficients) - 1)
            re, im = (reduce(add, (z[j] * c for z, c in zip(powers, coefficients, strict=True))) for j in (0, 1))
            tops, bottoms = ([acb(arb(x), arb(y)) for x, y in ends] for ends in (arc.tops, arc.bottoms))
            reals = [y.real for y, _ in roots_of(re.gcd(im)) if y.imag == 0]
            points = [(tops[0] + tops[1] * y) / (bottoms[0] + bottoms[1] * y) for y in reals]
            if max(re.degree(), im.degree()) < len(coefficients) - 1:  # a root at the arc's far end
                points.append(tops[1] / bottoms[1])
            for point in points:
                if all(room <= 0 for j, room in enumerate(self._rooms(point)) if j != k):
                    return True
        return False


Region = Wedge | Discs
UNIT_DISC = Discs(((ZERO, ZERO, ONE),))


def _located(region: Region, coefficients: Sequence[Real]) -> bool | None:
    """Routh's test in balls first, as its exact fractions grow fast with the degree."""
    for bits in (256, 4096):
        with precise(bits):
            if (found := hurwitz(region.hurwitz_form([arb(c) for c in coefficients]))) is not None:
                return found
    with precise():
        return hurwitz(region.hurwitz_form(coefficients))
