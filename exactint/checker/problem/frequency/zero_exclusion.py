"""What has to stay clear of 0, along which arc, for a claim about a loop to hold.

Every such claim says that |dominant| > |perturbation| on a band, where both are polynomials in s and in some *phasors*:
complex numbers that each lie in a sector of an annulus. With d + n for the characteristic function, broken at an input:

                    dominant              perturbation
    poles           d + n                 none          with the delay's factor exp(-hs), and each block of dynamics
    gain margin     d + g n               none          g from 1/G to G
    phase margin    d + g n               none          g = exp(i angle), with the angle up to the margin either way
    delay margin    d + g n               none          g = exp(-ts), with t up to the margin
    disk margin     (d + n) / a           (d - n) / 2
    crossover       d + g n               none          g of size 1 and of any angle
    magnitude       below * denominator   numerators    for `above`, the other way about

A *relative* magnitude is over its own value at rest. A *scalable* one is that of a square matrix under any diagonal
scaling, which may differ from place to place.

For the first three margins, a stable loop can only become unstable through a root on the boundary.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from functools import lru_cache
from typing import NamedTuple, Self

from flint import acb, acb_poly, arb, fmpq

from ...algebra.expressions import apply
from ...algebra.numbers import ONE, ZERO, Box, Real, Span, precise
from ...enclosures.taylor_models import Cell
from ...limits import Clock, Invalid, need
from ..cells.polynomial_models import Form, Forms, collected, form_product
from ..cells.zero_order_hold import lag_of
from ..family import Family
from ..regions import Arc, Discs, Region, Wedge
from ..systems.closed_loop import EXPANDING
from ..systems.equations import OF_DELAY, OF_DYNAMICS, OF_FACTOR, OF_S, POLES, Channel, highest_power


class Sector:
    """The numbers r exp(i angle), each between two ends. With no angles, any angle."""

    def __init__(self, radii: tuple[Real, Real], angles: tuple[Real, Real] | None) -> None:
        self.radii, self.angles = (arb(radii[0]), arb(radii[1])), angles
        self.size = max(radius.abs_upper() for radius in self.radii)
        self.thin = radii[0] is radii[1] or radii[0] == radii[1]
        self.known: dict[int, list[acb]] = {}

    def controls(self, power: int, most: int) -> list[acb]:
        """Those of w^power, among polynomials of degree `most` in w.

        For y >= 0, top = exp(i a/2) + y exp(i b/2) has each angle from a/2 to b/2, and top / conj(top) the double.
        """
        if power not in self.known:
            if self.angles is None or not abs(arb(self.angles[1] - self.angles[0])) < 2 * arb.pi():
                raise Invalid("a phasor makes a whole turn, and must be taken as a disc")
            ends = [
                acb(0, arb(angle) / 2).exp()
                for angle in (self.angles[:1] if self.angles[0] == self.angles[1] else self.angles)
            ]
            turning = acb_poly(ends) ** power * acb_poly([end.conjugate() for end in ends]) ** (most - power)
            radii = self.radii[:1] if self.thin else self.radii
            growing = acb_poly(list(radii)) ** power * acb_poly([1] * len(radii)) ** (most - power)
            turns, steps = (range(most * (len(each) - 1) + 1) for each in (ends, radii))
            self.known[power] = [turning[j] * growing[k] for j in turns for k in steps]
        return self.known[power]


class Kind(StrEnum):
    POLES = auto()
    GAIN_MARGIN = auto()
    PHASE_MARGIN = auto()
    DELAY_MARGIN = auto()
    DISK_MARGIN = auto()
    WITHIN_DISK = auto()  # the disk margin the other way about
    CROSSOVER = auto()
    BELOW = auto()
    ABOVE = auto()


class SweepCell(NamedTuple):
    box: Box  # a part of the family's
    frequency: Span  # a part of the band, as places on the arc
    factor: Span  # a part of [0, 1], for the varied factor

    @classmethod
    def of(cls, spans: Box) -> Self:
        """From a cell of a cover, which lists all the axes in a row."""
        *box, frequency, factor = spans
        return cls(box, frequency, factor)

    @property
    def spans(self) -> Box:
        return [*self.box, self.frequency, self.factor]

    @property
    def frequency_axis(self) -> int:
        return len(self.box)

    @property
    def factor_axis(self) -> int:
        return len(self.box) + 1


@dataclass(frozen=True)
class Sweep:
    family: Family
    kind: Kind
    channel: Channel
    arc: Arc
    band: Span = (ZERO, ONE)
    bound: fmpq = ONE
    region: Region | None = None  # for poles
    share: Span = (ZERO, ONE)  # of the varied factor's range
    relative: bool = False
    scalable: bool = False

    @property
    def box(self) -> Box:
        return [*self.family.box, self.band, self.share]

    @property
    def alone(self) -> bool:
        """Whether this is about a plain polynomial, which has no loop."""
        return "polynomial" in self.family.matrices

    def own_box(self, box: Box) -> Box:
        """The box with the variables of the dynamics set to 0, as those act only through their phasors."""
        blocks = {i for block in self.family.dynamics.values() for i in block}
        return [(ZERO, ZERO) if i in blocks else span for i, span in enumerate(box)]

    def is_covered(self, span: Span) -> bool:
        return isinstance(self.region, Discs) and self.region.covers(self.arc, span)

    def polynomials(self, cell: Cell) -> tuple[list[list[Form]], list[list[Form]], int]:
        """Dominant and perturbation, as matrices, and the samples that the delay's factor stands for."""
        family = self.family
        if self.alone:
            return [[{(family.order - k, 0, 0): cell.jet(c) for k, c in enumerate(family.spectral[0])}]], [], 0
        loop = family.loop_parts
        need(len(loop.delays) <= 1, "hulls take one delay")
        forms = Forms(loop, self.channel, cell)
        first, *others = forms.polys
        if self.relative:
            bottom_at_rest, top_at_rest = (_at_rest(form, family.discrete and not loop.hold) for form in forms.polys)
            first, others = form_product(first, top_at_rest), [form_product(others[0], bottom_at_rest)]
        if self.kind in (Kind.BELOW, Kind.ABOVE):
            width = self.channel.shape[1]
            tops, bottom = [others[k : k + width] for k in range(0, len(others), width)], [[_times(first, self.bound)]]
            return (bottom, tops, forms.lag) if self.kind == Kind.BELOW else (tops, bottom, forms.lag)
        if self.kind in (Kind.DISK_MARGIN, Kind.WITHIN_DISK):
            plain = [((k, late, 0, *rest), varied, jet) for (k, late, varied, *rest), jet in first.items()]
            dominant = collected((powers, jet.scaled(1 / self.bound)) for powers, _, jet in plain)
            perturbation = collected(
                (powers, jet.scaled(fmpq(-1 if varied else 1, 2))) for powers, varied, jet in plain
            )
            return (
                ([[dominant]], [[perturbation]], forms.lag)
                if self.kind == Kind.DISK_MARGIN
                else ([[perturbation]], [[dominant]], forms.lag)
            )
        return [[{highest_power(loop): cell.number(ZERO)} | first]], [], forms.lag  # so that a lost degree is a zero

    def along(self, span: Span, most: Sequence[int], lag: int, power: int, late: int) -> list[acb]:
        """The control values along a part of the arc of s^power, or of v^power z^(-lag late)."""
        sampled = not self.alone and self.family.loop_parts.hold is not None
        return _along(self.arc, span, sampled, (power, most[OF_S] - power + lag * late, lag * (most[OF_DELAY] - late)))

    def sectors(self, cell: SweepCell, delays: Span, most: Sequence[int]) -> dict[int, Sector]:
        """The sector of each phasor that the polynomials hold, by its place among the exponents."""
        if self.alone:
            return {}
        loop, found = self.family.loop_parts, {}
        if most[OF_DELAY] and loop.hold is None:
            found[OF_DELAY] = self._delay(cell.frequency, (max(delays[0], ZERO), max(delays[1], ZERO)))
        if most[OF_FACTOR]:
            found[OF_FACTOR] = self._factor(cell.frequency, cell.factor)
        for k, block in enumerate(loop.dynamics.values(), OF_DYNAMICS):
            if most[k]:
                lo, hi = cell.box[block.phase]
                found[k] = Sector(cell.box[block.gain], (-arb.pi() * lo, -arb.pi() * hi))
        return found

    def _delay(self, span: Span, delays: Span) -> Sector:
        """exp(-hs) for s = apex + iw, where w = x / (1 - x) at the place x on the arc."""
        need(self.arc == Wedge(self.arc.tops[0][0]).arcs()[0], "with a delay, a region must be a half-plane")
        apex = self.arc.tops[0][0]
        radii = apply("exp", -apex * delays[0]), apply("exp", -apex * delays[1])
        if delays[1] == 0:
            return Sector(radii, (ZERO, ZERO))
        if span[1] == 1:
            return Sector(radii, None)
        return Sector(radii, (-span[0] / (1 - span[0]) * delays[0], -span[1] / (1 - span[1]) * delays[1]))

    def _factor(self, span: Span, share: Span) -> Sector:
        lo, hi = share
        if self.kind == Kind.GAIN_MARGIN:
            least = 1 / self.bound
            return Sector((least + (self.bound - least) * lo, least + (self.bound - least) * hi), (ZERO, ZERO))
        if self.kind in (Kind.PHASE_MARGIN, Kind.CROSSOVER):
            turn = arb.pi() * (self.bound if self.kind == Kind.PHASE_MARGIN else fmpq(180)) / 180
            return Sector((ONE, ONE), (turn * (2 * lo - 1), turn * (2 * hi - 1)))
        assert self.kind == Kind.DELAY_MARGIN
        return self._delay(span, (self.bound * lo, self.bound * hi))


