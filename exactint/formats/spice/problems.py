"""From a netlist and the problem's keys about it to the keys of a canonical problem."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from flint import fmpq

from ...arithmetic.entries import exact_number
from ...errors import InputError, reading, suggestion
from .definitions import nested, statements
from .devices.instances import Instance, Nodes
from .devices.opamps import read_stand_ins
from .devices.parts import UNITS, Part
from .files import Netlist
from .flattening import Flattening
from .functions import Functions
from .given import TEMPERATURES, folded, mentioned, read_given, varies
from .includes import Deck
from .parameters import Parameters, identifier
from .probes import Probes, each_of
from .scopes import Evaluation, Scope, step_notes
from .tolerances import Tolerances, read_patterns
from .topology import listing, refuse_miswiring, wiring_notes

MOST_LISTED = 40  # parts that have no tolerance
_OF_ONE_PARAMETER = {"range", "nominal", "limits", "dynamics", "ball", "center", "centre", "lower", "upper"}
# The simulators' own
_STANDARD_LIBRARY = re.compile(r"(?i)(^|[\\/])(standard\.(dio|bjt|mos|jft|res|cap|ind|bead)|nomd?\.lib|opamp\.sub)$")
Table = dict[str, object]


@dataclass
class Reading:
    keys: Table  # parts, parameters, tune, input, output and at
    parts: list[Part]
    parameters: Table
    derived: set[str]  # the parameters that the user did not give
    without_tolerance: list[str]
    notes: list[str]
    units: dict[str, str] = field(default_factory=dict)


def flat_table(given: object, place: str) -> Table:
    """In TOML, XU1.R1 without quotes is a table within a table."""
    if not isinstance(given, Mapping):
        raise InputError(f"{place}: give a table of names and their values")
    found: Table = {}
    for key, value in given.items():
        if isinstance(value, Mapping) and value and _OF_ONE_PARAMETER.isdisjoint(str(inner).lower() for inner in value):
            found |= {f"{key}.{inner}": entry for inner, entry in flat_table(value, place).items()}
        else:
            found[str(key).strip()] = value
    return found


def _sigmas(given: object) -> fmpq | None:
    with reading("sigmas"):
        if given is not None and exact_number(given) <= 0:
            raise InputError("give a positive number of standard deviations, such as 3")
        return None if given is None else exact_number(given)


def read_circuit(netlist: Netlist, keys: Mapping[str, object], tuned: Collection[str] = ()) -> Reading:
    """`tuned` has the names that were tuned before they got their values."""
    values, ranges = (flat_table(keys.get(key, {}), key) for key in ("parameters", "tune"))
    patterns = read_patterns(flat_table(keys.get("tolerances", {}), "tolerances"))
    given, stand_ins, deck = read_given(values, ranges, tuned), read_stand_ins(keys.get("opamps", {})), netlist.deck
    sigmas = _sigmas(keys.get("sigmas"))
    with reading(netlist.place):
        body = nested(deck.cards)
        top = statements(body)
        parameters = Parameters(given, [*top.parameters, *(card.name for card in top.parts)])
        scope = Scope(Evaluation(Functions(parameters, sigmas), deck.from_ltspice), top)
        flat = Flattening(Tolerances(parameters, patterns), stand_ins, [name for _, name in deck.missing])
        flat.open(Instance(body, scope, Nodes(), is_gaussian=top.is_gaussian))
        _refuse_lost_steps(scope, flat)
        notes = [*deck.notes, *_missing_files(deck, flat), *flat.notes]
        parts, probes = list(flat.parts.values()), Probes(flat.parts, flat.instances)
        probes.resolve_references()
        refuse_miswiring(parts)
    in_formulas = mentioned([*values.values(), *flat.figures.values()])
    in_use = {name for part in parts for name in (*part.value.names, part.factor)} | _exported(in_formulas, scope, flat)
    derived = parameters.entries(in_use) | flat.figures
    notes += _idle_entries(values | ranges, in_formulas, derived, scope, flat)
    notes += _replaced_factors(values | ranges, in_formulas, parameters)
    values, ranges = ({_spelled(name, parameters): x for name, x in table.items()} for table in (values, ranges))
    found: Table = {"parts": [part.entry for part in parts], "parameters": derived | values, "tune": ranges}
    uncertain = derived | {name: x for name, x in values.items() if not parameters.is_tuned(name)}
    without = [name for name, names in flat.tolerances.bare.items() if not varies(names, uncertain)]
    found |= _asked(keys, probes)
    notes += [*scope.shared.functions.notes, *step_notes(scope, set(derived)), *_switch_notes(derived, flat)]
    notes += [
        *wiring_notes(parts, probes.read),
        *probes.notes,
        *_source_notes(found, parts, deck),
        *_table_notes(flat, without),
    ]
    notes += ["sigmas: the netlist has no Gaussian."] * (sigmas is not None and not scope.shared.functions.has_gaussian)
    units = {part.name: UNITS.get(part.kind, "") for part in parts if part.value.name == part.name}
    return Reading(found, parts, derived | values, set(derived) - set(values), without, notes, units)


def _refuse_lost_steps(scope: Scope, flat: Flattening) -> None:
    """Only a part of the netlist itself can be stepped by its name."""
    for key, stepped in scope.statements.stepped.items():
        is_met = key in scope.values or key in flat.parameters.given
        if stepped.is_part and not is_met and key not in TEMPERATURES:
            raise InputError(
                f"{stepped.card.place}: {stepped.name} is no part outside the subcircuits, and its step is not read; "
                "take it out, and give the interval under [parameters]"
            )


def _spelled(name: str, parameters: Parameters) -> str:
    return parameters.spelled.get(folded(name), name)


def _asked(keys: Mapping[str, object], probes: Probes) -> Table:
    found: Table = {"input": probes.default_input(), "output": None, "at": None}
    for key, read in (("input", probes.input), ("output", probes.output), ("at", probes.at)):
        if keys.get(key) is not None:
            names = each_of(keys[key], key, read)
            found[key] = names if len(names) > 1 else names[0]
    return found


def _exported(names: Collection[str], scope: Scope, flat: Flattening) -> set[str]:
    """Those of some names that are parts or .params, which become parameters so that a formula can use them."""
    parameters, found = flat.parameters, set()
    for name in sorted(names):
        part = flat.parts.get(folded(name))
        if name in parameters.spreads or name in parameters.formulas:
            found.add(name)
        elif folded(name) not in parameters.given and (part or scope.knows(name)) and identifier(name) == name:
            value = scope.lookup(name, name) if scope.knows(name) or not part else part.value
            found.add(name if value.name == name else parameters.formula(name, value).text)
    return found


def _replaced_factors(entries: Table, in_formulas: Collection[str], parameters: Parameters) -> Iterator[str]:
    """An entry may replace a factor such as R1_tol, unless it is meant as something else."""
    for name in (name for name in entries if name in parameters.spreads or name in parameters.formulas):
        if name in in_formulas or folded(name) in parameters.spelled:
            raise InputError(f"{name}: it is also the name of a tolerance's factor; rename it")
        yield f"parameters.{name}: it replaces the factor of that name, by which a part's value is multiplied."


def _idle_entries(
    entries: Table, in_formulas: Collection[str], derived: Collection[str], scope: Scope, flat: Flattening
) -> Iterator[str]:
    """A formula that nothing uses is still of use, as `bounds` gives its range."""
    for name, entry in entries.items():
        if folded(name) in flat.parameters.spelled or name in in_formulas or name in derived:
            continue
        if name.lower() in (*scope.statements.parameters, *scope.statements.stepped, "temp", "tnom"):
            yield f"parameters.{name}: no part depends on it."
        elif not mentioned([entry]) & {*entries, *derived}:
            known = [part.name for part in flat.parts.values()] + [x.name for x in scope.statements.parameters.values()]
            hint = suggestion(name, known)
            cure = hint if hint.endswith("?") else f"use one of {listing(known, MOST_LISTED)}"
            raise InputError(f"{name[:40]}: the netlist has no such part, and no such .param in use; {cure}")


def _missing_files(deck: Deck, flat: Flattening) -> Iterator[str]:
    """A library holds only definitions, and none is lacking. Any other file may hold parts."""
    for card, name in deck.missing:
        if _STANDARD_LIBRARY.search(name):
            continue
        if card.name.lower() != ".lib" and not (flat.supplied and flat.stood_in):
            raise InputError(f"{card.place}: there is no file {name[:200]}; put it beside the netlist, or take it out")
        yield f"{card.place}: there is no file {name[:200]}. It is taken to hold only models that are not needed."


def _switch_notes(derived: Mapping[str, object], flat: Flattening) -> Iterator[str]:
    switches = [name for name, spread in flat.parameters.spreads.items() if spread.is_switch and name in derived]
    if switches:
        yield "A value that the netlist switches from run to run, as wc() does, is taken as every value between."
    if len(switches) > 1:
        yield "Switches whose conditions differ are taken as independent, so a witness may be no run of the simulator."
    for name in switches:
        formulas = flat.parameters.formulas
        users = [x.name for x in flat.parts.values() if name in formulas.get(x.value.name or "", x.value).names]
        if len(users) > 1 and flat.parameters.spreads[name].owner in users:
            yield f"{listing(users)} are switched by the same index, so they vary together. If not, give each its own."


def _source_notes(found: Table, parts: list[Part], deck: Deck) -> Iterator[str]:
    inputs = found["input"] if isinstance(found["input"], list) else [found["input"]]
    if found["input"] and (others := [part.name for part in parts if part.has_ac and part.name not in inputs]):
        yield f"The response is to the input alone, so the AC value of {listing(others)} plays no part."
    if found["output"] and not found["input"] and any(part.kind in "LC" or part.has_ac for part in parts):
        yield "There is no input, so there is no response. Name a source as input, or give just one an AC value."
    bare = [part.name for part in parts if part.kind == "L" and "rser" not in part.card.text.lower()]
    if bare and deck.from_ltspice:
        yield f"LTspice gives an inductor 1 mΩ unless it has an Rser, and here {listing(bare)} has none."


def _table_notes(flat: Flattening, without: list[str]) -> Iterator[str]:
    for key, stand_in in flat.stand_ins.items():
        users = flat.stood_in.get(key)
        yield (
            stand_in.told(listing(users)) if users else f"opamps.{stand_in.name}: the netlist uses no such subcircuit."
        )
    yield from flat.tolerances.notes()
    if without:
        outer_first = sorted(without, key=lambda name: name.count("."))
        yield f"No tolerance, so taken as exact: {listing(outer_first, MOST_LISTED)}."
