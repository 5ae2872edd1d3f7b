"""The ranks of a sampled plant, against python-control's own sampling."""

import math
import random
from contextlib import suppress

import control
import numpy as np
import pytest
from flint import fmpq

import exactint as xi
from exactint.questions.aliasing import _discs_apart, shows_no_aliases


def spinning(w, period=1, **more):
    plant = xi.Plant([[0, "w"], ["-w", 0]], [0, 1], [1, 0], parameters={"w": w})
    return xi.Loop(plant, sample_time=period, **more)


def sampled_determinants(A, B, C, period):
    system = control.c2d(control.ss(A, B, C, 0), period)
    return np.linalg.det(control.ctrb(system.A, system.B)), np.linalg.det(control.obsv(system.A, system.C))


@pytest.mark.parametrize("question", [xi.controllable, xi.observable])
def test_an_oscillator_is_proved_just_where_sampling_keeps_its_rank(question):
    draw, outcomes = random.Random(0), set()
    for _ in range(20):
        period, lo = draw.choice([0.5, 1, 2]), round(draw.uniform(0.2, 9), 2)
        hi = round(lo + draw.choice([0.05, 0.3]), 2)
        lost = math.floor(hi * period / math.pi) * math.pi / period
        found = None
        with suppress(xi.InputError):
            found = question(spinning((lo, hi), period))
        if lost >= lo:
            assert sampled_determinants([[0, lost], [-lost, 0]], [[0], [1]], [[1, 0]], period) == pytest.approx((0, 0))
        assert found is None if lost >= lo else found.proved and f"sampled every {period} s" in found.reason
        outcomes.add(found is None)
    assert outcomes == {True, False}


def test_two_modes_may_be_aliases_of_each_other():
    A, B = [[0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, "w"], [0, 0, "-w", 0]], [0, 1, 0, 1]
    with pytest.raises(xi.InputError, match=r"sample_time: .* beyond the Nyquist frequency of 3\.142"):
        xi.controllable(xi.Loop(xi.Plant(A, B, parameters={"w": (7.2, 7.4)}), sample_time=1))  # 1 + 2 pi
    assert xi.controllable(xi.Loop(xi.Plant(A, B, parameters={"w": (8.2, 8.4)}), sample_time=1)).proved


def test_an_alias_that_no_corner_shows_is_not_proved_away():
    plant = xi.Plant([[0, "3.2 - a^2"], ["a^2 - 3.2", 0]], [0, 1], parameters={"a": (-0.5, 1.5)})
    with suppress(xi.InputError):
        assert "perhaps not when sampled" in xi.controllable(xi.Loop(plant, sample_time=1)).reason


def test_a_stiff_plant_and_a_delay_keep_the_rank():
    stiff = xi.Plant([[(-2000, -1000), 0, 0], [1, 0, 1], [0, (-2, -1), -0.1]], [1, 0, 0])
    found = xi.controllable(xi.Loop(stiff, sample_time=1, delay=0.3))
    assert found.proved and "delay" in found.warnings[0]
    assert xi.check(found, second=True).valid


def test_a_loss_in_continuous_time_stays_lost():
    found = xi.controllable(xi.Loop(xi.Plant([[1, 0], [0, 2]], [1, (-1, 1)]), sample_time=1))
    assert found.refuted and "sampled every 1 s too" in found.reason


@pytest.mark.parametrize("w", [(1, 2), (3.5, 4)])
def test_the_region_serves_its_own_plant_and_period_alone(w):
    _, region = xi.controllable(spinning(w)).certificate["certificates"]
    assert shows_no_aliases(region, spinning(w))
    assert not shows_no_aliases(region, spinning(w, 1.7)) and not shows_no_aliases(region, spinning((1, 4)))


def test_discs_are_apart_as_an_enumeration_says():
    draw, outcomes = random.Random(1), set()
    for _ in range(300):
        discs = [(draw.randint(-9, 9), draw.randint(0, 200), draw.randint(1, 15)) for _ in range(2)]
        every = [(complex(x, side * y) / 10, r / 10) for x, y, r in discs for side in (1, -1)]
        gaps = [abs(a - b - 2j * math.pi * k) - r - s for a, r in every for b, s in every for k in range(1, 9)]
        assert _discs_apart([tuple(fmpq(x, 10) for x in disc) for disc in discs], fmpq(1)) == (min(gaps) > 0)
        outcomes.add(min(gaps) > 0)
    assert outcomes == {True, False}
