"""Results can be kept, and calls do not disturb each other."""

import copy
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import flint
import numpy as np
import pytest
from proofs import QUESTIONS, SPRING

import exactint as xi

MORE = {
    "audit": lambda: xi.audit("patre-deore"),
    "check": lambda: xi.check(xi.verify(SPRING)),
    "charpoly": lambda: xi.charpoly(SPRING),
    "det": lambda: xi.det(SPRING),
    "tolerance": lambda: xi.solve_tolerance([[(1, 2)]], [(2, 6)]),
    "modes": lambda: xi.controllable(xi.Plant([[1, 0], [0, "pi"]], [1, (-1, 1)])),
    "steps": lambda: xi.design(xi.load("helicopter"), method="smagina-brewer", tolerances=True),
}


@pytest.mark.parametrize("name", [*QUESTIONS, *MORE])
@pytest.mark.exhaustive
def test_every_result_pickles(name):
    result = (QUESTIONS | MORE)[name]()
    shown = str(result)  # which fills its caches
    assert str(pickle.loads(pickle.dumps(result))) == shown == str(copy.deepcopy(result))


def test_threads_leave_precision_and_filters_alone():
    plant = xi.Plant([[("-pi", "-sqrt(2)"), 1], [("-exp(1)", -1), "-sqrt(3)"]], require={"damping": 0.3})
    alone = xi.margin(plant).certificate
    before, interval = (flint.ctx.prec, list(warnings.filters)), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(lambda _: xi.margin(plant).certificate, range(8))) == [alone] * 8
    finally:
        sys.setswitchinterval(interval)
    assert (flint.ctx.prec, list(warnings.filters)) == before


def test_a_step_that_would_overrun_is_not_begun():
    result = xi.verify(np.random.default_rng(0).normal(size=(200, 200)), time_limit=0.5)
    assert result.undecided and "outlast" in result.reason
