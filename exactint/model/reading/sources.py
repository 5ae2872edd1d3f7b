"""From the systems among a problem's keys to plain keys, with nothing that they say left out.

A gain on a StateSpace acts on its state, and the papers' methods need a problem with no key of a loop. So the C, D and
period of a StateSpace wait beside the problem, and are *lent* to it for as long as what is asked depends on them.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from ...arithmetic.foreign import Conversion, converting, is_system
from ...arithmetic.scope import note
from ...arithmetic.tables import matrix
from ...checker.problem.family import LOOP_KEYS, Problem
from ...checker.problem.measures import MEASURES
from ...checker.problem.steps.requirements import STEP_CLAIMS
from ...errors import InputError
from .foreign_systems import Period, System, as_formula, read_system
from .named_systems import with_formulas
from .parts import SPACE_KEYS
from .time_bases import in_text, periods_after, timed

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


LENDABLE = ("C", "D", "sample_time")
_PLACES = ("A", "plant", "controller")  # the keys that take a system
_TIMELESS = {"radius", "discs", "coefficients", "box"}  # requirements whose answers name no time and no frequency
_IN_SECONDS = {
    "decay",
    "settling_time",
    "rise_time",
    "step",
    "magnitude",
    *(name for name, x in MEASURES.items() if x.unit == "rad/s"),
}
OF_OUTPUT = ("peak", "peak_plant", "min_bandwidth", "max_bandwidth", "min_dc", "max_dc")  # beside masks and steps


class Output(NamedTuple):
    """The y = Cx + Du of a StateSpace, as arrays. A D of zeros is None."""

    C: NDArray[np.float64]
    D: NDArray[np.float64] | None

    @property
    def is_state(self) -> bool:
        states = range(self.C.shape[1])
        return self.D is None and self.C.tolist() == [[int(i == j) for j in states] for i in states]


@dataclass(frozen=True)
class Sources:
    """What the systems of a problem say beyond its keys."""

    periods: dict[str, Period | None] = field(default_factory=dict)  # of the plant, controller and weights
    output: Output | None = None
    lent: frozenset[str] = frozenset()

    @property
    def dt(self) -> Period | None:
        """The plant's."""
        return self.periods.get("plant")


def taken_in(problem: Problem, changes: Mapping[str, object], sources: Sources) -> tuple[Problem, Sources]:
    """A problem after some changes, with plain keys in place of any system, and without the keys that were lent."""
    systems = {key: read_system(changes[key], key) for key in _PLACES if is_system(changes.get(key))}
    if "A" in systems and changes.get("plant") is not None:
        raise InputError("plant: it stands in place of A; give one of the two")
    is_new = "A" in systems or changes.get("plant") is not None
    gone = {*sources.lent, *((*SPACE_KEYS, "plant") if is_new else ())}
    keys = {key: value for key, value in problem.items() if key not in gone}
    keys |= {key: None if key in systems else value for key, value in changes.items()}
    output = None if is_new else sources.output
    for place, system in systems.items():
        if place == "controller":
            keys[place] = system.keys.get("rows", system.keys)
        else:
            keys, output = _with_plant(keys, system, place)
    if output:
        keys |= _output_in_loop(keys, changes, output)
    keys["require"], weights = _with_weights(keys.get("require"))
    keys, of_tables = with_formulas(keys)
    keys = {key: value for key, value in keys.items() if value is not None}
    arriving = {"plant" if place == "A" else place: system.period for place, system in (systems | weights).items()}
    periods = periods_after(sources.periods, keys, changes, arriving | of_tables)
    return timed(keys, changes, periods, sources.periods), Sources(periods, output)


def _with_weights(require: object) -> tuple[object, dict[str, System]]:
    """The requirements with a formula for each weight that is a system, and those systems by their places."""
    if not isinstance(require, Mapping):
        return require, {}
    masks = require.get("magnitude")
    masks = [masks] if isinstance(masks, Mapping) else list(masks) if isinstance(masks, list | tuple) else []
    systems = {}
    for k, mask in enumerate(masks):
        if isinstance(mask, Mapping) and is_system(mask.get("weight")):
            place = f"require.magnitude[{k + 1}].weight"
            systems[place] = read_system(mask["weight"], place)
            masks[k] = {**mask, "weight": as_formula(systems[place], place)}
    return {**require, "magnitude": masks} if systems else require, systems


