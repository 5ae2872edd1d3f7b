"""Requirements on step responses, from the question to the checked certificate."""

import json
import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from simulation import closed_loop, rise_time, sampled_loop

import exactint as xi
from exactint.model.budget import Budget
from exactint.model.plant import family_of
from exactint.provers.steps.choosing import crude_bound

HEATER = xi.Loop("k/(2*s + 1)", "1.2 + 0.9/s", delay="h", parameters={"k": (1, 1.2), "h": (0.4, 0.5)})
SAMPLED = xi.Loop("k/(s + 1)", "(0.5*z - 0.3)/(z - 1)", sample_time=0.5, delay=0.7, parameters={"k": (1, 1.1)})


@cache
def corners(**more):
    return [
        closed_loop(([k], [2, 1]), ([1.2, 0.9], [1, 0]), h, 12, per_delay=200, **more)
        for k in (1, 1.2)
        for h in (0.4, 0.5)
    ]


def bracket(model, name, **more):
    sheet = xi.worst(model, name, **more)
    assert sheet[name].converged and xi.check(sheet.certificate).valid
    return float(sheet[name].lo), float(sheet[name].hi)


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("overshoot", lambda t, y, u: 100 * (y.max() - 1)),
        ("settling_time", lambda t, y, u: t[abs(y - 1) > 0.02].max()),
        ("rise_time", lambda t, y, u: rise_time(t, y)),
    ],
)
def test_a_bracket_with_a_delay_holds_the_worst_corner(name, measure):
    lo, hi = bracket(HEATER, name, tolerance=0.1)
    assert lo * 0.999 <= max(measure(*each) for each in corners()) <= hi


def test_the_peak_after_a_load():
    lo, hi = bracket(HEATER.replace(input="u"), "peak_step", tolerance=0.05)
    assert lo <= max(y.max() for _, y, _ in corners(load=True)) <= hi


def test_an_envelope_is_proved_just_outside_the_responses_and_refuted_just_inside():
    late = max(abs(y[(t >= 5) & (t <= 8)]).max() for t, y, _ in corners(load=True))

    def judged(share):
        load = {"input": "u", "output": "y", "during": ["5 s", 8], "above": -1, "below": round(share * late, 4)}
        return xi.verify(HEATER, step=[{"above": -0.05}, load])

    met, missed = judged(1.08), judged(0.99)
    assert met.proved and "from u to y of at least -1 and at most" in xi.check(met.certificate).statement
    assert missed.refuted and missed.details["entry"] == 2 and 5 <= missed.witness.time <= 8
    assert xi.check(missed.certificate).valid


def test_a_response_is_0_until_its_delay_has_passed():
    late = xi.Loop("2*(s + 2)/(s + 1)", delay=(1, 1.5))
    assert xi.verify(late, step={"during": [0, 0.9], "above": 0, "below": 0.001}).proved
    assert xi.verify(late, step={"during": [1.6, "inf"], "above": 1.9}).proved
    assert xi.verify(late, step={"during": [1.4, "inf"], "above": 1.9}).refuted


def test_a_sampled_loop_rises_in_whole_samples():
    _, y = sampled_loop(1, 1, [0.5, -0.3], 0.5, 0.7, 100)
    seconds = 0.5 * (np.argmax(y >= 0.9) - np.argmax(y >= 0.1))
    assert bracket(SAMPLED, "rise_time") == (seconds, seconds)


def test_the_first_of_many_like_peaks_is_the_overshoot():
    ringing, first = xi.Loop("1/(s^2 + 0.006*s + 1)"), 100 * math.exp(-0.003 * math.pi / math.sqrt(1 - 0.003**2))
    assert xi.verify(ringing, overshoot=98).refuted
    row = xi.worst(ringing, "overshoot")["overshoot"]
    assert row.nominal == pytest.approx(first, rel=1e-5) and row.lo <= first <= row.hi and row.converged


def test_a_parameter_of_the_numerator_alone_is_cut():
    lo, hi = bracket(xi.Loop("(1 - a*s)/(s^2 + s + 1)", parameters={"a": (1, 2)}), "overshoot", tolerance=0.05)
    assert lo <= 28.5665 <= hi


def test_a_response_that_does_not_overshoot_has_a_bound():
    lag = xi.Loop("k/((s + 1)*(tau*s + 1))", delay=0.3, parameters={"k": (1, 2), "tau": (0.2, 0.4)})
    assert bracket(lag, "overshoot") == (0, 0.01)


