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
