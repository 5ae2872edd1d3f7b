"""Forged evidence about signs, ranges, domains and ranks, and evidence that is not well formed."""

from . import (
    AGREE,
    CELL,
    DEFINED,
    FIXED,
    SIGNS,
    TAYLOR,
    bounded,
    defeated,
    factor,
    failing,
    fails_at,
    full_rank,
    proved,
    ranged,
    refuted,
    stating,
    unknown,
    violated,
    worst,
)

UNIT, CENTRED = {"q": [0, 1]}, {"q": [-1, 1]}
UNSTABLE = {"A": [[1]]}
QUADRATIC = [[], "enclosure", "quadratic"]
AT_ENDS = ["branches", [[[], "ends", 0], SIGNS, SIGNS]]
MINOR = ["minor", [0], AGREE]
HALVES = [["cut", 0, 0], ["bernstein"], ["bernstein"]]
BUMP = {"denominators": [["factors", [], HALVES]], "arguments": []}  # q^2 + 0.1 is not 0


def signs(*tree):
    return [[], "signs", list(tree)]


def dividing(proof):
    return DEFINED | {"denominators": [proof]}


def beside(formula, parameters):
    """An entry that only the domain is about."""
    return UNSTABLE | {"B": [[formula]], "parameters": parameters}


def trace(entry, parameters, lo, hi, proof, domain=DEFINED):
    """Minus the one entry is said to lie in a range."""
    return bounded({"A": [[entry]], "parameters": parameters}, [(1, 1), (lo, hi)], [[SIGNS] * 2, [proof] * 2], domain)


def crossed(entry, proof, value=0):
    """The determinant, which is minus the entry squared, is said to have one value."""
    problem = {"A": [[0, entry], [entry, 0]], "parameters": CENTRED}
    return bounded(problem, [(1, 1), (0, 0), (value, value)], [[SIGNS] * 2, [SIGNS] * 2, [proof] * 2])


def diagonal(ranges, lo, hi, proof=QUADRATIC):
    """The last coefficient of a diagonal matrix is said to lie in a range."""
    named, n = dict(zip("abc", ranges, strict=False)), len(ranges)
    problem = {"A": [[name if name == other else 0 for other in named] for name in named], "parameters": named}
    return bounded(problem, [(-9, 9)] * n + [(lo, hi)], [[SIGNS] * 2] * n + [[proof] * 2])


def branches(*steps):
    return ["branches", list(steps)]


def formula_range(proofs=([["signs", TAYLOR]] * 2,), **more):
    forged = ranged("1", UNIT | {"f": "2*q"}, 1, 1, SIGNS)
    forged["statement"]["parameters"] = [{"name": "f", "lo": 0, "hi": 2, "exact": False} | more]
    forged["evidence"] |= {"formulas": list(proofs), "members": [[[0], [1]]] * 2}
    return forged


def changed(forged, part, **keys):
    return forged | {part: forged[part] | keys}


