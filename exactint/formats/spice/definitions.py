"""Cards, sorted into parts and what they draw on: subcircuits, models, parameters, functions and options."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from ...errors import InputError, reading
from .cards import Card, split_settings, unwrapped, words_of
from .given import TEMPERATURES
from .scripts import outside_scripts
from .syntax import is_name, number

PASSED_OVER = (  # analyses, what they print, and where they start
    *("ac", "dc", "op", "tran", "noise", "tf", "pz", "sens", "disto", "sp", "pss", "four", "fra", "net", "mc", "wcase"),
    *("print", "plot", "probe", "probe64", "save", "meas", "measure", "watch", "width", "wave", "title", "backanno"),
    *("ic", "nodeset", "savebias", "loadbias", "autoconverge", "csparam", "distribution", "text", "endl", "external"),
)
OPTION_CARDS = (".option", ".options", ".opt")
_ADDING_PARTS = ("rshunt", "cshunt", "gshunt", "cshuntintern", "rseries")  # options that change the circuit
_SWEEPS = ("lin", "oct", "dec")


class Definition(NamedTuple):
    name: str
    text: str
    card: Card
    arguments: tuple[str, ...] = ()  # of a function


class Stepped(NamedTuple):
    """A name that the simulator runs through some values, and the texts of its extreme ones among others."""

    name: str
    values: list[str]
    card: Card
    is_part: bool  # and no .param


@dataclass
class Body:
    """The netlist itself, or a subcircuit. Names are in lower case, and each has all its definitions."""

    head: Card | None = None
    parent: "Body | None" = None
    cards: list[Card] = field(default_factory=list)  # its parts and directives, which are read only if it is used
    subcircuits: "dict[str, list[Body]]" = field(default_factory=dict)
    models: dict[str, list[Card]] = field(default_factory=dict)

    def outward(self) -> "Iterator[Body]":
        body: Body | None = self
        while body:
            yield body
            body = body.parent

    def subcircuit(self, name: str) -> "Body | None":
        found = next(
            (body.subcircuits[key] for body in self.outward() if (key := name.lower()) in body.subcircuits), []
        )
        _need_one([[each.head, *each.cards] for each in found if each.head], name)
        return found[0] if found else None

    def model(self, name: str) -> Card | None:
        found = next((body.models[key] for body in self.outward() if (key := name.lower()) in body.models), [])
        _need_one([[card] for card in found], name)
        return found[0] if found else None


def _need_one(definitions: list[list[Card]], name: str) -> None:
    for other in definitions[1:]:
        if [card.text for card in other] != [card.text for card in definitions[0]]:
            raise InputError(f"{name} is defined twice, at {definitions[0][0].place} and {other[0].place}; keep one")


def _sweeps_a_value(card: Card) -> bool:
    """A .dc of a source is an analysis like any other. One of the temperature or a .param looks like a tolerance."""
    return card.name.lower() == ".dc" and not {"temp", "param"}.isdisjoint(card.rest.lower().split())


def nested(cards: Iterable[Card]) -> Body:
    body = Body()
    for card in outside_scripts(cards):
        word, name = card.name.lower(), re.split(r"[\s(]", card.rest.lower(), maxsplit=1)[0]
        if word in (".subckt", ".model") and not name:
            raise InputError(f"{card.place}: {card.name} has no name; add one")
        if word == ".subckt":
            body.subcircuits.setdefault(name, []).append(body := Body(card, body))
        elif word == ".ends":
            if body.parent is None:
                raise InputError(f"{card.place}: .ends closes no .subckt; remove it, or put a title on the first line")
            body = body.parent
        elif word == ".model":
            body.models.setdefault(name, []).append(card)
        elif word == ".global":  # wherever it stands
            [*body.outward()][-1].cards.append(card)
        elif _sweeps_a_value(card) or not (word.startswith(".") and word[1:].split("/")[0] in PASSED_OVER):
            body.cards.append(card)
    if body.head:
        raise InputError(f"{body.head.place}: the subcircuit has no .ends; add it")
    return body


@dataclass
class Statements:
    """What the cards of one body say."""

    parts: list[Card] = field(default_factory=list)
    parameters: dict[str, Definition] = field(default_factory=dict)
    functions: dict[str, Definition] = field(default_factory=dict)
    stepped: dict[str, Stepped] = field(default_factory=dict)
    temperatures: dict[str, dict[str, Card]] = field(default_factory=dict)  # where temp and tnom are set, by value
    global_nodes: set[str] = field(default_factory=set)
    is_gaussian: bool = False  # PSpice's DEV and LOT are, unless they say otherwise
    notes: list[str] = field(default_factory=list)

    def define(self, definition: Definition, is_function: bool = False) -> None:
        if not is_name(definition.name):
            raise InputError(f"{definition.name[:40]!r} is not a name; use letters, digits and _")
        table, key = self.functions if is_function else self.parameters, definition.name.lower()
        if key in table and table[key].text != definition.text:
            self.notes.append(f"{definition.card.place}: {definition.name} is defined again, and this one is taken.")
        table[key] = definition
        if key in TEMPERATURES and not is_function:
            self.temperatures.setdefault(key, {})[_plainly(definition.text)] = definition.card


def _plainly(value: str) -> str:
    """The same for 127 and 127.0."""
    with suppress(InputError):
        return str(number(value))
    return value.lower()


def statements(body: Body) -> Statements:
    found = Statements()
    for card in body.cards:
        with reading(card.place):
            word = card.name.lower()
            if not word.startswith("."):
                found.parts.append(card)
            elif word in (".param", ".params", ".parameter", ".parameters"):
                _parameters(card, found)
            elif word in (".func", ".function"):
                _function(card.rest, card, found)
            elif word == ".dc":
                found.notes.append(f"{card.place}: the sweep of .dc is passed over. For all its values, write .step.")
            elif word == ".global":
                found.global_nodes |= {node.lower() for node in card.words}
            elif word in OPTION_CARDS and not body.head:
                _options(card, found)
            elif word in (".step", ".temp") and not body.head:
                _stepped(card.words if word == ".step" else ["temp", "list", *card.words], card, found)
            else:
                raise InputError(f"{card.name[:40]} is not read, and may change the circuit; take it out")
    return found


def _parameters(card: Card, found: Statements) -> None:
    plain, settings = split_settings(card.words)
    if len(plain) % 2 or (plain and settings):
        raise InputError(f"{plain[-1][:40]!r} has no value; write name=value")
    for name, words in [*zip(plain[::2], ([word] for word in plain[1::2]), strict=True), *settings.items()]:
        if "(" in name:
            _function(f"{name} {' '.join(words)}", card, found)
        else:
            found.define(Definition(name, " ".join(words), card))


def _function(text: str, card: Card, found: Statements) -> None:
    if not (match := re.fullmatch(r"([^\s(]+)\s*\(([^()]*)\)\s*=?(.+)", text)):
        raise InputError("write a function as .func name(a, b) {expression}")
    arguments = tuple(word.lower() for word in words_of(match[2]))
    found.define(Definition(match[1], match[3], card, arguments), is_function=True)


def _options(card: Card, found: Statements) -> None:
    """Most concern the simulator's numerics."""
    for name, value in re.findall(r"(\w+)\s*=\s*(\{[^{}]*\}|'[^']*'|[^\s,]+)", card.rest):
        if name.lower() in TEMPERATURES:
            found.define(Definition(name.lower(), value, card))
        elif name.lower() == "distribution":
            found.is_gaussian = value.lower() != "uniform"
        elif name.lower() in _ADDING_PARTS and value != "0":
            raise InputError(f"the option {name} adds parts to the circuit; take it out, or write those parts")


def _stepped(words: list[str], card: Card, found: Statements) -> None:
    words = [word for word in words if word != "="]
    words = words[1:] if words and words[0].lower() in _SWEEPS else words
    is_part = not (words and words[0].lower() == "param")
    name, *values = (words if is_part else words[1:]) or [""]
    is_list = bool(values) and values[0].lower() == "list"
    if not is_name(name) or (len(values) < 2 if is_list else len(values) != 3) or "(" in values[0]:
        raise InputError("this step is not read; write .step param NAME with a list, or a start, a stop and a step")
    if name.lower() in found.stepped:
        raise InputError(f"{name} is stepped twice; keep one")
    if name.lower() in TEMPERATURES and is_part:
        found.temperatures.setdefault(name.lower(), {})[_plainly(" ".join(values[is_list:]))] = card
    found.stepped[name.lower()] = Stepped(name, unwrapped(values[1:]) if is_list else values[:2], card, is_part)
