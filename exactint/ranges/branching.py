"""Branch and bound on the enclosures of a matrix that is too large to expand.

Each end of each range has a tree of faces of the box. A face is enclosed, and its monotone variables are fixed, for as
long as that gains. The faces whose bounds lie furthest past the best member are then split, a round at a time. A round
is the same however it is shared out, and so is the answer.
"""

import heapq
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate, rounded
from ..checker import Exhausted, Invalid
from ..checker.algebra.numbers import ZERO, Box, end_of
from ..checker.problem.family import Family
from ..checker.rules.covers import halves
from ..checker.rules.ranges.coefficients import (
    BoundAtEnds,
    BoundByEnclosure,
    BoundOnHalves,
    BoundStep,
    Branches,
    EnclosureKind,
    Monotone,
    both_ends,
    enclosure_on,
    moves_affinely,
)
from ..checker.rules.ranges.enclosures import Enclosure
from ..checker.rules.ranges.quadratics import QuadraticEnclosure
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..search.floats import Sampler, proposing
from ..search.optimizers.tabu import best_vertex, coefficient
from .cells import middle_cut, widest
from .ends import End, fixed, reached_at, uphill
from .workers import shared_out
from .zeros import clipped

ROUND = 32  # faces that are split together: enough for several workers, and few beside a long run's thousands
CHEAP_ORDER = 12  # up to here a face takes under 0.1 s, which a search with a limited effort can afford
NEAR_ENOUGH = 1e-4  # of a half-width: where cuts are needed, they never reach the extreme itself
Path = tuple[int, ...]


class Job(NamedTuple):
    """A face to bound, for one end. A bound up to `enough` needs no more work."""

    k: int
    side: int
    kind: EnclosureKind
    box: Box
    enough: fmpq | None


@dataclass
class Face:
    """A leaf of a tree, with the split that it would take. Values are times the end's side."""

    leaf: BoundByEnclosure
    box: Box
    bound: fmpq
    split: BoundAtEnds | BoundOnHalves | None
    point: list[fmpq]
    reached: fmpq


def _split(
    family: Family, box: Box, fixes: tuple[Monotone, ...], enclosure: Enclosure | QuadraticEnclosure
) -> BoundAtEnds | BoundOnHalves | None:
    """On the variable that moves the coefficient most, by itself and with others."""
    weights = {i: abs(slope) for i, slope in enclosure.slopes.items()}
    if isinstance(enclosure, QuadraticEnclosure):
        weights = {i: weights[i] + fmpq(enclosure.drift(p), enclosure.scale) for i, p in enclosure.places.items()}
    free = [i for i in family.active if box[i][0] < box[i][1] and i not in family.constants]
    if not free:
        return None
    variable = max(free, key=lambda i: weights.get(i, ZERO)) if any(weights.values()) else widest(family, box, free)
    if moves_affinely(enclosure.matrix, variable):
        return BoundAtEnds(fixes, variable)
    return BoundOnHalves(fixes, variable, middle_cut(box[variable]))


def _face(family: Family, job: Job, budget: Budget) -> Face:
    box, fixes = job.box, tuple[Monotone, ...]()
    while True:
        enclosure = enclosure_on(family, box, job.k, job.kind, budget)
        assert isinstance(enclosure, Enclosure | QuadraticEnclosure)
        bound = job.side * enclosure.extreme(job.side)
        fix, face = fixed(family, box, job.kind, enclosure, job.side)
        if face == box or (job.enough is not None and bound <= job.enough):
            break
        fixes, box = (*fixes, fix), face
    points = [uphill(family, face, enclosure.slopes, job.side)]
    if job.enough is None:
        with proposing():
            start = [(lo < hi) * (1 if x == hi else -1) for x, (lo, hi) in zip(points[0], box, strict=True)]
            signs = best_vertex(
                Sampler(family.spectral, box), partial(coefficient, job.k, job.side), np.array(start, float)
            )
            points.append(clipped(family, [end_of(span, sign) for span, sign in zip(box, signs, strict=True)]))
    reached, point = max((job.side * reached_at(family, point, job.k, job.side), point) for point in points)
    return Face(BoundByEnclosure(fixes, job.kind), box, bound, _split(family, box, fixes, enclosure), point, reached)


def _face_if_bounded(family: Family, job: Job, budget: Budget) -> Face | None:
    with suppress(Exhausted, Invalid, MemoryError):
        return _face(family, job, budget)
    return None


