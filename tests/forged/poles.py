"""Forged evidence about poles, boxes and gains. Most of the statements are false."""

from . import (
    AGREE,
    CELL,
    DEFINED,
    FIXED,
    SIGNS,
    TAYLOR,
    ball,
    certificate,
    factor,
    failing,
    fails_at,
    hull,
    hulls,
    proved,
    refuted,
    stating,
    unknown,
    worst,
)


def scalar(lo, hi, **keys):
    """One pole, anywhere in a range."""
    return {"A": [["q"]], "parameters": {"q": [lo, hi]}, **keys}


def polynomial(coefficients, lo, hi, **keys):
    return {"polynomial": coefficients, "parameters": {"q": [lo, hi]}, **keys}


def stable(**require):
    return {"A": [[-1]], "require": require}


def corners(anchor, *ranges, proof=SIGNS):
    return ["kharitonov", anchor, list(ranges), [[proof] * 2] * len(ranges)]


def spring(stiffness, damping, **keys):
    return {"A": [[0, 1], [stiffness, damping]], **keys}


def energy(anchor, scales):
    return ["mechanical", anchor, [[0, 1]], scales, AGREE, AGREE]


def pencil(anchor, *cover):
    return ["swept", anchor, [["pencils", list(cover)]]]


def halved(axis, *pairs):
    """A pencil's cover, with the same weights on both halves of the arc."""
    return [["cut", axis, "0.5"], *[["weights", list(pairs)]] * 2]


def by_cells(anchor, *cover):
    return ["exclusion", anchor, [list(cover)]]


def lifted(*weights, X=([[1], [0]], [[-1], [0]])):
    """For one state and one parameter."""
    return ["lifted", [], [], list(X), [[[[[c]], [[0]]] for c in each] for each in weights]]


def disc(x, radius):
    return {"center": [x, 0], "radius": radius}


UNSURE = {"A": [["c"]], "parameters": {"c": unknown(-1, 1)}}
UNSTABLE = {"A": [[1]]}
LATE = {"plant": "1/(s + 1)", "controller": "2", "delay": "h", "parameters": {"h": ["0.1", 5]}}  # fails above 1.21
DISCRETE = {"time": "discrete"}
DECAYING = DISCRETE | {"sample_time": 1}
ONE_OVER_E = {"exp(-1)": ["0.3", "0.5"]}
VARIABLE = [[1, [0]]]
BY_DIRECTION = ["exclusion", ["-2.5"], [[["direction", [1, 1], [TAYLOR] * 2]]]]
TURN = [[[1]], [[-1]]]  # X = 1 - i
TWO_DISCS = [disc(-2, 1), disc("-0.4", "0.3")]

