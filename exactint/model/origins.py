"""What a model remembers of the objects that it was made from, beside its problem."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ..arithmetic.foreign import Conversion, converting
from ..checker.meaning.family import Problem
from ..errors import InputError
from .chosen import split_ranges
from .problem import canonical
from .slips import MOST_WARNINGS
from .systems import Period, unpacked

FLOATS = ("decimal", "binary")


@dataclass(frozen=True)
class Origin:
    floats: str = "decimal"
    stored: Problem = field(default_factory=dict)  # the keys that differ where floats are read at their stored values
    symbols: dict[str, Any] = field(default_factory=dict)  # SymPy's, by name
    sensors: tuple[Any, Any] | None = None  # the C and D of a StateSpace, which take no part in the loop
    text: str | None = None  # of the file that it was read from
    periods: dict[str, Period] = field(default_factory=dict)  # the dt of the plant and the controller, as systems
    ranges: Problem = field(default_factory=dict)  # of the tuned names that have their values already
    signed: bool = False  # a file or a flag gave `feedback`, which otherwise has its default
    # Warnings on how the input was read, each with the key whose change ends it, if there is one
    notes: dict[str, str] = field(default_factory=dict)


def read_problem(problem: Problem, changes: Mapping[str, Any], origin: Origin) -> tuple[Problem, Origin]:
    """A canonical problem after some changes, of which None removes a key."""
    periods = dict(origin.periods)
    changes = unpacked(problem, changes, periods)
    given = {key: value for key, value in {**problem, **changes}.items() if value is not None}
    readings: list[str] = []
    with converting(Conversion(origin.floats == "binary")) as met:
        found = canonical(given, problem, readings)
    notes = {sentence: key for sentence, key in origin.notes.items() if not (problem and key in changes)}
    notes |= dict.fromkeys(list(dict.fromkeys(readings))[:MOST_WARNINGS], "")
    stored = {key: value for key, value in origin.stored.items() if key not in changes}
    if met.readings_differ and not met.binary:
        with converting(Conversion(binary=True)), suppress(InputError):
            stored |= {key: value for key, value in canonical(given, problem).items() if value != found.get(key)}
    found, ranges = split_ranges(found)
    kept = {name: span for name, span in origin.ranges.items() if name in found.get("parameters", ())}
    origin = replace(origin, ranges=ranges if "tune" in changes else kept | ranges)
    return found, replace(origin, stored=stored, symbols=origin.symbols | met.symbols, periods=periods, notes=notes)
