"""The right side of an assignment in a MATLAB script, as a matrix of expressions."""

import re
from collections.abc import Callable
from functools import reduce

from ...checker.algebra.grammar import MAX_NESTING
from ...checker.algebra.numbers import DECIMAL
from ...errors import InputError
from ..variables import Cure, Unread
from . import matrices, terms
from .functions import CALLS, SEVERAL
from .matrices import Matrix, entrywise, mapped, only, shape
from .statements import CLOSING, OPENING, Kind, Token
from .systems import LABELLED, is_label
from .terms import ONE, PI, ZERO, Term, number, whole
from .values import CURES_OF_CALLS, INFINITY, Arguments, Value, matrix_of

MAX_MATRIX_POWER = 8  # each product multiplies the length of the entries
_END = Token(Kind.MARK, "", 0, False)
_CONSTANTS = {"pi": PI, **dict.fromkeys("ij", terms.complex_of(ZERO, ONE))}
_NO_NUMBERS = {"NaN": "NaN", "nan": "NaN", "Inf": "Inf", "inf": "Inf"}


class Reader:
    """MATLAB's order of operations: powers and transposes from the left, then signs, products and sums."""

    def __init__(self, tokens: list[Token], look_up: Callable[[str], Value | None]) -> None:
        self.tokens, self.look_up, self.at = tokens, look_up, 0
        self.brackets: list[str] = []
        self.pinned: list[Term] = []  # these were taken at their values, and cannot vary

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[self.at + ahead] if self.at + ahead < len(self.tokens) else _END

    def take(self, due: str | None = None) -> Token:
        token, self.at = self.peek(), self.at + 1
        if due is not None and token.text != due:
            raise InputError(f"{token.text[:40]!r} is not understood there" if token.text else "it ends too early")
        return token

    def _refuse_interruptions(self) -> None:
        if any(token.kind is Kind.INTERRUPTION for token in self.tokens):
            raise Unread(
                "a line of comment follows ..., and may or may not end the row or the statement", Cure.CONTINUE
            )

    def whole(self) -> Value:
        self._refuse_interruptions()
        value = self.sum()
        self.take("")
        return value

    def several(self) -> list[Value]:
        """The results of one call, as in [num, den] = pade(T, 2)."""
        self._refuse_interruptions()
        name = self.take().text
        if name not in SEVERAL or self.look_up(name) is not None or self.peek().text != "(":
            raise InputError(f"it takes several results of {name[:40]}")
        arguments = self.arguments(name)
        self.take("")
        return SEVERAL[name](arguments)

    def begins_entry(self) -> bool:
        """In [a -b] and [a (b)] there are two entries, and in [a - b] and [a(b)] there is one."""
        token = self.peek()
        signed = token.text in ("+", "-") and not self.peek(1).spaced
        return self.brackets[-1:] == ["["] and token.spaced and (signed or token.text == "(")

    def sum(self) -> Value:
        value = self.product()
        while self.peek().text in ("+", "-") and not self.begins_entry():
            operation = terms.add if self.take().text == "+" else terms.subtract
            value = entrywise(operation, matrix_of(value), matrix_of(self.product()))
        return value

    def product(self) -> Value:
        value = self.signed(self.power)
        while self.peek().text in ("*", "/", "\\", ".*", "./"):
            operator, a, b = self.take().text, matrix_of(value), matrix_of(self.signed(self.power))
            if operator == "*":
                value = matrices.product(a, b)
            elif operator == "\\":
                value = matrices.product(matrices.inverse(a), b)
            elif operator == "/" and shape(b) != (1, 1):
                if shape(a)[1] != shape(b)[1]:
                    raise Unread("the sizes of two matrices do not agree", Cure.SIZES)
                value = matrices.product(a, matrices.inverse(b))
            else:
                value = entrywise(terms.times if operator == ".*" else terms.over, a, b)
        return value

    def signed(self, operand: Callable[[], Value]) -> Value:
        negative = False
        while self.peek().text in ("+", "-"):
            negative ^= self.take().text == "-"
        return mapped(terms.negative, matrix_of(operand())) if negative else operand()

    def power(self) -> Value:
        value = self.atom()
        while self.peek().text in ("^", ".^", "'", ".'"):
            operator, base = self.take().text, matrix_of(value)
            if operator.endswith("'"):
                if operator == "'" and any(term.is_system for row in base for term in row):
                    raise InputError("it takes the adjoint of a transfer function")
                value = matrices.transposed(mapped(terms.conjugate, base) if operator == "'" else base)
                continue
            signed, exponent = self.peek().text in ("+", "-"), matrix_of(self.signed(self.atom))
            if signed and self.peek().text in ("^", ".^"):
                raise InputError("it has a signed power in a chain of powers")
            self.pinned += [term for row in exponent for term in row if terms.is_root_or_whole(term)]
            is_entrywise = operator == ".^" or shape(base) == shape(exponent) == (1, 1)
            value = entrywise(terms.power, base, exponent) if is_entrywise else _matrix_power(base, exponent)
        return value

    def atom(self) -> Value:
        token = self.peek()
        if token.text in ("(", "["):
            return self.inside(self.rows if token.text == "[" else self.sum)
        if token.kind is Kind.MARK:
            self.take("a value")
        self.take()
        if token.kind is Kind.TEXT:
            return token.text[1:-1].replace(token.text[0] * 2, token.text[0])
        if token.kind is Kind.NUMBER:
            return [[_literal(token.text)]]
        value = self.look_up(token.text)
        if self.peek().text == "(" and not self.begins_entry():
            if value is not None:
                matrix = matrix_of(value)
                i, j = self.place(matrix)
                return [[matrix[i][j]]]
            if token.text not in CALLS:
                raise Unread(f"it calls {token.text[:40]}", CURES_OF_CALLS.get(token.text))
            return CALLS[token.text](self.arguments(token.text))
        if value is None and token.text in _NO_NUMBERS:
            raise Unread(f"it holds {_NO_NUMBERS[token.text]}", Cure.REAL)
        if value is None and token.text not in _CONSTANTS:
            raise InputError(f"it needs {token.text[:40]}, which no line above sets")
        return [[_CONSTANTS[token.text]]] if value is None else value

    def inside(self, read: Callable[[], Value]) -> Value:
        self.open()
        value = read()
        self.close()
        return value

    def open(self) -> None:
        self.brackets.append(self.take().text)
        if len(self.brackets) > MAX_NESTING:
            raise InputError(f"it nests deeper than {MAX_NESTING}")

    def close(self) -> None:
        self.take(")" if self.brackets.pop() == "(" else "]")

    def arguments(self, function: str) -> Arguments:
        self.open()
        found = [self.sum()]
        while self.peek().text == ",":
            self.take()
            token, after = self.peek(), self.peek(1).text
            if function in LABELLED and token.kind is Kind.TEXT and is_label(token.text[1:-1]) and after == ",":
                self.skip_label()
            elif function == "pidstd" and token.text in ("Inf", "inf") and self.look_up(token.text) is None:
                self.take()
                found.append(INFINITY)
            else:
                found.append(self.sum())
        self.close()
        return Arguments(function, found, self.pinned)

    def skip_label(self) -> None:
        """Such as 'StateName', {'x', 'v'}, which changes nothing in a system."""
        self.at, depth = self.at + 2, 0
        while self.peek().text and (depth or self.peek().text not in (",", ")")):
            mark = self.take().text
            depth += (mark in OPENING) - (mark in CLOSING)

    def place(self, matrix: Matrix) -> tuple[int, int]:
        """The entry that (i, j) or (k) means, counted from 0."""
        indices = [whole(only(matrix_of(index))) - 1 for index in self.arguments("").values]
        rows, columns = shape(matrix)
        if len(indices) == 1 and rows:
            indices = [indices[0] % rows, indices[0] // rows]
        if len(indices) != 2 or not (0 <= indices[0] < rows and 0 <= indices[1] < columns):
            raise InputError("an index lies outside its matrix")
        return indices[0], indices[1]

    def rows(self) -> Matrix:
        rows: list[list[Matrix]] = [[]]
        while self.peek().text != "]":
            if self.peek().text in (";", ","):
                rows += [[]] if self.take().text == ";" else []
                continue
            rows[-1].append(matrix_of(self.sum()))
            if not (self.peek().spaced or self.peek().text in (";", ",", "]")):
                self.take(",")
        return matrices.stacked([matrices.side_by_side(row) for row in rows])


def _literal(text: str) -> Term:
    size = text[:-1] if text[-1] in "ij" else text
    if not re.fullmatch(DECIMAL, size):
        raise InputError(f"{text[:40]} is no number")
    return number(text) if size == text else terms.complex_of(ZERO, number(size))


def _matrix_power(base: Matrix, exponent: Matrix) -> Matrix:
    n, count = matrices.order_of(base), whole(only(exponent))
    if abs(count) > MAX_MATRIX_POWER:
        raise InputError(f"it takes a power of a matrix above {MAX_MATRIX_POWER}")
    return reduce(matrices.product, [matrices.inverse(base) if count < 0 else base] * abs(count), matrices.identity(n))
