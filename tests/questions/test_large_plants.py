from itertools import product

import numpy as np
import pytest
import sympy
from proofs import chain, flexible

import exactint as xi


@pytest.mark.parametrize("count", [10, 20])
def test_a_chain_of_masses_is_stable(count):
    assert xi.verify(chain(count)).details["how"]["stability"] == "its symmetric forces and damping"


def test_symmetry_does_not_excuse_a_damper_that_pushes():
    assert xi.verify(chain(4).replace(parameters={"k": (1, 2), "m": 1, "c": (-0.01, 0.1)})).refuted


def test_a_margin_by_resultants_against_a_grid():
    closed = chain(3).replace(K=[0, 0, -1, 1, 0, -1])
    found = xi.margin(closed, decay=0.002, tolerance=0.01)
    loop = sympy.Matrix(closed.problem["A"]) + sympy.Matrix(closed.problem["B"]) * sympy.Matrix(closed.problem["K"])
    at = sympy.lambdify(sympy.symbols("k m c"), loop)
    shares = 1 + 0.2 * float(found.lo) * np.linspace(-1, 1, 7)
    assert found.converged
    assert max(np.linalg.eigvals(at(k, m, c / 20)).real.max() for k in shares for m in shares for c in shares) < -0.002
    assert np.linalg.eigvals(at(*(float(found.witness.parameters[x]) for x in "kmc"))).real.max() > -0.002 - 1e-9


def test_many_blocks_have_the_margin_of_the_weakest():
    blocks = np.kron(np.eye(20), [[-1, 0.5], [1, -1]]) + np.eye(40, k=2)
    blocks[31, 30] = 1.8  # (1 - x)^2 = 0.9 (1 + x)^2
    found = xi.margin(xi.Plant({"center": blocks, "percent": 1}))
    assert found.converged and found.lo < 100 * (1 - 0.9**0.5) / (1 + 0.9**0.5) <= found.hi


@pytest.mark.parametrize("question", [xi.controllable, xi.observable])
def test_rank_by_hautus(question):
    A = np.diag(-np.arange(1.0, 9)) + np.eye(8, k=1) + np.eye(8, k=-1)
    assert "modes" in question(xi.Plant({"center": A, "percent": 1}, np.ones(8), np.ones(8))).certificate["evidence"]
    plant = xi.Plant({"center": A, "percent": 5}, np.eye(8)[0], np.eye(8)[7])
    assert question(plant).proved
    rows = plant.problem["A"]
    rows[4][3] = ["-0.5", "1"]
    assert question(plant.replace(A=rows)).refuted


def sampled_abscissa(plant, factor):
    """The rightmost pole over the vertices and some other members, by SymPy and NumPy."""
    problem = plant.problem
    loop = sympy.Matrix(problem["A"]) + sympy.Matrix(problem["B"]) * sympy.Matrix(problem["K"])
    at, ends = sympy.lambdify(list(problem["parameters"]), loop), np.array(list(problem["parameters"].values()), float)
    places = [*product((-1, 1), repeat=len(ends)), *np.random.default_rng(0).uniform(-1, 1, (200, len(ends)))]
    members = (ends.mean(axis=1) + factor * np.diff(ends)[:, 0] / 2 * place for place in places)
    return max(np.linalg.eigvals(at(*member)).real.max() for member in members)


@pytest.mark.parametrize(
    ("plant", "rule"), [(chain(6).replace(K=[0] * 10 + [0.5, -1]), "descriptor"), (flexible(5, "0.05"), "lifted")]
)
def test_a_margin_on_a_descriptor_form_against_samples(plant, rule):
    found = xi.margin(plant, decay=0.004, tolerance=0.02)
    assert found.converged and rule in str(found.certificate)
    assert sampled_abscissa(plant, float(found.lo)) < -0.004 < sampled_abscissa(plant, float(found.hi) * 1.01)


def test_flutter_is_found_where_no_pole_alone_drifts_outward():
    """With damping that is certain, a change of the stiffness moves no pole sideways until two modes meet."""
    shapes = np.linalg.qr(np.random.default_rng(1).normal(size=(12, 12)))[0]
    K = np.round(shapes @ np.diag([25, 30, *np.linspace(200, 2000, 10)]) @ shapes.T)
    twist = np.sign(np.outer(shapes[:, 0], shapes[:, 1]) - np.outer(shapes[:, 1], shapes[:, 0]))
    member = np.block([[0 * K, np.eye(12)], [-K - 0.7 * twist, -0.4 * np.eye(12)]])
    assert np.linalg.eigvals(member).real.max() > 0
    forces = [
        [(f"{-k - 0.7:.1f}", f"{-k + 0.7:.1f}") for k in row] + list(-0.4 * unit)
        for row, unit in zip(K, np.eye(12), strict=True)
    ]
    assert xi.verify([*np.eye(12, 24, 12).tolist(), *forces]).refuted
