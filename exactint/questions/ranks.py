"""`controllable`, `observable` and `regular`: full rank for every member."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

from flint import acb, fmpq

from ..algebra.roots import certified_roots
from ..arithmetic.interval import Interval
from ..arithmetic.matrix import IntervalMatrix
from ..checker import Exhausted, Invalid
from ..checker.algebra.numbers import text
from ..checker.certificates import FORMAT
from ..checker.problem.cells.controllability import columns
from ..checker.problem.cells.expansion import Expansion
from ..checker.problem.family import Family
from ..checker.problem.members.member import Member
from ..checker.rules.design.fixed_modes import fixed_modes
from ..checker.rules.ranks.hautus import NoLostMode
from ..checker.rules.ranks.minors import FullRank
from ..checker.rules.statements import RankStatement
from ..errors import InputError, UndecidedError, reading
from ..model.asking import ModelLike, as_model, tuned_already, without_loop
from ..model.budget import Budget, spending
from ..model.inputs import Parameters
from ..model.plant import Model, family_of, with_own_sensors
from ..model.results import Result, Verdict
from ..model.witnesses import Witness, member_of
from ..provers.decide import sealed
from ..provers.ranks.krylov import hidden_subspace, pivots_at
from ..provers.ranks.minors import Loss, expandable, full_rank
from ..ranges.cover import Stop
from ..ranges.domain import defined
from ..ranges.natural import interval_hull, natural_controllability, natural_determinant, ratio_range
from ..words import pole_text
from .aliasing import hold_period, no_aliases
from .bounds import interval_rank, open_loop, with_parameters
from .cautions import cautioned
from .explaining import why_stopped, witness_of

Kind = Literal["controllable", "observable", "regular"]
EXPLAINING = 1  # seconds to name the modes that are lost
RANK_SHARE = 0.7  # of the time, where the rest must show that sampling keeps the rank


def _full_rank(model: Model, kind: Kind, budget: Budget, keep: Callable[[Result], None] | None = None) -> Result:
    """`keep` gets the verdict before the figures that explain it."""
    family = family_of(model)
    found: FullRank | NoLostMode | Stop[Loss] = Stop()
    with reading():
        columns(family, kind, lambda rows: [[0] * len(row) for row in rows], 1)
    with suppress(Exhausted):
        domain = defined(family, budget)
        found = full_rank(family, kind, domain, budget)
    witness = None
    if not isinstance(found, Stop):
        verdict, reason = Verdict.PROVED, f"Every member is {kind}."
        certificate = sealed(model, RankStatement(kind, "proved"), found, budget)
    elif found.evidence:
        verdict, reason = Verdict.REFUTED, f"A member between these two is not {kind}."
        loss = found.evidence.evidence(domain)
        certificate, witness = (
            sealed(model, RankStatement(kind, "refuted"), loss, budget),
            witness_of(model, family, loss),
        )
    else:
        reason = f"{why_stopped(budget)}No minor held on every cell, and no member of lower rank was found."
        reason += " Narrower intervals may be decided." if budget.left else " Allow more time."
        return Result(verdict=Verdict.UNDECIDED, plant=model, claims={kind: Verdict.UNDECIDED}, reason=reason)
    result = Result(
        verdict=verdict, plant=model, claims={kind: verdict}, reason=reason, witness=witness, certificate=certificate
    )
    if keep:
        keep(result)
    details = _figures(family, kind, budget)
    if isinstance(witness, Witness):
        reason = f"This member is not {kind}."
        if kind != "regular" and (modes := _lost_modes(member_of(witness), kind)) is not None:
            cut_off = "input reaches" if kind == "controllable" else "output sees"
            reason = (
                f"This member is not {kind}: no {cut_off} the mode {', '.join(dict.fromkeys(map(pole_text, modes)))}."
            )
            details["modes"] = modes
    return replace(result, reason=reason, details=details)


def _when_sampled(found: Result, kind: Kind, period: fmpq, budget: Budget) -> Result:
    """The answer for the sampled plant, from that for the continuous one. A proof needs a second certificate."""
    sampled = f"sampled every {text(period)} s"
    if found.refuted:
        return replace(found, reason=f"{found.reason} That holds when it is {sampled} too, as sampling gains no rank.")
    if not found.proved:
        return found
    if proof := no_aliases(found.plant, period, budget):
        reason = f"Every member is {kind} when {sampled}. That follows from two proofs about the continuous plant: "
        reason += f"it is {kind}, and no two of its poles fall together when they are sampled."
        return replace(found, reason=reason, certificate={"format": FORMAT, "certificates": [found.certificate, proof]})
    reason = f"{why_stopped(budget)}Every member is {kind} in continuous time, but perhaps not when {sampled}: it was "
    reason += "not proved that no two poles fall together. Sample faster, or narrow the intervals."
    return Result(verdict=Verdict.UNDECIDED, plant=found.plant, claims={kind: Verdict.UNDECIDED}, reason=reason)


def _answered(asked: Model, model: Model, kind: Kind, budget: Budget) -> Result:
    """`model` has the matrices of `asked` alone."""
    period = None if kind == "regular" else hold_period(asked)

    def again(other: Model, left: Budget) -> Verdict:
        with spending(left):
            found = _full_rank(other, kind, left)
            return (found if period is None else _when_sampled(found, kind, period, left)).verdict

    def keep(early: Result) -> None:
        budget.keep(lambda: cautioned(early, model, budget, question=kind, asked=asked))

    if period is None:
        found = _full_rank(model, kind, budget, keep)
    else:
        found = _when_sampled(_full_rank(model, kind, budget.share(RANK_SHARE)), kind, period, budget)
    return cautioned(found, model, budget, again, question=kind, asked=asked)


def _lost_modes(member: Member, kind: str) -> list[acb] | None:
    with suppress(Invalid, Exhausted):
        return certified_roots(
            fixed_modes(member, kind, hidden_subspace(member.family, kind, member.point, Budget(EXPLAINING)))
        )
    return None


def _figures(family: Family, kind: str, budget: Budget) -> dict[str, Any]:
    """The leading minor's certified range beside the papers' interval figures, as far as a moment allows."""
    found: dict[str, Any] = {}
    if kind == "regular" or family.order > 8:
        return found
    share, n = budget.share(0.5, at_most=2), family.order
    with suppress(Exhausted, UndecidedError):
        A, B = (
            interval_hull(family, family.matrices[key], share) for key in ("A", "B" if kind == "controllable" else "C")
        )
        Y = found["Y"] = natural_controllability(A, B) if kind == "controllable" else natural_controllability(A.T, B.T)
        chosen = pivots_at(family, kind, [(lo + hi) / 2 for lo, hi in family.box], share)
        chosen = chosen if len(chosen) == n else list(range(n))
        found["columns"] = [j + 1 for j in chosen]
        found["natural_determinant"] = natural_determinant(IntervalMatrix._of([row[j] for j in chosen] for row in Y))
        if expandable(family, kind) and len(family.box) <= 20:
            centred = Expansion(family, family.box, share)
            vectors = columns(family, kind, centred.matrix, chosen[-1] + 1)
            found["determinant"] = Interval(*ratio_range(centred.determinant([vectors[j] for j in chosen]), share))
        found["interval_rank"] = interval_rank(Y, time_limit=share.share(1, at_most=0.5))
    return found


def _of_plant(given: ModelLike, kind: Kind, budget: Budget) -> Result:
    asked = as_model(given)
    model = tuned_already(without_loop(asked))
    if family_of(model).is_polynomial:
        raise InputError(f"polynomial: only a plant can be {kind}; give its matrices")
    return _answered(asked, with_own_sensors(model) if kind == "observable" else model, kind, budget)


def controllable(
    plant: ModelLike, *, time_limit: float | Budget = 60, jobs: int = 1, executor: Executor | None = None
) -> Result:
    """Has [B, AB, ...] full rank for every member?

    Parameters
    ----------
    plant
        A `Plant` or a python-control StateSpace. With a `sample_time`, the question is about the sampled plant.
    time_limit, jobs, executor
        As for `verify`.

    Returns
    -------
    Result
        A refutation is a member, with its unreachable modes in `details["modes"]`, or two members between
        which the rank falls. For small plants, `details` also holds one minor's certified `determinant`
        range, and the papers' `Y`, `natural_determinant` and `interval_rank`.

    Examples
    --------
    >>> xi.controllable(xi.Plant([[1, 0], [0, 2]], [1, (-1, 1)])).reason
    'This member is not controllable: no input reaches the mode 2.'
    """
    with spending(time_limit, jobs, executor) as budget:
        return _of_plant(plant, "controllable", budget)


def observable(
    plant: ModelLike, *, time_limit: float | Budget = 60, jobs: int = 1, executor: Executor | None = None
) -> Result:
    """Has [C; CA; ...] full rank for every member?

    Parameters
    ----------
    plant
        A `Plant` with C, or a python-control StateSpace.
    time_limit, jobs, executor
        As for `verify`.

    Returns
    -------
    Result
        As for `controllable`.

    Examples
    --------
    >>> xi.observable(xi.Plant([[0, (1, 2)], [0, 0]], C=[1, 0])).proved
    True
    """
    with spending(time_limit, jobs, executor) as budget:
        return _of_plant(plant, "observable", budget)


def regular(matrix: ModelLike, *, parameters: Parameters | None = None, time_limit: float | Budget = 60) -> Result:
    """Is every member of a square matrix nonsingular?

    Parameters
    ----------
    matrix, parameters
        As for `det`.
    time_limit : float
        Seconds.

    Returns
    -------
    Result
        A refutation is a singular member, or two members with one between them.

    Examples
    --------
    >>> xi.regular([[(2, 3), 1], [1, (1, 2)]]).proved
    True
    """
    with spending(time_limit) as budget:
        asked = with_parameters(matrix, parameters)
        return _answered(asked, open_loop(asked), "regular", budget)