def _at_rest(form: Form, in_z: bool) -> Form:
    return collected(((0, 0, 0), jet) for powers, jet in form.items() if in_z or powers[OF_S] == 0)


def _times(form: Form, factor: fmpq) -> Form:
    return {powers: jet.scaled(factor) for powers, jet in form.items()}


@lru_cache(4096)
def _along(arc: Arc, span: Span, sampled: bool, powers: tuple[int, int, int]) -> list[acb]:
    """The coefficients in y of first^a bottom^b top^c, where `first` is top, or top - bottom for v = z - 1."""
    places = span[:1] if span[0] == span[1] else span
    with precise():
        top, bottom = (
            acb_poly([acb(arb(x), arb(y)) for x, y in ends]) for ends in zip(*map(arc.at, places), strict=True)
        )
        poly = (top - bottom if sampled else top) ** powers[0] * bottom ** powers[1] * top ** powers[2]
    return [poly[j] for j in range(sum(powers) * (len(places) - 1) + 1)]


def pole_sweeps(family: Family, region: Region) -> list[Sweep]:
    """A sampled loop gains poles at 0 as its delay passes a multiple of the period, so 0 must then be inside.

    That includes a delay that only starts at a multiple, where the anchor could lack those poles.
    """
    if not family.finite and family.loop_parts.hold and not region.contains([ONE, ZERO]):
        with precise():
            loop, cell = family.loop_parts, Cell(family, family.box, 1, Clock(EXPANDING))
            (lag, whole), period = lag_of(loop, cell), loop.period or ONE
            need(whole or cell.span(loop.delay)[0] > (lag - 1) * period, "the members differ in their poles at 0")
    return [Sweep(family, Kind.POLES, POLES, arc, region=region) for arc in region.arcs()]
