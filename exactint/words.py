"""Small pieces of text that several kinds of answer share."""

from flint import acb, fmpq

from .arithmetic.numbers import brief
from .checker.meaning.family import Family

NEAR_ONE = fmpq(1, 10**5)  # within this of the unit circle's ends, six digits would print a pole as 1


def power_name(family: Family, k: int) -> str:
    """The name of coefficient k, counted from the leading one."""
    return term_name(family, family.order - k)


def term_name(family: Family, power: int, delays: int = 0) -> str:
    letter = "z" if family.discrete else "s"
    factors = [letter if power == 1 else f"{letter}^{power}"] if power else []
    factors += [f"exp(-{delays if delays > 1 else ''}hs)"] if delays else []
    return " ".join(factors) or "constant"


def pole_text(pole: acb) -> str:
    """A ball's centre, with a part that may be exactly 0 shown as 0."""
    re, im = (fmpq(0) if part.contains(0) else part.mid().fmpq() for part in (pole.real, pole.imag))
    real = brief(re, 0, 8 if abs(abs(re) - 1) < NEAR_ONE else 6)
    return f"{real} ± {brief(abs(im))}i" if im != 0 else real
