import json
import os
import random
import tomllib

import pytest

import exactint as xi
from exactint.formats.saving import saved_text
from exactint.model.asking import with_values
from exactint.synthesis import design as plain_designs
from exactint.synthesis import loops as tuned_designs

LAG = """# A lag
plant = "k/(tau*s + 1)^3"  # three stages
controller = "Kp"

[tune]  # to be chosen
Kp = [0.5, 10]  # volts per kelvin

[parameters]
k = 1.5 ± 0.5  # from the data sheet
tau   =   "47m ± 10%"

[require]
Phase-Margin = 45  # degrees
"""
SPRING = "A = [[0, 1],  # position\n  [2, 0]]\nB = [0, 1]\nK = [\n 0,  # stiffness\n 0]  # old\n[require]\ndecay = 1\n"


@pytest.fixture
def design(command_here, tmp_path, monkeypatch):
    """Designs p.toml into a file, and gives the answer and that file's text."""
    monkeypatch.setattr(tuned_designs, "MOST_IMPROVING", 0)
    for module in (tuned_designs, plain_designs):
        monkeypatch.setattr(module, "MOST_EXTRAS", 0)

    def run(source, *words, into="p.toml"):
        if source:
            (tmp_path / "p.toml").write_bytes(source.encode())
        done = command_here("design", "p.toml", "--save", into, "--json", "--certificate", "c.json", *words)
        assert done.returncode == 0, done.stderr
        assert command_here("check", "c.json", "--problem", into, "--expect", "proved").returncode == 0
        return json.loads(done.stdout), (tmp_path / into).read_bytes().decode()

    return run


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_only_the_chosen_value_is_added(design, line_end):
    answer, saved = design(LAG.replace("\n", line_end))
    assert saved == LAG.replace('10%"\n', f'10%"\nKp = {answer["tuned"]["Kp"]}\n').replace("\n", line_end)
    assert "warnings" not in answer


def test_a_saved_file_is_verified_as_chosen_and_designed_afresh(design, command_here, tmp_path):
    first, _ = design(LAG)
    assert command_here("verify", "p.toml").returncode == 0
    statuses = [command_here("verify", "p.toml", "--set", each).returncode for each in ("Kp=1", "Kp=2", "Kq=1", "Kp")]
    assert statuses == [0, 1, 2, 2]
    assert xi.tuning_map(xi.load(tmp_path / "p.toml"), tolerance=0.5).cells[0].box["Kp"][0] == 0.5
    second, saved = design(None, "--set", "k=[0.1, 0.15]", "--steady-state-error", "60")
    assert float(second["tuned"]["Kp"]) > 6 > float(first["tuned"]["Kp"])
    assert saved.count("Kp = ") == 2 and f"Kp = {second['tuned']['Kp']}\n" in saved and "Kp = [0.5, 10]  #" in saved


def test_a_range_beside_an_interval_is_still_an_error():
    with pytest.raises(xi.InputError, match=r"tune\.Kp"):
        xi.Loop("1/(s + 1)", "Kp", parameters={"Kp": (1, 2)}, tune={"Kp": (0, 5)})


def test_an_override_is_saved_as_typed_and_named(design):
    answer, saved = design(LAG, "--set", "k=1 ± 10%", "--phase-margin", "50", "--gain-margin", "6 dB", "--digits", "3")
    assert 'k = "1 ± 10%"  # from the data sheet\n' in saved and "Phase-Margin = 50  # degrees\n" in saved
    assert '# parameters.k was "1.5 ± 0.5"\n# require.phase_margin was 45\n' in saved and '"6 dB"' in saved
    (warning,) = answer["warnings"]
    assert warning.endswith("--set k=1 ± 10%, --gain-margin 6 dB, --phase-margin 50, --digits 3.")


