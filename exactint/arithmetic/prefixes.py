"""SI prefixes, as in 47u and 4.7k."""

import re

from flint import fmpq

from ..checker.algebra.numbers import DECIMAL, rational, text
from ..errors import InputError
from .scope import is_parameter

POWERS = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "k": 3, "M": 6, "G": 9}
_PREFIXED = re.compile(rf"(?<![\w.])({DECIMAL})([{''.join(POWERS)}])(?!\w)")


def without_prefixes(given: str) -> str:
    def number(match: re.Match[str]) -> str:
        if is_parameter(match[2]):
            raise InputError(
                f"{match[0][:40]!r} may hold an SI prefix or the parameter {match[2]}; "
                f"write {match[1][:20]}e{POWERS[match[2]]} or {match[1][:20]}*{match[2]}"
            )
        return text(rational(match[1]) * fmpq(10) ** POWERS[match[2]])

    return _PREFIXED.sub(number, given)


def refuse_shared_prefix(centre: str, radius: str) -> None:
    """47 ± 5u most likely means 47u ± 5u."""
    if _PREFIXED.fullmatch(radius) and re.fullmatch(rf"[-+]?{DECIMAL}", centre) and rational(centre.lstrip("+-")) != 0:
        raise InputError(
            f"the prefix of {radius[:20]} may be meant for {centre[:20]} too; write it after both, or after neither"
        )
