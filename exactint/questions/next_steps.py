"""What to try after an answer: tighter tolerances, or closing a loop that was typed open."""

from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..arithmetic.numbers import brief
from ..checker import Exhausted, Invalid
from ..checker.problem.requirements import Requirements
from ..checker.problem.wording import interval_count
from ..model.budget import Budget
from ..model.lint.miswiring import keys_to_add
from ..model.plant import family_of
from ..model.results import Result, Worst
from ..model.witnesses import Witness, point_of
from ..search.cube import Cube
from ..search.floats import floats, proposing
from ..search.scores import Scores

Answered = TypeVar("Answered", Result, Worst)
ESTIMATING = 0.3  # seconds at most, as the verdict is known already
ROUNDS, STEPS = 2, 10  # of the search for the factor, which is then known to a hundredth
CLOSING = 'This is the plant alone, with no feedback. If it is a loop gain, close the loop with controller = "1".'


def _failing_factor(loose: Requirements, witness: Witness, budget: Budget) -> float | None:
    """The least factor on the intervals at which the witness still fails, when it is drawn in with them. In floats."""
    if not {"coefficients", "box"}.isdisjoint(loose.claims):  # they have no score
        return None
    with proposing(), suppress(Exhausted, Invalid):
        cube, lo, hi = Cube(loose.family), 0.0, 1.0
        scores = [Scores(loose, claim) for claim in loose.claims]
        worst = floats([point_of(witness)])[0]
        nominal = np.where(np.isin(np.arange(len(worst)), cube.phases), worst, cube.centre)
        for _ in range(ROUNDS):
            factors, fails = np.linspace(lo, hi, STEPS + 1), list[bool]()
            for k in range(0, STEPS, cube.portion):
                budget.tick()
                drawn_in = nominal + factors[:-1][k : k + cube.portion, None] * (worst - nominal)
                fails += list(np.any([score(drawn_in) >= 0 for score in scores], axis=0))
            first = [*fails, True].index(True)
            lo, hi = factors[max(first - 1, 0)], factors[first]
        return float(hi)
    return None


def _shrinking(answer: Result | Worst, budget: Budget) -> str:
    family, factor = family_of(answer.plant), None
    if isinstance(answer.witness, Witness) and budget.left:
        loose = Requirements(family, False) if isinstance(answer, Result) else Requirements(family, False, {})
        factor = _failing_factor(loose, answer.witness, budget.share(1, ESTIMATING))
    if factor == 0:
        return "The nominal member fails too (an estimate), so tighter tolerances would not help."
    if factor is None or factor == 1:
        return "Ask for the margin to learn by how much the tolerances would have to shrink."
    return (
        f"The tolerances would have to shrink to about {brief(100 * factor, 0, 2)} % of their width, or less (an "
        "estimate). Ask for the margin to have the factor proved, and to learn which of them matter most."
    )


def with_advice(answer: Answered, budget: Budget, is_general: bool) -> Answered:
    """A question that `is_general` names no requirement and no measure, so it does not show that a filter is meant."""
    family, advice = family_of(answer.plant), []
    is_open = "plant" in family.problem and {"controller", "K"}.isdisjoint(family.problem)
    is_unstable = answer.refuted and (isinstance(answer, Worst) or answer.details["claim"] == "stability")
    if is_open and (is_general or is_unstable):
        advice.append(CLOSING)
    if answer.refuted and interval_count(family):
        advice.append(_shrinking(answer, budget))
    if is_general and not answer.refuted:
        advice += keys_to_add(family)
    return replace(answer, advice=" ".join(advice) or None)
