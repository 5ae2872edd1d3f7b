"""A block diagram as a system: `inputs`, the lines of [signals] and [sampled], and what is asked of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from ...algebra.expressions import Node, Power, Product, is_zero, product_of, sum_of, symbols_in
from ...algebra.grammar import parse
from ...algebra.numbers import ONE
from ...algebra.variables import Variables
from ...limits import MAX_DIMENSION, Invalid, at, need
from .closed_loop import with_order
from .holding import held_lines
from .lines import Line, Phasors, coefficients, element_of, signal_symbols
from .system import DELAY, Element, Names, Response, System
from .transfer_functions import X, read_formula

MAX_SIGNALS = 500  # and inputs
RULES = ("tustin", "forward", "backward")


class Timing(NamedTuple):
    period: fmpq | None
    discrete: bool  # whether the problem says that all of it runs at samples
    rule: tuple[Node, Node] | None  # what stands for s at samples, as a numerator and a denominator in z

    @property
    def sampled(self) -> bool:
        return self.period is not None and not self.discrete

    @property
    def image(self) -> Node | None:
        return self.rule and Product((self.rule[0], Power(self.rule[1], -1)))


def read_timing(variables: Variables, problem: Mapping[str, object], discrete: bool) -> Timing:
    period = None
    if "sample_time" in problem:
        with at("sample_time"):
            given = problem["sample_time"]
            node = None if isinstance(given, list) else parse(given, variables.names)
            if not (isinstance(node, fmpq) and node > 0):
                raise Invalid("give one rational number of seconds, above 0")
            period = node
    if "discretize" not in problem:
        return Timing(period, discrete, None)
    if period is None:
        raise Invalid("discretize: it needs the period; add sample_time")
    need(problem["discretize"] in RULES, f"discretize: give one of {', '.join(RULES)}")
    bottoms = {"tustin": product_of(period / 2, sum_of([X, ONE])), "forward": period, "backward": product_of(period, X)}
    return Timing(period, discrete, (sum_of([X, -ONE]), bottoms[str(problem["discretize"])]))


def line_in_time(line: Line, letter: str, digital: bool, timing: Timing) -> Line:
    """A line that is written in a letter, and runs at samples if `digital`."""
    with at(line.place):
        need(digital or letter != "z", "it is written in z; move it to [sampled], with a sample_time, or write it in s")
        if not (digital and letter == "s"):
            return line
        need(
            timing.rule,
            f"it is written in s, but runs at samples; write it in z, or set discretize ({', '.join(RULES)})",
        )
    return line._replace(image=timing.image)


def asked_names(problem: Mapping[str, object], key: str) -> set[str]:
    """Those that the problem, or an entry of a requirement, has under a key."""
    require = problem.get("require")
    lists = [value for value in require.values() if isinstance(value, list)] if isinstance(require, dict) else []
    given = [table.get(key) for table in (problem, *(x for each in lists for x in each)) if isinstance(table, dict)]
    return {name for each in given for name in (each if isinstance(each, list) else [each]) if isinstance(name, str)}


def wired(
    variables: Variables,
    problem: Mapping[str, object],
    timing: Timing,
    continuous: Sequence[Line],
    digital: Sequence[Line],
    groups: Mapping[str, Names],
    own: Response,
    others: Sequence[Element] = (),
) -> System:
    """The system of some lines, and of other elements that run as the digital ones do, if there are any."""
    cancelled: dict[str, Node] = {}
    phasors, everything = Phasors(variables, [*continuous, *digital]), [*continuous, *digital]
    for place, _ in phasors.stated:
        need(all(place != line.place for line in digital), f"{place}: it runs at samples; write a delay of k as z^-k")
    symbols = {name for line in everything for node in line.terms.values() for name in symbols_in(node)}
    symbols.update(name for element in others for entry in element.part.entries for name in symbols_in(entry))
    dynamics = {name: block for name, block in variables.dynamics.items() if name in symbols}
    lines = digital if timing.sampled else everything
    placed = [line._replace(terms={x: phasors.in_place(node) for x, node in line.terms.items()}) for line in lines]
    elements = [*others, *(element_of(variables, line, cancelled) for line in placed)]
    for part, _, _, place in elements if timing.sampled or timing.discrete else ():
        need(part.proper, f"{place}: it is not proper in z, and needs future samples; add poles")
    system = System(elements, 0, phasors.delays, dynamics, timing.period, None, groups, own=own)
    if timing.period and timing.sampled:
        need(not dynamics, "sample_time: a hold cannot be combined with unmodelled dynamics; give the plant in z")
        system = _behind_hold(variables, problem, system, continuous, cancelled)
    system = with_order(replace(system, cancelled=cancelled, stated_delays=phasors.stated))
    need(system.order <= MAX_DIMENSION, f"the order is above {MAX_DIMENSION}; reduce the model")
    return system


def _behind_hold(
    variables: Variables,
    problem: Mapping[str, object],
    digital: System,
    lines: Sequence[Line],
    cancelled: dict[str, Node],
) -> System:
    assert digital.period and digital.own
    asked, observed = (
        {x for name in asked_names(problem, key) for x in digital.groups.get(name, ())} for key in ("input", "output")
    )
    asked.update(digital.own.inputs)
    observed.update(digital.own.outputs, *(element.reads for element in digital.elements))
    held = {name for element in digital.elements for name in element.gives}
    found = held_lines(variables, lines, held, asked, observed, digital.period, cancelled)
    return replace(
        digital,
        elements=[*found.elements, *digital.elements],
        delays={} if is_zero(found.delay) else {DELAY: found.delay},
        hold=found.elements[0].part.space,
        entries_at=found.entries,
        unbroken=found.unbroken,
        passed=frozenset(name for element in found.elements for name in element.gives),
    )


def _table(problem: Mapping[str, object], key: str) -> dict[str, object]:
    given = problem.get(key, {})
    if not isinstance(given, dict):
        raise Invalid(f"{key}: it is not a table")
    return dict(sorted(given.items()))


def _check_names(variables: Variables, names: Sequence[tuple[str, object]]) -> None:
    need(len(names) <= MAX_SIGNALS, f"signals: there may be {MAX_SIGNALS}, with the inputs; join some lines")
    seen: dict[object, str] = {
        **dict.fromkeys(variables.names, "a parameter"),
        **dict.fromkeys(variables.named_blocks, "a block"),
    }
    for key, name in names:
        place = key if key == "inputs" else f"{key}.{name}"
        need(
            isinstance(name, str) and name.isidentifier() and name not in ("pi", "s"),
            f"{place}: it is not a usable name",
        )
        need(name not in seen, f"{place}: {name} is also {seen.get(name)}; rename one of them")
        seen[name] = "an input" if key == "inputs" else f"in [{key}]"


def read_diagram(variables: Variables, problem: Mapping[str, object], discrete: bool) -> System:
    timing, inputs = read_timing(variables, problem, discrete), problem.get("inputs", [])
    if not isinstance(inputs, list):
        raise Invalid("inputs: give a list of names")
    tables = {key: _table(problem, key) for key in ("signals", "sampled")}
    need(any(tables.values()), "signals: it has no line; give each signal a formula")
    _check_names(variables, [(key, name) for key, names in ({"inputs": inputs} | tables).items() for name in names])
    need(not tables["sampled"] or timing.period or discrete, "sampled: it needs the period; add sample_time")
    symbols = signal_symbols([*inputs, *tables["signals"], *tables["sampled"]])
    lines: dict[bool, list[Line]] = {False: [], True: []}  # by whether they run at samples
    for key, table in tables.items():
        digital = discrete or key == "sampled"
        need(
            not (digital and table and "z" in symbols), "z: it is the variable of the sampled lines; rename the signal"
        )
        for name, given in table.items():
            need(not isinstance(given, dict), f"{key}.{name}: give a formula")
            node, letter = read_formula(variables, given, f"{key}.{name}", symbols)
            with at(f"{key}.{name}"):
                line = Line(name, coefficients(node), f"{key}.{name}")
            lines[digital].append(line_in_time(line, letter, digital, timing))
    need(not timing.rule or any(line.image for line in lines[True]), "discretize: no sampled line is in s; remove it")
    need(not timing.sampled or lines[True], "sample_time: no line runs at samples; move the controller's to [sampled]")
    timing = timing._replace(discrete=not lines[False])
    groups = {name: (name,) for name in symbols}
    own = Response("", () if "input" in problem else tuple(inputs[:1]), ())
    return wired(variables, problem, timing, lines[False], lines[True], groups, own).asked(problem)
