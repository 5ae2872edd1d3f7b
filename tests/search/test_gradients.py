"""Each derivation in the search, against finite differences."""

import numpy as np
import pytest
from families import random_plant
from flint import fmpq

import exactint as xi
from exactint.checker.enclosures.affine import Linearisation
from exactint.checker.problem.regions import Wedge
from exactint.checker.problem.requirements import GainLimits, Requirements
from exactint.model.plant import family_of
from exactint.search.design.objective import Objective
from exactint.search.poles.failures import Hunt
from exactint.search.poles.gradients import Poles
from exactint.search.scalings.weights import Pieces


def differences(function, point, step=1e-6):
    moves = step * np.eye(point.size).reshape(-1, *point.shape)
    return np.reshape([(function(point + move) - function(point - move)) / (2 * step) for move in moves], point.shape)


@pytest.mark.parametrize("seed", range(4))
def test_the_level_of_the_weights(seed):
    family = family_of(random_plant(seed, 3, count=5))
    pieces = Pieces(Linearisation(family.spectral, family.box))
    responses = pieces.responses(np.array([0.5j, 2j]), np.ones(2))
    weights = np.random.default_rng(seed).normal(size=2 * pieces.count) / 3
    expected = differences(lambda trial: pieces.survey(responses, trial, 12).smooth, weights)
    assert pieces.survey(responses, weights, 12).gradient == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "require",
    [
        {"decay": 2},
        {"damping": 0.9},
        {"radius": 1},
        {"coefficients": [1, (9, 10), (1, 2), (3, 4)]},
        {"box": {"d": [1, 2, 3], "rate": -3}},
    ],
)
def test_the_penalty_of_a_gain(require):
    family = family_of(random_plant(1, 3, require=require).replace(B=[[1, 0], [(1, 2), 1], [0, 3]]))
    objective = Objective(Requirements(family, proving=True), GainLimits(family))
    objective.use(np.random.default_rng(0).uniform(-1, 1, (3, len(family.box))))
    K = np.random.default_rng(1).normal(size=(2, 3))
    _, penalty, gradient = objective.penalty(K, 0.1)
    assert penalty > 0 and gradient == pytest.approx(
        differences(lambda trial: objective.penalty(trial, 0.1)[1], K), 1e-4, 1e-8
    )


def test_the_score_of_a_complex_pole():
    family = family_of(xi.Plant([[(-2, -1), "3*q"], ["-4/q^2", (-1, 0)]], parameters={"q": (1, 2)}))
    hunt, point = Hunt(Poles(family), Wedge(fmpq(0), fmpq(1, 4))), np.array([0.2, -0.3, 0.5])
    assert hunt.slope(point)[1] == pytest.approx(differences(lambda u: hunt.scores(u[None])[0], point), abs=1e-7)
