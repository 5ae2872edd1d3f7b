"""What the functions that a statement calls may do to a script's variables.

A call is harmless if its function is on the list, or if its text, in the script or in a file beside it, shows so.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ..text import decode
from .assignments import is_field
from .clauses import Clause, Program, program
from .harmless import CALLING, DECLARING, EVALUATING, HARMLESS, LOADING, SIMULATING
from .statements import Kind, Token

MAX_FILES, MAX_BYTES = 100, 2**18  # of the functions beside a script that are looked into


@dataclass(frozen=True)
class Effect:
    culprit: str = ""  # a function that may change any variable
    globals: frozenset[str] = frozenset()  # the global variables that it may change
    unknown: frozenset[str] = frozenset()  # functions whose text is not at hand

    def __or__(self, other: "Effect") -> "Effect":
        return Effect(self.culprit or other.culprit, self.globals | other.globals, self.unknown | other.unknown)


def _arguments_of_handles(tokens: list[Token]) -> set[str]:
    """t and x, in @(t, x) A*x."""
    found, inside = set(), False
    for k, token in enumerate(tokens):
        inside = (inside and token.text != ")") or (token.text == "(" and k > 0 and tokens[k - 1].text == "@")
        found |= {token.text} if inside and token.kind is Kind.NAME else set()
    return found


def mentions(clause: Clause) -> Iterator[tuple[int, str]]:
    """Each name whose value a clause asks for, with its place."""
    tokens = clause.tokens[:1] if clause.is_command else clause.tokens
    targets, own = set(clause.targets), _arguments_of_handles(tokens) - EVALUATING
    for k, token in enumerate(tokens):
        if token.kind is Kind.NAME and k not in targets and not is_field(tokens, k) and root(token.text) not in own:
            yield k, token.text


def root(name: str) -> str:
    return name.partition(".")[0]


def called_by(clause: Clause, k: int, is_handle: Callable[[str], bool]) -> list[str] | None:
    """The functions that the first argument of feval, or its like, names as text. None if that cannot be seen."""
    bracket, first, after = [*clause.tokens[k + 1 : k + 4], *[Token(Kind.MARK, "", 0, False)] * 3][:3]
    if bracket.text == "(" and first.kind is Kind.TEXT and after.text in (",", ")"):
        code = first.text[1:-1]
        if re.search(r"(?<![=~<>!])=(?!=)|\+\+|--|\\|['\"]", code):
            return None
        return [code] if code.isidentifier() else re.findall(r"(?<![\w.])[^\W\d]\w*(?= *\(| +[\w-])", code)
    return [] if bracket.text == "(" and (first.text == "@" or is_handle(first.text)) else None


class Functions:
    """Those that a script defines, and those in its folder. Either kind hides a built-in one of its name."""

    def __init__(self, script: Program, path: Path | None) -> None:
        self.bodies, self.path = script.functions, path
        self.files: dict[str, Program | None] = {}  # None for one that cannot be read
        self.effects: dict[str, Effect] = {}

    def _file(self, name: str) -> Path | None:
        file = self.path.with_name(f"{name}.m") if self.path and name.isidentifier() and len(name) < 64 else None
        return file if file and file != self.path and os.path.isfile(file) else None

    def is_users(self, name: str) -> bool:
        return name in self.bodies or self._file(name) is not None

    def _beside(self, name: str, file: Path) -> Program | None:
        if name not in self.files:
            self.files[name] = None
            with suppress(OSError, InputError):
                if len(self.files) <= MAX_FILES and file.stat().st_size <= MAX_BYTES:
                    self.files[name] = program(decode(file.read_bytes()))
        return self.files[name]

    def effect(self, name: str) -> Effect:
        """That of the user's function, with all that it calls in turn."""
        if name not in self.effects:
            found, seen, waiting = Effect(), {name}, [name]
            while waiting and not found.culprit:
                own, called = self._look_into(waiting.pop(), is_first=len(seen) == 1)
                found, waiting, seen = found | own, [*waiting, *(called - seen)], seen | called
            self.effects[name] = Effect(name) if found.culprit else found
        return self.effects[name]

    def _look_into(self, name: str, is_first: bool) -> tuple[Effect, set[str]]:
        """What a function does itself, and the user's functions that it calls. A script works on its caller's own."""
        clauses, inner = self.bodies.get(name, []), set[str]()
        if not clauses and (file := self._file(name)):
            beside = self._beside(name, file)
            if beside is None or (beside.is_script and is_first):
                return Effect(name), set()
            clauses = [*beside.clauses, *(clause for body in beside.functions.values() for clause in body)]
            inner = set(beside.functions)
        declared, assigned, called = _names_in(clauses)
        called -= inner
        users = {each for each in called if self.is_users(each)}
        unknown = called - users - HARMLESS - CALLING - LOADING - DECLARING
        by_name = called & LOADING or users  # load, or a script, may set any variable
        changed = declared if by_name else declared & assigned
        return Effect(min(called & EVALUATING, default=""), frozenset(changed), frozenset(unknown)), users


def _names_in(body: list[Clause]) -> tuple[set[str], set[str], set[str]]:
    """The variables that a function declares global, those that it assigns to, and the functions that it calls."""
    declared, assigned, own, called = set[str](), set[str](), set[str](), set[str]()
    for clause in body:
        names = {root(token.text) for token in clause.tokens if token.kind is Kind.NAME}
        first = clause.tokens[0].text if clause.tokens else ""
        assigned |= names if first == "set" or "=" in (x.text for x in clause.tokens if first in DECLARING) else set()
        assigned |= {root(clause.tokens[k].text) for k in clause.targets}
        declared |= names if first == "global" else set()
        if clause.keyword == "function" or first in DECLARING:
            own |= names
            continue
        for k, name in mentions(clause):
            texts = called_by(clause, k, own.union(assigned).__contains__) if name in CALLING else []
            called |= {name, *(["eval"] if texts is None else texts)}
    return declared, assigned, {name for name in called if name in EVALUATING or root(name) not in own | assigned}


def of_builtin(name: str, for_effect: bool) -> Effect:
    """`for_effect` says that no result is taken. A call that is made for nothing else must be known to be harmless."""
    if name in HARMLESS or name in CALLING or (name == "load" and not for_effect):
        return Effect()
    if name in EVALUATING or name in LOADING or name in DECLARING or (for_effect and name not in SIMULATING):
        return Effect(name)
    return Effect(unknown=frozenset([name]))
