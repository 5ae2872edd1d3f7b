"""What the problem's [parameters] and [tune] give for a circuit's names. A faulty entry is told of when it is read."""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from flint import fmpq

from ...arithmetic.data_sheets import data_sheet_value
from ...arithmetic.entries import entry as any_entry
from ...arithmetic.entries import exact_number
from ...arithmetic.formulas import words_in
from ...checker import Invalid
from ...checker.algebra.caching import cached_property
from ...errors import InputError

TEMPERATURES = ("temp", "tnom")
NEVER_CONVERTED = "and is given in {}, which is never converted; give it so"


@dataclass(frozen=True)
class Given:
    typed: str  # its name
    entry: object
    tuned: bool  # now, or before it got its value

    @cached_property
    def number(self) -> fmpq | None:
        """The one rational number that it is, unless it is tuned."""
        with suppress(InputError, Invalid):
            value = data_sheet_value(self.entry)
            return None if self.tuned else exact_number(value.entry if value else self.entry)
        return None


def folded(name: str) -> str:
    """What two spellings of a name have in common. LTspice puts § after the letter that it adds to a name."""
    return re.sub(r"[\s§]", "", name).lower()


def read_given(values: Mapping[str, object], ranges: Mapping[str, object], tuned: Collection[str]) -> dict[str, Given]:
    """By folded name."""
    found, chosen = dict[str, Given](), set(map(folded, (*ranges, *tuned)))
    for place, names in (("tune", ranges), ("parameters", values)):
        if len(set(map(folded, names))) < len(names):
            raise InputError(f"{place}: a name is given twice, as case does not count in a circuit; keep one")
        for name, entry in names.items():
            if folded(name) in TEMPERATURES and re.search(r"[\d.] ?[KF]\b", str(entry)):
                raise InputError(f"{place}.{name}: a temperature is in degrees Celsius; give it so, with no unit")
            found[folded(name)] = Given(name, entry, folded(name) in chosen)
    return found


def _range_of(entry: object) -> object:
    """An entry may be a table, of a range and more."""
    pairs = entry.items() if isinstance(entry, Mapping) else ()
    return next((value for key, value in pairs if str(key).lower() == "range"), entry)


def is_interval(entry: object) -> bool:
    """Whether it has two ends that differ. A formula has none, whatever its names are."""
    entry = _range_of(entry)
    with suppress(InputError, Invalid):
        value = data_sheet_value(entry)
        ends = value.entry if value else any_entry(entry)
        return isinstance(ends, list) and (ends[0] != ends[1] or isinstance(ends[0], dict))
    return isinstance(entry, Mapping)


def unit_of(entry: object) -> str:
    """The one that it was typed in, without its prefix."""
    with suppress(InputError, Invalid):
        return value.unit if (value := data_sheet_value(_range_of(entry))) else ""
    return ""


def mentioned(entries: Iterable[object]) -> set[str]:
    """The names in some formulas."""
    return {word for entry in entries if isinstance(entry, str) for word in words_in(entry)}


def varies(names: Iterable[str], parameters: Mapping[str, object]) -> bool:
    """Whether one of these is an interval, or a formula that rests on one."""
    seen, waiting = set[str](), set(names)
    while waiting := (waiting & parameters.keys()) - seen:
        if any(is_interval(parameters[name]) for name in waiting):
            return True
        seen, waiting = seen | waiting, mentioned(parameters[name] for name in waiting)
    return False
