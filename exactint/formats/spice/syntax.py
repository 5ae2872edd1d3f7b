"""SPICE's numbers and expressions, as trees."""

import re
from typing import NamedTuple

from flint import fmpq

from ...arithmetic.entries import LOOKALIKES
from ...checker.algebra.grammar import MAX_NESTING
from ...checker.algebra.numbers import DECIMAL, rational
from ...errors import InputError

SCALES = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "μ": -6, "µ": -6, "n": -9, "p": -12, "f": -15}
MIL = fmpq(254, 10**7)  # a thousandth of an inch
_SCALE = "meg|mil|[tgkmuμµnpf]"
_UNIT = "[a-zω]*"  # SPICE passes over the letters after a number. Other characters may be a garbled µ.
_NUMBER = re.compile(rf"({DECIMAL})({_SCALE})?({_UNIT})")
_CODE = re.compile(rf"([0-9]+)({_SCALE}|r)([0-9]+){_UNIT}")  # 4K7, as on a resistor
_PROBE = r"(?<![\w.])[vViI]\s*\((?:[^()]|\([^()]*\))*\)"
_TOKEN = re.compile(rf"{_PROBE}|{DECIMAL}[\w.]*|[^\W\d][\w.]*|\*\*|[=!<>]=|&&|\|\||\S")
_LEVELS = (("||", "|"), ("&&", "&"), ("==", "!=", "<", ">", "<=", ">="), ("+", "-"), ("*", "/"))
_CLOSERS = {"(": ")", "{": "}", "'": "'", '"': '"'}


class Name(NamedTuple):
    text: str


class Probe(NamedTuple):
    """V(a), V(a,b) or I(source)."""

    kind: str
    names: tuple[str, ...]


class Apply(NamedTuple):
    """A function, in lower case, or an operator."""

    function: str
    arguments: "tuple[Tree, ...]"


Tree = fmpq | Name | Probe | Apply


def number(word: str) -> fmpq:
    plain = word.lower()
    if code := _CODE.fullmatch(plain):
        digits, scale = f"{code[1]}.{code[3]}", code[2]
    elif (match := _NUMBER.fullmatch(plain)) and (match[2] or match[3] != "x"):  # 1X is a million in some dialects
        digits, scale = match[1], match[2]
    else:
        raise InputError(f"{word[:40]!r} is not a number; write it like 4.7k, 4K7, 10u or 1Meg")
    return rational(digits) * (MIL if scale == "mil" else fmpq(10) ** SCALES.get(scale, 0))


def is_name(word: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d][\w.]*", word))


def is_value(word: str) -> bool:
    """Whether a word of a part's line is one value. Simulators cut a formula short that has no braces."""
    return bool(re.fullmatch(rf"""[-+−]?(?:{DECIMAL}[\w.]*|[^\W\d][\w.]*(?:\(.*\))?|[{{('"].*[}})'"])""", word))


def tree_of(text: str) -> Tree:
    reader = _Reader(_TOKEN.findall(text))
    tree = reader.choice(0)
    if reader.next:
        raise InputError(f"unexpected {reader.next[:40]!r} in {text[:60]!r}; join terms with + - * / or **")
    return tree


def functions_in(tree: Tree) -> set[tuple[str, int]]:
    """Each function that a tree applies, with the number of its arguments."""
    if not isinstance(tree, Apply):
        return set()
    return {(tree.function, len(tree.arguments))}.union(*map(functions_in, tree.arguments))


def names_in(tree: Tree) -> set[str]:
    """In lower case."""
    if isinstance(tree, Apply):
        return set[str]().union(*map(names_in, tree.arguments))
    return {tree.text.lower()} if isinstance(tree, Name) else set()


class _Reader:
    def __init__(self, tokens: list[str]) -> None:
        self.tokens = (token.translate(LOOKALIKES) if len(token) == 1 else token for token in tokens)
        self.last, self.next = "", next(self.tokens, "")

    def take(self) -> str:
        self.last, self.next = self.next, next(self.tokens, "")
        return self.last

    def expect(self, token: str) -> None:
        if (found := self.take()) != token:
            raise InputError(f"found {repr(found[:40]) if found else 'nothing'} where {token} is expected; correct it")

    def choice(self, depth: int) -> Tree:
        if depth > MAX_NESTING:
            raise InputError(f"the nesting is deeper than {MAX_NESTING}; flatten the expression")
        tree = self.chain(0, depth)
        if self.next != "?":
            return tree
        self.take()
        first = self.choice(depth + 1)
        self.expect(":")
        return Apply("if", (tree, first, self.choice(depth + 1)))

    def chain(self, level: int, depth: int) -> Tree:
        if level == len(_LEVELS):
            return self.signed(depth)
        tree = self.chain(level + 1, depth)
        while self.next in _LEVELS[level]:
            operator = self.take()
            tree = Apply(operator, (tree, self.chain(level + 1, depth)))
        return tree

    def signed(self, depth: int, is_exponent: bool = False) -> Tree:
        signs, follows_operator = [], self.last in ("+", "-", "*", "/")
        while self.next in ("+", "-", "!"):
            signs.append(self.take())
        tree = self.atom(depth)
        if self.next in ("**", "^"):
            if is_exponent:
                raise InputError("simulators differ on a chain of powers; add brackets")
            if "-" in signs and follows_operator:
                raise InputError("simulators differ on a power that has a sign before it; add brackets")
            operator = self.take()
            tree = Apply(operator, (tree, self.signed(depth, is_exponent=True)))
        for sign in reversed(signs):
            tree = Apply("==" if sign == "!" else sign, (fmpq(0), tree))
        return tree

    def atom(self, depth: int) -> Tree:
        token = self.take()
        if token in _CLOSERS:
            tree = self.choice(depth + 1)
            self.expect(_CLOSERS[token])
            return tree
        if re.fullmatch(_PROBE, token):
            return probe_of(token)
        if re.match(DECIMAL, token):
            return number(token)
        if not is_name(token):
            raise InputError(f"found {repr(token) if token else 'nothing'} where a value is expected; correct it")
        if self.next != "(":
            return Name(token)
        self.take()
        arguments = [] if self.next == ")" else [self.choice(depth + 1)]
        while self.next == ",":
            self.take()
            arguments.append(self.choice(depth + 1))
        self.expect(")")
        return Apply(token.lower(), tuple(arguments))


def probe_of(text: str) -> Probe:
    kind, names = text[0].upper(), tuple(name.strip() for name in text[text.index("(") + 1 : -1].split(","))
    if not all(names) or len(names) > (2 if kind == "V" else 1):
        raise InputError(f"{text[:40]!r} is unknown; write V(node), V(a,b) or I(source)")
    return Probe(kind, names)
