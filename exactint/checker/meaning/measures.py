"""The measures of `worst`, each as the requirement that bounds it."""

from typing import NamedTuple

from flint import fmpq

from .family import Family
from .numbers import ONE, text


class Nature(NamedTuple):
    claim: str
    lower_is_worse: bool
    unit: str = ""


MEASURES = {
    "decay": Nature("decay", True, "1/s"),
    "damping": Nature("damping", True),
    "radius": Nature("radius", False),
    "gain_margin": Nature("gain_margin", True),
    "phase_margin": Nature("phase_margin", True, "degrees"),
    "delay_margin": Nature("delay_margin", True, "s"),
    "disk_margin": Nature("disk_margin", True),
    "peak_S": Nature("magnitude", False),
    "peak_T": Nature("magnitude", False),
    "peak_plant": Nature("magnitude", False),
    "overshoot": Nature("overshoot", False, "%"),
    "settling_time": Nature("settling_time", False, "s"),
    "steady_state_error": Nature("steady_state_error", False, "%"),
}


def requirement(name: str, value: fmpq) -> dict[str, object]:
    """The table under which a measure is no worse than a value."""
    if MEASURES[name].claim == "magnitude":
        return {"magnitude": [{"of": name.removeprefix("peak_"), "below": text(value)}]}
    return {name: text(value)}


def is_attainable(family: Family, name: str, value: fmpq) -> bool:
    """In discrete time a response settles at a sample, though its requirement may name a time between two."""
    return name != "settling_time" or not family.discrete or (value / (family.loop_parts.period or ONE)).q == 1


def missed(family: Family, name: str, value: fmpq) -> dict[str, object]:
    """The table that a member fails only if its measure is no better than a value.

    A response that is out of its band at one sample settles at the next, or later.
    """
    if name == "settling_time" and family.discrete:
        value -= family.loop_parts.period or ONE
    return requirement(name, value)
