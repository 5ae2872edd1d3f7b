"""The soak's oracle for systems, as the tests of diagrams ask it: measures by name, at the vertices."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from campaigns.soak.demands import LOWER_IS_WORSE, Demand
from campaigns.soak.reading import Problem
from campaigns.soak.systems.claims import FINE, claims_of, family_of
from campaigns.soak.systems.measures import Member

__all__ = ["GRID", "LOWER_IS_WORSE", "MEASURES", "Member", "claims_of", "members", "worst_value"]

MARGINS = ("gain_margin", "gain_margin_up", "gain_margin_down", "phase_margin", "delay_margin", "disk_margin")
MEASURES = (*MARGINS, "joint_disk_margin", "min_crossover", "min_bandwidth", "min_dc")
MEASURES += ("peak", "peak_S", "peak_T", "max_crossover", "max_bandwidth", "max_dc")
GRID = np.append(0, np.geomspace(1e-4, 1e3, 3000))  # for a member that brings its own responses


def members(problem: Problem) -> Iterator[Member]:
    """The vertices, and the centre."""
    family = family_of(problem)
    for shares in (*product((0, 1), repeat=len(family.box)), family.centre):
        yield family.member(family.point(shares), FINE)


def worst_value(family: list[Member], name: str) -> float:
    return (min if name in LOWER_IS_WORSE else max)(member.value(Demand(name)) for member in family)
