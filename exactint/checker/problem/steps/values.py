"""The step response of one stable member in continuous time, with any delays, on a span of times.

Each term p(s) exp(-hs) of the numerator is taken by itself, and delayed afterwards. If p has the degree of the
denominator D, it is a jump F plus the terms of p - F D, which have a lower degree or a longer delay. What is left are
transforms Y = p / (s D) that fall at least as 1 / s^2.

With T = 8 times the horizon, each is summed as in problem/steps/fourier.py, on a line Re s = σ > 0. The member is
stable, so its response is at most exp(γt) times the integral of |Y| / π up the line Re s = γ > 0, which bounds the
aliases. With V for the integral of |Y'| from the first term that is left out, the tail is at most 2 V / (T sin(πt /
T)), and at most 2 V / T plus the integral of |Y| / π. Those integrals are bounded piece by piece, and far out by the
coefficients.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import acb, acb_poly, arb, arb_poly, fmpq

from ...algebra.numbers import precise
from ...enclosures.argument_principle import Term
from ...enclosures.log_forms import UNIT
from ...limits import Clock, need

PERIOD, DAMPING, CRUDE_DAMPING = 8, 20, 2  # T over the horizon, σT and γT: the aliases are then below 1e-7
MOST_TERMS = 24  # of a numerator, once the jumps are taken out
MOST_PIECES = 20_000
FEW_BITS = 128  # for bounds and sums; the terms themselves may cancel, and take the caller's precision
BLOCK = 64  # terms that are summed by Horner's rule, which on the unit circle loses half a bit for each


def _sizes(poly: acb_poly) -> arb_poly:
    return arb_poly([c.abs_upper() for c in poly.coeffs()])


class Quotient(NamedTuple):
    """A sum of delayed polynomials over (s D)^power."""

    terms: Sequence[Term]
    power: int


class Line:
    """Bounds on the integrals of the sizes of some quotients, up a line from any frequency on."""

    def __init__(self, bottom: Sequence[Term], quotients: Sequence[Quotient], shift: fmpq, clock: Clock) -> None:
        """The first term of D has no delay."""
        self.bottom, self.shift = [(poly * arb(-shift * h).exp(), h) for poly, h in bottom], shift
        self.quotients = [Quotient([(p * arb(-shift * h).exp(), h) for p, h in x.terms], x.power) for x in quotients]
        self.pieces: list[tuple[arb, list[arb]]] = []  # each with its upper end, and its share of each integral
        self.end, reach = arb(0), arb(shift / 8).mid()
        for _ in range(MOST_PIECES):
            clock.tick()
            if self.end > 0 and self._least_beyond(self.end) > self._least_beyond(None) / 2:
                return
            middle = acb(shift, self.end + reach)
            if (least := self._least_near(middle, reach)) is None:
                reach /= 2
                continue
            least *= abs(middle) - reach
            about, self.end = acb_poly([middle, 1]), self.end + 2 * reach
            sizes = [sum(_sizes(poly(about))(reach) for poly, _ in x.terms) / least**x.power for x in self.quotients]
            self.pieces.append((self.end, [2 * reach * size for size in sizes]))
            reach = reach * 2 if 16 * reach < abs(middle) else reach
        need(False, "a response cannot be bounded along a line")

    def _least_near(self, middle: acb, reach: arb) -> arb | None:
        """Of |D| on the line, unless the piece is so long that half of it is lost."""
        local = [(poly(acb_poly([middle, 1])), h) for poly, h in self.bottom]
        sizes = [abs(poly[0]) for poly, _ in local]
        drift = sum((_sizes(poly)(reach) - size for (poly, _), size in zip(local, sizes, strict=True)), arb(0))
        whole = abs(sum((poly[0] * acb(0, -middle.imag * h).exp() for poly, h in local), acb(0)))
        turning = sum((size * h * reach for (_, h), size in zip(local, sizes, strict=True)), arb(0))
        least = (whole - drift - turning).max(2 * sizes[0] - sum(sizes) - drift)
        return least.lower() if least > whole.min(2 * sizes[0] - sum(sizes)).max(whole / 8) / 2 and least > 0 else None

    def _least_beyond(self, frequency: arb | None) -> arb:
        """Of |D / s^n|, where |s| is above a frequency, or at infinity."""
        n = self.bottom[0][0].degree()
        least = 2 * abs(self.bottom[0][0][n]) - sum(abs(poly[n]) for poly, _ in self.bottom)
        need(least > 0, "a delayed term outweighs the highest power of s")
        if frequency is not None:
            least -= sum(abs(poly[k]) * frequency ** (k - n) for poly, _ in self.bottom for k in range(n))
        return least

    def integrals(self, start: arb) -> list[arb]:
        far, n, found = self.end.max(start).lower(), self.bottom[0][0].degree(), []
        least = self._least_beyond(far)
        need(least > 0, "a response cannot be bounded along a line")
        for j, (terms, power) in enumerate(self.quotients):
            falls = [(abs(c), power * (n + 1) - k - 1) for poly, _ in terms for k, c in enumerate(poly.coeffs())]
            beyond = sum((size / (fall * far**fall) for size, fall in falls), arb(0)) / least**power
            found.append(sum((shares[j] for end, shares in self.pieces if not end <= start), beyond))
        return found


def _parted(top: Sequence[Term], bottom: Sequence[Term], end: fmpq) -> tuple[list[tuple[arb, arb]], list[Term]]:
    """The jumps and the terms of a lower degree, each with its delay. Those that come after the end are left out."""
    n, waiting, jumps, found = bottom[0][0].degree(), list(top), list[tuple[arb, arb]](), list[Term]()
    while waiting:
        poly, delay = waiting.pop()
        need(poly.degree() <= n, "the response is not proper")
        need(len(found) + len(jumps) < MOST_TERMS, "the response has too many jumps")
        if poly.degree() < 0 or delay > end:
            continue
        if poly.degree() < n:
            found.append((poly, delay))
        else:
            jump = poly[n] / bottom[0][0][n]
            jumps.append((jump.real, delay))
            waiting.append((acb_poly((poly - bottom[0][0] * jump).coeffs()[:n]), delay))
            waiting += [(-other * jump, delay + h) for other, h in bottom[1:]]
    return jumps, found


class StepValues:
    """Up to some end. The first term of the denominator has no delay. All of it must run inside `precise`."""

    def __init__(self, top: Sequence[Term], bottom: Sequence[Term], end: fmpq, clock: Clock) -> None:
        need(all(poly.degree() <= bottom[0][0].degree() for poly, _ in bottom), "a loop is not well posed")
        self.bottom, self.end, self.clock = bottom, end, clock
        self.jumps, self.tops = _parted(top, bottom, end)
        horizon = max([(end - delay).upper().fmpq() for _, delay in self.tops], default=fmpq(0))
        self.tops = self.tops if horizon > 0 else []
        self.period = PERIOD * horizon if self.tops else fmpq(1)
        self.shift, self.crude, s = DAMPING / self.period, CRUDE_DAMPING / self.period, acb_poly([0, 1])
        plain = [Quotient([(poly, arb(0))], 1) for poly, _ in self.tops]
        slopes = [
            Quotient([((s * p.derivative() - p) * q - p * s * (q.derivative() - q * h), h) for q, h in bottom], 2)
            for p, _ in self.tops
        ]
        with precise(FEW_BITS):
            self.heights = Line(bottom, plain, self.crude, clock).integrals(arb(0)) if self.tops else []
            self.line = Line(bottom, plain + slopes, self.shift, clock) if self.tops else None
        self.count = 0
        self.terms: list[list[acb]] = [[] for _ in self.tops]
        self.bends = [arb(0) for _ in self.tops]  # of the second derivative, over exp(σt)
        self.series: list[list[acb_poly]] = []
        self.tails: list[arb] = []
        self.sums: dict[tuple[int, fmpq], arb] = {}

    def _point(self, k: int) -> acb:
        return acb(self.shift, arb.pi() * (2 * k + 1) / self.period)

    def refine(self, count: int) -> None:
        """To so many terms."""
        for k in range(self.count, count if self.tops else 0):
            self.clock.tick()
            s = self._point(k)
            weight = 2 / (self.period * s * sum(poly(s) * (-s * h).exp() for poly, h in self.bottom))
            for j, (poly, _) in enumerate(self.tops):
                self.terms[j].append(poly(s) * weight)
                self.bends[j] += abs(self.terms[j][-1] * s * s)
        self.count, self.sums = count, {}
        self.series = [[acb_poly(terms[k : k + BLOCK]) for k in range(0, count, BLOCK)] for terms in self.terms]
        self.tails = self.line.integrals(self._point(count).imag) if self.line else []

    def _sum(self, j: int, time: fmpq) -> arb:
        if (j, time) not in self.sums:
            with precise(FEW_BITS):
                turn = acb(time / self.period)
                z, blocks = (2 * turn).exp_pi_i(), enumerate(self.series[j])
                whole = sum((block(z) * (turn * (2 * BLOCK * k + 1)).exp_pi_i() for k, block in blocks), acb(0))
                self.sums[j, time] = whole.real * arb(self.shift * time).exp()
        return self.sums[j, time]

    def _delayed(self, j: int, first: fmpq, last: fmpq) -> arb:
        """One term's response, from one time of its own to another."""
        if last <= 0:
            return arb(0)
        start, T, change = max(first, fmpq(0)), self.period, self.tails[len(self.tops) + j]
        need(2 * last <= T, "a time is out of range")
        tail = self.tails[j] / arb.pi() + 2 * change / T
        tail = tail.min(2 * change / (T * arb(start / T).sin_pi())) if start > 0 else tail
        p = arb(CRUDE_DAMPING - DAMPING).exp()
        aliases = self.heights[j] / arb.pi() * arb(self.crude * last).exp() * p / (1 - p)
        error = (tail + self.bends[j] * (last - start) ** 2 / 8) * arb(self.shift * last).exp() + aliases
        found = self._sum(j, start).union(self._sum(j, last)) + error * UNIT
        return found.union(arb(0)) if first < 0 else found

    def between(self, first: fmpq, last: fmpq) -> arb:
        """A ball that holds the response at all times from one to another, up to the end."""
        need(first <= last <= self.end, "a time is out of range")
        found = arb(0)
        for jump, delay in self.jumps:
            found += jump if delay <= first else arb(0) if delay > last else jump.union(arb(0))
        for j, (_, delay) in enumerate(self.tops):
            found += self._delayed(j, (first - delay).lower().fmpq(), (last - delay).upper().fmpq())
        return found
