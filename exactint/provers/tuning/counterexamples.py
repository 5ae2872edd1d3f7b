"""Evidence that one member fails a claim for every choice in a cell."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate, exact, rounded, shortest
from ...checker import Invalid
from ...checker.algebra.numbers import ZERO, Point, precise
from ...checker.problem.family import Family
from ...checker.problem.frequency.zero_exclusion import Sweep, pole_sweeps
from ...checker.problem.margins import Crossover, Demand, Spot, stable_region
from ...checker.problem.members.member import Member
from ...checker.problem.regions import Wedge
from ...checker.problem.requirements import Requirements
from ...checker.problem.steps.transients import AMPLE_BITS, ErrorSeries
from ...checker.problem.systems.closed_loop import is_large
from ...checker.problem.systems.system import System
from ...checker.rules.design.counterexamples import (
    Defeat,
    Errs,
    Outside,
    Persists,
    Strays,
    enclosing_region,
    member_cell,
    widened,
)
from ...checker.rules.frequency.log_forms import LogForms
from ...checker.rules.frequency.margins import Violation
from ...checker.rules.frequency.value_sets import Hulls
from ...checker.rules.signs.cells import ByCells
from ...checker.rules.steps.final_values import final_error_on
from ...model.budget import Budget, Effort
from ...ranges.cells import extreme_by_cells, met_goal
from ...ranges.cover import Stop
from ...search.cube import Cube
from ...search.floats import TINY, Array, excess, floats, in_cube
from ...search.frequency.margins import reaches, roots_gained
from ...search.points import roundings, samples
from ...search.poles.gradients import Poles
from ...search.scores import members
from ...search.systems.loops import Batch, FloatLoop
from ...search.systems.spectra import closed_roots
from ..falsification import Seeker
from ..frequency.log_forms import FormProver
from ..frequency.nesting import is_brief
from ..frequency.zero_exclusion import Stopped, by_hulls
from ..steps.transients import TransientProver, series_order

DEFEAT_EFFORT = Effort(cells=60)
FORMS_EFFORT = Effort(cells=15)  # some 300 nodes, where a tree that ends has seldom had 100
ROOMS = (4, 1.1)  # ratios beyond a crossing: the first eases the proof, and the second avoids another crossing
NEAR_ENOUGH = 2e-3  # in the cube: a member that is moved by more may no longer be the worst


def defeat(part: Family, values: Array, claim: str, source: FloatLoop | None, budget: Budget) -> Defeat | None:
    """`part` is the family on the cell, and `values` are near the member."""
    lo, hi = floats(part.inner).reshape(-1, 2).T
    place = np.nan_to_num((2 * values - lo - hi) / (hi - lo + TINY))
    place[[*part.tuned.values(), *(i for block in part.dynamics.values() for i in block)]] = 0
    member = _short_member(part, place)
    family = part.within(member_cell(part, member))
    loose = Requirements(family, proving=False)
    if claim in loose.regions:
        return _outside(family, member, claim, source, budget)
    seeker = Seeker(loose, claim, source)
    if claim == "steady_state_error":
        return _errs(family, member, loose.steps[claim].level, budget)
    if claim in loose.steps:
        rational = claim in ("overshoot", "settling_time") and (family.discrete or not family.loop_parts.delays)
        return _strays(family, member, seeker, budget) if rational else None
    found = seeker.at_member(loose, member, budget)
    if not isinstance(found, Violation):
        return None
    demand = loose.demands[claim][found.demand]
    tried = [found]
    if demand.kind in ("gain_margin", "phase_margin", "delay_margin"):
        down = demand.kind == "gain_margin" and found.at < 1
        tried = [replace(found, at=1 / x if down else x) for x in _margins(family, demand, seeker.scores.source)]
    elif isinstance(demand, Crossover) or demand.kind == "min_bandwidth":
        spots = _beside_crossings(family, demand, seeker.scores.source)
        tried = [replace(found, at=spot.at, until=spot.until) for spot in spots]
    for violation in tried:
        sweeps = demand.persisting(family, violation.spot)
        if violation.holds(loose, budget) and (proofs := _proofs(sweeps, budget)) is not None:
            return Persists(violation, proofs)
    return None


def _choices(family: Family) -> Array:
    """The member under the middle of the cell, and under its corners."""
    cube = Cube(family)
    return cube.values(np.vstack([0 * cube.moving, samples(cube.moving, 8)[0]]))


def _margins(family: Family, demand: Demand, source: FloatLoop) -> list[fmpq]:
    """Those under which the member may be unstable for every choice. The whole margin defeats the most, and a smaller
    one serves where that meets another crossing."""
    batch, found = source.batch(_choices(family)), [demand.bound]
    most, bound = reaches(batch, demand).values.max(), approximate(demand.bound)
    if most < bound:
        found.append(shortest(*(exact(most + share * (bound - most)) for share in (0.1, 0.3))))
    return [x for x in found if demand.kind != "phase_margin" or _counts_agree(batch, replace(demand, bound=x))]


def _beside_crossings(family: Family, demand: Demand, source: FloatLoop) -> list[Spot]:
    """Frequencies of the band either side of the member's crossover under every choice, or one past its bandwidth."""
    found, (lo, hi) = reaches(source.batch(_choices(family)), demand).values, demand.band
    spots = []
    for room in ROOMS if np.isfinite(found).all() else ():
        ends = rounded(found.min() / room, 3, -1), rounded(found.max() * room, 3, 1)
        below, above = (max(x if hi is None else min(x, hi), lo) for x in ends)
        spots.append(Spot(below, above) if isinstance(demand, Crossover) else Spot(above))
    return spots


