"""The value of one measure for many members, in floats."""

from collections.abc import Callable

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate
from ..checker.meaning.caching import cached_property
from ..checker.meaning.family import Family
from ..checker.meaning.measures import MEASURES, requirement
from ..checker.meaning.numbers import ONE
from ..checker.meaning.requirements import Requirements
from ..checker.meaning.steps import SETTLED
from .floats import TINY, Array
from .loops import FloatLoop
from .measures import FAR_AWAY, FloatMember, Reached
from .poles import Poles
from .scores import members

SETTLED_SHARE = float(SETTLED) / 100
# A value at which each measure's requirement is well formed, to tell whether it applies and what it concerns.
TYPICAL = {name: fmpq(1, 2) if name == "damping" else fmpq(2) for name in MEASURES}


class Gauge:
    """Called with rows of values, it gives a score that is greater for a worse member."""

    def __init__(self, family: Family, name: str, source: Callable[[], FloatLoop]) -> None:
        self.family, self.name, self.source = family, name, source
        self.claim, self.sign = MEASURES[name].claim, -1 if MEASURES[name].lower_is_worse else 1
        self.typical = Requirements(family, False, requirement(name, TYPICAL[name]))

    @cached_property
    def poles(self) -> Poles:
        return Poles(self.family)

    def __call__(self, values: Array) -> Array:
        return np.asarray(np.clip(self.sign * self.values(values), -FAR_AWAY, FAR_AWAY))

    def values(self, values: Array) -> Array:
        if self.claim in self.typical.regions and self.family.finite:
            return np.array([self._of_poles(row) for row in self.poles.at(values)])
        return np.array([self.of(member).value for member in members(self.source(), values)])

    def _of_poles(self, poles: Array) -> float:
        if self.name == "radius":
            return float(abs(poles).max(initial=0))
        if self.name == "damping":
            return float((-poles.real / (abs(poles) + TINY)).min(initial=1))
        if self.family.discrete:
            return float(-np.log(abs(poles).max(initial=0)) / approximate(self.family.loop_parts.period or ONE))
        return float(-poles.real.max(initial=-np.inf))

    def of(self, member: FloatMember) -> Reached:
        if self.claim in self.typical.regions:
            return Reached(self._of_poles(member.poles), 0)
        if self.name == "settling_time":
            return member.settling(SETTLED_SHARE)
        if self.claim in self.typical.steps:
            reached = member.step_reached(self.typical.steps[self.claim])
            return reached._replace(value=100 * reached.value)
        found = [member.reached(demand) for demand in self.typical.demands[self.claim]]
        return max(found, key=lambda reached: self.sign * reached.value)
