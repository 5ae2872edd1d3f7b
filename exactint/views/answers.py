"""Results as JSON. Every exact number is a string."""

from dataclasses import fields, is_dataclass
from fractions import Fraction

from flint import acb, fmpq

from ..arithmetic.interval import Interval
from ..arithmetic.matrix import IntervalMatrix
from ..arithmetic.numbers import ends_of, rounded
from ..checker.algebra.numbers import text
from ..checker.problem.family import MATRICES
from ..formats.spice.circuits import Circuit
from ..model.designs import MapCell
from ..model.plant import Model, family_of
from ..model.results import Bounds, Range, Verdict
from ..model.witnesses import Witness, is_rounded
from .wiring import wiring_json

_ALWAYS = ("lo", "hi", "inner", "holds")  # keys that stay, as null


def _witness(witness: Witness, with_poles: bool = True) -> dict[str, object]:
    found = {"parameters": witness.parameters} | {key: value for key in MATRICES if (value := getattr(witness, key))}
    if not witness.defined:
        found["defined"] = False
    elif with_poles and witness.coefficients:
        found |= {"coefficients": witness.coefficients, "poles": witness.poles}
    unnamed = {key: x for key, x in witness.values.items() if key.startswith(("plant.", "controller.", "require."))}
    more = {"intervals": unnamed, "delay": witness.delay, "delays": witness.delays, "dynamics": witness.dynamics}
    found |= {key: value for key, value in more.items() if value not in (None, {})}
    found |= {key: value for key in ("frequency", "time") if (value := getattr(witness, key)) is not None}
    return found | ({"rounded": True} if is_rounded(witness) else {})


def as_json(value: object) -> object:
    if isinstance(value, Verdict):
        return value.value
    if isinstance(value, Fraction | fmpq):
        return text(value)
    if isinstance(value, Interval):
        return [text(value.lo), text(value.hi)]
    if isinstance(value, acb):
        spans = {"re": ends_of(value.real), "im": ends_of(value.imag)}
        return {key: [text(rounded(lo, 12, -1)), text(rounded(hi, 12, 1))] for key, (lo, hi) in spans.items()}
    if isinstance(value, MapCell) and value.witness:  # its poles would be those of one choice only
        member = _witness(value.witness, with_poles=False)
        return as_json({"box": value.box, "verdict": value.verdict, "witness": member})
    if isinstance(value, Witness):
        return as_json(_witness(value))
    if isinstance(value, Model):
        return (
            {
                "name": value.name,
                "summary": value.summary(),
                "time": value.time,
                "feedback": family_of(value).problem["feedback"],
            }
            | wiring_json(value)
            | ({"without_tolerance": value.without_tolerance} if isinstance(value, Circuit) else {})
        )
    if isinstance(value, list | tuple | IntervalMatrix):
        return [as_json(item) for item in value]
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items() if key != "certificate"}
    if is_dataclass(value):
        hidden = ("members", "inner" if value.exact else "") if isinstance(value, Range) else ()
        parts = {part.name: getattr(value, part.name) for part in fields(value) if part.name not in hidden}
        if not parts.get("warnings"):
            parts.pop("warnings", None)
        if isinstance(value, Bounds) and not value.parameters:
            del parts["parameters"]
        order = sorted(parts, key=lambda key: key == "warnings")
        return as_json({key: parts[key] for key in order if parts[key] is not None or key in _ALWAYS})
    return value
