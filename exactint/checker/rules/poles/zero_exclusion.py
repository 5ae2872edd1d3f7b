"""That no pole meets the boundary, cell by cell.

Theorem (zero exclusion). The boundary of a region lies within its arcs and their mirror images, and a real
polynomial has mirrored roots. So it is enough to cover box x arc by cells, on each of which no member has a
root on the arc, or the arc lies inside another disc of the region. A wedge's arc ends at infinity, where
"no root" says that the degree does not drop.
"""

from collections.abc import Sequence
from functools import lru_cache

from ...algebra.numbers import ONE, ZERO, Point
from ...enclosures.affine import Linearisation
from ...limits import need
from ...problem.cells.descriptors import DescriptorForm
from ...problem.cells.expansion import Expansion
from ...problem.frequency.zero_exclusion import pole_sweeps
from ...problem.regions import Arc, Discs, Region
from ...records import Listed
from ..covers import Covered, Split, cells
from ..domain import Defined
from ..frequency.log_forms import LogForms
from ..frequency.scalings import Pencils
from ..frequency.value_sets import Hulls
from .anchor import check_anchor
from .descriptors import Controls, Descriptor, Lifted, Signals
from .directions import Direction
from .multipliers import Multiplier

ExclusionLeaf = Direction | Multiplier | Descriptor | Lifted | Covered


class Exclusion(Listed):
    rule = "exclusion"
    anchor: Point
    covers: Sequence[Sequence[Split | ExclusionLeaf]]  # one for each arc

    def check(self, defined: Defined, region: Region) -> None:
        check_anchor(defined, region, self.anchor)
        for arc, cover in zip(region.arcs(), self.covers, strict=True):
            _check_arc(defined, region, arc, cover)


def _check_arc(defined: Defined, region: Region, arc: Arc, cover: Sequence[Split | ExclusionLeaf]) -> None:
    family = defined.family
    expansion = lru_cache(1)(lambda box: Expansion(family, list(box), defined.clock))  # neighbours often share a box
    linear = lru_cache(1)(lambda box: Linearisation(family.spectral, list(box)))
    form = lru_cache(2)(lambda kind, box, *shape: kind(DescriptorForm(expansion(box), *shape)))
    for cell, leaf in cells([*family.box, (ZERO, ONE)], cover, defined.clock):
        box, span = tuple(cell[:-1]), cell[-1]
        if isinstance(leaf, Direction):
            leaf.check(expansion(box), arc, span)
        elif isinstance(leaf, Multiplier):
            need(not family.is_polynomial, "a multiplier needs a matrix")
            leaf.check(linear(box), [arc.at(x) for x in span])
        elif isinstance(leaf, Descriptor | Lifted):
            kind = Controls if isinstance(leaf, Descriptor) else Signals
            leaf.check(form(kind, box, tuple(leaf.pivots), tuple(leaf.raised)), arc, span)
        else:
            need(isinstance(region, Discs) and region.covers(arc, span), "a cell of the boundary is not excluded")


SweepProof = Hulls | Pencils | LogForms


class Swept(Listed):
    """The same for any loop, with a sweep along each arc."""

    rule = "swept"
    anchor: Point
    sweeps: Sequence[SweepProof]

    def check(self, defined: Defined, region: Region) -> None:
        check_anchor(defined, region, self.anchor)
        for sweep, proof in zip(pole_sweeps(defined.family, region), self.sweeps, strict=True):
            proof.check(sweep, defined.clock)
