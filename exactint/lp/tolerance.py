"""The interval tolerance problem: the x with A x in [b] for every A in [A]."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from flint import fmpq

from ..arithmetic.interval import Interval
from ..arithmetic.matrix import IntervalMatrix
from ..arithmetic.numbers import fraction, rounded
from ..arithmetic.tables import vector
from ..checker import Exhausted
from ..checker.numbers import Span
from ..checker.regions import ONE, ZERO
from ..errors import InputError, UndecidedError, reading
from ..model.budget import Budget, spending
from ..model.results import Tolerance, Verdict
from .simplex import Row, Solution, minimise, size_rows

Spans = Sequence[Sequence[Span]]


def tolerance_rows(A: Spans, b: Sequence[Span], scales: Sequence[fmpq]) -> list[Row]:
    """Rohn's inequalities in x, |x| and a slack: for each row its lower side, then its upper one."""
    n, rows = len(A[0]), list[Row]()
    for row, (lo, hi), scale in zip(A, b, scales, strict=True):
        radii = {n + j: (high - low) / 2 for j, (low, high) in enumerate(row)} | {2 * n: scale}
        centres = [(low + high) / 2 for low, high in row]
        rows += [({j: -c for j, c in enumerate(centres)} | radii, -lo), (dict(enumerate(centres)) | radii, hi)]
    return rows + size_rows(0, n, n)


def greatest_slack(A: Spans, b: Sequence[Span], budget: Budget) -> Solution:
    n = len(A[0])
    return minimise({2 * n: -1}, 2 * n + 1, tolerance_rows(A, b, [ONE] * len(b)), budget)


def widest_box(A: Spans, b: Sequence[Span], shape: Sequence[fmpq], budget: Budget) -> tuple[list[fmpq], fmpq] | None:
    """The centre x and greatest r <= 1 for which all of x ± r * shape are solutions, or None."""
    n, rows = len(shape), list[Row]()
    size = n + 1
    for (row, span), side in product(zip(A, b, strict=True), (-1, 1)):
        for j, ends in enumerate(row):  # variable size + j bounds side * a[j] * x[j] from above
            rows += [({j: side * a, n: abs(a) * shape[j], size + j: -ONE}, ZERO) for a in set(ends)]
        rows.append((dict.fromkeys(range(size, size + n), ONE), side * span[side > 0]))
        size += n
    found = minimise({n: -1}, size, [*rows, ({n: -ONE}, ZERO), ({n: ONE}, ONE)], budget)
    return (found.point[:n], found.point[n]) if found.status == "optimal" else None


def solve_tolerance(A: Any, b: Any, *, time_limit: float | Budget = 60) -> Tolerance:
    """A point and an inner box of {x : A x lies in [b] for every A in [A]}, or a proof that it is empty.

    The proof is a pair of weights (lower, upper) for each row. With p and q the vectors of upper and
    lower weights, |(p - q)' mid A| <= (p + q)' rad A, and yet p' hi(b) - q' lo(b) < 0.
    The verdict is undecided only where balls at the ends leave the answer open.
    """
    with reading():
        matrix = A if isinstance(A, IntervalMatrix) else IntervalMatrix(A)
        right = [Interval(entry) for entry in vector(b, "b")]
    m, n = matrix.shape
    if len(right) != m:
        raise InputError(f"b: it has {len(right)} entries and A has {m} rows; make them equal")

    def spans(entries: Sequence[Interval], outer: bool) -> list[Span]:
        return [(entry._ends[0][not outer], entry._ends[1][outer]) for entry in entries]

    wide, narrow = [spans(row, True) for row in matrix], spans(right, False)
    try:
        with spending(time_limit) as budget:
            found = loose = greatest_slack(wide, narrow, budget)
            thin = [spans(row, False) for row in matrix]
            if found.point[-1] < 0 and (thin, narrow) != (wide, spans(right, True)):
                thin_ok = all(lo <= hi for row in thin for lo, hi in row)
                loose = greatest_slack(thin, spans(right, True), budget) if thin_ok else Solution("optimal", [ZERO])
    except Exhausted as error:
        raise UndecidedError(f"{error}; allow more time") from None
    slack = found.point[-1]
    if slack < 0:
        if loose.point[-1] >= 0:
            return Tolerance(verdict=Verdict.UNDECIDED, slack=fraction(slack), reason="the balls leave it open")
        dual = [(fraction(loose.dual.get(2 * i, ZERO)), fraction(loose.dual.get(2 * i + 1, ZERO))) for i in range(m)]
        rows = ", ".join(str(i + 1) for i, pair in enumerate(dual) if any(pair))
        return Tolerance(verdict=Verdict.REFUTED, slack=fraction(slack), dual=dual, reason=f"no x meets rows {rows}")
    x = found.point[:n]
    reach = max(sum((max(abs(lo), abs(hi)) for lo, hi in row), ZERO) for row in wide)
    radius = rounded(slack / reach, 6, -1) if reach != 0 else ONE
    box = [Interval(centre - radius, centre + radius) for centre in x]
    return Tolerance(verdict=Verdict.PROVED, slack=fraction(slack), point=list(map(fraction, x)), box=box)
