"""All that a certificate of format 2 may hold. That format is fixed, so whatever is added to the checker is newer."""

from collections.abc import Iterator, Mapping

from ..problem.family import Family
from ..problem.steps.requirements import STEP_CLAIMS

_CLAIMS = """coefficients box decay damping radius discs gain_margin phase_margin delay_margin disk_margin magnitude
    overshoot settling_time steady_state_error"""
_PROBLEM_KEYS = f"""name time feedback A B C D K polynomial plant controller delay sample_time discretize require design
    num den ball range nominal limits dynamics {_CLAIMS} d rate center percent of below above band weight
    method maximize tolerances nonlinear gain_tolerance gain_limit digits q weights poles pattern"""
_EVIDENCE_WORDS = f"""anchor below bernstein blocks branches cells coefficient covered cut descriptor direction
    enclosure ends errs exclusion factors final fix hull hulls inverse kharitonov lifted limit lyapunov mechanical
    minor multiplier outside pencils persists positive quadratic resultants right series side sign signs strays swept
    taylor transient weights argument arguments at between claim claims cover demand denominators divisor domain dual
    factor formulas hi lo measures member members modes not point ranges reach stability subspace controllable
    observable {_CLAIMS}"""
_AIMS = "decay damping gain_margin phase_margin delay_margin disk_margin"
_MEASURES = f"peak_S peak_T peak_plant {_CLAIMS}"


def _words(data: object, texts: bool) -> Iterator[str]:
    """The keys in some JSON, and with `texts` each text that is no number."""
    if isinstance(data, dict):
        yield from data
    elif isinstance(data, str) and texts and data[:1].isalpha():
        yield data
    for item in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from _words(item, texts)


def newer_parts(certificate: Mapping[str, object], family: Family) -> set[str]:
    """Its keys, rules, measures and ways of writing that format 2 lacks."""
    problem, statement = dict(family.problem), certificate["statement"]
    named = [entry for table in ("parameters", "tune") for entry in problem.pop(table, {}).values()]
    rows = statement.get("measures", ()) if isinstance(statement, dict) else ()
    found = set(_words([problem, named], texts=False)) - set(_PROBLEM_KEYS.split())
    found |= set(_words(certificate["evidence"], texts=True)) - set(_EVIDENCE_WORDS.split())
    found |= {row["name"] for row in rows} - set(_MEASURES.split())
    asked = {*problem.get("require", ()), *(row["name"] for row in rows)}
    late = not family.plain and family.loop_parts.delays and not family.loop_parts.hold
    ways = {
        "the operator ||": "||" in str([problem | {"name": ""}, named]),
        "a matrix of formulas": any(isinstance(problem.get(key), list) for key in ("plant", "controller")),
        "a loop of several lines": not (family.plain or family.loop_parts.pair),
        "a step response with a delay": late and not asked.isdisjoint(STEP_CLAIMS),
        "a newer aim": problem.get("design", {}).get("maximize", "decay") not in _AIMS.split(),
        "a mask with no of": any("of" not in mask for mask in problem.get("require", {}).get("magnitude", ())),
    }
    return found | {way for way, used in ways.items() if used}
