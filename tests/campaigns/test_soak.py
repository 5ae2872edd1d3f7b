"""A slice of `make soak`, and that each of its oracles catches a wrong verdict."""

import json
import math
from dataclasses import replace
from fractions import Fraction as F
from pathlib import Path

import pytest

import exactint as xi
from campaigns.soak import fuzzing, oracle, statements, trials, workers
from campaigns.soak.demands import demands_of
from campaigns.soak.faults import Unconfirmed, Wrong
from campaigns.soak.oracle import Fails, Holds

CUBIC = {"plant": "k/(s + 1)^3", "controller": "1", "parameters": {"k": ["1", "2"]}}
SERVO = CUBIC | {"plant": "k/(s*(s + 1))", "parameters": {"k": ["0.5", "1"]}}  # at worst, a damping of 1/2
DELAYED = SERVO | {"plant": "k/s", "delay": "1"}
SAMPLED = SERVO | {"plant": "k/s", "sample_time": "1.5"}  # the pole is 1 - 1.5 k
DIPPING = {"polynomial": ["1", "2 + (q - 0.3)^2", "4"], "parameters": {"q": ["0", "1"]}}  # worst at q = 0.3
MATRIX = {"A": [["-2", ["0", "1"]], ["0", "-3"]]}
# A problem, a requirement with its bound left open, and the worst value, from a formula.
ALGEBRAIC = [
    (DIPPING, lambda x: {"decay": x}, 1),
    (DIPPING, lambda x: {"damping": x}, 0.5),
    (DIPPING, lambda x: {"coefficients": ["1", [x, "9"], "4"]}, 2),
    (MATRIX, lambda x: {"radius": x}, 3),
    (MATRIX, lambda x: {"discs": [{"center": ["-1", "0"], "radius": x}]}, 2),
    (MATRIX, lambda x: {"box": {"d": ["1", "1"], "rate": x}}, -1),
    (CUBIC, lambda x: {"gain_margin": x}, 4),
    (CUBIC, lambda x: {"steady_state_error": x}, 50),
    ({"A": [[["-3", "-1"]]], "B": [["1"]], "C": [["1"]], "K": [["-1"]]}, lambda x: {"steady_state_error": x}, 75),
    (SERVO, lambda x: {"magnitude": [{"of": "T", "below": x, "band": ["0", "9"]}]}, 2 / 3**0.5),
]
TRANSCENDENTAL = [
    (SERVO, lambda x: {"overshoot": x}, 100 * math.exp(-math.pi / 3**0.5)),
    (SERVO | {"plant": "k/s"}, lambda x: {"settling_time": x}, 2 * math.log(50)),
    (SERVO | {"plant": "k/s"}, lambda x: {"magnitude": [{"of": "T", "above": x, "band": ["0", "0.5"]}]}, 0.5**0.5),
    (DELAYED, lambda x: {"phase_margin": x}, 90 - 180 / math.pi),
    (DELAYED, lambda x: {"delay_margin": x}, math.pi / 2 - 1),
    (DELAYED, lambda x: {"gain_margin": x}, math.pi / 2),
    (DELAYED, lambda x: {"decay": x}, 0.3181315052),  # the real part of Lambert's W(-1)
    (SAMPLED, lambda x: {"disk_margin": x}, 1 / 3.5),
    (SAMPLED, lambda x: {"overshoot": x}, 50),
]


def objects(claim):
    try:
        trials.judge([claim])
    except (Wrong, Unconfirmed):
        return True
    return False


def assert_edge_is_found(problem, require, value):
    """Of two bounds a millionth from the worst value, one holds and the other fails, and no claim says otherwise."""
    asked = [demands_of(problem | {"require": require(f"{value * share:.10f}")}) for share in (1 - 1e-6, 1 + 1e-6)]
    wrongly_proved = [objects(Holds(problem, demands)) for demands in asked]
    wrongly_refuted = [objects(Fails(problem, demands)) for demands in asked]
    assert sorted(wrongly_proved) == [False, True] and wrongly_refuted == wrongly_proved[::-1]


@pytest.mark.parametrize("case", ALGEBRAIC)
def test_z3_alone_catches_a_wrong_verdict(case, monkeypatch):
    monkeypatch.setattr(oracle.Family, "failure", lambda *given, **named: None)
    monkeypatch.setattr("campaigns.soak.conditions.MILLISECONDS", 60_000)
    assert_edge_is_found(*case)


