"""rules-ranks.md"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import combinations

from ..arithmetic.affine import UNIT_FORM, ZERO_FORM, Form, Forms
from ..arithmetic.algebra import Poly, Quotient, cleared, gcd, pivot_columns, quotient_determinant, rank
from ..arithmetic.matrices import (
    T,
    adjoint,
    beside,
    contracting,
    diagonal,
    dot,
    each,
    multiply,
    solve_complex,
    subtract,
    transpose,
)
from ..arithmetic.products import complex_product, interval_product
from ..arithmetic.reals import ZERO, Complex, Real, lower, sqrt
from ..outcomes import GaveUp, needed, require
from ..problem.expressions import Node
from ..problem.family import Family
from ..problem.members import characteristic_of
from ..problem.parts import Trees
from ..problem.quotients import raw
from ..shapes import (
    Box,
    Json,
    Point,
    fields,
    index,
    items,
    leaves,
    number,
    number_matrix,
    numbers,
    rule,
    rule_name,
    table,
)
from .signs import check_domain, check_nonzero, check_zero
from .staircases import check_staircase

MOST_MINORS = 500


def pair_of(family: Family, kind: str) -> tuple[Trees, Trees]:
    """(F, G): (A, B), or (A′, C′), or for `regular` (A, A)."""
    require(family.plain, f"{kind} needs a plain problem")
    a = needed(family.given.get("A"), f"{kind} needs A")
    if kind == "observable":
        return transpose(a), transpose(needed(family.given.get("C"), "observable needs C"))
    return a, a if kind == "regular" else needed(family.given.get("B"), "controllable needs B")


class Krylov:
    """The matrix Y."""

    def __init__(self, family: Family, kind: str) -> None:
        self.family, self.kind = family, kind
        self.f, self.g = pair_of(family, kind)
        self.n, self.width = len(self.f), len(self.g[0])
        self.count = self.width if kind == "regular" else self.n * self.width

    def columns(self, value: Callable[[Node], T], zero: T, chosen: Sequence[int] | None = None) -> list[list[T]]:
        """Some columns in some arithmetic, or all, each as a list."""
        chosen = range(self.count) if chosen is None else chosen
        made: dict[int, list[T]] = {}
        for j in sorted({earlier for last in chosen for earlier in range(last, -1, -self.width)}):
            if j < self.width:
                made[j] = [value(row[j]) for row in self.g]
            else:
                made[j] = [dot(map(value, row), made[j - self.width], zero) for row in self.f]
        return [made[j] for j in chosen]

    def quotients(self, box: Box, chosen: Sequence[int] | None = None) -> list[list[Quotient]]:
        return self.columns(raw(box).of, Quotient.of(ZERO, raw(box).ring), chosen)

    def chosen(self, columns: Json) -> list[int]:
        return [index(j, self.count) for j in items(columns, self.n)]

    def minor(self, box: Box, columns: Json) -> Poly:
        return quotient_determinant(self.quotients(box, self.chosen(columns))).top

    def gcd_of_minors(self) -> Poly:
        common = raw(self.family.box).ring.zero
        for count, columns in enumerate(combinations(self.quotients(self.family.box), self.n)):
            if count >= MOST_MINORS:
                raise GaveUp("a greatest common divisor needs too many minors")
            common = gcd(common, quotient_determinant(columns).top)
            if common and common.is_ground:
                break
        return common

    def at(self, point: Point) -> list[list[Real]]:
        return self.columns(self.family.values(point).of, ZERO)

    def determinant_changes_sign(self, between: Json) -> bool:
        if self.count != self.n:
            return False
        first, second = (characteristic_of(self.at(self.family.member(point)))[-1] for point in items(between, 2))
        return first * second < 0


def _check_cover(cover: Json, y: Krylov) -> None:
    for leaf, box in leaves(cover, y.family.box):
        if rule_name(leaf) == "minor":
            columns, proof = rule(leaf, "minor", 2)
            check_nonzero(proof, y.minor(box, columns), box)
        elif rule_name(leaf) == "staircase":
            y.family.needs_format_3("the leaf staircase")
            require(y.kind != "regular", "a staircase does not show regularity")
            (blocks,) = rule(leaf, "staircase", 1)
            check_staircase(blocks, beside(y.f, y.g), box)
        else:
            columns, inverse = rule(leaf, "inverse", 2)
            z = each(Form, number_matrix(inverse, y.n, y.n))
            product = multiply(z, transpose(y.columns(Forms(box).of, ZERO_FORM, y.chosen(columns))), ZERO_FORM)
            contracting(each(lambda form: form.size, subtract(diagonal(UNIT_FORM, ZERO_FORM, y.n), product)))


def _check_hautus(reach: Fraction, modes: Json, y: Krylov) -> None:
    require(y.kind != "regular", "Hautus's test does not show regularity")
    rows = each(Forms(y.family.box).of, y.f)
    require(all(sum(form.size for form in row) <= reach for row in rows), "reach does not bound the eigenvalues")
    for leaf, cell in leaves(modes, (*y.family.box, (-reach, reach), (ZERO, reach))):
        weights = numbers(rule(leaf, "right", 1)[0], y.n + y.width)
        require(min(weights) > 0, "a weight is not positive")
        (left, right), (low, high) = cell[-2:]
        forms = each(Forms(cell[:-2]).of, beside(y.f, y.g))
        s = each(lambda form: Complex(form.centre), forms)
        radii: list[list[Real]] = each(lambda form: form.radius, forms)
        for i in range(y.n):
            s[i][i] -= Complex((left + right) / 2, (low + high) / 2)
            radii[i][i] += sqrt((right - left) ** 2 + (high - low) ** 2) / 2
        sw = [[z.times(weight) for z, weight in zip(row, weights, strict=True)] for row in s]
        z_adjoint, _ = solve_complex(complex_product(sw, adjoint(s)), sw)
        contracting(interval_product(radii, transpose(each(Complex.size, z_adjoint))))


def _check_lost_at(point: Point, y: Krylov) -> None:
    columns = y.at(point)
    if all(isinstance(x, Fraction) for column in columns for x in column):
        found = len(pivot_columns(each(lower, columns)))
    else:
        found = rank([cleared(column)[0] for column in y.quotients(y.family.point_box(point))])
    require(found < y.n, "the member is not shown to lose rank")


def check_rank(evidence: Json, family: Family, kind: str, proved: bool) -> None:
    y = Krylov(family, kind)
    check_domain(table(evidence).get("domain"), family)
    if proved and "cover" in evidence:
        _check_cover(fields(evidence, "domain", "cover")[1], y)
    elif proved:
        _, reach, modes = fields(evidence, "domain", "reach", "modes")
        _check_hautus(number(reach), modes, y)
    elif "member" in evidence:
        _check_lost_at(family.member(fields(evidence, "domain", "member")[1]), y)
    else:
        _, between, factor = fields(evidence, "domain", "between", "factor?")
        for point in items(between, 2):
            family.member(point)
        if factor is not None or not y.determinant_changes_sign(between):
            check_zero(family, y.gcd_of_minors(), between, factor)
