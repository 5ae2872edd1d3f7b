"""Evidence as JSON: the one reader and the one writer.

A record is a frozen dataclass, and its annotations are its grammar. A `Listed` record is the list of its
fields, led by the name of its rule if it has one. A `Keyed` record is an object, in which a field that has a
default is left out while it is None. The reader takes nothing else: no extra item, no unknown key, no number
of another type.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import MISSING, FrozenInstanceError, dataclass, fields
from functools import partial
from types import NoneType, UnionType
from typing import (
    Any,
    ClassVar,
    Literal,
    TypeAlias,
    TypeVar,
    Union,
    cast,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

from flint import fmpq

from .algebra.numbers import rational, text
from .limits import Invalid, at, need

Json: TypeAlias = "bool | int | str | list[Json] | dict[str, Json] | None"
Reader = Callable[[object], object]
T = TypeVar("T")
_FIELDS: dict[type, dict[str, bool]] = {}
_READERS: dict[object, Reader] = {}


@dataclass_transform(frozen_default=True)
class Record:
    """A frozen dataclass whose methods are shared. To generate them for a hundred records would slow each start."""

    def __init_subclass__(cls) -> None:
        cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` derives one from the signature
        dataclass(init=False, repr=False, eq=False)(cls)

    def __init__(self, *values: object, **named: object) -> None:
        needed = _fields(type(self))
        given = dict(zip(needed, values, strict=False), **named)
        missing = any(needed[name] for name in needed.keys() - given)
        if missing or len(given) != len(values) + len(named) or not given.keys() <= needed.keys():
            raise TypeError(f"the fields of {type(self).__name__} are {', '.join(needed)}")
        self.__dict__.update(given)

    def _values(self) -> tuple[object, ...]:
        return tuple(getattr(self, name) for name in _fields(type(self)))

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and type(other) is type(self) and other._values() == self._values()

    def __hash__(self) -> int:
        return hash(self._values())

    def __repr__(self) -> str:
        return f"{type(self).__name__}{self._values()}"


class Listed(Record):
    rule: ClassVar[str] = ""
    rule_at: ClassVar[int] = 0  # the place of the rule's name in the list


class Keyed(Record):
    pass


def read(kind: type[T], data: object) -> T:
    """The record that some JSON spells. Raises Invalid if it spells none."""
    return cast(T, _reader(kind)(data))


def read_any(kinds: object, data: object) -> object:
    """As `read`, for a union of records or another annotation."""
    return _reader(kinds)(data)


def write(value: object) -> Json:
    """The JSON of a record."""
    return _Writer().write(value)


def _fields(kind: type) -> dict[str, bool]:
    """The name of each field, and whether it must be present. As a key, a name loses a trailing underscore."""
    if kind not in _FIELDS:
        _FIELDS[kind] = {part.name: part.default is MISSING for part in fields(kind)}
    return _FIELDS[kind]


def _reader(kind: object) -> Reader:
    if kind not in _READERS:
        _READERS[kind] = _new_reader(kind)
    return _READERS[kind]


def _new_reader(kind: Any) -> Reader:
    origin, parts = get_origin(kind), get_args(kind)
    if kind is fmpq:
        return rational
    if kind in (int, bool, str):
        return partial(_read_plain, kind)
    if origin is Literal:
        return partial(_read_choice, parts)
    if origin is Sequence:
        return partial(_read_sequence, _reader(parts[0]))
    if origin is tuple:
        return partial(_read_items, [_reader(part) for part in parts])
    if origin in (Union, UnionType):
        return partial(_read_union, parts, [(part, _reader(part)) for part in parts if part is not NoneType])
    hints = get_type_hints(kind)
    readers = {name: _reader(hints[name]) for name in _fields(kind)}
    return partial(_read_listed if issubclass(kind, Listed) else _read_keyed, kind, readers)


def _read_plain(kind: type, data: object) -> object:
    need(type(data) is kind, f"a value of the type {kind.__name__} is expected")
    return data


def _read_choice(choices: tuple[object, ...], data: object) -> object:
    if not any(type(data) is type(choice) and data == choice for choice in choices):
        raise Invalid(f"one of {', '.join(map(str, choices))} is expected")
    return data


def _read_sequence(reader: Reader, data: object) -> tuple[object, ...]:
    if not isinstance(data, list):
        raise Invalid("a list is expected")
    return tuple(map(reader, data))


def _read_items(readers: Collection[Reader], data: object) -> tuple[object, ...]:
    if not isinstance(data, list) or len(data) != len(readers):
        raise Invalid(f"a list of {len(readers)} items is expected")
    return tuple(reader(item) for reader, item in zip(readers, data, strict=True))


def _read_union(kinds: tuple[type, ...], readers: list[tuple[type, Reader]], data: object) -> object:
    """The alternatives differ in their rule's name, in their keys, or in being one given word."""
    if data is None and NoneType in kinds:
        return None
    for kind, reader in readers:
        if len(readers) == 1 or _announces(kind, data):
            return reader(data)
    raise Invalid("a rule is unknown here, or has a key too many or too few")


def _announces(kind: type, data: object) -> bool:
    if get_origin(kind) is Literal:
        return data in get_args(kind)
    if issubclass(kind, Listed):
        return isinstance(data, list) and data[kind.rule_at : kind.rule_at + 1] == [kind.rule]
    if issubclass(kind, Keyed):
        keys = {name.rstrip("_"): needed for name, needed in _fields(kind).items()}
        return isinstance(data, dict) and {key for key in keys if keys[key]} <= set(data) <= set(keys)
    return True


def _read_listed(kind: type[Listed], readers: dict[str, Reader], data: object) -> Listed:
    if kind.rule:
        if not (isinstance(data, list) and _announces(kind, data)):
            raise Invalid(f"the rule {kind.rule} is expected")
        data = data[: kind.rule_at] + data[kind.rule_at + 1 :]
    return kind(*_read_items(readers.values(), data))


def _read_keyed(kind: type[Keyed], readers: dict[str, Reader], data: object) -> Keyed:
    if not (isinstance(data, dict) and _announces(kind, data)):
        raise Invalid(f"a key is missing or unknown; the keys are {', '.join(readers)}")
    found = {}
    for name, reader in readers.items():
        if (key := name.rstrip("_")) in data:
            with at(key):
                found[name] = reader(data[key])
    return kind(**found)


class _Writer:
    def __init__(self) -> None:
        self.spelled: dict[int, str] = {}  # by identity: members share the ends of their intervals

    def write(self, value: object) -> Json:
        if isinstance(value, Listed):
            items = self.items(value._values())
            if value.rule:
                items.insert(value.rule_at, value.rule)
            return items
        if isinstance(value, (list, tuple)):
            return self.items(value)
        if isinstance(value, fmpq):
            return self.spelled.setdefault(id(value), text(value))
        if isinstance(value, Keyed):
            present = [
                name for name, needed in _fields(type(value)).items() if needed or getattr(value, name) is not None
            ]
            return {name.rstrip("_"): self.write(getattr(value, name)) for name in present}
        assert value is None or isinstance(value, int | str), value
        return value

    def items(self, values: Iterable[object]) -> list[Json]:
        return [x if type(x) is int else self.spelled.get(id(x)) or self.write(x) for x in values]
