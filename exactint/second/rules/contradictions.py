"""refutations.md, "Contradictions": linear inequalities that no gain and no box can meet."""

from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.matrices import add, diagonal, dot
from ..arithmetic.reals import ZERO, lower
from ..outcomes import Invalid, needed, require
from ..problem.family import Family
from ..problem.members import characteristic_of
from ..problem.parts import Trees, identity
from ..problem.regions import HalfPlane, Wedge, has_form, linear_form
from ..problem.requirements import Requirements
from ..shapes import Json, Point, index, items, number, one_of, rule, rule_name, unit_sign


@dataclass(frozen=True)
class GainLimits:
    free: list[tuple[int, int]]
    size: Fraction | None


@dataclass(frozen=True)
class Inequality:
    """Σ alpha·x ≤ beta. An unknown is ("gain", k) or ("side", j)."""

    alpha: dict[tuple[str, int], Fraction]
    beta: Fraction = ZERO
    strict: bool = False


class Rows:
    """With `limits`, it is designing."""

    def __init__(self, family: Family, lenient: Requirements, limits: GainLimits | None) -> None:
        self.family, self.wanted, self.limits = family, lenient, limits
        self.sized = lenient.rate is not None and lenient.sides is None
        self.free = limits.free if limits else []
        self.thin = len({a for a, _ in self.free}) <= 1 or len({b for _, b in self.free}) <= 1
        require(family.plain, "a contradiction needs a plain problem")
        if limits:
            require("B" in family.given and "K" not in family.given, "designing needs B and no K")
            require(not (self.sized and "C" in family.given), "a box cannot be sized for output feedback")

    def _read(self, point: Point, trees: Trees) -> list[list[Fraction]]:
        return needed(self.family.exactly(point, trees), "a row reads an entry that is not exactly rational")

    def _outputs(self, point: Point) -> list[list[Fraction]]:
        return self._read(point, self.family.given.get("C", identity(self.family.order)))

    def _affine(self, member: Json, phi: list[Fraction], bound: Fraction, strict: bool) -> Inequality:
        """Σ phi·coefficient ≤ bound"""
        require(self.limits and not self.sized, "this row needs a design with no box to size")
        point = self.family.member(member)
        a, b, c = (
            self._read(point, self.family.given["A"]),
            self._read(point, self.family.given["B"]),
            self._outputs(point),
        )

        def value(matrix: list[list[Fraction]]) -> Fraction:
            return dot(phi, map(lower, characteristic_of(matrix)), ZERO)

        base, sign = value(a), self.family.sign
        alpha = {
            ("gain", k): value(add(a, [[sign * row[i] * x for x in c[j]] for row in b])) - base
            for k, (i, j) in enumerate(self.free)
        }
        return Inequality(alpha, bound - base, strict)

    def coefficient(self, member: Json, k: Json, side: Json) -> Inequality:
        targets = needed(self.wanted.targets, "coefficients are not required")
        k, side = index(k, len(targets)), unit_sign(side)
        require(k <= 1 or self.thin, "the coefficient is not affine in the gain")
        phi = diagonal(Fraction(side), ZERO, len(targets))[k]
        return self._affine(member, phi, side * targets[k][side == 1], strict=False)

    def positive(self, member: Json, k: Json, claim: Json) -> Inequality:
        region, n = self.wanted.regions[one_of(claim, self.wanted.regions)], self.family.order
        if isinstance(region, Wedge) or not has_form(region):
            raise Invalid("positive needs a half-plane or one disc")
        k = index(k, n + 1)
        require(self.thin or (k <= 1 and isinstance(region, HalfPlane)), "the form is not affine in the gain")
        return self._affine(member, [-weight for weight in linear_form(region, n)[k]], ZERO, strict=True)

    def box(self, member: Json, i: Json, signs: Json) -> Inequality:
        family, rate = self.family, needed(self.wanted.rate, "no box is required")
        point, i = family.member(member), index(i, family.order)
        y = [Fraction(unit_sign(sign)) for sign in items(signs, family.order)]
        require(family.discrete or y[i] == 1, "in continuous time a row's own sign is 1")
        if self.wanted.sides:
            y = [sign * side for sign, side in zip(y, self.wanted.sides, strict=True)]
        (row,) = self._read(point, [family.matrix[i]])
        flow = [entry * y[j] - (rate * abs(y[i]) if j == i else 0) for j, entry in enumerate(row)]
        alpha = {}
        if self.free:
            (b,), c = self._read(point, [family.given["B"][i]]), self._outputs(point)
            alpha = {("gain", k): family.sign * b[p] * dot(c[q], y, ZERO) for k, (p, q) in enumerate(self.free)}
        if self.sized:
            return Inequality(alpha | {("side", j): x for j, x in enumerate(flow)})
        return Inequality(alpha, -sum(flow, ZERO))

    def limit(self, k: Json, side: Json) -> Inequality:
        limit = needed(self.limits.size if self.limits else None, "there is no gain_limit")
        alpha = {("gain", index(k, len(self.free))): Fraction(unit_sign(side))}
        return Inequality(alpha | {("side", self.free[k][1]): -limit}) if self.sized else Inequality(alpha, limit)

    def side(self, j: Json) -> Inequality:
        require(self.sized, "there is no box to size")
        return Inequality({("side", index(j, self.family.order)): Fraction(-1)}, strict=True)

    def inequality(self, row: Json) -> Inequality:
        name = one_of(rule_name(row), ("coefficient", "positive", "box", "limit", "side"))
        if name == "side":
            return self.side(*rule(row, name, 1))
        if name == "limit":
            return self.limit(*rule(row, name, 2))
        return {"coefficient": self.coefficient, "positive": self.positive, "box": self.box}[name](*rule(row, name, 3))


def check_contradiction(dual: Json, family: Family, lenient: Requirements, limits: GainLimits | None) -> None:
    rows = Rows(family, lenient, limits)
    alpha: dict[tuple[str, int], Fraction] = {}
    beta, strict = ZERO, False
    for pair in items(dual):
        weight, row = items(pair, 2)
        weight, inequality = number(weight), rows.inequality(row)
        require(weight > 0, "a weight is not positive")
        alpha |= {unknown: alpha.get(unknown, ZERO) + weight * x for unknown, x in inequality.alpha.items()}
        beta, strict = beta + weight * inequality.beta, strict or inequality.strict
    require(not any(alpha.values()), "the rows do not cancel")
    require(beta < 0 or (beta == 0 and strict), "the rows do not contradict each other")
