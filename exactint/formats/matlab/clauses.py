"""A script's statements cut at their keywords, so that `else if x A = 1 end` is four clauses."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...checker.algebra.caching import cached_property
from ...errors import InputError
from .assignments import assignments, depths, ends_value, is_field
from .harmless import STOPPING
from .statements import Kind, Token, statements

MAX_STATEMENTS = 5000
MAX_ON_A_LINE = 100  # keywords and assignments in one statement
MAX_BLOCKS = 100  # within each other
OPENERS = ("if", "for", "parfor", "while", "switch", "try", "do", "unwind_protect", "spmd", "function", "arguments")
BRANCHES = ("else", "elseif", "case", "otherwise", "catch", "unwind_protect_cleanup")
CLOSERS = ("end", "until", "end_try_catch", "end_unwind_protect", *(f"end{word}" for word in OPENERS))
JUMPS = ("return", "break", "continue")
_WITH_HEADER = ("if", "elseif", "for", "parfor", "while", "switch", "case", "until", "spmd", "function", "arguments")
_KEYWORDS = {*OPENERS, *BRANCHES, *CLOSERS, *JUMPS}
# These are free for variables in MATLAB: do may be a diameter.
_UNRESERVED = {"do", "unwind_protect", "unwind_protect_cleanup", "arguments", *CLOSERS} - {"end"}
# What Octave reads otherwise than MATLAB does: the text, what MATLAB would need for it, and the cure
_DIALECTS = (
    (r"(?m)^([^%#\n]*[^%#\s])[ \t]*[%#]\{[ \t]*$", r"\1\n%{", "put the mark of a block comment on a line of its own"),
    (r'(?<!\\)((?:\\\\)*+)\\"', r'\1""', 'write "" for \\", or use single quotes'),
)


@dataclass(frozen=True)
class Clause:
    keyword: str  # empty for a statement
    tokens: list[Token]  # after the keyword
    line: int
    is_command: bool = False  # its words are text, as in hold on

    @cached_property
    def targets(self) -> list[int]:
        """The places of the names that it assigns to."""
        if self.keyword == "catch":
            return list(range(len(self.tokens)))
        found = () if self.is_command else assignments(self.tokens, in_header=bool(self.keyword))
        return [k for assignment in found for k in assignment.targets]


class Program(NamedTuple):
    clauses: list[Clause]  # outside its functions
    functions: dict[str, list[Clause]]
    is_script: bool


def _is_command(tokens: list[Token], variables: set[str]) -> bool:
    """A word and a space, and then neither an =, nor a bracket, nor an operator and another space."""
    if len(tokens) < 2 or tokens[0].kind is not Kind.NAME or tokens[0].text.partition(".")[0] in variables:
        return False
    operator = tokens[1].kind is Kind.MARK and len(tokens) > 2 and tokens[2].spaced
    return tokens[1].spaced and tokens[1].text not in ("=", "(") and not operator


def _length(tokens: list[Token], keywords: set[str], is_header: bool) -> int:
    """A clause ends at the next keyword. A header also ends where a second value begins."""
    for k, (token, depth) in enumerate(zip(tokens, depths(tokens), strict=True)):
        second = (
            is_header and k > 0 and ends_value(tokens[k - 1]) and (token.kind is not Kind.MARK or token.text == "[")
        )
        if not depth and (second or (token.text in keywords and not is_field(tokens, k))):
            return k
    return len(tokens)


def _cut(tokens: list[Token], keywords: set[str], variables: set[str]) -> Iterator[Clause]:
    while tokens:
        first, rest = tokens[0], tokens[1:]
        if first.text not in keywords:
            is_command = _is_command(tokens, variables)
            size = len(tokens) if is_command else _length(tokens, keywords, False)
            clause, tokens = Clause("", tokens[:size], first.line, is_command), tokens[size:]
        else:
            size = _length(rest, keywords, True) if first.text in _WITH_HEADER else 0
            if first.text == "catch" and len(rest) == 1 and rest[0].kind is Kind.NAME and rest[0].text not in keywords:
                size = 1  # the name of the error
            clause, tokens = Clause(first.text, rest[:size], first.line), rest[size:]
        _refuse_open_quotes(clause)
        variables |= {clause.tokens[k].text.partition(".")[0] for k in clause.targets}
        yield clause


def _refuse_open_quotes(clause: Clause) -> None:
    """What follows could be the rest of a text, and a command's words may hide the end of their statement."""
    marks = [token.text for token in clause.tokens if token.kind is Kind.MARK]
    if '"' in marks or (clause.is_command and "".join(marks).count("'") % 2):
        raise InputError(f"line {clause.line}: a quote is not closed where it can be seen; put the text in ('...')")
    if clause.is_command and ";" in marks:
        raise InputError(f"line {clause.line}: a bracket in the words of a command runs past their end; quote them")


