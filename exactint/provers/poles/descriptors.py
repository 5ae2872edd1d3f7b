"""Zero exclusion for parameters that many entries share: on each cell, one multiplier for a descriptor form."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from flint import fmpq
from scipy import linalg

from ...arithmetic.numbers import exact
from ...checker import Exhausted, Invalid
from ...checker.algebra.caching import cached_property
from ...checker.algebra.numbers import ONE, ZERO, Box, Span
from ...checker.problem.cells.descriptors import DescriptorForm
from ...checker.problem.cells.expansion import Expansion
from ...checker.problem.family import Family
from ...checker.problem.regions import Arc
from ...checker.rules.poles.descriptors import Controls, Descriptor, Lifted, Signals
from ...model.budget import Budget
from ...ranges.cover import Stop
from ...search.floats import Array, floats, in_cube
from ...search.scalings.descriptors import FloatControls, FloatSignals, Obstacle, Proposal
from .boundary import BoundaryProver, History, Step, frequency
from .multipliers import X_DIGITS, complex_decimals

MOST_CONTROLS = 100  # in the parameters, as for six of degree 1: each costs a test of definiteness
LONG_CHAIN, MOST_CHAIN_CONTROLS = 20, 256  # beyond these states signals are too many, and a chain needs few cells
MOST_UNKNOWNS = 1500  # complex, with signals: a step of the search then takes half a second
WIDE = 4  # the ratio of frequencies past which an arc is cut unasked
BEYOND_POLES = 1.5  # times the fastest pole of the centre: from here an arc may run to infinity
MOST_ARC_CUTS = 6  # in a row, after which a cut of the box gains more
MOST_DIFFUSIVE_CUTS = 12  # of the box for a diagonal X, which some plants of that look do not have
MOST_FAR_CUTS = 30  # toward infinity, each four times further out


def constant_pivots(family: Family) -> list[tuple[int, int]]:
    """Rows with no parameter, such as that of a position, each solved for a state whose own row has one."""
    numbers = [{j: x for j, x in enumerate(row) if isinstance(x, fmpq)} for row in family.spectral]
    constant = [i for i, row in enumerate(numbers) if len(row) == family.order]
    left = {i: {j: x for j, x in numbers[i].items() if j not in constant} for i in constant}
    pivots = []
    for i in constant:
        row = left.pop(i)
        if choices := [j for j, entry in row.items() if entry != 0]:
            column = min(choices, key=lambda j: sum(other[j] != 0 for other in left.values()))  # the least fill
            pivots.append((i, column))
            for other in left.values():
                if (ratio := other[column] / row[column]) != 0:
                    other |= {j: other[j] - ratio * entry for j, entry in row.items()}
    return pivots


def is_diffusive(matrix: Array) -> bool:
    """Whether the couplings of the states are all positive, or agree in sign both ways, as those of diffusion do."""
    couplings = np.sign(matrix - np.diag(matrix.diagonal()))
    return bool((couplings >= 0).all() or (couplings == couplings.T).all())


def is_long_diffusion(matrix: Array) -> bool:
    return len(matrix) > LONG_CHAIN and is_diffusive(matrix)


class Shape(NamedTuple):
    pivots: tuple[tuple[int, int], ...]
    raised: tuple[int, ...] = ()


WHOLE = Shape(())


class Forms(dict[Shape, FloatControls | FloatSignals]):
    """A box's descriptor forms, each built when first needed: by its controls if they are few, or else its signals."""

    def __init__(self, cell: Expansion, centre: Array) -> None:
        self.cell, self.poles = cell, np.linalg.eigvals(centre).astype(complex)
        self.most_controls = MOST_CHAIN_CONTROLS if is_long_diffusion(centre) else MOST_CONTROLS
        self.is_diffusive, self.has_diagonal = is_diffusive(centre), bool(centre.diagonal().all())
        self.units = linalg.matrix_balance(centre, permute=False, separate=True)[1][0]

    def __missing__(self, shape: Shape) -> FloatControls | FloatSignals:
        form, units = DescriptorForm(self.cell, *shape), np.delete(self.units, [row for row, _ in shape.pivots])
        monomials = {monomial for matrix in form.terms for entry in matrix.values() for monomial in entry}
        if math.prod(max(powers) + 1 for powers in zip(*monomials, strict=True)) <= self.most_controls:
            return self.setdefault(shape, FloatControls(Controls(form), units))
        signals = FloatSignals(Signals(form), units)
        if signals.mask.sum() > MOST_UNKNOWNS:
            raise Exhausted("the descriptor form has too many signals")
        return self.setdefault(shape, signals)


