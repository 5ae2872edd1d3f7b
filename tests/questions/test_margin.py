from fractions import Fraction as F

import pytest
import reference

import exactint as xi


def spring(**options):
    return xi.Plant([[0, 1], ["-k/m", "-c/m"]], parameters={"m": (0.9, 1.1), "k": (3, 5), "c": (1.5, 2.5)}, **options)


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        (xi.Polynomial([1, (1.9, 2.1), (1.9, 2.1), 1]), 10),
        (xi.Plant([[(0.4, 0.6), 1], [0, (-0.3, -0.1)]], time="discrete"), 5),
        (xi.Plant([[(-3, -1)]], require={"decay": 0.5}), F(3, 2)),
        (xi.Plant([[(-3, -1)]], require={"coefficients": [1, (1.75, 9)]}), F(1, 4)),
        (xi.Plant([[(-3, -2), (-1, 1)], [0, -1]], require={"box": {"d": [1, 1], "rate": -1}}), 1),
        (xi.Polynomial([1, "(q - 4/3)^2", 1], parameters={"q": (-1, 1)}), F(4, 3)),
        (xi.Plant([[("-1 - sqrt(2)", "-1 + sqrt(2)")]]), F("0.70710678118654752")),
        (spring(), 4),
    ],
)
def test_known_margins(family, truth):
    found = xi.margin(family)
    assert found.converged and found.hi * F("0.999") <= found.lo <= truth <= found.hi
    assert reference.violation(family.problem, reference.assert_member(family.problem, found.witness, found.hi)) > -1e-7


def test_the_tolerance_is_kept_and_the_culprit_named():
    found = xi.margin(spring(require={"damping": 0.3}), tolerance=1e-7)
    assert found.hi - found.lo <= found.hi / 10**7
    f = float(found.lo)
    assert (2 - f / 2) / (2 * ((4 + f) * (1 + f / 10)) ** 0.5) == pytest.approx(0.3, abs=1e-6)
    assert list(found.sensitivities) == ["c", "k", "m"]


@pytest.mark.parametrize(
    ("family", "fails"),
    [
        ([[("-sqrt(2) - 2e-22", "sqrt(2)")]], False),
        ([[("-1 - 2e-22", 1), 0], [0, (-2, "-sqrt(2)")]], False),
        (xi.Plant([[("sqrt(2)", 2)]], require={"box": {"rate": -1}}), True),
        ([[(-1, 1), 0], [0, (-2, "-sqrt(2)")]], True),
        (xi.Polynomial([1, "q", 1], parameters={"q": ("-pi", 1)}), True),
    ],
)
def test_a_failure_beside_an_irrational_midpoint_is_not_taken_for_its_own(family, fails):
    found = xi.margin(family)
    assert found.verdict == ("refuted" if fails else "undecided")
    assert found.lo == 0 and found.hi <= F(1, 10**20)


def test_a_failing_midpoint():
    assert xi.margin([[("sqrt(2)", 2)]]).refuted
    found = xi.margin([[(-1, 2)]])
    assert found.refuted and found.lo == found.hi == 0 and [[F(1, 2)]] == found.witness.A


@pytest.mark.parametrize(
    "family", [xi.Plant([[-1, (0, 1)], [0, -1]]), xi.Plant([["-1 - q^2"]], parameters={"q": (0, 1)}), xi.Plant([[-1]])]
)
def test_an_unlimited_margin(family):
    found = xi.margin(family)
    assert found.hi is None and found.lo == 10**6 and found.to_dict()["hi"] is None


@pytest.mark.parametrize(("entry", "truth"), [("-1/m^2", 2), ("-1/(m^2 - 1/2)^2", 2 - 0.5**0.5)])
def test_a_denominator_that_vanishes_as_the_box_grows(entry, truth):
    found = xi.margin(xi.Plant([[entry]], parameters={"m": (1, 3)}))
    assert found.converged and found.lo < truth <= found.hi
    assert "denominator in A[1,1]" in str(found) and found.to_dict()["witness"]


@pytest.mark.parametrize("require", [{"coefficients": [1, (0, 5)]}, {"box": {"d": [1], "rate": -1}}])
def test_a_margin_with_a_nominal_value_to_a_closed_bound(require):
    plant = xi.Plant([["-a"]], parameters={"a": {"nominal": 3, "range": [2, 4], "limits": [0.5, 9]}})
    found = xi.margin(plant, **require)
    assert found.lo <= 2 <= found.hi and found.converged and found.sensitivities == {"a": pytest.approx(1)}
