"""The gate of `check`: whether valid certificates are the proof that was expected."""

from collections.abc import Sequence

from ..checker.algebra.numbers import rational
from ..checker.certificates import Certificate
from ..checker.problem.family import Problem
from ..model.plant import Model
from .matching import differing_keys

RANKS = ("controllable", "observable", "regular")
EXPECTATIONS = ("proved", *RANKS)
_NO_VERDICT = {
    "bounds": "it only bounds the coefficients",
    "worst": "it only bounds the measures, and says nothing of the requirements",
    "map": "it is a map, and proves no one choice",
}
_NEEDS = {"controllable": "B", "observable": "C"}  # a matrix that is of no other use while the loop is open
_BARE = {"name", "time", "sample_time", "feedback", "parameters", *"ABCD"}  # a plant of which nothing is asked


def without_lemmas(parts: Sequence[Certificate], model: Model) -> tuple[list[Certificate], bool]:
    """The valid parts, less any beside a rank that proves that sampling keeps it; and whether there was one.

    Such a lemma is about a problem of its own, and must not pass for a proof of the model's stability.
    """
    if not any(_is_before_sampling(part["statement"]["kind"], model.problem) for part in parts):
        return list(parts), False
    from ..questions.aliasing import shows_no_aliases

    others = [part for part in parts if not shows_no_aliases(part, model)]
    return others, len(others) < len(parts)


def unmet(expect: str, parts: Sequence[Certificate], problem: Problem | None, keeps_rank: bool) -> str:
    """Why they are not, or "". Each part is valid, and about the problem. All must be proofs, and one the right one."""
    for part in parts:
        if fault := _no_proof(part, problem):
            return fault
    faults = [_other_question(expect, part["statement"]["kind"], problem, keeps_rank) for part in parts]
    return faults[0] if all(faults) else ""


def _no_proof(part: Certificate, problem: Problem | None) -> str:
    statement = part["statement"]
    if statement["kind"] == "margin":
        if statement["lo"] is None or rational(statement["lo"]) < 1:
            return "it proves no factor of 1 or more, so not the family as stated"
    elif statement.get("verdict") != "proved":
        return _NO_VERDICT.get(statement["kind"], "it is a refutation")
    differences = [] if problem is None else differing_keys(part["problem"], problem)
    if "tune" in differences:
        return "the problem has not chosen its tuned names"
    if "K" in differences and statement["kind"] not in RANKS:
        return "its gain is not the problem's"
    return ""


def _other_question(expect: str, kind: str, problem: Problem | None, keeps_rank: bool) -> str:
    if expect in RANKS and kind != expect:
        return f"it does not say that the plant is {expect}"
    if kind not in RANKS or problem is None:
        return ""
    if _is_before_sampling(kind, problem) and not keeps_rank:
        return "it is about the plant before sampling, which can lose rank"
    if expect == kind or (_NEEDS.get(kind) in problem and set(problem) <= _BARE):
        return ""
    asked = "stability and the requirements" if "require" in problem else "stability"
    return f"it shows only that every member is {kind}, and nothing of {asked}; for that rank, expect {kind}"


def _is_before_sampling(kind: str, problem: Problem) -> bool:
    """Whether a statement of this kind is about the continuous plant of a problem that samples it."""
    return kind in _NEEDS and "sample_time" in problem and problem.get("time") != "discrete"


def rank_warnings(expect: str | None, parts: Sequence[Certificate], problem: Problem, keeps_rank: bool) -> list[str]:
    """For certificates that pass, and could be taken for more than they are."""
    kinds = [part["statement"]["kind"] for part in parts if part["statement"].get("verdict") != "refuted"]
    if not keeps_rank and any(_is_before_sampling(kind, problem) for kind in kinds):
        return ["The rank is that of the plant before sampling, which can lose it."]
    if expect == "proved" and set(kinds) <= set(RANKS):
        return ["The problem has no gain and no requirements, so a rank passes as its proof. Stability is not proved."]
    return []
