from fractions import Fraction as F

import numpy as np
import pytest
import reference
from scipy.optimize import linprog

import exactint as xi

TWO = xi.load("two-state")
HELICOPTER = xi.load("helicopter").replace(require=None)
TWINS = xi.Plant([[(1.8, 2.2), 0], [0, (1.8, 2.2)]], np.eye(2))  # no gain of rank one moves both poles
DISCRETE = xi.Plant([[(1.05, 1.15), 0.2], [0, (0.9, 1)]], [0.02, (0.18, 0.22)], time="discrete")


def proved(plant, **request):
    result = xi.design(plant, **request)
    assert result.proved, result.reason
    assert xi.verify(result.plant).proved and result.plant.replace(K=result.K) == result.plant
    reference.assert_sound(result)
    return result


def test_the_slack_is_the_greatest_that_the_vertex_program_allows():
    rows, right = [], []
    for member in reference.members(TWO.problem):
        c0, *others = (
            np.array(reference.coefficients(TWO.problem, member | {"K": np.array([k])}), float)
            for k in ([0, 0], [1, 0], [0, 1])
        )
        for k, (lo, hi) in ((1, (1, 5)), (2, (1, 11.5))):
            rows += [[*(side * (c - c0)[k] for c in others), (hi - lo) / 2] for side in (1, -1)]
            right += [hi - c0[k], c0[k] - lo]
    best = -linprog([0, 0, -1], rows, right, bounds=(None, None)).fun
    result = proved(TWO)
    assert (
        float(result.steps["slack"]) == pytest.approx(best)
        and 0.98 * best <= result.slack["coefficients"] <= best + 1e-12
    )


def test_a_feasible_set_of_one_point_gives_the_fraction():
    assert [[F(-2, 3)]] == proved(xi.Plant([[(0, 1)]], [3]), coefficients=[1, (1, 2)]).K
    assert xi.design(xi.Plant([[(0, 1)]], [3]), coefficients=[1, (1, 2)], digits=5).undecided


@pytest.mark.parametrize(
    ("plant", "request_"),
    [
        (xi.load("helicopter"), {}),
        (xi.load("helicopter").replace(feedback="u = -Kx"), {"q": [1, 1]}),
        (xi.load("motor"), {}),
        (xi.load("motor").replace(require=None), {"coefficients": [1, (30, 90), (300, 2500), (800, 5000)]}),
        (TWINS, {"coefficients": [1, (5, 7), (7, 11)]}),
        (xi.Plant([[(-3, -2), 0], [1, (1, 2)]], [0, 1]), {"coefficients": [1, (3, 8), (1, 15)]}),
        (xi.Plant([[(-3, -2), 0], [1, (1, 2)]], [0, 1]), {"decay": 1.999}),
        (xi.Plant([["pi", 1], [0, ("sqrt(2)", 2)]], [0, 1]), {"damping": "sqrt(2)/2"}),
        (HELICOPTER, {}),
        (HELICOPTER, {"decay": 1.5, "damping": 0.7, "radius": 8}),
        (HELICOPTER, {"discs": [{"center": [-2, 2], "radius": 1}, {"center": -5, "radius": 1.5}]}),
        (xi.load("helicopter"), {"decay": 0.7, "damping": 0.6}),
        (HELICOPTER.replace(C=[[1, 0, 0], [0, 0, 1]]), {"decay": 0.05}),
        (xi.load("box"), {"damping": 0.5, "radius": 12}),
        (xi.load("box"), {"box": {"rate": -0.4}}),
        (xi.load("box").replace(C=[[1, 0], [1, 1]]), {"box": {"rate": -0.3}}),
        (DISCRETE, {"radius": 0.7}),
        (DISCRETE, {"discs": [{"center": 0.5, "radius": 0.4}]}),
        (xi.Plant([[0, 1], [0, 0]], [0, 1]), {}),
    ],
)
def test_auto_proves_a_gain(plant, request_):
    result = xi.design(plant, **request_)
    assert result.proved, result.reason
    if "pi" not in str(plant.problem):
        reference.assert_sound(result)


def test_the_same_problem_gives_the_same_bytes():
    first, second = (xi.design(xi.load("motor")) for _ in range(2))
    assert first.K == second.K and first.certificate == second.certificate


def test_limits_digits_and_pattern_are_kept():
    result = proved(HELICOPTER, decay=0.5, gain_limit=0.8, digits=2, pattern=[[1, 0, 0], [0, True, 1]])
    assert result.K[0][1] == result.K[0][2] == result.K[1][0] == 0
    assert all(abs(k) <= F("0.8") and F(f"{float(k):.2g}") == k for row in result.K for k in row)


