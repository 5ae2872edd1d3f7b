"""problem.md, "Locating one member": one polynomial against any region, several discs included."""

import math
from collections.abc import Sequence
from fractions import Fraction

import mpmath

from ..arithmetic.algebra import Poly, gcd, irreducible_factors, ring
from ..arithmetic.matrices import dot, horner, mixed_powers, transpose
from ..arithmetic.reals import (
    COMPLEX_ONE,
    COMPLEX_ZERO,
    ONE,
    ZERO,
    Complex,
    Real,
    between,
    is_nonzero,
    lower,
    middle,
    precision,
    rounded,
    upper,
)
from ..outcomes import Invalid, tick
from .regions import Discs, Located, Region, arcs, depth_in_disc, has_form, hurwitz_form, routh


def locate_polynomial(c: Sequence[Real], region: Region) -> Located:
    if not isinstance(region, Discs) or has_form(region):
        return routh(hurwitz_form(region, c))
    if c[0] == 0:
        return Located.OUTSIDE
    if not is_nonzero(c[0]):
        return Located.UNDECIDED
    if all(isinstance(x, Fraction) for x in c):
        c = [Fraction(int(x)) for x in _whole(c).sqf_part().to_dense()]
        if _on_the_boundary(c, region):
            return Located.OUTSIDE
    try:
        return _by_enclosures([Complex(rounded(x / c[0])) for x in c[1:]], region)
    except Invalid:  # two guesses could not be told apart
        return Located.UNDECIDED


def _whole(c: Sequence[Real]) -> Poly:
    """A positive multiple of the polynomial with these exact coefficients, highest power first."""
    scale = math.lcm(*(lower(x).denominator for x in c))
    return ring(1).from_list([int(lower(x) * scale) for x in c])


def _on_the_boundary(c: Sequence[Real], region: Discs) -> bool:
    """Whether a root of an exact polynomial lies on some circle and in no disc."""
    n = len(c) - 1
    for arc in arcs(region):
        top, bottom = arc.lines((ZERO, ONE))
        by_power = transpose(mixed_powers(bottom, top, n, COMPLEX_ZERO, COMPLEX_ONE))
        along = [dot(weights, map(Complex, c), COMPLEX_ZERO) for weights in reversed(by_power)]
        depths = [depth_in_disc(disc, top, bottom)[::-1] for disc in region.discs]
        if not along[0] and all(depth[0] <= 0 for depth in depths):
            return True
        for factor in irreducible_factors(gcd(_whole([z.re for z in along]), _whole([z.im for z in along]))):
            width = factor.ring.domain.get_field()(1, 2 ** (precision.get().bits // 2))
            # A circle whose depth this factor divides passes through the same roots.
            others = [depth for depth in depths if gcd(_whole(depth), factor).is_ground]
            for ends in factor.ring.dup_isolate_real_roots_sqf(factor, eps=width):
                y = between(*sorted(Fraction(int(end.numerator), int(end.denominator)) for end in ends))
                if all(horner(depth, y, ZERO) <= 0 for depth in others):
                    return True
    return False


def _weierstrass_steps(tail: list[Complex], guesses: list[Complex]) -> list[Complex]:
    """p(zᵢ)/Π(zᵢ − zⱼ) for the monic p with this tail."""
    steps = []
    for i, z in enumerate(guesses):
        tick()
        apart = COMPLEX_ONE
        for other in guesses[:i] + guesses[i + 1 :]:
            apart = apart * (z - other).rounded()
        steps.append(horner([COMPLEX_ONE, *tail], z, COMPLEX_ZERO) / apart)
    return steps


def _guesses(tail: list[Complex]) -> list[Complex]:
    """Distinct points near the roots. Nothing rests on how near they are."""
    context = mpmath.mp.clone()
    context.prec = precision.get().bits // 2
    n = len(tail)
    companion = context.zeros(n)
    for j, coefficient in enumerate(tail):
        companion[0, j] = -context.mpf(middle(coefficient.re).numerator) / middle(coefficient.re).denominator
        if j:
            companion[j, j - 1] = 1
    roots = context.eig(companion, left=False, right=False) if n > 1 else [companion[0, 0]]
    exact = [[Fraction(*map(int, mpmath.libmp.to_rational(x._mpf_))) for x in (z.real, z.imag)] for z in roots]
    nudge = Fraction(1, 2 ** (context.prec // 3))
    return [Complex(re + k * nudge, im) for k, (re, im) in enumerate(exact)]


def _by_enclosures(tail: list[Complex], region: Discs) -> Located:
    """By Gershgorin's theorem the discs about the guesses, with n times their Weierstrass steps as radii, hold all
    roots, and each connected group of them holds at least one."""
    if not tail:
        return Located.INSIDE
    guesses = _guesses(tail)
    radii = [upper(len(tail) * step.size()) for step in _weierstrass_steps(tail, guesses)]
    inside, outside = set(), set()
    for i, (z, radius) in enumerate(zip(guesses, radii, strict=True)):
        distances = [((z - Complex(x, y)).size(), r) for x, y, r in region.discs]
        if any(distance + radius < r for distance, r in distances):
            inside.add(i)
        if all(distance - radius >= r for distance, r in distances):
            outside.add(i)
    if len(inside) == len(tail):
        return Located.INSIDE
    # Drop each disc that may touch one not known to be outside. Whole groups are left.
    while touching := {
        i
        for i in outside
        for j in set(range(len(tail))) - outside
        if not (guesses[i] - guesses[j]).size() > radii[i] + radii[j]
    }:
        outside -= touching
    if not outside:
        precision.get().doubted = True
    return Located.OUTSIDE if outside else Located.UNDECIDED
