"""The data sheet: values that floats take for 0 or for infinity, how rows share the time, and open stability."""

import json
import time
from fractions import Fraction as F
from itertools import pairwise

import control
import numpy as np
import pytest

import exactint as xi
from exactint.checker.limits import need
from exactint.model.budget import Budget
from exactint.model.plant import family_of
from exactint.provers import turns
from exactint.provers.attempts import Attempt
from exactint.provers.falsification import Seeker
from exactint.provers.finding import Finding
from exactint.provers.frequency import log_forms
from exactint.provers.frequency import zero_exclusion as sweeps
from exactint.provers.frequency.trees import Tree
from exactint.provers.loops import LoopQuestion
from exactint.provers.poles.regions import RegionQuestion
from exactint.ranges.cover import Stop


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


SERVO = xi.Loop("k/(s*(tau*s + 1)*(0.05*s + 1))", "2", parameters={"k": (1, 2), "tau": "0.2 ± 30%"})
SERVO_MARGIN = control.margin(control.tf([4], np.polymul([0.26, 1, 0], [0.05, 1])))[1]


@pytest.fixture
def spend(monkeypatch):
    """Moves the clock on by some seconds."""
    skipped = []
    for module in ("exactint.checker.limits", "exactint.model.budget"):
        monkeypatch.setattr(f"{module}.monotonic_ns", lambda: time.monotonic_ns() + sum(skipped))
    return lambda seconds: skipped.append(int(seconds * 1e9) + 1000)


@pytest.fixture
def costing(monkeypatch, spend):
    """Makes each proof about a loop take some seconds, from its start, and lists (claim, bound, seconds offered)."""
    asked, thoroughly = [], LoopQuestion.thoroughly

    def install(cost):
        def slowly(self, budget, effort):
            given = self.wanted.given[self.claim]
            bound = float(F(given[0]["below"] if self.claim == "magnitude" else given))
            asked.append((self.claim, bound, budget.left))
            spend(min(cost(self.claim, bound), budget.left))
            budget.tick()
            return thoroughly(self, budget, effort)

        monkeypatch.setattr(LoopQuestion, "thoroughly", slowly)
        return asked

    return install


def test_cheap_rows_need_one_proof_each(costing):
    asked = costing(lambda claim, bound: 0)
    sheet = xi.worst(SERVO, "phase_margin", "gain_margin", "peak_S", time_limit=600)
    assert all(row.converged for row in sheet.measures.values()) and len(asked) == 3
    assert sheet["phase_margin"].lo <= SERVO_MARGIN <= sheet["phase_margin"].hi


def test_one_row_has_most_of_the_time_for_its_narrow_bound(costing):
    costing(lambda claim, bound: 700 if bound > 0.98 * SERVO_MARGIN else 5)
    assert xi.worst(SERVO, "phase_margin", time_limit=1000)["phase_margin"].converged


def test_a_hopeless_bound_gives_way_to_the_nearest_that_is_not_and_is_not_begun_again_and_again(costing):
    asked = costing(lambda claim, bound: 1e9 if bound > 0.97 * SERVO_MARGIN else 5)
    sheet = xi.worst(SERVO, "phase_margin", time_limit=1000)
    assert 0.95 * SERVO_MARGIN < sheet["phase_margin"].lo < 0.97 * SERVO_MARGIN and "more time" in sheet.reason
    for bound in {bound for _, bound, _ in asked}:
        offers = [seconds for _, other, seconds in asked if other == bound]
        assert all(later > 1.9 * earlier for earlier, later in pairwise(offers))
    assert xi.check(sheet.certificate)


def test_every_row_has_a_bound_before_any_has_a_long_turn_and_step_rows_come_last(costing):
    narrow = {"phase_margin": lambda bound: bound > 0.9 * SERVO_MARGIN, "gain_margin": lambda bound: bound > 5.5}
    asked = costing(lambda claim, bound: 1e9 if claim == "overshoot" else 200 if narrow[claim](bound) else 5)
    sheet = xi.worst(SERVO, "overshoot", "phase_margin", "gain_margin", time_limit=1000)
    assert [claim for claim, _, _ in asked[:6]] == [*["phase_margin"] * 2, *["gain_margin"] * 2, *narrow]
    assert sheet["phase_margin"].converged and sheet["gain_margin"].converged and sheet["overshoot"].hi is None
    assert asked[-1][0] == "overshoot" and "Time ran out on overshoot;" in sheet.reason


def test_where_time_is_short_for_loose_bounds_none_is_spent_on_narrow_ones(costing, monkeypatch):
    monkeypatch.setattr(turns, "FIRST_SECONDS", 1000)
    asked = costing(lambda claim, bound: 1e9 if [claim for claim, _, _ in asked] == ["phase_margin"] else 60)
    sheet = xi.worst(SERVO, "phase_margin", "gain_margin", time_limit=1000)
    assert asked[2][0] == "gain_margin" and asked[2][1] < 0.75 * sheet["gain_margin"].hi


