"""At which frequency or time a member fails. A search only comes near the ends of the axis, so those are named."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from ..arithmetic.numbers import approximate, fraction, rounded
from ..checker import Exhausted, Invalid
from ..checker.algebra.numbers import ONE, ZERO, Point
from ..checker.problem.family import Family
from ..checker.problem.margins import Demand, DiskMargin, GainMargin, JointDiskMargin, Magnitude, SteadyValue
from ..checker.problem.measures import MEASURES
from ..checker.problem.requirements import Requirements
from ..checker.rules.failures import FailingMember
from ..checker.rules.frequency.margins import Violation
from ..model.budget import Budget
from ..provers.witnesses import NEAR
from ..search.floats import TINY, excess, floats, proposing
from ..search.measures import FloatMember
from ..search.poles.gradients import Poles
from ..search.scores import members
from ..search.systems.loops import FloatLoop

SHOWN_DIGITS = 6
REMOTE = 100  # times past the slowest or the fastest pole, where a response has nearly reached its limit
ONWARD = 1e3  # times further still, where that limit is read
LEVEL = 0.01  # a response that changes by less on the way there is at its limit
REPLAY = 2  # seconds for one exact look at the member, which has just passed one like it


class Place(NamedTuple):
    """At most one of the frequency and the time is known."""

    frequency: Fraction | None = None
    time: Fraction | None = None
    asymptotic: bool = False  # the worst value is the limit at high frequencies, and `frequency` is one of those
    signal: str | None = None  # at which the loop is broken
    direction: Literal["up", "down"] | None = None  # in which its gain is changed


def float_member(family: Family, point: Point) -> FloatMember:
    return members(FloatLoop(family), floats([point]))[0]


def short(value: float) -> Fraction | None:
    return fraction(rounded(value, SHOWN_DIGITS)) if math.isfinite(value) else None


def place_of(failure: FailingMember | Violation, loose: Requirements) -> Place:
    if isinstance(failure, FailingMember):
        return Place(_pole_frequency(failure.member, loose))
    if failure.claim in loose.steps:
        if failure.claim == "steady_state_error" or ends_at_zero(failure, loose):
            return Place()
        family = loose.family
        return Place(time=fraction(failure.at * ((family.loop_parts.period or ONE) if family.discrete else ONE)))
    demand = loose.demands[failure.claim][failure.demand]
    place = _on_the_axis(failure, loose)._replace(signal=signal_of(demand))
    return place._replace(direction="down" if failure.at < 1 else "up") if isinstance(demand, GainMargin) else place


def signal_of(demand: Demand) -> str | None:
    """That at which the loop is broken, for a margin or a crossover, or for L, S or T at one signal."""
    return demand.channel.varied or demand.channel.name.partition(" at ")[2] or None


def ends_at_zero(failure: Violation, loose: Requirements) -> bool:
    """Only a final value of 0 misses a bound that is measured against it even before the step."""
    return _holds(replace(failure, at=-ONE), loose)


def _holds(failure: Violation, loose: Requirements) -> bool:
    with suppress(Invalid, Exhausted):
        return failure.holds(loose, Budget(REPLAY))
    return False


def _pole_frequency(point: Point, loose: Requirements) -> Fraction | None:
    """That at which the pole rings which is worst for the first region that the member leaves. A real pole has 0."""
    family = loose.family
    with proposing():
        poles = Poles(family).at(floats([point]))[0] if family.plain else float_member(family, point).poles
        for claim, region in loose.regions.items():
            outside = excess(region, poles)[0]
            if (outside >= -NEAR * abs(poles)).any():
                pole = poles[(poles.real / (abs(poles) + TINY) if claim == "damping" else outside).argmax()]
                if not family.discrete:
                    return short(abs(pole.imag))
                return short(
                    abs(np.angle(pole)) / (1 if family.plain else approximate(family.loop_parts.period or ONE))
                )
    return None


def _on_the_axis(failure: Violation, loose: Requirements) -> Place:
    """The frequency of a mask or a disk margin is that of its evidence, and exact. That of a crossing is estimated."""
    demand = loose.demands[failure.claim][failure.demand]
    if isinstance(demand, SteadyValue):
        return Place()
    stated = isinstance(demand, Magnitude | DiskMargin | JointDiskMargin)
    found = fraction(failure.at) if stated else None
    with proposing():
        member = float_member(loose.family, failure.member)
        found = found if stated else short(member.reached(demand).frequency)
        if MEASURES.get(failure.claim, MEASURES["peak"]).unit == "rad/s":
            return Place(found)
        w = float(found or 0)
        if 0 < w * REMOTE < abs(member.rates).min(initial=np.inf) and _is_level(member, demand, w, w / ONWARD):
            return Place(Fraction(0) if not stated or _holds(replace(failure, at=ZERO), loose) else found)
        return Place(found, asymptotic=is_asymptotic(member, demand, found))
    return Place(found)


def is_asymptotic(member: FloatMember, demand: Demand, frequency: Fraction | None) -> bool:
    """Whether a frequency stands for the limit at infinity, where a demand's band reaches so far."""
    with proposing():
        w, endless = float(frequency or 0), not member.discrete and demand.band[1] is None
        if endless and w > REMOTE * abs(member.rates).max(initial=0):
            return _is_level(member, demand, w, w * ONWARD)
    return False


def _is_level(member: FloatMember, demand: Demand, *frequencies: float) -> bool:
    """Whether the size that a demand concerns is the same at two frequencies."""
    if demand.channel.response:
        bottom, *tops = member.at(demand.channel, np.array(frequencies))
        sizes = np.linalg.norm(tops, axis=0) / abs(bottom)
    else:
        d, n = member.at(demand.channel, np.array(frequencies))
        sizes = abs(d - n) / abs(d + n) if demand.kind == "disk_margin" else abs(n / d)
    return bool(abs(sizes[1] / sizes[0] - 1) < LEVEL)
