"""Small certificates spelled out, each of which one check alone rejects. These functions build them."""

DEFINED = {"denominators": [], "arguments": []}
TAYLOR = [["taylor"]]
AGREE = ["factors", [], []]  # a polynomial whose terms have one sign
SIGNS = [[], "signs", TAYLOR]
CELL = ["cells", 2, [["below"]]]
FIXED = ["anchor", []]


def ball(lo, hi):
    return {"ball": [str(lo), str(hi)]}


def unknown(lo, hi):
    """A parameter that is one number, somewhere in a range."""
    return [ball(lo, hi)] * 2


def named_ranges(problem):
    """The variables of a problem in which every interval has a name, each with a value that it may take."""
    found = {}
    for table in (problem.get("parameters", {}), problem.get("tune", {})):
        for name, entry in sorted(table.items()):
            if isinstance(entry, dict) and "dynamics" in entry:
                found |= {name: 0, f"{name}.phase": "0.5"}
            elif isinstance(entry, list | dict):
                lo = (entry["range"] if isinstance(entry, dict) else entry)[0]
                found[name] = lo["ball"][1] if isinstance(lo, dict) else lo
    return found


def certificate(problem, statement, evidence):
    preamble = {"variables": list(named_ranges(problem)), "constants": {}}
    return {"format": 3, "problem": problem, **preamble, "statement": statement, "evidence": evidence}


def stating(constants, forged):
    return forged | {"constants": constants}


def proved(problem, domain=DEFINED, **claims):
    return certificate(problem, {"kind": "verify", "verdict": "proved"}, {"domain": domain, "claims": claims})


def refuted(problem, kind="verify", **evidence):
    return certificate(problem, {"kind": kind, "verdict": "refuted"}, evidence)


def failing(problem):
    """The member at the lower ends is said to fail."""
    return refuted(problem, member=list(named_ranges(problem).values()))


def violated(problem, at, demand=0):
    """The same member is said to violate the one requirement."""
    (claim,) = problem["require"]
    return refuted(problem, member=list(named_ranges(problem).values()), claim=claim, demand=demand, at=at)


def full_rank(problem, kind="regular", domain=DEFINED, **evidence):
    evidence = evidence or {"cover": [["minor", [0], AGREE]]}
    return certificate(problem, {"kind": kind, "verdict": "proved"}, {"domain": domain, **evidence})


def bounded(problem, ranges, proofs, domain=DEFINED, **more):
    """A range and its two proofs for each coefficient, from the leading one."""
    stated = [{"lo": lo, "hi": hi, "exact": False, "power": len(ranges) - 1 - k} for k, (lo, hi) in enumerate(ranges)]
    stated[-1] |= more
    members = [[list(named_ranges(problem).values())] * 2] * len(ranges)
    evidence = {"domain": domain, "ranges": proofs, "members": members}
    return certificate(problem, {"kind": "bounds", "coefficients": stated}, evidence)


def ranged(formula, parameters, lo, hi, proof, domain=DEFINED, **more):
    """A formula is said to lie in a range."""
    return bounded({"polynomial": [formula], "parameters": parameters}, [(lo, hi)], [[proof] * 2], domain, **more)


def fails_at(problem, factor, evidence):
    return certificate(problem, {"kind": "margin", "lo": None, "hi": factor}, {"lo": None, "hi": evidence})


def worst(problem, stability, name, proved=None, reached=None, evidence=(None, None)):
    statement = {"kind": "worst", "measures": [{"name": name, "proved": proved, "reached": reached}]}
    return certificate(problem, statement, {"domain": DEFINED, "stability": stability, "measures": [list(evidence)]})


def defeated(problem, leaf):
    return refuted(problem, "design", domain=DEFINED, cover=[leaf])


def mapped(problem, verdict="undecided", cells=(None,)):
    return certificate(problem, {"kind": "map", "cover": [verdict]}, {"domain": DEFINED, "cells": list(cells)})


def hull(re, im, discs=()):
    return ["hull", [[re, im]], [[1, 0]], list(discs)]


def hulls(*cover, order=2):
    return ["hulls", order, [], list(cover)]


def response(times=(), unit=1, order=0, rate=0, cuts=()):
    return ["transient", [["series", order, [], rate, list(cuts), unit, list(times)]]]


def factor(*coefficients):
    """For `resultants`. A coefficient is a whole number, or a list of terms."""
    return [[c if isinstance(c, list) else [[c, []]] for c in coefficients], AGREE, AGREE]
