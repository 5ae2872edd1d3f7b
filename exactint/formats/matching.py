"""Whether a certificate is about a given problem, and in which keys the two differ."""

from contextlib import suppress
from typing import cast

from ..checker import Invalid
from ..checker.algebra.constants import Constants
from ..checker.algebra.expressions import Variable
from ..checker.algebra.grammar import constant, parse
from ..checker.algebra.numbers import ZERO, rational
from ..checker.certificates import Certificate
from ..checker.limits import need
from ..checker.preamble import preamble
from ..checker.problem.family import LOOP_KEYS, MATRICES, Family, Problem
from ..checker.problem.requirements import GainLimits, Requirements
from ..model.plant import Model, origin_of
from ..model.reading.problem import KEYS
from ..model.reading.signals import declared


def _meaning(problem: Problem, kind: str) -> dict[str, object]:
    """The parts of a problem that a statement of this kind rests on, whatever their spelling."""
    unused = {"controllable": ["K", "C"], "observable": ["K", "B"], "regular": ["K", "B", "C"]}
    dropped = [*unused[kind], *LOOP_KEYS, "require"] if kind in unused else []
    if kind == "design" and "tune" not in problem:  # the gain is the answer, and requirements on a loop need one
        family = Family(problem)
        problem = problem | {"K": [["0"] * family.outputs] * family.inputs}
    family = Family({key: value for key, value in problem.items() if key not in dropped})
    parts: dict[str, object] = {
        "the intervals": family.ends,
        "the constants": [sorted(family.constants), *family.sources.items()],
        "the parameters": [*family.names.items()],
    }
    parts |= {key: family.matrices.get(key) for key in MATRICES}
    if kind not in unused:
        loop = None if family.plain else family.loop_parts
        parts |= {"time": family.discrete, "feedback": family.sign}
        parts["the loop"] = loop and (loop.elements, [*loop.delays.values()], loop.period, loop.hold)
        parts["the signals asked for"] = loop and (loop.own, loop.at, [*loop.named])
    if kind == "margin":
        parts["the nominal values and limits"] = family.nominal, family.limits
    if kind in ("verify", "design", "margin", "map"):
        parts["the tuned names"] = family.tuned
        parts["the requirements"] = [
            (
                wanted.regions,
                (wanted.targets, wanted.sides, wanted.rate, "box" in wanted.claims),
                (wanted.demands, wanted.steps),
            )
            for wanted in (Requirements(family, proving) for proving in (True, False))
        ]
    if kind == "design" and not family.tuned:
        parts["the limits on the gain"] = vars(GainLimits(family))
    return parts


def _is_as_strict(theirs: Problem, ours: Problem, claim: str) -> bool:
    """Whether their bound on a measure that can be maximised certainly implies ours."""
    proved, asked = (problem.get("require", {}).get(claim) for problem in (theirs, ours))
    if proved is None or asked is None:
        return proved is not None
    greater, less = (asked, proved) if claim == "radius" else (proved, asked)
    return bool(Constants().ratio(greater)[0] >= Constants().ratio(less)[1])


def _as_chosen(theirs: Problem, ours: Problem) -> Problem:
    """Our problem with the certificate's values for its tuned names, which must lie in their ranges."""
    chosen = {}
    for name, ends in ours["tune"].items():
        given = chosen[name] = theirs.get("parameters", {}).get(name)
        need(given is not None, f"it is about another problem: it has no value for {name}")
        (lo, _), (_, hi) = map(constant, ends)
        middle = sum(map(rational, given if isinstance(given, list) else [given] * 2), ZERO) / 2
        need(lo <= middle <= hi, f"it is about another problem: its {name} is outside the range")
    return {key: value for key, value in ours.items() if key != "tune"} | {
        "parameters": ours.get("parameters", {}) | chosen
    }


def spelled_as(theirs: Problem, model: Model) -> Problem:
    """The model's problem, with SymPy's formulas spelled as the certificate's release spelled them."""
    bracketed = origin_of(model).bracketed

    def respelled(ours: object, other: object) -> object:
        if isinstance(ours, dict) and isinstance(other, dict):
            return {key: respelled(item, other.get(key)) for key, item in ours.items()}
        if isinstance(ours, list) and isinstance(other, list) and len(ours) == len(other):
            return list(map(respelled, ours, other))
        return other if isinstance(ours, str) and ours in bracketed and other == bracketed[ours] else ours

    return {key: respelled(item, theirs.get(key)) for key, item in model.problem.items()}


def need_same_problem(certificate: Certificate, model: Model) -> None:
    theirs, ours, statement = (
        certificate["problem"],
        spelled_as(certificate["problem"], model),
        certificate["statement"],
    )
    kind, proved = statement["kind"], statement.get("verdict") == "proved"
    designed = proved and kind == "design"
    if "tune" in ours and "tune" not in theirs:
        ours, designed = _as_chosen(theirs, ours), proved and kind == "verify"
    elif proved and kind == "verify" and "gain_tolerance" in theirs.get("design", {}) and "K" in theirs:
        kind, designed = "design", True
    if designed and (claim := theirs.get("design", {}).get("maximize")):  # it may be better than was asked for
        claim = claim if claim in theirs.get("require", {}) else "radius"
        if _is_as_strict(theirs, ours, claim):
            ours["require"] = ours.get("require", {}) | {claim: theirs["require"][claim]}
    if designed and not {"gain_limit", "pattern"} & set(ours.get("design", {})):
        theirs = {key: value for key, value in theirs.items() if key != "design"}
    found, wanted = _meaning(theirs, kind), _meaning(ours, kind)
    if differing := [part for part in wanted if found[part] != wanted[part]]:
        raise Invalid(f"it is about another problem: they differ in {', '.join(differing)}")
    need(
        _has_usual_enclosures(certificate) or not set(differing_keys(theirs, ours)) - {"K"},
        "it may be about another problem: its constants are enclosed too narrowly to be compared",
    )


def _has_usual_enclosures(certificate: Certificate) -> bool:
    """Two problems are compared by the usual ones, and a proof on narrower ones covers less."""
    if not (constants := certificate.get("constants")):
        return True
    usual = cast(dict[str, list[str]], preamble(Family(certificate["problem"]))["constants"])
    ends = ((*usual[name], *stated) for name, stated in constants.items() if name in usual)
    return all(rational(a) <= rational(lo) and rational(hi) <= rational(b) for lo, hi, a, b in ends)


def differing_keys(theirs: Problem, ours: Problem) -> list[str]:
    """The keys in which two problems are not the same, whatever the spelling of their numbers."""

    def plain(value: object) -> object:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list):
            return [plain(item) for item in value]
        with suppress(Invalid):
            return parse(value, names)
        return value.replace(" ", "") if isinstance(value, str) else value

    words = {"s", "z"}.union(*(problem.get(key, ()) for problem in (theirs, ours) for key in ("parameters", "tune")))
    words |= declared(theirs) | declared(ours)
    names = {name: Variable(i) for i, name in enumerate(words)}
    theirs = {"time": "continuous", "feedback": "u = Kx"} | theirs
    keys = [key for key in KEYS if key not in ("name", "design") and theirs.get(key) != ours.get(key)]
    return [key for key in keys if plain(theirs.get(key)) != plain(ours.get(key))]
