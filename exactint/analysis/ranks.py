"""`controllable`, `observable` and `regular`: full rank for every member."""

import math
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from ..algebra.roots import certified_roots
from ..arithmetic.interval import Interval
from ..arithmetic.matrix import IntervalMatrix
from ..arithmetic.numbers import approximate, rounded, shortest, simplest, text
from ..checker import Exhausted, Invalid
from ..checker.expansion import Expansion
from ..checker.expressions import evaluate, is_zero, leaves
from ..checker.family import Family
from ..checker.members import Member
from ..checker.numbers import Box
from ..checker.ranks import changes_sign, columns, common_factor, contracts, loses_rank, minor, residual
from ..checker.refutations import fixed_modes
from ..checker.signs import Tree
from ..errors import InputError, UndecidedError, reading
from ..model.budget import Budget, spending
from ..model.floats import floats, proposing
from ..model.plant import Model, as_model
from ..model.results import Result, Verdict, Witness, spell
from ..ranges.cover import Cut, Stop, cover
from ..ranges.zeros import defined, find_zero
from .bounds import open_loop
from .decide import sealed
from .natural import interval_hull, interval_rank, natural_controllability, natural_determinant, ratio_range
from .witnesses import pole_text, witness_of

EXPANDABLE = 2e7  # products of terms in a minor


def _at(family: Family, kind: str, point: list[fmpq]) -> fmpq_mat:
    """The matrix in question at a point, with irrational constants rounded."""
    return fmpq_mat(columns(family, kind, lambda rows: [[evaluate(e, point) for e in row] for row in rows])).transpose()


def _pivots(matrix: fmpq_mat) -> list[int]:
    reduced, rank = matrix.rref()
    return [next(j for j, entry in enumerate(row) if entry != 0) for row in reduced.tolist()[:rank]]


def hidden_subspace(family: Family, kind: str, point: list[fmpq]) -> list[list[fmpq]]:
    """A basis of the rows that annihilate the controllability matrix, or its dual, at a point."""
    basis, count = _at(family, kind, point).transpose().numer_denom()[0].nullspace()
    return [list(row) for row in fmpq_mat(basis.transpose()).rref()[0].tolist()[:count]]


