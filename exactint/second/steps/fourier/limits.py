"""fourier.md, "What is checked": a demand against a tube, and against the decay."""

import math
from collections.abc import Sequence
from fractions import Fraction

from ...arithmetic.reals import ZERO, log, upper
from ...forms.rectangles import UNITS
from ...outcomes import needed, require
from ...shapes import Range
from ..demands import RISE_FROM, RISE_TO, Envelope, RiseTime
from .response import ResponseTerms
from .rows import CellTerms
from .tubes import Decay, Tube, Window

Times = tuple[Fraction, Fraction | None]  # None is infinity


def scaled_times(envelope: Envelope, response: ResponseTerms, terms: CellTerms) -> Times | None:
    """Those of a cell, if it has any. The time before its members respond is checked here."""
    (slowest, fastest), (soonest, latest) = terms.ends(response.scale), terms.ends(response.lateness)
    require(envelope.start >= latest or envelope.holds(ZERO, ZERO), "a response is out of its limits before it starts")
    if envelope.end is not None and envelope.end < soonest:
        return None
    first = max(envelope.start - latest, ZERO) * slowest
    return first, None if envelope.end is None else (envelope.end - soonest) * fastest


def in_window(times: Times | None, window: Window) -> Range | None:
    if times is None:
        return None
    first, last = max(times[0], window.start), window.end if times[1] is None else min(times[1], window.end)
    return (first, last) if first <= last else None


def _corners(polygon: Sequence[int], times: Range, window: Window) -> list[Fraction | int]:
    """Those of the part of a polygon between two times."""

    def at(place: Fraction) -> Fraction:
        before, after = polygon[math.floor(place)], polygon[math.ceil(place)]
        return before + (after - before) * (place % 1)

    first, last = (time / window.step - window.first for time in times)
    return [at(first), *polygon[math.ceil(first) : math.floor(last) + 1], at(last)]


def check_envelope(envelope: Envelope, tube: Tube, times: Range, window: Window) -> None:
    least, greatest = min(_corners(tube.lower, times, window)), max(_corners(tube.upper, times, window))
    holds = envelope.holds(Fraction(least, UNITS), Fraction(greatest, UNITS))
    require(holds, "a step response is not shown within its limits in a window")


def _first_reaches(polygon: Sequence[int], level: Fraction, window: Window) -> Fraction:
    goal = level * UNITS
    j = needed(next((j for j, y in enumerate(polygon) if y >= goal), None), "a response does not rise in its window")
    return (j - (polygon[j] - goal) / (polygon[j] - polygon[j - 1])) * window.step if j else ZERO


def _check_rise(rise: RiseTime, early: Fraction, late: Fraction, response: ResponseTerms, terms: CellTerms) -> None:
    taken = math.ceil(late) - math.ceil(early) if response.discrete else late - early
    require(taken <= terms.ends(response.scale)[0] * rise.level, "a rise time is not shown within its bound")


def check_rise_time(rise: RiseTime, tube: Tube, window: Window, response: ResponseTerms, terms: CellTerms) -> None:
    require(window.first == 0, "the window of a rise time does not start at 0")
    early, late = _first_reaches(tube.upper, RISE_FROM, window), _first_reaches(tube.lower, RISE_TO, window)
    _check_rise(rise, early, late, response, terms)


def check_rise_by_decay(rise: RiseTime, decay: Decay, response: ResponseTerms, terms: CellTerms) -> None:
    _check_rise(rise, ZERO, upper(log(decay.height / (1 - RISE_TO))) / decay.rate, response, terms)


def check_beyond_windows(
    envelope: Envelope, windows: Sequence[Window], decay: Decay, response: ResponseTerms, terms: CellTerms
) -> None:
    times = scaled_times(envelope, response, terms)
    if times is None:
        return
    first, last = times
    if windows:
        require(first >= windows[0].start, "the windows start too late")
        if last is not None and last <= windows[-1].end:
            return
        first = max(first, windows[-1].end)
    final, radius = terms.enclosed(response.final)
    values, reach = final.values().widened(radius, 0), upper(decay.at(first))
    holds = envelope.holds(Fraction(values.lowest, UNITS) - reach, Fraction(values.highest, UNITS) + reach)
    require(holds, "a step response is not shown within its limits after the windows")
