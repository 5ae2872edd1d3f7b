"""A system's polynomials in floats, for many members at once.

Where each part has one input or one output, they are the programs of the checker, run on the parts' numerators and
denominators. Any other system takes the determinants of its equations. They are in powers of s or z less an *origin*.
In discrete time that is 1, where fast sampling crowds the poles, unless a formula has many poles at 0.
"""

from collections.abc import Callable, Hashable
from functools import reduce
from typing import TypeVar, cast

import numpy as np

from ...arithmetic.numbers import approximate
from ...checker.algebra.caching import cached_property
from ...checker.algebra.expressions import Node, Power, Product, Symbol, side_by_side, symbols_in
from ...checker.algebra.numbers import ONE
from ...checker.problem.family import Family
from ...checker.problem.systems.equations import (
    OF_DELAY,
    OF_S,
    POLES,
    Channel,
    alone,
    equations,
    held_plant,
    programs,
    stand_in,
    standing_symbols,
)
from ...checker.problem.systems.parts import Part
from ...checker.problem.systems.system import DELAY, FACTOR, System
from ...model.nominal import midpoint
from ..floats import Array, floats
from ..formulas import Formulas, in_floats
from ..polynomials import padded, times, total
from .determinants import Determinants, Inputs
from .quasi import Arithmetic, AtPoints, Powers, Quasi
from .zero_order_hold import formal_space, held, realised

MOST_EXPANDED_ORDER = 20  # equal poles cost a polynomial a sixth of a digit each on the axis, and far more in its roots
WIDEST_RANGE = 1e200  # of a coefficient, so that products of a few stay within floats
FEW_AT_ZERO = 12  # each costs a polynomial in z - 1 half a digit
KEPT_BATCHES, KEPT_BYTES = 256, 30_000_000  # enough for the samples to outlast the climbs of one row of a sheet
Quotient = tuple[Array, Array]  # numerators and their denominator, each by member, polynomial and power
Found = TypeVar("Found")


class FloatLoop:
    """What all batches of one family share. It keeps the last ones, so that the measures of a sheet share them too."""

    def __init__(self, family: Family) -> None:
        self.family, self.loop = family, family.loop_parts
        self.period = approximate(self.loop.period or ONE)
        self.origin = int(family.discrete and self._poles_at_zero() <= FEW_AT_ZERO)
        parts = enumerate(self.loop.parts)
        self.formulas = [self._formulas(part, 0 if self.loop.hold and k == 0 else self.origin) for k, part in parts]
        self.phasors = list(self.loop.delays) or [DELAY]
        self.plans: dict[Hashable, Determinants] = {}
        self.leaves: dict[int, tuple[Node, Formulas]] = {}  # by identity
        self.lates: dict[Channel, list[Powers]] = {}
        self.batches: dict[bytes, Batch] = {}  # the one that was used last is last

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"batches": {}, "leaves": {}}

    def _poles_at_zero(self) -> int:
        parts = [part for part in self.loop.parts[bool(self.loop.hold) :] if part.transfers]
        bottoms = Formulas([part.transfers[0].products[1] for part in parts])(floats([midpoint(self.family)]))
        return sum(int((bottom != 0).argmax()) for bottom, _ in bottoms)

    def _formulas(self, part: Part, origin: int) -> Formulas | None:
        """Of one transfer function with no delay: as written, unless a factor cancels that is not written alike."""
        transfer = part.transfer
        if transfer is None or any(phasor.name in symbols_in(transfer.written) for phasor in self.loop.delays):
            return None
        node = transfer.written
        if Formulas([node]).degrees[0][1] != part.order:
            node = Product((transfer.products[0], Power(transfer.products[1], -1)))
        return Formulas([node], origin, self.loop.dynamics, self.family.discrete)

    def leaf(self, node: Node) -> Formulas:
        if id(node) not in self.leaves:
            self.leaves[id(node)] = node, Formulas([node], self.origin, self.loop.dynamics, self.family.discrete)
        return self.leaves[id(node)][1]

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
    def order(self) -> int:
        """With the poles of the all-passes that stand for unmodelled dynamics."""
        return self.nominal.polynomials(POLES).shape[2] - 1 if self.loop.dynamics else self.loop.order

    @cached_property
    def is_long(self) -> bool:
        """Whether its coefficients would lose their digits or their range, so that it is evaluated as it is wired."""
        loop = self.loop
        if loop.pair or loop.dynamics or self.family.discrete or not self.with_stand_ins.sparse:
            return False
        if loop.order > MOST_EXPANDED_ORDER:
            return True
        sizes = abs(self.nominal.polynomials(POLES)[0, 0, :, 0, 0])
        return not 1 / WIDEST_RANGE < sizes[loop.order] <= sizes.max() < WIDEST_RANGE

    @cached_property
    def at_samples(self) -> System:
        """With a part behind a hold as the others see it."""
        hold, (first, *others) = self.loop.hold, self.loop.parts
        first = held_plant(formal_space(first.order) if self.formulas[0] else hold) if hold else first
        return self.loop.with_parts([first, *others])

    @cached_property
    def standing(self) -> list[int]:
        """The parts whose quotients are found by themselves."""
        parts = enumerate(self.at_samples.parts)
        return [k for k, x in parts if self.formulas[k] or (x.in_state_space and min(x.inputs, x.outputs) == 1)]

    @cached_property
    def with_stand_ins(self) -> System:
        parts = enumerate(self.at_samples.parts)
        return self.loop.with_parts(stand_in(k, part) if k in self.standing else part for k, part in parts)

    def plan(self, of: Channel | int) -> Determinants:
        """For a channel of the whole system, or for one of its parts alone."""
        if of not in self.plans:
            system, channel = (self.at_samples, of) if isinstance(of, Channel) else alone(self.at_samples.parts[of])
            delayed = [piece for part in system.parts for piece in part.pieces if DELAY.name in symbols_in(piece.value)]
            counts = system.order + 1, len(delayed) + 1, 1 if channel.varied is None else 2
            plan = Determinants(equations(system, channel), counts, channel.response is not None, self.origin)
            plan.focus(self.nominal.values, self.nominal.inputs)
            self.plans[of] = plan
        return self.plans[of]


