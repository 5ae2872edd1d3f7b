"""Certified roots of one polynomial."""

from collections.abc import Sequence
from typing import cast

from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from ..checker.meaning.numbers import Real, precise
from ..checker.meaning.regions import roots_of


def certified_roots(coefficients: Sequence[Real]) -> list[acb]:
    """Balls around the roots, with multiplicity, rightmost first. Coefficients go highest power first.

    Ball coefficients give no roots where the balls cannot separate them.
    """
    ascending = list(coefficients)[::-1]
    with precise(96):
        if all(isinstance(c, fmpq) for c in ascending):
            roots = [root for root, count in roots_of(fmpq_poly(cast(list[fmpq], ascending))) for _ in range(count)]
        else:
            try:
                roots = list(acb_poly(ascending).roots(tol=arb(2) ** -50))
            except ValueError:
                roots = []
    return sorted(roots, key=lambda root: (-float(root.real.mid()), -float(root.imag.mid())))
