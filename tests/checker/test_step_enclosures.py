"""Each enclosure of a step response against a closed form. In each case, one of its remainders outweighs the others."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from flint import acb, acb_mat, acb_poly, arb, fmpq
from scipy.integrate import quad
from scipy.special import gammainc

from exactint.checker import Clock
from exactint.checker.algebra.numbers import ONE, ZERO, precise
from exactint.checker.enclosures.inequalities import Cell, Enclosures
from exactint.checker.enclosures.log_forms import Affine, Form, flat, values
from exactint.checker.enclosures.quotients import ends, quotient
from exactint.checker.problem.family import Family
from exactint.checker.problem.steps.envelopes import Envelope, Tube
from exactint.checker.problem.steps.fourier import Decay, Grid, Series, Statics, Tail
from exactint.checker.problem.steps.requirements import step_channel
from exactint.checker.problem.steps.values import Line, Quotient, StepValues
from exactint.checker.rules.steps.fourier import Mask, Window, area, response_of, scaled_times

CLOCK, ROUNDING = Clock(10**7), 1e-11
FAR = 20_000  # terms of a series, past which a tail is a small part of itself


def response(problem, scale=(), relative=False):
    family = Family(problem)
    return response_of(family, Envelope(step_channel(family), relative, None, ONE), [], scale, 0, CLOCK)


class Known(NamedTuple):
    """A plant, with the transfer function and the step response of a member. |y - y(inf)| <= M exp(-rate t)."""

    problem: dict
    G: object
    y: object
    rate: fmpq
    M: float


def lag(k, a):
    ranges = {"a": a, "k": k}
    G, y = (lambda a, k, s: k / (s + a)), (lambda a, k, t: -k / a * np.expm1(-a * t))
    return Known({"plant": "k/(s + a)", "parameters": ranges}, G, y, fmpq(a[0]), k[1] / a[0])


def gain(formula, value):
    problem = {"plant": formula, "parameters": {"k": [-1, 2]}}
    return Known(problem, lambda k, s: value(k) + 0 * s, lambda k, t: value(k) + 0 * t, ONE, 0)


LAG = Known({"plant": "1/(s + 1)"}, lambda s: 1 / (s + 1), lambda t: -np.expm1(-t), ONE, 1)
RING = Known(  # half a turn takes about 1 s
    {"plant": "1 - s*(s + 1/5)/((s + 1/5)^2 + (22/7)^2)"},
    lambda s: 1 - s * (s + 0.2) / ((s + 0.2) ** 2 + (22 / 7) ** 2),
    lambda t: 1 - np.exp(-t / 5) * np.cos(22 / 7 * t),
    fmpq(1, 5),
    1,
)
SIX_LAGS = Known({"plant": "1/(s + 1)^6"}, lambda s: (s + 1) ** -6.0, lambda t: gammainc(6, t), fmpq(1, 2), 50)
NEAR_A_POLE = Known(
    {"plant": "1/(s + 10 + a)", "parameters": {"a": [-8, 8]}},
    lambda a, s: 1 / (s + 10 + a),
    lambda a, t: -np.expm1(-(10 + a) * t) / (10 + a),
    fmpq(2),
    0.5,
)
IN_Z = Known(
    {"plant": "1.5*z/(z + 0.5)", "time": "discrete"},
    lambda s: 1.5 / (1 + np.exp(-s) / 2),
    lambda t: 1 + (-0.5) ** t / 2,
    fmpq(69, 100),
    0.5,
)


def grid(period, shift, samples, last=None):
    return Grid(fmpq(period), fmpq(shift), samples, 0, last or samples)


TUBES = {  # a plant, a grid, the count of terms, and those of them that are enclosed on the last tenth of each range
    "the tail": (LAG, grid(4, 2, 400, 200), 4, None),
    "the aliases": (RING, grid(1, 0, 100), 20, None),
    "the chords": (RING, grid(8, 1, 32, 8), 30, None),
    "a wide cell": (lag([1, 4], [1, 2]), grid(8, 0, 80, 40), 20, None),
    "a wide divisor": (NEAR_A_POLE, grid(4, 0, 80, 40), 20, None),
    "growing chords": (SIX_LAGS, grid(8, 4, 8, 3), 30, None),
    "a curved jump": (gain("k^2", lambda k: k * k), grid(1, 0, 2), 1, None),
    "a curved sum": (gain("k^2 - 1", lambda k: k * k - 1), grid(1, 0, 2), 1, None),
    "outer slopes": (lag([-1, 1], [1, 1]), grid(8, 0, 80, 40), 20, 1),
    "outer errors": (lag([1, 9], [1, 1]), grid(8, 0, 80, 40), 20, 1),
    "samples": (IN_Z, grid(20, 0, 20, 8), 10, None),
    "every other sample": (IN_Z, grid(20, 0, 10, 4), 10, None),
}


def summed_tail(known, members, grid, count):
    """The two sums themselves."""
    s = float(grid.shift) + 1j * np.pi * (2 * np.arange(count, FAR) + 1) / float(grid.period)
    terms = [2 * (known.G(*x, s) - known.y(*x, 0)) / (float(grid.period) * s) for x in members]
    return Tail(*(arb(1.01 * abs(each).sum(axis=1).max()) for each in (np.array(terms), np.diff(terms))))


@pytest.mark.parametrize("name", TUBES)
def test_a_tube_holds_each_member_at_all_times(name):
    known, grid, count, inner = TUBES[name]
    statics, discrete = Statics(response(known.problem), grid.shift), "time" in known.problem
    *box, frequencies = whole = statics.goal.box
    box = [(hi - (hi - lo) / 10, hi) for lo, hi in box] if inner else box
    fixed = [[float(x[0])] for x in known.problem.get("parameters", {}).values() if x[0] == x[1]]
    members = list(product(*fixed, *(np.linspace(float(lo), float(hi), 4) for lo, hi in box)))
    tail = Tail(arb(0)) if discrete else summed_tail(known, members, grid, count)
    with precise(60):
        series = Series(statics, grid, Decay(known.rate, arb(known.M)), tail, CLOCK)
        outer = series.part(whole, inner, count) if inner else None
        tube = series.tube(series.joined(series.part([*box, frequencies], 0, inner or count), outer))
    nodes = np.linspace(0, float(tube.end), len(tube.balls))
    time = np.arange(int(tube.end) + 1) if discrete else np.linspace(0, nodes[-1], 4 * len(nodes) - 3)
    lower, upper = (np.interp(time, nodes, [float(end(x)) for x in tube.balls]) for end in (arb.lower, arb.upper))
    for y in (known.y(*x, time) for x in members):
        assert (lower - ROUNDING <= y).all() and (y <= upper + ROUNDING).all()


@pytest.mark.parametrize("by_parts", [False, True])
@pytest.mark.parametrize("count", [1, 8])
def test_the_masks_of_a_double_integrator_bound_its_tail(by_parts, count):
    """H is 1/s^2, so that s H' - H is -3/s^2."""
    mask = Mask(fmpq(count), 2, fmpq(3 if by_parts else 1), [])
    size, change = Window(fmpq(2), ZERO, 2, 0, 1, by_parts, [mask], []).tail(False)
    terms = (np.pi * (np.arange(count, FAR) + 0.5)) ** -3.0
    assert terms.sum() <= size <= 3 * terms.sum()
    assert change is None or terms[0] <= change <= 4 * terms[0]


