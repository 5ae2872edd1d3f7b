"""A refutation has one figure beside the required one, and more time is advised only where time stopped a step."""

import re
from contextlib import suppress

import control
import numpy as np
import pytest

import exactint as xi
from exactint.checker import OutOfTime
from exactint.checker.rules.domain import Domain
from exactint.model.budget import Budget
from exactint.provers import bracket, loops, sheet
from exactint.provers.decide import Decision
from exactint.provers.finding import Finding
from exactint.provers.tuning import charts
from exactint.questions.verify import conclude

LOOP = xi.Loop("2/(s + 1)^3", "1")
VARYING = xi.Loop("k/(s + 1)^3", "1", parameters={"k": (1, 2)})
L = control.tf([2], [1, 3, 3, 1])
GAIN, PHASE, AT_GAIN, AT_PHASE = control.margin(L)


def figures(reason):
    return [float(x) for x in re.findall(r"-?\d+\.?\d*", reason)]


@pytest.mark.parametrize(
    ("require", "expected"),
    [
        ({"gain_margin": 5}, [GAIN, AT_GAIN, 5]),
        ({"gain_margin": "14 dB"}, [20 * np.log10(GAIN), AT_GAIN, 14]),
        ({"phase_margin": 70}, [PHASE, AT_PHASE, 70]),
        ({"delay_margin": 2}, [np.radians(PHASE) / AT_PHASE, AT_PHASE, 2]),
        ({"magnitude": {"of": "L", "above": 1, "band": [0, 1]}}, [abs(L(1j)), 1, 1]),
        (
            {"magnitude": [{"of": "S", "below": 9}, {"of": "L", "below": "3 dB", "above": 1e-9, "band": [0, 1]}]},
            [6.0206, 0, 3],
        ),
    ],
)
def test_a_refutation_has_the_value_its_frequency_and_the_bound(require, expected):
    assert figures(xi.verify(LOOP, **require).reason) == pytest.approx(expected, 1e-3)


def test_the_angle_that_is_proved_to_destabilise_stays_in_the_details():
    assert PHASE <= xi.verify(LOOP, phase_margin=70).details["unstable_at"] <= 70


def test_a_margin_that_fails_at_a_lower_gain_says_so():
    assert "its downward gain margin is about 2 " in xi.verify(xi.Loop("1/(s - 0.5)", "1"), gain_margin=3).reason


def test_a_budget_learns_that_a_share_of_it_ran_out():
    for stop in (lambda part: part.left, Budget.tick, lambda part: part.afford(60)):
        whole = Budget(3600)
        half = whole.share(0.5)
        assert half.left and not whole.ran_short
        with suppress(OutOfTime):
            stop(half.share(1e-15))
        assert half.ran_short and whole.ran_short and not whole.share(0.5).ran_short


def test_a_share_that_more_time_would_not_lengthen_does_not_count():
    whole = Budget(3600)
    assert not whole.share(0).left and not whole.share(1, at_most=1e-12).left and not whole.ran_short


def giving_up(hurried):
    """Stands for a prover that is stuck, or whose share of the time runs out."""

    def prover(*arguments, **options):
        budget = next(x for x in arguments if isinstance(x, Budget))
        assert bool(budget.share(1e-15 if hurried else 1).left) != hurried

    return prover


@pytest.mark.parametrize("hurried", [False, True])
def test_a_sheet_blames_time_only_where_it_ran_out(hurried, monkeypatch):
    monkeypatch.setattr(loops.LoopQuestion, "thoroughly", lambda *given: giving_up(hurried)(*given) or Finding())
    reason = xi.worst(VARYING, "phase_margin", time_limit=3600).reason
    assert ("more time" in reason, "time was not the cause" in reason) == (hurried, not hurried)


@pytest.mark.parametrize("hurried", [False, True])
def test_a_margin_blames_time_only_where_it_ran_out(hurried, monkeypatch):
    monkeypatch.setattr(bracket.Bracket, "attempt", giving_up(hurried))
    reason = xi.margin(VARYING, time_limit=3600).reason
    assert ("more time" in reason, "time was not the cause" in reason) == (hurried, not hurried)


@pytest.mark.parametrize("hurried", [False, True])
def test_a_map_blames_time_only_where_it_ran_out(hurried, monkeypatch):
    monkeypatch.setattr(charts.Chart, "advance", giving_up(hurried))
    reason = xi.tuning_map(xi.Loop("1/(s + 1)^3", "Kp", tune={"Kp": (0, 10)}), time_limit=3600).reason
    assert ("more time" in reason, "time was not the cause" in reason) == (hurried, not hurried)


def test_the_word_time_in_a_note_is_no_lack_of_it():
    decision = Decision({"stability": Finding(note="the rule does not hold in discrete time")})
    assert "more time" not in conclude(VARYING, decision, Domain([], []), Budget(3600)).reason


def test_one_plant_is_not_sent_to_the_margin():
    found = xi.verify(xi.Loop("1/(s + 1)"), overshoot=0)
    assert found.undecided and "margin" not in found.reason and "time." not in found.reason


def test_a_nominal_value_that_was_not_computed_is_not_infinite(monkeypatch):
    monkeypatch.setattr(sheet.SheetRow, "seek", lambda *given: None)
    found = xi.worst(VARYING, "peak_S", time_limit=2)
    assert not found["peak_S"].estimated and "infinite" not in str(found)
