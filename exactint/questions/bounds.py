"""`bounds`, `det`, `interval_rank` and `charpoly`: ranges with their proofs and the members that attain them."""

from dataclasses import replace
from itertools import combinations
from typing import Any

from ..algebra.symbolic import Symbolic, expanded
from ..arithmetic.matrix import IntervalMatrix
from ..arithmetic.numbers import exact, fraction
from ..checker import Exhausted
from ..checker.certificates import certify
from ..checker.meaning.family import Family
from ..checker.rules.domain import Denominators
from ..checker.rules.statements import BoundsEvidence, BoundsStatement, StatedRange
from ..errors import InputError, UndecidedError, advice
from ..model.budget import Budget, spending
from ..model.plant import Model, Plant, as_model, family_of, origin_of
from ..model.results import Bounds, Range, Witness
from ..model.slips import slips
from ..ranges.coefficients import MOST_TERMS, End, Goals, bound_ends, expansion_size, range_proofs
from ..ranges.zeros import defined


def _range(model: Model, low: End, high: End) -> Range:
    family = family_of(model)
    if low.bound is None or high.bound is None:
        raise UndecidedError(
            f"no bound on the coefficient of power {family.order - low.k} was reached; allow more time, "
            "or narrow the intervals"
        )
    lo, hi, least, most = low.bound, high.bound, low.reached(family), high.reached(family)
    return Range(
        power=family.order - low.k,
        lo=fraction(lo),
        hi=fraction(hi),
        exact=(lo, hi) == (least, most),
        inner=(fraction(least), fraction(most)) if least <= most else None,
        members=(Witness(model, family, low.point), Witness(model, family, high.point)),
    )


def _denominators(family: Family, budget: Budget) -> Denominators:
    try:
        return defined(family, budget)
    except Exhausted as error:
        raise UndecidedError(advice(error)) from None


def _stated(power: int, found: Range) -> StatedRange:
    inner = (exact(found.inner[0]), exact(found.inner[1])) if found.inner and not found.exact else None
    return StatedRange(power, exact(found.lo), exact(found.hi), found.exact, inner)


def interval_rank(matrix: Any, *, time_limit: float | Budget = 60) -> int:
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


def bounds(plant: Any, K: Any = None, *, time_limit: float | Budget = 60) -> Bounds:
    """The range of each coefficient of det(sI - A - BK), or of a polynomial family.

    Parameters
    ----------
    plant
        A `Plant`, a `Polynomial`, a python-control StateSpace, or a matrix A.
    K
        A gain, in place of the plant's own.
    time_limit : float
        Seconds. UndecidedError is raised if some coefficient has no bound by then.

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
    model = as_model(plant, K)
    family = family_of(model)
    with spending(time_limit) as budget:
        denominators = _denominators(family, budget)

        def keep(ends: list[End]) -> None:
            if all(end.bound is not None for end in ends):
                budget.keep(lambda: _bounds(model, denominators, ends))

        wanted: Goals = [(k, side, None) for k in range(family.order + 1) for side in (-1, 1)]
        return _bounds(model, denominators, bound_ends(family, wanted, budget, progress=keep))


def _bounds(model: Model, denominators: Denominators, ends: list[End]) -> Bounds:
    family = family_of(model)
    pairs = list(zip(ends[::2], ends[1::2], strict=True))
    ranges = [_range(model, *pair) for pair in pairs]
    statement = BoundsStatement("bounds", [_stated(family.order - k, found) for k, found in enumerate(ranges)])
    evidence = BoundsEvidence(denominators, range_proofs(ends), [(low.point, high.point) for low, high in pairs])
    certificate = certify(model.problem, statement, evidence)
    return Bounds(plant=model, coefficients=ranges, certificate=certificate, warnings=slips(family))


def charpoly(plant: Any, K: Any = None, *, time_limit: float | Budget = 60) -> Symbolic:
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
        try:
            defined(family, budget)
            if expansion_size(family, family.box) > MOST_TERMS:
                raise Exhausted("the symbolic expansion is too large")
            return expanded(family, budget, origin_of(model).symbols)
        except Exhausted as error:
            raise UndecidedError(f"{error}; bounds needs no expansion") from None


def det(matrix: Any, *, parameters: Any = None, time_limit: float | Budget = 60) -> Range:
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
    model = open_loop(matrix, parameters)
    n = family_of(model).order
    with spending(time_limit) as budget:
        _denominators(family_of(model), budget)
        found = _range(model, *bound_ends(family_of(model), [(n, -1, None), (n, 1, None)], budget))
    if n % 2 == 0:
        return replace(found, power=None)
    inner = found.inner and (-found.inner[1], -found.inner[0])
    return Range(lo=-found.hi, hi=-found.lo, exact=found.exact, inner=inner, members=found.members[::-1])


def open_loop(given: Any, parameters: Any = None) -> Model:
    """The matrix A alone, from a plant or from a matrix and its parameters."""
    model = as_model(given) if parameters is None else Plant(given, parameters=parameters)
    if family_of(model).is_polynomial:
        raise InputError("polynomial: this question is about a matrix; give A")
    return model.replace(B=None, C=None, K=None, require=None, design=None)
