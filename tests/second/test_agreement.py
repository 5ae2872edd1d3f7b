"""The second checker on every fixture and every forgery. tests/checker holds the first to the same verdicts."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from boundaries import TRUE
from forgeries import all_forgeries
from proofs import FORMAT_2, FORMAT_3, OF_STEPS, QUESTIONS, by_forms, path_of, saved

import exactint as xi
from exactint.formats import certificates, second_opinion
from exactint.search.forms.clearing import SPARE

SHARES = 4  # of each list, so that the tests can run side by side
JUDGE = """
import json, sys
from second import Invalid, check

def verdict(certificate):
    try:
        return bool(check(certificate)) and "valid"
    except Invalid:
        return "invalid"

print(json.dumps({name: verdict(certificate) for name, certificate in json.load(sys.stdin).items()}))
"""


def verdicts(named, share, shares=SHARES):
    """In one process, which must load SymPy without FLINT."""
    chosen, home = dict(list(named.items())[share::shares]), str(Path(xi.__file__).parent)
    options = {
        "input": json.dumps(chosen),
        "capture_output": True,
        "text": True,
        "env": os.environ | {"PYTHONPATH": home},
    }
    done = subprocess.run([sys.executable, "-P", "-c", JUDGE], **options)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert list(found) == list(chosen)
    return found


@pytest.mark.parametrize("share", range(SHARES))
@pytest.mark.exhaustive
def test_it_accepts_every_fixture(share):
    found = verdicts({name: json.loads(saved(name)) for name in (*QUESTIONS, *FORMAT_2, *FORMAT_3, *OF_STEPS)}, share)
    assert [name for name, verdict in found.items() if verdict != "valid"] == []


@pytest.mark.parametrize("share", range(SHARES))
@pytest.mark.exhaustive
def test_it_rejects_every_forgery(share):
    forged = all_forgeries()
    assert [name for name, verdict in verdicts(forged, share).items() if verdict != "invalid"] == []


def test_it_accepts_fresh_proofs_of_two_inputs_with_no_room_to_spare():
    """They need the phase gauges, and the aliases of several columns."""
    plant, law = xi.Plant([[(-2, -1.5), 1], [0.25, -3]], [[1, 0], [1, 1]]), {"D": [[1, 0.5], [-0.25, 1]]}
    fresh = {
        name: by_forms(xi.Loop(plant, law, **timing), spare=SPARE, magnitude={"of": "S", "below": 1.875}).certificate
        for name, timing in (("delayed", {"delay": 0.5}), ("held", {"sample_time": 0.25}))
    }
    assert all('"bases"' in json.dumps(certificate) for certificate in fresh.values())
    assert verdicts(fresh, 0, 1) == dict.fromkeys(fresh, "valid")


@pytest.mark.exhaustive
def test_it_places_the_members_that_enclosures_alone_do_not():
    assert [name for name, verdict in verdicts(TRUE, 0, 1).items() if verdict != "valid"] == []


def test_the_command_gives_both_statements(command):
    done = command("check", path_of("gain"), "--second", "--json")
    answer = json.loads(done.stdout)
    assert (
        done.returncode == 0
        and answer["valid"]
        and "Every member" in answer["statement"]
        and "member" in answer["second"]
    )
    assert "second" not in json.loads(command("check", path_of("gain"), "--json").stdout)


def test_a_slip_in_matching_the_problem_or_the_expectation_is_caught(monkeypatch):
    proof, refutation = (json.loads(saved(name)) for name in ("gain", "no-gain-margin"))
    harder = proof["problem"] | {"require": {"gain_margin": "5"}}
    assert xi.check(proof, proof["problem"], expect="proved", second=True).valid
    monkeypatch.setattr(certificates, "need_same_problem", lambda *_: None)
    monkeypatch.setattr(certificates, "unmet", lambda *_: "")
    for given in ({"certificate": proof, "problem": harder}, {"certificate": refutation, "expect": "proved"}):
        assert xi.check(**given).valid and "the second does not" in xi.check(**given, second=True).reason


def test_a_slip_in_the_first_checker_is_caught(monkeypatch):
    forged = json.loads(saved("gain"))
    forged["problem"]["require"]["gain_margin"] = "5"
    with monkeypatch.context() as slip:
        slip.setattr(certificates, "check_certificate", lambda certificate, clock: "Anything holds.")
        assert xi.check(forged).valid
        outcome = xi.check(forged, second=True)
    assert not outcome.valid and "the second does not" in outcome.reason


def test_running_out_of_time_is_no_verdict(monkeypatch):
    monkeypatch.setattr(second_opinion, "OVERRUN", 0)  # no process starts in the time that is left
    with pytest.raises(xi.InputError, match="allow more time"):
        xi.check(path_of("gain"), second=True, time_limit=0.05)