def test_a_gain_takes_the_place_of_the_old_one(design, command_here, tmp_path):
    answer, saved = design(SPRING, into="q.toml")
    assert saved == SPRING.replace(" 0,  #", " {},  #").replace(" 0]  # old", " {}]  # old").format(*answer["K"][0])
    assert [command_here("verify", "q.toml", *gain).returncode for gain in ((), ("--gain", "[-1 -1]"))] == [0, 1]
    assert command_here("design", "p.toml", "--gain-limit", "1", "--save", "p.toml").returncode == 1
    assert (tmp_path / "p.toml").read_text() == SPRING


def test_percent_feedback_and_maximize_are_named(design):
    answer, saved = design(SPRING, "--percent", "10", "--feedback", "u=-Kx", "--maximize", "decay", "--gain-limit", "9")
    assert "--percent 10, --feedback u=-Kx, --maximize decay" in answer["warnings"][-2]
    assert "best value" in answer["warnings"][-1] and "# A was [[0, 1], [2, 0]]" in saved and "# position" in saved
    assert tomllib.loads(saved)["A"][1][0] == [1.8, 2.2]


def test_json_keeps_its_entries_and_its_ranges(design):
    _, saved = design(LAG, into="p.json")
    assert json.loads(saved)["parameters"]["tau"] == "47m ± 10%" and json.loads(saved)["tune"] == {"Kp": ["0.5", 10]}
    assert 'tau = "47m ± 10%"' in design(saved, into="q.toml")[1]


def test_a_failed_write_leaves_the_old_file_and_no_other(command_here, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "p.toml").write_text(SPRING)
    monkeypatch.setattr(os, "fsync", full)
    done = command_here("design", "p.toml", "--save", "p.toml")
    assert done.returncode == 2 and "No space left" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == [SPRING]


HEADS = ['A = [["-a", 1], [0, "g"]] # one\nB = [0, 1]', "A = [-a 1; 0 g];\nb = “[0; 1]” # one"]
GAINS = ["", "K = [0, 0] # two", "k = '[1 2]' # two", "K = [[0, [1, 2]]]", "K.center = [1, 1]\nK.percent = 5"]
GAINS += ["K = [ # two\n  [0, 0], # three\n]", "K = { center = [1, 1], percent = 5 } # two"]
PARAMETERS = ['parameters = { a = "47m ± 10%" } # four', 'parameters.a = "47m ± 10%"', '[Parameters]\na = "47m ± 10%"']
PARAMETERS += ['[parameters] # four\ng = 3 # five\n\n# six\n"a" = "47m ± 10%"']
RANGES = ["tune = { g = [1, 17] }", "tune.g = [1, 17] # seven", "[tune]\ng = [1, 17]\n# eight"]
OTHERS = ["", "[require.box]\nrate = -1", "[[require.discs]]\ncenter = -1\nradius = 1 # nine", "require = {}"]


def test_any_layout_is_kept_line_by_line(tmp_path):
    draw = random.Random(0)
    for _ in range(150):
        parts = [draw.choice(each) for each in (HEADS, GAINS, PARAMETERS, RANGES, OTHERS)]
        draw.shuffle(parts)
        source = "\n".join(sorted(parts, key=lambda part: part.startswith("["))) + draw.choice(["", "\n"])
        (tmp_path / "p.toml").write_text(source, encoding="utf-8")
        model = with_values(xi.load(tmp_path / "p.toml"), {"g": "2.50000000000000000001"})
        model = model.replace(K=[["1/3", -4]], require=model.problem.get("require", {}) | {"decay": 0.1})
        text, lost_layout = saved_text(model, False, {})
        (tmp_path / "q.toml").write_text(text, encoding="utf-8")
        assert xi.load(tmp_path / "q.toml") == model and not lost_layout, source
        assert '"47m ± 10%"' in text and "[1, 17]" in text
        assert all(line.partition("#")[2] in text for line in source.split("\n"))
        untouched = [line for part in parts if part in HEADS + RANGES for line in part.split("\n")]
        assert set(untouched) <= set(text.split("\n")), text
