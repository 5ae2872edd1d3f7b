"""steps.md, "With delays": the integrals of |Y| and |Y′| up a line, for Y = p/(s·D)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.counting import shifted
from ..arithmetic.reals import COMPLEX_ZERO, ZERO, Complex, Real, exp, lower, size, total, turn, upper
from ..outcomes import GaveUp, require, tick
from .signals import Row

Late = tuple[Real, Row]  # a delay, and the polynomial that it multiplies

MOST_PIECES = 100_000
NARROWEST = Fraction(1, 2**60)  # as a part of a piece's place


@dataclass(frozen=True)
class Integrals:
    of_size: Real = ZERO
    of_slope: Real = ZERO

    def __add__(self, other: Integrals) -> Integrals:
        return Integrals(self.of_size + other.of_size, self.of_slope + other.of_slope)


@dataclass(frozen=True)
class _Local:
    """A polynomial on a disc: its value at the centre, how far it moves from that, and a bound on its derivative."""

    value: Complex
    moves: Real
    slope: Real

    @staticmethod
    def of(p: Row, centre: Complex, radius: Fraction) -> _Local:
        value, *others = shifted([Complex(c) for c in p], centre)
        parts = [a.size() * radius**j for j, a in enumerate(others)]
        return _Local(value, total(parts) * radius, total(j * part for j, part in enumerate(parts, 1)))

    @property
    def greatest(self) -> Real:
        return self.value.size() + self.moves


def _far_size(p: Row, degree: int, place: Fraction) -> Real:
    """A bound on |p(s)/s^degree| for |s| from `place` on."""
    return total(size(c) * place ** (j - degree) for j, c in enumerate(p))


class UpALine:
    """D's first term has no delay. All its terms have n + 1 coefficients, and each p has n."""

    def __init__(self, denominator: Sequence[Late], numerators: Sequence[Row], shift: Fraction) -> None:
        self._terms = [(delay, [c * exp(-shift * delay) for c in p]) for delay, p in denominator]
        self._numerators, self._shift = numerators, shift
        leading, *others = (size(p[-1]) for _, p in self._terms)
        self._degree, self._room = len(denominator[0][1]) - 1, lower(1 - total(others) / leading)
        require(self._room > 0, "the delayed terms outweigh the leading one")
        self._far = shift
        while lower(self._least_far_size(self._far)) <= self._room * lower(leading) / 2:
            tick()
            self._far *= 2
        self._pieces: list[tuple[Fraction, list[Integrals]]] = []  # each with its upper end
        self._covered = self._far  # the pieces reach down to here

    def _least_far_size(self, place: Fraction) -> Real:
        (_, first), *others = self._terms
        rest = total(_far_size(p, self._degree, place) for p in (first[:-1], *(p for _, p in others)))
        return size(first[-1]) - rest

    def _far_out(self, place: Fraction) -> list[Integrals]:
        """There |Y| falls at least as 1/ω²."""
        n, least = self._degree, self._least_far_size(place)
        slope = total(_far_size(p, n, place) * (delay + n / place) for delay, p in self._terms)
        areas = [_far_size(p, n - 1, place) / (least * place) for p in self._numerators]
        return [Integrals(area, area * (n / place + slope / least)) for area in areas]

    def _least_size(self, local: list[_Local], middle: Fraction, radius: Fraction) -> Real | None:
        """Of D on a piece, by the first two discs of loops.md, "Counting roots", if one of them is narrow."""
        delays, sizes = [delay for delay, _ in self._terms], [p.value.size() for p in local]
        moves = total(p.moves for p in local)
        value = sum((p.value * turn(-h * middle) for p, h in zip(local, delays, strict=True)), COMPLEX_ZERO).size()
        turning = total(x * h for x, h in zip(sizes, delays, strict=True)) * radius
        if upper(moves + turning) < lower(value) / 2:
            return value - moves - turning
        excess = sizes[0] - total(sizes[1:])
        return excess - moves if lower(excess) > max(2 * upper(moves), self._room * upper(sizes[0]) / 4) else None

    def _on_piece(self, lo: Fraction, hi: Fraction) -> list[Integrals] | None:
        middle, radius, nearest = (lo + hi) / 2, (hi - lo) / 2, max(lo, self._shift)
        if 4 * radius > nearest:
            return None
        centre = Complex(self._shift, middle).rounded()
        local = [_Local.of(p, centre, radius) for _, p in self._terms]
        least = self._least_size(local, middle, radius)
        if least is None:
            return None
        slope = total(p.slope + delay * p.greatest for p, (delay, _) in zip(local, self._terms, strict=True))
        weight, growth = (hi - lo) / (nearest * least), 1 / nearest + slope / least
        tops = [_Local.of(p, centre, radius) for p in self._numerators]
        return [Integrals(p.greatest * weight, (p.slope + p.greatest * growth) * weight) for p in tops]

    def _cover_down_to(self, start: Fraction) -> None:
        stack = [(start, self._covered)] if start < self._covered else []
        self._covered = min(start, self._covered)
        while stack:
            tick()
            lo, hi = stack.pop()
            if len(self._pieces) > MOST_PIECES:
                raise GaveUp("a step response needs too many pieces")
            if (found := self._on_piece(lo, hi)) is not None:
                self._pieces.append((hi, found))
            else:
                require(hi - lo > NARROWEST * max(lo, self._shift), "a member may have a pole right of the axis")
                stack += [(lo, (lo + hi) / 2), ((lo + hi) / 2, hi)]

    def beyond(self, start: Fraction) -> list[Integrals]:
        """Upper bounds for each p, from this frequency on."""
        self._cover_down_to(start)
        parts = [self._far_out(max(start, self._far)), *(found for hi, found in self._pieces if hi > start)]
        return [sum(each, Integrals()) for each in zip(*parts, strict=True)]
