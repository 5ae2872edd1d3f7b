"""The systems of python-control and scipy.signal: from them to the keys of a problem, and from a member back."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from flint import fmpq_poly

from ..arithmetic.entries import exact_number
from ..arithmetic.foreign import origin
from ..arithmetic.numbers import approximate, fraction
from ..checker.meaning.closing import Channel
from ..checker.meaning.family import Family, Problem
from ..checker.meaning.loops import Part, StateSpace
from ..checker.meaning.members import Member
from ..checker.meaning.numbers import Real, text
from ..errors import InputError, reading
from .parts import SPACE_KEYS

Period = float | bool  # a system's dt: 0 in continuous time, and True in discrete time with no period
SAME_PERIOD = 1e-12  # relative: a dt is a float, and a sample time may be 1/3


def is_system(given: Any) -> bool:
    return origin(given) in ("control", "scipy") and hasattr(given, "dt")


def period_of(system: Any) -> Period | None:
    """None for a system that suits any time base."""
    return 0 if system.dt is None and origin(system) == "scipy" else system.dt


def system_keys(system: Any, key: str) -> dict[str, Any]:
    """{num, den} or {A, B, C, D}."""
    if hasattr(system, "A"):
        return {name: getattr(system, name) for name in SPACE_KEYS} if len(system.A) else {"D": system.D}
    if origin(system) == "scipy" and not hasattr(system, "num"):
        return {"num": _with_roots(system.zeros, system.gain, key), "den": _with_roots(system.poles, 1, key)}
    if origin(system) == "scipy":
        if system.num.ndim == 1:
            return {"num": system.num, "den": system.den}
    elif not hasattr(system, "num"):
        raise InputError(f"{key}: a {type(system).__name__} has no equations; give a transfer function or a StateSpace")
    elif system.issiso():
        return {"num": system.num[0][0], "den": system.den[0][0]}
    raise InputError(f"{key}: a transfer function has one input and one output; give this system in state space")


def _with_roots(roots: Iterable[complex], gain: Any, key: str) -> list[str]:
    """The coefficients, multiplied out exactly."""
    with reading(key):
        points = Counter((exact_number(root.real), exact_number(root.imag)) for root in roots)
        poly = fmpq_poly([exact_number(gain)])
        for (x, y), count in points.items():
            if points[x, -y] != count:
                raise InputError("a complex root lacks its conjugate; give a real system")
            poly *= fmpq_poly([-x, 1] if y == 0 else [x * x + y * y, -2 * x, 1] if y > 0 else [1]) ** count
    return [text(c) for c in poly.coeffs()[::-1]] or ["0"]


def unpacked(problem: Problem, changes: Mapping[str, Any], periods: dict[str, Period]) -> Problem:
    """Some changes with plain keys in place of any system. `periods` learns the time base of each."""
    found = dict(changes)
    for key in {"plant", "controller"} & set(changes):
        periods.pop(key, None)
        if is_system(system := changes[key]):
            found[key] = system_keys(system, key)
            if (period := period_of(system)) is not None:
                periods[key] = period
    if found.get("plant") is not None:
        space = found["plant"] if is_system(changes["plant"]) and "D" in found["plant"] else {}
        if set(space) == {"D"}:
            raise InputError("plant: the system has no states; give a transfer function")
        found = dict.fromkeys(SPACE_KEYS) | found | ({"plant": None, **space} if space else {})
        if space and not space["D"].any():
            found["D"] = None
    if "plant" in changes and "plant" in periods and changes.get("time") is None:
        found["time"] = "discrete" if periods["plant"] else "continuous"
    for key in ("plant", "controller"):
        period = periods.get(key) if key in changes else None
        if period and period is not True and (problem | found).get("sample_time") is None:
            found["sample_time"] = repr(float(period))
    return found


def check_periods(family: Family, periods: Mapping[str, Period]) -> None:
    """Coefficients do not say whether they are in s or in z, so the systems that they came from must."""
    problem = family.problem
    for key, period in periods.items():
        if key == "plant" and bool(period) != (problem["time"] == "discrete"):
            raise InputError("time: it differs from the plant's dt; give one time base")
        if key == "controller" and period and "discretize" in problem:
            raise InputError("controller: it is in discrete time already; remove discretize")
        if key == "controller" and period and not family.discrete:
            raise InputError("controller: it is in discrete time, and the plant is not; give sample_time")
        if key == "controller" and not period and family.discrete and "discretize" not in problem:
            raise InputError("controller: it is in s, but runs at samples; give it in discrete time, or set discretize")
        stated = None if family.plain else family.loop_parts.period
        if period and period is not True and stated and abs(approximate(stated) / period - 1) > SAME_PERIOD:
            raise InputError(f"sample_time: it differs from the {key}'s dt of {period}; give one period")


class Systems(NamedTuple):
    """One member of a loop, as python-control systems in floats.

    Attributes
    ----------
    plant
        Without its delay, and before it is sampled.
    controller
        For u = controller * (r - y), after any rule has discretized it. None where no loop is closed.
    delay : float
        Seconds, at the plant's input.
    dynamics : dict
        The system that each block of unmodelled dynamics is in this member. `plant` includes them.
    """

    plant: Any
    controller: Any
    delay: float
    dynamics: dict[str, Any]


def python_control() -> Any:
    try:
        import control
    except ImportError:
        raise InputError("python-control is not installed; install exactint with its `control` extra") from None
    return control


def systems_of(member: Member, period: Period | None = None) -> Systems:
    """`period` is the dt of a discrete plant whose problem states none."""
    import numpy as np

    control, family = python_control(), member.family
    with reading():
        loop = family.loop_parts
    dt = approximate(loop.period) if loop.period else period or True

    def numbers(values: Iterable[Real]) -> list[float]:
        return [approximate(fraction(x)) for x in values]

    def system(part: Part, dt: Period) -> Any:
        if part.space:
            n, m, p = part.order, part.inputs, part.outputs
            shapes = zip(part.space, ((n, n), (n, m), (p, n), (p, m)), strict=True)
            return control.ss(*(np.reshape(list(map(numbers, member.rows(x))), shape) for x, shape in shapes), dt)
        if part is loop.plant and loop.dynamics:
            bottom, top = (quasi[0, 0][::-1] for quasi in member.loop.polynomials(Channel(response="plant")))
            return control.tf(numbers(top), numbers(bottom), dt)
        if part.transfer:
            return control.tf(*map(numbers, member.rows(list(part.transfer[:2]))), dt)
        given = [np.array(list(map(numbers, member.rows(x)))) for x in _given_controller(family)]
        method = {"tustin": "bilinear", "forward": "euler", "backward": "backward_diff"}[family.problem["discretize"]]
        return control.ss(*given).sample(dt, method)

    own = dt if family.discrete and not loop.hold else 0
    passes = {name: member.loop.all_pass(block) for name, block in loop.dynamics.items()}
    return Systems(
        system(loop.plant, own),
        loop.controller and system(loop.controller, dt if family.discrete else 0),
        max(numbers([member.value(loop.delay)])[0], 0),
        {name: control.tf(numbers(top[::-1]), numbers(bottom[::-1]), own) for name, (top, bottom) in passes.items()},
    )


def _given_controller(family: Family) -> StateSpace:
    controller = family.loop_parts.controller
    assert controller and controller.before_rule
    return controller.before_rule


def loop_statespace(systems: Systems, closed: bool) -> Any:
    """The plant, or the closed loop from r to y."""
    control = python_control()
    if systems.delay:
        raise InputError("a StateSpace cannot hold a delay; to_control() gives the plant and its delay apart")
    if not closed:
        return control.ss(systems.plant)
    if systems.controller is None:
        raise InputError("a closed loop needs a controller or K; add one")
    plant, controller = systems.plant, systems.controller
    plant = plant.sample(controller.dt) if controller.dt and not plant.dt else plant
    if hasattr(controller, "num") and len(controller.num[0][0]) > len(controller.den[0][0]):
        return control.ss(control.feedback(control.tf(plant) * controller))
    import numpy as np

    return control.feedback(control.ss(plant) * control.ss(controller), np.eye(plant.noutputs))
