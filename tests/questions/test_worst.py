"""The data sheet at values that floats take for 0 or for infinity."""

from fractions import Fraction as F

import pytest

import exactint as xi


def sheet_of(plant, controller, name):
    return xi.worst(xi.Loop(plant, controller, parameters={"k": (1, 2)}), name)


@pytest.mark.parametrize(
    ("plant", "controller", "name", "value"),
    [
        ("1/(s + k*1e-10)", None, "decay", 1e-10),
        ("k*1e11/s", "1", "delay_margin", 3.14159265 / 2 / 2e11),
        ("k*1e7/(s + 1)", None, "peak_plant", 2e7),
        ("k/(1e6*s + 1)", None, "settling_time", 3912023),
    ],
)
def test_a_tiny_or_a_huge_value_is_bracketed_like_any_other(plant, controller, name, value):
    sheet = sheet_of(plant, controller, name)
    row = sheet[name]
    assert sheet.proved and row.converged and "no finite" not in sheet.reason
    assert row.hi * F("0.99") <= row.lo <= value <= row.hi


def test_only_a_response_that_ends_at_zero_is_proved_without_a_bound():
    endless, beyond = sheet_of("k*s/(s + 1)^2", None, "overshoot"), sheet_of("k*1e12/(s + 1)", None, "peak_plant")
    assert endless.proved and endless["overshoot"].hi is None and "no finite overshoot" in endless.reason
    assert beyond.undecided and not beyond["peak_plant"].converged and "no finite" not in beyond.reason


@pytest.mark.parametrize(
    ("plant", "name"), [("2*k*(s + 2)/(s + 1)", "delay_margin"), ("k*1e13/(s + 1)", "steady_state_error")]
)
def test_a_value_at_or_beside_zero_has_its_safe_end_proved(plant, name):
    sheet = sheet_of(plant, "1", name)
    assert sheet.proved and sheet[name].converged and sheet[name].lo == 0 < sheet[name].hi <= F("0.01")
    assert sheet.certificate["statement"]["measures"][0]["proved"] is not None


def test_the_nominal_member_is_not_shown_as_the_worst():
    sheet = sheet_of("k/(s + 1)", None, "overshoot")
    assert sheet["overshoot"].witness.parameters == {"k": F(3, 2)}
    assert "any" in str(sheet).split() and "#1" not in str(sheet)
