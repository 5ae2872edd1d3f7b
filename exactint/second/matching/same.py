"""matching.md, "The same problem"."""

from ..outcomes import Invalid, require
from ..problem.constants import Constants
from ..problem.family import LOOP_KEYS
from ..problem.measures import read_gain
from ..shapes import Json, number, number_range
from .parts import Part, Problem, is_same_json, without
from .views import DistinctConstants, view_of, with_zero_gain

LOST = {"controllable": ("C",), "observable": ("B",), "regular": ("B", "C")}  # beside those that every rank loses


def _with_chosen_values(wanted: Problem, own: Problem) -> Problem:
    chosen = {name: own.get("parameters", {}).get(name) for name in wanted["tune"]}
    for name, value in chosen.items():
        try:
            middle = sum(number_range(value)) / 2 if isinstance(value, list) else number(value)
        except Invalid:
            raise Invalid(f"the certificate's problem has no number for the tuned name {name[:40]}") from None
        lo, hi = map(Constants(None).exact, wanted["tune"][name])
        require(lo <= middle <= hi, f"the certificate's {name[:40]} is outside the range in which it is tuned")
    return without(wanted, ["tune"]) | {"parameters": wanted.get("parameters", {}) | chosen}


def _implies(claim: str, own: Json, wanted: Json) -> bool:
    """Whether the one bound certainly implies the other. Bounds for each signal are compared signal by signal."""
    by_signal = [isinstance(bound, dict) and set(bound) != {"ball"} for bound in (own, wanted)]
    if any(by_signal):
        return all(by_signal) and all(name in own and _implies(claim, own[name], x) for name, x in wanted.items())
    greater, smaller = (wanted, own) if claim == "radius" else (own, wanted)
    return read_gain(greater, Constants(None))[0] >= read_gain(smaller, Constants(None))[1]


def _with_bound_reached(wanted: Problem, own: Problem) -> Problem:
    mine, theirs, maximized = own.get("require", {}), wanted.get("require", {}), own["design"]["maximize"]
    claim = maximized if maximized in mine else "radius"
    if claim in mine and (claim not in theirs or _implies(claim, mine[claim], theirs[claim])):
        return wanted | {"require": theirs | {claim: mine[claim]}}
    return wanted


def _reduced(problem: Problem, kind: str) -> Problem:
    if kind in LOST:
        return without(problem, ("K", "require", *LOOP_KEYS, *LOST[kind]))
    return with_zero_gain(problem) if kind == "design" and not problem.get("tune") else problem


def require_same(part: Part, wanted: Problem) -> str:
    """It gives a sentence that says how far the two are the same."""
    own, kind = part.problem, part.kind
    is_design, verifies = (part.is_proved and kind == name for name in ("design", "verify"))
    aside = []
    if wanted.get("tune") and not own.get("tune"):
        wanted, is_design = _with_chosen_values(wanted, own), verifies
        aside.append("with values for its tuned names")
    elif verifies and "K" in own and "gain_tolerance" in own.get("design", {}):
        kind, is_design = "design", True
        aside.append("with no claim that K keeps to gain_limit or pattern")
    if is_design and "maximize" in own.get("design", {}):
        wanted = _with_bound_reached(wanted, own)
    if is_design and wanted.get("design", {}).keys().isdisjoint(("gain_limit", "pattern")):
        own = without(own, ["design"])
    if kind == "design" and not own.get("tune"):
        aside.insert(0, "apart from K")

    own, wanted = _reduced(own, kind), _reduced(wanted, kind)
    if not is_same_json(own, wanted):
        constants = DistinctConstants()
        mine, theirs = (view_of(problem, kind, constants) for problem in (own, wanted))
        for item in mine | theirs:
            require(mine.get(item) == theirs.get(item), f"the certificate is about a problem with other {item}")
    return ", ".join([f"Its problem is the wanted one in all that bears on `{part.kind}`", *aside]) + "."
