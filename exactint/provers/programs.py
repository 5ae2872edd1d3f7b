"""The vertex program: requirements that are linear in a gain or a box, with rows made as needed.

Each row is a condition at one member. The range engine finds the member that a trial solution
fails worst, and its row joins the program, until none is left.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

from flint import fmpq, fmpq_mat

from ..algebra.symbolic import with_gain
from ..arithmetic.numbers import fractions, nearly
from ..checker import Exhausted, Invalid
from ..checker.algebra.expressions import Rows
from ..checker.algebra.numbers import ONE, ZERO, Point
from ..checker.problem.family import Family
from ..checker.problem.members.member import Member
from ..checker.rules.design.duals import (
    CoefficientRow,
    Condition,
    Contradiction,
    FaceRow,
    LimitRow,
    Side,
    SideRow,
    Unknowns,
)
from ..checker.rules.ranges.invariance import box_row
from ..lp.rows import Row, dot, size_rows
from ..lp.simplex import Solution, minimise
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..ranges.coefficients import bound_ends
from ..ranges.extremes import Extreme, Function
from ..ranges.zeros import place

SIDES: tuple[Side, Side] = (-1, 1)
ROUNDS = 200
MOST_STATES = 24  # with rows from polynomials: beyond this, one exact pivot can outlast the time limit


def worst_rates(family: Family, sides: list[fmpq], budget: Budget, effort: float) -> Iterator[tuple[Extreme, FaceRow]]:
    """For each state, the fastest outward motion of its face, and the member and corner that show it."""
    for i in range(family.order):
        expansion, row = box_row(family, i, sides, budget)
        found = Function(row).extreme(1, budget, effort)
        corner = found.point[len(expansion.free) :]
        signs: list[Side] = [1 if x >= 0 or (i == j and not family.discrete) else -1 for j, x in enumerate(corner)]
        yield found, FaceRow(place(expansion, found.point), i, signs)


class VertexProgram(Unknowns):
    """The unknowns are those of the rule, or the z of K = origin + sum of z[j] * basis[j].

    The variables are the unknowns, their sizes, and last the slack.
    """

    def __init__(self, family: Family, designing: bool, span: tuple[fmpq_mat, list[fmpq_mat]] | None = None) -> None:
        super().__init__(family, designing, proving=True)
        self.span, self.affine = span, self.affine or span is not None
        self.count = len(span[1]) if span else self.size
        self.slack = 2 * self.count
        self.conditions: list[Condition] = []
        self.rows: list[Row] = []
        self.known: tuple[list[fmpq], list[list[fmpq]]] | None = None
        n, centre = family.order, midpoint(family)
        if self.limits and self.limits.size is not None:
            self.add([LimitRow(k, side) for k in range(len(self.free)) for side in SIDES])
        if self.sizing:
            self.add([SideRow(j) for j in range(n)])
        self.powers = range(0)  # the coefficients that are affine in the unknowns
        if designing and self.wanted.targets and not self.sizing:
            self.powers = range(n + 1 if self.affine else 2)
        self.add_member(centre)
        if "box" in self.wanted.claims:
            self.add([FaceRow(centre, i, [1] * n) for i in range(n)])

    def at_member(self, member: Member, rows: Rows) -> fmpq_mat:
        """Irrational constants are rounded here. The checker has the last word on what comes of it."""
        return fmpq_mat([[nearly(entry, member.point) for entry in row] for row in rows])

    def polynomials(self, member: Member) -> list[list[fmpq]]:
        if self.family.order > MOST_STATES:
            raise Exhausted(f"the exact program for coefficients takes at most {MOST_STATES} states")
        if self.known is None or self.known[0] != member.point:
            self.known = member.point, self._polynomials(member)
        return self.known[1]

    def _polynomials(self, member: Member) -> list[list[fmpq]]:
        if self.span is None:
            return super().polynomials(member)
        A, B, C = *(self.at_member(member, self.family.matrices[key]) for key in "AB"), self.output(member)
        gains = [self.span[0], *(self.span[0] + step for step in self.span[1])]
        return [(A + B * K * C * self.family.sign).charpoly().coeffs()[::-1] for K in gains]

    def described(self) -> list[list[Fraction]]:
        """Each row a . x <= b that involves an unknown, as a then b."""
        rows = {(*(a[j] for j in range(self.count)), b): None for a, b in self.rows}
        return fractions(row for row in rows if any(row[:-1]))

    def row(self, condition: Condition) -> Row:
        a, b, strict = condition.inequality(self)
        if self.span and isinstance(condition, FaceRow | LimitRow):
            origin, *steps = (
                sum((x * K[at] for x, at in zip(a, self.free, strict=True)), ZERO)
                for K in [self.span[0], *self.span[1]]
            )
            a, b = steps, b - origin
        scale = ONE if strict else ZERO
        if isinstance(condition, CoefficientRow):
            lo, hi = self.wanted.targets[condition.k]
            scale = max(hi - lo, ZERO) / 2
        elif isinstance(condition, FaceRow) and not self.sizing:
            scale = self.wanted.sides[condition.i] * self.unit
        return dict(enumerate(a)) | {self.slack: scale}, b

    @property
    def unit(self) -> fmpq:
        """The change of rate that counts as a slack of 1."""
        return abs(self.wanted.rate - int(self.family.discrete)) or ONE

    def add(self, conditions: Sequence[Condition]) -> None:
        self.rows += [self.row(condition) for condition in conditions]
        self.conditions += conditions

    def add_member(self, point: Point) -> None:
        self.add([CoefficientRow(point, k, side) for k in self.powers for side in SIDES])

    def sides(self, x: list[fmpq]) -> list[fmpq]:
        return x[len(self.free) : self.size] if self.sizing else self.wanted.sides

    def gain(self, x: list[fmpq]) -> fmpq_mat:
        if self.span:
            return sum((step * z for step, z in zip(self.span[1], x, strict=False)), self.span[0])
        K = fmpq_mat(self.family.inputs, self.family.outputs)
        for value, (i, j) in zip(x, self.free, strict=False):
            K[i, j] = value / self.sides(x)[j] if self.sizing else value
        return K

    def _violated(self, x: list[fmpq], budget: Budget) -> list[Condition]:
        family = with_gain(self.family, self.gain(x)) if self.limits else self.family
        rules: list[Condition] = []
        for end in bound_ends(family, [(k, side, None) for k in self.powers for side in (-1, 1)], budget, 100):
            rules.append(CoefficientRow(end.point, end.k, 1 if end.side > 0 else -1))
        if "box" in self.wanted.claims:
            rules += [rule for _, rule in worst_rates(family, self.sides(x), budget, 100)]
        budget.tick()
        return [rule for rule in rules if dot((row := self.row(rule))[0], x) > row[1]]

    def optimise(
        self, objective: dict[int, int | fmpq], extra: list[Row], budget: Budget, grow: bool = True
    ) -> Solution:
        """The optimum over all members, or an earlier one that already shows the program to be infeasible."""
        previous = None
        for turn in range(ROUNDS):
            budget.report(f"vertex program: {len(self.rows)} rows")
            sizes = size_rows(0, self.count, self.count)
            found = minimise(objective, self.slack + 1, [*self.rows, *extra, *sizes], budget)
            if found.status != "optimal" or self.infeasible(found) or not grow:
                break
            value = dot({j: fmpq(c) for j, c in objective.items()}, found.point)
            # Extremes inside the box are approached without end, and their fractions grow.
            creeping = previous is not None and 0 < value - previous < abs(value) / 10**7 and turn > 10
            if creeping or not (rules := self._violated(found.point, budget)):
                break
            self.add(rules)
            previous = value
        return found

    def infeasible(self, found: Solution) -> bool:
        return found.status == "infeasible" or found.point[-1] < 0 or (self.sizing and found.point[-1] == 0)

    def greatest_slack(self, budget: Budget, cap: fmpq = ONE, grow: bool = True) -> Solution:
        """Where d is unknown, the slack is its least entry, with none above 1."""
        tops: list[Row] = [({len(self.free) + j: ONE}, ONE) for j in range(self.size - len(self.free))]
        return self.optimise({self.slack: -1}, [({self.slack: ONE}, cap), *tops], budget, grow)

    def least(self, slack: fmpq, budget: Budget, weights: dict[int, int | fmpq] | None = None) -> Solution:
        """At a given slack, the least weighted sum; by default that of the unknowns' sizes."""
        objective = weights or {self.count + j: 1 for j in range(self.count)}
        return self.optimise(objective, [({self.slack: ONE}, slack), ({self.slack: -ONE}, -slack)], budget)

    def contradiction(self, found: Solution) -> Contradiction | None:
        """The dual of an infeasible program as evidence, if the checker's rule accepts it."""
        weighted = sorted((i, weight) for i, weight in found.dual.items() if i < len(self.conditions))
        conflict = Contradiction([(weight, self.conditions[i]) for i, weight in weighted])
        with suppress(Invalid):
            if self.span is None:
                conflict.check(Unknowns(self.family, self.limits is not None))
                return conflict
        return None
