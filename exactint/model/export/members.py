"""A member of any kind of model for python-control, with the output and the period of the system that it came from."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...arithmetic.numbers import approximate, fractions
from ...checker.problem.family import LOOP_KEYS, Problem
from ...checker.problem.members.member import Member
from ...errors import InputError
from ..reading.sources import Sources, waiting_output
from .interconnections import Interconnection, diagram_statespace, interconnection_of, loop_systems
from .member_lines import has_lines
from .systems import Systems, loop_statespace, python_control, systems_of

if TYPE_CHECKING:
    from control import StateSpace


def as_systems(member: Member, problem: Problem, sources: Sources) -> Systems | Interconnection:
    """Under K the plant's output is its state, so that the two make the loop."""
    if has_lines(member.family):
        return (interconnection_of if member.family.kind == "diagram" else loop_systems)(member, sources.dt)
    systems = systems_of(member, sources.dt)
    return systems if systems.controller else systems._replace(plant=_with_own_output(systems.plant, problem, sources))


def _with_own_output(plant: StateSpace, problem: Problem, sources: Sources) -> StateSpace:
    if (output := waiting_output(problem, sources)) is None:
        return plant
    D = 0 if output.D is None or "B" not in problem else output.D
    return python_control().ss(plant.A, plant.B, output.C, D, plant.dt)


def statespace(member: Member, problem: Problem, sources: Sources, closed_loop: bool) -> StateSpace:
    import numpy as np

    control, family = python_control(), member.family
    if has_lines(family):
        if family.kind == "loop" and isinstance(systems := loop_systems(member, sources.dt), Systems):
            return loop_statespace(systems, closed_loop)
        if family.kind == "loop" and not closed_loop and not family.loop_parts.delays:
            raise InputError("the controller is not proper; to_control() gives the rows of the plant apart")
        return diagram_statespace(member, sources.dt)
    if not set(LOOP_KEYS) & set(problem) <= sources.lent:
        system = loop_statespace(systems_of(member, sources.dt), closed_loop)
        return system if closed_loop else _with_own_output(system, problem, sources)
    if "A" not in family.matrices or (closed_loop and "K" not in family.matrices):
        raise InputError("a StateSpace needs the matrix A, and a closed loop needs K; add them")
    given = {
        key: np.array([[approximate(x) for x in row] for row in fractions(member.rows(rows))])
        for key, rows in family.matrices.items()
    }
    A, B, C = given["A"], given.get("B", np.zeros((family.order, 1))), given.get("C", np.eye(family.order))
    gain = family.sign * given["K"] @ C if closed_loop else np.zeros(B.T.shape)
    plant = _with_own_output(control.ss(A, B, C, 0, (sources.dt or True) if family.discrete else 0), problem, sources)
    return control.ss(A + B @ gain, B, plant.C + plant.D @ gain, plant.D, plant.dt)
