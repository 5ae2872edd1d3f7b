"""Members that enclosures alone do not place, each with the true certificate about it."""

from forged import FIXED, failing, proved, unknown, violated
from forged.loops import DERIVATIVE, LAG, OSCILLATOR, SAMPLED, feedthroughs, requiring

NOTCHED = {"plant": OSCILLATOR, "controller": "(s^2 + w)/(s + 1)^3"}
TUSTIN = SAMPLED | {"discretize": "tustin"}
UNSEEN_PAIR = {"A": [[0, 1, 0], ["-w", 0, 0], [0, 0, -1]], "B": [[0], [1], [1]], "C": [[0, 0, 1]]}
LONGEST = {"plant": "w/(s + 1)/(s + 3)", "delay": "1.995", "sample_time": "0.01"}


def with_w(problem, w=None):
    """By default w is known to 40 digits, as an irrational constant is."""
    return problem | {"parameters": problem.get("parameters", {}) | {"w": w or unknown(3, "3." + "0" * 39 + "1")}}


ON_A_BOUNDARY = {
    "an integrator against a zero at 0": TUSTIN | {"plant": "s/(s + 1)^2", "controller": "1 + 1/s"},
    "the same with a delay": TUSTIN | {"plant": "s/(s + w)^2", "controller": "1 + 1/s", "delay": "0.25"},
    "an integrator against a zero at 1": TUSTIN | {"plant": "1/(s^2 + w*s)", "controller": "w*s/(s + 1)"},
    "a double integrator against a pole at -1": DERIVATIVE | {"plant": "1/s^2"},
    "an oscillator against a pole at -1": DERIVATIVE | {"plant": OSCILLATOR, "delay": "0.1"},
    "an integrator half a sample late": DERIVATIVE | {"plant": "0.1/s", "delay": "0.05"},
    "a notch": NOTCHED,
    "a notch with a delay": NOTCHED | {"delay": "0.1"},
    "a rational notch with a delay": {"plant": "1/(s^2 + 2)", "controller": "(s^2 + 2)/(s + 1)^3", "delay": "0.1"},
    "a notch at the rate of decay": requiring(
        {"plant": "1/((s + 0.1)^2 + w)", "controller": "((s + 0.1)^2 + w)/(s + 1)^3", "delay": "0.1"}, decay="0.1"
    ),
    "a real pole at the rate of decay": requiring(
        {"plant": "1/(s + 0.1)", "controller": "0.1*(s + 0.1)/(s + 1)", "delay": "0.1"}, decay="0.1"
    ),
    "a notch in discrete time": {
        "time": "discrete",
        "plant": "1/(w*z^2 + z + w)",
        "controller": "0.1*(w*z^2 + z + w)/z^2",
    },
    "a pair that no sensor sees": UNSEEN_PAIR | SAMPLED | {"controller": "1"},
    "the same with no hold": UNSEEN_PAIR | {"controller": "1", "delay": "0.1"},
    "a pair that the plant's own zeros meet": SAMPLED
    | {"plant": "(s^2 + a)/(s^2 + 1)/(s + 1)", "controller": "1", "parameters": {"a": [1, 2]}},
    "a pair that the controller hides": LAG
    | SAMPLED
    | {"controller": {"A": [[0, 1], [-1, 1]], "B": [[0], [0]], "C": [[1, 0]], "D": [[1]]}},
    "an oscillator alone": SAMPLED | {"plant": OSCILLATOR},
    "an oscillator under no gain": SAMPLED | {"plant": OSCILLATOR, "controller": "k", "parameters": {"k": [0, 1]}},
}
LATE_RESONANCE = {"plant": "1.2*s/(s^2 + s + 100)", "controller": "1"}
TRUE = {name: failing(with_w(problem)) for name, problem in ON_A_BOUNDARY.items()} | {
    "a hundred samples": proved(LAG | {"controller": "0.5", "delay": 1, "sample_time": "0.01"}, stability=FIXED),
    "two hundred samples": failing(with_w(LONGEST | {"controller": "3"})),
    "a phase under a long delay": violated(
        requiring(LAG | {"controller": "1.5", "delay": 1, "sample_time": "0.02"}, phase_margin=70), -70
    ),
    "two feedthroughs": proved(feedthroughs("0.5", "0.4"), stability=FIXED),
    "a phase with two feedthroughs": violated(
        requiring(feedthroughs("0.5", "0.4") | {"C": [[2, 0], [0, 0]]}, phase_margin=170), 170
    ),
    "a late resonance": failing(LATE_RESONANCE | {"delay": "10.4"}),
}
