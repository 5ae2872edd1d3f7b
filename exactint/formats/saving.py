"""A problem as a file: the text that it came from with the least changes, or else written afresh."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import suppress
from decimal import Decimal
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit
from tomlkit.exceptions import TOMLKitError

from ..arithmetic.entries import tidy
from ..arithmetic.tables import table
from ..checker.problem.family import Problem
from ..checker.problem.requirements import CLAIMS
from ..errors import InputError
from ..model.chosen import split_ranges
from ..model.plant import Model, from_problem, origin_of
from ..model.reading.problem import KEYS
from ..model.reading.sections import DESIGN_KEYS
from ..model.reading.signals import TABLES
from .files import lacking_signals
from .kinds import NETLIST_KEYS, has_netlist
from .spice.circuits import Written, as_typed, circuit_from, written
from .text import as_strict_toml, comments_in, is_json, parse

Place = tuple[str, ...]  # a key, after its table if it has one
Keys = MutableMapping[str, Any]  # a table as it was typed
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,17})(\.\d+)?")
_SMALL = re.compile(r"-?0\.0{4,99}[1-9]\d*")  # more zeros than the eye counts, and an exponent that is read back
_NAMING = ("name", "nodes", "of")  # the keys whose values are names, which may look like numbers
_TABLES = (*TABLES, "parameters", "tune", "require", "design")
_KNOWN_KEYS = {
    (): (*NETLIST_KEYS, *KEYS),
    ("require",): CLAIMS,
    ("design",): DESIGN_KEYS,
}  # the other tables hold names


class Change(NamedTuple):
    place: Place
    before: object  # None where there is no such key
    after: object


class Saved(NamedTuple):
    text: str
    lost_layout: bool = False  # a text of the same format could not be edited


def toml_value(value: object, is_name: bool = False) -> str:
    """A decimal stands without quotes, and with all its digits. A name keeps its quotes, even that of the node 0."""
    if isinstance(value, dict):
        return "{ " + ", ".join(_assignments(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(toml_value(each, is_name) for each in value) + "]"
    if isinstance(value, str) and _NUMBER.fullmatch(value) and not is_name:
        return f"{Decimal(value):e}" if _SMALL.fullmatch(value) else value
    return tomlkit.item(value).as_string()


def _assignments(keys: Mapping[str, object]) -> list[str]:
    return [f"{tomlkit.key(key).as_string()} = {toml_value(value, key in _NAMING)}" for key, value in keys.items()]


def as_toml(problem: Problem) -> str:
    lines = _assignments({key: value for key, value in problem.items() if key not in _TABLES})
    for name in (name for name in _TABLES if name in problem):
        lines += ["", f"[{name}]", *_assignments(problem[name])]
    return "\n".join(lines) + "\n"


def _as_json(problem: Problem) -> str:
    return json.dumps(problem, indent=2, ensure_ascii=False) + "\n"


def _with_ranges(model: Model, folder: Path) -> Problem:
    problem = as_typed(model, folder)
    ranges = origin_of(model).ranges | problem.get("tune", {})
    return problem | {"tune": ranges} if ranges else problem


def _changes(old: Problem, new: Problem) -> Iterator[Change]:
    def by_place(problem: Problem) -> dict[Place, object]:
        found: dict[Place, object] = {(key,): value for key, value in problem.items() if key not in _TABLES}
        return found | {(name, key): value for name in _TABLES for key, value in problem.get(name, {}).items()}

    before, after = by_place(old), by_place(new)
    changed = (place for place in before | after if before.get(place) != after.get(place))
    return (Change(place, before.get(place), after.get(place)) for place in changed)


def _spelling(keys: Keys, place: Place) -> str:
    """The last key of a place, as the table has it."""
    known, key = _KNOWN_KEYS.get(place[:-1]), place[-1]
    spellings = table({typed: typed for typed in keys}, known, "") if known else {tidy(typed): typed for typed in keys}
    return str(spellings.get(key, key))


def _is_rows(value: Sequence[object]) -> bool:
    return all(isinstance(item, list) for item in value)


def _put(holder: Any, key: str | int, before: object, after: object, as_item: Callable[[object], object]) -> None:
    """A matrix of the same shape is changed entry by entry, which keeps its layout and the comments inside it."""
    typed = holder[key] if before is not None else None
    if isinstance(typed, list) and isinstance(before, list) and isinstance(after, list):
        old, new = before, after
        if _is_rows(old) and _is_rows(new) and not _is_rows(typed):  # a vector, typed flat
            flat = [[entry for row in rows for entry in row] for rows in (old, new)]
            old, new = ([], []) if _is_rows(flat[1]) else flat  # a flat list of intervals would be read as rows
        if len(typed) == len(old) == len(new):
            for k in (k for k in range(len(typed)) if old[k] != new[k]):
                _put(typed, k, old[k], new[k], as_item)
            return
    holder[key] = as_item(after)


def _apply(keys: Keys, change: Change, as_item: Callable[[object], object]) -> None:
    if len(change.place) > 1:
        if (name := _spelling(keys, change.place[:1])) not in keys:
            keys[name] = {}
        keys = keys[name]
    key = _spelling(keys, change.place)
    if change.after is None:
        del keys[key]
    else:
        _put(keys, key, change.before if key in keys else None, change.after, as_item)


def _typed_at(keys: Keys, place: Place) -> object:
    holder = keys.get(_spelling(keys, place[:1]), {}) if len(place) > 1 else keys
    return holder.get(_spelling(holder, place))


def _as_typed(edited: str, strict: str, source: str) -> str:
    """The edited text, in which each line that is unchanged is as it was before it was made strict TOML."""
    lines, typed, plain = edited.split("\n"), source.split("\n"), strict.split("\n")
    for i, j, size in SequenceMatcher(None, plain, lines, autojunk=False).get_matching_blocks():
        lines[j : j + size] = typed[i : i + size]
    return "\n".join(lines)


def _edits_of_toml(source: str, changes: list[Change], chosen: set[Place]) -> Iterator[str]:
    """What a change removes, other than an earlier choice, stays at the end as a comment."""
    strict, typed = as_strict_toml(source), parse(source)
    document = tomlkit.parse(strict)
    for change in changes:
        _apply(document, change, lambda value: tomlkit.value(toml_value(value)))
    edited = tomlkit.dumps(document)
    replaced = ((place, _typed_at(typed, place)) for place, _, _ in changes if place not in chosen)
    remarks = [f"# {'.'.join(place)} was {toml_value(old)}" for place, old in replaced if old is not None]
    remarks += [comment for comment in comments_in(strict) if comment not in edited]
    for text in [_as_typed(edited, strict, source)] * (strict != source) + [edited]:
        yield "\n".join([text.rstrip("\n"), *remarks, ""]) if remarks else text


def _read_back(keys: Problem, folder: Path) -> Problem:
    return _with_ranges(circuit_from(keys, Written(folder)) if has_netlist(keys) else from_problem(keys), folder)


def _reads_as(text: str, problem: Problem, folder: Path) -> bool:
    with suppress(InputError):
        return _read_back(parse(text), folder) == problem
    return False


def saved_text(model: Model, as_json: bool, typed: Mapping[Place, str], folder: Path = Path()) -> Saved:
    """The file of a designed problem. `typed` has the words of the values that came from elsewhere than its text.

    No text is given that does not read back as this very problem. From `folder`, a circuit's finds its netlist.
    """
    source, write = origin_of(model).text, _as_json if as_json else as_toml
    problem, circuit = as_typed(model, folder), written(model)
    if source is None:
        return Saved(write(problem))
    keys = parse(source)
    lacking = lacking_signals(keys, {key: problem.get(key) for key in origin_of(model).asked})
    old = _read_back(keys | lacking, circuit.folder if circuit else folder)
    old = {key: value for key, value in old.items() if key not in lacking}
    ranges = split_ranges(problem | {"tune": old.get("tune", {})})[1]
    new = problem | ({"tune": ranges} if ranges else {})
    exact = list(_changes(old, new))
    in_words = [change._replace(after=typed.get(change.place, change.after)) for change in exact]
    chosen = {("K",), *(("parameters", name) for name in ranges)}
    editable = not (as_json or is_json(source))
    for changes in (in_words, exact) if editable else ():
        with suppress(TOMLKitError):
            edits = _edits_of_toml(source, changes, chosen)
            if text := next((text for text in edits if _reads_as(text, new, folder)), None):
                return Saved(text)
    comments = "".join(f"{comment}\n" for comment in comments_in(source) if editable)
    for change in in_words:
        _apply(keys, change, lambda value: value)
    return Saved(comments + (write(keys) if _reads_as(write(keys), new, folder) else write(new)), editable)
