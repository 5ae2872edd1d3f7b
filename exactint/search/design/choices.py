"""The search for values of the tuned names: a descent on a few members, and a hunt that adds to them.

This is the exchange method of synthesis/search.py, with no derivatives, as margins and step responses have none worth
following. A name moves on the scale asinh(x / small), which is logarithmic where its range spans decades. A member is
a row of values in which each tuned name has a factor in place of its value, so that it can stand for an error in
implementing the controller too.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...arithmetic.numbers import exact
from ...checker.problem.family import Family
from ...checker.problem.requirements import Requirements, RequireTable
from ...model.budget import Budget
from ...model.nominal import midpoint
from ..cube import Cube
from ..floats import TINY, Array, floats
from ..frequency.crossovers import sided_scores
from ..optimizers.evolution import evolve
from ..points import Scored
from ..scores import NO_ERROR, UNSTABLE, Scores, has_matrix
from ..systems.loops import FloatLoop

SMALL = 1e-2  # of the size of a range that holds 0: below this, the scale is linear
FIRST_STEP = 0.25  # on that scale, so about 30 %
GENERATIONS = 8  # for each tuned name, and one more
CHEAP_FACTOR = 8  # as many more calls and samples where only poles are asked for, which cost far less
SAMPLES = 24  # for each tuned name
EXCHANGES = 8
MOST_MEMBERS = 10
APART = 1.0  # on the scale: closer starts lead to the same choice
PENALTY = 20  # a miss of 1 % weighs as much as 20 % of a cost, which is more than it could buy
FAR_STARTS, WIDE_STEP = 3, 0.7  # at first: a name that starts where it has no effect, as a tiny Td, would stay there
WORTHWHILE = 0.03  # of a cost: after a smaller gain there is no further round
KEPT_SLACK = 0.75  # of the slack on the known members, which a hunt among all members must leave


class Misses:
    """By how much members miss each claim, as in search/scores.py."""

    def __init__(self, loose: Requirements) -> None:
        family, self.loose = loose.family, loose
        self.cheap = family.finite and not loose.demands and not loose.steps
        self.source = None if self.cheap and has_matrix(family) else FloatLoop(family)
        self.scores = {
            claim: Scores(loose, claim, self.source) for claim in (*loose.regions, *loose.demands, *loose.steps)
        }

    def by_claim(self, values: Array) -> dict[str, Array]:
        """A bound of 0 on an error has no slack to give. Where it is met, it must not hide the slack of the others."""
        found = {claim: np.nan_to_num(score(values), nan=UNSTABLE) for claim, score in self.scores.items()}
        for claim in found.keys() & self.loose.steps:
            found[claim] = np.where((found[claim] >= -NO_ERROR) & (found[claim] < 0), -1, found[claim])
        return found

    def __call__(self, values: Array) -> Array:
        return np.asarray(np.max(list(self.by_claim(values).values()), axis=0))


class Choices:
    def __init__(self, family: Family, table: RequireTable | None = None) -> None:
        self.family, self.places = family, list(family.tuned.values())
        self.lo, self.hi = floats([family.box[i] for i in self.places]).T
        size = np.maximum(abs(self.lo), abs(self.hi))
        self.small = np.where(self.lo * self.hi > 0, np.minimum(abs(self.lo), abs(self.hi)), SMALL * size)
        self.bounds = np.arcsinh(np.array([self.lo, self.hi]) / self.small)
        self.members = floats([midpoint(family)])
        self.members[:, self.places] = 1
        self.require(table)

    def require(self, table: RequireTable | None) -> None:
        self.misses = Misses(Requirements(self.family, False, table))
        self.misses.scores |= sided_scores(self.misses.loose, self.misses.source)
        self.effort = CHEAP_FACTOR if self.misses.cheap else 1

    def rows(self, choices: Array) -> Array:
        """For each choice, each member."""
        rows = np.tile(self.members, (len(choices), 1, 1))
        rows[..., self.places] *= choices[:, None]
        return rows.reshape(-1, rows.shape[-1])

    def levels(self, choices: Array) -> Array:
        return np.asarray(self.misses(self.rows(choices)).reshape(len(choices), -1).max(axis=1))

    def _unscaled(self, points: Array) -> Array:
        return np.asarray(np.clip(np.sinh(points) * self.small, self.lo, self.hi))

    def _spread(self, count: int) -> Array:
        lo, hi = self.bounds
        return self._unscaled(np.random.default_rng(0).uniform(lo, hi, (count, len(self.places))))

    def starts(self, given: Sequence[Array], budget: Budget) -> list[Array]:
        """Choices that lie apart, best first. Samples join the given ones if those are few."""
        count = SAMPLES * len(self.places) * self.effort**2 if len(given) < SAMPLES else 0
        found = np.clip([*given, *self._spread(count)], self.lo, self.hi)
        levels = np.concatenate(
            [self.levels(part) for part in np.array_split(found, 8) if len(part) and budget.left] or [np.zeros(0)]
        )
        chosen: list[Array] = []
        for choice in found[np.argsort(levels, kind="stable")][: 50 * self.effort]:
            if all(abs(np.arcsinh(choice / self.small) - np.arcsinh(x / self.small)).max() > APART for x in chosen):
                chosen.append(choice)
        return chosen

    def _least(
        self, values: Callable[[Array], Array], start: Array, enough: float, step: float, budget: Budget
    ) -> Scored:
        def on_scale(points: Array) -> Array:
            budget.tick()
            beyond = np.maximum(points - self.bounds[1], self.bounds[0] - points).clip(0)
            return np.asarray(values(self._unscaled(points)) + (beyond**2).sum(axis=1))

        steps = np.minimum(step, np.ptp(self.bounds, axis=0) / 6)
        count = GENERATIONS * (len(start) + 1) * self.effort
        level, point = evolve(on_scale, np.arcsinh(start / self.small), steps, enough, count)
        return level, self._unscaled(point)

    def descend(self, start: Array, slack: float, budget: Budget) -> Scored:
        """Lessen the worst miss on the members until it is -slack."""
        return self._least(self.levels, start, -slack, FIRST_STEP, budget)

    def nominal_rows(self, choices: Array) -> Array:
        rows = np.tile(floats([midpoint(self.family)]), (len(choices), 1))
        rows[:, self.places] = choices
        return rows

    def cheapen(
        self, cost: Callable[[Array], Array], start: Array, slack: float, error: float, budget: Budget
    ) -> Iterator[Scored]:
        """Choices of ever less cost in the nominal member, each of which keeps most of the slack in all members."""
        unit = least = float(cost(self.nominal_rows(start[None]))[0])

        def penalised(choices: Array) -> Array:
            levels, costs = self.levels(choices), np.log(cost(self.nominal_rows(choices)) / unit)
            found = np.nan_to_num(costs, nan=UNSTABLE) + PENALTY * (levels + slack).clip(0)
            return np.where(levels >= UNSTABLE, PENALTY * levels, found)

        choice = start
        for turn in range(EXCHANGES):
            budget.report(f"design: round {turn + 1} against a load, {len(self.members)} members")
            starts = [choice] if turn else [choice, *self._spread(SAMPLES * len(start))]
            budget.tick()
            best = np.argsort(penalised(np.array(starts)), kind="stable")[:FAR_STARTS]
            ends = [self._least(penalised, starts[k], -np.inf, FIRST_STEP if turn else WIDE_STEP, budget) for k in best]
            choice = min(ends, key=lambda end: end[0])[1]
            found, reached = self.hunt(choice, error, budget), float(cost(self.nominal_rows(choice[None]))[0])
            if missed := [values for score, values in found if score > -KEPT_SLACK * slack]:
                for values in missed:
                    self.add(values, choice)
                continue
            yield found[0][0], choice
            if not reached < (1 - WORTHWHILE) * least:
                return
            least = reached

    def hunt(self, choice: Array, error: float, budget: Budget) -> list[Scored]:
        """The worst members under a choice, each of whose values may be off by a share."""
        ends = np.sort([choice * (1 - error), choice * (1 + error)], axis=0)
        part = self.family.within({i: (exact(lo), exact(hi)) for i, (lo, hi) in zip(self.places, ends.T, strict=True)})
        cube = Cube(part, next(iter(self.misses.scores.values())).frequency)
        known = [cube.point(row) for row in self.rows(choice[None])]
        return [(score, cube.values(point)) for score, point in cube.worst(self.misses, budget, starts=known)]

    def add(self, values: Array, choice: Array) -> None:
        member = values.copy()
        member[self.places] = np.where(choice == 0, 1, member[self.places] / (choice + TINY))
        if not np.isclose(self.members, member, rtol=1e-3, atol=0).all(axis=1).any():
            kept = np.sort(np.argsort(-self.misses(self.rows(choice[None])))[: MOST_MEMBERS - 1])
            self.members = np.vstack([self.members[kept], member])

    def refine(self, start: Array, slack: float, error: float, budget: Budget) -> Scored:
        """A choice, and its worst miss on all members that a hunt finds. It stops early once that cannot be below 0."""
        choice = start
        for turn in range(EXCHANGES):
            budget.report(f"design: round {turn + 1}, {len(self.members)} members")
            level, choice = self.descend(choice, slack, budget)
            if level >= 0 and turn:
                break
            found = self.hunt(choice, error, budget)
            for score, values in found:
                if score > level / 2:
                    self.add(values, choice)
            level, before = max(level, found[0][0]), level
            if level <= before / 2 or before >= 0:
                break
        return level, choice

    def with_exact_gains(self) -> None:
        self.members[:, self.places] = 1
