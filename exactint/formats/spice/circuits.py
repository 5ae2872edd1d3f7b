"""The model of a circuit, which keeps its netlist and reads it again when a key about it changes."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from ...arithmetic.entries import exact_number
from ...arithmetic.inputs import NumberLike
from ...arithmetic.tables import table
from ...checker import Invalid
from ...checker.algebra.numbers import text
from ...checker.problem.family import Problem
from ...errors import InputError, reading
from ...model.export.netlists import netlist_of, values_at
from ...model.inputs import Names, Parameters, Ranges
from ...model.keywords import DesignTable, RequireTable
from ...model.nominal import midpoint
from ...model.notation import Notation
from ...model.origins import Origin
from ...model.plant import Model, Plant, origin_of
from ...model.reading.problem import KEYS, refuse_misplaced
from ..kinds import NETLIST_KEYS
from .devices.polarity import refuse_positive_feedback
from .files import Netlist, netlist_named
from .given import folded
from .parameters import identifier
from .problems import flat_table, read_circuit

_READ_WITH_NETLIST = (*NETLIST_KEYS, "parameters", "tune", "input", "output", "at")
_ANY_PASSIVE = "[RLC]*"


@dataclass(frozen=True)
class Written:
    """A circuit as its user gave it."""

    folder: Path  # where the paths in it start
    netlist: Netlist | None = None
    keys: Mapping[str, object] = field(default_factory=dict)  # those that are read with the netlist
    tuned: frozenset[str] = frozenset()  # the names that are tuned, or were before they got their values
    derived: frozenset[str] = frozenset()  # the parameters that come from the netlist, [tolerances] and [opamps]
    without_tolerance: Sequence[str] = ()

    @property
    def files(self) -> list[Path]:
        return [*filter(None, [self.netlist.path]), *self.netlist.deck.files] if self.netlist else []


def written(model: Model) -> Written | None:
    found = origin_of(model).circuit
    return found if isinstance(found, Written) else None


def _own_parameters(changes: Mapping[str, object], before: Problem, derived: Collection[str]) -> dict[str, object]:
    """A model's whole table may come back with a change. What is left as it was derived is derived again."""
    entries, tuned = (flat_table(changes["parameters"], "parameters"), flat_table(changes.get("tune") or {}, "tune"))
    if not set(map(folded, derived)) <= set(map(folded, (*entries, *tuned))):
        return entries
    kept = {
        name for name, entry in entries.items() if isinstance(entry, str | list | dict) and before.get(name) == entry
    }
    changed = {folded(identifier(name)) for name in entries.keys() - kept}
    stale = {name for name in kept if name in derived or folded(identifier(name)) in changed}
    return {name: entry for name, entry in entries.items() if name not in stale}


