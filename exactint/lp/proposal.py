"""A starting basis from HiGHS. It may be wrong in any way: the exact simplex method only begins there."""

from collections.abc import Sequence

import highspy
import numpy as np
from flint import fmpq

from ..search.floats import Array
from .rows import Row


def _split(values: Sequence[fmpq]) -> tuple[Array, Array]:
    """Mantissas and binary exponents, also of numbers beyond the range of floats."""
    pairs = [(int(value.p), int(value.q)) for value in values]
    logs = [p.bit_length() - q.bit_length() for p, q in pairs]
    mantissas = [(p << max(-e, 0)) / (q << max(e, 0)) for (p, q), e in zip(pairs, logs, strict=True)]
    return np.array(mantissas), np.array(logs, float)


def _joined(mantissas: Array, exponents: Array, most: float) -> Array:
    return np.asarray(np.clip(mantissas * 2.0 ** np.clip(exponents, -500, 500), -most, most))


def propose_basis(cost: Sequence[fmpq], rows: Sequence[Row], seconds: float) -> list[int]:
    """The active rows, with -1 - j for a variable j that is held at 0."""
    n, m = len(cost), len(rows)
    entries = [(i, j, a) for i, (row, _) in enumerate(rows) for j, a in row.items() if a != 0]
    if not entries:
        return []
    at_row, at_column = (np.array([entry[k] for entry in entries]) for k in (0, 1))
    values, logs = _split([entry[2] for entry in entries])
    (bounds, bound_logs), (costs, cost_logs) = _split([b for _, b in rows]), _split(cost)
    up: Array = np.zeros(m)
    across: Array = np.zeros(n)
    for _ in range(4):  # powers of two that bring the entries near 1, as HiGHS drops small ones
        up = -np.bincount(at_row, logs + across[at_column], m) // np.maximum(np.bincount(at_row, minlength=m), 1)
        across = -np.bincount(at_column, logs + up[at_row], n) // np.maximum(np.bincount(at_column, minlength=n), 1)
    sizes = (bound_logs + up)[bounds != 0]
    typical = np.median(sizes) // 1 if len(sizes) else 0
    up, across = up - typical, across + typical
    top = (cost_logs + across)[costs != 0].max(initial=-1e6)

    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = n, m
    program.col_cost_ = _joined(costs, cost_logs + across - top, 4)
    program.col_lower_, program.col_upper_ = np.full(n, -np.inf), np.full(n, np.inf)
    program.row_lower_, program.row_upper_ = np.full(m, -np.inf), _joined(bounds, bound_logs + up, 1e18)
    program.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    program.a_matrix_.start_ = np.searchsorted(at_row, np.arange(m + 1))
    program.a_matrix_.index_ = at_column
    program.a_matrix_.value_ = _joined(values, logs + up[at_row] + across[at_column], 1e14)
    solver = highspy.Highs()
    options = {"output_flag": False, "presolve": "off", "solver": "simplex", "time_limit": seconds + 0.01}
    options |= {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    for option, value in options.items():
        solver.setOptionValue(option, value)
    solver.passModel(program)
    solver.run()
    basis, basic = solver.getBasis(), highspy.HighsBasisStatus.kBasic
    active = [i for i, status in enumerate(basis.row_status) if status != basic]
    return active + [-1 - j for j, status in enumerate(basis.col_status) if status != basic]
