"""Which response a Bode picture shows, and the requirements and the rows of a sheet that concern it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..checker.problem.family import Family, Problem
from ..checker.problem.margins import Bandwidth, Crossover, Demand, Magnitude
from ..checker.problem.measures import MEASURES, responses_of
from ..checker.problem.requirements import Requirements
from ..checker.problem.systems.system import Response, response_at
from ..checker.problem.wording import path_of, signal_words
from ..errors import InputError, reading
from ..model.inputs import Names
from ..model.plant import Model, family_of
from .members import Subject, one_break, telling_signals

PEAKS = ("peak", "peak_S", "peak_T", "peak_plant")
NAMES = {"L": "the loop L", "plant": "the plant", "S": "the sensitivity S", "T": "the closed loop T"}
ENDS = ("input", "output")


class Curve(NamedTuple):
    """A named response; L, S or T at one signal; or with no `of`, that between the problem's ends or others."""

    of: str | None = None
    at: str | None = None
    ends: Mapping[str, Names] = {}

    @property
    def keywords(self) -> dict[str, Any]:
        """Of `bode`."""
        return {"of": self.of, "at": self.at, **self.ends}


def names_response(family: Family) -> bool:
    """Whether the problem says which response it is about."""
    own = family.loop_parts.own
    return bool(own and own.inputs and own.outputs) and (family.kind != "loop" or any(map(family.problem.get, ENDS)))


def _between(family: Family, keys: Problem) -> Curve:
    """Under its name, if it has one. Its ends are spelled alike, so that equal curves are known as such."""
    response = family.loop_parts.response(keys)
    if response.name in family.loop_parts.named:
        return Curve(response.name)
    inputs = [name.removesuffix(" added") for name in response.inputs]
    return Curve(ends={"input": inputs, "output": list(response.outputs)})


def own_curve(family: Family) -> Curve:
    return _between(family, {})


def at_signal(family: Family, of: str, signal: str | None) -> Curve:
    """A plant and a controller have an L, an S and a T of their own, which need no signal."""
    system = family.loop_parts
    return Curve(of) if of in system.named and signal in (None, *system.at) else Curve(of, signal or system.at[0])


def curve_of_peak(family: Family, name: str, signal: str | None) -> Curve:
    return at_signal(family, of, signal) if (of := MEASURES[name].mask_of) else own_curve(family)


def curve_of(family: Family, claim: str, demand: Demand) -> Curve:
    """That on which a mask, a peak, a bandwidth or a crossover is seen."""
    if isinstance(demand, Crossover):
        single = family.inputs <= 1
        return at_signal(family, "L", demand.channel.varied) if single else Curve("L", demand.channel.varied)
    of, _, signal = demand.channel.name.partition(" at ")
    if of:
        return Curve(of, signal or None)
    return _between(family, family.problem["require"][claim][demand.entry] if claim == "magnitude" else {})


def _seen(family: Family) -> list[tuple[str, Demand]]:
    """The demands that a Bode picture shows. Masks come first."""
    demands = sorted(Requirements(family, proving=True).demands.items(), key=lambda item: item[0] != "magnitude")
    return [(claim, x) for claim, each in demands for x in each if isinstance(x, Magnitude | Bandwidth | Crossover)]


def required_curves(family: Family) -> list[tuple[Curve, str]]:
    """Each with its requirement."""
    return [(curve_of(family, claim, demand), claim) for claim, demand in _seen(family)]


def response_of(family: Family, curve: Curve) -> Response:
    if curve.of and curve.at:
        return response_at(curve.of, curve.at)
    with reading():
        return responses_of(family, {"of": curve.of} if curve.of else dict(curve.ends))[0]


def _default(subject: Subject, family: Family) -> Curve:
    if required := required_curves(family):
        return required[0][0]
    if names_response(family):
        return own_curve(family)
    if signals := telling_signals(subject, family):
        return at_signal(family, "L", signals[0])
    return Curve("plant" if family.kind == "loop" else None)


def resolved(subject: Subject, model: Model, asked: Curve) -> tuple[Model, Curve, Response]:
    """What the keywords of `bode` mean, with a model that has that response: a circuit gives only what is asked."""
    family = family_of(model)
    if asked.ends and (asked.of or asked.at):
        raise InputError("of: it names its own input and output; give of and at, or input and output")
    if asked.at and asked.of not in (None, "L", "S", "T"):
        raise InputError("at: only L, S and T are taken at a signal; give one of those as of")
    with reading():
        if asked.ends:
            model, curve = model.replace(**asked.ends), Curve()
        elif asked.at:
            curve = Curve(asked.of or "L", one_break(family, asked.at))
        elif asked.of in ("L", "S", "T") and family.loop_parts.at:
            curve = at_signal(
                family, asked.of, None if asked.of in family.loop_parts.named else _worst(subject, family)
            )
        else:
            curve = asked if asked.of else _default(subject, family)
    return model, curve, response_of(family_of(model), curve)


def _worst(subject: Subject, family: Family) -> str:
    return telling_signals(subject, family)[0]


def alone(model: Model, curve: Curve) -> Family:
    """The family in which the curve's `of` means that curve, and no other."""
    keys = {"at": curve.at} if curve.at else curve.ends
    return family_of(model.replace(require=None, **keys) if keys else model)


def demands_on(family: Family, curve: Curve, response: Response) -> list[Demand]:
    def is_on(claim: str, demand: Demand) -> bool:
        if isinstance(demand, Crossover):
            return curve in (curve_of(family, claim, demand), Curve("L", demand.channel.varied))
        return demand.channel.response is not None and demand.channel.response[1:] == response[1:]

    return [demand for claim, demand in _seen(family) if is_on(claim, demand)]


def rows_on(family: Family, curve: Curve, response: Response) -> list[str]:
    """The measures whose worst member is worth marking on it, the most telling first."""
    own = family.loop_parts.own
    rows = [f"peak_{curve.of}", *["peak", "min_bandwidth", "max_bandwidth"] * bool(own and own[1:] == response[1:])]
    return rows + ["phase_margin", "gain_margin", "min_crossover", "max_crossover"] * (curve.of == "L")


def title_of(family: Family, curve: Curve, response: Response) -> str:
    if curve.of is None:
        return f"Bode plot {path_of(family, curve.ends)}"
    outputs = ", at the plant's outputs" * (curve.of == "L" and response.shape != (1, 1))
    return f"Bode plot of {NAMES.get(curve.of, curve.of)}{signal_words(family, curve.at)}{outputs}"
