"""Forgeries with diagrams, circuits and the measures of format 3, under the words of the check that rejects them."""

import json

from circuits import circuit

from . import FIXED, TAYLOR, ball, failing, hull, hulls, mapped, proved, refuted, violated, worst
from .forms import IDENTITY, forms, matrix
from .poles import halved
from .problems import BLOCK, DRIVEN, LOOP, requiring

DIAGRAM = {"inputs": ["r"], "signals": {"y": "(r - y)/(s - 2)"}}  # all of these are unstable
ASKED = DIAGRAM | {"output": "y", "at": "y"}
HELD = {"inputs": ["r"], "signals": {"y": "u/(s - 2)"}, "sampled": {"u": "r - y"}, "sample_time": 1}
IN_Z = {"inputs": ["r"], "sampled": {"y": "(r - y)/(z - 3)"}, "sample_time": 1}
PARTS = "V1 a 0; R1 a b -1; C1 b 0 1; L1 c 0 1; L2 d 0 1; R2 c d 1; R3 c 0 1"
CIRCUIT = circuit(PARTS)
TWO_BY_TWO = {"A": [[2, 0], [0, 2]], "B": [[1, 0], [0, 1]]}
MANY = {f"x{k}": f"-x{k}/(s + 1)" for k in range(13)}


def lines(problem=DIAGRAM, table="signals", **more):
    return problem | {table: problem.get(table, {}) | more}


def with_part(text="R9 c 0 1", **keys):
    (part,) = circuit(text)["parts"]
    return {"parts": [*CIRCUIT["parts"], part | keys]}


