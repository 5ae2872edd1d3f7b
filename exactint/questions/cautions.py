"""The warnings of an answer: likely slips, idle keys, workers that gave no help, and floats that read two ways."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from ..checker import Exhausted, Invalid, check_certificate
from ..checker.problem.wording import counts_samples
from ..errors import InputError
from ..model.budget import Budget
from ..model.designs import Design, TuningMap
from ..model.lint.warnings import missing_turns, slips
from ..model.plant import Model, family_of, origin_of
from ..model.results import Answer, Bounds, Margin, Range, Result, Verdict, Worst
from .bearing import idle_keys, no_bearing
from .vacuous import idle_sources

A = TypeVar("A", bound=Answer)
_ASKED_BY: dict[type[Answer], str] = {Result: "verify", Margin: "margin", Worst: "worst", Design: "design"}
_ASKED_BY |= {TuningMap: "map", Bounds: "bounds", Range: "det"}
SECOND_READING = 2  # seconds at most to decide the stored values, where the first reading's evidence does not serve


def warnings_on(question: str, asked: Model, measures: Collection[str] = ()) -> list[str]:
    """Those that follow from the problem and the question alone."""
    origin, family = origin_of(asked), family_of(asked)
    of_units = missing_turns(family.problem, origin.notation, origin.in_hertz)
    if origin.hertz and counts_samples(family):
        of_units = iter(no_bearing({"hertz": "There is no sample_time, so frequencies are in rad/sample"}))
    at_rest = idle_sources(family, measures if question == "worst" else family.problem.get("require", ()))
    return [*origin.notes, *slips(family), *of_units, *at_rest, *no_bearing(idle_keys(question, asked, measures))]


def cautioned(
    answer: A,
    model: Model,
    budget: Budget,
    again: Callable[[Model, Budget], Verdict] | None = None,
    *,
    question: str | None = None,
    asked: Model | None = None,
) -> A:
    """The answer with its warnings. `again` puts the question to the same problem at its floats' stored values.

    `question` is needed where the kind of answer does not tell it, and `asked` where `model` has lost some keys.
    """
    about_keys = warnings_on(question or _ASKED_BY[type(answer)], asked or model, getattr(answer, "measures", ()))
    found = [*answer.warnings, *budget.warnings]
    if again and origin_of(model).stored and isinstance(answer, Result | Margin) and answer.certificate:
        found += _other_reading(answer, model, budget.share(0.5, SECOND_READING), again)
    return replace(answer, warnings=list(dict.fromkeys([*found, *about_keys])))


def _other_reading(
    answer: Result | Margin, model: Model, budget: Budget, again: Callable[[Model, Budget], Verdict]
) -> list[str]:
    verdict = answer.verdict
    if isinstance(answer, Margin):
        if answer.holds is None:
            return []
        verdict = Verdict.PROVED if answer.holds else Verdict.REFUTED
    assert answer.certificate
    stored, other = origin_of(model).stored, Verdict.UNDECIDED
    with suppress(Exhausted, InputError):
        budget.tick()
        with suppress(Invalid):  # most evidence has slack enough for both readings
            if problem := answer.certificate.get("problem"):  # a bundle has several
                check_certificate(answer.certificate | {"problem": problem | stored}, budget)
                return []
        other = again(answer.plant.replace(**stored), budget)
    if other is verdict:
        return []
    outcome = "may differ" if other.undecided else f"is {other.value}"
    return [
        f"Floats were read as their shortest decimals. At their stored binary values the verdict {outcome}; "
        'if those are what runs, use floats="binary" or --floats binary.'
    ]
