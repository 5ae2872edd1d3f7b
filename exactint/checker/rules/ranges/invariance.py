"""An invariant box.

Theorem (Nagumo; for boxes, Pastravanu and Matcovschi). The box |x_i| <= d_i exp(rate t) is invariant under
x' = Mx exactly when no face is crossed outward: for each i and all |y_j| <= 1 with y_i = 1,
sum of M_ij y_j d_j <= rate d_i. In discrete time the box is d_i rate^k, and y_i is free as well.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add

from flint import fmpq

from ...algebra.expressions import leaves
from ...algebra.polynomials import Ratio
from ...limits import Clock, at, need
from ...problem.cells.expansion import Expansion
from ...problem.family import Family
from ...problem.requirements import Requirements
from ...records import Listed
from ..domain import Defined
from ..signs.cells import beyond
from ..signs.sign_trees import SignTree, check_sign


def box_row(family: Family, i: int, sides: Sequence[fmpq], clock: Clock) -> tuple[Expansion, Ratio]:
    """Row i of the loop at a point of the box's face i, in the row's own variables and n more for that point."""
    used, terms = leaves(family.loop[i]), []
    box = [span if k in used else (span[0], span[0]) for k, span in enumerate(family.box)]
    expansion = Expansion(family, box, clock, spare=family.order)
    for j, entry in enumerate(expansion.matrix([family.loop[i]])[0]):
        term = entry * (sides[j] / sides[i])
        terms.append(term if i == j and not family.discrete else term * expansion.spare[j])
    return expansion, reduce(add, terms)


class InvariantBox(Listed):
    sides: Sequence[fmpq]
    faces: Sequence[SignTree]

    def check(self, defined: Defined, wanted: Requirements) -> None:
        family, sides = defined.family, list(self.sides)
        need(not wanted.sides or sides == wanted.sides, "the box is not the required one")
        need(
            len(sides) == len(self.faces) == family.order and min(sides) > 0,
            "the box lacks a side, or a side its proof",
        )
        for i, tree in enumerate(self.faces):
            with at(f"state {i + 1}"):
                motion = box_row(family, i, sides, defined.clock)[1]
                check_sign(beyond(motion, 1, wanted.rate), tree, False, defined.clock)
