import contextlib
import json
import random

import pytest
from forged import forms, hull, hulls, proved, steps, systems, vertices
from forged.edits.statements import SLOW
from forgeries import all_forgeries, edited, places
from proofs import FORMAT_2, FORMAT_3, OF_STEPS, QUESTIONS, format_of, saved

import exactint as xi
from exactint.checker import Clock, Invalid, check_certificate
from exactint.formats.certificates import dumps

FORGED = all_forgeries()
BY_REASON = [pair for module in (forms, steps, systems, vertices) for pair in module.BY_REASON.items()]
DAMAGED = (
    "forms-tilt",
    "forms-matrix",
    "forms-held-late",
    "falls",
    "vertices",
    "rest",
    "no-joint",
)  # between them, every kind of node


def valid(certificate, problem=None):
    return xi.check(certificate, problem, time_limit=30).valid


@pytest.mark.parametrize("name", [*QUESTIONS, *FORMAT_2, *FORMAT_3, *OF_STEPS])
def test_each_format_is_still_read_and_its_problem_still_opens(name, tmp_path):
    certificate = json.loads(saved(name))
    (tmp_path / "problem.json").write_text(json.dumps(certificate["problem"]))
    outcome = xi.check(certificate, tmp_path / "problem.json")
    assert outcome.valid and outcome.statement.endswith(".") and certificate["format"] == format_of(name)


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_same_question_gives_the_same_bytes(name):
    assert dumps(QUESTIONS[name]().certificate) == dumps(QUESTIONS[name]().certificate)


def test_the_fixtures_hold_every_rule():
    rules = "taylor bernstein fix ends cut kharitonov anchor hurwitz exclusion direction covered lyapunov multiplier"
    rules += " minor inverse blocks signs enclosure coefficient positive box side between subspace divisor"
    assert [rule for rule in rules.split() if not any(f'"{rule}"' in saved(name) for name in QUESTIONS)] == []
    rules = "factors sign cells below swept hulls hull pencils weights transient series final argument at worst"
    rules += " resultants mechanical blocks right map outside persists errs strays"
    rules += " descriptor lifted branches quadratic ends"
    assert [rule for rule in rules.split() if not any(f'"{rule}"' in saved(name) for name in FORMAT_2)] == []
    rules = "forms tilt clear bases apart scaled falls down rest until vector vertices vertex face static passive"
    assert [rule for rule in rules.split() if not any(f'"{rule}"' in saved(name) for name in FORMAT_3)] == []
    rules = "fourier enclose within"
    assert [rule for rule in rules.split() if not any(f'"{rule}"' in saved(name) for name in OF_STEPS)] == []


@pytest.mark.parametrize("name", FORGED)
def test_a_forgery_is_rejected(name):
    with pytest.raises(Invalid):
        check_certificate(FORGED[name], Clock(60_000))


@pytest.mark.parametrize(("reason", "names"), BY_REASON, ids=[reason for reason, _ in BY_REASON])
def test_a_forgery_meets_the_check_that_it_is_meant_for(reason, names):
    found = {name: xi.check(FORGED[name]).reason for name in names}
    assert {name: words for name, words in found.items() if reason not in words} == {}


def test_only_format_3_has_its_keys_and_rules():
    assert all(valid(certificate) for certificate in systems.NEWER.values())
    assert [
        name for name in FORMAT_3 | OF_STEPS if "needs format 3" not in xi.check(edited(name, "format", 2)).reason
    ] == []


@pytest.mark.parametrize("name", ["direction", "covered", "minor", "bounds", "bernstein"])
def test_no_cell_can_be_dropped(name):
    leaves = ("taylor", "bernstein", "direction", "covered", "minor")
    paths = [
        path for path, node in places(json.loads(saved(name))) if isinstance(node, list) and node and node[0] in leaves
    ]
    assert len(paths) > 1
    for path in random.Random(0).sample(paths, min(len(paths), 12)):
        assert not valid(edited(name, path, None))


def test_fixing_an_entry_at_its_better_end_is_rejected():
    for name in SLOW:
        assert not valid(edited(name, "evidence/ranges/5/0/0/0", lambda step: [step[0], step[2], step[1]]))


def test_a_constant_cannot_be_redefined():
    certificate = xi.verify([["-pi"]]).certificate
    ball = {"ball": ["-2", "-1"]}
    for name in ("('pi', 0)", "pi", "x"):
        certificate["problem"] |= {"A": [["pi"]], "parameters": {name: [ball, ball]}}
        assert not valid(certificate)


def test_a_segment_across_a_pole_does_not_claim_instability():
    problem = {"polynomial": ["a^2", "1/a^2"], "parameters": {"a": [-1, 1]}}
    statement, evidence = {"kind": "verify", "verdict": "refuted"}, {"between": [[-1], [1]]}
    found = xi.check({"format": 1, "problem": problem, "statement": statement, "evidence": evidence})
    assert "defined coefficients and stable poles" in found.statement


def test_the_statement_shows_the_plant():
    assert (
        "A = [[0, 1], [-k/m, -c/m]]; c in [2, 3], k in [3, 4], m in [1, 2]."
        in xi.check(json.loads(saved("hurwitz"))).statement
    )
    assert "SHA-256" in xi.check(json.loads(saved("enclosure"))).statement


@pytest.mark.parametrize("name", ["no-choice", "map"])
def test_no_choice_is_said_of_the_loop_as_written(name):
    assert "with the loop at its order as written" in xi.check(json.loads(saved(name))).statement


def test_a_prediction_is_said_to_be_taken_as_no_delay():
    problem = {"plant": "exp(k*s)/(s + 1)", "controller": "5", "parameters": {"k": [1, 2]}}
    found = xi.check(proved(problem, stability=["swept", [1], [hulls(hull(1, 1))]]))
    assert "delay -k, a negative delay taken as 0" in found.statement
    assert "negative" not in xi.check(json.loads(saved("delay"))).statement


def test_the_problem_can_be_demanded():
    result = xi.design(xi.load("helicopter"))
    assert valid(result, "helicopter") and valid(
        result, xi.load("helicopter").replace(name="other", A=result.plant.problem["A"])
    )
    for other in (
        "two-state",
        xi.load("helicopter").replace(require=None),
        xi.load("helicopter").replace(design={"gain_limit": 1}),
    ):
        assert "another problem" in xi.check(result, other).reason
    assert not valid(xi.verify(xi.load("helicopter-smagina")), "helicopter-patre")
    assert not valid(xi.verify([[(-2, -1), 0], [0, -1]]), xi.Plant([[0, (-2, -1)], [0, -1]]))


@pytest.mark.parametrize("name", [name for name in (*QUESTIONS, *FORMAT_2, *DAMAGED) if name not in SLOW])
def test_random_damage_never_crashes(name):
    draw = random.Random(name)
    junk = [
        None,
        [],
        {},
        "",
        0,
        -1,
        7,
        10**30,
        0.5,
        True,
        "0",
        "1/0",
        "1e999",
        "9" * 500,
        "q^200",
        "cut",
        [[]],
        ["taylor"],
        [["cut", 0, "0"]],
    ]
    spots = list(places(json.loads(saved(name))))
    rejected = 0
    for _ in range(25):
        certificate = edited(name, draw.choice(spots)[0], draw.choice([*junk, draw.choice(spots)[1]]))
        with contextlib.suppress(xi.InputError):
            rejected += not valid(certificate)
    assert rejected
