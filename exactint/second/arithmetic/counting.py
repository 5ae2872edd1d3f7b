"""loops.md, "Counting roots": the argument principle, for sums of polynomials times delays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..outcomes import GaveUp, needed, require, tick
from .matrices import horner
from .reals import COMPLEX_ONE, COMPLEX_ZERO, ONE, ZERO, Complex, Real, atan, pi, total, turn, upper

MOST_PIECES = 400_000
SERIES = 6
NARROWEST = Fraction(1, 2**80)  # as a part of a piece's place

Delayed = tuple[Real, list[Complex]]  # τ, and a polynomial from its lowest power up


def shifted(p: Sequence[Complex], point: Complex) -> list[Complex]:
    """The coefficients of p(point + x), lowest power first."""
    result = list(p)
    for start in range(len(result) - 1):
        for j in range(len(result) - 2, start - 1, -1):
            result[j] = result[j] + result[j + 1] * point
    return result


@dataclass(frozen=True)
class Path:
    """The axis, with s = it; or with a radius the circle, with v = radius·exp(iπt) − 1. A delay turns by τ·t."""

    f: Sequence[Delayed]
    radius: Fraction | None = None

    def point(self, t: Fraction) -> Complex:
        return Complex(ZERO, t) if self.radius is None else turn(pi() * t).times(self.radius) - COMPLEX_ONE

    def value(self, t: Fraction) -> Complex:
        x = self.point(t)
        return sum((horner(p[::-1], x, COMPLEX_ZERO) * turn(-tau * t) for tau, p in self.f), COMPLEX_ZERO)

    def _expanded(self, t: Fraction, r: Fraction) -> tuple[list[list[Complex]], Real, Real]:
        """Each polynomial about the middle of a piece, δ, and the radius of the first disc."""
        local = [shifted(p, self.point(t)) for _, p in self.f]
        reach = r if self.radius is None else pi() * r * self.radius
        delta = total(a.size() * reach**j for p in local for j, a in enumerate(p) if j)
        return local, delta, delta + total(p[0].size() * tau * r for p, (tau, _) in zip(local, self.f, strict=True))

    def spread(self, t: Fraction, r: Fraction) -> Real:
        """How far f can be from its value at t, within r of it."""
        return self._expanded(t, r)[2]

    def disc_centre(self, t: Fraction, r: Fraction) -> Complex | None:
        """That of a disc which holds f on a piece and leaves out 0, if one of the three does."""
        (local, delta, spread), centre = self._expanded(t, r), self.value(t)
        if centre.size() > spread:
            return centre
        if local[0][0].size() > delta + total(p[0].size() for p in local[1:]):
            return local[0][0]
        return (
            centre if self.radius is None and len(local) > 2 and centre.size() > self._by_series(local, t, r) else None
        )

    def _by_series(self, local: list[list[Complex]], t: Fraction, r: Fraction) -> Real:
        """The radius of the third disc."""
        b, rest = [COMPLEX_ZERO] * (max(map(len, local)) + SERIES), list[Real]()
        for p, (tau, _) in zip(local, self.f, strict=True):
            phasor = turn(-tau * t)
            for j, a in enumerate(p):
                a = a * phasor
                for i in range(SERIES if tau else 1):
                    b[i + j] = b[i + j] + a.times((-tau) ** i / math.factorial(i))
                rest.append(a.size() * r**j * (tau * r) ** SERIES / math.factorial(SERIES))
        return total(x.size() * r**j for j, x in enumerate(b) if j) + total(rest)

    def change(self, end: Fraction) -> Real:
        """Of the argument, from −end to end."""
        change: Real = ZERO
        stack, pieces = [(-end, end)], 0
        while stack:
            tick()
            lo, hi = stack.pop()
            t, pieces = (lo + hi) / 2, pieces + 1
            if pieces > MOST_PIECES:
                raise GaveUp("the count of roots needs too many pieces")
            centre = self.disc_centre(t, (hi - lo) / 2)
            if centre is None:
                require(self.value(t) and hi - lo > NARROWEST * max(abs(t), NARROWEST), "a root may be on the boundary")
                stack += [(lo, t), (t, hi)]
            else:
                change += _argument(self.value(hi), centre) - _argument(self.value(lo), centre)
        return change


def stays_larger(large: Path, small: Path, end: Fraction) -> bool:
    """Whether |large| > |small| is shown from 0 to `end`."""
    stack = [(ZERO, end)]
    for _ in range(MOST_PIECES):
        tick()
        if not stack:
            return True
        lo, hi = stack.pop()
        t, r = (lo + hi) / 2, (hi - lo) / 2
        room = large.value(t).size() - small.value(t).size()
        if not room > 0 or r < NARROWEST * end:
            return False
        if not room > large.spread(t, r) + small.spread(t, r):
            stack += [(lo, t), (t, hi)]
    raise GaveUp("a band needs too many pieces")


def _argument(value: Complex, reference: Complex) -> Real:
    """Arg(value/reference), where the two are less than a right angle apart."""
    ratio = value * reference.conjugate()
    require(ratio.re > 0, "the phase of the characteristic function cannot be followed")
    return atan(ratio.im / ratio.re)


def _least_size(c: Sequence[Complex]) -> Real | None:
    """μ, for the polynomial with these coefficients from the lowest power up."""
    divisor: Real = ONE
    while len(c) > 1:
        if not c[-1].size() < c[0].size():
            return None
        k = c[-1] / c[0].conjugate()
        c, divisor = [c[j] - k * c[-1 - j].conjugate() for j in range(len(c) - 1)], divisor * (1 + k.size())
    return c[0].size() / divisor


def _sigmas(f: Sequence[Delayed], n: int, chain: int) -> list[Fraction] | None:
    least = _least_size([p[n] for _, p in f[:chain]])
    if least is None or not least > 0:
        return None
    sigma = [upper(total(p[j].size() for _, p in (f[chain:] if j == n else f)) / least) for j in range(n + 1)]
    return sigma if sigma[n] < 1 else None


def _is_positive(count: Real) -> bool:
    require(count < Fraction(1, 2) or count > Fraction(1, 2), "the count of roots is not clear")
    return count > Fraction(1, 2)


def has_right_roots(f: Sequence[Delayed], chain: int = 1) -> bool:
    """Whether f has a root with Re s > 0. Its first `chain` items have τ = 0, h, 2h … The count must succeed."""
    f = [(tau, [a.rounded() for a in p]) for tau, p in f]
    n = max((j for j, a in enumerate(f[0][1]) if a), default=-1)
    require(n >= 0 and not any(a for _, p in f for a in p[n + 1 :]), "a delayed term has the highest degree")
    f = [(tau, [*p, *[COMPLEX_ZERO] * (n + 1)][: n + 1]) for tau, p in f]
    chain = 1 if _sigmas(f, n, 1) else chain
    sigma = needed(_sigmas(f, n, chain), "the delayed terms outweigh the leading one")
    radius = ONE
    # Half of the room is kept, so that the phase at the two ends can be told.
    while sum(sigma[j] * radius ** (j - n) for j in range(n)) > (1 - sigma[n]) / 2:
        tick()
        radius *= 2
    whole = Path([(tau, p) for tau, p in f if any(p)])
    leading = Path([(tau, [p[n]]) for tau, p in f[:chain] if p[n]])

    def far_argument(omega: Fraction) -> Real:
        power = horner([COMPLEX_ONE] + [COMPLEX_ZERO] * n, Complex(ZERO, omega), COMPLEX_ZERO)
        return _argument(whole.value(omega), leading.value(omega) * power)

    change = whole.change(radius) - leading.change(radius)
    return _is_positive(Fraction(n, 2) - (change - far_argument(radius) + far_argument(-radius)) / (2 * pi()))


def has_outer_roots(by_lag: Mapping[int, list[Complex]], n: int, radius: Fraction) -> bool:
    """Whether Σ p(z − 1)·z^(−lag) turns fewer than n times along a circle about 0. The count must succeed."""
    f = [(pi() * lag, [a.times(radius**-lag).rounded() for a in p]) for lag, p in sorted(by_lag.items())]
    return _is_positive(n - Path(f, radius).change(ONE) / (2 * pi()))
