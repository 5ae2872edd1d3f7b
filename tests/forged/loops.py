"""Forged evidence about delays, margins, masks, step responses and tunings. Most of the statements are false."""

from . import (
    AGREE,
    CELL,
    FIXED,
    ball,
    bounded,
    defeated,
    factor,
    failing,
    hull,
    hulls,
    mapped,
    proved,
    refuted,
    response,
    stating,
    unknown,
    violated,
    worst,
)

LAG, DISCRETE = {"plant": "1/(s + 1)"}, {"time": "discrete"}
DOUBLED = LAG | {"controller": "2"}  # its delay margin is 1.209
UNSURE = {"plant": "c/(s + 1)^3", "controller": "1", "parameters": {"c": unknown(1, 7)}}
UNMODELLED = {"plant": "1/(s + 2 + d)", "parameters": {"d": {"dynamics": 1}}}
HALVING = DISCRETE | {"plant": "1/(2*z - 1)"}
BEYOND_PI = "3.14159265358979323846264338327950288419716939937510582097494459230781641"
LATE = {"controller": "0.1", "sample_time": 1, "delay": "h"}


def requiring(problem, **require):
    return problem | {"require": require}


def masked(problem, **mask):
    return requiring(problem, magnitude=[{"of": "plant"} | mask])


def sampled_bounds(plant, delays):
    return bounded(LATE | {"plant": plant, "parameters": {"h": delays}}, [(-9, 9)] * 4, [[CELL] * 2] * 4)


MEMBERS = {
    "a sampled plant taken for its matrix": proved({"A": [["0.5"]], "B": [[1]], "sample_time": 1}, stability=FIXED),
    "a stable sampled plant said to fail": failing(LAG | {"sample_time": 1}),
    "stable dynamics said to fail": failing(UNMODELLED),
    "an all-pass with its corner at 0": refuted(UNMODELLED, member=[0, 0]),
    "an all-pass with no corner": refuted(UNMODELLED, member=[0, 1]),
    "a delay that may be 0, taken for 0": proved(
        DOUBLED | {"delay": "c", "parameters": {"c": unknown(0, 5)}}, stability=["anchor", [0]]
    ),
    "a delayed anchor that may be outside": proved(UNSURE | {"delay": 1}, stability=["anchor", [1]]),
    "a chain of roots that may be inside": failing(
        {"plant": "c*s/(s + 1)", "controller": "1", "delay": 1, "parameters": {"c": unknown("0.5", 2)}}
    ),
    "a delay across a sample": sampled_bounds("1/(s + 1)", ["0.1", "1.9"]),
    "a feedthrough at a sample": sampled_bounds("(s + 2)/(s + 1)", [1, "1.5"]),
    "a phasor that turns twice": proved(
        requiring(DOUBLED, delay_margin="1.2566"),
        stability=FIXED,
        delay_margin=[hulls(["cut", 0, "10/11"], hull(1, 1), hull(0, 1, [2]))],
    ),
    "a disc taken twice": proved(
        LAG | {"controller": "0.1", "delay": 1}, stability=["swept", [], [hulls(hull(1, 1, [1, 1]))]]
    ),
    "a pole at 0 that the anchor lacks": proved(
        requiring(
            LATE | {"plant": "1/s", "controller": "0.25", "parameters": {"h": [1, "1.01"]}},
            discs=[{"center": ["0.5", 0], "radius": "0.3"}],
        ),
        discs=["swept", [1], [hulls(["cut", 1, "8/13"], hull("0.67", "0.75"), hull("-0.22", "0.98"))]],
    ),
}
OSCILLATOR, SAMPLED = "1/(s^2 + w)", {"sample_time": "0.1"}
DERIVATIVE = {"controller": "1 + s", "discretize": "tustin"} | SAMPLED  # it has a pole at -1
STATIC = {"A": [[-1, 0], [0, -1]], "B": [[1, 0], [0, 1]], "C": [["0.01", 0], [0, "0.01"]], "delay": 1}
# w is not known exactly, and c too roughly to place a pole that it moves.
NEAR_ZERO = {"parameters": {"c": unknown("-1e-9", "1e-3"), "w": unknown(3, "3.0000000000000000000001")}}


def feedthroughs(first, second):
    """Two delayed loops, each with its own gain at infinity."""
    return STATIC | {"D": [[1, 0], [0, 1]], "controller": {"D": [[first, 0], [0, second]]}}


