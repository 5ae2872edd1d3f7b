"""What each command asks. Each returns its exit status, and loads its engine only when it runs."""

import json
from argparse import Namespace
from functools import partial
from typing import Any

import exactint as xi

from ..errors import InputError, suggestion
from ..formats.files import load, shipped
from ..model.plant import Model, as_model
from ..views.blocks import Table
from ..views.render import printable, set_text
from .running import ask, finish, say


def _model(given: Namespace) -> Model:
    model = load(given.source, percent=given.percent)
    model = model if given.feedback is None else model.replace(feedback=given.feedback)
    return as_model(model, decay=given.decay, damping=given.damping, radius=given.radius)


def _bounds(given: Namespace) -> int:
    model = _model(given)

    def both(time_limit: Any) -> tuple[xi.Bounds, xi.Symbolic | None]:
        formula = xi.charpoly(model, time_limit=time_limit) if given.symbolic else None
        return xi.bounds(model, time_limit=time_limit), formula

    result, formula = ask(given, both)
    extra: dict[str, Any] = {"symbolic": formula.texts()} if formula else {}
    lines = [f"power {entry.power}: {words}" for entry, words in zip(result, extra.get("symbolic", ()), strict=False)]
    if given.latex:
        extra["latex"] = (formula or result).latex()
        lines.append(extra["latex"])
    return finish(given, result, 0, extra, "\n" * bool(lines) + "".join(f"\n{printable(line)}" for line in lines))


def _verdict(given: Namespace) -> int:
    options = {}
    if given.command == "design":
        options = {key: getattr(given, key) for key in ("method", "maximize", "gain_limit", "digits", "tolerances")}
    elif given.command == "margin":
        options = {"tolerance": f"({given.tolerance[:-1]})/100" if given.tolerance.endswith("%") else given.tolerance}
    return finish(given, ask(given, partial(getattr(xi, given.command), _model(given), **options)))


def _check(given: Namespace) -> int:
    result = ask(given, partial(xi.check, given.source, given.problem))
    return finish(given, result, 0 if result.valid else 1)


def _audit(given: Namespace) -> int:
    return finish(given, ask(given, partial(xi.audit, given.source)), 0)


def _examples(given: Namespace) -> int:
    known = shipped("examples")
    if given.source is None:
        rows = [[name, load(path).name] for name, path in known.items()]
        listing = {"examples": [{"name": name, "title": title} for name, title in rows]}
        say(json.dumps(listing, indent=2) if given.json else set_text([Table([], rows)]))
    elif path := known.get(given.source.lower()):
        say(json.dumps(load(path).problem, indent=2) if given.json else path.read_text(encoding="utf-8").rstrip())
    else:
        raise InputError(f"{given.source}: there is no such example; {suggestion(given.source, known)}")
    return 0


def run(given: Namespace) -> int:
    others = {"bounds": _bounds, "check": _check, "audit": _audit, "examples": _examples}
    return others.get(given.command, _verdict)(given)
