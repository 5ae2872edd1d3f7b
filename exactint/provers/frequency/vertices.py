"""Grows the tree of the rule `vertices`, which bounds a circuit's output at its operating point.

In each cell the slopes point at a vertex. The cell is closed if that vertex leaves room for all the slack. If not, the
variables with next to no slack are fixed, which narrows the slopes of the others; and if there are none, it branches.
"""

from contextlib import suppress
from typing import Literal

from flint import fmpq

from ...checker import Invalid
from ...checker.algebra.numbers import ZERO, Box, Point, is_nonzero, outward, precise
from ...checker.problem.family import Family
from ...checker.problem.margins import SteadyValue
from ...checker.problem.members.operating_point import BITS, OperatingPoint, Sensitivity
from ...checker.rules.covers import Split, halves
from ...checker.rules.frequency.margins import Violation
from ...checker.rules.frequency.vertices import BothEnds, End, Step, ToFace, Vertex, Vertices, face, is_monotone, slack
from ...model.budget import Budget, Effort
from ...model.nominal import midpoint
from ...ranges.cells import model_cut
from ...ranges.cover import Stop
from ..falsification import Seeker
from .zero_exclusion import Stopped

FEW_VARIABLES = 10  # up to here, multiplying the output out is worth a try where the tree gives up
FEW_STEPS = 200  # before that try, or before a wider bound is tried in place of a very narrow one
MOST_STEPS = 20_000  # which take a minute or more to check
VERY_NARROW = fmpq(1, 10**5)  # the room between the bound and the worst vertex, as a share of their size
SPARED, OVERSPENT = fmpq(1, 2), fmpq(3, 4)  # of the room: the slack of all faces but the last, and too much of it
SLACK_SHARE = fmpq(1, 4)  # of what is left of that, for one face; later faces need some too
MOST_IN_VAIN = 2  # references in one cell that show no sign
NEGLIGIBLE = fmpq(1, 10**40)  # of the greatest effect of a part: one that is smaller is a rounded 0
Waiting = list[tuple[Box, fmpq]]  # cells, each with the slack that has been spent on the way to it


class _Ended(Exception):
    """A member passes the bound, or comes too near it to be told apart."""

    def __init__(self, member: Point) -> None:
        self.member = member


