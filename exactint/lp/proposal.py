"""A starting basis from HiGHS. It may be wrong in any way: the exact simplex method only begins there."""

from collections.abc import Sequence

import highspy
import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate
from ..model.floats import Array
from .simplex import Row


def _scaled(values: Sequence[fmpq], shifts: Array) -> Array:
    return np.array([approximate(value * fmpq(2) ** int(shift)) for value, shift in zip(values, shifts, strict=True)])


def _logs(values: Sequence[fmpq]) -> Array:
    return np.array([value.p.bit_length() - value.q.bit_length() for value in values], float)


def propose_basis(cost: Sequence[fmpq], rows: Sequence[Row], seconds: float) -> list[int]:
    """The active rows, with -1 - j for a variable j that is held at 0."""
    n, m = len(cost), len(rows)
    entries = [(i, j, a) for i, (row, _) in enumerate(rows) for j, a in row.items() if a != 0]
    if not entries:
        return []
    at_row, at_column = (np.array([entry[k] for entry in entries]) for k in (0, 1))
    values, bounds = [entry[2] for entry in entries], [b for _, b in rows]
    logs = _logs(values)
    up: Array = np.zeros(m)
    across: Array = np.zeros(n)
    for _ in range(4):  # powers of two that bring the entries near 1, as HiGHS drops small ones
        up = -np.bincount(at_row, logs + across[at_column], m) // np.maximum(np.bincount(at_row, minlength=m), 1)
        across = -np.bincount(at_column, logs + up[at_row], n) // np.maximum(np.bincount(at_column, minlength=n), 1)
    sizes = (_logs(bounds) + up)[[b != 0 for b in bounds]]
    typical = np.median(sizes) // 1 if len(sizes) else 0
    up, across = up - typical, across + typical
    top = (_logs(cost) + across)[[c != 0 for c in cost]].max(initial=-1e6) if any(cost) else 0

    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = n, m
    program.col_cost_ = _scaled(cost, across - top)
    program.col_lower_, program.col_upper_ = np.full(n, -np.inf), np.full(n, np.inf)
    program.row_lower_, program.row_upper_ = np.full(m, -np.inf), np.clip(_scaled(bounds, up), -1e18, 1e18)
    program.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    program.a_matrix_.start_ = np.searchsorted(at_row, np.arange(m + 1))
    program.a_matrix_.index_ = at_column
    program.a_matrix_.value_ = np.clip(_scaled(values, up[at_row] + across[at_column]), -1e14, 1e14)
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
