"""Diagrams against python-control, and against the plant and the controller that they stand for."""

from random import Random

import diagram_oracle as oracle
import numpy as np
import pytest
from diagrams import GAINS, KINDS, Drawn, Joined, member_of, stable_diagram, value_at
from flint import arb, fmpq

import exactint as xi
from campaigns.soak import trials
from campaigns.soak.faults import Wrong
from exactint.checker.problem.systems.equations import Channel
from exactint.checker.problem.systems.system import Response, response_at

BESIDE = 0.03  # the share by which a bound is put to either side of the worst value
BEHIND_A_HOLD = {"min_dc": "late", "max_bandwidth": "sampled", "peak": "late", "gain_margin_up": "sampled"}  # slower


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
def test_poles_responses_and_return_ratios_are_those_of_interconnect(kind, seed):
    drawn, frequency = Drawn(kind, Random(seed)), np.array([0.75])
    member, theirs = member_of(drawn.problem, k=fmpq(21, 20)), Joined(drawn, 1.05)
    ours, due = np.array([float(arb(c)) for c in member.coefficients]), np.poly(theirs.poles)
    assert np.append(ours / ours[0], [0] * (len(due) - len(ours))) == pytest.approx(due, abs=1e-6)  # it has more at 0
    response = theirs.at(frequency)[theirs.place(drawn.problem["input"], drawn.problem["output"])]
    own = Channel(response=member.family.loop_parts.own)
    assert value_at(member, own, fmpq(3, 4)) == pytest.approx(response[0], abs=1e-6)
    signal = drawn.problem["at"][0]
    opened = Joined(drawn, 1.05, cut=signal)
    L = -opened.at(frequency)[opened.place("cut", signal)][0]
    channels = [Channel(signal), *(Channel(response=response_at(of, signal)) for of in "LST")]
    found = [value_at(member, channel, fmpq(3, 4)) for channel in channels]
    assert found == pytest.approx([L, -L, 1 / (1 + L), -L / (1 + L)], abs=1e-6)


def assert_edge(problem, name, value):
    step = abs(value) * BESIDE * (-1 if name in oracle.LOWER_IS_WORSE else 1)
    found = [xi.verify(problem | {"require": {name: f"{bound:.4g}"}}) for bound in (value + step, value - step)]
    assert [each.verdict.value for each in found] == ["proved", "refuted"], (problem, name, value)


def has_edge(family, name):
    value = oracle.worst_value(family, name)
    return (1.1 if "gain" in name else 0.02) < abs(value) < (5 if name.endswith(("over", "width")) else 150)


@pytest.mark.parametrize(("seed", "name"), [each for each in enumerate(oracle.MEASURES) if "down" not in each[1]])
def test_a_true_bound_is_proved_and_one_just_past_it_refuted(seed, name):
    kind = BEHIND_A_HOLD.get(name, KINDS[seed % 2])
    found = (stable_diagram(kind, seed + 100 * k, signals=3) for k in range(50))
    drawn, family = next(each for each in found if has_edge(each[1], name))
    assert_edge(drawn.problem, name, oracle.worst_value([*family, Joined(drawn, sum(GAINS) / 2)], name))


CASCADE = {
    "inputs": ["r"],
    "signals": {
        "aim": "((0.4*s + 0.2)*(r - exp(-0.2*s)*y))/(s)",
        "f": "(2*k*exp(-h*s)*(aim - f))/(s + 1)",
        "y": "(f - 0.1*exp(-2*h*s)*y)/(s + 0.5)",
    },
    "input": "r",
    "output": "y",
    "at": ["aim", "f"],
    "parameters": {"k": ["0.9", "1.1"], "h": ["0", "0.3"]},
}


@pytest.mark.parametrize("name", ["delay_margin", "max_bandwidth", "joint_disk_margin"])
def test_so_too_with_several_delays(name):
    assert_edge(CASCADE, name, oracle.worst_value(list(oracle.members(CASCADE)), name))


def test_a_gain_margin_goes_each_way():
    """s^2 + (k g - 1) s + 2 - k g / 2 is stable from g = 1 / k to g = 4 / k."""
    lines = {"u": "-k*y", "y": "(s - 0.5)/(s^2 - s + 2)*u"}
    problem = {"signals": lines, "at": "u", "parameters": {"k": [1.5, 2]}}
    for name, value in (("gain_margin_down", 1.5), ("gain_margin_up", 2), ("gain_margin", 1.5)):
        assert_edge(problem, name, value)


