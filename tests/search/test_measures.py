"""A loop's measures in floats, against python-control and against dense grids."""

import control as ct
import mpmath
import numpy as np
import pytest

from exactint.checker.problem.family import Family
from exactint.checker.problem.systems.equations import Channel
from exactint.search.floats import floats
from exactint.search.gauges import Gauge
from exactint.search.scores import members
from exactint.search.systems.loops import FloatLoop

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
s = ct.tf("s")


def drawn(problem, count=4):
    """The loop, some members, and their values by name."""
    family = Family(problem)
    lo, hi = floats(family.box).T
    values = np.random.default_rng(3).uniform(lo, hi, (count, len(lo)))
    return FloatLoop(family), values, [dict(zip(family.labels, row, strict=True)) for row in values]


def measured(source, name, values):
    return Gauge(source.family, name, lambda: source).values(values)


def ranges(**given):
    return {name: [str(lo), str(hi)] for name, (lo, hi) in given.items()}


def margins_of(L, w):
    """From a response on a dense grid."""
    k = np.flatnonzero(np.diff(abs(L) > 1))
    share = (1 - abs(L[k])) / (abs(L[k + 1]) - abs(L[k]))
    angles, crossovers = np.angle(-(L[k] + share * (L[k + 1] - L[k]))), w[k] + share * (w[k + 1] - w[k])
    k = np.flatnonzero(np.diff(L.imag > 0) & (L.real[1:] < 0))
    gains = abs(L[k] + L[k].imag / (L[k].imag - L[k + 1].imag) * (L[k + 1] - L[k]))
    return {
        "phase_margin": np.degrees(abs(angles)).min(initial=np.inf),
        "delay_margin": (angles % (2 * np.pi) / crossovers).min(initial=np.inf),
        "gain_margin": np.maximum(gains, 1 / gains).min(initial=np.inf),
        "disk_margin": 2 / abs((1 - L) / (1 + L)).max(),
        "peak_S": abs(1 / (1 + L)).max(),
        "peak_T": abs(L / (1 + L)).max(),
    }


RESONANT = {
    "plant": "k*(1 + s/a)/(s*(1 + s/b))*(1 + r*s^2/(s^2 + 2*d*w*s + w^2))/(1 + s/(40*w))",
    "controller": "(1 + 0.2/s)/(1 + s/30)",
    "parameters": ranges(k=(1, 3), a=(5, 9), b=(2, 4), r=(0.1, 0.5), d=(0.005, 0.02), w=(20, 40)),
}


def resonant(k, a, b, r, d, w):
    plant = k * (1 + s / a) / (s * (1 + s / b)) * (1 + r * s**2 / (s**2 + 2 * d * w * s + w**2)) / (1 + s / (40 * w))
    return plant, (1 + 0.2 / s) / (1 + s / 30)


def test_margins_poles_and_steps_are_those_of_python_control():
    source, values, named = drawn(RESONANT)
    for row, member in zip(values, named, strict=True):
        L = ct.series(*resonant(**member))
        T = ct.feedback(L)
        gains, phases, *_ = ct.stability_margins(L, returnall=True)
        step = ct.step_info(T, np.linspace(0, 20, 20001))
        due = {
            "gain_margin": (np.maximum(gains, 1 / gains).min(initial=np.inf), 1e-6),
            "phase_margin": (abs(phases).min(), 1e-6),
            "decay": (-T.poles().real.max(), 1e-8),
            "damping": ((-T.poles().real / abs(T.poles())).min(), 1e-8),
            "overshoot": (step["Overshoot"], 1e-4),
            "settling_time": (step["SettlingTime"], 1e-3),
        }
        for name, (value, error) in due.items():
            assert measured(source, name, row[None])[0] == pytest.approx(value, rel=error), name


@pytest.mark.parametrize("delay", [0, 0.02, 1.5])
def test_margins_and_peaks_are_those_of_a_dense_grid(delay):
    source, values, named = drawn(RESONANT | {"delay": str(delay)})
    w = np.union1d(np.geomspace(1e-2, 1e3, 40_000), np.linspace(15, 45, 200_000))
    due = [margins_of(ct.series(*resonant(**member))(1j * w) * np.exp(-1j * w * delay), w) for member in named]
    for name in due[0]:
        assert measured(source, name, values) == pytest.approx([each[name] for each in due], rel=2e-4), name


