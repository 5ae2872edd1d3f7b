"""The command as a person meets it: its help, and its colours."""

import os
import re
import shlex
import subprocess
import sys
import time

import pytest

from exactint.cli.arguments import COMMANDS, parser
from exactint.cli.running import run

REFUTED = ("exactint verify helicopter-patre", "--decay 5")  # examples that are there to show a failure


@pytest.mark.parametrize("name", [None, *COMMANDS])
def test_the_examples_in_the_help_run(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        parser().parse_args([*filter(None, [name]), "--help"])
    shown = capsys.readouterr().out.partition("\nexamples:\n")[2]
    lines = re.findall(r"^  ([^#].*)", shown, re.M)
    assert any(line.startswith(f"exactint {name or ''}") for line in lines)
    for line in lines:
        if not line.startswith("exactint "):
            subprocess.run(line, shell=True, check=True)
            continue
        words, _, target = line.partition(" > ")
        given = parser().parse_args(shlex.split(words)[1:])
        assert run(given, time.monotonic()) == line.endswith(REFUTED), line
        output = capsys.readouterr()
        assert output.out and not output.err and "WARNING" not in output.out.replace("WARNING  No bearing", "")
        assert all(path.exists() for path in (given.certificate, given.report, given.save) if path)
        if target:
            (tmp_path / target).write_text(output.out, encoding="utf-8")


def on_terminal(*words, **settings):
    leader, follower = pytest.importorskip("pty").openpty()
    inherited = {key: value for key, value in os.environ.items() if key != "NO_COLOR"}
    environment = inherited | {"TERM": "xterm", "COLUMNS": "200"} | settings
    subprocess.run([sys.executable, "-m", "exactint", *words], stdout=follower, env=environment)
    os.close(follower)
    with open(leader, "rb", buffering=0) as screen:
        return screen.read(4096).decode().replace("\r\n", "\n")


def test_verdicts_are_coloured_on_a_terminal_alone(command_here):
    words = "verify", "helicopter-patre"
    plain, coloured = command_here(*words).stdout, on_terminal(*words)
    assert "\x1b[1;31mREFUTED\x1b[0m" in coloured and "\x1b[1;32mproved\x1b[0m" in coloured
    assert re.sub(r"\x1b\[[\d;]*m", "", coloured) == plain == on_terminal(*words, NO_COLOR="1")
    assert "\x1b" not in on_terminal("verify", "two-state", "--json")


def test_sentences_fit_a_narrow_terminal():
    shown = on_terminal("margin", "two-state", COLUMNS="60", TERM="dumb")
    assert "\x1b" not in shown and 50 < max(map(len, shown.splitlines())) <= 60


def test_a_problem_given_to_check_is_not_called_broken_json(command_here, tmp_path):
    (tmp_path / "plant.toml").write_text("A = [[-1]]\n")
    done = command_here("check", "plant.toml")
    assert done.returncode == 2 and "this is not a certificate" in done.stderr
