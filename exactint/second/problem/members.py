"""One member: its polynomials (loops.md, "One member"), and where its poles lie."""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import zip_longest
from typing import NamedTuple

from ..arithmetic.algebra import common_divisor, exact_quotient, ring
from ..arithmetic.counting import Delayed, has_outer_roots, has_right_roots, shifted
from ..arithmetic.matrices import Rows, characteristic, convolve, each, mixed_powers
from ..arithmetic.reals import COMPLEX_ZERO, ONE, ZERO, Complex, Real, exp, lower, total
from ..circuits.reading import Circuit
from ..outcomes import Invalid, require
from ..rules.cells import cell_of
from ..shapes import Point
from .atoms import Powers
from .family import Family
from .hidden import exact_system, has_hidden_pole
from .regions import UNIT_DISC, Discs, HalfPlane, Located, Region, holds_real_point
from .roots import locate_polynomial
from .sampling import lag_of, models_of
from .systems.equations import CHI, Channel

SHORT = 30  # the degree up to which Routh's test is tried first
LONGEST_CHAIN = 199


class Key(NamedTuple):
    """The exponents of the delays' symbols, and that of g."""

    delays: tuple[int, ...]
    varied: int = 0


Row = list[Real]  # a polynomial from its lowest power up
Split = dict[Key, Row]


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
        self.delays: list[Real] = []
        self.lag = 0
        if loop.sampled:
            cell = cell_of(family, family.point_box(point))
            self.lag = lag_of(cell).samples
            terms = [{powers: model.coefficient() for powers, model in p.items()} for p in models_of(cell, channel)]
        else:
            at = family.values(point)
            self.delays = [ZERO if h <= 0 else h for h in map(at.of, loop.delays.values())]
            collected = exact_system(family, point).polynomials(channel).collected()
            terms = [{powers: at.of(tree) for powers, tree in p.items()} for p in collected]
            require(all(h == 0 or h > 0 for h in self.delays), "it is not clear whether a member has a delay")
        if channel.varied and isinstance(loop, Circuit):  # its highest terms may cancel only at g = 1
            self.degree = max([self.degree, *(powers[0] for powers in terms[0])])
        self.terms, self.plain = terms, Key((0,) * len(self.delays))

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
            highest = max([loop.held_loops, *(powers[1] for p in terms for powers in p)])
            images[1] = mixed_powers([ONE], self.z_to_the_lag, highest, ZERO, ONE)
            self.degree += self.lag * highest

        self.polynomials: list[Split] = []
        for p in terms:
            split: Split = {self.plain: [ZERO] * (self.degree + 1)}
            for powers, c in p.items():
                row: Row = [*[ZERO] * powers[0], c]
                for position, image in images.items():
                    row = convolve(row, image[powers[position]], ZERO)
                key = self._key(powers)
                split[key] = added(split.get(key, [ZERO] * (self.degree + 1)), row)
            self.polynomials.append(split)
        if channel.response and not loop.sampled:
            self.polynomials = _in_lowest_terms(self.polynomials, self.plain)

    def _key(self, powers: Powers) -> Key:
        return Key((powers[1], *powers[3 + len(self.loop.blocks) :]) if self.delays else (), powers[2])

    def delay_of(self, key: Key) -> Real:
        return total(k * h for k, h in zip(key.delays, self.delays, strict=True))

    @property
    def z_to_the_lag(self) -> Row:
        return [Fraction(math.comb(self.lag, k)) for k in range(self.lag + 1)]

    def chi_in_z(self, g: Fraction = ONE) -> Row:
        """That of a sampled member. It is made term by term, so that its roots at 0 stay exact."""
        result: Row = [ZERO] * (self.degree + 1)
        for (k, late, varied), c in self.terms[0].items():
            for i in range(k + 1):
                weight = math.comb(k, i) * (-1) ** (k - i) * g**varied
                result[i + self.lag * (self.loop.held_loops - late)] += c * weight
        return result

    def locate_by_turns(self, g: Complex, radius: Fraction) -> Located:
        """A sampled member against a disc about 0."""
        by_lag = {0: [COMPLEX_ZERO] * (self.loop.order + 1)}
        for (k, late, varied), c in self.terms[0].items():
            row = by_lag.setdefault(late * self.lag, [COMPLEX_ZERO] * (self.loop.order + 1))
            require(k <= self.loop.order, "a member's degree is above its order")
            row[k] = row[k] + (g.times(c) if varied else Complex(c))
        return Located.OUTSIDE if has_outer_roots(by_lag, self.loop.order, radius) else Located.INSIDE

    def chained(self, g: Complex) -> tuple[list[Delayed], list[Delayed]]:
        """χ with a value for g: its chain, which starts with the term with no delay, and its other terms."""
        nothing = [COMPLEX_ZERO] * (self.degree + 1)
        terms: dict[Fraction | Key, Delayed] = {ZERO: (ZERO, nothing)}  # equal rational delays are added up
        for key, row in self.polynomials[0].items():
            require(len(row) == self.degree + 1, "a member's degree is above its order")
            tau = self.delay_of(key)
            name = tau if isinstance(tau, Fraction) else Key(key.delays)
            pairs = zip(terms.get(name, (tau, nothing))[1], row, strict=True)
            terms[name] = tau, [a + (g.times(c) if key.varied else Complex(c)) for a, c in pairs]
        units = _in_units([name for name, (_, p) in terms.items() if p[-1] and name != 0])
        chain = {0: terms.pop(ZERO)} | {k: terms.pop(name) for name, k in units.items()}
        unit = chain[max(chain)][0] / (max(chain) or 1)
        return [chain.get(k, (k * unit, nothing)) for k in range(max(chain) + 1)], [*terms.values()]

    def _locate_polynomial(self, row: Row, region: Region, g: Fraction) -> Located:
        if not self.loop.sampled:
            return locate_polynomial(row[::-1], region)
        if row[0] == 0 and not holds_real_point(region, ONE):
            return Located.OUTSIDE
        if not (isinstance(region, Discs) and [disc[:2] for disc in region.discs] == [(ZERO, ZERO)]):
            return locate_polynomial(self.chi_in_z(g)[::-1], region)
        if self.degree > SHORT:
            with suppress(Invalid):
                return self.locate_by_turns(Complex(g), region.discs[0][2])
        found = locate_polynomial(self.chi_in_z(g)[::-1], region)
        undecided = found is Located.UNDECIDED and self.degree <= SHORT
        return self.locate_by_turns(Complex(g), region.discs[0][2]) if undecided else found

    def locate(self, region: Region, g: Fraction = ONE) -> Located:
        chain, others = self.chained(Complex(g))
        terms = [(tau, [c.re for c in p]) for tau, p in chain + others]
        if not any(any(row) for _, row in terms[1:]):
            return self._locate_polynomial(terms[0][1], region, g)
        if not isinstance(region, HalfPlane):
            raise Invalid("a member with a delay is located only in a half-plane")
        a = region.apex
        terms = [(tau, [c * exp(-a * tau) for c in row]) for tau, row in terms]
        if locate_polynomial([row[-1] for _, row in terms[: len(chain)]], UNIT_DISC) is Located.OUTSIDE:
            return Located.OUTSIDE
        if a == 0 and total(row[0] for _, row in terms) == 0:
            return Located.OUTSIDE
        require(terms[0][1][-1], "a member's leading coefficient is 0")
        f: list[Delayed] = [(tau, [Complex(c) for c in moved(row, a)]) for tau, row in terms]
        return Located.OUTSIDE if has_right_roots(f, len(chain)) else Located.INSIDE


