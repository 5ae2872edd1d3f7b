"""From a pole region to an interval polynomial whose roots provably lie in it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from flint import fmpq

from ..arithmetic.inputs import NumberLike
from ..arithmetic.numbers import exact, rounded
from ..checker import Exhausted
from ..checker.algebra.numbers import ONE, Span, text
from ..checker.problem.family import Problem
from ..checker.problem.regions import Region
from ..checker.problem.requirements import Requirements
from ..errors import InputError, UndecidedError, advice
from ..model.asking import as_model
from ..model.budget import Budget, Effort, spending
from ..model.keywords import Discs
from ..model.plant import Polynomial, family_of
from ..provers.decide import decide
from ..search.design.patterns import pole_patterns
from ..search.floats import TINY, Array, excess, floats, proposing

Radii = Callable[[Array], Array]  # the half-widths that are needed about a centre polynomial


def room(regions: list[Region], centre: Array, radii: Array) -> float:
    """About how many times the radii may grow before a root meets a boundary; negative if one is outside."""
    poles = np.roots(centre).astype(complex)
    outside = max((excess(region, poles)[0] / (abs(poles) + 1e-9)).max() for region in regions)
    if outside >= 0:
        return float(-outside)
    least = np.inf
    for region in regions:
        for arc in region.arcs():
            a, b, c, d = floats([*arc.tops, *arc.bottoms]) @ np.array([1, 1j])
            near = abs((a - poles * c) / (poles * d - b)) + 1e-12
            x = np.concatenate([[0], near, np.geomspace(near.min() / 30, near.max() * 30, 100)])
            s = (a + x * b) / (c + x * d)
            powers = np.vander(s[excess(region, s)[0] > -1e-9 * (1 + abs(s))], len(centre))
            normals = np.concatenate([1j * powers.conj(), np.ones((len(powers), 1))], axis=1)
            reach = abs((normals[:, :, None] * powers[:, None, :]).real) @ radii
            distance = abs((normals * (powers @ centre)[:, None]).real)
            least = min(least, (distance / (reach + 1e-12 * distance + TINY)).max(axis=1).min(initial=np.inf))
    return float(least)


def best_centre(
    regions: list[Region], n: int, speed: float, needed: Radii, budget: Budget
) -> tuple[Array, float] | None:
    """The monic polynomial about which the needed radii have the most room, up to a comfortable factor."""
    from scipy.optimize import minimize

    def score(centre: Array) -> float:
        budget.tick()
        return min(room(regions, centre, needed(centre)), 2.0)

    with proposing():
        start = max((np.poly(poles).real for poles in pole_patterns(regions, n, speed)), key=score)
        scale = np.append(0, abs(start[1:]) + 1e-3 * needed(start)[1:] + TINY)
        if score(start) < 2:
            options = {
                "maxfev": 120 * n,
                "initial_simplex": np.vstack([np.zeros(n), 0.05 * np.eye(n)]),
                "fatol": 1e-3,
                "xatol": 1e-3,
            }
            step = minimize(
                lambda z: -score(start + scale * np.append(0, z)), np.zeros(n), method="Nelder-Mead", options=options
            ).x
            start = start + scale * np.append(0, step)
        return (start, room(regions, start, needed(start))) if score(start) > 0 else None
    return None


def build_target(
    problem: Problem, wanted: Requirements, speed: float, needed: Radii, budget: Budget
) -> list[Span] | None:
    """An interval polynomial, as wide as can be proved to have its roots in the required region."""
    found = best_centre(list(wanted.regions.values()), wanted.family.order, speed, needed, budget)
    if found is None:
        return None
    centre, factor = found
    require = {key: value for key, value in problem.get("require", {}).items() if key in wanted.regions}
    for share in (0.97, 0.85, 0.6, 0.3, 0.05):
        radii = needed(centre) * min(factor, 1e3) * share
        digits = [
            int(np.clip(3 + np.log10(abs(c) / r + 1), 3, 17)) for c, r in zip(centre[1:], radii[1:] + TINY, strict=True)
        ]
        spans = [(ONE, ONE)] + [
            (min(rounded(c - r, k, 1), exact(c)), max(rounded(c + r, k, -1), exact(c)))
            for c, r, k in zip(centre[1:], radii[1:], digits, strict=True)
        ]
        family = family_of(Polynomial([list(map(text, span)) for span in spans], time=problem["time"], require=require))
        if decide(family, budget, Effort(cells=400)).proved:
            return spans
    return None


def interval_polynomial(
    degree: int,
    *,
    decay: NumberLike | None = None,
    damping: NumberLike | None = None,
    radius: NumberLike | None = None,
    discs: Discs | None = None,
    time: str = "continuous",
    time_limit: float | Budget = 60,
) -> Polynomial:
    """A monic interval polynomial of wide coefficients, all of whose members have their roots in the region.

    Parameters
    ----------
    degree : int
    decay, damping, radius, discs
        The region, as for `verify`.
    time : str
        "continuous" or "discrete".
    time_limit : float
        Seconds. UndecidedError is raised if none is found, as for an empty region.

    Returns
    -------
    Polynomial
        It can serve as `coefficients`.

    Examples
    --------
    >>> xi.verify(xi.interval_polynomial(3, decay=1, damping=0.5)).proved
    True
    """
    if not isinstance(degree, int) or not 1 <= degree <= 200:
        raise InputError("degree: give a whole number from 1 to 200")
    model = as_model(
        Polynomial([1] * (degree + 1), time=time), decay=decay, damping=damping, radius=radius, discs=discs
    )

    def needed(centre: Array) -> Array:
        return np.append(0, np.poly(-abs(np.roots(centre)) - 0.1 * (model.time == "discrete"))[1:])

    spans: list[tuple[fmpq, fmpq]] | None = None
    with spending(time_limit) as budget:
        try:
            spans = build_target(
                family_of(model).problem, Requirements(family_of(model), proving=True), 1, needed, budget
            )
        except Exhausted as error:
            raise UndecidedError(advice(error)) from None
    if spans is None:
        raise UndecidedError("no polynomial of this degree was found inside the region; widen it")
    return Polynomial(
        [list(map(text, span)) for span in spans], time=time, require=family_of(model).problem.get("require")
    )