UNREADABLE = {
    "name: it is not a text": [DIAGRAM | {"name": 5}],
    "a ball has its two ends and nothing else": [
        requiring(DIAGRAM, decay=each) for each in (ball(0, 1) | {"note": ""}, {"ball": "01"})
    ],
    "give a name, or a list of names": [DIAGRAM | {"at": []}, DIAGRAM | {"at": ["y", 1]}],
    "unknown name": [DIAGRAM | {"output": "w"}, lines(w="v")],
    "it names a signal twice": [DIAGRAM | {"output": ["y", "y"]}],
    "lies in no loop": [lines(w="y") | {"at": "w"}, DIAGRAM | {"at": "r"}],
    "is continuous; break": [lines(HELD, y="(u - y)/(s - 3)") | {"at": "y"}],
    "name its output": [requiring(DIAGRAM, peak=1), requiring(CIRCUIT, min_dc=1)],
    "name its input": [requiring(CIRCUIT | {"output": "V(b)"}, peak=1)],
    "a term holds no signal": [lines(w="y + 1")],
    "must be linear": [lines(w=formula) for formula in ("y*r", "y^2", "r/y", "exp(y)", "y || r")],
    "would be a prediction": [lines(w="exp(s)*y"), lines(w="y/exp(-s)")],
    "32 different delays": [lines(w=" + ".join(f"exp(-{100 + k}*s)*y" for k in range(33)))],
    "its delays cancel its pole at 0": [lines(w="(1 - exp(-s))/s*y")],
    "it is written in z; move it": [lines(w="y/z")],
    "it is written in s, but runs at samples": [lines(HELD, "sampled", w="y/s")],
    "write a delay of k as z^-k": [lines(IN_Z, "sampled", w="exp(-z)*y")],
    "it is not proper in z": [lines(HELD, "sampled", w="z*y"), lines(IN_Z, "sampled", w="z*y")],
    "a hold cannot be combined with unmodelled dynamics": [lines(HELD, "sampled", w="d*y") | BLOCK],
    "it is not a table": [IN_Z | {"signals": []}, DIAGRAM | {"blocks": []}],
    "it is not a usable name": [
        *(DIAGRAM | {"inputs": ["r", name]} for name in (1, "a b", "pi")),
        *(DIAGRAM | {"blocks": {name: "1"}} for name in ("a b", "z")),
        with_part(name="R 9"),
    ],
    "rename one of them": [
        DIAGRAM | {"inputs": ["r", "y"]},
        DIAGRAM | {"parameters": {"r": "1"}},
        DIAGRAM | {"parameters": {"G": "1"}, "blocks": {"G": "2"}},
    ],
    "inputs: give a list of names": [DIAGRAM | {"inputs": "r"}],
    "sampled: it needs the period": [DIAGRAM | {"sampled": {"w": "y"}}],
    "it is the variable of the sampled lines": [lines(HELD, "sampled", z="y")],
    "give a formula": [lines(w={"num": [0], "den": [1]})],
    "no sampled line is in s": [HELD | {"discretize": "tustin"}],
    "no line runs at samples": [DIAGRAM | {"sample_time": 1, "output": "y"}],
    "it has no place in a": [DIAGRAM | {"delay": 1}, CIRCUIT | {"sample_time": 1}],
    "a circuit is continuous": [CIRCUIT | {"time": "discrete"}, with_part("E9 e 0 b 0 1/z")],
    "no continuous loop may have a delay": [lines(HELD, w="exp(-s)*w/(s + 2)")],
    "must have the same delay": [lines(HELD, y="(u + exp(-s)*r)/(s - 2)")],
    "it is not proper, so it cannot be sampled": [lines(HELD, w="s*y")],
    "a continuous loop with no pole": [lines(HELD, w="y - w")],
    "no sampled signal drives a line": [lines(HELD, y="y/(s - 2)"), lines(HELD, "sampled", u="r")],
    "has no poles, and nothing to sample": [lines(HELD, y="3*u") | {"sampled": {"u": "y/z"}}],
    "only by a whole number of samples": [
        lines(HELD, w=f"exp(-{delay}*s)*y") | {"output": "w", "parameters": {"h": [1, 2]}} for delay in ("1.5", "h")
    ],
    "as a list of": [
        with_part(nodes="c0"),
        with_part(nodes=["c", 0]),
        with_part(nodes=["c", "0", "a"]),
        with_part(factor=[2]),
    ],
    "give its value as a formula": [with_part(value={"num": [1], "den": [1]})],
    "each has a name, and a kind": [with_part(kind="Q"), with_part(name=9), {"parts": [*CIRCUIT["parts"], "R9"]}],
    "it has an unknown key": [with_part(tolerance="5%")],
    "an ideal op-amp has no value": [with_part("O9 e 0 b e 1000")],
    "it has no value": [with_part("C9 c 0")],
    "its factor is empty": [with_part(factor=[])],
    "only a controlled source may depend on s": [with_part("C9 c 0 s")],
    "two have the same name": [with_part("R3 c 0 1")],
    "none is joined to the ground": [circuit("R1 a b -1; C1 a b 1")],
    "is no part of the kind": [with_part("F9 c 0 L1 1"), with_part("K9 L1 V1 0.5"), CIRCUIT | {"output": "I(R1)"}],
    "it couples an inductor with itself": [with_part("K9 L1 L1 0.5")],
    "a resistor of 0": [with_part("R9 c 0 0")],
    "write V(node), V(a,b) or I(source)": [CIRCUIT | {"output": "b"}],
    "there is no node": [CIRCUIT | {"output": "V(e)"}],
    "parts: give from 1 to": [{"parts": []}, {"parts": {"R1": 1}}],
    "cancel only by an identity": [  # this one is stable
        circuit("R1 a 0 1; C1 a b 1; E1 b 0 a 0 sqrt(c)^2/c", parameters={"c": [1, 4]})
    ],
    "the equations have no solution": [with_part("R9 e f 1"), with_part("V9 a 0")],
    "choose another name for unmodelled dynamics": [CIRCUIT | {"parameters": {"the factor": {"dynamics": 1}}}],
    "for a sampled plant in state space": [DRIVEN | {"controller": [["1/z", "1"]], "C": [[1], [1]], "sample_time": 1}],
    "a plant or a controller of formulas may have no delay": [
        TWO_BY_TWO | {"controller": [["exp(-s)", "0"], ["0", "1"]]}
    ],
    "it is not proper, as it has more zeros than poles": [{"plant": [["s^2/(s - 2)", "1"]]}],
    "write a list of rows": [{"plant": rows} for rows in ([], [[]], ["1"])],
    "the rows differ in length": [{"plant": [["1/(s - 2)"], ["1", "1"]]}],
    "it mixes s with z": [{"plant": [["1/(s - 2)", "1/z"]]}],
    "its table is empty": [requiring(ASKED, gain_margin={})],
    "there is no loop to break": [requiring(DIAGRAM, gain_margin_up=2)],
    "of names its own input and output": [requiring(ASKED, magnitude=[{"of": "S", "input": "r", "below": 1}])],
    "a diagram has no CS": [requiring(ASKED, magnitude=[{"of": "CS", "below": 1}])],
    "give a number above 0": [requiring(ASKED, peak=0), requiring(ASKED, joint_disk_margin=0)],
    "it takes up to 12 signals": [requiring(lines(**MANY) | {"at": [*MANY]}, joint_disk_margin=1)],
    "give a frequency above 0": [requiring(ASKED, min_crossover=0), requiring(ASKED, max_bandwidth=0)],
    "whose gain at rest is not known": [requiring(lines(ASKED, w="d*y") | BLOCK, max_dc=1)],
    "it needs one input and one output": [requiring(ASKED | {"output": ["y", "r"]}, max_dc=1)],
}

