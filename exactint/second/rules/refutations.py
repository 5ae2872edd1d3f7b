"""refutations.md: failing members, fixed modes, and members that are not defined."""

from fractions import Fraction

from ..arithmetic.algebra import Poly, pivot_columns
from ..arithmetic.matrices import diagonal, each, multiply, solve, subtract, transpose
from ..arithmetic.reals import ONE, ZERO, DividesByZero, Real, size, total
from ..outcomes import Invalid, require
from ..problem.coefficients import coefficient_values
from ..problem.expressions import Node
from ..problem.family import Family
from ..problem.members import characteristic_of, locate
from ..problem.quotients import raw
from ..problem.regions import Located, Region
from ..problem.requirements import Requirements
from ..problem.roots import locate_polynomial
from ..shapes import Json, Point, fields, index, items, number_matrix, one_of, table
from .contradictions import check_contradiction
from .ranks import pair_of
from .signs import check_zero
from .violations import check_violation


def _misses_a_target(family: Family, point: Point, wanted: Requirements) -> bool:
    if wanted.targets is None:
        return False
    return any(c < lo or c > hi for c, (lo, hi) in zip(coefficient_values(family, point), wanted.targets, strict=True))


def _leaves_the_box(family: Family, point: Point, wanted: Requirements) -> bool:
    if wanted.rate is None or wanted.sides is None:
        return False
    d = wanted.sides
    return any(
        total((x if i == j and not family.discrete else size(x)) * d[j] / d[i] for j, x in enumerate(row)) > wanted.rate
        for i, row in enumerate(each(family.values(point).of, family.matrix))
    )


def _is_outside(family: Family, point: Point, region: Region) -> bool:
    try:
        return locate(family, point, region) is Located.OUTSIDE
    except Invalid:  # it is not located against this region, and may still fail another
        return False


def leading_numerator(family: Family) -> Poly:
    return raw(family.box).of(family.polynomial[0]).top


def check_failure(evidence: Json, family: Family, lenient: Requirements) -> None:
    if "claim" in table(evidence):
        check_violation(evidence, family, lenient)
    elif "dual" in evidence:
        check_contradiction(fields(evidence, "dual")[0], family, lenient, None)
    elif "between" in evidence:
        check_zero(family, leading_numerator(family), *fields(evidence, "between", "factor?"))
    else:
        point = family.member(*fields(evidence, "member"))
        fails = _misses_a_target(family, point, lenient) or _leaves_the_box(family, point, lenient)
        fails = fails or any(_is_outside(family, point, region) for region in reversed(lenient.regions.values()))
        require(fails, "the member is not shown to fail")


def check_fixed_mode(evidence: Json, family: Family, lenient: Requirements) -> None:
    member, kind, subspace = fields(evidence, "member", "not", "subspace")
    trees = pair_of(family, one_of(kind, ("controllable", "observable")))
    at = family.values(family.member(member))
    f, g = (each(at.of, matrix) for matrix in trees)
    w: list[list[Fraction]] = number_matrix(subspace, None, len(f))
    require(w and len(pivot_columns(w)) == len(w), "the rows of the subspace are not independent")
    v = transpose(solve(multiply(w, transpose(w), ZERO), w)[0])
    wf = multiply(w, f, ZERO)
    leak = multiply(wf, subtract(multiply(v, w, ZERO), diagonal(ONE, ZERO, len(f))), ZERO)
    require(not any(map(any, multiply(w, g, ZERO) + leak)), "the subspace is not out of the gain's reach")
    modes = characteristic_of(multiply(wf, v, ZERO))
    fails = any(locate_polynomial(modes, region) is Located.OUTSIDE for region in lenient.regions.values())
    require(fails, "the fixed modes are not shown to fail")


def _values_unless_dividing_by_zero(family: Family, tree: Node, points: list[Json]) -> list[Real] | None:
    values, failures = [], []
    for point in [family.point(point) for point in points]:
        try:
            values.append(family.values(point).of(tree))
        except DividesByZero:
            return None
        except Invalid as failure:
            failures.append(failure)
    if failures:
        raise failures[0]
    return values


def check_undefined(evidence: Json, family: Family) -> None:
    if "argument" in table(evidence):
        position, point = fields(evidence, "argument", "point")
        call = family.arguments[index(position, len(family.arguments))]
        values = _values_unless_dividing_by_zero(family, call.children[0], [point])
        require(values is None or (values[0] <= 0 if call.name == "log" else values[0] < 0), "the argument is allowed")
        return
    position, between, factor = fields(evidence, "divisor", "between", "factor?")
    divisor = family.divisors[index(position, len(family.divisors))]
    if not divisor.calls:
        check_zero(family, raw(family.box).of(divisor).top, between, factor)
        return
    require(factor is None, "a divisor with a function has no factor")
    values = _values_unless_dividing_by_zero(family, divisor, items(between, 2))
    require(values is None or values[0] * values[1] <= 0, "the divisor is not shown to have a zero")
