"""The sign of any polynomial on [-1, 1]^N: a tree that proves it, or a point where it fails.

Monotone variables are fixed first. What is multi-affine then goes to the integer kernel, and the rest
to Bernstein subdivision. Cuts fall on the simplest fractions, so that a rational point where the
polynomial only touches zero becomes a corner, where its value is read exactly.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from ..arithmetic.numbers import simplest
from ..checker.algebra.numbers import ONE, ZERO, end_of
from ..checker.algebra.polynomials import Poly, at_centre, fix, restrict, value_at
from ..checker.rules.signs.sign_trees import (
    TAYLOR,
    Bernstein,
    Ends,
    Fix,
    Halve,
    SignTree,
    bernstein,
    bernstein_size,
    taylor_bound,
)
from ..model.budget import Budget
from ..search.optimizers.descent import polished
from .kernel import MAX_VARIABLES, Kernel

FEW_VARIABLES, DENSE_IF_FEW = 4, 200_000  # at a high degree in few variables, Taylor's bound is of no use
DENSE = 20_000  # Bernstein coefficients: beyond this a cell costs more than branching on a variable
KERNEL_FROM = 256  # vertices: below this, packing for the kernel costs more than it saves
KERNEL_NODES = 20  # so many of the kernel's nodes cost about as much as one here
MOST_WAITING = 10_000_000  # terms in the queue, which is about 1 GB
FIRST_LOOK = 12  # nodes before the first descent in floats; each later one waits twice as long
Frame = dict[int, tuple[fmpq, fmpq]]  # the cell's span in the root cube, for each variable that was cut


@dataclass
class Sign:
    """At most one is set. Neither means that the effort or the time ran out."""

    tree: SignTree | None = None
    point: list[fmpq] | None = None


def suits_kernel(poly: Poly) -> bool:
    degrees = poly.degrees()
    return max(degrees) <= 1 and sum(degrees) <= MAX_VARIABLES


def prove_sign(poly: Poly, strict: bool, budget: Budget, effort: float = math.inf, hint: Sequence[fmpq] = ()) -> Sign:
    """Decide poly > 0 if `strict`, else poly >= 0, within `effort` nodes. Cuts pass through `hint` first."""
    size, goal, next_look = poly.context().nvars(), int(strict), FIRST_LOOK
    nodes: dict[tuple[int, ...], SignTree] = {}
    queue: deque[tuple[tuple[int, ...], Poly, Frame]] = deque([((), poly, {})])

    def outside(frame: Frame, local: dict[int, fmpq]) -> list[fmpq]:
        spans = [frame.get(axis, (-ONE, ONE)) for axis in range(size)]
        return [(lo + hi + (hi - lo) * local.get(axis, ZERO)) / 2 for axis, (lo, hi) in enumerate(spans)]

    while queue:
        path, cell, frame = queue.popleft()
        if taylor_bound(cell) >= goal:
            nodes[path] = [TAYLOR]
            continue
        if at_centre(cell) < goal:
            return Sign(point=outside(frame, {}))
        effort -= 1
        if effort < 0 or not budget.left or len(queue) * len(cell) > MOST_WAITING:
            return Sign()
        if suits_kernel(cell) and bernstein_size(cell) > KERNEL_FROM:
            found = Kernel(cell).minimise(1, budget, goal, KERNEL_NODES * (effort + 1))
            if found.value is not None:
                return Sign(point=outside(frame, {axis: fmpq(end) for axis, end in found.vertex.items()}))
            if found.lower < goal:
                return Sign()
            nodes[path], effort = found.tree, effort - len(found.tree) // KERNEL_NODES
            continue
        degrees = {axis: int(degree) for axis, degree in enumerate(cell.degrees()) if degree > 0}
        slopes = {axis: cell.derivative(axis) for axis in degrees if budget.left}
        if len(slopes) < len(degrees):
            return Sign()
        ends = {a: end for a, slope in slopes.items() for end in (-1, 1) if taylor_bound(slope, -end) >= 0}
        if ends:
            nodes[path] = [Fix(*([axis for axis in ends if ends[axis] == end] for end in (-1, 1)))]
            frame = frame | {axis: (end_of(frame.get(axis, (-ONE, ONE)), end),) * 2 for axis, end in ends.items()}
            for axis, end in ends.items():
                cell = fix(cell, axis, end)
            queue.append(((*path, 0), cell, frame))
            continue
        choices = list(degrees)
        if bernstein_size(cell) <= (DENSE if len(degrees) > FEW_VARIABLES else DENSE_IF_FEW):
            worst = _worst_control(cell, degrees, strict)
            if worst is None:
                nodes[path] = [Bernstein()]
                continue
            points = [outside(frame, worst)]
            if len(nodes) >= next_look:  # the proof is not coming easily, so look harder for a failure
                points, next_look = polished(poly, poly**0, -1, points[0]), 2 * len(nodes)
            for point in points:
                if (value := value_at(poly, point)) < 0 or (strict and value == 0):
                    return Sign(point=point)
            choices = [axis for axis, place in worst.items() if abs(place) < 1]
            slopes = {axis: slopes[axis].derivative(axis) for axis in choices}
        axis = max(choices, key=lambda a: sum(map(abs, slopes[a].coeffs())))
        lo, hi = frame.get(axis, (-ONE, ONE))
        if degrees[axis] == 1:
            nodes[path] = [Ends(axis)]
            parts = [(fix(cell, axis, -1), (lo, lo)), (fix(cell, axis, 1), (hi, hi))]
        else:
            cut = hint[axis] if hint and lo < hint[axis] < hi else simplest((2 * lo + hi) / 3, (lo + 2 * hi) / 3)
            local = (2 * cut - lo - hi) / (hi - lo)
            nodes[path] = [Halve(axis, local)]
            parts = [(restrict(cell, axis, -ONE, local), (lo, cut)), (restrict(cell, axis, local, ONE), (cut, hi))]
        queue += [((*path, k), part.primitive()[1], frame | {axis: span}) for k, (part, span) in enumerate(parts)]
    return Sign(tree=[node for path in sorted(nodes) for node in nodes[path]])


def _worst_control(cell: Poly, degrees: dict[int, int], strict: bool) -> dict[int, fmpq] | None:
    """Where the lowest Bernstein coefficient sits, or None if they all have the right sign."""
    net = bernstein(cell)
    found = net.coeffs()
    if min(found) > 0:
        if not strict or len(found) == bernstein_size(cell):
            return None
        full = cell**0
        for axis, degree in degrees.items():
            full *= (cell.context().gen(axis) + 1) ** degree
        net = net * 2 ** (sum(degrees.values()) + 1) - full  # only the missing coefficients turn negative
        found = net.coeffs()
    place = net.monomial(found.index(min(found)))
    return {axis: fmpq(2 * place[axis], degree) - 1 for axis, degree in degrees.items()}
