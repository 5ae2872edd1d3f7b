"""Draws a system, finds the worst value of one of its measures, and puts a bound just beside that."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from random import Random

import numpy as np

from ..demands import STABILITY, Demand
from ..edges import Unsuitable, beside
from ..reading import Beyond, Problem
from . import random_circuits, random_diagrams
from .claims import family_of, system_demands
from .measures import Member

FORMS = random_diagrams.FORMS | random_circuits.FORMS
AT_A_SIGNAL = ("gain_margin", "gain_margin_up", "gain_margin_down", "phase_margin", "delay_margin", "disk_margin")
AT_A_SIGNAL += ("min_crossover", "max_crossover")
MEASURES = {  # by the kind of trial
    "loop_measure": (*AT_A_SIGNAL, "joint_disk_margin", "peak_S", "peak_T"),
    "response": ("peak", "peak", "magnitude", "magnitude", "min_bandwidth", "max_bandwidth", "decay", "damping"),
    "sensitivity": ("peak_S", "peak_T", "disk_margin"),
    "joint": ("joint_disk_margin",),
    "matrix_peak": ("peak",),
    "envelope": ("step",),
    "dc": ("min_dc", "max_dc"),
    "step": ("overshoot", "settling_time", "rise_time", "peak_step", "step", "step", "steady_state_error"),
}
DIGITS = {"dc": 6, "step": 2, "envelope": 2}  # how near to the edge a bound may come; otherwise 3
SLOWEST, STIFFEST = 0.04, 200  # the least decay, in units of frequency; and for a step, the fastest pole over that
# The worst values that are asked about. Beyond them a bound means little, or the grids do not follow the response.
RANGES = {"gain": (1.1, 50), "phase": (2, 150), "damping": (0.02, 0.95), "overshoot": (1, 300), "settling": (0.5, 60)}
IN_RADIANS = ("min_crossover", "max_crossover", "min_bandwidth", "max_bandwidth", "decay")
IN_SECONDS = ("delay_margin", "rise_time")
OF_THE_OUTPUT = ("peak", "below", "above", "min_dc", "max_dc", "peak_step", "step_below", "step_above")
MOST_DRAWS = 60  # in search of a problem that has some measure
GROWTHS = 12  # bisections of the factor at which a family loses its stability


def _draws(rng: Random, form: str) -> Iterator[tuple[Problem, Member]]:
    """Problems, each with its central member. After the last, what is sought counts as too rare in this form."""
    for _ in range(MOST_DRAWS):
        family = family_of(problem := FORMS[form](rng))
        with suppress(np.linalg.LinAlgError, Beyond):
            yield problem, family.rough(family.centre)
    raise Unsuitable


def _is_damped(member: Member) -> bool:
    return member.value(STABILITY) < -SLOWEST * member.equations.unit


def _near_instability(rng: Random, form: str) -> Problem:
    """One gain or lag reaches to about where the central member loses its stability. A circuit is as it is drawn."""
    if form in random_circuits.FORMS:
        return next(problem for problem, centre in _draws(rng, form) if _is_damped(centre) or rng.random() < 0.5)
    problem = next(problem for problem, centre in _draws(rng, form) if _is_damped(centre))
    family = family_of(problem)
    point, name = family.point(family.worst(STABILITY)), rng.choice(sorted(family.box))
    start = float(point[name])

    def is_stable(factor: float) -> bool:
        return family.member(point | {name: start * factor}, 8).value(STABILITY) < 0

    inside, outside = 1.0, rng.choice((8, 8, 1 / 8))
    if name == "h" or not is_stable(inside) or is_stable(outside):
        raise Unsuitable
    for _ in range(GROWTHS):
        middle = math.sqrt(inside * outside)
        inside, outside = (middle, outside) if is_stable(middle) else (inside, middle)
    ends = [*family.box[name], beside(rng, start * inside, 3)]
    return problem | {"parameters": problem["parameters"] | {name: [str(min(ends)), str(max(ends))]}}


def _applies(name: str, member: Member) -> bool:
    problem = member.problem
    if name in MEASURES["loop_measure"]:
        breaks = len(member.signals("at")) if "at" in problem or "controller" in problem else 0
        if name == "joint_disk_margin":
            return breaks == 2
        return breaks > 0 and not (name == "delay_margin" and member.discrete)
    if name == "decay":
        return "sample_time" in problem or not member.discrete
    if name == "damping":
        return not (member.discrete or member.equations.delays)
    if name in MEASURES["step"] and "netlist" in problem:
        speeds = abs(member.poles)
        return len(speeds) > 0 and speeds.max() < STIFFEST * -member.poles.real.max()
    return name in ("peak", "magnitude") or len(member.signals("input")) == len(member.signals("output")) == 1


def _other_response(rng: Random, member: Member) -> dict[str, object]:
    breaks = member.signals("at")
    return {"input": rng.choice(member.problem.get("inputs", breaks)), "output": rng.choice(breaks)}


def _table(rng: Random, name: str, member: Member) -> tuple[dict[str, object], str]:
    """A requirement that is a table, without its bound; and the key of that."""
    problem, unit, side = member.problem, member.equations.unit, rng.choice(("below", "below", "above"))
    lifetime = 1 / min(-member.value(STABILITY), unit)
    if name == "settling_time":
        return {"time": f"{rng.uniform(1, 3) * lifetime:.2g}"}, "percent"
    table: dict[str, object] = {}
    if "netlist" not in problem and rng.random() < 0.4:
        table = _other_response(rng, member)
    if name == "step":
        start, length = (float(f"{rng.uniform(0.1, 1.5) * lifetime:.2g}") for _ in range(2))
        end = f"{start + length + (member.equations.period or 0):.3g}"
        return table | rng.choice(({}, {"during": [str(start), "inf"]}, {"during": [str(start), end]})), side
    if not table and "at" in problem and rng.random() < 0.4:
        table = {"of": rng.choice("LST")}
    if side == "above" or table.get("of") == "L" or rng.random() < 0.6:
        table["band"] = [f"{rng.uniform(*span) * unit:.2g}" for span in ((0.1, 0.8), (0.9, 3))]
    if rng.random() < 0.25:
        table["weight"] = "(z - 0.3)/(z - 0.8)" if member.discrete else f"(s + {2 * unit:.2g})/(2*s + {unit / 3:.2g})"
    return table, side


def _requirement(rng: Random, name: str, member: Member, plain: bool) -> Callable[[object], Problem]:
    """From a bound to the table [require]."""
    if name in ("magnitude", "step", "settling_time"):
        table, key = _table(rng, name, member)
        return lambda bound: {name: (table | {key: str(bound)}) if key == "percent" else [table | {key: str(bound)}]}
    if name in AT_A_SIGNAL and not plain and rng.random() < 0.3:
        signal = rng.choice(member.signals("at"))
        return lambda bound: {name: {signal: str(bound)}}
    return lambda bound: {name: str(bound)}


def _is_in_range(demand: Demand, value: float, member: Member) -> bool:
    unit, period = member.equations.unit, member.equations.period
    if demand.name in IN_RADIANS:
        return 0.02 < value / unit < (0.9 * math.pi / period if period else 100)
    if demand.name in OF_THE_OUTPUT and "I(" in member.problem.get("output", ""):
        value *= 1000  # in milliamperes
    lo, hi = RANGES.get(demand.name.split("_")[0], (0.02, 150))
    return lo < abs(value) * (unit if demand.name in IN_SECONDS else 1) < hi


def _with_idle_entry(rng: Random, require: Problem, member: Member) -> Problem:
    """Perhaps one more mask or envelope, on another response. It is far from failing, but changes what is sampled."""
    [(name, entries)] = require.items()
    if not isinstance(entries, list) or "netlist" in member.problem or rng.random() < 0.6:
        return require
    entries = [*entries, _other_response(rng, member) | {"below": "1000"}]
    return {name: rng.sample(entries, 2)}


def drawn(rng: Random, kind: str, form: str) -> tuple[Problem, str]:
    """A problem, and the measure that is asked of it. Only for its stability may it be unstable."""
    if kind == "stability":
        return _near_instability(rng, form), ""
    names = [name for names in MEASURES.values() for name in names if name not in ("magnitude", "step")]
    name = rng.choice(MEASURES.get(kind, names))
    for problem, centre in _draws(rng, form):
        if not (_is_damped(centre) and _applies(name, centre)):
            continue
        if kind == "matrix_peak" and min(len(centre.signals(end)) for end in ("input", "output")) == 1:
            continue
        require = _requirement(rng, name, centre, plain=kind == "worst")
        family = family_of(asked := problem | {"require": require(1)})
        demand = system_demands(asked)[1]
        if _is_in_range(demand, family.estimate(demand, family.centre), centre):
            break
    if not _is_damped(family.rough(family.worst(STABILITY))):
        raise Unsuitable
    bound = beside(rng, family.worst_value(demand), DIGITS.get(kind, 3))
    if not _is_in_range(demand, float(bound), centre):
        raise Unsuitable
    return (problem if kind == "worst" else problem | {"require": _with_idle_entry(rng, require(bound), centre)}), name
