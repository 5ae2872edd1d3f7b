"""A problem file with some keys changed, and its comments and layout kept."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from ..checker.meaning.family import Problem
from ..errors import InputError
from ..model.plant import Model, from_problem, origin_of
from .text import comments_in, parse, without_quotes

_HEADER = re.compile(r"\s*\[\[?\s*([\w.\"' -]+?)\s*\]\]?\s*$")
_KEY = re.compile(r"\s*[\"']?([^\W\d][\w-]*)[\"']?\s*=")
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,17})(\.\d+)?")
_TABLES = ("parameters", "tune", "require", "design")


class _Statement(NamedTuple):
    table: str
    key: str  # empty for a header, a comment or a blank line
    text: str


def toml_value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_key(key)} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return value if isinstance(value, str) and _NUMBER.fullmatch(value) else json.dumps(value, ensure_ascii=False)


def _toml_key(key: str) -> str:
    return key if key.isascii() else json.dumps(key, ensure_ascii=False)


def _statements(text: str) -> list[_Statement]:
    found, table, pending = [], "", ""
    for line in text.rstrip("\n").split("\n"):
        pending += line + "\n"
        code = without_quotes(pending)
        if sum(map(code.count, "[{")) > sum(map(code.count, "]}")) or pending.count('"""') % 2:
            continue
        header, key = _HEADER.match(code), _KEY.match(pending)
        table = header[1].lower() if header and not key else table
        found.append(_Statement(table, key[1] if key else "", pending))
        pending = ""
    return [*found, _Statement(table, "", pending)]


def _set(statements: list[_Statement], table: str, key: str, value: object, comments: Sequence[str] = ()) -> list[str]:
    """Replace, add or with None remove one key. Returns the comments that it had."""
    known = next((k for k, each in enumerate(statements) if each.table == table and _same_key(each, key)), None)
    comments = comments_in(statements[known].text) if known is not None else comments
    line = f"{_toml_key(key)} = {toml_value(value)}" + "".join(f"  {comment}" for comment in comments) + "\n"
    if known is not None:
        statements[known : known + 1] = [] if value is None else [_Statement(table, key, line)]
    elif value is not None:
        inside = [k for k, each in enumerate(statements) if each.table == table and (each.key or _is_header(each))]
        if table and not inside:
            statements.append(_Statement(table, "", f"\n[{table}]\n"))
        statements.insert(inside[-1] + 1 if inside else len(statements) if table else 0, _Statement(table, key, line))
    return list(comments)


def _same_key(statement: _Statement, key: str) -> bool:
    return statement.key == key or (
        statement.table not in ("parameters", "tune") and statement.key.lower() == key.lower()
    )


def _is_header(statement: _Statement) -> bool:
    return not statement.key and bool(_HEADER.match(without_quotes(statement.text)))


def _edited(text: str, old: Problem, new: Problem) -> str:
    statements, moved = _statements(text), dict[str, list[str]]()
    for table in ("tune", "", "parameters", "require", "design"):
        before, after = (
            {k: x for k, x in p.items() if k not in _TABLES} if not table else p.get(table, {}) for p in (old, new)
        )
        for key in dict.fromkeys([*before, *after]):
            if before.get(key) != after.get(key):
                moved[key] = _set(statements, table, key, after.get(key), moved.get(key, ()))
    kept = (
        "".join(f"{comment}\n" for comment in comments_in(each.text))
        if each.table == "tune" and "tune" not in new
        else each.text
        for each in statements
    )
    return "".join(kept)


def as_toml(problem: Problem) -> str:
    lines = [f"{key} = {toml_value(value)}" for key, value in problem.items() if key not in _TABLES]
    for table in (table for table in _TABLES if table in problem):
        lines += ["", f"[{table}]", *(f"{_toml_key(key)} = {toml_value(x)}" for key, x in problem[table].items())]
    return "\n".join(lines) + "\n"


def saved_text(model: Model, as_json: bool) -> str:
    """The file of a problem, as an edit of the text that it came from if that reads back as the same problem.

    Otherwise it is written afresh, under all of that text's comments.
    """
    source, problem = origin_of(model).text, model.problem
    if as_json:
        return json.dumps(problem, indent=2, ensure_ascii=False) + "\n"
    if source is None or source.lstrip().startswith("{"):
        return as_toml(problem)
    with suppress(InputError):
        text = _edited(source, from_problem(parse(source)).problem, problem)
        if from_problem(parse(text)).problem == problem and all(each in text for each in comments_in(source)):
            return text
    return "".join(f"{comment}\n" for comment in comments_in(source)) + as_toml(problem)
