"""A loop's polynomials in floats, for many members at once. In discrete time they are in v = z - 1.

With one input and one output they are products of the numerators and denominators of the plant and the controller.
Any other loop takes the determinants of its equations.
"""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

import numpy as np

from ..arithmetic.numbers import approximate
from ..checker.meaning.caching import cached_property
from ..checker.meaning.closing import Channel, Equations, equations, held_plant
from ..checker.meaning.expressions import Power, Product, is_zero, side_by_side
from ..checker.meaning.family import Family
from ..checker.meaning.loops import Part
from ..checker.meaning.numbers import ONE
from ..checker.meaning.transfers import in_powers
from ..model.nominal import midpoint
from .determinants import Determinants, Inputs
from .floats import Array, floats
from .formulas import Formulas, in_floats
from .holds import formal_space, held, realised
from .polynomials import times, total

KEPT_BATCHES, KEPT_BYTES = 256, 30_000_000  # enough for the samples to outlast the climbs of one row of a sheet
Quotient = tuple[Array, Array]
Found = TypeVar("Found")


class FloatLoop:
    """What all batches of one family share. It keeps the last ones, so that the measures of a sheet share them too."""

    def __init__(self, family: Family) -> None:
        self.family, self.loop = family, family.loop_parts
        self.period = approximate(self.loop.period or ONE)
        self.single = (self.loop.plant.inputs, self.loop.plant.outputs) == (1, 1)
        self.plant = self._formulas(self.loop.plant, family.discrete and not self.loop.hold)
        self.controller = self._formulas(self.loop.controller, family.discrete) if self.loop.controller else None
        all_passes = self.plant.degrees[0][1] - self.loop.plant.order if self.plant else 0
        self.order = self.loop.order + all_passes
        self.plans: dict[Hashable, Determinants] = {}
        self.batches: dict[bytes, Batch] = {}  # the one that was used last is last

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"batches": {}}

    def _formulas(self, part: Part, discrete: bool) -> Formulas | None:
        """As written, unless a factor cancels that is not written alike in both places."""
        if (transfer := part.transfer) is None:
            return None
        node = transfer.written
        if node is None or Formulas([node], discrete).degrees[0][1] != part.order:
            node = Product((in_powers(transfer.top), Power(in_powers(transfer.bottom), -1)))
        return Formulas([node], discrete, self.loop.dynamics)

    def batch(self, values: Array) -> "Batch":
        key = b"%d " % len(values) + values.tobytes()
        found = self.batches.pop(key, None) or Batch(self, values.copy())
        while len(self.batches) >= KEPT_BATCHES or sum(each.size for each in self.batches.values()) > KEPT_BYTES:
            del self.batches[next(iter(self.batches))]
        self.batches[key] = found
        return found

    @cached_property
    def nominal(self) -> "Batch":
        return Batch(self, floats([midpoint(self.family)]))

    @cached_property
    def sampled_plant(self) -> Part:
        """The plant as the controller sees it."""
        plant, hold = self.loop.plant, self.loop.hold
        return held_plant(formal_space(plant.order) if self.plant else hold) if hold else plant

    def plan(self, of: Channel | str) -> Determinants:
        """For a channel of the whole loop, or for the "plant" or the "controller" alone."""
        if of not in self.plans:
            loop, plant = self.loop, self.sampled_plant
            if isinstance(of, Channel):
                system, responding = equations(loop, of, plant), of.response is not None
                lates = 1 if is_zero(loop.delay) else plant.inputs + 1
                counts = (loop.order + 1, lates, 1 if of.varied is None else 2)
            else:
                part = loop.controller if loop.controller and of == "controller" else plant
                system, responding, counts = Equations(part.T, part.U, part.V, part.W), True, (part.order + 1, 1, 1)
            plan = Determinants(system, counts, responding, self.family.discrete)
            plan.focus(self.nominal.values, self.nominal.inputs)
            self.plans[of] = plan
        return self.plans[of]


