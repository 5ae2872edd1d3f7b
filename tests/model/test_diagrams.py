"""Diagrams from Python, held against python-control, and their members as systems."""

import random
from fractions import Fraction

import control
import numpy as np
import pytest
import sympy

import exactint as xi
from exactint.checker.problem.members.member import Member
from exactint.model.plant import family_of

CASCADE = {"aim": "Kp*(r - y)", "u": "Ci*(aim - f)", "f": "k/(s + 2)*u", "y": "f/(s + 1)^3"}
POINTS = (0.3j, 0.5 + 2j)


def cascade(lines=CASCADE, block=None, **keys):
    blocks = {"Ci": control.tf([1, 7], [4, 0]) if block is None else block}
    keys = {"inputs": ["r"], "output": "y", "at": ["u", "aim"], "parameters": {"k": "3 ± 20%", "Kp": 0.5}} | keys
    return xi.Diagram(lines, blocks=blocks, **keys)


def same_response(ours, theirs):
    return all(np.allclose(ours(x, squeeze=False), theirs(x, squeeze=False)) for x in POINTS)


def polynomial(model):
    found = np.array([float(c) for c in Member(family_of(model), []).coefficients])
    return found / found[0]


def test_a_cascade_closes_as_python_control_closes_it():
    s = control.tf("s")
    inner = control.feedback((s + 7) / (4 * s) * 3 / (s + 2))
    assert same_response(cascade().to_statespace(), control.feedback(0.5 * inner / (s + 1) ** 3))
    at_aim = cascade(parameters={"k": 3, "Kp": 0.5})
    found = xi.worst(at_aim, "gain_margin_up", at="aim")["gain_margin_up"]
    assert found.lo <= control.margin(0.5 * inner / (s + 1) ** 3)[0] <= found.hi


def test_lines_and_blocks_may_be_sympy_or_systems():
    s, r, y, k, u, gain = sympy.symbols("s r y k u Kp")
    lines = CASCADE | {"aim": gain * (r - y), "f": k * u / (s + 2), "y": control.tf(1, [1, 3, 3, 1], inputs="f")}
    for block in ((s + 7) / (4 * s), control.ss(0, 1, 1.75, 0.25), "(s + 7)/(4*s)"):
        assert same_response(cascade(lines, block, inputs=[r], output=y).to_statespace(), cascade().to_statespace())


@pytest.mark.parametrize("seed", range(24))
def test_a_system_in_state_space_keeps_every_pole(seed):
    """Its matrices are so sparse that most have poles that are shared, uncontrollable or unobservable."""
    rng, dt = random.Random(seed), 0.5 * (seed % 4 == 0)
    n, m, p = rng.randint(1, 5), rng.randint(1, 3), rng.randint(1, 3)

    def matrix(rows, columns):
        return np.array([[rng.choice([0, 0, 0, 1, -1, 2]) for _ in range(columns)] for _ in range(rows)])

    plant = control.ss(matrix(n, n), matrix(n, m), matrix(p, n), matrix(p, m), dt, inputs=m, outputs=p, name="P")
    law = control.ss(matrix(2, 2), matrix(2, p), matrix(m, 2), 0, dt, input_prefix="e", output_prefix="u", name="C")
    parts = [plant, law, control.summing_junction(["r", "-y"], "e", dimension=p)]
    theirs, ours = control.interconnect(parts, inputs="r", outputs="y"), xi.Diagram(parts, inputs="r", output="y")
    assert np.allclose(polynomial(ours), np.poly(theirs.A))
    assert same_response(ours.to_statespace(), theirs)
    assert ours.to_statespace().dt == dt


def test_a_loop_broken_at_one_output_of_a_system_leaves_the_other_alone():
    A, B, C = np.array([[-1, 2], [-3, -1]]), np.eye(2), np.array([[1, 2], [0, 1]])
    plant = control.ss(A, B, C, 0, inputs=["u1", "u2"], outputs=["y1", "y2"])
    law = control.ss([], [], [], -np.eye(2), inputs=["y1", "y2"], outputs=["u1", "u2"])
    ours = xi.Diagram([plant, law], input="y1", output="y2").to_statespace()
    assert same_response(ours, control.ss(A - C, -B, C, np.eye(2))[1, 0])


