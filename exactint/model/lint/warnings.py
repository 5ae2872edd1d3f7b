"""Things that are valid, but most likely not what was meant."""

import re
import textwrap
from collections.abc import Iterator
from itertools import islice

from ...arithmetic.formulas import words_in
from ...arithmetic.inputs import Entry
from ...arithmetic.numbers import readable
from ...checker.algebra.grammar import constant
from ...checker.algebra.numbers import rational
from ...checker.problem.family import LOOP_KEYS, MATRICES, Family, Problem
from ...checker.problem.measures import FREQUENCY_CLAIMS, is_attainable
from ...checker.problem.steps.requirements import STEP_CLAIMS
from ..notation import Notation
from ..reading.delays import merged_predictions
from .cancellations import hidden_factors
from .miswiring import loose_ends

_NUMBER = r"(\d*\.?\d+(?:[eE][-+]?\d+)?)"
# 1 +0.5 -0.25 and 1 +0.5/-0.25, as tolerances are printed on a drawing
_TOLERANCE = re.compile(rf"-?{_NUMBER} ?(?:\+ ?{_NUMBER} ?/? ?-|- ?{_NUMBER} ?/? ?\+) ?{_NUMBER}")
_RANGE = re.compile(rf"{_NUMBER} ?- ?{_NUMBER}")  # 0.8-1.2
_TWO_SIGNS = re.compile(rf"-?{_NUMBER} ?-[-+] ?{_NUMBER}")  # 10 -+ 1, and the ranges 1--2 and -5--3
_CHAIN = re.compile(r"(\^|\*\*) ?[-+]?([\w.]+|\([^()]*\)) ?(\^|\*\*)")
_ANGLE = re.compile(r"\b((?:sin|cos|tan) ?\( ?-?([\w.]{1,40}) ?\))")
FULL_TURN = 6.3  # 2 pi, as people round it up
_LATER_KEYS = {*LOOP_KEYS, *FREQUENCY_CLAIMS, *STEP_CLAIMS} - {"D"}
FEW_DEGREES = 2  # a phase margin in radians is below this, and one in degrees hardly ever is
LONGEST = 80  # characters: nobody mistypes a tolerance at greater length
MOST_WARNINGS = 5  # of one kind


def entries(problem: Problem) -> Iterator[tuple[str, str]]:
    """Each entry that is one expression, with its place."""
    for name, entry in problem.get("parameters", {}).items():
        if isinstance(entry, str):
            yield f"parameters.{name}", entry
    for key in (*MATRICES, "plant", "controller", "delay", "sample_time", "blocks", "signals", "sampled"):
        given = problem.get(key)
        if isinstance(given, str):
            yield key, given
        elif given and key in ("blocks", "signals", "sampled"):
            yield from ((f"{key}.{name}", formula) for name, formula in given.items())
        elif isinstance(given, dict):
            for name, part in given.items():
                yield from _cells(part, f"{key}.{name}", is_row=name in ("num", "den"))
        elif given and key not in ("delay", "sample_time"):
            yield from _cells(given, key, is_row=key == "polynomial")
    yield from _cells(problem.get("require", {}).get("coefficients", []), "require.coefficients", is_row=True)


def _cells(given: list[Entry], place: str, is_row: bool) -> Iterator[tuple[str, str]]:
    for i, row in enumerate([given] if is_row else given, 1):
        for j, entry in enumerate(row, 1):
            if isinstance(entry, str):
                yield f"{place}[{j}]" if is_row else f"{place}[{i},{j}]", entry


def _misread(problem: Problem) -> Iterator[str]:
    for place, entry in entries(problem):
        short = entry if len(entry) <= LONGEST else ""
        span = _RANGE.fullmatch(short)
        if (
            _TOLERANCE.fullmatch(short)
            or _TWO_SIGNS.fullmatch(short)
            or (span and 0 < rational(span[1]) < rational(span[2]))
        ):
            value = readable(constant(entry)[0])
            yield f"{place}: {entry!r} is read as the one number {value}. For an interval, write [lower, upper]."
        elif _CHAIN.search(entry):
            shown = repr(entry[:LONGEST])
            yield f"{place}: in {shown}, a^b^c is read as a^(b^c), where MATLAB reads (a^b)^c. Add brackets."


def _large_angles(family: Family) -> Iterator[str]:
    """sin(45), or sin(a) with a = [30, 60]."""
    for place, entry in entries(family.problem):
        for call, argument in _ANGLE.findall(entry):
            given = family.problem.get("parameters", {}).get(argument, argument)
            given = given.get("range") if isinstance(given, dict) else given
            ends = [str(end).lstrip("-")[:LONGEST] for end in (given if isinstance(given, list) else [given])]
            if any(re.fullmatch(_NUMBER, end) and float(end) > FULL_TURN for end in ends):
                yield f"{place}: {call} takes radians, and this is more than a full turn. For degrees, write 45°."


