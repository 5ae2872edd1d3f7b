"""The keys of a problem from the chosen variables of a file, and warnings on what was assumed or left out."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from shlex import quote

from ..arithmetic.entries import is_list
from ..checker.problem.family import Family, Problem
from ..errors import InputError, reading
from ..model.lint.cancellations import lost_at_joint
from ..model.lint.warnings import LONGEST, cancelled_factors, used_names
from ..model.reading.problem import build, canonical
from .choosing import Choice, VariableNames, as_asked, listed, unasked
from .periods import with_periods
from .variables import (
    PERIODS,
    REQUIREMENTS,
    Variable,
    Variables,
    is_key,
    matrix_part,
    own_name,
    timing_of,
    undiscretized,
)

Notes = dict[str, str]  # each warning, with the key of a problem whose change ends it


def problem_in(
    variables: Variables, asked: VariableNames | None, with_names: bool, loops: Sequence[str] = ()
) -> tuple[Problem, Notes]:
    """`with_names` keeps the scalars of a script as parameters. `loops` are likely values of `asked`."""
    variables = dict(variables)
    choice = unasked(variables, loops) if asked is None else as_asked(variables, asked)
    for key, name in choice.items():
        if variables[name].fault:
            rest = [other for other in choice.values() if not variables[other].fault]
            spare = asked is None and key in ("K", "C", "D")
            without = f" (--variables {','.join(rest)} leaves it out)" if spare and rest else ""
            raise InputError(f"{name[:40]}: {variables[name].fault}{without}")
    problem = _keys(variables | _in_names(variables, choice) if with_names else variables, choice, variables)
    with_periods(problem, variables, choice)
    notes = _timed(problem, variables, choice)
    if parameters := _parameters(problem, variables):
        problem["parameters"] = parameters
        sentence = f"Parameters from the script, which --set 'NAME=[LO, HI]' lets vary: {listed(parameters)}."
        notes[sentence] = "parameters"
    if uncertain := _uncertain(variables, choice):
        problem["parameters"] = uncertain | parameters
    _refuse_lost_poles(problem, variables, choice)
    _refuse_lost_timing(problem, variables, choice)
    closed = [loop for loop in loops if "controller=" in loop]
    if asked is None and closed and problem.keys().isdisjoint(("controller", "K")):
        notes[f"The plant is taken with no controller. For the loop, add --variables {quote(closed[0])}."] = (
            "controller"
        )
    if left := _left_out(variables, choice, problem.get("parameters", ())):
        taken = (
            name if own_name(name) == own_name(key) or "=" in name else f"{key}={name}" for key, name in choice.items()
        )
        notes = {
            f"Taken from the file: {listed(taken)}. Left out: {listed(left)}. --variables chooses others.": ""
        } | notes
    return problem, notes


def _single(value: object) -> object:
    while is_list(value) and len(value) == 1:
        value = value[0]
    return value


def _in_names(variables: Variables, choice: Choice) -> Variables:
    """The chosen variables of a script, in terms of its scalars.

    A parameter must vary wherever the script uses it. So there are none if one stands where only a number can.
    """
    bounded = {part.matrix for key in choice if (part := matrix_part(key)) and part.role != "center"}
    others = [variables[name].named for key, name in choice.items() if key not in (*PERIODS, "D", "controller.Ts")]
    shared = set(_parameters({"A": others}, variables))
    found = {}
    for key, name in choice.items():
        variable, part = variables[name], matrix_part(key)
        if variable.named is None or own_name(key) in PERIODS:
            continue
        named = [[name]] if name in shared else variable.named
        if key == "D" and shared.isdisjoint(_parameters({"D": named}, variables)) and not any(variable.numbers(name)):
            continue  # as in D = 0, which is no feedthrough
        if named != variable.value and (key in REQUIREMENTS or (part and part.matrix in bounded)):
            return {}
        found[name] = replace(variable, value=named)
    return found


def _keys(variables: Variables, choice: Choice, plain: Variables) -> Problem:
    """`plain` has the same variables in numbers alone."""
    problem: Problem = {}
    matrices: dict[str, Variables] = {}
    for key, name in choice.items():
        variable = variables[name]
        if part := matrix_part(key):
            if variable.transfer:
                raise InputError(f"{name}: it is a transfer function; take it as --variables controller={name}")
            if matrices.setdefault(part.matrix, {}).setdefault(part.role, variable) is not variable:
                raise InputError(f"{name}: that part of {part.matrix} is given twice; keep one")
        elif key.startswith("controller."):
            if not isinstance(problem.setdefault("controller", {}), dict):
                raise InputError(f"{name}: there is a controller already; keep one")
            if (field := own_name(key)) != "Ts":
                problem["controller"][field] = _flat(name, variable) if field in ("num", "den") else variable.value
        elif key == "D":
            may_vary = variable.named is not None and variable.value != plain[name].value
            problem |= {"D": variable.value} if may_vary or any(plain[name].numbers(name)) else {}
        elif key in ("num", "den"):
            if not isinstance(problem.setdefault("plant", {}), dict):
                raise InputError(f"{name}: there is a plant already; keep one")
            problem["plant"][key] = _flat(name, variable)
        elif key in REQUIREMENTS:
            problem.setdefault("require", {})[key] = _single(variable.value)
        elif key == "polynomial":
            problem[key] = _flat(name, variable)
        elif key not in PERIODS:
            if key in problem:
                raise InputError(f"{name}: there is a {key} already; keep one")
            if key in ("plant", "controller") and variable.shape != (1, 1):
                raise InputError(f"{name}: a matrix is no transfer function; take it as A, K, num or den")
            problem[key] = _single(variable.value)
    for key, parts in matrices.items():
        if set(parts) == {"center", "lower", "upper"}:
            _check_within(key, parts.pop("center"), **parts)
        rows = {part: each.value for part, each in parts.items()}
        if key == "B":  # MATLAB has no flat vectors
            rows = {part: x[0] if is_list(x) and len(x) == 1 else x for part, x in rows.items()}
        problem[key] = rows["center"] if set(rows) == {"center"} else rows
    return problem


def _flat(name: str, variable: Variable) -> list[object]:
    value = variable.value
    if min(variable.shape) > 1:
        raise InputError(f"{name}: it is a matrix; give one row")
    return [x for row in value for x in (row if is_list(row) else [row])] if is_list(value) else [value]


def _check_within(key: str, center: Variable, lower: Variable, upper: Variable) -> None:
    """Bounds replace a nominal matrix, which must lie within them."""
    nominal, lows, highs = (part.numbers(key) for part in (center, lower, upper))
    if not len(nominal) == len(lows) == len(highs) or not all(
        lo <= x <= hi for x, lo, hi in zip(nominal, lows, highs, strict=True)
    ):
        raise InputError(f"{key}: it does not lie within {key}_lower and {key}_upper; correct one of them")


def _timed(problem: Problem, variables: Variables, choice: Choice) -> Notes:
    """Set the time base, from Ts or dt, or else from a name such as Ad."""
    notes = {}
    for name in (choice[key] for key in PERIODS if key in choice):
        numbers = variables[name].numbers(name)
        if any(x != x for x in numbers):
            raise InputError(f"{name}: it is NaN or uncertain; give the sample time, or 0 for continuous time")
        time = "discrete" if any(numbers) else "continuous"
        if str(problem.setdefault("time", time)).lower() != time:
            raise InputError(f"{name}: it disagrees with the time base; keep one of the two")
        if time == "discrete" and "sample_time" not in problem:
            sentence = f"{name} makes the time discrete. Times count samples, unless it is taken as sample_time too."
            notes[sentence] = "sample_time"
    for key, name in choice.items():
        if key[0] == "A" and undiscretized(own_name(name)) and "time" not in problem:
            problem["time"] = "discrete"
            notes[f"{name} is taken to be in discrete time. If it is not, add time=continuous to --variables."] = "time"
    return notes


def _left_out(variables: Variables, choice: Choice, parameters: Collection[str]) -> list[str]:
    """Those that could be keys come first. A struct that gave nothing is named once.

    What a script made the plant from is not left out, unless it is a K or a C that might have been taken as well.
    """
    ingredients = {used for name in choice.values() for used in variables[name].uses}
    taken = {*choice.values(), *parameters, *(ingredients - ({"K", "C"} - set(choice)))}
    opened = {name.partition(".")[0] for name in taken}
    left = (
        name if name.partition(".")[0] in opened else name.partition(".")[0] for name in variables if name not in taken
    )
    return sorted(dict.fromkeys(left), key=lambda name: not is_key(own_name(name)))


def _refuse_lost_poles(problem: Problem, variables: Variables, choice: Choice) -> None:
    """A formula is taken in lowest terms, where MATLAB keeps each pole of a closed loop and of a state space."""
    keys = [key for key in ("plant", "controller") if key in choice and variables[choice[key]].keeps_poles]
    if not keys:
        return
    family = build(canonical(problem))
    for key in keys:
        with reading(choice[key][:40]):
            for factor in _lost_poles(family, key, variables[choice[key]]):
                raise InputError(
                    f"the factor {factor[:LONGEST]} cancels within it, and may be a hidden pole that is not stable; "
                    "give the plant and the controller apart, or take minreal of it to leave that pole out"
                )


def _lost_poles(family: Family, key: str, variable: Variable) -> Iterator[str]:
    yield from (factor for place, factor in cancelled_factors(family) if place == key)
    for joint in sorted(variable.joints):
        yield from lost_at_joint(family, *joint)


def _refuse_lost_timing(problem: Problem, variables: Variables, choice: Choice) -> None:
    """The A of a system does not bring that system's sample time or its delay."""
    for name in (name for key, name in choice.items() if (part := matrix_part(key)) and part.matrix == "A"):
        timing = timing_of(name, variables)
        if "Ts" in timing and "time" not in problem:
            cure = "add Ts=PERIOD to --variables, or else time=continuous"
            raise InputError(f"{name}: it comes from a system that is discrete; {cure}")
        if "delay" in timing and "delay" not in problem:
            cure = "add delay=SECONDS to --variables, or else delay=0"
            raise InputError(f"{name}: it comes from a system that has a delay; {cure}")


def _uncertain(variables: Variables, choice: Choice) -> dict[str, object]:
    """What ureal and ultidyn have declared."""
    found: dict[str, object] = {}
    for name, entry in (item for chosen in choice.values() for item in variables[chosen].uncertain.items()):
        if found.setdefault(name, entry) != entry:
            raise InputError(f"{name}: two uncertain elements that differ have this name; rename one")
    return found


def _parameters(problem: Problem, variables: Variables) -> dict[str, object]:
    """The scalars of a script that the problem names, and those that they name."""
    if all(variable.named is None for variable in variables.values()):
        return {}
    found: dict[str, object] = {}
    words = used_names(problem)
    while new := [name for name in variables if name in words and name not in found and variables[name].is_parameter]:
        found |= {name: _single(variables[name].named) for name in new}
        words = used_names({"parameters": found})
    return found
