import contextlib
import json
import random
from fractions import Fraction as F

import pytest
from proofs import QUESTIONS, saved

import exactint as xi
from exactint.formats.certificates import dumps

SLOW = ("enclosure", "blocks")


def valid(certificate, problem=None):
    return xi.check(certificate, problem, time_limit=30).valid


def edited(name, path, value):
    certificate = node = json.loads(saved(name))
    *keys, last = (int(key) if key.lstrip("-").isdigit() else key for key in path.split("/"))
    for key in keys:
        node = node[key]
    if value is None:
        del node[last]
    else:
        node[last] = value(node[last]) if callable(value) else value
    return certificate


def places(node, path=()):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield (*path, key), child
        yield from places(child, (*path, key))


@pytest.mark.parametrize("name", QUESTIONS)
def test_format_1_is_still_read_and_its_problem_still_opens(name, tmp_path):
    certificate = json.loads(saved(name))
    (tmp_path / "problem.json").write_text(json.dumps(certificate["problem"]))
    outcome = xi.check(certificate, tmp_path / "problem.json")
    assert outcome.valid and outcome.statement.endswith(".") and certificate["format"] == 1


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_same_question_gives_the_same_bytes(name):
    assert dumps(QUESTIONS[name]().certificate) == dumps(QUESTIONS[name]().certificate)


def test_the_fixtures_hold_every_rule():
    rules = "taylor bernstein fix ends cut kharitonov anchor hurwitz exclusion direction covered lyapunov multiplier"
    rules += " minor inverse blocks signs enclosure coefficient positive box side between subspace divisor"
    assert [rule for rule in rules.split() if not any(f'"{rule}"' in saved(name) for name in QUESTIONS)] == []


FALSE_STATEMENTS = [
    ("coefficients", "problem/require/coefficients/1", ["3.2", "4"]),
    ("coefficients", "problem/A/0/1", ["-3.4", "60"]),
    ("coefficients", "problem/K/1/1", "1.1"),
    ("coefficients", "problem/feedback", "u = -Kx"),
    ("coefficients", "problem/time", "discrete"),
    ("coefficients", "problem/require/decay", "2"),
    ("coefficients", "problem/require/dampng", "0.9"),
    ("coefficients", "statement/verdict", "refuted"),
    ("member", "statement/verdict", "proved"),
    ("member", "problem/require/coefficients", ["1", ["2", "4"], ["1", "8"], ["0.5", "5.5"]]),
    ("member", "problem/B/1/1", ["-3.3", "-3.29"]),
    ("member", "statement/kind", "design"),
    ("kharitonov", "problem/polynomial/3", ["0.5", "6"]),
    ("kharitonov", "problem/polynomial/0", ["0", "1"]),
    ("kharitonov", "problem/time", "discrete"),
    ("anchor", "problem/A/1/1", ["-2.1", "0.1"]),
    ("anchor", "problem/require/decay", "0.5"),
    ("anchor", "problem/parameters", {"pi": "-3"}),
    ("hurwitz", "problem/require/damping", "0.354"),
    ("hurwitz", "problem/parameters/m", ["-1", "2"]),
    ("hurwitz", "problem/parameters/k", ["0", "4"]),
    ("direction", "problem/parameters/a", ["-2", "0.5"]),
    ("direction", "problem/polynomial/5", "a^2*d^2"),
    ("covered", "problem/require/discs/0/radius", "0.6"),
    ("lyapunov", "problem/require/decay", "3"),
    ("lyapunov", "problem/A/0/0", ["-5", "9"]),
    ("multiplier", "problem/require", {"radius": "0.5"}),
    ("multiplier", "problem/A/1/1", ["-3", "3"]),
    ("box", "problem/require/box/rate", "-0.5000001"),
    ("box", "problem/require/box/d", ["1", "3"]),
    ("box", "problem/time", "discrete"),
    ("free-box", "problem/require/box/rate", "-1.01"),
    ("free-box", "problem/require/box/d", ["1", "1"]),
    ("no-box", "problem/require/box/rate", "-1"),
    ("no-box", "problem/require/box", {"d": ["8", "1"], "rate": "-1"}),
    ("degree", "problem/polynomial", ["q^2", "q^2"]),
    ("degree", "problem/parameters/q", ["1.5", "2"]),
    ("design", "problem/design/gain_limit", "0.01"),
    ("design", "problem/design/pattern", [["0", "1", "1"]]),
    ("design", "problem/K/0/0", "0"),
    ("dual", "problem/require/coefficients/1", ["1", "5"]),
    ("dual", "problem/B", [["0", "1"], [["-1", "-0.9"], "0"]]),
    ("dual", "problem/A/0/0", ["-0.1", "0.1"]),
    ("signs-dual", "problem/C", [["1", "1"]]),
    ("signs-dual", "problem/A/1/1", "-1"),
    ("fixed-mode", "problem/B/0/0", "9"),
    ("fixed-mode", "problem/A/0/1", "1"),
    ("fixed-mode", "problem/A/0/0", ["-2", "-1"]),
    ("minor", "problem/B/0/1", "2*t"),
    ("minor", "statement/kind", "observable"),
    ("inverse", "problem/A/0/0", ["-5", "20"]),
    ("between", "problem/A/0/1", "-3"),
    ("between", "problem/B", [[["-2", "2"], "1"], ["1", "0"]]),
    ("unobservable", "problem/C/0/0", ["0.5", "1"]),
    ("margin", "statement/lo", "1.1"),
    ("margin", "statement/hi", "0.99"),
    ("margin", "statement/lo", "-1"),
    ("undefined", "statement/lo", "2"),
    ("undefined", "statement/hi", "1.9"),
    *((name, "statement/coefficients/2/lo", lambda x: str(F(x) + F(1, 10**9))) for name in ("bounds", *SLOW)),
    *((name, "statement/coefficients/-1/hi", lambda x: str(F(x) - F(1, 10**9))) for name in ("bounds", *SLOW)),
    ("bounds", "statement/coefficients/2/hi", "1000"),
    ("bounds", "statement/coefficients/1/power", 2),
    ("bernstein", "statement/coefficients/0/exact", True),
    ("bernstein", "statement/coefficients/0/hi", "0.3849"),
    ("bernstein", "statement/coefficients/0/inner/1", "0.385"),
    ("enclosure", "problem/A/8/8", ["-9", "9"]),
]

