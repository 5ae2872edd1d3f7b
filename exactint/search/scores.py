"""How badly members miss one claim, in floats: below 0 where it is met, and about the relative miss."""

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate
from ..checker.meaning.caching import cached_property
from ..checker.meaning.requirements import Requirements
from ..model.nominal import midpoint
from .failures import Hunt
from .floats import TINY, Array, floats
from .loops import Batch, FloatLoop
from .measures import FloatMember, Reached
from .poles import Poles

UNSTABLE = 100  # added to the score of an unstable member, which misses every claim about a loop
CLIPPED = 50  # the size at which a relative miss is cut off
NO_ERROR = 1e-9  # against a bound of 0, which has no relative miss, a smaller value counts as meeting it


def members(source: FloatLoop, values: Array) -> list[FloatMember]:
    batch = Batch(source, values)
    return [FloatMember(batch, k) for k in range(len(values))]


def miss(value: float, bound: fmpq, lower_is_worse: bool) -> float:
    """It keeps its sign, and still falls as a value that is far from its bound goes farther."""
    limit = approximate(bound)
    ratio = (limit + TINY) / (value + TINY) if lower_is_worse else (value + TINY) / (limit + TINY)
    return float(np.clip(np.nan_to_num(ratio - 1, nan=-1), -CLIPPED, CLIPPED))


class Scores:
    def __init__(self, wanted: Requirements, claim: str, source: FloatLoop | None = None) -> None:
        self.wanted, self.claim, self.family = wanted, claim, wanted.family
        self.hunt = None
        if claim in wanted.regions and self.family.finite:
            self.hunt = Hunt(Poles(self.family), wanted.regions[claim])
        else:
            self.source = source or FloatLoop(self.family)

    def __call__(self, values: Array) -> Array:
        if self.hunt:
            sampler = self.hunt.poles.sampler
            return self.hunt.scores((values - sampler.middle) / (sampler.radius + TINY))
        return np.array([self.of(member)[0] for member in members(self.source, values)])

    def of(self, member: FloatMember) -> tuple[float, int, Reached | None]:
        """The score, and unless it is that of a pole, the demand that is missed most and what is reached there."""
        if self.claim in self.wanted.regions:
            return member.outside(self.wanted.regions[self.claim]), 0, None
        if member.instability >= 0:
            return UNSTABLE + member.instability, 0, None
        if self.claim in self.wanted.steps:
            bound = self.wanted.steps[self.claim]
            reached = member.step_reached(bound)
            if bound.level == 0:
                return min(reached.value - NO_ERROR, CLIPPED), 0, reached
            return miss(reached.value, bound.level, False), 0, reached
        found = [(demand, member.reached(demand)) for demand in self.wanted.demands[self.claim]]
        scores = [miss(reached.value, demand.bound, demand.kind != "below") for demand, reached in found]
        k = int(np.argmax(scores))
        return scores[k], k, found[k][1]

    @cached_property
    def frequency(self) -> float:
        """The nominal loop's own, in the s of an all-pass."""
        if not self.family.dynamics:
            return 1.0
        roots = members(self.source, floats([midpoint(self.family)]))[0].roots
        sizes = abs(roots / (roots + 2 + TINY) if self.family.discrete else roots)
        return float(np.exp(np.log(sizes[sizes > 0]).mean())) if sizes.any() else 1.0