def _with_plant(keys: Problem, plant: System, place: str) -> tuple[Problem, Output | None]:
    """As `plant`, a StateSpace brings its output into the loop. As `A`, it leaves it waiting."""
    if "num" in plant.keys or "rows" in plant.keys:
        return keys | {"plant": plant.keys.get("rows", plant.keys)}, None
    if "A" not in plant.keys:
        raise InputError(f"{place}: the system has no states; give a transfer function")
    for key in ("B",) if place == "A" else SPACE_KEYS:
        if keys.get(key) is not None:
            raise InputError(f"{place}: the system has its own {key}; give a StateSpace alone, and replace {key} later")
    A, B, C, D = map(plant.keys.get, SPACE_KEYS)
    D = D if D is not None and D.any() else None
    if place == "plant":
        return keys | {"A": A, "B": B, "C": C, "D": D}, None
    return keys | {"A": A, "B": B}, None if C is None else Output(C, D)


def _output_in_loop(keys: Problem, changes: Mapping[str, object], output: Output) -> Problem:
    """A controller reads the system's own output, and its own C never comes without its D."""
    if changes.get("C") is None:
        wanted = "C" not in keys and changes.get("controller") is not None
        return {"C": output.C, "D": changes.get("D", output.D)} if wanted else {}
    if "D" in changes or output.D is None:
        return {}
    with converting(Conversion()):
        given, own = matrix(changes["C"], "C"), matrix(output.C, "C")
    if len(given[0]) != len(own[0]):  # it is that of a plant of another size
        return {}
    if given != own:
        raise InputError("C: the system has a D other than 0, which belongs to its own C; give the D of this one too")
    return {"D": output.D}


def fitted(problem: Problem, sources: Sources) -> Sources:
    """Without an output that the plant has outgrown."""
    if (output := sources.output) is None or "A" not in problem:
        return replace(sources, output=None)
    fits_inputs = output.D is None or "B" not in problem or output.D.shape[1] == len(problem["B"][0])
    if output.C.shape[1] == len(problem["A"]) and fits_inputs:
        return sources
    if "C" not in problem and not output.is_state:
        note("The system's own C and D do not fit the plant's new size, so its output is now the state.", until="C")
    return replace(sources, output=None)


def lending(problem: Problem, sources: Sources, wanted: Collection[str]) -> Problem:
    """The waiting keys that a canonical problem depends on, and those that are `wanted` and would not move its K."""
    found: Problem = {}
    if (output := waiting_output(problem, sources)) is not None:
        asked = about_output(problem)
        if "K" in problem:
            _check_gain(problem, output)
            if asked and not output.is_state:
                raise state_feedback_error(f"require.{asked}")
        elif "C" in wanted or (asked and not output.is_state):
            found["C"] = output.C
            if output.D is not None and "B" in problem and (asked or "D" in wanted):
                found["D"] = output.D
    period = in_text(sources.periods.get("plant"))
    if period and "sample_time" not in problem and ("sample_time" in wanted or _depends_on_period(problem | found)):
        found["sample_time"] = period
    return found


def waiting_output(problem: Problem, sources: Sources) -> Output | None:
    return sources.output if "C" not in problem or "C" in sources.lent else None


def about_output(problem: Problem) -> str | None:
    """A requirement that concerns the plant's output, whatever is fed back."""
    require = problem.get("require", {})
    if any(mask.get("of", "plant") in ("plant", "PS") for mask in require.get("magnitude", ())):
        return "magnitude"
    return next((claim for claim in (*OF_OUTPUT, *STEP_CLAIMS) if claim in require), None)


def state_feedback_error(place: str) -> InputError:
    return InputError(
        f"{place}: it concerns the system's output y = Cx + Du, but K acts on its state, and a loop has one output; "
        "to feed y back give Plant(system, C=system.C), or ask about the closed loop as a system"
    )


def _check_gain(problem: Problem, output: Output) -> None:
    outputs, states = output.C.shape
    if states != len(problem["K"][0]) == outputs:
        raise InputError(
            f"K: on a StateSpace it acts on the state, so make it {len(problem['K'])} x {states}; "
            "to feed the output back, give Plant(system, C=system.C)"
        )


def _depends_on_period(problem: Problem) -> bool:
    require = set(problem.get("require", ()))
    if not set(LOOP_KEYS).isdisjoint(problem) or require & _IN_SECONDS:
        return True
    return "box" not in require and bool(require - _TIMELESS)  # a box takes no key of a loop