class _RankProver:
    def __init__(self, family: Family, kind: str, expand: bool) -> None:
        self.family, self.kind, self.expand = family, kind, expand
        used = [family.matrices[key] for key in {"A", {"controllable": "B", "observable": "C"}.get(kind, "A")}]
        self.varying = sorted(
            leaves(("+", *(e for rows in used for row in rows for e in row))) - set(family.constants.values())
        )

    def _loss(self, point: list[fmpq], budget: Budget) -> Stop | None:
        point = [min(max(x, lo), hi) for x, (lo, hi) in zip(point, self.family.inner, strict=True)]
        with suppress(Invalid):
            if _at(self.family, self.kind, point).rank() < self.family.order or self.family.constants:
                return (
                    Stop({"member": spell(point)})
                    if loses_rank(Member(self.family, point), self.kind, budget)
                    else None
                )
        return None

    def _choices(self, matrix: fmpq_mat) -> list[list[int]]:
        """The minor of lowest degree, and the best conditioned one."""
        found = [_pivots(matrix)]
        with proposing():
            if matrix.ncols() > matrix.nrows():
                from scipy.linalg import qr

                Y, m = floats(matrix.tolist()), matrix.ncols() // matrix.nrows()
                sizes = np.linalg.norm(Y, axis=0).reshape(-1, m).max(axis=1) * 4.0 ** np.arange(len(Y)) + 1e-300
                found.append(sorted(qr(Y / sizes.repeat(m), pivoting=True)[2][: len(Y)].tolist()))
        return [chosen for k, chosen in enumerate(found) if len(chosen) == matrix.nrows() and chosen not in found[:k]]

    def step(self, cell: Box, hint: Any, budget: Budget) -> list[Any] | Cut | Stop:
        family, centre = self.family, [(lo + hi) / 2 for lo, hi in cell]
        plain = [simplest(*span) for span in cell] if len(self.varying) <= 40 else centre
        if stop := self._loss(plain, budget) or self._loss(centre, budget):
            return stop
        matrix, blame = _at(family, self.kind, centre), dict[int, float]()
        for chosen in self._choices(matrix):
            found = (
                self._by_minor(cell, chosen, blame, budget)
                if self.expand
                else self._by_inverse(cell, chosen, matrix, blame, budget)
            )
            if found:
                return found
        axes = [i for i in self.varying if blame.get(i)] or self.varying
        if not axes:
            return Stop()

        def share(i: int) -> float:
            return approximate((cell[i][1] - cell[i][0]) / (family.box[i][1] - family.box[i][0]))

        axis = max(axes, key=share if self.expand or not blame else lambda i: blame.get(i, 0))
        lo, hi = cell[axis]
        return Cut(axis, shortest((3 * lo + 2 * hi) / 5, (2 * lo + 3 * hi) / 5)) if share(axis) > 1e-18 else Stop()

    def _by_minor(
        self, cell: Box, chosen: list[int], blame: dict[int, float], budget: Budget
    ) -> list[Any] | Stop | None:
        raw = Expansion(self.family, cell, budget, centred=False)
        poly = minor(raw, self.kind, chosen)
        zeros = find_zero(raw, poly, budget, effort=300)
        if zeros.trees is not None:
            return ["minor", chosen, zeros.trees]
        blame |= {i: 1 for i, degree in zip(raw.free, poly.degrees(), strict=False) if degree > 0}
        if zeros.points and (stop := self._loss(zeros.points[0], budget)):
            return stop
        with suppress(Exhausted):
            square = chosen == list(range(len(chosen))) and _at(
                self.family, self.kind, [lo for lo, _ in cell]
            ).ncols() == len(chosen)
            if square or cell == self.family.box:
                share = budget.share(0.3)
                raw.clock = share
                points = zeros.points if square else find_zero(raw, common_factor(raw, self.kind), share, 300).points
                if points:
                    return self._loss(points[0], budget) or Stop({"between": list(map(spell, points))})
        return None

    def _by_inverse(
        self, cell: Box, chosen: list[int], matrix: fmpq_mat, blame: dict[int, float], budget: Budget
    ) -> list[Any] | Stop | None:
        with suppress(Invalid, ZeroDivisionError):
            square = fmpq_mat([[row[j] for j in chosen] for row in matrix.tolist()])
            inverse = [[rounded(z, 12 + len(chosen)) for z in row] for row in square.inv().tolist()]
            rows = residual(self.family, self.kind, cell, chosen, inverse)
            if contracts(rows):
                return ["inverse", chosen, [list(map(text, row)) for row in inverse]]
            pull: dict[int, fmpq] = {}  # on the logarithm of the determinant
            for i, row in enumerate(rows):
                for variable, slope in row[i].slopes.items():
                    blame[variable] = blame.get(variable, 0) + abs(approximate(slope))
                    pull[variable] = pull.get(variable, fmpq(0)) + slope
            if matrix.ncols() == len(chosen):
                centre = [(lo + hi) / 2 for lo, hi in cell]
                far = [
                    span[pull[i] > 0] if i in pull and i in self.varying else centre[i] for i, span in enumerate(cell)
                ]
                if changes_sign(Member(self.family, centre), Member(self.family, far), self.kind):
                    return self._crossing(centre, far, budget)
        return None

    def _crossing(self, near: list[fmpq], far: list[fmpq], budget: Budget) -> Stop:
        """Move one variable at a time to where the sign changes. There, a linear determinant is exactly 0."""
        before = _at(self.family, self.kind, near).det()
        for i in self.varying:
            budget.tick()
            point = [*near[:i], far[i], *near[i + 1 :]]
            after = _at(self.family, self.kind, point).det()
            if before * after <= 0:
                zero = [*near[:i], (near[i] * after - point[i] * before) / (after - before), *near[i + 1 :]]
                return self._loss(zero, budget) or Stop({"between": [spell(near), spell(point)]})
            near, before = point, after
        return Stop()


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
            tree = cover(_RankProver(family, kind, expand), family.box, budget.share(0.7 if expand else 1), effort)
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
            with suppress(Invalid):
                if kind != "regular":
                    details["modes"] = certified_roots(
                        fixed_modes(witness._member, kind, hidden_subspace(family, kind, witness._point))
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
        chosen = _pivots(_at(family, kind, [(lo + hi) / 2 for lo, hi in family.box]))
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
    sensors = getattr(model, "_sensors", None)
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
