"""problem.md, "Requirements": the table `require`, read strictly or leniently."""

from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.reals import ZERO
from ..outcomes import needed, require
from ..shapes import Json, Range, items, only_keys
from ..steps.demands import STEPS, StepRequirement, read_step
from .constants import Constants
from .expressions import call, rational
from .family import OLD_MARGINS, Family
from .measures import MEASURES, Demand, Measures
from .parts import entries_of
from .regions import LEFT_HALF, Discs, HalfPlane, Region, Wedge, stable_region
from .transfers import Transfer

REGIONS = ("decay", "damping", "radius", "discs")
CLAIMS = ("coefficients", "box", *REGIONS, *MEASURES, "magnitude", *STEPS)
OLD_STEPS = ("overshoot", "settling_time", "steady_state_error")
IN_FORMAT_2 = ("coefficients", "box", *REGIONS, *OLD_MARGINS, "magnitude", *OLD_STEPS)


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
        self.steps: dict[str, StepRequirement] = {}
        for claim in self.claims:
            value = table[claim]
            if claim not in IN_FORMAT_2:
                family.needs_format_3(claim)
            if family.loop and claim in ("coefficients", *REGIONS):
                require(not family.loop.blocks, f"{claim} cannot be required with unmodelled dynamics")
                require(claim == "decay" or not family.loop.delayed, f"{claim} cannot be required with a delay")
            if claim == "coefficients":
                self.targets = self._targets(value)
            elif claim == "box":
                self.rate, self.sides = self._box(value)
            elif claim in REGIONS:
                self.regions[claim] = self._region(claim, value)
            elif claim not in STEPS:
                self.demands[claim] = Measures(family, constants, strict).demands(claim, value, weights)
            else:
                self.steps[claim] = read_step(claim, value, family, constants, strict)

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


@dataclass(frozen=True)
class Readings:
    strict: Requirements
    lenient: Requirements


def read_both(family: Family, table: Json, weights: dict[int, Transfer], constants: Constants) -> Readings:
    return Readings(*(Requirements(family, table, weights, constants, strict) for strict in (True, False)))
