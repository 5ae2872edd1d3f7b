"""What a requirement on a stable frequency response demands: the sweep that proves it, and what violates it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add
from typing import NamedTuple

from flint import acb, acb_mat, arb, arb_mat, fmpq

from ..algebra.constants import Constants
from ..algebra.expressions import PI, enclose
from ..algebra.grammar import call
from ..algebra.numbers import ONE, ZERO, Real, Span, ball, definite, identity, text
from ..enclosures.argument_principle import outweighs
from ..limits import Invalid, need
from .family import Family
from .frequency.zero_exclusion import Kind, Sweep
from .members.operating_point import OperatingPoint
from .members.responses import LoopMember, Pair, pair_product
from .regions import Complex, Discs, Region, Wedge
from .systems.equations import Channel

Band = tuple[fmpq, fmpq | None]  # in rad/s, with None for no end
NOTHING: Pair = ZERO, ZERO
THREE_DB = fmpq(707_945_784_384, 10**12), fmpq(707_945_784_385, 10**12)  # either side of 10^(-3/20)


class Spot(NamedTuple):
    """Where a member violates a demand."""

    at: fmpq  # the factor, the degrees or the seconds under which the loop is unstable, or else a frequency
    until: fmpq | None = None  # a second frequency, with a crossover between the two
    vector: Sequence[Complex] | None = None  # that the loops of a joint margin do not shrink


def stable_region(family: Family) -> Region:
    return Discs(((ZERO, ZERO, ONE),)) if family.discrete else Wedge(ZERO)


def read_band(family: Family, given: object, enclosures: Constants, proving: bool) -> tuple[Band, Span]:
    """With its places on the arc. A proof covers a little more than an irrational band, and a witness less."""
    if not (isinstance(given, list) and len(given) == 2):
        raise Invalid('give band as [lower, upper] in rad/s; the upper end may be "inf"')
    lows, highs = enclosures.read(given[0]), None if given[1] == "inf" else enclosures.read(given[1])
    need(lows[0] >= 0 and (highs is None or lows[0] <= highs[1]), "give a band with 0 <= lower <= upper")
    lo, hi = lows[0 if proving else 1], highs and highs[1 if proving else 0]
    ends = [lo, hi]
    if family.discrete:  # the arc's frequency is tan(wT / 2), and the band ends at pi / T
        half, quarter_turn = (family.loop_parts.period or ONE) / 2, enclose(PI)[0] / 2
        need(lo * half < quarter_turn, "the band lies beyond the Nyquist frequency; lower it")
        ends[0] = max(enclosures.enclose(call("tan", lo * half))[0], ZERO)
        ends[1] = enclosures.enclose(call("tan", hi * half))[1] if hi is not None and hi * half < quarter_turn else None
    first, last = (ONE if end is None else end / (1 + end) for end in ends)
    return (lo, hi), (first, last)


def places_at(family: Family, frequency: fmpq) -> Span:
    return read_band(family, [text(frequency)] * 2, Constants(), True)[1]


def _square(z: Pair) -> Real:
    return z[0] * z[0] + z[1] * z[1]


@dataclass(frozen=True)
class Demand:
    """A margin at one signal, one side of a mask, or one end of a range. It holds only where every member is stable."""

    kind: str
    channel: Channel
    bound: fmpq
    band: Band = (ZERO, None)
    places: Span = (ZERO, ONE)  # on the arc, around the band
    entry: int = field(default=0, compare=False)  # of a list of masks

    def sweep(self, family: Family) -> Sweep:
        """What shows that every member meets it."""
        return self._sweep(family, Kind(self.kind))

    def _sweep(self, family: Family, kind: Kind) -> Sweep:
        return Sweep(family, kind, self.channel, stable_region(family).arcs()[0], self.places, self.bound)

    def is_violated(self, member: LoopMember, spot: Spot) -> bool:
        """It must run inside `precise`."""
        raise NotImplementedError

    def persisting(self, family: Family, spot: Spot) -> list[Sweep]:
        """What shows that a violation at one member is one at all: its inequality, or that no root comes back."""
        raise Invalid("no violation of this kind is shown to persist")

    def holds_frequency(self, member: LoopMember, frequency: fmpq) -> bool:
        lo, hi = self.band
        below_nyquist = not member.family.discrete or frequency * (member.loop.period or ONE) < arb.pi()
        return lo <= frequency and (hi is None or frequency <= hi) and below_nyquist

    def loop_at(self, member: LoopMember, frequency: fmpq) -> tuple[Pair, Pair]:
        """d and n, of the loop that is broken at the varied signal."""
        (values,) = member.at_frequency(self.channel, frequency)
        return values.get(0, NOTHING), values.get(1, NOTHING)

    def response_at(self, member: LoopMember, frequency: Real) -> list[Pair]:
        """The denominator and the numerators."""
        return [values.get(0, NOTHING) for values in member.at_frequency(self.channel, frequency)]


@dataclass(frozen=True)
class GainMargin(Demand):
    """Stable under each factor from 1 / bound to bound, or under those on one side of 1."""

    down: bool = True
    up: bool = True

    @property
    def factors(self) -> Span:
        return 1 / self.bound if self.down else ONE, self.bound if self.up else ONE

    def sweep(self, family: Family) -> Sweep:
        unity = 1 / (self.bound + 1)  # the share of the whole range at which the factor is 1
        return replace(super().sweep(family), share=(ZERO if self.down else unity, ONE if self.up else unity))

    def is_violated(self, member: LoopMember, spot: Spot) -> bool:
        within = self.factors[0] <= spot.at <= self.factors[1]
        return within and member.survives_gain(self.channel, spot.at, stable_region(member.family)) is False

    def persisting(self, family: Family, spot: Spot) -> list[Sweep]:
        end = ONE if spot.at > 1 else ZERO
        return [replace(self.sweep(family), bound=max(spot.at, 1 / spot.at), share=(end, end))]


class PhaseMargin(Demand):
    def is_violated(self, member: LoopMember, spot: Spot) -> bool:
        return abs(spot.at) <= self.bound and member.survives(self.channel, spot.at, ZERO) is False

    def persisting(self, family: Family, spot: Spot) -> list[Sweep]:
        """The other sign stands for the negative frequencies."""
        return [replace(self.sweep(family), bound=abs(spot.at), share=(end, end)) for end in (ZERO, ONE)]


class DelayMargin(Demand):
    def is_violated(self, member: LoopMember, spot: Spot) -> bool:
        return 0 <= spot.at <= self.bound and member.survives(self.channel, ZERO, spot.at) is False

    def persisting(self, family: Family, spot: Spot) -> list[Sweep]:
        return [replace(self.sweep(family), bound=spot.at, share=(ONE, ONE))]


class DiskMargin(Demand):
    def is_violated(self, member: LoopMember, spot: Spot) -> bool:
        if not self.holds_frequency(member, spot.at):
            return False
        (a, b), (c, d) = self.loop_at(member, spot.at)
        return _square((a - c, b - d)) * self.bound**2 >= 4 * _square((a + c, b + d))

    def persisting(self, family: Family, spot: Spot) -> list[Sweep]:
        return [replace(self._sweep(family, Kind.WITHIN_DISK), band=places_at(family, spot.at))]


class JointDiskMargin(Demand):
    """The response is M = S - I/2 at the signals. Each is multiplied by (1 + bound d / 2) / (1 - bound d / 2), for a
    stable d of its own with |d| <= 1, and the loop loses its stability where I - bound M diag(d) is singular.

    It is nowhere so if some diagonal scaling brings M below 1 / bound. It is so somewhere if a vector x other than 0
    has bound |(M x)_i| >= |x_i| for each i: take d_i = x_i / (bound (M x)_i).
    """

    def sweep(self, family: Family) -> Sweep:
        return replace(self._sweep(family, Kind.BELOW), bound=1 / self.bound, scalable=True)

    def is_violated(self, member: LoopMember, spot: Spot) -> bool:
        x, n = spot.vector or (), self.channel.shape[0]
        if len(x) != n or all(entry == NOTHING for entry in x) or not self.holds_frequency(member, spot.at):
            return False
        bottom, *tops = self.response_at(member, spot.at)
        for i, entry in enumerate(x):
            real, imaginary = zip(*map(pair_product, tops[i * n : (i + 1) * n], x), strict=True)
            if entry != NOTHING and not self.bound**2 * _square((reduce(add, real), reduce(add, imaginary))) >= _square(
                entry
            ) * _square(bottom):
                return False
        return True


class Magnitude(Demand):
    """Its kind is "below" or "above"."""

    def _enclosure(self, spot: Spot) -> Span | None:
        """Where the band is one irrational frequency, its ends have passed each other. The upper stands for both."""
        lo, hi = self.band
        return (hi, lo) if hi is not None and hi < lo == spot.at else None

    def is_violated(self, member: LoopMember, spot: Spot) -> bool:
        frequency: Real = spot.at
        if ends := self._enclosure(spot):
            frequency = ball(ends)
            if member.family.discrete and not frequency * (member.loop.period or ONE) < arb.pi():
                return False
        elif not self.holds_frequency(member, spot.at):
            return False
        (bottom, *tops), (height, width) = self.response_at(member, frequency), self.channel.shape
        level = _square(bottom) * self.bound**2
        if min(height, width) == 1:
            size = reduce(add, map(_square, tops))
            if size == 0 and level == 0:  # a pole meets a zero, and the value is a limit
                return False
            return size >= level if self.kind == "below" else size <= level
        matrix = acb_mat(height, width, [acb(arb(x), arb(y)) for x, y in tops])
        gap = acb_mat(arb_mat(identity(width))) * acb(arb(level)) - matrix.conjugate().transpose() * matrix
        return definite(gap) is (self.kind == "above")

    def persisting(self, family: Family, spot: Spot) -> list[Sweep]:
        opposite = Kind.ABOVE if self.kind == "below" else Kind.BELOW
        first, last = (places_at(family, end) for end in self._enclosure(spot) or (spot.at, spot.at))
        return [replace(self.sweep(family), kind=opposite, band=(first[0], last[1]))]


class Crossover(Demand):
    """|L| is 1 nowhere on the band, which runs from 0 up to the bound or from the bound on."""

    def sweep(self, family: Family) -> Sweep:
        return replace(self._sweep(family, Kind.CROSSOVER), bound=ONE)

    def _ends(self, spot: Spot) -> tuple[fmpq, fmpq]:
        return spot.at, spot.at if spot.until is None else spot.until

    def is_violated(self, member: LoopMember, spot: Spot) -> bool:
        if not all(self.holds_frequency(member, end) for end in self._ends(spot)):
            return False
        first, second = (_square(n) - _square(d) for d, n in (self.loop_at(member, end) for end in self._ends(spot)))
        return first * second <= 0

    def persisting(self, family: Family, spot: Spot) -> list[Sweep]:
        return [replace(self.sweep(family), band=places_at(family, end)) for end in self._ends(spot)]


@dataclass(frozen=True)
class Bandwidth(Demand):
    """The response over its own size at rest stays above the level on all of the band, or for "max_bandwidth" does not.

    The second has no one sweep, as each member may fall below the level at a frequency of its own.
    """

    level: fmpq = ONE  # 3 dB down, rounded to the side that the demand is read for

    def above(self, family: Family) -> Sweep:
        return replace(self._sweep(family, Kind.ABOVE), bound=self.level, relative=True)

    def below_at(self, family: Family, frequency: fmpq) -> Sweep:
        need(0 <= frequency <= self.bound, "the frequency is outside the band")
        return replace(self.above(family), kind=Kind.BELOW, band=places_at(family, frequency))

    def sweep(self, family: Family) -> Sweep:
        need(self.kind == "min_bandwidth", "a greatest bandwidth has no one sweep")
        return self.above(family)

    def is_violated(self, member: LoopMember, spot: Spot) -> bool:
        bottom_at_rest, top_at_rest = (value[0] for value in self.response_at(member, ZERO))
        if self.kind == "min_bandwidth":
            bottom, top = map(_square, self.response_at(member, spot.at))
            low = top * bottom_at_rest * bottom_at_rest <= self.level**2 * bottom * top_at_rest * top_at_rest
            return low and self.holds_frequency(member, spot.at)
        scales = acb(arb(self.level * top_at_rest)), acb(arb(bottom_at_rest))
        small, large = (
            [(poly * scale, delay) for poly, delay in terms]
            for terms, scale in zip(member.courses(self.channel), scales, strict=True)
        )
        discrete = member.family.discrete
        end = arb(self.bound * (member.loop.period or ONE)).min(arb.pi()) if discrete else arb(self.bound)
        return spot.at == self.bound and outweighs(large, small, end, discrete, member.clock)

    def persisting(self, family: Family, spot: Spot) -> list[Sweep]:
        return [self.below_at(family, spot.at) if self.kind == "min_bandwidth" else self.above(family)]


class SteadyValue(Demand):
    """The response at rest is at least the bound, or for "max_dc" at most. It is real, and has no sweep."""

    @property
    def side(self) -> int:
        return 1 if self.kind == "max_dc" else -1

    def sweep(self, family: Family) -> Sweep:
        raise Invalid("a value at rest has no sweep")

    def is_violated(self, member: LoopMember, spot: Spot) -> bool:
        if member.family.kind == "circuit":  # one solution of its equations is quicker than their polynomials
            output = OperatingPoint(member.family, self.channel).at_member(member.values, member.clock)[1]
            return spot.at == 0 and (output - self.bound) * self.side > 0
        bottom, top = (value[0] for value in self.response_at(member, ZERO))
        return spot.at == 0 and (top - self.bound * bottom) * bottom * self.side > 0
