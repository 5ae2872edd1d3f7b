"""A number with a unit, such as 800 N/m, that also reads as a formula because parameters have the unit's names."""

import re
from collections.abc import Collection

from ..checker.algebra.numbers import DECIMAL
from ..errors import InputError
from .prefixes import POWERS
from .scope import is_parameter, note

_PREFIX = f"[{''.join(POWERS)}c]"
_SI = "[smgAVWNFHJKCT]|Hz|Pa|Nm|Ω|[oO]hms?|rad"
UNIT = re.compile(rf"{_PREFIX}?(?:{_SI})?|sec|min|h|rpm|dB")  # or a prefix alone
_USUAL = re.compile(rf"{_PREFIX}?(?:{_SI})|sec|min|h|rpm|dB")
_RARER = re.compile(rf"{_PREFIX}?(?:[LlS]|Ns|Nms|Vs|As|Ah|Wh|Wb|mol|bar)|psi|atm|in|ft|lbf?|hp|hr|rev|cal")
_NAME = r"[^\W\d]\w*+"
_FACTOR = rf"\(?+{_NAME}(?: ?(?:\^|\*\*) ?\(?-?\d\)?)?+\)?+"
# A number, but not the power of a name
_CONSTANT = rf"(?<![\w.])(?<![^\W\d]\^)(?>(?:10\^)?(?:(?:{DECIMAL})(?: ?pi)?|\(-?{DECIMAL}\)))"
# A constant and then names up to the end of a term, with no operator between the two
_TERM = re.compile(rf"({_CONSTANT})( *+)({_FACTOR}(?: *+[*/]?+ *+{_FACTOR}){{0,7}}+) *+(?=$|[-+)])")
_LOOSE_EXPONENT = re.compile(rf"[-+]?({DECIMAL})(?: ([eE])| ?([dD]))([-+]\d{{1,3}})")  # 1.5 E-3, and Fortran's 1.5D-3
_CODE = re.compile(r"(\d{1,3})([pnuμmkKMGR]\d{1,2})")  # 4k7, as on a resistor


def check_quantities(given: str, letters: Collection[str]) -> None:
    """Refuses an entry such as 5 m, and notes the formula that is read in any other case."""
    if (alone := re.fullmatch(rf"[-+]? *({DECIMAL}) *({_NAME})", given)) and _is_named(alone[2], letters):
        number, name = alone[1][:20], alone[2]
        if UNIT.fullmatch(name):
            raise InputError(
                f"in {number} {name}, {name} may be a unit or the parameter; write the plain number, or {number}*{name}"
            )
    for term in _TERM.finditer(given):
        number, gap, rest = term[1][:20], term[2], term[3]
        rest = rest.removesuffix(")") if rest.count(")") > rest.count("(") else rest
        if names := _unit_names(re.findall(_NAME, rest), bool(gap), letters):
            product = re.sub(r"(?<=[\w)]) +(?=[\w(])", "*", rest)
            _tell(number + gap + rest, names, "a unit", f"{number}*{product}")
    if (loose := _LOOSE_EXPONENT.fullmatch(given)) and is_parameter(mark := loose[2] or loose[3]):
        _tell(given, [mark], "an exponent", f"{loose[1][:20]}*{mark}{loose[4]}")
    if (code := _CODE.fullmatch(given)) and is_parameter(code[2]):
        _tell(given, [code[2]], "a prefix in place of the point", f"{code[1]}*{code[2]}")


def _unit_names(words: list[str], spaced: bool, letters: Collection[str]) -> list[str]:
    """The parameters among some words, if all of them look like a unit. 2K, 2 m s^2 and 10 K/s do not."""
    names = [word for word in words if _is_named(word, letters)]
    if not all(_USUAL.fullmatch(word) or (spaced and _RARER.fullmatch(word)) for word in words):
        return []
    if len(names) > 1:
        return names if set(words) <= {*names, *letters} else []
    return names if spaced and names == words else []


def _is_named(word: str, letters: Collection[str]) -> bool:
    return is_parameter(word) and word not in letters


def _tell(typed: str, names: list[str], other: str, formula: str) -> None:
    names = list(dict.fromkeys(names))
    parameters = f"the parameter{'s' * (len(names) > 1)} {' and '.join(names)}"
    note(
        f"{typed[:60]!r} has two readings. It is read as the formula {formula[:60]} in {parameters}, and not as a "
        f"number with {other}. Write the plain number, or the *."
    )
