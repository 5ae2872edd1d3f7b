import itertools
from fractions import Fraction as F
from unittest import mock

import control
import numpy as np
import pytest
from loops import Seeded, measure, s

import exactint as xi
from exactint.synthesis import loops as tuned_designs

CUBE = xi.Loop("k/(s + 1)^3", "Kp", parameters={"k": (1, 2)}, tune={"Kp": (0, 10)})
PI = {"Kp": (0.01, 20), "Ki": (0.01, 20)}


def seconds_for_reserve(seconds):
    """The search for reserve ends by the clock, so a test gives it plenty of time or none."""
    return mock.patch.multiple(tuned_designs, MOST_IMPROVING=seconds, MOST_EXTRAS=seconds)


@pytest.mark.parametrize("seed", [0, 2])
def test_tuned_values_are_short_and_meet_the_request_with_reserve(seed):
    case = Seeded(seed, spread=0.1)
    loop = case.loop().replace(controller="Kp + Ki/s")
    with seconds_for_reserve(600):
        found = xi.design(loop, tune=PI, phase_margin=50, magnitude={"of": "S", "below": 1.6}, time_limit=600)
    assert found.proved and all(F(f"{float(x):.3g}") == x for x in found.tuned.values())
    assert found.details["tolerance"] >= F(5, 100) and found.slack["phase_margin"] > 0
    case.controller = found.to_control().controller
    assert case.controller(1j) == pytest.approx(float(found.tuned["Kp"]) - 1j * float(found.tuned["Ki"]))
    for values in case.grid(2):
        assert measure(case.open_loop(values), "phase_margin") > 50 + found.slack["phase_margin"]
        assert measure(case.open_loop(values), "peak_S") < 1.6 * (1 - found.slack["magnitude"])
        assert measure(case.open_loop(values), "decay") > 0.03
    asked = loop.replace(tune=PI, require=found.plant.problem["require"])
    assert xi.check(found, asked).valid and not xi.check(found, asked, expect="proved").valid
    assert "outside the range" in xi.check(found, asked.replace(tune=PI | {"Kp": (30, 40)})).reason


def test_sampled_and_delayed_loops_are_tuned():
    loop = xi.Loop("k/(s + 1)", "Kp + Ki/s", parameters={"k": (1, 1.5)}, tune=PI, delay=0.3)
    with seconds_for_reserve(0):
        assert xi.design(loop, gain_margin=3, decay=0.4).proved
    assert xi.design(loop.replace(sample_time=0.3, discretize="tustin"), gain_margin=2).proved


def test_a_static_gain_meets_a_margin_and_a_delay():
    plant = xi.Plant([[0, 1], [(1, 2), 0]], [0, 1])
    with seconds_for_reserve(0):
        assert xi.design(plant, phase_margin=70, radius=20).K
    found = xi.design(xi.Loop(plant, delay=(0, 0.15)))
    assert xi.verify(xi.Loop(plant, delay=(0, 0.15)), found.K).proved


def test_a_tolerance_can_be_asked_for():
    with seconds_for_reserve(0):
        found = xi.design(CUBE, steady_state_error=30, gain_tolerance=20)  # 7/3 <= Kp < 4
    assert F(7, 3) <= found.tuned["Kp"] * F(8, 10) and found.tuned["Kp"] * F(12, 10) < 4
    assert not xi.design(CUBE, steady_state_error=30, gain_tolerance=30, time_limit=2).proved


def test_a_margin_is_maximized():
    found = xi.design(CUBE, steady_state_error=50, maximize="gain_margin")  # Kp >= 1, and the margin is 4 / Kp
    assert 3.8 < found.details["gain_margin"] < 4 / found.tuned["Kp"]
    assert xi.check(found, CUBE.replace(require={"steady_state_error": 50, "gain_margin": 2})).valid
    assert not xi.check(found, CUBE.replace(require={"steady_state_error": 50, "gain_margin": 5})).valid


@pytest.mark.parametrize(
    "require",
    [
        {"steady_state_error": 15},
        {"decay": 1.1},
        {"steady_state_error": 40, "damping": 0.3},
        {"steady_state_error": 40, "gain_margin": 3},
        {"steady_state_error": 40, "delay_margin": 1},
        {"steady_state_error": 40, "disk_margin": 0.7},
        {"steady_state_error": 40, "overshoot": 30},
    ],
)
def test_no_choice_serves(require):
    found = xi.design(CUBE, **require)
    assert found.refuted and found.tuned is None and "No choice of Kp" in xi.check(found).statement
    assert "at its order as written" in found.reason


def test_a_near_miss_is_shown_with_its_size(monkeypatch):
    monkeypatch.setattr("exactint.provers.charts.Chart.advance", lambda self, budget: False)
    found = xi.design(CUBE, steady_state_error=40, phase_margin=50)
    assert (
        found.undecided
        and 1 < found.best["Kp"] < 1.5
        and set(found.details["misses"]) <= set(found.plant.problem["require"])
    )
    assert "it misses" in found.reason and "NOT proved" in str(found)


@pytest.mark.parametrize(("jobs", "percent"), [(1, 5), (2, 15)])
def test_a_map_agrees_with_rouths_test(jobs, percent):
    loop = xi.Loop("k/((s + 1)*(s + 2))", "Kp + Ki/s", parameters={"k": (1, 2)}, tune={"Kp": (-3, 3), "Ki": (-1, 9)})
    found = xi.tuning_map(loop, tolerance=F(percent, 100), jobs=jobs)
    assert found.proved and found.shares["undecided"] <= F(percent, 100) and sum(found.shares.values()) == 1
    for cell in found.cells:
        gains = [1, 2] if cell.witness is None else [cell.witness.parameters["k"]]
        for k, Kp, Ki in itertools.product(gains, *cell.box.values()):
            assert cell.verdict.undecided or (0 < k * Ki < 3 * (2 + k * Kp)) == cell.verdict.proved
    assert len(xi.plot.tuning_map(found).collections) == 3 and "#" in str(found)


def test_a_map_of_a_margin():
    found = xi.tuning_map(CUBE, phase_margin=45)
    edge = max(cell.box["Kp"][1] for cell in found.cells if cell.verdict.proved)
    assert 45 < measure(2 * float(edge) / (s + 1) ** 3, "phase_margin") < 55


def test_default_gains_have_reserve_and_a_decent_speed():
    drone = xi.Plant([[0, 1], [0, 0]], [0, (30, 50)])
    found = xi.design(drone)
    assert found.details["tolerance"] >= F(5, 100) and found.slack["decay"] > 0.2
    assert -control.poles(found.plant.to_statespace(closed_loop=True)).real.max() > 0.2 and np.abs(found.K).max() < 1
