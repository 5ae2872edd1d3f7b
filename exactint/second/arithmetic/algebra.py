"""Polynomials with whole coefficients, and their quotients, on SymPy's own arithmetic."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from typing import Any

from ..outcomes import GaveUp, require, tick
from .matrices import Rows, TooManyMinors, characteristic, each, expand, mixed_powers

# SymPy reads this once, as it is first imported. Left to itself it would compute with FLINT.
_before = os.environ.get("SYMPY_GROUND_TYPES")
os.environ["SYMPY_GROUND_TYPES"] = "python"
try:
    from sympy import QQ, ZZ
    from sympy.external.gmpy import GROUND_TYPES
    from sympy.polys.matrices import DomainMatrix
    from sympy.polys.polyerrors import HeuristicGCDFailed
    from sympy.polys.rings import PolyRing
finally:
    if _before is None:
        del os.environ["SYMPY_GROUND_TYPES"]
    else:
        os.environ["SYMPY_GROUND_TYPES"] = _before

Poly = Any  # SymPy's PolyElement: a dict from tuples of exponents to integers, in lexicographic order
FEW_ROWS, FEW_AXES = 8, 4  # elimination divides, which pays only in large matrices with few variables


def refuse_flint() -> None:
    if GROUND_TYPES != "python":
        raise GaveUp(f"SymPy was loaded with {GROUND_TYPES}; use a new process, or set SYMPY_GROUND_TYPES=python")


@cache
def ring(count: int) -> Any:
    return PolyRing([f"x{i}" for i in range(count)], ZZ)


def with_rationals(p: Poly) -> Poly:
    """The same polynomial, in a ring that can divide by numbers."""
    return p.set_ring(p.ring.clone(domain=QQ))


def constant_term(p: Poly) -> int:
    return int(p.get(p.ring.zero_monom, 0))


def degree(p: Poly, axis: int) -> int:
    return max((powers[axis] for powers in p), default=0)


def axes_of(*polynomials: Poly) -> list[int]:
    return sorted({axis for p in polynomials for powers in p for axis, e in enumerate(powers) if e})


def _narrowed(p: Poly, axes: list[int]) -> Poly:
    """p in a ring with these axes only. SymPy's recursive algorithms pay for every axis."""
    return ring(len(axes)).from_dict({tuple(powers[axis] for axis in axes): c for powers, c in p.items()})


def _widened(p: Poly, axes: list[int], wide: Any) -> Poly:
    terms = {}
    for powers, c in p.items():
        exponent = dict(zip(axes, powers, strict=True))
        terms[tuple(exponent.get(axis, 0) for axis in range(wide.ngens))] = c
    return wide.from_dict(terms)


def gcd(p: Poly, q: Poly) -> Poly:
    """Over the integers, with a positive leading coefficient."""
    tick()
    if len(p) <= 1 or len(q) <= 1:
        found = p.gcd(q)
    elif p == q:
        found = p
    else:
        axes = axes_of(p, q)
        a, b = _narrowed(p, axes), _narrowed(q, axes)
        try:
            found = _widened(a.gcd(b), axes, p.ring)
        except HeuristicGCDFailed:
            found = _widened(a.ring.dmp_inner_gcd(a, b)[0], axes, p.ring)
    return -found if found.LC < 0 else found


def common_divisor(polynomials: Iterable[Poly]) -> Poly:
    return reduce(gcd, sorted(polynomials, key=len))


def exact_quotient(p: Poly, q: Poly) -> Poly:
    return p if q == 1 else p.exquo(q)


def divided(p: Poly, factor: Poly) -> Poly | None:
    """A positive multiple of p/factor, if the factor divides p over the rationals (Gauss's lemma)."""
    tick()
    if not p:
        return p
    if any(e > f for e, f in zip(factor.degrees(), p.degrees(), strict=True)):
        return None
    factor = factor.primitive()[1]
    content, primitive = p.primitive()
    if primitive in (factor, -factor):
        return p.ring(content if primitive == factor else -content)
    quotient, remainder = p.div(factor)
    return None if remainder else quotient


def without_factor(p: Poly, factor: Poly) -> Poly:
    """p, divided by the factor as often as it goes, which must be at least once."""
    require(p and not factor.is_ground, "a stated factor is constant, or its polynomial is 0")
    quotient = divided(p, factor)
    require(quotient is not None, "a stated factor does not divide its polynomial")
    while quotient is not None:
        p, quotient = quotient, divided(quotient, factor)
    return p


def irreducible_factors(p: Poly) -> list[Poly]:
    axes = axes_of(p)
    return [_widened(factor, axes, p.ring) for factor, _ in _narrowed(p, axes).factor_list()[1]] if axes else []


def transformed(p: Poly, axis: int, images: Rows[int]) -> Poly:
    """p with each power e of one variable replaced by the polynomial images[e], given from its lowest power up."""
    tick()
    terms: dict[tuple[int, ...], int] = {}
    for powers, c in p.items():
        before, after = powers[:axis], powers[axis + 1 :]
        for k, weight in enumerate(images[powers[axis]]):
            if weight:
                key = (*before, k, *after)
                terms[key] = terms.get(key, 0) + c * weight
    return p.new({key: c for key, c in terms.items() if c})


def substituted(p: Poly, axis: int, offset: Fraction, slope: Fraction) -> tuple[Poly, int]:
    """p with offset + slope·t for the variable t of this axis, as a polynomial over a positive integer."""
    top = degree(p, axis)
    if top == 0:
        return p, 1
    below = math.lcm(offset.denominator, slope.denominator)
    line = [int(offset * below), int(slope * below)]
    return transformed(p, axis, mixed_powers(line, [below], top, 0, 1)), below**top


