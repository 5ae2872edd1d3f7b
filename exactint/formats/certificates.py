"""Certificates as bytes, and `check`."""

import json
import os
from contextlib import suppress
from typing import Any

from flint import fmpq

from ..checker import Exhausted, Invalid, OutOfTime, check_certificate
from ..checker.certificates import FORMATS, Certificate
from ..checker.limits import need
from ..checker.meaning.constants import Constants
from ..checker.meaning.expressions import Variable
from ..checker.meaning.family import LOOP_KEYS, MATRICES, Family, Problem
from ..checker.meaning.grammar import constant, parse
from ..checker.meaning.numbers import ZERO, rational
from ..checker.meaning.requirements import GainLimits, Requirements
from ..errors import InputError, reading
from ..model.asking import as_certified, as_model
from ..model.budget import Budget, spending
from ..model.plant import Model, family_of, origin_of
from ..model.problem import KEYS
from ..model.results import Check
from ..model.sections import choice
from .files import load, read_bytes
from .text import decode, parse_json

MAX_CERTIFICATE = 128 * 2**20


def dumps(certificate: Certificate) -> str:
    """The same bytes for the same proof."""
    return json.dumps(certificate, sort_keys=True, separators=(",", ":")) + "\n"


def _meaning(problem: dict[str, Any], kind: str) -> dict[str, Any]:
    """The parts of a problem that a statement of this kind rests on, whatever their spelling."""
    unused = {"controllable": ["K", "C"], "observable": ["K", "B"], "regular": ["K", "B", "C"]}
    dropped = [*unused[kind], *LOOP_KEYS, "require"] if kind in unused else []
    if kind == "design" and "tune" not in problem:  # the gain is the answer, and requirements on a loop need one
        family = Family(problem)
        problem = problem | {"K": [["0"] * family.outputs] * family.inputs}
    family = Family({key: value for key, value in problem.items() if key not in dropped})
    parts: dict[str, Any] = {
        "the intervals": family.ends,
        "the constants": [sorted(family.constants), *family.sources.items()],
        "the parameters": [*family.names.items()],
    }
    parts |= {key: family.matrices.get(key) for key in MATRICES}
    if kind not in unused:
        loop = None if family.plain else family.loop_parts
        parts |= {"time": family.discrete, "feedback": family.sign}
        parts["the loop"] = loop and (loop.plant, loop.controller, loop.delay, loop.period, loop.hold)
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


def _strictness(problem: Problem, claim: str) -> fmpq | None:
    """A number that is greater for a stricter bound on a measure that can be maximised."""
    given = problem.get("require", {}).get(claim)
    return None if given is None else Constants().ratio(given)[0] * (-1 if claim == "radius" else 1)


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


def _same_problem(certificate: Certificate, model: Model) -> None:
    theirs, ours, statement = certificate["problem"], model.problem, certificate["statement"]
    kind, designed = statement["kind"], statement.get("verdict") == "proved" and statement["kind"] == "design"
    if "tune" in ours and "tune" not in theirs:
        ours, designed = _as_chosen(theirs, ours), kind == "verify"
    elif kind == "verify" and "gain_tolerance" in theirs.get("design", {}) and "K" in theirs:
        kind, designed = "design", True
    if designed and (claim := theirs.get("design", {}).get("maximize")):  # it may be better than was asked for
        claim = claim if claim in theirs.get("require", {}) else "radius"
        proved, asked = (_strictness(problem, claim) for problem in (theirs, ours))
        if proved is not None and (asked is None or proved >= asked):
            ours["require"] = ours.get("require", {}) | {claim: theirs["require"][claim]}
    if designed and not {"gain_limit", "pattern"} & set(ours.get("design", {})):
        theirs = {key: value for key, value in theirs.items() if key != "design"}
    found, wanted = _meaning(theirs, kind), _meaning(ours, kind)
    if differing := [part for part in wanted if found[part] != wanted[part]]:
        raise Invalid(f"it is about another problem: they differ in {', '.join(differing)}")


def _differences(theirs: Problem, ours: Problem) -> list[str]:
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
    names = {name: Variable(i) for i, name in enumerate(words)}
    theirs = {"time": "continuous", "feedback": "u = Kx"} | theirs
    keys = [key for key in KEYS if key not in ("name", "design") and theirs.get(key) != ours.get(key)]
    return [key for key in keys if plain(theirs.get(key)) != plain(ours.get(key))]


