"""tuning.md: worst cases, maps, and that no choice serves."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ..arithmetic.reals import ONE, ZERO
from ..claims import check_claims
from ..outcomes import needed, require
from ..problem.constants import Constants
from ..problem.expressions import call, rational
from ..problem.family import Family
from ..problem.measures import DC, MEASURES, places_of
from ..problem.members import locate
from ..problem.regions import Discs, HalfPlane, Located, Region, Wedge, stable_region
from ..problem.requirements import IN_FORMAT_2, Readings, Requirements, read_both
from ..shapes import Json, Point, fields, items, leaves, number, one_of, rule, rule_name, spelled
from ..steps.demands import STEPS
from ..steps.rules import check_errs, check_strays
from .measures import sweep_of
from .poles import check_boundary, check_region, check_sweep_of_defeat
from .signs import check_domain
from .violations import check_violation, frequencies_of

POLE_MEASURES = ("decay", "damping", "radius")
MASKS = ("peak_S", "peak_T", "peak_plant")
NAMES = (*POLE_MEASURES, *MEASURES, *(name for name in STEPS if name != "step"))


def _readings(name: str, value: Fraction, family: Family, constants: Constants) -> Readings:
    mask = {"of": name.removeprefix("peak_"), "below": spelled(value)}
    return read_both(family, {"magnitude": [mask]} if name in MASKS else {name: spelled(value)}, {}, constants)


def _name(value: Json, family: Family) -> str:
    name = one_of(value, NAMES)
    is_late = family.loop is not None and family.loop.has_delay and not family.discrete
    if name not in (*IN_FORMAT_2, *MASKS) or (name in STEPS and is_late):
        family.needs_format_3(f"the measure {name}")
    return name


def check_worst(statement: Json, evidence: Json, family: Family, constants: Constants) -> str:
    _, measures = fields(statement, "kind", "measures")
    domain, stability, pairs = fields(evidence, "domain", "stability", "measures")
    check_domain(domain, family)
    check_region(stability, family, stable_region(family.discrete))
    said = ["Every member is stable."]
    for measure, pair in zip(items(measures), items(pairs, len(measures)), strict=True):
        name, proved, reached = fields(measure, "name", "proved", "reached")
        name, (claims, failure) = _name(name, family), items(pair, 2)
        require((claims is None, failure is None) == (proved is None, reached is None), "a value lacks its evidence")
        period = family.the_loop.period if name in ("settling_time", "rise_time") and family.discrete else None
        if proved is not None:
            require(period is None or number(proved) % period == 0, "a time is not a whole number of samples")
            check_claims(claims, family, _readings(name, number(proved), family, constants).strict, known_stable=True)
            said.append(f"Every member's {name} is at least as good as {proved}.")
        if reached is not None:
            lenient = _readings(name, number(reached), family, constants).lenient
            if period:
                lenient = _readings(name, number(reached) - period, family, constants).lenient
            if name in POLE_MEASURES:
                located = locate(family, family.member(*fields(failure, "member")), lenient.regions[name])
                require(located is Located.OUTSIDE, f"the member is not shown to reach its {name}")
            else:
                check_violation(failure, family, lenient)
            said.append(f"Some member's {name} is no better than {reached}.")
    return " ".join(said)


def _pinned(family: Family, member: Point) -> Family:
    require(all(member[gain] == 0 for gain in family.block_gains.values()), "a defeat's member has dynamics")
    kept = ("tuned", "constant")
    return family.narrowed({i: (x, x) for i, x in enumerate(member) if family.variables[i].role not in kept})


def _widened(region: Region, widening: Fraction, constants: Constants) -> Region:
    require(widening >= 0, "a widening is negative")
    if isinstance(region, HalfPlane):
        return HalfPlane(region.apex + widening)
    if isinstance(region, Discs):
        return Discs(tuple((x, y, r + widening) for x, y, r in region.discs))
    require(widening == 0, "a sector is not widened")
    z = region.z
    eta = constants.enclosure(call("sqrt", rational(1 - z * z)))[1]
    return Wedge(z, eta, z * z / (z * z + eta * eta))


def _outside(defeat: Json, family: Family, lenient: Requirements, constants: Constants) -> None:
    member, claim, widening, proofs = rule(defeat, "outside", 4)
    member = family.member(member)
    pinned = _pinned(family, member)
    region = _widened(lenient.regions[one_of(claim, lenient.regions)], number(widening), constants)
    require(locate(pinned, member, region) is Located.OUTSIDE, "a defeat's member is not outside the region")
    check_boundary(pinned, region, proofs, check_sweep_of_defeat)


def _persists(defeat: Json, family: Family, lenient: Requirements) -> None:
    stated, proofs = rule(defeat, "persists", 2)
    violation = check_violation(stated, family, lenient)
    demand, at = needed(violation.demand, "only a margin or a mask persists"), violation.at
    require(demand.kind not in DC and not demand.scalable, "a joint margin or a DC value does not persist")
    sweep = sweep_of(_pinned(family, violation.member), demand)
    first, last = (ZERO, ZERO), (ONE, ONE)
    if demand.kind == "gain_margin":
        sweeps = [replace(sweep, bound=max(at, 1 / at), shares=last if at > 1 else first)]
    elif demand.kind == "phase_margin":
        sweeps = [replace(sweep, bound=abs(at), shares=shares) for shares in (first, last)]
    elif demand.kind == "delay_margin":
        sweeps = [replace(sweep, bound=at, shares=last)]
    elif demand.kind == "crossover":
        sweeps = [replace(sweep, places=places_of((x, x), family.the_loop)) for x in (at, violation.until)]
    elif demand.relative and demand.kind == "below":
        sweeps = [replace(sweep, kind="above")]
    else:
        opposite = {"disk_margin": "within", "below": "above", "above": "below"}[demand.kind]
        sweeps = [replace(sweep, kind=opposite, places=places_of(frequencies_of(demand, at), family.the_loop))]
    for proof, sweep in zip(items(proofs, len(sweeps)), sweeps, strict=True):
        check_sweep_of_defeat(proof, sweep)


def _errs(defeat: Json, family: Family, lenient: Requirements) -> None:
    member, side, cells = rule(defeat, "errs", 3)
    wanted = needed(lenient.steps.get("steady_state_error"), "steady_state_error is not required")
    check_errs(_pinned(family, family.member(member)), wanted, side, cells)


def _strays(defeat: Json, family: Family, lenient: Requirements) -> None:
    member, claim, side, time, order, rate, cuts = rule(defeat, "strays", 7)
    wanted = needed(lenient.steps.get(one_of(claim, ("overshoot", "settling_time"))), f"{claim} is not required")
    check_strays(_pinned(family, family.member(member)), claim, wanted, side, time, order, rate, cuts)


def _check_defeat(defeat: Json, family: Family, lenient: Requirements, constants: Constants) -> None:
    name = one_of(rule_name(defeat), ("outside", "persists", "errs", "strays"))
    if name == "outside":
        _outside(defeat, family, lenient, constants)
    else:
        {"persists": _persists, "errs": _errs, "strays": _strays}[name](defeat, family, lenient)


def _tuned_leaves(cover: Json, family: Family) -> Iterator[tuple[Json, Family]]:
    require(family.tuned, "the problem has no tuned name")
    for leaf, cell in leaves(cover, tuple(family.box[i] for i in family.tuned)):
        yield leaf, family.narrowed(dict(zip(family.tuned, cell, strict=True)))


def check_no_choice(evidence: Json, family: Family, readings: Readings, constants: Constants) -> str:
    domain, cover = fields(evidence, "domain", "cover")
    check_domain(domain, family)
    for defeat, narrowed in _tuned_leaves(cover, family):
        _check_defeat(defeat, narrowed, readings.lenient, constants)
    return "No choice of the tuned names, within their ranges, makes every member meet the requirements."


def check_map(statement: Json, evidence: Json, family: Family, readings: Readings, constants: Constants) -> str:
    found = list(_tuned_leaves(fields(statement, "kind", "cover")[1], family))
    domain, cells = fields(evidence, "domain", "cells")
    check_domain(domain, family)
    for (leaf, narrowed), item in zip(found, items(cells, len(found)), strict=True):
        if one_of(leaf, ("proved", "refuted", "undecided")) == "proved":
            check_claims(item, narrowed, readings.strict)
        elif leaf == "refuted":
            _check_defeat(item, narrowed, readings.lenient, constants)
        else:
            require(item is None, "an undecided cell has evidence")
    counts = Counter(leaf for leaf, _ in found)
    return (
        f"Every choice serves in {counts['proved']} of the map's {len(found)} cells, and none in {counts['refuted']}. "
        f"Of the other {counts['undecided']} nothing is said."
    )
