"""The search in floats for the worst member of a box."""

import math
from fractions import Fraction
from itertools import product
from random import Random

from .demands import RANKS, Demand
from .reading import Box, Point

Shares = tuple[float, ...]  # a member's place in each interval, from 0 to 1

MOST_VERTICES, INSIDE = 16, 6  # members from which the search starts
STEPS = (1 / 4, 1 / 16)  # of an interval, by which it then climbs
FEW_INTERVALS = 4  # with more, a vertex that the first step does not leave ends the search
MOST_MOVES = 4  # at each step
FINE_STEPS = 5  # more, each a quarter of the last, where the worst member is not a vertex


class Search:
    def __init__(self, box: Box) -> None:
        self.box = box
        self.centre: Shares = (0.5,) * len(box)
        self._worst: dict[Demand, Shares] = {}
        self._scores: dict[tuple[Demand, Shares], float] = {}

    def estimate(self, demand: Demand, shares: Shares) -> float:
        """A member's value, or NaN where it has none."""
        raise NotImplementedError

    def point(self, shares: Shares) -> Point:
        spans = zip(self.box.items(), shares, strict=True)
        return {label: lo + (hi - lo) * Fraction(share) for (label, (lo, hi)), share in spans}

    def score(self, demand: Demand, shares: Shares) -> float:
        """Greater for a worse member."""
        key = demand._replace(bound=0), shares
        if key not in self._scores:
            value = demand.worse * self.estimate(demand, shares)
            if demand.name in RANKS:  # a determinant is to keep the sign that it has at the centre
                value *= math.copysign(1, self.estimate(demand, self.centre))
            self._scores[key] = -math.inf if math.isnan(value) else value
        return self._scores[key]

    def worst(self, demand: Demand) -> Shares:
        key = demand._replace(bound=0)
        if key not in self._worst:
            self._worst[key] = self._search(demand)
        return self._worst[key]

    def _search(self, demand: Demand) -> Shares:
        rng, size = Random(0), len(self.box)
        if 2**size <= MOST_VERTICES:
            starts = list(product((0.0, 1.0), repeat=size))
        else:
            starts = [tuple(rng.choices((0.0, 1.0), k=size)) for _ in range(MOST_VERTICES)]
        starts += [self.centre, *(tuple(rng.randrange(65) / 64 for _ in range(size)) for _ in range(INSIDE))]
        best = max(starts, key=lambda shares: self.score(demand, shares))
        best = self._climb(demand, self._climb(demand, best, 1), STEPS[0])
        if size > FEW_INTERVALS and all(x in (0, 1) for x in best):
            return best
        best = self._climb(demand, best, STEPS[1])
        for k in range(1, FINE_STEPS + 1) if any(0 < x < 1 for x in best) else ():
            best = self._climb(demand, best, STEPS[-1] / 4**k)
        return best

    def _climb(self, demand: Demand, best: Shares, step: float) -> Shares:
        for _ in range(MOST_MOVES):
            start = best
            for i, move in product(range(len(best)), (-step, step)):
                if step < STEPS[-1] and best[i] in (0, 1):
                    continue
                moved = (*best[:i], min(max(best[i] + move, 0.0), 1.0), *best[i + 1 :])
                best = max(best, moved, key=lambda shares: self.score(demand, shares))
            if best == start:
                break
        return best
