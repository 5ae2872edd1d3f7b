"""The table `require`, read strictly or leniently: problem.md, and the requirements of measures.md and steps.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.reals import ONE, ZERO
from ..outcomes import needed, require
from ..shapes import Json, Range, items, number, one_of, only_keys
from .constants import Constants
from .expressions import Node, call, product_of, rational
from .family import Family
from .loops import Channel, Loop, entries_of
from .parts import Transfer
from .regions import LEFT_HALF, Discs, HalfPlane, Region, Wedge, stable_region

REGIONS = ("decay", "damping", "radius", "discs")
MARGINS = ("gain_margin", "phase_margin", "delay_margin", "disk_margin")
STEPS = ("overshoot", "settling_time", "steady_state_error")
CLAIMS = ("coefficients", "box", *REGIONS, *MARGINS, "magnitude", *STEPS)
RESPONSES = ("plant", "L", "S", "T", "CS", "PS")
BELOW_PI = Fraction("3.1415926535897932384626433832795028841971")  # these very digits, by measures.md

Band = tuple[Fraction, Fraction | None]  # None is infinity


@dataclass(frozen=True)
class Demand:
    kind: str  # a margin, below or above
    channel: Channel
    bound: Fraction
    band: Band = (ZERO, None)
    places: Range = (ZERO, ONE)


@dataclass(frozen=True)
class StepBound:
    level: Fraction
    start: Fraction


def is_below_pi(angle: Fraction) -> bool:
    return angle < BELOW_PI


def places_of(band: Band, loop: Loop, enclosure: Callable[[Node], Range]) -> Range:
    lo, hi = band
    if loop.discrete:
        require(is_below_pi(lo * loop.period), "a band starts at or beyond the Nyquist frequency")
        lo = max(enclosure(call("tan", rational(lo * loop.period / 2)))[0], ZERO)
        within = hi is not None and is_below_pi(hi * loop.period)
        hi = enclosure(call("tan", rational(hi * loop.period / 2)))[1] if hi is not None and within else None
    return lo / (1 + lo), ONE if hi is None else hi / (1 + hi)


class Requirements:
    def __init__(
        self, family: Family, table: Json, weights: dict[int, Transfer], constants: Constants, strict: bool
    ) -> None:
        self._family, self._constants, self._strict = family, constants, strict
        self.claims = [claim for claim in CLAIMS if claim in only_keys(table, CLAIMS)]
        self.targets: list[Range] | None = None
        self.rate: Fraction | None = None
        self.sides: list[Fraction] | None = None
        self.regions: dict[str, Region] = {"stability": stable_region(family.discrete)}
        self.demands: dict[str, list[Demand]] = {}
        self.steps: dict[str, StepBound] = {}
        for claim in self.claims:
            value = table[claim]
            if family.loop and claim in ("coefficients", *REGIONS):
                require(not family.loop.blocks, f"{claim} cannot be required with unmodelled dynamics")
                require(claim == "decay" or not family.loop.delayed, f"{claim} cannot be required with a delay")
            if claim == "coefficients":
                self.targets = self._targets(value)
            elif claim == "box":
                self.rate, self.sides = self._box(value)
            elif claim in REGIONS:
                self.regions[claim] = self._region(claim, value)
            elif claim in MARGINS:
                self.demands[claim] = self._margin(claim, value)
            elif claim == "magnitude":
                require(1 <= len(items(value)) <= 200, "magnitude needs 1 to 200 masks")
                self.demands[claim] = [x for k, mask in enumerate(value) for x in self._mask(mask, weights.get(k))]
            else:
                self.steps[claim] = self._step(claim, value)

    def _up(self, ends: Range) -> Fraction:
        return ends[1] if self._strict else ends[0]

    def _down(self, ends: Range) -> Fraction:
        return ends[0] if self._strict else ends[1]

    def _targets(self, value: Json) -> list[Range]:
        require(self._family.finite or not self._family.the_loop.has_delay, "coefficients are required with a delay")
        targets = []
        for item in items(value, self._family.order + 1):
            a, b = map(self._constants.read, items(item, 2) if isinstance(item, list) else [item, item])
            require(a[0] <= b[1], "the ends of a coefficient's target are out of order")
            targets.append((self._up(a), self._down(b)))
        return targets

    def _box(self, value: Json) -> tuple[Fraction, list[Fraction] | None]:
        family = self._family
        require(family.plain and not any(x.calls for x in entries_of([family.matrix])), "box needs a rational matrix")
        rate = self._down(self._constants.read(only_keys(value, ("rate", "d")).get("rate")))
        require(rate >= 0 or not family.discrete, "the rate of a box is negative in discrete time")
        if "d" not in value:
            return rate, None
        sides = [self._constants.exact(side) for side in items(value["d"], family.order)]
        require(min(sides) > 0, "a side of the box is not positive")
        return rate, sides

    def _region(self, claim: str, value: Json) -> Region:
        if claim == "radius":
            return self._discs([{"center": [0, 0], "radius": value}])
        if claim == "discs":
            return self._discs(value)
        ends = self._constants.read(value)
        z = self._up(ends)
        if claim == "decay" and not self._family.discrete:
            return HalfPlane(-z)
        if claim == "decay":
            period = needed(self._family.the_loop.sample_time, "decay needs a sample_time in discrete time")
            radius = self._down(self._constants.enclosure(call("exp", rational(-z * period))))
            require(radius > 0, "the disc of a decay is empty")
            return Discs(((ZERO, ZERO, radius),))
        require(not self._family.discrete and ends[0] >= 0 and ends[1] < 1, "this damping cannot be required")
        h = self._constants.enclosure(call("sqrt", rational(1 - z * z)))[0]
        require(h > 0, "the wedge of a damping is empty")
        return Wedge(z, h, z * z / (z * z + h * h) if self._strict else z * z) if z else LEFT_HALF

    def _discs(self, value: Json) -> Discs:
        require(1 <= len(items(value)) <= 200, "discs needs 1 to 200 discs")
        discs = set()
        for disc in value:
            x, y = map(self._constants.read, items(only_keys(disc, ("center", "radius")).get("center"), 2))
            radius, spread = self._constants.read(disc.get("radius")), x[1] - x[0] + y[1] - y[0]
            r = radius[0] - spread if self._strict else radius[1] + spread
            require(r > 0, "a disc is empty")
            discs |= {(x[0], y[0], r), (x[0], -y[0], r)}
        return Discs(tuple(sorted(discs)))

    def _gain(self, value: Json) -> Range:
        """A constant, or a number of decibels."""
        if not (isinstance(value, str) and value.endswith(" dB")):
            return self._constants.read(value)
        decades = number(value.removesuffix(" dB")) / 20
        require(abs(decades) <= 1000, "too many decibels")
        if decades.denominator == 1:
            return self._constants.enclosure(rational(Fraction(10) ** int(decades)))
        return self._constants.enclosure(call("exp", product_of(rational(decades), call("log", rational(10)))))

    def _margin(self, claim: str, value: Json) -> list[Demand]:
        loop = self._family.the_loop
        require(loop.controller, "a margin needs a controller")
        bound = self._up(self._gain(value) if claim == "gain_margin" else self._constants.read(value))
        allowed = {
            "gain_margin": bound >= 1,
            "phase_margin": 0 <= bound <= 180,
            "delay_margin": bound >= 0 and not loop.discrete,
            "disk_margin": bound > 0,
        }
        require(allowed[claim], f"this {claim} cannot be required")
        return [Demand(claim, Channel(varied=i), bound) for i in range(loop.plant.inputs)]

    def _mask(self, mask: Json, weight: Transfer | None) -> list[Demand]:
        loop = self._family.the_loop
        response = one_of(only_keys(mask, ("of", "below", "above", "band", "weight")).get("of"), RESPONSES)
        require(loop.plant.inputs and (loop.controller or response == "plant"), f"the loop has no response {response}")
        first, second = items(mask.get("band", ["0", "inf"]), 2)
        lo, hi = self._constants.read(first), None if second == "inf" else self._constants.read(second)
        require(lo[0] >= 0 and (hi is None or lo[0] <= hi[1]), "a band is empty or negative")
        band = self._down(lo), None if hi is None else self._up(hi)
        places = places_of(band, loop, self._constants.enclosure)
        demands = []
        for kind, end in (("below", self._down), ("above", self._up)):
            if kind in mask:
                demands.append(
                    Demand(kind, Channel(response, weight=weight), end(self._gain(mask[kind])), band, places)
                )
        require(demands and all(demand.bound > 0 for demand in demands), "a mask needs a positive bound")
        return demands

    def _step(self, claim: str, value: Json) -> StepBound:
        loop = self._family.the_loop
        require(loop.plant.inputs == loop.plant.outputs == 1, f"{claim} needs one input and one output")
        require(not loop.blocks and (loop.sampled or not loop.has_delay), f"{claim} cannot be required of this loop")
        if claim != "settling_time":
            percent = self._down(self._constants.read(value))
            require(percent >= 0, f"{claim} is negative")
            return StepBound(percent / 100, ZERO)
        given = value if isinstance(value, dict) else {"time": value}
        time = self._down(self._constants.read(only_keys(given, ("time", "percent")).get("time")))
        percent = self._down(self._constants.read(given.get("percent", 2)))
        require(time >= 0 and percent > 0, "this settling_time cannot be required")
        return StepBound(percent / 100, Fraction(math.ceil(time / loop.period)) if loop.discrete else time)


@dataclass(frozen=True)
class Readings:
    strict: Requirements
    lenient: Requirements


def read_both(family: Family, table: Json, weights: dict[int, Transfer], constants: Constants) -> Readings:
    return Readings(*(Requirements(family, table, weights, constants, strict) for strict in (True, False)))
