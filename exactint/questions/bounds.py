"""`bounds`, `det`, `interval_rank` and `charpoly`: ranges with their proofs and the members that attain them."""

from __future__ import annotations

import re
from concurrent.futures import Executor
from dataclasses import replace
from itertools import combinations

from ..algebra.symbolic import Symbolic, expanded_now
from ..arithmetic.inputs import MatrixLike
from ..arithmetic.matrix import IntervalMatrix
from ..arithmetic.numbers import exact, fraction
from ..checker import Exhausted
from ..checker.algebra.expressions import enclose, leaves, symbols_in
from ..checker.algebra.numbers import DECIMAL, Point, Span, outward, precise
from ..checker.certificates import certify
from ..checker.problem.cells.coefficients import coefficient_places
from ..checker.problem.family import Family
from ..checker.problem.members.member import Member
from ..checker.rules.domain import Domain
from ..checker.rules.signs.cells import ExpressionBound
from ..checker.rules.statements import BoundsEvidence, BoundsStatement, StatedRange
from ..errors import InputError, UndecidedError, advice, reading
from ..model.asking import ModelLike, as_model, as_model_or_parameters, tuned_already, without_loop
from ..model.budget import Budget, spending
from ..model.inputs import Parameters
from ..model.nominal import midpoint
from ..model.plant import Model, Plant, family_of, origin_of
from ..model.results import Bounds, Range
from ..model.witnesses import Witness, point_of
from ..ranges.cells import extreme_of
from ..ranges.coefficients import MOST_TERMS, expansion_size
from ..ranges.domain import defined
from ..ranges.ends import End, Goals, range_proofs
from ..ranges.quantities import coefficient_ends
from ..words import in_few_lines
from .cautions import cautioned, warnings_on


def _unbounded(subject: str, budget: Budget) -> UndecidedError:
    time = "allow more time, or " if budget.ran_short or not budget.left else ""
    return UndecidedError(f"no bound on {subject} was reached; {time}narrow the intervals")


def _range(model: Model, low: End, high: End, budget: Budget) -> Range:
    family = family_of(model)
    power, delays = coefficient_places(family)[low.k]
    if low.bound is None or high.bound is None:
        raise _unbounded(f"the coefficient of power {power}", budget)
    found = _between(model, (low.bound, high.bound), (low.reached(family), high.reached(family)), low.point, high.point)
    return replace(found, power=power, delays=delays or None)


def _between(model: Model, outer: Span, inner: Span, *points: Point) -> Range:
    least, most = (Witness(model, family_of(model), point) for point in points)
    return Range(
        lo=fraction(outer[0]),
        hi=fraction(outer[1]),
        exact=outer == inner,
        inner=(fraction(inner[0]), fraction(inner[1])) if inner[0] <= inner[1] else None,
        members=(least, most),
    )


Formulas = dict[str, tuple[Range, ExpressionBound, ExpressionBound]]


def _formulas(model: Model, budget: Budget) -> Formulas:
    family, found = family_of(model), {}
    for k, (name, node) in enumerate(family.formulas.items()):
        share = budget.share(1 / (2 * (len(family.formulas) - k)))
        try:
            low, high = (extreme_of(family, node, side, share.share(0.5 if side < 0 else 1)) for side in (-1, 1))
        except Exhausted as error:
            raise UndecidedError(f"parameters.{name}: {advice(error)}") from None
        if low.bound is None or high.bound is None or not (low.proof and high.proof):
            raise _unbounded(name, share)
        with precise():
            least, most = (outward(Member(family, end.point).value(node)) for end in (low, high))
        whole = _between(model, (low.bound, high.bound), (least[1], most[0]), low.point, high.point)
        found[name] = whole, low.proof, high.proof
    return found


def _constants(model: Model) -> dict[str, Range]:
    """The formulas in which nothing varies. They need no proof."""
    family, found = family_of(model), {}
    for name, entry in family.problem["parameters"].items():
        node, point = family.names[name], midpoint(family)
        if (
            isinstance(entry, str)
            and not re.fullmatch(rf"-?{DECIMAL}", entry)
            and not (leaves([node]) or symbols_in(node))
        ):
            with reading(f"parameters.{name}"):
                lo, hi = enclose(node)
            found[name] = _between(model, (lo, hi), (hi, lo), point, point)
    return found


def _domain(family: Family, budget: Budget) -> Domain:
    try:
        return defined(family, budget)
    except Exhausted as error:
        raise UndecidedError(advice(error)) from None


def _stated(found: Range, name: str | None = None) -> StatedRange:
    inner = (exact(found.inner[0]), exact(found.inner[1])) if found.inner and not found.exact else None
    return StatedRange(exact(found.lo), exact(found.hi), found.exact, inner, found.power, found.delays, name)


def interval_rank(matrix: MatrixLike, *, time_limit: float | Budget = 60) -> int:
    """Smagina and Brewer's rank: the order of the largest minor whose range does not hold 0.

    Every member has at least this rank. It may be less than the least rank, as no single minor need serve.

    Parameters
    ----------
    matrix
        An interval matrix, in any form that `IntervalMatrix` takes.
    time_limit : float
        Seconds, after which UndecidedError is raised.

    Returns
    -------
    int

    Examples
    --------
    >>> xi.interval_rank([[(1, 2), 1], [1, 1]])
    1
    """
    rows = IntervalMatrix(matrix).rows
    with spending(time_limit) as budget:
        for order in range(min(len(rows), len(rows[0])), 0, -1):
            for chosen in combinations(rows, order):
                for columns in combinations(range(len(rows[0])), order):
                    found = det([[row[j] for j in columns] for row in chosen], time_limit=budget)
                    if found.lo > 0 or found.hi < 0:
                        return order
                    holds_zero = found.exact or (found.inner and found.inner[0] <= 0 <= found.inner[1])
                    if not holds_zero and not budget.left:
                        raise UndecidedError("a minor could not be bounded; allow more time")
    return 0


