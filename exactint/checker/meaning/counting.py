"""Whether f(s) = sum of p(s) exp(-h s) has a root in the closed right half-plane, by the argument principle.

Let p0, of degree n, have no delay, and let its leading coefficient outweigh those of all the other terms. Then
past some radius f(s) = c s^n (1 + e(s)) with |e| < 1 in the whole half-plane, and there it has no root. Within
that radius it has n/2 - (the turn of f up the axis, less the change of arg(1 + e)) / (2 pi) roots. The axis is cut
into pieces, on each of which f stays within a disc that leaves out 0.
"""

from collections.abc import Sequence

from flint import acb, acb_poly, arb, fmpq

from ..limits import Clock
from .numbers import precise

BITS = 256
MAX_PIECES = 20_000
FINEST = fmpq(1, 2**70)  # of a piece's place: a root nearer the axis than this is left undecided
Term = tuple[acb_poly, arb]  # a polynomial, and its delay


def _far(terms: Sequence[Term]) -> arb | None:
    """A radius past which |e| < 1."""
    n, lead = terms[0][0].degree(), abs(terms[0][0].coeffs()[-1])
    if any(poly.degree() > n for poly, _ in terms):
        return None
    sizes = [sum((abs(poly[k]) for poly, _ in terms[1 if k == n else 0 :]), arb(0)) / lead for k in range(n + 1)]
    if not sizes[n] < 1:
        return None
    room = 1 - sizes[n]  # each lower power is given half the share of the one above it
    radii = [
        2 * (size / room).abs_upper().root(n - k).abs_upper()
        for k, size in enumerate(sizes[:n])
        if size != 0 or size.rad() > 0
    ]
    return max((radius.abs_upper() for radius in radii if radius > 0), default=arb(1))


def _disc(terms: Sequence[Term], middle: arb, reach: arb) -> acb | None:
    """The centre of a disc that holds f on a piece of the axis and leaves out 0, if there is one."""
    point, values, drift, turning = acb(0, middle), [], arb(0), arb(0)
    for poly, delay in terms:
        value, *rest = poly(acb_poly([point, 1])).coeffs() or [acb(0)]
        values.append(value * (-point * delay).exp())
        drift += sum((abs(c) * reach**k for k, c in enumerate(rest, 1)), arb(0))
        turning += abs(value) * delay * reach
    if abs(whole := sum(values, acb(0))) > drift + turning:
        return whole
    return values[0] if abs(values[0]) > sum(map(abs, values[1:]), drift) else None


def has_right_root(terms: Sequence[Term], clock: Clock) -> bool | None:
    """The first term is the one with no delay. None where a root is too near the axis, or the term is outweighed."""
    with precise(BITS):
        if terms[0][0].degree() < 0 or (far := _far(terms)) is None:
            return None

        def f(frequency: arb) -> acb:
            return sum((poly(acb(0, frequency)) * acb(0, -frequency * delay).exp() for poly, delay in terms), acb(0))

        turn, pieces = arb(0), [(-far, arb(0)), (arb(0), far)]
        for _ in range(MAX_PIECES):
            clock.tick()
            lo, hi = pieces.pop()
            middle = ((lo + hi) / 2).mid()
            if (centre := _disc(terms, middle, max((hi - middle).upper(), (middle - lo).upper()))) is not None:
                turn += (f(hi) / centre).arg() - (f(lo) / centre).arg()
            elif hi - lo < (abs(middle) + far * FINEST) * FINEST:
                return None
            else:
                pieces += [(lo, middle), (middle, hi)]
            if not pieces:
                n, lead = terms[0][0].degree(), terms[0][0].coeffs()[-1]
                top, bottom = ((f(end) / (lead * acb(0, end) ** n)).arg() for end in (far, -far))
                count = fmpq(n, 2) - (turn - top + bottom) / (2 * arb.pi())
                if count > fmpq(1, 2) or count < fmpq(1, 2):
                    return bool(count > fmpq(1, 2))
                return None
    return None
