"""Diagrams and circuits that have one reading which is easily missed, or none."""

import pytest
from circuits import circuit

import exactint as xi


def test_a_delayed_continuous_loop_is_refused_though_no_held_signal_reaches_it():
    lines = {"w": "d - 5*exp(-s)/(s + 1)*w", "y": "(u + w)/(s + 1)"}  # stable only without its delay
    problem = {"inputs": ["r", "d"], "signals": lines, "sampled": {"u": "(r - y)/10"}, "sample_time": 0.1}
    with pytest.raises(xi.InputError, match=r"signals\.w: .* no continuous loop may have a delay"):
        xi.verify(problem)
    assert xi.verify(problem | {"signals": lines | {"w": "exp(-s)*d - 5/(s + 1)*w"}}).proved


def test_a_sampled_plant_keeps_the_inputs_that_are_not_asked_for():
    problem = {"plant": [["1/(s + 1)", "10/(s + 1)"]], "sample_time": 0.1, "input": "u1"}
    assert xi.verify(problem, peak_plant=10.04).refuted and xi.verify(problem, peak_plant=10.06, peak=1.01).proved


def test_rows_of_a_sampled_plant_may_be_late_by_whole_samples():
    late = {"plant": [["exp(-s/5)/(s + 1)", "exp(-s/5)/(s + 2)"], ["0.1/(s + 3)", "1/(s + 1)"]], "sample_time": 0.2}
    prompt = late | {"plant": [["1/(s + 1)", "1/(s + 2)"], late["plant"][1]]}
    for gain, verdict in ((3, "proved"), (6, "refuted")):  # the first loop alone is stable up to 1 / (1 - exp(-0.2))
        assert xi.verify(late | {"controller": [[f"{gain}", "0"], ["0", "1"]]}).verdict.value == verdict
        assert xi.verify(prompt | {"controller": [[f"{gain}/z", "0"], ["0", "1"]]}).verdict.value == verdict


@pytest.mark.parametrize("formula", ["(1 - exp(-s/10))/s/(s + 1)", "(exp(-s) - exp(-h*s))/s", "s/(1 - exp(-s))"])
def test_a_pole_at_0_that_delays_cancel_is_not_called_unstable(formula):
    with pytest.raises(xi.InputError, match="its delays cancel its pole at 0"):
        xi.verify({"plant": formula, "controller": "1", "parameters": {"h": [2, 3]}})


def test_an_integrator_beside_a_delay_is_a_pole():
    assert xi.verify({"inputs": ["r"], "signals": {"y": "(r - exp(-s)*y)/s"}}).proved
    assert xi.verify({"inputs": ["r"], "signals": {"v": "r/s", "y": "(1 - exp(-s))*v"}}).refuted


def test_a_continuous_signal_of_a_sampled_loop_is_not_said_to_be_in_no_loop():
    lines = {"f": "u/(s + 1)", "y": "f/(s + 1)"}
    with pytest.raises(xi.InputError, match="f is continuous"):
        xi.verify({"signals": lines, "sampled": {"u": "-y"}, "sample_time": 0.1, "at": "f"})


@pytest.mark.parametrize(("coupling", "order"), [("1", 1), ("-1", 1), ("0.999", 2)])
@pytest.mark.parametrize("secondary", ["4", "L"])
def test_coils_that_share_all_their_flux_have_one_pole(coupling, order, secondary):
    parts = f"V1 a 0; R1 a b 1; L1 b 0 1; L2 c 0 {secondary}; R2 c 0 1; K1 L1 L2 {coupling}"
    problem = circuit(parts, input="V1", output="V(c)", parameters={"L": [3, 4]} if secondary == "L" else {})
    found = xi.verify(problem, peak=0.44)  # n / (1 + n^2), with n = sqrt(L2)
    assert found.proved and f"order {order}" in str(found) and xi.verify(problem, peak=0.39).refuted


def test_a_pole_of_a_source_that_is_in_no_term_of_the_determinant_does_not_count():
    assert xi.verify(circuit("V1 a 0; G1 0 b a b 1/(s+1)", input="V1", output="V(b)"), peak=1.01).proved


def test_dynamics_cannot_take_the_name_of_a_symbol_of_the_equations():
    problem = circuit("V1 a 0; R1 c b 1; C1 b 0 1; E1 c 0 a b 1", parameters={"the factor": {"dynamics": 5}})
    problem["parts"][-1]["value"] = "the factor"
    with pytest.raises(xi.InputError, match="another name"):
        xi.verify(problem)


@pytest.mark.parametrize("plant", [{"plant": "1/(s + 1)"}, {"A": [[-1]], "B": [[1]]}, {"plant": [["1/(s + 1)"]]}])
def test_a_controller_keeps_its_own_delay(plant):
    """u stays at 0 for the 5 s of the delay, and a load moves y at once."""
    loop = plant | {"controller": "exp(-5*s)/1000"}
    assert xi.verify(loop | {"output": "u"}, settling_time=4.9).refuted
    assert xi.verify(loop | {"input": "u"}, settling_time=4.9).proved
    assert xi.verify(loop, step={"input": "u", "during": [1, 2], "above": 0.6}).proved


def test_a_degree_that_only_dynamics_give_is_lost():
    problem = {"inputs": ["r"], "signals": {"y": "(1 + d*s)*(r - y)"}, "parameters": {"d": {"dynamics": 0.1}}}
    assert xi.verify(problem).refuted


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ({"parts": [{"name": "R1", "kind": []}]}, "each has a name, and a kind"),
        ({"inputs": ["r"], "signals": {"y": "sqrt(r)"}}, "sqrt takes parameters, but not s, z or a signal"),
    ],
)
def test_a_slip_is_named(problem, words):
    with pytest.raises(xi.InputError, match=words):
        xi.verify(problem)
