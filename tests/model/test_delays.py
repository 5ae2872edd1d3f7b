import pytest
import sympy

import exactint as xi

LATE, VARYING = "exp(-2*s)/(s + 1)", {"parameters": {"h": (1, 2)}}


@pytest.mark.parametrize(
    ("plant", "controller", "keys", "place"),
    [
        (LATE, "10*exp(2*s)", {}, "controller"),
        (LATE, "10e^(+s)", {}, "controller"),
        (LATE, "10/exp(-2*s)", {}, "controller"),
        (LATE, "exp(-s)*exp(-s)^-2", {}, "controller"),
        (LATE, 10 * sympy.exp(2 * sympy.Symbol("s")), {}, "controller"),
        (LATE, "exp(sqrt(2)*s)", {}, "controller"),
        (LATE, "exp(-(h - 1.1)*s)", VARYING, "controller"),
        ("exp(-h*s)/(s + 1)", "10*exp(h*s)", VARYING, "controller"),
        ("1/(s + 1)", "10*exp(2*s)", {"delay": 2}, "controller"),
        ("exp(2*s)/(s + 1)", "10*exp(-2*s)", {}, "plant"),
        ("exp(2*s)/(s + 1)", "1", {"delay": 2, "sample_time": 1}, "plant"),
        (LATE, "10", {"delay": -2}, "delay"),
        (LATE, "10", {"delay": (-1, 1)}, "delay"),
    ],
)
@pytest.mark.parametrize("question", [xi.verify, xi.margin, xi.worst, xi.bounds])
def test_a_prediction_cancels_no_delay(question, plant, controller, keys, place):
    with pytest.raises(xi.InputError, match=f"{place}: .* negative.* prediction"):
        question(xi.Loop(plant, controller, **keys))


@pytest.mark.parametrize("question", [xi.design, xi.tuning_map])
def test_no_prediction_is_tuned(question):
    with pytest.raises(xi.InputError, match="prediction"):
        question(xi.Loop(LATE, "3*exp(T*s)", tune={"T": (0, 2)}))


@pytest.mark.parametrize(("plant", "keys"), [("z^-3/(z - 0.5)", {"time": "discrete"}), (LATE, {"sample_time": 1})])
def test_a_power_of_z_cancels_no_delay(plant, keys):
    with pytest.raises(xi.InputError, match="future samples"):
        xi.Loop(plant, "z^2", **keys)


def test_true_delays_add_up():
    loop = xi.Loop("exp(-s)*exp(-h*s)/(s + 1)", "0.5*exp(-s)", delay=0.5, parameters={"h": (0, 1)})
    found = xi.verify(loop)
    assert found.proved and not found.warnings and loop.to_control().delay == 3
