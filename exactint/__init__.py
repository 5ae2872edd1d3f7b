"""Robust feedback for interval plants: a proof, or the plant that fails.

Each name is loaded when it is first used, so the checker can be imported without any engine.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .model.shown import Shown as _Shown

__version__ = "1.1.0"

if TYPE_CHECKING:
    from . import plot as plot
    from .algebra.symbolic import Symbolic
    from .arithmetic.interval import Interval
    from .arithmetic.matrix import IntervalMatrix
    from .errors import ExactintError, InputError, IntervalDivisionError, UndecidedError
    from .formats.certificates import check
    from .formats.files import load
    from .formats.spice.circuits import Circuit
    from .model.designs import Design, MapCell, TuningMap
    from .model.export.interconnections import Interconnection
    from .model.export.systems import Systems
    from .model.plant import Diagram, Loop, Plant, Polynomial
    from .model.results import Bounds, Check, Margin, Measure, Range, Result, Tolerance, Unproved, Verdict, Worst
    from .model.witnesses import Between, Witness
    from .published.audit import Audit, audit
    from .questions.bounds import bounds, charpoly, det, interval_rank
    from .questions.maps import tuning_map
    from .questions.margin import margin
    from .questions.ranks import controllable, observable, regular
    from .questions.tolerance import solve_tolerance
    from .questions.verify import kharitonov, verify
    from .questions.worst import worst
    from .synthesis.design import design
    from .synthesis.targets import interval_polynomial

_HOMES = {
    "algebra.symbolic": "Symbolic",
    "questions.bounds": "bounds charpoly det interval_rank",
    "questions.margin": "margin",
    "questions.ranks": "controllable observable regular",
    "questions.tolerance": "solve_tolerance",
    "questions.verify": "kharitonov verify",
    "arithmetic.interval": "Interval",
    "arithmetic.matrix": "IntervalMatrix",
    "errors": "ExactintError InputError IntervalDivisionError UndecidedError",
    "formats.certificates": "check",
    "formats.files": "load",
    "formats.spice.circuits": "Circuit",
    "model.plant": "Diagram Loop Plant Polynomial",
    "model.results": "Bounds Check Margin Measure Range Result Tolerance Unproved Verdict Worst",
    "model.designs": "Design MapCell TuningMap",
    "questions.maps": "tuning_map",
    "model.export.interconnections": "Interconnection",
    "model.export.systems": "Systems",
    "model.witnesses": "Between Witness",
    "questions.worst": "worst",
    "published.audit": "Audit audit",
    "synthesis.design": "design",
    "synthesis.targets": "interval_polynomial",
}
# fmt: off
__all__ = [
    "Audit", "Between", "Bounds", "Check", "Circuit", "Design", "Diagram", "ExactintError", "InputError",
    "Interconnection", "Interval",
    "IntervalDivisionError", "IntervalMatrix", "Loop", "MapCell", "Margin", "Measure", "Plant", "Polynomial",
    "Range", "Result", "Symbolic", "Systems", "Tolerance", "TuningMap", "UndecidedError", "Unproved", "Verdict",
    "Witness", "Worst", "audit", "bounds", "charpoly", "check", "controllable", "design", "det", "interval_polynomial",
    "interval_rank", "kharitonov", "load", "margin", "observable", "regular", "solve_tolerance", "tuning_map",
    "verify", "worst",
]
# fmt: on


_VIEWS = {"text": "render", "html": "render", "json": "answers", "latex": "latex"}
_Shown._view = lambda form: getattr(import_module(f".views.{_VIEWS[form]}", __name__), f"as_{form}")


def __dir__() -> list[str]:
    return [*__all__, "plot"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f".{home}", __name__), name)
        if name == "plot":
            return import_module(".plot", __name__)
        raise AttributeError(f"module 'exactint' has no attribute {name!r}")
