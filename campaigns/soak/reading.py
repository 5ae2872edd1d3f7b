"""A problem as a box of variables, and its expressions as values. Python's own parser reads them."""

import ast
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from fractions import Fraction
from functools import lru_cache
from typing import Any

from .algebra import Number, Poly, mp, plus, power, precise, rational, times

Problem = dict[str, Any]  # as in a certificate: each number is a string, and each interval a list of two
Box = dict[str, tuple[Fraction, Fraction]]
Point = dict[str, Number]

MATRICES = ("A", "B", "C", "D", "K")
FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan")
OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
PHASES = (Fraction(1, 1000), Fraction(999, 1000))  # an all-pass has its corner at phase / (1 - phase)


class Beyond(Exception):
    """The oracle has no means to judge this."""


class Transfer:
    """num(s) / den(s) * exp(-delay * s). Nothing ever cancels."""

    def __init__(self, num: Poly, den: Poly, delay: Number = 0) -> None:
        self.num, self.den, self.delay = num, den, delay

    @staticmethod
    def of(x: "Number | Transfer") -> "Transfer":
        return x if isinstance(x, Transfer) else Transfer([x], [1])

    def __add__(self, other: "Transfer") -> "Transfer":
        if self.delay != other.delay:
            raise Beyond("a sum of delays")
        num = plus(times(self.num, other.den), times(other.num, self.den))
        return Transfer(num, times(self.den, other.den), self.delay)

    def __mul__(self, other: "Transfer") -> "Transfer":
        return Transfer(times(self.num, other.num), times(self.den, other.den), self.delay + other.delay)

    def __neg__(self) -> "Transfer":
        return Transfer([-c for c in self.num], self.den, self.delay)

    def __pow__(self, n: int) -> "Transfer":
        num, den = (self.num, self.den) if n >= 0 else (self.den, self.num)
        return Transfer(power(num, abs(n)), power(den, abs(n)), n * self.delay)

    def __sub__(self, other: "Transfer") -> "Transfer":
        return self + -other

    def __truediv__(self, other: "Transfer") -> "Transfer":
        return self * other**-1


class Arithmetic:
    """Fractions, or Z3's terms where the variables are such. A function's value is rounded to 80 digits."""

    def __init__(self) -> None:
        self.rounded = False

    def number(self, x: Fraction) -> Number:
        return x

    def call(self, name: str, x: Number) -> Number:
        if not isinstance(x, Fraction):
            raise Beyond("a function of an unknown")
        if (name == "sqrt" and x < 0) or (name == "log" and x <= 0):
            raise ArithmeticError(f"{name} is not defined")
        self.rounded = True
        return rational(getattr(mp, name)(precise(x)))


class Floats(Arithmetic):
    def number(self, x: Fraction) -> float:
        return float(x)

    def call(self, name: str, x: float) -> float:
        try:
            return getattr(math, name)(x)
        except ValueError:
            raise ArithmeticError(f"{name} is not defined") from None


Compiled = Callable[[Callable[[str], Number], Arithmetic], Number]


@lru_cache(maxsize=4096)
def compiled(text: str) -> Compiled:
    """A function of the way to look up names, and of the arithmetic."""
    source = text.replace("^", "**").strip()

    def build(node: ast.AST) -> Compiled:
        match node:
            case ast.Constant(int() | float()):
                value = Fraction(source[node.col_offset : node.end_col_offset])
                return lambda names, numbers: numbers.number(value)
            case ast.Name("pi"):
                return lambda names, numbers: 4 * numbers.call("atan", numbers.number(Fraction(1)))
            case ast.Name(name):
                return lambda names, numbers: names(name)
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                inner = build(operand)
                return inner if isinstance(sign, ast.UAdd) else lambda *given: -inner(*given)
            case ast.BinOp(left, ast.Pow(), right):
                base, exponent = build(left), constant(ast.unparse(right))
                if exponent.denominator == 1:
                    return lambda *given: base(*given) ** int(exponent)
            case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
                first, second, apply = build(left), build(right), OPERATORS[type(sign)]
                return lambda *given: apply(*_alike(first(*given), second(*given)))
            case ast.Call(ast.Name(name), [operand], []) if name in FUNCTIONS:
                argument = build(operand)
                return lambda names, numbers: _call(name, argument(names, numbers), numbers)
        raise Beyond(f"the expression {text!r}")

    try:
        return build(ast.parse(source, mode="eval").body)
    except (SyntaxError, ValueError):
        raise Beyond(f"the expression {text!r}") from None


