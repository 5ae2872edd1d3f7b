"""Khlebalin's inclusion method: [P] k within [h], by centres and lengths or by linear programming."""

from contextlib import suppress

from flint import fmpq, fmpq_mat

from ...arithmetic.numbers import fraction, fractions
from ...checker.algebra.numbers import ONE, ZERO, Span
from ...lp.simplex import minimise
from ...lp.tolerance import Spans, tolerance_rows, widest_box
from ...model.budget import Budget
from ..rank_one import reductions
from ..request import Request
from .inclusion import interval_matrix, intervals, target_for


def centres_and_lengths(P: Spans, h: list[Span]) -> list[fmpq] | None:
    """Proposition 3: solve mid[P] k = mid[h], and accept it if w[P] |k| <= w[h]."""
    with suppress(ZeroDivisionError, ValueError):
        k = fmpq_mat([[lo + hi for lo, hi in row] for row in P]).solve(fmpq_mat([[lo + hi] for lo, hi in h])).entries()
        lengths = [sum(((hi - lo) * abs(x) for (lo, hi), x in zip(row, k, strict=True)), ZERO) for row in P]
        if all(length <= hi - lo for length, (lo, hi) in zip(lengths, h, strict=True)):
            return list(k)
    return None


def run(request: Request, budget: Budget) -> None:
    for reduction in reductions(request):
        P, d = reduction.exact_system(budget)
        if (target := target_for(request, (P, d), budget)) is None:
            continue
        h = [(lo - low, hi - high) for (lo, hi), (low, high) in zip(target[1:], d, strict=True)]  # (10)
        steps = request.steps = reduction.described() | {
            "P": interval_matrix(P),
            "d": intervals(d),
            "target": intervals(target),
        }
        if any(lo > hi for lo, hi in h):
            request.notes.append("a target is shorter than the plant's own coefficient")
            continue
        n, steps["h"] = len(P[0]), intervals(h)
        k, steps["by"] = centres_and_lengths(P, h), "centres and lengths"
        if k is None:  # one program in k and |k| stands for his 2^n
            rows = tolerance_rows(P, h, [(hi - lo) / 2 for lo, hi in h])
            found = minimise({2 * n: -1}, 2 * n + 1, [*rows, ({2 * n: ONE}, ONE)], budget)
            steps["by"], steps["rows"] = (
                "linear programming",
                fractions([*(a.get(j, ZERO) for j in range(2 * n)), b] for a, b in rows),
            )
            if found.status != "optimal" or found.point[-1] < 0:
                request.notes.append("the tolerance problem has no solution")
                continue
            k = found.point[:n]
        if request.options.get("tolerances") and (box := widest_box(P, h, [abs(x) for x in k], budget)):
            steps["interval_gain"] = intervals(
                [(x - box[1] * abs(y), x + box[1] * abs(y)) for x, y in zip(box[0], k, strict=True)]
            )
            k = box[0]
        steps["k"] = [fraction(x) for x in k]
        if request.offer(reduction.gain(k), budget):
            return
