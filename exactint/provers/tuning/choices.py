"""Deciding one cell of the tuned names: a proof for all of it, a member that defeats all of it, or a cut.

Floats look at the cell's corners first, so that no exact work is spent on a cell that the boundary crosses.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ...checker import Exhausted, Invalid
from ...checker.algebra.caching import cached_property
from ...checker.algebra.numbers import Box
from ...checker.problem.family import Family
from ...checker.problem.requirements import Requirements
from ...checker.rules.claims import Claims
from ...checker.rules.design.counterexamples import Defeat
from ...checker.rules.domain import Domain
from ...checker.rules.failures import FailingMember
from ...checker.rules.frequency.margins import Violation
from ...model.budget import Budget, Effort
from ...search.cube import Cube
from ...search.design.choices import Misses
from ...search.floats import Array, floats, proposing
from ...search.scores import UNSTABLE
from ..decide import decide
from ..poles.suits import has_many_parts
from .counterexamples import defeat

CELL_EFFORT = Effort(cells=80)
PARTS_EFFORT = Effort(cells=800)  # no cut of the tuned names spares the cells that many parameters need
MOST_CORNERS = 16
MOST_KNOWN = 12  # members, of which the latest are kept
MOST_SLENDER = 16  # the ratio of a cell's sides, each as a share of its range, past which the longer is cut
TRANSIENT = ("overshoot", "settling_time")  # their series needs a member that is stable on the whole cell


class Verdicts(NamedTuple):
    """What was learnt of a cell. With no evidence, `axis` is the tuned name to cut."""

    evidence: Claims | Defeat | None
    axis: int
    members: Array  # fresh ones, as rows of values


@dataclass
class CellProver:
    family: Family
    domain: Domain
    known: Array  # members that have been the worst somewhere

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("family", "domain", "known")}

    @cached_property
    def misses(self) -> Misses:
        return Misses(Requirements(self.family, proving=False))

    def learn(self, members: Array) -> None:
        places = list(self.family.tuned.values())
        for member in members:
            member[places] = self.known[0, places]
            same = np.isclose(self.known, member, rtol=1e-3, atol=0).all(axis=1)
            self.known = np.vstack([self.known[~same], member])[-MOST_KNOWN:]

    def __call__(self, box: Box, budget: Budget) -> Verdicts:
        places, fresh = list(self.family.tuned.values()), self.known[:0]
        part, axis = self.family.within(dict(zip(places, box, strict=True))), _widest(self.family, box)
        with proposing():
            lo, hi = floats(box).T
            signs = np.array(list(islice(product((0, 1), repeat=len(box)), MOST_CORNERS)))
            points = np.vstack([(lo + hi) / 2, lo + (hi - lo) * signs])
            scores = self._scores(self.known, points)
            levels = np.max(list(scores.values()), axis=0)
            if not (levels > 0).all(axis=1).any() and (self.misses.cheap or levels.max() < 0):
                k, j = np.unravel_index(
                    levels.argmax() if levels.max() < 0 else levels[:, 0].argmax() * len(points), levels.shape
                )
                fresh = self._climbed(part, self.known[k], points[j], levels.max() < 0, budget)
                more = self._scores(fresh, points)
                scores = {claim: np.vstack([scores[claim], more[claim]]) for claim in scores}
                levels = np.max(list(scores.values()), axis=0)
            if levels.max() < 0:
                decision = decide(part, budget, PARTS_EFFORT if has_many_parts(part) else CELL_EFFORT, hunting=False)
                evidence: Claims | Defeat | None = decision.evidence(self.domain).claims if decision.proved else None
                if isinstance(decision.failure, FailingMember | Violation):
                    fresh = np.vstack([fresh, floats([decision.failure.member])])
            else:
                evidence = self._defeated(part, np.vstack([self.known, fresh]), scores, budget)
                axis = _steepest(levels.max(axis=0)[1:], signs, self.family, box)
            return Verdicts(evidence, axis, fresh)
        return Verdicts(None, axis, fresh)

    def _scores(self, members: Array, points: Array) -> dict[str, Array]:
        """For each claim, by member and point."""
        rows = np.repeat(members, len(points), axis=0)
        rows[:, list(self.family.tuned.values())] = np.tile(points, (len(members), 1))
        return {claim: found.reshape(len(members), -1) for claim, found in self.misses.by_claim(rows).items()}

    def _climbed(self, part: Family, member: Array, point: Array, anywhere: bool, budget: Budget) -> Array:
        """A worse member near a given one: for any choice in the cell, or for this one. Among many parameters the
        few that are known say little, and a search of the whole cell costs less than a proof that fails."""
        start, cube = member.copy(), Cube(part, next(iter(self.misses.scores.values())).frequency)
        start[list(part.tuned.values())] = point
        origin = cube.point(start)
        cube.moving[list(part.tuned.values())] *= anywhere
        if anywhere and has_many_parts(part):
            return cube.values(cube.worst(self.misses, budget, starts=[origin])[0][1][None])
        return cube.values(cube.climb(self.misses, origin, budget)[1][None])

    def _defeated(self, part: Family, members: Array, scores: dict[str, Array], budget: Budget) -> Defeat | None:
        """A claim about a loop is only tried where the member is stable."""
        loose = self.misses.loose
        least = {
            (k, claim): row.min()
            for claim, rows in scores.items()
            for k, row in enumerate(rows)
            if row.min() > 0 and (claim in loose.regions or (row.max() if claim in TRANSIENT else row[0]) < UNSTABLE)
        }
        tried = []
        for claim in scores:  # the worst member, and the mildest, which is farther from any other boundary
            ranked = sorted((k for k, each in least if each == claim), key=lambda k: -least[k, claim])
            tried += [(k, claim) for k in dict.fromkeys(ranked[:1] + ranked[-1:])]
        for k, claim in tried:
            with suppress(Invalid, Exhausted):
                if found := defeat(part, members[k], claim, self.misses.source, budget):
                    return found
        budget.tick()
        return None


def _widths(family: Family, box: Box) -> Array:
    whole = floats([family.box[i] for i in family.tuned.values()])
    return np.asarray(np.ptp(floats(box), axis=1) / np.ptp(whole, axis=1))


def _widest(family: Family, box: Box) -> int:
    return int(_widths(family, box).argmax())


def _steepest(levels: Array, signs: Array, family: Family, box: Box) -> int:
    """The name along which the worst miss changes most, so that a cut runs beside the boundary."""
    widths, levels = _widths(family, box), levels.clip(-1, 1)
    changes = abs((levels[:, None] * (2 * signs - 1)).sum(axis=0))
    axis = int(changes.argmax())
    return axis if changes.any() and widths[axis] * MOST_SLENDER > widths.max() else int(widths.argmax())
