"""The rule forms on odd loops: it proves a level just on the true side of a known value, and none just past it."""

import pytest

from exactint.checker import Invalid
from exactint.checker.limits import Clock
from exactint.checker.meaning.family import Family
from exactint.checker.meaning.requirements import Requirements
from exactint.checker.rules.log_forms import LogForms
from exactint.model.budget import Budget, Effort
from exactint.provers.log_forms import FormProver

PARAMETERS = {"k": ["1", "2"], "d": {"dynamics": "0.3"}}


def sweep_of(loop, level):
    mask = {"of": "T", "below": level}
    family = Family({**loop, "controller": "1", "parameters": PARAMETERS, "require": {"magnitude": [mask]}})
    return Requirements(family, proving=True).demands["magnitude"][0].sweep(family)


def proof_of(sweep):
    budget = Budget(60)
    return FormProver(sweep, None, budget).prove(budget, Effort(cells=200))


@pytest.mark.parametrize("sampling", [{}, {"sample_time": "0.1"}])
@pytest.mark.parametrize("plant", ["k*(s*d + d + s + 1)/((1 + d)*(s + 1)^2)", "k*((1 + d)^2 - d^2 - 2*d)/(s + 1)"])
def test_a_block_that_cancels_only_in_lowest_terms_is_left_out(plant, sampling):
    """Both are k/(s + 1), whose T is greatest at frequency 0, where it reaches 2/3."""
    true, false = (sweep_of({"plant": plant, **sampling}, level) for level in ("0.68", "0.66"))
    proof = proof_of(true)
    assert isinstance(proof, LogForms)
    proof.check(true, Clock(60_000))
    assert not isinstance(proof_of(false), LogForms)
    with pytest.raises(Invalid):
        proof.check(false, Clock(60_000))