def _alike(*operands: Number) -> tuple[Number, ...]:
    return tuple(map(Transfer.of, operands)) if any(isinstance(x, Transfer) for x in operands) else operands


def _call(name: str, x: Number, numbers: Arithmetic) -> Number:
    if not isinstance(x, Transfer):
        return numbers.call(name, x)
    if name != "exp" or (len(x.num), len(x.den)) != (2, 1) or x.num[0] != 0:
        raise Beyond("a function of s")
    return Transfer([1], [1], -x.num[1] / x.den[0])


def constant(text: object) -> Fraction:
    """A rational constant."""

    def no_name(name: str) -> None:
        raise Beyond(f"{name} in a constant")

    numbers = Arithmetic()
    value = compiled(str(text))(no_name, numbers)
    if numbers.rounded:
        raise Beyond("an irrational end or bound")
    return value


def conditions_of(text: str) -> Iterator[tuple[str, str]]:
    """What must not be 0 in an expression, under "/"; and under a function's name, its argument."""
    for node in ast.walk(ast.parse(text.replace("^", "**"), mode="eval")):
        match node:
            case ast.BinOp(_, ast.Div(), ast.BinOp(divisor, ast.Pow(), _)) | ast.BinOp(_, ast.Div(), divisor):
                yield "/", ast.unparse(divisor)
            case ast.Call(ast.Name("sqrt" | "log" as name), [argument]):
                yield name, ast.unparse(argument)


def intervals(problem: Problem) -> dict[str, list[str]]:
    """Each interval's own list, under the name that a witness gives it."""
    found = {}
    for name, entry in (problem.get("parameters", {}) | problem.get("tune", {})).items():
        found[name] = entry.get("range") if isinstance(entry, dict) else entry
    tables = {"": problem} | {
        f"{key}.": x for key in ("plant", "controller") if isinstance(x := problem.get(key), dict)
    }
    for prefix, table in tables.items():
        for key in MATRICES:
            for i, row in enumerate(table.get(key, ()), 1):
                found |= {f"{prefix}{key}[{i},{j}]": entry for j, entry in enumerate(row, 1)}
        for key in ("polynomial", "num", "den"):
            found |= {f"{prefix}{key}[{j}]": entry for j, entry in enumerate(table.get(key, ()), 1)}
    found["delay"] = problem.get("delay")
    return {label: entry for label, entry in found.items() if isinstance(entry, list)}


def dynamics(problem: Problem) -> dict[str, dict[str, str]]:
    return {name: x for name, x in problem.get("parameters", {}).items() if isinstance(x, dict) and "dynamics" in x}


def is_loop(problem: Problem) -> bool:
    return not problem.keys().isdisjoint(("plant", "controller", "D", "delay", "sample_time"))


def box_of(problem: Problem) -> Box:
    box = {label: (constant(lo), constant(hi)) for label, (lo, hi) in intervals(problem).items()}
    for name, table in dynamics(problem).items():
        box |= {name: (-constant(table["dynamics"]), constant(table["dynamics"])), f"{name}.phase": PHASES}
    return box


def scaled(problem: Problem, factor: Fraction) -> Problem:
    """Each interval grown about its nominal value, up to its limits. A delay stops at 0."""
    problem = deepcopy(problem)
    for label, entry in intervals(problem).items():
        table = problem.get("parameters", {}).get(label)
        table = table if isinstance(table, dict) else {}
        lo, hi = map(constant, entry)
        centre = constant(table["nominal"]) if "nominal" in table else (lo + hi) / 2
        lo, hi = centre + factor * (lo - centre), centre + factor * (hi - centre)
        is_delay = label in ("delay", problem.get("delay")) or f"exp(-{label}*" in str(problem.get("plant"))
        least, most = table.get("limits", ["0" if is_delay else "-inf", "inf"])
        lo, hi = lo if least == "-inf" else max(lo, constant(least)), hi if most == "inf" else min(hi, constant(most))
        entry[:] = str(lo), str(hi)
    for table in dynamics(problem).values():
        table["dynamics"] = str(factor * constant(table["dynamics"]))
    return problem


def with_values(problem: Problem, values: Mapping[str, object]) -> Problem:
    """The tuned names as parameters, each with a value or an interval."""
    given = {name: list(map(str, x)) if isinstance(x, tuple) else str(x) for name, x in values.items()}
    return without(problem, "tune") | {"parameters": problem.get("parameters", {}) | given}


def without(problem: Problem, *keys: str) -> Problem:
    return {key: value for key, value in problem.items() if key not in keys}