SIGN_TREES = {
    "a sign tree with no node": ranged("q", CENTRED, 0, 0, signs()),
    "a variable fixed where it is not monotone": ranged("q", CENTRED, 1, 1, signs(["fix", [], [0]], ["taylor"])),
    "the ends of a parabola": ranged("q^2", CENTRED, 1, 1, signs(["ends", 0], ["taylor"], ["taylor"])),
    **{
        f"a sign tree cut at {place}": ranged("q", CENTRED, -9, 9, signs(["cut", 0, place], ["taylor"], ["taylor"]))
        for place in (-1, 1)
    },
    **{
        f"a cover cut at {place}": full_rank(UNSTABLE | {"parameters": UNIT}, cover=[["cut", 0, place], MINOR, MINOR])
        for place in (0, 1)
    },
    "a cover with no cell": full_rank({"A": [[0]]}, cover=[]),
}
RANGES = {
    "a reciprocal across a cell's 0": ranged("1/(q^2 + 0.1)", CENTRED, -2, 1, CELL, BUMP),
    "a Taylor model of too high an order": ranged("q", UNIT, -1, 2, ["cells", 25, [["below"]]]),
    "a least value that is not attained": ranged("q", UNIT, -1, 1, SIGNS, inner=[-1, 0]),
    "inner values out of order": ranged("q", UNIT, 0, 1, SIGNS, inner=[1, 0]),
    "a formula with no proof": formula_range(proofs=(), hi=1),
    "a formula with a power": formula_range(power=1),
    "a formula with a power and delays": formula_range(power=1, delays=1),
    "an enclosure of the leading coefficient": bounded(
        UNSTABLE, [(1, 1), (-1, -1)], [[[[], "enclosure", 1]] * 2, [SIGNS] * 2]
    ),
    "an enclosure with no circle": trace(1, {}, -1, -1, [[], "enclosure", 0]),
    "a majorant that diverges": trace("q", CENTRED, 0, 0, [[], "enclosure", "0.5"]),
    "a block over its central denominator": trace(
        "1/q", {"q": [1, 3]}, "-0.5", "-0.5", [[], "enclosure", "blocks"], dividing(AGREE)
    ),
    "an entry fixed at its better end": trace("q", UNIT, -1, -1, [[["blocks", [], [0]]], "signs", TAYLOR]),
    "a product without its higher orders": ranged("q^3", CENTRED, 0, 0, CELL),
    "an exponential without its remainder": ranged("exp(q)", CENTRED, 0, "2.6", CELL),
    "an enclosure without its slopes": trace("q", CENTRED, "-0.5", "0.5", [[], "enclosure", 9]),
    "an enclosure without its remainder": trace("q^2", CENTRED, "-0.5", "0.5", [[], "enclosure", 9]),
    "an enclosure without its higher orders": crossed("q", [[], "enclosure", 9]),
    "an entry fixed despite its remainder": trace("q^2", CENTRED, -1, -1, [[[9, [], [0]]], "signs", TAYLOR]),
    "an entry fixed despite its drift": crossed("q", [[[9, [], [0]]], "signs", TAYLOR], -1),
    "a constant taken at one end": ranged("c", {"c": unknown(0, 1)}, 0, 0, CELL),
    "a quadratic enclosure of the leading coefficient": bounded(
        UNSTABLE, [(1, 1), (-1, -1)], [[QUADRATIC] * 2, [SIGNS] * 2]
    ),
    "a quadratic enclosure without its slopes": trace("q", CENTRED, 0, 0, QUADRATIC),
    "a quadratic enclosure without its remainder": trace("q^2", CENTRED, 0, 0, QUADRATIC),
    "a quadratic enclosure without its second order": crossed("q", QUADRATIC),
    "an entry fixed despite its second order": crossed("q", [[["quadratic", [], [0]]], "signs", TAYLOR], -1),
    "an entry fixed despite a quadratic remainder": trace(
        "q^2", CENTRED, -1, -1, [[["quadratic", [], [0]]], "signs", TAYLOR]
    ),
    "the ends of a move of rank 2": crossed("q", AT_ENDS, -1),
    "the ends of an entry that is squared": trace("q^2", CENTRED, -1, -1, AT_ENDS),
    "one end for both": trace("q", UNIT, 0, 0, branches([[], "ends", 0], SIGNS)),
    "the ends of a polynomial": ranged("q", UNIT, 0, 1, AT_ENDS),
    "a tree of bounds with no node": trace("q", CENTRED, 0, 0, branches()),
    "a quadratic enclosure without its third order": diagonal([[-1, 1]] * 3, 0, 0),
    "an entry fixed despite its third order": diagonal(
        [[-1, 1]] * 3, -1, 1, [[["quadratic", [], [0]]], "signs", TAYLOR]
    ),
    "a share above its slope": diagonal([["-0.9", "1.1"], [1, 3]], -1, 9),
    "a share of terms that agree": diagonal([[1, 3]] * 2, -9, 8),
}
DOMAINS = {
    "a denominator with a Bernstein coefficient of 0": full_rank(
        beside("1/q", UNIT), domain=dividing(["factors", [], [["bernstein"]]])
    ),
    "a denominator with a Taylor bound of 0": full_rank(beside("1/q", UNIT), domain=dividing(["factors", [], TAYLOR])),
    "a denominator that is 0 at an end": full_rank(beside("1/q", UNIT), domain=dividing(AGREE)),
    "a denominator whose cell touches 0": full_rank(beside("1/q", UNIT), domain=dividing(["sign", 1, CELL])),
    "a denominator with a stray factor": full_rank(
        beside("1/q", {"q": [1, 2]}), domain=dividing(["factors", [[[[1, [0]], [1, []]], []]], []])
    ),
    "the root of a negative number": full_rank(
        beside("sqrt(q)", CENTRED), domain=DEFINED | {"arguments": [["signs", TAYLOR]]}
    ),
    "the logarithm of 0": full_rank(beside("log(q)", UNIT), domain=DEFINED | {"arguments": [["signs", TAYLOR]]}),
    "a denominator said to vanish": fails_at(beside("1/q", {"q": [1, 2]}), 1, {"divisor": 0, "between": [[1], [2]]}),
    "an exponential said to vanish": fails_at(beside("1/exp(q)", UNIT), 1, {"divisor": 0, "between": [[0], [1]]}),
    "a factor of a sine": fails_at(
        beside("1/sin(q)", CENTRED), 1, {"divisor": 0, "between": [[-1], [1]], "factor": []}
    ),
    "a root said to be undefined at 0": fails_at(beside("sqrt(q)", UNIT), 1, {"argument": 0, "point": [0]}),
    "a logarithm said to be undefined at 1": fails_at(
        beside("log(q)", {"q": [1, 2]}), 1, {"argument": 0, "point": [1]}
    ),
    "a root undefined outside the family": fails_at(beside("sqrt(q)", UNIT), 1, {"argument": 0, "point": [-1]}),
    "a negative factor": fails_at(UNSTABLE, -1, {"member": []}),
    "a factor with no evidence": changed(fails_at(UNSTABLE, 1, {"member": []}), "statement", lo="0.5"),
    "a margin that states nothing": fails_at(UNSTABLE, None, None),
}

