"""A plant or a controller as people write it, turned into a canonical one."""

import re
from collections.abc import Callable, Mapping

from ...arithmetic.entries import formula, is_list, is_pair, scalar, tidy
from ...arithmetic.inputs import End, Entry
from ...arithmetic.scope import note
from ...arithmetic.tables import Rows, matrix, table, vector
from ...checker.algebra.expressions import is_zero
from ...checker.algebra.numbers import ONE
from ...checker.problem.family import Family, Problem
from ...checker.problem.systems.transfer_functions import read_formula, split_delay
from ...checker.problem.wording import plainly
from ...errors import InputError, reading

Transfer = End | Mapping[str, list[Entry] | Rows]  # a formula, {num, den} or {A, B, C, D}
SPACE_KEYS = ("A", "B", "C", "D")
_LABEL = re.compile(r"\w++ *+(?:\( *[sz] *\))? *+=")  # G(s) =
# A fraction as MATLAB and python-control print it, perhaps with a delay before its bar. One dash may be a minus.
_STACKED = re.compile(r"([^\n]++)\n\s*+(exp\([^()\n]*+\) *+\* *+)?--++ *+\n\s*+([^\n]++)")
_INTEGRATOR = re.compile(r"(\w) *+\n *+- *+\n *+([sz])")  # the one fraction that they print with so short a bar


def read_controller(given: object, inputs: int) -> Transfer:
    """Rows are a static gain, except two that can only be num and den, as the plant has one input."""
    is_fraction = inputs == 1 and is_pair(given) and not _is_square_array(given)
    is_matrix = _has_rows(given) or (not is_list(given) and len(getattr(given, "shape", ())) == 2)
    if is_matrix and not is_fraction and not isinstance(given, tuple):
        return {"D": matrix(given, "controller")}
    return read_part(given, "controller")


def _has_rows(given: object) -> bool:
    lengths = {len(row) if is_list(row) else None for row in given} if is_list(given) else set()
    return len(lengths) == 1 and None not in lengths


def _is_square_array(given: object) -> bool:
    return getattr(given, "shape", None) == (2, 2)


def read_part(given: object, key: str) -> Transfer:
    """A formula, {num, den}, or for a controller {A, B, C, D}."""
    if _is_square_array(given):
        raise InputError(f"{key}: a matrix is no transfer function; give a formula, or the tuple (num, den)")
    if is_pair(given) and any(map(is_list, given)):
        if _has_rows(given) and is_list(given[0]) and len(given[0]) > 1 and not isinstance(given, tuple):
            note(f"{key}: its two rows are read as num and den, and not as a matrix. Name them to say so.", until=key)
        given = {"num": given[0], "den": given[1]}
    if isinstance(given, Mapping):
        found = table(given, ("num", "den", *SPACE_KEYS), key)
        if set(found).isdisjoint(SPACE_KEYS):
            return {name: vector(entries, f"{key}.{name}") for name, entries in found.items()}
        if key != "controller":
            raise InputError(f"{key}: give a transfer function; a plant's A, B, C and D are keys of their own")
        return {name: matrix(rows, f"{key}.{name}", name == "B") for name, rows in found.items()}
    with reading(key):
        if is_list(given):
            raise InputError("a list is no transfer function; give a formula, or num and den")
        if isinstance(given, str) and re.search(r"±|\+/-", given):
            raise InputError("a formula holds no interval; name the interval under [parameters]")
        return formula(_one_line(given), ("s", "z")) if isinstance(given, str) else scalar(given)


def _one_line(given: str) -> str:
    """A transfer function without its label and its last semicolon, and with / for a fraction bar."""
    text = tidy(given).removesuffix(";")
    text = (text[label.end() :] if (label := _LABEL.match(text)) else text).strip()
    if printed := _INTEGRATOR.fullmatch(text):
        top, letter = printed.groups()
        note(f"A lone dash is read as a fraction bar: {top}/{letter}, and not {top} - {letter}.")
        return f"{top}/{letter}"
    if stacked := _STACKED.fullmatch(text):
        return f"{stacked[2] or ''}({stacked[1].strip()})/({stacked[3].strip()})"
    return text


def with_varying_coefficients(family: Family, vary: Callable[[Entry], Entry]) -> Problem:
    """The keys that state the plant as num and den, with each coefficient passed through `vary`."""
    given = family.problem["plant"]
    if isinstance(given, dict):
        return {"plant": {key: list(map(vary, entries)) for key, entries in given.items()}}
    loop = family.loop_parts
    if not (loop.pair and loop.pair.plant.transfer) or loop.dynamics or loop.cancelled.get("plant"):
        raise InputError("percent: this plant has no plain coefficients; give its parameters their own tolerances")
    transfer = loop.pair.plant.transfer
    top, bottom = ([vary(plainly(c, family.labels)) for c in nodes] for nodes in (transfer.top, transfer.bottom))
    changes: Problem = {"plant": {"num": top, "den": bottom}}
    own = split_delay(read_formula(family.scaled(ONE), given, "plant")[0])[1]
    if not is_zero(own):
        if "delay" in family.problem:
            raise InputError("percent: the delay is given in two places; give all of it as the key delay")
        changes["delay"] = plainly(own, family.labels)
    return changes
