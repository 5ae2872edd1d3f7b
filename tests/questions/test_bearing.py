"""No key is ignored in silence: to change one changes the answer, is refused, or gets a warning that names it.

The keys, the flags and the questions are taken from the package, so a new one fails here until it has its case.
"""

import inspect
import json
import re
from functools import cache

import pytest
from circuits import circuit

import exactint as xi
from exactint.checker.problem.requirements import CLAIMS
from exactint.cli.arguments import COMMANDS, OPTIONS, key_of, parser
from exactint.cli.commands import _model, answer
from exactint.model.budget import Budget
from exactint.model.plant import from_problem
from exactint.model.reading.problem import _TABLED, KEYS
from exactint.model.reading.sections import DESIGN_KEYS
from exactint.synthesis import design as plain_designs
from exactint.synthesis import loops as tuned_designs

RANGE = {"a": {"range": [1, 2]}}
TUNED = {"parameters": RANGE | {"g": 1}, "tune": {"g": [0.9, 1.1]}}  # as design --save leaves it
MATRICES = {"A": [[0, 1], ["-a*g", -3]], "B": [0, 1], "C": [1, 0]}
LINES = {"inputs": ["r", "d"], "output": "y", "at": "u"}
BASES = {
    "closed": TUNED | MATRICES | {"K": [["-g/2"]]},
    "open": TUNED | MATRICES,
    "loop": TUNED | {"plant": "(3 + a)/(s + 9)", "controller": "g"},
    "sampled": TUNED | {"plant": "a/(s + 1)", "controller": "g/(s + 3)", "sample_time": 0.1, "discretize": "tustin"},
    "blocks": TUNED | {"plant": "G", "controller": "g", "blocks": {"G": "(3 + a)/(s + 9)"}},
    "diagram": TUNED | LINES | {"signals": {"u": "g*(r - y)", "y": "9*a/(s + 2)*(u + d)"}},
    "digital": TUNED
    | LINES
    | {"signals": {"y": "a/(s + 2)*(u + d)"}, "sampled": {"u": "g*(r - y)"}, "sample_time": 0.1},
    "circuit": TUNED | circuit("V1 in 0 1; R1 in out g; C1 out 0 a", input="V1", output="V(out)"),
    "polynomial": TUNED | {"polynomial": [1, "g", "a"]},
    "gain": {"A": [[0, 1], [[1, 1.1], 0]], "B": [[1, 0], [0, 1]], "K": [[-3, 0], [0, -3]]},
    "poles": {"A": [[0, 1], ["a", 0]], "B": [0, 1], "K": [-5, -5], "parameters": RANGE, "design": {"poles": [-3, -4]}},
}
# key: the problems in which it is tried, and another value for it
CASES = {
    "name": ("closed", "A spring"),
    "time": ("closed open polynomial", "discrete"),
    "feedback": ("closed open loop polynomial diagram", "u = -Kx"),
    "A": ("closed open loop", [[0, 2], ["-a*g", -4]]),
    "B": ("closed open loop", [0, 2]),
    "C": ("closed open loop", [2, 0]),
    "D": ("closed open loop", [[0.5]]),
    "K": ("closed gain loop", None),
    "polynomial": ("polynomial closed", [1, "2*g", "a"]),
    "plant": ("loop closed", "a/(s + 5)"),
    "controller": ("loop open closed", "g/2"),
    "delay": ("closed open loop", 0.01),
    "sample_time": ("closed open", 0.5),
    "discretize": ("sampled closed", "backward"),
    "blocks": ("blocks", {"G": "a/(s + 5)"}),
    "inputs": ("diagram loop", ["d", "r"]),
    "signals": ("diagram loop", {"u": "g*(r - y)", "y": "a/(s + 5)*(u + d)"}),
    "sampled": ("digital diagram", {"u": "g/2*(r - y)"}),
    "parts": ("circuit loop", circuit("V1 in 0 1; R1 in out 2*g; C1 out 0 a")["parts"]),
    "input": ("diagram loop", "u"),
    "output": ("diagram loop", "u"),
    "at": ("diagram loop", "y"),
    "parameters.a.range": ("closed loop", [2, 3]),
    "parameters.a.nominal": ("poles", 1.9),
    "parameters.a.limits": ("closed", [0.9, 3]),
    "parameters.a.dynamics": ("loop", 0.1),
    "parameters.g": ("closed loop", 2),
    "parameters.spare": ("closed", [1, 2]),
    "tune.g": ("closed loop", [2, 3]),
    "tune.spare": ("closed", [1, 2]),
    "require.coefficients": ("closed gain", [1, [1, 9], [0.1, 20]]),
    "require.box": ("closed gain", {"d": [1, 1], "rate": -0.1}),
    "require.decay": ("closed open", 0.1),
    "require.damping": ("closed", 0.1),
    "require.radius": ("closed", 50),
    "require.discs": ("closed", [{"center": -9, "radius": 9}]),
    "require.gain_margin": ("closed open", 2),
    "require.phase_margin": ("closed", 20),
    "require.delay_margin": ("closed", 0.01),
    "require.disk_margin": ("closed", 0.1),
    "require.gain_margin_up": ("diagram", 2),
    "require.gain_margin_down": ("diagram", 2),
    "require.joint_disk_margin": ("diagram", 0.1),
    "require.peak": ("diagram", 5),
    "require.peak_S": ("diagram", 5),
    "require.peak_T": ("diagram", 5),
    "require.peak_plant": ("loop", 5),
    "require.min_crossover": ("diagram", 1),
    "require.max_crossover": ("diagram", 100),
    "require.min_bandwidth": ("diagram", 0.1),
    "require.max_bandwidth": ("diagram", 100),
    "require.min_dc": ("diagram", 0.01),
    "require.max_dc": ("diagram", 5),
    "require.magnitude": ("closed", [{"of": "plant", "below": 100}]),
    "require.overshoot": ("closed", 90),
    "require.settling_time": ("closed", 100),
    "require.rise_time": ("loop", 100),
    "require.peak_step": ("loop", 50),
    "require.step": ("loop", [{"below": 50}]),
    "require.steady_state_error": ("closed", 99),
    "design.method": ("gain closed", "khlebalin-inclusion"),
    "design.q": ("gain", [1, 3]),
    "design.polynomial": ("gain", [1, 20, 100]),
    "design.poles": ("gain closed", [-10, -11]),
    "design.weights": ("gain", [1, 9]),
    "design.nonlinear": ("poles", True),
    "design.gain_limit": ("gain", 0.01),
    "design.digits": ("gain", 9),
    "design.tolerances": ("gain", True),
    "design.pattern": ("gain", [[0, 1], [0, 0]]),
    "design.maximize": ("closed", "damping"),
    "design.gain_tolerance": ("closed", 5),
}
FLAGS = {"--set": "a=[2, 3]", "--gain": "[-1]", "--percent": "3", "--floats": "binary", "--variables": "A,B"}
NO_KEYS = "--json --hertz --no-hertz --certificate --report --witness --save"  # output
NO_KEYS += " --time-limit --jobs --scheduler"  # effort
NO_KEYS += " --measure --tolerance --symbolic --latex --problem --expect --second"  # parts of the question
QUESTIONS = {name: getattr(xi, name) for name in ("verify", "design", "bounds", "charpoly", "kharitonov", "det")}
QUESTIONS |= {name: getattr(xi, name) for name in ("controllable", "observable", "regular")}
QUESTIONS["margin"] = lambda model: xi.margin(model, tolerance=0.9)
QUESTIONS["tuning_map"] = lambda model: xi.tuning_map(model, tolerance=0.5)
QUESTIONS["worst"] = lambda model: xi.worst(model, "decay", tolerance=0.5)
OPTIONS_OF = {"margin": "--tolerance 0.9", "map": "--tolerance 0.5", "worst": "--measure decay --tolerance 0.5"}
TAKE_NO_PROBLEM = {"audit", "examples", "load", "interval_polynomial", "interval_rank", "solve_tolerance"}
TITLES = ("name", "time")
# These answers have no head to show a name in, and a formula holds for any range of its symbols.
WITHOUT_EFFECT = {("name", "det"), ("name", "charpoly"), ("parameters.a.range", "charpoly")}
WITHOUT_EFFECT |= {("inputs", "charpoly")}  # their order only says which is the default input