@pytest.mark.parametrize("case", ALGEBRAIC + TRANSCENDENTAL)
def test_the_search_alone_catches_a_wrong_verdict(case, monkeypatch):
    monkeypatch.setattr(oracle, "some_member_fails", lambda *given: None)
    assert_edge_is_found(*case)


def test_a_witness_must_be_a_member_that_fails():
    problem = CUBIC | {"parameters": {"k": ["1", "9"]}}
    found = [objects(Fails(problem, demands_of(problem), [{"k": F(k)}])) for k in ("7.999", 8, 9, 10)]
    assert found == [True, False, False, True]


def test_a_lost_rank_is_found_between_members():
    problem = {"A": [["q^2 - 2"]], "parameters": {"q": ["1", "2"]}}
    verdicts = [statements.of_verdict(problem, "regular", verdict)[0] for verdict in ("proved", "refuted")]
    assert list(map(objects, verdicts)) == [True, False]


@pytest.mark.parametrize(
    ("kind", "spoil", "complaint"),
    [
        ("decay", lambda answer: replace(answer, verdict=xi.Verdict.PROVED), "fails"),
        ("margin", lambda answer: replace(answer, lo=answer.hi * F("1.01")), "fails"),
        ("worst", lambda x: replace(x, measures={"decay": replace(x["decay"], hi=x["decay"].lo)}), "proves|meets"),
        ("bounds", lambda x: replace(x, coefficients=[replace(x[3], hi=x[3].hi + 1)]), "proves|meets"),
    ],
)
def test_a_spoilt_answer_is_caught(kind, spoil, complaint):
    trial = trials.Trial(kind, "transfer_function", CUBIC | {"require": {"decay": "0.4"}}, "decay")
    answer = trials.ask(trial, seconds=60)
    trials.judge(trials.claims_of(trial, answer))
    with pytest.raises(Wrong, match=complaint):
        trials.judge(trials.claims_of(trial, spoil(answer)))


def test_a_forged_certificate_that_the_checker_accepts_goes_to_the_oracle(monkeypatch):
    original = trials.ask(trials.Trial("stability", "transfer_function", CUBIC), seconds=60).certificate
    forged = json.dumps(original | {"problem": original["problem"] | {"controller": "4"}}).encode()
    assert fuzzing.read_certificate(forged, original) == ("refused", False)
    with monkeypatch.context() as patched, pytest.raises(Wrong):
        patched.setattr(xi, "check", lambda *given, **named: xi.Check(valid=True))
        fuzzing.read_certificate(forged, original)


def test_a_slice_of_problems():
    """As few seeds as cover each kind and each form."""
    left, found = {name for pair in trials.DECK for name in pair}, []
    while left:
        seed = max(range(len(trials.DECK)), key=lambda seed: len(left.intersection(trials.DECK[seed])))
        left -= set(trials.DECK[seed])
        found.append(workers.outcome_of(trials.run, seed))
    assert [outcome for outcome in found if outcome.fault] == []
    assert {"proved", "refuted"} <= {outcome.verdict for outcome in found} and any(x.by_z3 for x in found)
    assert trials.trial_of(7) == trials.trial_of(7) != trials.trial_of(7 + len(trials.DECK))


def test_a_slice_of_damaged_files():
    found = [workers.outcome_of(fuzzing.run, seed) for seed in range(40)]
    assert [outcome for outcome in found if outcome.fault] == []
    assert {"refused", "judged"} <= {outcome.verdict for outcome in found}


def test_the_caps_end_a_seed_and_not_the_campaign():
    endless, after = workers.outcomes(math.factorial, [10**9, -1], cpu_seconds=0.1)
    assert endless.verdict == "crash" and "the process ended" in endless.fault and "ValueError" in after.fault
    [greedy] = workers.outcomes(bytes, [workers.MEMORY])
    assert "MemoryError" in greedy.fault


def test_only_the_askers_import_exactint():
    files = Path(oracle.__file__).parent.glob("*.py")
    importing = {
        path.stem for path in files if "import exactint" in (text := path.read_text()) or "from exactint" in text
    }
    assert importing == {"trials", "fuzzing"}


def test_the_oracle_samples_a_plant_with_no_float():
    problem = {"plant": "k/(s^2 + s + 1)", "controller": "z/(z - 1)", "parameters": {"k": ["0.1", "0.2"]}}
    num, den = oracle.Family(problem | {"sample_time": "1", "delay": "1/4"}).exact({"k": F(1, 10)}).step
    assert not any(isinstance(c, float) for c in num + den) and sum(num) == sum(den)
