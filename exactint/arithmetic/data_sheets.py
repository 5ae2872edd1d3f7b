"""A parameter as a data sheet gives it: 47uF ± 10%, 4k7, 100u +20% -40% or 40 dB.

Whatever reads as a formula of the parameters stays one, so 800 N/m is a formula where N and m are both parameters.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from ..checker.algebra.grammar import constant
from ..checker.algebra.numbers import DECIMAL, rational, text
from ..errors import InputError
from .entries import PLUS_MINUS, entry, is_pair, tidy
from .formulas import words_in
from .inputs import End, Entry
from .numbers import rounded
from .prefixes import without_prefixes
from .scope import is_parameter, note
from .units import PREFIXES, Unit, read_unit

LONGEST = 200  # characters: a longer text is a formula
NOMINAL_DIGITS = 6  # of a nominal value in decibels, which must be rational
DECIBELS = Unit("dB")
_SHARES = {"%": fmpq(1, 100), "ppm": fmpq(1, 10**6)}
_ALONE = {prefix: power for prefix, power in PREFIXES.items() if prefix != "f"} | dict.fromkeys(
    ("Meg", "MEG", "meg"), 6
)
_ANY_ENTRY = ("ends", "tolerance")  # the forms that any entry may have, with prefixes but no units
_NUMBER = re.compile(rf"([-+]?) ?((?>{DECIMAL}))( ?)(.*)")
_CODE = re.compile(r"(\d{1,3})([pnuμmkKMGR])(\d{1,3}) ?(\D*)")  # 4k7, as on a resistor
_SIDE = r"(?:[^-+]|(?<=[\d.][eE])[-+]|(?<=[(^])-)+?"  # a text with no sign but those of exponents
_LOPSIDED = re.compile(rf"([-+]?{_SIDE}) ?([-+]{_SIDE}) ?[/,]? ?([-+]{_SIDE})")
_AFTER_SPACE = re.compile(rf"(.*\w) ({DECIMAL} ?(?:%|ppm))")  # 10k 5%, as in a list of parts
_SHARED_UNIT = re.compile(rf"\(([-+]?{DECIMAL}) ?(?:{PLUS_MINUS}) ?({DECIMAL})\) ?(.+)")  # (10 ± 2) ms


class Quantity(NamedTuple):
    number: fmpq  # after its prefixes
    unit: Unit | None  # None for a bare number


class Value(NamedTuple):
    entry: Entry
    unit: str  # to print it with
    nominal: str | None = None  # where that is not the midpoint


def _quantity(given: str) -> Quantity | None:
    given = given.strip()
    if code := _CODE.fullmatch(given):
        unit = read_unit(code[4]) if code[4] else Unit("Ω" * (code[2] == "R"))
        if unit is None or unit.power:
            return None
        return _scaled(f"{code[1]}.{code[3]}", unit._replace(power=PREFIXES.get(code[2], 0)))
    if not (match := _NUMBER.fullmatch(given)):
        return None
    digits, gap, word = match[1].strip("+") + match[2], match[3], match[4]
    if not word:
        return Quantity(rational(digits), None)
    if word in _SHARES or word.lower() == "db":
        return Quantity(rational(digits), Unit(word) if word in _SHARES else DECIBELS)
    if gap and word == "K":
        raise InputError(f"{given!r} may be in kelvins or in thousands; write {digits} or {digits}k")
    if word in _ALONE and not (gap and word == "m"):
        return _scaled(digits, Unit("", _ALONE[word]))
    if gap and word == "m":
        note(f"{given!r} is read in metres, as {digits}. For thousandths, write {digits}m.")
    prefix, _, rest = word.partition(" ")
    if not gap and prefix in _ALONE and (unit := read_unit(rest)):  # 0.8k N/m
        if prefix in "mK":  # which may be the first factor of the unit
            return None
        return _scaled(digits, unit._replace(power=unit.power + _ALONE[prefix]))
    return _scaled(digits, unit) if (unit := read_unit(word)) and (gap or word[0] != "1") else None


def _scaled(digits: str, unit: Unit) -> Quantity:
    return Quantity(rational(digits) * fmpq(10) ** unit.power, unit)


def _common_unit(parts: Sequence[Quantity]) -> Unit:
    """That of numbers which belong together. A bare one is in it too, unless that leaves its size in doubt."""
    units = [part.unit for part in parts if part.unit]
    if len(names := {unit.name for unit in units} - {""}) > 1:
        raise InputError(f"it has the units {' and '.join(sorted(names))}, which are never converted; give one")
    if names & set(_SHARES):
        raise InputError("a percentage needs the value that it is of, as in '10k ± 5%'")
    is_bare = any(part.unit is None and part.number != 0 for part in parts)
    if (is_bare and any(unit.power for unit in units)) or ("dB" in names and units.count(DECIBELS) < len(parts)):
        raise InputError("the prefix or the unit of one number may be meant for the other too; write it after both")
    return Unit(names.pop() if names else "")


def _spelled(number: fmpq, unit: Unit) -> str:
    if unit != DECIBELS:
        return text(number)
    return f"10^({number / 20})" if (number / 20).q == 1 else f"exp(log(10)*({text(number)})/20)"


def _exact(number: fmpq, unit: Unit) -> str:
    """As a plain number where it is rational."""
    lo, hi = constant(words := _spelled(number, unit))
    return text(lo) if lo == hi else words


def _toleranced(centre: Quantity, below: Quantity, above: Quantity) -> Value:
    shares = [_SHARES.get(side.unit.name) if side.unit else None for side in (below, above)]
    unit = _common_unit([centre, *(side for side, share in zip((below, above), shares, strict=True) if not share)])
    if unit == DECIBELS and any(shares):
        raise InputError("the percentage may be of the decibels or of the ratio; give the tolerance in dB")
    if shares.count(None) == 1 and any(side.unit is None and side.number != 0 for side in (below, above)):
        raise InputError("the % of one side may be meant for the other too; write it after both")
    down, up = (
        side.number * (abs(centre.number) * share if share else 1)
        for side, share in zip((below, above), shares, strict=True)
    )
    if min(down, up) < 0:
        raise InputError("the tolerance is negative; make it positive")
    if down == up == 0:
        return _value([centre.number], unit)
    found = _value([centre.number - down, centre.number + up], unit)
    if unit == DECIBELS:
        return found._replace(nominal=text(rounded(constant(_spelled(centre.number, unit))[0], NOMINAL_DIGITS)))
    return found if down == up else found._replace(nominal=text(centre.number))


def _value(numbers: Sequence[fmpq], unit: Unit) -> Value:
    if unit.outside_si:
        note(f"A value in {unit.name} is taken as it stands, and is not converted to SI units.")
    ends: list[End] = [_exact(number, unit) for number in numbers]
    return Value(ends if len(ends) > 1 else ends[0], "" if unit == DECIBELS else unit.name)


def _pieces(given: str) -> tuple[str, list[str]]:
    """The form of a value, and the text of each of its numbers."""
    if given.startswith("[") and given.endswith("]") and len(ends := re.split("[,;]", given[1:-1])) == 2:
        return "ends", ends
    if shared := _SHARED_UNIT.fullmatch(given):
        return "tolerance", [f"{shared[k]} {shared[3]}" for k in (1, 2, 2)]
    if len(parts := re.split(PLUS_MINUS, given)) == 2:
        return "tolerance", [*parts, parts[1]]
    if (sides := _LOPSIDED.fullmatch(given)) and sides[2][0] != sides[3][0]:
        above, below = sorted((sides[2], sides[3]))
        return "lopsided", [sides[1], below[1:], above[1:]]
    if listed := _AFTER_SPACE.fullmatch(given):
        return "listed", [listed[1], listed[2], listed[2]]
    return "ends", [given]


def _is_formula(piece: str) -> bool:
    """Whether it has names, and all of them are parameters."""
    names = _names_in(piece)
    return bool(names) and all(map(is_parameter, names))


def data_sheet_value(given: object) -> Value | None:
    """A number or an interval with a prefix or a unit. None for anything else, which is read as any entry is."""
    items = list(given) if isinstance(given, list | tuple) and is_pair(given) else [given]
    if not any(isinstance(item, str) for item in items):
        return None
    if not all(type(item) in (str, int, float) and len(str(item)) <= LONGEST for item in items):
        return None
    texts = [" ".join(tidy(str(item)).split()) for item in items]
    form, pieces = _pieces(texts[0]) if len(texts) == 1 else ("ends", texts)
    if any(map(_is_formula, pieces)):
        return None
    parts = [part for piece in pieces if (part := _quantity(piece))]
    units = [part.unit for part in parts if part.unit]
    if len(parts) < len(pieces) or all(unit.name == "%" and form in _ANY_ENTRY for unit in units):
        return None
    if not any(map(_names_in, texts)) and (form in _ANY_ENTRY or "%" not in texts[0]):
        return Value(entry(given), "")  # any entry may have prefixes, and there 100u +20u -40u is a sum
    _tell_of_names(", ".join(texts), units)
    if form == "ends":
        return _value([part.number for part in parts], _common_unit(parts))
    return _toleranced(*parts)


def _names_in(given: str) -> list[str]:
    """Those that it has as a formula."""
    return words_in(re.sub(rf"(?<![\w.]){DECIMAL}", " ", without_prefixes(given)))


def _tell_of_names(typed: str, units: Sequence[Unit]) -> None:
    words = [*_names_in(typed), *(word for unit in units for word in words_in(unit.name))]
    if name := next(filter(is_parameter, words), None):
        note(
            f"{typed[:60]!r} has two readings. It is read as a number with a unit, and not as a formula in the "
            f"parameter {name}. The plain number has one reading."
        )