@pytest.fixture(autouse=True)
def without_extras(monkeypatch):
    """What a design adds within a share of the time would make two runs differ."""
    for module in (tuned_designs, plain_designs):
        monkeypatch.setattr(module, "MOST_IMPROVING", 0)
        monkeypatch.setattr(module, "MOST_EXTRAS", 0)


def problem(base, key=None):
    keys = json.loads(json.dumps(BASES[base]))
    if key:
        *tables, last = key.split(".")
        holder, value = keys, CASES[key][1]
        for name in tables:
            holder = holder.setdefault(name, {})
        if key == "K":
            value = [[7, 0], [0, 7]] if base == "gain" else [[7]]
        elif last == "dynamics":
            holder.clear()
        holder[last] = value
    return keys


def substance(result, key=None):
    """A head and a witness repeat much of the problem. So they do not count, but for the keys that are titles."""

    def plain(value):
        if not isinstance(value, dict):
            return value
        return {name: plain(item) for name, item in value.items() if name not in ("warnings", "plant", "witness")}

    if isinstance(result, xi.Symbolic):
        return repr(result), str(result.adjugate_input()) if key == "B" else None
    return plain(result.to_dict()), result.to_dict().get("plant", {}).get(key) if key in TITLES else None


def is_proved_of_another(result, base):
    """Whether the certificate holds, but not for the unchanged problem."""
    if not getattr(result, "certificate", None):
        return False
    unchanged = problem(base)
    for name in getattr(result, "tuned", None) or ():
        del unchanged["parameters"][name]
    return "another problem" in xi.check(result, unchanged).reason


