"""The parts of an answer, which any medium can set."""

from dataclasses import dataclass, field

MOST_VALUES = 24  # of a witness: what a screen holds
MOST_SHARES, LEAST_SHARE = 6, 0.005  # how many are worth reading; a smaller one would print as 0%


class Verbatim(str):
    """A user's own name or formula, which is shown as it was written."""


class Status(str):
    """A verdict in a table's cell, which a medium may colour."""


@dataclass
class Table:
    header: list[str]
    rows: list[list[str]]


@dataclass
class Headline:
    word: str
    text: str = ""


@dataclass
class Heading:
    text: str
    level: int = 2


@dataclass
class Sketch:
    """A picture made of characters, which must keep their columns."""

    lines: list[str]


@dataclass
class Item:
    """One of many verdicts, with what explains it."""

    word: str
    text: str
    details: list["Block"] = field(default_factory=list)


Block = str | Table | Headline | Heading | Sketch | Item
TONES = {
    **dict.fromkeys(("proved", "valid", "holds", "every choice serves"), "good"),
    **dict.fromkeys(("refuted", "invalid", "fails", "none does"), "bad"),
    **dict.fromkeys(("undecided", "warning", "wider than asked", "unproved"), "open"),
}


def tone(word: str) -> str:
    return TONES.get(word, "plain")


def spelled(value: object) -> str:
    """An entry of a problem, with no quotes."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {spelled(item)}" for key, item in value.items())
    return "[" + ", ".join(map(spelled, value)) + "]" if isinstance(value, list) else str(value)