BOUNDARIES = {
    "a long delay said to fail": failing(LAG | {"controller": "0.5", "delay": 1, "sample_time": "0.01"}),
    "a long delay said to hold": proved(LAG | {"controller": "3", "delay": 1, "sample_time": "0.01"}, stability=FIXED),
    "a phase that a long delay survives": violated(
        requiring(LAG | {"controller": "1.5", "delay": 1, "sample_time": "0.02"}, phase_margin=60), -60
    ),
    "a pair that may be damped": failing(
        NEAR_ZERO | {"plant": "1/(s^2 + c*s + w)", "controller": "(s^2 + c*s + w)/(s + 1)^3", "delay": "0.1"}
    ),
    "a pair that the delayed term may move": failing(
        NEAR_ZERO | {"plant": OSCILLATOR, "controller": "c*s/(s + 1)", "delay": "0.1"}
    ),
    "a sampled pair that the controller may move": failing(
        NEAR_ZERO | SAMPLED | {"plant": OSCILLATOR, "controller": "c*(z - 1)/z"}
    ),
    "a controller's pair that the plant may move": failing(
        NEAR_ZERO | SAMPLED | {"plant": "c/(s + 1)", "controller": "1/(z^2 + 1)"}
    ),
    "an integrator that may not be hidden": failing(
        NEAR_ZERO | SAMPLED | {"plant": "(s + c)/(s + 1)^2", "controller": "0.1*z/(z - 1)"}
    ),
    "a plant that may not be even": failing(NEAR_ZERO | DERIVATIVE | {"plant": "1/(s^2 + c*s + 1)"}),
    "an even plant with a feedthrough": failing(NEAR_ZERO | DERIVATIVE | {"plant": "1/(s^2 + 1) + c"}),
    "an even plant with a part of a sample": failing(
        NEAR_ZERO | DERIVATIVE | {"plant": "c/(s^2 + 1)", "delay": "0.05"}
    ),
    "an even plant with no pole at -1": failing(NEAR_ZERO | SAMPLED | {"plant": "c/(s^2 + 1)", "controller": "1/z"}),
    "feedthroughs said to fail": failing(feedthroughs("0.5", "0.4")),
    "a feedthrough above 1 said to hold": proved(feedthroughs("0.5", "1.1"), stability=FIXED),
    "a feedthrough of 1 said to hold": proved(feedthroughs("0.5", "1"), stability=FIXED),
}
MARGINS = {
    "a gain that may be survived": violated(requiring(UNSURE, gain_margin=2), 2),
    "a phase that may be survived": violated(requiring(UNSURE, phase_margin=30), 30),
    "a delay that may be survived": violated(requiring(UNSURE, delay_margin=1), 1),
    "a delay that is survived": violated(requiring(DOUBLED, delay_margin=1), 1),
    "a delay in a loop with no gain": violated(requiring(LAG | {"controller": "0"}, delay_margin=1), 1),
    "a negative delay": violated(
        requiring({"plant": "(s + 2)/(s - 1)", "controller": "0.1"}, delay_margin=1), "-0.001"
    ),
    "a witness for the strict margin": violated(requiring(DOUBLED, delay_margin=ball(1, 2)), 2),
    "a witness for the strict mask": violated(masked(LAG, below=ball("0.5", 2)), 0),
    "a witness for the strict floor": violated(masked(LAG, above=ball("0.5", 2)), 0),
    "a witness below the inner band": violated(masked(LAG, below="0.9", band=[ball(0, 1), 2]), 0),
    "a witness above the inner band": violated(masked(LAG, above="0.5", band=[0, ball(1, 9)]), 9),
    "a frequency that is an alias": violated(masked(DISCRETE | {"plant": "1/(2*z - 1)"}, below="0.9"), "6.28"),
    "a frequency just beyond Nyquist's": violated(masked(DISCRETE | {"plant": "1/z"}, below="0.5"), BEYOND_PI),
    "a frequency at which a pole meets a zero": violated(
        masked(LAG | {"parameters": {"a": [1, 2], "b": [1, 2]}}, below=9, weight="(s^2 + a)/(s^2 + b)"), 1
    ),
    "a singular value that may be small": violated(
        masked({"A": [[-1, 0], [0, -1]], "B": [["c", 0], [0, 1]], "parameters": {"c": unknown(1, 2)}}, below="1.5"), 0
    ),
    "a band's start rounded inward": stating(
        {"tan(1/2)": ["0.5", 9]},
        proved(masked(HALVING, below="0.4", band=[1, "inf"]), stability=FIXED, magnitude=[hulls(hull(0, 1))]),
    ),
    "a band's end rounded inward": stating(
        {"tan(1)": ["0.01", 2]},
        proved(masked(HALVING, above="0.9", band=[0, 2]), stability=FIXED, magnitude=[hulls(hull(1, 0))]),
    ),
}