@pytest.mark.parametrize("rate", [fmpq(1, 4), fmpq(2)])
@pytest.mark.parametrize("discrete", [False, True])
def test_the_area_is_at_least_the_integral_of_the_masks(rate, discrete):
    masks = [Mask(ZERO, 0, fmpq(2), []), Mask(fmpq(1, 2), 1, fmpq(3), [])]

    def height(w):
        s = 1j * w - float(rate)
        return (2 if w < np.pi / 2 else 3 / abs(s)) / abs(np.expm1(-s) if discrete else s) / np.pi

    due = quad(height, 0, np.pi / 2)[0] + quad(height, np.pi / 2, np.pi if discrete else np.inf)[0]
    assert due <= area(masks, discrete, -rate, least=rate) <= 2.5 * due
    if discrete:  # a window's line may lie to the right of the axis, where 1 - exp(-s) is small against s
        far = quad(lambda w: 1 / abs(np.expm1(-float(rate) - 1j * w)) / np.pi, np.pi / 2, np.pi)[0]
        assert far <= area([Mask(fmpq(1, 2), 0, ONE, [])], True, rate)


LATE = {"plant": "(s + 3)*exp(-h*s)/(s + 2 + exp(-h*s))", "parameters": {"h": [4, 9]}}
SCALE, SHIFT, HEIGHT = [(0, -4)], fmpq(-1, 4), fmpq(1, 3)  # the unit of time is sqrt(h)


POINT = float(SHIFT) + 1j * np.pi * float(HEIGHT)
SAMPLED = {"plant": "(z + 2)/(z^2 - 0.5)", "time": "discrete"}


