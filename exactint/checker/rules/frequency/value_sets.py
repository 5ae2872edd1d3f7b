"""That a loop's polynomial does not vanish on a cell of parameters and frequencies, by the hull of its values.

Theorem. On a cell, each polynomial of a sweep is, up to one common factor that is not 0, a combination with
weights >= 0 of its control values: Bernstein coefficients in the parameters, along the arc, and across the sector
of each phasor. The weights are the same for all the polynomials. The function

    Re(l* dominant r) / (|l| |r|) - |perturbation| - (the sizes of the terms that hold a phasor taken as a whole disc)

is concave and homogeneous in them. So if it is positive at every control value, it is positive on the cell, where
`dominant` is then greater than `perturbation` in size, and in particular not 0. A matrix's size is its greatest
singular value, which its Frobenius norm bounds.

For poles, `dominant` is the characteristic function and there is no perturbation, and the theorem of the anchor
applies. With a delay, the cell at infinity takes its factor as a whole disc. Far roots then stay left of the boundary
for all members, so the roots right of it are finitely many and move continuously. With unmodelled dynamics, the same
holds along the way from any stable system of at most that gain to 0.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache, partial

from flint import acb, acb_mat, arb, arb_mat

from ...algebra.atoms import Exponents
from ...algebra.caching import cached_property
from ...algebra.numbers import ZERO, Box, Span, definite, identity, precise
from ...enclosures.taylor_models import Cell, controls_of
from ...limits import Clock, need
from ...problem.frequency.zero_exclusion import Sweep, SweepCell
from ...problem.regions import Complex
from ...problem.systems.equations import OF_DELAY, OF_S
from ...records import Listed
from ..covers import Covered, Split, cells

BITS = 128
Vector = Sequence[Complex]
Group = tuple[bool, Exponents]  # whether its terms are the perturbation's, and their powers of the phasors in discs


class Controls:
    """A sweep's polynomials on a box: a row for each control point, and a column for each term."""

    def __init__(self, sweep: Sweep, box: Box, order: int, inverted: Sequence[int], clock: Clock) -> None:
        self.sweep, self.cell = sweep, Cell(sweep.family, sweep.own_box(box), order, clock, inverted)
        with precise(BITS):
            dominant, perturbation, self.lag = sweep.polynomials(self.cell)
            self.shapes = {
                False: (len(dominant), len(dominant[0])),
                True: (len(perturbation), len(perturbation[0]) if perturbation else 0),
            }
            terms = [
                ((in_perturbation, entry, powers), jet)
                for in_perturbation, matrix in ((False, dominant), (True, perturbation))
                for entry, form in enumerate(form for row in matrix for form in row)
                for powers, jet in form.items()
            ]
            need(terms, "a polynomial that must not vanish is 0")
            self.columns, self.jets = [column for column, _ in terms], [jet for _, jet in terms]
            self.matrix, self.degrees = controls_of([jet.terms for jet in self.jets], len(self.cell.free))
            self.delays = self.cell.span(sweep.family.loop_parts.delay) if not sweep.alone else (ZERO, ZERO)
        self.most = [max(each) for each in zip(*(powers for _, _, powers in self.columns), strict=True)]

    @cached_property
    def _complex(self) -> acb_mat:
        return acb_mat(self.matrix)

    def groups(
        self, cell: SweepCell, discs: Sequence[int], delays: Span | None = None
    ) -> dict[Group, dict[int, dict[int, list[acb]]]]:
        """For each group and each entry of its matrix: what each of its columns is multiplied by, at each control."""
        sectors = self.sweep.sectors(cell, delays or self.delays, self.most)
        need(set(discs) <= set(sectors) and len(set(discs)) == len(discs), "a disc is taken for no phasor")
        along = cache(partial(self.sweep.along, cell.frequency, self.most, self.lag))
        found: dict[Group, dict[int, dict[int, list[acb]]]] = {}
        for column, (in_perturbation, entry, powers) in enumerate(self.columns):
            values = along(powers[OF_S], powers[OF_DELAY])
            for k, sector in sectors.items():
                across = [acb(sector.size ** powers[k])] if k in discs else sector.controls(powers[k], self.most[k])
                values = [a * b for a in values for b in across]
            found.setdefault((in_perturbation, tuple(powers[k] for k in discs)), {}).setdefault(entry, {})[column] = (
                values
            )
        return found

    def values(self, weights: dict[int, list[acb]]) -> list[acb]:
        """One polynomial at all the control values."""

        blank = [acb(0)] * len(next(iter(weights.values())))
        return list((self._complex * acb_mat([weights.get(k, blank) for k in range(len(self.columns))])).entries())

    def real_values(self, weights: dict[int, list[acb]]) -> list[arb]:
        blank = [acb(0)] * len(next(iter(weights.values())))
        return list(
            (
                self.matrix * arb_mat([[z.real for z in weights.get(k, blank)] for k in range(len(self.columns))])
            ).entries()
        )


