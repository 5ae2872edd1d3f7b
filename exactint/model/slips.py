"""Things that are valid, but most likely not what was meant."""

import re
from collections.abc import Iterator
from itertools import islice

from ..arithmetic.numbers import readable
from ..checker.meaning.family import MATRICES, Family, Problem
from ..checker.meaning.grammar import constant
from ..checker.meaning.numbers import rational

_NUMBER = r"(\d*\.?\d+(?:[eE][-+]?\d+)?)"
# 1 +0.5 -0.25 and 1 +0.5/-0.25, as tolerances are printed on a drawing
_TOLERANCE = re.compile(rf"-?{_NUMBER} ?(?:\+ ?{_NUMBER} ?/? ?-|- ?{_NUMBER} ?/? ?\+) ?{_NUMBER}")
_RANGE = re.compile(rf"{_NUMBER} ?- ?{_NUMBER}")  # 0.8-1.2
_CHAIN = re.compile(r"(\^|\*\*) ?[-+]?([\w.]+|\([^()]*\)) ?(\^|\*\*)")
LONGEST = 80  # characters: nobody mistypes a tolerance at greater length
MOST_WARNINGS = 5  # of one kind


def entries(problem: Problem) -> Iterator[tuple[str, str]]:
    """Each entry that is one expression, with its place."""
    for name, entry in problem.get("parameters", {}).items():
        if isinstance(entry, str):
            yield f"parameters.{name}", entry
    for key in MATRICES:
        for i, row in enumerate([problem[key]] if key == "polynomial" and key in problem else problem.get(key, ()), 1):
            for j, entry in enumerate(row, 1):
                if isinstance(entry, str):
                    yield f"{key}[{j}]" if key == "polynomial" else f"{key}[{i},{j}]", entry


def _misread(problem: Problem) -> Iterator[str]:
    for place, entry in entries(problem):
        if len(entry) > LONGEST:
            continue
        span = _RANGE.fullmatch(entry)
        if _TOLERANCE.fullmatch(entry) or (span and 0 < rational(span[1]) < rational(span[2])):
            value = readable(constant(entry)[0])
            yield f"{place}: {entry!r} is read as the one number {value}. For an interval, write [lower, upper]."
        elif _CHAIN.search(entry):
            yield f"{place}: in {entry!r}, a^b^c is read as a^(b^c), where MATLAB reads (a^b)^c. Add brackets."


def _unused(problem: Problem) -> Iterator[str]:
    if names := problem.get("parameters"):
        used = set(re.findall(r"(?<![\w.])[^\W\d]\w*", " ".join(entry for _, entry in entries(problem))))
        yield from (f"parameters.{name}: no entry uses it." for name in names if name not in used)


def _idle_requirements(family: Family) -> Iterator[str]:
    given = family.problem.get("require", {})
    if "decay" in given and constant(given["decay"])[1] < 0:
        yield "require.decay: it is negative, and asks for no more than stability. For Re s < -a, write decay = a."
    if "radius" in given and family.discrete and constant(given["radius"])[0] > 1:
        yield "require.radius: it is above 1, and asks for no more than stability."
    if "box" in given and constant(given["box"]["rate"])[0] > (1 if family.discrete else 0):
        shrinking = "below 1" if family.discrete else "that is negative"
        yield f"require.box: at this rate the box may grow. For one that shrinks, give a rate {shrinking}."


def slips(family: Family) -> list[str]:
    found = []
    for kind in (_misread(family.problem), _unused(family.problem), _idle_requirements(family)):
        found += list(islice(kind, MOST_WARNINGS))
    return found
