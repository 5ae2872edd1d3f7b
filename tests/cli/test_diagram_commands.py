"""The commands on a diagram and on a matrix of formulas."""

import json

import pytest
import sympy

import exactint as xi
from exactint.cli.arguments import parser

TAIL = "[parameters]\nk = [1, 2]\ng = 1\n[tune]\ng = [0.1, 10]\n"
DIAGRAM = 'inputs = ["r", "d"]\nat = "u"\n[signals]\nu = "g*(1 + 1/s)*(r - y)"  # PI\ny = "k/(s + 3)*(u + d)"\n' + TAIL
MATRIX = 'plant = [["k/(s + 1)", "G"], [0, "1/(s + 3)"]]\ncontroller = [["g/s", 0], [0, "g"]]\n'
MATRIX += '[blocks]\nG = "1/(s + 2)"\n' + TAIL
s, k = sympy.symbols("s k")


@pytest.fixture(params=[(DIAGRAM, s * (s + 3) + k * (s + 1)), (MATRIX, (s**2 + s + k) * (s + 2) * (s + 4))])
def closed(request, tmp_path):
    """The characteristic polynomial of p.toml, by hand."""
    (tmp_path / "p.toml").write_text(request.param[0])
    return sympy.Poly(request.param[1], s)


def test_the_coefficients_are_those_of_the_closed_loop(closed, command_here, tmp_path):
    found = json.loads(command_here("bounds", "p.toml", "--symbolic", "--set", "k=[1, 3]", "--json").stdout)
    assert list(map(sympy.sympify, found["symbolic"])) == closed.all_coeffs()
    ends = [[str(c.subs(k, end)) for end in (1, 3)] for c in closed.all_coeffs()]
    assert [[row["lo"], row["hi"]] for row in found["coefficients"]] == ends
    assert xi.kharitonov(xi.load(tmp_path / "p.toml")).proved


@pytest.mark.parametrize("saved", ["saved.toml", "saved.json"])
def test_a_design_is_saved_with_its_signals_and_checked(closed, saved, command_here, tmp_path):
    flags = ["--at", "y", "--input", "u", "--output", "y", "--decay", "0.1", "--time-limit", "20"]
    assert command_here("design", "p.toml", *flags, "--save", saved, "--certificate", "c.json").returncode == 0
    model = xi.load(tmp_path / saved)
    assert [model.problem[key] for key in ("at", "input", "output")] == ["y", "u", "y"]
    assert command_here("check", "c.json", "--problem", saved, "--expect", "proved").returncode == 0
    assert "the signals asked for" in xi.check(tmp_path / "c.json", model.replace(at="u")).reason


def test_what_does_not_apply_is_refused(closed, command_here):
    for words, cause in ((["controllable"], "about matrices"), (["verify", "--percent", "5"], "percent: ")):
        done = command_here(words[0], "p.toml", *words[1:])
        assert done.returncode == 2 and cause in done.stderr


UNNAMED = DIAGRAM.replace('at = "u"\n', "") + "[require]\nphase_margin = 30\npeak = 3\n"
LAG = 'netlist = """A lag\nV1 in 0 AC 1\nR1 in out 1k\nC1 out 0 1u\n"""\n[require]\npeak = 2\n'


@pytest.mark.parametrize(
    ("text", "signals"), [(UNNAMED, {"at": "u", "output": "y"}), (LAG, {"output": "V(out)"})], ids=["lines", "parts"]
)
def test_flags_name_the_signals_that_the_requirements_of_a_file_lack(text, signals, command_here, tmp_path):
    (tmp_path / "p.toml").write_text(text)
    (tmp_path / "whole.toml").write_text("".join(f'{key} = "{name}"\n' for key, name in signals.items()) + text)
    assert "require.p" in command_here("verify", "p.toml").stderr
    flags = [f"--{key}={name}" for key, name in signals.items()]
    assert command_here("verify", "p.toml", *flags, "--certificate", "proof.json").returncode == 0
    assert command_here("check", "proof.json", "--problem", "whole.toml", "--expect", "proved").returncode == 0


def test_a_saved_design_gains_the_signals_that_its_file_lacked(command_here, tmp_path):
    (tmp_path / "p.toml").write_text(UNNAMED)
    assert command_here("design", "p.toml", "--at", "u", "--output", "y", "--save", "q.toml").returncode == 0
    saved = xi.load(tmp_path / "q.toml")
    assert (saved.problem["at"], saved.problem["output"]) == ("u", "y") and xi.verify(saved).proved
    assert "# PI" in (tmp_path / "q.toml").read_text()


def test_check_takes_the_signals_that_the_question_was_given(command_here, tmp_path):
    (tmp_path / "lag.cir").write_text("lag\nV1 a 0 AC 1\nR1 a b 1k\nC1 b 0 1u\n.end\n")
    asked = command_here("verify", "lag.cir", "--output", "V(b)", "--certificate", "proof.json")
    statuses = [
        command_here("check", "proof.json", *words).returncode
        for words in (
            ["--problem", "lag.cir", "--output", "V(b)", "--expect", "proved"],
            ["--problem", "lag.cir", "--output", "V(a)"],
            ["--output", "V(b)"],
        )
    ]
    assert (asked.returncode, statuses) == (0, [0, 1, 2])


def test_a_repeated_signal_flag_adds_a_name():
    assert parser().parse_args(["verify", "cascade", "--at", "aim", "--at", "u"]).at == "aim,u"
