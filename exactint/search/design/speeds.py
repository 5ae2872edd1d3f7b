"""The rate of decay that a plant's own time scale suggests, where none is asked for."""

import numpy as np

from ...arithmetic.numbers import rounded
from ...checker.algebra.numbers import text
from ...checker.problem.family import Family
from ...checker.problem.requirements import RequireTable
from ..floats import Array

AT_REST = 1e-6  # of the fastest pole: a slower one is taken for an integrator, and does not set the plant's speed
NO_MOTION = 1e-12  # a plant whose poles are all this small has no speed of its own
ABOVE_SLOWEST = 4  # a stiff plant's slow poles are not asked to become more than this many times faster
SAMPLES_PER_RADIAN = 5  # taken for a discrete plant with no speed of its own
SETTING_SPEED = {"decay", "radius", "discs", "coefficients", "box", "settling_time", "rise_time", "step"}
SETTING_SPEED |= {"min_crossover", "min_bandwidth"}


def moving_sizes(poles: Array) -> Array:
    sizes = abs(poles)
    return np.asarray(sizes[sizes > max(AT_REST * sizes.max(initial=0), NO_MOTION)])


def own_speed(poles: Array, discrete: bool) -> float:
    """In radians for each second, or for each sample."""
    sizes = moving_sizes(np.log(poles[abs(poles) > AT_REST] + 0j) if discrete else poles)
    if not len(sizes):
        return 1 / SAMPLES_PER_RADIAN if discrete else 1.0
    return float(min(np.exp(np.log(sizes).mean()), ABOVE_SLOWEST * sizes.min(), 1 if discrete else np.inf))


def sets_speed(table: RequireTable) -> bool:
    return not SETTING_SPEED.isdisjoint(table)


def with_speed(family: Family, rate: float) -> RequireTable:
    """The family's requirements, and this decay if none of them sets a speed."""
    table: dict[str, object] = family.problem.get("require", {})
    if not rate or family.dynamics or sets_speed(table):
        return table
    return table | (
        {"radius": text(rounded(np.exp(-rate), 8))} if family.discrete else {"decay": text(rounded(rate, 2))}
    )
