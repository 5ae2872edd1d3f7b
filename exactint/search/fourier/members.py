"""Some members' scaled step responses in floats, straight from the terms of the graph."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from operator import mul

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate
from ...checker.enclosures.graphs import ANY_SHARE, IMAGINARY, Graph, Leaf, Term, Total
from ...checker.problem.family import Family
from ...checker.problem.steps.fourier import Response
from ...checker.problem.steps.responses import StepResponse
from ...checker.problem.steps.sampled_responses import SampledResponse
from ..floats import TINY, Array, floats
from ..polynomials import roots, times, total
from ..systems.loops import FloatLoop
from ..systems.spectra import closed_roots

PADE = 8  # the order of the approximants from whose poles the true ones are sought
NEWTON_STEPS = 6
FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "exp": np.exp,
    "sqrt": lambda x: np.sqrt(abs(x)),
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "abs": np.abs,
    "exp_ratio": lambda x: np.expm1(x) / x,
    "within": lambda x: 0 * x,
    "pi": lambda x: x + np.pi,
}


def evaluated(graph: Graph, terms: Sequence[Term], values: Array, letters: Mapping[int, Array]) -> list[Array]:
    """With a row for each member. `letters` are the values of the leaves that are no variables."""
    known, used, one = {IMAGINARY: np.array(1j), **letters}, graph.parts(terms), np.ones((len(values), 1))

    def value(term: Term) -> Array:
        factors = (known[atom] if count == 1 else known[atom] ** count for atom, count in term.powers)
        return reduce(mul, factors, one * approximate(term.coefficient))

    for number, atom in enumerate(graph.atoms[: used.bit_length()]):
        if used >> number & 1 and number not in known:
            if isinstance(atom, Leaf):
                known[number] = values[:, int(atom.name), None]
            elif isinstance(atom, Total):
                known[number] = reduce(np.add, map(value, atom.terms))
            else:
                known[number] = FUNCTIONS[atom.function](value(atom.terms[0]))
    return list(map(value, terms))


def _pade(delays: Array) -> tuple[Array, Array]:
    powers = np.arange(PADE + 1)
    bottom = np.array([math.comb(PADE, j) / math.perm(2 * PADE, j) for j in powers]) * delays**powers
    return bottom * (-1) ** powers, bottom


class Members:
    """Each of the numbers that do not depend on s is a column."""

    response: Response
    values: Array
    scale: Array
    lateness: Array
    final: Array
    feedthrough: Array

    def at(self, s: Array) -> Array:
        """H at a row of points, or at one for each member."""
        raise NotImplementedError

    def changes(self, s: Array) -> Array:
        """s H' - H."""
        raise NotImplementedError

    def falls(self, by_parts: bool) -> float:
        """The relative degree of one of those."""
        raise NotImplementedError

    @property
    def poles(self) -> Array:
        """As values of s. NaN fills the rows. With delays they are only those that may be the rightmost."""
        raise NotImplementedError

    @property
    def decays(self) -> Array:
        """How fast each member's slowest mode dies."""
        return np.asarray(np.fmin.reduce(-self.poles.real, axis=1, initial=1 if self.response.discrete else np.inf))

    def curves(self, period: float, shift: float, count: int, size: int) -> tuple[Array, Array]:
        """So many times over one period, and the responses then, from some terms of the series."""
        odd, q = 2 * np.arange(count) + 1, math.exp(-shift * period)
        s, time = shift + 1j * np.pi * odd / period, np.arange(size) * period / size
        terms = self.at(s) / (-np.expm1(-s) if self.response.discrete else s)
        if not self.response.discrete or 2 * count < period:
            terms *= np.exp(-18 * (odd / (2 * count)) ** 8)  # so that a kink does not ring on
        sums = np.fft.ifft(terms, size) * np.exp(s[0] * time)
        return time, sums.real * (2 * size / period) + (self.final * q + self.feedthrough) / (1 + q)


@lru_cache(8)
def _sampled(response: SampledResponse) -> tuple[SampledResponse, Term, FloatLoop]:
    own = response.fresh()
    return own, own.at(own.graph.term(Leaf("s")), fmpq(0))[0], FloatLoop(own.family)


class SampledMembers(Members):
    def __init__(self, response: SampledResponse, values: Array) -> None:
        self.response, self.values, (self.own, self.term, self.source) = response, values, _sampled(response)
        statics = [response.scale, response.lateness, self.own.final, response.feedthrough]
        self.scale, self.lateness, self.final, self.feedthrough = evaluated(self.own.graph, statics, values, {})

    def at(self, s: Array) -> Array:
        letters = {self.own.graph.number(Leaf("s")): s, self.own.graph.number(ANY_SHARE): np.ones(1)}
        return np.asarray(evaluated(self.own.graph, [self.term], self.values, letters)[0] + 0 * s)

    def falls(self, by_parts: bool) -> float:
        return 0 if by_parts else math.inf

    @property
    def poles(self) -> Array:
        batch = self.source.batch(self.values)
        return np.asarray(np.log(closed_roots(batch) + self.source.origin + TINY))


@lru_cache(8)
def _change(response: StepResponse) -> Term:
    return response.change()


@lru_cache(16)
def _falls(response: StepResponse, by_parts: bool) -> float:
    top = response.graph.collected(_change(response) if by_parts else response.rest, [response.s])
    return response.degree * (1 + by_parts) - max(top)[0] if top else math.inf


