import time

import control
import numpy as np
import pytest
from loops import Seeded, measure, s

import exactint as xi
from exactint.model.budget import Budget

MEASURES = ("decay", "damping", "gain_margin", "phase_margin", "delay_margin", "disk_margin", "peak_S", "peak_T")
STEPS = ("overshoot", "settling_time")
GRID_ERROR = 4e-3


def within(row, value):
    if row.hi is None:
        return value > row.lo
    return float(row.lo) * (1 - GRID_ERROR) - 1e-6 <= value <= float(row.hi) * (1 + GRID_ERROR) + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_each_measure_of_a_single_member_is_python_controls(seed):
    case = Seeded(seed, spread=0)
    sheet = xi.worst(case.loop(), *MEASURES, *STEPS, tolerance=0.001)
    for name, row in sheet.measures.items():
        assert row.converged and within(row, measure(case.open_loop(case.centre), name)), name


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.exhaustive
def test_each_bracket_holds_its_witness_and_no_sample_is_worse(seed):
    case, names = Seeded(seed, spread=0.1), (*MEASURES[seed % 2 :: 2], STEPS[seed // 4])
    sheet = xi.worst(case.loop(), *names)
    for name, row in sheet.measures.items():
        assert row.converged and within(row, measure(case.open_loop(row.witness.parameters), name)), name
        values = [measure(case.open_loop(each), name) for each in case.grid(2 if name in STEPS else 3)]
        if name in ("peak_S", "peak_T", *STEPS):
            assert max(values) <= row.hi * (1 + GRID_ERROR), name
        else:
            assert min(values) >= row.lo * (1 - GRID_ERROR), name


@pytest.mark.parametrize(
    ("claim", "met", "missed"),
    [  # of k/(s + 1)^3 at k = 2, by hand or from python-control
        ("gain_margin", "12 dB", "12.1 dB"),
        ("phase_margin", 67.5, 67.7),
        ("delay_margin", 1.53, 1.55),
        ("disk_margin", 0.809, 0.81),
        ("overshoot", 29.9, 29.8),
        ("settling_time", {"time": 12.5, "percent": 2}, 10),
        ("steady_state_error", 50, 49.9),
        ("magnitude", {"of": "S", "below": 1.67}, {"of": "S", "below": 1.66}),
        ("magnitude", {"of": "L", "above": 0.35, "band": (0, 1)}, {"of": "L", "above": 0.36, "band": (0, 1)}),
    ],
)
def test_each_requirement_on_both_sides_of_its_truth(claim, met, missed):
    loop = xi.Loop("k/(s + 1)^3", "1", parameters={"k": (1, 2)})
    assert xi.verify(loop, **{claim: met}).proved
    failed = xi.verify(loop, **{claim: missed})
    assert failed.refuted and failed.details["claim"] == claim
    assert claim == "steady_state_error" or (failed.witness.time or failed.witness.frequency)


def test_a_weight_may_have_a_pole_where_the_response_has_a_zero():
    loop, mask = xi.Loop("k/s", "1", parameters={"k": (1, 2)}), {"of": "S", "weight": "1/s"}  # 1/(s + k)
    assert xi.verify(loop, magnitude=mask | {"below": 1.001}).proved
    assert xi.verify(loop, magnitude=mask | {"below": 0.999}).witness.parameters["k"] < 1.002


@pytest.mark.parametrize("percent", [0, 1])
@pytest.mark.parametrize("of", ["plant", "L", "S", "T", "CS", "PS"])
def test_matrix_gains_with_few_intervals_and_with_many(of, percent):
    rng = np.random.default_rng(5)
    A, B = rng.integers(1, 4, (4, 4)) * np.array([1, -1, -1, 1]) - 6 * np.eye(4), rng.integers(1, 4, (4, 2))
    C, gain = rng.integers(-2, 3, (2, 4)), np.array([[0.5, -0.25], [0.25, 0.5]])
    loop = xi.Loop(control.ss(A, B, C, 0), {"D": gain}).with_percent(percent)
    P = np.moveaxis(control.ss(A, B, C, 0)(1j * np.geomspace(1e-3, 1e3, 3000)), 2, 0)
    S = np.linalg.inv(np.eye(2) + P @ gain)
    values = {"plant": P, "L": P @ gain, "S": S, "T": P @ gain @ S, "CS": gain @ S, "PS": S @ P}[of]
    peak = np.linalg.norm(values, 2, axis=(1, 2)).max()
    assert xi.verify(loop, magnitude={"of": of, "below": round(peak * (1.002 + percent / 4), 4)}).proved
    assert xi.verify(loop, magnitude={"of": of, "below": round(peak * 0.998, 4)}).refuted


def test_the_margins_of_a_static_gain_are_those_of_its_worst_input():
    rng = np.random.default_rng(2)
    A, B = rng.integers(1, 4, (4, 4)) * np.array([1, -1, 1, -1]), rng.integers(1, 4, (4, 2))
    K = control.lqr(A, B, np.eye(4), np.eye(2))[0].round(2)
    sheet = xi.worst(xi.Plant(A, B, K=K, feedback="u = -Kx").with_percent(0.5), "phase_margin", "delay_margin")
    for name, row in sheet.measures.items():
        A, B = (np.array(each, float) for each in (row.witness.A, row.witness.B))
        broken = [control.ss(A - B[:, [1 - i]] @ K[[1 - i]], B[:, [i]], K[[i]], 0) for i in (0, 1)]
        assert row.converged and within(row, min(measure(control.tf(L), name) for L in broken))


def test_unmodelled_dynamics_meet_the_small_gain_theorem_and_fail_as_a_system():
    loop = xi.Loop("(1 + d)*2/(s*(s + 1))", "1", parameters={"d": {"dynamics": 0.25}})
    peak = measure(2 / (s * (s + 1)), "peak_T")
    found = xi.margin(loop)
    assert found.lo <= 4 / peak * (1 + 1e-4) and 4 / peak * (1 - 1e-4) <= found.hi
    plant, controller, _, dynamics = found.witness.to_control()
    assert dynamics["d"].poles().real.max() < 0 and control.norm(dynamics["d"], "inf") <= 0.25 * found.hi * 1.0001
    assert control.feedback(plant * controller).poles().real.max() > -1e-9


def test_two_blocks_of_dynamics_add_up():
    named = {"d": {"dynamics": 0.3}, "e": {"dynamics": 0.1}, "k": (1, 2)}
    assert xi.verify(xi.Loop("(d + e)*k/(s + 1)", "1.24", parameters=named)).proved
    assert xi.verify(xi.Loop("(d + e)*k/(s + 1)", "1.26", parameters=named)).refuted


def test_sampled_steps_hold_at_the_samples():
    loop = xi.Loop("k/(s + 1)", "0.5*z/(z - 1)", parameters={"k": (1, 1.2)}, sample_time=0.5, delay=0.5)
    sheet = xi.worst(loop, *STEPS, "steady_state_error")
    L = (1.2 / (s + 1)).sample(0.5) * control.tf([0.5], [1, -1], 0.5)
    info = control.step_info(control.feedback(L), np.arange(400) * 0.5)
    assert within(sheet["overshoot"], info["Overshoot"]) and sheet["steady_state_error"].hi == 0
    assert sheet["settling_time"].lo == sheet["settling_time"].hi == info["SettlingTime"]


def test_a_margin_that_is_infinite_is_above_a_stated_figure():
    sheet = xi.worst(xi.Loop("k/(s + 1)", "1", parameters={"k": (0.2, 0.5)}))
    assert sheet.proved and all(row.converged for row in sheet.measures.values())
    assert [(sheet[name].lo, sheet[name].hi) for name in ("gain_margin", "phase_margin")] == [
        (10**6, None),
        (180, None),
    ]
    assert sheet["overshoot"].lo == 0 and "above 1M (120 dB)" in str(sheet)
    assert sheet.to_dict()["measures"]["delay_margin"]["hi"] is None


def test_an_unstable_member_refutes_the_sheet():
    sheet = xi.worst(xi.Loop("k/(s + 1)^3", "1", parameters={"k": (1, 9)}))
    assert sheet.refuted and sheet.witness.parameters["k"] >= 8 and not sheet.measures


def test_a_hard_row_does_not_starve_the_others(monkeypatch):
    skipped = []

    def endless(self, *given):
        """Uses up all its time, by moving the clock."""
        budget = next(each for each in given if isinstance(each, Budget))
        skipped.append(int(budget.left * 1e9) + 1000)
        budget.tick()

    for module in ("exactint.checker.limits", "exactint.model.budget"):
        monkeypatch.setattr(f"{module}.monotonic_ns", lambda: time.monotonic_ns() + sum(skipped))
    monkeypatch.setattr("exactint.provers.steps.transients.TransientProver.step", endless)
    monkeypatch.setattr("exactint.provers.steps.fourier.FourierProver.prove", endless)
    sheet = xi.worst(Seeded(0).loop(), "overshoot", "phase_margin", time_limit=600)
    assert skipped and sheet.undecided and sheet["overshoot"].hi is None and sheet["phase_margin"].converged


def test_a_response_settles_at_a_sample():
    loop = xi.Loop("1/(z - 0.5)", "0.1", time="discrete")
    certificate = xi.worst(loop, "settling_time").certificate
    assert certificate["statement"]["measures"][0]["proved"] == "5"
    certificate["statement"]["measures"][0]["proved"] = "4.001"
    assert not xi.check(certificate) and "between two samples" in xi.verify(loop, settling_time=4.001).warnings[0]


def test_a_mask_that_fails_only_far_out():
    assert xi.verify(xi.Loop("k/(s + 1)", "1", parameters={"k": (1, 2)}), magnitude={"of": "T", "above": 1e-9}).refuted
