"""The prover of the rule `forms`: its floats against the checker's balls, and its verdicts against NumPy."""

import json
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from flint import fmpq
from forgeries import places
from proofs import FORMAT_3, feedthroughs, saved

import exactint as xi
from exactint.checker import Invalid
from exactint.checker.algebra.numbers import precise
from exactint.checker.enclosures.inequalities import BITS, Cell, Enclosures
from exactint.checker.preamble import read_family
from exactint.checker.problem.family import Family
from exactint.checker.problem.frequency.zero_exclusion import pole_sweeps
from exactint.checker.problem.requirements import Requirements
from exactint.checker.rules.frequency.log_forms import LogForms, Tilt, check_leaf
from exactint.model.budget import THOROUGH, Budget, Effort, spending
from exactint.provers.frequency import log_forms, trees
from exactint.provers.frequency.log_forms import FormProver
from exactint.ranges.cover import Stop
from exactint.search.floats import proposing
from exactint.search.forms.clearing import Clearing
from exactint.search.forms.enclosures import Cells


def sweeps_of(certificate):
    family = read_family(certificate["problem"], certificate["variables"], certificate["constants"], ())
    wanted = Requirements(family, proving=True)
    demands = [demand for each in wanted.demands.values() for demand in each]
    found = [demand.sweep(family) for demand in demands if demand.kind not in ("min_dc", "max_dc", "max_bandwidth")]
    return found or [sweep for region in wanted.regions.values() for sweep in pole_sweeps(family, region)][:1]


def sweep_of(loop, **require):
    family = Family(loop.replace(require=require).problem)
    ((demand,),) = Requirements(family, proving=True).demands.values()
    return demand.sweep(family)


def random_cells(plan, draw, count):
    """Parts of the box, of any width, with the open axis cut between 1/30 and 30."""
    box, along = trees.whole_box(plan), plan.along
    shares = np.sort(draw.choice([0, 0, 0.25, 0.5, 0.75], (2, count, box.lo.shape[1])), axis=0)
    width = np.nan_to_num(box.hi - box.lo, posinf=0)
    lo, hi = box.lo + width * shares[0], box.hi - width * (shares[1] - shares[0]) * 0.9
    first, last = box.lo[0, along], box.hi[0, along]
    start = np.exp(draw.uniform(np.log(max(first, 1 / 30)), np.log(min(last, 30)), count))
    lo[:, along], hi[:, along] = start, np.minimum(start * draw.choice([1.1, 2, 5, 30], count), last)
    lo[0, along], hi[1, along] = first, last
    leaning = plan.logarithmic(Cells(lo, hi, lo)) & (np.arange(count) % 4 == 3)[:, None]
    leaning[:, along] = False
    return Cells(lo, hi, leaning * draw.choice([0, 0.5, -0.5], lo.shape))


def accepts(forms, cells, row, leaf):
    def exact(x):
        return None if x == np.inf else fmpq(*float(x).as_integer_ratio())

    spans, tilt = list(forms.goal.box), {}
    for axis, column in forms.goal.axes.items():
        spans[axis] = exact(cells.lo[row, column]), exact(cells.hi[row, column])
        tilt |= {axis: exact(cells.tilt[row, column])} if cells.tilt[row, column] else {}
    try:
        with precise(BITS):
            check_leaf(forms, Cell(spans, tilt), leaf)
    except Invalid:
        return False
    return True


def test_floats_clear_the_cells_that_the_checker_clears():
    """They may be wrong only where a cell is all but clear."""
    seen, draw, differing = Counter(), np.random.default_rng(0), []
    for name in FORMAT_3:
        for sweep in sweeps_of(json.loads(saved(name))):
            plan = FormProver(sweep, None, Budget()).plan
            cells, forms = random_cells(plan, draw, 20), Enclosures(plan.goal)
            with proposing():
                clearing = Clearing(plan, cells)
            for row, score in enumerate(clearing.score):
                seen[clear := accepts(forms, cells, row, trees._leaf(clearing, row))] += 1
                differing += [(name, row, score)] if clear != (score > 1) and not 0.95 < score <= 1 else []
    assert differing == [] and min(seen[True], seen[False]) > 40


PARTS = dict.fromkeys("abcdef", (0.9, 1.1))
SHARED = xi.Loop("a*(b*s + 1)/((c*s + 1)*(d*s^2 + (e + b)*s/2 + f)*(a*s + 3))", "1 + 0.3/s", parameters=PARTS)


def test_the_tree_is_the_same_with_workers_as_alone(monkeypatch):
    monkeypatch.setattr(trees, "BATCH_ENTRIES", 1)
    monkeypatch.setattr(log_forms, "FEW_LEAVES", 1)
    sweep, found = sweep_of(SHARED, magnitude=[{"of": "S", "below": "1.37"}]), []
    with ThreadPoolExecutor(1) as executor:
        for options in ({}, {"jobs": 2}, {"executor": executor}):
            with spending(60, **options) as budget:
                if pool := budget.executor():
                    pool.submit(int).result()  # processes that are slow to start would be passed over
                found.append(FormProver(sweep, None, budget).prove(budget, THOROUGH))
                assert budget.shared.answered == bool(options) and not budget.warnings
    assert isinstance(found[0], LogForms) and len(found[0].cover) > 30 and found == [found[0]] * 3