class Batch:
    """Some members. `delays` are in seconds, and `lags` in samples for a sampled plant."""

    def __init__(self, source: FloatLoop, values: Array) -> None:
        self.source, self.values, self.count, loop = source, values, len(values), source.loop
        self.delays = np.maximum(in_floats(loop.delay, list(values.T), {}), 0) * np.ones(self.count)
        self.lags = (np.ceil(np.nan_to_num(self.delays) / source.period - 1e-9) * bool(loop.hold)).astype(int)
        self.lateness = self.delays if loop.delayed else self.lags * source.period  # of the delay's factor
        self.known: dict[Hashable, object] = {}
        self.size = values.nbytes

    def kept(self, key: Hashable, compute: Callable[[], Found]) -> Found:
        if key not in self.known:
            self.known[key] = found = compute()
            self.size += getattr(found, "nbytes", 0)
        return cast(Found, self.known[key])

    @cached_property
    def inputs(self) -> Inputs:
        """The symbols of a sampled plant."""
        source, hold = self.source, self.source.loop.hold
        if hold is None:
            return {}
        if source.plant:
            AB, outputs = realised(*source.plant(self.values)[0], self.count)
        else:
            columns, ones = list(self.values.T), np.ones(self.count)
            rows = [[in_floats(entry, columns, {}) * ones for entry in row] for row in side_by_side(hold.A, hold.B)]
            AB, outputs = np.moveaxis(np.array(rows), -1, 0), {}
        fresh_for = self.lateness - self.delays
        return held(AB, source.period, fresh_for * (fresh_for > 1e-9 * source.period)) | outputs

    def _part(self, name: str, formulas: Formulas | None) -> Quotient:
        if formulas:
            return formulas(self.values)[0]
        found = self.source.plan(name)(self.values, self.inputs)[..., 0, 0]
        return found[:, 1], found[:, 0]

    @cached_property
    def plant(self) -> Quotient:
        return self._part("plant", None if self.source.loop.hold else self.source.plant)

    @cached_property
    def controller(self) -> Quotient:
        return self._part("controller", self.source.controller)

    @cached_property
    def open_loop(self) -> Quotient:
        return times(self.plant[0], self.controller[0]), times(self.plant[1], self.controller[1])

    def polynomials(self, channel: Channel) -> Array:
        """By member, polynomial, power of s, of the delay's factor, and of the varied factor."""
        return self.kept(channel, lambda: self._polynomials(channel))

    def _polynomials(self, channel: Channel) -> Array:
        source = self.source
        if channel.weight == (ONE, ONE):
            return self._of_parts(channel) if source.single else source.plan(channel)(self.values, self.inputs)
        plain = np.moveaxis(self.polynomials(Channel(channel.varied, channel.response)), 2, -1)
        weights = [top[:, None, None, None] for top, _ in Formulas(channel.weight, source.family.discrete)(self.values)]
        top, bottom = times(plain[:, 1:], weights[0]), times(plain[:, :1], weights[1])
        found = np.zeros((*plain.shape[:-1], max(top.shape[-1], bottom.shape[-1])))
        found[:, 1:, ..., : top.shape[-1]], found[:, :1, ..., : bottom.shape[-1]] = top, bottom
        return np.moveaxis(found, -1, 2)

    def _of_parts(self, channel: Channel) -> Array:
        terms = self._terms(channel)
        late = 0 if is_zero(self.source.loop.delay) else 1
        length = max(self.source.order + 1, *(poly.shape[1] for *_, poly in terms))
        found = np.zeros((self.count, 2 if channel.response else 1, length, 1 + late, 1 + (channel.varied is not None)))
        for place in {(k, delayed * late, varied) for k, delayed, varied, _ in terms}:
            alike = [poly for k, delayed, varied, poly in terms if (k, delayed * late, varied) == place]
            poly = total(alike) if len(alike) > 1 else alike[0]
            found[:, place[0], : poly.shape[1], place[1], place[2]] = poly
        return found

    def _terms(self, channel: Channel) -> list[tuple[int, int, int, Array]]:
        """Each with the polynomial that it is part of, and its powers of the delay's and of the varied factor."""
        (top, bottom), response = self.plant, channel.response
        if self.source.loop.controller is None or response == "plant":
            tops = [] if response is None else [bottom, -top] if response == "S" else [top]
            return [(0, 0, 0, bottom), *((1, 0, 0, poly) for poly in tops)]
        n, d = self.open_loop
        found = [(0, 0, 0, d)] if response == "L" else [(0, 0, 0, d), (0, 1, int(channel.varied is not None), n)]
        if response in ("L", "T"):
            found.append((1, 1, 0, n))
        elif response == "S":
            found.append((1, 0, 0, d))
        elif response == "CS":
            found.append((1, 0, 0, times(self.controller[0], bottom)))
        elif response == "PS":
            found.append((1, 1, 0, times(top, self.controller[1])))
        return found
