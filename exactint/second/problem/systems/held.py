"""systems.md, "Sampled diagrams": continuous lines as one held element."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from ...arithmetic.matrices import transpose
from ...outcomes import Invalid, needed, require
from ..expressions import NOUGHT, UNIT, D, Node, S, minus, power, product_of, sum_of
from ..parts import StateSpace, identity, times
from ..transfers import Transfer, split_delay
from ..variables import LARGEST_ORDER, Reader
from .equations import Element
from .lines import Line, blocks_of, element_of, rational_value, stated_delays
from .system import System, order_of


@dataclass(frozen=True)
class _Term:
    """One signal that a line reads: its delay, and the companion form of what is left of its coefficient."""

    read: str
    delay: Node
    form: StateSpace


Terms = Mapping[str, Sequence[_Term]]  # by the signal of their line


def _terms(lines: Sequence[Line], reader: Reader) -> Terms:
    split = [
        [needed(split_delay(x), "a held line has a sum of different delays") for x in line.trees] for line in lines
    ]
    parts = [element_of(line, [x for x, _ in own], reader).part for line, own in zip(lines, split, strict=True)]
    found: dict[str, list[_Term]] = {line.signal: [] for line in lines}
    for line, own, part in zip(lines, split, parts, strict=True):
        if isinstance(part, Transfer):
            require(part.is_proper, "a held line is not proper")
            reader.add_unless_rational(part.coefficients()[0][-1])
            found[line.signal] = [_Term(a, own[j][1], part.companion(column=j)) for j, a in enumerate(line.reads)]
    return found


def _state_space(terms: Terms, sources: Sequence[str], outputs: Sequence[str]) -> StateSpace:
    states, n = {}, 0
    for signal, own in terms.items():
        states[signal] = range(n, n := n + (own[0].form.order if own else 0))
    require(sources and outputs and 1 <= n <= LARGEST_ORDER, "the held lines lack a source, an output or states")
    width = n + len(sources)
    rows = {source: identity(width)[n + j] for j, source in enumerate(sources)}

    def plus(row: list[Node], factor: Node, signal: str) -> list[Node]:
        other = rows.get(signal, [NOUGHT] * width)  # any other input is 0
        return [sum_of(x, product_of(factor, y)) for x, y in zip(row, other, strict=True)]

    direct = {signal: [x for x in own if x.form.d[0][0] is not NOUGHT] for signal, own in terms.items()}
    try:
        in_turn = list(TopologicalSorter({y: [x.read for x in own] for y, own in direct.items()}).static_order())
    except CycleError:
        raise Invalid("the held lines have a cycle with no state in it") from None
    for signal in (signal for signal in in_turn if signal in terms):
        row = [UNIT if k in states[signal][-1:] else NOUGHT for k in range(width)]
        for term in direct[signal]:
            row = plus(row, term.form.d[0][0], term.read)
        rows[signal] = row

    rates = []
    for signal, own in terms.items():
        for i, column in enumerate(transpose(own[0].form.a) if own else []):
            row = [*[NOUGHT] * states[signal].start, *column, *[NOUGHT] * (width - states[signal].stop)]
            for term in own:
                row = plus(row, term.form.c[0][i], term.read)
            rates.append(row)
    seen = [rows[signal] for signal in outputs]
    return StateSpace([x[:n] for x in rates], [x[n:] for x in rates], [x[:n] for x in seen], [x[n:] for x in seen])


def _lateness(terms: Terms, sources: Sequence[str]) -> dict[str, Node]:
    readers: dict[str, list[tuple[str, Node]]] = {}
    for signal, own in terms.items():
        for term in own:
            readers.setdefault(term.read, []).append((signal, term.delay))

    def reached(start: str) -> set[str]:
        found = [start]
        for signal in found:
            found += [later for later, _ in readers.get(signal, []) if later not in found]
        return set(found)

    looped = any(x.delay is not NOUGHT and x.read in reached(signal) for signal, own in terms.items() for x in own)
    require(not looped, "a cycle of held lines has a delay")
    lateness, waiting = dict.fromkeys(sources, NOUGHT), list(sources)
    for signal in waiting:
        for later, delay in readers.get(signal, []):
            late = sum_of(lateness[signal], delay)
            if later not in lateness:
                lateness[later] = late
                waiting.append(later)
            require(_difference(late, lateness[later]) == 0, "two paths to a held signal differ in their delays")
    return lateness


def _difference(a: Node, b: Node) -> Fraction | None:
    return rational_value(sum_of(a, minus(b)))


def _lags(lateness: Mapping[str, Node], period: Fraction) -> tuple[Node, dict[str, int]]:
    """The least of the outputs' lateness, and the periods by which each is later."""
    first, periods = next(iter(lateness.values()), NOUGHT), {}
    for signal, late in lateness.items():
        difference = _difference(late, first)
        if difference is None or difference % period:
            raise Invalid("the delays of two held outputs do not differ by whole periods")
        periods[signal] = difference // period
    if not periods:
        return NOUGHT, {}
    earliest = min(periods, key=periods.__getitem__)
    return lateness[earliest], {signal: k - periods[earliest] for signal, k in periods.items()}


