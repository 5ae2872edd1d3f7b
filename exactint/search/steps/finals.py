"""Members whose step response seems to end at 0."""

from collections.abc import Iterator

import numpy as np

from ...checker.problem.steps.requirements import step_channel
from ..floats import Array, floats
from ..systems.loops import Batch, FloatLoop

SAMPLES, STOPS, ZOOMS = 32, 17, 14  # each zoom keeps an eighth of an axis
SUSPECT, VANISHING = 0.1, 1e-9  # of the greatest final value: the least that calls for a look, and that counts as 0


def zero_finals(source: FloatLoop) -> Iterator[Array]:
    """Their places in the intervals, from 0 to 1. Each is sought along one axis, on the way between two samples whose
    final values are the least and the greatest, or from the sample with the smallest one."""
    lo, hi = floats(source.family.inner).reshape(-1, 2).T
    channel, powers = step_channel(source.family), None if source.at_rest else 1

    def tops(places: Array) -> Array:
        polys = Batch(source, lo + (hi - lo) * places).polynomials(channel)[:, :2, :powers].sum(axis=(2, 3, 4))
        return np.asarray(polys[:, 1] / polys[:, 0])

    places = np.random.default_rng(0).integers(0, 5, (SAMPLES, len(lo))) / 4
    finals = np.nan_to_num(tops(places))
    size, least, most = abs(finals).max(), places[finals.argmin()], places[finals.argmax()]
    if finals.min() * finals.max() > 0 and abs(finals).min() > SUSPECT * size:
        return
    if abs(finals).min() <= VANISHING * size:
        yield places[abs(finals).argmin()]
    for axis in np.flatnonzero(hi > lo):
        for start in (np.where(np.arange(len(lo)) < axis, most, least), places[abs(finals).argmin()]):
            trials, ends = np.tile(start, (STOPS, 1)), (0.0, 1.0)
            for _ in range(ZOOMS):
                trials[:, axis] = np.linspace(*ends, STOPS)
                sizes = np.nan_to_num(abs(tops(trials)), nan=np.inf)
                k = int(sizes.argmin())
                ends = trials[max(k - 1, 0), axis], trials[min(k + 1, STOPS - 1), axis]
                if sizes[k] == 0 or sizes[k] > sizes.max() / 2:
                    break
            if sizes[k] <= VANISHING * size:
                yield trials[k]
