"""Forged evidence of the rule `forms`, under the words of the check that rejects it."""

from . import DEFINED, TAYLOR, named_ranges, proved

GAIN = {"plant": "k/(s + 1)", "parameters": {"k": [1, 2]}}  # its axes are k and the frequency
LAG, HELD = {"plant": "1/(s + 1)"}, {"sample_time": 1}
AT_ZERO, NEAR_ONE = [0, 0], [1, "1.1"]  # bands, on which GAIN reaches 2 and 1.414
IDENTITY = [[[1, 0], [0, 0]], [[0, 0], [1, 0]]]


def forms(*cover, order=(), aliases=0):
    return ["forms", list(order), aliases, list(cover)]


def clear(re=1, im=0, way=0):
    return ["clear", way, [re, im]]


def bases(left=IDENTITY, right=IDENTITY, way=0):
    return ["bases", way, [1, 0], left, right]


def tilt(exponents, lo, hi):
    return ["tilt", [list(pair) for pair in exponents.items()], lo, hi]


def masked(problem, proof, band=AT_ZERO, domain=DEFINED, stability=None, **mask):
    """With no proof of stability, the poles do not move."""
    problem = problem | {"require": {"magnitude": [{"of": "plant", "band": band} | mask]}}
    stability = stability or ["anchor", list(named_ranges(problem).values())]
    return proved(problem, domain, stability=stability, magnitude=[proof])


def stable(problem, anchor, proof):
    return proved(problem, stability=["swept", anchor, [proof]])


def matrix(B, leaf, **mask):
    """B is the response at the frequency 0."""
    return masked({"A": [[-1, 0], [0, -1]], "B": B}, forms(leaf), **mask)


def tilted(*tilts, problem=GAIN, band=NEAR_ONE, **mask):
    return masked(problem, forms(*tilts, clear(1, 1)), band, **mask)


def three(*vectors):
    return [[[x, 0] for x in vector] for vector in vectors]


UNEQUAL = [[1, 0], [0, 3]]
LOUD = {"plant": "2*(s + 1.1)/(s + 1)", "controller": "1"}  # |L| > 1 at every frequency, so any delay is too much
LOUD_COVER = forms(["cut", 0, 1], clear(1, 0, 2), clear(0, 1, 2))
CANCELLED = {"plant": "1/(s + a)", "controller": "0.1*(s + a)/(s + 1)", "parameters": {"a": ["-0.01", "0.01"]}}
SPIRAL = {  # at 1 rad/s, L winds outward with q, and comes within 0.17 of -1 on its second turn
    "plant": "exp(q - 3.4)/(s/100 + 1)",
    "controller": "1",
    "delay": "6.2 + q",
    "parameters": {"q": ["-3.3", "3.3"]},
}
SPIRAL_STABLE = ["swept", [0], [forms(["cut", 1, 1000], clear(1, 0, 3), clear(0, 1, 3))]]
FAST_MODE = HELD | {"plant": "1/(s^2 + c*s + 10000)", "parameters": {"c": [-1, 1]}}
SLOW = HELD | {"plant": "1/(s + 20)"}

