"""Design for any requirements: descend on a few members, hunt for one that fails, add it, and repeat.

The hunt covers a box somewhat larger than the family's, which leaves the proof some room. Every limit
is a count and every draw is seeded, so the same problem gives the same gain.
"""

from dataclasses import dataclass, field

import numpy as np
from flint import fmpq, fmpq_mat

from ..analysis.failures import Hunt, Poles, roundings
from ..checker.numbers import rational
from ..model.budget import Budget
from ..model.floats import Array, floats, in_cube, proposing
from .objective import Loop, Objective
from .request import Request, matrix
from .starts import starting_gains

ROUNDS = 30
MOST_MEMBERS = 48
EFFORT = 60  # cells for each proof, before a gain with more room is sought instead
STARTS = 6


@dataclass
class Search:
    request: Request
    objective: Objective
    best: tuple[float, Array] | None = None  # the least violation on the true family, and its gain
    met: list[Array] = field(default_factory=list)  # members of the true family that defeated a gain

    def hunt(self, K: Array, factor: float, budget: Budget) -> list[Array]:
        poles = Poles(self.request.family, Loop(self.objective.parts, K * self.request.family.sign))
        found: list[Array] = []
        for region in self.objective.regions:
            distinct: list[Array] = []
            for _, point in Hunt(poles, region).worst(factor, budget, list(self.objective.points[-3:]), polish=2):
                distinct += [point] * all(abs(point - other).max(initial=0) > 0.05 for other in distinct)
            found += distinct[:3]
        budget.tick()
        return found

    def note(self, K: Array, budget: Budget) -> None:
        """Keep the gain if it is the best so far on the true family."""
        kept = self.objective.points
        self.objective.use([*np.clip(kept, -1, 1), *self.hunt(K, 1, budget)])
        violations = self.objective.measure(K)[0]
        self.met.append(self.objective.points[violations.argmax()])
        if self.best is None or violations.max() < self.best[0]:
            self.best = violations.max(), K
        self.objective.use(kept)

    def refine(self, K: Array, factor: float, slack: float, budget: Budget) -> tuple[str, Array]:
        """Returns "proved", "hard" if no member fails but the proof does, or "missed"."""
        objective, request = self.objective, self.request
        objective.use(np.where(abs(objective.points) > 0.999, np.sign(objective.points) * factor, objective.points))
        for turn in range(ROUNDS):
            budget.report(f"design: round {turn + 1}, {len(objective.points)} members")
            objective.refit_sides(K)
            K = objective.descend(K, slack, 0.15 if turn < 6 else 0, budget)
            violations = objective.measure(K)[0]
            if violations.max() > -1e-9:
                return "missed", K
            slack = min(slack, -4 * violations.max())  # a mode that cannot move caps the slack
            kept = objective.points[np.sort(np.argsort(-violations)[:MOST_MEMBERS])]
            objective.use([*kept, *(fresh := self.hunt(K, factor, budget))])
            found = objective.measure(K)[0][len(kept) :]
            if found.max(initial=-1) > violations.max() / 4:
                objective.use([*kept, *(point for point, value in zip(fresh, found, strict=True) if value > -slack)])
                continue

            def keeps(near: fmpq_mat, level: float = max(violations.max(), found.max(initial=-1)) / 2) -> bool:
                return objective.worst(floats(near.tolist())) <= level

            small = abs(K) < 1e-6 * np.minimum(objective.unit, abs(K).max())
            if request.offer(
                matrix(np.where(small, 0, K)), budget, keeps, EFFORT // (3 if 1 < factor < 1.3 else 1), tries=1
            ):
                return "proved", K
            failure = request.last[1].failure if request.last else None
            if not failure or "member" not in failure:
                return "hard", K
            point = in_cube(request.family, [rational(x) for x in failure["member"]])
            objective.use([*objective.points, point * factor])
            slack *= 1.5 if "digits" in request.options and objective.worst(K) < 0 else 1
        return "missed", K


def run(request: Request, budget: Budget, given: list[fmpq_mat], starts: int = STARTS) -> list[list[fmpq]]:
    """Search until a gain is proved. Returns members that defeated the gains tried."""
    with proposing():
        search = Search(request, Objective(request))
        try:
            _try_starts(search, [floats(K.tolist()) for K in given], starts, budget)
        finally:
            if search.best is not None:
                request.best = matrix(search.best[1])
        return [next(roundings(request.family, point)) for point in search.met]
    return []


def _try_starts(search: Search, given: list[Array], starts: int, budget: Budget) -> None:
    objective, size = search.objective, len(search.request.family.box)
    corners = np.random.default_rng(0).choice((-1.0, 1.0), (3, size))
    objective.use(np.unique([np.zeros(size), *corners, *-corners], axis=0))
    hard = []
    for start in starting_gains(objective, given, budget)[:starts]:
        with proposing():
            outcome, K = search.refine(start, 1.05, 0.04, budget)
            if outcome == "missed" and objective.worst(K) < 1:
                outcome, K = search.refine(K, 1.0, 0.005, budget)
            for factor in (1.25, 1.6, 2.2):
                if outcome == "hard":
                    hard.append(K)
                    outcome, K = search.refine(K, factor, 0.04 * factor, budget)
            if outcome == "proved":
                return
            search.note(hard[-1] if hard else K, budget)
            if hard and search.request.offer(matrix(hard[-1]), budget.share(0.8), tries=3):
                return
            hard.clear()
