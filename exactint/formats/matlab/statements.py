"""A MATLAB script cut into statements, and each into tokens."""

import re
from collections.abc import Iterator
from enum import StrEnum, auto
from typing import NamedTuple

from ...arithmetic.entries import LOOKALIKES
from ...errors import InputError

OPENING, CLOSING = ("(", "[", "{"), (")", "]", "}")
_NUMBER = r"(?:[0-9]++(?:\.(?![*/^'\\]|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_TOKEN = re.compile(
    r"(?P<blank>[^\S\n]++|\.\.\.[^\n]*+\n?|[%#][^\n]*+)"
    rf"|(?P<number>{_NUMBER}\w*+)|(?P<name>[^\W\d]\w*+(?:\.[^\W\d]\w*+)*+)"
    r"""|(?P<text>"(?:[^"\n]|"")*+")|(?P<mark>\.[*/^'\\]|[=~<>!]=|[-+*/]=|[\s\S])"""
)
# Whether comment lines after ... end the statement, or its row, depends on the program that runs it.
_INTERRUPTED = re.compile(r"\.\.\.[^\n]*+\n(?:[^\S\n]*+[%#][^\n]*+\n)++(?=[^\S\n]*+[^\s;\]])")
_QUOTED = re.compile(r"(?P<text>'(?:[^'\n]|'')*+')")
_FOR_SHELL = re.compile(r"![^\n]*+")
_BLOCK_MARK = re.compile(r"\s*[%#]([{}])\s*")


class Kind(StrEnum):
    """Of a token. The groups of the patterns above have these names."""

    NUMBER = auto()
    NAME = auto()
    TEXT = auto()
    MARK = auto()
    BLANK = auto()
    INTERRUPTION = auto()  # a line of comment after ...


class Token(NamedTuple):
    kind: Kind
    text: str
    line: int
    spaced: bool  # white space comes before it


def _without_block_comments(script: str) -> str:
    lines, depth = [], 0
    for line in script.split("\n"):
        mark = _BLOCK_MARK.fullmatch(line)
        depth += bool(mark and mark[1] == "{")
        lines.append("%" if depth else line)
        depth -= bool(mark and mark[1] == "}" and depth)
    return "\n".join(lines)


def statements(script: str) -> Iterator[list[Token]]:
    """Inside [ ] a line's end is a semicolon, and elsewhere it ends the statement, as a comma does."""
    text = _without_block_comments(script).translate(LOOKALIKES) + "\n"
    found: list[Token] = []
    brackets: list[Token] = []
    at, line, spaced = 0, 1, False
    while at < len(text):
        follows_value = bool(found) and (found[-1].kind is not Kind.MARK or found[-1].text in (*CLOSING, "'", ".'"))
        apart = spaced and (brackets[-1].text != "(" if brackets else _is_command(found))
        match = (None if follows_value and not apart else _QUOTED.match(text, at)) or _TOKEN.match(text, at)
        assert match and match.lastgroup
        token = Token(Kind(match.lastgroup), match[0], line, spaced)
        if found and found[-1].text not in (";", "[") and (interrupted := _INTERRUPTED.match(text, at)):
            match, token = interrupted, Token(Kind.INTERRUPTION, "...", line, spaced)
        elif not found and (for_shell := _FOR_SHELL.match(text, at)):
            match, token = for_shell, Token(Kind.BLANK, "!", line, spaced)
        at, line, spaced = match.end(), line + match[0].count("\n"), token.kind is Kind.BLANK
        if token.text in OPENING:
            brackets.append(token)
        elif token.text in CLOSING and (not brackets or OPENING[CLOSING.index(token.text)] != brackets.pop().text):
            raise InputError(f"line {token.line}: a {token.text!r} closes no bracket; match the brackets")
        if not brackets and token.text in (";", ",", "\n"):
            yield from [found] if found else []
            found = []
        elif not spaced:
            found.append(token._replace(text=";") if token.text == "\n" else token)
    if brackets:
        raise InputError(f"line {brackets[0].line}: a {brackets[0].text!r} is never closed; match the brackets")
    yield from [found] if found else []


def _is_command(tokens: list[Token]) -> bool:
    """As in disp 'done', where a quote after a space begins a text."""
    return all(token.kind is not Kind.MARK for token in tokens)