BY_REASON = {
    "a cell is not clear of 0": {
        "a level below the greatest gain": masked(GAIN, forms(clear()), below="1.99"),
        "a level that is reached": masked(LAG, forms(clear()), below=1),
        "a level above the least gain": masked(GAIN, forms(clear()), above="1.01"),
        "a direction of length 0": masked(GAIN, forms(clear(0, 0)), below=1),
        "a long direction": masked(GAIN, forms(clear(100, 0)), below=1),
        "the opposite direction": masked(GAIN, forms(clear(-1, 0)), below=1),
        "a way that does not hold": stable(
            LAG | {"controller": "0.1"}, [], forms(["cut", 0, 1], clear(1, 0, 2), clear(0, 1, 1))
        ),
        "a degree that is lost": stable(
            {"polynomial": ["a", 1], "parameters": {"a": ["-0.1", 1]}}, [1], forms(["cut", 1, 1], clear(), clear(1, 1))
        ),
        "a cancelled pole that crosses": stable(
            CANCELLED, ["0.01"], forms(["cut", 1, "0.5"], clear(1, 0, 1), clear(-1, 0, 1))
        ),
        "a neutral chain taken as a disc": stable(
            LOUD | {"delay": "h", "parameters": {"h": [0, 1]}},
            [0],
            forms(["cut", 1, 1], clear(1, 0, 2), clear(0, 1, 3)),
        ),
        "a second singular value above the level": matrix(UNEQUAL, bases(), below=2),
        "a singular value that no entry shows": matrix([[1, 1], [1, 1]], bases(), below="1.9"),
        "an entry above the diagonal": matrix([[0, 3], [0, 0]], bases(), below=2),
        "an entry below the diagonal": matrix([[0, 0], [3, 0]], bases(), below=2),
        "a column beyond the diagonal": matrix(
            [[1, 0, 3], [0, 1, 0]], bases(right=three([1, 0, 0], [0, 1, 0], [0, 0, 1])), below=2
        ),
        "bases that are not orthogonal": matrix(UNEQUAL, bases(*[three([1, 0], [9, 1])] * 2), below="2.9"),
        "long bases": matrix(UNEQUAL, bases(*[three([0, 9], [9, 0])] * 2), above="3.1"),
        "a singular value that is reached": matrix(UNEQUAL, bases(*[three([0, 1], [1, 0])] * 2), above=3),
        "bases and a direction of length 0": matrix(UNEQUAL, ["bases", 0, [0, 0], IDENTITY, IDENTITY], above=4),
        "a ratio within its disc": masked(LAG | {"controller": "-0.6"}, forms(["apart", [-1, 0]]), of="S", below=2),
        "a ratio and a direction of length 0": masked(
            LAG | {"controller": "-0.6"}, forms(["apart", [0, 0]]), of="S", below=2
        ),
    },
    "a cell is too wide to keep a factor from 0": {
        "a cancelled pole that the ratio does not see": stable(
            CANCELLED, ["0.01"], forms(["cut", 1, "0.5"], ["apart", [-1, 0]], clear(-1, 0, 1))
        ),
        "a ratio whose factor changes its sign": masked(
            {"plant": "k/(s + 1)", "controller": "0.9", "parameters": {"k": [-1, 1]}},
            forms(["apart", [0, 1]]),
            stability=["swept", [0], [forms(["cut", 1, 1], clear(), clear(0, 1))]],
            of="S",
            below=2,
        ),
    },
    "a cell is too wide to keep a divisor from 0": {
        "a delay margin with a gain above 1 at infinity": proved(
            LOUD | {"require": {"delay_margin": "0.1"}}, stability=["anchor", []], delay_margin=[LOUD_COVER]
        ),
        "a neutral chain outside a disc way": stable(
            LOUD | {"delay": "h", "parameters": {"h": [0, 1]}},
            [0],
            forms(["cut", 1, 1], clear(1, 0, 2), clear(0, 1, 2)),
        ),
    },
    "a phase makes a whole turn": {
        "a ratio that meets the next copy of its disc": masked(
            SPIRAL, forms(["apart", [-1, -1]]), [1, 1], stability=SPIRAL_STABLE, of="S", below=3
        )
    },
    "the goal has no ratio": {"a plant's mask as a ratio": masked(GAIN, forms(["apart", [1, 0]]), below=1)},
    "a cover leaves a cell out": {
        "the worse half dropped": masked(GAIN, forms(["cut", 0, "1.5"], clear()), below="1.9"),
        "an empty cover": masked(GAIN, forms(), below=1),
        "a tilt with no leaf": masked(GAIN, forms(tilt({}, 1, 2)), NEAR_ONE, below=1),
    },
    "a cover has a node too many": {"a surplus leaf": masked(GAIN, forms(clear(), clear()), below=3)},
    "a cut lies outside its cell": {
        f"a cut at {place}": masked(GAIN, forms(["cut", 0, place], clear(), clear()), below=9)
        for place in ("0.5", 1, 2, 3)
    },
    "an index below": {
        "a way before the first": masked(GAIN, forms(clear(way=-1)), below=3),
        "a way after the last": masked(GAIN, forms(clear(way=1)), below=3),
        "bases for a way before the first": matrix(UNEQUAL, bases(way=-1), below=4),
        "a cut of an axis before the first": masked(GAIN, forms(["cut", -1, 0], clear(), clear()), below=3),
        "a cut of an axis after the last": masked(GAIN, forms(["cut", 5, 0], clear(), clear()), below=3),
    },
    "a tilted cell does not hold the cell that it replaces": {
        "a tilt that drops the low end": tilted(tilt({}, "1.9", 2), band=[1, 2], below="1.2"),
        "a tilt that drops the high end": masked(GAIN, forms(tilt({}, 1, "1.05"), clear()), [1, 2], above="0.55"),
        "a tilt that keeps its span": tilted(tilt({0: 1}, 1, "1.1"), below="1.3"),
        "a second tilt that forgets the first": tilted(tilt({0: 1}, "0.4", "1.2"), tilt({}, "0.3", "1.3"), below=9),
    },
    "a tilt names no variable": {
        "a tilt by the frequency": masked(GAIN, forms(tilt({1: "0.5"}, "1.99", "2.01"), clear()), [4, 4], above="0.3"),
        "a tilt by a variable that is not used": tilted(
            tilt({1: 1}, "0.4", 2), problem=GAIN | {"parameters": {"k": [1, 2], "unused": [1, 2]}}, below=9
        ),
        "a tilt by an axis before the first": tilted(tilt({-5: 1}, "0.4", 2), below=9),
        "a tilt by an angle": masked(
            {"plant": "(1 + d)/(s + 1)", "parameters": {"d": {"dynamics": "0.1"}}},
            forms(["cut", 1, "0.5"], clear(1, 1), tilt({1: 1}, "0.9", 3), clear(1, 1)),
            NEAR_ONE,
            stability=["swept", [0, "0.5"], [forms(["cut", 2, 1], clear(), clear(0, 1))]],
            below=9,
        ),
    },
    "a tilt needs variables of one sign": {
        "a tilt by an interval that holds 0": masked(
            {"plant": "(10 + k)/(s + 1)", "parameters": {"k": [-2, 2]}},
            forms(tilt({0: -1}, "1.99", "2.21"), clear(1, 2)),
            NEAR_ONE,
            below=7,
        )
    },
    "a tilt needs a span that is finite and above 0": {
        "a tilt of the far end": tilted(tilt({}, 1, 2), band=[1, "inf"], below=9),
        "a tilt of the near end": tilted(tilt({}, "0.001", 2), band=[0, 1], below=9),
        "a tilt that starts at 0": tilted(tilt({}, 0, 2), below=9),
    },
    "a matrix needs bases": {
        "a matrix below a level, as a number": matrix(UNEQUAL, clear(), below=9),
        "a matrix above a level, as a number": matrix([[3, 0], [0, 1]], clear(), above=1),
    },
    "a basis has the wrong size": {
        "bases of a subspace": matrix(UNEQUAL, bases(IDENTITY[:1], IDENTITY[:1]), below=2),
        "short vectors": matrix(UNEQUAL, bases(three([1], [1]), three([1], [1])), below=2),
    },
    "a basis is singular": {
        "a vector taken twice": matrix(UNEQUAL, bases(*[IDENTITY[:1] * 2] * 2), below=2),
        "a vector of length 0": matrix(UNEQUAL, bases(three([1, 0], [0, 0])), below=2),
    },
    "a cell holds both ends of the open axis": {"one cell for all": masked(GAIN, forms(clear()), [0, "inf"], below=1)},
    "a cell is too wide to enclose a logarithm": {
        "the logarithm of a wide sum": masked(
            {"plant": "log(1 + k)/(s + 1)", "parameters": {"k": ["-0.9", 9]}},
            forms(clear()),
            domain=DEFINED | {"arguments": [["signs", TAYLOR]]},
            below=1,
        )
    },
    "a cell is too wide to bound a quotient": {
        "a far alias on a pole": stable(FAST_MODE, [1], forms(clear(), aliases=1)),
        "too few aliases for a fast mode": masked(
            HELD | {"plant": "10000/(s^2 + 0.1*s + 10000)"}, forms(clear(), aliases=1), [0, "inf"], below=2
        ),
    },
    "aliases are those of a sampled plant, on a circle": {
        "a hold with no aliases": stable(SLOW, [], forms(clear())),
        "aliases with no hold": masked(GAIN, forms(clear(), aliases=1), below=3),
    },
    "aliases are taken": {
        "fewer than no aliases": stable(FAST_MODE, [1], forms(clear(), aliases=-1)),
        "a negative count of aliases": stable(SLOW, [], forms(clear(), aliases=-2)),
        "too many aliases": stable(HELD | {"plant": "1/(s + 100000)"}, [], forms(clear(), aliases=33)),
    },
    "the loop jumps as its delay passes a multiple of the period": {
        "a feedthrough from a whole sample on": stable(
            HELD | {"plant": "(s + 1)/(s + 20)", "delay": "h", "parameters": {"h": ["1", "1.5"]}},
            [1],
            forms(clear(), aliases=1),
        )
    },
    "the delay has a multiple of the period inside its interval": {
        "a tail across a sample": stable(
            SLOW | {"delay": "h", "parameters": {"h": ["0.5", "1.5"]}}, [1], forms(clear(), aliases=1)
        )
    },
    "forms follow a ray, or a circle about 0": {
        "a circle about another point": proved(
            {
                "polynomial": [1, "a"],
                "parameters": {"a": [2, 9]},
                "require": {"discs": [{"center": [-2, 0], "radius": 1}]},
            },
            discs=["swept", [2], [forms(["cut", 1, 1], clear(), clear(1, 1))]],
        )
    },
    "an order names no variable": {
        f"an order with {k}": masked(GAIN, forms(clear(), order=[k]), below=3) for k in (-1, 2)
    },
    "it needs format 3": {"forms in format 2": masked(GAIN, forms(clear()), below=3) | {"format": 2}},
}
FORMS = {name: forged for group in BY_REASON.values() for name, forged in group.items()}
