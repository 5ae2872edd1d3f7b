"""steps.md, "With delays": the step response of one stable member, by a Fourier series.

Any enclosure serves. Here all the transforms share one series, since Poisson's formula also holds before a response
starts. The line is further right than the page's, and there may be four times as many terms. The unit of time is T.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.reals import ZERO, Real, between, exp, is_nonzero, lower, pi, rounded, sin, total, upper
from ..forms.rectangles import BITS, NOUGHT, PI, UNITS, Rectangle, Scale, times_up
from ..outcomes import GaveUp, require, tick
from ..problem.members import added
from .transforms import NARROWEST, Integrals, Late, UpALine
from .units import rectangle_of

PERIODS = 8  # T, over the longest time
LONGEST_DELAY = 10_000  # over T, so that its exponential is not too small to compute
SHIFT, GROWTH = 24, 2  # σ and γ
COUNTS = tuple(128 * 4**k for k in range(6))
MOST_TERMS = 400


def _without_jumps(numerator: Sequence[Late], denominator: Sequence[Late], until: Fraction) -> Iterator[Late]:
    """Each term that may start by then. Its last coefficient is its jump, and the others are its p."""
    waiting = dict(numerator)
    (_, first), *others = denominator
    for _ in range(MOST_TERMS):
        delay = min((h for h, p in waiting.items() if any(p) and not h > until), key=lower, default=None)
        if delay is None:
            return
        p = waiting.pop(delay)
        jump = p[-1] / first[-1]
        yield delay, [*(a - jump * b for a, b in zip(p[:-1], first[:-1], strict=True)), jump]
        for later, q in others:
            key = delay + later
            waiting[key] = added(waiting.get(key, []), [-jump * c for c in q])
    raise GaveUp("a step response has too many jumps")


def _at(terms: Sequence[tuple[Rectangle, list[Rectangle]]], s: Rectangle) -> Rectangle:
    result = NOUGHT
    for delay, p in terms:
        value = NOUGHT
        for c in reversed(p):
            value = value * s + c
        result += value * Scale.exp(-delay * s).rectangle() if delay != NOUGHT else value
    return result


def _point(k: int) -> Rectangle:
    """sₖ"""
    return Rectangle(SHIFT * UNITS, PI.re * (2 * k + 1), 0, PI.re_radius * (2 * k + 1))


@dataclass(frozen=True)
class _Cut:
    """The first terms of the series, and what the others may add."""

    coefficients: list[Rectangle]
    sizes: list[int]
    error: int  # of Horner's rule on the midpoints, from their radii and its rounding
    tails: list[Integrals]


class _Series:
    """The response of a sum of strictly proper terms, for times from 0 to 1/8. Each delay is at most 1/8."""

    def __init__(self, numerator: Sequence[Late], denominator: Sequence[Late]) -> None:
        self._delays, tops = [delay for delay, _ in numerator], [p for _, p in numerator]
        self._top, self._bottom = (
            [(rectangle_of(delay), [rectangle_of(c) for c in p]) for delay, p in terms]
            for terms in (numerator, denominator)
        )
        ratio = exp(Fraction(GROWTH - SHIFT))
        whole = total(each.of_size for each in UpALine(denominator, tops, Fraction(GROWTH)).beyond(ZERO))
        self._aliases = whole / pi() * exp(Fraction(GROWTH, PERIODS)) * ratio / (1 - ratio)
        self._line = UpALine(denominator, tops, Fraction(SHIFT))
        self._coefficients: list[Rectangle] = []
        self._cuts: dict[int, _Cut] = {}
        self._sums: dict[tuple[Fraction, int], Real] = {}

    def _cut(self, count: int) -> _Cut:
        for k in range(len(self._coefficients), count):
            tick()
            s = _point(k)
            below = Scale.of(s * _at(self._bottom, s)).reciprocal()
            self._coefficients.append((Scale.of(_at(self._top, s), 1) * below).rectangle())
        if count not in self._cuts:
            first = self._coefficients[:count]
            error = 2 * sum(c.re_radius + c.im_radius + 2 for c in first)
            tails = self._line.beyond(Fraction(int(lower(pi()) * (2 * count + 1))))
            self._cuts[count] = _Cut(first, [c.greatest_size() for c in first], error, tails)
        return self._cuts[count]

    def partial_sum(self, time: Fraction, count: int) -> Real:
        if (time, count) not in self._sums:
            tick()
            cut, at = self._cut(count), Rectangle.of(time)
            z = Scale.exp((PI * at).shifted(1).times_i()).rectangle()
            re = im = 0
            for c in reversed(cut.coefficients):
                re, im = c.re + ((re * z.re - im * z.im) >> BITS), c.im + ((re * z.im + im * z.re) >> BITS)
            # z is within a few units of the unit circle, so its powers stay below 2.
            error = cut.error + times_up(sum(cut.sizes), 2 * count * (z.re_radius + z.im_radius))
            value = Rectangle(re, im, error, error) * Scale.exp(_point(0) * at).rectangle()
            self._sums[time, count] = between(Fraction(value.lowest, UNITS), Fraction(value.highest, UNITS))
        return self._sums[time, count]

    def rest(self, first: Fraction, last: Fraction, count: int) -> Fraction:
        """A bound on the tail and the aliases, between two times."""
        bound = self._aliases
        for delay, tail in zip(self._delays, self._cut(count).tails, strict=True):
            gap = max(lower(first - delay), lower(delay - last))
            by_sizes = upper(2 * tail.of_slope + tail.of_size / pi())
            least = min(by_sizes, upper(2 * tail.of_slope / sin(pi() * gap))) if gap > 0 else by_sizes
            bound += least * exp(SHIFT * (last - delay))
        return upper(bound)

    def bend(self, first: Fraction, last: Fraction, count: int) -> Fraction:
        """How far the partial sum may stray from its chord."""
        eighth = Rectangle.of((last - first) ** 2 / 8).highest
        # |sₖ|² is at most σ² + 10·(2k + 1)².
        bends = (min(2 * UNITS, eighth * (SHIFT**2 + 10 * (2 * k + 1) ** 2)) for k in range(count))
        whole = sum(map(times_up, self._cut(count).sizes, bends))
        return upper(Fraction(whole, UNITS) * exp(SHIFT * last))


class DelayedResponse:
    """That of N/D, up to a time. D's first term has no delay, and all terms have as many coefficients as it has."""

    def __init__(self, numerator: Sequence[Late], denominator: Sequence[Late], until: Fraction) -> None:
        leading = denominator[0][1][-1]
        require(is_nonzero(leading), "the member's response may lose its degree")
        terms = list(_without_jumps(numerator, denominator, until))
        self._until, self._jumps = until, [(delay, p[-1]) for delay, p in terms]
        smooth = [(delay, p[:-1]) for delay, p in terms if any(p[:-1]) and not delay >= until]
        self._origin = min((lower(delay) for delay, _ in smooth), default=until)
        longest = max([until, *(upper(delay) for delay, _ in smooth)]) - self._origin
        self._period = max(PERIODS * longest, *(upper(delay) / LONGEST_DELAY for delay, _ in denominator))
        n = len(denominator[0][1]) - 1

        def scaled(listed: Sequence[Late], origin: Fraction) -> list[Late]:
            factors = [rounded(self._period ** (n - j) / leading) for j in range(n + 1)]
            return [((h - origin) / self._period, [c * factors[j] for j, c in enumerate(p)]) for h, p in listed]

        self._series = _Series(scaled(smooth, self._origin), scaled(denominator, ZERO)) if smooth else None

    def _jumped(self, first: Fraction, last: Fraction) -> Real:
        """The sum of the jumps so far, at all times between two."""
        started = [(delay, jump) for delay, jump in self._jumps if not delay > last]
        return total(jump if delay <= first else jump * between(ZERO, Fraction(1)) for delay, jump in started)

    def _parts(self, first: Fraction, last: Fraction, count: int) -> tuple[Real, Fraction, Fraction]:
        """What the response is near to between two times, and by how much it may bend and err."""
        series, jumped = self._series, self._jumped(first, last)
        if series is None or last <= self._origin:
            return jumped, ZERO, ZERO
        a, b = (max(time - self._origin, ZERO) / self._period for time in (first, last))
        ends = [series.partial_sum(time, count) for time in (a, b)]
        chord = between(min(map(lower, ends)), max(map(upper, ends)))
        return jumped + chord, series.bend(a, b, count) if a < b else ZERO, series.rest(a, b, count)

    def _at(self, time: Fraction, count: int) -> Real:
        value, _, error = self._parts(time, time, count)
        return value + between(-error, error)

    def enclosures(self) -> Iterator[Real]:
        """Ever narrower ones, at the last time."""
        return (self._at(self._until, count) for count in COUNTS)

    def stays_below(self, limit: Fraction) -> bool:
        """Whether that is shown for all times from 0."""
        stack = [(ZERO, self._until, 0)]
        while stack:
            first, last, effort = stack.pop()
            value, bend, error = self._parts(first, last, COUNTS[effort])
            if upper(value) + bend + error < limit:
                continue
            ends = [self._at(time, COUNTS[effort]) for time in (first, last)]
            if max(map(lower, ends)) >= limit or last - first <= NARROWEST * self._until:
                return False
            if bend > error or max(map(upper, ends)) < limit:
                stack += [(first, (first + last) / 2, effort), ((first + last) / 2, last, effort)]
            elif effort + 1 < len(COUNTS):
                stack.append((first, last, effort + 1))
            else:
                return False
        return True
