"""steps.md: the rules `final` and `transient`, and violations."""

from fractions import Fraction
from functools import reduce
from itertools import pairwise

from ..arithmetic.matrices import convolve
from ..arithmetic.reals import ONE, ZERO, Real, is_nonzero, size, sqrt, total
from ..arithmetic.taylor_models import Model
from ..outcomes import require
from ..problem.expressions import Node, power, product_of, sum_of
from ..problem.family import Family
from ..problem.loops import Channel, Loop
from ..problem.members import Member, moved
from ..problem.requirements import StepBound
from ..problem.sampling import models_of
from ..rules.cells import Cell, check_cells
from ..rules.signs import check_bound
from ..shapes import Json, Point, integer, items, leaves, number, rule
from .series import RESPONSE, Series
from .signals import Energies, Signals, decay, root_of

ERROR = Channel("S")


def _final_error_tree(loop: Loop) -> Node:
    bottom, top = (
        sum_of(*(c for powers, c in terms.items() if loop.discrete or powers[0] == 0))
        for terms in loop.polynomials(ERROR).collected()
    )
    return product_of(top, power(bottom, -1))


def final_error_model(cell: Cell) -> Model:
    if not cell.family.sampled:
        return cell.of(_final_error_tree(cell.family.the_loop))
    bottom, top = ([model for powers, model in terms.items() if powers[0] == 0] for terms in models_of(cell, ERROR))
    if not top:
        return cell.number()
    return reduce(Model.__add__, top) * reduce(Model.__add__, bottom, cell.number()).apply("reciprocal")


def check_final(proof: Json, family: Family, wanted: StepBound) -> None:
    for side, bound in zip((-1, 1), rule(proof, "final", 2), strict=True):
        if family.sampled:
            check_cells(bound, family, final_error_model, side, side * wanted.level, strict=False)
        else:
            check_bound(bound, family, _final_error_tree(family.the_loop), side, side * wanted.level, strict=False)


def _check_times(series: Series, claim: str, wanted: StepBound, unit: Fraction, counts: list[int]) -> None:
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


def check_transient(proof: Json, family: Family, claim: str, wanted: StepBound) -> None:
    (cover,) = rule(proof, "transient", 1)
    for leaf, box in leaves(cover, family.box):
        order, inverted, rate, cuts, unit, times = rule(leaf, "series", 6)
        unit, counts = number(unit), [0, *map(integer, items(times))]
        require(unit > 0 and (unit.denominator == 1 or not family.discrete), "the unit of time is not allowed")
        require(all(a < b < 2**60 for a, b in pairwise(counts)), "the times are not positive and rising")
        _check_times(Series(family, box, order, inverted, rate, cuts), claim, wanted, unit, counts)


def require_time(time: Fraction, family: Family, wanted: StepBound) -> None:
    require(time >= wanted.start, "the time is before the requirement starts")
    require(time.denominator == 1 or not family.discrete, "the time is not a whole number of samples")


def check_step_violation(family: Family, point: Point, claim: str, wanted: StepBound, at: Fraction) -> None:
    loop, member = family.the_loop, Member(family, point, RESPONSE)
    d, n = (split[0, 0] for split in member.polynomials)
    if loop.discrete and not loop.sampled:
        d, n = moved(d, ONE), moved(n, ONE)
    if loop.sampled and not loop.controller:
        d = convolve(d, member.z_to_the_lag, ZERO)
    require(is_nonzero(d[0]), "the member's response may have a pole at rest")
    if claim == "steady_state_error":
        require(at == 0 and size(1 - n[0] / d[0]) > wanted.level, "the member's final error is not beyond its bound")
        return
    if n[0] == 0:
        return
    require_time(at, family, wanted)
    degree = max(j for j, c in enumerate(d) if c)
    require(not any(n[degree + 1 :]), "the member's response is not proper")
    signals = Signals([c * n[0] for c in d[: degree + 1]], loop.discrete)
    n = n + [ZERO] * degree
    top = [n[j] * d[0] - d[j] * n[0] for j in range(1, degree + 1)]
    error = signals.value(signals.times([top], signals.advance(at))[0])
    require(
        (error if claim == "overshoot" else size(error)) > wanted.level, "the member's error is not beyond its bound"
    )