def test_the_soak_objects_to_a_wrong_verdict_on_a_diagram():
    value = oracle.worst_value(list(oracle.members(CASCADE)), "peak_S")
    true, false = (CASCADE | {"require": {"peak_S": f"{value * share:.4g}"}} for share in (1.2, 0.98))
    proof, refutation = xi.verify(true), xi.verify(false)
    for asked, answer in ((true, proof), (false, refutation)):
        trials.judge(oracle.claims_of(asked, answer))
    for asked, answer in ((false, proof), (true, refutation)):
        with pytest.raises(Wrong):
            trials.judge(oracle.claims_of(asked, answer))


LAG = "k/((2*s + 1)*(s + 1))"
PAIRS = {
    "continuous": {"plant": "k*(1 - s/4)/((s - 0.2)*(s + 2))", "controller": "2 + 0.3/s"},
    "improper": {"plant": f"{LAG}/(s + 1)", "controller": "2 + 0.5/s + s"},
    "feedthrough": {"plant": "k*(s + 3)/(4*s + 1)", "controller": "0.5 + 1/s"},
    "delayed": {"plant": f"{LAG}*exp(-s/2)", "controller": "1 + 0.4/s"},
    "unmodelled": {
        "plant": f"{LAG}*(1 + d*s/(s + 2))",
        "controller": "1 + 0.4/s",
        "parameters": {"d": {"dynamics": 0.5}},
    },
    "discrete": {"plant": "k/(z*(z - 0.5))", "controller": "0.2*z/(z - 1)", "time": "discrete"},
    "sampled": {"plant": f"{LAG}*exp(-0.7*s)", "controller": "(z - 0.8)/(z - 1)", "sample_time": 0.5},
    "discretized": {"plant": LAG, "controller": "1 + 0.4/s", "sample_time": 0.5, "discretize": "tustin"},
}
SAME = ("gain_margin", "phase_margin", "disk_margin", "min_bandwidth", "peak_S", "max_crossover", "peak", "min_dc")


def as_diagram(loop):
    rest = {key: value for key, value in loop.items() if key not in ("plant", "controller")}
    lines = {"e": "r - y", "u": "C*e"}
    tables = {"signals": {"y": "P*u"}, "sampled": lines} if "sample_time" in loop else {"signals": lines | {"y": "P*u"}}
    blocks = {"P": loop["plant"], "C": loop["controller"]}
    return rest | tables | {"blocks": blocks, "inputs": ["r"], "output": "y", "at": "u"}


@pytest.mark.parametrize(("seed", "name"), list(enumerate(PAIRS)))
def test_a_plant_and_its_controller_have_the_measures_of_their_diagram(seed, name):
    loop = PAIRS[name] | {"parameters": PAIRS[name].get("parameters", {}) | {"k": [1, 1.2]}}
    ours, theirs = (xi.worst(each, SAME[seed], tolerance=0.05)[SAME[seed]] for each in (loop, as_diagram(loop)))
    assert max(ours.lo, theirs.lo) <= min(ours.hi, theirs.hi) <= 1.1 * min(ours.lo, theirs.lo)
    values = {"k": fmpq(11, 10), "d": fmpq(1, 4), "d.phase": fmpq(1, 3)}
    members = [member_of(each, **values) for each in (loop, as_diagram(loop))]
    for channel in (Channel("u"), Channel("e"), Channel(response=Response("", ("u",), ("e",)))):
        first, second = (value_at(member, channel, fmpq(3, 4)) for member in members)
        assert first == pytest.approx(second)
    wider = loop | {"parameters": loop["parameters"] | {"k": [-1, 1]}}
    assert xi.verify(wider).refuted and xi.verify(as_diagram(wider)).refuted


