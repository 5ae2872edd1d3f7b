"""measures.md: each measure of the frequency response, as a list of demands."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.reals import ONE, ZERO
from ..outcomes import needed, require
from ..shapes import Json, Range, items, number, one_of, only_keys
from .constants import Constants, own_enclosure
from .expressions import Node, call, product_of, rational
from .family import MARGINS, Family
from .systems.equations import Channel, Response
from .systems.system import System
from .transfers import Transfer

CROSSOVERS = ("min_crossover", "max_crossover")
PEAKS = ("peak", "peak_S", "peak_T", "peak_plant")
BANDWIDTHS = ("min_bandwidth", "max_bandwidth")
DC = ("min_dc", "max_dc")
MEASURES = (*MARGINS, "joint_disk_margin", *CROSSOVERS, *PEAKS, *BANDWIDTHS, *DC)
RESPONSES = ("plant", "L", "S", "T", "CS", "PS")
BELOW_PI = Fraction("3.1415926535897932384626433832795028841971")  # these very digits
THREE_DECIBELS_DOWN = Fraction("0.707945784384"), Fraction("0.707945784385")
MOST_JOINT_BREAKS = 12

Band = tuple[Fraction, Fraction | None]  # None is infinity
WHOLE = (ZERO, ONE)


@dataclass(frozen=True)
class Demand:
    """`kind` is that of its sweep, or min_dc or max_dc. Only `max_bandwidth` is below and relative."""

    kind: str
    channel: Channel
    bound: Fraction
    band: Band = (ZERO, None)
    places: Range = WHOLE
    shares: Range = WHOLE
    relative: bool = False
    scalable: bool = False


def is_below_pi(angle: Fraction) -> bool:
    return angle < BELOW_PI


def places_of(band: Band, loop: System, enclosure: Callable[[Node], Range] = own_enclosure) -> Range:
    lo, hi = band
    if loop.discrete:
        require(is_below_pi(lo * loop.period), "a band starts at or beyond the Nyquist frequency")
        lo = max(enclosure(call("tan", rational(lo * loop.period / 2)))[0], ZERO)
        within = hi is not None and is_below_pi(hi * loop.period)
        hi = enclosure(call("tan", rational(hi * loop.period / 2)))[1] if hi is not None and within else None
    return lo / (1 + lo), ONE if hi is None else hi / (1 + hi)


def read_gain(value: Json, constants: Constants) -> Range:
    """A constant, or a number of decibels."""
    if not (isinstance(value, str) and value.endswith(" dB")):
        return constants.read(value)
    decades = number(value.removesuffix(" dB")) / 20
    require(abs(decades) <= 1000, "too many decibels")
    if decades.denominator == 1:
        return constants.enclosure(rational(Fraction(10) ** int(decades)))
    return constants.enclosure(call("exp", product_of(rational(decades), call("log", rational(10)))))


class Measures:
    """Reads the demands of a key of `require`, at the strict or the lenient ends."""

    def __init__(self, family: Family, constants: Constants, strict: bool) -> None:
        self._family, self._loop, self._constants, self._strict = family, family.the_loop, constants, strict

    def demands(self, claim: str, value: Json, weights: dict[int, Transfer]) -> list[Demand]:
        if claim == "magnitude":
            require(1 <= len(items(value)) <= 200, "magnitude needs 1 to 200 masks")
            return [x for k, mask in enumerate(value) for x in self._mask(mask, weights.get(k))]
        if claim in PEAKS:
            return self._mask({"below": value} | ({} if claim == "peak" else {"of": claim.removeprefix("peak_")}), None)
        if claim == "joint_disk_margin":
            return [self._joint(value)]
        if claim in (*BANDWIDTHS, *DC):
            return [self._against_rest(claim, value)]
        return [self._at_signal(claim, signal, bound) for signal, bound in self._bounds_by_signal(value)]

    def _end(self, ends: Range, lower_is_worse: bool) -> Fraction:
        return ends[lower_is_worse == self._strict]

    def _bounds_by_signal(self, value: Json) -> list[tuple[str, Json]]:
        loop = self._loop
        if not isinstance(value, dict) or set(value) == {"ball"}:
            require(loop.breaks, "a margin needs a break in a loop")
            return [(signal, value) for signal in loop.breaks]
        self._family.needs_format_3("a bound for each signal")
        loop.breaks_at(sorted(value))
        return [(signal, value[name]) for name in sorted(value) for signal in loop.signals(name)]

    def _at_signal(self, claim: str, signal: str, value: Json) -> Demand:
        is_gain, channel = claim.startswith("gain_margin"), Channel(varied=signal)
        b = self._end(
            read_gain(value, self._constants) if is_gain else self._constants.read(value), claim != "max_crossover"
        )
        allowed = {"phase_margin": 0 <= b <= 180, "delay_margin": b >= 0 and not self._loop.discrete}
        require(b >= 1 if is_gain else allowed.get(claim, b > 0), f"this {claim} cannot be required")
        if is_gain:
            shares = {"gain_margin_up": (1 / (b + 1), ONE), "gain_margin_down": (ZERO, 1 / (b + 1))}.get(claim, WHOLE)
            return Demand("gain_margin", channel, b, shares=shares)
        if claim in CROSSOVERS:
            band: Band = (ZERO, b) if claim == "min_crossover" else (b, None)
            return Demand("crossover", channel, ONE, band, places_of(band, self._loop, self._constants.enclosure))
        return Demand(claim, channel, b)

    def _joint(self, value: Json) -> Demand:
        b, breaks = self._end(self._constants.read(value), True), self._loop.breaks
        require(b > 0 and 1 <= len(breaks) <= MOST_JOINT_BREAKS, "this joint_disk_margin cannot be required")
        return Demand("below", Channel(Response(breaks, breaks, less=Fraction(1, 2))), 1 / b, scalable=True)

    def _responses(self, mask: dict[str, Json]) -> list[Response]:
        loop = self._loop
        if "of" not in mask:
            self._family.needs_format_3("a mask with no `of`")
            return [loop.response(mask)]
        name = one_of(mask["of"], RESPONSES)
        require("input" not in mask and "output" not in mask, "a mask has both `of` and an end")
        require(loop.breaks or name == "plant", f"the response {name} needs a break in a loop")
        at_breaks = name in ("L", "S", "T")
        if not (at_breaks and (loop.has_at or name not in loop.responses)):
            return [needed(loop.responses.get(name), f"the system has no response {name}")]
        return [
            Response((x,), (x,), frozenset([x] if name == "L" else []), Fraction(name == "T"), at_break=name)
            for x in loop.breaks
        ]

    def _mask(self, mask: Json, weight: Transfer | None) -> list[Demand]:
        responses = self._responses(only_keys(mask, ("of", "input", "output", "below", "above", "band", "weight")))
        require(all(response.inputs for response in responses), "the plant has no input")
        first, second = items(mask.get("band", ["0", "inf"]), 2)
        lo, hi = self._constants.read(first), None if second == "inf" else self._constants.read(second)
        require(lo[0] >= 0 and (hi is None or lo[0] <= hi[1]), "a band is empty or negative")
        band = self._end(lo, False), None if hi is None else self._end(hi, True)
        places = places_of(band, self._loop, self._constants.enclosure)
        bounds = {
            kind: self._end(read_gain(mask[kind], self._constants), kind == "above")
            for kind in ("below", "above")
            if kind in mask
        }
        require(bounds and min(bounds.values()) > 0, "a mask needs a positive bound")
        return [
            Demand(kind, Channel(x, weight=weight), b, band, places) for kind, b in bounds.items() for x in responses
        ]

    def _against_rest(self, claim: str, value: Json) -> Demand:
        loop, is_least = self._loop, claim.startswith("min_")
        response = loop.dc_response() if claim in DC else loop.response({})
        single = len(response.inputs) == len(response.outputs) == 1
        require(single and not loop.blocks, f"{claim} needs one input, one output and no unmodelled dynamics")
        b = self._end(self._constants.read(value), is_least)
        if claim in DC:
            return Demand(claim, Channel(response), b)
        require(b > 0, "a bandwidth is not positive")
        kind, level = "above" if is_least else "below", self._end(THREE_DECIBELS_DOWN, is_least)
        return Demand(kind, Channel(response), level, (ZERO, b), places_of((ZERO, b), loop), relative=True)