def test_a_dense_system_of_order_twelve_is_read():
    rng = np.random.default_rng(1)
    plant = control.ss(
        rng.normal(size=(12, 12)) - 5 * np.eye(12), rng.normal(size=(12, 2)), rng.normal(size=(2, 12)), 0
    )
    assert np.allclose(polynomial(xi.Diagram([plant])), np.poly(plant.A))


def test_a_hidden_unstable_pole_refutes():
    plant = control.ss(np.diag([-1, 2]), [[1], [0]], [[1, 1]], 0, inputs="u", outputs="y")
    found = xi.verify(xi.Diagram([plant, control.tf(-1, 1, inputs="y", outputs="u")]))
    assert found.refuted and complex(found.witness.poles[0]) == 2


def test_discrete_systems_beside_continuous_ones_are_sampled():
    plant = control.tf(2, [1, 1, 0], inputs="u", outputs="y")
    law = control.tf([1, -0.5], [1, 0.25], 0.1, inputs="e", outputs="u")
    model = xi.Diagram([plant, law, control.summing_junction(["r", "-y"], "e")], output="y")
    assert (set(model.problem["sampled"]), model.problem["sample_time"]) == ({"u", "e"}, "0.1")
    assert same_response(model.to_statespace(), control.feedback(plant.sample(0.1) * law))


def test_an_input_that_nothing_gives_is_named():
    parts = [control.tf(1, [1, 1], inputs="uu", outputs="y"), control.summing_junction(["r", "-y"], "u")]
    assert any("no system gives uu" in warning for warning in xi.verify(xi.Diagram(parts, inputs="r")).warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"signals": [control.tf(1, [1, 1]), control.tf(1, [1, 2])]}, "two systems give the signal y_0; name its"),
        ({"signals": [control.tf([[[1]], [[2]]], [[[1, -1]], [[1, -1]]])]}, "one pole or two"),
        ({"signals": [control.tf(1, [1, 1], None)]}, "dt=None"),
        ({"signals": [control.tf(1, [1, 1]), "y"]}, r"signals\[2\]: give a system"),
        ({"signals": [control.nlsys(lambda t, x, u, _: x, states=1, inputs=1)]}, "linearize it"),
        ({"signals": [control.tf(1, [1, 1], outputs="y")], "inputs": "y"}, "input='y'"),
        ({"signals": [control.tf(1, [1, 0], 1, outputs="a"), control.tf(1, [1, 0], 2)]}, "give one period"),
        ({"signals": {"y": control.ss(-1, 1, [[1], [1]], 0)}}, "signals.y: a line has one output"),
        ({"signals": {"y": "G*y"}, "blocks": {"G": control.ss(1, 0, 1, 0)}}, "blocks.G: it has a pole that is unc"),
        ({"signals": {"y": "G*y"}, "blocks": {"G": control.ss(1, [[1, 1]], 1, 0)}}, "one input and one output"),
        ({"signals": {"y": control.tf(1, [1, 1], inputs="r-y")}, "inputs": "r"}, "'r-y' has no usable name"),
        ({"signals": [control.tf(1, [1, 1])], "sampled": "u = y"}, "sampled: give a table"),
        ({"signals": control.ss(np.random.default_rng(0).normal(size=(60, 60)), [[1]] * 60, [1] * 60, 0)}, "too long"),
        ({"signals": "y = u"}, "give a table"),
        ({}, "it has no line"),
    ],
)
def test_what_cannot_be_kept_whole_is_refused(keys, words):
    with pytest.raises(xi.InputError, match=words):
        xi.Diagram(**keys)


def test_a_file_with_lines_is_a_diagram(tmp_path):
    (file := tmp_path / "p.toml").write_text('[signals]\nx = "-x/s"')
    assert type(xi.load(file)) is xi.Diagram and xi.load(file) == xi.Diagram({"x": "-x/s"})


def test_a_loop_takes_a_matrix_of_transfer_functions():
    plant = control.tf([[[1], [2]], [[0], [1]]], [[[1, 1], [1, 2]], [[1], [1, 3]]])
    law = control.tf([[[1, 1], [0]], [[0], [2]]], [[[1, 0], [1]], [[1], [1]]])
    loop = xi.Loop(plant, law)
    systems, closed = loop.to_control(), loop.to_statespace(closed_loop=True)
    assert same_response(systems.plant, plant) and same_response(systems.controller, law)
    assert np.allclose(closed(1j), np.linalg.solve(np.eye(2) + plant(1j) @ law(1j), plant(1j) @ law(1j)))
    assert xi.Loop(plant, law, delay=0.5).to_control().delay == 0.5
    gains = (control.tf([[[1], [0]], [[0], [k]]], [[[1], [1]], [[1], [1]]]) for k in (1, -4))
    assert [xi.verify(xi.Loop(plant, gain)).proved for gain in gains] == [True, False]
    sampled = xi.Loop(plant, [[1, 0], [0, 1]], sample_time=0.1).to_statespace(closed_loop=True)
    assert same_response(sampled, control.feedback(systems.plant.sample(0.1), np.eye(2)))