def _unmet(statement: Certificate, differences: list[str]) -> str:
    """Why a valid certificate is not the proof that was expected, if it is not."""
    if statement["kind"] == "margin":
        if statement["lo"] is None or rational(statement["lo"]) < 1:
            return "it proves no factor of 1 or more, so not the family as stated"
    elif statement.get("verdict") != "proved":
        if statement["kind"] == "map":
            return "it is a map, and proves no one choice"
        if statement["kind"] == "worst":
            return "it only bounds the measures, and says nothing of the requirements"
        return "it is a refutation" if "verdict" in statement else "it only bounds the coefficients"
    if "tune" in differences:
        return "the problem has not chosen its tuned names"
    if "K" in differences and statement["kind"] in ("verify", "design", "margin"):
        return "its gain is not the problem's"
    return ""


def _read(certificate: Any) -> Certificate:
    certificate = getattr(certificate, "certificate", certificate)
    if isinstance(certificate, str | os.PathLike):
        data = read_bytes(certificate, MAX_CERTIFICATE)
        with reading(os.fspath(certificate)):
            content = decode(data)
            # Other text is most likely the problem itself, which no JSON error would tell its author.
            certificate = parse_json(content) if content.lstrip().startswith("{") else None
    if not isinstance(certificate, dict) or "format" not in certificate:
        raise InputError("this is not a certificate; write one with --certificate")
    if type(certificate["format"]) is not int or certificate["format"] not in FORMATS:
        version = str(certificate["format"])[:20]
        raise InputError(f"format: version {version} is unknown to this release; upgrade exactint")
    return certificate


def check(
    certificate: Any,
    problem: Any = None,
    *,
    expect: str | None = None,
    second: bool = False,
    time_limit: float | Budget = 600,
) -> Check:
    """Replay a certificate.

    Parameters
    ----------
    certificate
        A dict, a path, or a result that has one.
    problem
        A model or a path. The certificate must then be about that problem. That of a design may have its own K,
        which `differences` and `warnings` then say.
    expect : str
        "proved" also demands that the statement is a proof, and with `problem` that the gain is the problem's.
    second : bool
        Demand that the second checker accepts it too. That one shares no code with the first, and is much slower.
    time_limit : float
        Seconds.

    Returns
    -------
    Check

    Raises
    ------
    InputError
        Where the certificate is unreadable, too large or of an unknown format.

    Examples
    --------
    >>> xi.check(xi.verify(xi.load("two-state")), "two-state", expect="proved").valid
    True
    """
    if expect is not None:
        choice(expect, ("proved",), "expect")
    certificate = _read(certificate)
    model = None if problem is None else load(problem) if isinstance(problem, str | os.PathLike) else as_model(problem)
    parts = certificate["certificates"] if set(certificate) == {"format", "certificates"} else [certificate]
    statements, unmet, confirmed = [], "", None
    differences: list[str] | None = None
    warnings = [] if model is None else list(origin_of(model).notes)
    with spending(time_limit) as budget:
        try:
            for part in parts if isinstance(parts, list) and parts else [certificate]:
                statements.append(check_certificate(part, budget))
                if model is not None:
                    model = as_certified(model, part["problem"])
                    differences = list(
                        dict.fromkeys([*(differences or ()), *_differences(part["problem"], model.problem)])
                    )
                    _same_problem(part, model)
                unmet = unmet or _unmet(part["statement"], differences or [])
            if second:
                from .second_opinion import second_opinion

                confirmed = second_opinion(dumps(certificate), budget)
        except Invalid as error:
            return Check(valid=False, reason=str(error), differences=differences, warnings=warnings)
        except Exhausted as error:
            cure = "; allow more time" if isinstance(error, OutOfTime) else ""
            raise InputError(f"the certificate is too large to check: {error}{cure}") from None
    if model is not None and "K" in (differences or ()) and "K" in family_of(model).matrices:
        warnings.append("The certificate is not about the problem's own K, and says nothing of it.")
    reason = f"The certificate holds, but is not the proof that was expected: {unmet}." if expect and unmet else ""
    return Check(
        valid=not reason,
        statement="\n".join(statements),
        reason=reason,
        differences=differences,
        second=confirmed,
        warnings=warnings,
    )
