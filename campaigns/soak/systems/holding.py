"""Continuous lines between holds and samplers, as equations in z.

A continuous signal is a sum of parts, one for each total delay of the paths that lead to it. With that delay taken
out, the parts are one system in state space. A part is then read so much before each sampling instant.
"""

import math

import numpy as np
from scipy.linalg import expm

from ..algebra import Poly
from ..reading import Beyond
from .equations import Equations, added
from .formulas import Formula

Part = tuple[str, float]  # a signal, and how late it is
Reading = tuple[Part, Poly]
PLACES = 11  # decimals, to which two delays must agree to be one
MOST_PARTS = 60  # more come only from a delay within a loop


def _parts(lines: dict[str, Formula], sources: list[Part]) -> dict[Part, list[Reading]]:
    """What each part reads. A line that no source reaches still has its poles, and so gets a part."""
    readers = [(name, *term) for name, line in lines.items() for term in line.terms()]
    parts: dict[Part, list[Reading]] = {}

    def spread(waiting: list[Part], among: set[str]) -> None:
        for signal, late in waiting:  # which grows
            for name, read, delay, top in readers:
                if name in among and signal in (read, added(read)):
                    part = name, round(late + delay, PLACES) if among == set(lines) else 0
                    waiting += [part] * (part not in parts)
                    parts.setdefault(part, []).append(((signal, late), top))
            if len(parts) > MOST_PARTS:
                raise Beyond("a delay within a loop of continuous lines")

    spread(list(sources), set(lines))
    idle = set(lines) - {name for name, _ in parts}
    parts |= {(name, 0): [] for name in sorted(idle)}
    spread([(name, 0) for name in sorted(idle)], idle)
    return parts


def _state_space(
    lines: dict[str, Formula], parts: dict[Part, list[Reading]], sources: list[Part]
) -> tuple[np.ndarray, np.ndarray]:
    """The rates of the states and the sources, and each part, as rows on the states and the sources."""
    order = sum(len(lines[name].poles) for name, _ in parts)
    size = order + len(sources)
    places = {part: k for k, part in enumerate([*range(order), *sources, *parts])}
    rates, values, first = np.zeros((size, len(places))), np.zeros((len(parts), len(places))), 0
    for k, ((name, _), readings) in enumerate(parts.items()):  # each in observer form
        bottom = np.array(lines[name].bottom)
        n = len(bottom) - 1
        own, last = slice(first, first + n), first + n - 1
        if n:
            rates[own, own] = np.eye(n, k=-1)
            rates[own, last], values[k, last] = -bottom[:-1], 1
        for part, top in readings:
            padded = np.pad(top, (0, n + 1 - len(top)))
            values[k, places[part]] += padded[-1]
            rates[own, places[part]] += (padded - padded[-1] * bottom)[:-1]
        first += n
    values = np.linalg.solve(np.eye(len(parts)) - values[:, size:], values[:, :size])
    return rates[:, :size] + rates[:, size:] @ values, values


def add_held_lines(equations: Equations, lines: dict[str, Formula], held: set[str]) -> None:
    """`held` names the signals that keep their value between samples. Of a continuous one, that is what is added."""
    period, sources = equations.period, [(added(name) if name in lines else name, 0) for name in sorted(held)]
    parts = _parts(lines, sources)
    rates, values = _state_space(lines, parts, sources)
    states = [f"state {k}" for k in range(len(rates) - len(sources))]
    columns = states + [name for name, _ in sources]

    def subtract(row: str, weights: np.ndarray, power: int) -> None:
        for column, weight in zip(columns, weights, strict=True):
            if weight:
                equations.add(row, column, [0] * power + [-weight])

    for state, weights in zip(states, expm(rates * period), strict=False):
        equations.add(state, state, [0, 1])
        subtract(state, weights, 0)
    lags = {part: math.ceil(round(part[1] / period, PLACES - 2)) for part in parts}  # in whole samples
    flows = {late: expm(rates * (lag * period - late)) for (_, late), lag in lags.items()}
    for name in lines:
        most = max(lag for (signal, _), lag in lags.items() if signal == name)
        equations.add(name, name, [0] * most + [1])
        equations.add(name, added(name), [0] * most + [-1])
        for (signal, late), weights in zip(parts, values, strict=True):
            if signal == name:
                subtract(name, weights @ flows[late], most - lags[signal, late])
