"""Which variables of a file make the problem: those that the user names, or else those that can mean nothing else."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

from ..checker.algebra.numbers import DECIMAL
from ..errors import InputError, suggestion
from .variables import (
    CONTINUOUS,
    KEYS,
    PERIODS,
    WITHOUT_MATRICES,
    WORDS,
    Variable,
    Variables,
    is_key,
    matrix_part,
    own_name,
    undiscretized,
)

VariableNames = str | Sequence[str] | Mapping[str, str]  # as in "Ad,Bd,K", or {"A": "Phi"}
Choice = dict[str, str]  # the name of the variable for each key
MOST_NAMES = 20  # in a message
_BOUNDS = ("lower", "upper", "radius", "percent")
_LIKENESS = 0.75  # of a misspelt bound: "low" is one, and "long" is not


def listed(names: Iterable[str]) -> str:
    every = [name[:40] for name in names]
    return ", ".join(every[:MOST_NAMES]) + f" and {len(every) - MOST_NAMES} more" * (len(every) > MOST_NAMES)


def _ask(cause: str, *examples: Iterable[str]) -> InputError:
    options = " or ".join(f"--variables {shlex.quote(','.join(example))}" for example in examples)
    return InputError(f"{cause}; say which variables to take, as in {options}")


def _items(asked: VariableNames) -> list[tuple[str, ...]]:
    if isinstance(asked, Mapping):
        asked = [f"{key}={name}" for key, name in asked.items()]
    items = asked.split(",") if isinstance(asked, str) else asked
    if not isinstance(items, list | tuple) or not items or not all(isinstance(x, str) and x.strip() for x in items):
        raise InputError("variables: give names, as in 'Ad,Bd,K', 'sys' or 'A=Phi,B=Gamma'")
    return [tuple(part.strip() for part in item.partition("=")) for item in items]


def formulas_in(asked: VariableNames | None) -> list[str]:
    """Such as G*H in plant=G*H, which only a script can evaluate."""
    given = [name for key, _, name in ([] if asked is None else _items(asked)) if key in ("plant", "controller")]
    return [name for name in given if not re.fullmatch(rf"[\w.]*|-?{DECIMAL}", name)]


def as_asked(variables: Variables, asked: VariableNames) -> Choice:
    """Each item is a variable, a struct, or KEY=VARIABLE. A number or a word in place of one joins `variables`.

    A controller that has fields gives keys such as controller.A.
    """
    choice: Choice = {}
    of_structs: Choice = {}
    for key, equals, name in _items(asked):
        name = name if equals else key
        fields = _members(variables, name) if name and name not in variables else {}
        if fields and key == "controller":
            choice |= _as_controller(name, fields)
            continue
        if fields and (not equals or key == "plant"):
            of_structs |= _among(variables, fields, timed=True)
            continue
        if fields:
            raise InputError(f"variables: {name[:40]} has fields; name one, as in {key[:40]}={min(fields.values())}")
        if name not in variables:
            if not (equals and (key in WORDS or re.fullmatch(f"-?{DECIMAL}", name))):
                hint = suggestion(name, list(variables)[:MOST_NAMES]) if variables else "it is empty"
                raise InputError(f"variables: the file has no variable {name[:40]!r}; {hint}")
            literal, name = Variable(name), f"{key}={name}"
            variables[name] = literal
        if not equals:
            if variables[name].fault:
                raise InputError(f"{name}: {variables[name].fault}")
            key = undiscretized(own_name(name)) or own_name(name)
            key = "plant" if variables[name].transfer and key != "controller" else key
        if not is_key(key):
            keys = ("A", "B", "C", "K", "A_lower", "A_upper", "A_radius", "A_percent", *KEYS)
            hint = suggestion(key, keys) if equals else f"say what it is, as in A={key[:40]}"
            raise InputError(f"variables: {key[:40]!r} is no part of a problem; {hint}")
        if key in choice:
            raise InputError(f"variables: {key} is given twice; keep one, or write KEY=NAME")
        choice[key] = name
    return of_structs | choice


def _as_controller(name: str, fields: Choice) -> Choice:
    if not ({"num", "den"} <= set(fields) or {"A", "B", "C"} <= set(fields)):
        raise InputError(f"variables: {name[:40]} is no controller; give it the fields A, B, C and D, or num and den")
    if others := set(fields) - {"A", "B", "C", "D", "num", "den", "Ts"}:
        raise InputError(f"variables: the field {min(others)[:40]} of a controller is not read; give it as a tf")
    return {f"controller.{key}": field for key, field in fields.items()}


def unasked(variables: Variables, loops: Sequence[str]) -> Choice:
    """The one plant of a file, at its top or in a struct. `loops` are what to advise where there are more."""
    choice = _only_plant(variables, loops)
    matrix = choice.get("A", "")
    if "A" in choice and not variables[matrix].system and choice.keys().isdisjoint(PERIODS):
        for name, variable in variables.items():
            is_discrete = variable.period not in ("", CONTINUOUS) and not variable.rule
            if variable.transfer and matrix in variable.uses and (is_discrete or variable.delayed):
                cause = f"{name} is made of {matrix}, and has a {'sample time' if is_discrete else 'delay'}"
                raise _ask(cause, *([loop] for loop in loops or [f"plant={name}"]), _core(choice))
    return choice


def _only_plant(variables: Variables, loops: Sequence[str]) -> Choice:
    transfers = [name for name, variable in variables.items() if variable.transfer]
    inside = {name for transfer in transfers for name in variables[transfer].uses if name in variables}
    free = [name for name in variables if not (name in inside and _is_coefficient(name, variables[name]))]
    free = [name for name in free if not variables[name].transfer or own_name(name) == "plant"]
    homes = _homes(name for name in free if not variables[name].derived) or _homes(free * (not transfers))
    advice = [[loop] for loop in loops]
    if not homes:
        if len(transfers) == 1 and not _homes(free):
            return {"plant": transfers[0]}
        if transfers and variables[transfers[0]].fault:  # the caller reports it
            return {"plant": transfers[0]}
        if transfers:
            cause = f"there are several transfer functions ({listed(transfers)})"
            raise _ask(cause, *advice or [[f"plant={transfers[-1]}"]])
        for name, variable in variables.items():
            if re.search("MATLAB (ss|tf|zpk) object|array of structs", variable.fault):
                raise InputError(f"{name}: {variable.fault}")
        raise _ask(f"there is no A among the variables ({listed(variables) or 'none'})", ["A=NAME", "B=NAME"])
    for name, variable in variables.items():
        if variable.system and variable.fault:  # that ss may have given the matrices a time base or a delay
            raise _ask(
                f"{name.partition('.')[0]}: {variable.fault.partition(';')[0]}", ["A", "B"], ["A", "B", "Ts=0.1"]
            )
    top, home = _members(variables, ""), max(homes, key=len)
    members = _members(variables, home)
    if home and any(loop.endswith(f"controller={each}") for loop in loops for each in homes):
        raise _ask(f"there are several systems ({listed([*filter(None, homes), *transfers])})", *advice)
    own = top.get("A") or top.get("Ad")
    if len(homes) == 2 and "" in homes and _same(variables, own, members.get("A")):  # sys = ss(A, B, C, D)
        top = {(own == "Ad" and undiscretized(key)) or key: name for key, name in top.items()}
        return _among(variables, top | members, timed=not members.keys().isdisjoint(PERIODS))
    if len(homes) > 1:
        examples = ([each] if each else ["Ad", "Bd"] if own == "Ad" else ["A", "B"] for each in homes[:2])
        raise _ask(f"there are several plants ({listed(each or own or 'A' for each in homes)})", *examples)
    if home and "K" in top:
        members.setdefault("K", "K")
    return _among(variables, members, timed=bool(home))


def _is_coefficient(name: str, variable: Variable) -> bool:
    return name in ("num", "den") or variable.shape == (1, 1)


def _homes(names: Iterable[str]) -> list[str]:
    """The structs that hold a plant, with "" for the top of the file. A small a counts if there is nothing else."""
    found: dict[bool, list[str]] = {False: [], True: []}
    for name in names:
        home, _, own = name.rpartition(".")
        if _letter(undiscretized(own) or own) == "A" or own in WITHOUT_MATRICES:
            found[own[0] == "a"].append(home)
    return list(dict.fromkeys(found[False] or found[True]))


def _letter(name: str) -> str:
    return part.matrix if (part := matrix_part(name)) else name


def _members(variables: Variables, home: str) -> Choice:
    return {own_name(name): name for name in variables if name.rpartition(".")[0] == home}


def _same(variables: Variables, first: str | None, second: str | None) -> bool:
    if not (first and second):
        return False
    a, b = variables[first], variables[second]
    return bool(a.value == b.value if a.uncertain and b.uncertain else a.numbers(first) == b.numbers(second))


def _among(variables: Variables, members: Choice, timed: bool) -> Choice:
    """`timed` says that a Ts among the members belongs to their plant."""
    parts = [matrix_part(key) or key for key in members]
    only_keys = (
        len(members) == len(variables)
        and len(set(parts)) == len(parts)
        and all(map(is_key, members))
        and not (any(map(matrix_part, members)) and not members.keys().isdisjoint(WITHOUT_MATRICES))
        and _without_ingredients(variables, members) == members
    )
    choice = members if only_keys else _in_workspace(variables, members, timed)
    return _without_sensors(variables, choice, only_keys)


def _without_ingredients(variables: Variables, choice: Choice) -> Choice:
    """A K or a C that a script has put into A already, as a spring or a damper, is no gain and no sensor."""
    plant = [name for key, name in choice.items() if _letter(key) in ("A", "B", *WITHOUT_MATRICES)]
    inside = {used for name in plant for used in variables[name].uses}
    return {key: name for key, name in choice.items() if name in plant or name not in inside}


def _in_workspace(variables: Variables, members: Choice, timed: bool) -> Choice:
    """Among other variables, k may be a spring, radius a wheel, time a vector of instants, and dt a solver's step."""
    choice = _without_ingredients(variables, _plant_and_gain(members))
    for key in WORDS:
        word = variables[members[key]] if key in members else Variable()
        if isinstance(word.value, str) or (key != "name" and "string object" in word.fault):
            choice[key] = members[key]
    if "delay" in members and variables[members["delay"]].system:
        choice["delay"] = members["delay"]
    _refuse_misspelt_bounds(members)
    _refuse_descriptor(variables, members, choice)
    period = next((key for key in PERIODS if key in members), None)
    if period and (timed or any(undiscretized(own_name(name)) for name in choice.values())):
        choice[period] = members[period]
    unsettled = () if "time" in choice or period in choice else PERIODS
    for name in (members[key] for key in (*unsettled, "sample_time", "delay") if key in members and key not in choice):
        if variables[name].fault or any(variables[name].numbers(name)):
            effect = "makes the time discrete" if own_name(name) in PERIODS else "changes the loop"
            cause = f"{name} {effect} if it is taken, but may be meant for something else"
            raise _ask(cause, _core(choice), [*_core(choice), name])
    return choice