def _swallowed_letters(family: Family) -> Iterator[str]:
    """Ts in 1/(Ts + 1) is one name, if there is a parameter Ts."""
    for key in ("plant", "controller"):
        words = used_names({key: family.problem[key]}) if isinstance(family.problem.get(key), str) else set()
        static = key == "plant" and words.isdisjoint("sz")
        for word in sorted(words & set(family.names)):
            if word[1:] and word[-1] == "s" and (static or word[:-1] in family.names):
                yield f"{key}: {word} is read as the parameter of that name. For a product, write {word[:-1]}*s."


def used_names(problem: Problem) -> set[str]:
    """The words in a problem's entries, formulas and weights."""

    def texts(value: object) -> Iterator[str]:
        for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
            yield from [item] if isinstance(item, str) else texts(item)

    weights = [mask.get("weight") for mask in problem.get("require", {}).get("magnitude", ())]
    parts = [problem.get(key) for key in (*MATRICES, *LOOP_KEYS, "parameters")]
    return set(words_in(" ".join(texts([parts, weights]))))


def _unused(family: Family) -> Iterator[str]:
    """A formula that nothing uses is still of use, as `bounds` gives its range."""
    if family.names and "parts" not in family.problem:  # the reader of netlists tells of those
        used = used_names(family.problem) | set(family.formulas)
        for table in ("parameters", "tune"):
            for name in family.problem.get(table, ()):
                if name not in used:
                    key = " If it is the key of that name, move it out of the table." * (name in _LATER_KEYS)
                    yield f"{table}.{name}: no entry uses it.{key}"


def cancelled_factors(family: Family) -> Iterator[tuple[str, str]]:
    """The place of each that may hide a pole, and the factor in a few words."""
    return ((place, textwrap.shorten(words, LONGEST, placeholder=" ...")) for place, words in hidden_factors(family))


def _cancellations(family: Family) -> Iterator[str]:
    for place, words in cancelled_factors(family):
        yield f"{place}: the factor {words} cancels from its numerator and denominator, and gives the loop no pole."


def _idle_requirements(family: Family) -> Iterator[str]:
    given = family.problem.get("require", {})
    if "decay" in given and constant(given["decay"])[1] < 0:
        yield "require.decay: it is negative, and asks for no more than stability. For Re s < -a, write decay = a."
    if "radius" in given and family.discrete and constant(given["radius"])[0] > 1:
        yield "require.radius: it is above 1, and asks for no more than stability."
    if "box" in given and constant(given["box"]["rate"])[0] > (1 if family.discrete else 0):
        shrinking = "below 1" if family.discrete else "that is negative"
        yield f"require.box: at this rate the box may grow. For one that shrinks, give a rate {shrinking}."


def _odd_units(family: Family) -> Iterator[str]:
    given = family.problem.get("require", {})

    margin = given.get("phase_margin", {})
    if any(
        0 < constant(x)[1] < FEW_DEGREES
        for x in (margin.values() if isinstance(margin, dict) and "ball" not in margin else [margin])
    ):
        yield "require.phase_margin: it is in degrees, and this is very few. If it is in radians, multiply by 180/pi."
    if "settling_time" in given and family.discrete:
        time = given["settling_time"]
        if not is_attainable(
            family, "settling_time", constant(time.get("time", time) if isinstance(time, dict) else time)[0]
        ):
            yield "require.settling_time: it lies between two samples, and is only checked from the later one on."
    if not family.plain and family.kind == "loop" and not family.loop_parts.at and family.loop_parts.delays:
        yield "delay: with no controller and no K there is no loop, so the delay has no effect on stability."


def missing_turns(problem: Problem, typed: Notation, in_hertz: bool) -> Iterator[str]:
    """Where a factor of 2 pi may have been forgotten."""
    plain = [x for x, unit in typed.frequencies.items() if not unit and x != "0" and "pi" not in words_in(x)]
    if plain and in_hertz:
        shown = plain[0][:LONGEST]
        yield f'require: the plain frequency {shown} is in rad/s. Write "{shown} Hz" or "{shown} rad/s" to say which.'
    used = used_names({key: problem[key] for key in (*MATRICES, *LOOP_KEYS) if key in problem})
    rates = used_names({key: problem[key] for key in ("sample_time",) if key in problem})  # these are rightly in Hz
    for name in [name for name, unit in typed.units.items() if unit == "Hz" and name in used][:MOST_WARNINGS]:
        if "pi" not in used and name not in rates:
            yield f"parameters.{name}: it is in Hz, and is never converted. For rad/s, write 2*pi*{name}."


def slips(family: Family) -> list[str]:
    found = []
    for kind in (
        _misread(family.problem),
        _large_angles(family),
        _swallowed_letters(family),
        _unused(family),
        loose_ends(family),
        _cancellations(family),
        merged_predictions(family),
        _idle_requirements(family),
        _odd_units(family),
    ):
        found += list(islice(kind, MOST_WARNINGS))
    return found