def sampled_system(
    lines: Sequence[Line],
    others: Sequence[Element],
    asked: Collection[str],
    observed: Collection[str],
    period: Fraction,
    reader: Reader,
) -> System:
    """With no names or ends yet. `others` are elements that count as digital lines, and come before those."""
    require(not blocks_of(lines), "a sampled system holds a block of dynamics")
    stated_delays(lines, reader)
    digital = [*others, *(element_of(line, line.trees, reader) for line in lines if line.digital)]
    added = {line.signal: f"{line.signal} added" for line in lines if not line.digital and line.signal in asked}
    continuous = [
        replace(x, coefficients={**x.coefficients, added[x.signal]: UNIT}) if x.signal in added else x
        for x in lines
        if not x.digital
    ]
    terms = _terms(continuous, reader)
    read = {signal for line in continuous for signal in line.reads}
    sources = sorted((read - terms.keys()) & {*asked, *added.values(), *(y for x in digital for y in x.gives)})
    outputs = [y for y in terms if y in observed or any(y in element.reads for element in digital)]
    plant = _state_space(terms, sources, outputs)
    lateness = _lateness(terms, sources)
    h, lags = _lags({y: lateness[y] for y in outputs if y in lateness}, period)
    require(max(lags.values(), default=0) <= LARGEST_ORDER, "a held output is more than 200 samples late")

    late, early = tuple(f"{a} late" for a in sources), tuple(f"{y} early" for y in outputs)
    shifts = [Transfer([power(S, -lags[y])]) if lags.get(y) else StateSpace.static([[UNIT]]) for y in outputs]
    elements = (
        Element(plant, late, early),
        Element(StateSpace.static(times(UNIT if h is NOUGHT else D, identity(len(late)))), tuple(sources), late),
        *(Element(shift, (x,), (y,)) for shift, x, y in zip(shifts, early, outputs, strict=True)),
        *digital,
    )
    return System(
        elements,
        order_of(elements),
        names={},
        delays={} if h is NOUGHT else {D: h},
        discrete=True,
        sampled=True,
        sample_time=period,
        passed=frozenset([*late, *early, *outputs]),
        added=added,
        unbreakable=frozenset(read & terms.keys()),
    )


def named_under(key: str, problem: Mapping[str, object]) -> set[str]:
    """The names under `input` or `output`, in the problem and in each entry of a list under `require`."""
    required = problem.get("require")
    lists = [value for value in required.values() if isinstance(value, list)] if isinstance(required, dict) else []
    values = [table.get(key) for table in [problem, *(x for each in lists for x in each)] if isinstance(table, dict)]
    return {name for x in values for name in (x if isinstance(x, list) else [x]) if isinstance(name, str)}
