"""The variables of a workspace in Octave's text format, which its `save` writes by default."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from ...errors import InputError
from ...search.floats import Array
from ..variables import CONTINUOUS, UNSPECIFIED, Variable, Variables, of_array, of_shape, unusable

MAX_ITEMS, MAX_DEPTH = 100_000, 16  # with the entries of cells and the fields of structs; within each other
_ITEM = re.compile(rb"\s*+[#%] name: ([^\r\n]*+)\r?\n[#%] type: (?:global )?([^\r\n]*+)\r?\n")
_KEY = re.compile(rb"[#%] (?!name: )([\w, ]++)(?:: ([^\r\n]*+))?\r?\n")
_NEXT = re.compile(rb"(?m)^[#%] name: |\Z")
_LENGTH = re.compile(rb"(?m)^[#%] length: (\d++)")
_WITH_FIELDS = ("scalar struct", "struct", "class", "function handle")
_PLAIN = re.compile(r"[\w ]*(scalar|matrix|range|string)|bool")
_PERIODS = {-2.0: "", -1.0: UNSPECIFIED, 0.0: CONTINUOUS}  # the control package gives -2 to a static gain


@dataclass
class _Item:
    name: str
    kind: str
    keys: dict[str, str] = field(default_factory=dict)
    shape: tuple[int, ...] = (1, 1)
    body: bytes = b""
    parts: list["_Item"] = field(default_factory=list)

    def __getitem__(self, name: str) -> "_Item":
        """A field of an object, which is stored in a cell."""
        (entry,) = {part.name: part for part in self.parts}[name].parts
        return entry


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data, self.at, self.count = data, 0, 0
        self.rest()

    def rest(self) -> bytes:
        """All up to the next item."""
        match, start = _NEXT.search(self.data, self.at), self.at
        self.at = match.start() if match else len(self.data)
        return self.data[start : self.at]

    def item(self, depth: int = 0) -> _Item:
        head, self.count = _ITEM.match(self.data, self.at), self.count + 1
        if not head:
            raise ValueError
        if self.count > MAX_ITEMS or depth > MAX_DEPTH:
            raise InputError("the file holds too many values, or nests them too deep; save only the plant")
        found, self.at = _Item(head[1].decode("latin-1"), head[2].decode("latin-1")), head.end()
        if not (found.kind in (*_WITH_FIELDS, "cell") or _PLAIN.fullmatch(found.kind)):
            raise InputError(f"{found.name[:40]}: Octave's type {found.kind[:40]!r} is not read; save only the plant")
        self.header(found)
        found.body = self.text(found) if found.kind.endswith("string") else self.rest()
        count = math.prod(found.shape) if found.kind == "cell" else 0
        if found.kind in _WITH_FIELDS:
            length = _LENGTH.search(found.body)
            count = int(length[1] if length else found.keys.get("length", 0))
        if found.keys.get("subtype", "simple") != "simple":
            raise InputError(f"{found.name[:40]}: a handle of an inner function is not read; save only the plant")
        found.parts = [self.item(depth + 1) for _ in range(count)]
        return found

    def header(self, item: _Item) -> None:
        while (key := _KEY.match(self.data, self.at)) and not (item.kind.endswith("string") and key[1] == b"length"):
            item.keys[key[1].decode()], self.at = (key[2] or b"").decode("latin-1"), key.end()
            if key[1] == b"ndims":
                start, self.at = self.at, self.data.index(b"\n", self.at) + 1
                item.shape = tuple(map(int, self.data[start : self.at].split()))
        if "rows" in item.keys:
            item.shape = int(item.keys["rows"]), int(item.keys["columns"])

    def text(self, item: _Item) -> bytes:
        """By its length, as a text may hold lines that look like an item."""
        rows = []
        for _ in range(int(item.keys.get("elements", 0))):
            if not (key := _KEY.match(self.data, self.at)) or int(key[2]) < 0:
                raise ValueError
            rows.append(self.data[key.end() : key.end() + int(key[2])])
            self.at = self.data.index(b"\n", key.end() + int(key[2])) + 1
        self.at += 0 if "elements" in item.keys else math.prod(item.shape)
        self.rest()
        return b"\n".join(rows)


def _array(item: _Item) -> Array:
    import numpy as np

    number = np.float32 if item.kind.startswith("float") else float
    entries = np.array([number(word.replace(b"NA", b"nan")) for word in item.body.split()], number)
    if item.kind.startswith("sparse"):
        matrix = np.zeros(item.shape)
        for i, j, value in entries.reshape(int(item.keys["nnz"]), 3):
            if min(i, j) < 1:
                raise ValueError
            matrix[int(i) - 1, int(j) - 1] = value
        return matrix
    if "diagonal" in item.kind:
        matrix = np.zeros(item.shape, number)
        np.fill_diagonal(matrix, entries.reshape(min(item.shape)))
        return matrix
    return entries.reshape(item.shape, order="F" if "ndims" in item.keys else "C")


def _plain(item: _Item) -> Variable:
    if item.kind.endswith("string"):
        return Variable(item.body.decode(errors="replace")) if item.keys.get("elements") == "1" else unusable("text")
    others = {"complex": "complex", "bool": "logical", "range": "a range", "permutation": "a permutation"}
    others |= {"cell": "a cell array", "struct": "an array of structs", "handle": "a function handle"}
    if kind := next((words for word, words in others.items() if word in item.kind), None):
        return unusable(kind)
    return of_shape(item.shape) or of_array(_array(item))


def _system(name: str, item: _Item) -> Iterator[tuple[str, Variable]]:
    """An ss or tf object of the control package, as its fields."""
    if item.keys.get("classname") == "ss" and not math.prod(item["e"].shape):
        fields = {key: _plain(item[key.lower()]) for key in "ABCD"}
    elif item.keys.get("classname") == "tf" and item["num"].shape == (1, 1):
        fields = {key: _plain(item[key].parts[0]["poly"]) for key in ("num", "den")}
    else:
        cure = "save an ss with no E, or a tf with one input and one output"
        yield name, Variable(fault=f"it is an object that is not read; {cure}", system=True)
        return
    seconds = float(item["lti"]["tsam"].body)
    period = _PERIODS.get(seconds, repr(seconds))
    yield from ((f"{name}.{key}", replace(each, system=True, period=period)) for key, each in fields.items())


def _variables(name: str, item: _Item) -> Iterator[tuple[str, Variable]]:
    if item.kind == "scalar struct":
        for part in item.parts:
            yield from _variables(f"{name}.{part.name}", part)
    elif item.kind == "class" and item.keys.get("classname") in ("ss", "tf"):
        yield from _system(name, item)
    else:
        yield name, unusable("an object") if item.kind == "class" else _plain(item)


def read_octave_text(data: bytes) -> Variables:
    reader, items = _Reader(data), dict[str, _Item]()
    try:
        if not data.endswith(b"\n"):  # or else its last number may have lost digits
            raise ValueError
        while reader.at < len(data):
            item = reader.item()
            items[item.name] = item  # after save -append, the last of a name holds
        return {name: variable for item in items.values() for name, variable in _variables(item.name, item)}
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError):
        raise InputError("Octave's file is damaged or cut short; save it again") from None
