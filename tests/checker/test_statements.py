"""A statement determines its problem, and claims no more than its rule shows."""

import copy
import random

import pytest

import exactint as xi
from exactint.checker.problem import family as families
from exactint.checker.problem.requirements import CLAIMS
from exactint.checker.rules.statements import STATEMENTS
from exactint.model.plant import from_problem
from exactint.model.reading.problem import _TABLED, KEYS
from exactint.model.reading.sections import DESIGN_KEYS

# No statement depends on these: they name the problem, or steer the search of a design.
SEARCH_OPTIONS = [
    "method",
    "q",
    "polynomial",
    "poles",
    "weights",
    "digits",
    "tolerances",
    "maximize",
    "nonlinear",
    "gain_tolerance",
]
UNSTATED = {("name",), *(("design", key) for key in SEARCH_OPTIONS)}
WORDS = {
    "continuous": "discrete",
    "u = Kx": "u = -Kx",
    "tustin": "backward",
    "S": "T",
    "r": "d",
    "y": "w",
    "w": "y",
    "u": "y",
}
WORDS |= {"d": "r", "spare": "idle"}
MATRICES = {
    "A": [["-0.5", "0"], ["a", ["-0.4", "-0.3"]]],
    "B": [["1", "0"], ["0", "1"]],
    "C": [["1", "0"], ["0", "1"]],
    "K": [["-0.01", "0"], ["0", "-0.01"]],
    "parameters": {"a": {"range": ["0.01", "0.02"], "nominal": "0.015", "limits": ["0.001", "1"]}},
    "require": {
        "radius": "5",
        "coefficients": [["0.5", "2"], ["-9", "9"], ["-9", "9"]],
        "discs": [{"center": ["0.1", "0.1"], "radius": "9"}],
        "box": {"d": ["1", "2"], "rate": "0.9"},
    },
    "design": {"gain_limit": "5", "pattern": [["1", "1"], ["1", "1"]]},
}
MARGINS = {
    "plant": {"num": [["1", "1.1"]], "den": ["1", "2"]},
    "controller": "0.1",
    "require": {
        "decay": "0.1",
        "peak_plant": "2",
        "gain_margin": "2",
        "phase_margin": "20",
        "delay_margin": "0.1",
        "disk_margin": "0.1",
        "magnitude": [{"of": "S", "below": "5", "above": "0.001", "band": ["0.1", "1"], "weight": "2/(s + 1)"}],
    },
}
DELAYED = {"plant": "exp(-0.1*s)/(s + 1)", "controller": "0.1", "delay": ["0.01", "0.02"]}
SAMPLED = {
    "A": [["-2"]],
    "B": [["1"]],
    "C": [["1"]],
    "D": [["0.1"]],
    "controller": "2/(s + 9)",
    "sample_time": "0.1",
    "discretize": "tustin",
    "require": {"overshoot": "50", "settling_time": {"time": "20", "percent": "5"}, "steady_state_error": "99"},
}
STEPS = {
    "plant": "1/(s + 1)",
    "require": {"rise_time": "50", "peak_step": "30", "step": [{"above": "-20", "below": "40", "during": ["1", "9"]}]},
}
POLYNOMIAL = {"polynomial": ["1", ["3", "4"], "b"], "parameters": {"b": "2"}, "require": {"damping": "0.1"}}
DYNAMICS = {"plant": "(1 + E)/(s + 2)", "controller": "0.5", "parameters": {"E": {"dynamics": "0.1"}}}
TUNED = {"plant": "1/(s - 5)", "controller": "Kp", "tune": {"Kp": ["1", "2"]}, "require": {"decay": "1"}}
DIAGRAM = {
    "inputs": ["r", "d", "spare"],
    "input": "r",
    "output": "y",
    "at": "u",
    "blocks": {"lag": "1/(s + 1)"},
    "signals": {"u": "4*(r - y)", "w": "lag*(u + d)", "y": "w/(0.1*s + 1)"},
    "require": {
        **dict.fromkeys(("gain_margin_up", "gain_margin_down", "peak", "peak_S", "peak_T", "max_dc"), "5"),
        **dict.fromkeys(("joint_disk_margin", "min_crossover", "min_bandwidth", "min_dc"), "0.1"),
        **dict.fromkeys(("max_crossover", "max_bandwidth"), "50"),
        "phase_margin": {"u": "20"},
    },
}
SAMPLED_DIAGRAM = {"signals": {"y": "u/(s + 1)"}, "sampled": {"u": "-0.5*y"}, "sample_time": "0.1"}
CIRCUIT = {"parts": [{"name": "R", "kind": "R", "nodes": ["a", "0"], "value": "2"}]}
FAILING = {"require": MATRICES["require"] | {"radius": "0.01"}}
STUCK = {"A": [["9", "0"], ["0", "9"]], "B": [["1"], ["1"]], "design": {"gain_limit": "0.1", "pattern": [["1", "1"]]}}


