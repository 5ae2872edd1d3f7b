"""What a problem demands of every member, and of a designed gain."""

from collections.abc import Mapping

from flint import fmpq

from ..algebra.constants import Constants
from ..algebra.expressions import has_calls
from ..algebra.grammar import call, constant
from ..algebra.numbers import ZERO, Span, rational
from ..limits import Invalid, at, need
from .family import Family
from .margins import Demand, stable_region
from .measures import FREQUENCY_CLAIMS, MEASURES, Asked, masks
from .regions import Discs, Region, Wedge, kharitonov
from .steps.requirements import STEP_CLAIMS, StepBound, step_bound

RequireTable = Mapping[str, object]
CLAIMS = ("coefficients", "box", "decay", "damping", "radius", "discs", *FREQUENCY_CLAIMS, *STEP_CLAIMS)


METHODS = (
    "auto",
    "smagina-brewer",
    "patre-deore",
    "khlebalin-inclusion",
    "khlebalin-contraction",
    "pastravanu-matcovschi",
)
MAXIMIZED = tuple(name for name, measure in MEASURES.items() if measure.lower_is_worse and name != "min_dc")
_NUMERIC_OPTIONS = {"gain_tolerance": 0}
_NUMERIC_OPTIONS |= {"gain_limit": 0, "digits": 0, "q": 1, "polynomial": 1, "weights": 1, "poles": 2, "pattern": 2}
_OPTIONS = {"method": METHODS, "maximize": MAXIMIZED, "tolerances": (True, False), "nonlinear": (True, False)}


def _exact(given: object) -> fmpq:
    lo, hi = constant(given)
    need(lo == hi, "a rational number is needed here; round it")
    return lo


