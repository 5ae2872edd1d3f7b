"""What each command asks. Each loads its engine only when it runs."""

import json
from argparse import Namespace
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import exactint as xi

from ..checker.problem.family import ASKING_KEYS
from ..errors import InputError, suggestion
from ..formats.files import load, load_asking, shipped
from ..model.asking import as_model_or_parameters, with_values
from ..model.budget import Budget
from ..model.origins import FLOATS
from ..model.plant import Model, with_origin
from ..model.reading.sections import choice
from ..model.results import Answer
from ..questions.bearing import no_bearing
from ..views.layout import Table
from ..views.render import printable, set_text
from .arguments import DEFAULTS, DESIGN_OPTIONS, REQUIREMENTS, key_of
from .outcomes import STATUS
from .witnesses import check_circuit_outputs

A = TypeVar("A", bound=Answer)


@dataclass
class Reply:
    result: Any
    status: int
    extra: dict[str, object] = field(default_factory=dict)  # more keys of the JSON
    lines: str = ""  # more text


def reply_of(result: Any) -> Reply:
    return Reply(result, STATUS[result.verdict.value] if hasattr(result, "verdict") else 0)


def settings(given: Namespace) -> dict[str, str]:
    if odd := [setting for setting in given.set or () if "=" not in setting]:
        raise InputError(f"--set: {odd[0][:40]!r} has no value; write NAME=VALUE")
    return {name.strip(): value for name, _, value in (setting.partition("=") for setting in given.set or ())}


def _model(given: Namespace) -> Model:
    claims = map(key_of, REQUIREMENTS.split())
    require, signals = ({key: getattr(given, key) for key in keys} for keys in (claims, ASKING_KEYS))
    model = load_asking(given.source, signals, given.percent, given.floats, given.variables)
    check_circuit_outputs(given, model)
    model = model if given.feedback is None else with_origin(model.replace(feedback=given.feedback), signed=True)
    model = with_values(model, settings(given)) if given.set else model
    if given.hertz and given.no_hertz:
        raise InputError("--hertz: it excludes --no-hertz; give one of the two")
    model = model.in_hertz(bool(given.hertz)) if given.hertz or given.no_hertz else model
    return as_model_or_parameters(model, given.gain, require=require, signals=signals)


def _bounds(given: Namespace, budget: Budget) -> Reply:
    model = _model(given)
    formula = xi.charpoly(model, time_limit=budget) if given.symbolic else None
    reply, lines = reply_of(xi.bounds(model, time_limit=budget)), []
    if formula:
        reply.extra["symbolic"] = texts = formula.texts()
        lines = [f"power {entry.power}: {words}" for entry, words in zip(reply.result, texts, strict=True)]
    if given.latex:
        reply.extra["latex"] = latex = (formula or reply.result).latex()
        lines.append(latex)
    if lines:
        reply.lines = "\n\n" + "\n".join(map(printable, lines))
    return reply


def _verdict(given: Namespace, budget: Budget) -> Reply:
    options = {}
    if given.command == "design":
        options = {key: getattr(given, key) for key in map(key_of, DESIGN_OPTIONS.split())}
    elif given.command in ("margin", "worst", "map"):
        options = {"tolerance": f"({given.tolerance[:-1]})/100" if given.tolerance.endswith("%") else given.tolerance}
    question = getattr(xi, "tuning_map" if given.command == "map" else given.command)
    return reply_of(question(_model(given), *given.measure or (), **options, time_limit=budget))


def _without_floats(given: Namespace, result: A) -> A:
    """The answer of a command that has read no problem."""
    if choice(given.floats, FLOATS, "floats") == DEFAULTS["floats"]:
        return result
    return replace(result, warnings=[*result.warnings, *no_bearing({"floats": "No .mat or .npz file is read"})])


def _check(given: Namespace, budget: Budget) -> Reply:
    signals, problem = {key: getattr(given, key) for key in ASKING_KEYS}, None
    if given.problem:
        loaded = load_asking(given.problem, signals, None, given.floats, given.variables)
        problem = as_model_or_parameters(loaded, signals=signals)
    elif named := [key for key in ("variables", *ASKING_KEYS) if getattr(given, key) is not None]:
        raise InputError(f"--{named[0]}: it chooses among those of --problem; give that file too")
    result = xi.check(given.source, problem, expect=given.expect, second=bool(given.second), time_limit=budget)
    return Reply(result if given.problem else _without_floats(given, result), 0 if result.valid else 1)


def _audit(given: Namespace, budget: Budget) -> Reply:
    return reply_of(_without_floats(given, xi.audit(given.source, time_limit=budget)))


def answer(given: Namespace, budget: Budget) -> Reply:
    return {"bounds": _bounds, "check": _check, "audit": _audit}.get(given.command, _verdict)(given, budget)


def examples(given: Namespace) -> str:
    known = shipped("examples")
    if given.source is None:
        rows = [[name, load(path).name] for name, path in known.items()]
        listing = {"examples": [{"name": name, "title": title} for name, title in rows]}
        return json.dumps(listing, indent=2) if given.json else set_text([Table([], rows)])
    if path := known.get(given.source.lower()):
        return json.dumps(load(path).problem, indent=2) if given.json else path.read_text(encoding="utf-8").rstrip()
    raise InputError(f"{given.source}: there is no such example; {suggestion(given.source, known)}")