def test_a_proof_by_forms_goes_on_where_it_stopped(monkeypatch, spend):
    grown, grow = [], Tree.grow

    def slowly(self, budget, workers):
        grown.append(self)
        found = grow(self, budget, workers)
        spend(1)
        return found

    monkeypatch.setattr(Tree, "grow", slowly)
    attempt, turns = Attempt(family_of(SERVO), "phase_margin", {"phase_margin": "40"}), 1
    monkeypatch.setattr(sweeps, "HULL_INTERVALS", 0)
    while not attempt.prove(Budget(1), foreseeing=False).holds:
        assert attempt.resumes and turns < 100
        turns += 1
    assert turns > 2 and len(set(grown)) == 1


@pytest.mark.parametrize("sound", [True, False])
def test_a_confirmation_that_goes_on_looks_at_each_leaf_once(sound, monkeypatch, spend):
    seen, check_leaf = [], log_forms.check_leaf

    def slowly(forms, cell, leaf):
        seen.append(str(cell.spans))
        need(sound or len(seen) < 5, "a leaf fails")
        check_leaf(forms, cell, leaf)
        spend(40)

    monkeypatch.setattr(log_forms, "check_leaf", slowly)
    monkeypatch.setattr(sweeps, "HULL_INTERVALS", 0)
    monkeypatch.setattr(sweeps, "by_polynomials", lambda *given: Stop())
    attempt, found = Attempt(family_of(SERVO), "phase_margin", {"phase_margin": "40"}), Finding()
    while not attempt.stuck:
        found = attempt.prove(Budget(60), foreseeing=False)
    assert found.holds == sound and len(set(seen)) == len(seen) > 4
    assert not sound or len(seen) == len(next(iter(sweeps.forms_of(attempt.question.seeker).values())).tree.leaves)


def test_stability_has_all_the_time(monkeypatch, spend):
    thoroughly = RegionQuestion.thoroughly

    def slowly(self, budget, *effort):
        spend(900)
        budget.tick()
        return thoroughly(self, budget, *effort)

    monkeypatch.setattr(RegionQuestion, "thoroughly", slowly)
    assert xi.worst(SERVO, "phase_margin", time_limit=1000).proved


def test_where_stability_is_open_the_members_found_are_shown_as_unproved(monkeypatch):
    monkeypatch.setattr(RegionQuestion, "thoroughly", lambda *given: Finding(note="no proof"))
    sheet = xi.worst(SERVO, "phase_margin", "peak_S")
    found = sheet.unproved["phase_margin"]
    assert sheet.undecided and not sheet.measures and sheet.certificate is None
    assert found.value == pytest.approx(SERVO_MARGIN, 1e-4) and found.witness.parameters == {"k": 2, "tau": F("0.26")}
    assert str(sheet).count("unproved") == 2 and "(proved)" not in str(sheet) and "unproved" in str(found)
    assert json.loads(json.dumps(sheet.to_dict()))["unproved"]["phase_margin"]["value"] == found.value


def test_every_answer_that_is_kept_has_its_rows_and_its_warnings():
    kept, budget = [], Budget(600)
    budget.shared.keeper = lambda answer: kept.append(answer())
    sheet = xi.worst(SERVO.replace(require={"decay": 1}), "phase_margin", "peak_S", time_limit=budget)
    assert sheet.warnings and all(answer.warnings == sheet.warnings for answer in kept)
    assert [list(answer.unproved or answer.measures) for answer in kept] == [["phase_margin", "peak_S"]] * len(kept)
    assert kept[0].unproved and kept[-1]["phase_margin"].converged and "unproved" not in sheet.to_dict()


def test_a_witness_that_time_cut_short_is_sought_again(monkeypatch, spend):
    confirm = Seeker.confirm

    def slowly(self, family, values, budget):
        if self.claim == "magnitude" and self.loose.given["magnitude"][0]["of"] == "S":
            spend(min(60, budget.left))
        return confirm(self, family, values, budget)

    monkeypatch.setattr(Seeker, "confirm", slowly)
    sheet = xi.worst(SERVO, "peak_S", "gain_margin", "phase_margin", "peak_T", "disk_margin", "decay", time_limit=1000)
    assert sheet["peak_S"].converged


def test_a_choice_of_tree_that_time_cut_short_is_made_again(monkeypatch, spend):
    asked, merit = [], log_forms.FormProver._merit

    def at_first_too_slowly(self, budget, order):
        asked.append(self)
        spend(budget.left if len(asked) == 1 else 0)
        budget.tick()
        return merit(self, budget, order)

    monkeypatch.setattr(log_forms.FormProver, "_merit", at_first_too_slowly)
    monkeypatch.setattr(log_forms, "CROWDED", 0)
    monkeypatch.setattr(sweeps, "HULL_INTERVALS", 0)
    plant = xi.Plant([[0, 1], ["-k", "-c"]], [0, 1], K=[-1, -1], parameters={"k": (1, 2), "c": (1, 2)})
    attempt = Attempt(family_of(plant), "phase_margin", {"phase_margin": "40"})
    assert not attempt.prove(Budget(60), foreseeing=False).decided and len(asked) == 1
    assert attempt.prove(Budget(60), foreseeing=False).holds and len(asked) > 1
