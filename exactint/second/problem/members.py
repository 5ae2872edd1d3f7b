"""One member: its polynomials (loops.md, "One member"), and where its poles lie."""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import zip_longest

from ..arithmetic.algebra import common_divisor, exact_quotient, ring
from ..arithmetic.counting import Delayed, has_outer_roots, has_right_roots, shifted
from ..arithmetic.matrices import Rows, characteristic, convolve, each, mixed_powers
from ..arithmetic.reals import COMPLEX_ZERO, ONE, ZERO, Complex, Real, exp, lower
from ..outcomes import Invalid, require
from ..rules.cells import cell_of
from ..shapes import Point
from .family import Family
from .hidden import has_hidden_pole
from .loops import CHI, Channel
from .regions import UNIT_DISC, Discs, HalfPlane, Located, Region, holds_real_point
from .roots import locate_polynomial
from .sampling import lag_of, models_of

SHORT = 30  # the degree up to which Routh's test is tried first
Row = list[Real]  # a polynomial from its lowest power up
Split = dict[tuple[int, int], Row]  # by the powers of d and g


def added(p: Sequence[Real], q: Sequence[Real]) -> Row:
    return [a + b for a, b in zip_longest(p, q, fillvalue=ZERO)]


def moved(p: Sequence[Real], offset: Fraction) -> Row:
    """p(x + offset)"""
    return [z.re for z in shifted([Complex(c) for c in p], Complex(offset))]


def characteristic_of(matrix: Rows[Real]) -> Row:
    """Highest power first. An exact matrix is made whole, which is much quicker."""
    if not all(isinstance(x, Fraction) for row in matrix for x in row):
        return characteristic(matrix, ZERO, ONE)
    scale = math.lcm(*(lower(x).denominator for row in matrix for x in row))
    whole = characteristic(each(lambda x: int(lower(x) * scale), matrix), 0, 1)
    return [Fraction(c, scale**k) for k, c in enumerate(whole)]


class Member:
    """A channel's polynomials at one member. Those of a sampled loop are in v = z − 1, and hold no d."""

    def __init__(self, family: Family, point: Point, channel: Channel = CHI) -> None:
        self.loop = loop = family.the_loop
        self.degree = loop.order  # the formal one, of χ
        self.delay: Real = ZERO
        self.lag = 0
        if loop.sampled:
            cell = cell_of(family, family.point_box(point))
            self.lag = lag_of(cell).samples
            terms = [{powers: model.coefficient() for powers, model in p.items()} for p in models_of(cell, channel)]
        else:
            at = family.values(point)
            terms = [{powers: at.of(tree) for powers, tree in p.items()} for p in loop.polynomials(channel).collected()]
            if loop.delayed and not (delay := at.of(loop.delay)) <= 0:
                require(delay > 0, "it is not clear whether a member has a delay")
                self.delay = delay

        self.terms = terms

        # For each symbol that is put in, the polynomial that stands for each of its powers.
        images: dict[int, list[Row]] = {}
        for position, name in enumerate(loop.blocks, start=3):
            gain, phase = point[family.block_gains[name]], point[family.block_gains[name] + 1]
            top, bottom = (
                ([ONE, 2 * phase - 1], [2 * phase - 1, ONE])
                if loop.discrete
                else ([phase, phase - 1], [phase, 1 - phase])
            )
            highest = max((powers[position] for p in terms for powers in p), default=0)
            images[position] = mixed_powers([gain * c for c in top], bottom, highest, ZERO, ONE)
            self.degree += highest
        if loop.sampled:
            highest = max((powers[1] for p in terms for powers in p), default=0)
            if channel.response is None and loop.controller:
                highest = loop.plant.inputs
            images[1] = mixed_powers([ONE], self.z_to_the_lag, highest, ZERO, ONE)
            self.degree += self.lag * highest

        self.polynomials: list[Split] = []
        for p in terms:
            split: Split = {(0, 0): [ZERO] * (self.degree + 1)}
            for powers, c in p.items():
                row: Row = [*[ZERO] * powers[0], c]
                for position, image in images.items():
                    row = convolve(row, image[powers[position]], ZERO)
                key = powers[1] if self.delay else 0, powers[2]
                split[key] = added(split.get(key, [ZERO] * (self.degree + 1)), row)
            self.polynomials.append(split)
        if channel.response and not loop.sampled:
            self.polynomials = _in_lowest_terms(self.polynomials)

    @property
    def z_to_the_lag(self) -> Row:
        return [Fraction(math.comb(self.lag, k)) for k in range(self.lag + 1)]

    def in_z(self, row: Row) -> Row:
        """In the loop's own letter."""
        return moved(row, -ONE) if self.loop.sampled else row

    def locate_by_turns(self, g: Complex, radius: Fraction) -> Located:
        """A sampled member against a disc about 0."""
        by_lag = {0: [COMPLEX_ZERO] * (self.loop.order + 1)}
        for (k, late, varied), c in self.terms[0].items():
            row = by_lag.setdefault(late * self.lag, [COMPLEX_ZERO] * (self.loop.order + 1))
            require(k <= self.loop.order, "a member's degree is above its order")
            row[k] = row[k] + (g.times(c) if varied else Complex(c))
        return Located.OUTSIDE if has_outer_roots(by_lag, self.loop.order, radius) else Located.INSIDE

    def locate(self, region: Region, g: Fraction = ONE) -> Located:
        by_delay: dict[int, Row] = {}
        for (k, varied), row in self.polynomials[0].items():
            by_delay[k] = added(by_delay.get(k, []), [c * g**varied for c in row])
        require(all(len(row) == self.degree + 1 for row in by_delay.values()), "a member's degree is above its order")
        if self.loop.sampled and by_delay[0][0] == 0 and not holds_real_point(region, ONE):
            return Located.OUTSIDE
        if not any(any(row) for k, row in by_delay.items() if k):
            about_zero = isinstance(region, Discs) and [disc[:2] for disc in region.discs] == [(ZERO, ZERO)]
            if not (self.loop.sampled and isinstance(region, Discs) and about_zero):
                return locate_polynomial(self.in_z(by_delay[0])[::-1], region)
            if self.degree > SHORT:
                with suppress(Invalid):
                    return self.locate_by_turns(Complex(g), region.discs[0][2])
            found = locate_polynomial(self.in_z(by_delay[0])[::-1], region)
            undecided = found is Located.UNDECIDED and self.degree <= SHORT
            return self.locate_by_turns(Complex(g), region.discs[0][2]) if undecided else found
        if not isinstance(region, HalfPlane):
            raise Invalid("a member with a delay is located only in a half-plane")

        a = region.apex
        rows = [by_delay.get(k, [ZERO] * (self.degree + 1)) for k in range(max(by_delay) + 1)]
        rows = [[c * exp(-k * a * self.delay) for c in row] for k, row in enumerate(rows)]
        if locate_polynomial([row[-1] for row in rows], UNIT_DISC) is Located.OUTSIDE:
            return Located.OUTSIDE
        if a == 0 and sum((row[0] for row in rows), ZERO) == 0:
            return Located.OUTSIDE
        require(rows[0][-1], "a member's leading coefficient is 0")
        f: list[Delayed] = [(k * self.delay, [Complex(c) for c in moved(row, a)]) for k, row in enumerate(rows)]
        return Located.OUTSIDE if has_right_roots(f, len(f)) else Located.INSIDE