class Circuit(Plant):
    """A linear circuit from a SPICE netlist, for every value of its parts within their tolerances.

    Parameters
    ----------
    netlist
        The path of a netlist, or its text. Its first line is its title.
    output
        "V(node)", "V(a,b)" or "I(source)".
    input
        A source. By default it is the only one that has an AC value.
    at
        A controlled source or an op-amp, or a list of them, at which the loop is broken for its margins.
    tolerances
        A tolerance for the parts that match each pattern and have no other, as in {"R*": "1%"}.
    parameters, tune
        A value or an interval, or a range to choose from, for some parts and .params. Here M is mega.
    opamps
        A stand-in for each op-amp whose model is missing or is not linear: its gain, gbw, rout and pins.
    sigmas
        How many standard deviations of a Gaussian tolerance count.
    name, require, design
        As for `Plant`.

    Examples
    --------
    >>> lag = xi.Circuit("A lag\\nV1 in 0 AC 1\\nR1 in out 1k\\nC1 out 0 1u", output="V(out)", tolerances={"R*": "1%"})
    >>> lag.problem["parameters"], lag.without_tolerance
    ({'R1': ['990', '1010']}, ['C1'])
    """

    def __init__(
        self,
        netlist: str | os.PathLike[str],
        *,
        output: Names | None = None,
        input: Names | None = None,
        at: Names | None = None,
        tolerances: Mapping[str, str] | None = None,
        parameters: Parameters | None = None,
        tune: Ranges | None = None,
        opamps: Mapping[str, object] | None = None,
        sigmas: float | str | None = None,
        name: str | None = None,
        require: RequireTable | None = None,
        design: DesignTable | None = None,
    ) -> None:
        keys: dict[str, object] = {"netlist": netlist, "output": output, "input": input, "at": at}
        keys |= {"tolerances": tolerances, "parameters": parameters, "tune": tune, "opamps": opamps}
        keys |= {"sigmas": sigmas, "name": name, "require": require, "design": design}
        self._start({key: value for key, value in keys.items() if value is not None}, Written(Path.cwd()))

    def _start(self, keys: Mapping[str, object], source: Written, file_text: str | None = None) -> None:
        self._set({}, keys, Origin(text=file_text, hertz=True, circuit=source))

    def _set(
        self, problem: Problem, changes: Mapping[str, object], origin: Origin, wanted: Collection[str] = ()
    ) -> None:
        before = origin.circuit
        assert isinstance(before, Written)
        if "parts" in changes:
            raise InputError("parts: they come from the netlist; change that, or give values under [parameters]")
        own = {key: changes[key] for key in _READ_WITH_NETLIST if key in changes}
        if problem and not own:
            super()._set(problem, changes, origin, wanted)
            return
        if own.get("parameters") is not None:
            own["parameters"] = _own_parameters(own, problem.get("parameters", {}), before.derived)
        keys = {key: value for key, value in {**before.keys, **own}.items() if value is not None}
        netlist = (
            before.netlist if before.netlist and "netlist" not in own else netlist_named(own["netlist"], before.folder)
        )
        tuned = before.tuned | set(flat_table(keys.get("tune", {}), "tune"))
        found = read_circuit(netlist, keys, tuned)
        lopsided = {name for name in found.derived if isinstance(found.parameters[name], dict)}
        origin = replace(
            origin,
            circuit=Written(before.folder, netlist, keys, tuned, frozenset(found.derived), found.without_tolerance),
            notes={sentence: key for sentence, key in origin.notes.items() if key != "netlist"},
            notation=Notation(found.units, lopsided, dict(origin.notation.frequencies)).after(origin.notation),
        )
        others = {key: value for key, value in changes.items() if key not in own}
        title = {"name": netlist.deck.title} if netlist.deck.title and not problem else {}
        super()._set(problem, title | others | found.keys, origin, wanted)
        self._origin = replace(self._origin, notes=self._origin.notes | dict.fromkeys(found.notes, "netlist"))
        with reading(netlist.place), suppress(Invalid):  # a question tells of a value that is not defined
            refuse_positive_feedback(found.parts, values_at(self._family, midpoint(self._family)))

    @property
    def without_tolerance(self) -> list[str]:
        """The parts whose values are taken as exact."""
        source = written(self)
        return list(source.without_tolerance) if source else []

    def with_percent(self, percent: NumberLike) -> Self:
        """A copy in which each resistor, inductor and capacitor varies that is in no subcircuit and has no tolerance.

        Parameters
        ----------
        percent : number
            By how much, as a percentage of its value.
        """
        source = written(self)
        assert source
        with reading("percent"):
            size = exact_number(percent.removesuffix("%") if isinstance(percent, str) else percent)
        patterns = flat_table(source.keys.get("tolerances", {}), "tolerances")
        return self.replace(tolerances={_ANY_PASSIVE: f"{text(size)}%"} | patterns)

    def to_netlist(self) -> str:
        """The nominal member as a netlist, with its subcircuits opened."""
        with reading():
            values = values_at(self._family, midpoint(self._family))
            return netlist_of(self._problem, values, f"{self.name or 'A circuit'}: the nominal member")


def circuit_from(keys: object, source: Written, file_text: str | None = None) -> Circuit:
    """That of a problem file's keys, or of a netlist that has been read."""
    refuse_misplaced(keys)
    found = table(keys, (*NETLIST_KEYS, *KEYS), "")
    if "netlist" not in found and not source.netlist:
        key = next(key for key in NETLIST_KEYS if key in found)
        raise InputError(f"{key}: it concerns a circuit; give its netlist above the first [table], or remove it")
    circuit = object.__new__(Circuit)
    circuit._start(found, source, file_text)
    return circuit


def as_typed(model: Model, folder: Path) -> Problem:
    """The keys of a problem file in this folder that gives the model."""
    problem = model.problem
    if (source := written(model)) is None:
        return problem
    assert source.netlist
    keys = {key: source.keys[key] for key in NETLIST_KEYS if key in source.keys}
    if (path := source.netlist.path) and (folder.resolve() != source.folder.resolve() or "netlist" not in keys):
        keys["netlist"] = Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    problem["parameters"] = {name: x for name, x in problem.get("parameters", {}).items() if name not in source.derived}
    return keys | {key: value for key, value in problem.items() if key != "parts" and value}
