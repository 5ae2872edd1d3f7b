"""Certificates as bytes, and `check`."""

from __future__ import annotations

import json
import os

from ..checker import Exhausted, Invalid, OutOfTime, check_certificate
from ..checker.certificates import FORMATS, Certificate
from ..errors import InputError, reading
from ..model.asking import ModelLike, as_certified, as_model_or_parameters, to_be_tuned
from ..model.budget import Budget, spending
from ..model.plant import family_of, origin_of
from ..model.reading.sections import choice
from ..model.results import Answer, Check
from ..questions.bearing import no_bearing, unchecked_keys
from .expecting import EXPECTATIONS, rank_warnings, unmet, without_lemmas
from .files import Source, load, read_bytes
from .matching import differing_keys, need_same_problem, spelled_as
from .text import decode, parse_json

MAX_CERTIFICATE = 128 * 2**20


def dumps(certificate: Certificate) -> str:
    """The same bytes for the same proof."""
    return json.dumps(certificate, sort_keys=True, separators=(",", ":")) + "\n"


def _read(certificate: object) -> Certificate:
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
    certificate: Certificate | Source | Answer | None,
    problem: ModelLike | Source | None = None,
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
        "proved" also demands that the statement is a proof. With `problem` it must show that every member is stable
        and meets the requirements, under the problem's own gain; a rank passes only for a bare plant with no gain.
        "controllable", "observable" or "regular" demands a proof of that.
    second : bool
        Demand that the second checker accepts it too, with `problem` and `expect`. That one shares no code with the
        first, and is much slower.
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
        expect = choice(expect, EXPECTATIONS, "expect")
    certificate = _read(certificate)
    model = (
        None
        if problem is None
        else load(problem)
        if isinstance(problem, str | os.PathLike)
        else as_model_or_parameters(problem)
    )
    asked = model
    parts = certificate["certificates"] if set(certificate) == {"format", "certificates"} else [certificate]
    parts = parts if isinstance(parts, list) and parts else [certificate]
    statements, confirmed, keeps_rank = [], None, False
    differences: list[str] | None = None
    warnings = [] if model is None else list(origin_of(model).notes)
    with spending(time_limit) as budget:
        try:
            for part in parts:
                statements.append(check_certificate(part, budget))
            if model is not None:
                parts, keeps_rank = without_lemmas(parts, model)
                for part in parts:
                    model = as_certified(to_be_tuned(model) if "tune" in part["problem"] else model, part["problem"])
                    differences = list(
                        dict.fromkeys(
                            [*(differences or ()), *differing_keys(part["problem"], spelled_as(part["problem"], model))]
                        )
                    )
                    need_same_problem(part, model)
            fault = unmet(expect, parts, None if model is None else model.problem, keeps_rank) if expect else ""
            if second:
                from .second_opinion import second_opinion

                wanted = None if model is None else spelled_as(parts[-1]["problem"], model)
                confirmed = second_opinion(dumps(certificate), wanted, None if fault else expect, budget)
        except Invalid as error:
            return Check(valid=False, reason=str(error), differences=differences, warnings=warnings)
        except Exhausted as error:
            cure = "; allow more time" if isinstance(error, OutOfTime) else ""
            raise InputError(f"the certificate is too large to check: {error}{cure}") from None
    if model is not None and "K" in (differences or ()) and "K" in family_of(model).matrices:
        warnings.append("The certificate is about another K than the problem's own.")
    reason = f"The certificate holds, but is not the proof that was expected: {fault}." if fault else ""
    if model is not None and not fault:
        warnings += rank_warnings(expect, parts, model.problem, keeps_rank)
    if asked is not None:
        first, *others = (unchecked_keys(part, asked) for part in parts)
        warnings += no_bearing({key: why for key, why in first.items() if all(key in idle for idle in others)})
    return Check(
        valid=not reason,
        statement="\n".join(statements),
        reason=reason,
        differences=differences,
        second=confirmed,
        warnings=warnings,
    )