def proof_of(loop, effort=THOROUGH, **require):
    """With no search for a failing member, which would hide a proof of what is false."""
    return FormProver(sweep_of(loop, **require), None, Budget()).prove(Budget(), effort)


def test_a_moving_resonance_is_followed():
    """Its frequency 1 / sqrt(L C) moves by some fifty times its width."""
    parts = {"C": (1, 2), "L": (1, 2), "a": (1, 1.1)}
    loop = xi.Loop("1/((L*C*s^2 + 0.02*s + 1)*(s + a))", "0.01", parameters=parts)
    cover = proof_of(loop, magnitude=[{"of": "S", "below": 8}]).cover
    (tilt,) = (node for node in cover if isinstance(node, Tilt))
    assert dict(tilt.exponents) == {0: fmpq(-1, 2), 1: fmpq(-1, 2)} and len(cover) < 200


FREQUENCIES = np.geomspace(0.02, 20, 1500)


def random_loop(seed):
    """A loop whose parts stand in several of its factors, and its L at the frequencies as a function of the parts."""
    draw = random.Random(seed)
    names = [f"p{k}" for k in range(8 + seed % 9)]
    waiting = draw.sample(names, len(names)) * 3

    def product():
        return f"{waiting.pop()}*{waiting.pop()}/{waiting.pop()}"

    plant = (
        f"{product()}*(1 + s*{product()}/{draw.randint(3, 9)})/(1 + s*({product()} + {product()})/2)"
        f"/(1 + s*{product()}/{draw.randint(3, 6)} + s**2*{product()}/{draw.randint(16, 40)})"
    )
    gain, delay = draw.choice([0.5, 0.7]), draw.choice([0, 0.2])
    loop = xi.Loop(plant.replace("**", "^"), f"{gain}/s", delay=delay, parameters=dict.fromkeys(names, (0.97, 1.03)))
    s, code = 1j * FREQUENCIES, compile(plant, "plant", "eval")
    return loop, names, lambda parts: eval(code, parts | {"s": s}) * gain / s * np.exp(-delay * s)


def phase_margin(L):
    return 180 + np.degrees(np.interp(0, -np.log(abs(L)), np.unwrap(np.angle(L))))


MEASURES = {  # how bad a member is, and the requirement that just admits so much
    "peak": (lambda L: abs(1 / (1 + L)).max(), lambda x: {"magnitude": [{"of": "S", "below": f"{x:.6f}"}]}),
    "disk": (lambda L: abs(1 / (1 + L) - 0.5).max(), lambda x: {"disk_margin": f"{1 / x:.6f}"}),
    "phase": (lambda L: 1 / phase_margin(L), lambda x: {"phase_margin": f"{1 / x:.6f}"}),
}


@pytest.mark.parametrize("seed", range(9))
def test_a_level_that_one_member_just_fails_is_never_proved(seed):
    loop, names, response = random_loop(seed)
    badness, requiring = MEASURES[list(MEASURES)[seed % 3]]
    member = dict.fromkeys(names, 1.0)
    for name in names * 2:
        member = max((member | {name: end} for end in (0.97, 1.03)), key=lambda parts: badness(response(parts)))
    worst = badness(response(member))
    assert isinstance(proof_of(loop, Effort(cells=200), **requiring(worst * 0.9999)), Stop)
    assert isinstance(proof_of(loop, Effort(cells=200), **requiring(worst * 1.03)), LogForms)


def uses_forms(result):
    return any(node == "forms" for _, node in places(result.certificate["evidence"]))


def test_a_hundred_samples_of_delay():
    """The loop is nearly k exp(-s) / (s + 1), which is stable for k below 2.26."""
    loop = xi.Loop("k/(tau*s + 1)", "1", delay=1, sample_time=0.01, parameters={"k": (1, 2), "tau": (1, 1.2)})
    found = xi.verify(loop)
    assert found.proved and uses_forms(found)
    assert xi.verify(loop.replace(controller="1.15")).refuted


def test_two_delayed_loops_with_feedthrough():
    found = xi.verify(feedthroughs(0.5, 0.4))
    assert found.proved and uses_forms(found)
    assert xi.verify(feedthroughs(0.5, 1.01)).refuted


def test_a_smith_predictor_with_no_filter_is_proved():
    signals = {
        "u": "2*(1 + 1/(10*s))*(r - y - ahead + exp(-20*s)*ahead)",
        "ahead": "u/(10*s + 1)",
        "y": "exp(-h*s)/(10*s + 1)*u",
    }
    assert xi.verify({"inputs": ["r"], "signals": signals, "parameters": {"h": [18, 22]}}).proved
