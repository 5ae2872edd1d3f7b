"""What the answers say of margins at several signals, crossovers, bandwidths and values at rest."""

from fractions import Fraction

import control
import pytest

import exactint as xi
from exactint.checker.problem.measures import MARGINS, MEASURES
from exactint.cli.arguments import parser
from exactint.model.budget import Budget
from exactint.model.plant import family_of, from_problem
from exactint.provers.decide import decide
from exactint.questions.rows import chosen_rows

s = control.tf("s")
LOOP_ROWS = {*MARGINS, "peak_S", "peak_T", "min_crossover", "max_crossover"}
OF_FINAL_VALUE = {"min_bandwidth", "max_bandwidth", "overshoot", "settling_time"}


def two_loops(**keys):
    """They do not touch. That at a may lose 1/2 of its gain, and that at b may gain 8/3 times."""
    signals = {"a": "r - x", "x": "k/(s - 1)*(a + d)", "b": "r - y", "y": "g/(s + 1)^3*b"}
    problem = {"inputs": ["r", "d"], "output": "y", "at": ["a", "b"], "signals": signals}
    return from_problem(problem | {"parameters": {"k": [2, 3], "g": [2, 3]}} | keys)


def servo(**keys):
    signals = {"u": "(1 + 1/s)*(r - y)", "y": "k/(s + 1)^2*(u + d)"}
    problem = {"inputs": ["r", "d"], "output": "y", "at": "u", "signals": signals, "parameters": {"k": [1, 2]}}
    return from_problem(problem | keys)


def rc(volts="0", series="R", shunt="C"):
    values = {"R": "R", "C": "1e-6"}
    parts = [
        {"name": "V1", "kind": "V", "nodes": ["in", "0"], "value": volts},
        {"name": f"{series}1", "kind": series, "nodes": ["in", "out"], "value": values[series]},
        {"name": f"{shunt}2", "kind": shunt, "nodes": ["out", "0"], "value": values[shunt]},
    ]
    return from_problem({"parts": parts, "parameters": {"R": [900, 1100]}, "input": "V1", "output": "V(out)"})


def lag(controller, **keys):
    return xi.Loop("k/(s + 1)", controller, parameters={"k": (1, 2)}, **keys)


def words(answer):
    return " ".join(str(answer).split())


def test_a_sheet_names_the_signal_and_the_direction():
    sheet = xi.worst(two_loops(), "gain_margin", "gain_margin_up", "phase_margin", "peak_S", "decay")
    assert control.margin(3 / (s + 1) ** 3)[1] < control.margin(2 / (s - 1))[1]
    assert {name: (row.signal, row.direction) for name, row in sheet.measures.items()} == {
        "gain_margin": ("a", "down"),
        "gain_margin_up": ("b", "up"),
        "phase_margin": ("b", None),
        "peak_S": ("b", None),
        "decay": (None, None),
    }
    assert sheet["gain_margin"].lo < 2 < sheet["gain_margin"].hi and str(sheet["gain_margin"]).endswith("downward at a")
    assert sheet.to_dict()["measures"]["gain_margin"].items() >= {"signal": "a", "direction": "down"}.items()
    assert "dB) downward a 0 rad/s" in words(sheet) and "downward</td>" in sheet._repr_html_()


def test_a_value_at_rest_has_either_sign_and_ends_that_may_be_unknown():
    sheet = xi.worst(xi.Loop("k/(s + 1)", parameters={"k": (-3, 0)}), "min_dc", "max_dc")
    least, most = sheet["min_dc"], sheet["max_dc"]
    assert least.lo == -3 < least.hi and most.lo < 0 == most.hi and sheet.proved
    assert least.contributions == most.contributions == {"k": 1}
    for row, lo, hi, shown in (
        (least, None, Fraction(-2), "at most -2"),
        (least, Fraction(0), None, "at least 0"),
        (most, Fraction(-1), None, "at least -1"),
        (most, None, None, "not known"),
    ):
        other = xi.Measure(**vars(row) | {"lo": lo, "hi": hi})
        assert str(other) == f"worst {row.name}: {shown}" and {"lo", "hi"} <= set(other.to_dict())
    assert str(xi.worst(rc("-5"), "min_dc")["min_dc"]).endswith(" V")


