"""ngspice's control scripts. None is run: one that alters a part is refused, and the options that one sets are kept."""

from collections.abc import Iterable, Iterator

from ...errors import InputError
from .cards import SCRIPT_LINE, Card

_BLOCKS = {".control": ".endc", ".aliases": ".endaliases"}
_ALTERING = ("alter", "altermod", "alterparam")
_SETTING = ("option", "options", "set", "setcs")


def outside_scripts(cards: Iterable[Card]) -> Iterator[Card]:
    opening: Card | None = None
    for card in cards:
        word = card.name.lower()
        if word == SCRIPT_LINE:
            yield from _of_script(Card(card.rest, card.line, card.file)) if card.rest else ()
        elif opening is None and word in _BLOCKS:
            opening = card
        elif opening is None:
            yield card
        elif word == _BLOCKS[opening.name.lower()]:
            opening = None
        else:
            yield from _of_script(card)
    if opening:
        raise InputError(f"{opening.place}: {opening.name} has no {_BLOCKS[opening.name.lower()]}; add it")


def _of_script(card: Card) -> Iterator[Card]:
    if card.name.lower() in _ALTERING:
        raise InputError(f"{card.place}: {card.name} changes the circuit, and no script is run; take it out")
    if card.name.lower() in _SETTING:
        yield Card(f".options {card.rest}", card.line, card.file)
