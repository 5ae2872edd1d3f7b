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


LAGS = xi.Loop("k/(s + 1)^3", "Kp + Ki/s", parameters={"k": (1, 1.2)}, tune={"Kp": (0.01, 10), "Ki": (0.001, 10)})


def disk_margin(Kp, Ki):
    """Of the stronger end of LAGS, on a grid of frequencies; 0 where it is unstable."""
    jw = 1j * np.logspace(-2, 1, 300)
    gain = 1.2 * (Kp + Ki / jw) / (jw + 1) ** 3
    return 2 / abs((1 - gain) / (1 + gain)).max() * (np.roots([1, 3, 3, 1 + 1.2 * Kp, 1.2 * Ki]).real.max() < 0)


@pytest.mark.parametrize("require", [{}, {"steady_state_error": 0}])
def test_a_load_is_rejected_nearly_as_quickly_as_a_sound_loop_can(require):
    with mock.patch.multiple(tuned_designs, MOST_IMPROVING=600, MOST_EXTRAS=0):
        found = xi.design(LAGS, **require, time_limit=600)
    Kp, Ki = map(float, found.tuned.values())
    grid = itertools.product(np.linspace(0.2, 1.6, 15), np.linspace(0.1, 0.8, 36))
    greatest = max(integral for gain, integral in grid if disk_margin(gain, integral) > 2 / 3)
    assert disk_margin(Kp, Ki) > 2 / 3 and 0.8 * greatest < Ki < greatest
    assert found.details["aim"] == "load" and "the aim was to reject a load" in found.reason
    assert found.plant.problem.get("require", {}).keys() == require.keys()


def test_a_search_that_time_cuts_short_says_so():
    with seconds_for_reserve(0):
        found = xi.design(LAGS)
    assert found.proved and "ran out of time" in found.reason and "aim" not in found.details


@pytest.mark.parametrize(("source", "is_load"), [("d", True), ("r", False)])
def test_the_load_of_a_diagram_is_its_own_response(source, is_load, tmp_path):
    text = f"""inputs = ["r", "d"]\ninput = "{source}"\noutput = "y"\nat = ["u"]
signals = {{ u = "(Kp + Ki/s)*(r - y)", y = "1.2/(s + 1)^3*(u + d)" }}
tune = {{ Kp = [0.01, 10], Ki = [0.001, 10] }}"""
    (tmp_path / "lags.toml").write_text(text)
    with mock.patch.multiple(tuned_designs, MOST_IMPROVING=600, MOST_EXTRAS=0):
        found = xi.design(xi.load(tmp_path / "lags.toml"), time_limit=600)
    assert found.proved and ("the effect of d on y" in found.reason) == ("aim" in found.details) == is_load
    assert not is_load or (disk_margin(*map(float, found.tuned.values())) > 2 / 3 and found.tuned["Ki"] > 0.35)


def test_a_search_that_its_ranges_stop_says_so():
    with mock.patch.multiple(tuned_designs, MOST_IMPROVING=600, MOST_EXTRAS=0):
        found = xi.design(xi.Loop("1/(s + 1)", "Kp"), tune={"Kp": (0, 8)}, time_limit=600)
    assert found.tuned["Kp"] == 8 and "stopped by the range of Kp" in found.reason


@pytest.mark.parametrize(
    "loop",
    [LAGS.replace(require={"decay": 0.05}), xi.Loop("a/(s + 1)^2", "1 + 1/s", tune={"a": (0.01, 10)})],
    ids=["a speed is set", "the plant is tuned"],
)
def test_a_load_is_not_always_the_aim(loop):
    with mock.patch.multiple(tuned_designs, MOST_IMPROVING=600, MOST_EXTRAS=0):
        found = xi.design(loop, time_limit=600)
    assert found.proved and "aim" not in found.details and "aim" not in found.reason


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
    monkeypatch.setattr("exactint.provers.tuning.charts.Chart.advance", lambda self, budget: False)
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


@pytest.mark.parametrize(("sign", "scale"), [(1, "log"), (-1, "symlog")])
def test_a_map_over_decades_is_decided_and_drawn_in_each_of_them(sign, scale):
    loop = xi.Loop(f"{sign}*k/((s + 1)*(s + 2))", "Kp + Ki/s", parameters={"k": (1, 2)})
    found = xi.tuning_map(loop, tune={"Kp": sorted((0, sign)), "Ki": sorted((sign / 10, sign * 1000))}, tolerance=0.05)
    undecided = [cell.box.values() for cell in found.cells if cell.verdict.undecided]
    assert 0 < sum(float(b - a) * abs(np.log10(float(d / c))) / 4 for (a, b), (c, d) in undecided) <= 0.05
    assert xi.check(found).valid and sum(found.shares.values()) == 1
    ax = xi.plot.tuning_map(found)
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", scale)
    serving = [line for line in str(found).split("\n") if line.endswith("#" * 64)]
    assert len(serving) in (5, 6) and "Logarithmic in Ki." in str(found)  # Ki < 3 is 1.5 of 4 decades, in 16 rows


def test_a_map_of_a_margin():
    found = xi.tuning_map(CUBE, phase_margin=45)
    edge = max(cell.box["Kp"][1] for cell in found.cells if cell.verdict.proved)
    assert 45 < measure(2 * float(edge) / (s + 1) ** 3, "phase_margin") < 55


def test_default_gains_have_reserve_and_a_decent_speed():
    drone = xi.Plant([[0, 1], [0, 0]], [0, (30, 50)])
    found = xi.design(drone)
    assert found.details["tolerance"] >= F(5, 100) and found.slack["decay"] > 0.2
    assert -control.poles(found.plant.to_statespace(closed_loop=True)).real.max() > 0.2 and np.abs(found.K).max() < 1
