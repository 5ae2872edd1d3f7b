"""Long systems, whose coefficients are of no use in floats, against closed forms."""

import re

import numpy as np
import pytest

import exactint as xi
from exactint.checker.problem.family import Family
from exactint.checker.problem.margins import stable_region
from exactint.checker.problem.systems.equations import Channel
from exactint.search.frequency.responses import Responses
from exactint.search.systems.loops import FloatLoop
from exactint.search.systems.spectra import closed_roots, outside

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # as within `proposing`


def lags(count, gains, delay="0"):
    """A gain around so many equal lags, which is stable up to sec(pi / count)^count."""
    chain = {f"x{k}": f"x{k - 1}/(0.001*s + 1)" for k in range(1, count + 1)}
    signals = {"x0": f"k*exp(-{delay}*s)*(r - x{count})"} | chain
    return {"inputs": ["r"], "output": f"x{count}", "at": "x0", "signals": signals, "parameters": {"k": gains}}


@pytest.mark.parametrize("count", [30, 120])
def test_the_count_of_unstable_poles_changes_at_the_ultimate_gain(count):
    family, ultimate = Family(lags(count, ["0.5", "1.2"])), np.cos(np.pi / count) ** -count
    gains = ultimate * np.array([[0.5], [0.99], [1.01], [3]])
    batch = FloatLoop(family).batch(gains)
    assert batch.source.is_long
    assert (outside(batch, stable_region(family)) > 0).tolist() == [False, False, True, True]
    due = 1000 * (gains[:3, 0] ** (1 / count) * np.cos(np.pi / count) - 1)
    assert np.nanmax(closed_roots(batch).real, axis=1)[:3] == pytest.approx(due, rel=1e-4)


def test_the_response_is_that_of_the_formula_at_every_scale():
    family, w = Family(lags(100, ["0.5", "1"], "0.02")), np.geomspace(1e-3, 3e4, 40)
    d, n = Responses(FloatLoop(family).batch(np.array([[0.7]])), Channel("x0")).at(np.zeros(1, int), w[None])[0]
    assert n / d == pytest.approx(0.7 * np.exp(-0.02j * w) / (1 + 0.001j * w) ** 100, rel=1e-9, abs=0)


def test_a_diagram_of_a_hundred_lines_is_decided():
    assert xi.verify(lags(99, ["0.4", "1.04"])).proved  # the ultimate gain is 1.051
    failing = xi.verify(lags(99, ["0.4", "1.1"]))
    assert failing.refuted and re.search(r"pole (near |~)0\.4\d+ ± 31\.7", failing.reason)


def test_a_long_circuit_that_oscillates_is_refuted_by_its_pole():
    """Twelve lags behind an inverting amplifier, with 25 intervals."""
    parts = [{"name": "E", "kind": "E", "nodes": ["n0", "0", "0", "n12"], "value": "E"}]
    for k in range(1, 13):
        parts += [
            {"name": f"R{k}", "kind": "R", "nodes": [f"n{k - 1}", f"n{k}"], "value": f"R{k}"},
            {"name": f"C{k}", "kind": "C", "nodes": [f"n{k}", "0"], "value": f"C{k}"},
        ]
    parameters = {part["name"]: {"R": "1k ± 1%", "C": "1n ± 5%", "E": "20 ± 5%"}[part["kind"]] for part in parts}
    found = xi.verify({"parts": parts, "parameters": parameters})
    assert found.refuted and found.witness.coefficients[0] == 1 and found.witness.poles[0].real > 0
    assert "i is not stable" in str(found)
