"""Smagina and Brewer (1999, 2002): a gain from the midpoints of an interval Ackermann formula.

Numbers are those of the 2002 paper. Vectors run from the constant coefficient up, as there.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

from flint import fmpq

from ...algebra.symbolic import with_gain
from ...arithmetic.interval import Interval
from ...arithmetic.matrix import IntervalMatrix
from ...arithmetic.numbers import exact, fraction, rounded
from ...checker import Exhausted
from ...checker.algebra.numbers import Span, text
from ...model.budget import Budget, Effort
from ...model.plant import Polynomial, family_of
from ...provers.decide import decide
from ...ranges.coefficients import bound_ends
from ...ranges.natural import interval_hull, natural_controllability, natural_determinant
from ..rank_one import RankOne, reductions
from ..request import FORMULA_EFFORT, Request, matrix
from .inclusion import intervals, state_feedback_only, target_for

WIDENINGS = 12


def _spans(entries: Iterable[Interval]) -> list[Span]:
    return [(exact(entry.lo), exact(entry.hi)) for entry in entries]


def interval_system(reduction: RankOne, budget: Budget) -> dict[str, Any]:
    """[b], [Y] of (5), the exact open-loop [alpha], and [P] of (7)."""
    family = with_gain(reduction.family, reduction.origin)
    n, A = family.order, interval_hull(family, family.loop, budget)
    b = interval_hull(family, family.matrices["B"], budget) @ [[x * family.sign] for x in reduction.q]
    ends = bound_ends(family, [(k, side, None) for k in range(n, 0, -1) for side in (-1, 1)], budget.share(0.5), 300)
    if len(known := [end.bound for end in ends if end.bound is not None]) < len(ends):
        raise Exhausted("the open-loop coefficients could not be bounded")
    alpha = [Interval(low, high) for low, high in zip(known[::2], known[1::2], strict=True)]
    tail = [-a for a in alpha[1:]] + [Interval(-1)] + [Interval(0)] * n
    Y = natural_controllability(A, b)
    determinant = {"det_Y": natural_determinant(Y)} if n <= 10 else {}
    return {
        "b": b,
        "Y": Y,
        "alpha": alpha,
        "P": Y @ IntervalMatrix._of(tail[i : i + n] for i in range(n)),
    } | determinant


def solve(
    P: IntervalMatrix, alpha: list[Interval], d: list[Interval], member: list[list[Fraction]] | None = None
) -> dict[str, Any]:
    """[f] of (8); k of (12), or of (10) with a member of [P]; the inclusion (11) and the width test (13)."""
    f = [target.endpoint_minus(a) for target, a in zip(d, alpha, strict=True)]
    k = (matrix([[(entry.lo + entry.hi) / 2 for entry in f]]) * matrix(member or P.midpoint).inv()).entries()
    reached = (IntervalMatrix([k]) @ P)[0]
    widths = [r.hi - r.lo + a.hi - a.lo for r, a in zip(reached, alpha, strict=True)]
    return {
        "f": f,
        "k": [fraction(x) for x in k],
        "inclusion": all((r + a).is_subset(target) for r, a, target in zip(reached, alpha, d, strict=True)),
        "width_test": all(width < target.hi - target.lo for width, target in zip(widths, d, strict=True)),
        "widths_needed": widths,
    }


def _widened(request: Request, system: dict[str, Any], target: list[Span], budget: Budget) -> Iterator[list[Span]]:
    """Step 5: wider targets, for as long as they stay stable."""
    for _ in range(WIDENINGS):
        found = solve(system["P"], system["alpha"], intervals(target[:0:-1]))
        wider = [target[0]]
        for (lo, hi), needed in zip(target[1:], found["widths_needed"][::-1], strict=True):
            lack = rounded(exact(needed) * fmpq(21, 20) - (hi - lo), 3, 1) if exact(needed) >= hi - lo else fmpq(0)
            down = lack / 2 if request.family.discrete else min(lack / 2, rounded(lo / 4, 3))
            wider.append((lo - down, hi + lack - down))
        family = family_of(Polynomial([list(map(text, span)) for span in wider], time=request.model.time))
        if wider == target or not decide(family, budget, Effort(cells=200)).proved:
            return
        yield (target := wider)


def run(request: Request, budget: Budget) -> None:
    state_feedback_only(request)
    for reduction in reductions(request):
        system = interval_system(reduction, budget)
        P, alpha = system["P"], system["alpha"]
        target = target_for(request, ([_spans(row) for row in P.T][::-1], _spans(alpha)[::-1]), budget)
        if target is None:
            continue
        d, tried = intervals(target[:0:-1]), list[dict[str, Any]]()
        for member in (None, P.lo, P.hi):
            with suppress(ZeroDivisionError):
                tried.append(
                    reduction.described() | system | {"target": intervals(target)} | solve(P, alpha, d, member)
                )
                if request.offer(reduction.gain([exact(x) for x in tried[-1]["k"]]), budget, effort=FORMULA_EFFORT):
                    request.steps = tried[-1]
                    return
        request.steps = request.steps or (tried[0] if tried else reduction.described() | system)
        with suppress(ZeroDivisionError):
            for wider in (
                _widened(request, system, target, budget) if request.wanted.targets and not request.instead else ()
            ):
                found = solve(P, alpha, intervals(wider[:0:-1]))
                if found["inclusion"]:
                    change = {"coefficients": [list(map(text, span)) for span in wider]}
                    request.instead.append((change, reduction.gain([exact(x) for x in found["k"]])))
                    break
    request.notes.append("formulas (10) and (12) gave no gain that meets the target")
