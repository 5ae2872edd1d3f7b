"""From a member of a family to systems of python-control."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from ...arithmetic.numbers import approximate, fraction
from ...checker.algebra.numbers import Real
from ...checker.problem.members.member import Member
from ...checker.problem.members.responses import PLAIN
from ...checker.problem.systems.equations import Channel
from ...checker.problem.systems.parts import Part
from ...errors import InputError, reading
from ..reading.foreign_systems import Period

if TYPE_CHECKING:
    from control import StateSpace, TransferFunction


_METHODS = {"tustin": "bilinear", "forward": "euler", "backward": "backward_diff"}  # python-control's names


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

    plant: StateSpace | TransferFunction
    controller: StateSpace | TransferFunction | None
    delay: float
    dynamics: dict[str, TransferFunction]


def python_control() -> ModuleType:
    try:
        return import_module("control")
    except ImportError:
        raise InputError("python-control is not installed; install exactint with its `control` extra") from None


def _numbers(values: Iterable[Real]) -> list[float]:
    return [approximate(fraction(x)) for x in values]


def period_of_member(member: Member, period: Period | None) -> Period:
    """The dt of what runs at samples. `period` is that of a discrete plant whose problem states none."""
    stated = member.family.loop_parts.period
    return approximate(stated) if stated else period or True


def space_system(member: Member, part: Part, dt: Period) -> StateSpace:
    """A part that was given in state space, after any rule has discretized it."""
    import numpy as np

    control, space, n, m, p = python_control(), part.space or part.before_rule, part.order, part.inputs, part.outputs
    assert space
    shapes = zip(space, ((n, n), (n, m), (p, n), (p, m)), strict=True)
    matrices = [np.reshape(list(map(_numbers, member.rows(x))), shape) for x, shape in shapes]
    if part.space:
        return control.ss(*matrices, dt)
    return control.ss(*matrices).sample(dt, _METHODS[member.family.problem["discretize"]])


def dynamics_systems(member: Member, dt: Period) -> dict[str, TransferFunction]:
    passes = {name: member.loop.all_pass(block) for name, block in member.family.loop_parts.dynamics.items()}
    return {name: python_control().tf(*(_numbers(x[::-1]) for x in polys), dt) for name, polys in passes.items()}


def systems_of(member: Member, period: Period | None = None) -> Systems:
    control, family = python_control(), member.family
    with reading():
        loop = family.loop_parts
    if loop.pair is None:
        raise InputError("this is no one plant and controller")
    (plant, controller), dt = loop.pair, period_of_member(member, period)

    def system(part: Part, dt: Period) -> StateSpace | TransferFunction:
        if part.transfer is None:
            return space_system(member, part, dt)
        if part is plant and loop.dynamics:
            bottom, top = (
                quasi[PLAIN][::-1] for quasi in member.loop.polynomials(Channel(response=loop.named["plant"]))
            )
            return control.tf(_numbers(top), _numbers(bottom), dt)
        return control.tf(*map(_numbers, member.quotient(part.transfer)), dt)

    own = dt if family.discrete and not loop.hold else 0
    return Systems(
        system(plant, own),
        controller and system(controller, dt if family.discrete else 0),
        max(_numbers([member.value(loop.delay)])[0], 0),
        dynamics_systems(member, own),
    )


def loop_statespace(systems: Systems, closed: bool) -> StateSpace:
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
