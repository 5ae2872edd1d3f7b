"""The irreducible factors of a polynomial in many variables."""

from ..outcomes import tick
from .algebra import Poly, axes_of, coefficients_in, common_divisor, degree, exact_quotient, irreducible_factors, ring


def _is_plainly_irreducible(p: Poly, axis: int) -> bool:
    """For p with no factor free of this axis: whether it stays irreducible with numbers for the other axes."""
    if degree(p, axis) == 1:
        return True
    image = ring(1).zero
    for powers, c in p.items():
        for other, exponent in enumerate(powers):
            c *= 1 if other == axis else (other * other + 2) ** exponent  # any numbers serve
        image += ring(1).gens[0] ** powers[axis] * c
    return [(factor.degree(), count) for factor, count in image.factor_list()[1]] == [(degree(p, axis), 1)]


def _factors(p: Poly) -> list[Poly]:
    """SymPy is slow in many variables, so it is asked last."""
    tick()
    if p.is_ground:
        return []
    axis = min(axes_of(p), key=lambda axis: degree(p, axis))
    content = common_divisor(c for c in coefficients_in(p, axis, degree(p, axis)) if c)
    p, found = exact_quotient(p, content), _factors(content)
    if _is_plainly_irreducible(p, axis):
        return [*found, p]
    for factor in irreducible_factors(p):
        quotient, remainder = p.div(factor)
        while not remainder:
            found.append(factor)
            quotient, remainder = quotient.div(factor)
    return found


def factored(p: Poly) -> tuple[int, list[Poly]]:
    """A number, and the irreducible factors, each as often as it divides p. Their product is p."""
    factors = _factors(p)
    for factor in factors:
        p = p.exquo(factor)
    return int(p.LC), factors
