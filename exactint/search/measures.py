"""One member of a batch: its poles, margins, peaks and step response, in floats."""

import math
from typing import NamedTuple

import numpy as np

from ..checker.problem.margins import Demand
from ..checker.problem.steps.requirements import StepBound
from ..checker.problem.systems.equations import Channel
from .floats import Array
from .frequency.margins import FAR_AWAY as FAR_AWAY
from .frequency.margins import Reaches, reaches
from .frequency.responses import Responses, as_rates
from .polynomials import roots
from .steps.responses import steps_of
from .systems.loops import Batch
from .systems.spectra import closed_roots


class Reached(NamedTuple):
    value: float
    at: float  # the factor, the degrees, the seconds or the frequency of a violation's evidence
    frequency: float = math.nan


class FloatMember:
    def __init__(self, batch: Batch, k: int) -> None:
        self.batch, self.k, self.loop = batch, k, batch.source.loop
        self.discrete, self.period = batch.source.family.discrete, batch.source.period
        self.delay = float(batch.delays[k].max()) if self.loop.delayed else 0.0

    @property
    def roots(self) -> Array:
        """In s, or in v = z - 1."""
        return _present(closed_roots(self.batch)[self.k]) - self.batch.source.at_rest

    @property
    def poles(self) -> Array:
        return self.roots + self.discrete

    @property
    def rates(self) -> Array:
        """The poles as those of a continuous system."""
        return _present(as_rates(closed_roots(self.batch)[self.k], self.batch))

    def at(self, channel: Channel, frequencies: Array) -> Array:
        """The denominator and the numerators, or d and n, with the frequency last."""
        return np.asarray(Responses(self.batch, channel).at(np.array([self.k]), frequencies[None])[0])

    def corners(self, polys: Array) -> Array:
        """The poles of the loop and of a response, as those of a continuous system, less any at 0."""
        others = as_rates(roots(polys.reshape(len(polys), -1)[None, :, 0])[0], self.batch)
        rates = np.concatenate([self.rates, _present(others)])
        return np.asarray(rates[abs(rates) > 1e-9 * abs(rates).max(initial=0)])

    def among(self, found: Reaches) -> Reached:
        return Reached(*(float(each[self.k]) for each in found))

    def reached(self, demand: Demand) -> Reached:
        """The margin, or the greatest or least magnitude, that a demand bounds."""
        return self.among(reaches(self.batch, demand))

    def error(self, times: Array) -> Array:
        """y(t) / y(inf) - 1, where times are samples in discrete time."""
        return np.asarray(steps_of(self.batch).errors(np.array([self.k]), times[None])[0])

    def step_reached(self, bound: StepBound) -> Reached:
        """The greatest error that a step requirement bounds, as a share of 1, and its time."""
        return self.among(steps_of(self.batch).greatest_error(bound))

    def settling(self, level: float) -> Reached:
        """The last time at which the error is beyond a level."""
        return self.among(steps_of(self.batch).settling(level))


def _present(found: Array) -> Array:
    return np.asarray(found[~np.isnan(found)])
