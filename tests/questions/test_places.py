"""The frequency or time beside a worst value is that of its cause, and never the end of a search's grid."""

import math
import random

import numpy as np
import pytest

import exactint as xi

GAIN = {"k": (1, 2)}


def row(model, name):
    found = xi.worst(model, name)
    return found[name], str(found)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("as_matrix", [False, True])
def test_each_pole_row_has_the_frequency_of_its_own_pole(seed, as_matrix):
    draw = random.Random(seed)
    slow, ringing, large = (complex(-a, b + draw.randint(0, 9) / 10) for a, b in ((1, 1), (2, 20), (40, 30)))
    poly = [round(float(c), 4) for c in np.poly([slow, ringing, large, *np.conj([slow, ringing, large])]).real]
    companion = [[-c for c in poly[1:]], *np.eye(5, 6, dtype=int).tolist()]
    found = xi.worst(companion if as_matrix else xi.Loop({"num": [1], "den": poly}), "decay", "damping", "radius")
    for name, pole in {"decay": slow, "damping": ringing, "radius": large}.items():
        assert float(found[name].witness.frequency) == pytest.approx(pole.imag, 1e-4)


def test_a_refuted_damping_has_the_frequency_of_the_pole_that_fails():
    found = xi.verify(xi.Loop("1/((s^2 + 6*s + 18)*(s + 1))"), damping=0.8)
    assert found.witness.frequency == 3


def test_a_sampled_pole_rings_at_its_angle_over_the_period():
    measure, _ = row(xi.Loop("1/((z^2 + 0.81)*(z - 0.5))", time="discrete", sample_time=0.1), "radius")
    assert float(measure.witness.frequency) == pytest.approx(math.pi / 2 / 0.1, 1e-5)


def test_a_real_pole_is_called_so():
    assert "a real pole" in row(xi.Loop("k/(s + 1)", "1", parameters=GAIN), "decay")[1]


@pytest.mark.parametrize("name", ["gain_margin", "disk_margin", "peak_T"])
def test_a_value_at_rest_has_the_frequency_zero(name):
    measure, _ = row(xi.Loop("k/(s - 0.5)", "1", parameters=GAIN), name)
    assert measure.witness.frequency == 0 and not measure.asymptotic


@pytest.mark.parametrize("name", ["gain_margin", "disk_margin", "peak_S"])
def test_a_limit_has_no_frequency_in_the_table(name):
    measure, shown = row(xi.Loop("k*(1 - 0.2*s)/(s + 1)", "1", parameters=GAIN), name)
    assert measure.asymptotic and "high frequencies" in shown and "rad/s" not in shown


def test_a_crossing_far_beyond_the_poles_keeps_its_frequency():
    measure, _ = row(xi.Loop("3*(1 - s/100000)/(s + 1)^2", "1"), "gain_margin")
    assert not measure.asymptotic and float(measure.witness.frequency) == pytest.approx(math.sqrt(200001), 1e-3)


@pytest.mark.parametrize("name", ["overshoot", "settling_time"])
def test_a_response_that_ends_at_zero_fails_at_no_one_time(name):
    assert row(xi.Loop("k*s/(s + 1)^2", "1", parameters=GAIN), name)[0].witness.time is None


def test_time_without_a_period_is_counted_in_samples():
    found = xi.worst(xi.Loop("0.1*k/(z - 0.9)", "1", parameters=GAIN, time="discrete"), "settling_time", "peak_S")
    assert found["settling_time"].unit == "samples" and "rad/sample" in str(found)


@pytest.mark.parametrize(
    "asked", [{"settling_time": "20000 ms"}, {"rise_time": "30 s"}, {"step": {"during": ["0 s", "1 s"], "below": 0.5}}]
)
def test_a_time_with_a_unit_is_no_count_of_samples(asked):
    with pytest.raises(xi.InputError, match="needs the seconds between two samples"):
        xi.verify(xi.Loop("1/(z - 0.9)", time="discrete"), **asked)
    assert not xi.verify(xi.Loop("1/(z - 0.9)", time="discrete", sample_time=0.1), **asked).undecided


def test_one_value_that_replaces_a_table_is_told():
    loop = xi.Loop("1/(s + 1)", "2", require={"settling_time": {"time": 2, "percent": 0.01}})
    assert "replaces the problem's whole table" in xi.verify(loop, settling_time=2.5).warnings[0]
    assert not xi.verify(loop, settling_time={"time": 4, "percent": 1}).warnings


def test_a_signal_under_two_spellings_is_refused():
    with pytest.raises(xi.InputError, match="given twice"):
        xi.Loop("1/(s + 1)", "2", require={"gain_margin": {"u": 20, " u": 1.1}})


def test_only_a_rate_of_samples_may_be_in_hertz_with_no_warning():
    loop = xi.Loop("1/(s/f + 1)", "1", parameters={"f": "100 Hz"}, sample_time=0.001)
    assert "write 2*pi*f" in xi.verify(loop).warnings[0]