@pytest.mark.parametrize("unit", [1e-7, 1e9])
def test_the_unit_of_time_does_not_matter(unit):
    problem = {"plant": "k/(1 + s/u)^3/(1 + s/(1000*u))^9*(1 + s/(900*u))^8/(1 + s/(1e6*u))^4", "controller": "1"}
    found = []
    for u in (1, unit):
        source, values, _ = drawn(problem | {"parameters": {**ranges(k=(2, 4)), "u": str(u)}})
        found.append([measured(source, name, values) for name in ("gain_margin", "phase_margin", "peak_S")])
    assert np.array(found[1]) == pytest.approx(np.array(found[0]), rel=1e-7)


def test_a_resonance_that_barely_reaches_a_gain_of_1_has_a_phase_margin():
    peak = 2 * 0.1 * np.sqrt(1 - 0.1**2)
    source, *_ = drawn({"plant": "k/(s^2 + 0.2*s + 1)", "controller": "1", "parameters": ranges(k=(0.1, 0.3))})
    above, below = measured(source, "phase_margin", peak * np.array([[1 + 1e-5], [1 - 1e-5]]))
    assert above == pytest.approx(ct.margin(peak * (1 + 1e-5) / (s**2 + 0.2 * s + 1))[1], abs=0.02)
    assert below == np.inf


@pytest.mark.parametrize(
    ("plant", "poles"),
    [
        ("(s + a)/(s^2 + (a + 2)*s + 2*a)", [-3]),  # a factor cancels that is not written twice
        ("1/(1 + 1/(a + s))*(a + s + 1)/(a + s)/(s + 2)", [-3]),
        ("(s + a - s)/a/(s + 2)", [-3]),
        ("1/(s + 2) + 3/(s + 2)^2 - a/a/(s + 2)", [-2 - 3**0.5 * 1j, -2 + 3**0.5 * 1j]),
    ],
)
def test_what_cancels_is_no_pole(plant, poles):
    source, values, _ = drawn({"plant": plant, "controller": "1", "parameters": ranges(a=(0.1, 0.2))})
    for member in members(source, values):
        assert np.sort(member.poles) == pytest.approx(poles)


@pytest.mark.parametrize("delay", [0.01, 1, 30, 1000])
def test_the_rightmost_pole_under_a_delay_is_lamberts(delay):
    """s + 1 + k exp(-h s) = 0 at s = W(-k h exp(h)) / h - 1."""
    source, values, _ = drawn(
        {"plant": "k/(s + 1)", "controller": "1", "delay": str(delay), "parameters": ranges(k=(0.2, 3))}
    )
    due = [1 - float(mpmath.lambertw(-k * delay * mpmath.exp(delay)).real) / delay for (k,) in values]
    assert measured(source, "decay", values) == pytest.approx(due, rel=1e-6)


@pytest.mark.parametrize("delay", [10.4, 10.7, 104.3])
def test_the_unstable_poles_under_a_long_delay_are_as_many_as_nyquist_counts(delay):
    problem = {"plant": "k*s/(s^2 + s + 100)", "controller": "1", "delay": str(delay)}
    source, values, _ = drawn(problem | {"parameters": ranges(k=(0.9, 1.25))}, 8)
    x = 1j * np.linspace(0, 40, 200_001)
    for (k,), member in zip(values, members(source, values), strict=True):
        turns = -np.unwrap(np.angle(1 + k * x / (x**2 + x + 100) * np.exp(-delay * x)))[-1] / np.pi
        found = member.poles[member.poles.real > 0]
        assert min(len(found), 8) == min(round(turns), 8)
        assert abs(found**2 + found + 100 + k * found * np.exp(-delay * found)).max(initial=0) < 1e-8


@pytest.mark.parametrize("lag", [0, 2, 100])
def test_a_sampled_loop_is_python_controls(lag):
    problem = {"plant": "k*(s + 3)/((s + a)*(s^2 + s + 4))", "controller": "0.4*(z - 0.9)/(z - 0.8)"}
    timing = {"sample_time": "0.05", "delay": f"{lag}/20", "parameters": ranges(k=(0.5, 1), a=(1, 2))}
    source, values, named = drawn(problem | timing, 2)
    w, late = np.linspace(1e-4, 20 * np.pi - 1e-4, 200_000), ct.ss(ct.tf([1], [1] + [0] * lag, 0.05))
    for row, member in zip(values, named, strict=True):
        plant = ct.c2d(ct.ss(member["k"] * (s + 3) / ((s + member["a"]) * (s**2 + s + 4))), 0.05)
        L = plant * ct.ss(ct.tf([0.4, -0.36], [1, -0.8], 0.05))
        T, z = ct.feedback(L * late), np.exp(0.05j * w)
        due = margins_of(ct.tf(L)(z) * z**-lag, w)
        del due["delay_margin"]
        errors = ct.step_response(T, 0.05 * np.arange(3000)).outputs / T.dcgain() - 1
        due["settling_time"] = 0.05 * (np.flatnonzero(abs(errors) > 0.02)[-1] + 1)
        due |= {"radius": abs(T.poles()).max(), "overshoot": 100 * errors.max()}
        for name, value in due.items():
            assert measured(source, name, row[None])[0] == pytest.approx(value, rel=1e-4), name


