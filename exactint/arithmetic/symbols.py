"""A SymPy expression as one would write it: k/(tau*s + 1), and not (k*((1+(s*tau))^(-1)))."""

from __future__ import annotations

from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

from ..checker.algebra.numbers import text
from .foreign import from_sympy, remember_spelling

if TYPE_CHECKING:
    from sympy import Expr


class Binding(IntEnum):
    """How tightly a text holds together."""

    SUM = 0
    PRODUCT = 1
    POWER = 2
    ATOM = 3


class Text(NamedTuple):
    words: str
    binding: Binding = Binding.ATOM

    def operand(self, least: Binding) -> str:
        return self.words if self.binding >= least else f"({self.words})"


def written_out(node: Expr) -> str:
    bracketed = from_sympy(node)  # it refuses what is not understood
    words = _spelled(node).words
    remember_spelling(words, bracketed)
    return words


def _is_power(node: Expr) -> bool:
    import sympy

    return bool(node.is_Pow and node.base is not sympy.E)


def _spelled(node: Expr) -> Text:
    if node.is_Add:
        first, *others = (_spelled(term).operand(Binding.PRODUCT) for term in _terms(node))
        rest = (f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in others)
        return Text(first + "".join(rest), Binding.SUM)
    if node.is_Mul or node.is_Rational or _is_power(node):
        return _product(_factors(node) if node.is_Mul else [node])
    if node.is_Float:
        words = from_sympy(node)[1:-1]
        return Text(words, Binding.PRODUCT if words.startswith("-") or "/" in words else Binding.ATOM)
    if node.is_Function and len(node.args) == 1:
        return Text(f"{type(node).__name__}({_spelled(node.args[0]).words})")
    return Text(from_sympy(node))


def _order_of(node: Expr) -> int:
    """The power of s or z in a term or a factor, as far as it stands there plainly."""
    if node.is_Mul:
        return sum(map(_order_of, node.args))
    if node.is_Pow and node.exp.is_Integer:
        return int(node.exp) * _order_of(node.base)
    return int(node.is_Symbol and node.name in ("s", "z"))


def _terms(node: Expr) -> list[Expr]:
    """In falling powers, and with a number last."""
    return sorted(node.args, key=lambda term: (-_order_of(term), bool(term.is_Number)))


def _factors(node: Expr) -> list[Expr]:
    """A number first, then the parameters, s or z, the sums and the functions."""

    def rank(factor: Expr) -> tuple[bool, ...]:
        base = factor.base if _is_power(factor) else factor
        return not factor.is_Number, bool(base.is_Function), bool(base.is_Add), bool(_order_of(factor))

    return sorted(node.args, key=rank)


def _raised(base: Expr, exponent: Expr) -> Text:
    """To the exponent's size, which is whole or half."""
    inner = Text(f"sqrt({_spelled(base).words})") if exponent.q == 2 else _spelled(base)
    return inner if abs(exponent.p) == 1 else Text(f"{inner.operand(Binding.ATOM)}^{abs(exponent.p)}", Binding.POWER)


def _joined(factors: list[Text]) -> Text:
    if len(factors) < 2:
        return factors[0] if factors else Text("1")
    return Text("*".join(factor.operand(Binding.POWER) for factor in factors), Binding.PRODUCT)


def _product(factors: list[Expr]) -> Text:
    top, bottom, negative = list[Text](), list[Text](), False
    for factor in factors:
        if factor.is_Number and factor.is_negative:
            negative, factor = not negative, -factor
        if factor.is_Rational:
            top += [Text(text(int(factor.p)))] * (factor.p != 1)
            bottom += [Text(text(int(factor.q)))] * (factor.q != 1)
        elif _is_power(factor):
            (bottom if factor.exp < 0 else top).append(_raised(factor.base, factor.exp))
        else:
            top.append(_spelled(factor))
    if not negative and not bottom:
        return _joined(top)
    above = _joined(top).operand(Binding.PRODUCT if len(top) > 1 else Binding.POWER)
    below = f"/{_joined(bottom).operand(Binding.POWER)}" if bottom else ""
    return Text("-" * negative + above + below, Binding.PRODUCT)
