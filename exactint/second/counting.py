"""loops.md, "Counting roots": the argument principle, for sums of polynomials times delays."""

from collections.abc import Sequence
from fractions import Fraction

from .matrices import horner
from .outcomes import GaveUp, require, tick
from .reals import COMPLEX_ZERO, ONE, ZERO, Complex, Real, atan, pi, total, turn, upper

MOST_PIECES = 40_000
NARROWEST = Fraction(1, 2**80)  # as a part of a piece's place

Delayed = tuple[Real, list[Complex]]  # τ, and a polynomial from its lowest power up


def shifted(p: Sequence[Complex], point: Complex) -> list[Complex]:
    """The coefficients of p(point + x), lowest power first."""
    result = list(p)
    for start in range(len(result) - 1):
        for j in range(len(result) - 2, start - 1, -1):
            result[j] = result[j] + result[j + 1] * point
    return result


def _value(f: Sequence[Delayed], omega: Fraction) -> Complex:
    s = Complex(ZERO, omega)
    return sum((horner(p[::-1], s, COMPLEX_ZERO) * turn(-tau * omega) for tau, p in f), COMPLEX_ZERO)


def _argument(value: Complex, reference: Complex) -> Real:
    """Arg(value/reference), where the two are less than a right angle apart."""
    ratio = value * reference.conjugate()
    require(ratio.re > 0, "the phase of the characteristic function cannot be followed")
    return atan(ratio.im / ratio.re)


def _disc_centre(f: Sequence[Delayed], omega: Fraction, r: Fraction) -> Complex | None:
    """That of a disc which holds f on a piece and leaves out 0, if one of the two does."""
    local = [shifted(p, Complex(ZERO, omega)) for _, p in f]
    delta = total(a.size() * r**j for p in local for j, a in enumerate(p) if j)
    centre = _value(f, omega)
    if centre.size() > delta + total(p[0].size() * tau * r for p, (tau, _) in zip(local, f, strict=True)):
        return centre
    return local[0][0] if local[0][0].size() > delta + total(p[0].size() for p in local[1:]) else None


def has_right_roots(f: Sequence[Delayed]) -> bool:
    """Whether f has a root with Re s > 0. Its first item has τ = 0. The count must succeed."""
    f = [(tau, [a.rounded() for a in p]) for tau, p in f]
    n = max((j for j, a in enumerate(f[0][1]) if a), default=-1)
    require(n >= 0 and not any(a for _, p in f for a in p[n + 1 :]), "a delayed term has the highest degree")
    lead = f[0][1][n]
    sigma = [
        upper(total(p[j].size() for _, p in (f[1:] if j == n else f) if j < len(p)) / lead.size()) for j in range(n + 1)
    ]
    require(sigma[n] < 1, "the delayed terms outweigh the leading one")
    radius = ONE
    # Half of the room is kept, so that the phase at the two ends can be told.
    while sum(sigma[j] * radius ** (j - n) for j in range(n)) > (1 - sigma[n]) / 2:
        tick()
        radius *= 2

    change: Real = ZERO
    stack, pieces = [(-radius, radius)], 0
    while stack:
        tick()
        lo, hi = stack.pop()
        omega, pieces = (lo + hi) / 2, pieces + 1
        if pieces > MOST_PIECES:
            raise GaveUp("the count of roots needs too many pieces")
        centre = _disc_centre(f, omega, (hi - lo) / 2)
        if centre is None:
            require(_value(f, omega) and hi - lo > NARROWEST * max(abs(omega), NARROWEST), "a root may be on the axis")
            stack += [(lo, omega), (omega, hi)]
        else:
            change += _argument(_value(f, hi), centre) - _argument(_value(f, lo), centre)

    def far_argument(omega: Fraction) -> Real:
        return _argument(_value(f, omega), horner([lead] + [COMPLEX_ZERO] * n, Complex(ZERO, omega), COMPLEX_ZERO))

    count = Fraction(n, 2) - (change - far_argument(radius) + far_argument(-radius)) / (2 * pi())
    require(count < Fraction(1, 2) or count > Fraction(1, 2), "the count of roots is not clear")
    return count > Fraction(1, 2)
