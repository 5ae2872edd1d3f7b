"""`solve_tolerance`: the x with A x in [b] for every A in [A]."""

from __future__ import annotations

from ..arithmetic.inputs import MatrixLike, VectorLike
from ..arithmetic.interval import Interval, sides
from ..arithmetic.matrix import IntervalMatrix
from ..arithmetic.numbers import fraction, rounded
from ..arithmetic.tables import vector
from ..checker import Exhausted
from ..checker.algebra.numbers import ONE, ZERO
from ..errors import InputError, UndecidedError, advice, reading
from ..lp.simplex import Solution
from ..lp.tolerance import greatest_slack
from ..model.budget import Budget, spending
from ..model.results import Tolerance, Verdict


def solve_tolerance(A: MatrixLike, b: VectorLike, *, time_limit: float | Budget = 60) -> Tolerance:
    """A point and an inner box of {x : A x lies in [b] for every A in [A]}, or a proof that it is empty.

    The proof is a pair of weights (lower, upper) for each row. With p and q the vectors of upper and
    lower weights, abs((p - q)' mid A) <= (p + q)' rad A, and yet p' hi(b) - q' lo(b) < 0.

    Parameters
    ----------
    A
        An interval matrix, in any form that `IntervalMatrix` takes.
    b
        An interval for each row.
    time_limit : float
        Seconds, after which UndecidedError is raised.

    Returns
    -------
    Tolerance
        Its verdict is undecided only where balls at the ends leave the answer open.

    Examples
    --------
    >>> xi.solve_tolerance([[(1, 2)]], [(2, 6)]).point
    [Fraction(8, 3)]
    """
    with reading():
        matrix = A if isinstance(A, IntervalMatrix) else IntervalMatrix(A)
        right = [Interval(entry) for entry in vector(b, "b")]
    m, n = matrix.shape
    if len(right) != m:
        raise InputError(f"b: it has {len(right)} entries and A has {m} rows; make them equal")
    wide, thin = ([[sides(entry, outer) for entry in row] for row in matrix] for outer in (True, False))
    roomy, narrow = ([sides(entry, outer) for entry in right] for outer in (True, False))
    try:
        with spending(time_limit) as budget:
            found = loose = greatest_slack(wide, narrow, budget)
            if found.point[-1] < 0 and (thin, narrow) != (wide, roomy):  # a refutation needs the balls' other sides
                thin_ok = all(lo <= hi for row in thin for lo, hi in row)
                loose = greatest_slack(thin, roomy, budget) if thin_ok else Solution("optimal", [ZERO])
    except Exhausted as error:
        raise UndecidedError(advice(error)) from None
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
