"""One member of a family, and the requirements that it certainly fails."""

from functools import cached_property
from typing import Any

from flint import arb, arb_mat, fmpq, fmpq_mat

from .expressions import evaluate
from .family import Family, Rows
from .limits import Invalid, need
from .numbers import ball, precise, rational
from .requirements import Requirements


class Member:
    """The values are rationals, or balls where the family has irrational constants.

    `point` has one number for each variable; those given for the constants are ignored.
    """

    def __init__(self, family: Family, point: list[Any]) -> None:
        need(isinstance(point, list) and len(point) == len(family.box), "a member lacks a variable")
        self.family = family
        self.point = [x if isinstance(x, fmpq) else rational(x) for x in point]
        self.values: list[Any] = list(self.point)
        with precise():
            for i, (lo, hi) in enumerate(family.inner):
                if i in family.constants:
                    self.values[i] = ball((lo, hi))
                else:
                    need(lo <= self.point[i] <= hi, f"the member has {family.labels[i]} outside its interval")
            for divisor, _ in family.divisors.values():
                if not abs(evaluate(divisor, self.values)) > 0:
                    raise Invalid("a denominator vanishes at the member")

    def rows(self, rows: Rows) -> Rows:
        with precise():
            return [[evaluate(entry, self.values) for entry in row] for row in rows]

    def matrix(self, rows: Rows) -> Any:
        values = self.rows(rows)
        with precise():
            exact = not any(isinstance(entry, arb) for row in values for entry in row)
            return fmpq_mat(values) if exact else arb_mat(values)

    @cached_property
    def coefficients(self) -> list[Any]:
        if self.family.is_polynomial:
            return self.rows(self.family.spectral)[0]
        with precise():
            return list(self.matrix(self.family.spectral).charpoly().coeffs()[::-1])

    def box_rates(self, sides: list[fmpq]) -> list[Any]:
        """For each state, the least rate at which its side of the box may move."""
        with precise():
            return [
                sum((a if i == j and not self.family.discrete else abs(a)) * sides[j] for j, a in enumerate(row))
                / sides[i]
                for i, row in enumerate(self.rows(self.family.loop))
            ]

    def fails(self, claim: str, loose: Requirements) -> bool:
        with precise():
            if claim == "coefficients":
                return any(c < lo or c > hi for c, (lo, hi) in zip(self.coefficients, loose.targets, strict=True))
            if claim == "box":
                return bool(loose.sides) and any(rate > loose.rate for rate in self.box_rates(loose.sides))
            return loose.regions[claim].contains(self.coefficients) is False
