from fractions import Fraction

import control
import numpy as np
import pytest
from loops import Seeded, delayed_is_stable, s, sampled_radius

import exactint as xi


@pytest.mark.parametrize("seed", range(16))
def test_single_members_have_python_controls_poles(seed):
    case = Seeded(seed, spread=0)
    case.gains = case.gains[0] * (1 + seed), case.gains[1] * (1 + seed) ** 2
    case.controller = case.gains[0] + case.gains[1] / s
    poles = control.feedback(case.open_loop(case.centre)).poles()
    assert xi.verify(case.loop()).proved == (poles.real.max() < 0)
    witness = xi.verify(case.loop(), decay=100).witness
    assert np.allclose(np.sort_complex([complex(pole) for pole in witness.poles]), np.sort_complex(poles))


@pytest.mark.parametrize("seed", range(6))
def test_a_delayed_margin_has_stable_members_inside_and_an_unstable_one_outside(seed):
    case = Seeded(seed)
    found = xi.margin(case.loop(delay=(0.5, 1)), tolerance=0.01)
    assert found.converged
    for values in case.grid(3, 0.999 * float(found.lo)):
        for delay in np.maximum(0.75 + 0.25 * float(found.lo) * np.array([-1, 0, 1]), 0):
            assert delayed_is_stable(case.open_loop(values), delay)
    assert not delayed_is_stable(case.open_loop(found.witness.parameters), 1.001 * float(found.witness.delay)) or (
        min(map(abs, found.witness.parameters.values())) < 1e-2
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_sampled_margin_has_stable_members_inside_and_an_unstable_one_outside(seed):
    case, rule = Seeded(seed), ("tustin", "forward", "backward")[seed % 3]
    delay = (0, 0.5, 0.8)[seed // 2]
    law = case.controller.sample(0.5, {"forward": "euler", "backward": "backward_diff"}.get(rule, rule))

    def radius(values):
        return sampled_radius(case.plant(**{name: float(x) for name, x in values.items()}), law, 0.5, delay)

    bound = round((1 + 2 * radius(case.centre)) / 3, 4)  # near enough to be met before a parameter all but vanishes
    found = xi.margin(case.loop(sample_time=0.5, discretize=rule, delay=delay), radius=bound, tolerance=0.01)
    assert found.converged and all(radius(values) < bound for values in case.grid(3, float(found.lo)))
    assert found.lo > 0 and radius(found.witness.parameters) >= bound - 1e-9


def test_an_uncertain_part_of_a_sample():
    loop = xi.Loop("1/s", "k", parameters={"k": 1.5}, sample_time=1)  # stable while the delay is below 1/k
    assert xi.verify(loop.replace(delay=(0, 0.66))).proved
    assert Fraction(2, 3) <= xi.verify(loop.replace(delay=(0, 0.67))).witness.delay <= Fraction(67, 100)


def test_the_delay_margin_of_an_integrator_is_a_quarter_turn():
    loop = xi.Loop("exp(-h*s)/s", "1", parameters={"h": (0, 1)})
    found = xi.margin(loop.replace(parameters={"h": {"nominal": 0, "range": (0, 1)}}), tolerance=1e-5)
    assert found.lo < np.pi / 2 < found.hi < found.lo * 1.0001
    assert xi.verify(loop, decay=0.3).proved and xi.verify(loop, decay=0.32).refuted  # W(-1) = -0.3181 + 1.337i


def test_a_loop_that_only_its_delay_makes_stable():
    loop = xi.Loop(xi.Plant([[0, 1], [-2, 0.1]], [0, 1], [1, 0], K=1))  # stable from 0.1002 to 1.7178
    assert xi.verify(loop.replace(delay=(0.101, 1.717))).proved
    assert xi.verify(loop.replace(delay=(0.1, 1))).refuted and xi.verify(loop.replace(delay=(1, 1.718))).refuted


def test_a_neutral_loop_needs_less_than_unit_gain_at_infinity():
    assert xi.verify(xi.Loop("(s + 1)/(s + 2)", "0.99", delay=(0, 5))).proved
    assert xi.verify(xi.Loop("(s + 1)/(s + 2)", "1.01", delay=0.001)).refuted


def test_a_hidden_pole_counts_and_a_cancelled_one_is_named():
    assert xi.verify(xi.Loop("1/(s - 1)", "(s - 1)/(s + 1)")).refuted
    found = xi.verify(xi.Loop("(s - 1)/((s - 1)*(s + 2))", "1"))
    assert found.proved and "the factor s - 1 cancels" in found.warnings[0]


def test_a_loop_that_is_not_well_posed_fails():
    found = xi.verify(xi.Plant(-1, 1, 1, D=[[(0.5, 2)]], K=1))
    assert found.refuted and xi.verify(xi.Plant(-1, 1, 1, D=[[(-2, -0.5)]], K=0.5)).proved


@pytest.mark.parametrize("sampled", [False, True])
def test_many_intervals_with_a_delay(sampled):
    A = np.random.default_rng(3).integers(1, 5, (4, 4)) * np.array([1, -1, 1, -1]) - 7 * np.eye(4)
    plant = xi.Plant({"center": A, "percent": 2}, [1, 2, 1, 3], K=[-1, -1, -2, -3])
    keys = {"sample_time": 0.02} if sampled else {}
    assert xi.verify(xi.Loop(plant, delay=(0.022, 0.03), **keys)).proved
    assert xi.verify(xi.Loop(plant, delay=(0.502, 0.51), **keys)).refuted


def test_bounds_of_formulas_and_of_delayed_and_sampled_coefficients():
    named = {"L": (1, 4), "C": (1, 9), "w": "1/sqrt(L*C)", "area": "L*(5 - L)"}
    found = xi.bounds(xi.Loop("w/(s + L)", "2", parameters=named, delay=1))
    assert (found.parameters["area"].lo, found.parameters["area"].hi) == (4, Fraction(25, 4))
    assert 0.1666 < found.parameters["w"].lo <= Fraction(1, 6) and 1 <= found.parameters["w"].hi < 1.001
    assert [(entry.power, entry.delays) for entry in found] == [(1, None), (0, None), (0, 1)]
    held = xi.bounds(xi.Loop("a/(s + a)", "1", parameters={"a": (1, 2)}, sample_time=1))[1]  # 1 - 2 exp(-a)
    assert 0 <= 1 - 2 / np.e - held.lo < 1e-3 and 0 <= held.hi - 1 + 2 / np.e**2 < 1e-3


def test_limits_keep_a_margins_members_physical():
    free = xi.margin(xi.Loop("1/(s + a)", parameters={"a": {"nominal": 2, "range": (1, 10)}}))
    assert free.hi == 2 and free.witness.parameters == {"a": 0}
    held = xi.margin(xi.Loop("1/(s + a)", parameters={"a": {"range": (1, 3), "limits": (0.5, "inf")}}))
    assert held.hi is None and held.converged


def test_a_margin_ends_where_a_function_leaves_its_domain():
    found = xi.margin(xi.Loop("1/(s + 1 + sqrt(a))", parameters={"a": (1, 3)}))
    assert 2 <= found.hi < 2.01 and "sqrt" in found.reason and found.to_dict()["witness"]["defined"] is False


def test_a_delay_that_starts_at_a_multiple_of_the_period_has_a_pole_near_zero():
    loop = xi.Loop("1/(s + 1)", "1", sample_time=0.1, delay="h", parameters={"h": {"nominal": 0, "range": (0, 1e-10)}})
    assert not xi.verify(loop, discs=[{"center": 0.8, "radius": 0.15}]).proved


def test_a_delay_that_is_a_product_is_not_refused():
    assert xi.verify(
        xi.Loop("1/(s + 1)", "1", sample_time=0.1, delay="a*b", parameters={"a": (0.01, 0.1), "b": (0.01, 0.1)})
    ).proved
