"""Whether a sum of polynomials times delays has a root outside the stable region, by the argument principle.

In continuous time f(s) is a sum of p(s) exp(-hs). Let p0, of degree n, have no delay. Some of the terms form a
*chain*: their delays are 0, h, 2h and so on, and their coefficients of s^n make a polynomial c(w) in w = exp(-hs).
Let c have no zero in the closed unit disc, and let its least size there outweigh the coefficients of s^n in all the
other terms. Then past some radius f(s) = c(w) s^n (1 + e(s)) with |e| < 1 in the whole right half-plane, and there it
has no root. As c(w) has none in the half-plane either, f has as many as f / c(w), which is

    n/2 - (the turn of f up the axis, less that of c(w), less the change of arg(1 + e)) / (2 pi).

A sampled loop's f(z) is a sum of p(z - 1) z^-k. If z^K f(z) has the formal degree n + K, then all of its roots lie
within a circle exactly when f turns n times along it.

The axis or the circle is cut into pieces, on each of which f stays within a disc that leaves out 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from flint import acb, acb_poly, arb, arb_poly, fmpq

from ..algebra.numbers import precise
from ..limits import Clock

BITS = 256
MAX_PIECES = 200_000
FINEST = fmpq(1, 2**70)  # of a piece's place: a root nearer the path than this is left undecided
SERIES = 6  # terms of a delay's series
Term = tuple[acb_poly, arb]  # a polynomial, and its delay in seconds or in samples


def _drift(poly: acb_poly, reach: arb) -> arb:
    """How far a polynomial may be from its value at 0, within some reach."""
    return arb_poly([0, *(c.abs_upper() for c in poly.coeffs()[1:])])(reach)


def _joint_drift(terms: Sequence[Term], reach: arb) -> arb:
    """The same for a sum of p(x) exp(-hx) with x imaginary, in which terms that turn against each other cancel.

    The series of exp(-hx) then leaves no more than the size of its next term.
    """
    whole, rest = acb_poly([]), arb(0)
    for poly, delay in terms:
        whole += poly * acb_poly([(-delay) ** k / math.factorial(k) if k else 1 for k in range(SERIES)])
        rest += (abs(poly[0]) + _drift(poly, reach)) * (delay * reach) ** SERIES / math.factorial(SERIES)
    return _drift(whole, reach) + rest


@dataclass(frozen=True)
class _Course:
    """The sum of p(x) exp(-i delay t), where x = it, or with a radius x = radius exp(it) - 1."""

    terms: Sequence[Term]
    radius: arb | None = None

    def point(self, t: arb) -> acb:
        return acb(0, t) if self.radius is None else self.radius * acb(0, t).exp() - 1

    def value(self, t: arb) -> acb:
        point = self.point(t)
        return sum((poly(point) * acb(0, -t * delay).exp() for poly, delay in self.terms), acb(0))

    def _about(self, middle: arb, reach: arb) -> tuple[list[Term], arb, arb]:
        """The terms about the middle of a piece, and how far their polynomials and their delays move them on it."""
        about = acb_poly([self.point(middle), 1])
        step = reach if self.radius is None else reach * self.radius  # no less than x moves
        local = [(poly(about) * acb(0, -middle * delay).exp(), delay) for poly, delay in self.terms]
        drift = sum((_drift(poly, step) for poly, _ in local), arb(0))
        return local, drift, sum((abs(poly[0]) * delay * reach for poly, delay in local), arb(0))

    def sizes(self, middle: arb, reach: arb) -> tuple[arb, arb]:
        """Bounds below and above its size on a piece."""
        local, drift, turning = self._about(middle, reach)
        size = abs(sum((poly[0] for poly, _ in local), acb(0)))
        return size - drift - turning, size + drift + turning

    def disc(self, middle: arb, reach: arb) -> acb | None:
        """The centre of a disc that holds the values on a piece and leaves out 0, if there is one."""
        local, drift, turning = self._about(middle, reach)
        values = [poly[0] for poly, _ in local]
        if abs(whole := sum(values, acb(0))) > drift + turning:
            return whole
        if abs(values[0]) > sum(map(abs, values[1:]), drift):  # the first has no delay
            return values[0]
        return whole if self.radius is None and len(local) > 2 and abs(whole) > _joint_drift(local, reach) else None

    def turn(self, end: arb, clock: Clock) -> arb | None:
        """The change of the argument from t = -end to end. None where a root is too near the path."""
        real = all(c.imag.is_zero() for poly, _ in self.terms for c in poly.coeffs())  # then both halves turn alike
        pieces = [(arb(0), end)] if real else [(arb(0), end), (-end, arb(0))]  # the lowest is taken first
        turn, before = arb(0), self.value(pieces[-1][0])
        for _ in range(MAX_PIECES):
            clock.tick()
            lo, hi = pieces.pop()
            middle = ((lo + hi) / 2).mid()
            if (centre := self.disc(middle, max((hi - middle).upper(), (middle - lo).upper()))) is not None:
                after = self.value(hi)
                turn, before = turn + (after / centre).arg() - (before / centre).arg(), after
            elif hi - lo < (abs(middle) + end * FINEST) * FINEST:
                return None
            else:
                pieces += [(middle, hi), (lo, middle)]
            if not pieces:
                return 2 * turn if real else turn
        return None


def outweighs(large: Sequence[Term], small: Sequence[Term], end: arb, circle: bool, clock: Clock) -> bool:
    """Whether one sum is surely greater in size than another from t = 0 to an end, on the axis or the unit circle."""
    with precise(BITS):
        first, second = (_Course(terms, arb(1) if circle else None) for terms in (large, small))
        pieces = [(arb(0), end.upper())]
        for _ in range(MAX_PIECES):
            clock.tick()
            lo, hi = pieces.pop()
            middle = ((lo + hi) / 2).mid()
            reach = max((hi - middle).upper(), (middle - lo).upper())
            if not first.sizes(middle, reach)[0] > second.sizes(middle, reach)[1]:
                if not abs(first.value(middle)) > abs(second.value(middle)) or hi - lo < end * FINEST:
                    return False
                pieces += [(lo, middle), (middle, hi)]
            if not pieces:
                return True
    return False


def least_on_disc(coefficients: Sequence[acb]) -> arb | None:
    """A number above 0 that a polynomial, lowest power first, is no smaller than on the closed unit disc.

    Schur and Cohn: let c* be c reversed and conjugated, which on the circle has the same size. With k the last
    coefficient over the conjugate of the first, c - k c* has a lower degree. If |k| < 1 it has as many zeros in the
    disc, by Rouché's theorem, and on the circle at most 1 + |k| times the size. With no zeros, the least size is there.
    """
    poly, growth = list(coefficients), arb(1)
    while len(poly) > 1:
        if not abs(poly[-1]) < abs(poly[0]):
            return None
        k = poly[-1] / poly[0].conjugate()
        poly = [a - k * b.conjugate() for a, b in zip(poly[:-1], poly[:0:-1], strict=True)]
        growth *= 1 + abs(k)
    least = (abs(poly[0]) / growth).lower()
    return least if least > 0 else None


def _far(terms: Sequence[Term], chain: int) -> arb | None:
    """A radius past which |e| < 1."""
    n = terms[0][0].degree()
    if any(poly.degree() > n for poly, _ in terms):
        return None
    if (least := least_on_disc([poly[n] for poly, _ in terms[:chain]])) is None:
        return None
    sizes = [sum((abs(poly[k]) for poly, _ in terms[chain if k == n else 0 :]), arb(0)) / least for k in range(n + 1)]
    if not sizes[n] < 1:
        return None
    room = 1 - sizes[n]  # each lower power is given half the share of the one above it
    radii = [
        2 * (size / room).abs_upper().root(n - k).abs_upper()
        for k, size in enumerate(sizes[:n])
        if size != 0 or size.rad() > 0
    ]
    return max((radius.abs_upper() for radius in radii if radius > 0), default=arb(1))


def _is_positive(count: arb) -> bool | None:
    """Of a whole number."""
    return True if count > fmpq(1, 2) else False if count < fmpq(1, 2) else None


def has_right_root(terms: Sequence[Term], clock: Clock, chain: int = 1) -> bool | None:
    """The first `chain` terms have the delays 0, h, 2h and so on. The first alone is tried before all of those.

    None where a root is too near the axis, or the chain is outweighed.
    """
    with precise(BITS):
        if (n := terms[0][0].degree()) < 0:
            return None
        if (far := _far(terms, 1)) is not None:
            chain = 1
        elif (far := _far(terms, chain)) is None:
            return None
        f, c = _Course(terms), _Course([(acb_poly([poly[n]]), delay) for poly, delay in terms[:chain]])
        if (whole := f.turn(far, clock)) is None or (leading := c.turn(far, clock)) is None:
            return None
        top, bottom = ((f.value(end) / (c.value(end) * acb(0, end) ** n)).arg() for end in (far, -far))
        return _is_positive(fmpq(n, 2) - (whole - leading - top + bottom) / (2 * arb.pi()))


def has_outer_root(terms: Sequence[Term], n: int, radius: fmpq, clock: Clock) -> bool | None:
    """Whether a sampled loop has a root that is not within a circle about 0. The first term has no delay."""
    with precise(BITS):
        size = arb(radius)
        turn = _Course([(poly * acb(size**-lag), lag) for poly, lag in terms], size).turn(arb.pi(), clock)
        return None if turn is None else _is_positive(n - turn / (2 * arb.pi()))
