"""Each enclosure against values that are found in another way. `make mutate` runs these with remainders left out."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import acb, acb_poly, arb, arb_mat, fmpq
from scipy.linalg import expm

from exactint.checker import Clock
from exactint.checker.algebra.numbers import ONE, ZERO, precise
from exactint.checker.enclosures.affine import affine_rows
from exactint.checker.enclosures.argument_principle import _Course, _joint_drift, has_right_root, least_on_disc
from exactint.checker.enclosures.taylor_models import Cell, Jet, controls_of, exponents
from exactint.checker.problem.cells.zero_order_hold import Held, exp_less_one
from exactint.checker.problem.family import Family
from exactint.checker.problem.frequency.lft import Pencil, _spread
from exactint.checker.problem.frequency.zero_exclusion import Sector, pole_sweeps
from exactint.checker.problem.regions import Discs
from exactint.checker.problem.steps.transients import ErrorSeries

PLACES = list(itertools.product((-1, -0.5, 0.25, 1), repeat=2))
RANGES = {"a": ["1", "1.5"], "b": ["2", "3"]}
HELD = {"A": [["-a", "b"], ["-b", "-1/a"]], "B": [["1"], ["b"]], "K": [["0", "0"]], "sample_time": "0.5"}


def at(jet, place):
    return sum((c * math.prod(map(pow, place, exponents(m, 2))) for m, c in jet.terms.items()), arb(0))


def member(place, inverted):
    a, b = 1.25 + 0.25 * place[0], 2.5 + 0.5 * place[1]
    return 1 / (5 / 6 - place[0] / 6) if inverted else a, b


def by_mpmath(formula, **values):
    return eval(formula.replace("^", "**"), vars(mpmath) | values)


def fine(x):
    return mpmath.mpf(int(x.p)) / int(x.q)


def period(a, b, time=0.5):
    return expm(time * np.array([[-a, b, 1], [-b, -1 / a, b], [0, 0, 0]]))


@pytest.mark.parametrize("inverted", [[], [0]])
@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize(
    "formula", ["a/b + b/a", "sqrt(a*b)", "sqrt(b - 2)", "exp(-a*b)*log(b)", "sin(3*a)/(2 + cos(b))", "1/(a*b)^2"]
)
def test_a_jet_holds_its_function_and_its_controls_hold_the_jet(formula, order, inverted):
    family = Family({"A": [[formula]], "parameters": RANGES})
    with precise():
        jet = Cell(family, family.box, order, Clock(9999), inverted).jet(family.matrices["A"][0][0])
        controls = controls_of([jet.terms], 2)[0].entries()
        least, most = min(float(c.lower()) for c in controls), max(float(c.upper()) for c in controls)
        for place in PLACES:
            a, b = member(place, inverted)
            truth = float(by_mpmath(formula, a=a, b=b))
            assert at(jet, place).overlaps(arb(truth, 1e-12))
            assert least - 1e-12 <= truth <= most + 1e-12


@pytest.mark.parametrize("radius", [ONE, fmpq(1, 10**45), ZERO])
@pytest.mark.parametrize(
    "formula",
    ["q + q^2", "5*q^2", "q^2*(q + 9)", "1/(q + 2)", "1/(q^2 + 9)", "exp(q + 1)", "exp(q^2/9)", "log(q + 2)", "sin(q)"],
)
def test_an_affine_form_holds_its_function(formula, radius):
    family = Family({"A": [[formula]], "parameters": {"q": [-1, 1]}})
    ((form,),) = affine_rows(family.matrices["A"], [(-radius, radius)])
    with mpmath.workdps(150):
        for t in (-ONE, fmpq(1, 3), ONE):
            line = form.centre + form.slopes.get(0, ZERO) * t
            assert abs(by_mpmath(formula, q=fine(radius * t)) - fine(line)) <= fine(form.rest) + 1e-140


@pytest.mark.parametrize("order", [1, 3])
def test_a_held_plant_holds_scipys_exponential(order):
    family = Family(HELD | {"delay": "0.7", "parameters": RANGES})
    with precise():
        held = Held(family.loop_parts, Cell(family, family.box, order, Clock(9999)))
        assert held.lag == 2 and at(held.flow[0][0], (0, 0)).rad() < fmpq(1, 5**order)
        for place, i in itertools.product(PLACES, (0, 1)):
            a, b = member(place, False)
            truths = [*(period(a, b) - np.eye(3))[i], period(a, b, 0.3)[i, 2]]
            for jet, truth in zip([*held.flow[i], *held.push[i], *held.fresh[i]], truths, strict=True):
                assert at(jet, place).overlaps(arb(truth, 1e-12))


def test_a_short_series_holds_the_exponential():
    with precise():
        found = exp_less_one(Jet([{0: arb_mat([[3]])}], 1), 2, Clock(9999)).terms[0][0, 0]
        assert found.overlaps(arb(math.expm1(3), 1e-12))


@pytest.mark.parametrize("width", [Fraction(1, 1000), Fraction(1, 2)])
@pytest.mark.parametrize("plant", [HELD, HELD | {"A": [["-a", "0"], ["0", "-1"]], "B": [["0"], ["0"]]}])
def test_the_pieces_of_a_pencil_reach_each_held_member(plant, width):
    family = Family(plant | {"parameters": {"a": ["1", str(1 + width)], "b": ["2", str(2 + width)]}})
    with precise():
        pencil = Pencil(pole_sweeps(family, Discs(((ZERO, ZERO, ONE),)))[0], family.box, Clock(9999))
    for a, b in itertools.product((1, 1 + float(width)), (2, 2 + float(width))):
        truth = expm(0.5 * np.array([[float(by_mpmath(x, a=a, b=b)) for x in row] for row in plant["A"]]))
        for (i, row), (j, column) in itertools.product(enumerate(pencil.states), repeat=2):
            reach = sum(abs(u.get(row, 0) * v.get(column, 0)) for _, u, v in pencil.linear.pieces)
            assert abs(truth[i, j] - float(pencil.linear.centre[row][column])) <= float(reach) + 1e-12


@pytest.mark.parametrize(("radii", "angles"), [((1, 3), (0, 0.01)), ((1, 1.01), (0, 2))])
def test_a_disc_holds_its_sector(radii, angles):
    with precise():
        centre, size = map(complex, _spread(Sector(radii, angles))[:2])
    assert all(abs(r * np.exp(1j * angle) - centre) <= size.real for r in radii for angle in angles)


@pytest.mark.parametrize("delay", [0.1, 1.2, 1.22, 3, 5, 8.2, 16.4, 50])
def test_roots_are_counted_on_either_side_of_the_delay_margin(delay):
    """s + 1 + 2 exp(-hs) is stable exactly for h < 2 pi / (3 sqrt(3))."""
    terms = [(acb_poly([1, 1]), arb(0)), (acb_poly([2]), arb(delay))]
    assert has_right_root(terms, Clock(9999)) == (delay > 2 * math.pi / math.sqrt(27))


@pytest.mark.parametrize("real", [-0.01, 0.01])
def test_roots_are_counted_near_the_axis(real):
    poly = math.prod(acb_poly([real**2 + w**2, -2 * real, 1]) for w in (1, 1.1, 5))
    assert has_right_root([(poly, arb(0))], Clock(9999)) == (real > 0)


@pytest.mark.parametrize("radius", [None, 3])
@pytest.mark.parametrize("terms", [[([3, 1], 0)], [([2], 0), ([1], 1)]], ids=["drifting", "turning"])
def test_the_sizes_on_a_piece_hold_those_of_its_points(terms, radius):
    course, t = _Course([(acb_poly(poly), arb(h)) for poly, h in terms], radius and arb(radius)), np.linspace(1, 2, 9)
    x = 1j * t if radius is None else radius * np.exp(1j * t) - 1
    sizes = abs(sum(np.polyval(poly[::-1], x) * np.exp(-1j * h * t) for poly, h in terms))
    least, most = course.sizes(arb(1.5), arb(0.5))
    assert least <= sizes.min() and sizes.max() <= most


def test_the_joint_drift_holds_a_sum_whose_first_terms_cancel():
    """It is (1 - exp(-x))^6."""
    terms = [(acb_poly([math.comb(6, k) * (-1) ** k]), arb(k)) for k in range(7)]
    assert _joint_drift(terms, arb(0.125)) >= abs(1 - np.exp(-0.125j)) ** 6


def test_the_least_size_on_the_disc_is_that_of_a_line():
    assert float(least_on_disc([acb(3), acb(2)])) == pytest.approx(1)


def lag_series(lo, hi):
    """Of a / (s + a), whose error is -exp(-at), with only its constant term."""
    family = Family({"plant": "a/(s + a)", "parameters": {"a": [lo, hi]}})
    return ErrorSeries(family, family.box, 0, Clock(9999))


def left(series, rate=ZERO, start=ZERO):
    return float(sum(series.remainder(rate, [], start).values(), arb(0)))


def test_the_remainder_of_a_lag_is_as_worked_by_hand():
    """For a = 4 ± 1: g = t exp(-4t) has the energy 1/256, g' has 1/16, and W / X0 has 1/8; k is 3/4."""
    with precise():
        height, echo = math.sqrt(2 / 16 / 4), math.sqrt(1 / 8) / 0.75
        assert left(lag_series(3, 5)) == pytest.approx((height + echo / 16) / 0.75)


@pytest.mark.parametrize(("rate", "start"), [(0, 0), (2, 0), (2, 1), (3, 2)])
def test_the_remainder_of_a_lag_holds_its_slowest_member(rate, start):
    with precise():
        bound = left(lag_series("3.9999", "4.0001"), fmpq(rate), fmpq(start))
    times = start + np.linspace(0, 3, 31)
    assert (np.exp(-3.9999 * times) - np.exp(-4 * times) <= bound * np.exp(-rate * times)).all()


@pytest.mark.parametrize(("dM", "dX"), [(1e-6, (0, 0)), (0, (1e-6, 0)), (0, (0, 1e-6))])
def test_the_remainder_holds_what_blurred_coefficients_change(dM, dX):
    with precise():
        series = lag_series(4, 4)
        series.blur = [[arb(dM), arb(0)], [arb(d) for d in dX]]
        bound = left(series)
    times, lead = np.linspace(0, 3, 31), 1 + dX[1]
    assert abs((1 + dM) / lead * np.exp(-(4 + dX[0]) / lead * times) - np.exp(-4 * times)).max() <= bound * 1.001
