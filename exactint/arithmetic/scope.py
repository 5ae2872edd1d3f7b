"""The names that a problem defines, which decide how its text is read, and notes on the readings that were chosen."""

from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

Value = TypeVar("Value")
_NAMES: ContextVar[Collection[str]] = ContextVar("names", default=())
_NOTES: ContextVar[dict[str, str] | None] = ContextVar("notes", default=None)


@contextmanager
def holding(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def beside_names(names: Collection[str]) -> AbstractContextManager[None]:
    """Inside the block these names are parameters."""
    return holding(_NAMES, names)


@contextmanager
def noting() -> Iterator[dict[str, str]]:
    """Collects what the user should be told, each sentence with the key whose change ends it, if there is one."""
    with holding(_NOTES, notes := dict[str, str]()):
        yield notes


def is_parameter(name: str) -> bool:
    return name in _NAMES.get()


def note(sentence: str, until: str = "") -> None:
    if (notes := _NOTES.get()) is not None:
        notes[sentence] = until
