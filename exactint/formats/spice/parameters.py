"""The parameters of a circuit: those that the user gives, and those that its tolerances make."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from flint import fmpq

from ...checker.algebra.expressions import FUNCTIONS
from ...checker.algebra.numbers import ONE, ZERO, Span, text
from ...errors import InputError
from .given import Given, folded
from .values import Value, named, need_no_signal

RESERVED = ("s", "z", "pi", *FUNCTIONS)


def identifier(name: str) -> str:
    """A name that is fit for a formula: XU1.R1 gives XU1_R1."""
    plain = "".join(letter if f"_{letter}".isidentifier() else "_" for letter in name)
    return f"_{plain}" if not plain.isidentifier() or plain in RESERVED else plain


@dataclass(frozen=True)
class Spread:
    """An interval that the netlist or a tolerance gives."""

    lo: fmpq
    hi: fmpq
    nominal: fmpq
    owner: str  # the part or the .param in whose value it arose
    is_switch: bool = False  # it stands for a condition, which holds in some runs of the simulator and not in others

    @property
    def entry(self) -> list[str] | dict[str, object]:
        ends = [text(self.lo), text(self.hi)]
        return ends if 2 * self.nominal == self.lo + self.hi else {"range": ends, "nominal": text(self.nominal)}


class Parameters:
    def __init__(self, given: dict[str, Given], taken: Iterable[str]) -> None:
        self.given = given  # by folded name
        self.spelled: dict[str, str] = {}  # the name in the problem of each given one that the netlist has met
        self.spreads: dict[str, Spread] = {}
        self.formulas: dict[str, Value] = {}
        self.shared: dict[str, Value] = {}  # the spreads that several values may draw on, by what they stand for
        self.kept: set[str] = set()  # the names in the values of parts and .params, which are therefore never replaced
        self._reserved = set(map(folded, taken))  # no name is made up that a part or a .param has
        self._used: set[str] = set()
        self._claims: dict[str, str] = {}  # the netlist's name that each given one was first taken for

    def lookup(self, name: str, spelling: str) -> Given | None:
        """What the user gives for a name, which then has this spelling in the problem."""
        key = next((key for key in map(folded, (name, spelling)) if key in self.given), None)
        if key is None:
            return None
        if folded(other := self._claims.setdefault(key, name)) != folded(name):
            raise InputError(f"{other} and {name} would both be the parameter {spelling}; rename one")
        self.spelled.setdefault(key, spelling)
        self._used.add(folded(spelling))
        return self.given[key]

    def give(self, name: str, given: Given) -> None:
        """An entry that the problem makes for one name of the netlist."""
        if folded(given.typed) in self._reserved | self._used:
            raise InputError(f"the netlist has a {given.typed} of its own, which {name} would be too; rename it")
        self.given[folded(given.typed)], self._claims[folded(given.typed)] = given, name

    def value_given(self, name: str) -> Value | None:
        """That of a .param, for formulas. A fixed number is put in, so that it may decide a condition."""
        if (given := self.lookup(name, identifier(name))) is None:
            return None
        value = named(self.spelled[folded(given.typed)]) if given.number is None else Value(given.number)
        alias = self.given.get(folded(given.entry)) if isinstance(given.entry, str) else None
        return replace(value, typed=(alias or given).entry)

    def is_tuned(self, name: str) -> bool:
        """By any of its spellings."""
        found = (self.given.get(folded(name)), self.given.get(folded(identifier(name))), self.spelled_as(name))
        return any(given.tuned for given in found if given)

    def spelled_as(self, spelling: str | None) -> Given | None:
        """The given one that has this name in the problem."""
        return next((self.given[key] for key, each in self.spelled.items() if each == spelling), None)

    def is_drawn(self, value: Value) -> bool:
        """Whether a value holds a random number or a switch of the netlist. A step is neither."""
        return any(self.spreads[name].owner for name in value.names & self.spreads.keys())

    def is_free(self, name: str) -> bool:
        return folded(name) not in self._used and folded(name) not in self.given

    def fresh(self, wanted: str) -> str:
        name, count = identifier(wanted), 1
        while folded(name) in self._used or folded(name) in self._reserved:
            name, count = identifier(f"{wanted}{count + 1}"), count + 1
        self._used.add(folded(name))
        return name

    def spread(self, owner: str, lo: fmpq, hi: fmpq, nominal: fmpq | None = None, name: str = "") -> Value:
        if lo == hi:
            return Value(lo)
        name = name or self.fresh(f"{owner}_tol")
        self._used.add(folded(name))
        self.spreads[name] = Spread(min(lo, hi), max(lo, hi), (lo + hi) / 2 if nominal is None else nominal, owner)
        return named(name)

    def switch(self, owner: str, condition: str) -> Value:
        """From 0 to 1, and the same wherever the condition is."""
        if condition not in self.shared:
            self.shared[condition] = found = self.spread(owner, ZERO, ONE)
            self.spreads[found.text] = replace(self.spreads[found.text], is_switch=True)
        return self.shared[condition]

    def formula(self, name: str, value: Value) -> Value:
        self._used.add(folded(name))
        self.formulas[name] = usable(value)
        return named(name)

    def span(self, value: Value) -> Span | None:
        """The range of a number, or of a line in one spread."""
        if value.number is not None:
            return value.constant, value.constant
        if (spread := self.spreads.get(value.line_in or "")) is None:
            return None
        lo, hi = sorted(value.constant + value.slope * end for end in (spread.lo, spread.hi))
        return lo, hi

    def nominal(self, value: Value) -> fmpq | None:
        spread = self.spreads.get(value.line_in or "")
        return value.number if spread is None else value.constant + value.slope * spread.nominal

    def absorbed(self, owner: str, value: Value, name: str) -> Value | None:
        """A line in a spread of the owner's own becomes one interval of this name, which replaces that spread."""
        old, span = value.line_in or "", self.span(value)
        sharers = [key for key, each in self.shared.items() if each.line_in == old]
        if not (span and old in self.spreads and self.spreads[old].owner == owner) or old in self.kept:
            return None
        if (sharers and not name.isidentifier()) or not (name == old or self.is_free(name)):
            return None
        nominal, spread = self.nominal(value), self.spreads.pop(old)
        self._used.discard(folded(old))
        new = self.spread(owner, *span, nominal, name)
        self.spreads[name] = replace(self.spreads[name], is_switch=spread.is_switch)
        for key in sharers:
            before = self.shared[key]
            self.shared[key] = Value(before.constant) + (new - Value(value.constant)) * Value(
                before.slope / value.slope
            )
        return new

    def entries(self, wanted: Collection[str]) -> dict[str, object]:
        """The spreads and formulas among these names, and those that they rest on."""
        found: dict[str, object] = {}
        waiting = sorted(wanted)
        while waiting:
            if (name := waiting.pop()) in self.spreads:
                found[name] = self.spreads[name].entry
            elif name in self.formulas and name not in found:
                found[name] = self.formulas[name].text
                waiting += sorted(self.formulas[name].names)
        return {name: found[name] for name in (*self.spreads, *self.formulas) if name in found}


def usable(value: Value) -> Value:
    """The value, if a problem's formula can say it."""
    need_no_signal(value, "its value")
    if value.fault:
        raise InputError(
            f"it takes {value.fault} of a quantity that varies, and only sqrt, exp, log, sin, cos and tan may; "
            "give the part's interval under [parameters] or [tolerances]"
        )
    return value
