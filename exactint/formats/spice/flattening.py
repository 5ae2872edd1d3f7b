"""The parts of a netlist, with each subcircuit opened."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from ...errors import InputError, reading
from .cards import Card, split_settings, unwrapped
from .definitions import Body, Definition, Statements, statements
from .devices.instances import Instance
from .devices.opamps import FIGURES, LTSPICE_OPAMP, StandIn, built_in, figure_named
from .devices.parts import GROUND, Draft, Part
from .devices.passives import coupling, passive
from .devices.sources import controlled, independent
from .given import NEVER_CONVERTED, Given, folded, unit_of
from .parameters import Parameters, identifier, usable
from .scopes import Scope
from .tolerances import Settled, Tolerances
from .topology import listing
from .values import NIL, WAY_OUT

MAX_PARTS = 500  # after flattening
MAX_DEPTH, MAX_INSTANCES = 20, 2000  # of subcircuits within subcircuits, and of all that are opened
_READERS = {
    **dict.fromkeys("RLC", passive),
    **dict.fromkeys("VI", independent),
    **dict.fromkeys("EFGHB", controlled),
    "K": coupling,
}
_NOT_LINEAR = {"D": "a diode", **dict.fromkeys("QMJZ", "a transistor"), **dict.fromkeys("SW", "a switch")}
_NOT_READ = {**dict.fromkeys("TOY", "a transmission line"), "A": "a code model or a special function"}


@dataclass
class Flattening:
    tolerances: Tolerances
    stand_ins: Mapping[str, StandIn]
    missing: list[str]  # the files that the netlist names, and that are not there
    parts: dict[str, Part] = field(default_factory=dict)  # by folded name
    instances: dict[str, str] = field(default_factory=dict)  # the name of each, by its folded one
    stood_in: dict[str, list[str]] = field(default_factory=dict)  # the instances of each stand-in
    figures: dict[str, object] = field(default_factory=dict)  # of those instances, as entries of [parameters]
    supplied: set[str] = field(default_factory=set)  # the subcircuits that were used, and that no file defines
    notes: list[str] = field(default_factory=list)
    _read: dict[int, Statements] = field(default_factory=dict)

    @property
    def parameters(self) -> Parameters:
        return self.tolerances.parameters

    def open(self, where: Instance, within: tuple[Body, ...] = (), outer: Card | None = None) -> None:
        """`outer` is the statement that stands for those of a built-in model."""
        self.notes += where.scope.statements.notes
        where.nodes.shared |= where.scope.statements.global_nodes
        for card in where.scope.statements.parts:
            letter = card.name[0].upper()
            with reading(f"{card.place}: {card.name[:40]}" if card.place else ""):
                if re.search(r"[(),={}]", card.name) or not card.name.isprintable():
                    raise InputError("it is not the name of a part; begin a comment with *")
                if card.rest == f"__{card.name}":
                    raise InputError("KiCad has no model for it; give it one there, or exclude it from the simulation")
                if letter == "X":
                    self._instance(card, where, within)
                elif letter in _READERS:
                    self._add(_READERS[letter](card, where), outer or card, where, is_built_in=outer is not None)
                else:
                    raise InputError(_refusal(letter))

    def _add(self, drafts: Iterable[Draft], card: Card, where: Instance, is_built_in: bool) -> None:
        for draft in drafts:
            if (key := folded(draft.name)) in self.parts:
                raise InputError(f"{self.parts[key].label} has the same name; rename one")
            if len(self.parts) >= MAX_PARTS:
                raise InputError(f"the circuit has more than {MAX_PARTS} parts, which is the limit; split it")
            value, factor = self._settled(draft, where, is_built_in)
            if draft.is_parasitic and key.endswith(".rpar") and value == NIL:  # to LTspice, that is none
                continue
            self.parameters.kept |= value.names
            kind = "V" if draft.kind == "R" and value == NIL else draft.kind
            self.parts[key] = Part(
                draft.name, kind, draft.nodes, card, draft.of, value, factor, draft.has_ac, draft.reads_pins
            )

    def _settled(self, draft: Draft, where: Instance, is_built_in: bool) -> Settled:
        if draft.like:
            model = self.parts[folded(draft.like)]
            return Settled(model.value, model.factor)
        if is_built_in or draft.kind == "O":
            return Settled(usable(draft.value()))
        own, key = where.scope.statements, draft.name.lower()
        if key in own.stepped and own.stepped[key].is_part:
            draft = replace(draft, value=partial(where.scope.lookup, draft.name, draft.name), words=[key])
        local = key.removeprefix(where.path.lower())
        is_shared = local in own.parameters or local in where.scope.passed or (not where.path and key in draft.words)
        return self.tolerances.settle(draft, also_a_parameter=is_shared)

    def _instance(self, card: Card, where: Instance, within: tuple[Body, ...]) -> None:
        plain, settings = split_settings(card.words)
        if not (plain := unwrapped(plain)):
            raise InputError("it needs its nodes and the name of a subcircuit; add them")
        name, model, nodes = where.path + card.name, plain[-1], [where.node(word) for word in plain[:-1]]
        if folded(name) in self.instances:
            raise InputError("another subcircuit has the same name; rename one")
        self.instances[folded(name)] = name
        if len(within) >= MAX_DEPTH or len(self.instances) > MAX_INSTANCES:
            raise InputError(f"subcircuits may nest {MAX_DEPTH} deep, and be used {MAX_INSTANCES} times; flatten some")
        passed = {key.lower(): Definition(key, " ".join(words), card) for key, words in settings.items()}
        if stand_in := self.stand_ins.get(folded(name)) or self.stand_ins.get(model.lower()):
            if passed:
                self.notes.append(
                    f"{card.place}: {name} has the figures of its stand-in, not its {listing(list(settings))}."
                )
            body, passed = stand_in.body, self._figures(stand_in, name, card)
            self.supplied |= set() if where.body.subcircuit(model) else {model}
        else:
            body = self._subcircuit(model, where, passed)
        if any(body is outer for outer in within):
            raise InputError(f"the subcircuit {model} holds itself; correct it")
        pins, inside = self._declared(body)
        if len(pins) != len(nodes):
            cure = f"give the pins of opamps.{stand_in.name} in their order" if stand_in else "correct the statement"
            raise InputError(f"it has {len(nodes)} nodes, and {model[:40]} has {len(pins)} pins; {cure}")
        for pin, node in zip(pins, nodes, strict=True):
            if (pin == "gnd" and node != GROUND) or (pin in where.nodes.shared - {"gnd"} and node.lower() != pin):
                raise InputError(
                    f"simulators differ on whether the pin {pin.upper()} of {model[:40]} is the global node of that "
                    "name; rename that pin"
                )
        scope = Scope(where.scope.shared, inside, f"{name}.", where.scope, passed)
        inner = Instance(body, scope, where.nodes, dict(zip(pins, nodes, strict=True)), where.is_gaussian, where)
        is_built_in = body.head is not None and not body.head.line
        with reading("" if is_built_in else f"in {model[:40]}"):
            self.open(inner, (*within, body), card if is_built_in else None)
        if is_built_in and scope.values:
            self._note_figures(name, scope)
        for key in passed.keys() - scope.values.keys() - inside.parameters.keys():
            raise InputError(f"{model[:40]} has no parameter {passed[key].name[:40]}; take it out, or check its name")

    def _note_figures(self, name: str, scope: Scope) -> None:
        """Of an op-amp whose model is built in."""
        self.tolerances.bare[name] = frozenset[str]().union(*(value.names for value in scope.values.values()))
        for key, value in scope.values.items():
            unit = FIGURES[figure_named(key)]
            if (typed := unit_of(value.typed)) not in ("", unit or "V/V"):
                raise InputError(f"its {key} is {f'in {unit}' if unit else 'a ratio'}, {NEVER_CONVERTED.format(typed)}")

    def _subcircuit(self, model: str, where: Instance, passed: Collection[str]) -> Body:
        if body := where.body.subcircuit(model):
            return body
        names_library = any("opamp.sub" in name.lower() for name in self.missing)
        if model.lower() == "opamp" and (names_library or {"aol", "gbw"} <= set(passed)):
            self.supplied.add(model)
            return built_in(LTSPICE_OPAMP)
        lost = f" (and {', '.join(self.missing[:3])} cannot be found)" if self.missing else ""
        cure = "for LTspice's own, add .lib opamp.sub" if model.lower() == "opamp" else "include its file"
        raise InputError(
            f"there is no subcircuit {model[:40]}{lost}; {cure}, or if it is an op-amp declare a stand-in under "
            f"[opamps.{model[:40]}] with its gain and gbw"
        )

    def _figures(self, stand_in: StandIn, name: str, card: Card) -> dict[str, Definition]:
        """Each instance has intervals of its own, such as XU1_gain, which the problem may set one by one."""
        self.stood_in.setdefault(stand_in.name.lower(), []).append(name)
        for figure, entry in stand_in.figures.items():
            spelled = identifier(f"{name}.{figure}")
            if not self.parameters.lookup(f"{name}.{figure}", spelled):
                self.figures[spelled] = entry
                self.parameters.give(f"{name}.{figure}", Given(spelled, entry, tuned=False))
        return {figure: Definition(figure, "", card) for figure in stand_in.figures}

    def _declared(self, body: Body) -> tuple[list[str], Statements]:
        """A subcircuit's pins, and its statements with the defaults of its parameters."""
        assert body.head
        with reading(body.head.place):
            plain, defaults = split_settings(body.head.words)
            pins = [pin.lower() for pin in unwrapped(plain[1:])]
            if len(set(pins)) < len(pins) or "0" in pins:
                raise InputError("a pin is named twice, or is the ground; give each a name of its own")
        inside = self._read.get(id(body)) if body.head.line else None
        if inside is None:
            inside = self._read[id(body)] = statements(body)
            given = {key.lower(): Definition(key, " ".join(words), body.head) for key, words in defaults.items()}
            inside.parameters = given | inside.parameters
        return pins, inside


def _refusal(letter: str) -> str:
    if letter in _NOT_LINEAR:
        return f"{_NOT_LINEAR[letter]} is not linear; {WAY_OUT}"
    if letter in _NOT_READ:
        return f"{_NOT_READ[letter]} is not read; {WAY_OUT}"
    return (
        "it is no part that is read, which are R, L, C, K, V, I, E, F, G, H, B and X; begin an op-amp's name with X, "
        "and a comment with *"
    )
