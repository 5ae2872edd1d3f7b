"""The value of one measure for many members, in floats."""

from collections.abc import Callable
from typing import cast

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate
from ..checker.algebra.caching import cached_property
from ..checker.algebra.numbers import ONE
from ..checker.problem.family import Family
from ..checker.problem.measures import MEASURES, claim_of, requirement
from ..checker.problem.requirements import Requirements
from ..checker.problem.steps.envelopes import Envelope
from ..checker.problem.steps.requirements import SETTLED
from .floats import TINY, Array
from .frequency.margins import FAR_AWAY, reaches
from .poles.gradients import Poles
from .scores import has_matrix
from .steps.responses import steps_of
from .systems.loops import FloatLoop
from .systems.spectra import closed_roots

SETTLED_SHARE = float(SETTLED) / 100
# A value at which each measure's requirement is well formed, to tell whether it applies and what it concerns.
TYPICAL = {name: fmpq(1, 10**9) if each.unit == "rad/s" else fmpq(2) for name, each in MEASURES.items()}
TYPICAL["damping"] = fmpq(1, 2)
WITH_SCALE = (
    "peak",
    "peak_step",
    "min_dc",
    "max_dc",
    *(name for name, each in MEASURES.items() if each.unit == "rad/s"),
)


def far_away(name: str) -> float:
    """A value beyond this counts as infinite. A frequency or a response may truly be large."""
    return FAR_AWAY**3 if name in WITH_SCALE else FAR_AWAY


class Gauge:
    """Called with rows of values, it gives a score that is greater for a worse member."""

    def __init__(self, family: Family, name: str, source: Callable[[], FloatLoop]) -> None:
        self.family, self.name, self.source = family, name, source
        self.claim, self.sign = claim_of(name), -1 if MEASURES[name].lower_is_worse else 1
        self.typical = Requirements(family, False, requirement(name, TYPICAL[name]))

    @cached_property
    def poles(self) -> Poles:
        return Poles(self.family)

    def __call__(self, values: Array) -> Array:
        return np.asarray(np.clip(self.sign * self.values(values), -far_away(self.name), far_away(self.name)))

    def values(self, values: Array) -> Array:
        if self.claim in self.typical.regions and has_matrix(self.family):
            return self._of_poles(self.poles.at(values))
        batch = self.source().batch(values)
        if self.claim in self.typical.regions:
            return self._of_poles(closed_roots(batch) + batch.source.origin)
        if self.name == "settling_time":
            return steps_of(batch).settling(SETTLED_SHARE).values
        if self.name == "rise_time":
            return steps_of(batch).rise().values
        if self.name == "peak_step":
            return steps_of(batch, relative=False).peak(cast(Envelope, self.typical.steps[self.name].demands[0])).values
        if self.claim in self.typical.steps:
            return 100 * steps_of(batch).greatest_error(self.typical.steps[self.claim]).values
        found = [self.sign * reaches(batch, demand).values for demand in self.typical.demands[self.claim]]
        return np.asarray(self.sign * np.max(found, axis=0))

    def _of_poles(self, poles: Array) -> Array:
        """NaN stands for a pole that a member lacks."""
        if self.name == "damping":
            return np.asarray(np.fmin.reduce(-poles.real / (abs(poles) + TINY), axis=1, initial=1))
        if self.name == "decay" and not self.family.discrete:
            return np.asarray(-np.fmax.reduce(poles.real, axis=1, initial=-np.inf))
        radius: Array = np.fmax.reduce(abs(poles), axis=1, initial=0)
        return radius if self.name == "radius" else -np.log(radius) / approximate(self.family.loop_parts.period or ONE)
