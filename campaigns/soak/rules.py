"""Which rules a certificate uses, of all that the checker has. Both come from the checker's types."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from functools import cache
from typing import Any

from exactint.checker import Invalid
from exactint.checker.records import Keyed, Listed, read

CURRENT = "exactint.checker.rules."  # the others are only read in saved certificates


def _descendants(kind: type) -> Iterator[type]:
    for child in kind.__subclasses__():
        yield child
        yield from _descendants(child)


def _is_rule(kind: type) -> bool:
    """The other records only frame the rules."""
    framing = kind.__module__.endswith(".statements") or kind.__name__.endswith(("Statement", "Evidence"))
    return kind.__module__.startswith(CURRENT) and not framing


def _name(kind: type) -> str:
    """Several rules share the name that a certificate gives them, and some have none."""
    return f"{kind.rule} ({kind.__name__})" if getattr(kind, "rule", "") else kind.__name__


def _optional_keys(kind: type) -> list[str]:
    return [part.name for part in fields(kind) if part.default is None] if issubclass(kind, Keyed) else []


@cache
def every_rule() -> frozenset[str]:
    """With each key that a rule may leave out, as in Violation.until."""
    kinds = [kind for base in (Listed, Keyed) for kind in _descendants(base) if _is_rule(kind)]
    return frozenset({*map(_name, kinds), *(f"{_name(kind)}.{key}" for kind in kinds for key in _optional_keys(kind))})


def _names_in(value: object) -> Iterator[str]:
    if isinstance(value, Listed | Keyed):
        kind = type(value)
        yield _name(kind)
        yield from (f"{_name(kind)}.{key}" for key in _optional_keys(kind) if getattr(value, key) is not None)
        value = tuple(getattr(value, part.name) for part in fields(kind))
    for item in value if isinstance(value, tuple) else ():
        if isinstance(item, tuple | Listed | Keyed):
            yield from _names_in(item)


def rules_in(certificate: dict[str, Any]) -> frozenset[str]:
    """The evidence is read as the one record that has its keys."""
    for kind in _descendants(Keyed):
        with suppress(Invalid):
            return every_rule().intersection(_names_in(read(kind, certificate["evidence"])))
    raise LookupError("the evidence is no record of the checker")
