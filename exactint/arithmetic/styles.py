"""One style for the figures of an answer: 105 pF, 4.7k, 0.35 or 1.5 to 1.52 kHz. What is printed can be typed again."""

import re
from collections.abc import Callable, Sequence

from flint import fmpq

from ..checker.algebra.expressions import PI, enclose
from .numbers import Direction, Exact, brief, exact, exponent, readable, rounded
from .units import SI, SI_PRODUCTS

Speller = Callable[[fmpq], str]  # it rounds a number, and marks it, as its use demands
_LETTERS = {-12: "p", -9: "n", -6: "u", -3: "m", 3: "k", 6: "M", 9: "G"}
# The powers of ten that are written out: of a quantity that is known to take prefixes, and of any other
PLAIN_QUANTITY, PLAIN_NUMBER = range(-1, 3), range(-3, 6)
_PREFIXABLE = re.compile(rf"(?!kg)(?:{'|'.join((*SI, *SI_PRODUCTS))})(?:[/·].*)?")


def takes_prefix(unit: str) -> bool:
    """A prefix on m^2 would be squared too."""
    return bool(_PREFIXABLE.fullmatch(unit))


def _power(value: fmpq, unit: str | None) -> int:
    if value == 0 or (unit and not takes_prefix(unit)):
        return 0
    power = exponent(rounded(value, 12))  # a bound just under 1000 is rounded up to it
    if power in (PLAIN_NUMBER if unit is None else PLAIN_QUANTITY) or (unit == "s" and power > 0):
        return 0
    return power // 3 * 3 if power // 3 * 3 in _LETTERS else 0


def prefixed_unit(value: float, unit: str) -> tuple[int, str]:
    """The power of ten and the unit in which a value is printed, such as -3 and "ms"."""
    power = _power(exact(value), unit)
    return power, _LETTERS.get(power, "") + unit


def _with_exponent(words: str) -> str:
    """For a small number that has no prefix."""
    small = re.fullmatch(r"(~?-?)0\.(0{3,})(\d)(\d*)", words)
    return f"{small[1]}{small[3]}{'.' * bool(small[4])}{small[4]}e-{len(small[2]) + 1}" if small else words


def styled(value: Exact | float, unit: str | None = None, speller: Speller = readable) -> str:
    """`unit` is None for a plain number, and empty for one that was typed with a prefix alone."""
    return styled_span([(exact(value), speller)], unit)


def styled_span(ends: Sequence[tuple[fmpq, Speller]], unit: str | None) -> str:
    """The ends share the prefix of the greater, unless the other would then be lost among zeros."""
    power = _power(max(abs(value) for value, _ in ends), unit)
    if any("/" in speller(value / fmpq(10) ** power) for value, speller in ends):  # 1/3u would be read as 1/(3u)
        power = 0
    if len(ends) > 1 and any(value != 0 and exponent(value) < power - 1 for value, _ in ends):
        return " to ".join(styled(value, unit, speller) for value, speller in ends)
    figures = [_with_exponent(speller(value / fmpq(10) ** power)) for value, speller in ends]
    prefix = _LETTERS.get(power, "")
    if unit:
        return f"{' to '.join(figures)} {prefix}{unit}"
    return " to ".join(figure + prefix * (figure != "0") for figure in figures)


def estimate(digits: int) -> Speller:
    """For a figure that the text calls an estimate."""
    return lambda value: brief(value, 0, digits)


def to_hertz(value: fmpq, direction: Direction = 0, digits: int = 12) -> fmpq:
    """From rad/s, rounded in the given direction."""
    lo, hi = enclose(PI)
    return rounded(value / (2 * (hi if direction < 0 else lo)), digits, direction)
