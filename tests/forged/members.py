"""False statements about members that enclosures do not place, and about loops too large to be multiplied out."""

from . import FIXED, failing, proved, unknown

EITHER = {"sample_time": 1, "parameters": {"w": unknown("-0.1", "0.1")}}  # each loop is stable at w = 0.05
FIRST_CHANNEL = {"A": [[-1]], "B": [[1, 0]], "C": [[1], [0]]}
RATES = [-1, *"abcde"]
LARGE = {
    "A": [[rate if i == j else 0 for j in range(6)] for i, rate in enumerate(RATES)],
    "B": [[1], *[[0]] * 5],
    "C": [[1, *[0] * 5]],
    "controller": "1/(s + 1)",
    "parameters": {name: [-1, 1] for name in RATES[1:]},
}
TWO_CALLS = {  # its leading coefficient is about exp(a) + 3 sqrt(b) / 2 = 4.2, or 2.8 with the other term first
    "plant": "(3*sqrt(b)*s + 1)/(2*exp(a)*s + 1)",
    "controller": "*".join(f"(s + {name})" for name in "cdefghi") + "/(s + 1)^7",
    "parameters": {name: [1, "1.01"] for name in "abcdefghi"},
    "require": {"coefficients": [[4, 5], *[[0, 1000]] * 8]},
}

MEMBERS = {
    "coefficients in the scale of another order of the calls": failing(TWO_CALLS),
    "a pole at -1 under a quarter of a sample's delay": failing(
        EITHER | {"plant": "1/s", "controller": "w/(z + 1)", "delay": "0.25"}
    ),
    "a pole at -1 around a singular plant": failing(
        EITHER | FIRST_CHANNEL | {"controller": FIRST_CHANNEL | {"B": [["w", 0]], "D": [[0, 0], [0, 0]]}}
    ),
    "a stable plant alone that enclosures do not place": failing(
        {"plant": "1/(s + w)", "sample_time": 1, "parameters": EITHER["parameters"]}
    ),
    "turns that cannot be counted": proved(
        {"plant": "1/(s + 1)", "controller": "w", "delay": 1, "sample_time": "0.01"}
        | {"parameters": {"w": unknown(-2, "0.5")}},
        stability=["anchor", ["0.5"]],
    ),
    "moving poles below a large matrix's first row": proved(LARGE, stability=["anchor", [-1] * 5]),
    "stability as a key of require": proved({"plant": "1/(s + 1)", "require": {"stability": 1}}, stability=FIXED),
}