@pytest.mark.parametrize(("inputs", "outputs"), [(1, 1), (1, 3), (2, 2), (3, 2), (3, 3)])
def test_a_loop_in_state_space_is_python_controls(inputs, outputs):
    random = np.random.default_rng(inputs + 4 * outputs)
    A, B, C, K = (random.integers(-9, 10, size) / 4 for size in ((4, 4), (4, inputs), (outputs, 4), (inputs, outputs)))
    A, K = A - np.diag([3, 4, 30, 500]), K / 4
    problem = {key: M.astype(str).tolist() for key, M in zip("ABCK", (A, B, C, K), strict=True)}
    problem["A"][0][1] = ["0", "1"]
    source, values, _ = drawn(problem | {"feedback": "u = -Kx"}, 1)
    A[0, 1], w = values[0, 0], np.geomspace(1e-3, 1e6, 3000)
    plant = np.moveaxis(ct.ss(A, B, C, 0)(1j * w, squeeze=False), -1, 0)
    S = np.linalg.inv(np.eye(outputs) + plant @ K)
    for name, response in (("peak_S", S), ("peak_T", np.eye(outputs) - S), ("peak_plant", plant)):
        assert measured(source, name, values)[0] == pytest.approx(np.linalg.norm(response, 2, (1, 2)).max(), rel=1e-4)
    assert np.sort(members(source, values)[0].poles) == pytest.approx(np.sort(np.linalg.eigvals(A - B @ K @ C)))


def test_the_measures_of_a_sheet_share_their_members():
    source, values, _ = drawn(RESONANT)
    measured(source, "phase_margin", values)
    assert Channel("u") in source.batch(values.copy()).known


@pytest.mark.parametrize("taps", [1, 20])
def test_a_long_delay_may_be_written_in_z(taps):
    law = "0.5*(" + " + ".join(f"z^-{k}" for k in range(taps)) + f")/{taps}"
    problem = {"plant": "k/(s + 1)^2", "sample_time": "0.05", "parameters": ranges(k=(0.5, 1.5))}
    source, values, _ = drawn(problem | {"controller": law + "*z^-60"}, 2)
    w, average = np.linspace(1e-4, 20, 100_000), ct.tf([0.5 / taps] * taps, [1] + [0] * (taps + 59), 0.05)
    for row in values:
        plant = ct.c2d(row[0] / (s + 1) ** 2, 0.05)
        T, z = ct.feedback(ct.ss(plant) * ct.ss(average)), np.exp(0.05j * w)
        due = margins_of(plant(z) * average(z), w) | {"radius": abs(T.poles()).max()}
        due["overshoot"] = 100 * (ct.step_response(T, 0.05 * np.arange(1000)).outputs.max() / T.dcgain() - 1)
        for name in ("gain_margin", "peak_S", "radius", "overshoot"):
            assert measured(source, name, row[None])[0] == pytest.approx(due[name], rel=1e-4), name


@pytest.mark.parametrize("discrete", [False, True])
def test_unmodelled_dynamics_are_an_all_pass(discrete):
    x, name = (ct.tf([1, 0], [1], True), "z") if discrete else (s, "s")
    problem = {
        "plant": f"(1 + d)/({name} + 0.2*d + 0.5)",
        "controller": "0.3",
        "parameters": {"d": {"dynamics": "0.4"}},
    }
    source, values, _ = drawn(problem | {"time": "discrete" if discrete else "continuous"})
    for (gain, phase), member in zip(values, members(source, values), strict=True):
        under, over = (phase * (x + 1), (1 - phase) * (x - 1)) if discrete else (phase, (1 - phase) * x)
        closed = (x + 0.8) * (under + over) + 0.5 * gain * (under - over)
        assert np.sort(member.poles) == pytest.approx(np.sort(closed.zeros()))
