import pickle

import numpy as np

import exactint as xi
from exactint.model.plant import family_of
from exactint.search.floats import Sampler


def test_a_sampler_that_is_sent_to_a_worker_gives_the_same_matrices():
    entries = [[f"sin({3 * i + j + 2}*q)" for j in range(3)] for i in range(3)]
    family = family_of(xi.Plant(entries, parameters={"q": (0, 1)}))
    sampler, point = Sampler(family.spectral, family.box), np.array([[0.5]])
    for _ in range(20):  # each copy may take the memory of an earlier one
        assert np.allclose(sampler(point).ravel(), np.sin(np.arange(2, 11) * 0.75))
        sent, sampler = pickle.dumps(sampler), None
        sampler = pickle.loads(sent)


def test_the_gradient_of_shared_terms_against_differences():
    rows = [["2*k/m - c", "3*(k + c)/m", 0], ["k*c", 1, "sqrt(m) - k/m"], [0, "-c/m", "k^2"]]
    family = family_of(xi.Plant(rows, parameters={"k": (1, 2), "m": (2, 3), "c": (0, 1)}))
    sampler, draw = Sampler(family.spectral, family.box), np.random.default_rng(0)
    for point in np.repeat(draw.uniform(-1, 1, (3, 3)), 2, axis=0):
        weights, steps = draw.normal(size=(3, 3)), 1e-6 * np.eye(3)
        changes = np.tensordot(sampler(point + steps) - sampler(point - steps), weights, 2)
        assert np.allclose(sampler.gradient(point, weights), changes / 2e-6)