def test_small_gains_are_preferred():
    assert proved(xi.Plant([[(-2, -1)]], [1])).K == [[0]]
    assert -3.5 < proved(xi.Plant([[(1, 2)]], [1]), decay=1).K[0][0] < -3


def test_slack_and_tolerances_are_proved():
    result = proved(xi.load("motor"), tolerances=True)
    assert xi.verify(result.plant, decay=3 + result.slack["decay"], damping=F("0.6") + result.slack["damping"]).proved
    assert result.tolerances.contains(result.K) and xi.verify(result.plant, result.tolerances).proved
    share = result.details["tolerance"] * F(11, 10)
    assert xi.verify(result.plant, {"center": result.K, "percent": 100 * share}).refuted


def test_a_tolerance_holds_beyond_the_gain_limit_too():
    plant = xi.Plant([[1]], [1], require={"coefficients": [1, (0.1, 1.1)]})
    result = proved(plant, gain_limit=2, digits=1, tolerances=True)
    assert result.K == [[-2]] == result.tolerances.lo and 0.048 < result.details["tolerance"] <= 0.05


def test_maximize_approaches_the_best_rate():
    result = proved(xi.Plant([[(0, 1)]], [[(1, 2)]]), maximize="decay", gain_limit=5)
    assert 3.8 < result.details["decay"] < 4 and xi.check(result, xi.Plant([[(0, 1)]], [[(1, 2)]])).valid
    assert 0.25 < proved(xi.Plant([[(1, 1.5)]], [1], time="discrete"), maximize="decay").details["radius"] < 0.27


@pytest.mark.parametrize(
    ("plant", "request_", "words"),
    [
        (TWO, {"coefficients": [1, (1, 2.5), (1, 11.5)]}, "bound on the s coefficient"),
        (TWO, {"coefficients": [2, (1, 5), (1, 11.5)]}, "s^2"),
        (TWO, {"gain_limit": 1}, "gain_limit"),
        (xi.load("helicopter"), {"coefficients": [1, (3, 3.01), (2, 8), (0.5, 5.5)]}, "s^2 coefficient"),
        (xi.load("box"), {"box": {"d": [1, 2], "rate": -0.51}}, "face"),
        (xi.load("box"), {"box": {"rate": -3}}, "face"),
        (xi.Plant([[(-2, 0), 0], [1, 1]], [0, 1]), {}, "no input reaches"),
        (xi.Plant([["-pi", 0], [1, 1]], [0, 1]), {"decay": 4}, "no input reaches"),
        (xi.Plant([[1]], [[(-1, 2), (-3, 1)]]), {}, "no input reaches"),
        (xi.Plant([[1, 1], [0, 2]], np.eye(2), [0, 1]), {}, "no output sees"),
        (xi.Plant([[0, 1], [0, 0]], [0, 1], [1, 0]), {}, "stability"),
        (xi.Plant([[(0, 3)]], [1], time="discrete"), {}, "stability"),
    ],
)
def test_no_gain_exists_and_the_reason_is_named(plant, request_, words):
    result = xi.design(plant, **request_)
    assert result.refuted and result.K is None and words in result.reason


def test_a_search_that_fails_is_undecided_and_offers_less():
    plant = xi.Plant([[(-1, 1), 0], [0, (-1, 1)]], np.eye(2))
    result = xi.design(plant, decay=2, radius=3, time_limit=40)
    assert result.undecided and result.K is None and result.certificate is None
    closed = result.plant.replace(K=result.best).problem
    assert reference.violation(closed, reference.assert_member(closed, result.witness)) > -1e-9
    assert result.instead and "NOT meeting" in str(result)
    for other in result.instead:
        assert not other["meets_request"] and xi.check(other["certificate"]).valid
        assert other.get("factor", 0) <= F(1, 2)


@pytest.mark.parametrize(
    "region",
    [
        {"decay": 1, "damping": 0.5, "radius": 10},
        {"radius": 0.8, "time": "discrete"},
        {"discs": [{"center": [-2, 1], "radius": 0.9}]},
    ],
)
def test_an_interval_polynomial_lies_in_its_region(region):
    family = xi.interval_polynomial(4, **region)
    assert all(F(lo) < F(hi) for lo, hi in family.coefficients[1:])
    assert all(reference.violation(family.problem, member) < 0 for member in reference.members(family.problem, 16, 100))
    with pytest.raises(xi.UndecidedError):
        xi.interval_polynomial(2, decay=5, radius=1)