@pytest.mark.parametrize(
    ("claim", "plant"),
    [
        ("overshoot", "(k - 1/3)/(s + 1)"),
        ("settling_time", "(s + (k - 1/3)^2)/(s + 1)^2"),
        ("rise_time", "(3*k*j - 1)/(s + j)"),
    ],
)
def test_a_final_value_of_0_inside_the_box_is_found(claim, plant):
    loop = xi.Loop(plant, parameters={"k": (0, 1)} | ({"j": (1, 2)} if "j" in plant else {}))
    found = xi.verify(loop, **{claim: 1e9})
    values = found.witness.parameters
    assert found.refuted and values["k"] * values.get("j", 1) == Fraction(1, 3) and "ends at 0" in found.reason
    row = xi.worst(loop, claim)[claim]
    assert row.hi is None and row.converged


def test_a_negative_final_value_overshoots_downward():
    lo, hi = bracket(xi.Loop("-k/(s^2 + s + 1)", delay=1, parameters={"k": (1, 2)}), "overshoot")
    assert lo <= 100 * math.exp(-math.pi / math.sqrt(3)) <= hi


def test_design_tunes_to_a_load_and_a_rise_time():
    loop = xi.Loop("k/(2*s + 1)", "Kp*(1 + 0.5/s)", delay=0.5, parameters={"k": (1, 1.02)}, tune={"Kp": (1, 2)})
    found = xi.design(loop, rise_time=2, step={"input": "u", "below": 0.5})
    gain = float(found.tuned["Kp"])
    assert found.proved and xi.check(found.certificate).valid
    for k in (1, 1.02):
        time, y, _ = closed_loop(([k], [2, 1]), ([gain, gain / 2], [1, 0]), 0.5, 20)
        loaded = closed_loop(([k], [2, 1]), ([gain, gain / 2], [1, 0]), 0.5, 20, load=True)[1]
        assert rise_time(time, y) <= 2 and loaded.max() <= 0.5


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({"during": [0, 1]}, "give above, below or both"),
        ({"above": 1, "below": 0.5}, "make it less than below"),
        ({"below": 1, "during": [2, 1]}, "in order"),
        ({"below": 1, "during": [-1, 1]}, "from 0 or later"),
        ({"below": 1, "during": 3}, r"give \[from, to\]"),
        ({"below": 1, "during": [0.6, 0.9]}, "between two samples"),
        ({"below": 1, "output": "x"}, "unknown name"),
        ({"bellow": 1}, "below"),
        ([], "from 1 to"),
    ],
)
def test_a_bad_envelope_is_refused_with_its_cause(step, words):
    with pytest.raises(xi.InputError, match=words):
        xi.verify(SAMPLED, step=step)


def test_the_picture_shows_the_delayed_response_and_its_envelope():
    loop = xi.Loop("1/(2*s + 1)", "1.2 + 0.9/s", delay=0.5, require={"step": {"input": "u", "below": 0.6}})
    ax = xi.plot.step(loop)
    time, y, _ = closed_loop(([1], [2, 1]), ([1.2, 0.9], [1, 0]), 0.5, ax.get_xlim()[1], load=True)
    x, drawn = ax.lines[-1].get_data()
    assert abs(np.interp(x, time, y) - drawn).max() < 2e-3 and "from u to y" in ax.get_title() + ax.get_title("left")
    assert [
        shape.get_paths()[0].vertices[:, 1].min() for shape in ax.collections if shape.get_label() == "forbidden"
    ] == [0.6]


@pytest.mark.parametrize(
    ("loop", "peak"),
    [
        (xi.Loop("k", "1", delay=1, parameters={"k": ("0.499", "0.5")}), 0.5),
        (
            xi.Diagram(
                {"y": "(1 + a*exp(-s))*r"}, inputs=["r"], input="r", output="y", parameters={"a": ("1.199", "1.2")}
            ),
            2.2,
        ),
    ],
)
def test_a_response_that_jumps_again_is_quoted_without_ringing(loop, peak):
    found = xi.verify(loop, peak_step=peak * 0.99)
    assert found.refuted and float(found.details["value"]) == pytest.approx(peak, rel=3e-3)


def test_a_pole_that_a_zero_cancels_at_the_centre_has_a_bound():
    assert xi.verify(
        xi.Diagram({"y": "(a*s + 1)/(s + 1)*r"}, inputs=["r"], input="r", output="y", parameters={"a": (0, 2)}),
        peak_step=40,
    ).proved


def test_the_crude_bound_on_a_peak_needs_no_window_though_the_final_value_varies():
    keys = {"inputs": ["r"], "input": "r", "output": "y", "parameters": {"k": (1, 2)}}
    diagram = xi.Diagram({"y": "k*(10*s + 1)/(s^2 + s/5 + 1)*r"}, **keys)
    bound = crude_bound(family_of(diagram), "peak_step", Budget())
    found = xi.verify(diagram, peak_step=math.ceil(bound))
    assert found.proved and '"enclose"' not in json.dumps(found.certificate)