def test_every_question_takes_its_signals():
    loop = xi.Loop("G", "g", blocks={"G": control.tf(4, [1, 1])}, parameters={"g": (1, 1.5)})
    assert 0.99 * 0.8 <= xi.worst(loop, "peak", input="u")["peak"].lo <= 0.8  # 4/(1 + 4)
    assert xi.verify(loop, peak=0.81, input="u").proved and xi.verify(loop, peak=0.81).refuted
    assert xi.margin(loop, peak=0.81, input="u", tolerance=0.5).holds
    tuned = {"tune": {"g": (1, 9)}, "peak": 0.5, "input": "u", "output": "y"}
    assert xi.design(loop, **tuned, time_limit=3).tuned["g"] > Fraction(7, 4)
    serving = [cell for cell in xi.tuning_map(loop, **tuned, tolerance=0.2).cells if cell.verdict.proved]
    assert serving and all(cell.box["g"][0] >= Fraction(7, 4) for cell in serving)


SMITH = {"u": "3*(r - ahead - y + exp(-2*s)*ahead)", "ahead": "u/(s + 1)", "y": "k*exp(-h*s)/(s + 1 + 0.1*exp(-s))*u"}


def test_a_witness_has_its_systems_and_its_delays():
    witness = xi.verify(xi.Diagram(SMITH, inputs="r", parameters={"k": (2, 2.5), "h": (3, 4)})).witness
    k, h = witness.parameters["k"], witness.parameters["h"]
    assert witness.delay is None and {x: set(y) for x, y in witness.delays.items()} == {"u": {2}, "y": {h, 1}}
    assert witness.to_dict()["delays"]["u"] == ["2"] and "delays: 2 in u, " in str(witness)
    systems, delays, _ = witness.to_control()
    assert delays == {"ahead_late": ("ahead", 2), "u_late": ("u", float(h)), "y_late": ("y", 1)}
    lags = [control.tf(*control.pade(x, 6), inputs=source, outputs=name) for name, (source, x) in delays.items()]
    closed, s = control.interconnect([*systems, *lags], inputs="r", outputs="y"), 0.3j
    plant = float(k) * np.exp(-float(h) * s) / (s + 1 + 0.1 * np.exp(-s))
    assert np.isclose(closed(s), 3 * plant / (1 + 3 * (plant + (1 - np.exp(-2 * s)) / (s + 1))))
    with pytest.raises(xi.InputError, match="cannot hold a delay"):
        witness.to_statespace()


def test_a_delay_before_a_matrix_counts_once():
    loop = xi.Loop([["1/(s - 1)", "exp(-2*s)/(s + 1)"]], [[0], [1]], delay=0.5)
    assert xi.verify(loop).witness.delays == {"delay": [Fraction(1, 2)], "plant": [2]}
    assert sorted(seconds for _, seconds in loop.to_control().delays.values()) == [0.5, 2.5]


def test_an_improper_line_and_an_algebraic_loop_still_close():
    s = control.tf("s")
    ideal = xi.Diagram({"u": "(2 + s)*(r - y)", "y": "u/(s^2 + 1)"}, inputs="r", output="y")
    assert same_response(ideal.to_statespace(), control.feedback((2 + s) / (s**2 + 1)))
    direct = xi.Diagram({"u": "r - y", "y": "(s + 3)/(s + 1)*u"}, inputs="r", output="y")
    assert same_response(direct.to_statespace(), control.feedback((s + 3) / (s + 1)))


def test_unmodelled_dynamics_are_part_of_a_witness():
    lines = {"u": "r - 9*y", "y": "(1 + d)/(s + 1)^2*u"}
    witness = xi.verify(xi.Diagram(lines, inputs="r", output="y", parameters={"d": {"dynamics": 0.9}})).witness
    plant = (1 + witness.to_control().dynamics["d"]) * control.tf(1, [1, 2, 1])
    assert same_response(witness.to_statespace(), control.feedback(plant, 9))