def _plant_and_gain(members: Choice) -> Choice:
    """The matrices in capitals, or those with a d; failing those, coefficients, and then small letters."""
    matrices = {key: name for key, name in members.items() if key == "D" or matrix_part(key)}
    capitals = {key: name for key, name in matrices.items() if key[0].isupper()}
    sampled = {key: name for own, name in members.items() if (key := undiscretized(own))}
    controller = {key: name for key, name in members.items() if key == "controller"}
    if "A" in map(_letter, sampled):
        if "A" in map(_letter, capitals):
            raise _ask("there are both A and Ad", _core(capitals), _core(capitals | sampled))
        if "K" in capitals and "K" in sampled:
            raise _ask("there are both K and Kd", _core(sampled | {"K": capitals["K"]}), _core(sampled))
        replaced = {"B", *map(_letter, sampled)}
        return sampled | {key: name for key, name in capitals.items() if _letter(key) not in replaced} | controller
    if "A" in map(_letter, capitals):
        return capitals | controller
    for keys in (["plant"], ["num", "den"], ["polynomial"]):
        if keys[0] in members:
            return {key: members[key] for key in keys if key in members} | controller
    return ({"D": members["d"]} if {"c", "d"} <= set(members) else {}) | matrices | controller


def _core(choice: Choice) -> list[str]:
    return [name for key, name in choice.items() if _letter(key) in ("A", "B", "K", *WITHOUT_MATRICES, "controller")]


