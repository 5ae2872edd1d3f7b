"""A circuit's output at its operating point keeps to a bound, by a tree that ends at single members.

Theorem. Say that a cell *keeps to* a level if det A has the sign of the proof on all of it, and the output is nowhere
past the level. With the names of problem/members/operating_point.py:

- A cell with no free variable does so if its one member does, and a cell that is cut if both halves do.
- Let a variable be in one piece only, whose value is monotone in it. Both determinants are affine in that value, and so
  is det M - level det A. So the cell keeps to the level if the faces at both ends of the variable do.
- Let A be singular nowhere on the cell, and the output's derivatives be enclosed. Moving a variable to one end improves
  the output by at most its *slack*: its width times the steepest slope that improves the output on the way. So the cell
  keeps to the level if a face keeps to a level that is stricter by the sum of the slacks.

Where each variable is moved the way in which the output only gets worse, there is no slack, and the bound is exact.
"""

from collections.abc import Iterable, Sequence
from typing import Literal

from flint import fmpq

from ...algebra.numbers import ZERO, Box, Span, end_of, index, precise
from ...enclosures.slopes import sloped
from ...limits import Clock, need
from ...problem.margins import Demand, SteadyValue
from ...problem.members.operating_point import BITS, OperatingPoint, Sensitivity
from ...records import Listed
from ..covers import Split, halves
from ..domain import Defined

End = tuple[int, Literal[-1, 1]]  # a variable, and its lower or its upper end


def face(cell: Box, ends: Iterable[End]) -> Box:
    found = list(cell)
    for axis, end in ends:
        found[axis] = end_of(cell[axis], end), end_of(cell[axis], end)
    return found


def slack(slope: Span, span: Span, sense: int) -> fmpq:
    """`sense` is 1 where a rising output makes the chosen end the worse one."""
    return max(ZERO, -sense * slope[0], -sense * slope[1]) * (span[1] - span[0])


def is_monotone(point: OperatingPoint, cell: Box, axis: int) -> bool:
    """Whether a variable is in one piece only, which is monotone in it."""
    if len(point.holding[axis]) != 1:
        return False
    lo, hi = sloped(point.pieces[point.holding[axis][0]].value, cell, axis)[1]
    return lo >= 0 or hi <= 0


class Vertex(Listed):
    rule = "vertex"


class BothEnds(Listed):
    rule = "ends"
    axis: int


class ToFace(Listed):
    rule = "face"
    ends: Sequence[End]
    references: Sequence[tuple[int, bool]]  # each a variable, and whether it is for the adjoint

    def slack(self, point: OperatingPoint, cell: Box, side: int, clock: Clock) -> fmpq:
        axes = [axis for axis, _ in self.ends]
        need(axes and set(axes) <= set(point.free_axes(cell)), "a face must fix free variables")
        need(len(set(axes)) == len(axes), "a face fixes a variable twice")
        sensitivity = Sensitivity(point, cell, clock)
        for axis, adjoint in self.references:
            clock.tick()
            sensitivity.refer(axis, adjoint)
        return sum((slack(sensitivity.slope(axis), cell[axis], side * end) for axis, end in self.ends), ZERO)


Step = Vertex | BothEnds | ToFace | Split


class Vertices(Listed):
    rule = "vertices"
    sign: Literal[-1, 1]
    tree: Sequence[Step]  # in preorder, lower end first

    def check(self, defined: Defined, demand: Demand) -> None:
        assert isinstance(demand, SteadyValue)
        point, side = OperatingPoint(defined.family, demand.channel), demand.side
        waiting = [(defined.family.box, demand.bound)]
        for step in self.tree:
            defined.clock.tick()
            need(waiting, "the tree has a node too many")
            cell, level = waiting.pop()
            if isinstance(step, Vertex):
                self._check_vertex(point, cell, side, level, defined.clock)
            elif isinstance(step, ToFace):
                level -= side * step.slack(point, cell, side, defined.clock)
                waiting.append((face(cell, step.ends), level))
            elif isinstance(step, BothEnds):
                need(is_monotone(point, cell, index(step.axis, len(cell))), "the output may be worst between the ends")
                waiting += [(face(cell, [(step.axis, 1)]), level), (face(cell, [(step.axis, -1)]), level)]
            else:
                waiting += [(half, level) for half in halves(cell, index(step.axis, len(cell)), step.place)[::-1]]
        need(not waiting, "the tree leaves a cell out")

    def _check_vertex(self, point: OperatingPoint, cell: Box, side: int, level: fmpq, clock: Clock) -> None:
        need(not point.free_axes(cell), "a vertex has a free variable")
        with precise(BITS):
            determinant, output = point.at_member([lo for lo, _ in cell], clock)
            need(self.sign * determinant > 0, "the determinant has another sign at a vertex")
            need(side * (output - level) <= 0, "the output passes the bound at a vertex")
