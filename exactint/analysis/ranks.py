"""`controllable`, `observable` and `regular`: full rank for every member."""

import math
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

from ..algebra.roots import certified_roots
from ..arithmetic.interval import Interval
from ..arithmetic.matrix import IntervalMatrix
from ..checker import Exhausted, Invalid
from ..checker.expansion import Expansion
from ..checker.expressions import is_zero, leaves
from ..checker.family import Family
from ..checker.ranks import columns
from ..checker.refutations import fixed_modes
from ..checker.signs import Tree
from ..errors import InputError, UndecidedError, reading
from ..model.budget import Budget, spending
from ..model.plant import Model, as_model
from ..model.results import Result, Verdict, Witness
from ..ranges.cover import Stop, cover
from ..ranges.zeros import defined
from .bounds import open_loop
from .decide import sealed
from .minors import RankProver
from .modes import hidden_subspace, pivots_at
from .natural import interval_hull, interval_rank, natural_controllability, natural_determinant, ratio_range
from .witnesses import pole_text, witness_of

EXPANDABLE = 2e7  # products of terms in a minor


def _expandable(family: Family, kind: str) -> bool:
    def terms(rows: Any) -> Any:
        return [[0 if is_zero(e) else len(leaves(e)) + 1 if isinstance(e, tuple) else 1 for e in row] for row in rows]

    n, count = family.order, len(family.box)
    sizes = [max(sum(column), 1) for column in columns(family, kind, terms, n)[:n]]
    return min(math.prod(sizes), math.comb(count + n * (n + 1) // 2, count) * 100) <= EXPANDABLE


def _full_rank(model: Model, kind: str, budget: Budget) -> Result:
    family = model._family
    tree: Tree | Stop = Stop()
    with reading():
        columns(family, kind, lambda rows: [[0] * len(row) for row in rows], 1)
    with suppress(Exhausted):
        denominators = defined(family, budget)
        expandable = _expandable(family, kind)
        plans = [(False, 40.0)] * (expandable and len(family.box) > 10) + [(True, 1e9)] * expandable + [(False, 1e9)]
        for expand, effort in plans:
            tree = cover(RankProver(family, kind, expand), family.box, budget.share(0.7 if expand else 1), effort)
            if not isinstance(tree, Stop) or tree.evidence:
                break
    if isinstance(tree, Stop) and not tree.evidence:
        reason = "No minor held on every cell, and no member of lower rank was found. Allow more time."
        return Result(verdict=Verdict.UNDECIDED, plant=model, claims={kind: Verdict.UNDECIDED}, reason=reason)
    verdict = Verdict.REFUTED if isinstance(tree, Stop) else Verdict.PROVED
    evidence = (tree.evidence or {}) if isinstance(tree, Stop) else {"cover": tree}
    certificate = sealed(
        model, {"kind": kind, "verdict": verdict.value}, evidence | {"denominators": denominators}, budget
    )
    details, witness, reason = _figures(family, kind, budget), None, f"Every member is {kind}."
    if verdict.refuted:
        witness, reason = witness_of(model, family, evidence), f"A member between these two is not {kind}."
        if isinstance(witness, Witness):
            reason = f"This member is not {kind}"
            with suppress(Invalid, Exhausted):
                if kind != "regular":
                    details["modes"] = certified_roots(
                        fixed_modes(witness._member, kind, hidden_subspace(family, kind, witness._point, Budget(5)))
                    )
                    modes = ", ".join(dict.fromkeys(map(pole_text, details["modes"])))
                    reason += f": no {'input reaches' if kind == 'controllable' else 'output sees'} the mode {modes}"
            reason += "."
    return Result(
        verdict=verdict,
        plant=model,
        claims={kind: verdict},
        reason=reason,
        witness=witness,
        details=details,
        certificate=certificate,
    )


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
        if _expandable(family, kind) and len(family.box) <= 20:
            centred = Expansion(family, family.box, share)
            vectors = columns(family, kind, centred.matrix, chosen[-1] + 1)
            found["determinant"] = Interval(*ratio_range(centred.determinant([vectors[j] for j in chosen]), share))
        found["interval_rank"] = interval_rank(Y, time_limit=share.share(1, at_most=0.5))
    return found


def _plant(given: Any, kind: str) -> Model:
    model = as_model(given)
    if model._family.is_polynomial:
        raise InputError(f"polynomial: only a plant can be {kind}; give its matrices")
    sensors = model._sensors
    return model.replace(C=sensors[0]) if sensors and kind == "observable" and "C" not in model._problem else model


def controllable(
    plant: Any, *, time_limit: float | Budget = 60, jobs: int = 1, executor: Executor | None = None
) -> Result:
    """Has [B, AB, ...] full rank for every member?

    A refutation is a member, with its unreachable modes in `details["modes"]`, or two members between
    which the rank falls. For small plants, `details` also holds one minor's certified `determinant`
    range, and the papers' `Y`, `natural_determinant` and `interval_rank`.
    """
    with spending(time_limit, jobs, executor) as budget:
        return _full_rank(_plant(plant, "controllable"), "controllable", budget)


def observable(
    plant: Any, *, time_limit: float | Budget = 60, jobs: int = 1, executor: Executor | None = None
) -> Result:
    """The dual of `controllable`, for A and C."""
    with spending(time_limit, jobs, executor) as budget:
        return _full_rank(_plant(plant, "observable"), "observable", budget)


def regular(matrix: Any, *, parameters: Any = None, time_limit: float | Budget = 60) -> Result:
    """Is every member of a square matrix, or of a plant's A, nonsingular?"""
    with spending(time_limit) as budget:
        return _full_rank(open_loop(matrix, parameters), "regular", budget)
