"""systems.md, "Diagrams"."""

from collections.abc import Mapping
from dataclasses import replace

from ...outcomes import needed, require
from ...shapes import Json, items, table, text
from ..expressions import NOUGHT, UNIT, Node, product_of, sum_of, symbol
from ..transfers import beta_of
from ..variables import Reader
from .held import named_under, sampled_system
from .lines import Line, wire
from .system import System, order_of

DIAGRAM_KEYS = ("inputs", "signals", "sampled")
NOT_IN_A_DIAGRAM = ("plant", "controller", "delay", "A", "B", "C", "D", "K", "polynomial")
MOST_SIGNALS = 500


def _coefficients(tree: Node, signals: Mapping[str, str]) -> dict[str, Node]:
    """`signals` gives the signal of each symbol's name."""
    if tree.kind == "symbol" and tree.name in signals:
        return {signals[tree.name]: UNIT}
    if tree.kind == "sum":
        terms = [_coefficients(child, signals) for child in tree.children]
        return {x: sum_of(*(term[x] for term in terms if x in term)) for each in terms for x in each}
    holding = [child for child in tree.children if not child.symbols.isdisjoint(signals)]
    require(tree.kind == "product" and len(holding) == 1, "a line is not linear in the signals")
    others = [child for child in tree.children if child is not holding[0]]
    return {x: product_of(*others, c) for x, c in _coefficients(holding[0], signals).items()}


def read_diagram(problem: dict[str, Json], reader: Reader) -> System:
    require(not any(key in problem for key in NOT_IN_A_DIAGRAM), "a diagram has a key of a plant or a controller")
    inputs = [text(name) for name in items(problem.get("inputs", []))]
    analog, digital = (sorted(table(problem.get(key, {})).items()) for key in ("signals", "sampled"))
    names = [*inputs, *(name for name, _ in analog + digital)]
    require((analog or digital) and len(set(names)) == len(names) <= MOST_SIGNALS, "the signals are not 1 to 500 names")
    period, in_z = reader.sample_time(problem), problem.get("time") == "discrete"
    discrete = in_z or bool(digital)
    require(in_z or (period is not None) == bool(digital), "sample_time and digital lines need each other")
    for name in names:
        free = name not in ("pi", "s") and not (discrete and name == "z") and not reader.knows(name)
        require(name.isidentifier() and free, f"{name[:40]!r} cannot be a signal")
    beta = None
    if "discretize" in problem:
        beta = beta_of(problem["discretize"], needed(period, "discretize needs sample_time"))

    symbols = {name: symbol(f"(signal {name})") for name in names}
    signals = {tree.name: name for name, tree in symbols.items()}
    lines = []
    for k, (name, formula) in enumerate(analog + digital):
        tree, letter = reader.formula(formula, symbols)
        tree, is_digital = reader.bind(tree), in_z or k >= len(analog)
        require(is_digital or letter != "z", "a continuous line is in z")
        own = needed(beta, "a digital line in s needs discretize") if is_digital and letter == "s" else None
        lines.append(Line(name, {} if tree is NOUGHT else _coefficients(tree, signals), is_digital, own))
    require(beta is None or any(line.beta for line in lines), "discretize needs a digital line in s")

    if period is not None and not all(line.digital for line in lines):
        asked = named_under("input", problem) | set(() if "input" in problem else inputs[:1])
        system = sampled_system(lines, [], asked, named_under("output", problem), period, reader)
    else:
        wired = wire(lines, reader)
        elements = tuple(wired.elements)
        system = System(elements, order_of(elements), {}, wired.delays, wired.blocks, discrete, sample_time=period)
    return replace(system, names={name: (name,) for name in names}, inputs=tuple(inputs[:1]))