def _counts_agree(batch: Batch, demand: Demand) -> bool:
    """Whether all members have as many unstable roots when the phase is turned. Otherwise a choice between them has a
    root on the boundary, and the proof would be slow to fail."""
    poles = closed_roots(batch) + batch.source.origin
    unstable = (excess(stable_region(batch.source.family), poles)[0] > 0).sum(axis=1)
    return not np.ptp(unstable + roots_gained(batch, demand))


def _short_member(part: Family, place: Array) -> list[fmpq]:
    for member in roundings(part, place):
        if abs(in_cube(part, member) - place * (np.ptp(floats(part.box), axis=1) > 0)).max() < NEAR_ENOUGH:
            break
    return member


def _suits_forms(system: System) -> bool:
    return is_large(system) or len(system.delays) > 1


def _proof(sweep: Sweep, budget: Budget) -> Hulls | LogForms | Stopped:
    """Only the tuned names vary, which suits hulls. But they multiply out the loop of the whole family."""
    if not sweep.alone and _suits_forms(sweep.family.loop_parts) and is_brief(sweep.family, budget):
        with suppress(Invalid):
            return FormProver(sweep, None, budget).prove(budget, FORMS_EFFORT)
    return by_hulls(sweep, None, budget, DEFEAT_EFFORT)


def _proofs(sweeps: Sequence[Sweep], budget: Budget) -> list[Hulls | LogForms] | None:
    proofs = []
    for sweep in sweeps:
        found = _proof(sweep, budget)
        if isinstance(found, Stop):
            return None
        proofs.append(found)
    return proofs


def _outside(family: Family, member: Point, claim: str, source: FloatLoop | None, budget: Budget) -> Outside | None:
    """The boundary is moved into the widest gap between the poles' distances, so that none crosses it."""
    region, values = enclosing_region(family, claim), _choices(family)
    poles = [each.poles for each in members(source, values)] if source else list(Poles(family).at(values))
    distances = [np.sort(excess(region, row)[0])[::-1] for row in poles]
    count = min(map(len, distances))
    ordered = np.array([[*row[:count], -np.inf] for row in distances])
    gaps = ordered[:, :-1].min(axis=0) - np.maximum(ordered[:, 1:].max(axis=0), 0)
    k, by = int(gaps.argmax()), ZERO
    if not gaps[k] > 0:
        return None
    if (below := ordered[:, k + 1].max()) > -gaps[k] / 4 and not (isinstance(region, Wedge) and region.square != 0):
        by = shortest(*(exact(max(below, 0) + share * gaps[k]) for share in (0.4, 0.6)))
    wider = widened(region, by)
    if Member(family, member, budget).located(wider) is not False:
        return None
    proofs = _proofs(pole_sweeps(family, wider), budget)
    return None if proofs is None else Outside(member, claim, by, proofs)


def _errs(family: Family, member: Point, level: fmpq, budget: Budget) -> Errs | None:
    sides: tuple[Literal[-1, 1], ...] = (1, -1)
    for side in sides:
        found = extreme_by_cells(
            family, partial(final_error_on, family), list(family.tuned.values()), -side, budget, side * level, True
        )
        if isinstance(proof := met_goal(found, -side, side * level, True)[0], ByCells):
            return Errs(member, side, proof)
    return None


def _strays(family: Family, member: Point, seeker: Seeker, budget: Budget) -> Strays | None:
    bound, centre = seeker.loose.steps[seeker.claim], members(seeker.scores.source, floats([member]))[0]
    time = max(rounded(centre.step_reached(bound).at, 6 if family.discrete else 3), bound.start)
    side: Literal[-1, 1] = 1 if centre.error(np.array([approximate(time)]))[0] > 0 else -1
    prover = TransientProver(family, bound._replace(start=time), seeker)
    order = series_order(len(family.tuned))
    with precise(AMPLE_BITS):
        margins, cuts = prover.margins(ErrorSeries(family, family.box, order, budget))
    claim: Literal["overshoot", "settling_time"] = "overshoot" if bound.claim == "overshoot" else "settling_time"
    found = Strays(member, claim, side, time, order, margins.rate, cuts)
    found.check_on(family, budget)
    return found
