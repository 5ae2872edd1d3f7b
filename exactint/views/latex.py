"""Coefficient ranges in LaTeX. Only numbers go in, so there is nothing to escape."""

from fractions import Fraction

from ..arithmetic.numbers import Direction, directed
from ..model.plant import family_of
from ..model.results import Bounds


def _number(value: Fraction, direction: Direction) -> str:
    spelled = directed(value, direction)
    top, slash, bottom = spelled.partition("/")
    mantissa, e, power = spelled.partition("e")
    return rf"\frac{{{top}}}{{{bottom}}}" if slash else rf"{mantissa} \cdot 10^{{{power}}}" if e else spelled


def as_latex(bounds: Bounds) -> str:
    """The interval polynomial, with long numbers rounded outward."""
    letter, terms = "z" if family_of(bounds.plant).discrete else "s", []
    for entry in bounds:
        power = "" if entry.power == 0 else letter if entry.power == 1 else f"{letter}^{{{entry.power}}}"
        power += f"e^{{-{entry.delays if entry.delays > 1 else ''}hs}}" if entry.delays else ""
        one = entry.lo == entry.hi == 1 and power
        terms.append(("" if one else rf"\left[{_number(entry.lo, -1)},\ {_number(entry.hi, 1)}\right]") + power)
    return " + ".join(terms)
