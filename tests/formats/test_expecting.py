"""Every kind of statement against the gate of `check`."""

import json
import math

import pytest

import exactint as xi
from exactint.checker.rules.statements import STATEMENTS

SERVED = xi.Plant([[(1, 2)]], [[1]], C=[[1]], K=[[-5]], require={"decay": 1})
UNSTABLE = SERVED.replace(K=[[0]])
TUNED = xi.Loop("k/(s - 1)", "Kp", parameters={"k": (1, 2)}, tune={"Kp": (2, 3)})
BARE = xi.Plant([[(1, 2)]], [[1]], C=[[1]])
ASKED = {
    "verify": xi.verify,
    "margin": xi.margin,
    "bounds": xi.bounds,
    "worst": xi.worst,
    "controllable": xi.controllable,
    "observable": xi.observable,
    "regular": xi.regular,
}


def passes(certificate, problem, expect="proved"):
    assert xi.check(certificate, problem).valid
    return xi.check(certificate, problem, expect=expect).valid


def test_no_kind_of_statement_is_left_out():
    assert {*ASKED, "design", "map"} == set(STATEMENTS)


@pytest.mark.parametrize("kind", ASKED)
@pytest.mark.parametrize("problem", [UNSTABLE, UNSTABLE.replace(require=None), SERVED.replace(K=[[-2.5]])])
def test_nothing_passes_for_a_loop_that_fails(kind, problem):
    assert xi.verify(problem).refuted
    assert not passes(ASKED[kind](problem, *["decay"] * (kind == "worst")), problem)


@pytest.mark.parametrize("kind", ASKED)
def test_only_a_proof_of_the_requirements_passes(kind):
    found = ASKED[kind](SERVED, *["decay"] * (kind == "worst"))
    assert passes(found, SERVED) == (kind in ("verify", "margin"))


def test_a_design_passes_only_with_its_own_gain():
    found = xi.design(UNSTABLE)
    assert passes(found, found.plant) and not passes(found, UNSTABLE) and not passes(found, UNSTABLE.replace(K=None))


def test_a_map_or_a_choice_does_not_pass_for_names_that_are_not_chosen():
    assert not passes(xi.tuning_map(TUNED), TUNED)
    assert not passes(xi.verify(xi.Loop("k/(s - 1)", "Kp", parameters={"k": (1, 2), "Kp": 2.5})), TUNED)


@pytest.mark.parametrize("kind", ["controllable", "observable"])
def test_a_rank_passes_for_a_bare_plant_with_a_warning(kind):
    found = xi.check(ASKED[kind](BARE), BARE, expect="proved")
    assert found.valid and "Stability is not proved" in found.warnings[0]
    for asking in (BARE.replace(require={"decay": 1}), BARE.replace(design={"gain_limit": 1}), BARE.replace(delay=1)):
        assert not passes(ASKED[kind](BARE), asking)


def test_a_regular_matrix_is_not_a_stable_one():
    matrix = xi.Plant([[(1, 2)]])
    assert not passes(xi.regular(matrix), matrix) and xi.check(xi.regular(matrix), expect="proved").valid


@pytest.mark.parametrize("expect", ["controllable", "observable", "regular"])
def test_a_rank_can_be_expected_by_name(expect):
    for kind in ("controllable", "observable", "regular", "verify"):
        assert passes(ASKED[kind](SERVED), SERVED, expect) == (kind == expect)
    lost = xi.Plant([[(-1, 1)]], [[0]], C=[[0]])
    assert not passes(ASKED[expect](lost), lost, expect)


@pytest.mark.parametrize("expect", ["proved", "controllable"])
def test_a_rank_before_sampling_does_not_pass_for_the_sampled_plant(expect):
    spinning = xi.Plant([[0, "w"], ["-w", 0]], [0, 1], parameters={"w": (3, 3.3)})
    proof, sampled = xi.controllable(spinning), spinning.replace(sample_time=1)
    assert not passes(proof, sampled, expect) and "before sampling" in xi.check(proof, sampled).warnings[0]


def test_a_rank_that_sampling_keeps_passes_as_a_rank_and_as_no_more():
    sampled = BARE.replace(sample_time=0.1)
    proof = xi.controllable(sampled).certificate
    assert passes(proof, sampled, "controllable") and "sampl" not in str(xi.check(proof, sampled).warnings)
    assert passes(proof, sampled) and not passes(proof, sampled.replace(K=[[0]]))
    assert not xi.check(proof, sampled.replace(sample_time=100)).valid
    assert not xi.check(proof["certificates"][1], sampled).valid


def test_a_bundle_passes_if_all_are_proofs_and_one_is_of_the_requirements():
    def bundle(*questions):
        return {"format": 2, "certificates": [question(SERVED).certificate for question in questions]}

    assert passes(bundle(xi.regular, xi.verify), SERVED) and passes(bundle(xi.verify, xi.controllable), SERVED)
    assert not passes(bundle(xi.controllable, xi.observable), SERVED)
    assert not passes(bundle(xi.verify, xi.bounds), SERVED)


def test_a_maximised_bound_must_certainly_imply_the_asked_one():
    plant = xi.Plant([[0]], [[1]], K=[[-5]], require={"decay": "sqrt(2)"}, design={"maximize": "decay"})
    lower, upper = xi.verify(plant).certificate["constants"]["sqrt(2)"]
    for bound, enough in ((lower, False), (upper, True)):
        proof = xi.verify(plant.replace(require={"decay": bound})).certificate
        proof["statement"]["kind"] = "design"
        assert xi.check(proof).valid and xi.check(proof, plant, expect="proved").valid == enough


def test_the_command_has_the_same_gate(command, tmp_path):
    problem, proof = tmp_path / "p.json", tmp_path / "rank.json"
    problem.write_text(json.dumps(UNSTABLE.problem))
    proof.write_text(json.dumps(xi.controllable(UNSTABLE).certificate))
    done = command("check", proof, "--problem", problem, "--expect", "proved")
    assert done.returncode == 1 and "nothing of stability" in " ".join(done.stdout.split())
    assert command("check", proof, "--problem", problem, "--expect", "controllable").returncode == 0


def test_a_proof_is_not_about_a_problem_with_the_same_lowest_terms_and_a_member_that_is_not_defined():
    def loop(formula):
        return {"plant": formula, "controller": "1", "parameters": {"a": [-1, 1]}}

    def diagram(formula):
        return {"inputs": ["r"], "signals": {"y": f"{formula}*(r - y)", "w": "y"}, "parameters": {"a": [-1, 1]}}

    for problem in (loop, diagram):
        proof = xi.verify(problem("0.5/(s + 1)"))
        assert xi.check(proof, problem("(1/2)/(s+1)")).valid and not xi.check(proof, problem("0.5*a/a/(s + 1)")).valid


def test_a_proof_on_narrower_enclosures_is_not_about_a_slightly_wider_family():
    own, wider = ({"polynomial": ["1", ["1", end]]} for end in ("sqrt(2)", "sqrt(2 + 1e-100)"))
    proof = xi.verify(own).certificate
    root = math.isqrt(2 * 10**240)
    narrow = proof | {"constants": {"sqrt(2)": [f"{root}e-120", f"{root + 1}e-120"]}}
    assert xi.check(proof, wider).valid and xi.check(narrow, own).valid and not xi.check(narrow, wider).valid
