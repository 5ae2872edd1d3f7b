"""Requirements on a loop's frequency response: each as a list of demands, and when one member violates one."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add

from flint import acb, acb_mat, arb, arb_mat, fmpq

from ..limits import Invalid, at, need
from .closing import RESPONSES, Channel
from .constants import Constants
from .expressions import PI, enclose
from .family import Family
from .grammar import call
from .numbers import ONE, ZERO, Real, Span, definite, identity, precise, text
from .regions import Discs, Region, Wedge
from .responses import LoopMember, Pair
from .sweeps import Sweep
from .transfers import in_powers

MARGINS = ("gain_margin", "phase_margin", "delay_margin", "disk_margin")
FREQUENCY_CLAIMS = (*MARGINS, "magnitude")
MAX_MASKS = 200


@dataclass(frozen=True)
class Demand:
    """A margin at one input, or one side of a mask. Its kind and bound are those of a sweep."""

    kind: str
    channel: Channel
    bound: fmpq
    band: tuple[fmpq, fmpq | None] = (ZERO, None)  # in rad/s, with None for no end
    places: Span = (ZERO, ONE)  # on the arc, around the band

    def sweep(self, family: Family) -> Sweep:
        return Sweep(family, self.kind, self.channel, stable_region(family).arcs()[0], self.places, self.bound)


def stable_region(family: Family) -> Region:
    return Discs(((ZERO, ZERO, ONE),)) if family.discrete else Wedge(ZERO)


def margin_demands(family: Family, claim: str, bound: fmpq) -> list[Demand]:
    loop = family.loop_parts
    need(loop.controller, "there is no loop to break; give a controller or K")
    if claim == "gain_margin":
        need(bound >= 1, 'give a factor of at least 1, or decibels such as "6 dB"')
    elif claim == "phase_margin":
        need(0 <= bound <= 180, "give from 0 to 180 degrees")
    elif claim == "delay_margin":
        need(
            not family.discrete,
            "it cannot be combined with sampling or discrete time; give delay an interval, or ask for phase_margin",
        )
        need(bound >= 0, "give a number of seconds that is not negative")
    else:
        need(bound > 0, "give a number above 0")
    return [Demand(claim, Channel(varied=i), bound) for i in range(loop.plant.inputs)]


def mask_demands(family: Family, masks: object, enclosures: Constants, proving: bool) -> list[Demand]:
    if not (isinstance(masks, list) and 0 < len(masks) <= MAX_MASKS):
        raise Invalid(f"give from 1 to {MAX_MASKS} masks")
    found, loop = [], family.loop_parts
    for k, mask in enumerate(masks):
        with at(f"mask {k + 1}"):
            need(set(mask) <= {"of", "below", "above", "band", "weight"}, "it has an unknown key")
            need(mask.get("of") in RESPONSES, f"give of, as one of {', '.join(RESPONSES)}")
            need(loop.plant.inputs, "there is no B; a response needs an input")
            need(
                loop.controller or mask["of"] == "plant",
                f'{mask["of"]} needs a controller or K; for the plant alone write of = "plant"',
            )
            need("below" in mask or "above" in mask, "give below, above or both")
            weight = (
                (in_powers(family.weights[k].top), in_powers(family.weights[k].bottom))
                if "weight" in mask
                else (ONE, ONE)
            )
            band, places = _band(family, mask.get("band", ["0", "inf"]), enclosures, proving)
            for kind, strict_end in (("below", 0), ("above", 1)):
                if kind in mask:
                    bound = enclosures.ratio(mask[kind])[strict_end if proving else 1 - strict_end]
                    need(bound > 0, f'make {kind} positive; for decibels write "-20 dB"')
                    found.append(Demand(kind, Channel(response=mask["of"], weight=weight), bound, band, places))
    return found


def _band(family: Family, given: object, enclosures: Constants, proving: bool) -> tuple[tuple[fmpq, fmpq | None], Span]:
    """A proof covers a little more than an irrational band, and a witness keeps a little within it."""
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


def violates(member: LoopMember, demand: Demand, where: fmpq) -> bool:
    """`where` is the factor, the degrees or the seconds under which the loop is unstable, or else a frequency."""
    if demand.kind == "gain_margin":
        within = 1 / demand.bound <= where <= demand.bound
        return within and member.survives_gain(demand.channel, where, stable_region(member.family)) is False
    if demand.kind == "phase_margin":
        return abs(where) <= demand.bound and member.survives(demand.channel, where, ZERO) is False
    if demand.kind == "delay_margin":
        return 0 <= where <= demand.bound and member.survives(demand.channel, ZERO, where) is False
    (lo, hi), nothing = demand.band, (ZERO, ZERO)
    with precise():
        if where < lo or (hi is not None and where > hi):
            return False
        if member.family.discrete and not where * (member.loop.period or ONE) < arb.pi():
            return False
        first, *others = member.at_frequency(demand.channel, where)
        if demand.kind == "disk_margin":
            (a, b), (c, d) = first.get(0, nothing), first.get(1, nothing)
            return _square((a - c, b - d)) * demand.bound**2 >= 4 * _square((a + c, b + d))
        level, tops = _square(first.get(0, nothing)) * demand.bound**2, [top.get(0, nothing) for top in others]
        height, width = demand.channel.shape(member.loop)
        if min(height, width) == 1:
            size = reduce(add, map(_square, tops))
            if size == 0 and level == 0:  # a pole meets a zero, and the value is a limit
                return False
            return size >= level if demand.kind == "below" else size <= level
        matrix = acb_mat(height, width, [acb(arb(x), arb(y)) for x, y in tops])
        gap = acb_mat(arb_mat(identity(width))) * acb(arb(level)) - matrix.conjugate().transpose() * matrix
        return definite(gap) is (demand.kind == "above")


def _square(z: Pair) -> Real:
    return z[0] * z[0] + z[1] * z[1]


def violation_sweeps(family: Family, demand: Demand, where: fmpq) -> list[Sweep]:
    """What shows that a violation at one member is one at all: its inequality, or that no root comes back."""
    sweep, low, high = demand.sweep(family), (ZERO, ZERO), (ONE, ONE)
    if demand.kind == "gain_margin":
        return [replace(sweep, bound=max(where, 1 / where), share=high if where > 1 else low)]
    if demand.kind == "phase_margin":  # the other sign stands for the negative frequencies
        return [replace(sweep, bound=abs(where), share=share) for share in (low, high)]
    if demand.kind == "delay_margin":
        return [replace(sweep, bound=where, share=high)]
    opposite = {"below": "above", "above": "below", "disk_margin": "within_disk"}[demand.kind]
    return [replace(sweep, kind=opposite, band=_band(family, [text(where)] * 2, Constants(), True)[1])]
