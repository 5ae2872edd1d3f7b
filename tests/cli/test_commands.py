import json
import os
import select
import signal
import subprocess
import sys
from fractions import Fraction as F

import pytest

import exactint as xi
from exactint.checker.rules.ranges.coefficients import BoundBySigns
from exactint.checker.rules.signs.sign_trees import TAYLOR
from exactint.cli import main
from exactint.provers.finding import Finding

OPEN = 'polynomial = [1, "(p^2 + q^2 + r^2 + u^2 - 7/4)^2 + 1e-40", 1]\n[parameters]\n' + "".join(
    f"{x} = [0, 1]\n" for x in "pqru"
)


@pytest.mark.parametrize(
    ("words", "status", "keys"),
    [
        ("bounds helicopter --symbolic", 0, "coefficients symbolic"),
        ("verify helicopter-smagina", 0, "verdict claims"),
        ("verify helicopter-patre", 1, "verdict claims witness"),
        ("design helicopter --method patre-deore --digits 5", 0, "verdict method K"),
        ("design two-state --gain-limit 1", 1, "verdict method"),
        ("controllable helicopter --percent 1", 0, "verdict claims"),
        ("margin two-state --tolerance 1%", 0, "lo hi witness"),
        ("margin helicopter", 1, "lo hi witness"),
        ("audit patre-deore", 0, "findings"),
    ],
)
def test_json_status_and_certificate(command_here, words, status, keys):
    done = command_here(*words.split(), "--json", "--certificate", "proof.json")
    assert done.returncode == status and set(keys.split()) <= set(json.loads(done.stdout)) and not done.stderr
    checked = command_here("check", "proof.json")
    assert checked.returncode == 0 and checked.stdout.startswith("VALID")


def test_the_text_states_the_sign_and_the_size_and_prints_the_proved_gain(command_here):
    shown = command_here("design", "-", stdin=command_here("examples", "motor").stdout).stdout
    assert "3 states, 1 input" in shown and "u = -Kx" in shown
    assert xi.verify(xi.load("motor"), [shown.partition("(method auto)\n")[2].split()[:3]]).proved
    assert "helicopter" in command_here("examples").stdout


def test_a_witness_in_json_is_exact(command):
    witness = json.loads(command("verify", "motor", "--json").stdout)["witness"]
    values = {name: F(x) for name, x in witness["parameters"].items()}
    assert F(witness["A"][1][2]) == values["k"] / values["J"] and F(witness["B"][2][0]) == 20


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("verify helicoper", "did you mean 'helicopter'"),
        ("verify .", "cannot be read"),
        ("verify box --time-limit 0", "time limit"),
        ("verify box --jobs 0", "jobs"),
        ("verify box --certificate missing/proof.json", "folder"),
        ("design box --method patre", "patre-deore"),
        ("design helicopter --method pastravanu-matcovschi", "require.box"),
        ("observable box", "no C"),
        ("margin box --tolerance 2", "tolerance"),
        ("audit nobody", "no such file"),
        ("verify", "PROBLEM"),
    ],
)
def test_bad_input_has_status_2_and_one_message(command_here, words, message):
    done = command_here(*words.split())
    assert done.returncode == 2 and message in done.stderr and not done.stdout


def test_the_input_is_never_overwritten(command_here, tmp_path):
    (tmp_path / "p.toml").write_text("A = -1")
    assert command_here("verify", "p.toml", "--certificate", "./p.toml").returncode == 2
    assert (tmp_path / "p.toml").read_text() == "A = -1"


def test_check_tells_invalid_from_unreadable(command_here, tmp_path):
    certificate = xi.verify(xi.load("two-state")).certificate
    forged = certificate | {"problem": certificate["problem"] | {"K": [["8.6", "9"]]}}
    for content, status, words in (
        (json.dumps(forged), 1, "power 1"),
        (json.dumps(certificate | {"format": 4}), 2, "version 4"),
        ("{", 2, "line 1"),
        ("[]", 2, "not a certificate"),
    ):
        (tmp_path / "proof.json").write_text(content)
        done = command_here("check", "proof.json")
        assert done.returncode == status and words in done.stdout + done.stderr
    os.truncate(tmp_path / "proof.json", 200 * 2**20)
    assert "larger than" in command_here("check", "proof.json").stderr


def test_the_time_limit_gives_undecided_and_no_certificate(command_here, tmp_path):
    done = command_here("verify", "-", "--time-limit", 1, "--certificate", "proof.json", stdin=OPEN)
    assert done.returncode == 3 and "UNDECIDED" in done.stdout and not (tmp_path / "proof.json").exists()


def test_progress_on_a_terminal_and_the_best_answer_on_interrupt(tmp_path):
    pty = pytest.importorskip("pty")
    (tmp_path / "p.toml").write_text(OPEN)
    reader, terminal = pty.openpty()
    line = "-m exactint margin p.toml --json --time-limit 600 --certificate proof.json"
    words = [sys.executable, *line.split()]
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, stderr=terminal, text=True) as process:
        shown = os.read(reader, 100) if select.select([reader], [], [], 60)[0] else b""
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.communicate(timeout=60)[0])
    assert b" s  " in shown and not answer["converged"] and process.returncode in (0, 3)
    assert xi.check(tmp_path / "proof.json").valid


def test_a_faulty_engine_is_a_fault_and_never_a_verdict(monkeypatch, capsys):
    monkeypatch.setattr("exactint.provers.decide.included", lambda *_: Finding([(BoundBySigns([], [TAYLOR]),) * 2] * 4))
    monkeypatch.setattr(sys, "argv", ["exactint", "verify", "helicopter-patre"])
    with pytest.raises(SystemExit) as stopped:
        main()
    shown = capsys.readouterr()
    assert stopped.value.code == 70 and "internal fault" in shown.err and not shown.out