def design(model):
    return xi.design(model, time_limit=5)


CASES = {
    "verify": (xi.verify, MATRICES),
    "verify refuted": (xi.verify, MATRICES | FAILING),
    "verify margins": (xi.verify, MARGINS),
    "verify diagram": (xi.verify, DIAGRAM),
    "verify sampled diagram": (xi.verify, SAMPLED_DIAGRAM),
    "verify circuit": (xi.verify, CIRCUIT),
    "verify delayed": (xi.verify, DELAYED),
    "verify sampled": (xi.verify, SAMPLED),
    "verify steps": (xi.verify, STEPS),
    "verify polynomial": (xi.verify, POLYNOMIAL),
    "verify dynamics": (xi.verify, DYNAMICS),
    "margin refuted": (xi.margin, MATRICES | FAILING),
    "bounds": (xi.bounds, MATRICES),
    "worst": (lambda model: xi.worst(model, "decay"), POLYNOMIAL),
    "controllable": (xi.controllable, MATRICES),
    "observable": (xi.observable, MATRICES),
    "regular": (xi.regular, {key: MATRICES[key] for key in ("A", "parameters")}),
    "design": (design, STUCK),
    "design tuned": (design, TUNED),
    "map": (xi.tuning_map, TUNED),
}


def leaves(value, path=()):
    if isinstance(value, str):
        yield path
    else:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))


def changed(problem, path, draw):
    """The problem with another value at one place, near enough to leave its verdict as it is."""
    other = holder = copy.deepcopy(problem)
    for key in path[:-1]:
        holder = holder[key]
    given, step = holder[path[-1]], f"0.000{draw.randint(1, 9)}"
    if "pattern" in path:
        holder[path[-1]] = "0"
    else:
        holder[path[-1]] = WORDS.get(given) or f"({given})*(1 + {step})" + f" + {step}" * (given == "0")
    return other


def canonical(problem):
    return {"time": "continuous", "feedback": "u = Kx"} | problem


def statement(question, problem):
    return xi.check(question(from_problem(problem))).statement


@pytest.mark.parametrize("case", CASES)
@pytest.mark.exhaustive
def test_another_value_anywhere_gives_another_statement(case):
    question, problem = CASES[case]
    problem, draw = canonical(problem), random.Random(case)
    said = {statement(question, problem): ()}
    for path in leaves(problem):
        if path == ("feedback",) and "K" not in problem and case != "design":
            continue  # it has no gain to act on
        if path == ("time",) and ("A" not in problem or "sample_time" in problem):
            continue  # a formula in s, a hold or a damping ratio has no meaning in discrete time
        if (path[0] == "parts" and path[2] != "value") or (path[0] == "inputs" and path[1] < 2):
            continue  # other entries name it
        words = statement(question, changed(problem, path, draw))
        assert said.setdefault(words, path) == path, f"{path} and {said[words]} are stated alike: {words}"


def test_every_key_and_every_kind_is_among_the_cases():
    paths = [path for _, problem in CASES.values() for path in leaves(canonical(problem))]
    tried = {path[:depth] for path in paths for depth in (1, 2)} | UNSTATED
    assert {(key,) for key in (*KEYS, *families._KEYS)} <= tried
    assert {("require", key) for key in CLAIMS} | {("design", key) for key in DESIGN_KEYS} <= tried
    assert set(_TABLED) <= {path[2] for path in paths if path[0] == "parameters" and len(path) > 2}
    assert {case.split()[0] for case in CASES} == set(STATEMENTS)


def test_a_key_with_no_words_of_its_own_is_recited(monkeypatch):
    monkeypatch.setattr(families, "_KEYS", {*families._KEYS, "sensor"})
    certificate = xi.verify([[-1]]).certificate
    certificate["problem"]["sensor"] = "y2"
    assert "sensor = y2" in xi.check(certificate).statement


