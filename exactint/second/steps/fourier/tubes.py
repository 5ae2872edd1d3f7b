"""fourier.md, "Windows": the series, and the tube that it gives on a cell.

Numbers are whole units, as in `forms.rectangles`. A row is linear in the terms, so those that a cell encloses are
summed once, at all times, for every leaf within it. Each leaf then changes the coordinates of that sum.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from operator import add

from ...arithmetic.reals import COMPLEX_ONE, Complex, Real, exp, pi, sin, turn, upper
from ...forms.rectangles import BITS, ONE, UNITS, Rectangle, times_up
from ...outcomes import require, tick
from ...shapes import Box, Json, integer, items, number
from ..units import rectangle_of, units_up
from .masks import area, read_masks
from .parts import Parted
from .rows import CellTerms, Row
from .waves import Waves

LARGEST_WINDOW = 4_000_000


@dataclass(frozen=True)
class Decay:
    """Every member is within height·exp(−rate·τ) of its final value."""

    rate: Fraction
    height: Fraction

    def at(self, time: Fraction) -> Real:
        return self.height * exp(-self.rate * time)


class Window:
    """Making one checks conditions 1 to 3."""

    def __init__(self, stated: Json, rate: Fraction, discrete: bool) -> None:
        period, shift, samples, first, last, by_parts, masks, self.cover = items(stated, 8)
        require(isinstance(by_parts, bool), "by_parts is not true or false")
        self.period, self.shift, self.by_parts, self.discrete = number(period), number(shift), bool(by_parts), discrete
        self.samples, self.first, self.last = integer(samples), integer(first), integer(last)
        require(self.period > 0 and self.shift > -rate, "a window's period or shift is too small")
        require(0 <= self.first < self.last <= self.samples, "a window's times are not within its period")
        self.step = self.period / self.samples
        self.start, self.end = self.first * self.step, self.last * self.step
        if discrete:
            allowed = self.step.denominator == 1 and self.last < self.samples and not by_parts
            require(allowed, "this window is not allowed in discrete time")
        self.masks = read_masks(masks, discrete)
        counts = [start * self.period / 2 for start in [mask.start for mask in self.masks] + [1] * discrete]
        require(all(count.denominator == 1 for count in counts), "a mask or a period does not end between two terms")
        self.count = int(counts[0])
        require(self.count > 0, "a window has no term")
        require(self.samples + self.count * (self.last - self.first) <= LARGEST_WINDOW, "a window is too large")

    def frequency(self, k: int) -> Fraction:
        return (2 * k + 1) / self.period

    def tails(self) -> list[Real]:
        """The tail's bound at each time."""
        times = range(self.first, self.last + 1)
        whole = area(self.masks, 1, Fraction(0), self.shift, self.discrete)
        if not self.by_parts:
            return [whole for _ in times]
        variation = area(self.masks, 2, Fraction(0), self.shift, self.discrete)
        plain = upper(whole - pi() * (self.masks[0].start - 1 / self.period) * variation)
        abel = 2 * pi() * variation / self.period
        # The lesser sine is that of the neighbour which is nearer to an end of the period.
        nearest = [min(j, self.samples - j) - 1 for j in times]
        return [min(plain, upper(abel / sin(pi() * Fraction(j, self.samples)))) if j > 0 else plain for j in nearest]


@dataclass(frozen=True)
class PartialSum:
    """The terms from `open` on, over exp(στ), in the coordinates of `box`."""

    box: Box
    open: int
    rows: list[list[int]]  # the centre and then each slope, at all times
    error: int  # of the rows, with how far the terms stray from their chords


@dataclass(frozen=True)
class Tube:
    """The ends of its balls, at some times in a row."""

    lower: list[int]
    upper: list[int]