INTEGRATOR = {"A": [[0]], "B": [[1]]}
UNDEFINED = {"C": [["1/q"]], "parameters": CENTRED}


def by_modes(problem, weights, kind="controllable"):
    return full_rank(problem, kind, reach=1, modes=[["right", weights]])


RANKS = {
    "a minor with a column too few": full_rank({"A": [[0, 0], [0, 0]], "B": [[1], [0]]}, "controllable"),
    "an inverse with a row too few": full_rank({"A": [[1, 0], [0, 0]]}, cover=[["inverse", [0], [[1, 0]]]]),
    "an inverse across a denominator's range": full_rank(
        {"A": [["5 - 1/(q^2 + 0.1)"]], "parameters": CENTRED}, domain=BUMP, cover=[["inverse", [0], [["-0.2"]]]]
    ),
    "a minor of an undefined family": full_rank(UNSTABLE | UNDEFINED),
    "modes of an undefined family": by_modes(INTEGRATOR | UNDEFINED, ["0.001", 1]),
    "modes for regularity": by_modes({"A": [[0]], "C": [[1]]}, ["0.001", 1], "regular"),
    "a mode out of reach": by_modes({"A": [[5]], "B": [[0]]}, [1, 1]),
    "a mode's weight of 0": by_modes(INTEGRATOR, [0, 1]),
    "a mode's weight that is missing": by_modes(INTEGRATOR | {"B": [[1, 1]]}, ["0.001", 1]),
    "a full rank said to be short": refuted(UNSTABLE, "regular", domain=DEFINED, member=[]),
    "a rank lost in an undefined family": refuted({"A": [[0]]} | UNDEFINED, "regular", domain=DEFINED, member=[1]),
    "a determinant that may keep its sign": refuted(
        {"A": [["c"]], "parameters": {"c": unknown(-1, 1)}}, "regular", domain=DEFINED, between=[[-1], [1]]
    ),
    "a mode between the centres": by_modes({"A": [[0]], "B": [[0]]}, [1, 1]),
    "a mode lost at the end of a range": by_modes({"A": [[0]], "B": [["q"]], "parameters": UNIT}, ["0.001", 1]),
    "a reach of the centre alone": by_modes({"A": [["9*q"]], "B": [[1]], "parameters": CENTRED}, ["0.001", 1]),
    "an inverse of the centre alone": full_rank(
        {"A": [["q"]], "parameters": {"q": [-1, 3]}}, cover=[["inverse", [0], [[1]]]]
    ),
    "an inverse with a column too many": full_rank(UNSTABLE, cover=[["inverse", [0], [[1, 0]]]]),
}

FAILS = failing(UNSTABLE)
LOW_GAIN = {"plant": "1/(s + 1)", "require": {"magnitude": [{"of": "plant", "below": "0.5"}]}}
LOW_TUNING = {"plant": "Kp/(s + 1)", "tune": {"Kp": [0, "0.5"]}, "require": {"steady_state_error": 10}}
GRAMMAR = {
    "an unknown format": FAILS | {"format": 4},
    "a format that is no integer": {
        "format": True,
        "problem": UNSTABLE,
        "statement": FAILS["statement"],
        "evidence": {"member": []},
    },
    "a key beside the evidence": FAILS | {"note": "and optimal"},
    "an unknown verdict": changed(FAILS, "statement", verdict="maybe"),
    "a text for a list": refuted(UNSTABLE, member=""),
    "a text for a pair": stating({"pi": "34"}, refuted({"A": [["pi"]]}, member=[3])) | {"variables": ["pi"]},
    "a float for a number": refuted(UNSTABLE | {"parameters": UNIT}, member=[0.5]),
    "a truth value for an index": violated(LOW_GAIN, 0, demand=False),
    "a negative index": violated(LOW_GAIN, 0, demand=-1),
    "a truth value for a side": defeated(LOW_TUNING, ["errs", [0], True, CELL]),
    "an unknown rule among several": proved({"A": [[-1]]}, stability=["evident", []]),
    "an unknown rule where one is due": proved(
        {"A": [[-1]]}, stability=["resultants", [], ["evident", [], []], [factor(1, 1)]]
    ),
    "a measure with no evidence": changed(worst({"A": [[-1]]}, FIXED, "decay", proved=9), "evidence", measures=[]),
}
SIGNS_AND_RANKS = SIGN_TREES | RANGES | DOMAINS | RANKS | GRAMMAR
