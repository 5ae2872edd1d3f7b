"""SI prefixes, as in 47u and 4.7k."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from flint import fmpq

from ..checker.meaning.numbers import DECIMAL, rational, text
from ..errors import InputError

POWERS = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "k": 3, "M": 6, "G": 9}
_PREFIXED = re.compile(rf"(?<![\w.])({DECIMAL})([{''.join(POWERS)}])(?!\w)")
_NAMES: ContextVar[Collection[str]] = ContextVar("names", default=())


@contextmanager
def beside_names(names: Collection[str]) -> Iterator[None]:
    """Inside the block, a prefix that is also one of these names is an error."""
    token = _NAMES.set(names)
    try:
        yield
    finally:
        _NAMES.reset(token)


def without_prefixes(given: str) -> str:
    def number(match: re.Match[str]) -> str:
        if match[2] in _NAMES.get():
            raise InputError(
                f"{match[0][:40]!r} may hold an SI prefix or the parameter {match[2]}; "
                f"write {match[1][:20]}e{POWERS[match[2]]} or {match[1][:20]}*{match[2]}"
            )
        return text(rational(match[1]) * fmpq(10) ** POWERS[match[2]])

    return _PREFIXED.sub(number, given)