MEMBERS = {
    "pi stated too low": stating({"pi": [2, "2.5"]}, proved({"A": [["pi - 3"]]}, stability=["anchor", [2]]))
    | {"variables": ["pi"]},
    "pi stated too high": stating({"pi": [4, 5]}, proved({"A": [["3.2 - pi"]]}, stability=["anchor", [4]]))
    | {"variables": ["pi"]},
    "an anchor that may be outside": proved(UNSURE, stability=["anchor", [-1]]),
    "a witness that may be inside": failing(UNSURE),
    "one anchor for poles that move": proved(scalar(-1, 1), stability=["anchor", [-1]]),
    "an anchor on a circle": proved(stable(discs=TWO_DISCS), discs=FIXED),
    "a witness just inside a circle": failing({"polynomial": [1, "1 + 10^-70"], "require": {"discs": TWO_DISCS}}),
    "a witness that may be in a disc": failing(
        {"polynomial": [1, "c", 1], "parameters": {"c": unknown("2.1", "2.2")}, "require": {"discs": TWO_DISCS}}
    ),
    "a witness with no square root": failing(UNSTABLE | {"B": [["sqrt(q)"]], "parameters": {"q": [-1, 1]}}),
    "a witness with no logarithm": failing(UNSTABLE | {"B": [["log(q)"]], "parameters": {"q": [0, 1]}}),
    "a witness that divides by 0": failing(UNSTABLE | {"B": [["1/q"]], "parameters": {"q": [0, 1]}}),
    "a witness at the box's very rate": failing(stable(box={"rate": -1, "d": [1]})),
    "a witness with a variable too many": refuted(UNSTABLE, member=[0]),
    "a stated factor that misses the lead": refuted(
        polynomial(["q", 1], 1, 3), between=[[1], [3]], factor=[[1, [0]], [-2, []]]
    ),
    "a degree lost outside the family": refuted(polynomial(["q", 1], 1, 3), between=[[-1], [1]]),
    "a cluster of roots that may leave its disc": proved(
        {
            "polynomial": [1, 2, "c"],
            "parameters": {"c": unknown("0.9", "1.1")},
            "require": {"discs": [disc(-1, "0.2"), disc(-9, 1)]},
        },
        discs=["anchor", [1]],
    ),
    "a sign that a constant may change": refuted(
        {"polynomial": ["q + c", 1], "parameters": {"c": unknown(-3, 2), "q": [0, 1]}}, between=[[0, 0], [0, 1]]
    ),
}
SIDES = {
    "a proof for the lenient decay": proved(stable(decay=ball("0.5", 2)), decay=FIXED),
    "a witness for the strict decay": failing(stable(decay=ball("0.5", 2))),
    "a witness for the strict lower target": failing(stable(coefficients=[1, [ball(0, 2), 3]])),
    "a witness for the strict upper target": failing(stable(coefficients=[1, [-1, ball(0, 2)]])),
    "a witness for the strict rate": failing(stable(box={"rate": ball(-2, 0), "d": [1]})),
    "a witness for the strict radius": failing(stable(radius=ball("0.5", 2))),
    "a witness for one centre": failing(stable(discs=[{"center": [ball(-3, -1), 0], "radius": "2.1"}, disc(-9, 1)])),
    "a proof for one centre": proved(
        stable(discs=[disc(ball(-1, "-0.6"), "0.45")]) | {"A": [["-1.2"]]}, discs=FIXED, stability=FIXED
    ),
    "a witness for the strict damping": failing(spring(-1, -1, require={"damping": ball(0, "0.6")})),
    "a witness for a narrowed sector": stating(
        {"sqrt(3/4)": ["0.5", 1]}, failing(spring(-1, "-1.2", require={"damping": "0.5"}))
    ),
    "a proof for the lenient circle": stating(
        ONE_OVER_E, proved(DECAYING | {"A": [["0.4"]], "require": {"decay": 1}}, decay=FIXED)
    ),
    "a worst decay proved for the lenient circle": stating(
        ONE_OVER_E, worst(DECAYING | {"A": [["0.4"]]}, FIXED, "decay", proved=1, evidence=({"decay": FIXED}, None))
    ),
    "a worst decay reached for the strict circle": stating(
        ONE_OVER_E, worst(DECAYING | {"A": [["0.35"]]}, FIXED, "decay", reached=1, evidence=(None, {"member": []}))
    ),
    "a worst case of what is unstable": worst(UNSTABLE, FIXED, "decay"),
    "stability from a growing decay": proved({"A": [["0.5"]], "require": {"decay": -1}}, decay=FIXED),
    "stability from a wide circle": proved(DISCRETE | {"A": [["1.5"]], "require": {"radius": 2}}, radius=FIXED),
    "stability from a disc across the circle": proved(
        DISCRETE | {"A": [["1.1"]], "require": {"discs": [disc("0.8", "0.5")]}}, discs=FIXED
    ),
    "stability from a very wide circle": proved(DISCRETE | {"A": [["1.5"]], "require": {"radius": 3}}, radius=FIXED),
    "stability from a disc across the axis": proved({"A": [["0.5"]], "require": {"radius": 1}}, radius=FIXED),
    "stability from a box that stands still": proved(
        {"A": [[0]], "require": {"box": {"rate": 0}}}, box=[[1], [TAYLOR]]
    ),
    "stability from unstable targets": proved(
        UNSTABLE | {"require": {"coefficients": [1, -1]}}, coefficients=[[SIGNS] * 2] * 2
    ),
    "stability from Hurwitz targets in discrete time": proved(
        DISCRETE | {"A": [[-2]], "require": {"coefficients": [1, 2]}}, coefficients=[[SIGNS] * 2] * 2
    ),
    "a proof on the inner box": proved(scalar(-3, ball(-1, 1)), stability=BY_DIRECTION),
    "a witness on the outer box": refuted(scalar(-3, ball(-1, 1)), member=[1]),
    "a margin on the inner box": certificate(
        scalar(-3, ball(-2, 0)),
        {"kind": "margin", "lo": "1.1", "hi": None},
        {"lo": {"domain": DEFINED, "claims": {"stability": BY_DIRECTION}}, "hi": None},
    ),
    "a margin's witness on the outer box": fails_at(scalar(-3, ball(-2, 0)), "1.1", {"member": [0]}),
}
REGIONS = {
    "corners that are not Hurwitz": proved(polynomial([1, "q"], -1, 2), stability=corners([1], [1, 1], [-1, 2])),
    "corners across a lost degree": proved(polynomial(["q"], -1, 1), stability=corners([1], [-1, 1])),
    "corners for a decay": proved(polynomial([1, "q"], 1, 3, require={"decay": 2}), decay=corners([3], [1, 1], [1, 3])),
    "corners of too few coefficients": proved(polynomial([1, 1, "q"], -1, 1), stability=corners([1], [1, 1], [1, 1])),
    "corners with an anchor of no member": proved(polynomial([1, "q"], 1, 3), stability=corners([9], [1, 1], [1, 3])),
    "corners with a delay": proved(
        LATE, stability=corners(["0.1"], ["0.9", "1.1"], ["0.9", "1.1"], [1, 3], proof=CELL)
    ),
    "resultants with a delay": proved(LATE, stability=["resultants", ["0.1"], AGREE, [factor(1, 1)]]),
    "resultants with an anchor outside": proved(UNSTABLE, stability=["resultants", [], AGREE, [factor(1, -1)]]),
    "resultants across a lost degree": proved(
        polynomial(["q", 1], -1, 1), stability=["resultants", [1], AGREE, [factor(VARIABLE, 1)]]
    ),
    "a factor with no s": proved(
        {"polynomial": [2, 2]}, stability=["resultants", [], AGREE, [factor(2), factor(1, 1)]]
    ),
    "a factor led by 0": proved(stable(), stability=["resultants", [], AGREE, [factor([], 1, 1)]]),
    "a factor that does not divide": proved(
        stable(), stability=["resultants", [], AGREE, [factor(1, 2), factor(1, 1)]]
    ),
    "a factor with a fraction": proved(stable(), stability=["resultants", [], AGREE, [factor("1/2", 1)]]),
    "a factor with a term twice": proved(
        stable(), stability=["resultants", [], AGREE, [factor([[1, []], [1, []]], 1)]]
    ),
    "blocks held outside the family": proved(
        stable() | {"parameters": {"q": [0, 1]}}, stability=["blocks", [5], [["anchor", [5]]]]
    ),
    "a state that is not paired": proved(
        scalar(-1, 1) | {"A": [[0, 1, 0], [-1, -1, 0], [0, 0, "q"]]}, stability=energy([-1], [1])
    ),
    "a spring that pushes": proved(spring(1, -1), stability=energy([], [1])),
    "energy for a decay": proved(
        spring(-1, "-q", parameters={"q": ["0.1", 1]}, require={"decay": "0.3"}), decay=energy([1], [1])
    ),
    "a negative scale": proved(spring(-1, -1), stability=energy([], [-1])),
    "a scale that is a fraction": proved(spring(-1, -1), stability=energy([], ["1/2"])),
    "a scale too many": proved(spring(-1, -1), stability=energy([], [1, 1])),
    "a circle covered by itself": proved(scalar(0, 2, **DISCRETE), stability=["exclusion", [0], [[["covered"]]]]),
    "a swept circle covered by itself": proved(
        scalar(0, 2, **DISCRETE), stability=["swept", [0], [hulls(["covered"])]]
    ),
    "a pencil's circle covered by itself": proved(scalar(0, 2, **DISCRETE), stability=pencil([0], ["covered"])),
    "a direction with an anchor outside": proved(
        UNSTABLE, stability=["exclusion", [], [[["direction", [-1, 1], [TAYLOR] * 2]]]]
    ),
    "a direction with no trees": proved(scalar(-1, 1), stability=["exclusion", [-1], [[["direction", [1, 1], []]]]]),
    "a multiplier for a polynomial": proved(
        {"polynomial": [-1]}, stability=["exclusion", [], [[["multiplier", [[[1]], [[-1]]], []]]]]
    ),
    "a Lyapunov matrix for a polynomial": proved({"polynomial": [-1]}, stability=["lyapunov", [], [[1]], []]),
    "a negative Lyapunov matrix": proved(UNSTABLE, stability=["lyapunov", [], [[-1]], []]),
    "a Lyapunov matrix for a sector": proved(
        scalar(0, 1, require={"damping": "0.8"}) | {"A": [[-1, "q"], ["-q", -1]]},
        damping=["lyapunov", [0], [[1, 0], [0, 1]], [2, 2]],
    ),
    "a sweep with an anchor outside": proved(UNSTABLE, stability=["swept", [], [hulls(hull(-1, 1))]]),
    "a hull that touches 0": proved(scalar(-1, 0), stability=["swept", [-1], [hulls(hull(1, 1))]]),
    "a disc for no phasor": proved(stable(), stability=["swept", [], [hulls(hull(1, 1, [1]))]]),
    "a direction too long": proved(
        stable(), stability=["swept", [], [hulls(["hull", [[1, 1], [0, 0]], [[1, 0]], []])]]
    ),
    "weights that fail all along": proved(scalar(-3, 3, **DISCRETE), stability=pencil([0], ["weights", [[1, 0]]])),
    "weights that fail at the end": proved(scalar(-1, 0, **DISCRETE), stability=pencil([0], ["weights", [[1, 0]]])),
    "a box with no faces": proved(UNSTABLE | {"require": {"box": {"rate": -1}}}, box=[[1], []]),
    "a box with a side too many": proved(stable(box={"rate": -1}), box=[[1, 1], [TAYLOR]]),
    "a Lyapunov matrix without the remainder": proved(
        scalar(-1, 1) | {"A": [["2*q^2 - 1"]]}, stability=["lyapunov", [0], [[1]], []]
    ),
    "a multiplier's shift for free": proved(
        scalar(-3, 1), stability=["exclusion", [-1], [[["multiplier", [[[1]], [[-1]]], [["0.1", -99]]]]]]
    ),
    "weights for a piece too many": proved(stable(), stability=pencil([], *halved(0, [1, 0]))),
    "a pencil's shift for free": proved(scalar(-2, 2, **DISCRETE), stability=pencil([0], *halved(1, [1, 9]))),
    "a pencil without its controller": proved(
        {"plant": "1/(s + 1)", "controller": "k/(q*s + 1)", "parameters": {"k": [-5, 1], "q": [1, 2]}},
        stability=pencil([1, 1], *halved(2)),
    ),
    "a descriptor form of a polynomial": proved(
        {"polynomial": [-1]}, stability=by_cells([], ["descriptor", [], [], TURN])
    ),
    "a descriptor form that fails at one control": proved(
        scalar(-3, 1), stability=by_cells([-1], ["descriptor", [], [], TURN])
    ),
    "a descriptor form that fails at the far end": proved(
        scalar(-1, 0, **DISCRETE), stability=by_cells([0], ["descriptor", [], [], [[[1]], [[0]]]])
    ),
    "a pivot that holds s": proved(
        scalar(-1, 1) | {"A": [["q", 0], [0, -1]]}, stability=by_cells([-1], ["descriptor", [[0, 0]], [], TURN])
    ),
    "signals with no weights": proved(scalar(-3, 1), stability=by_cells([-1], lifted())),
    "signals with a weight too many": proved(
        scalar("-1.1", "-0.9"), stability=by_cells([-1], lifted(["0.1", 1], ["0.1"]))
    ),
    "signals that are not definite": proved(scalar(-3, 1), stability=by_cells([-1], lifted([1], ["0.1"]))),
    "signals with a negative weight": proved(
        scalar(-3, 1),
        stability=by_cells(
            [-1],
            ["cut", 1, "0.1"],
            lifted([-2], [-2], X=([[0], [-2]], [[0], [0]])),
            ["direction", [0, 1], [TAYLOR] * 2],
        ),
    ),
}

