"""The two demands that are no one sweep: a bandwidth from above, and the value at rest."""

from contextlib import suppress

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate, rounded
from ...checker import Invalid
from ...checker.algebra.numbers import ZERO
from ...checker.problem.family import Family
from ...checker.problem.margins import Bandwidth, SteadyValue
from ...checker.rules.covers import Split, halves
from ...checker.rules.frequency.margins import AtRest, Down, Falls, Violation, steady_value
from ...model.budget import Budget, Effort
from ...ranges.cells import bound_on, model_cut
from ...ranges.cover import Stop
from ...search.cube import Cube
from ...search.floats import Array, proposing
from ...search.frequency.margins import relative_sizes
from ..falsification import Seeker
from .zero_exclusion import Stopped, swept

FREQUENCIES = 2.0 ** -np.linspace(0, 4, 65)  # shares of the bound, at one of which a whole cell may be 3 dB down
MOST_CELLS = 200
BELOW_NYQUIST = 0.999  # of it, as a band may not start there


def _lowest(part: Family, demand: Bandwidth, seeker: Seeker, budget: Budget) -> tuple[fmpq | None, int, Array]:
    """A frequency at which all of a cell seems to be down, the axis to cut if there is none, and the worst member."""
    cube, source = Cube(part), seeker.scores.source
    top = min(approximate(demand.bound), BELOW_NYQUIST * np.pi / source.period if part.discrete else np.inf)

    def sizes(values: Array, frequencies: Array) -> Array:
        return relative_sizes(source.batch(values), demand.channel, frequencies)

    points = np.vstack([0 * cube.moving, np.diag(cube.moving), -np.diag(cube.moving)])
    for _ in range(len(FREQUENCIES) // 8):
        found = sizes(cube.values(points), top * FREQUENCIES)
        highest = found.max(axis=0)
        k = (
            0
            if highest[0] < approximate(demand.level) and len(points) == 2 * len(cube.moving) + 1
            else int(highest.argmin())
        )
        if not highest[k] < approximate(demand.level):
            break
        size, point = cube.worst(lambda values, k=k: sizes(values, top * FREQUENCIES[k, None])[:, 0], budget)[0]  # type: ignore[misc]
        if size < approximate(demand.level):
            return (
                min(rounded(top * FREQUENCIES[k], 6, -1), demand.bound) if k or part.discrete else demand.bound,
                0,
                point,
            )
        points = np.vstack([points, point])
    ends = found[1 : 2 * len(cube.moving) + 1].reshape(2, len(cube.moving), -1)
    axis = int(abs(np.log(ends[0] / ends[1])).max(axis=1).argmax())
    return None, axis, cube.values(points[found.min(axis=1).argmax()])


def falls(family: Family, demand: Bandwidth, seeker: Seeker, budget: Budget, effort: Effort) -> Falls | Stopped:
    """One frequency serves all the members, unless a response rises again."""
    waiting, cover = [family.box], list[Split | Down]()
    while waiting and len(cover) < MOST_CELLS:
        box, proposal = waiting.pop(), None
        part = family.within(dict(enumerate(box))) if cover else family
        with proposing():
            proposal = _lowest(part, demand, seeker, budget)
        if proposal is None:
            return Stop()
        frequency, axis, worst = proposal
        if frequency is not None:
            if isinstance(found := swept(demand.below_at(part, frequency), seeker, budget, effort), Stop):
                return found
            cover.append(Down(frequency, found))
        elif (failure := seeker.failure_near(worst[None], budget)) or box[axis][0] == box[axis][1]:
            return Stop(failure)
        else:
            cover.append(Split(axis, model_cut(box[axis], False)))
            waiting += halves(box, axis, model_cut(box[axis], False))[::-1]
    return Stop() if waiting else Falls(cover)


def at_rest(family: Family, demand: SteadyValue, seeker: Seeker, budget: Budget) -> AtRest | Stopped:
    proof, point = bound_on(family, steady_value(family, demand, budget), demand.side, demand.bound, False, budget)
    if proof is not None:
        return AtRest(proof)
    with suppress(Invalid):
        if point is not None and (violation := Violation(point, seeker.claim, 0, ZERO)).holds(seeker.loose, budget):
            return Stop(violation)
    return Stop()