def _in_lowest_terms(polynomials: list[Split]) -> list[Split]:
    """A response without its common factor. Of inexact numbers, only a common power of the letter can be seen."""
    terms = [{(j, *key): c for key, row in p.items() for j, c in enumerate(row) if c} for p in polynomials]
    if not terms[0]:
        return polynomials
    if all(isinstance(c, Fraction) for p in terms for c in p.values()):
        scale = math.lcm(*(lower(c).denominator for p in terms for c in p.values()))
        whole = [ring(3).from_dict({powers: int(lower(c) * scale) for powers, c in p.items()}) for p in terms]
        common = common_divisor(whole)
        terms = [{powers: Fraction(int(c)) for powers, c in exact_quotient(p, common).items()} for p in whole]
    exponents = [powers[0] for p in terms for powers in p]
    kept = range(min(exponents), max(exponents) + 1)
    return [{(d, g): [p.get((j, d, g), ZERO) for j in kept] for _, d, g in [(0, 0, 0), *p]} for p in terms]


def block_polynomials(family: Family, point: Point) -> list[Row]:
    """The factors of a finite family's polynomial at a member, highest power first."""
    at = family.values(point)
    if family.any_matrix is None:
        return [[at.of(tree) for tree in family.polynomial]]
    return [characteristic_of(each(at.of, block)) for block in family.block_matrices]


def locate(family: Family, point: Point, region: Region) -> Located:
    try:
        found = _by_enclosures(family, point, region)
    except Invalid:
        if family.plain or not has_hidden_pole(family, point, region):
            raise
        return Located.OUTSIDE
    hidden = found is Located.UNDECIDED and not family.plain and has_hidden_pole(family, point, region)
    return Located.OUTSIDE if hidden else found


def _by_enclosures(family: Family, point: Point, region: Region) -> Located:
    if not family.finite:
        return Member(family, point).locate(region)
    found = {locate_polynomial(c, region) for c in block_polynomials(family, point)}
    return Located.OUTSIDE if Located.OUTSIDE in found else found.pop() if len(found) == 1 else Located.UNDECIDED