def bounds(
    plant: ModelLike,
    K: MatrixLike | None = None,
    *,
    time_limit: float | Budget = 60,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Bounds:
    """The range of each characteristic coefficient, and of each parameter that is a formula.

    Parameters
    ----------
    plant
        A `Plant`, a `Loop`, a `Polynomial`, a python-control system, or a matrix A.
    K
        A gain, in place of the plant's own.
    time_limit : float
        Seconds. UndecidedError is raised if some coefficient has no bound by then. A matrix that is too large to
        expand is searched until its ranges are exact, or the time is up.
    jobs, executor
        As for `verify`. They share that search.

    Returns
    -------
    Bounds
        Every member lies within them. A range marked `exact` is attained at both ends; otherwise
        `inner` shows how much of it is known to be attained.

    Examples
    --------
    >>> print(xi.bounds([[(-2, -1), 1], [(0, 1), -3]])[2].interval)
    [2, 6]
    """
    model = as_model_or_parameters(plant, K)
    family = family_of(model)
    with spending(time_limit, jobs, executor) as budget:
        domain = _domain(family_of(tuned_already(model)), budget)
        with reading():
            count = len(coefficient_places(family))
        formulas = _formulas(model, budget.share(0.5))

        def keep(ends: list[End]) -> None:
            if all(end.bound is not None for end in ends):
                budget.keep(lambda: cautioned(_bounds(model, domain, ends, formulas, budget), model, budget))

        wanted: Goals = [(k, side, None) for k in range(count) for side in (-1, 1)]
        found = _bounds(model, domain, coefficient_ends(family, wanted, budget, progress=keep), formulas, budget)
        return cautioned(found, model, budget)


def _bounds(model: Model, domain: Domain, ends: list[End], formulas: Formulas, budget: Budget) -> Bounds:
    family, named = family_of(model), {name: found for name, (found, _, _) in formulas.items()}
    ranges = [_range(model, low, high, budget) for low, high in zip(ends[::2], ends[1::2], strict=True)]
    stated = [_stated(found, name) for name, found in named.items()]
    points = [(point_of(found.members[0]), point_of(found.members[1])) for found in (*ranges, *named.values())]
    evidence = BoundsEvidence(domain, range_proofs(ends), points, [row[1:] for row in formulas.values()] or None)
    certificate = certify(family, BoundsStatement("bounds", list(map(_stated, ranges)), stated or None), evidence)
    named |= _constants(model) if origin_of(model).bare else {}
    return Bounds(plant=model, coefficients=ranges, parameters=named, certificate=certificate)


def charpoly(plant: ModelLike, K: MatrixLike | None = None, *, time_limit: float | Budget = 60) -> Symbolic:
    """det(sI - A - BK) in the family's own variables.

    Parameters
    ----------
    plant, K
        As for `bounds`.
    time_limit : float
        Seconds. UndecidedError is raised where the polynomial is too large to expand.

    Returns
    -------
    Symbolic

    Examples
    --------
    >>> xi.charpoly(xi.Plant([[0, 1], ["-k", -1]], parameters={"k": (1, 2)})).texts()
    ['1', '1', 'k']
    """
    model = as_model(plant, K)
    family = family_of(model)
    with spending(time_limit) as budget:
        if not family.rational:
            raise InputError("only coefficients that are rational in the parameters can be written out; use bounds")
        try:
            defined(family, budget)
            if expansion_size(family, family.box) > MOST_TERMS:
                raise Exhausted("the symbolic expansion is too large")
            found = expanded_now(family, budget, origin_of(model).symbols)
            found.warnings = list(map(in_few_lines, warnings_on("charpoly", model)))
            return found
        except Exhausted as error:
            raise UndecidedError(f"{error}; bounds needs no expansion") from None


def det(matrix: ModelLike, *, parameters: Parameters | None = None, time_limit: float | Budget = 60) -> Range:
    """The range of a determinant, with the guarantees of `bounds`.

    Parameters
    ----------
    matrix
        A square matrix of numbers, intervals and expressions, or a plant, whose A is taken.
    parameters : dict
        The interval of each name in the matrix.
    time_limit : float
        Seconds.

    Returns
    -------
    Range

    Examples
    --------
    >>> print(xi.det([["a", 1], [1, "a"]], parameters={"a": (-1, 2)}).interval)
    [-1, 3]
    """
    asked = with_parameters(matrix, parameters)
    model = open_loop(asked)
    n = family_of(model).order
    with spending(time_limit) as budget:
        _domain(family_of(model), budget)
        low, high = coefficient_ends(family_of(model), [(n, -1, None), (n, 1, None)], budget)
        found = _range(model, low, high, budget)
        if n % 2:
            inner = found.inner and (-found.inner[1], -found.inner[0])
            found = Range(lo=-found.hi, hi=-found.lo, exact=found.exact, inner=inner, members=found.members[::-1])
        return cautioned(replace(found, power=None), model, budget, asked=asked)


def with_parameters(given: ModelLike, parameters: Parameters | None) -> Model:
    """A plant, or a matrix and its parameters."""
    return as_model(given) if parameters is None else Plant(given, parameters=parameters)


def open_loop(model: Model) -> Model:
    """The matrix A alone."""
    model = tuned_already(without_loop(model))
    if family_of(model).is_polynomial:
        raise InputError("polynomial: this question is about a matrix; give A")
    return model.replace(B=None, C=None, K=None, require=None, design=None)
