"""From a member of a diagram to named systems of python-control, and to the one system that they make."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from flint import fmpq_poly

from ...arithmetic.numbers import approximate, exact, fraction
from ...checker.algebra.numbers import ZERO
from ...checker.problem.members.member import Member
from ...checker.problem.members.responses import PLAIN
from ...checker.problem.systems.equations import Channel
from ...checker.problem.systems.system import Response
from ...errors import InputError
from ..reading.foreign_systems import Period, is_statespace
from .member_lines import MemberLine, member_lines, own_delays
from .systems import Systems, dynamics_systems, period_of_member, python_control, space_system

if TYPE_CHECKING:
    import numpy as np
    from control import StateSpace, TransferFunction
    from numpy.typing import NDArray


class Interconnection(NamedTuple):
    """One member of a diagram, as python-control systems in floats.

    Attributes
    ----------
    systems : list
        One for each line, with its signals named, as `control.interconnect` takes them. A line that is proper is a
        StateSpace. A sampled line has its period, and is given after any rule has discretized it.
    delays : dict
        For each delayed signal that those read, such as "u_late", the signal that it follows and the seconds.
    dynamics : dict
        The system that each block of unmodelled dynamics is in this member. `systems` include them.
    """

    systems: list[StateSpace | TransferFunction]
    delays: dict[str, tuple[str, float]]
    dynamics: dict[str, TransferFunction]


def _floats(poly: fmpq_poly) -> list[float]:
    return [approximate(c) for c in poly.coeffs()[::-1]] or [0.0]


def _line_system(
    signal: str, bottom: fmpq_poly, tops: Mapping[str, fmpq_poly], dt: Period
) -> StateSpace | TransferFunction:
    """In observer form, so that its terms share their poles."""
    import numpy as np

    control, n, lead = python_control(), bottom.degree(), bottom.leading_coefficient()
    names = {"inputs": list(tops), "outputs": [signal], "name": f"line {signal}"}
    if any(top.degree() > n for top in tops.values()):
        return control.tf([list(map(_floats, tops.values()))], [[_floats(bottom)] * len(tops)], dt, **names)
    A = np.eye(n, k=-1)
    A[:, -1:] = np.reshape([approximate(-bottom[k] / lead) for k in range(n)], (n, min(n, 1)))
    B = np.reshape([approximate((top % bottom)[k] / lead) for k in range(n) for top in tops.values()], (n, len(tops)))
    D = np.reshape([approximate(top[n] / lead) for top in tops.values()], (1, len(tops)))
    return control.ss(A, B, np.eye(1, n, n - 1), D, dt, **names)


def _delayed_terms(
    line: MemberLine, delays: dict[str, tuple[str, float]], taken: Sequence[str]
) -> dict[str, fmpq_poly]:
    """Each delayed signal gets a name in `delays`. A delay in the denominator makes the line read itself."""
    own = {late: -poly for late, poly in line.bottom.items() if late != 0}
    terms: dict[str, fmpq_poly] = {}
    for source, quasi in (*line.tops.items(), *[(line.signal, own)] * bool(own)):
        for late, poly in (quasi or {ZERO: fmpq_poly()}).items():
            name, delay = source, (source, approximate(late))
            if late != 0:
                names = (f"{source}_late{k if k > 1 else ''}" for k in range(1, len(delays) + len(taken) + 2))
                name = next(x for x in names if x not in taken and delays.setdefault(x, delay) == delay)
            terms[name] = terms.get(name, fmpq_poly()) + poly
    return terms


def interconnection_of(member: Member, period: Period | None = None) -> Interconnection:
    control, family, dt = python_control(), member.family, period_of_member(member, period)
    (lines, others), systems = member_lines(member), []
    delays: dict[str, tuple[str, float]] = {}
    for line in lines:
        if ZERO not in line.bottom:
            raise InputError(f"{line.place}: in this member the line has no solution, so it is no system")
        terms = _delayed_terms(line, delays, [*family.loop_parts.groups]) or {line.signal: fmpq_poly()}
        systems.append(_line_system(line.signal, line.bottom[ZERO], terms, 0 if line.continuous else dt))
    for part, reads, gives, place in others:
        system = space_system(member, part, dt if family.discrete else 0)
        systems.append(control.ss(system, inputs=list(reads), outputs=list(gives), name=place))
    return Interconnection(systems, delays, dynamics_systems(member, dt if family.discrete else 0))


def joined(systems: Sequence[StateSpace], inputs: Sequence[str], outputs: Sequence[str]) -> StateSpace:
    """As `interconnect` joins them, but it solves an algebraic loop, and adds an input to a signal of its name."""
    import numpy as np

    def same(rows: Sequence[str], columns: Sequence[str]) -> NDArray[np.float64]:
        return np.reshape([float(a == b) for a in rows for b in columns], (len(rows), len(columns)))

    control = python_control()
    reads = [name for system in systems for name in system.input_labels]
    gives = [name for system in systems for name in system.output_labels]
    try:
        closed = control.feedback(control.append(*systems), same(reads, gives), sign=1)
    except ValueError:
        raise InputError("the equations of this member have no solution, so it is no StateSpace") from None
    driving, reading = same(reads, inputs), same(outputs, gives)
    matrices = closed.A, closed.B @ driving, reading @ closed.C, reading @ closed.D @ driving + same(outputs, inputs)
    return control.ss(*matrices, closed.dt, inputs=list(inputs), outputs=list(outputs))


def _at_samples(systems: Sequence[StateSpace], inputs: Sequence[str]) -> tuple[list[StateSpace], list[str]]:
    """With the continuous ones as one behind a hold. An input that is added to one of their signals is held too."""
    held, digital = [each for each in systems if not each.dt], [each for each in systems if each.dt]
    if not (held and digital):
        return list(systems), list(inputs)
    gives = [name for system in held for name in system.output_labels]
    reads = dict.fromkeys(name for system in held for name in system.input_labels if name not in gives)
    entries = {name: f"{name} added" for name in inputs if name in gives}
    plant = joined(held, [*reads, *entries], gives).sample(digital[0].dt)
    plant = python_control().ss(plant, inputs=[*reads, *entries.values()], outputs=gives)
    return [plant, *digital], [entries.get(name, name) for name in inputs]


def _of_improper_lines(member: Member, response: Response) -> StateSpace:
    if response.shape == (1, 1):
        polys = member.loop.polynomials(Channel(response=response))
        bottom, top = (fmpq_poly([exact(fraction(c)) for c in quasi.get(PLAIN, ())]) for quasi in polys)
        if top.degree() <= bottom.degree() == member.family.order:
            return _line_system(response.outputs[0], bottom, {response.inputs[0]: top}, 0)
    raise InputError("a line is not proper, and has no StateSpace; to_control() gives it as a transfer function")


def diagram_statespace(member: Member, period: Period | None) -> StateSpace:
    """With all its loops closed: from `input`, or else from all the inputs, to `output`, or else to all the signals."""
    (systems, delays, _), problem = interconnection_of(member, period), member.family.problem
    if delays:
        raise InputError("a StateSpace cannot hold a delay; to_control() gives the lines and their delays apart")
    own = member.family.loop_parts.own
    assert own
    asked = problem.get("input", problem.get("inputs"))
    inputs = member.family.loop_parts.signals(asked, "input") if asked else own.inputs
    outputs = own.outputs or tuple(name for system in systems for name in system.output_labels)
    if not all(map(is_statespace, systems)):
        return _of_improper_lines(member, Response("", inputs, outputs))
    if not inputs:
        raise InputError("inputs: a StateSpace needs one; name a signal as input, and it is added to that")
    return python_control().ss(joined(*_at_samples(systems, inputs), outputs), inputs=list(inputs))


def loop_systems(member: Member, period: Period | None) -> Systems | Interconnection:
    """A matrix of formulas as a plant, a controller and one delay, where it has no delays of its own."""
    found, system = interconnection_of(member, period), member.family.loop_parts
    if any(place != "delay" for place, _ in own_delays(member.family)) or not all(map(is_statespace, found.systems)):
        return found
    control, groups = python_control(), system.groups
    late = [control.ss([], [], [], [[1]], inputs=x, outputs=name) for name, (x, _) in found.delays.items()]
    of_law = [each for each in found.systems if each.output_labels[0] in groups["u"]]
    of_plant = [x for x in found.systems if x.output_labels[0] in groups["y"] or x.output_labels[0].endswith(" late")]
    return Systems(
        joined([*of_plant, *late], groups["u"], groups["y"]),
        joined(of_law, groups["e"], groups["u"]) if of_law else None,
        max((seconds for _, seconds in found.delays.values()), default=0.0),
        found.dynamics,
    )