class _Tree:
    """A *room* is by how much an output is better than the bound."""

    def __init__(self, family: Family, demand: SteadyValue, budget: Budget) -> None:
        self.point, self.demand, self.budget = OperatingPoint(family, demand.channel), demand, budget
        self.steps: list[Step] = []
        self.waiting: Waiting = [(family.box, ZERO)]
        self.whole, self.work = family.box, 0  # it counts the steps of trees that were given up too
        self.signs: set[bool] = set()
        self.rooms: dict[tuple[fmpq, ...], fmpq] = {}
        self.nominal = midpoint(family)

    def room_at(self, cell: Box) -> fmpq:
        member = tuple(lo if self.point.holding[i] else self.nominal[i] for i, (lo, _) in enumerate(cell))
        if member not in self.rooms:
            with precise(BITS):
                determinant, output = self.point.at_member(member, self.budget)
                self.signs.add(determinant > 0)
                if not is_nonzero(determinant) or len(self.signs) > 1:
                    raise Invalid("a member has no operating point")
                self.rooms[member] = outward(self.demand.side * (self.demand.bound - output))[0]
        if self.rooms[member] < 0:
            raise _Ended(member)
        return self.rooms[member]

    @property
    def least_room(self) -> fmpq:
        return min(self.rooms.values(), default=abs(self.demand.bound))

    def grow(self) -> None:
        cell, spent = self.waiting.pop()
        self.work += 1
        free = self.point.free_axes(cell)
        if spent > (OVERSPENT * self.least_room if free else self.room_at(cell)):
            self.steps, self.waiting = [], [(self.whole, ZERO)]  # a worse member has been met since, so start anew
            return
        if not free:
            self.steps.append(Vertex())
            return
        try:
            sensitivity = Sensitivity(self.point, cell, self.budget)
        except Invalid:  # a source is never the cause
            within = [i for i in free if any(min(self.point.pieces[k].row) < self.point.size for k in self._of(i))]
            return self._branch(cell, spent, max(within or free, key=lambda i: _spread(cell, i)))
        ends, slacks = self._worst_ends(sensitivity, free)
        references = []
        if sum(slacks.values(), spent) > self.room_at(face(cell, ends)):
            references = [*self._references(sensitivity, free, False), *self._references(sensitivity, free, True)]
            ends, slacks = self._worst_ends(sensitivity, free)
        if sum(slacks.values(), spent) > self.room_at(face(cell, ends)):
            cheap = _cheapest(slacks, max(SPARED * self.least_room - spent, ZERO) * SLACK_SHARE)
            ends = [end for end in ends if end[0] in cheap]
        if not ends:
            return self._branch(cell, spent, max(free, key=lambda i: slacks[i] * _spread(cell, i)))
        self.steps.append(ToFace(ends, references))
        self.waiting.append((face(cell, ends), sum((slacks[axis] for axis, _ in ends), spent)))

    def _of(self, axis: int) -> list[int]:
        return self.point.holding[axis]

    def _worst_ends(self, sensitivity: Sensitivity, free: list[int]) -> tuple[list[End], dict[int, fmpq]]:
        ends, slacks, side = list[End](), {}, self.demand.side
        for axis in free:
            slope = sensitivity.slope(axis)
            end: Literal[-1, 1] = 1 if side * (slope[0] + slope[1]) > 0 else -1
            ends.append((axis, end))
            slacks[axis] = slack(slope, sensitivity.cell[axis], side * end)
        return ends, slacks

    def _references(self, sensitivity: Sensitivity, free: list[int], adjoint: bool) -> list[tuple[int, bool]]:
        """Those that matter most come first, as they are the least likely to pass through 0."""
        direct, other = sensitivity.branches
        places = {axis: sensitivity.places[self._of(axis)[0]] for axis in free}
        central = zip(direct.centre, other.centre, direct.radii, strict=True)
        sizes = [abs(z.mid().fmpq() * w.mid().fmpq()) * radius for z, w, radius in central]
        found, in_vain = [], 0
        for axis in sorted(free, key=lambda axis: -sizes[places[axis]]):
            lo, hi = sensitivity.quantities[adjoint][places[axis]]
            if lo < 0 < hi and sizes[places[axis]] > NEGLIGIBLE * max(sizes) and in_vain < MOST_IN_VAIN:
                self.budget.tick()
                try:
                    sensitivity.refer(axis, adjoint)
                    found.append((axis, adjoint))
                except Invalid:
                    in_vain += 1
        return found

    def _branch(self, cell: Box, spent: fmpq, axis: int) -> None:
        monotone = False
        with suppress(Invalid):
            monotone = is_monotone(self.point, cell, axis)
        if monotone:
            self.steps.append(BothEnds(axis))
            lower, upper = face(cell, [(axis, -1)]), face(cell, [(axis, 1)])
        else:
            self.steps.append(Split(axis, place := model_cut(cell[axis], False)))
            lower, upper = halves(cell, axis, place)
        self.waiting += [(upper, spent), (lower, spent)]


def _spread(cell: Box, axis: int) -> fmpq:
    lo, hi = cell[axis]
    return (hi - lo) / max(-lo, hi)


def _cheapest(slacks: dict[int, fmpq], allowance: fmpq) -> set[int]:
    found = set()
    for axis in sorted(slacks, key=slacks.__getitem__):
        if (allowance := allowance - slacks[axis]) >= 0:
            found.add(axis)
    return found


def by_vertices(
    family: Family, demand: SteadyValue, seeker: Seeker, budget: Budget, effort: Effort
) -> Vertices | Stopped | None:
    """None where the rule `rest` should be tried."""
    try:
        tree = _Tree(family, demand, budget)
        small = len(tree.point.free_axes(family.box)) <= FEW_VARIABLES
        while tree.waiting:
            budget.tick()
            if tree.work >= FEW_STEPS and effort.foreseeing and tree.least_room < VERY_NARROW * abs(demand.bound):
                return Stop()
            if tree.work >= min(effort.cells, FEW_STEPS if small else MOST_STEPS):
                return None if small else Stop()
            tree.grow()
        return Vertices(1 if True in tree.signs else -1, tree.steps)
    except _Ended as ended:
        member = [
            x if i in family.constants else min(max(x, family.inner[i][0]), family.inner[i][1])
            for i, x in enumerate(ended.member)
        ]
        with suppress(Invalid):
            if (violation := Violation(member, seeker.claim, 0, ZERO)).holds(seeker.loose, budget):
                return Stop(violation)
    except Invalid:
        pass
    return None
