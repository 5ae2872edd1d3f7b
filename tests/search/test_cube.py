"""The search for a worst member, on scores whose maxima are known."""

import numpy as np
import pytest
from flint import fmpq

from exactint.checker.problem.family import Family
from exactint.model.budget import Budget
from exactint.search.cube import Cube, nearest_failure
from exactint.search.gauges import Gauge
from exactint.search.points import roundings
from exactint.search.systems.loops import FloatLoop

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def family_with(plant, controller="1", **ranges):
    parameters = {name: [str(lo), str(hi)] for name, (lo, hi) in ranges.items()}
    return Family({"plant": plant, "controller": controller, "parameters": parameters})


WIDE = family_with("a*b/(s + c)", a=(1e-10, 1e-4), b=(-3, 5), c=(1, 2))


def test_a_maximum_near_the_low_end_of_six_decades_is_found_and_stays_when_rounded():
    def score(values):
        a, b, c = values.T
        return np.exp(-(np.log(a / 1.37e-10) ** 2)) + 0.5 * (a / 1e-4) - (b - 0.3) ** 2 / 100 + c

    cube = Cube(WIDE)
    value, point = cube.worst(score, Budget(20))[0]
    assert value == pytest.approx(3, abs=1e-5)
    a, _, c = next(roundings(WIDE, point))
    assert (float(a), c) == (pytest.approx(1.37e-10, rel=0.011), 2)
    assert (a * 10**12).q == 1


def test_a_ridge_is_followed():
    def score(values):
        a, b, _ = values.T
        return 1 - 20 * (np.log10(a) + 7 - b) ** 2 - 0.1 * (b - 2) ** 2

    assert Cube(WIDE).worst(score, Budget(20))[0][0] == pytest.approx(1, abs=1e-4)


def test_an_interval_may_grow_past_0():
    cube = Cube(WIDE)
    factor, point = nearest_failure(cube, lambda values: -values[:, 2] - 1, None, None, 1e-4, Budget(20))
    assert factor == pytest.approx(5)
    assert cube.values(point, factor)[2] == pytest.approx(-1)


def test_two_resonances_are_made_to_meet():
    """Apart, neither comes near the peak of T at low frequencies."""
    plant = "g*h/(s + 0.05)/(1 + 2*d*s/a + s^2/a^2)/(1 + 2*e*s/b + s^2/b^2)"
    ranges = {"a": (8, 90), "b": (14, 20), "d": (0.04, 0.05), "e": (0.035, 0.04), "g": (0.9, 1.1), "h": (0.9, 1.1)}
    family = family_with(plant, "0.12*(1 + 0.05/s)/(1 + s/20)", **ranges)
    source, cube = FloatLoop(family), Cube(family)
    gauge = Gauge(family, "peak_T", lambda: source)
    line = gauge(np.array([[a, 14, 0.04, 0.035, 1.1, 1.1] for a in np.geomspace(8, 90, 300)]))
    assert (line > 1.01).mean() < 0.1
    assert cube.worst(gauge, Budget(20))[0][0] >= line.max() > 1.05


def test_a_search_starts_from_the_worst_members_of_those_before_it():
    def hill(values):
        return -((values[:, 2] - 1.2345) ** 2)

    def needle(values):
        return 1.0 * (abs(values[:, 2] - 1.2345) < 1e-4)

    cube = Cube(WIDE)
    assert cube.worst(needle, Budget(20))[0][0] == 0
    cube.worst(hill, Budget(20))
    assert cube.worst(needle, Budget(20))[0][0] == 1


def test_with_no_time_only_the_first_portion_is_scored():
    cube, scored = Cube(WIDE), []
    cube.portion = 3

    def score(values):
        scored.append(len(values))
        return values[:, 2]

    assert 1 <= cube.worst(score, Budget(20).share(0))[0][0] <= 2
    assert scored == [3]


def test_fifty_intervals_are_searched_as_they_are_written():
    """Each of the equal lags and leads is worst at one end, so the worst member is known."""
    names = [f"{letter}{k}" for k in range(25) for letter in "ab"]
    plant = "*".join(f"(1 + s*a{k}/{k + 2})/(1 + s*b{k}/{k + 2})" for k in range(25)) + "/(1 + s)"
    family = family_with(plant, "1/s", **dict.fromkeys(names, (0.95, 1.05)))
    source, cube = FloatLoop(family), Cube(family)
    point = cube.worst(Gauge(family, "phase_margin", lambda: source), Budget(60))[0][1]
    assert next(roundings(family, point)) == [fmpq(19 if name < "b" else 21, 20) for name in family.labels]