HALF_OVER, HALF_UNDER = (DISCRETE | {"plant": plant} for plant in ("(3*z - 1)/(2*z)", "(z + 1)/(2*z)"))
RINGING = {"plant": "1/(s^2 + s + 1)"}  # it overshoots by 16.3 %
DAMPED, CUTS = {"plant": "1/(s^2 + q*s + 1)"}, ["0.5", 1, 2]
STEPS = {
    "an overshoot that is met exactly": violated(requiring(HALF_OVER, overshoot=50), 0),
    "a witness for the strict overshoot": violated(requiring(HALF_OVER, overshoot=ball(40, 60)), 0),
    "a band that is met exactly": violated(requiring(HALF_UNDER, settling_time={"time": 0, "percent": 50}), 0),
    "a final error that is met exactly": violated(requiring({"plant": "1/(s + 2)"}, steady_state_error=50), 0),
    "a final excess that is met exactly": violated(requiring({"plant": "3/(s + 2)"}, steady_state_error=50), 0),
    "a final error at a time": violated(requiring({"plant": "1/(s + 2)"}, steady_state_error=10), 1),
    "a step's second demand": violated(requiring(HALF_OVER, overshoot=10), 0, demand=1),
    "a time between samples": violated(requiring(HALVING, settling_time=0), "1/2"),
    "a response with no final value": violated(requiring({"plant": "1/s"}, settling_time=0), 1),
    "a factor z taken for a final value of 0": violated(
        requiring(DISCRETE | {"plant": "z/(2*z - 1)"}, overshoot=10), 0
    ),
    "a first sample just above its bound": proved(
        requiring(HALF_OVER, overshoot="50 - 10^-60"), stability=FIXED, overshoot=response([1])
    ),
    "a tail just above its bound": proved(
        requiring(LAG, settling_time={"time": 0, "percent": "100 - 10^-60"}), stability=FIXED, settling_time=response()
    ),
    "a peak before the last time": proved(
        requiring(RINGING, overshoot=15), stability=FIXED, overshoot=response([1], "4.8", cuts=CUTS)
    ),
    **{
        name: proved(requiring(problem, overshoot=900), stability=FIXED, overshoot=proof)
        for name, problem, proof in (
            ("a time twice", LAG, response([0])),
            ("a unit of no time", LAG, response(unit=0)),
            ("a unit of half a sample", HALVING, response(unit="1/2")),
            ("a series of too high an order", LAG, response(order=5)),
            ("a series of a negative order", LAG, response(order=-1)),
            ("a frequency cut twice", LAG, response(cuts=[1, 1])),
            ("frequencies that are not cut", RINGING, response()),
            ("a circle of a negative radius", HALVING, response(rate=2)),
        )
    },
    "a settling time between samples": worst(
        DISCRETE | {"plant": "(z - 0.499)/(z - 0.5)"},
        FIXED,
        "settling_time",
        proved="0.5",
        evidence=({"settling_time": response()}, None),
    ),
    "a peak between two times": proved(
        requiring(RINGING, overshoot=15), stability=FIXED, overshoot=response([1], 30, cuts=CUTS)
    ),
    "a peak between two samples": proved(
        requiring(DISCRETE | {"plant": "(z^2 + z - 1)/z^2"}, overshoot=95), stability=FIXED, overshoot=response([1], 2)
    ),
    "a peak that only the remainder holds": proved(
        requiring(DAMPED | {"parameters": {"q": ["0.9", "1.5"]}}, overshoot=15),
        stability=["resultants", [1], AGREE, [factor(1, [[1, [0]]], 1)]],
        overshoot=response(range(1, 40), "0.25", cuts=CUTS),
    ),
    "a sample before the settling time": violated(requiring(HALVING, settling_time="5.5"), 5),
    "a denominator far from the centre's": proved(
        requiring({"plant": "q/(s^2 + 0.1*s + q)", "parameters": {"q": ["0.5", "1.5"]}}, overshoot=900),
        stability=["resultants", [1], AGREE, [factor(10, 1, [[10, [0]]])]],
        overshoot=response(cuts=[1]),
    ),
}

KP = {"tune": {"Kp": [0, 1]}}
TUNED = LAG | KP | {"controller": "Kp"}  # its pole is at -1 - Kp
SCALED = {"plant": "Kp/(s + 1)"}
LOUD = {"member": [2], "claim": "magnitude", "demand": 0, "at": 0}


def outside(member, leaf, claim="stability", widening=0):
    return ["outside", member, claim, widening, [hulls(leaf)] if leaf else []]


def strays(claim, time):
    return ["strays", [0], claim, -1, time, 0, 0, []]


