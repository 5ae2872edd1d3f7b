"""`bounds`, `det` and `charpoly`: ranges with their proofs and the members that attain them."""

from typing import Any

from flint import fmpq

from ..algebra.symbolic import Symbolic
from ..arithmetic.numbers import fraction, text
from ..checker import Exhausted
from ..checker.family import Family
from ..errors import InputError, UndecidedError
from ..model.budget import Budget, spending
from ..model.plant import Model, Plant, as_model
from ..model.results import Bounds, Range, Witness, certify
from ..ranges.coefficients import MOST_TERMS, End, bound_ends, expansion_size
from ..ranges.zeros import defined


def _range(model: Model, low: End, high: End) -> Range:
    family = model._family
    if low.bound is None or high.bound is None:
        raise UndecidedError(
            f"no bound on the coefficient of power {family.order - low.k} was reached; allow more time, "
            "or narrow the intervals"
        )
    lo, hi, least, most = low.bound, high.bound, low.reached(family), high.reached(family)
    exact = (lo, hi) == (least, most)
    return Range(
        power=family.order - low.k,
        lo=fraction(lo),
        hi=fraction(hi),
        exact=exact,
        inner=(fraction(least), fraction(most)) if least <= most else None,
        members=(Witness(model, family, low.point), Witness(model, family, high.point)),
    )


def _ends(family: Family, powers: range, budget: Budget) -> tuple[list[Any], list[tuple[End, End]]]:
    try:
        denominators = defined(family, budget)
    except Exhausted as error:
        raise UndecidedError(f"{error}; allow more time, or narrow the intervals") from None
    wanted: list[tuple[int, int, fmpq | None]] = [(k, side, None) for k in powers for side in (-1, 1)]
    ends = bound_ends(family, wanted, budget)
    return denominators, list(zip(ends[::2], ends[1::2], strict=True))


def bounds(plant: Any, K: Any = None, *, time_limit: float | Budget = 60) -> Bounds:
    """The range of each coefficient of det(sI - A - BK), or of a polynomial family.

    Every member lies within the bounds. A range marked `exact` is attained at both ends; otherwise
    `inner` shows how much of it is known to be attained. Raises UndecidedError if no bound is reached.
    """
    model = as_model(plant, K)
    with spending(time_limit) as budget:
        denominators, pairs = _ends(model._family, range(model._family.order + 1), budget)
    ranges = [_range(model, *pair) for pair in pairs]
    stated = [
        {"power": r.power, "lo": text(r.lo), "hi": text(r.hi), "exact": r.exact}
        | ({} if r.exact else {"inner": r.inner and [text(x) for x in r.inner]})
        for r in ranges
    ]
    spelled = {id(x): text(x) for span in model._family.box for x in span}  # most members are vertices
    evidence = {
        "denominators": denominators,
        "ranges": [[end.proof for end in pair] for pair in pairs],
        "members": [[[spelled.get(id(x)) or text(x) for x in end.point] for end in pair] for pair in pairs],
    }
    certificate = certify(model, {"kind": "bounds", "coefficients": stated}, evidence)
    return Bounds(plant=model, coefficients=ranges, certificate=certificate)


def charpoly(plant: Any, K: Any = None, *, time_limit: float | Budget = 60) -> Symbolic:
    """det(sI - A - BK) in the family's variables. Raises UndecidedError where it is too large to expand."""
    family = as_model(plant, K)._family
    with spending(time_limit) as budget:
        try:
            defined(family, budget)
            if expansion_size(family, family.box) > MOST_TERMS:
                raise Exhausted("the symbolic expansion is too large")
            symbolic = Symbolic(family, budget)
            symbolic._ratios  # noqa: B018 (expanded now, within the budget)
        except Exhausted as error:
            raise UndecidedError(f"{error}; bounds needs no expansion") from None
    return symbolic


def open_loop(given: Any, parameters: Any = None) -> Model:
    """The matrix A alone, from a plant or from a matrix and its parameters."""
    model = as_model(given) if parameters is None else Plant(given, parameters=parameters)
    if model._family.is_polynomial:
        raise InputError("polynomial: this question is about a matrix; give A")
    return model.replace(B=None, C=None, K=None, require=None, design=None)


def det(matrix: Any, *, parameters: Any = None, time_limit: float | Budget = 60) -> Range:
    """The range of the determinant of a square matrix, or of a plant's A, with the guarantees of `bounds`."""
    model = open_loop(matrix, parameters)
    n = model._family.order
    with spending(time_limit) as budget:
        found = _range(model, *_ends(model._family, range(n, n + 1), budget)[1][0])
    if n % 2 == 0:
        return Range(lo=found.lo, hi=found.hi, exact=found.exact, inner=found.inner, members=found.members)
    inner = found.inner and (-found.inner[1], -found.inner[0])
    return Range(lo=-found.hi, hi=-found.lo, exact=found.exact, inner=inner, members=found.members[::-1])
