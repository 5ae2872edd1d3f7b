"""That one member of the plant's family fails a requirement for every choice in a cell of the tuned names.

Theorem. Roots move continuously, so if one choice has a root outside a region and no choice has one on its boundary,
every choice has one outside. The region may be wider than the required one, and the loop may be one with the gain,
the phase or the delay that a margin allows. A mask, a disk or a step bound is missed on the whole cell if its
inequality is the other way about there, at one frequency or time. Wherever that member is not stable, it fails anyway.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

from flint import arb, fmpq

from ...algebra.grammar import call
from ...algebra.numbers import ONE, ZERO, Point, Span, precise
from ...enclosures.taylor_models import controls_of
from ...limits import Clock, need
from ...problem.family import Family
from ...problem.frequency.zero_exclusion import pole_sweeps
from ...problem.members.member import Member
from ...problem.regions import Discs, Region, Wedge
from ...problem.requirements import Requirements
from ...problem.steps.transients import AMPLE_BITS, Course, ErrorSeries
from ...records import Listed
from ..domain import Defined, on_part
from ..frequency.log_forms import LogForms
from ..frequency.margins import Violation
from ..frequency.value_sets import Hulls
from ..signs.cells import ByCells
from ..steps.final_values import final_error_on


def member_cell(family: Family, member: Point) -> dict[int, Span]:
    """Each variable at the member's value, but for the tuned names and the constants."""
    free = {*family.tuned.values(), *family.constants}
    return {i: (x, x) for i, x in enumerate(member) if i not in free}


def pinned(defined: Defined, member: Point) -> Defined:
    """The choices of a cell, for one member. It has no unmodelled dynamics, which a sweep would read otherwise."""
    family = defined.family
    family.check_point(member)
    need(all(member[block.gain] == 0 for block in family.dynamics.values()), "the member has unmodelled dynamics")
    return on_part(defined, member_cell(family, member))


def widened(region: Region, by: fmpq) -> Region:
    """A half-plane moved to the right, or discs with greater radii."""
    need(by >= 0, "a region is not widened by less than 0")
    if isinstance(region, Discs):
        return Discs(tuple((x, y, r + by) for x, y, r in region.discs))
    need(by == 0 or region.square == 0, "a sector is not widened")
    return replace(region, apex=region.apex + by)


def enclosing_region(family: Family, claim: str) -> Region:
    """One that holds the required region, and that its arcs bound exactly: a sector's edge is rounded outward."""
    loose = Requirements(family, proving=False)
    region = loose.regions[claim]
    if isinstance(region, Wedge) and region.square != 0:
        height = loose.enclosures.enclose(call("sqrt", 1 - region.square))[1]
        return Wedge(ZERO, region.square / (region.square + height**2), (region.ray[0], height))
    return region


class Outside(Listed):
    rule = "outside"
    member: Point
    claim: str
    widening: fmpq
    sweeps: Sequence[Hulls | LogForms]

    def check(self, defined: Defined) -> None:
        family = pinned(defined, self.member).family
        region = widened(enclosing_region(family, self.claim), self.widening)
        need(Member(family, self.member, defined.clock).located(region) is False, "the member has no pole outside")
        for sweep, proof in zip(pole_sweeps(family, region), self.sweeps, strict=True):
            proof.check(sweep, defined.clock)


class Persists(Listed):
    rule = "persists"
    violation: Violation
    sweeps: Sequence[Hulls | LogForms]

    def check(self, defined: Defined) -> None:
        family, found = pinned(defined, self.violation.member).family, self.violation
        loose = Requirements(family, proving=False)
        need(found.holds(loose, defined.clock), "the member does not violate the requirement there")
        sweeps = loose.demands[found.claim][found.demand].persisting(family, found.spot)
        for sweep, proof in zip(sweeps, self.sweeps, strict=True):
            proof.check(sweep, defined.clock)


class Errs(Listed):
    """side * (the final error) is above its bound."""

    rule = "errs"
    member: Point
    side: Literal[-1, 1]
    proof: ByCells

    def check(self, defined: Defined) -> None:
        family = pinned(defined, self.member).family
        level = Requirements(family, proving=False).steps["steady_state_error"].level
        self.proof.check_quantity(
            family, partial(final_error_on, family), -self.side, self.side * level, True, defined.clock
        )


class Strays(Listed):
    """side * (the step response's error) is above its bound at one time."""

    rule = "strays"
    member: Point
    claim: Literal["overshoot", "settling_time"]
    side: Literal[-1, 1]
    time: fmpq
    order: int
    rate: fmpq
    cuts: Sequence[fmpq]

    def check(self, defined: Defined) -> None:
        self.check_on(pinned(defined, self.member).family, defined.clock)

    def check_on(self, family: Family, clock: Clock) -> None:
        bound = Requirements(family, proving=False).steps[self.claim]
        need(self.time >= bound.start and (self.time.q == 1 or not family.discrete), "the time is out of range")
        need(self.side > 0 or self.claim == "settling_time", "an overshoot is above the final value")
        with precise(AMPLE_BITS):
            series = ErrorSeries(family, family.box, self.order, clock)
            rest = sum(series.remainder(self.rate, self.cuts, self.time).values(), arb(0))
            values = controls_of([Course(series, self.time, ONE).values(0)], len(series.cell.free))[0].entries()
            least = bound.level + rest * series.decay(self.rate, self.time)
            need(all(self.side * value > least for value in values), "the response is not beyond its bound")


Defeat = Outside | Persists | Errs | Strays