def _refuse_descriptor(variables: Variables, members: Choice, choice: Choice) -> None:
    if "E" in members and "A" in choice:
        E, A = variables[members["E"]], variables[choice["A"]]
        if E.shape == A.shape != (1, 1) and E.numbers("E") != _identity(A.shape[0]):
            raise _ask("E may be that of E x' = Ax + Bu, which must be solved for x' first", _core(choice))


def _identity(n: int) -> list[float]:
    return [float(i == j) for i in range(n) for j in range(n)]


def _refuse_misspelt_bounds(members: Choice) -> None:
    """To leave one out would narrow the family."""
    for key, name in members.items():
        match = re.fullmatch(r"([ABCK]d?)_?(\w+)", key)
        close = get_close_matches(match[2].lower(), _BOUNDS, 1, _LIKENESS) if match else []
        if match and close and not is_key(undiscretized(key) or key):
            raise _ask(
                f"{name[:40]} may be a slip for {match[1]}_{close[0]}", ["A", "B", f"{match[1][0]}_{close[0]}={name}"]
            )


def _without_sensors(variables: Variables, choice: Choice, only_keys: bool) -> Choice:
    """A workspace often holds the plant's C beside a gain on the whole state."""
    shapes = {
        part.matrix: variables[name].shape
        for key, name in choice.items()
        if (part := matrix_part(key)) and part.role in ("center", "lower") and not variables[name].fault
    }
    if not {"A", "C", "K"} <= set(shapes) or shapes["K"][1] != (n := shapes["A"][0]):
        return choice
    rest = {key: name for key, name in choice.items() if _letter(key) not in ("C", "D")}
    if shapes["C"][0] != n:
        return rest
    sensors = [choice[key] for key in sorted(choice.keys() - rest.keys(), key=str.upper)]
    entries = [x for name in sensors for x in variables[name].numbers(name)]
    if not only_keys and (entries[: n * n] != _identity(n) or any(entries[n * n :])):
        raise _ask("K may act on the state or on the output y = Cx", _core(rest), [*_core(rest), *sensors])
    return choice
