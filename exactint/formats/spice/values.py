"""The values of a netlist's expressions: exact numbers, or formulas in exactint's grammar.

A value is kept as a sum of multiples of terms. So 1k*(1 + flat(0.05)) is seen to be an interval, and the formula of a
behavioural source is seen to be linear in the voltages and currents that it reads.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from flint import fmpq

from ...checker.algebra.grammar import MAX_POWER, constant
from ...checker.algebra.numbers import ONE, ZERO, text
from ...errors import InputError
from .syntax import Probe

MAX_FORMULA, MAX_BITS = 10_000, 10_000  # characters of one value, and bits of one number: far above any real part's
WAY_OUT = "replace it with a linear model, or declare a stand-in under [opamps] for the op-amp that holds it"


@dataclass(frozen=True)
class Term:
    text: str  # fit to be a factor
    names: frozenset[str] = frozenset()
    fault: str = ""  # the function in it that no formula of exactint may hold, if there is one
    floor_of: "Value | None" = field(default=None, compare=False)
    factors: "tuple[Value, ...]" = field(default=(), compare=False)  # the two whose product it is, if it is one


@dataclass(frozen=True)
class Value:
    constant: fmpq = ZERO
    terms: Mapping[Term, fmpq] = field(default_factory=dict)
    signals: "Mapping[Probe, Value]" = field(default_factory=dict)  # the gain of each
    typed: object = field(default=None, compare=False)  # the problem's entry, if this is no more than its name

    def __post_init__(self) -> None:
        if any(x.height_bits() > MAX_BITS for x in (self.constant, *self.terms.values())):
            raise InputError("a number in it has too many digits; rescale it")
        if sum(len(term.text) for term in self.terms) > MAX_FORMULA:
            raise InputError(f"its formula grows beyond {MAX_FORMULA} characters; simplify it")

    @property
    def number(self) -> fmpq | None:
        return None if self.terms or self.signals else self.constant

    @property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(term.names for term in self.terms))

    @property
    def fault(self) -> str:
        return next((term.fault for term in self.terms if term.fault), "")

    @property
    def line_in(self) -> str | None:
        """The name x, if this is a + b x."""
        names = [term.text for term in self.terms if term.names == {term.text}]
        return names[0] if len(names) == len(self.terms) == 1 and not self.signals else None

    @property
    def slope(self) -> fmpq:
        return next(iter(self.terms.values()))

    @property
    def name(self) -> str | None:
        """The name that this is, if it is no more."""
        return self.line_in if self.line_in and self.constant == 0 and self.slope == 1 else None

    @property
    def text(self) -> str:
        pieces = [(self.constant, text(abs(self.constant)))] if self.constant != 0 or not self.terms else []
        pieces += [(x, _times(text(abs(x)), term.text)) for term, x in self.terms.items()]
        whole = "".join(f" {'-' if x < 0 else '+'} {words}" for x, words in pieces)
        return "-" * (whole[1] == "-") + whole[3:]

    def __add__(self, other: "Value") -> "Value":
        terms = {
            term: self.terms.get(term, ZERO) + other.terms.get(term, ZERO) for term in {**self.terms, **other.terms}
        }
        signals = {x: self.signals.get(x, NIL) + other.signals.get(x, NIL) for x in {**self.signals, **other.signals}}
        return Value(
            self.constant + other.constant,
            {term: x for term, x in terms.items() if x != 0},
            {probe: gain for probe, gain in signals.items() if gain != NIL},
        )

    def __sub__(self, other: "Value") -> "Value":
        return self + other * Value(-ONE)

    def __mul__(self, other: "Value") -> "Value":
        if self.signals:
            need_no_signal(other, "a product")
            gains = {probe: gain * other for probe, gain in self.signals.items()}
            return Value(self.constant, self.terms) * other + Value(signals=gains)
        if other.signals or (other.terms and not self.terms):
            return other * self
        if (x := other.number) is not None:
            return Value(self.constant * x, {term: y * x for term, y in self.terms.items() if x != 0})
        (a, left), (b, right) = self._factored(), other._factored()
        product = next(iter(joined(_times(left, right), self, other).terms))
        return Value(terms={replace(product, factors=(self * Value(1 / a), other * Value(1 / b))): a * b})

    def over(self, other: "Value") -> "Value | None":
        """The quotient, where the other is plainly a factor."""
        if other.number is not None:
            return None if other == NIL else self / other
        if (first := next(iter(other.terms))) in self.terms:
            ratio = Value(self.terms[first] / other.slope)
            return ratio if other * ratio == self else None
        if self.constant == 0 and len(self.terms) == 1 and (factors := next(iter(self.terms)).factors):
            for factor, rest in (factors, factors[::-1]):
                if (quotient := factor.over(other)) is not None:
                    return quotient * rest * Value(self.slope)
        return None

    def __truediv__(self, other: "Value") -> "Value":
        return self * other.power(-1)

    def _factored(self) -> tuple[fmpq, str]:
        if self.constant == 0 and len(self.terms) == 1:
            return self.slope, next(iter(self.terms)).text
        return ONE, f"({self.text})"

    def power(self, exponent: int) -> "Value":
        if exponent == 1:
            return self
        need_no_signal(self, "a power" if exponent > 0 else "a division")
        if abs(exponent) > MAX_POWER:
            raise InputError(f"an exponent is beyond ±{MAX_POWER}; lower it")
        if (x := self.number) is not None:
            if x == 0 and exponent < 0:
                raise InputError("division by zero; correct the expression")
            return Value(x**exponent)
        scale, base = self._factored()
        base = base if base.isidentifier() or self.constant != 0 or len(self.terms) > 1 else f"({base})"
        words = "1/" * (exponent < 0) + base + f"^{abs(exponent)}" * (abs(exponent) != 1)
        return joined(words, self) * Value(scale**exponent) if exponent else UNIT

    def through(self, function: str) -> "Value":
        """One of the functions that exactint's formulas have."""
        need_no_signal(self, function)
        found = joined(f"{function}({self.text})", self)
        if self.names:
            return found
        lo, hi = constant(found.text)
        return Value(lo) if lo == hi else found


NIL, UNIT = Value(), Value(ONE)
PI = Value(terms={Term("pi"): ONE})


def _times(left: str, right: str) -> str:
    return right if left == "1" else left + right[1:] if right.startswith("1/") else f"{left}*{right}"


def named(name: str) -> Value:
    return Value(terms={Term(name, frozenset([name])): ONE})


def joined(words: str, *operands: Value, fault: str = "", floor_of: Value | None = None) -> Value:
    """The value that is this one term, made of those operands."""
    names = frozenset[str]().union(*(operand.names for operand in operands))
    fault = next(filter(None, (fault, *(operand.fault for operand in operands))), "")
    return Value(terms={Term(words, names, fault, floor_of): ONE})


def need_no_signal(value: Value, operation: str) -> None:
    if value.signals:
        raise InputError(f"it is not linear, as a voltage or a current stands in {operation}; {WAY_OUT}")


def sign_of(value: Value) -> int | None:
    """None where it varies, or is too close to 0 to tell."""
    if value.names or value.signals:
        return None
    lo, hi = (value.constant,) * 2 if value.number is not None else constant(value.text)
    return 1 if lo > 0 else -1 if hi < 0 else 0 if lo == hi else None