DRIVEN = {"A": [[0]], "B": [[1]]}
TWO_INPUTS = {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]]}
UNDAMPED = {"A": [[0, 1], [0, 0]], "B": [[0], [1]], "C": [[1, 0]]}
TRACE = [[1, ["positive", [], 1, "stability"]]]
FACE = ["box", [], 0, [1]]


def unreached(problem, member=()):
    return refuted(
        problem | {"B": [[0]]}, "design", **{"member": list(member), "not": "controllable", "subspace": [[1]]}
    )


DUALS = {
    "a dual under a controller": refuted(UNDAMPED | {"controller": "s + 1"}, "design", dual=TRACE),
    "a dual for a design that has its gain": refuted(UNDAMPED | {"K": [[1]]}, "design", dual=TRACE),
    "a dual that leaves out the gain": refuted(DRIVEN | {"K": [[-1]]}, dual=TRACE),
    "a free box under output feedback": refuted(
        {"A": [[0]], "B": [[0]], "C": [[1]], "require": {"box": {"rate": -1}}},
        "design",
        dual=[[1, ["side", 0]], [1, FACE]],
    ),
    "a dual at an irrational member": refuted(
        {"A": [["c"]], "parameters": {"c": unknown(1, 2)}, "require": {"box": {"rate": 0, "d": [1]}}},
        dual=[[1, ["box", [1], 0, [1]]]],
    ),
    "a determinant taken as affine": refuted(
        TWO_INPUTS | {"require": {"coefficients": [1, 2, 1]}}, "design", dual=[[1, ["coefficient", [], 2, -1]]]
    ),
    "a positive determinant taken as affine": refuted(
        TWO_INPUTS, "design", dual=[[1, ["positive", [], 2, "stability"]]]
    ),
    "a face of no box": refuted({"A": [[-1, 5], [0, -1]]}, dual=[[1, ["box", [], 0, [1, 1]]]]),
    "a corner off its face": refuted(stable(box={"rate": 0, "d": [1]}), dual=[[1, ["box", [], 0, [-1]]]]),
    "a negative weight": refuted(stable(box={"rate": 0, "d": [1]}), dual=[[-1, FACE]]),
    "a strict row with no weight": refuted(stable(box={"rate": 0}), dual=[[0, ["side", 0]]]),
    "a face that is met exactly": refuted(stable(box={"rate": -1, "d": [1]}), dual=[[1, FACE]]),
    "a target that is met exactly": refuted(
        stable(coefficients=[1, 1]) | {"B": [[0]]}, "design", dual=[[1, ["coefficient", [], 1, 1]]]
    ),
    "a dual for the strict rate": refuted(stable(box={"rate": ball(-2, 0), "d": [1]}), dual=[[1, FACE]]),
    "a fixed mode that is stable": unreached(stable()),
    "a fixed mode that may be stable": unreached(UNSURE, [0]),
    "a fixed mode for the strict decay": unreached(stable(decay=ball("0.5", 2))),
    "a fixed mode of a sampled plant": unreached({"A": [[-2]], "sample_time": 1}),
    "a sector's form taken as affine": refuted(
        spring(-1, 0, B=[[0], [1]], C=[[0, 1]], require={"damping": "0.8"}),
        "design",
        dual=[[k, ["positive", [], k, "damping"]] for k in (1, 2)],
    ),
}
POLES = MEMBERS | SIDES | REGIONS | DUALS
