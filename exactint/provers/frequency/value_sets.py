"""Sweeps by the hulls of control values.

Floats choose each cell's direction, and the rule confirms it. Where there is none, each way to cut is tried as if
it could be made without end, by holding that one thing at single values. The one that leaves the most room is cut.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
from flint import arb, fmpq

from ...arithmetic.numbers import rounded
from ...checker import Invalid
from ...checker.algebra.atoms import Atoms
from ...checker.algebra.expressions import has_calls, leaves
from ...checker.algebra.numbers import Box, Span, precise
from ...checker.enclosures.taylor_models import MAX_ORDER
from ...checker.problem.frequency.zero_exclusion import Sweep, SweepCell
from ...checker.problem.regions import Complex
from ...checker.problem.systems.closed_loop import expanded
from ...checker.problem.systems.equations import OF_DELAY, OF_FACTOR
from ...checker.rules.frequency.value_sets import BITS, Controls, Hull
from ...model.budget import Budget
from ...model.nominal import midpoint
from ...ranges.cells import bent_most, model_order, widest
from ...ranges.cover import Cut, Stop
from ...search.cube import sensitive
from ...search.floats import TINY, floats, proposing
from ...search.frequency.hulls import Discs2D, room_of, room_on_faces
from ...search.poles.gradients import Poles
from ...search.scores import members
from ...search.systems.loops import FloatLoop
from ..falsification import Seeker
from ..poles.boundary import FAR, History, Models, arc_cut, frequency, resonances
from .cutting import Onward, SweepProver, cut_for_model, cut_sweep

MOST_CONTROLS = 5000  # in the parameters, of an exact polynomial; a cell then costs about 0.1 s
WIDEST_SECTOR = 5  # radians, of the 2 pi at which a sector's controls are lost
DIRECTION_DIGITS = (5, 10, 17)
ARC_BONUS = 1.5  # on the room that a cut of the arc would gain, as its halves keep the box's models
LEAST_GAIN = 0.1  # of what is lacking: a cut of the arc that gains less only multiplies the cuts of the box
MOST_OPEN_CUTS = 30  # in a row toward infinity, each four times further
WIDE, FIRST_ARC_CUTS = 4, 3  # an arc whose ends have a greater ratio gets so many cuts before the box is first cut

Step = Hull | Onward


class Sampled:
    """A box's controls, exactly and in floats."""

    def __init__(self, controls: Controls) -> None:
        self.controls, entries = controls, controls.matrix.entries()
        with precise(BITS):
            scale = 1 / max(max(entry.abs_upper() for entry in entries), arb(TINY))
            scaled = (controls.matrix * scale).entries()
        shape = controls.matrix.nrows(), -1
        self.middles = np.array(list(map(float, scaled))).reshape(shape)
        self.radii = np.array([float(entry.rad()) for entry in scaled]).reshape(shape)

    def discs(self, cell: SweepCell, whole: Sequence[int], delays: Span | None = None) -> Discs2D:
        with precise(BITS):
            groups = self.controls.groups(cell, whole, delays)
        dominant, others, blur = None, [], np.zeros(1)
        for (in_perturbation, powers), entries in groups.items():
            height, width = self.controls.shapes[in_perturbation]
            values = {}
            for entry, columns in entries.items():
                weights, used = np.array([list(map(complex, each)) for each in columns.values()]), list(columns)
                values[entry] = self.middles[:, used] @ weights
                blur = blur + self.radii[:, used] @ abs(weights)
            matrix = np.stack([values.get(k, 0 * values[entry]) for k in range(height * width)], -1)
            if not in_perturbation and not any(powers):
                dominant = matrix.reshape(*matrix.shape[:2], height, width)
            elif in_perturbation and not any(powers):
                others.append(matrix.reshape(*matrix.shape[:2], height, width))
            else:
                others.append(matrix[..., None])
        if dominant is None:
            raise Invalid("every term holds a disc")
        left = right = np.ones(1)
        if dominant.shape[2:] != (1, 1):  # the singular vectors at a middle control point
            u, _, v = np.linalg.svd(np.nan_to_num(dominant[len(dominant) // 2, dominant.shape[1] // 2]))
            left, right = u[:, 0], v[0].conj()
        centres = np.einsum("a,qkab,b->qk", left.conj(), dominant, right)
        return Discs2D(centres, others, blur, left, right)


def sweep_order(sweep: Sweep, budget: Budget) -> int | None:
    """The order of the jets: exact where the polynomials are small. None if there are too many variables."""
    family, box = sweep.family, sweep.own_box(sweep.family.box)
    count = sum(box[i][0] < box[i][1] and i not in family.constants for i in sensitive(family))
    if 2**count > MOST_CONTROLS * 2 or (not sweep.alone and len(family.loop_parts.delays) > 1):
        return None
    if not sweep.alone and not family.loop_parts.hold:
        nodes = [c for poly in expanded(family.loop_parts, sweep.channel, budget) for c in poly.values()]
        if not has_calls(nodes):
            ring = Atoms(nodes, [], budget)
            degrees = np.max([[int(d) for d in ring.ratio(node).top.degrees()] for node in nodes], axis=0, initial=0)
            sizes = [
                d + 1
                for d, atom in zip(degrees, ring.others, strict=True)
                if leaves([atom]).isdisjoint(family.constants)
            ]
            if math.prod(sizes) <= MOST_CONTROLS:
                return MAX_ORDER
    return model_order(count) if 2**count <= MOST_CONTROLS else None


class HullProver(SweepProver[Hull]):
    def __init__(self, sweep: Sweep, order: int, inverted: Sequence[int], seeker: Seeker | None) -> None:
        self.inverted = inverted
        self.sweep, self.order, self.seeker, self.family = sweep, order, seeker, sweep.family
        self.models: Models[Sampled] = Models()
        self.resonances = np.zeros(0)
        with proposing():
            if sweep.alone:
                poles = np.linalg.eigvals(Poles(self.family).matrices(np.zeros((1, len(self.family.box)))))[0]
            else:
                poles = members(FloatLoop(self.family), floats([midpoint(self.family)]))[0].poles
            self.resonances = resonances(sweep.arc, poles.astype(complex))

    def _model(self, box: Box, budget: Budget) -> Sampled:
        return self.models.on(
            self.sweep.own_box(box), lambda: Sampled(Controls(self.sweep, box, self.order, self.inverted, budget))
        )

    def on_cell(self, cell: SweepCell, history: History, budget: Budget) -> Step:
        try:
            model = self._model(cell.box, budget)
        except Invalid:
            return cut_for_model(self.sweep, self.seeker, cell, history, budget)
        room, whole, found = self._best(model, cell)
        if found and room > 0:
            direction = room_of(found.centres, found.radii + found.blur)[1]
            for digits in DIRECTION_DIGITS:
                left, right = ([_short(z, digits) for z in vector] for vector in (found.left * direction, found.right))
                with suppress(Invalid):
                    Hull(left, right, whole).check(model.controls, cell)
                    return Hull(left, right, whole)
        return self._cut(model, cell, room, found, history, budget)

    def _best(
        self, model: Sampled, cell: SweepCell, delays: Span | None = None
    ) -> tuple[float, list[int], Discs2D | None]:
        """The most room with all the phasors as discs, with only those that have to be, or with the wide ones."""
        with precise(BITS):
            sectors = self.sweep.sectors(cell, delays or model.controls.delays, model.controls.most)
            turns = {
                k: abs(float(each.angles[1] - each.angles[0])) if each.angles else np.inf for k, each in sectors.items()
            }
        choices = dict.fromkeys(
            tuple(k for k in sectors if turns[k] > limit) for limit in (WIDEST_SECTOR, np.pi / 2, 0)
        )
        best: tuple[float, list[int], Discs2D | None] = -np.inf, [], None
        for whole in choices:
            with suppress(Invalid):
                found = model.discs(cell, whole, delays)
                if (room := room_of(found.centres, found.radii + found.blur)[0]) > best[0]:
                    best = room, list(whole), found
            if best[0] > 0:
                break
        return best

    def _held(self, model: Sampled, cell: SweepCell, axis: int, places: Iterable[fmpq]) -> float:
        return min(
            self._best(model, SweepCell.of([*cell.spans[:axis], (x, x), *cell.spans[axis + 1 :]]))[0] for x in places
        )

    def _rooms(self, model: Sampled, cell: SweepCell, found: Discs2D | None) -> dict[int, float]:
        """For each axis of the cell, the room that cuts in it alone could reach."""
        controls, family, rooms = model.controls, self.family, {}
        if found:
            for axis, i in enumerate(controls.cell.free):
                if controls.degrees[axis]:
                    rooms[i] = room_on_faces(found, controls.degrees, axis)
            if found.blur.max() > 1e-20 * abs(found.centres).max() and controls.cell.free:
                blame = bent_most(controls.cell, controls.jets)
                i = controls.cell.free[int(blame.argmax())] if blame.any() else widest(family, cell.box, family.active)
                rooms[i] = max(rooms.get(i, -np.inf), room_of(found.centres, found.radii)[0])
        lo, hi = controls.delays
        if (
            controls.most[OF_DELAY]
            and not controls.lag
            and lo < hi
            and (timed := leaves([family.loop_parts.delay]) - family.constants)
        ):
            i = widest(family, cell.box, timed)
            rooms[i] = max(
                rooms.get(i, -np.inf), min(self._best(model, cell, (h, h))[0] for h in (lo, (lo + hi) / 2, hi))
            )
        others = [cell.factor_axis] if controls.most[OF_FACTOR] else []
        for i in others + [i for block in family.dynamics.values() for i in block]:
            lo, hi = cell.spans[i]
            if lo < hi:
                rooms[i] = self._held(model, cell, i, (lo, (lo + hi) / 2, hi))
        return rooms

    def _cut(
        self, model: Sampled, cell: SweepCell, room: float, found: Discs2D | None, history: History, budget: Budget
    ) -> Step:
        arc, span = cell.frequency_axis, cell.frequency
        lo, hi = map(frequency, span)
        middle = arc_cut(span, self.resonances) if span[0] < span[1] else None
        on_arc = Cut(arc, middle, history._replace(arc_cuts=history.arc_cuts + 1)) if middle is not None else None
        at_one = self._held(model, cell, arc, (span[0], middle, span[1])) if middle is not None else -np.inf
        unexplored = (lo == 0 or hi > WIDE * lo) and history.arc_cuts < FIRST_ARC_CUTS and not history.box_cuts
        if on_arc and (at_one > -room or unexplored):
            return on_arc
        rooms = self._rooms(model, cell, found)
        best = max(rooms.values(), default=-np.inf)
        worth_it = ARC_BONUS * (at_one - room) >= best - room and at_one - room > LEAST_GAIN * abs(room)
        if on_arc and (not rooms or (worth_it and (history.arc_cuts < MOST_OPEN_CUTS or hi < FAR))):
            return on_arc
        if not rooms:
            centre = floats([[(a + b) / 2 for a, b in cell.box]])[0]
            return Stop(self.seeker.failure(budget, centre) if self.seeker else None)
        axis = max(rooms, key=rooms.__getitem__)
        if not best > room + 1e-3 * abs(room):  # nothing helps alone
            spans, whole = cell.spans, self.sweep.box
            widths = {i: (spans[i][1] - spans[i][0]) / (whole[i][1] - whole[i][0]) for i in rooms}
            axis = max(widths, key=widths.__getitem__)
            if on_arc and history.arc_cuts == 0:
                return on_arc
        return cut_sweep(self.sweep, self.seeker, cell, axis, history, budget, axis in self.inverted)


def _short(z: complex, digits: int) -> Complex:
    return rounded(z.real, digits), rounded(z.imag, digits)
