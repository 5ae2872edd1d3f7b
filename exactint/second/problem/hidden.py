"""loops.md, "Poles that stay on a boundary": those that exact algebra shows, where enclosures cannot."""

from fractions import Fraction

from ..arithmetic.algebra import (
    Poly,
    coefficients_in,
    combinations,
    common_divisor,
    degree,
    irreducible_factors,
    transformed,
)
from ..arithmetic.reals import ONE, ZERO, Real
from ..shapes import Point
from .atoms import Atoms
from .expressions import UNIT, Node, S, Values, rational, replacing, symbol, variable
from .family import Family
from .parts import Part, StateSpace, Trees
from .regions import (
    LEFT_HALF,
    UNIT_DISC,
    Located,
    Region,
    Wedge,
    has_form,
    holds_real_point,
    linear_form,
    routh,
    wedge_form,
)
from .roots import locate_polynomial
from .systems.equations import CHI, Element, matrix_of, part_determinants
from .systems.system import System, TwoParts


def _rational_calls(trees: list[Node], at: Values) -> dict[Node, Node]:
    found: dict[Node, Node] = {}
    for tree in dict.fromkeys(trees):
        if tree.kind != "call":
            found |= _rational_calls([child for child in tree.children if child.calls], at)
        elif isinstance(value := at.of(tree), Fraction):
            found[tree] = rational(value)
    return found


def exact_system(family: Family, point: Point) -> System:
    """With a member's rationals put in, and 1 for each delay that is not positive. What is irrational stays an atom."""
    loop, at = family.the_loop, family.values(point)
    known = {variable(i): rational(lo) for i, (lo, hi) in enumerate(family.point_box(point)) if lo == hi}
    known |= {delay: UNIT for delay, h in loop.delays.items() if at.of(h) <= 0}
    return loop.with_values(known | _rational_calls(loop.trees, at))


class _Exact:
    """Polynomials in the atoms that are left of a member."""

    def __init__(self, family: Family, point: Point) -> None:
        self.system, self.at = exact_system(family, point), family.values(point)
        first = self.system.elements[0]
        self.gains = [f"(gain {k})" for k in range(len(first.reads) * len(first.gives))] if family.sampled else []
        self.atoms = Atoms(self.system.trees, [*self.system.symbols, *self.gains])

    def determinant(self, matrix: Trees) -> Poly:
        """Its numerator."""
        return self.atoms.determinant(matrix).top

    def chi(self, system: System) -> Poly:
        return self.determinant(*system.matrix(CHI).trees(system.passed))

    def modes(self, part: Part) -> Poly:
        return self.determinant(part_determinants(part)[0])

    def value(self, p: Poly) -> Real:
        return self.at.of(self.atoms.whole_tree(p))

    def by_others(self, p: Poly) -> dict[tuple[int, ...], Poly]:
        """The coefficients of p as a polynomial in every symbol but s."""
        count = len(self.atoms.symbols)
        parts: dict[tuple[int, ...], dict[tuple[int, ...], int]] = {}
        for powers, c in p.items():
            parts.setdefault(powers[1:count], {})[(powers[0], *[0] * (count - 1), *powers[count:])] = c
        return {powers: p.ring.from_dict(terms) for powers, terms in parts.items()}

    def steady(self, p: Poly) -> Poly:
        return common_divisor(self.by_others(p).values()) if p else p

    def is_outside(self, p: Poly, region: Region) -> bool:
        return any(self._locate(factor, region) is Located.OUTSIDE for factor in (p, *irreducible_factors(p)))

    def _locate(self, p: Poly, region: Region) -> Located:
        n = degree(p, 0)
        c = coefficients_in(p, 0, n)
        if not has_form(region):
            return locate_polynomial(list(map(self.value, c)), region)
        if isinstance(region, Wedge):
            pairs, weights = wedge_form(region, n)
            c = [c[i] * c[j] for i, j in pairs]
        else:
            weights = linear_form(region, n)
        return routh(list(map(self.value, combinations(weights, c))))

    def fed_back(self, element: Element) -> Poly:
        p = len(element.gives)
        k = [[symbol(name) for name in self.gains[i * p : (i + 1) * p]] for i in range(len(element.reads))]
        closed = [element, Element(StateSpace.static(k), element.gives, element.reads)]
        return self.determinant(*matrix_of(closed, CHI).trees(element.gives))


def has_hidden_pole(family: Family, point: Point, region: Region) -> bool:
    loop, exact = family.the_loop, _Exact(family, point)
    if not loop.sampled:
        return exact.is_outside(exact.steady(exact.chi(exact.system)), region)
    if not holds_real_point(region, ONE) and exact.value(exact.chi(exact.system.at_rest)) == 0:
        return True
    return loop.two_parts is not None and (
        _has_fixed_mode(exact, loop.two_parts, region)
        or (not holds_real_point(region, -ONE) and _stays_at_minus_one(exact, loop.two_parts))
    )


def _has_fixed_mode(exact: _Exact, parts: TwoParts, region: Region) -> bool:
    elements = exact.system.elements[: 2 if parts.controller else 1]
    modes = [exact.modes(element.part) for element in elements]
    if parts.controller:
        closed = list(map(exact.fed_back, elements))
        if all(any(map(any, exact.by_others(p))) for p in closed):
            modes = list(map(exact.steady, closed))
        if exact.is_outside(modes[1], region):
            return True
    return region == UNIT_DISC and exact.is_outside(modes[0], LEFT_HALF)


def _stays_at_minus_one(exact: _Exact, parts: TwoParts) -> bool:
    delay = exact.at.of(exact.system.delay)
    delay = ZERO if delay <= 0 else delay
    if not parts.controller or (parts.plant.inputs, parts.plant.outputs) != (1, 1) or not isinstance(delay, Fraction):
        return False
    plant, controller = (element.part.network for element in exact.system.elements[:2])
    halves = 2 * delay / exact.system.period
    q, n = map(exact.determinant, part_determinants(plant))

    def mirrored(p: Poly) -> Poly:
        return transformed(p, 0, [[0] * k + [(-1) ** k] for k in range(degree(p, 0) + 1)])

    return (
        halves.denominator == 1
        and degree(n, 0) < parts.plant.order
        and n * mirrored(q) == mirrored(n) * q * (-1) ** (halves.numerator % 2)
        and exact.value(exact.modes(controller.changed(replacing({S: rational(-1)})))) == 0
    )