def _leaf(form: FloatControls | FloatSignals, shape: Shape, found: Proposal, arc: Arc, span: Span) -> Step:
    """The proposal in short numbers, or else in long ones. Raises Invalid if the rule confirms neither."""

    def confirmed(digits: int) -> Descriptor | Lifted:
        X = complex_decimals(found.X, digits)
        if isinstance(form, FloatControls):
            (leaf := Descriptor(*shape, X)).check(form.exact, arc, span)
            return leaf
        weights = [[complex_decimals(C, digits) for C in each] for each in found.weights]
        (lifted := Lifted(*shape, X, weights)).check(form.exact, arc, span)
        return lifted

    with suppress(Invalid):
        return confirmed(X_DIGITS[0])
    return confirmed(X_DIGITS[1])


class DescriptorProver(BoundaryProver[Forms]):
    @cached_property
    def reduced(self) -> Shape:
        return Shape(tuple(constant_pivots(self.family)))

    def build(self, box: Box, budget: Budget) -> Forms:
        centre = in_cube(self.family, [(lo + hi) / 2 for lo, hi in box])
        return Forms(Expansion(self.family, box, budget), self.hunt.poles.matrices(centre[None])[0])

    def _shape(self, model: Forms, lo: float, at_infinity: bool) -> Shape:
        """Only the whole form is sure to be regular at infinity.

        Away from s = 0, a velocity whose position is no state is taken as that position's derivative. All the columns
        then grow alike with s, and one X serves on a far wider arc.
        """
        form = model[self.reduced].exact.form
        full = {j for (_, j), entry in form.terms[0].items() if entry}
        raised = self.reduced._replace(raised=tuple(j for j in range(form.size) if j not in full))
        return WHOLE if at_infinity else raised if lo > 0 else self.reduced

    def _ends(self, span: Span) -> tuple[Array, Array]:
        """Top and bottom at both, in the rule's own scale."""
        top, bottom = (floats([self.arc.at(x)[k] for x in span]) @ np.array([1, 1j]) for k in (0, 1))
        return top, bottom

    def _at_once(self, model: Forms, cell: Box, history: History, budget: Budget) -> Step | None:
        """One diagonal X for the whole arc. Each member of a diffusive plant has one, so there the box is cut."""
        if not isinstance(form := model[WHOLE], FloatControls):
            return None
        found = form.diagonal(*self._ends(cell[-1]), budget)
        if isinstance(found, Proposal):
            with suppress(Invalid):
                return _leaf(form, WHOLE, found, self.arc, cell[-1])
        elif model.is_diffusive and history.box_cuts < MOST_DIFFUSIVE_CUTS:
            return self._cut_at(found, model, cell, history, budget)
        return None

    def _cut_at(self, obstacle: Obstacle, model: Forms, cell: Box, history: History, budget: Budget) -> Step:
        worst = np.zeros(len(cell) - 1)
        worst[model.cell.free] = obstacle.worst[:-1]
        return self.cut_box(cell, model.cell.free[int(obstacle.blame.argmax())], worst, history, budget)

    def settle(self, model: Forms, cell: Box, history: History, budget: Budget) -> Step:
        may_serve = model.is_diffusive or model.has_diagonal  # which a position among the states has not
        if cell[-1] == (ZERO, ONE) and may_serve and (step := self._at_once(model, cell, history, budget)):
            return step
        span, near = cell[-1], self.resonances(model.poles)
        (lo, hi), at_infinity = map(frequency, span), span[1] == 1 and self.ends[3] == 0
        if (lo < BEYOND_POLES * near.max()) if at_infinity else ((WIDE * lo < near) & (near < hi)).sum() > 2:
            return self.cut_arc(span, near, history._replace(arc_cuts=0))
        form = model[shape := self._shape(model, lo, at_infinity)]
        found = form.proposal(*self._ends(span), budget)
        if isinstance(found, Proposal):
            with suppress(Invalid):
                return _leaf(form, shape, found, self.arc, span)
            return self.cut_arc(span, near, history) if history.arc_cuts < MOST_ARC_CUTS else Stop()
        if at_infinity:
            return self.cut_arc(span, near, history) if history.arc_cuts < MOST_FAR_CUTS else Stop()
        hardest = span[0] + (span[1] - span[0]) * exact(round((1 + found.worst[-1]) / 2, 3))
        alone = form.proposal(*self._ends((hardest, hardest)), budget)
        if isinstance(alone, Proposal) and history.arc_cuts < MOST_ARC_CUTS:
            return self.cut_arc(span, near, history)
        return self._cut_at(found if isinstance(alone, Proposal) else alone, model, cell, history, budget)
