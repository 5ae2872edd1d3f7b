"""loops.md, "Poles that stay on a boundary": those that exact algebra shows, where enclosures cannot."""

from fractions import Fraction

from ..arithmetic.algebra import (
    Poly,
    Quotient,
    coefficients_in,
    combinations,
    common_divisor,
    degree,
    irreducible_factors,
    quotient_determinant,
    transformed,
)
from ..arithmetic.matrices import beside, each
from ..arithmetic.reals import ONE, ZERO, Real
from ..shapes import Point
from .atoms import Atoms
from .expressions import (
    NOUGHT,
    UNIT,
    D,
    Node,
    Values,
    minus,
    rational,
    replaced,
    symbol,
    tree_product,
    tree_sum,
    variable,
)
from .family import Family
from .loops import CHI, Channel, Loop, determinants, entries_of
from .parts import Equations, Trees, identity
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


class _Exact:
    """A member's parts with its rationals put in, and polynomials in the atoms that are left."""

    def __init__(self, family: Family, point: Point) -> None:
        loop, self.at = family.the_loop, family.values(point)
        known = {variable(i): rational(lo) for i, (lo, hi) in enumerate(family.point_box(point)) if lo == hi}
        known |= _rational_calls(loop.trees, self.at)

        def fixed(part: Equations) -> Equations:
            return Equations(*(each(lambda x: replaced(x, known), m) for m in (part.t, part.u, part.v, part.w)))

        self.plant = fixed(loop.plant.equations())
        self.controller = fixed(loop.controller.equations()) if loop.controller else None
        self.gains = [f"(gain {k})" for k in range(loop.plant.inputs * loop.plant.outputs)] if loop.sampled else []
        parts = [m for part in (self.plant, self.controller) if part for m in (part.t, part.u, part.v, part.w)]
        self.atoms = Atoms(entries_of(parts), [*loop.blocks, *self.gains])

    def determinant(self, matrix: Trees) -> Poly:
        """Its numerator."""
        return (quotient_determinant(each(self.atoms.quotient, matrix)) if matrix else self._one).top

    @property
    def _one(self) -> Quotient:
        return self.atoms.quotient(UNIT)

    def value(self, p: Poly) -> Real:
        return self.at.of(self.atoms.tree({powers: Fraction(int(c)) for powers, c in p.items()}))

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

    def fed_back(self, part: Equations) -> Poly:
        m, p = len(part.w[0]), len(part.w)
        k = [[symbol(name) for name in self.gains[i * p : (i + 1) * p]] for i in range(m)]
        reads = tree_product(k, part.v) if part.t else [[] for _ in range(m)]
        lower_rows = beside(reads, tree_sum(identity(m), tree_product(k, part.w)))
        return self.determinant([*beside(part.t, each(minus, part.u)), *lower_rows])


def _rational_calls(trees: list[Node], at: Values) -> dict[Node, Node]:
    found: dict[Node, Node] = {}
    for tree in trees:
        if tree.kind != "call":
            found |= _rational_calls([child for child in tree.children if child.calls], at)
        elif isinstance(value := at.of(tree), Fraction):
            found[tree] = rational(value)
    return found


def has_hidden_pole(family: Family, point: Point, region: Region) -> bool:
    loop, exact = family.the_loop, _Exact(family, point)
    delay = exact.at.of(loop.delay)
    if not loop.sampled:
        (matrix,) = determinants(exact.plant, exact.controller, UNIT if delay <= 0 else D, CHI)
        return exact.is_outside(exact.steady(exact.determinant(matrix)), region)
    return (
        _has_fixed_mode(exact, region)
        or (not holds_real_point(region, ONE) and _stays_at_one(exact))
        or (not holds_real_point(region, -ONE) and _stays_at_minus_one(exact, loop, ZERO if delay <= 0 else delay))
    )


def _has_fixed_mode(exact: _Exact, region: Region) -> bool:
    parts = [exact.plant, exact.controller or Equations([], [], [], [])]
    modes = [exact.determinant(part.t) for part in parts]
    if exact.controller:
        closed = [exact.fed_back(part) for part in parts]
        if all(any(map(any, exact.by_others(p))) for p in closed):
            modes = list(map(exact.steady, closed))
    return exact.is_outside(modes[1], region) or (region == UNIT_DISC and exact.is_outside(modes[0], LEFT_HALF))


def _stays_at_one(exact: _Exact) -> bool:
    controller = exact.controller and exact.controller.with_letter(UNIT)
    (matrix,) = determinants(exact.plant.with_letter(NOUGHT), controller, UNIT, CHI)
    return exact.value(exact.determinant(matrix)) == 0


def _stays_at_minus_one(exact: _Exact, loop: Loop, delay: Real) -> bool:
    if not exact.controller or (loop.plant.inputs, loop.plant.outputs) != (1, 1) or not isinstance(delay, Fraction):
        return False
    halves = 2 * delay / loop.period
    q, n = map(exact.determinant, determinants(exact.plant, None, UNIT, Channel("plant")))

    def mirrored(p: Poly) -> Poly:
        return transformed(p, 0, [[0] * k + [(-1) ** k] for k in range(degree(p, 0) + 1)])

    return (
        halves.denominator == 1
        and degree(n, 0) < loop.plant.order
        and n * mirrored(q) == mirrored(n) * q * (-1) ** (halves.numerator % 2)
        and exact.value(exact.determinant(exact.controller.with_letter(rational(-1)).t)) == 0
    )
