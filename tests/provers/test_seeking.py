"""From members that floats propose to exact evidence."""

import numpy as np

from exactint.checker.problem.family import Family
from exactint.checker.problem.requirements import Requirements
from exactint.model.budget import Budget
from exactint.provers.falsification import Seeker


def seeker_of(degrees):
    """The phase margin is 51.83 degrees at k = 1, and 38.67 at k = 2."""
    family = Family({"plant": "k/(s*(s + 1))", "controller": "1", "parameters": {"k": ["1", "2"]}})
    return Seeker(Requirements(family, False, {"phase_margin": degrees}), "phase_margin")


def test_a_member_that_nearly_fails_leads_to_one_that_does():
    seeker = seeker_of("38.7")
    found = seeker.failure_near(np.array([[1.1], [1.9], [1.5]]), Budget(20))
    assert float(found.member[0]) > 1.99
    assert found.holds(seeker.loose, Budget(20))


def test_no_climb_is_repeated_where_nothing_fails(monkeypatch):
    seeker = seeker_of("38.6")
    assert seeker.failure_near(np.array([[1.9]]), Budget(20)) is None
    assert -0.002 < seeker.highest < 0
    monkeypatch.setattr(seeker, "failure", None)
    assert seeker.failure_near(np.array([[1.95], [1.2]]), Budget(20)) is None
