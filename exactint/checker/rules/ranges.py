"""Bounds on the characteristic coefficients of every member.

Theorem. A function that is monotone in a variable has its extreme at one end of it, so such variables may be
fixed there. On what is left, top / bottom <= bound if bound * bottom - top >= 0 and bottom > 0; or an
enclosure lies within the bound. A bottom is positive at the centre, and so everywhere on a defined family.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Literal

from flint import fmpq

from ..limits import at, need
from ..meaning.affine import Linearisation
from ..meaning.coefficients import coefficient_jets, coefficient_places
from ..meaning.expansion import Expansion
from ..meaning.jets import Cell
from ..meaning.numbers import Box, Span, end_of, index
from ..records import Listed
from .cells import ByCells, beyond
from .domain import Defined
from .enclosures import BlockEnclosure, Enclosure
from .signs import SignTree, check_sign

EnclosureKind = Literal["blocks"] | fmpq  # by blocks, or by majorants on a circle of this radius


def _enclosure(defined: Defined, box: Box, k: int, kind: EnclosureKind) -> Enclosure | BlockEnclosure:
    need(not defined.family.is_polynomial, "an enclosure needs a matrix")
    if isinstance(kind, fmpq):
        return Enclosure(Linearisation(defined.family.spectral, box), k, kind, defined.clock)
    return BlockEnclosure(Expansion(defined.family, list(box), defined.clock), k)


@dataclass(frozen=True, slots=True)
class Monotone(Listed):
    """Under one enclosure, these variables have their worst values at their lower or upper ends."""

    kind: EnclosureKind
    lows: Sequence[int]
    highs: Sequence[int]


def _worst_face(defined: Defined, k: int, side: int, fixes: Sequence[Monotone]) -> Box:
    box = list(defined.family.box)
    for step in fixes:
        enclosure = _enclosure(defined, box, k, step.kind)
        for end, variables in ((-1, step.lows), (1, step.highs)):
            for i in variables:
                need(enclosure.best_end(index(i, len(box)), side) == end, "a fixed entry is not monotone")
                box[i] = (end_of(box[i], end),) * 2
    return box


@dataclass(frozen=True, slots=True)
class BoundBySigns(Listed):
    rule, rule_at = "signs", 1
    fixes: Sequence[Monotone]
    tree: SignTree

    def check(self, defined: Defined, k: int, side: int, bound: fmpq) -> None:
        """Confirm side * (coefficient k) <= side * bound."""
        expansion = defined.whole
        if self.fixes:
            expansion = Expansion(defined.family, _worst_face(defined, k, side, self.fixes), defined.clock)
        check_sign(beyond(expansion.coefficient(k), side, bound), self.tree, False, defined.clock)


@dataclass(frozen=True, slots=True)
class BoundByEnclosure(Listed):
    rule, rule_at = "enclosure", 1
    fixes: Sequence[Monotone]
    kind: EnclosureKind

    def check(self, defined: Defined, k: int, side: int, bound: fmpq) -> None:
        enclosure = _enclosure(defined, _worst_face(defined, k, side, self.fixes), k, self.kind)
        need(side * enclosure.extreme(side) <= side * bound, "the enclosure is wider than the bound")


Bound = BoundBySigns | BoundByEnclosure | ByCells
RangeProofs = Sequence[tuple[Bound, Bound]]  # below and above, for each coefficient from the leading one


def check_ranges(defined: Defined, ranges: Sequence[Span], proofs: RangeProofs) -> None:
    family = defined.family
    places, values = (
        coefficient_places(family),
        cache(lambda box, order: coefficient_jets(family, Cell(family, list(box), order, defined.clock))),
    )
    need(len(ranges) == len(proofs) == len(places), "a coefficient has no proof")
    for k, (span, pair) in enumerate(zip(ranges, proofs, strict=True)):
        with at(f"the coefficient of power {places[k].power}"):
            for side, bound, proof in zip((-1, 1), span, pair, strict=True):
                if isinstance(proof, ByCells):
                    quantity = partial(lambda k, cell: values(tuple(cell.box), cell.order)[k], k)
                    proof.check_quantity(family, quantity, side, bound, False, defined.clock)
                else:
                    proof.check(defined, k, side, bound)
