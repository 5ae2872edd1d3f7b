"""On which side of 1 a loop's gain lies where a requirement forbids a crossover, in floats.

`min_crossover = w` says that |L| is not 1 up to w. Whoever asks for it wants a gain above 1 there, but one that stays
below 1 meets it too. So does a gain that stays above 1 meet `max_crossover`.
"""

import math

import numpy as np

from ...arithmetic.numbers import approximate
from ...checker.algebra.numbers import ONE
from ...checker.problem.margins import Crossover, Demand
from ...checker.problem.requirements import Requirements
from ..floats import Array, proposing
from ..scores import Scores, miss
from ..systems.loops import Batch, FloatLoop
from .margins import Reaches
from .responses import Responses

CROSSOVERS = ("min_crossover", "max_crossover")


def wrong_side(batch: Batch, demand: Demand) -> Array:
    """By member, a score that is above 0 where the gain at the demand's frequency is on the unwanted side of 1."""
    nyquist = math.pi / batch.source.period if batch.source.family.discrete else math.inf
    frequencies = np.full((batch.count, 1), min(approximate(demand.bound), nyquist))
    d, n = Responses(batch, demand.channel).at(np.arange(batch.count), frequencies)[..., 0].T
    return miss(abs(n / d), ONE, lower_is_worse=demand.kind == "min_crossover")


def idly_met(wanted: Requirements, values: Array) -> dict[Demand, Array]:
    """Each demand on a crossover that some of these members meet from the unwanted side, with which of them do.

    Where the demand is proved on a box, the gain cannot pass 1 within it, so one member speaks for all.
    """
    demands = [each for claim in CROSSOVERS for each in wanted.demands.get(claim, ()) if isinstance(each, Crossover)]
    found: dict[Demand, Array] = {}
    with proposing():
        if demands:
            batch = FloatLoop(wanted.family).batch(values)
            found = {demand: wrong_side(batch, demand) > 0 for demand in demands}
    return {demand: members for demand, members in found.items() if members.any()}


class SidedScores(Scores):
    """For a design, in which a gain on the unwanted side is a miss."""

    def _misses(self, batch: Batch) -> list[tuple[Array, Reaches]]:
        pairs = zip(super()._misses(batch), self.wanted.demands[self.claim], strict=True)
        return [(np.maximum(scores, wrong_side(batch, demand)), found) for (scores, found), demand in pairs]


def sided_scores(loose: Requirements, source: FloatLoop | None) -> dict[str, Scores]:
    return {claim: SidedScores(loose, claim, source) for claim in CROSSOVERS if claim in loose.demands}
