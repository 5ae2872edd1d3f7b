"""sweeps.md: what a sweep says, and the sectors of its phasors."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.reals import ONE, ZERO, Real, exp, lower, pi, size, upper
from ..outcomes import Invalid
from ..problem.family import Family
from ..problem.measures import WHOLE
from ..problem.regions import Arc, HalfPlane, Region, is_covered
from ..problem.systems.equations import CHI, Channel
from ..shapes import Box, Json, Range, rule, rule_name
from .cells import Cell


@dataclass(frozen=True)
class Sweep:
    family: Family
    region: Region  # the one whose boundary holds the arc
    arc: Arc
    kind: str = "poles"  # or a margin, crossover, within (a disk), below or above
    channel: Channel = CHI
    bound: Fraction = ONE
    places: Range = WHOLE
    shares: Range = WHOLE
    relative: bool = False
    scalable: bool = False

    @property
    def box(self) -> Box:
        return (*self.family.box, self.places, self.shares)

    def is_covered_leaf(self, leaf: Json, places: Range) -> bool:
        """Whether the leaf is `covered`. If so it must hold."""
        if rule_name(leaf) != "covered":
            return False
        rule(leaf, "covered", 0)
        if self.kind != "poles" or not is_covered(self.region, self.arc, places):
            raise Invalid("a part of an arc is not covered by a disc")
        return True


@dataclass(frozen=True)
class Sector:
    """Two ends that are the same number are the same object, so `==` tells."""

    radii: tuple[Real, Real]
    angles: tuple[Real, Real] | None  # None for a whole turn

    @property
    def size(self) -> Fraction:
        return max(upper(size(r)) for r in self.radii)


def _at_both(function: Callable[[Fraction], Real], ends: Range) -> tuple[Real, Real]:
    first = function(ends[0])
    return first, first if ends[0] == ends[1] else function(ends[1])


def _delay_sector(sweep: Sweep, delays: Range, places: Range) -> Sector:
    if not isinstance(sweep.region, HalfPlane):
        raise Invalid("a delay is swept only along the edge of a half-plane")
    apex = sweep.region.apex
    radii = _at_both(lambda h: exp(-apex * h), delays)
    if delays[1] == 0:
        return Sector(radii, (ZERO, ZERO))
    if places[1] == 1:
        return Sector(radii, None)
    first, last = (-h * x / (1 - x) for h, x in zip(delays, places, strict=True))
    return Sector(radii, (first, last) if abs(last - first) < 2 * lower(pi()) else None)


def sector_of(phasor: int, sweep: Sweep, cell: Cell, box: Box) -> Sector:
    """`box` is the leaf's part of the sweep's box, and `cell` gives the span of the delay."""
    places, shares, b, loop = box[-2], box[-1], sweep.bound, sweep.family.the_loop
    if phasor == 1:
        lo, hi = cell.span(loop.delay)
        return _delay_sector(sweep, (max(lo, ZERO), max(hi, ZERO)), places)
    if phasor >= 3:
        gain = sweep.family.block_gains[loop.blocks[phasor - 3]]
        return Sector(box[gain], _at_both(lambda phase: -pi() * phase, box[gain + 1]))
    if sweep.kind == "gain_margin":
        return Sector(_at_both(lambda share: 1 / b + (b - 1 / b) * share, shares), (ZERO, ZERO))
    if sweep.kind in ("phase_margin", "crossover"):
        b = Fraction(180) if sweep.kind == "crossover" else b
        angles = _at_both(lambda share: (2 * share - 1) * b / 180 * pi(), shares)
        return Sector((ONE, ONE), angles if b * (shares[1] - shares[0]) < 180 else None)
    return _delay_sector(sweep, (b * shares[0], b * shares[1]), places)