def rest_of_late(s, turn=None):
    """Where h is 4. A turn takes the place of the delay's own phase."""
    return (s / 2 + 3) / (s / 2 + 2 + (np.exp(-2 * s) if turn is None else abs(np.exp(-2 * s)) * turn)) - 1


def change_of_late(s, step=1e-6):
    return s * (rest_of_late(s + step) - rest_of_late(s - step)) / (2 * step) - rest_of_late(s)


def sampled(s):
    return (np.exp(s) + 2) / (np.exp(2 * s) - 0.5)


def ways_that_hold(own, by_parts, slope, level):
    """Of a mask, at one point and for the first member."""
    forms = Enclosures(own.mask(SHIFT, by_parts, slope, fmpq(*level.as_integer_ratio()), (ZERO, None)))
    forms.move_to(Cell([*((lo, lo) for lo, _ in own.box), (HEIGHT, HEIGHT)], {}))
    sizes = [[abs(values(flat(forms.entry(entry)))) for entry in way.entries] for way in forms.goal.ways]
    return [large > sum(others) for large, *others in sizes]


@pytest.mark.parametrize(
    ("problem", "scale", "by_parts", "slope", "bounded"),
    [
        ({"plant": "1/(s + 3)"}, (), False, 0, lambda s: 1 / (s + 3)),
        (LATE, SCALE, False, 1, rest_of_late),
        (LATE, SCALE, True, 2, change_of_late),
        (SAMPLED, (), False, 1, sampled),
    ],
)
def test_a_mask_holds_from_the_size_of_what_it_bounds(problem, scale, by_parts, slope, bounded):
    own, size = response(problem, scale), abs(bounded(POINT) * POINT**slope)
    with precise(60):
        below, above = (ways_that_hold(own, by_parts, slope, share * size) for share in (0.999, 1.001))
    assert above[0] and not any(below)


def test_the_last_way_of_a_mask_holds_for_every_phase_of_a_delay():
    greatest = abs(rest_of_late(POINT, np.exp(1j * np.linspace(0, 7, 99)))).max()
    with precise(60):
        assert not ways_that_hold(response(LATE, SCALE), False, 0, 0.999 * greatest)[-1]


@pytest.mark.parametrize("relative", [False, True])
def test_a_response_in_z_is_its_formula_on_a_circle(relative):
    statics = Statics(response(SAMPLED, relative=relative), SHIFT)
    with precise(60):
        forms = Enclosures(statics.goal)
        forms.move_to(Cell([(HEIGHT, HEIGHT)], {}))
        line, final = (
            complex(values(flat(forms.term(a))) / values(flat(forms.term(b)))) for a, b in (statics.line, statics.final)
        )
    assert [line, final] == pytest.approx(np.array([sampled(POINT), 6]) / (6 if relative else 1))


def test_the_scaled_times_hold_those_of_each_member():
    own = response(LATE, SCALE)
    statics, envelope = Statics(own), Envelope(None, False, None, ONE, fmpq(10), fmpq(12))
    with precise(60):
        forms = Enclosures(statics.goal)
        forms.move_to(Cell([*own.box, (ONE, ONE)], {}))
        first, last = scaled_times(forms, statics.response, envelope)
    assert 0 < first <= fmpq(10 - 9, 3) and fmpq(12 - 4, 2) <= last < 5


@pytest.mark.parametrize(("rate", "anchored"), [("199/100", True), ("201/100", False)])
def test_the_anchor_is_placed_in_its_own_time(rate, anchored):
    """The last root of s + a - exp(-s - 1) / 2 is -1, and the scale is 1/2."""
    problem = {"plant": "b/(s + a - exp(-1)*exp(-s)/2)", "parameters": {"a": ["1.5", "2"], "b": ["0.5", "1"]}}
    with precise(60):
        assert response(problem, [(1, 8)]).is_anchored(fmpq(rate), CLOCK) == anchored


TENT = Tube(ONE, fmpq(2), [arb(0, 0.25), arb(2, 0.25), arb(0, 0.25)])  # at the times 1, 3 and 5


@pytest.mark.parametrize(("first", "last", "least", "most"), [(1, 5, 0, 2), (1, 2, 0, 1), (2, 4, 1, 2), (4, 5, 0, 1)])
def test_a_tube_keeps_an_envelope_if_its_polygons_do(first, last, least, most):
    def keeps(above, below):
        envelope = Envelope(None, False, least - fmpq(above, 100), most + fmpq(below, 100))
        return TENT.keeps(envelope, fmpq(first), fmpq(last))

    assert keeps(26, 26) and not keeps(24, 26) and not keeps(26, 24)


