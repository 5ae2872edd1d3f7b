"""The continuous lines of a sampled diagram, as one part in state space behind a zero-order hold.

Its inputs are the sampled signals that those lines read, and any others at which a response is asked to start. A delay
commutes with a linear system, so where all the paths to a signal are equally late, the delays can be taken out: as one
delay before all the inputs, and whole samples after some outputs.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from flint import fmpq

from ...algebra.expressions import (
    Node,
    Power,
    Rows,
    added,
    diagonal,
    is_zero,
    multiply,
    product_of,
    sum_of,
    transposed,
    zeros,
)
from ...algebra.numbers import ONE, ZERO
from ...algebra.variables import Variables
from ...limits import MAX_DIMENSION, Invalid, at, need
from .lines import Line, element_of, ratio_of
from .parts import StateSpace, companion, from_space, from_transfers, static
from .system import DELAY, Element, Names
from .transfer_functions import X, lowest_terms, split_delay


class HeldLines(NamedTuple):
    elements: list[Element]  # the part behind the hold comes first
    delay: Node
    unbroken: frozenset[str]
    entries: dict[str, str]  # for a continuous signal at which a response starts, the input that is added to it


def delay_before(reads: Names, delayed: bool) -> Element:
    """It gives each signal that it reads, late."""
    unit = diagonal([DELAY if delayed else ONE] * len(reads))
    return Element(static(unit), reads, tuple(f"{name} late" for name in reads), "delay")


def _difference(first: Node, second: Node) -> fmpq | None:
    return ratio_of(sum_of([first, product_of(-ONE, second)]), ONE)


def _check_prompt_loops(delays: Mapping[str, Mapping[str, Node]]) -> None:
    """A delay cannot be taken out of a loop, whether or not a held signal reaches that."""
    for signal, terms in delays.items():
        before = [name for name, delay in terms.items() if not is_zero(delay)]
        for name in before:
            before += [other for other in delays.get(name, ()) if other not in before]
        need(signal not in before, f"signals.{signal}: in a sampled diagram, no continuous loop may have a delay")


def _lateness(delays: Mapping[str, Mapping[str, Node]], sources: Collection[str]) -> dict[str, Node]:
    """Of each signal that the sources reach, from the delay of each term of each line."""
    found: dict[str, Node] = dict.fromkeys(sources, ZERO)
    waiting = list(sources)
    for name in waiting:
        for signal, terms in delays.items():
            if name in terms:
                late = sum_of([found[name], terms[name]])
                waiting += [signal] if signal not in found else []
                need(
                    _difference(found.setdefault(signal, late), late) == 0,
                    f"signals.{signal}: in a sampled diagram, all paths from the held signals and the asked inputs "
                    "to a continuous signal must have the same delay; if only sampled lines read it, move it there",
                )
    return found


def _state_space(
    variables: Variables, elements: Sequence[Element], inputs: Names
) -> tuple[Rows, dict[str, list[Node]]]:
    """[A B], and each signal's row of [C D]. A line is the transpose of the companion forms of its terms."""
    n, first, spaces = sum(element.part.order for element in elements), {}, {}
    need(n <= MAX_DIMENSION, f"the order is above {MAX_DIMENSION}; reduce the model")
    unit = diagonal([ONE] * (n + len(inputs)))
    rows, count = dict(zip(inputs, unit[n:], strict=True)), 0
    for part, reads, (signal,), place in elements:
        need(part.proper, f"{place}: it is not proper, so it cannot be sampled; write it with an integrator")
        if part.transfers and not isinstance(lead := part.transfers[0].leading_divisor, fmpq):
            variables.divisors.setdefault(lead, f"the leading coefficient of {place}")
        spaces[signal] = dict(zip(reads, map(companion, part.transfers), strict=True))
        first[signal], count = unit[count : count + part.order], count + part.order
    direct = {
        signal: [x for x, space in terms.items() if not is_zero(space.D[0][0])] for signal, terms in spaces.items()
    }
    try:
        order = [signal for signal in TopologicalSorter(direct).static_order() if signal in spaces]
    except CycleError as error:
        raise Invalid(
            f"signals.{error.args[1][0]}: it is in a continuous loop with no pole; solve that by hand"
        ) from None
    nothing = zeros(1, len(unit))
    for signal in order:
        terms = [multiply(spaces[signal][x].D, [rows[x]]) for x in direct[signal] if x in rows]
        rows[signal] = reduce(added, terms, first[signal][-1:] or nothing)[0]
    changes: Rows = []
    for signal, own in spaces.items():
        if first[signal]:
            terms = [multiply(transposed(space.C), [rows[x]]) for x, space in own.items() if x in rows]
            changes += reduce(added, terms, multiply(transposed(own[min(own)].A), first[signal]))
    return changes, rows


def held_lines(
    variables: Variables,
    lines: Sequence[Line],
    held: Collection[str],
    asked: Collection[str],
    observed: Collection[str],
    period: fmpq,
    cancelled: dict[str, Node],
) -> HeldLines:
    """`held` are the sampled signals, `asked` those at which responses start, and `observed` those that are sampled."""
    entries = {line.signal: f"{line.signal} added" for line in lines if line.signal in asked}
    prompt, delays = [], {}
    for line in lines:
        terms = {**line.terms, **({entries[line.signal]: ONE} if line.signal in entries else {})}
        with at(line.place):
            split = {name: split_delay(node) for name, node in terms.items()}
        prompt.append(line._replace(terms={name: node for name, (node, _) in split.items()}))
        delays[line.signal] = {name: delay for name, (_, delay) in split.items()}
    read = {name for terms in delays.values() for name in terms}
    inputs = tuple(sorted(read & {*held, *asked, *entries.values()} - delays.keys()))
    outputs = [line.signal for line in lines if line.signal in observed]
    need(inputs and outputs, "sampled: no sampled signal drives a line of [signals], or none of those is read")
    changes, rows = _state_space(variables, [element_of(variables, line, cancelled) for line in prompt], inputs)
    need(n := len(changes), "sample_time: [signals] has no poles, and nothing to sample; write it all under [sampled]")
    _check_prompt_loops(delays)
    late = _lateness(delays, inputs)
    reached = [late[name] for name in outputs if name in late] or [ZERO]
    least = min(reached, key=lambda delay: _difference(delay, reached[0]) or ZERO)
    lags = []
    for name in outputs:
        more = _difference(late.get(name, least), least)
        if more is None or (more / period).q != 1:
            raise Invalid(f"signals.{name}: the sampled signals' delays may differ only by a whole number of samples")
        lag = from_transfers(lowest_terms(Power(X, -int(more / period)))) if more else static([[ONE]])
        lags.append(Element(lag, (f"{name} early",), (name,), f"signals.{name}"))
    A, B, C, D = (
        [row[part] for row in each]
        for each in (changes, [rows[x] for x in outputs])
        for part in (slice(n), slice(n, None))
    )
    delay = delay_before(inputs, not is_zero(least))
    plant = Element(from_space(StateSpace(A, B, C, D)), delay.gives, tuple(lag.reads[0] for lag in lags), "signals")
    return HeldLines([plant, delay, *lags], least, frozenset(read & delays.keys()), entries)