class Requirements:
    """Irrational bounds are tightened where `proving`, and loosened for judging a witness."""

    def __init__(self, family: Family, proving: bool, given: RequireTable | None = None) -> None:
        """`given` stands in for the problem's own table."""
        given = self.given = family.problem.get("require", {}) if given is None else given
        need(isinstance(given, dict) and set(given) <= set(CLAIMS), "require: it has an unknown key")
        self.family, self.up, self.down = family, int(proving), int(not proving)
        self.claims = [claim for claim in CLAIMS if claim in given] + ["stability"]
        self.regions: dict[str, Region] = {}
        self.targets: list[Span] = []
        self.sides: list[fmpq] = []
        self.rate = ZERO
        self.demands: dict[str, list[Demand]] = {}
        self.steps: dict[str, StepBound] = {}
        self.enclosures = Constants(family.enclosures.stated)
        self.read = self.enclosures.read
        for claim in self.claims[:-1]:
            with at(f"require.{claim}"):
                if claim in FREQUENCY_CLAIMS:
                    demands = MEASURES[claim].demands if claim in MEASURES else None
                    self.demands[claim] = (demands or masks)(
                        Asked(family, claim, given[claim], self.enclosures, proving)
                    )
                elif claim in STEP_CLAIMS:
                    self.steps[claim] = step_bound(family, claim, given[claim], self.enclosures, proving)
                else:
                    getattr(self, f"_{claim}")(given[claim])
        self.regions["stability"] = stable_region(family)

    def _coefficients(self, given: list[object]) -> None:
        self._need_poles()
        size = self.family.order + 1
        need(self.family.finite or not self.family.loop_parts.delays, "it cannot be combined with a delay")
        need(isinstance(given, list) and len(given) == size, f"give {size} entries, the leading one first")
        for k, entry in enumerate(given):
            lo, hi = map(self.read, entry if isinstance(entry, list) else [entry] * 2)
            need(lo[0] <= hi[1], f"entry {k + 1} has its lower end above its upper end; write [lower, upper]")
            self.targets.append((lo[self.up], hi[self.down]))

    def _box(self, given: dict[str, list[object]]) -> None:
        need("polynomial" not in self.family.matrices, "a polynomial has no states; give A instead")
        need(self.family.plain, "it concerns A + BK alone, and cannot be combined with the keys of a loop")
        need(
            not has_calls(entry for row in self.family.loop for entry in row),
            "it cannot be combined with functions of parameters",
        )
        need(
            isinstance(given, dict) and "rate" in given and set(given) <= {"d", "rate"},
            "give rate, and d if it is known",
        )
        self.rate = self.read(given["rate"])[self.down]
        need(self.rate >= 0 or not self.family.discrete, "in discrete time, give a rate from 0 to 1")
        if "d" in given:
            n, self.sides = self.family.order, [self.enclosures.exact(side) for side in given["d"]]
            need(isinstance(given["d"], list) and len(self.sides) == n, f"give d {n} entries, one a state")
            need(min(self.sides) > 0, "d holds half-widths; make each positive")

    def _decay(self, given: object) -> None:
        self._need_poles(delay_allowed=True)
        rate = self.read(given)[self.up]
        if not self.family.discrete:
            self.regions["decay"] = Wedge(-rate)
            return
        period = None if self.family.plain else self.family.loop_parts.period
        if period is None:
            raise Invalid("it has no meaning in discrete time without sample_time; use radius")
        radius = self.enclosures.enclose(call("exp", -rate * period))[self.down]
        need(radius > 0, "it is too fast for this sample time")
        self.regions["decay"] = Discs(((ZERO, ZERO, radius),))

    def _need_poles(self, delay_allowed: bool = False) -> None:
        if not self.family.finite:
            loop = self.family.loop_parts
            need(
                not loop.dynamics,
                "it cannot be combined with unmodelled dynamics, whose own poles may be anywhere stable",
            )
            need(
                delay_allowed or not loop.delayed,
                "it cannot be combined with a delay, which gives poles without end; use decay",
            )

    def _damping(self, given: object) -> None:
        need(not self.family.discrete, "it has no meaning in discrete time; use radius or discs")
        self._need_poles()
        ends = self.read(given)
        need(ends[0] >= 0 and ends[1] < 1, "give a ratio of at least 0 and below 1")
        z = ends[self.up]
        height = self.enclosures.enclose(call("sqrt", 1 - z * z))[0]  # rounded down, so that the edge is rational
        need(height > 0, "the ratio is too near 1 to tell the wedge from the real axis; give a smaller one")
        square = z * z / (z * z + height * height) if self.up else z * z
        self.regions["damping"] = Wedge(ZERO, square, (-z, height))

    def _radius(self, given: object) -> None:
        self._discs([{"center": [0, 0], "radius": given}], "radius")

    def _discs(self, given: list[dict[str, object]], claim: str = "discs") -> None:
        self._need_poles()
        discs = set()
        need(isinstance(given, list) and 0 < len(given) <= 200, "give from 1 to 200 discs")
        for disc in given:
            centre = disc.get("center")
            need(set(disc) == {"center", "radius"} and isinstance(centre, list), "give center and radius")
            assert isinstance(centre, list)
            x, y = map(self.read, centre)
            slack = x[1] - x[0] + y[1] - y[0]
            radius = self.read(disc["radius"])[self.down] + (-slack if self.up else slack)
            need(radius > 0, "make the radius positive")
            discs |= {(x[0], y[0], radius), (x[0], -y[0], radius)}
        self.regions[claim] = Discs(tuple(sorted(discs)))

    def implying_stability(self) -> list[str]:
        """The claims any one of which makes a member stable."""
        discrete, found = self.family.discrete, []
        if "box" in self.claims and self.rate < int(discrete):
            found.append("box")
        if self.targets and not discrete and kharitonov(self.targets):
            found.append("coefficients")
        for claim, region in list(self.regions.items())[:-1]:
            if isinstance(region, Wedge):
                inside = region.apex <= 0
            elif discrete:
                inside = all(r <= 1 and x * x + y * y <= (1 - r) ** 2 for x, y, r in region.discs)
            else:
                inside = all(x + r <= 0 for x, _, r in region.discs)
            if inside:
                found.append(claim)
        return found


def _is_numbers(given: object, depth: int) -> bool:
    """Whether this is a constant within so many levels of lists."""
    if depth == 0:
        return bool(constant(given))
    return isinstance(given, list) and all(_is_numbers(item, depth - 1) for item in given)


def check_design_options(family: Family) -> None:
    """Refuse anything but a well-formed [design] table. Only `gain_limit` and `pattern` bear on a statement."""
    given = family.problem.get("design", {})
    need(isinstance(given, dict), "design: it is not a table")
    for key, value in given.items():
        with at(f"design.{key}"):
            if key in _NUMERIC_OPTIONS:
                need(_is_numbers(value, _NUMERIC_OPTIONS[key]), "it is malformed")
            else:
                need(
                    any(type(value) is type(word) and value == word for word in _OPTIONS.get(key, ())), "it is unknown"
                )


class GainLimits:
    """The largest size of an entry of K, and the entries that may differ from 0."""

    def __init__(self, family: Family) -> None:
        given, m, p = family.problem.get("design", {}), family.inputs, family.outputs
        need(family.kind == "loop", f"tune: a {family.kind} has no gain to find; name what is to be chosen in [tune]")
        need(m > 0, "there is no B; a design needs the input matrix")
        with at("design.gain_limit"):
            self.size = _exact(given["gain_limit"]) if "gain_limit" in given else None
            need(self.size is None or self.size >= 0, "make it positive")
        pattern = given.get("pattern", [[1] * p] * m)
        need([len(row) for row in pattern] == [p] * m, f"design.pattern: make it {m} x {p}, like K")
        self.free = [(i, j) for i in range(m) for j in range(p) if rational(pattern[i][j]) != 0]