def _frobenius(entries: list[list[acb]]) -> list[arb]:
    if len(entries) == 1:
        return [z.abs_upper() for z in entries[0]]
    return [sum((z.abs_upper() ** 2 for z in point), arb(0)).abs_upper().sqrt() for point in zip(*entries, strict=True)]


class Hull(Listed):
    """For one polynomial, `left` holds a direction and `right` holds 1. The direction may have either sign."""

    rule = "hull"
    left: Vector
    right: Vector
    discs: Sequence[int]  # the phasors, by their place among the exponents, that are taken as whole discs

    def check(self, controls: Controls, cell: SweepCell) -> None:
        with precise(BITS):
            groups, plain = controls.groups(cell, self.discs), (0,) * len(self.discs)
            need((False, plain) in groups, "every term holds a disc")
            rooms = self._along_direction(controls, groups.pop((False, plain)))
            matrix = groups.pop((True, plain), {}) if min(controls.shapes[True]) > 1 else {}
            for group in groups.values():
                sizes = _frobenius([controls.values(weights) for weights in group.values()])
                rooms = [room - size for room, size in zip(rooms, sizes, strict=True)]
            need(all(room > 0 for room in rooms), "a control value is not clear of 0")
            if matrix:
                _check_singular_values(controls, matrix, rooms)

    def _along_direction(self, controls: Controls, dominant: dict[int, dict[int, list[acb]]]) -> list[arb]:
        need((len(self.left), len(self.right)) == controls.shapes[False], "a direction has the wrong size")
        left, right = ([acb(arb(x), arb(y)) for x, y in vector] for vector in (self.left, self.right))
        length = math.prod(sum((abs(z) ** 2 for z in vector), arb(0)).sqrt() for vector in (left, right))
        mix = [a.conjugate() * b / length for a in left for b in right]
        weights = {
            k: [mix[entry] * z for z in values] for entry, columns in dominant.items() for k, values in columns.items()
        }
        found = controls.real_values(weights)
        return found if found[0] > 0 else [-value for value in found]


def _check_singular_values(controls: Controls, perturbation: dict[int, dict[int, list[acb]]], rooms: list[arb]) -> None:
    height, width = controls.shapes[True]
    entries = [
        controls.values(perturbation[k]) if k in perturbation else [acb(0)] * len(rooms) for k in range(height * width)
    ]
    unit = acb_mat(arb_mat(identity(width)))
    for room, size, point in zip(rooms, _frobenius(entries), zip(*entries, strict=True), strict=True):
        if not room > size:
            matrix = acb_mat(height, width, list(point))
            gap = unit * acb(room.lower() ** 2) - matrix.conjugate().transpose() * matrix
            need(definite(gap), "a control value is not clear of 0")


class Hulls(Listed):
    """A cover of the box, times the band on the arc, times [0, 1] for the varied factor."""

    rule = "hulls"
    order: int
    inverted: Sequence[int]
    cover: Sequence[Split | Hull | Covered]

    def check(self, sweep: Sweep, clock: Clock) -> None:
        model = lru_cache(8)(lambda box: Controls(sweep, list(box), self.order, self.inverted, clock))
        for spans, leaf in cells(sweep.box, self.cover, clock):
            cell = SweepCell.of(spans)
            if isinstance(leaf, Covered):
                need(sweep.is_covered(cell.frequency), "a cell of the boundary is not excluded")
            else:
                leaf.check(model(tuple(sweep.own_box(cell.box))), cell)
