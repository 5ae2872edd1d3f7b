"""Pastravanu and Matcovschi: the gain under which a box shrinks fastest, by one linear program.

F = F+ - F- replaces the paper's 2^m sign patterns. Its matrix G bounds each entry of A + BF alone,
though the entries of a row share the row of B. The program is therefore sufficient but not
necessary, and where it falls short the vertex program decides.
"""

from typing import Any

from flint import fmpq, fmpq_mat

from ...arithmetic.numbers import fraction, fractions, rounded
from ...checker.algebra.numbers import ONE, ZERO
from ...checker.problem.requirements import Requirements
from ...errors import InputError
from ...lp.rows import Row
from ...lp.simplex import Solution, minimise
from ...model.budget import Budget
from ...provers.invariance import tightened
from ...ranges.natural import interval_hull
from .. import linear
from ..request import Request, matrix


class BoxProgram:
    """Variables: F+ and F- at each free place, G by rows, then the rate, or the n sides if they are unknown.

    With unknown sides and a fixed rate, F and G stand for F diag(d) and G diag(d).
    """

    def __init__(self, request: Request, budget: Budget) -> None:
        family, self.request = request.family, request
        A, B = (interval_hull(family, family.matrices[key], budget) for key in "AB")
        self.A, self.B = ((matrix(part.midpoint), matrix(part.radius)) for part in (A, B * family.sign))
        self.n, self.free = family.order, request.limits.free
        self.last = 2 * len(self.free) + self.n**2

    def rows(self, sides: list[fmpq], rate: fmpq = ZERO) -> list[Row]:
        n, count, last, limit = self.n, len(self.free), self.last, self.request.limits.size
        rows: list[Row] = [({v: -ONE}, ZERO) for v in range(2 * count)]
        for v, (_, j) in enumerate(self.free if limit is not None else ()):
            assert limit is not None
            rows.append(
                ({v: ONE, count + v: ONE}, limit) if sides else ({v: ONE, count + v: ONE, last + j: -limit}, ZERO)
            )
        column = [[(v, k) for v, (k, at) in enumerate(self.free) if at == j] for j in range(n)]
        for i in range(n):
            for side in (1, -1):  # (9), then (10)
                b = [
                    [side * self.B[0][i, k] + end * self.B[1][i, k] for end in (-1, 1)]
                    for k in range(self.B[0].ncols())
                ]
                for j in (j for j in range(n) if side > 0 or i != j or self.request.family.discrete):
                    a = side * self.A[0][i, j] + self.A[1][i, j]
                    row = (
                        {2 * count + i * n + j: -ONE}
                        | {v: b[k][1] for v, k in column[j]}
                        | {count + v: -b[k][0] for v, k in column[j]}
                    )
                    rows.append((row, -a) if sides else (row | {last + j: a}, ZERO))
            face = {2 * count + i * n + j: sides[j] if sides else ONE for j in range(n)}  # (11)
            rows.append((face | ({last: -sides[i]} if sides else {last + i: -rate}), ZERO))
        return rows

    def sides(self, rate: fmpq, budget: Budget) -> list[fmpq] | None:
        """The box nearest to a cube that can shrink at this rate."""
        top, bounds = self.last + self.n, list[Row]()
        for j in range(self.last, top):
            bounds += [({j: -ONE}, -ONE), ({j: ONE, top: -ONE}, ZERO)]
        found = minimise({top: 1}, top + 1, [*self.rows([], rate), *bounds], budget)
        return found.point[self.last : top] if found.status == "optimal" else None

    def fastest(self, sides: list[fmpq], budget: Budget) -> tuple[Solution, dict[str, Any]]:
        rows, wanted = self.rows(sides), self.request.wanted.rate
        found = minimise({self.last: 1}, self.last + 1, rows, budget)
        steps: dict[str, Any] = {
            "d": list(map(fraction, sides)),
            "unbounded": found.status == "unbounded",
            "rows": rows,
        }
        if steps["unbounded"]:  # every rate can be had: take twice the required one, with the least gain
            rows = [*rows, ({self.last: ONE}, wanted - (abs(wanted) or ONE))]
            found = minimise(dict.fromkeys(range(2 * len(self.free)), 1), self.last + 1, rows, budget)
        return found, steps

    def gain(self, x: list[fmpq]) -> fmpq_mat:
        F = self.request.zero()
        for v, place in enumerate(self.free):
            F[place] = x[v] - x[len(self.free) + v]
        return F

    def majorant(self, F: fmpq_mat) -> list[list[fmpq]]:
        """The paper's barred matrix (5) of the closed loop."""
        sizes = fmpq_mat([[abs(x) for x in row] for row in F.tolist()])
        centres, radii = (self.A[0] + self.B[0] * F).tolist(), (self.A[1] + self.B[1] * sizes).tolist()
        signed = not self.request.family.discrete
        return [
            [(c if i == j and signed else abs(c)) + radii[i][j] for j, c in enumerate(row)]
            for i, row in enumerate(centres)
        ]

    def rate(self, F: fmpq_mat, sides: list[fmpq]) -> fmpq:
        return max(
            sum((g * d for g, d in zip(row, sides, strict=True)), ZERO) / side
            for row, side in zip(self.majorant(F), sides, strict=True)
        )


def by_entries(request: Request, budget: Budget) -> None:
    """Theorem 4, in polynomial size."""
    program, sides = BoxProgram(request, budget), request.wanted.sides
    for family in () if sides else tightened(request.family):
        if found_sides := program.sides(Requirements(family, proving=True).rate, budget):
            sides = found_sides if family is request.family else [rounded(side, 6) for side in found_sides]
            break
    if not sides:
        return
    found, steps = program.fastest(sides, budget)
    F = program.gain(found.point)
    best = program.rate(F, sides)
    steps["rows"] = [({j: fraction(x) for j, x in a.items()}, fraction(b)) for a, b in steps["rows"]]
    request.steps = steps | {"F": fractions(F.tolist()), "G": fractions(program.majorant(F)), "rate": fraction(best)}
    gap = max(request.wanted.rate - best, ZERO)
    near = best + min(max(abs(best), gap) / 10**5, gap)
    request.offer(F, budget, lambda K: program.rate(K, sides) <= near, tries=7 if best <= request.wanted.rate else 1)


def run(request: Request, budget: Budget) -> None:
    if "box" not in request.wanted.claims:
        raise InputError("require.box: this method designs for a box; add box = { d = [...], rate = ... }")
    if "C" not in request.family.matrices:
        by_entries(request, budget)
    if not request.done:
        linear.run(request, budget)
