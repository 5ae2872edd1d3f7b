"""Tuned names that have been chosen: each has its range under [tune], and its value under [parameters].

The problem has the value alone. The range waits beside it, for `design` and `map`, which choose afresh.
"""

from ..arithmetic.entries import is_constant
from ..checker.problem.family import Problem


def split_ranges(problem: Problem) -> tuple[Problem, Problem]:
    """The problem less the ranges of the names that have one number as their value, and those ranges."""
    values, tune = problem.get("parameters", {}), problem.get("tune", {})
    ranges = {
        name: span
        for name, span in tune.items()
        if isinstance(span, list) and isinstance(values.get(name), str) and is_constant(values[name])
    }
    rest = problem | {"tune": {name: span for name, span in tune.items() if name not in ranges}}
    return {key: value for key, value in rest.items() if key != "tune" or value} if ranges else problem, ranges