class Series:
    """That of one window."""

    def __init__(self, window: Window, decay: Decay, rest: Parted, terms: CellTerms) -> None:
        self._window, self._rest, self._terms = window, rest, terms
        period, shift, step = window.period, window.shift, window.step
        times = [j * step for j in range(window.first, window.last + 1)]
        self._q = rectangle_of(1 / (1 + exp(shift * period)))  # over 1 + q
        self._growths = [rectangle_of(exp(shift * time)) for time in times]
        self._widening = units_up(exp(abs(shift) * step))
        ratio = exp(-(shift + decay.rate) * period)
        aliases = ratio / (1 - ratio)
        self._aliases = [units_up(decay.at(time - step) * aliases) for time in times]
        self._tails = [units_up(tail) for tail in window.tails()]
        self._weights = [self._weight(k) for k in range(window.count)]
        self._bends = [self._bend(k) for k in range(window.count)]
        self._waves = Waves(window.count, window.samples, range(window.first, window.last + 1))

    def _weight(self, k: int) -> Rectangle:
        window = self._window
        s = Complex(window.shift, pi() * window.frequency(k))
        below = COMPLEX_ONE - turn(-s.im).times(exp(-s.re)) if window.discrete else s
        weight = Complex(2 / window.period) / below
        return rectangle_of(weight.re) + rectangle_of(weight.im).times_i()

    def _bend(self, k: int) -> int:
        window = self._window
        if window.discrete and window.step == 1:
            return 0
        square = window.shift**2 + (pi() * window.frequency(k)) ** 2
        return min(2 * UNITS, units_up(square * window.step**2 / 8))

    def empty(self, box: Box) -> PartialSum:
        return PartialSum(box, self._window.count, [[0] * len(self._growths)] * (len(box) + 1), 0)

    def _moved(self, known: PartialSum, box: Box) -> PartialSum:
        """In the coordinates of a cell within its own."""
        rows, error = list(known.rows), known.error
        for axis, (outer, inner) in enumerate(zip(known.box, box, strict=True)):
            slopes = rows[axis + 1]
            if outer != inner and any(slopes):
                a, b = map(rectangle_of, self._terms.change(axis, outer, inner))
                rows[0] = [centre + (slope * a.re >> BITS) for centre, slope in zip(rows[0], slopes, strict=True)]
                rows[axis + 1] = [slope * b.re >> BITS for slope in slopes]
                error += times_up(max(map(abs, slopes)), a.re_radius + b.re_radius) + 2
        return PartialSum(box, known.open, rows, error)

    def extended(self, known: PartialSum, box: Box, first: int) -> PartialSum:
        """With the open terms from `first` on, enclosed on a cell within its own."""
        known = self._moved(known, box)
        factors: list[list[int]] = [[] for _ in known.rows]  # of each wave's cosine and sine
        error = known.error
        self._terms.move_to(box)
        for k in range(first, known.open):
            tick()
            row, w = self._terms.row_at(self._window.frequency(k), self._rest), self._weights[k]
            for listed, re, im in zip(factors, row.re, row.im, strict=True):
                listed += (w.re * re - w.im * im) >> BITS, -(w.re * im + w.im * re) >> BITS
            error += times_up(w.greatest_size(), row.error + times_up(row.size, self._bends[k]))
            error += times_up(w.re_radius + w.im_radius, sum(map(abs, row.re + row.im))) + 2 * len(factors)
        rows = list(known.rows)
        for j, listed in enumerate(factors):
            if any(listed):
                values, rounding = self._waves.sum(listed, first)
                rows[j], error = list(map(add, rows[j], values)), error + rounding
        return PartialSum(box, first, rows, error)

    def tube(self, whole: PartialSum, final: Row, feedthrough: Row) -> Tube:
        """Of a sum with no open term."""
        q, rest = self._q, ONE - self._q
        steady = [(q.re * a + rest.re * b) >> BITS for a, b in zip(final.re, feedthrough.re, strict=True)]
        fixed = times_up(q.highest, final.error) + times_up(rest.highest, feedthrough.error)
        fixed += times_up(q.re_radius, sum(map(abs, final.re + feedthrough.re))) + 2 * len(steady)
        tube = Tube([], [])
        for growth, tail, aliases, *row in zip(self._growths, self._tails, self._aliases, *whole.rows, strict=True):
            centre, *slopes = [(growth.re * x >> BITS) + c for x, c in zip(row, steady, strict=True)]
            radius = sum(map(abs, slopes)) + fixed + aliases + times_up(growth.re_radius, sum(map(abs, row)))
            radius += times_up(times_up(growth.highest, self._widening), whole.error + tail)
            tube.lower.append(centre - radius)
            tube.upper.append(centre + radius)
        return tube