def test_a_tuned_name_is_told_from_an_interval():
    loop = xi.Loop("k/(s - 5)", "Kp", parameters={"k": (1, 2)}, tune={"Kp": (1, 2)})
    assert "k in [1, 2]; Kp in [1, 2] to be chosen." in xi.check(xi.design(loop)).statement


def test_a_parameter_may_be_called_delay():
    found = xi.verify(xi.Loop("exp(-delay*s)/(s + 1)", "0.5", parameters={"delay": (1, 2)}))
    assert "delay delay" in xi.check(found).statement


FAST = xi.Loop("k/(s + 100)", sample_time=0.1, parameters={"k": (1, 2)})


@pytest.mark.parametrize("require", [{"overshoot": 1}, {"settling_time": 0.001}, {"steady_state_error": 100}])
@pytest.mark.parametrize("question", [xi.verify, xi.margin, xi.worst, xi.design, xi.tuning_map])
def test_a_step_response_between_the_samples_is_never_claimed(question, require):
    loop = FAST.replace(require=require)
    if question in (xi.design, xi.tuning_map):
        loop = xi.Loop("g/(s + 100)", sample_time=0.1, tune={"g": (1, 2)}, require=require)
    found = question(loop, *require) if question is xi.worst else question(loop, time_limit=1)
    assert "sampling instants" in found.reason and "every time" not in str(found)
    assert "sampling instants" in xi.check(found).statement


def test_a_settling_time_between_two_samples_names_the_next():
    found = xi.verify(FAST, settling_time=0.001)
    checked = xi.check(found, second=True)
    assert "from 0.1 s on" in found.reason and "from 0.001 s on (the first is at 0.1 s)" in checked.statement
    assert "sampling instants" in checked.second
    assert "first" not in xi.check(xi.verify(FAST, settling_time=0.2)).statement
    assert "from sample 9 on" in xi.check(xi.verify(xi.Loop("1/(z - 0.5)", time="discrete"), settling_time=9)).statement


def test_a_continuous_response_has_no_instants():
    found = xi.verify(FAST.replace(sample_time=None), overshoot=1, settling_time=1)
    assert "instants" not in str(found) + xi.check(found).statement


@pytest.mark.parametrize(("top", "cut"), [(31, False), (32, True)])
def test_a_band_past_the_nyquist_frequency_is_said_to_be_cut(top, cut):
    found = xi.verify(FAST, magnitude={"of": "plant", "below": 1, "band": [0, top]})
    assert ("Nyquist" in found.reason) == cut and "Nyquist" in xi.check(found).statement


@pytest.mark.parametrize(
    ("model", "stop"),
    [
        (xi.Loop("exp(-h*s)/(s + 1)", "0.5", parameters={"h": (1, 2)}), "h stops at 0"),
        (xi.Loop("1/(s + 1)", "0.5", delay=(1, 2)), "delay stops at 0"),
        (xi.Loop("exp(-h*s)/(s + 1)", "0.5", parameters={"h": (1, 2)}, delay=(1, 2)), "a delay below 0 is taken as 0"),
        (xi.Plant([["-a"]], parameters={"a": {"range": [2, 3], "limits": [1, 4]}}), "a stops at 1 and at 4"),
    ],
)
def test_a_margin_says_what_was_clipped(model, stop):
    found = xi.margin(model)
    for words in (found.reason, xi.check(found).statement):
        assert found.lo == 10**6 and stop in words and "very interval" not in words


def test_a_limit_that_is_not_reached_is_not_mentioned():
    found = xi.margin(xi.Plant([["-a"]], parameters={"a": {"range": [2, 3], "limits": [-9, 9]}}))
    assert "Every interval" in found.reason and "stops" not in xi.check(found).statement


def test_several_inputs_are_varied_one_at_a_time():
    found = xi.verify(xi.Plant([[-1, 0], [0, -1]], [[1, 0], [0, 1]], K=[[-1, 0], [0, -1]]), gain_margin=2)
    assert "at each input, with the others closed" in xi.check(found).statement


def test_a_cancelled_pole_is_not_passed_over():
    assert "cancelled within the plant" in xi.check(xi.verify(xi.Loop("(s - 1)/((s - 1)*(s + 2))"))).statement
