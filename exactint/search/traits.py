"""Good places to look for a worst member, from smooth traits of its loop.

A measure is the worst of several branches, such as one for each resonance. A branch that is the worst only in a small
part of the box is hidden from samples and from slopes. But the logarithm of each trait is nearly linear in those of the
parameters. So the signs of its slopes name the vertex at which it is greatest, and two resonances meet on a plane.
"""

from collections.abc import Callable

import numpy as np

from ..checker.problem.systems.equations import Channel
from .floats import Array
from .frequency.responses import Responses, as_rates
from .optimizers.climbing import NUDGE
from .systems.loops import Batch
from .systems.spectra import closed_roots

FIXED = 6  # frequencies that do not move with the member, between its slowest and its fastest corner
NO_SLOPE = 1e-8  # less is rounding
MOST_MEETINGS = 6
PULL = 10  # of a meeting's frequency against its gain, where it is to be high or low
BESIDE = np.array([-0.04, 0, 0.04])  # in the logarithm of two frequencies' ratio, as the plane is not exact
HALVINGS = 16


def telling_places(batch_at: Callable[[Array], Batch], count: int) -> list[Array]:
    """Vertices of [-1, 1]^count, and meetings. The traits are each pole's decay and damping, and the open loop's gain
    and phase at each of its resonances and at some fixed frequencies."""
    batch = batch_at(NUDGE * np.eye(count + 1, count, -1))
    loop, poles = batch.source.loop, _tracked(as_rates(closed_roots(batch), batch))
    slopes, meetings = [_slopes(poles.real), _slopes(poles.real / abs(poles))], []
    for channel in map(Channel, loop.at):
        responses = Responses(batch, channel)
        resonances = _tracked(responses.resonances).imag
        fixed = np.tile(np.geomspace(responses.lo, responses.hi, FIXED), (batch.count, 1))
        d, n = responses.at(np.arange(batch.count), np.hstack([resonances, fixed])).swapaxes(0, 1)
        of_loop = _slopes(n / d)
        slopes += [of_loop.real, of_loop.imag]
        meetings.append(_meetings(resonances, of_loop.real))
    vertices = np.where(np.vstack(slopes) < -NO_SLOPE, -1.0, 1.0)
    return [np.unique(np.vstack([vertices, -vertices]), axis=0), *meetings]


def _slopes(traits: Array) -> Array:
    """Of the logarithms, by trait and axis."""
    return np.asarray(np.nan_to_num(np.log(traits[1:] / traits[0]).T / NUDGE, posinf=0, neginf=0))


def _tracked(roots: Array) -> Array:
    """For each root of the first member in the upper half-plane, the nearest of every member."""
    first = roots[0, roots[0].imag >= 0]
    if not len(first):
        return roots[:, :0]
    distances = np.nan_to_num(abs(roots[:, None] - first[:, None]), nan=np.inf)
    return np.take_along_axis(roots, distances.argmin(axis=2), 1)


def _meetings(frequencies: Array, gains: Array) -> Array:
    """For each two resonances that can meet, places where they do: with most gain, high, and low."""
    first, second = np.triu_indices(frequencies.shape[1], 1)
    ratios = frequencies[:, first] / frequencies[:, second]
    gaps, slopes = np.log(ratios[0]), _slopes(ratios)
    ways = abs(gaps) / abs(slopes).sum(axis=1)
    pairs = np.argsort(ways)[: min((ways < 1).sum(), MOST_MEETINGS)]
    faster = _slopes(frequencies[:, first[pairs]] * frequencies[:, second[pairs]])
    louder = gains[first[pairs]] + gains[second[pairs]]
    aims = np.vstack([louder, louder + PULL * faster, louder - PULL * faster])
    vertices, pairs = np.repeat(np.sign(aims), len(BESIDE), axis=0), np.repeat(np.tile(pairs, 3), len(BESIDE))
    gaps, slopes = gaps[pairs] + np.resize(BESIDE, len(pairs)), slopes[pairs]
    angles, places = np.zeros(len(pairs)), vertices
    for k in range(HALVINGS):  # the gap rises with the stride along its slopes, which is the tangent of an angle
        strides = np.tan(angles) / abs(slopes).max(axis=1, initial=0)
        places = np.clip(vertices + strides[:, None] * slopes, -1, 1)
        angles -= np.sign(gaps + (places * slopes).sum(axis=1)) * np.pi / 2 ** (k + 2)
    return places
