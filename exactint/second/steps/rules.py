"""steps.md: which rule proves which requirement, and the rules `final` and `transient` with their defeats."""

from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import pairwise

from ..arithmetic.reals import ONE, ZERO, Real, size, sqrt, total
from ..arithmetic.taylor_models import Model
from ..outcomes import require
from ..problem.expressions import Node, power, product_of, sum_of
from ..problem.family import Family
from ..problem.sampling import models_of
from ..problem.systems.equations import Channel
from ..problem.systems.system import System
from ..rules.cells import Cell, check_cells
from ..rules.signs import check_bound
from ..shapes import Json, integer, items, leaves, number, rule, rule_name, unit_sign
from .demands import StepRequirement
from .fourier import check_fourier
from .series import Series
from .signals import Energies, decay, root_of


def _error_channel(system: System) -> Channel:
    """`S` where the own response is `T`, and otherwise the own response less 1."""
    own = system.response({})
    if own == system.responses.get("T") and "S" in system.responses:
        return Channel(system.responses["S"])
    return Channel(replace(own, less=ONE))


def _final_error_tree(system: System) -> Node:
    bottom, top = (
        sum_of(*(c for powers, c in terms.items() if system.discrete or powers[0] == 0))
        for terms in system.polynomials(_error_channel(system)).collected()
    )
    return product_of(top, power(bottom, -1))


def final_error_model(cell: Cell) -> Model:
    if not cell.family.sampled:
        return cell.of(_final_error_tree(cell.family.the_loop))
    channel = _error_channel(cell.family.the_loop)
    bottom, top = ([model for powers, model in terms.items() if powers[0] == 0] for terms in models_of(cell, channel))
    if not top:
        return cell.number()
    return reduce(Model.__add__, top) * reduce(Model.__add__, bottom, cell.number()).apply("reciprocal")


def check_final(proof: Json, family: Family, wanted: StepRequirement) -> None:
    for side, bound in zip((-1, 1), rule(proof, "final", 2), strict=True):
        if family.sampled:
            check_cells(bound, family, final_error_model, side, side * wanted.level, strict=False)
        else:
            check_bound(bound, family, _final_error_tree(family.the_loop), side, side * wanted.level, strict=False)


def _check_times(series: Series, claim: str, wanted: StepRequirement, unit: Fraction, counts: list[int]) -> None:
    """Conditions 10 and 11."""
    signals, discrete = series.signals, series.discrete
    remainder, undamped = series.remainder(wanted.start), Energies(signals, ZERO)
    start, squares = signals.advance(wanted.start), [signals.advance(unit)]
    rows = [series.moved_on(signals.times([start], signals.raised(squares, count))[0]) for count in counts]
    allowed = [wanted.level - remainder * decay(series.rate, wanted.start + count * unit, discrete) for count in counts]
    require(total(undamped.heights(rows[-1])) < allowed[-1], "the tail of a step response is not shown small")

    peaks = [[c if claim == "overshoot" else size(c) for c in series.controls(at)] for at in rows]
    bends = [undamped.squares([signals.times_s(signals.times_s(p)) for p in at]) for at in rows]
    for i, (count, following) in enumerate(pairwise(counts)):
        h = (following - count) * unit
        chord: Real = ZERO
        if not (discrete and h == 1):
            spent = total(root_of(size(a - b)) for a, b in zip(bends[i], bends[i + 1], strict=True))
            chord = sqrt((h**3 + 2 * h if discrete else h**3) / 48) * spent
        limit = allowed[i] - chord
        require(all(peak < limit for peak in peaks[i] + peaks[i + 1]), "a step response is not shown within its bound")


def check_transient(proof: Json, family: Family, claim: str, wanted: StepRequirement) -> None:
    (cover,) = rule(proof, "transient", 1)
    for leaf, box in leaves(cover, family.box):
        order, inverted, rate, cuts, unit, times = rule(leaf, "series", 6)
        unit, counts = number(unit), [0, *map(integer, items(times))]
        require(unit > 0 and (unit.denominator == 1 or not family.discrete), "the unit of time is not allowed")
        require(all(a < b < 2**60 for a, b in pairwise(counts)), "the times are not positive and rising")
        _check_times(Series(family, box, order, inverted, rate, cuts), claim, wanted, unit, counts)


def require_time(time: Fraction, family: Family, wanted: StepRequirement) -> None:
    require(time >= wanted.start, "the time is before the requirement starts")
    require(time.denominator == 1 or not family.discrete, "the time is not a whole number of samples")


def check_step_claim(claim: str, proof: Json, family: Family, wanted: StepRequirement) -> None:
    if claim == "steady_state_error":
        check_final(proof, family, wanted)
    elif claim in ("overshoot", "settling_time") and rule_name(proof) != "fourier":
        check_transient(proof, family, claim, wanted)
    else:
        proofs = items(proof, len(wanted.demands)) if claim == "step" else [proof]
        for each, demand in zip(proofs, wanted.demands, strict=True):
            check_fourier(each, family, demand)


def check_errs(pinned: Family, wanted: StepRequirement, side: Json, cells: Json) -> None:
    """tuning.md, `errs`."""
    check_cells(cells, pinned, final_error_model, -unit_sign(side), unit_sign(side) * wanted.level, strict=True)


def check_strays(
    pinned: Family, claim: str, wanted: StepRequirement, side: Json, time: Json, order: Json, rate: Json, cuts: Json
) -> None:
    """tuning.md, `strays`."""
    sign, at = unit_sign(side), number(time)
    require(claim == "settling_time" or (claim, sign) == ("overshoot", 1), "this claim cannot stray on this side")
    require_time(at, pinned, wanted)
    series = Series(pinned, pinned.box, order, [], rate, cuts)
    beyond = wanted.level + series.remainder(at) * decay(series.rate, at, pinned.discrete)
    values = series.controls(series.moved_on(series.signals.advance(at)))
    require(all(sign * c > beyond for c in values), "the response is not shown to stray at every choice")
