"""Small pieces of text that several kinds of answer share."""

from flint import acb, arb, fmpq

from .arithmetic.numbers import Exact, brief, ends_of, exact, rounded
from .checker.problem.family import Family

NEAR_ONE = fmpq(1, 10**5)  # within this of the unit circle's ends, six digits would print a pole as 1
LONGEST_WARNING = 520  # characters: five lines


def in_few_lines(warning: str) -> str:
    """A long warning loses its middle, as it opens with its place and ends with its cure."""
    half = LONGEST_WARNING // 2 - 3
    return warning if len(warning) <= LONGEST_WARNING else f"{warning[:half]} ... {warning[-half:]}"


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
    return pair_text(_centre(pole.real), _centre(pole.imag))


def _centre(part: arb) -> fmpq:
    """A short decimal within the ball stands for it, so that the pole 0.1 is not marked as rounded."""
    lo, hi = ends_of(part)
    return next(x for x in (fmpq(0), rounded((lo + hi) / 2, 8), (lo + hi) / 2) if lo <= x <= hi)


def pair_text(real: Exact, imaginary: Exact) -> str:
    """A real pole or a conjugate pair, with one ~ in front if either part is rounded."""
    re, im = exact(real), abs(exact(imaginary))
    digits = 8 if abs(abs(re) - 1) < NEAR_ONE else 6
    mark = "" if (rounded(re, digits), rounded(im, 6)) == (re, im) else "~"
    return mark + brief(re, 0, digits) + (f" ± {brief(im)}i" if im != 0 else "")