def _outline(lines: list[list[Token]]) -> list[tuple[str, int]]:
    return [(tokens[0].text, sum(token.text == "=" for token in tokens)) for tokens in lines]


def _refuse_two_readings(text: str, lines: list[list[Token]]) -> None:
    for pattern, spelling, cure in _DIALECTS:
        if not (match := re.search(pattern, text)):
            continue
        try:
            others = list(statements(re.sub(pattern, spelling, text)))
        except InputError:  # it is no Octave
            continue
        if _outline(others) != _outline(lines) and all(token.text != '"' for tokens in others for token in tokens):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"line {line}: from here on, MATLAB and Octave see different statements; {cure}")


def _clauses(text: str) -> Iterator[Clause]:
    lines = list(statements(text))
    if len(lines) > MAX_STATEMENTS:
        raise InputError(f"the script has more than {MAX_STATEMENTS} statements; keep those that set the plant")
    _refuse_two_readings(text, lines)
    assigned = {tokens[0].text for tokens in lines if len(tokens) > 1 and tokens[1].text == "="}
    keywords, variables = _KEYWORDS - (_UNRESERVED & assigned), set[str]()
    for tokens in lines:
        if sum(x.text in keywords or x.text.endswith("=") for x in tokens if x.text != "end") > MAX_ON_A_LINE:
            raise InputError(f"line {tokens[0].line}: one statement holds too many others; put commas between them")
        yield from _cut(tokens, keywords, variables)


def _name_of(header: Clause) -> str:
    words = [token.text for token in header.tokens]
    return "".join(words[words.index("=") + 1 if "=" in words else 0 :][:1])


def program(text: str) -> Program:
    """A script may go on after a function that it defines."""
    clauses = list(_clauses(text))
    first = clauses[0] if clauses else Clause("", [], 0)
    is_class = not first.keyword and [token.text for token in first.tokens[:1]] == ["classdef"]
    found, depth = Program([], {}, first.keyword != "function" and not is_class), 0
    body = found.clauses
    for clause in clauses:
        if not depth:
            body = found.functions.setdefault(_name_of(clause), []) if clause.keyword == "function" else found.clauses
        body.append(clause)
        if body is not found.clauses:
            depth += (clause.keyword in OPENERS) - (clause.keyword in CLOSERS)
    return found


class Flow:
    """Whether the line at hand is sure to be run, and just once."""

    def __init__(self) -> None:
        self.blocks: list[Clause] = []  # the if, for or while that each open block began with
        self.ending = ""  # why the script may have ended before this line

    @property
    def doubt(self) -> str:
        """Why the line at hand may not be run, or be run many times."""
        return f"under the {self.blocks[0].keyword} of line {self.blocks[0].line}" if self.blocks else self.ending

    def follow(self, clause: Clause, is_builtin: Callable[[Clause], bool]) -> None:
        """Keep track of the blocks. An error under a condition is a guard, which a script that works gets past."""
        word = clause.keyword or clause.tokens[0].text
        if len(self.blocks) > MAX_BLOCKS:
            raise InputError(f"line {clause.line}: more than {MAX_BLOCKS} blocks are open; close them with end")
        in_loop = any(block.keyword in ("for", "parfor", "while", "do") for block in self.blocks)
        if clause.keyword in OPENERS:
            self.blocks.append(clause)
        elif clause.keyword in (*BRANCHES, *CLOSERS) and not self.blocks:
            raise InputError(f"line {clause.line}: this {word} belongs to no if, for, while, switch or try; remove it")
        elif clause.keyword in CLOSERS:
            self.blocks.pop()
        elif clause.keyword in JUMPS and (word == "return" or not in_loop):
            self.ending = self.ending or self.doubt or f"after the {word} of line {clause.line}"
        elif word in STOPPING and is_builtin(clause) and (word in ("exit", "quit") or not self.blocks):
            self.ending = self.ending or f"after the {word} of line {clause.line}"
