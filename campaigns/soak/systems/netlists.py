"""A member of a circuit as its nodal equations, from the text of its netlist. docs/circuits.md says what that means.

It reads only what `random_circuits` writes: a statement to a line, with no space within a value.
"""

import math
import re
from fnmatch import fnmatchcase
from fractions import Fraction
from functools import lru_cache, partial
from statistics import geometric_mean
from typing import Any, NamedTuple

from ..reading import Box, Point, Problem, box_of, constant
from .equations import Equations
from .formulas import LETTER, Formula, evaluated
from .lines import add_line, named

AT_REST = "operating point"  # the source that is all the sources at their DC values
SUFFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "meg": 6}
ENDS = {"R": 2, "L": 2, "C": 2, "K": 2, "V": 2, "I": 2, "E": 4, "G": 4, "F": 3, "H": 3, "X": 5}  # before the value


class Part(NamedTuple):
    name: str
    ends: list[str]  # nodes, or the parts that it names
    value: str  # a formula; of an op-amp, the name of its stand-in
    options: dict[str, str]


def _formula(word: str) -> str:
    if number := re.fullmatch(r"(-?[\d.]+)(meg|[pnumk]|)", word.lower()):
        return str(Fraction(number[1]) * Fraction(10) ** SUFFIXES[number[2]])
    return word.strip("{}")


@lru_cache(maxsize=16)
def _parts(netlist: str) -> list[Part]:
    found = []
    for name, *words in (line.split() for line in netlist.splitlines()[1:] if line[0] != "."):
        ends, rest = words[: ENDS[name[0]]], [word for word in words[ENDS[name[0]] :] if word != "DC"]
        options = {key: _formula(value) for key, _, value in (word.partition("=") for word in rest) if value}
        found.append(Part(name, ends, options.get("Laplace") or _formula(rest[0]), options))
    return found


def _tolerance(problem: Problem, part: Part) -> tuple[Fraction, Fraction] | None:
    """The least and the greatest factor on a part's value."""
    patterns = [pattern for pattern in problem.get("tolerances", {}) if fnmatchcase(part.name, pattern)]
    if "tol" in part.options:
        text = part.options["tol"]
    elif patterns and part.value not in problem.get("parameters", {}):
        text = problem["tolerances"][max(patterns, key=lambda pattern: len(pattern.replace("*", "")))]
    else:
        return None
    shares = [Fraction(word.strip("+-%")) / 100 for word in text.split()]
    return 1 - shares[-1], 1 + shares[0]


def box_of_circuit(problem: Problem) -> Box:
    box = box_of({"parameters": problem.get("parameters", {})})
    for part in _parts(problem["netlist"]):
        if part.name[0] == "X":
            figures = box_of({"parameters": problem["opamps"][part.value]})
            box |= {f"{part.name}_{figure}": ends for figure, ends in figures.items()}
        elif part.name not in box and (factors := _tolerance(problem, part)):
            if re.search("[a-z]", part.value):
                box[f"{part.name}_tol"] = factors
            else:
                box[part.name] = tuple(sorted(constant(part.value) * factor for factor in factors))
    return box


class _Network:
    def __init__(self, problem: Problem, point: Point) -> None:
        self.problem, self.point, self.parts = problem, point, _parts(problem["netlist"])
        self.values = {part.name: self._value(part) for part in self.parts if part.name[0] != "X"}
        ohms = geometric_mean([x for name, x in self.values.items() if name[0] == "R"] or [1])
        corners = [1 / (ohms * x) if name[0] == "C" else ohms / x for name, x in self.values.items() if name[0] in "LC"]
        self.equations = Equations(unit=geometric_mean(corners or [1]))

    def _value(self, part: Part) -> Any:
        if part.name in self.point:
            return self.point[part.name]
        value = evaluated(part.value, partial(named, self.problem, self.point, LETTER))
        return value * self.point.get(f"{part.name}_tol", 1)

    @staticmethod
    def voltage(a: str, b: str = "0") -> Formula:
        signals = (Formula.of(0) if node == "0" else Formula.signal(f"node {node}") for node in (a, b))
        return next(signals) - next(signals)

    def sum_in(self, row: str, formula: Formula) -> None:
        for column, _, poly in formula.terms():
            self.equations.add(row, column, poly)

    def flows(self, a: str, b: str, current: Formula) -> None:
        """Through a part from a to b. The currents that leave a node add up to 0."""
        for node, sign in ((a, 1), (b, -1)):
            if node != "0":
                self.sum_in(f"node {node}", sign * current)

    def drops(self, name: str, a: str, b: str, voltage: Formula) -> None:
        """A part whose current is an unknown."""
        self.flows(a, b, _current(name))
        self.sum_in(f"current {name}", self.voltage(a, b) - voltage)

    def add(self, part: Part) -> None:
        name, kind, (a, b, *control), x = part.name, part.name[0], part.ends, self.values.get(part.name)
        if kind in "RC":
            self.flows(a, b, self.voltage(a, b) * (1 / x if kind == "R" else x * LETTER))
        elif kind == "L":
            self.drops(name, a, b, (x * LETTER + float(constant(part.options.get("Rser", 0)))) * _current(name))
        elif kind == "K":
            mutual = x * math.sqrt(self.values[a] * self.values[b]) * LETTER
            self.sum_in(f"current {a}", -mutual * _current(b))
            self.sum_in(f"current {b}", -mutual * _current(a))
        elif kind == "X":
            self._add_opamp(part)
        else:
            cause = Formula.signal(AT_REST) if kind in "VI" else self.voltage(*control) if kind in "EG" else None
            add_line(self.equations, name, x * (cause or _current(control[0])))
            (partial(self.drops, name) if kind in "VEH" else self.flows)(a, b, Formula.signal(name))

    def _add_opamp(self, part: Part) -> None:
        (plus, minus, _, _, out), name, given = part.ends, part.name, self.problem["opamps"][part.value]
        if given.get("ideal"):
            self.flows(out, "0", _current(name))
            self.sum_in(f"current {name}", self.voltage(plus, minus))
            return
        figures = {key: self.point.get(f"{name}_{key}") or float(constant(x)) for key, x in given.items()}
        gain = 1 / (1 / figures["gain"] + LETTER / (2 * math.pi * figures["gbw"]))
        if "second_pole" in figures:
            gain = gain / (1 + LETTER / (2 * math.pi * figures["second_pole"]))
        add_line(self.equations, name, gain * self.voltage(plus, minus))
        self.drops(name, out, "0", Formula.signal(name) + figures.get("rout", 0) * _current(name))

    def add_output(self, output: str) -> None:
        inside = output[2:-1].split(",")
        self.sum_in(output, Formula.signal(output) - (self.voltage(*inside) if output[0] == "V" else _current(*inside)))


def _current(name: str) -> Formula:
    return Formula.signal(f"current {name}")


def equations_of_circuit(problem: Problem, point: Point) -> Equations:
    network = _Network(problem, point)
    for part in network.parts:
        network.add(part)
    network.add_output(problem["output"])
    add_line(network.equations, AT_REST, Formula.of(0))
    return network.equations
