"""A part's value, from its statement, the problem's [parameters] and [tune], and the patterns of [tolerances]."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import NamedTuple

from flint import fmpq

from ...arithmetic.entries import PLUS_MINUS, tidy
from ...checker.algebra.numbers import DECIMAL, ONE, rational
from ...errors import InputError, reading
from .devices.parts import UNITS, Draft
from .given import NEVER_CONVERTED, Given, folded, is_interval, unit_of
from .parameters import Parameters, usable
from .topology import listing
from .values import UNIT, Value, named

MAX_PATTERNS = 2000  # a few for each part
_SHARES = {"%": fmpq(1, 100), "ppm": fmpq(1, 10**6)}
_SIZE = rf"({DECIMAL}) ?(%|ppm)"


class Pattern(NamedTuple):
    text: str
    below: fmpq  # as shares of the value
    above: fmpq

    def matches(self, draft: Draft) -> bool:
        """L* is not meant for L1.Rser."""
        name, pattern = folded(draft.name), folded(self.text)
        if draft.is_parasitic and name.rpartition(".")[2] != pattern.rpartition(".")[2]:
            return False
        return name == pattern or fnmatchcase(name, pattern)


def read_patterns(given: Mapping[str, object]) -> list[Pattern]:
    """With the one that wins last: that with more plain characters, or else the later one."""
    if len(given) > MAX_PATTERNS:
        raise InputError(f"tolerances: give at most {MAX_PATTERNS} patterns")
    patterns = []
    for pattern, size in given.items():
        with reading(f"tolerances.{pattern[:40]}"):
            patterns.append(Pattern(pattern, *_shares(size)))
    return sorted(patterns, key=lambda each: (len(re.sub(r"[*?]|\[.*?\]", "", each.text)), "*" not in each.text))


def _shares(given: object) -> tuple[fmpq, fmpq]:
    words = tidy(given) if isinstance(given, str) else ""
    if even := re.fullmatch(rf"(?:{PLUS_MINUS})? ?{_SIZE}", words):
        sides = dict.fromkeys("-+", rational(even[1]) * _SHARES[even[2]])
    elif (uneven := re.fullmatch(rf"([-+]) ?{_SIZE} ?[/,]? ?([-+]) ?{_SIZE}", words)) and uneven[1] != uneven[4]:
        sides = {uneven[k]: rational(uneven[k + 1]) * _SHARES[uneven[k + 2]] for k in (1, 4)}
    else:
        raise InputError('write it like "1%", "50 ppm" or "+80% -20%"; any other interval goes under [parameters]')
    if sides["-"] >= 1:
        raise InputError("at 100% or more the value reaches 0; give its interval under [parameters]")
    return sides["-"], sides["+"]


def _refuse_other_unit(draft: Draft, entry: object) -> None:
    """That of another kind of part is a slip. Any other, such as K/W, may be meant as an analogy."""
    own, typed = UNITS.get(draft.kind), unit_of(entry)
    if own and typed != own and typed in (*UNITS.values(), "S"):
        raise InputError(f"its value is in {own}, {NEVER_CONVERTED.format(typed)}")


class Settled(NamedTuple):
    value: Value
    factor: str = ""


@dataclass
class Tolerances:
    parameters: Parameters
    patterns: list[Pattern]
    matched: set[str] = field(default_factory=set)
    applied: set[str] = field(default_factory=set)
    outranked: dict[str, list[str]] = field(default_factory=dict)  # by pattern: parts that vary by the netlist instead
    bare: dict[str, frozenset[str]] = field(default_factory=dict)  # parts with no tolerance, and their values' names

    def settle(self, draft: Draft, also_a_parameter: bool) -> Settled:
        """A name that a part shares with the .param of its value, as in R1 a b {R1}, is that of the .param."""
        patterns = [pattern for pattern in self.patterns if pattern.matches(draft)]
        self.matched |= {pattern.text for pattern in patterns}
        pattern = patterns[-1] if patterns else None
        is_named = any(f".{folded(draft.name)}".endswith(f".{word}") for word in draft.words)
        if also_a_parameter and folded(draft.name) in self.parameters.given and not is_named:
            raise InputError(f"the problem sets {draft.name}, which is both this part and a .param; rename the .param")
        if not also_a_parameter and (given := self.parameters.lookup(draft.name, draft.name)):
            return self._replaced(draft, given, pattern)
        value = usable(draft.value())
        _refuse_other_unit(draft, value.typed if also_a_parameter else None)
        if draft.tolerance or self.parameters.is_drawn(value):
            self._outrank(draft, pattern)
            value *= draft.tolerance() if draft.tolerance else UNIT
        elif pattern and not self._names_an_interval(value):
            value *= self._factor(draft, pattern)
        elif value.number != 0:
            self.bare[draft.name] = value.names
        return Settled(self._under_its_name(draft.name, usable(value * (draft.scale or UNIT))))

    def notes(self) -> Iterator[str]:
        """On each pattern that does less than it seems to."""
        for text in (pattern.text for pattern in self.patterns):
            if parts := self.outranked.get(text):
                yield f"tolerances.{text[:40]}: it does not apply to {listing(parts)}, which the netlist itself varies."
            elif text not in self.matched:
                yield f"tolerances.{text[:40]}: no part matches it."
            elif text not in self.applied:
                yield f"tolerances.{text[:40]}: it applies to no part, as each that it matches is given otherwise."

    def _outrank(self, draft: Draft, pattern: Pattern | None) -> None:
        if pattern:
            self.outranked.setdefault(pattern.text, []).append(draft.name)

    def _factor(self, draft: Draft, pattern: Pattern) -> Value:
        self.applied.add(pattern.text)
        return self.parameters.spread(draft.name, 1 - pattern.below, 1 + pattern.above, ONE)

    def _names_an_interval(self, value: Value) -> bool:
        """Of [parameters]. A formula in one, such as a temperature or a wiper's place, still takes a tolerance."""
        given = self.parameters.spelled_as(value.name)
        return given is not None and not given.tuned and is_interval(given.entry)

    def _under_its_name(self, name: str, value: Value) -> Value:
        """So that a witness gives the value of each part that has a tolerance."""
        if found := self.parameters.absorbed(name, value, name):
            return found
        is_real = "s" not in value.names and not value.names.isdisjoint(self.parameters.spreads)
        if is_real and not value.name and self.parameters.is_free(name):
            return self.parameters.formula(name, value)
        return value

    def _replaced(self, draft: Draft, given: Given, pattern: Pattern | None) -> Settled:
        """An entry of [parameters] is the whole value. A tuned one is the nominal value, and keeps its tolerance."""
        _refuse_other_unit(draft, given.entry)
        if given.number == 0:
            return Settled(Value())
        factor = self._own_factor(draft, pattern) if given.tuned else UNIT
        if factor == UNIT and not (given.tuned and pattern):
            self.bare[draft.name] = frozenset([draft.name])
        if (factor := factor * (draft.scale or UNIT)) != UNIT and not factor.name:
            name = self.parameters.fresh(f"{draft.name}_factor")
            factor = self.parameters.formula(name, factor)
        return Settled(named(draft.name), factor.name or "")

    def _own_factor(self, draft: Draft, pattern: Pattern | None) -> Value:
        value, factor = usable(draft.value()), draft.tolerance() if draft.tolerance else UNIT
        if self.parameters.is_drawn(value):
            if not (nominal := self.parameters.nominal(value)):
                raise InputError("it is tuned, and its tolerance is no share of its value; give one under [tolerances]")
            share = value / Value(nominal)
            factor *= self.parameters.absorbed(draft.name, share, share.line_in or "") or share
        if pattern and factor == UNIT:
            return self._factor(draft, pattern)
        self._outrank(draft, pattern)
        return factor
