"""True answers must not mislead."""

from fractions import Fraction as F

import numpy as np
import pytest

import exactint as xi


@pytest.mark.parametrize(
    ("entry", "holds", "headline"),
    [
        ((-3, 1), False, "FAILS  The family as stated fails."),
        ((-2, 0), False, "FAILS"),
        ((-3, -1), True, "PROVED"),
        ((-2, "-1e-9"), True, "PROVED"),
    ],
)
def test_a_margin_says_first_whether_the_family_holds(entry, holds, headline):
    found = xi.margin([[entry]])
    assert found.proved and found.holds is holds is found.to_dict()["holds"]
    assert headline in str(found) and ("PROVED" in str(found) + found._repr_html_()) == holds
    assert xi.check(found, expect="proved").valid == holds


def test_a_margin_of_no_intervals_is_no_gain_margin():
    shown = str(xi.margin(xi.Plant([[-1]], [[1]], K=[[-1]])))
    assert "no gain margin" in shown.replace("\n", " ") and "unlimited" not in shown and "1000000" not in shown


@pytest.mark.parametrize(
    "family",
    [
        xi.Plant(
            [["-1/(R*C)", "-1/C"], ["1/L", "-0.07/L"]],
            parameters={"R": (10, 1000), "C": "1.2e-3 ± 20%", "L": (380e-6, 438e-6)},
        ),
        xi.Plant([["-1/(R*C)^2"]], parameters={"R": (1, 9), "C": (4, 6)}),
        xi.Polynomial(["R*C", "R^2*C", "R"], parameters={"R": (1, 9), "C": (4, 6)}),
        xi.Polynomial([1, "(C - 0.1)^2 + R", 1], parameters={"R": (1, 3), "C": (-1, 1)}),
    ],
)
def test_the_interval_that_sets_a_margin_is_blamed(family):
    assert xi.margin(family).sensitivities["R"] > 0.9


@pytest.mark.parametrize(("claim", "asked", "reached"), [("decay", 4, 3), ("damping", 0.7, 0.6), ("radius", 4, 5)])
def test_a_failed_requirement_gives_the_value_reached(claim, asked, reached):
    result = xi.verify(xi.Polynomial([1, 6, 25]), **{claim: asked})
    assert result.details["value"] == F(str(reached)) and f"is {reached}, not" in result.reason


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ({"A": [["-a"]], "parameters": {"a": "1 +0.5 -0.25"}}, "one number 1.25"),
        ({"A": [["-1 -0.5/+0.25"]]}, "one number -3"),
        ({"A": [["0.8-1.2"]]}, "one number -0.4"),
        ({"A": [["-2^3^2"]]}, "MATLAB"),
        ({"A": [[-1]], "parameters": {"e": [1, 2]}, "B": [["1e3"]]}, "parameters.e: no entry uses it"),
        ({"A": [[-1]], "require": {"decay": -2}}, "negative"),
        ({"A": [[0.5]], "time": "discrete", "require": {"radius": 2}}, "above 1"),
        ({"A": [[-1]], "require": {"box": {"d": [1], "rate": 0.5}}}, "may grow"),
    ],
)
def test_likely_slips_are_flagged_in_every_view(problem, words):
    for result in (xi.verify(problem), xi.margin(problem), xi.bounds(problem)):
        assert (
            words in result.to_dict()["warnings"][0] and "WARNING" in str(result) and "WARNING" in result._repr_html_()
        )


def test_a_plain_problem_has_no_warning_and_no_closed_loop_without_a_gain():
    result = xi.verify(xi.load("two-state"))
    assert result.warnings == [] and "warnings" not in result.to_dict()
    assert "closed loop" not in str(xi.verify(xi.load("motor")))


def test_no_gain_names_output_feedback():
    result = xi.design(xi.Plant([[0, 1], [0, 0]], [0, 1], [1, 0]))
    assert "output feedback u = KCx" in result.reason and "No output feedback u = KCx" in xi.check(result).statement


def test_running_out_of_time_says_so():
    for result in (xi.design(xi.load("motor"), time_limit=1e-6), xi.controllable(xi.load("motor"), time_limit=1e-6)):
        assert result.undecided and result.reason.startswith("Time ran out") and "no gain" not in result.reason


@pytest.mark.parametrize(
    ("A", "B", "poles"),
    [
        (
            [[0, "-42.7207306947135", 0, "47.0334901743703"], [0] * 4, [0] * 4, [1, 0, 0, 0]],
            np.eye(4),
            [-31, -30, -21, -20],
        ),
        ([[0, 1, 0], [0, 0, 1], ["1234.5678", "-765.4321", "3.14159"]], [0, 0, 1], [-1, -1, -1]),
        ([[0, 1], [("9.7", "9.9"), 0]], [0, ("0.9", "1.1")], [(-3, 2)]),
    ],
)
def test_poles_are_placed_within_one_percent_and_shown(A, B, poles):
    result = xi.design(xi.Plant(A, B), poles=poles)
    reached = result.plant.to_statespace(closed_loop=True).poles()
    for pole in poles:
        wanted = complex(*pole) if isinstance(pole, tuple) else pole
        assert abs(reached - wanted).min() <= 0.0101 * abs(wanted)
    assert "reached at the midpoint" in str(result) and len(result.details["poles"]) == len(A) and not result.warnings


def test_poles_that_are_missed_or_ignored_are_warned_of():
    plant = xi.Plant([[0, 1], ["1234.5678", 0]], [0, 1])
    assert "from those asked for" in xi.design(plant, poles=[-3, -4], digits=3).warnings[0]
    assert "does not use poles" in xi.design(plant, poles=[-3, -4], method="auto").warnings[0]


def test_a_damping_within_a_hair_of_one():
    polynomial = xi.Polynomial([1, 2, "1+1e-1000^8*1e-400"])
    with pytest.raises(xi.InputError, match="too near 1"):
        xi.verify(polynomial, damping="1-1e-1000^9")
    assert xi.verify(xi.Polynomial([1, 2, "1+1e-50"]), damping="1-1e-60").refuted
    assert xi.verify(xi.Polynomial([1, 2, "1+1e-70"]), damping="1-1e-60").proved


@pytest.mark.parametrize(
    "family", [xi.Polynomial([1, "-" + "9" * 5000]), xi.Plant([["pi*" + "9" * 5000]])], ids=["pole", "entry"]
)
def test_a_witness_too_large_to_write_is_a_clear_error(family):
    with pytest.raises(xi.InputError, match="rescale"):
        xi.verify(family)


def test_the_values_that_members_reach_are_never_shown_crossed():
    shown = str(xi.bounds(xi.Loop("k/((1.2*s + 1)*(s + 2))", "1", parameters={"k": (1, 2)}, delay=1)))
    assert "members reach 17/6" in shown and "[2.8333334, 2.8333333]" not in shown
