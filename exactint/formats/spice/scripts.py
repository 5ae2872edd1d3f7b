"""ngspice's control scripts. None is run: one that alters a part is refused, and the options that one sets are kept."""

import re
from collections.abc import Iterable, Iterator

from ...errors import InputError
from .cards import SCRIPT_LINE, Card

_BLOCKS = {".control": ".endc", ".aliases": ".endaliases"}
_ALTERING = ("alter", "altermod", "alterparam")
_SETTING = ("option", "options", "set", "setcs")
_RUNNING = ("run", "op", "dc", "ac", "tran", "noise", "tf", "pz", "sens", "disto", "sp", "pss")
_BRANCHING = ("if", "while", "dowhile", "repeat", "foreach", "goto")
_TEMPERATURE = re.compile(r"(?i)\b(temp|tnom)\s*=")


def outside_scripts(cards: Iterable[Card]) -> Iterator[Card]:
    """And after them the options of the scripts, which run last."""
    opening: Card | None = None
    commands: list[Card] = []
    for card in cards:
        word = card.name.lower()
        if word == SCRIPT_LINE:
            commands += [Card(card.rest, card.line, card.file)] if card.rest else []
        elif opening is None and word in _BLOCKS:
            opening = card
        elif opening is None:
            yield card
        elif word == _BLOCKS[opening.name.lower()]:
            opening = None
        else:
            commands.append(card)
    if opening:
        raise InputError(f"{opening.place}: {opening.name} has no {_BLOCKS[opening.name.lower()]}; add it")
    yield from _options_of(commands)


def _options_of(commands: Iterable[Card]) -> Iterator[Card]:
    has_begun = False
    for card in commands:
        word = card.name.lower()
        if word in _ALTERING:
            raise InputError(f"{card.place}: {card.name} changes the circuit, and no script is run; take it out")
        if word in _SETTING and has_begun and _TEMPERATURE.search(card.rest):
            raise InputError(f"{card.place}: the temperature may change between runs; list all its values in .temp")
        if word in _SETTING:
            yield Card(f".options {card.rest}", card.line, card.file)
        has_begun = has_begun or word in (*_RUNNING, *_BRANCHING)
