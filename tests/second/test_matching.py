"""The second checker's --problem and --expect, on edits of the fixtures' own problems."""

import copy
import json
import subprocess
import sys
from fractions import Fraction as F
from pathlib import Path

import pytest

from exactint.second import Invalid
from exactint.second.matching import check_match

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "checker"


def fixture(name):
    return json.loads((FIXTURES / f"format-{name}.json").read_text())


def matches(certificate, problem, expect=None):
    """The certificate is taken to be valid, so it needs no evidence."""
    try:
        check_match(certificate, problem, expect)
    except Invalid:
        return False
    return True


def about(problem, kind="verify", **statement):
    return {"problem": problem, "statement": {"kind": kind, **(statement or {"verdict": "proved"})}}


def edited(problem, **changes):
    """None removes a key."""
    return {key: value for key, value in (problem | changes).items() if value is not None}


def numbers_in(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers_in(item, (*path, key)) if key not in ("name", "nodes") else ()
    elif isinstance(value, str) and value.lstrip("-").replace(".", "", 1).isdigit():
        yield path, F(value)


def with_item(problem, path, item):
    inner = problem = copy.deepcopy(problem)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = item
    return problem


@pytest.mark.parametrize(
    "name",
    [
        "1/margin",
        "1/box",
        "2/held",
        "2/masks",
        "2/no-choice",
        "3/forms-dynamics",
        "3/one-way",
        "3/two-held",
        "3/vertices",
        "3/fourier-envelopes",
    ],
)
def test_each_number_counts_by_its_value(name):
    certificate = fixture(name)
    problem = respelled = certificate["problem"]
    for path, x in numbers_in(problem):
        respelled = with_item(respelled, path, f"{3 * x.numerator}/{3 * x.denominator}")
        assert not matches(certificate, with_item(problem, path, str(x + F(1, 10**50)))), path
    assert respelled != problem and matches(certificate, edited(respelled, name="another"))


LOOP = {"parameters": {"k": ["1", "sqrt(2)"]}, "plant": "k/(s + 1)^2", "controller": "2", "require": {"decay": "0.1"}}


@pytest.mark.parametrize(
    ("changes", "same"),
    [
        ({"plant": "2*k*(s + 3)/((2*s^2 + 4*s + 2)*(3 + s))"}, True),
        ({"plant": {"num": ["k"], "den": [1, 2, 1]}}, True),
        ({"plant": "k*lag^2", "blocks": {"lag": "1/(s + 1)"}}, True),
        ({"time": "continuous", "feedback": "u=Kx", "input": "r", "output": ["y"], "delay": "0"}, True),
        ({"design": {"digits": 3}}, True),
        ({"plant": "k/(s + 1)^3"}, False),
        ({"plant": "k*exp(-s)/(s + 1)^2"}, False),
        ({"plant": "2*k/(s + 1)^2", "controller": "1"}, False),
        ({"controller": None}, False),
        ({"sample_time": "1"}, False),
        ({"output": "e"}, False),
        ({"at": "y"}, False),
        ({"at": "u"}, False),
        ({"plant": "(k/k)*k/(s + 1)^2"}, False),
        ({"plant": "k*((k - k)*(1/(k - k)) + 1)/(s + 1)^2"}, False),
        ({"plant": "(k + sqrt(k) - sqrt(k))/(s + 1)^2"}, False),
        ({"require": None}, False),
        ({"require": {"decay": "0.1", "phase_margin": "1"}}, False),
        ({"parameters": {"k": ["1", "sqrt(2 + 1e-100)"]}}, False),
        ({"parameters": {"k": ["sqrt(2)", "sqrt(2)"]}}, False),
        ({"parameters": {"k": ["1", "sqrt(2)"], "unused": ["0", "1"]}}, False),
        ({"parameters": None, "tune": {"k": ["1", "2"]}}, False),
        ({"unknown": "1"}, False),
    ],
)
def test_a_loop_is_compared_as_it_is_read(changes, same):
    assert matches(about(LOOP), edited(LOOP, **changes)) == same


@pytest.mark.parametrize(
    "changes",
    [
        {"plant": "((k)) / (s+1.0)^2", "tune": {}},
        {"parameters": {"k": ["2/2", "(sqrt( 2.0 ))"]}},
        {"controller": "(sqrt(k) / (k+3))"},
        {"require": {"gain_margin": {"u": "6.0 dB"}, "damping": "1 / sqrt(2.0)", "min_crossover": "(pi)"}},
    ],
)
def test_texts_that_give_the_same_trees_agree(changes):
    required = {"damping": "1/sqrt(2)", "min_crossover": "pi", "gain_margin": {"u": "6 dB"}}
    problem = edited(LOOP, controller="sqrt(k)/(k + 3)", require=required)
    assert matches(about(problem), edited(problem, **changes), "proved")


@pytest.mark.parametrize("bottom", ["2*k", "1 - k^2", "k/(k + 1)", "k*sqrt(k)"])
def test_a_denominator_agrees_with_its_formula(bottom):
    listed = about(edited(LOOP, controller={"num": ["1"], "den": [bottom]}))
    assert matches(listed, edited(LOOP, controller=f"1/({bottom})"))
    assert not matches(listed, edited(LOOP, controller=f"(k - 2)/(k - 2)/({bottom})"))


def test_a_statement_needs_only_what_bears_on_it():
    other = edited(LOOP, require={"damping": "0.5"})
    assert matches(about(LOOP, "worst", measures=[]), other)
    assert not matches(about(LOOP, "worst", measures=[]), edited(LOOP, at="u"))
    limited = edited(LOOP, parameters={"k": {"range": ["1", "sqrt(2)"], "limits": ["0", "inf"]}})
    assert matches(about(LOOP), limited) and not matches(about(LOOP, "margin", lo="1", hi=None), limited)
    rank = fixture("1/minor")
    wanted = edited(rank["problem"], C=[["2"]], K=[["1"], ["1"]], require={"decay": "1"})
    assert matches(rank, wanted, "controllable") and not matches(rank, wanted, "proved")
    assert matches(rank, rank["problem"], "proved") and not matches(rank, rank["problem"], "observable")
    assert not matches(rank, edited(wanted, B=[["t", "t"]]))


def test_a_design_has_a_gain_of_its_own():
    certificate = fixture("1/design")
    problem = certificate["problem"]
    assert matches(certificate, problem, "proved")
    for wanted in (edited(problem, K=None), edited(problem, K=[[1, 2, 3]], design=None)):
        assert matches(certificate, wanted) and not matches(certificate, wanted, "proved")
    assert not matches(certificate, edited(problem, design={"gain_limit": "9"}))
    assert not matches(certificate, edited(problem, design={"gain_limit": "10", "pattern": [[1, 0, 1]]}))
    assert not matches(about(problem, "design", verdict="refuted"), edited(problem, design=None))
    assert not matches(about(problem), edited(problem, K=None))
    assert matches(about(edited(problem, design={"gain_tolerance": "0.01"})), edited(problem, K=None, design=None))


def test_the_wanted_problem_may_lack_its_gain():
    problem = {"plant": "1/(s + 1)", "K": [["-1"]], "require": {"gain_margin": "6 dB"}}
    best = about(edited(problem, design={"maximize": "gain_margin"}), "design")
    for bound, implied in (("1.99", True), ("2", False), (None, True)):
        assert matches(best, edited(problem, K=None, require={"gain_margin": bound} if bound else {})) == implied
    assert not matches(about(problem, "design"), edited(problem, K=None, require={"gain_margin": "1.99"}))


def test_tuned_names_take_values_within_their_ranges():
    wanted = fixture("2/no-choice")["problem"]
    for value, within in (("10", True), (["9", "11"], True), ("10.1", False), ("2*k", False)):
        tuned = about(edited(wanted, tune=None, parameters=wanted["parameters"] | {"Kp": value}))
        assert matches(tuned, wanted) == within and not matches(tuned, wanted, "proved")


def test_only_a_proof_for_the_whole_family_is_expected():
    assert matches(fixture("1/margin"), None, "proved")
    for statement in ({"lo": "0.99", "hi": None}, {"lo": None, "hi": "2"}):
        assert not matches(about(LOOP, "margin", **statement), None, "proved")
    assert not matches({"certificates": [about(LOOP), about(LOOP, verdict="refuted")]}, None, "proved")


@pytest.mark.parametrize(
    ("changes", "is_lemma"),
    [
        ({}, True),
        ({"require": {"radius": "3.93", "damping": "0.6"}}, False),  # 0.8·r is past π
        ({"require": {"radius": "1"}}, False),
        ({"require": {"discs": [{"center": ["-1", "2"], "radius": "1.14"}]}}, True),
        ({"require": {"discs": [{"center": ["-1", "2"], "radius": "1.15"}]}}, False),
        ({"require": {"discs": [{"center": ["-1", "314"], "radius": "0.2"}]}}, False),
        ({"require": {"discs": [{"center": ["-1", "0"], "radius": "3.15"}]}}, False),
        ({"K": [["-1", "0"], ["0", "-2"]]}, False),
        ({"B": [["1", "0"], ["0", "2"]]}, False),
        ({"A": [["0", "1"], ["-2", "0"]]}, False),
        ({"time": "discrete"}, False),
    ],
)
def test_a_sampled_rank_needs_a_lemma(changes, is_lemma):
    plant = {"A": [["0", "1"], ["-1", "0"]], "B": [["0"], ["1"]], "time": "continuous", "feedback": "u = Kx"}
    wanted, rank = edited(plant, sample_time="1"), about(plant, "controllable")
    lemma = edited(plant, B=[[1, 0], [0, 1]], K=[[-1, 0], [0, -1]], require={"radius": "3.92", "damping": "0.6"})
    assert matches(rank, wanted) and not matches(rank, wanted, "proved")
    assert matches({"certificates": [rank, about(edited(lemma, **changes))]}, wanted, "proved") == is_lemma


def test_the_command_line(tmp_path):
    def status(problem, *flags):
        (tmp_path / "problem.json").write_text(problem)
        command = ["-m", "second", FIXTURES / "format-1" / "design.json", "--problem", tmp_path / "problem.json"]
        return subprocess.run([sys.executable, *command, *flags], cwd=ROOT / "exactint", capture_output=True).returncode

    own = json.dumps(fixture("1/design")["problem"])
    assert [status(own, "--expect", "proved"), status("null"), status("{")] == [0, 1, 2]
