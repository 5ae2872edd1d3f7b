"""rules-poles.md, and `swept` of sweeps.md: all poles lie in a region."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from ..arithmetic.affine import Forms, pieces
from ..arithmetic.algebra import Poly, cleared, combinations, degree, determinant, resultant, without_factor
from ..arithmetic.matrices import (
    Rows,
    add,
    adjoint,
    each,
    is_positive_definite,
    mixed_powers,
    scaled,
    subtract,
    transpose,
)
from ..arithmetic.products import complex_product
from ..arithmetic.reals import COMPLEX_ONE, COMPLEX_ZERO, ONE, ZERO, Complex, lower
from ..circuits.rules import check_passive, check_static
from ..forms import check_forms
from ..outcomes import Invalid, require
from ..problem.expressions import NOUGHT, UNIT
from ..problem.family import Family, mentioned
from ..problem.members import locate
from ..problem.parts import StateSpace, identity, zeros
from ..problem.quotients import centred, cleared_coefficients, raw, sign_at_centre, value_at
from ..problem.regions import (
    LEFT_HALF,
    Arc,
    HalfPlane,
    Located,
    Place,
    Region,
    Wedge,
    arcs,
    has_form,
    holds_real_point,
    is_covered,
    linear_form,
    routh,
    wedge_form,
)
from ..problem.sampling import lag_of
from ..problem.systems.loops import two_parts
from ..problem.systems.system import TwoParts
from ..shapes import (
    Box,
    Json,
    Point,
    Range,
    integer,
    items,
    leaves,
    number_matrix,
    number_range,
    numbers,
    one_of,
    rule,
    rule_name,
)
from .cells import cell_of
from .descriptors import check_descriptor, check_lifted, complex_matrix, descriptor_form
from .hulls import check_hulls
from .multipliers import Group, weighted
from .pencils import check_pencils
from .ranges import check_ranges
from .signs import check_nonzero, check_sign_tree
from .sweeps import Sweep


def _anchor(family: Family, region: Region, anchor: Point) -> None:
    for i in family.active:
        lo, hi = family.box[i]
        require(lo == hi or family.variables[i].is_constant, "the poles depend on a variable that the anchor fixes")


def kharitonov_holds(ranges: Sequence[Range]) -> bool:
    """Conditions 3 and 4."""
    corners = ([ends[(k + j) // 2 % 2] for k, ends in enumerate(ranges)] for j in range(4))
    return ranges[0][0] * ranges[0][1] > 0 and all(routh(corner) is Located.INSIDE for corner in corners)


def _kharitonov(family: Family, region: Region, anchor: Point, listed: Json, bounds: Json) -> None:
    require(family.finite and region == LEFT_HALF, "kharitonov needs a finite family and the left half-plane")
    ranges = [number_range(ends) for ends in items(listed, family.order + 1)]
    require(kharitonov_holds(ranges), "one of Kharitonov's polynomials is not Hurwitz")
    check_ranges(bounds, family, ranges)


def raw_form(family: Family, region: Region) -> list[Poly]:
    """The Hurwitz form of the raw cleared coefficients."""
    require(family.finite and has_form(region), "the rule needs a finite family and a region with a Hurwitz form")
    c, _ = cleared_coefficients(family, family.box)
    if isinstance(region, Wedge):
        pairs, weights = wedge_form(region, len(c) - 1)
        return combinations(weights, [c[i] * c[j] for i, j in pairs])
    return combinations(linear_form(region, len(c) - 1), c)


@lru_cache(maxsize=4)
def even_odd_resultant(g: tuple[Poly, ...]) -> Poly:
    odd = list(g[1::2])
    while odd and not odd[0]:
        del odd[0]
    require(odd, "a factor has no odd part")
    return resultant(g[0::2], odd)


def _resultants(family: Family, region: Region, anchor: Point, lead: Json, factors: Json) -> None:
    form, within = raw_form(family, region), raw(family.box)
    s = within.ring.gens[-1]

    def in_s(coefficients: Sequence[Poly]) -> Poly:
        return sum((c * s**k for k, c in enumerate(reversed(coefficients))), within.ring.zero)

    check_nonzero(lead, form[0], family.box)
    left = in_s(form)
    for factor in items(factors):
        coefficients, last, proof = items(factor, 3)
        g = tuple(within.terms(terms) for terms in items(coefficients))
        require(len(g) >= 2 and g[0], "a factor has no s, or no leading coefficient")
        left = without_factor(left, in_s(g))
        check_nonzero(last, g[-1], family.box)
        check_nonzero(proof, even_odd_resultant(g), family.box)
    require(degree(left, len(within.free)) == 0, "the factors leave some roots out")


def _mechanical(
    family: Family, region: Region, anchor: Point, pairs: Json, scales: Json, stiffness: Json, damping: Json
) -> None:
    matrix, within = family.matrix, raw(family.box)
    require(region == LEFT_HALF, "mechanical needs the left half-plane")
    pairs = [[integer(state) for state in items(pair, 2)] for pair in items(pairs)]
    columns = [x for x, _ in pairs] + [v for _, v in pairs]
    require(sorted(columns) == list(range(len(matrix))), "the pairs do not hold each state once")
    k, c = [], []
    for (x, v), scale in zip(pairs, numbers(scales, len(pairs)), strict=True):
        require(matrix[x] == [UNIT if j == v else NOUGHT for j in range(len(matrix))], "a state is not a position")
        require(scale.denominator == 1 and scale != 0, "a scale is not a whole number other than 0")
        row = [p * -scale.numerator for p in cleared([within.of(matrix[v][j]) for j in columns])[0]]
        k.append(row[: len(pairs)])
        c.append(row[len(pairs) :])
    require(k == transpose(k) and c == transpose(c), "the stiffness or the damping is not symmetric")
    at_anchor = each(lambda p: Complex(value_at(p, [anchor[i] for i in within.free])), c)
    require(is_positive_definite(at_anchor), "the damping is not positive definite at the anchor")
    check_nonzero(stiffness, determinant(k), family.box)
    check_nonzero(damping, determinant(c), family.box)


def _check_multiplier(
    family: Family, box: Box, x: Rows[Complex], pairs: Sequence[Sequence[Fraction]], places: Sequence[Place]
) -> None:
    forms = each(Forms(box).of, family.spectral_matrix)
    moved, r, q = weighted(each(lambda form: Complex(form.centre), forms), list(map(Group.of, pieces(forms))), pairs)
    spread = add(complex_product(complex_product(x, r), adjoint(x)), each(Complex, q))
    product = complex_product(x, moved)
    for top, bottom in places:
        y = subtract(scaled(top, x), scaled(bottom, product))
        room = subtract(add(y, adjoint(y)), scaled(Complex(bottom.size()), spread))
        require(is_positive_definite(each(Complex.rounded, room)), "a multiplier's matrix is not positive definite")


def _lyapunov(family: Family, region: Region, anchor: Point, matrix: Json, weights: Json) -> None:
    if not isinstance(region, HalfPlane):
        raise Invalid("lyapunov needs a half-plane")
    p = number_matrix(matrix, len(family.matrix), len(family.matrix))
    require(p == transpose(p), "P is not symmetric")
    pairs = [(weight, ZERO) for weight in numbers(weights)]
    _check_multiplier(family, family.box, each(Complex, p), pairs, [(Complex(region.apex), COMPLEX_ONE)])


def _direction(family: Family, box: Box, arc: Arc, places: Range, direction: Json, trees: Json) -> None:
    require(family.finite, "direction needs a finite family")
    u, v = numbers(direction, 2)
    c, denominator = cleared_coefficients(family, box)
    n, sign = len(c) - 1, sign_at_centre(denominator, box)
    top, bottom = arc.lines(places)
    by_power = transpose(mixed_powers(bottom, top, n, COMPLEX_ZERO, COMPLEX_ONE))
    weights = each(lambda z: sign * lower(u * z.re + v * z.im), by_power)  # these are exact
    for tree, p in zip(items(trees, n + 1), combinations(weights, c), strict=True):
        check_sign_tree(tree, centred(p, box), strict=True)


def _exclusion(family: Family, region: Region, anchor: Point, covers: Json) -> None:
    for arc, cover in zip(arcs(region), items(covers, len(arcs(region))), strict=True):
        for leaf, cell in leaves(cover, (*family.box, (ZERO, ONE))):
            box, places = cell[:-1], cell[-1]
            name = rule_name(leaf)
            if name == "direction":
                _direction(family, box, arc, places, *rule(leaf, name, 2))
            elif name == "multiplier":
                x, pairs = rule(leaf, name, 2)
                x, pairs = complex_matrix(x, family.order, family.order), [numbers(pair, 2) for pair in items(pairs)]
                _check_multiplier(family, box, x, pairs, list(map(arc.at, places)))
            elif name == "descriptor":
                pivots, raised, x = rule(leaf, name, 3)
                check_descriptor(descriptor_form(family, box, pivots, raised), arc, places, x)
            elif name == "lifted":
                pivots, raised, x, weights = rule(leaf, name, 4)
                check_lifted(descriptor_form(family, box, pivots, raised), box, arc, places, x, weights)
            else:
                rule(leaf, "covered", 0)
                require(is_covered(region, arc, places), "a part of an arc is not covered by a disc")


def check_sweep_of_defeat(proof: Json, sweep: Sweep) -> None:
    (check_forms if rule_name(proof) == "forms" else check_hulls)(proof, sweep)


def check_sweep(proof: Json, sweep: Sweep) -> None:
    (check_pencils if rule_name(proof) == "pencils" else check_sweep_of_defeat)(proof, sweep)


def check_boundary(family: Family, region: Region, proofs: Json, check: Callable[[Json, Sweep], None]) -> None:
    """Conditions 2 and 3 of `swept`."""
    if family.sampled and not holds_real_point(region, ZERO):
        require(not lag_of(cell_of(family, family.box)).touches_below, "the members differ in their poles at 0")
    for arc, proof in zip(arcs(region), items(proofs, len(arcs(region))), strict=True):
        check(proof, Sweep(family, region, arc))


def _swept(family: Family, region: Region, anchor: Point, proofs: Json) -> None:
    check_boundary(family, region, proofs, check_sweep)


def _blocks(family: Family, region: Region, point: Point, proofs: Json) -> None:
    for a, proof in zip(family.block_matrices, items(proofs, len(family.blocks)), strict=True):
        require(rule_name(proof) != "blocks", "blocks do not nest")
        n, used = len(a), mentioned(a)
        loop = two_parts(TwoParts(StateSpace(a, zeros(n, 0), identity(n), zeros(n, 0)), None), discrete=family.discrete)
        unused = {i: (x, x) for i, x in enumerate(point) if i not in used and not family.variables[i].is_constant}
        check_region(proof, replace(family, plain=True, given={"A": a}, loop=loop).narrowed(unused), region)


# Each rule with an anchor, and how many items follow that.
ANCHORED: dict[str, tuple[Callable[..., None], int]] = {
    "anchor": (_anchor, 0),
    "kharitonov": (_kharitonov, 2),
    "resultants": (_resultants, 2),
    "mechanical": (_mechanical, 4),
    "exclusion": (_exclusion, 1),
    "lyapunov": (_lyapunov, 2),
    "swept": (_swept, 1),
}


def check_region(proof: Json, family: Family, region: Region) -> None:
    name = one_of(rule_name(proof), [*ANCHORED, "blocks", "static", "passive"])
    if name == "static":
        check_static(proof, family)
        return
    if name == "passive":
        check_passive(proof, family, region)
        return
    if name == "blocks":
        point, proofs = rule(proof, name, 2)
        _blocks(family, region, family.point(point), proofs)
        return
    require(family.finite or name in ("anchor", "swept"), f"{name} needs a finite family")
    check, count = ANCHORED[name]
    stated, *rest = rule(proof, name, count + 1)
    anchor = family.member(stated)
    require(locate(family, anchor, region) is Located.INSIDE, "the anchor is not inside the region")
    check(family, region, anchor, *rest)
