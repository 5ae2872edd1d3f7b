"""What a model remembers of the objects that it was made from, beside its problem."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TYPE_CHECKING

from ..arithmetic.foreign import Conversion, converting
from ..arithmetic.scope import noting
from ..checker.problem.family import Problem
from ..errors import InputError
from .chosen import split_ranges
from .lint.warnings import MOST_WARNINGS
from .notation import Notation, recording
from .reading.frequencies import refuse_without_period
from .reading.problem import canonical
from .reading.sources import Sources, fitted, lending, taken_in
from .reading.time_bases import open_time

if TYPE_CHECKING:
    from sympy import Symbol


FLOATS = ("decimal", "binary")


@dataclass(frozen=True)
class Origin:
    floats: str = "decimal"
    stored: Problem = field(default_factory=dict)  # the keys that differ where floats are read at their stored values
    symbols: dict[str, Symbol] = field(default_factory=dict)  # SymPy's, by name
    bracketed: dict[str, str] = field(default_factory=dict)  # SymPy's formulas, as older certificates spell them
    sources: Sources = field(default_factory=Sources)
    text: str | None = None  # of the file that it was read from
    ranges: Problem = field(default_factory=dict)  # of the tuned names that have their values already
    signed: bool = False  # a file or a flag gave `feedback`, which otherwise has its default
    # Warnings on how the input was read, each with the key whose change ends it, if there is one
    notes: dict[str, str] = field(default_factory=dict)
    notation: Notation = field(default_factory=Notation)
    hertz: bool | None = None  # whether frequencies are printed in Hz. With None, they are if the problem uses Hz.
    circuit: object = None  # its netlist and the keys about it, as the reader of netlists keeps them
    asked: frozenset[str] = frozenset()  # those of input, output and at that came with the question
    bare: bool = False  # it has parameters alone, and its polynomial of 1 is not the user's

    @property
    def in_hertz(self) -> bool:
        return self.notation.uses_hertz if self.hertz is None else self.hertz


def read_problem(
    problem: Problem, changes: Mapping[str, object], origin: Origin, wanted: Collection[str] = ()
) -> tuple[Problem, Origin]:
    """A canonical problem after some changes, of which None removes a key. It borrows the keys that are `wanted`."""
    with converting(Conversion(origin.floats == "binary")) as met, noting() as readings, recording() as typed:
        found, sources = _read(problem, changes, origin.sources, wanted)
    refuse_without_period(found, typed)
    notes = {sentence: key for sentence, key in origin.notes.items() if not (problem and key in changes)}
    notes |= islice(readings.items(), MOST_WARNINGS)
    if len(readings) > MOST_WARNINGS:
        notes[f"{len(readings) - MOST_WARNINGS} more texts have two readings. Mend those above to see them."] = ""
    same = {key for key in origin.stored if key not in changes and key in found and found[key] == problem.get(key)}
    stored = {key: value for key, value in origin.stored.items() if key in same}
    if met.readings_differ and not met.binary:
        with converting(Conversion(binary=True)), suppress(InputError):
            other = _read(problem, changes, origin.sources, wanted)[0]
            stored |= {key: value for key, value in other.items() if value != found.get(key)}
    found, ranges = split_ranges(found)
    kept = {name: span for name, span in origin.ranges.items() if name in found.get("parameters", ())}
    origin = replace(
        origin, ranges=ranges if "tune" in changes else kept | ranges, notation=typed.after(origin.notation)
    )
    origin = replace(origin, bracketed=origin.bracketed | met.bracketed)
    return found, replace(origin, stored=stored, symbols=origin.symbols | met.symbols, sources=sources, notes=notes)


def _read(
    problem: Problem, changes: Mapping[str, object], before: Sources, wanted: Collection[str]
) -> tuple[Problem, Sources]:
    keys, sources = taken_in(problem, changes, before)
    found = canonical(keys, problem)
    if sources.periods.get("plant", 0) is None:
        found["time"] = open_time(found, sources.periods, problem.get("time"))
    sources = fitted(found, sources)
    lent = lending(found, sources, wanted)
    return canonical(found | lent, found) if lent else found, replace(sources, lent=frozenset(lent))