class _Tree:
    """The search for one end. Its root is the face that the end's own fixes leave."""

    def __init__(self, family: Family, end: End, root: Face) -> None:
        self.end, self.before, self.kind = end, tuple(end.fixes), root.leaf.kind
        self.steps: dict[Path, BoundStep] = {}
        self.faces: dict[Path, Face] = {}
        self.reached = end.side * end.reached(family)
        self.add((), root)
        self.half_width = abs(self.reached - end.side * reached_at(family, midpoint(family), end.k, end.side))

    def add(self, path: Path, face: Face) -> None:
        self.steps[path], self.faces[path] = face.leaf, face
        if face.reached > self.reached:
            self.reached, self.end.point, self.end.known = face.reached, face.point, self.end.side * face.reached

    @property
    def enough(self) -> fmpq:
        return self.reached if self.end.goal is None else self.end.side * self.end.goal

    def open(self) -> Iterable[tuple[float, Path]]:
        """The faces that are worth a split, each with the share of a half-width by which its bound is too great."""
        for path, face in self.faces.items():
            if face.split and face.bound > self.enough and not self.end.settled:
                excess = approximate((face.bound - self.enough) / (self.half_width or face.bound - self.enough))
                if excess > NEAR_ENOUGH or isinstance(face.split, BoundAtEnds) or self.end.goal is not None:
                    yield excess, path

    def jobs(self, path: Path) -> list[Job]:
        """The two parts of a face."""
        box, split = self.faces[path].box, self.faces[path].split
        assert split
        if isinstance(split, BoundAtEnds):
            parts = both_ends(box, split.variable)
        else:
            parts = list(halves(box, split.variable, split.place))
        return [Job(self.end.k, self.end.side, self.kind, part, self.enough) for part in parts]

    def split(self, path: Path, low: Face | None, high: Face | None) -> None:
        """A face stays a leaf for good unless both its parts have a bound."""
        face = self.faces[path]
        if low and high and face.split:
            self.steps[path] = face.split
            del self.faces[path]
            self.add((*path, 0), low)
            self.add((*path, 1), high)
        face.split = None

    def report(self) -> None:
        """Hand the end the bound that the tree proves."""
        end, bound = self.end, max(face.bound for face in self.faces.values())
        root, *steps = (self.steps[path] for path in sorted(self.steps))
        root = replace(root, fixes=(*self.before, *root.fixes))
        proof = root if isinstance(root, BoundByEnclosure) else Branches([root, *steps])
        end.offer(end.side * (bound if bound <= self.enough else rounded(bound, 20, 1)), proof)
        end.settled = end.settled or bound <= self.enough or self.reached > self.enough


class Branching:
    """The trees of some ends. `progress` is told after each round."""

    def __init__(self, family: Family, ends: list[End], effort: float, progress: Callable[[], object]) -> None:
        affordable = not family.is_polynomial and (effort == math.inf or family.order <= CHEAP_ORDER)
        self.family, self.effort, self.progress = family, effort, progress
        self.waiting = [end for end in ends if affordable and not end.settled and end.k > 0]
        self.trees: list[_Tree] = []
        self.splits = 0

    def advance(self, budget: Budget, splits: float = math.inf, within: float = math.inf) -> None:
        """Go on until so many faces have been split in all, for the ends that are now `within` such an excess."""
        self._plant(budget)
        trees = [(k, tree) for k, tree in enumerate(self.trees) if all(excess <= within for excess, _ in tree.open())]
        while budget.left and self.splits < min(splits, self.effort):
            ranked = ((excess, k, path) for k, tree in trees for excess, path in tree.open())
            if not (chosen := heapq.nlargest(ROUND, ranked)):
                return
            budget.report(f"ranges: {self.splits} splits, the widest is {chosen[0][0]:.2%} past what is attained")
            faces = self._bounded([job for _, k, path in chosen for job in self.trees[k].jobs(path)], budget)
            for (_, k, path), low, high in zip(chosen, faces[::2], faces[1::2], strict=True):
                self.trees[k].split(path, low, high)
            self.splits += len(chosen)
            for k in {k for _, k, _ in chosen}:
                self.trees[k].report()
            self.progress()

    def _bounded(self, jobs: list[Job], budget: Budget) -> list[Face | None]:
        answers = shared_out(partial(_face_if_bounded, self.family), jobs, budget)
        return [answers.get(place) for place in range(len(jobs))]

    def _plant(self, budget: Budget) -> None:
        """Each end takes the better of the quadratic enclosure and the majorants that it has used so far."""
        ends, self.waiting = self.waiting[::-1], []  # the last coefficients take longest
        jobs = [(end, Job(end.k, end.side, kind, end.box, None)) for end in ends for kind in _kinds(end)]
        if jobs:
            self.progress()
        faces = self._bounded([job for _, job in jobs], budget)
        for end in ends:
            if roots := [face for (owner, _), face in zip(jobs, faces, strict=True) if face and owner is end]:
                self.trees.append(_Tree(self.family, end, min(roots, key=lambda face: face.bound)))
                self.trees[-1].report()


def _kinds(end: End) -> list[EnclosureKind]:
    radius = end.proof.kind if isinstance(end.proof, BoundByEnclosure) else None
    return ["quadratic", radius] if isinstance(radius, fmpq) else ["quadratic"]
