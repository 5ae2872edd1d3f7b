"""The time base of a problem, from the sample times that its plant and its controller bring with them."""

import math

from ..arithmetic.entries import scalar
from ..arithmetic.numbers import approximate
from ..checker.algebra.grammar import constant
from ..checker.problem.family import Problem
from ..errors import InputError, reading
from .choosing import Choice
from .matlab.terms import number
from .matlab.values import bilinear
from .variables import CONTINUOUS, PERIODS, UNSPECIFIED, Variables, own_name


def _seconds(period: object) -> float:
    with reading("sample_time"):
        return approximate(constant(scalar(period))[0])


def _timing(variables: Variables, part: Choice) -> tuple[str, str]:
    """The sample time of a plant or a controller, and the rule by which c2d sampled it."""
    found = {(variables[name].period, variables[name].rule) for name in part.values() if variables[name].period}
    if len(found) > 1:
        raise InputError(f"{min(part.values())}: its parts are those of systems with other sample times; take one")
    return min(found, default=("", ""))


def _stated(variables: Variables, part: Choice) -> str:
    """The sample time in a field Ts."""
    for name in (name for key, name in part.items() if own_name(key) in PERIODS):
        seconds, *more = variables[name].numbers(name) or [0]
        if more or not math.isfinite(seconds):
            raise InputError(f"{name}: it is not one number; give the sample time, or 0 for continuous time")
        value = variables[name].value
        exact = value[0][0] if variables[name].named else repr(seconds)
        return CONTINUOUS if seconds == 0 else UNSPECIFIED if seconds < 0 else str(exact)
    return ""


def with_periods(problem: Problem, variables: Variables, choice: Choice) -> None:
    """A discrete controller samples a continuous plant through a hold, as c2d does."""
    of_controller = {key: name for key, name in choice.items() if key.partition(".")[0] == "controller"}
    of_plant = {key: name for key, name in choice.items() if key not in of_controller}
    (plant, plant_rule), (controller, rule) = _timing(variables, of_plant), _timing(variables, of_controller)
    controller = controller or _stated(variables, of_controller)
    name = min(of_controller.values(), default="").partition(".")[0] if len(of_controller) > 1 else ""
    name = name or choice.get("controller", "")
    if rule == "zoh":
        raise InputError(f"{name}: c2d samples it through a hold, which is read for a plant alone; add 'tustin'")
    if plant_rule == "tustin":
        problem["plant"] = bilinear(number(problem["plant"]), f"2/({plant})", plant).plain
    if plant not in ("", CONTINUOUS):
        _agree(problem, "time", "continuous" if plant_rule == "zoh" else "discrete")
    if rule:
        _agree(problem, "discretize", rule)
    known = {plant, controller} - {"", CONTINUOUS, UNSPECIFIED}
    stated = _stated(variables, of_plant) if known or of_controller else ""
    given = {problem.get("sample_time", ""), stated} - {"", CONTINUOUS, UNSPECIFIED}
    if known:
        if len(set(map(_seconds, known | given))) > 1:
            raise InputError("sample_time: those of the plant, the controller and the key differ; make them one")
        problem.setdefault("sample_time", min(known))
    is_digital = "sample_time" in problem or {plant, stated} - {"", CONTINUOUS} or problem.get("time") == "discrete"
    if controller == UNSPECIFIED and not is_digital:
        raise InputError(f"{name}: it is discrete, with no sample time; give one, or add sample_time= to --variables")
    if controller == CONTINUOUS and is_digital and "discretize" not in problem:
        cure = "take c2d(C, Ts, 'tustin') of it, or add discretize=tustin to --variables"
        raise InputError(f"{name}: it is continuous, and the loop runs at samples; {cure}")
    if controller not in ("", CONTINUOUS) and not rule and "discretize" in problem:
        raise InputError(f"discretize: {name} is discrete already; leave the rule out")


def _agree(problem: Problem, key: str, word: str) -> None:
    if str(problem.setdefault(key, word)).lower() != word:
        raise InputError(f"{key}: the system that is taken makes it {word}; leave it out of --variables")
