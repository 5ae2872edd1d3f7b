"""A netlist's text as cards: its statements, without comments, each with its place and split into words."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...checker.algebra.caching import cached_property
from ...errors import InputError

MAX_CARD = 20_000  # characters of a statement that is read; one that is passed over may be longer
SCRIPT_LINE = "*#"  # to ngspice, what follows is no comment but a command
_COMMENT = re.compile(r";|(?:^|\s)(?:\$(?:\s|$)|//)")  # a $ within a word is part of a name, as in $N_0001
_PIECE = re.compile(r"""'[^']*'|"[^"]*"|[=!<>]=|\s+|.""")
_CLOSERS = {"(": ")", "{": "}"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060"))
Settings = dict[str, list[str]]  # the words after each name and its =, by the name as it is spelled


@dataclass(frozen=True)
class Card:
    text: str
    line: int = 0  # 0 for a statement of a built-in model
    file: str = ""  # empty for the netlist itself

    @property
    def place(self) -> str:
        return f"{self.file}, " * bool(self.file) + f"line {self.line}" if self.line else ""

    @cached_property
    def name(self) -> str:
        """Its first word, which needs no more of it to be well formed."""
        return self.text.split(None, 1)[0]

    @property
    def rest(self) -> str:
        return self.text[len(self.name) :].strip()

    @cached_property
    def words(self) -> list[str]:
        """Those after its name."""
        return words_of(self.rest)


def cards_in(text: str, file: str = "", first_line: int = 1) -> Iterator[Card]:
    pieces: list[str] = []
    start = 0
    for number, line in enumerate(text.split("\n"), first_line):
        line = _COMMENT.split(line.translate(_INVISIBLE), maxsplit=1)[0].strip()
        if line.startswith(SCRIPT_LINE):
            yield Card(f"{SCRIPT_LINE} {line.removeprefix(SCRIPT_LINE)}", number, file)
        if not line or line[0] in "*#":
            continue
        if line[0] == "+":
            if not pieces:
                place = Card("", number, file).place
                raise InputError(f"{place}: + continues a statement, and there is none; the first line is the title")
            pieces.append(line[1:])
        elif pieces and pieces[-1].endswith("\\\\"):  # ngspice's other way to continue
            pieces[-1] = f"{pieces[-1][:-2]} {line}"
        else:
            if pieces:
                yield Card(" ".join(pieces), start, file)
            pieces, start = [line], number
    if pieces:
        yield Card(" ".join(pieces), start, file)


def words_of(text: str) -> list[str]:
    """Spaces and commas part the words, and = is one. What stands in brackets or quotes stays whole."""
    if len(text) > MAX_CARD:
        raise InputError(f"the statement is longer than {MAX_CARD} characters; shorten it")
    words, waiting = [""], list[str]()
    for piece in _PIECE.findall(re.sub(r"(?i)\bparams:", "params: ", text)):
        if not waiting and (piece.isspace() or piece in ",="):
            words += ["="] * (piece == "=") + [""]
            continue
        if piece in _CLOSERS:
            waiting.append(_CLOSERS[piece])
        elif piece in ")}" and (not waiting or waiting.pop() != piece):
            raise InputError(f"a {piece} closes no bracket; correct the brackets")
        words[-1] += piece
    if waiting:
        raise InputError(f"a {waiting[-1]} is missing; add it")
    return list(filter(None, words))


def unwrapped(words: Sequence[str]) -> list[str]:
    """Nodes may stand in brackets, as in POLY(1) (a,b)."""
    return [inner for word in words for inner in (words_of(word[1:-1]) if re.fullmatch(r"\(.*\)", word) else [word])]


def split_settings(words: Sequence[str]) -> tuple[list[str], Settings]:
    """The words before the first name=value, and the settings from there on."""
    marks = [k for k, word in enumerate(words) if word == "="]
    settings: Settings = {}
    for mark, end in zip(marks, [*(k - 1 for k in marks[1:]), len(words)], strict=False):
        if mark == 0 or end <= mark + 1:
            raise InputError("an = needs a name before it and a value after it; write name=value")
        if words[mark - 1].lower() in map(str.lower, settings):
            raise InputError(f"{words[mark - 1][:40]} is given twice; keep one")
        settings[words[mark - 1]] = list(words[mark + 1 : end])
    plain = list(words[: marks[0] - 1] if marks else words)
    return [word for word in plain if word.lower() not in ("params:", "param:")], settings
