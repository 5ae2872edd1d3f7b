"""The cards of a netlist, with those of the files that it includes."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ...errors import InputError, reading
from ..text import decode
from .cards import SCRIPT_LINE, Card, cards_in

MAX_FILES, MAX_BYTES = 100, 16 * 2**20  # of all that a netlist includes; a vendor's library has a few MB
_INCLUDES = (".include", ".inc", ".incl", ".lib")
_PART = re.compile(
    r"(?i)[rclvi]\S*\s+\S+\s+\S+\s+(?:[ad]c\s+)?[-+]?[\d.{]\S*(?:\s+(?:[ad]c|[\d.]+))*|[a-z]\d+(?:\s+\S+){3,5}"
)
_DIRECTIVE = re.compile(r"(?i)\.(?!title)[a-z]+\b.*")


@dataclass
class Deck:
    title: str = ""
    cards: list[Card] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)  # those that were included
    missing: list[tuple[Card, str]] = field(default_factory=list)  # where a file is named that is not there
    notes: list[str] = field(default_factory=list)

    @property
    def from_ltspice(self) -> bool:
        return ".asc" in self.title.lower() or any(card.name.lower() == ".backanno" for card in self.cards)


def decoded(data: bytes) -> str:
    """Comments come in any code page. A number whose µ is garbled is refused when it is read."""
    if not 0 < data.count(0) < len(data) // 8:  # a few zero bytes are damage, and no sign of UTF-16
        with suppress(InputError):
            return decode(data)
    lines = data.removeprefix(codecs.BOM_UTF8).splitlines()
    return "\n".join(
        line.decode("utf-8" if line.decode(errors="ignore").encode() == line else "latin-1") for line in lines
    )


def is_statement(line: str) -> bool:
    """Whether a line looks like a part or a directive, and not like a title."""
    return bool(_PART.fullmatch(line.strip()[:1000]) or _DIRECTIVE.match(line.strip()))


def read_deck(text: str, folder: Path) -> Deck:
    title, _, body = text.partition("\n")
    deck = Deck(re.sub(r"(?i)^\.title\b", "", title.strip()).strip("* "))
    if is_statement(title):
        deck.notes.append(
            f"line 1: {deck.title[:60]!r} is the netlist's title, as the first line always is, and no part of the "
            "circuit. If it is meant to be, put a title above it."
        )
    cards = list(cards_in(body, first_line=2))
    end = next((k for k, card in enumerate(cards) if card.name.lower() == ".end"), len(cards))
    if after := [card for card in cards[end:] if card.name.lower() not in (".end", SCRIPT_LINE)]:
        deck.notes.append(f"{after[0].place}: all that follows .end is passed over.")
    deck.cards = list(_expanded(cards[:end], folder, deck, ()))
    return deck


def _expanded(cards: Iterable[Card], folder: Path, deck: Deck, within: tuple[tuple[Path, str], ...]) -> Iterator[Card]:
    for card in cards:
        if card.name.lower() not in _INCLUDES:
            yield card
            continue
        with reading(card.place):
            name, section = _named(card, folder)
            if (path := _found(name, folder)) is None:
                deck.missing.append((card, name))
                continue
            if _is_of_another_machine(name) and path != Path(name).resolve():
                deck.notes.append(
                    f"{card.place}: there is no {name[:200]}, so {path.name} is taken from the file's folder."
                )
            if (path, section) in within:
                raise InputError(f"{name} includes itself; remove the statement")
            inner = _cards_of(path, deck)
            if section:
                inner = _section(inner, section, name)
            elif card.name.lower() == ".lib":
                _need_definitions_only(inner)
        yield from _expanded(inner, path.parent, deck, (*within, (path, section)))


def _named(card: Card, folder: Path) -> tuple[str, str]:
    """The file, and the section of a library. LTspice writes a name that has spaces without quotes."""
    if quoted := re.fullmatch(r"""(["'])(.+?)\1\s*(\S*)""", card.rest):
        return quoted[2], quoted[3].strip("'\"").lower()
    words = card.rest.rsplit(None, 1)
    if not words:
        raise InputError(f"{card.name} names no file; add one, or remove it")
    has_section = card.name.lower() == ".lib" and len(words) == 2 and _found(words[0], folder)
    return (words[0], words[1].lower()) if has_section else (card.rest, "")


def _is_of_another_machine(name: str) -> bool:
    """Whether it may be: it starts from a drive or from the root."""
    return bool(re.match(r"[a-zA-Z]:|[\\/]", name))


def _found(name: str, folder: Path) -> Path | None:
    """A netlist from Windows has backslashes, minds no case, and may name a folder of another machine."""
    try:
        written = folder / name.replace("\\", "/")
        for path in (written, folder / written.name) if _is_of_another_machine(name) else (written,):
            if path.is_file():
                return path.resolve()
            others = os.listdir(path.parent) if path.parent.is_dir() else []
            for other in sorted(other for other in others if other.lower() == path.name.lower()):
                if (path.parent / other).is_file():
                    return (path.parent / other).resolve()
    except (OSError, ValueError):
        pass
    return None


def _cards_of(path: Path, deck: Deck) -> list[Card]:
    deck.files.append(path)
    try:
        if len(deck.files) > MAX_FILES or sum(file.stat().st_size for file in deck.files) > MAX_BYTES:
            raise InputError(f"a netlist may include {MAX_FILES} files of {MAX_BYTES // 2**20} MB in all; use fewer")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path.name} cannot be read ({error.strerror}); check the path") from None
    return [card for card in cards_in(decoded(data), path.name) if card.name.lower() != ".end"]


def _section(cards: list[Card], section: str, name: str) -> list[Card]:
    heads = [card.text.lower().split() for card in cards]
    if [".lib", section] not in heads:
        raise InputError(f"{name} has no section {section[:40]}; check its name")
    start = heads.index([".lib", section]) + 1
    return cards[start : next((k for k in range(start, len(cards)) if heads[k][0] == ".endl"), len(cards))]


def _need_definitions_only(cards: list[Card]) -> None:
    """Simulators differ on whether the loose parts of a library join the circuit."""
    depth = 0
    for card in cards:
        if card.name.lower() == ".endl":
            raise InputError("the library has sections; name one after the file")
        depth += (card.name.lower() == ".subckt") - (card.name.lower() == ".ends")
        if depth == 0 and not card.name.startswith((".", SCRIPT_LINE)):
            raise InputError(
                f"{card.place}: the library has a statement outside any subcircuit; use .include if it is a part of "
                "the circuit, and leave an encrypted library out"
            )
