"""A loop's polynomials in floats, for many members at once.

With one input they are products of the numerators and denominators of the plant and the controller. Any other loop
takes the determinants of its equations. They are in powers of s or z less an *origin*. In discrete time that is 1,
where fast sampling crowds the poles, unless a formula has many poles at 0.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple, TypeVar, cast

import numpy as np

from ..arithmetic.numbers import approximate
from ..checker.meaning.caching import cached_property
from ..checker.meaning.closing import Channel, Equations, equations, held_plant
from ..checker.meaning.expressions import Power, Product, is_zero, side_by_side
from ..checker.meaning.family import Family
from ..checker.meaning.loops import Part
from ..checker.meaning.numbers import ONE
from ..model.nominal import midpoint
from .determinants import Determinants, Inputs
from .floats import Array, floats
from .formulas import Formulas, in_floats
from .holds import formal_space, held, realised
from .polynomials import padded, times, total

FEW_AT_ZERO = 12  # each costs a polynomial in z - 1 half a digit
KEPT_BATCHES, KEPT_BYTES = 256, 30_000_000  # enough for the samples to outlast the climbs of one row of a sheet
Quotient = tuple[Array, Array]  # numerators and their denominator, each by member, polynomial and power
Found = TypeVar("Found")


class _Term(NamedTuple):
    """Polynomials, times powers of the delay's factor and of the varied factor. One that a channel lacks is 1."""

    polys: Array
    late: int = 0
    varied: int = 0


class FloatLoop:
    """What all batches of one family share. It keeps the last ones, so that the measures of a sheet share them too."""

    def __init__(self, family: Family) -> None:
        self.family, self.loop = family, family.loop_parts
        self.period = approximate(self.loop.period or ONE)
        self.origin = int(family.discrete and self._poles_at_zero() <= FEW_AT_ZERO)
        self.plant = self._formulas(self.loop.plant, 0 if self.loop.hold else self.origin)
        self.controller = self._formulas(self.loop.controller, self.origin) if self.loop.controller else None
        all_passes = self.plant.degrees[0][1] - self.loop.plant.order if self.plant else 0
        self.order = self.loop.order + all_passes
        self.plans: dict[Hashable, Determinants] = {}
        self.batches: dict[bytes, Batch] = {}  # the one that was used last is last

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"batches": {}}

    def _poles_at_zero(self) -> int:
        parts = [part for part in (None if self.loop.hold else self.loop.plant, self.loop.controller) if part]
        found, values = [self._formulas(part, 0) for part in parts], floats([midpoint(self.family)])
        return sum(int((each(values)[0][1] != 0).argmax()) for each in found if each)

    def _formulas(self, part: Part, origin: int) -> Formulas | None:
        """As written, unless a factor cancels that is not written alike in both places."""
        if (transfer := part.transfer) is None:
            return None
        node = transfer.written
        if Formulas([node]).degrees[0][1] != part.order:
            node = Product((transfer.products[0], Power(transfer.products[1], -1)))
        return Formulas([node], origin, self.loop.dynamics, self.family.discrete)

    def batch(self, values: Array) -> "Batch":
        key = b"%d " % len(values) + values.tobytes()
        found = self.batches.pop(key, None) or Batch(self, values.copy())
        while len(self.batches) >= KEPT_BATCHES or sum(each.size for each in self.batches.values()) > KEPT_BYTES:
            del self.batches[next(iter(self.batches))]
        self.batches[key] = found
        return found

    @property
    def at_rest(self) -> int:
        """The polynomials' variable at the frequency 0."""
        return self.family.discrete - self.origin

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
            plan = Determinants(system, counts, responding, self.origin)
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
            top, bottom = formulas(self.values)[0]
            return top[:, None], bottom[:, None]
        found = self.source.plan(name)(self.values, self.inputs)[..., 0, 0]
        return found[:, 1:], found[:, :1]

    @cached_property
    def plant(self) -> Quotient:
        return self._part("plant", None if self.source.loop.hold else self.source.plant)

    @cached_property
    def controller(self) -> Quotient:
        return self._part("controller", self.source.controller)

    @cached_property
    def open_loop(self) -> Quotient:
        """Broken at the plant's one input."""
        tops = times(self.plant[0], self.controller[0])
        top = total(list(tops.swapaxes(0, 1)[:, :, None])) if tops.shape[1] > 1 else tops
        return top, times(self.plant[1], self.controller[1])

    def polynomials(self, channel: Channel) -> Array:
        """By member, polynomial, power of s, of the delay's factor, and of the varied factor."""
        return self.kept(channel, lambda: self._polynomials(channel))

    def _polynomials(self, channel: Channel) -> Array:
        source = self.source
        if channel.weight != (ONE, ONE):
            plain = np.moveaxis(self.polynomials(Channel(channel.varied, channel.response)), 2, -1)
            top, bottom = (x[:, None, None, None] for x, _ in Formulas(channel.weight, source.origin)(self.values))
            return np.moveaxis(_joined(times(plain[:, :1], bottom), times(plain[:, 1:], top)), -1, 2)
        if source.loop.plant.inputs != 1:
            return source.plan(channel)(self.values, self.inputs)
        found = [self._gathered(terms, channel) for terms in self._terms(channel) if terms]
        return np.moveaxis(_joined(*found), -1, 2)

    def _gathered(self, terms: list[_Term], channel: Channel) -> Array:
        """By member, polynomial, the powers of the two factors, and that of s."""
        lates, length = 1 if is_zero(self.source.loop.delay) else 2, max(term.polys.shape[2] for term in terms)
        shape = lates, 1 if channel.varied is None else 2, max(length, self.source.order + 1)
        found = np.zeros((self.count, terms[0].polys.shape[1], *shape))
        for late, varied in np.ndindex(shape[:2]):
            alike = [term.polys for term in terms if (term.late % shape[0], term.varied % shape[1]) == (late, varied)]
            if alike:
                polys = total(alike) if len(alike) > 1 else alike[0]
                found[:, :, late, varied, : polys.shape[2]] = polys
        return found

    def _terms(self, channel: Channel) -> tuple[list[_Term], list[_Term]]:
        """Those of the denominator, and of the numerators. With one input, P C has rank 1, and T = P C / (1 + C P)."""
        (tops, bottom), response = self.plant, channel.response
        if self.source.loop.controller is None or response == "plant":
            alone = [] if response is None else [bottom, -tops] if response == "S" else [tops]
            return [_Term(bottom)], [_Term(polys) for polys in alone]
        (n, d), (law_tops, law_bottom) = self.open_loop, self.controller
        closed = [_Term(d), _Term(n, late=1, varied=1)]
        if response is None:
            return closed, []
        if response in ("CS", "PS"):
            return closed, [_Term(times(law_tops, bottom)) if response == "CS" else _Term(times(tops, law_bottom), 1)]
        through = times(tops[:, :, None], law_tops[:, None])
        through, unit = through.reshape(len(through), -1, through.shape[-1]), np.eye(tops.shape[1]).reshape(-1, 1)
        if response == "S":
            return closed, [_Term(unit * d), _Term(unit * n - through, late=1)]
        return closed[:1] if response == "L" else closed, [_Term(through, late=1)]


def _joined(*parts: Array) -> Array:
    length = max(part.shape[-1] for part in parts)
    return np.concatenate([padded(part, length) for part in parts], axis=1)
