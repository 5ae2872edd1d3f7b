"""What is done and said as time runs out, with budgets that are plainly spent or plainly not."""

import pytest
from flint import fmpq

import exactint as xi
from exactint.checker.rules.domain import Domain
from exactint.model.budget import Budget
from exactint.provers.bracket import _stride
from exactint.provers.decide import Decision
from exactint.provers.finding import stopped
from exactint.questions.verify import conclude


def test_a_margin_takes_the_shortest_stride_when_no_time_is_left():
    assert _stride(0.5, 1000, Budget().share(0)) == fmpq(3, 20)


@pytest.mark.parametrize("hurried", [False, True])
def test_more_time_is_advised_only_where_time_was_short(hurried):
    loop, budget = xi.Loop("k/(s + 1)", "1", parameters={"k": (1, 2)}), Budget(3600)
    decision = Decision({"settling_time": stopped(None, budget.share(0) if hurried else budget)})
    assert ("Allow more time" in conclude(loop, decision, Domain([], []), budget).reason) == hurried
