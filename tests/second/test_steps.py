"""The second checker's step responses, held against their power series and against a simulation."""

import json
import random
from fractions import Fraction as F
from itertools import pairwise
from pathlib import Path

import mpmath
import pytest

from exactint.second import Invalid, check
from exactint.second.arithmetic.reals import lower, upper
from exactint.second.forms.rectangles import UNITS
from exactint.second.steps.delayed import DelayedResponse
from exactint.second.steps.fourier.masks import area, read_masks
from exactint.second.steps.fourier.tubes import Series
from exactint.second.steps.fourier.waves import Waves
from exactint.second.steps.transforms import UpALine

FIXTURES = Path(__file__).parents[1] / "checker" / "format-3"
TERMS = 40


@pytest.fixture(autouse=True)
def more_bits():
    with mpmath.workprec(200):
        yield


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """Its SymPy may stand on FLINT. test_agreement.py runs the same rules in a process that has none."""
    monkeypatch.setattr("exactint.second.envelope.refuse_flint", lambda: None)


def real(x):
    return mpmath.mpf(x.numerator) / x.denominator


def closed_loop(top, bottom, delay):
    """The step response of L/(1 + L) = L − L² + …, where L is late by the delay. Rows start at the highest power."""
    series = []  # of L in 1/s
    for j in range(TERMS):
        known = sum(real(F(b)) * series[j - i] for i, b in enumerate(bottom) if 0 < i <= j)
        series.append(((real(F(top[j])) if j < len(top) else 0) - known) / real(F(bottom[0])))
    powers = [series]

    def at(time):
        value = 0
        for m in range(1, int(time / delay) + 1):
            if m > len(powers):
                powers.append([mpmath.fdot(powers[-1][: j + 1], series[j::-1]) for j in range(TERMS)])
            t, part = real(time - m * delay), 0
            for j in reversed(range(TERMS)):
                part = powers[m - 1][j] + part * t / (j + 1)
            value -= (-1) ** m * part
        return value

    return at


def late_loop(k):
    return closed_loop([0, k * F("1.2"), k * F("0.9")], [2, 1, 0], F(1, 2))


def sampled_loop(k):
    """k/(s + 1), late by 0.7, under (0.5z − 0.3)/(z − 1) at every 0.5."""
    outputs, inputs, error = [mpmath.mpf(0)], [0, 0], 0
    for _ in range(30):
        y = outputs[-1]
        inputs.append(inputs[-1] + (1 - y) / 2 - 3 * error / 10)
        error = 1 - y
        for u, lasts in ((inputs[-3], F("0.2")), (inputs[-2], F("0.3"))):
            y = real(k) * u + (y - real(k) * u) * mpmath.exp(-real(lasts))
        outputs.append(y)
    return lambda time: outputs[int(time)]


@pytest.mark.parametrize(
    ("name", "loop", "exponent"),
    [("overshoot", late_loop, F(9, 8)), ("settling", late_loop, F(0)), ("sampled", sampled_loop, F(0))],
)
def test_a_tube_holds_the_members_of_its_cell(name, loop, exponent, monkeypatch):
    tubes, make = [], Series.tube

    def kept(series, whole, *rows):
        tubes.append((series._window, whole.box, make(series, whole, *rows)))
        return tubes[-1][-1]

    monkeypatch.setattr(Series, "tube", kept)
    check(json.loads((FIXTURES / f"fourier-{name}.json").read_text()))
    assert tubes
    for window, ((lo, hi),), tube in tubes:
        for k in (lo, (lo + hi) / 2, hi):
            response, scale = loop(k), F(str(real(k) ** real(exponent)))
            for j in range(0, len(tube.lower), 1 if window.discrete else 4):
                time = (window.first + j) * window.step / scale + (0 if window.discrete else F(1, 2))
                assert tube.lower[j] <= response(time) * UNITS <= tube.upper[j]


def test_waves_are_summed_within_their_error():
    rng, times = random.Random(1), range(3, 20)
    waves = Waves(40, 37, times)
    for first, bits in ((0, 150), (7, 20), (39, 300)):
        for factors in ([rng.randint(-(2**bits), 2**bits) for _ in range(80 - 2 * first)], [-(2**bits)] * 2):
            values, error = waves.sum(factors, first)
            for j, value in zip(times, values, strict=True):
                turns = [mpmath.expjpi(mpmath.mpf((2 * k + 1) * j) / 37) for k in range(first, 40)]
                exact = mpmath.fdot(factors, [part for z in turns for part in (z.real, z.imag)])
                assert abs(value - exact) <= error < 2 ** (bits - 50) + 2**8


