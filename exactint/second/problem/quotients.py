"""rules-signs.md, "Polynomials on a box": raw and centred forms, terms, and the cleared coefficients."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from ..arithmetic.algebra import (
    Poly,
    Quotient,
    cleared,
    coefficients_in,
    common_divisor,
    constant_term,
    exact_quotient,
    ring,
    substituted,
)
from ..arithmetic.matrices import Rows, TooManyMinors, characteristic, convolve, each, expand
from ..outcomes import GaveUp, require
from ..shapes import Box, Json, Range, integer, items, number
from .expressions import Arithmetic, Node
from .family import Family

LARGEST_DEGREE = 1000
FEW_COEFFICIENTS = 2


class Raw(Arithmetic[Quotient]):
    """Rational expressions in the free variables. The ring has an axis for each, and then the spare ones."""

    def __init__(self, fixed: tuple[Fraction | None, ...], spare: int = 1) -> None:
        super().__init__()
        self.fixed = fixed
        self.free = [i for i, value in enumerate(fixed) if value is None]
        self.ring = ring(len(self.free) + spare)

    def leaf(self, tree: Node) -> Quotient:
        require(tree.kind in ("rational", "variable"), "the rule needs a rational expression")
        value = tree.value if tree.is_number else self.fixed[tree.index]
        return self.variable(tree.index) if value is None else Quotient.of(value, self.ring)

    def variable(self, index: int) -> Quotient:
        return Quotient(self.ring.gens[self.free.index(index)], self.ring.one)

    def reciprocal(self, x: Quotient) -> Quotient:
        return x.reciprocal()

    def sum(self, terms: list[Quotient]) -> Quotient:
        while len(terms) > 32:
            terms = [Arithmetic.sum(self, terms[k : k + 2]) for k in range(0, len(terms), 2)]
        return super().sum(terms)

    def terms(self, value: Json) -> Poly:
        found: dict[tuple[int, ...], int] = {}
        for term in items(value):
            coefficient, listed = items(term, 2)
            coefficient, indices = number(coefficient), [integer(index) for index in items(listed)]
            require(coefficient.denominator == 1, "a term's coefficient is not whole")
            require(set(indices) <= set(self.free), "a term has a variable that is not free")
            powers = (*(indices.count(index) for index in self.free), 0)
            require(powers not in found, "a term is stated twice")
            if max(powers) > LARGEST_DEGREE:
                raise GaveUp("a polynomial's degree is too high")
            found[powers] = coefficient.numerator
        return self.ring.from_dict(found)


def fixed_values(box: Box) -> tuple[Fraction | None, ...]:
    return tuple(lo if lo == hi else None for lo, hi in box)


_shared_raw = lru_cache(maxsize=16)(Raw)


def raw(box: Box) -> Raw:
    return _shared_raw(fixed_values(box))


def free_ranges(box: Box) -> list[Range]:
    return [(lo, hi) for lo, hi in box if lo != hi]


def centred_exactly(p: Poly, ranges: Sequence[Range]) -> tuple[Poly, int]:
    """The centred form of a raw polynomial, given each axis's interval, over a positive integer."""
    below = 1
    for axis, (lo, hi) in enumerate(ranges):
        p, scale = substituted(p, axis, (lo + hi) / 2, (hi - lo) / 2)
        below *= scale
    return p, below


def centred(p: Poly, box: Box) -> Poly:
    """A positive multiple of the centred form."""
    return centred_exactly(p, free_ranges(box))[0]


def value_at(p: Poly, values: Sequence[Fraction]) -> Fraction:
    result, below = centred_exactly(p, [(x, x) for x in values])
    return Fraction(constant_term(result), below)


def sign_at_centre(p: Poly, box: Box) -> int:
    value = value_at(p, [(lo + hi) / 2 for lo, hi in free_ranges(box)])
    require(value != 0, "a denominator is 0 at the centre of its box")
    return 1 if value > 0 else -1


@lru_cache(maxsize=256)
def _cleared_block(block: tuple[tuple[Node, ...], ...], within: Raw) -> list[Poly]:
    n, zero, one = len(block), within.ring.zero, within.ring.one
    entries = each(within.of, block)
    try:
        s = within.ring.gens[-1]
        rows = [[s * e * (i == j) - x for j, x in enumerate(row)] for i, (row, e) in enumerate(map(cleared, entries))]
        found = coefficients_in(expand(rows, zero, one), within.ring.ngens - 1, n)
    except TooManyMinors:
        flat, common = cleared([entry for row in entries for entry in row])
        whole = characteristic([flat[i * n : (i + 1) * n] for i in range(n)], zero, one)
        found = [c * common ** (n - k) for k, c in enumerate(whole)]
    shared = common_divisor(found) if not found[0].is_ground else within.ring(math.gcd(*(c.content() for c in found)))
    return [exact_quotient(c, shared) for c in found]


def cleared_block(block: Rows[Node], box: Box) -> list[Poly]:
    """The raw cleared coefficients of det(sI − block). The first is their denominator."""
    return _cleared_block(tuple(map(tuple, block)), raw(box))


def cleared_coefficients(family: Family, box: Box) -> tuple[list[Poly], Poly]:
    """The raw D·c₀ … D·cₙ of a finite family, and D."""
    within = raw(box)
    if family.any_matrix is None:
        return cleared([within.of(tree) for tree in family.polynomial])
    product = [within.ring.one]
    for block in family.block_matrices:
        product = convolve(product, cleared_block(block, box), within.ring.zero)
    return product, product[0]


def coefficient(family: Family, box: Box, k: int) -> Quotient:
    """The raw cₖ. The first few of a large matrix are far cheaper than its whole polynomial."""
    within = raw(box)
    if family.any_matrix and k <= FEW_COEFFICIENTS:
        zero, one = (Quotient.of(Fraction(x), within.ring) for x in (0, 1))
        return characteristic(each(within.of, family.spectral_matrix), zero, one, last=k)[k]
    coefficients, denominator = cleared_coefficients(family, box)
    return Quotient.reduced(coefficients[k], denominator)
