"""Design for any requirements: descend on a few members, hunt for one that fails, add it, and repeat.

This is the exchange method for a minimax problem (Blankenship and Falk, 1976). The hunt covers a box somewhat
larger than the family's, which leaves the proof some room. Every limit is a count and every draw is seeded, so
the same problem gives the same gain.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
from flint import fmpq, fmpq_mat

from ..checker import Exhausted, OutOfTime
from ..checker.problem.requirements import Requirements
from ..checker.rules.failures import FailingMember
from ..model.budget import Budget, Effort
from ..search.design.objective import ClosedLoop, Objective
from ..search.design.speeds import own_speed, with_speed
from ..search.design.starts import starting_gains
from ..search.floats import Array, floats, in_cube, proposing
from ..search.points import roundings
from ..search.poles.failures import Hunt
from ..search.poles.gradients import Poles
from .request import Request, matrix

ROUNDS = 30  # of exchange from one start; a handful is usual
SHRINKING_ROUNDS, SHRINK = 6, 0.15  # later rounds stop shrinking the gain, which keeps bringing new members into play
MOST_MEMBERS = 48  # the worst are kept; each costs an eigenproblem in every step of the descent
FRESH_MEMBERS = 3  # from one hunt in one region, and as many old ones seed the next hunt
DISTINCT = 0.05  # in the cube: closer members teach the descent nothing new
AT_VERTEX = 0.999
MET = -1e-9  # a violation below this is no rounding error
HOLDS_UP = 4  # fresh members may have this many times less slack than the old ones before they join them
NEGLIGIBLE = 1e-6  # of a unit gain: such an entry is offered as 0
EFFORT = Effort(cells=60)  # for each proof, before a gain with more room is sought instead
FIRST_EFFORT = Effort(cells=20)  # while the box has grown by little, more room is still cheap to come by
LITTLE_GROWTH = 1.3
STARTS = 6
PLAIN_STARTS = 3  # that are offered as they are, before any descent
RESERVES = ((0.5, 0.07), (0.1, 0.07), (0.1, 0.02), (0.02, 0))  # the share of the plant's speed, and the gain's error
REAL_SLACK = 0.1  # in each violation, for a gain with reserve
GROWTH, SLACK = 1.05, 0.04  # of the box, and in each violation: the first aim
BARE_SLACK = 0.005  # the second aim, on the true box
NEAR_MISS = 1  # a violation under this may yet be mended by the second aim
MORE_GROWTH = (1.25, 1.6, 2.2)  # where no member fails but the proof does, room makes it easier
ROUNDING_SLACK = 1.5  # times the slack, where it was a given number of digits that spoilt the gain


class _Outcome(Enum):
    PROVED = auto()
    HARD = auto()  # no member is known to fail, but the proof does
    MISSED = auto()


@dataclass
class Search:
    request: Request
    objective: Objective
    best: tuple[float, Array] | None = None  # the least violation on the true family, and its gain
    met: list[Array] = field(default_factory=list)  # members of the true family that defeated a gain

    def hunt(self, K: Array, factor: float, budget: Budget) -> list[Array]:
        poles = Poles(
            self.request.family, ClosedLoop(self.objective.parts, K * self.request.family.sign, self.objective.error)
        )
        found: list[Array] = []
        for region in self.objective.regions:
            distinct: list[Array] = []
            seeds = list(self.objective.points[-FRESH_MEMBERS:])
            for _, point in Hunt(poles, region).worst(factor, budget, seeds, polish=2):
                if all(abs(point - other).max(initial=0) > DISTINCT for other in distinct):
                    distinct.append(point)
            found += distinct[:FRESH_MEMBERS]
        budget.tick()
        return found

    def note(self, K: Array, budget: Budget) -> None:
        """Keep the gain if it is the best so far on the true family."""
        kept = self.objective.points
        self.objective.use([*np.clip(kept, -1, 1), *self.hunt(K, 1, budget)])
        violations = self.objective.by_member(K)
        self.met.append(self.objective.points[violations.argmax()])
        if self.best is None or violations.max() < self.best[0]:
            self.best = violations.max(), K
        self.objective.use(kept)

    def _exchange(self, K: Array, violations: Array, factor: float, slack: float, budget: Budget) -> float | None:
        """Add the members that a hunt finds. If the gain holds up on them too, return its worst violation."""
        objective = self.objective
        kept = objective.points[np.sort(np.argsort(-violations)[:MOST_MEMBERS])]
        fresh = self.hunt(K, factor, budget)
        objective.use([*kept, *fresh])
        found = objective.by_member(K)[len(kept) :]
        if found.max(initial=-1) <= violations.max() / HOLDS_UP:
            return float(max(violations.max(), found.max(initial=-1)))
        objective.use([*kept, *(point for point, value in zip(fresh, found, strict=True) if value > -slack)])
        return None

    def _offer(self, K: Array, level: float, factor: float, budget: Budget) -> bool:
        """Offer the shortest rounding that keeps half the slack."""
        small = abs(K) < NEGLIGIBLE * np.minimum(self.objective.unit, abs(K).max())

        def keeps(near: fmpq_mat) -> bool:
            return self.objective.worst(floats(near.tolist())) <= level / 2

        effort = FIRST_EFFORT if 1 < factor < LITTLE_GROWTH else EFFORT
        return self.request.offer(matrix(np.where(small, 0, K)), budget, keeps, effort, tries=1)

    def offer_plain(self, K: Array, budget: Budget) -> bool:
        objective = self.objective
        objective.use([*objective.points, *self.hunt(K, 1, budget)])
        return (level := objective.worst(K)) < 0 and self._offer(K, level, 1, budget)

    def refine(self, K: Array, factor: float, slack: float, budget: Budget) -> tuple[_Outcome, Array]:
        objective, request = self.objective, self.request
        objective.use(np.where(abs(objective.points) > AT_VERTEX, np.sign(objective.points) * factor, objective.points))
        for turn in range(ROUNDS):
            budget.report(f"design: round {turn + 1}, {len(objective.points)} members")
            objective.refit_sides(K)
            K = objective.descend(K, slack, SHRINK if turn < SHRINKING_ROUNDS else 0, budget)
            violations = objective.by_member(K)
            if violations.max() > MET:
                return _Outcome.MISSED, K
            slack = min(slack, -HOLDS_UP * violations.max())  # a mode that cannot move caps the slack
            if (level := self._exchange(K, violations, factor, slack, budget)) is None:
                continue
            if self._offer(K, level, factor, budget):
                return _Outcome.PROVED, K
            failure = request.last.decision.failure if request.last else None
            if not isinstance(failure, FailingMember):
                return _Outcome.HARD, K
            met = in_cube(request.family, failure.member) * factor
            objective.use([*objective.points, np.pad(met, (0, objective.size - len(met)))])
            if "digits" in request.options and objective.worst(K) < 0:
                slack *= ROUNDING_SLACK
        return _Outcome.MISSED, K

    def pursue(self, start: Array, budget: Budget) -> bool:
        """Whether this start leads to a proved gain."""
        hard = None
        outcome, K = self.refine(start, GROWTH, SLACK, budget)
        if outcome is _Outcome.MISSED and self.objective.worst(K) < NEAR_MISS:
            outcome, K = self.refine(K, 1.0, BARE_SLACK, budget)
        for factor in MORE_GROWTH:
            if outcome is _Outcome.HARD:
                hard = K
                outcome, K = self.refine(K, factor, SLACK * factor, budget)
        if outcome is _Outcome.PROVED:
            return True
        self.note(K if hard is None else hard, budget)
        return hard is not None and self.request.offer(matrix(hard), budget.share(0.8), tries=3)


def run(request: Request, budget: Budget, given: list[fmpq_mat], starts: int = STARTS) -> list[list[fmpq]]:
    """Search until a gain is proved. Returns members that defeated the gains tried."""
    with proposing():
        search = Search(request, Objective(request.wanted, request.limits))
        try:
            _try_starts(search, [floats(K.tolist()) for K in given], starts, budget)
        finally:
            if search.best is not None:
                request.best = matrix(search.best[1])
        return [next(roundings(request.family, point)) for point in search.met]
    return []


def _with_corners(objective: Objective) -> Objective:
    corners = np.random.default_rng(0).choice((-1.0, 1.0), (3, objective.size))
    objective.use(np.unique([np.zeros(objective.size), *corners, *-corners], axis=0))
    return objective


def _try_starts(search: Search, given: list[Array], starts: int, budget: Budget) -> None:
    objective = _with_corners(search.objective)
    found = starting_gains(objective, given, budget)
    for gain in found[:PLAIN_STARTS]:
        with proposing(), suppress(OutOfTime):
            if objective.worst(gain) < 0 and search.offer_plain(gain, budget.share(0.6)):
                return
    for start in found[:starts]:
        with proposing():
            if search.pursue(start, budget):
                return


def plain_gains(request: Request, budget: Budget) -> list[Array]:
    """The starts of the search, for a tuner to choose among."""
    with proposing(), suppress(Exhausted):
        return starting_gains(_with_corners(Objective(request.wanted, request.limits)), [], budget)
    return []


def improve(request: Request, budget: Budget) -> None:
    """Replace a proved gain by one with slack, a tolerance and a decent speed; or with less of them, if that fails."""
    assert request.proved
    family, start, tried = request.family, floats(request.proved.gain.tolist()), set()
    with proposing():
        speed = own_speed(np.linalg.eigvals(Objective(request.wanted, request.limits).nominal[0]), family.discrete)
        for share, error in RESERVES:
            budget.tick()
            table = with_speed(family, share * speed)
            if (aim := (str(table), error)) not in tried:
                tried.add(aim)
                objective = _with_corners(Objective(Requirements(family, True, table), request.limits, error))
                for gain in starting_gains(objective, [start], budget)[:2]:
                    with suppress(OutOfTime):
                        outcome, _ = Search(request, objective).refine(gain, GROWTH, REAL_SLACK, budget.share(0.5))
                        if outcome is _Outcome.PROVED:
                            return
