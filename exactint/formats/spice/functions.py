"""SPICE's operators and functions, on values. Those that a simulator draws at random are intervals."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from flint import fmpq

from ...checker.algebra.expressions import FUNCTIONS
from ...checker.algebra.numbers import ONE, ZERO
from ...errors import InputError
from .parameters import Parameters
from .values import NIL, UNIT, WAY_OUT, Value, joined, need_no_signal, sign_of

# ngspice draws these anew at each use of a .param that holds one
REDRAWN = {("unif", 2), ("aunif", 2), ("gauss", 3), ("agauss", 3), ("limit", 2)}
HALF, TEN = Value(fmpq(1, 2)), Value(fmpq(10))
_SIGNS = {"==": (0,), "!=": (-1, 1), "<": (-1,), ">": (1,), "<=": (-1, 0), ">=": (0, 1)}  # of a - b, where it holds
_ROUNDINGS: dict[str, Callable[[fmpq], fmpq]] = {
    "floor": lambda x: fmpq(x.floor()),
    "ceil": lambda x: fmpq(x.ceil()),
    "int": lambda x: fmpq(x.floor() if x > 0 else x.ceil()),
}
_ALIASES = {"ln": "log", "&": "&&", "|": "||", "pow": "**", "^": "**", "sign": "sgn"}


def power(base: Value, exponent: Value) -> Value:
    need_no_signal(exponent, "an exponent")
    x = exponent.number
    if x is not None and x.q <= 2:
        return (base if x.q == 1 else base.through("sqrt")).power(int(x.p))
    return (base.through("log") * exponent).through("exp")


_SMOOTH: dict[tuple[str, int], Callable[..., Value]] = {
    ("+", 2): operator.add,
    ("*", 2): operator.mul,
    ("/", 2): operator.truediv,
    ("**", 2): power,
    ("pwr", 2): lambda x, y: power(x * Value(fmpq(sign_of(x) or 1)), y) if sign_of(x) else power(x * x, y * HALF),
    ("sqr", 1): lambda x: x.power(2),
    ("log10", 1): lambda x: x.through("log") / TEN.through("log"),
    ("hypot", 2): lambda x, y: (x.power(2) + y.power(2)).through("sqrt"),
    ("sinh", 1): lambda x: (x.through("exp") - (NIL - x).through("exp")) * HALF,
    ("cosh", 1): lambda x: (x.through("exp") + (NIL - x).through("exp")) * HALF,
}


@dataclass
class Functions:
    """Applies functions within the value of one part or .param, its owner."""

    parameters: Parameters
    sigmas: fmpq | None
    notes: dict[str, None] = field(default_factory=dict)
    has_gaussian: bool = False

    def apply(self, function: str, arguments: Sequence[Value], owner: str) -> Value:
        function = _ALIASES.get(function, function)
        if function in ("**", "pwr") and len(arguments) == 2:
            self._refuse_negative_base(*arguments)
        if smooth := _SMOOTH.get((function, len(arguments))):
            return smooth(*arguments)
        if function == "-":
            return self._as_bit(arguments[0] - arguments[1], owner)
        for argument in arguments:
            need_no_signal(argument, function)
        if function in FUNCTIONS and len(arguments) == 1:
            return arguments[0].through(function)
        for kind in (self._random, self._piecewise):
            if (found := kind(function, arguments, owner)) is not None:
                return found
        raise InputError(f"{function[:40]} of {len(arguments)} arguments is not read; define it by .func, or {WAY_OUT}")

    def _refuse_negative_base(self, base: Value, exponent: Value) -> None:
        """Some take the power of its size. Of a name that the problem gives, no sign is known here."""
        x, span = exponent.number, self.parameters.span(base)
        if (span[0] < 0 if span else sign_of(base) == -1) and (x is None or x.q != 1 or x.p % 2):
            raise InputError("simulators differ on the power of a negative number; take the sign out of it")

    def within(self, owner: str, centre: Value, reach: Value) -> Value:
        if centre.number is not None and reach.number is not None:
            return self.parameters.spread(owner, centre.number - reach.number, centre.number + reach.number)
        return centre + reach * self.parameters.spread(owner, -ONE, ONE)

    def deviations(self) -> Value:
        """How many standard deviations a Gaussian is taken to."""
        if self.sigmas is None:
            raise InputError(
                "a Gaussian has no ends; say how many standard deviations count, as in sigmas = 3 in the problem file"
            )
        self.notes[f"A Gaussian is taken to {self.sigmas} standard deviations, and nothing is proved beyond."] = None
        self.has_gaussian = True
        return Value(self.sigmas)

    def _random(self, function: str, arguments: Sequence[Value], owner: str) -> Value | None:
        match function, arguments:
            case "mc" | "unif", [nominal, share]:
                return nominal * self.within(owner, UNIT, share)
            case "aunif" | "limit", [nominal, reach]:
                return self.within(owner, nominal, reach)
            case "flat", [reach]:
                return self.within(owner, NIL, reach)
            case "gauss", [deviation]:
                return self.within(owner, NIL, deviation * self.deviations())
            case "gauss", [nominal, share, count]:
                return nominal * self.within(owner, UNIT, share / count * self.deviations())
            case "agauss", [nominal, reach, count]:
                return self.within(owner, nominal, reach / count * self.deviations())
        return None

    def _piecewise(self, function: str, arguments: Sequence[Value], owner: str) -> Value | None:
        match function, arguments:
            case _, [a, b] if function in _SIGNS:
                return self._test(a - b, function, owner)
            case "&&" | "||", [a, b]:
                a, b = self.truth(a, owner), self.truth(b, owner)
                return self.truth(a * b if function == "&&" else a + b, owner)
            case "sgn", [x]:
                above = self._test(x, ">", owner)
                return above - (UNIT - above if self._is_continuous(x) else self._test(x, "<", owner))
            case "u", [x]:
                if 0 in self._signs(x) and not self._signs(x) >= {-1, 1} and not self._is_continuous(x):
                    raise InputError("simulators differ on u(0); write a comparison")
                return self._test(x, ">", owner)
            case "abs", [x]:
                return self._greater(x, NIL - x, function)
            case "max", [a, b]:
                return self._greater(a, b, function)
            case "min", [a, b]:
                return NIL - self._greater(NIL - a, NIL - b, function)
            case "limit", [x, lo, hi]:
                lo, hi = self.apply("min", [lo, hi], owner), self.apply("max", [lo, hi], owner)
                return self.apply("min", [self._greater(x, lo, function), hi], owner)
            case _, [x] if function in _ROUNDINGS:
                if x.number is not None:
                    return Value(_ROUNDINGS[function](x.number))
                return joined(f"{function}({x.text})", x, fault=function, floor_of=None if function == "ceil" else x)
        return None

    def _signs(self, value: Value) -> set[int]:
        """Those that a value may have."""
        if (sign := sign_of(value)) is not None:
            return {sign}
        lo, hi = self.parameters.span(value) or (-ONE, ONE)
        return {sign for sign, occurs in ((-1, lo < 0), (0, lo <= 0 <= hi), (1, hi > 0)) if occurs}

    def _greater(self, a: Value, b: Value, function: str) -> Value:
        signs = self._signs(a - b)
        if signs >= {-1, 1}:
            return joined(f"max({a.text}, {b.text})", a, b, fault=function)
        return b if -1 in signs else a

    def _test(self, difference: Value, relation: str, owner: str) -> Value:
        """1 or 0. A condition on the number of the run, or on a random number, is a switch between the two."""
        signs, holding = self._signs(difference), set(_SIGNS[relation])
        if signs <= holding or signs.isdisjoint(holding):
            return UNIT if signs <= holding else NIL
        words = f"({difference.text} {relation} 0)"
        if difference.names and difference.names <= self.parameters.spreads.keys():
            return self.parameters.switch(owner, words)
        return joined(words, difference, fault="a condition")

    def _is_continuous(self, value: Value) -> bool:
        """Whether it is a line in a random number, and so in no run exactly 0."""
        spread = self.parameters.spreads.get(value.line_in or "")
        return spread is not None and bool(spread.owner) and not spread.is_switch

    def _is_switch(self, value: Value) -> bool:
        spread = self.parameters.spreads.get(value.line_in or "")
        return spread is not None and spread.is_switch and self.parameters.span(value) == (ZERO, ONE)

    def truth(self, value: Value, owner: str) -> Value:
        if value.number is not None and 0 < value.number <= HALF.constant:
            raise InputError("simulators differ on whether a number up to 0.5 is true; write a comparison")
        return value if self._is_switch(value) else self._test(value, "!=", owner)

    def _as_bit(self, value: Value, owner: str) -> Value:
        """floor(x) - 2*floor(x/2) is a binary digit of the number of the run, by which wc() picks a corner."""
        if len(value.terms) == 2 and value.constant == 0 and value.names <= self.parameters.spreads.keys():
            (whole, a), (half, b) = value.terms.items()
            if whole.floor_of and half.floor_of == whole.floor_of * HALF and a == 1 and b == -2:
                return self.parameters.switch(owner, value.text)
        return value

    def either(self, truth: Value, first: Value, second: Value, owner: str) -> Value:
        """Every value between the two. A run at the nominal value, which lies between the corners, adds nothing."""
        if truth.fault or first.signals or second.signals:
            return second + (first - second) * truth
        for inner, outer in ((first, second), (second, first)):
            share = outer.over(inner)
            offset = outer - inner if share is None else share - UNIT
            if (span := self.parameters.span(offset)) and span[0] <= 0 <= span[1]:
                offset = self._or_zero(offset, f"{truth.text} is {int(inner is first)}", owner)
                return inner + offset if share is None else inner * (UNIT + offset)
        if (share := first.over(second)) and share.number is not None:
            return second * (UNIT + (share - UNIT) * truth)
        return second + (first - second) * truth

    def _or_zero(self, line: Value, condition: str, owner: str) -> Value:
        """A line in one spread, which is 0 instead under a condition. Other values may use that spread regardless, so
        a switch takes its place, and only those share it that leave the same spread at the same point."""
        if (name := line.line_in) is None:
            return line
        spread, root = self.parameters.spreads[name], -line.constant / line.slope
        switch = self.parameters.switch(owner, f"{name}, or {root} where {condition}")
        return (Value(spread.lo - root) + switch * Value(spread.hi - spread.lo)) * Value(line.slope)
