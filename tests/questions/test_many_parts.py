"""`margin`, `design` and `map` on loops with many toleranced parts, against answers that are known in closed form."""

import copy
import itertools
from fractions import Fraction

import numpy as np
import pytest

import exactint as xi
from exactint.checker import OutOfTime
from exactint.checker.problem.requirements import Requirements
from exactint.model.plant import family_of
from exactint.provers.bracket import Bracket
from exactint.provers.tuning.choices import CellProver
from exactint.search.frequency.margins import roots_gained
from exactint.search.systems.loops import FloatLoop


def chain(gains, controller="Kp"):
    """Gains of 1 ± 1 % before equal lags. Three lags are stable up to a loop gain of 8."""
    names = [f"g{k}" for k in range(gains)]
    plant = "*".join(f"({name} + 1)/2" for name in names) + "/(s + 1)^3"
    return xi.Loop(plant, controller, parameters=dict.fromkeys(names, ("0.98", "1.02")))


def rules_of(certificate):
    return {leaf[0]: leaf[-1][0][0] for leaf in certificate["evidence"]["cells"] if isinstance(leaf, list)}


@pytest.mark.parametrize(
    ("require", "limit", "rule"),
    [({}, 8, "outside"), ({"gain_margin": 2}, 4, "persists"), ({"phase_margin": 45}, 8**0.5, "persists")],
)
def test_a_map_of_sixteen_parts_has_its_border_where_the_greatest_gain_puts_it(require, limit, rule):
    found = xi.tuning_map(chain(16), tune={"Kp": (1, 1.25 * limit // 1)}, tolerance=0.15, **require)
    border = limit / 1.01**16
    assert found.proved and found.shares["proved"] > 0 and found.shares["refuted"] > 0
    for cell in found.cells:
        lo, hi = cell.box["Kp"]
        assert (hi < border or not cell.verdict.proved) and (lo > border or not cell.verdict.refuted)
    assert rules_of(found.certificate)[rule] == "forms"


def test_a_defeat_by_forms_holds_for_its_own_cell_and_format_only():
    found = xi.tuning_map(chain(16), tune={"Kp": (7, 9)})
    assert found.shares["refuted"] == 1 and xi.check(found.certificate).valid
    wider = copy.deepcopy(found.certificate)
    wider["problem"]["tune"]["Kp"][0] = "5"
    wider["variables"] = xi.tuning_map(chain(16), tune={"Kp": (5, 9)}, tolerance=0.9).certificate["variables"]
    assert "not clear" in xi.check(wider).reason
    assert "needs format 3" in xi.check(found.certificate | {"format": 2}).reason


def test_a_map_keeps_the_cells_that_were_decided_when_its_time_runs_out(monkeypatch):
    looked, calls = CellProver.__call__, itertools.count()

    def whole_and_lower_half(self, box, budget):
        if next(calls) == 2:
            raise OutOfTime("the time is up")
        return looked(self, box, budget)

    monkeypatch.setattr(CellProver, "__call__", whole_and_lower_half)
    found = xi.tuning_map(xi.Loop("1/(s + 1)^3", "Kp"), tune={"Kp": (0, 12)})
    assert found.undecided and found.shares["proved"] == Fraction(1, 2)


@pytest.mark.parametrize(("gains", "require", "limit"), [(12, {}, 8), (48, {}, 8), (12, {"gain_margin": 2}, 4)])
def test_the_margin_of_many_parts_is_where_the_greatest_gain_meets_its_limit(gains, require, limit):
    found = xi.margin(chain(gains, "2"), tolerance=0.01, **require)
    assert found.converged
    assert 2 * (1 + found.lo / 100) ** gains < limit <= 2 * (1 + found.hi / 100) ** gains


def test_a_range_over_decades_ends_the_margin_where_it_leaves_the_domain_without_a_search_at_each_step(monkeypatch):
    searches, sharpen = [], Bracket.sharpen
    monkeypatch.setattr(Bracket, "sharpen", lambda *given: searches.append(sharpen(*given)))
    parts = {"load": ("0.001", "1.001")} | {f"t{k}": "0.1 ± 5%" for k in range(8)}
    plant = "(1 + sqrt(load))/(s + 1)/(1 + s*(" + "+".join(f"t{k}" for k in range(8)) + "))"
    found = xi.margin(xi.Loop(plant, "1", parameters=parts), tolerance=1e-4)
    assert found.converged and found.lo <= Fraction("1.002") < found.hi and "sqrt" in found.reason
    assert len(searches) <= 2


def test_a_design_for_many_parts_keeps_the_greatest_gain_within_its_margin():
    found = xi.design(chain(16), tune={"Kp": (2, 20)}, gain_margin=2, phase_margin=45)
    assert found.proved and 2 <= found.tuned["Kp"] < 8**0.5 / 1.01**16


def test_no_design_for_many_parts_is_refuted():
    assert xi.design(chain(16), tune={"Kp": (3.5, 20)}, gain_margin=2).refuted


@pytest.mark.parametrize("degrees", [10, 40, 80, 150])
def test_the_roots_that_a_turned_phase_makes_unstable_are_counted(degrees):
    """The resonance gives three crossovers at some gains."""
    loop = xi.Loop("k/(s*(s + 1)*(s^2/25 + s/100 + 1))", "1", parameters={"k": (0.1, 5)})
    family, gains = family_of(loop.replace(require={"phase_margin": degrees})), np.array([[0.2], [1], [2], [4]])
    (demand,) = Requirements(family, proving=True).demands["phase_margin"]

    def unstable(gain):
        return (np.roots(np.polyadd(np.polymul([1, 1, 0], [1 / 25, 1 / 100, 1]), [gain])).real > 0).sum()

    expected = [unstable(k * np.exp(1j * np.radians(degrees))) - unstable(k) for (k,) in gains]
    with np.errstate(all="ignore"):
        assert roots_gained(FloatLoop(family).batch(gains), demand).tolist() == expected