def test_a_frequency_that_no_member_has_is_said_to_be_none():
    sheet = xi.worst(lag("0.1"), "min_crossover", "max_crossover")
    assert "none no crossover up to 1e18 rad/s" in words(sheet) and "none no crossover from 10 mrad/s" in words(sheet)
    rising = xi.Loop("(k*s + 1)/(s + 1)", parameters={"k": (0.1, 2)})
    sheet = xi.worst(rising, "min_bandwidth", "max_bandwidth")
    assert sheet.proved and sheet["max_bandwidth"].absent and sheet["max_bandwidth"].witness.parameters["k"] > 0.7
    assert not sheet["min_bandwidth"].absent and "A member has no bandwidth" in sheet.reason


def test_a_signal_with_no_crossover_is_not_passed_over():
    sheet = xi.worst(two_loops(parameters={"k": [2, 3], "g": [0.1, 0.2]}), "min_crossover")
    assert sheet["min_crossover"].signal == "a" and "no crossover at b" in sheet.warnings[0]


@pytest.mark.parametrize(
    ("model", "rows"),
    [
        (servo, {"decay", "damping", "peak", "steady_state_error", *LOOP_ROWS, *OF_FINAL_VALUE}),
        (lambda: servo(input="d"), {"decay", "damping", "peak", *LOOP_ROWS}),
        (
            lambda: two_loops(input="d", output="x"),
            {"decay", "damping", "peak", "min_dc", "max_dc", *LOOP_ROWS, *OF_FINAL_VALUE},
        ),
        (rc, {"peak", "min_bandwidth", "max_bandwidth"}),
        (lambda: rc("5"), {"peak", "min_dc", "max_dc", "min_bandwidth", "max_bandwidth"}),
        (lambda: rc("5", "C", "R"), {"peak"}),
        (
            lambda: lag("2"),
            {"decay", "damping", *MARGINS, "peak_S", "peak_T", "overshoot", "settling_time", "steady_state_error"},
        ),
        (lambda: lag("2", delay=0.1), {"decay", *MARGINS, "peak_S", "peak_T"}),
    ],
)
def test_the_default_rows_mean_something(model, rows):
    assert set(chosen_rows(family_of(model()), ())) == rows


def test_a_response_that_is_0_at_rest_has_no_bandwidth():
    load = servo(input="d")
    tuned = load.replace(parameters=None, tune={"k": [1, 2]})
    for ask in (
        lambda: xi.worst(load, "max_bandwidth"),
        lambda: xi.verify(load, min_bandwidth=1),
        lambda: xi.margin(load, min_bandwidth=1),
        lambda: xi.tuning_map(tuned, min_bandwidth=1),
        lambda: xi.design(tuned, maximize="min_bandwidth"),
    ):
        with pytest.raises(xi.InputError, match="from d to y is 0 at rest, so it has no bandwidth"):
            ask()


@pytest.mark.parametrize(("plant", "k"), [("k*s/(s + 1)", (1, 3)), ("k/(s + 1)", (-1, 2.7))])
def test_no_bandwidth_is_proved_of_a_family_with_a_member_that_is_0_at_rest(plant, k):
    family = family_of(xi.Loop(plant, parameters={"k": k}, require={"min_bandwidth": 0.5}))
    assert not decide(family, Budget(0.5), hunting=False).proved


def test_a_crossover_that_is_met_by_having_none_is_no_plain_success():
    for ask in (xi.verify, xi.margin):
        answer = ask(lag("0.1"), min_crossover=5, time_limit=1.5)
        assert "only because the loop's gain stays below 1 up to 5 rad/s" in answer.reason
        assert 'of = "L", above = 1' in answer.warnings[0]
    assert "stays above 1 from 5 rad/s on" in xi.verify(lag("2*(s + 2)"), max_crossover=5).reason
    earnest = xi.verify(lag("10"), min_crossover=5, max_crossover=30)
    assert earnest.reason == "Every member meets the requirements." and not earnest.warnings
    assert "is 0 at the operating point" in xi.verify(rc(), max_dc=1).warnings[0]