@cache
def asked(question, base, key=None):
    """None where it is refused."""
    try:
        return QUESTIONS[question](problem(base, key))
    except xi.InputError:
        return None


def names(warning, key):
    """Whether a warning is about the key, or about the parameter that it is a part of."""
    heads = re.match(r"No bearing on this answer: (.*?)\. |(\S+): ", warning)
    return bool(heads) and not {key, *re.findall(r"parameters\.\w+", key)}.isdisjoint(
        (heads[1] or heads[2]).split(", ")
    )


def test_every_key_flag_and_question_has_its_case():
    tables = {"require": CLAIMS, "design": DESIGN_KEYS, "parameters": [f"a.{key}" for key in _TABLED], "tune": ["g"]}
    keys = {f"{table}.{key}" for table in tables for key in tables[table]} | (set(KEYS) - set(tables))
    assert keys <= set(CASES)
    functions = {name for name in xi.__all__ if inspect.isfunction(getattr(xi, name))}
    assert functions | (set(COMMANDS) - {"map"}) == {*QUESTIONS, "check", *TAKE_NO_PROBLEM}
    as_keys = {key.rpartition(".")[2] for key in CASES}
    assert {flag for flag in OPTIONS if key_of(flag) not in as_keys} == {*FLAGS, *NO_KEYS.split()}


@pytest.mark.parametrize("key", CASES)
@pytest.mark.exhaustive
def test_a_key_is_used_refused_or_named(key):
    silent, untrue = [], []
    for base in CASES[key][0].split():
        for question in QUESTIONS:
            changed = asked(question, base, key)
            if changed is None or (plain := asked(question, base)) is None or (key, question) in WITHOUT_EFFECT:
                continue
            used = substance(changed, key) != substance(plain, key)
            named = [warning for warning in changed.warnings if names(warning, key)]
            silent += [(question, base)] * (not (used or named or is_proved_of_another(changed, base)))
            said_idle = any(warning.startswith("No bearing") for warning in named)
            untrue += [(question, base)] * (said_idle and substance(changed) != substance(plain))
    assert (silent, untrue) == ([], [])


@pytest.mark.parametrize("key", [key for key in CASES if key != "name"])
@pytest.mark.exhaustive
def test_check_rejects_or_names_a_key_that_the_certificate_lacks(key):
    silent = []
    for base in CASES[key][0].split():
        for question in QUESTIONS:
            if certificate := getattr(plain := asked(question, base), "certificate", None):
                same, changed = problem(base), problem(base, key)
                for name, value in (getattr(plain, "tuned", None) or {}).items():
                    same["parameters"][name] = value
                    changed["parameters"] |= {} if key == f"parameters.{name}" else {name: value}
                assert xi.check(certificate, same).valid
                try:
                    found = xi.check(certificate, changed)
                except xi.InputError:
                    continue
                told = key in (found.differences or ()) or any(names(warning, key) for warning in found.warnings)
                silent += [(question, base)] * (found.valid and not told)
    assert silent == []


