"""The warnings that go with an answer: likely slips, workers that gave no help, and floats that read two ways."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from ..checker import Exhausted, Invalid, check_certificate
from ..errors import InputError
from ..model.budget import Budget
from ..model.plant import Model, family_of, origin_of
from ..model.results import Answer, Margin, Result, Verdict
from ..model.slips import slips

A = TypeVar("A", bound=Answer)
SECOND_READING = 2  # seconds at most to decide the stored values, where the first reading's evidence does not serve


def cautioned(answer: A, model: Model, budget: Budget, again: Callable[[Model, Budget], Verdict] | None = None) -> A:
    """The answer with its warnings. `again` puts the question to the same problem at its floats' stored values."""
    found = [*answer.warnings, *origin_of(model).notes, *slips(family_of(model)), *budget.warnings]
    if again and origin_of(model).stored and isinstance(answer, Result | Margin) and answer.certificate:
        found += _other_reading(answer, model, budget.share(0.5, SECOND_READING), again)
    return replace(answer, warnings=list(dict.fromkeys(found)))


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
            check_certificate(answer.certificate | {"problem": answer.certificate["problem"] | stored}, budget)
            return []
        other = again(answer.plant.replace(**stored), budget)
    if other is verdict:
        return []
    outcome = "may differ" if other.undecided else f"is {other.value}"
    return [
        f"Floats were read as their shortest decimals. At their stored binary values the verdict {outcome}; "
        'if those are what runs, use floats="binary" or --floats binary.'
    ]
