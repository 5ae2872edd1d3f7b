"""A required frequency, in Hz or in rad/s."""

import re

from flint import fmpq

from ...arithmetic.entries import scalar, tidy
from ...arithmetic.formulas import has_outer_sum
from ...arithmetic.inputs import End, Entry
from ...arithmetic.units import read_unit
from ...checker.algebra.grammar import constant
from ...checker.algebra.numbers import text
from ...checker.problem.family import Problem
from ...errors import InputError
from ..notation import Notation, notation

_UNIT_AT_END = re.compile(r"(?i)(?<![^\W\d])[^\W\d]?(?:hz|rad ?/ ?[^\W\d]{1,4}|rpm)$")


def frequency(given: object) -> Entry:
    """The canonical entry, in rad/s: "500 Hz" is the exact formula 2*pi*500. A plain number is in rad/s."""
    clean = tidy(given) if isinstance(given, str) else ""
    if not (suffix := _UNIT_AT_END.search(clean)):
        found, name = scalar(given), ""
    else:
        unit, number = read_unit(suffix[0]), clean[: suffix.start()].strip()
        if unit is None or unit.name not in ("Hz", "rad/s"):
            raise InputError(f"{suffix[0]!r} is not read as a frequency; write Hz, kHz, MHz or rad/s")
        if has_outer_sum(number):
            raise InputError(f"{suffix[0]} may belong to the last term alone; put brackets around the sum")
        size, name = _scaled(scalar(number), unit.power), unit.name
        found = f"2*pi*{size}" if name == "Hz" and size != "0" else size
    if isinstance(found, str):
        notation().frequencies[found] = name or notation().frequencies.get(found, "")
    return found


def _scaled(number: End, power: int) -> str:
    lo, hi = constant(number)
    return text(lo * fmpq(10) ** power) if lo == hi else f"({number})" + f"*1e{power}" * bool(power)


def refuse_without_period(problem: Problem, typed: Notation) -> None:
    """With no sample time, frequencies are in rad/sample, and times count samples."""
    if problem["time"] != "discrete" or "sample_time" in problem:
        return
    if unit := next((unit for entry, unit in typed.frequencies.items() if unit and entry != "0"), None):
        raise InputError(f"require: a frequency in {unit} needs the seconds between two samples; give sample_time")
    if typed.times:
        raise InputError(
            f"a time in {min(typed.times)} needs the seconds between two samples; give sample_time, or a plain number "
            "of samples"
        )