UNWORKABLE = [  # no member of these could be worked out, so each stands in a map that decides no cell
    lines(HELD, "sampled", w="d*y") | BLOCK,
    lines(HELD, y="s^2/(s - 2)*u", w="s*y"),
    BLOCK | {"plant": [["d/(s - 2)", "0"], ["0", "1"]], "controller": TWO_BY_TWO | {"C": TWO_BY_TWO["B"]}},
]

LAG = {"plant": "1/(s + 1)"}  # its bandwidth is 0.99762834511098
CUBE = {"plant": "2/(s + 1)^3", "controller": "1"}  # it crosses over at 0.766, and its gain may be 4 times as great
POISED = {"plant": "2/(s - 1)", "controller": "1"}  # its gain may be halved
TWO_CUBES = {"signals": {name: f"-2/(s + 1)^3*{name}" for name in "ab"}, "at": ["a", "b"]}
DIVIDER = circuit("V1 a 0 2; R1 a b 1; R2 b 0 1", output="V(b)")
TWO_DELAYS = {"signals": {"a": "-0.6*exp(-s)*a - 0.6*exp(-1.5*s)*a"}}  # its chains of roots lie right of the axis
FAINT = {"signals": {"a": "exp(-s)*b/100", "b": "a/100"}, "at": ["a", "b"]}


def violating(problem, at, claim, bound, **more):
    return refuted(requiring(problem, **{claim: bound}), member=[], claim=claim, demand=0, at=at, **more)


def meeting(problem, claim, bound, proof):
    return proved(requiring(problem, **{claim: bound}), stability=FIXED, **{claim: [proof]})


def falls(*cover):
    return ["falls", list(cover)]


def down(frequency):
    return ["down", frequency, hulls(hull(1, frequency))]


def scaled(diagonal, way=0):
    return ["scaled", way, [1, 0], IDENTITY, IDENTITY, diagonal]


def decoupled(leaf, bound="0.1"):
    """S - I/2 is I/2."""
    problem = {"signals": {"a": "b - b + a - a", "b": "a - a + b - b"}, "at": ["a", "b"]}
    return meeting(problem, "joint_disk_margin", bound, forms(leaf))