def flag_cases():
    for flag in OPTIONS:
        key = next((key for key in CASES if key.rpartition(".")[2] == key_of(flag)), None)
        if key or flag in FLAGS:
            value = FLAGS[flag] if key is None else CASES[key][1]
            base = CASES[key][0].split()[0] if key else "closed"
            yield pytest.param([flag] if value is True else [flag, str(value)], key or key_of(flag), base, id=flag)


@pytest.mark.parametrize(("words", "key", "base"), list(flag_cases()))
@pytest.mark.exhaustive
def test_a_flag_is_used_refused_or_named(words, key, base, tmp_path):
    (file := tmp_path / "p.json").write_text(json.dumps(problem(base)))
    for command, (source, flags, _) in COMMANDS.items():
        if source == "PROBLEM" and words[0] in flags.split():
            given = parser().parse_args([command, str(file), *OPTIONS_OF.get(command, "").split(), *words])
            if key.startswith("require."):  # the key itself is tried above
                assert _model(given) == from_problem(problem(base, key))
                continue
            try:
                found = answer(given, Budget(60)).result
            except xi.InputError:
                continue
            used = substance(found) != substance(asked("tuning_map" if command == "map" else command, base))
            named = any(names(warning, key) for warning in found.warnings)
            assert used or named or is_proved_of_another(found, base), command


def test_an_open_loop_needs_its_input_and_output_only_for_a_response():
    plant = xi.Plant([[-1]], [[1]], [[2]])
    assert all(names(found.warnings[0], "C") for found in (xi.verify(plant), xi.worst(plant, "decay")))
    assert xi.verify(plant, overshoot=5).warnings == xi.worst(plant, "peak_plant").warnings == []


def test_a_signal_that_comes_with_a_question_is_named_where_nothing_concerns_it():
    model, signals = problem("diagram"), {"input": "d", "at": "y"}
    for asked_of_it, idle in (({}, ["input", "at"]), ({"peak": 9}, ["at"]), ({"gain_margin": 2}, ["input"])):
        warnings = xi.verify(model, **signals, **asked_of_it).warnings
        assert [key for key in signals if any(names(warning, key) for warning in warnings)] == idle


def test_what_changes_nothing_is_named_though_it_is_a_default(command_here, tmp_path):
    (tmp_path / "p.toml").write_text('plant = "k/(s + 1)"\ncontroller = 1\nfeedback = "u = Kx"\nparameters.k = 2')
    (tmp_path / "q.toml").write_text('A = [["-k"]]\nparameters.k = 2')
    command_here("verify", "p.toml", "--certificate", "c.json")
    for key, *words in (
        ("feedback", "verify", "p.toml"),
        ("feedback", "verify", "q.toml", "--feedback", "u = Kx"),
        ("percent", "verify", "q.toml", "--percent", "5"),
        ("floats", "check", "c.json", "--floats", "binary"),
    ):
        assert names(json.loads(command_here(*words, "--json").stdout)["warnings"][0], key)


def test_a_parameter_of_an_idle_key_is_idle():
    found = xi.controllable(xi.Plant([["a"]], [[1]], K=[["k"]], parameters={"a": (1, 2), "k": (1, 2)}))
    assert [[key for key in ("K", "parameters.k") if names(each, key)] for each in found.warnings] == [
        ["K"],
        ["parameters.k"],
    ]


def test_a_gain_with_a_tolerance_rests_on_the_input_matrix():
    given = {"A": [[[0.9, 1.1]]], "B": [["b"]], "parameters": {"b": [1, 2]}, "design": {"gain_tolerance": 10}}
    plant = xi.Plant(**given)
    found = xi.check(xi.design(plant).certificate, plant)
    assert found.valid
    assert found.warnings == [
        "No bearing on this answer: design.gain_tolerance. The certificate does not rest on them."
    ]
