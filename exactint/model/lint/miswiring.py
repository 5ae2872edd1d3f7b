"""What may be wrong with the wiring of a diagram: errors in the user's terms, warnings, and keys worth adding."""

import re
from collections.abc import Iterator
from difflib import get_close_matches

from ...arithmetic.formulas import words_in
from ...checker.limits import UnknownName
from ...checker.problem.family import Family, Problem
from ...checker.problem.systems.diagrams import asked_names
from ...errors import suggestion
from ..reading.signals import LINE_TABLES, declared
from .wiring import wiring_of

MOST_OFFERED = 20  # names in one message


def too_dense(problem: Problem) -> str | None:
    """The checker's complaint of the wiring as a whole, with the cure that fits a diagram."""
    if "parts" in problem:
        return None
    return (
        f"{next((key for key in LINE_TABLES if key in problem), 'plant')}: too many lines read each other, so the "
        "wiring is too dense; join some lines, or give a dense model as A, B and C"
    )


def miswired(problem: Problem, error: UnknownName) -> str | None:
    """The checker's complaint of a name, with the cure that fits a diagram."""
    if not error.place or "parts" in problem:
        return None
    place, name = error.place, error.name
    signals = [each for key in ("inputs", *LINE_TABLES) for each in problem.get(key, ())]
    if re.search(r"(^|: )(input|output|at)$", place):
        if not signals:
            return f"{place}: unknown name {name!r}; a loop has u and y, with a controller also r and e, or u1, u2, ..."
        close = get_close_matches(name, signals, 1) or signals[:MOST_OFFERED]
        return f"{place}: unknown name {name!r}, which is no signal; {suggestion(name, close)}"
    if place.startswith("blocks.") and name in signals:
        return f"{place}: it reads the signal {name}, and a block reads none; move it to [signals]"
    if not place.startswith(LINE_TABLES):
        return None
    known = [*signals, *problem.get("blocks", ()), *problem.get("parameters", ()), *problem.get("tune", ())]
    close = [each for each in known if each.lower() == name.lower()] or get_close_matches(name, known, 1)
    product = [f"{name[:k]}*{name[k:]}" for k in range(len(name)) if name[:k] in known and name[k:] in (*known, "s")]
    guesses = " or ".join(map(repr, close + [each for each in product[:1] if not set(each.split("*")) <= {*signals}]))
    return (
        f"{place}: unknown name {name!r}; {f'did you mean {guesses}? If not, ' * bool(guesses)}"
        "give it a line, or name it under inputs, [blocks], [parameters] or [tune]"
    )


def loose_ends(family: Family) -> Iterator[str]:
    """Names that lead nowhere, and a response that nothing drives."""
    problem = family.problem
    if "blocks" in problem:
        formulas = [problem.get(key) for key in ("plant", "controller", "require")]
        formulas += [formula for key in ("blocks", *LINE_TABLES) for formula in problem.get(key, {}).values()]
        used = set(words_in(" ".join(map(str, formulas))))
        yield from (f"blocks.{name}: no formula uses it." for name in problem["blocks"] if name not in used)
    if (wiring := wiring_of(family)) is None:
        return
    read, shown = {edge.source for edge in wiring.edges}, asked_names(problem, "output")
    for name in sorted(declared(problem) - read - set(problem.get("blocks", ()))):
        if name in wiring.inputs:
            yield f"inputs: no line reads {name}."
        elif name not in shown:
            key = "sampled" if name in wiring.sampled else "signals"
            yield f"{key}.{name}: no line reads it, and it is no output. Its poles count all the same."
    system = family.loop_parts
    if system.own and system.own.inputs and system.hold is None:
        reached = set[str]().union(*(system.downstream.get(name, {name}) for name in system.own.inputs))
        for name in (name for name in system.own.outputs if name not in reached):
            yield f"output: no path leads from {', '.join(system.own.inputs)} to {name}, so that response is 0."


def keys_to_add(family: Family) -> list[str]:
    """What a diagram would gain by `at` and by `output`."""
    if (wiring := wiring_of(family)) is None:
        return []
    advice, unbroken = [], set(wiring.signals) - set(wiring.sampled) if family.loop_parts.hold else set()
    breaks = [name for loop in wiring.loops for name in loop.signals if name not in unbroken]
    if breaks and "at" not in family.problem:
        advice.append(f'For margins and crossovers, say where to break the loop, as in at = "{breaks[0]}".')
    if not asked_names(family.problem, "output"):
        example = "y" if "y" in wiring.signals else wiring.signals[-1]
        keys = f'output = "{example}"'
        keys += "" if wiring.inputs or "input" in family.problem else f' and input = "{wiring.signals[0]}"'
        advice.append(f"For the peak, the bandwidth and the step response, name the response, as in {keys}.")
    return advice
