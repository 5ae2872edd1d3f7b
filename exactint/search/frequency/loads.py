"""How slowly a loop rejects a load, in floats.

The measure is the peak of |response| / frequency, which is that of the output's spectrum after a step of load. With
integral action it is at least the integral of the error, 1 / Ki, and it is more where the loop rings.
"""

import numpy as np

from ...checker.algebra.expressions import leaves
from ...checker.problem.family import Family
from ...checker.problem.systems.equations import Channel
from ..floats import Array
from ..optimizers.extrema import highest
from ..systems.loops import FloatLoop
from .responses import Responses

LASTING = 1e-2  # of the slowest corner: the load fades at this rate, so that an error that stays has a finite cost
VANISHING = 1e-3  # of its peak: a response that is less at the lowest frequency is 0 at rest


class Load:
    """`start` is a stable member, which sets the time scale."""

    def __init__(self, source: FloatLoop, channel: Channel, words: str, start: Array) -> None:
        self.source, self.channel, self.words = source, channel, words
        self.fading = LASTING * Responses(source.batch(start[None]), channel).lo

    def __call__(self, values: Array) -> Array:
        """For each member."""
        responses = Responses(self.source.batch(values), self.channel)
        return highest(lambda rows, w: _sizes(responses, rows, w) / np.hypot(w, self.fading), responses.grid())[0]


def _sizes(responses: Responses, rows: Array, frequencies: Array) -> Array:
    """Of several inputs or outputs it takes the root of the sum of squares."""
    found = responses.at(rows, frequencies)
    return np.asarray(np.linalg.norm(found[:, 1:] / found[:, :1], axis=1))


def _vanishes_at_rest(responses: Responses) -> bool:
    sizes = _sizes(responses, np.zeros(1, int), responses.grid())[0]
    return bool(sizes[0] < VANISHING * sizes.max())


def load_of(family: Family, start: Array) -> Load | None:
    """That at the plant's input, unless the plant itself is tuned, as it would then be made deaf.

    A diagram's own response is one to a load if the loop brings it back to 0. So does the effort of a servo, which is
    least in a sluggish loop; hence a signal at which the loop is broken does not count.
    """
    loop, own = family.loop_parts, family.loop_parts.own
    if family.kind == "loop" and "PS" in loop.named:
        plant = [entry for each in loop.elements if each.place.startswith("plant") for entry in each.part.entries]
        if leaves([*plant, *loop.delays.values()]).isdisjoint(family.tuned.values()):
            return Load(FloatLoop(family), Channel(response=loop.named["PS"]), "a load at the plant's input", start)
    elif family.kind == "diagram" and loop.at and own and all(own.shape) and set(own.outputs).isdisjoint(loop.at):
        source, channel = FloatLoop(family), Channel(response=own)
        if _vanishes_at_rest(Responses(source.batch(start[None]), channel)):
            return Load(source, channel, f"the effect of {', '.join(own.inputs)} on {', '.join(own.outputs)}", start)
    return None
