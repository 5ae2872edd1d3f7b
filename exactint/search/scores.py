"""How badly members miss one claim, in floats: below 0 where it is met, and about the relative miss."""

from typing import cast

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate
from ..checker.algebra.caching import cached_property
from ..checker.problem.family import Family
from ..checker.problem.margins import Demand, SteadyValue, stable_region
from ..checker.problem.requirements import Requirements
from ..checker.problem.steps.envelopes import Envelope
from ..checker.problem.steps.requirements import StepBound
from .floats import TINY, Array
from .frequency.margins import Reaches, reaches
from .measures import FloatMember, Reached
from .poles.failures import Hunt
from .poles.gradients import Poles
from .steps.responses import steps_of
from .systems.loops import Batch, FloatLoop
from .systems.spectra import outside

UNSTABLE = 100  # added to the score of an unstable member, which misses every claim about a loop
CLIPPED = 50  # the size at which a relative miss is cut off
NO_ERROR = 1e-9  # against a bound of 0, which has no relative miss, a smaller value counts as meeting it


def members(source: FloatLoop, values: Array) -> list[FloatMember]:
    batch = source.batch(values)
    return [FloatMember(batch, k) for k in range(len(values))]


def has_matrix(family: Family) -> bool:
    """Whether the poles come straight from a matrix or a polynomial of the problem, with no loop to multiply out."""
    return family.plain or (family.finite and not family.is_polynomial)


def miss(values: Array, bound: fmpq, lower_is_worse: bool) -> Array:
    """It keeps its sign, and still falls as a value that is far from its bound goes farther."""
    limit = approximate(bound)
    ratio = (limit + TINY) / (values + TINY) if lower_is_worse else (values + TINY) / (limit + TINY)
    return np.asarray(np.clip(np.nan_to_num(ratio - 1, nan=-1), -CLIPPED, CLIPPED))


def _missed(values: Array, demand: Demand) -> Array:
    if isinstance(demand, SteadyValue):  # it may have either sign
        bound = approximate(demand.bound)
        return np.asarray(np.clip(demand.side * (values - bound) / (abs(bound) or 1), -CLIPPED, CLIPPED))
    return miss(values, demand.bound, demand.kind != "below" and not demand.kind.startswith("max_"))


def _outside(batch: Batch, envelope: Envelope) -> tuple[Array, Reaches]:
    """On the worse side, over the size of the limits, or of the response where those are 0."""
    steps = steps_of(batch, envelope.channel, envelope.relative)
    sides = [(sign, approximate(x)) for sign, x in ((1, envelope.below), (-1, envelope.above)) if x is not None]
    found = [steps.extreme(envelope, sign) for sign, _ in sides]
    size = max(abs(limit) for _, limit in sides) or abs(steps.finals) + abs(found[0].values) + TINY
    scores = np.array([(each.values - sign * limit) / size for each, (sign, limit) in zip(found, sides, strict=True)])
    worse, signs = (np.nan_to_num(scores, nan=CLIPPED).argmax(axis=0), np.arange(batch.count)), np.array(sides)[:, :1]
    values, *places = (np.array(parts) for parts in zip(*found, strict=True))
    reached = Reaches((signs * values)[worse], *(each[worse] for each in places))
    return np.clip(np.nan_to_num(scores[worse], nan=CLIPPED), -CLIPPED, CLIPPED), reached


def step_misses(batch: Batch, bound: StepBound) -> list[tuple[Array, Reaches]]:
    """For each demand, the scores of stable members and what they reach."""
    if bound.claim in ("step", "peak_step"):
        return [_outside(batch, cast(Envelope, demand)) for demand in bound.demands]
    found = steps_of(batch).rise() if bound.claim == "rise_time" else steps_of(batch).greatest_error(bound)
    if bound.level == 0:
        return [(np.minimum(found.values - NO_ERROR, CLIPPED), found)]
    spare = NO_ERROR if bound.claim == "rise_time" else 0  # in discrete time it may be just what is allowed
    return [(miss(found.values, bound.level, False) - spare, found)]


class Scores:
    def __init__(self, wanted: Requirements, claim: str, source: FloatLoop | None = None) -> None:
        self.wanted, self.claim, self.family = wanted, claim, wanted.family
        self.hunt = None
        if claim in wanted.regions and has_matrix(self.family):
            self.hunt = Hunt(Poles(self.family), wanted.regions[claim])
        else:
            self.source = source or FloatLoop(self.family)

    def __call__(self, values: Array) -> Array:
        if self.hunt:
            sampler = self.hunt.poles.sampler
            return self.hunt.scores((values - sampler.middle) / (sampler.radius + TINY))
        batch = self.source.batch(values)
        if self.claim in self.wanted.regions:
            return outside(batch, self.wanted.regions[self.claim])
        instability = outside(batch, stable_region(self.family))
        return np.where(instability >= 0, UNSTABLE + instability, np.max([x for x, _ in self._misses(batch)], axis=0))

    def _misses(self, batch: Batch) -> list[tuple[Array, Reaches]]:
        """For each demand, the scores of stable members and what they reach."""
        if self.claim in self.wanted.steps:
            return step_misses(batch, self.wanted.steps[self.claim])
        pairs = [(demand, reaches(batch, demand)) for demand in self.wanted.demands[self.claim]]
        return [(_missed(found.values, demand), found) for demand, found in pairs]

    def of(self, member: FloatMember) -> tuple[float, int, Reached | None]:
        """The score, and unless it is that of a pole, the demand that is missed most and what is reached there."""
        batch = member.batch
        if self.claim in self.wanted.regions:
            return float(outside(batch, self.wanted.regions[self.claim])[member.k]), 0, None
        if (instability := float(outside(batch, stable_region(self.family))[member.k])) >= 0:
            return UNSTABLE + instability, 0, None
        misses = self._misses(batch)
        k = int(np.argmax([scores[member.k] for scores, _ in misses]))
        return float(misses[k][0][member.k]), k, member.among(misses[k][1])

    @cached_property
    def frequency(self) -> float:
        """The nominal loop's own, in the s of an all-pass."""
        if not self.family.dynamics:
            return 1.0
        roots = FloatMember(self.source.nominal, 0).roots
        sizes = abs(roots / (roots + 2 + TINY) if self.family.discrete else roots)
        return float(np.exp(np.log(sizes[sizes > 0]).mean())) if sizes.any() else 1.0
