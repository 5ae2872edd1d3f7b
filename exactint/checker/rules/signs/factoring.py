"""Finding the factors that the rules for zeros need. Nothing here is trusted: the rules divide by what it states."""

from collections.abc import Sequence
from functools import reduce

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from ...algebra.polynomials import Poly
from ...problem.cells.expansion import Expansion
from .sign_trees import TAYLOR, SignTree
from .zeros import Nonzero, Segment, Terms, vanishes_between

MAX_FACTORED = 20_000  # terms: factoring cannot be interrupted, so a larger polynomial stays whole


def to_terms(raw: Expansion, poly: Poly) -> Terms:
    return [
        (fmpq(c), [i for i, e in zip(raw.free, powers, strict=False) for _ in range(e)]) for powers, c in poly.terms()
    ]


def irreducible_factors(poly: Poly) -> list[Poly]:
    """Over the rationals, as python-flint's integer `factor` overflows while sorting large factors."""
    context = poly.context()
    found = fmpq_mpoly(poly, fmpq_mpoly_ctx.from_context(context)).factor()[1]
    scales = [reduce(fmpz.lcm, (c.q for c in factor.coeffs())) for factor, _ in found]
    return [
        context.from_dict({m: (c * scale).p for m, c in f.terms()}) for (f, _), scale in zip(found, scales, strict=True)
    ]


def factors_of(poly: Poly) -> list[Poly]:
    """The distinct irreducible factors, in the order that format 1 gives them."""
    found = [poly] if len(poly) > MAX_FACTORED or poly.is_zero() else irreducible_factors(poly)
    return sorted((f if f.leading_coefficient() > 0 else -f for f in found), key=lambda f: list(f.terms()))


def nonzero(raw: Expansion, poly: Poly, factors: Sequence[Poly], trees: Sequence[SignTree]) -> Nonzero:
    """The evidence from a tree for each factor. The longest that is not repeated need not be stated."""
    pairs = list(zip(factors, trees, strict=True))
    simple = [k for k, factor in enumerate(factors) if not factor.is_zero() and not (poly / factor % factor).is_zero()]
    rest = pairs.pop(max(simple, key=lambda k: len(factors[k])))[1] if simple else [TAYLOR]
    return Nonzero([(to_terms(raw, factor), tree) for factor, tree in pairs], rest)


def vanishing_factor_terms(raw: Expansion, poly: Poly, ends: Segment) -> Terms | None:
    """A factor that vanishes on a segment, or None where the whole polynomial is seen to."""
    if not vanishes_between(raw, poly, ends):
        for factor in factors_of(poly):
            if vanishes_between(raw, factor, ends):
                return to_terms(raw, factor)
    return None