def test_a_level_is_reached_between_the_times_at_which_the_polygons_reach_it():
    assert [float(TENT.first_at(ONE, latest)) for latest in (False, True)] == pytest.approx([1.75, 2.25])


def terms_of(*given):
    return [(acb_poly(poly), arb(delay)) for poly, delay in given]


ONE_POLE, NINE_POLES = terms_of(([1, 1], 0)), [(acb_poly([1, 1]) ** 9, arb(0))]
MEMBERS = {  # a numerator, a denominator, the response, the count of terms, and some spans of times up to 4
    "the tail": (terms_of(([1], 0)), ONE_POLE, lambda t: -np.expm1(-t), 16, [(0, 0), (0.0625, 0.0625), (4, 4)]),
    "the aliases": (terms_of(([1], 0)), NINE_POLES, lambda t: gammainc(9, t), 512, [(0, 0), (4, 4)]),
    "the chord": (
        terms_of(([0, 1], 0)),
        terms_of(([1, 2, 1], 0)),
        lambda t: t * np.exp(-t),
        256,
        [(0.25, 2.5), (0.25, 0.3125)],
    ),
    "a jump": (terms_of(([2, 2], 1)), ONE_POLE, lambda t: 2.0 * (t >= 1), 1, [(0, 0.5), (0.5, 1), (1, 2)]),
}


@pytest.mark.parametrize("name", MEMBERS)
def test_one_members_values_hold_its_response(name):
    top, bottom, y, count, spans = MEMBERS[name]
    with precise(128):
        found = StepValues(top, bottom, fmpq(4), CLOCK)
        found.refine(count)
        for span in spans:
            ball = found.between(*(fmpq(*end.as_integer_ratio()) for end in span)) + arb(0, ROUNDING)
            assert all(ball.contains(y(t)) for t in np.linspace(*span, 10))


LINES = {  # a denominator, and the real part of a line
    "a lag": ([([1, 1], 0)], 1),
    "a resonance": ([([100, 1, 1], 0)], fmpq(1, 8)),
    "a delay": ([([1, 1], 0), ([1], 20)], fmpq(1, 64)),
    "a chain": ([([2, 1], 0), ([0, 0.75], 1)], fmpq(1, 16)),
}


@pytest.mark.parametrize("name", LINES)
def test_the_bounds_along_a_line_hold_the_denominator_and_the_integral(name):
    bottom, shift = LINES[name]

    def size(w):
        s = float(shift) + 1j * w
        return abs(sum(np.polyval(poly[::-1], s) * np.exp(-s * delay) for poly, delay in bottom))

    with precise(128):
        line = Line(terms_of(*bottom), [Quotient(terms_of(([1], 0)), 1)], fmpq(shift), CLOCK)
        for middle, reach in product((0.125, 1, 3, 9), (1 / 64, 0.25)):
            least = line._least_near(acb(fmpq(shift), middle), arb(reach))
            assert least is None or least <= size(middle + np.linspace(-reach, reach, 33)).min()
        for start in (0, 20):
            w = start + np.geomspace(1e-4, 1e4, 4000)
            assert np.trapezoid(1 / size(w) / abs(float(shift) + 1j * w), w) <= line.integrals(arb(start))[0]


def test_a_quotient_and_a_size_hold_their_values():
    random = np.random.default_rng(3)

    def row(size):
        return random.normal(0, size, 2) + 1j * random.normal(0, size, 2)

    for _ in range(40):
        parts = [(row(1)[0], row(0.01), 1 + row(0.05)[0], row(0.15)) for _ in range(2)]
        forms = [Form(acb(c), acb_mat([list(g)]), Affine(acb(b), acb_mat([list(a)]))) for c, g, b, a in parts]
        ((centre, slopes), radius), (least, most) = quotient(*forms), ends(forms[0]._replace(linear=None))
        for t in product((-1.0, 0.25, 1.0), repeat=2):
            top, bottom = (c * np.exp(g @ t) * (b + a @ t) for c, g, b, a in parts)
            near = centre + (slopes * acb_mat([[x] for x in t]))[0, 0]
            assert (near - top / bottom).abs_lower() <= radius + ROUNDING
            assert least - ROUNDING <= abs(parts[0][0] * np.exp(parts[0][1] @ t)) <= most + ROUNDING
