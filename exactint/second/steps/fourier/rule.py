"""fourier.md: the three parts of a proof, which are the decay, the windows and the last cover."""

from fractions import Fraction
from itertools import pairwise

from ...arithmetic.counting import has_right_roots
from ...arithmetic.reals import ZERO, Complex, exp, upper
from ...outcomes import require
from ...problem.family import Family
from ...problem.members import moved
from ...problem.regions import Discs
from ...rules.poles import check_region
from ...shapes import Box, Json, cut, integer, items, leaves, number, replay_tree, rule, rule_name
from ..demands import Envelope, RiseTime, StepDemand
from . import limits
from .masks import area, check_masks, read_masks
from .response import Continuous, ResponseTerms, read_response
from .rows import CellTerms
from .tubes import Decay, PartialSum, Series, Tube, Window


def _check_corner(response: Continuous, rate: Fraction) -> None:
    """That the member with every variable at its lower end decays at the rate."""
    terms = CellTerms(tuple((lo, lo) for lo, _ in response.box))
    scale, by_delay = terms.value(response.scale), []
    for delay, coefficients in response.denominator_by_delay():
        lateness = terms.value(delay) * scale
        row = [terms.value(c) * scale**k * exp(rate * lateness) for k, c in enumerate(coefficients)]
        by_delay.append((lateness, [Complex(c) for c in moved(row, -rate)]))
    require(not has_right_roots(by_delay), "a member does not decay at the rate")


def _check_poles(poles: Json, family: Family, rate: Fraction) -> None:
    radius, proof = items(poles, 2)
    require(0 < number(radius) < exp(-rate), "the radius of the poles is not within the rate")
    check_region(proof, family, Discs(((ZERO, ZERO, number(radius)),)))


def _checked_decay(response: ResponseTerms, family: Family, poles: Json, rate: Fraction, listed: Json) -> Decay:
    masks = read_masks(listed, family.discrete)
    require(rate > 0, "the rate is not positive")
    require(masks and masks[0].start == 0, "the masks of the decay do not start at 0")
    require(family.discrete or poles is None, "poles are stated in continuous time")
    check_masks(masks, response, response.on_line(-rate), by_parts=False)
    if isinstance(response, Continuous):
        _check_corner(response, rate)
    else:
        _check_poles(poles, family, rate)
    return Decay(rate, upper(area(masks, 1, rate, -rate, family.discrete)))


def _check_window(window: Window, demand: StepDemand, response: ResponseTerms, decay: Decay) -> None:
    line = response.on_line(window.shift)
    check_masks(window.masks, response, line, window.by_parts)
    terms = CellTerms(response.box, line.guards)
    series = Series(window, decay, line.response, terms)

    def tube(box: Box, known: PartialSum) -> Tube:
        return series.tube(series.extended(known, box, 0), terms.row(response.final), terms.row(response.feedthrough))

    def children(node: Json, task: tuple[Box, PartialSum]) -> list[tuple[Box, PartialSum]]:
        box, known = task
        if rule_name(node) == "cut":
            return [(half, known) for half in cut(box, *rule(node, "cut", 2))]
        if rule_name(node) == "enclose":
            first = integer(*rule(node, "enclose", 1))
            require(0 < first < known.open, "enclose does not split the open terms")
            return [(box, series.extended(known, box, first))]
        rule(node, "within", 0)
        terms.move_to(box)
        if isinstance(demand, RiseTime):
            limits.check_rise_time(demand, tube(box, known), window, response, terms)
        elif times := limits.in_window(limits.scaled_times(demand, response, terms), window):
            limits.check_envelope(demand, tube(box, known), times, window)
        return []

    replay_tree(window.cover, (response.box, series.empty(response.box)), children)


def check_fourier(proof: Json, family: Family, demand: StepDemand) -> None:
    family.needs_format_3("the rule fourier")
    order, scale, aliases, poles, rate, masks, listed, cover = rule(proof, "fourier", 8)
    response = read_response(family, demand, order, scale, integer(aliases))
    windows = [Window(window, number(rate), family.discrete) for window in items(listed)]
    require(all(b.start <= a.end <= b.end for a, b in pairwise(windows)), "a window does not follow on the last")
    decay = _checked_decay(response, family, poles, number(rate), masks)

    terms = CellTerms(family.box)
    for leaf, box in leaves(cover, family.box):
        rule(leaf, "within", 0)
        terms.move_to(box)
        for divisor in response.divisors:
            terms.require_nonzero(divisor)
        if isinstance(demand, Envelope):
            limits.check_beyond_windows(demand, windows, decay, response, terms)
        elif not windows:
            limits.check_rise_by_decay(demand, decay, response, terms)
    for window in windows:
        _check_window(window, demand, response, decay)
