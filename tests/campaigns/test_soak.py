"""A slice of `make soak`, and that each of its oracles catches a wrong verdict."""

import json
import math
from dataclasses import replace
from fractions import Fraction as F
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

import exactint as xi
from campaigns.soak import fuzzing, oracle, rules, statements, trials, workers
from campaigns.soak.demands import demands_of
from campaigns.soak.faults import Unconfirmed, Wrong
from campaigns.soak.oracle import Defined, Fails, Holds
from campaigns.soak.systems import claims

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

LATE_LOOP = {"inputs": ["r"], "at": "u", "output": "y", "parameters": {"k": ["0.5", "1"]}}
HELD = LATE_LOOP | {"signals": {"y": "k*exp(-s/2)*u/s"}, "sampled": {"u": "r - y"}, "sample_time": "1"}
LATE = LATE_LOOP | {"signals": {"y": "k*exp(-s)*u/s", "u": "r - y"}}  # at worst, y is t - 1 - (t - 2)^2/2 from 2 to 3
CROSSED = {"plant": [["0", "k/(s + 1)"], ["1/(s + 1)", "0"]], "controller": [["0", "1"], ["1", "0"]]}
DIPPED = {"inputs": ["r"], "output": "y", "signals": {"y": "r/(s + 1 + (q - 0.3)^2)"}, "parameters": {"q": ["0", "1"]}}


def circuit(*lines, **keys):
    netlist = "\n".join(["* test", "V1 in 0 DC 2 AC 1", *lines, ".end"])
    return {"netlist": netlist, "input": "V1", "output": "V(out)", "tolerances": {"R1": "20%"}} | keys


FOLLOWER = circuit("R1 in p 1k", "C1 p 0 1n", "X1 p out vcc vee out A", at="X1")
SYSTEMS = [
    (HELD, lambda x: {"gain_margin_up": x}, 2),  # the poles are the roots of z^2 + (k/2 - 1) z + k/2
    (HELD, lambda x: {"decay": x}, math.log(2) / 2),
    (HELD, lambda x: {"peak_step": x}, 1.375),  # 0, 1/2, 5/4, 11/8, 17/16
    (LATE, lambda x: {"phase_margin": x}, 90 - 180 / math.pi),
    (LATE, lambda x: {"peak_step": x}, 1.5),
    (DIPPED, lambda x: {"rise_time": x}, math.log(9)),
    (LATE, lambda x: {"step": [{"above": x, "during": ["1.5", "3"]}]}, 0.25),
    (CROSSED | {"parameters": {"k": ["1", "3"]}}, lambda x: {"peak": x}, 0.75),
    (DIPPED, lambda x: {"max_dc": x}, 1),
    (circuit("R1 in out 1k", "R2 out 0 1k", "I1 0 out 1m"), lambda x: {"min_dc": x}, 3.2 / 2.2),
    (circuit("R1 in a 1k", "L1 a out 1m", "C1 out 0 1n"), lambda x: {"peak": x}, 1 / (0.8 * 0.84**0.5)),
    (circuit("R1 in out 1k", "L1 out a 1m", "L2 a 0 1m", "K1 L1 L2 0.5"), lambda x: {"decay": x}, 800 / 0.003),
    (
        FOLLOWER | {"opamps": {"A": {"gain": "2", "gbw": ["1e6", "2e6"]}}},
        lambda x: {"min_crossover": x},
        3**0.5 * math.pi * 1e6,
    ),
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


@pytest.mark.parametrize(("problem", "require", "value"), SYSTEMS)
def test_the_oracle_for_systems_catches_a_wrong_verdict(problem, require, value):
    """Of two bounds 0.2 % from the worst value, one holds and the other fails, at the member that is found."""
    wrongly_proved, wrongly_refuted = [], []
    for share in (0.998, 1.002):
        asked = problem | {"require": require(f"{value * share:.6f}")}
        family, demands = claims.family_of(asked), claims.system_demands(asked)
        witness = SimpleNamespace(values=family.point(family.worst(demands[1])), frequency=None)
        wrongly_proved.append(objects(claims.Holds(asked, demands)))
        wrongly_refuted.append(objects(claims.Fails(asked, demands, witness)))
    assert sorted(wrongly_proved) == [False, True] and wrongly_refuted == wrongly_proved[::-1]


@pytest.mark.parametrize(("farads", "lossless"), [("1n", True), ("2n", False)])
def test_a_motion_that_reaches_no_resistor_is_found(farads, lossless):
    problem = circuit("R1 in out 1k", "L1 out a 1m", "C1 a 0 1n", "L2 out b 1m", f"C2 b 0 {farads}")
    demands = claims.system_demands(problem)
    assert objects(claims.Holds(problem, demands)) == lossless != objects(claims.Fails(problem, demands, None))


@pytest.mark.parametrize(("entry", "is_defined"), [("1/(a^2 - 2)^2", False), ("sqrt(a - 1.5)", False), ("1/a", True)])
def test_a_member_that_is_not_defined_is_found(entry, is_defined):
    problem = {"A": [[entry]], "parameters": {"a": ["1", "2"]}}
    assert [objects(Defined(problem, claimed)) for claimed in (False, True)] == [is_defined, not is_defined]


def test_the_rules_of_a_certificate_are_counted():
    proof, refutation = (xi.verify(xi.Polynomial([1, (lo, 2), 1])).certificate for lo in (1, -1))
    assert "kharitonov (Kharitonov)" in rules.rules_in(proof) and rules.rules_in(refutation) == {"FailingMember"}
    assert {"lifted (Lifted)", "scaled (Scaled)", "Violation.until"} <= rules.every_rule()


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
    """As few seeds as cover each kind and each form, but for the large families, which take seconds."""
    seeds = [seed for seed, (_, form) in enumerate(trials.DECK) if form not in trials.LARGE_KINDS]
    left, found = {name for seed in seeds for name in trials.DECK[seed]}, []
    while left:
        seed = max(seeds, key=lambda seed: len(left.intersection(trials.DECK[seed])))
        left -= set(trials.DECK[seed])
        found.append(workers.outcome_of(partial(trials.run, seconds=0.25), seed))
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
    files = Path(oracle.__file__).parent.rglob("*.py")
    importing = {
        path.stem for path in files if "import exactint" in (text := path.read_text()) or "from exactint" in text
    }
    assert importing == {"trials", "fuzzing", "rules"}


def test_the_oracle_samples_a_plant_with_no_float():
    problem = {"plant": "k/(s^2 + s + 1)", "controller": "z/(z - 1)", "parameters": {"k": ["0.1", "0.2"]}}
    num, den = oracle.Family(problem | {"sample_time": "1", "delay": "1/4"}).exact({"k": F(1, 10)}).step
    assert not any(isinstance(c, float) for c in num + den) and sum(num) == sum(den)