JOINT, REST = ("joint_disk_margin", "0.1"), ["rest", ["signs", TAYLOR]]
PENCIL = ["pencils", [["weights", [[1, 0]]]]]
NEWER = {  # each is true
    "||": failing({"A": [["2 || 2"]]}),
    "|| of a parameter": failing({"A": [["a"]], "parameters": {"a": "2 || 2"}}),
    "a matrix of one formula": failing({"plant": [["1/(s - 2)"]]}),
    "a delay in a sum": failing({"plant": "(1 + exp(-s))/(s - 2)"}),
    "blocks": failing({"plant": "G", "blocks": {"G": "1/(s - 2)"}}),
    "at": failing(LOOP | {"at": "u"}),
    "a margin by signal": failing(requiring(LOOP, gain_margin={"u": 2})),
    "peak_S": failing(requiring(LOOP, peak_S=2)),
    "a mask with no of": violated(requiring(LAG, magnitude=[{"below": "0.5"}]), 0),
    "a row of worst": worst(LAG, FIXED, "peak"),
}
BY_REASON = {reason: {json.dumps(each): failing(each) for each in listed} for reason, listed in UNREADABLE.items()}
BY_REASON |= {
    "the member does not violate the requirement there": {
        "a greater gain against the downward margin": violating(CUBE, 5, "gain_margin_down", 5),
        "a smaller gain against the upward margin": violating(POISED, "0.4", "gain_margin_up", 5),
        "a crossover above the band": violating(CUBE, "0.4", "min_crossover", "0.5", until="0.9"),
        "a crossover below the band": violating(CUBE, "0.7", "max_crossover", 1, until="1.1"),
        "two frequencies on one side of the crossover": violating(CUBE, "0.1", "min_crossover", "0.5", until="0.5"),
        "one frequency that is no crossover": violating(CUBE, "0.76", "min_crossover", 1),
        "a fall beyond the bandwidth": violating(LAG, 2, "min_bandwidth", "0.9"),
        "a frequency that is not down": violating(LAG, "0.9", "min_bandwidth", "0.9"),
        "a frequency that is a hair from down": violating(LAG, "0.99762834511", "min_bandwidth", "0.99762834511"),
        "a fall within the band": violating(LAG, "1.1", "max_bandwidth", "1.1"),
        "a fall that rises again": violating({"plant": "(s^2 + 1)/(s + 1)^2"}, 9, "max_bandwidth", 9),
        "a band that is not the required one": violating(LAG, "0.5", "max_bandwidth", "0.9"),
        "a value at rest on its bound": violating(LAG, 0, "min_dc", 1),
        "a value at rest within its bound": violating(LAG, 0, "max_dc", 2),
        "a value at rest within a bound that is a ball": violating(LAG, 0, "max_dc", ball("0.9", "1.1")),
        "a value at rest at another frequency": violating(LAG, 1, "min_dc", 2),
        "a circuit's value at rest on its bound": violating(DIVIDER, 0, "max_dc", 1),
        "a circuit's value at rest at another frequency": violating(DIVIDER, 1, "max_dc", 0),
        "a delay against a small feedthrough": violating(
            {"plant": "(s + 1)/(2*s + 4)", "controller": "1"}, 1, "delay_margin", 1
        ),
        "a disk at a negative frequency": violating(CUBE, -1, "disk_margin", 2),
        "a vector of zeros": violating(CUBE, 1, *JOINT, vector=[[0, 0]]),
        "no vector": violating(CUBE, 1, *JOINT),
        "a vector that shrinks": violating(CUBE, 1, *JOINT, vector=[[1, 0]]),
        "a vector that is too short": violating(TWO_CUBES, 1, "joint_disk_margin", 2, vector=[[1, 0]]),
        "a vector at a negative frequency": violating(CUBE, -1, "joint_disk_margin", 2, vector=[[1, 0]]),
    },
    "the anchor member is not inside": {
        "an improper line at the order of its poles": proved(lines(y="s^2*w", w="y/(s + 1)"), stability=FIXED),
        "a circuit at the order of its sources": proved(CIRCUIT, stability=FIXED),
        "a plant in z behind a hold": proved(
            {"plant": "1/(z + 3)", "time": "discrete", "sample_time": 1}, stability=FIXED
        ),
    },
    "hulls take one delay": {
        "a second delay in a hull": proved(TWO_DELAYS, stability=["swept", [], [hulls(hull(1, 0, [1]))]])
    },
    "the loop is not in state space": {
        "a crossover by a pencil": meeting(POISED, "max_crossover", 9, PENCIL),
        "a bandwidth by a pencil": meeting({"plant": "9/(s + 1)"}, "min_bandwidth", 2, PENCIL),
        "a margin at the error by a pencil": meeting(
            LAG | {"controller": "-0.75", "at": "e"}, "gain_margin", 2, ["pencils", halved(0)]
        ),
    },
    "it has no line": {"a diagram with no line": proved({"signals": {}}, stability=FIXED)},
    "the problem: ": {f"a map of {json.dumps(each)}": mapped(each | {"tune": {"Kp": [0, 1]}}) for each in UNWORKABLE},
    "only a crossover has until": {"until in a peak": violating(LAG, 0, "peak", "0.5", until=1)},
    "only a joint margin has a vector": {"a vector in a peak": violating(LAG, 0, "peak", "0.5", vector=[[1, 0]])},
    "a control value is not clear of 0": {
        "a downward margin at the gain 1 alone": meeting(POISED, "gain_margin_down", 3, hulls(hull(1, 1))),
        "an upward margin at the gain 1 alone": meeting(
            {"plant": "-0.5/(s + 1)", "controller": "1"}, "gain_margin_up", 3, hulls(hull(1, 1))
        ),
        "a response that is not down": meeting(LAG, "max_bandwidth", "0.9", falls(down("0.9"))),
        "a response that is a hair from down": meeting(
            LAG, "max_bandwidth", "0.99762834511", falls(down("0.99762834511"))
        ),
    },
    "the frequency is outside the band": {
        f"a fall at {frequency}": meeting(LAG, "max_bandwidth", "0.9", falls(down(frequency))) for frequency in (2, -2)
    },
    "a cover": {"a fall on no cell": meeting(LAG, "max_bandwidth", "0.9", falls())},
    "the rule falls is expected": {
        "a sweep for a greatest bandwidth": meeting(LAG, "max_bandwidth", 2, hulls(hull(1, 0)))
    },
    "min_dc: ": {"a value at rest below its bound": meeting(LAG, "min_dc", "1.1", REST)},
    "max_dc: ": {
        "a value at rest above its bound": meeting(LAG, "max_dc", "0.9", REST),
        "a value at rest that may be above its bound": meeting(LAG, "max_dc", ball("0.9", "1.1"), REST),
    },
    "the matrix may not be scaled": {
        "a scaled mask": matrix([[0, 4], [0, 0]], scaled([1, 10]), below=1),
        "a scaled perturbation": meeting(FAINT, *JOINT, forms(scaled([1, 1], way=1))),
    },
    "a cell is not clear of 0": {"a scaling that only shrinks": decoupled(scaled([9, 9]), 3)},
    "a scaling is not positive": {f"the scaling {each}": decoupled(scaled(each)) for each in ([1, -1], [1, 0], [1])},
    "it needs format 3": {f"{name} in format 2": forged | {"format": 2} for name, forged in NEWER.items()},
}
OLDEST = {key: x for key, x in NEWER["||"].items() if key not in ("variables", "constants")}
BY_REASON["it needs format 3"]["|| in format 1"] = OLDEST | {"format": 1}
SYSTEMS = {name: forged for group in BY_REASON.values() for name, forged in group.items()}