class ContinuousMembers(Members):
    response: StepResponse

    def __init__(self, response: StepResponse, values: Array) -> None:
        self.response, self.values, self._poles = response, values, np.zeros(0)
        statics = [response.scale, response.lateness, response.final, response.feedthrough, *response.delays.values()]
        self.scale, self.lateness, self.final, self.feedthrough, *self.delays = self._at(statics)

    def _at(self, terms: Sequence[Term], s: Array | None = None) -> list[Array]:
        letters = {}
        if s is not None:
            letters = {self.response.s: s * self.scale}
            letters |= {k: np.exp(-h * s * self.scale) for k, h in zip(self.response.delays, self.delays, strict=True)}
        return evaluated(self.response.graph, terms, self.values, letters)

    def at(self, s: Array) -> Array:
        top, bottom = self._at([self.response.rest, self.response.bottom], s)
        return np.asarray(top / bottom + 0 * s)

    def changes(self, s: Array) -> Array:
        top, bottom = self._at([_change(self.response), self.response.bottom], s)
        return np.asarray(top / bottom / bottom + 0 * s)

    def falls(self, by_parts: bool) -> float:
        return _falls(self.response, by_parts)

    @property
    def poles(self) -> Array:
        self._poles = self._poles if self._poles.ndim > 1 else self._roots()
        return self._poles

    def _roots(self) -> Array:
        response, bottom = self.response, self.response.polynomials[1]
        polys = {key[1:]: np.zeros((len(self.values), response.degree + 1)) for key in sorted(bottom)}
        for (k, *late), value in zip(bottom, self._at(list(bottom.values())), strict=True):
            polys[tuple(late)][:, k] = (value * self.scale ** (k - response.degree))[:, 0]
        delays = {late: self._at([response.seconds_of((0, *late))])[0] * self.scale for late in polys if any(late)}
        pades = {late: _pade(seconds) for late, seconds in delays.items()}
        found = roots(
            total([reduce(times, [pair[k != late] for k, pair in pades.items()], poly) for late, poly in polys.items()])
        )
        return self._polished(np.hstack([found, roots(polys[(0,) * len(self.delays)])])) if delays else found

    def _polished(self, seeds: Array) -> Array:
        """By Newton's method. What does not converge is dropped, unless it hardly moves, as at a double pole."""
        found, step = seeds, seeds
        for _ in range(NEWTON_STEPS):
            value, beside = (self._at([self.response.bottom], found * factor)[0] for factor in (1, 1 + 1e-7))
            step = 1e-7 * found * value / (beside - value)
            found = found - step
        return np.where(abs(step) < 1e-3 * abs(found), found, np.nan)


def members_of(response: Response, values: Array) -> Members:
    return (
        ContinuousMembers(response, values) if isinstance(response, StepResponse) else SampledMembers(response, values)
    )


class Box:
    """The family's members by their places in a cube, which is in the logarithms of variables of one sign."""

    def __init__(self, family: Family) -> None:
        self.lo, self.hi = floats(family.box).reshape(-1, 2).T
        self.free = [k for k in family.loop_parts.variables if k not in family.constants and self.lo[k] < self.hi[k]]
        self.logarithmic = self.lo * self.hi > 0
        self.ratios = np.where(self.logarithmic, self.hi / np.where(self.logarithmic, self.lo, 1), 1)

    def values(self, places: Array) -> Array:
        shares = np.full((len(places), len(self.lo)), 0.5)
        shares[:, self.free] = (places + 1) / 2
        even = self.lo + (self.hi - self.lo) * shares
        return np.asarray(np.where(self.logarithmic, self.lo * self.ratios**shares, even))

    def places(self, values: Array) -> Array:
        lo, hi = self.lo, self.hi
        shares = np.where(self.logarithmic, np.log(values / lo) / np.log(self.ratios), (values - lo) / (hi - lo))
        return np.asarray(np.clip(2 * shares[:, self.free] - 1, -1, 1))

    def samples(self, count: int) -> Array:
        """The centre, and then vertices, but for a few places inside."""
        places = np.random.default_rng(0).uniform(-1, 1, (count, len(self.free)))
        places[0], places[count // 4 :] = 0, np.sign(places[count // 4 :])
        return np.asarray(np.unique(places, axis=0) if self.free else places[:1])

    def descent(self, score: Callable[[Array], Array], place: Array) -> Array:
        """A place with a lower score, where one is found by moving along the axes."""
        count, stops = len(self.free), np.linspace(-1, 1, 5)
        least = float(score(place[None])[0])
        for _ in range(4 if count else 0):
            moves = np.where(np.eye(count, dtype=bool)[:, None], stops[:, None], place)
            scores = np.nan_to_num(score(moves.reshape(-1, count)), nan=np.inf).reshape(count, -1)
            gains, best = least - scores.min(axis=1), stops[scores.argmin(axis=1)]
            ranks = np.argsort(np.argsort(-gains))  # the best move alone, the best two, and so on
            trials = np.where((ranks <= np.arange(count)[:, None]) & (gains > 0), best, place)
            scores = np.nan_to_num(score(trials), nan=np.inf)
            if not scores.min() < least - 1e-3 * abs(least):
                break
            place, least = trials[scores.argmin()], float(scores.min())
        return place