@pytest.mark.parametrize(
    ("lines", "k", "stable"),
    [
        ({"a": "r - k*b", "b": "a + a/(s + 1)"}, [-0.4, 5], True),  # (1 + k) s + 1 + 2 k
        ({"a": "r - k*b", "b": "a + a/(s + 1)"}, [-1.5, -1], False),  # it is not well posed at -1
        ({"a": "r - k*s^2*b", "b": "a/(s + 1)"}, [1, 2], True),
        ({"a": "r - k*s^2*b", "b": "a/(s + 1)"}, [0, 2], False),  # it loses its degree at 0
        ({"a": "r - s*exp(-k*s)*a"}, [0, 1], False),  # advanced, unless k is 0
        ({"a": "r - k*exp(-s)*a"}, [-0.9, 0.9], True),  # neutral
        ({"a": "r - k*exp(-s)*a"}, [0.9, 1], False),
        ({"a": "r - 0.4*exp(-s)*a - 0.5*exp(-k*s)*a"}, [0, 3], True),
        ({"a": "r - 0.6*exp(-s)*a - 0.6*exp(-2*s)*a - k*a"}, [0, 0], True),
        ({"a": "r - 0.6*exp(-s)*a - 0.6*exp(-k*s)*a"}, [1.9, 2.1], False),  # though not at 2
        ({"a": "r/(s + exp(-k*s))"}, [0, 1.57], True),  # up to pi/2
        ({"a": "r/(s + exp(-k*s))"}, [0, 1.571], False),
        ({"a": "(s - k)/(s - k)/(s + 1)*r"}, [1, 2], True),  # within a line
        ({"a": "r/(s - k)", "b": "(s - k)/(s + 1)*a"}, [1, 2], False),  # but not between two
        ({"a": "k/s*r - k/s*a"}, [1, 2], True),  # one integrator
        ({"b": "k/s*r", "c": "k/s*a", "a": "b - c"}, [1, 2], False),  # two
    ],
)
def test_stability_where_the_degree_or_a_delay_decides(lines, k, stable):
    found = xi.verify({"inputs": ["r"], "signals": lines, "parameters": {"k": k}})
    assert (found.proved, found.refuted) == (stable, not stable)


def test_dynamics_in_a_line_take_every_phase():
    """The peak of (1 + d) / (2 + d) and of 1 / (2 + d) is at d = 1/2 and at d = -1/2."""
    problem = {"inputs": ["r"], "signals": {"e": "r - y", "y": "(1 + d)*e"}, "parameters": {"d": {"dynamics": 0.5}}}
    assert_edge(problem | {"output": "y"}, "peak", 3 / 5)
    assert_edge(problem | {"output": "e"}, "peak", 2 / 3)
    assert_edge(problem | {"at": "e"}, "peak_S", 2 / 3)


def test_a_matrix_of_formulas_is_the_plant_in_state_space():
    space = {"A": [["-k", 0], [0, -2]], "B": [[1, 2], [-1, 1]], "controller": {"D": [[1, 0.5], [0, 2]]}, "delay": 0.1}
    formulas = {"plant": [["1/(s + k)", "2/(s + k)"], ["-1/(s + 2)", "1/(s + 2)"]], "controller": [[1, 0.5], [0, 2]]}
    shared = {"parameters": {"k": [1, 2]}, "input": "u2", "output": "y1"}
    members = [member_of(x | shared | {"delay": 0.1}, k=fmpq(3, 2)) for x in (space, formulas)]
    system = members[0].family.loop_parts
    responses = (system.own, system.response({"input": "r2", "output": "u1"}))
    for channel in (Channel("u1"), Channel("y2"), *(Channel(response=each) for each in responses)):
        first, second = (value_at(member, channel, fmpq(3, 4)) for member in members)
        assert first == pytest.approx(second) and abs(first) > 0.01


def test_whole_samples_of_delay_after_one_output_are_powers_of_z():
    plant = {"f": "exp(-0.2*s)*(s + 3)/(s + 1)*u"}
    shared = {"inputs": ["r"], "sample_time": 0.5, "output": "y"}
    late = {"signals": plant | {"y": "exp(-s)*f/(s + 2)"}, "sampled": {"u": "(r - y - f)/4"}}
    shifted = {"signals": plant | {"g": "f/(s + 2)"}, "sampled": late["sampled"] | {"y": "g/z^2"}}
    members = [member_of(shared | each) for each in (late, shifted)]
    first, second = ([float(arb(c / x.coefficients[0])) for c in x.coefficients] for x in members)
    assert first == pytest.approx(second) and len(first) == 6
    for channel in (Channel("u"), Channel(response=members[0].family.loop_parts.own)):
        first, second = (value_at(member, channel, fmpq(3, 4)) for member in members)
        assert first == pytest.approx(second)
