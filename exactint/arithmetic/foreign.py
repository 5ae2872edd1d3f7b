"""Numbers and expressions of other libraries, converted by value. What they would print plays no part."""

from __future__ import annotations

import math
import numbers
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING, TypeGuard

from flint import fmpq

from ..checker.algebra.expressions import FUNCTIONS
from ..checker.algebra.numbers import MAX_DIGITS, rational, text
from ..errors import InputError
from .numbers import shortest
from .scope import holding

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from sympy import Expr, Float, Symbol


MAX_BINARY_EXPONENT = 20_000
LIBRARIES = ("numpy", "sympy", "mpmath", "control", "scipy")  # an array of python-control's is NumPy's


@dataclass
class Conversion:
    """How floats are to be read, and what was met while reading one problem."""

    binary: bool = False  # take a float at its stored value, and not as its shortest decimal
    readings_differ: bool = False
    symbols: dict[str, Symbol] = field(default_factory=dict)  # SymPy's, by name
    bracketed: dict[str, str] = field(default_factory=dict)  # each of SymPy's formulas as `from_sympy` spells it


_CONVERSION: ContextVar[Conversion | None] = ContextVar("conversion", default=None)


@contextmanager
def converting(conversion: Conversion) -> Iterator[Conversion]:
    with holding(_CONVERSION, conversion):
        yield conversion


def origin(value: object) -> str:
    """The library that a value comes from, found without importing it. A subclass belongs to its base's."""
    kind: type = type(value)
    return _library(kind)


@lru_cache(maxsize=256)
def _library(kind: type) -> str:
    homes = [str(base.__module__).partition(".")[0] for base in kind.__mro__]
    return next((library for library in LIBRARIES if library in homes), homes[0])


def is_array(value: object) -> TypeGuard[NDArray[np.generic]]:
    """Whether it is an array of NumPy with at least one dimension."""
    return origin(value) == "numpy" and getattr(value, "ndim", 0) > 0


def is_system(value: object) -> bool:
    """Whether it is a system of python-control or scipy.signal."""
    return origin(value) in ("control", "scipy") and hasattr(value, "dt")


def from_binary(parts: tuple[int, int, int, int]) -> str:
    """An mpmath number, which is exact in binary."""
    negative, mantissa, power, bits = parts
    if bits < 0 or abs(power) > MAX_BINARY_EXPONENT:
        raise InputError("the number is not finite, or its exponent is too large; give a finite one")
    return text(fmpq(-int(mantissa) if negative else int(mantissa)) * fmpq(2) ** int(power))


def from_float(value: float | np.floating) -> str:
    """A float of Python or NumPy: the shortest decimal that rounds to it, or else its stored value."""
    if value != value:
        raise InputError("it is NaN, a missing value or a failed computation; give a finite number")
    if abs(value) == math.inf:
        raise InputError(f"{float(value)} is not a finite number; give a finite one")
    if isinstance(value, float):
        decimal = float.__repr__(value).removesuffix(".0")
    else:
        import numpy as np

        decimal = text(rational(np.format_float_scientific(value, unique=True)))
    return _one_reading(decimal, fmpq(*map(int, value.as_integer_ratio())))


def _from_sympy_float(node: Float) -> str:
    """As a float is read, at the precision that it has."""
    if node._prec == 53 and 1e-300 < abs(node) < 1e300:
        return from_float(float(node))
    stored, (_, mantissa, power, bits) = rational(from_binary(node._mpf_)), node._mpf_
    half_step = fmpq(2) ** int(power + bits - node._prec - (2 if mantissa == 1 else 1))  # finer below a power of 2
    return _one_reading(text(shortest(stored - half_step, stored + half_step) if mantissa else stored), stored)


def _one_reading(decimal: str, stored: fmpq) -> str:
    conversion = _CONVERSION.get()
    if conversion is None or (conversion.readings_differ and not conversion.binary) or rational(decimal) == stored:
        return decimal
    conversion.readings_differ = True
    return text(stored) if conversion.binary else decimal


def _is_float(value: object) -> TypeGuard[float | np.floating]:
    return isinstance(value, float) or (origin(value) == "numpy" and hasattr(value, "as_integer_ratio"))


def from_real(value: numbers.Real | Decimal) -> str:
    if isinstance(value, numbers.Rational) and "timedelta" not in type(value).__name__:
        top, bottom = int(value.numerator), int(value.denominator)
    elif _is_float(value):
        return from_float(value)
    elif isinstance(value, Decimal):
        if not value.is_finite():
            raise InputError(f"{value} is not a finite number; give a finite one")
        negative, digits, exponent = value.as_tuple()
        return text(rational(f"{'-' if negative else ''}{''.join(map(str, digits))}e{exponent}"))
    else:
        raise InputError(f"a {type(value).__name__} has no exact value here; give an int, a Fraction or a float")
    if max(top.bit_length(), bottom.bit_length()) > MAX_DIGITS:
        raise InputError("the number has too many digits; round it")
    return text(fmpq(top, bottom))


def symbol_name(symbol: Symbol) -> str:
    """A SymPy symbol's name. It must mean in a problem what it means in SymPy: one unknown of its own."""
    name = unicodedata.normalize("NFKC", symbol.name)
    if name in ("pi", "π"):
        raise InputError("a symbol is named pi, which is the constant here; rename it, or use sympy.pi")
    if not re.fullmatch(r"[^\W\d]\w*", name) or re.search("[⁰¹²³⁴⁵⁶⁷⁸⁹]", symbol.name):
        raise InputError(f"the symbol {name[:40]!r} has no usable name; use letters, digits and _")
    if (conversion := _CONVERSION.get()) and conversion.symbols.setdefault(name, symbol) != symbol:
        raise InputError(f"two different symbols are named {name}; use one of them throughout, or rename the other")
    return name


def remember_spelling(words: str, bracketed: str) -> None:
    if conversion := _CONVERSION.get():
        conversion.bracketed[words] = bracketed


def from_sympy(node: Expr) -> str:
    """With every operation in brackets, in SymPy's own order. Certificates up to format 2 hold formulas so."""
    import sympy

    if isinstance(node, sympy.Rational):
        return f"({fmpq(node.p, node.q)})"
    if isinstance(node, sympy.Float):
        return f"({_from_sympy_float(node)})"
    if isinstance(node, sympy.Symbol) and node.is_commutative:
        return symbol_name(node)
    if node is sympy.pi or node is sympy.E:
        return "pi" if node is sympy.pi else "exp(1)"
    if type(node) in (sympy.Add, sympy.Mul):
        return "(" + ("+" if node.is_Add else "*").join(map(from_sympy, node.args)) + ")"
    if type(node) is sympy.Pow and node.base is sympy.E:
        return f"exp({from_sympy(node.exp)})"
    if type(node) is sympy.Pow and node.exp.is_Rational and node.exp.q <= 2:
        return f"({'sqrt' if node.exp.q == 2 else ''}({from_sympy(node.base)})^({node.exp.p}))"
    if type(node) is sympy.log and len(node.args) == 2:
        return "(log({})/log({}))".format(*map(from_sympy, node.args))
    if any(type(node) is getattr(sympy, name) for name in FUNCTIONS) and len(node.args) == 1:
        return f"{type(node).__name__}({from_sympy(node.args[0])})"
    known = ", ".join(FUNCTIONS)
    raise InputError(f"SymPy's {str(node)[:40]} is not understood; write it with + - * /, whole powers and {known}")