def combinations(weights: Rows[Fraction], polynomials: Sequence[Poly]) -> list[Poly]:
    """Σ weight·polynomial for each row of weights, all times one positive integer."""
    scale = math.lcm(*(weight.denominator for row in weights for weight in row))
    zero = polynomials[0].ring.zero
    return [sum((p * int(w * scale) for w, p in zip(row, polynomials, strict=True) if w), zero) for row in weights]


def coefficients_in(p: Poly, axis: int, top: int) -> list[Poly]:
    """The coefficients of one variable, from the power `top` down."""
    return [p.coeff_wrt(axis, power) for power in range(top, -1, -1)]


def _domain_matrix(matrix: Rows[Poly]) -> Any:
    return DomainMatrix([list(row) for row in matrix], (len(matrix), len(matrix[0])), matrix[0][0].ring.to_domain())


def _eliminated(matrix: Rows[Poly]) -> Poly:
    """Bareiss's determinant, with pivots that keep the matrix sparse. A row is only rescaled when it is next used."""
    within = matrix[0][0].ring
    rows = {i: {j: x for j, x in enumerate(row) if x} for i, row in enumerate(matrix)}
    divisors, columns = dict.fromkeys(rows, within.one), list(rows)  # the pivot with which each row last changed
    last, sign = within.one, 1
    while rows:
        heights = Counter(j for row in rows.values() for j in row)
        costs = [((len(row) - 1) * (heights[j] - 1), len(x), i, j) for i, row in rows.items() for j, x in row.items()]
        if not costs:
            return within.zero
        *_, i, j = min(costs)
        sign *= (-1) ** (list(rows).index(i) + columns.index(j))
        columns.remove(j)
        top = {k: exact_quotient(x * last, divisors[i]) for k, x in rows.pop(i).items()}
        last = top.pop(j)
        for i, row in rows.items():
            if factor := row.pop(j, None):
                tick()
                new = {k: row.get(k, within.zero) * last - top.get(k, within.zero) * factor for k in row | top}
                rows[i], divisors[i] = {k: exact_quotient(x, divisors[i]) for k, x in new.items() if x}, last
    return last * sign


def determinant(matrix: Rows[Poly]) -> Poly:
    within = matrix[0][0].ring
    if len(matrix) > FEW_ROWS and len(axes_of(*(x for row in matrix for x in row))) <= FEW_AXES:
        return _eliminated(matrix)
    try:
        return expand(matrix, within.zero, within.one)
    except TooManyMinors:
        return characteristic(matrix, within.zero, within.one)[-1] * (-1) ** len(matrix)


def rank(matrix: Rows[Poly]) -> int:
    return len(_domain_matrix(matrix).rref_den()[2])


def pivot_columns(matrix: Rows[Fraction]) -> list[int]:
    """The first columns that span all columns."""
    scale = math.lcm(*(entry.denominator for row in matrix for entry in row))
    whole = each(lambda entry: int(entry * scale), matrix)
    return list(DomainMatrix(whole, (len(whole), len(whole[0])), ZZ).rref_den()[2])


def resultant(u: Sequence[Poly], v: Sequence[Poly]) -> Poly:
    """Of two polynomials with these coefficients, highest first and that one not 0, up to its sign.

    It is the determinant of Sylvester's matrix. With the rows of the two in turn, few minors are needed.
    """
    size, within = len(u) + len(v) - 2, u[0].ring
    shifts = [(i, p) for i in range(size) for p in (u, v) if i + len(p) <= size]
    rows = [[within.zero] * i + list(p) + [within.zero] * (size - i - len(p)) for i, p in shifts]
    return determinant(rows) if rows else within.one


@dataclass(frozen=True)
class Quotient:
    """In lowest terms, with the signs of rules-signs.md, "The sign of a common denominator"."""

    top: Poly
    bottom: Poly

    @staticmethod
    def reduced(top: Poly, bottom: Poly) -> Quotient:
        require(bottom, "a division by 0")
        if bottom == 1:
            return Quotient(top, bottom)
        common = gcd(top, bottom)
        if constant_term(bottom) * constant_term(common) < 0:
            common = -common
        return Quotient(exact_quotient(top, common), exact_quotient(bottom, common))

    @staticmethod
    def of(value: Fraction, within: Any) -> Quotient:
        return Quotient(within(value.numerator), within(value.denominator))

    def __bool__(self) -> bool:
        return bool(self.top)

    def __add__(self, other: Quotient) -> Quotient:
        return Quotient.reduced(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __mul__(self, other: Quotient) -> Quotient:
        return Quotient.reduced(self.top * other.top, self.bottom * other.bottom)

    def __neg__(self) -> Quotient:
        return Quotient(-self.top, self.bottom)

    def reciprocal(self) -> Quotient:
        return Quotient.reduced(self.bottom, self.top)


def least_common_multiple(polynomials: Sequence[Poly]) -> Poly:
    return reduce(lambda common, p: common * exact_quotient(p, gcd(p, common)), polynomials)


def cleared(quotients: Sequence[Quotient]) -> tuple[list[Poly], Poly]:
    """The quotients times their least common denominator, and that denominator."""
    common = least_common_multiple([q.bottom for q in quotients[:1]] + [q.bottom for q in quotients[1:] if q])
    return [q.top * exact_quotient(common, q.bottom) if q else q.top for q in quotients], common


def quotient_determinant(matrix: Rows[Quotient]) -> Quotient:
    rows = [cleared(row) for row in matrix]
    return Quotient.reduced(determinant([row for row, _ in rows]), math.prod(common for _, common in rows))
