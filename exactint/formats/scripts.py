"""The variables that a MATLAB script sets. It is read and never run.

A variable has a value only if the lines that set it are all understood. Otherwise it has a fault, which names the line.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from ..checker.meaning.expressions import FUNCTIONS
from ..errors import InputError
from .evaluating import Reader, Value, matrix_of
from .statements import CLOSING, OPENING, Token, statements
from .terms import Term, built, only, shape
from .variables import MAX_UNPACKED, Variable, Variables

MAX_STATEMENTS = 5000
PLACE_IN_ROW = 8  # bytes that an entry takes beside its text
_BLOCKS = ("if", "for", "parfor", "while", "switch", "try", "do", "unwind_protect")
_INSIDE_BLOCKS = ("else", "elseif", "case", "otherwise", "catch", "break", "continue")
_ENDS = re.compile(r"end(if|for|parfor|while|switch|function|_try_catch|_unwind_protect)?|until")
# Commands that set no variable. Any other word on its own may be a script that does.
_HARMLESS = str.split(
    "clc close clf cla figure format hold grid axis box legend disp warning pkg more tic toc drawnow pause"
    " save who whos shg zoom title xlabel ylabel subplot sgrid zgrid echo diary addpath cd rng"
)
_CHANGING = ("load", "run", "eval", "evalc", "evalin", "assignin", "source", "uiopen", "uiimport", "clear", "clearvars")
_RESERVED = ("s", "z", "pi", *FUNCTIONS)
_CURES = {"NaN|Inf|complex": "give finite, real numbers", "differ in length|do not agree": "correct the line"}
_CURES["line of comment"] = "begin that line with ... too"
_CURE = "a script is read and never run, so write the numbers out, or save a .mat file"


def _outside_brackets(tokens: list[Token]) -> Iterator[tuple[int, str]]:
    depth = 0
    for k, token in enumerate(tokens):
        depth += (token.text in OPENING) - (token.text in CLOSING)
        if depth == 0:
            yield k, token.text


def _assignment(tokens: list[Token]) -> int | None:
    """Where the = of a statement is. Of two, as in for k = 1:3 A = 2*A, the last."""
    return max((k for k, text in _outside_brackets(tokens) if text in ("=", "+=", "-=", "*=", "/=")), default=None)


def _outside_functions(lines: list[list[Token]]) -> Iterator[list[Token]]:
    """A script may go on after a function that it defines."""
    depth = 0
    for tokens in lines:
        if not depth and tokens[0].text != "function":
            yield tokens
        elif tokens[0].text == "arguments" and _assignment(tokens) is None:
            depth += 1
        elif tokens[0].text not in _HARMLESS:  # whose words are text, as in disp end
            for _, word in _outside_brackets(tokens):
                depth += (word in (*_BLOCKS, "function")) - bool(depth and _ENDS.fullmatch(word))


def _targets(tokens: list[Token]) -> list[str]:
    """The names that a statement may set, as in A(1, 2) = 0, [K, S] = lqr(...), for k = 1:3 and k++."""
    if (equals := _assignment(tokens)) is None:
        marks = "".join(token.text for token in tokens if token.kind == "mark")
        return [token.text for token in tokens if token.kind == "name"] if marks in ("++", "--") else []
    names, depth = [], 0
    for token in tokens[:equals]:
        depth += (token.text in ("(", "{")) - (token.text in (")", "}"))
        names += [token.text] * (token.kind == "name" and depth == 0 and token.text not in (*_BLOCKS, *_INSIDE_BLOCKS))
    return names


class _Script:
    def __init__(self, lines: list[list[Token]], fixed: set[str]) -> None:
        self.fixed = set(fixed)  # scalars that cannot be parameters: powers, and those that do not last
        self.times_set = Counter(name for tokens in lines for name in _targets(tokens))
        self.values: dict[str, Value] = {}
        self.variables: Variables = {}
        self.systems: set[str] = set()  # made by ss, whose fields are not those of a plain struct
        self.blocks: list[Token] = []  # the if, for or while that each open block began with
        self.unread: list[int] = []  # lines that may set variables of their own
        self.room = MAX_UNPACKED  # characters
        for tokens in lines:
            if tokens[0].text == "return" and not self.blocks:
                break
            self.read(tokens)

    def read(self, tokens: list[Token]) -> None:
        first, targets = tokens[0], _targets(tokens)
        if first.text in _BLOCKS:
            self.blocks.append(first)
        if changing := next((token for token in tokens[1:] if token.text in _CHANGING and token.kind == "name"), None):
            is_result = changing.text == "load" and targets and not self.blocks  # S = load(...) sets S alone
            if not (is_result or first.text in _HARMLESS or self.is_set(changing.text) or changing.text in targets):
                self.distrust(changing)
        if targets:
            self.assign(tokens, targets)
        elif _ENDS.fullmatch(first.text):
            del self.blocks[-1:]
        elif self.blocks and any(token.text == "return" for token in tokens):
            self.blocks.insert(0, self.blocks[0])  # a block that never closes, as all that follows is in doubt
        elif first.text in ("else", "otherwise", "try") and tokens[1:]:
            self.command(tokens[1:])
        elif first.text not in (*_BLOCKS, *_INSIDE_BLOCKS):
            self.command(tokens)

    def command(self, tokens: list[Token]) -> None:
        first, words = tokens[0], [token.text for token in tokens[1:]]
        plain = all(token.kind == "name" for token in tokens)
        if first.text in ("clear", "clearvars") and plain and not self.blocks:
            for name in list(self.variables) if words in ([], ["all"], ["variables"]) else words:
                self.forget(name)
        elif first.text in ("syms", "global") or (first.text == "set" and self.is_set("".join(words[1:2]))):
            for name in words[1:2] if first.text == "set" else words:
                self.fail(name, first.line, f"it is changed by {first.text}")
        elif first.text in _CHANGING or (
            first.kind == "name"
            and (words[:1] != ["("] or words == ["(", ")"])
            and not (self.is_set(first.text) or first.text in _HARMLESS)
        ):
            self.distrust(first)

    def distrust(self, command: Token) -> None:
        self.unread += [command.line] * (not command.text.startswith("clear"))
        for name in list(self.variables):
            self.fail(name, command.line, f"{command.text[:40]} may change it")

    def is_set(self, name: str) -> bool:
        return bool(self.within(name)) or name.partition(".")[0] in self.variables

    def within(self, name: str) -> list[str]:
        return [each for each in self.variables if each == name or each.startswith(f"{name}.")]

    def forget(self, name: str) -> None:
        for each in self.within(name):
            del self.variables[each]
            self.fixed.add(each)
            self.values.pop(each, None)
        self.systems.discard(name)

    def fail(self, name: str, line: int, cause: str) -> None:
        cure = next((cure for words, cure in _CURES.items() if re.search(words, cause)), _CURE)
        system = name in self.systems
        for each in self.within(name) or [name]:
            known = self.variables.get(each, Variable())
            fault = f"on line {line}, {cause}; {cure}"
            self.variables[each] = Variable(fault=fault, uses=known.uses, transfer=known.transfer, system=system)
            self.fixed.add(each)
            self.values.pop(each, None)

    def look_up(self, name: str) -> Value | None:
        if name not in self.variables:
            if self.within(name):
                raise InputError(f"it calculates with the whole of {name[:40]}")
            return None
        if fault := self.variables[name].fault:
            raise InputError(f"it needs {name[:40]} ({fault.partition(';')[0][:200]})")
        value = self.values[name]
        return [[Term(only(matrix_of(value)).plain, name)]] if self.variables[name].is_parameter else value

    def assign(self, tokens: list[Token], targets: list[str]) -> None:
        mentioned = {token.text for token in (tokens[2:] if tokens[1].text == "=" else tokens)}
        sources = {name: self.variables[name] for name in mentioned if name in self.variables}
        uses = frozenset(sources).union(*(source.uses for source in sources.values())) - {*targets}
        name, owner = targets[0], targets[0].partition(".")[0]
        try:
            if self.blocks:
                raise InputError(f"it is set under the {self.blocks[0].text} of line {self.blocks[0].line}")
            if owner != name and (owner in self.variables or owner in self.systems):
                targets = [owner]
                raise InputError("one of its properties is set")
            self.store(name, self.right_side(tokens), uses)
        except InputError as error:
            alone = tokens[0].text == name  # and not one of several results, as in [num, den] = tfdata(G)
            in_s = not mentioned.isdisjoint(("tf", "zpk")) or any(source.transfer for source in sources.values())
            system = [token.text for token in tokens[1:4]] in (["=", "ss", "("], ["=", "dss", "("])
            for target in targets:
                self.fail(target, tokens[0].line, str(error))
                if known := self.variables.get(target):
                    transfer = known.transfer or (in_s and alone)
                    self.variables[target] = replace(known, uses=uses, transfer=transfer, system=system)
        if self.times_set[name] > 1:  # what was made from its old value owes nothing to the new one
            for other, variable in self.variables.items():
                if name in variable.uses:
                    self.variables[other] = replace(variable, uses=variable.uses - {name})

    def right_side(self, tokens: list[Token]) -> Value:
        equals = _assignment(tokens)
        if equals is None or tokens[equals].text != "=":
            raise InputError("it is changed in a way that is not read")
        reader = Reader(tokens[equals + 1 :], self.look_up)
        value = reader.whole()
        in_exponents = {word for term in reader.exponents for word in re.findall(r"\w+", term.named)}
        for name in in_exponents & set(self.variables):
            self.fixed |= {name, *self.variables[name].uses}
        if equals == 1:
            return value
        if tokens[0].kind != "name" or tokens[1].text != "(" or self.look_up(tokens[0].text) is None:
            raise InputError("it is set in a way that is not read")
        old, indices = matrix_of(self.values[tokens[0].text]), Reader(tokens[1:equals], self.look_up)
        place, entry = indices.place(old), only(matrix_of(value))
        indices.take("")
        return built(*shape(old), lambda i, j: entry if (i, j) == place else old[i][j])

    def store(self, name: str, value: Value, uses: frozenset[str]) -> None:
        self.forget(name)
        if isinstance(value, dict):
            for field, matrix in value.items():
                self.store(f"{name}.{field}", matrix, uses)
            self.systems.add(name)
            return
        variable = Variable(value, uses=uses)
        if not isinstance(value, str):
            plain, named = [[term.plain for term in row] for row in value], [[x.named for x in row] for row in value]
            self.room -= sum(len(text) + PLACE_IN_ROW for row in plain + named for text in row)
            if self.room < 0:
                raise InputError("the script's values grow too long")
            transfer = any(term.in_s for row in value for term in row)
            nameable = (
                name.isidentifier() and name not in _RESERVED and name not in self.fixed and self.times_set[name] == 1
            )
            variable = Variable(
                plain, "", named, uses, transfer, is_parameter=nameable and shape(value) == (1, 1) and not transfer
            )
        self.values[name], self.variables[name] = value, variable


def read_script(text: str) -> tuple[Variables, list[int]]:
    """The variables as the script leaves them, and the lines that may set others."""
    lines = list(statements(text))
    if len(lines) > MAX_STATEMENTS:
        raise InputError(f"the script has more than {MAX_STATEMENTS} statements; keep those that set the plant")
    if lines and lines[0][0].text in ("function", "classdef"):
        raise InputError(f"the file defines a {lines[0][0].text}, and is never run; give a script of assignments")
    lines = list(_outside_functions(lines))
    script = _Script(lines, _Script(lines, set()).fixed)  # the first reading finds which scalars are fixed
    letter = [["s"]]
    return {name: each for name, each in script.variables.items() if each.value != letter}, script.unread
