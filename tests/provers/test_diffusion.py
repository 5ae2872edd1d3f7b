"""Long chains whose slowest pole is known in closed form, or is worst at a vertex."""

import math
from fractions import Fraction as F

import numpy as np
import pytest
import reference
from chains import rod, shuffled

import exactint as xi

CELLS = 24
ROD = {"k": (0.8, 1.2), "h": (0.9, 1.1), "c": (0.9, 1.1)}


def plant_of(A, time="continuous", **parameters):
    return xi.Plant(shuffled(A, A, seed=len(A))[0], parameters=ROD | parameters, time=time)


def even_rod(cells=CELLS, **more):
    return rod([f"{cells**2}*k"] * (cells - 1), ["c"] * cells, **more)


def leaves_of(result, claim):
    (cover,) = result.certificate["evidence"]["claims"][claim][2]
    return [node[0] for node in cover]


def test_the_margin_of_an_insulated_fin():
    """Its slowest rate is h/c, and (1 - f/10)/(1 + f/10) is 0.6 at f = 2.5."""
    found = xi.margin(plant_of(even_rod(32)), decay=0.6, tolerance=0.05, time_limit=600)
    assert found.converged and found.lo < F(5, 2) <= found.hi


def test_one_cell_proves_a_rod_with_cold_ends_up_to_its_slowest_rate():
    plant = plant_of(even_rod(ends=[f"{CELLS**2}*k"] * 2))
    slowest = (0.8 * (2 * CELLS * math.sin(math.pi / (2 * CELLS + 2))) ** 2 + 0.9) / 1.1
    assert leaves_of(xi.verify(plant, decay=round(slowest - 1e-3, 4)), "decay") == ["descriptor"]
    assert xi.verify(plant, decay=round(slowest + 1e-3, 4)).refuted


def test_one_cell_proves_a_rod_of_seven_parameters():
    """Each half loses heat at the rate 0.9/1.21 = 0.7438... at the least, and both can be that slow at once."""
    plant = plant_of(
        rod(["500*k"] * 11 + ["500*q"] * 10, ["c*d"] * 11 + ["e*f"] * 11), **dict.fromkeys("qdef", (0.9, 1.1))
    )
    assert leaves_of(xi.verify(plant, decay=0.74, time_limit=600), "decay") == ["descriptor"]
    assert xi.verify(plant, decay=0.75).refuted


def test_one_cell_proves_a_rod_in_discrete_time():
    A = [[x and f"{int(i == j)} + ({x})/5000" for j, x in enumerate(row)] for i, row in enumerate(even_rod())]
    plant = plant_of(A, "discrete")  # its greatest pole is 1 - 0.9/5500 = 0.999836...
    assert leaves_of(xi.verify(plant, radius="0.99984"), "radius") == ["descriptor"]
    assert xi.verify(plant, radius="0.99983").refuted


UNEVEN = {
    "a flow": (rod(["k"] * (CELLS - 1), ["c"] * CELLS, flow="q"), (2, 3)),
    "two materials": (rod(["400*k"] * 12 + ["400*q"] * 11, ["c"] * 12 + ["3*c"] * 12, ends=("400*k", "0")), (2, 3)),
    "a taper": (
        rod([f"{100 + 30 * i}*k" for i in range(23)], [f"{i + 5}*c" for i in range(24)], ends=("q", "0")),
        (1, 9),
    ),
}


@pytest.mark.parametrize("name", UNEVEN)
def test_an_uneven_rod_is_decided_on_either_side_of_its_worst_vertex(name):
    A, span = UNEVEN[name]
    plant = plant_of(A, q=span)
    members = reference.members(plant.problem, 64, 0)
    slowest = min(-np.linalg.eigvals(member["A"].astype(float)).real.max() for member in members)
    assert set(leaves_of(xi.verify(plant, decay=round(0.98 * slowest, 5)), "decay")) <= {"descriptor", "cut"}
    assert xi.verify(plant, decay=round(1.02 * slowest, 5)).refuted


def test_a_failure_inside_the_box_is_not_proved_away():
    """Every vertex is stable, but the loss is negative near q = 0.37."""
    plant = plant_of(even_rod(loss="h*((q - 0.37)^2 - 0.0001)"), q=(-1, 1))
    assert xi.verify(plant).refuted
    assert not xi.margin(plant, tolerance=0.1).holds
