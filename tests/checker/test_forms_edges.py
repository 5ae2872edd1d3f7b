"""The rule forms on odd loops: it proves a level just on the true side of a known value, and none just past it."""

import pytest

from exactint.checker import Invalid
from exactint.checker.limits import Clock
from exactint.checker.problem.family import Family
from exactint.checker.problem.requirements import Requirements
from exactint.checker.rules.frequency.log_forms import LogForms
from exactint.model.budget import Budget, Effort
from exactint.provers.frequency.log_forms import FormProver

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


@pytest.mark.parametrize("delay", [["0", "0.05"], ["0.1", "0.15"], ["0.09", "0.11"]])
def test_a_feedthrough_is_not_summed_across_the_jump_at_a_multiple_of_the_period(delay):
    with pytest.raises(Invalid, match="multiple of the period"):
        proof_of(sweep_of({"plant": "k*(s + 2)/(8*s + 8)", "sample_time": "0.1", "delay": delay}, "10"))


def test_a_feedthrough_may_have_a_delay_that_ends_at_a_multiple_of_the_period():
    """The plant's size is at most 1/2, which it has at frequency 0, so T is at most 1. It is 1/3 there."""
    loop = {"plant": "k*(s + 2)/(8*s + 8)", "sample_time": "0.1", "delay": ["0.05", "0.1"]}
    true, false = (sweep_of(loop, level) for level in ("1.1", "0.33"))
    proof = proof_of(true)
    assert isinstance(proof, LogForms)
    proof.check(true, Clock(60_000))
    with pytest.raises(Invalid):
        proof.check(false, Clock(60_000))