@pytest.mark.parametrize("floor", [F(1, 10), F(2), F(30)])
def test_an_area_is_the_integral_of_its_masks(floor):
    masks = read_masks([["0", 0, "3", []], ["0.2", 2, "5", []], ["4", 1, "7", []]], discrete=False)
    pi, m = mpmath.pi, real(floor)

    def bound(w):
        return 3 / max(w, m) if w < pi / 5 else 5 / max(w, m) ** 3 if w < 4 * pi else 7 / max(w, m) ** 2

    exact = mpmath.quad(bound, sorted([0, m, pi / 5, 4 * pi, mpmath.inf])) / pi
    assert abs(real(upper(area(masks, 1, floor, F(0), discrete=False))) - exact) < 1e-30


def test_the_integrals_up_a_line_are_bounded_closely():
    line = UpALine([(F(0), [F(0), F(1), F(2)]), (F(1, 2), [F(1), F(1), F(0)])], [[F(1), F(3)]], F(1))

    def transform(w):
        s = mpmath.mpc(1, w)
        return (1 + 3 * s) / s / (s + 2 * s * s + (1 + s) * mpmath.exp(-s / 2))

    for start in (20, 2, 0):
        (found,) = line.beyond(F(start))
        with mpmath.workprec(53):
            places = [start + 2 * w**2 / 100 for w in range(300)]
            values = list(map(transform, places))
        size = sum(abs(y) * (b - a) for y, a, b in zip(values[1:], places, places[1:], strict=False))
        change = sum(abs(x - y) for x, y in pairwise(values))
        assert size < real(upper(found.of_size)) < 5 * size
        assert change < real(upper(found.of_slope)) < 50 * change


@pytest.mark.parametrize(("a", "b"), [(F(0), F(1)), (F(1, 2), F(1)), (F(-1, 3), F(1, 2))])
@pytest.mark.parametrize("time", [F(1, 4), F(1, 2), F(3, 2), F(23, 10)])
def test_a_delayed_response_is_enclosed_at_and_between_its_jumps(a, b, time):
    h = F(1, 2)
    response = DelayedResponse([(h, [b, a])], [(F(0), [F(0), F(1)]), (h, [b, a])], time)
    found, exact = next(response.enclosures()), closed_loop([a, b], [1, 0], h)(time)
    assert real(lower(found)) <= exact <= real(upper(found)) < real(lower(found)) + 0.1


def test_a_peak_between_the_ends_is_not_missed():
    h, until = F(1), F(5)
    response = DelayedResponse([(h, [F(1), F(0)])], [(F(0), [F(0), F(1)]), (h, [F(1), F(0)])], until)
    assert closed_loop([0, 1], [1, 0], h)(F(3)) == 1.5  # its peak
    assert response.stays_below(F("1.505"))
    assert not response.stays_below(F("1.495"))


def violation(problem, claim, at, version=3):
    return {
        "format": version,
        "problem": problem,
        "variables": [],
        "constants": {},
        "statement": {"kind": "verify", "verdict": "refuted"},
        "evidence": {"member": [], "claim": claim, "demand": 0, "at": at},
    }


def test_a_rise_is_followed_over_many_samples():
    # 1 − 0.98ᵗ passes 0.1 at the sample 6, and 0.9 at 114.
    problem = {"time": "discrete", "plant": "0.02/(z - 0.98)"}
    check(violation(problem | {"require": {"rise_time": "107.9"}}, "rise_time", 6))
    for level, at in ((108, 6), (107, 5), (100, "6.5")):
        with pytest.raises(Invalid):
            check(violation(problem | {"require": {"rise_time": level}}, "rise_time", at))


def test_a_response_has_the_value_after_its_jump():
    problem = {"plant": "(2*s + 1)/(s + 1)", "delay": 1, "require": {"overshoot": 99}}
    check(violation(problem, "overshoot", 1))
    for at, version in (("0.999", 3), ("1.1", 3), (1, 2)):
        with pytest.raises(Invalid):
            check(violation(problem, "overshoot", at, version))