class Batch:
    """Some members. `delays` are in seconds, with a column for each, and `lags` in samples for a sampled plant."""

    def __init__(self, source: FloatLoop, values: Array) -> None:
        self.source, self.values, self.count, loop = source, values, len(values), source.loop
        delays = (
            in_floats(node, list(values.T), {}) * np.ones(self.count) for node in loop.delays.values() or [loop.delay]
        )
        self.delays = np.maximum(np.column_stack(list(delays)), 0)
        self.lags = (np.ceil(np.nan_to_num(self.delays[:, 0]) / source.period - 1e-9) * bool(loop.hold)).astype(int)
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
        if formulas := source.formulas[0]:
            AB, outputs = realised(*formulas(self.values)[0], self.count)
        else:
            columns, ones = list(self.values.T), np.ones(self.count)
            rows = [[in_floats(entry, columns, {}) * ones for entry in row] for row in side_by_side(hold.A, hold.B)]
            AB, outputs = np.moveaxis(np.array(rows), -1, 0), {}
        fresh_for = self.lags * source.period - self.delays[:, 0]
        return held(AB, source.period, fresh_for * (fresh_for > 1e-9 * source.period)) | outputs

    def quotient(self, k: int) -> Quotient:
        """Of a part by itself."""

        def compute() -> Quotient:
            if (formulas := self.source.formulas[k]) and not (k == 0 and self.source.loop.hold):
                top, bottom = formulas(self.values)[0]
                return top[:, None], bottom[:, None]
            found = self.source.plan(k)(self.values, self.inputs)[..., 0, 0]
            return found[:, 1:], found[:, :1]

        return self.kept(k, compute)

    def _in(self, kind: type[Arithmetic], taken: Callable[[Array], Array]) -> Arithmetic:
        """`taken` turns the polynomials of the parts and of the entries into what the arithmetic works on."""
        source, known = self.source, dict[Symbol, Array]()
        for k in source.standing:
            tops, bottom = self.quotient(k)
            polys = map(taken, [bottom[:, 0], *tops.swapaxes(0, 1)])
            known.update(zip(standing_symbols(k, tops.shape[1]), polys, strict=True))

        def plain(node: Node) -> Array:
            return taken(self.kept(leaf := source.leaf(node), lambda: leaf(self.values)[0][0]))

        return kind([FACTOR, *map(Symbol, source.loop.dynamics), *source.phasors], known, plain)

    @cached_property
    def _arithmetic(self) -> Arithmetic:
        return self._in(Arithmetic, lambda polys: polys)

    def terms_at(self, channel: Channel, rows: Array, points: Array) -> Array:
        """The polynomials of a long system at a row of points for each of some members, in the widest floats there are.

        By member, polynomial and power of the varied factor, place on the axis of the delays, and point.
        """
        wide, lates = points.astype(np.clongdouble), self.lates(channel)

        def value(polys: Array) -> Array:
            columns = (polys[rows] if len(polys) > 1 else polys).T[::-1, :, None].astype(np.longdouble)
            return np.asarray(reduce(lambda found, column: found * wide + column, columns))

        arithmetic, own = self._in(AtPoints, value), programs(self.source.with_stand_ins, channel)
        found = np.zeros(
            (len(rows), len(own), 1 if channel.varied is None else 2, len(lates), wide.shape[1]), wide.dtype
        )
        for k, program in enumerate(own):
            weight = arithmetic.of(channel.weight[k == 0])
            for powers, each in arithmetic.product(program.run(arithmetic.of, arithmetic.total), weight).items():
                found[:, k, powers[OF_S], lates.index(powers[OF_DELAY:])] = each
        return found.reshape(len(rows), -1, *found.shape[3:])

    def lates(self, channel: Channel) -> list[Powers]:
        """For each place on the axis of the delays, the power of each. With one delay, place k has the power k."""
        count = (self.source.nominal if self.source.is_long else self).polynomials(channel).shape[3]
        return self.source.lates.get(channel.unweighted) or [(k,) for k in range(count)]

    def seconds(self, channel: Channel) -> Array:
        """By member, the whole delay of each place on that axis."""
        own = self.lags[:, None] * self.source.period if self.source.loop.hold else self.delays
        return np.asarray(own @ np.transpose(self.lates(channel)))

    def polynomials(self, channel: Channel) -> Array:
        """By member, polynomial, power of s, place on the axis of the delays, and power of the varied factor."""
        return self.kept(channel, lambda: self._polynomials(channel))

    def _polynomials(self, channel: Channel) -> Array:
        source = self.source
        if channel.weight != (ONE, ONE):
            plain = np.moveaxis(self.polynomials(channel.unweighted), 2, -1)
            top, bottom = (x[:, None, None, None] for x, _ in Formulas(channel.weight, source.origin)(self.values))
            return np.moveaxis(_joined(times(plain[:, :1], bottom), times(plain[:, 1:], top)), -1, 2)
        if not source.with_stand_ins.sparse:
            return source.plan(channel)(self.values, self.inputs)
        if source.loop.pair and source.loop.parts[0].inputs == 1 < channel.shape[1] and channel.name in ("L", "S", "T"):
            return self._of_rank_one(channel.name)
        arithmetic = self._arithmetic
        found = [each.run(arithmetic.of, arithmetic.total) for each in programs(source.with_stand_ins, channel)]
        return self._gathered(self._with_all_passes(found), channel)

    def _with_all_passes(self, polys: list[Quasi]) -> list[Quasi]:
        """In place of the blocks of unmodelled dynamics, over a common denominator."""
        for name in self.source.loop.dynamics:
            most = max(powers[OF_DELAY] for poly in polys for powers in poly)
            top, bottom = self.source.leaf(Symbol(name))(self.values)[0] if most else (np.ones(0),) * 2
            polys = [
                self._arithmetic.summed(
                    [
                        {(p[0], *p[2:]): reduce(times, [top] * p[1] + [bottom] * (most - p[1]), x)}
                        for p, x in poly.items()
                    ]
                )
                for poly in polys
            ]
        return polys

    def _gathered(self, polys: list[Quasi], channel: Channel) -> Array:
        source, met = self.source, {powers[OF_DELAY:] for poly in polys for powers in poly}
        if len(source.phasors) > 1:
            lates = source.lates[channel] = sorted(met | {(0,) * len(source.phasors)})
        else:
            lates = [(k,) for k in range(max(met | {(len(source.loop.delays),)})[0] + 1)]
        length = max([source.loop.order + 1, *(each.shape[1] for poly in polys for each in poly.values())])
        found = np.zeros((self.count, len(polys), length, len(lates), 1 if channel.varied is None else 2))
        places = {late: k for k, late in enumerate(lates)}
        for k, poly in enumerate(polys):
            for powers, each in poly.items():
                found[:, k, : each.shape[1], places[powers[OF_DELAY:]], powers[OF_S]] = each
        return found

    def _of_rank_one(self, name: str) -> Array:
        """With one input, P C has rank 1, and T = P C / (1 + C P). That spares a program for each of its entries."""
        loop = self.polynomials(Channel(self.source.loop.at[0]))[:, 0]
        d, n, late = loop[:, None, :, 0, 0], loop[:, None, :, -1, 1], loop.shape[2] - 1
        through = times(self.quotient(0)[0][:, :, None], self.quotient(1)[0][:, None])
        unit = np.eye(through.shape[1]).reshape(-1, 1)
        through = padded(through.reshape(len(through), -1, through.shape[-1]), d.shape[-1])
        undelayed = [d, unit * d * (name == "S")]
        delayed = [n * (name != "L"), total([unit * n, -through]) if name == "S" else through + 0 * n]
        first, second = (np.concatenate(each, axis=1) for each in (undelayed, delayed))
        return np.stack([first, second] if late else [total([first, second])], axis=-1)[..., None]


def _joined(*parts: Array) -> Array:
    length = max(part.shape[-1] for part in parts)
    return np.concatenate([padded(part, length) for part in parts], axis=1)
