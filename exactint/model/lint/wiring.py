"""How a diagram is wired, as plain data: its signals, its edges and its feedback loops. No verdict rests on it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from flint import arb, fmpq

from ...checker.algebra.expressions import Call, Node, Symbol, apply, atoms, evaluate, is_zero, product_of, symbols_in
from ...checker.algebra.numbers import ONE, ZERO, Point, Real, precise
from ...checker.problem.family import Family
from ...checker.problem.systems.equations import derived
from ...checker.problem.systems.lines import Line, coefficients, signal_symbols
from ...checker.problem.systems.transfer_functions import X, delay_of, read_formula
from ...checker.problem.wording import plainly
from ..nominal import midpoint

MOST_LOOPS = 100  # a dense diagram has more than anyone can read or count
SLOW = fmpq(1, 10**30)  # a real s, or z - 1, that is far below any pole or zero of a model
BITS = 2000  # leaves digits over where a sum such as 1 - exp(-h*s) cancels many times


class Edge(NamedTuple):
    """One term of a line: `target` reads `source`."""

    source: str
    target: str
    sign: int  # of the nominal member's gain at low frequency; 0 where the term is 0 or not defined
    delays: tuple[str, ...]  # the h of each exp(-h*s) in it, as text


class FeedbackLoop(NamedTuple):
    """Each signal feeds the next, and the last feeds the first."""

    signals: tuple[str, ...]
    sign: int  # the product of its edges' signs: -1 for negative feedback
    delays: tuple[str, ...]


class Wiring(NamedTuple):
    inputs: tuple[str, ...]
    signals: tuple[str, ...]  # those that have a line, in the problem's order
    sampled: tuple[str, ...]  # those of them that stand in [sampled]
    edges: tuple[Edge, ...]
    loops: tuple[FeedbackLoop, ...]  # the shortest first
    complete: bool  # False where there are more loops than these


def _rows(family: Family, delayed: bool) -> Iterator[tuple[Line, str]]:
    problem, variables, groups = family.problem, family.scaled(ONE), family.loop_parts.groups
    delays = [delay for place, delay in family.loop_parts.stated_delays if place == "delay"][:1]
    for key, reads, gives in (("plant", "u", "y"), ("controller", "e", "u")):
        given = problem.get(key)
        rows = given if isinstance(given, list) else [[given]] if isinstance(given, str) else []
        late = [Call("exp", product_of(-ONE, delay, X)) for delay in delays if delayed and key == "plant"]
        for i, row in enumerate(rows):
            place = f"{key}[{i + 1}]" if len(rows) > 1 else key
            entries = dict(zip(groups[reads], (read_formula(variables, x, place) for x in row), strict=True))
            terms = {x: product_of(*late, node) for x, (node, _) in entries.items() if not is_zero(node)}
            yield Line(groups[gives][i], terms, place), max(letter for _, letter in entries.values())


def lines_of(family: Family, delayed: bool = True) -> list[tuple[Line, str]]:
    """As they are written, each with its letter: s, z or none.

    A loop's are the rows of its plant and its controller, with the key `delay` in the plant's if they are `delayed`.
    """

    def read() -> list[tuple[Line, str]]:
        problem, variables, found = family.problem, family.scaled(ONE), []
        symbols = signal_symbols(family.loop_parts.groups)
        for key in ("signals", "sampled"):
            for name, given in problem.get(key, {}).items():
                node, letter = read_formula(variables, given, f"{key}.{name}", symbols)
                found.append((Line(name, coefficients(node), f"{key}.{name}"), letter))
        return found

    return derived(family.loop_parts, lines_of, read) if family.kind == "diagram" else list(_rows(family, delayed))


def value_at(node: Node, point: Point, x: Real) -> Real:
    """With a real s or z, and no unmodelled dynamics. It must run inside `precise`."""

    def other(atom: Call | Symbol) -> Real:
        if isinstance(atom, Call):
            return apply(atom.function, value_at(atom.argument, point, x))
        return x if atom == X else ZERO

    return evaluate(node, list[Real](point), other=other)


def _sign(term: Node, letter: str, point: Point) -> int:
    with precise(BITS), suppress(ZeroDivisionError):
        value = value_at(term, point, arb(SLOW + (letter == "z")))
        return (value > 0) - (value < 0)
    return 0


def _delays(term: Node, family: Family) -> tuple[str, ...]:
    calls = [atom for atom in atoms([term]) if isinstance(atom, Call) and symbols_in(atom)]
    return tuple(sorted({plainly(delay_of(call), family.labels) for call in calls}))


def _cycles_through(start: str, readers: Mapping[str, Sequence[str]], blocked: set[str]) -> Iterator[tuple[str, ...]]:
    """Johnson's search: a signal that leads nowhere stays blocked until one that stood in its way is free again."""
    path, pending, closed = [start], [iter(readers[start])], [False]
    waiting: dict[str, set[str]] = {}
    while path:
        following = next(pending[-1], None)
        if following == start:
            closed[-1] = True
            yield tuple(path)
        elif following is None:
            signal, _ = path.pop(), pending.pop()
            if closed.pop():
                closed[-1:] = [True]
                freed = [signal]
                for each in freed:
                    blocked.discard(each)
                    freed += waiting.pop(each, ())
            else:
                for reader in readers[signal]:
                    waiting.setdefault(reader, set()).add(signal)
        elif following not in blocked:
            blocked.add(following)
            path.append(following)
            pending.append(iter(readers[following]))
            closed.append(False)


def cycles(readers: Mapping[str, Sequence[str]]) -> Iterator[tuple[str, ...]]:
    """Each cycle of a graph once, from its earliest signal."""
    done: set[str] = set()
    for start in readers:
        yield from _cycles_through(start, readers, set(done))
        done.add(start)


def _wiring(family: Family) -> Wiring:
    lines, point = lines_of(family), midpoint(family)
    edges = {
        (source, line.signal): Edge(source, line.signal, _sign(term, letter, point), _delays(term, family))
        for line, letter in lines
        for source, term in line.terms.items()
    }
    readers: dict[str, list[str]] = {line.signal: [] for line, _ in lines}
    for source, target in edges:
        readers.get(source, []).append(target)
    found, loops = list(islice(cycles(readers), MOST_LOOPS + 1)), []
    for signals in sorted(found, key=len)[:MOST_LOOPS]:
        around = [edges[pair] for pair in zip(signals, (*signals[1:], signals[0]), strict=True)]
        delays = tuple(delay for edge in around for delay in edge.delays)
        loops.append(FeedbackLoop(signals, math.prod(edge.sign for edge in around), delays))
    inputs, sampled = (tuple(family.problem.get(key, ())) for key in ("inputs", "sampled"))
    return Wiring(inputs, tuple(readers), sampled, tuple(edges.values()), tuple(loops), len(found) == len(loops))


def wiring_of(family: Family) -> Wiring | None:
    """None for a family that is no diagram."""
    return derived(family.loop_parts, wiring_of, lambda: _wiring(family)) if family.kind == "diagram" else None