def _in_units(leading: list[Fraction | Key]) -> dict[Fraction | Key, int]:
    """Each of these delays, which are rationals or powers of symbols, as a multiple of their unit, if they have one."""
    rationals, keys = [x for x in leading if isinstance(x, Fraction)], [x for x in leading if isinstance(x, Key)]
    units: dict[Fraction | Key, int] = {}
    if rationals and not keys:
        unit = Fraction(math.gcd(*(x.numerator for x in rationals)), math.lcm(*(x.denominator for x in rationals)))
        units = {x: x // unit for x in rationals}
    elif not rationals and len({j for key in keys for j, k in enumerate(key.delays) if k}) == 1:
        units = {key: sum(key.delays) for key in keys}
    return units if max(units.values(), default=0) <= LONGEST_CHAIN else {}


def _in_lowest_terms(polynomials: list[Split], plain: Key) -> list[Split]:
    """A response without its common factor. Of inexact numbers, only a common power of the letter can be seen."""
    terms = [{(j, *key.delays): c for key, row in p.items() for j, c in enumerate(row) if c} for p in polynomials]
    if not terms[0]:
        return polynomials
    if all(isinstance(c, Fraction) for p in terms for c in p.values()):
        scale, within = (
            math.lcm(*(lower(c).denominator for p in terms for c in p.values())),
            ring(1 + len(plain.delays)),
        )
        whole = [within.from_dict({powers: int(lower(c) * scale) for powers, c in p.items()}) for p in terms]
        common = common_divisor(whole)
        terms = [{powers: Fraction(int(c)) for powers, c in exact_quotient(p, common).items()} for p in whole]
    exponents = [powers[0] for p in terms for powers in p]
    kept = range(min(exponents), max(exponents) + 1)
    keys = [[plain, *(Key(powers[1:]) for powers in p)] for p in terms]
    return [
        {key: [p.get((j, *key.delays), ZERO) for j in kept] for key in own} for p, own in zip(terms, keys, strict=True)
    ]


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
    if not family.plain and family.any_matrix is None:
        return Member(family, point).locate(region)
    found = {locate_polynomial(c, region) for c in block_polynomials(family, point)}
    return Located.OUTSIDE if Located.OUTSIDE in found else found.pop() if len(found) == 1 else Located.UNDECIDED
