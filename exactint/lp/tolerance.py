"""The interval tolerance problem: the x with A x in [b] for every A in [A]."""

from collections.abc import Sequence
from itertools import product

from flint import fmpq

from ..checker.algebra.numbers import ONE, ZERO, Span, end_of
from ..model.budget import Budget
from .rows import Row, size_rows
from .simplex import Solution, minimise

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
        rows.append((dict.fromkeys(range(size, size + n), ONE), side * end_of(span, side)))
        size += n
    found = minimise({n: -1}, size, [*rows, ({n: -ONE}, ZERO), ({n: ONE}, ONE)], budget)
    return (found.point[:n], found.point[n]) if found.status == "optimal" else None
