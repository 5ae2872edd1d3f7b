"""The command ends with its best answer, whatever the work does."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest
from flint import fmpq

import exactint as xi
from exactint.cli.outcomes import Outcome
from exactint.cli.supervisor import Ending, supervise

KEPT = Outcome(0, "the best so far")


def hang(*_):
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())  # as deaf as a call into FLINT
    time.sleep(600)


def abort(*_):
    import faulthandler
    import resource

    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.abort()


def interrupted():
    os.kill(os.getppid(), signal.SIGINT)
    hang()


@pytest.mark.parametrize(
    ("stop", "seconds", "ending"),
    [(hang, 0, Ending.TIME), (abort, 600, Ending.MEMORY), (interrupted, 600, Ending.INTERRUPT)],
)
def test_the_last_answer_survives(stop, seconds, ending):
    def work(send, on_interrupt):
        send(Outcome(3), False)
        send(KEPT, False)
        stop()

    assert supervise(work, time.monotonic() + seconds) == (KEPT, ending)


def answer_of(command, *words):
    done = command(*words, "--json")
    return done.returncode, json.loads(done.stdout)


def test_a_margin_keeps_its_bracket(monkeypatch, command_here, tmp_path):
    def narrow(bracket, tolerance, budget):
        bracket.attempt(fmpq(1), budget)
        abort()

    monkeypatch.setattr("exactint.questions.margin.narrow", narrow)
    monkeypatch.setattr("exactint.cli.running.FIRST_KEEPS", 600)  # every answer is kept, however slow the machine
    status, answer = answer_of(command_here, "margin", "two-state", "--certificate", "c")
    assert (status, answer["lo"], answer["holds"]) == (0, "1", True) and xi.check(tmp_path / "c").valid


def test_a_picture_that_never_ends_costs_no_other(monkeypatch, command_here, tmp_path):
    images = iter([lambda: ("first", b""), abort])
    monkeypatch.setattr("exactint.report._image", lambda *_: next(images)())
    assert answer_of(command_here, "verify", "two-state", "--report", str(tmp_path / "r"))[0] == 0
    assert '<img alt="first"' in (tmp_path / "r").read_text()


def test_with_nothing_kept_the_answer_is_undecided(monkeypatch, command_here):
    monkeypatch.setattr("exactint.provers.decide.included", abort)
    status, answer = answer_of(command_here, "verify", "two-state")
    assert (status, answer["verdict"]) == (3, "undecided") and "memory" in answer["reason"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_nothing_outlives_the_command(number):
    script = """if True:
        import sys, time
        from exactint.cli import main, running
        def answer(given, budget):
            budget.executor().submit(time.sleep, 600)
            print("working", file=sys.stderr, flush=True)
            time.sleep(600)
        running.answer = answer
        main()"""
    words = [sys.executable, "-c", script, "verify", "two-state", "--jobs", "2"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.readline() == "working\n"
        process.send_signal(number)
        process.communicate(timeout=60)  # whatever lived on would hold the pipe open


def test_a_log_on_standard_output_is_kept(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as file:
        subprocess.run(
            [sys.executable, "-m", "exactint", "verify", "two-state", "--certificate", "/dev/stdout"], stdout=file
        )
    first, *_, last = log.read_text().splitlines()
    assert first == "earlier" and xi.check(json.loads(last)).valid


def test_a_read_only_file_is_not_overwritten(command_here, tmp_path):
    (path := tmp_path / "proof.json").write_text("precious")
    path.chmod(0o444)
    done = command_here("verify", "two-state", "--certificate", path)
    assert done.returncode == 2 and "read-only" in done.stderr and path.read_text() == "precious"


def test_a_report_ignores_the_settings_of_matplotlib(command, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "no such backend")
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nsavefig.format: pdf\n")
    assert command("verify", "-", "--report", "r.html", stdin="polynomial = [1, [1, 2]]").returncode == 0
    assert '<img alt="Poles' in (tmp_path / "r.html").read_text()


def test_check_tells_when_the_gain_is_another(command_here, tmp_path):
    (tmp_path / "p.toml").write_text("A = [[1]]\nB = [[1]]\nK = [[5]]")
    command_here("design", "p.toml", "--certificate", "design.json")
    command_here("verify", "p.toml", "--certificate", "failure.json")
    found = json.loads(command_here("check", "design.json", "--problem", "p.toml", "--json").stdout)
    assert found["valid"] and found["differences"] == ["K"] and "another K" in found["warnings"][0]
    for proof in ("design.json", "failure.json"):
        assert command_here("check", proof, "--problem", "p.toml", "--expect", "proved").returncode == 1
    assert command_here("check", "design.json", "--expect", "proved").returncode == 0
