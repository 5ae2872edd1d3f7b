"""A loop's polynomials in floats, for many members at once.

Each determinant of the loop's equations is taken at the roots of unity in s and in the factors, and the discrete
Fourier transform gives its coefficients. That is accurate only for the terms that are greatest on the circle, so
circles of several radii are used, and each coefficient is taken from the one that gives it the least error. In
discrete time the polynomials are in v = z - 1.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from ..arithmetic.numbers import approximate
from ..checker import Clock
from ..checker.meaning.atoms import Atoms
from ..checker.meaning.closing import DELAY, EXPANDING, FACTOR, Channel, determinants
from ..checker.meaning.expressions import Call, Node, Rows, Symbol, atoms, evaluate, is_zero, side_by_side, zeros
from ..checker.meaning.family import Family
from ..checker.meaning.transfers import X
from ..model.nominal import midpoint
from .floats import Array, floats

RADII = 10.0 ** np.arange(-9, 12.1, 1.5)  # some coefficient is then within about 30 times the greatest term
NOISE = 2e-14  # of the greatest value on a circle: a smaller term is taken for exactly 0
MOST_ENTRIES = 4_000_000  # of all the matrices of one batch


def in_floats(node: Node, values: Sequence[Array], symbols: Mapping[Symbol, Array]) -> Array:
    def other(atom: Call | Symbol) -> Array:
        return (
            symbols[atom]
            if isinstance(atom, Symbol)
            else getattr(np, atom.function)(in_floats(atom.argument, values, symbols))
        )

    return np.asarray(evaluate(node, values, lambda x: np.asarray(approximate(x)), other=other))


def matrices(
    rows: Rows, values: Sequence[Array], symbols: Mapping[Symbol, Array], shape: tuple[int, ...], kind: type = float
) -> Array:
    found: Array = np.zeros((*shape, len(rows), len(rows[0]) if rows else 0), kind)
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            if not is_zero(entry):
                found[..., i, j] = in_floats(entry, values, symbols)
    return found


class Batch:
    """Some members. `delays` are in seconds, and `lags` in samples for a sampled plant."""

    def __init__(self, source: "FloatLoop", values: Array) -> None:
        self.source, self.values, loop = source, values, source.loop
        self.columns, count = list(values.T), len(values)
        self.delays = np.maximum(in_floats(loop.delay, self.columns, {}), 0) * np.ones(count)
        self.lags = np.zeros(count, int)
        self.known: dict[Channel, Array] = {}
        if loop.hold and loop.period:
            period, n = approximate(loop.period), len(loop.hold.A)
            self.lags = np.ceil(self.delays / period - 1e-9).astype(int)
            M = matrices(
                side_by_side(loop.hold.A, loop.hold.B) + zeros(loop.plant.inputs, n + loop.plant.inputs),
                self.columns,
                {},
                (count,),
            )
            M = np.nan_to_num(M)
            self.flow, self.fresh = expm(M * period) - np.eye(M.shape[-1]), np.zeros(M.shape)
            if self.lags.any():
                self.fresh = expm(M * (self.lags * period - self.delays)[:, None, None])

    def polynomials(self, channel: Channel) -> Array:
        """By member, polynomial, power of s, of the delay's factor, and of the varied factor."""
        if channel not in self.known:
            plan = self.source.plan(channel)
            size = max(1, MOST_ENTRIES // (len(plan.radii) * math.prod(plan.counts) * len(plan.parts[-1][1]) ** 2))
            parts = [self._interpolated(plan, slice(k, k + size)) for k in range(0, len(self.values), size)]
            self.known[channel] = np.concatenate(parts)
        return self.known[channel]

    def _interpolated(self, plan: "_Plan", members: slice) -> Array:
        s, late, varied = np.meshgrid(
            *(np.exp(2j * np.pi * np.arange(k) / k) for k in plan.counts), indexing="ij", sparse=True
        )
        v = plan.radii[:, None, None, None] * s
        values = [column[members, None, None, None, None] for column in self.columns]
        symbols, cleared_by = self._symbols(v, values, members)
        shape = (len(self.values[members]), len(plan.radii), *plan.counts)
        found, symbols = [], symbols | {DELAY: late, FACTOR: varied}
        for factor, rows in plan.parts:
            dets = (
                np.linalg.det(np.nan_to_num(matrices(rows, values, symbols, shape, complex)))
                * in_floats(factor, values, symbols)
                * cleared_by
            )
            scale = plan.radii[:, None] ** np.arange(plan.counts[0])
            terms = np.fft.fftn(dets, axes=(2, 3, 4)).real / math.prod(plan.counts) / scale[..., None, None]
            errors = np.nan_to_num(NOISE * abs(dets).max(axis=(2, 3, 4))[..., None] / scale, nan=np.inf, posinf=np.inf)
            best = errors.argmin(axis=1)[:, None]
            terms = np.take_along_axis(terms, best[..., None, None], 1)[:, 0]
            found.append(np.where(abs(terms) > np.take_along_axis(errors, best, 1)[:, 0, :, None, None], terms, 0))
        return np.stack(found, axis=1)

    def _symbols(self, v: Array, values: list[Array], members: slice) -> tuple[dict[Symbol, Array], Array]:
        """The values of the symbols, and the denominators of the all-passes."""
        loop, discrete = self.source.loop, self.source.family.discrete
        symbols, cleared_by = {X: v + 1 if discrete else v}, np.ones(1)
        for name, block in loop.dynamics.items():
            gain, phase = values[block.gain], values[block.phase]
            under = phase * (v + 2) if discrete else phase
            symbols[Symbol(name)] = gain * (under - (1 - phase) * v) / (under + (1 - phase) * v)
            cleared_by = cleared_by * (under + (1 - phase) * v) ** self.source.degrees[name]
        n = len(loop.hold.A) if loop.hold else 0
        for i in range(n):
            flow, fresh = (part[members, i, :, None, None, None, None] for part in (self.flow, self.fresh))
            symbols |= {Symbol(f"flow {i} {j}"): flow[:, j] for j in range(n)}
            symbols |= {Symbol(f"push {i} {j}"): flow[:, n + j] + fresh[:, n + j] * v for j in range(loop.plant.inputs)}
        return symbols, cleared_by


@dataclass
class _Plan:
    parts: list[tuple[Node, Rows]]
    counts: tuple[int, int, int]  # of the points in s, the delay's factor and the varied factor
    radii: Array


class FloatLoop:
    def __init__(self, family: Family) -> None:
        self.family, self.loop = family, family.loop_parts
        self.plans: dict[Channel, _Plan] = {}
        self.degrees = {name: _degree(self.loop.plant.entries, Symbol(name)) for name in self.loop.dynamics}

    def plan(self, channel: Channel) -> _Plan:
        """The radii are those that the nominal member needs, and their neighbours."""
        if channel not in self.plans:
            loop, inputs = self.loop, self.loop.plant.inputs
            degree = loop.order + sum(self.degrees.values()) + _degree(channel.weight, X) + (inputs if loop.hold else 0)
            if loop.controller and loop.controller.transfer and channel.response == "CS":
                degree += len(loop.controller.transfer.top)
            counts = (degree + 1, 1 if is_zero(loop.delay) else inputs + 1, 1 if channel.varied is None else 2)
            plan = self.plans[channel] = _Plan(
                determinants(loop, channel), counts, RADII[RADII < 40] if self.family.discrete else RADII
            )
            nominal = Batch(self, floats([midpoint(self.family)])).polynomials(channel)
            sizes = [
                abs(np.roots(poly[::-1]))
                for poly in nominal[0].reshape(len(plan.parts), counts[0], -1).swapaxes(1, 2).reshape(-1, counts[0])
            ]
            moving = np.concatenate([size[size > 0] for size in sizes])
            lo, hi = (moving.min(), moving.max()) if len(moving) else (1, 1)
            kept = plan.radii[(plan.radii > lo / 100) & (plan.radii < hi * 100)]
            plan.radii = kept if len(kept) else plan.radii
        return self.plans[channel]


def _degree(nodes: Sequence[Node], symbol: Symbol) -> int:
    ring = Atoms(
        nodes,
        [symbol, *(atom for atom in atoms(nodes) if isinstance(atom, Symbol) and atom != symbol)],
        Clock(EXPANDING),
    )
    return max(0, *(int(ring.ratio(node).top.degrees()[0]) for node in nodes))