TUNINGS = {
    "stable choices said to be outside": defeated(TUNED, outside([0], hull(1, 1))),
    "choices that may be outside": defeated(
        KP | {"A": [["c - c - 1"]], "parameters": {"c": unknown(-1, 1)}}, outside([0, 0], hull(1, 1))
    ),
    "a defeat by no member": defeated(KP | {"A": [["q"]], "parameters": {"q": [-2, -1]}}, outside([1, 0], hull(-1, 1))),
    "a defeat with dynamics": defeated(
        KP | UNMODELLED | {"plant": "1/(s - 2 + d)"}, outside(["0.5", "0.5", 0], hull(-1, 1, [3]))
    ),
    "a region that is narrowed": defeated(TUNED, outside([0], hull(-1, 1), widening=-3)),
    "a sector that is widened": defeated(
        requiring(KP | {"A": [[5]]}, damping="0.6"), outside([0], hull(-1, 0), "damping", 1)
    ),
    "a defeat for the strict decay": defeated(requiring(TUNED, decay=ball(0, 3)), outside([0], hull(-1, 1), "decay")),
    "a pole that comes back with no sweep": defeated(TUNED | {"tune": {"Kp": [-2, 1]}}, outside([-2], None)),
    "a pole that comes back through its sweep": defeated(TUNED | {"tune": {"Kp": [-2, 1]}}, outside([-2], hull(-1, 1))),
    "a pole at 1 inside a wide circle": defeated(
        requiring(TUNED | {"plant": "1/s", "sample_time": 1}, radius=2), outside([0], hull(1, 1), "radius")
    ),
    "a pole at 0 inside a widened region": defeated(
        TUNED | {"delay": "0.1", "tune": {"Kp": [-1, 0]}}, outside([-1], hull(1, 1, [1]), widening=1)
    ),
    "a peak that fades with no sweep": defeated(
        masked(SCALED | {"tune": {"Kp": [0, 2]}}, below=1), ["persists", LOUD, []]
    ),
    "a peak that fades through its sweep": defeated(
        masked(SCALED | {"tune": {"Kp": [0, 2]}}, below=1), ["persists", LOUD, [hulls(hull(1, 0))]]
    ),
    "a peak above the strict mask": defeated(
        masked(SCALED | {"tune": {"Kp": [2, 3]}}, below=ball(1, 5)), ["persists", LOUD, [hulls(hull(1, 0))]]
    ),
    "a final error that is reached": defeated(
        requiring(SCALED | {"tune": {"Kp": [0, "0.5"]}}, steady_state_error=50), ["errs", [0], 1, CELL]
    ),
    "a final error above the strict bound": defeated(
        requiring(SCALED | {"tune": {"Kp": [0, "0.5"]}}, steady_state_error=ball(10, 90)), ["errs", [0], 1, CELL]
    ),
    "a stray before the settling time": defeated(requiring(LAG | KP, settling_time=10), strays("settling_time", 1)),
    "a stray between samples": defeated(requiring(HALVING | KP, settling_time=0), strays("settling_time", "1/2")),
    "an overshoot from below": defeated(requiring(LAG | KP, overshoot=10), strays("overshoot", 1)),
    "a stray onto the band": defeated(
        requiring(LAG | KP, settling_time={"time": 0, "percent": 100}), strays("settling_time", 0)
    ),
    "a stray from the strict band": defeated(
        requiring(LAG | KP, settling_time={"time": 1, "percent": ball(2, 50)}), strays("settling_time", 1)
    ),
    "a map with no evidence": mapped(KP | {"A": [[1]]}, "proved", []),
    "a map of a false defeat": mapped(TUNED, "refuted", [outside([0], hull(1, 1))]),
    "a map for the lenient decay": mapped(
        requiring(KP | {"A": [[-1]]}, decay=ball("0.5", 2)), "proved", [{"decay": ["anchor", [0]]}]
    ),
    "a stray of the centre alone": defeated(
        requiring(DAMPED | {"tune": {"q": ["0.5", "1.5"]}}, overshoot=10),
        ["strays", [1], "overshoot", 1, "3.6", 0, 0, CUTS],
    ),
    "a sector's edge rounded inward": stating(
        {"sqrt(3/4)": ["0.5", 1]},
        defeated(
            requiring(KP | {"plant": "1/(s^2 + 1.2*s + 1)"}, damping="0.5"),
            ["outside", [0], "damping", 0, [hulls(["cut", 1, "0.6"], hull(1, 0), hull(0, -1))]],
        ),
    ),
    "a delayed pole at 0 taken for a sampled one at 1": defeated(
        requiring(
            {"plant": "1/s", "controller": "Kp*s/(s + 1)", "delay": "0.1", "tune": {"Kp": [0, "0.1"]}}, decay="-0.5"
        ),
        ["outside", [0], "decay", 0, [hulls(["cut", 1, "0.5"], hull(1, 1, [1]), hull(-1, 1, [1]))]],
    ),
}
LOOPS = MEMBERS | BOUNDARIES | MARGINS | STEPS | TUNINGS
