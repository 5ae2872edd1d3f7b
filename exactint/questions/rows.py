"""Which rows a data sheet has: those that are asked for, or else those that mean something for its problem."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ..checker import Invalid
from ..checker.problem.family import ASKING_KEYS, Family
from ..checker.problem.measures import MARGINS, MEASURES, requirement
from ..checker.problem.requirements import Requirements
from ..errors import InputError, reading
from ..model.reading.sections import choice
from ..search.floats import proposing
from ..search.frequency.margins import reaches
from ..search.gauges import TYPICAL, far_away
from ..search.systems.loops import FloatLoop
from .vacuous import BANDWIDTHS, is_zero_at_rest, need_bandwidth

TRANSIENTS = ("overshoot", "settling_time")
FOLLOWING = 0.25  # an output whose nominal gain at rest is so near to 1 is taken to follow its input


def chosen_rows(family: Family, given: Sequence[object]) -> list[str]:
    names = list(dict.fromkeys(choice(name, tuple(MEASURES), "measure") for name in given))
    for name in names:
        _requirements(family, name)
    need_bandwidth(family, names)
    if names:
        return names
    wanted = {*_of_poles(family), *MARGINS, "peak_S", "peak_T"}
    wanted.update(_of_pair(family) if _is_pair(family) else _of_wiring(family))
    return [name for name in MEASURES if name in wanted and _applies(family, name)]


def _requirements(family: Family, name: str) -> Requirements:
    with reading(name):
        try:
            return Requirements(family, True, requirement(name, TYPICAL[name]))
        except Invalid as error:
            raise InputError(re.sub(r"^require\.\w+: (mask 1: )?", "", str(error))) from None


def _applies(family: Family, name: str) -> bool:
    with suppress(InputError):
        return bool(_requirements(family, name))
    return False


def _is_pair(family: Family) -> bool:
    """Whether it is no more than a plant and a controller, as the first formats of a problem had them."""
    return family.plain or bool(family.loop_parts.pair and family.problem.keys().isdisjoint(ASKING_KEYS))


def _of_poles(family: Family) -> list[str]:
    """The size of a continuous pole is no worry. A circuit's slowest pole is mostly one that a zero nearly cancels."""
    if family.kind == "circuit":
        return []
    repeats_decay = not _is_pair(family) and family.loop_parts.period is not None
    return ["decay", "damping", *["radius"] * (family.discrete and not repeats_decay)]


def _of_pair(family: Family) -> Iterator[str]:
    """No row is ever added to these, as it could change the status of a problem that is in use."""
    if "K" not in family.matrices and "controller" not in family.problem:  # within a loop, a plant may be unstable
        yield "peak_plant"
    if family.plain or family.discrete or not family.loop_parts.delays:
        yield from (*TRANSIENTS, "steady_state_error")


def _nominal(source: FloatLoop, name: str) -> list[float]:
    """A measure of the nominal member, at each signal where it has several. It is empty where it does not apply."""
    with suppress(InputError), proposing():
        demands = _requirements(source.family, name).demands[name]
        return [float(reaches(source.nominal, demand).values[0]) for demand in demands]
    return []


def _has(source: FloatLoop, name: str) -> bool:
    """Whether the nominal member has such a frequency. Where it has none, others have one that is next to 0."""
    return all(0 < value < far_away(name) for value in _nominal(source, name) or [0])


def _of_wiring(family: Family) -> Iterator[str]:
    """For a diagram, a circuit, or a loop that names its signals or has matrices of formulas."""
    system, source = family.loop_parts, FloatLoop(family)
    if _has(source, "min_crossover"):
        yield from ("min_crossover", "max_crossover")
    if system.steady and system.steady.outputs and not is_zero_at_rest(family, system.steady):
        yield from ("min_dc", "max_dc")
    own = system.own
    if not (own and own.inputs and own.outputs):
        return
    if not (system.at and own.name in ("S", "T")):  # it would be peak_S or peak_T again
        yield "peak"
    if own.shape != (1, 1) or is_zero_at_rest(family, own):
        return
    if family.kind != "circuit":  # whose many parts and far poles mostly leave these rows open
        yield from TRANSIENTS
    if _has(source, "min_bandwidth"):
        yield from BANDWIDTHS
    if not system.steady:
        yield from ["steady_state_error"] if _follows(source) else ["min_dc", "max_dc"]


def _follows(source: FloatLoop) -> bool:
    """Whether the output is fed back, and comes near the first input, which is then a reference."""
    family, system = source.family, source.loop
    (start,), (end,) = system.response({})[1:3]
    references = system.groups.get("r", ()) if family.kind == "loop" else family.problem.get("inputs", [])[:1]
    fed_back = any(end in element.reads and system.returns(element, end) for element in system.elements)
    (gain,) = _nominal(source, "min_dc") or [math.nan]
    return start in references and fed_back and abs(gain - 1) < FOLLOWING
