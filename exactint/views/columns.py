"""Where the signals of a diagram stand in its drawing: in columns, so that all edges but those that close a loop run
from left to right. An edge that skips a column has a place of its own in it."""

from collections.abc import Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import mean
from typing import NamedTuple

from ..model.lint.wiring import Edge, Wiring

Stop = str | tuple[Edge, int]  # a signal, or the place of an edge in a column that it crosses


class Columns(NamedTuple):
    stops: list[list[Stop]]  # of each column, from the top
    routes: dict[Edge, list[Stop]]  # of each edge that runs to the right, from its source to its target
    returning: list[Edge]  # the others, of which the shortest is first


def _closing_edges(names: Sequence[str], edges: Sequence[Edge]) -> set[Edge]:
    """Those that lead back to a signal on the way, in a walk that goes deep from each signal in turn."""
    closing, seen = set[Edge](), set[str]()

    def walk(way: list[str]) -> None:
        seen.add(way[-1])
        for edge in (edge for edge in edges if edge.source == way[-1]):
            if edge.target in way:
                closing.add(edge)
            elif edge.target not in seen:
                walk([*way, edge.target])

    for name in names:
        if name not in seen:
            walk([name])
    return closing


def _ranks(wiring: Wiring, forward: Sequence[Edge]) -> dict[str, int]:
    """Each signal stands just after the last that it reads, and an input just before its first reader."""
    read = {name: [edge.source for edge in forward if edge.target == name] for name in wiring.inputs + wiring.signals}
    ranks: dict[str, int] = {}
    for name in TopologicalSorter(read).static_order():
        ranks[name] = max((ranks[source] + 1 for source in read[name]), default=0)
    for name in wiring.inputs:
        ranks[name] = min((ranks[edge.target] - 1 for edge in forward if edge.source == name), default=0)
    return {name: ranks[name] for name in read}


def columns_of(wiring: Wiring) -> Columns:
    closing = _closing_edges(wiring.inputs + wiring.signals, wiring.edges)
    forward = [edge for edge in wiring.edges if edge not in closing]
    ranks = _ranks(wiring, forward)
    stops: list[list[Stop]] = [[name for name in ranks if ranks[name] == k] for k in range(max(ranks.values()) + 1)]
    routes: dict[Edge, list[Stop]] = {}
    for edge in forward:
        crossed = [(edge, k) for k in range(ranks[edge.source] + 1, ranks[edge.target])]
        routes[edge] = [edge.source, *crossed, edge.target]
        for stop in crossed:
            stops[stop[1]].append(stop)
    steps = [step for route in routes.values() for step in pairwise(route)]
    for before, column in pairwise(stops):  # each stands opposite to what it reads, and an input stands on top
        heights = {x: mean([before.index(a) for a, b in steps if b == x] or [-1]) for x in column}
        column.sort(key=heights.__getitem__)
    returning = [edge for edge in wiring.edges if edge in closing]
    return Columns(stops, routes, sorted(returning, key=lambda edge: ranks[edge.source] - ranks[edge.target]))