BROKEN_EVIDENCE = [
    ("coefficients", "evidence/claims/coefficients", None),
    ("coefficients", "evidence/claims/coefficients/-1", None),
    ("member", "evidence/member/0", "5"),
    ("hurwitz", "evidence/denominators", []),
    ("hurwitz", "evidence/claims/damping/2/-1", None),
    ("hurwitz", "evidence/claims/damping/0", "anchor"),
    ("direction", "evidence/claims/stability/2", []),
    ("direction", "evidence/claims/stability/2/0/-1", ["covered"]),
    ("direction", "evidence/claims/stability/2/0/-1/1", ["0", "0"]),
    ("direction", "evidence/claims/stability/2/0/0/2", "1"),
    ("covered", "evidence/claims/discs/2/1", None),
    ("lyapunov", "evidence/claims/decay/2/0/0", "-1"),
    ("lyapunov", "evidence/claims/decay/2", [["0"] * 4] * 4),
    ("lyapunov", "evidence/claims/decay/2/0/1", "0.000001"),
    ("lyapunov", "evidence/claims/decay/3", lambda weights: [f"-{p}" for p in weights]),
    ("lyapunov", "evidence/claims/decay/3/-1", None),
    ("multiplier", "evidence/claims/stability", None),
    ("free-box", "evidence/claims/box/0", ["0", "0"]),
    ("free-box", "evidence/claims/box/0", lambda d: [f"-{x}" for x in d]),
    ("dual", "evidence/dual/0/0", lambda y: str(2 * F(y))),
    ("dual", "evidence/dual", lambda rows: [[f"-{y}", rule] for y, rule in rows]),
    ("dual", "evidence/dual", []),
    ("fixed-mode", "evidence/subspace", [["0", "0"]]),
    ("fixed-mode", "evidence/subspace", [["1", "0"], ["0", "1"]]),
    ("between", "evidence/between", lambda pair: [pair[0], pair[0]]),
    ("inverse", "evidence/cover/0/1", [0, 0, 2, 3]),
    ("margin", "evidence/lo", None),
    ("anchor", "problem/require/decay", {"ball": ["0.4", "0.4"], "note": "and above 100"}),
    ("anchor", "problem/require/decay", {"ball": {"0.3": "and above 100", "0.4": ""}}),
    ("degree", "problem/require", {"discs": 5}),
    ("anchor", "note", "and optimal"),
    ("anchor", "statement/optimal", True),
    ("anchor", "evidence/more", []),
    ("anchor", "evidence/claims/radius", ["anchor", ["3"]]),
    ("anchor", "evidence/claims/stability", ["hurwitz", ["3"], []]),
    ("anchor", "evidence/claims/decay", lambda proof: [*proof, "junk"]),
    ("anchor", "evidence/claims/decay/1/0", "7"),
    ("anchor", "problem/A/1/1", "-0.5 +- 0.5"),
    ("anchor", "problem/name", {"proved": "everything"}),
    ("anchor", "problem/design", {"note": "optimal"}),
    ("anchor", "problem/design", {"method": "optimal"}),
    ("design", "problem/design/pattern", ["111"]),
    ("box", "evidence/claims/box/0", ["5", "5"]),
    ("member", "evidence/between", []),
    ("bounds", "statement/coefficients/1/inner", ["0", "0"]),
    ("margin", "statement/hi", None),
]


@pytest.mark.parametrize(("name", "path", "value"), FALSE_STATEMENTS + BROKEN_EVIDENCE)
def test_a_forgery_is_rejected(name, path, value):
    outcome = xi.check(edited(name, path, value))
    assert not outcome.valid and outcome.reason


@pytest.mark.parametrize("name", ["direction", "covered", "minor", "bounds", "bernstein"])
def test_no_cell_can_be_dropped(name):
    leaves = ("taylor", "bernstein", "direction", "covered", "minor")
    paths = [
        path for path, node in places(json.loads(saved(name))) if isinstance(node, list) and node and node[0] in leaves
    ]
    assert len(paths) > 1
    for path in random.Random(0).sample(paths, min(len(paths), 12)):
        assert not valid(edited(name, "/".join(map(str, path)), None))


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


@pytest.mark.parametrize("name", [name for name in QUESTIONS if name not in SLOW])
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
    for _ in range(40):
        certificate = edited(
            name, "/".join(map(str, draw.choice(spots)[0])), draw.choice([*junk, draw.choice(spots)[1]])
        )
        with contextlib.suppress(xi.InputError):
            rejected += not valid(certificate)
    assert rejected
