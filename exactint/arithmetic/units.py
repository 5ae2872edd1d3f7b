"""Units, such as uF or kN/m. Their prefixes scale a number, and nothing else is ever converted."""

import re
from typing import NamedTuple

from ..errors import InputError
from .prefixes import POWERS

PREFIXES = POWERS | {"f": -15, "K": 3}
SI = ("s", "m", "kg", "A", "K", "mol", "rad", "Hz", "N", "Pa", "J", "W", "C", "V", "F", "Ω", "S", "Wb", "T", "H")
SI_PRODUCTS = ("Nm", "Ns", "Nms", "Vs", "As", "VA", "kgm")  # that are written as one word
OTHERS = ("g", "min", "h", "hr", "rpm", "rev", "bar", "psi", "atm", "Ah", "Wh", "ft", "lb", "lbf", "hp")
_SPELLINGS = {
    **dict.fromkeys(("ohm", "ohms", "Ohm", "Ohms"), "Ω"),
    **{"sec": "s", "HZ": "Hz"},
    **{unit: unit for unit in (*SI, *SI_PRODUCTS, *OTHERS)},
}
# Words that the rule of a prefix and a unit does not give. mhz is left out, as it may be mHz or MHz.
_WORDS = {"cm": (-2, "m"), "hz": (0, "Hz"), "khz": (3, "Hz"), "Khz": (3, "Hz"), "Mhz": (6, "Hz"), "Ghz": (9, "Hz")}
_WORDS |= {prefix + unit.lower(): (POWERS[prefix], unit) for prefix in "nuμ" for unit in "FH"} | {"pf": (-12, "F")}
_FACTOR = r"([^\W\d]++)(?:\^(-?\d)|\^\((-?\d)\))?"
_PRODUCT = rf"{_FACTOR}(?:(?: ?\* ?| |\.){_FACTOR}){{0,3}}"
_UNIT = re.compile(rf"(?P<top>1(?= ?/)|{_PRODUCT})(?P<rest>(?: ?/ ?(?:{_FACTOR}|\({_PRODUCT}\))){{0,3}})")


class Unit(NamedTuple):
    name: str  # with no prefix, and empty after a prefix alone
    power: int = 0  # of ten: what its prefixes come to

    @property
    def outside_si(self) -> bool:
        return not set(OTHERS).isdisjoint(re.findall(r"\w+", self.name))


def _word(word: str) -> tuple[int, str] | None:
    if word in _SPELLINGS:
        return 0, _SPELLINGS[word]
    if word not in _WORDS and word[0] in PREFIXES and word[1:] in _SPELLINGS:
        return PREFIXES[word[0]], _SPELLINGS[word[1:]]
    return _WORDS.get(word)


def _has_two_readings(word: str, found: tuple[int, str], exponent: int) -> bool:
    """The exponent of kNm^-1 or ms^-2 may be that of the last letter alone, and the m of W/mK may be the metre."""
    power, name = found
    may_be_metres = word[0] == "m" and power != 0 and name != "m"
    return word == "mK" or (exponent != 1 and (may_be_metres or (power != 0 and name in SI_PRODUCTS)))


def read_unit(given: str) -> Unit | None:
    """None if it is no unit. V/us is V/s with the power 6."""
    if not _UNIT.fullmatch(given):
        return None
    power, parts = 0, []
    for k, part in enumerate(given.split("/")):
        names = []
        for word, plain, bracketed in re.findall(_FACTOR, part):
            if not (found := _word(word)):
                return None
            exponent = int(plain or bracketed or 1)
            if _has_two_readings(word, found, exponent):
                raise InputError(f"{word} in {given[:40]!r} may be one unit or two; write it like kN/m or W/(m*K)")
            power += found[0] * exponent * (-1 if k else 1)
            names.append(found[1] + f"^{exponent}" * (exponent != 1))
        parts.append(f"({'·'.join(names)})" if k and len(names) > 1 else "·".join(names) or "1")
    return Unit("/".join(parts), power)