def test_a_map_says_where_there_is_no_crossover():
    found = xi.tuning_map(lag("Kp", tune={"Kp": (0, 8)}), min_crossover=5, tolerance=0.1)
    assert found.proved and found.shares["refuted"] > 0.4
    assert "within Kp from 0 to 0." in found.reason and found.warnings


def test_a_design_has_a_crossover():
    assert xi.design(lag("Kp", tune={"Kp": (0.001, 6)}), min_crossover=5, time_limit=5).tuned["Kp"] > 26**0.5
    assert not xi.design(lag("Kp", tune={"Kp": (0.001, 4)}), min_crossover=5, time_limit=2).proved


def test_a_crossover_is_maximized_among_loops_that_have_one():
    found = xi.design(lag("Kp", tune={"Kp": (0.001, 4)}), maximize="min_crossover", time_limit=10)
    assert 3.6 < found.details["min_crossover"] < 15**0.5


def test_frequencies_without_a_sample_time_are_in_radians_a_sample():
    loop = xi.Loop("k/(z - 0.5)", "0.7", time="discrete", parameters={"k": (1, 1.2)})
    assert "no crossover up to 0.1 rad/sample" in xi.check(xi.verify(loop, min_crossover=0.1).certificate).statement
    assert "no bandwidth up to the Nyquist frequency" in str(xi.worst(loop, "min_bandwidth")["min_bandwidth"])


def test_a_bandwidth_can_be_maximized():
    found = xi.design(lag("Kp", tune={"Kp": (0.1, 4)}).in_hertz(), maximize="min_bandwidth", time_limit=10)
    assert 4.7 < found.details["min_bandwidth"] < 5 and found.reason.endswith("Hz.")


@pytest.mark.parametrize(
    ("model", "require", "sentence"),
    [
        (
            two_loops,
            {"gain_margin_up": 3},
            "its upward gain margin at b is about 2.6667 at 1.7321 rad/s, and must be above 3",
        ),
        (two_loops, {"gain_margin": {"a": 3, "b": 1.1}}, "its downward gain margin at a is about 2 at 0 rad/s"),
        (two_loops, {"joint_disk_margin": 1}, "its joint disk margin at a and b is about 0."),
        (two_loops, {"peak_S": 2}, "|S at b| rises to about 2."),
        (two_loops, {"magnitude": {"input": "d", "output": "x", "below": 1.9}}, "|x/d| < 1.9 refuted"),
        (two_loops, {"peak": 1}, "|response from r to y| rises to about 1."),
        (
            two_loops,
            {"magnitude": {"input": "d", "output": "x", "below": 1.9}},
            "|response from d to x| rises to about 2",
        ),
        (two_loops, {"max_crossover": {"a": "0.4 Hz"}}, " Hz, which must be below 0.4 Hz"),
        (
            lambda: lag("2"),
            {"min_crossover": 2},
            "its loop has a crossover at about 1.7321 rad/s, which must be above 2 rad/s",
        ),
        (
            rc,
            {"min_bandwidth": 950},
            "its bandwidth from V1 to V(out) is about 906.93 rad/s, and must be above 950 rad/s",
        ),
        (lambda: lag("2*s + 1"), {"max_bandwidth": 9}, "does not fall by 3 dB, so it has no bandwidth"),
        (lambda: lag("1"), {"min_dc": 0.6}, "its DC gain from r to y is about 0.5, and must be at least 0.6"),
        (lambda: rc("-5"), {"max_dc": "-6000 mV"}, "operating point is about -5 V, and must be at most -6 V"),
    ],
)
def test_each_refutation_has_its_sentence(model, require, sentence):
    assert sentence in words(xi.verify(model(), **require))


def test_every_measure_is_a_flag(command_here):
    for name in MEASURES:
        for flag in {f"--{name}".replace("_", "-"), f"--{name}".replace("_", "-").lower()}:
            assert getattr(parser().parse_args(["verify", "motor", flag, "-2"]), name) == "-2"
    done = command_here("verify", "two-state", "--peak-S", "0.5", "--min-crossover", "1 mHz")
    assert done.returncode == 1 and "|S| " in done.stdout
