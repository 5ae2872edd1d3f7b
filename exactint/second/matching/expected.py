"""matching.md, "The expected proof"."""

from collections.abc import Sequence

from ..outcomes import require
from ..shapes import number
from ..statements import RANKS
from .lemmas import is_before_sampling
from .parts import Part, Problem
from .views import tuning_and_gain

BARE_KEYS = {"name", "time", "sample_time", "feedback", "parameters", "A", "B", "C", "D"}
NEEDS = {"controllable": "B", "observable": "C"}


def _is_proof(part: Part) -> bool:
    lo = part.statement.get("lo")
    return part.is_proved or (part.kind == "margin" and lo is not None and number(lo) >= 1)


def _shortfall(kind: str, expect: str, wanted: Problem | None, has_lemma: bool) -> str | None:
    """Why a proof of this kind is not the expected one."""
    if expect in RANKS and kind != expect:
        return f"the certificate does not prove {expect}"
    if wanted is None or kind not in RANKS:
        return None
    if is_before_sampling(wanted, kind) and not has_lemma:
        return f"{kind} is proved only before sampling"
    if expect == "proved" and not (wanted.keys() <= BARE_KEYS and NEEDS.get(kind) in wanted):
        return f"{kind} is not what the wanted problem asks"
    return None


def require_expected(expect: str, parts: Sequence[Part], wanted: Problem | None, has_lemma: bool) -> None:
    for part in parts:
        require(_is_proof(part), f"the certificate's `{part.kind}` is not a proof for the whole family")
        if wanted is not None:
            mine, theirs = (tuning_and_gain(problem, part.kind not in RANKS) for problem in (part.problem, wanted))
            require(mine == theirs, "the proof is for another K or tune than the wanted problem's")
    shortfalls = [_shortfall(part.kind, expect, wanted, has_lemma) for part in parts]
    require(None in shortfalls, str(shortfalls[0]))
