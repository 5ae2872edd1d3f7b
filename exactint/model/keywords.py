"""The keys of [require] and [design], declared once for every function that takes them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import TypedDict, TypeVar

from ..arithmetic.inputs import IntervalLike, MatrixLike, MixedList, NumberLike, SupportsToList, VectorLike
from ..checker.problem.requirements import CLAIMS
from ..errors import suggestion
from .inputs import Names, SupportsCoefficients, TransferLike

Question = TypeVar("Question", bound=Callable[..., object])
PointLike = complex | NumberLike | tuple[NumberLike, NumberLike] | MixedList  # of the complex plane


class Disc(TypedDict):
    center: PointLike
    radius: NumberLike


class InvariantBox(TypedDict, total=False):
    d: VectorLike
    rate: NumberLike


class Mask(TypedDict, total=False):
    of: str
    input: Names
    output: Names
    below: NumberLike
    above: NumberLike
    band: IntervalLike
    weight: TransferLike


class Envelope(TypedDict, total=False):
    input: Names
    output: Names
    above: NumberLike
    below: NumberLike
    during: IntervalLike


class Settling(TypedDict, total=False):
    time: NumberLike
    percent: NumberLike


# A dict that is held in a variable is no TypedDict to a type checker, so each of these takes any mapping too.
Discs = Sequence[Disc | Mapping[str, object]] | Disc | Mapping[str, object]
Masks = Sequence[Mask | Mapping[str, object]] | Mask | Mapping[str, object]
Envelopes = Sequence[Envelope | Mapping[str, object]] | Envelope | Mapping[str, object]
BySignal = NumberLike | Mapping[str, object]  # one bound, or a bound for each signal
Poles = Sequence[PointLike] | SupportsToList


class RequirementKeywords(TypedDict, total=False):
    """The keys of [require], which `verify` explains. None leaves the model's own requirement as it is."""

    coefficients: VectorLike | SupportsCoefficients | None
    box: InvariantBox | Mapping[str, object] | None
    decay: NumberLike | None
    damping: NumberLike | None
    radius: NumberLike | None
    discs: Discs | None
    gain_margin: BySignal | None
    gain_margin_up: BySignal | None
    gain_margin_down: BySignal | None
    phase_margin: BySignal | None
    delay_margin: BySignal | None
    disk_margin: BySignal | None
    joint_disk_margin: NumberLike | None
    peak: NumberLike | None
    peak_S: BySignal | None
    peak_T: BySignal | None
    peak_plant: NumberLike | None
    min_crossover: BySignal | None
    max_crossover: BySignal | None
    min_bandwidth: NumberLike | None
    max_bandwidth: NumberLike | None
    min_dc: NumberLike | None
    max_dc: NumberLike | None
    magnitude: Masks | None
    overshoot: NumberLike | None
    settling_time: NumberLike | Settling | Mapping[str, object] | None
    steady_state_error: NumberLike | None
    rise_time: NumberLike | None
    peak_step: NumberLike | None
    step: Envelopes | None


class DesignKeywords(TypedDict, total=False):
    """The keys of [design], which `design` explains."""

    method: str | None
    q: VectorLike | None
    polynomial: VectorLike | None
    poles: Poles | None
    weights: VectorLike | None
    nonlinear: bool | None
    gain_limit: NumberLike | None
    digits: int | None
    pattern: MatrixLike | None
    tolerances: bool | None
    gain_tolerance: NumberLike | None
    maximize: str | None


RequireTable = RequirementKeywords | Mapping[str, object]
DesignTable = DesignKeywords | Mapping[str, object]


def takes_requirements(question: Question) -> Question:
    """Name each requirement in the signature that `help` and a notebook show, as `Unpack` does for an editor."""
    signature = inspect.signature(question)
    *own, others = signature.parameters.values()
    named = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind.__forward_arg__)
        for key, kind in RequirementKeywords.__annotations__.items()
    ]
    vars(question)["__signature__"] = signature.replace(parameters=[*own, *named, others])
    return question


def known_requirements(given: Mapping[str, object]) -> dict[str, object]:
    """In the checker's order. Another keyword is the TypeError that Python would raise, with a suggestion."""
    for key in (key for key in given if key not in CLAIMS):
        raise TypeError(f"unexpected keyword argument {key!r}; {suggestion(key, CLAIMS)}")
    return {key: given[key] for key in CLAIMS if key in given}
