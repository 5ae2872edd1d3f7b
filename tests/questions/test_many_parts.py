"""`margin`, `design` and `map` on loops with many toleranced parts, against answers that are known in closed form."""

import copy

import pytest

import exactint as xi


def chain(gains, lags=3, controller="Kp", **more):
    """Gains of 1 ± 1 % before equal lags. Three lags are stable up to a loop gain of 8."""
    names = [f"g{k}" for k in range(gains)]
    plant = "*".join(f"({name} + 1)/2" for name in names) + f"/(s + 1)^{lags}"
    return xi.Loop(plant, controller, parameters=dict.fromkeys(names, ("0.98", "1.02")), **more)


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
