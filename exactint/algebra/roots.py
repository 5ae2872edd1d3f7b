"""Certified balls around the roots of one polynomial, in bounded time.

FLINT isolates roots to the end, which takes minutes where two are close and cannot be interrupted. These balls
only word a verdict, so they may be wide instead. For distinct points z, let W_i = p(z_i) / (c_0 prod (z_i - z_j)).
The discs about z_i of radius n |W_i| hold all the roots, and k of them that touch no other hold k roots (Braess
and Hadeler, 1973). The step z_i -= W_i is Weierstrass's iteration.
"""

import cmath
import copyreg
import math
import time
from collections.abc import Sequence

from flint import acb, acb_poly, arb, fmpq, fmpq_poly, fmpz

from ..checker.algebra.numbers import Real, is_nonzero, precise

SECONDS = 1  # for one polynomial; the balls are sound whenever the iteration stops
FIRST_BITS, MOST_BITS = 128, 2048  # doubled while the rounding is what keeps the discs wide
SHARP = fmpq(1, 2**70)  # a disc's radius over its centre's size: well past the 12 digits that are printed
MOST_STEPS = 300  # a cluster gains about one bit a step
OFF_AXIS = 1e-9  # turns the first points a little, as the iteration cannot part a symmetric or double pair


def certified_roots(coefficients: Sequence[Real], guesses: Sequence[complex] = ()) -> list[acb]:
    """A ball for each root, with multiplicity, rightmost first. Coefficients go highest power first.

    A root that is shown to be real has an imaginary part of exactly 0. Roots that cannot be told apart in
    time share one ball. `guesses` are the roots in floats, where they are known better than the coefficients say.
    """
    deadline, roots = time.monotonic() + SECONDS, []
    rationals = [c for c in coefficients if isinstance(c, fmpq)]
    if len(rationals) < len(coefficients):
        roots = _isolated(list(coefficients)[::-1], guesses, deadline) if is_nonzero(coefficients[0]) else []
    elif any(rationals):
        for factor, count in fmpq_poly(rationals[::-1]).factor_squarefree()[1]:
            roots += _isolated(list(factor.coeffs()), guesses, deadline) * count
    return sorted(roots, key=lambda root: (-float(root.real.mid()), -float(root.imag.mid())))


def _first_points(poly: acb_poly, guesses: Sequence[complex]) -> list[acb]:
    import numpy as np

    n, scale = poly.degree(), arb(1)
    if len(guesses) != n or not all(map(cmath.isfinite, guesses)):
        scale = abs(poly[0] / poly[n]).abs_upper().root(n).mid()  # the geometric mean of the roots' sizes
        scale = scale if scale > 0 else arb(1)
        scaled = np.array([float((poly[k] / poly[n] * scale ** (k - n)).real.mid()) for k in range(n, -1, -1)])
        guesses = list(np.roots(scaled)) if np.isfinite(scaled).all() else [cmath.rect(1, k) for k in range(n)]
    turns = [cmath.rect(OFF_AXIS, k + 1) for k in range(n)]
    return [(acb(complex(z + turn * (abs(z) or 1))) * scale).mid() for z, turn in zip(guesses, turns, strict=True)]


def _isolated(ascending: list[Real], guesses: Sequence[complex], deadline: float) -> list[acb]:
    bits = FIRST_BITS
    with precise(bits):
        if len(ascending) > 1 and ascending[0] == 0:
            return [acb(0), *_isolated(ascending[1:], (), deadline)]
        if len(ascending) <= 2:
            return [acb(-arb(ascending[0]) / ascending[1])] if len(ascending) == 2 else []
        points = _first_points(acb_poly(ascending), guesses)
    for step in range(MOST_STEPS + 1):
        with precise(bits):
            poly, n = acb_poly(ascending), len(points)
            moves = [
                poly(z) / math.prod((z - other for other in points[:i] + points[i + 1 :]), start=poly[n])
                for i, z in enumerate(points)
            ]
            radii = [(n * move.abs_upper()).abs_upper() for move in moves]
            sharp = all(radius < z.abs_lower() * SHARP for z, radius in zip(points, radii, strict=True))
            blurred = any(
                move.contains(0) and not radius < z.abs_lower() * SHARP
                for z, radius, move in zip(points, radii, moves, strict=True)
            )
            if sharp or step == MOST_STEPS or time.monotonic() > deadline or (blurred and bits == MOST_BITS):
                break
            points = [(z - move.mid()).mid() for z, move in zip(points, moves, strict=True)]
            bits = 2 * bits if blurred else bits
    with precise(bits):
        if not all(radius.is_finite() for radius in radii):
            return []
        return _clusters([z + acb(arb(0, radius), arb(0, radius)) for z, radius in zip(points, radii, strict=True)])


def _clusters(discs: list[acb]) -> list[acb]:
    """One ball for each group of discs that touch, once for each of its roots."""
    groups: list[tuple[acb, int]] = []
    for disc in discs:
        count = 1
        while touching := [k for k, (other, _) in enumerate(groups) if other.overlaps(disc)]:
            other, more = groups.pop(touching[0])
            disc, count = disc.union(other), count + more
        groups.append((disc, count))
    roots = []
    for disc, count in groups:
        # The roots are mirrored, so a lone root whose mirror image can be no other root is real.
        real = count == 1 and [other is disc for other, _ in groups if other.overlaps(disc.conjugate())] == [True]
        roots += [acb(disc.real) if real else disc] * count
    return roots


def _ball(parts: list[tuple[tuple[fmpz, fmpz], tuple[fmpz, fmpz]]]) -> acb:
    with precise(2 * MOST_BITS):
        return acb(*(arb(middle, radius) for middle, radius in parts))


# Results hold these balls, and python-flint's do not pickle by themselves.
copyreg.pickle(acb, lambda z: (_ball, ([(x.mid().man_exp(), x.rad().man_exp()) for x in (z.real, z.imag)],)))
