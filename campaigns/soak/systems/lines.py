"""A member of a diagram, or of a plant with its controller, as equations. docs/diagrams.md says what they mean."""

from functools import partial
from typing import Any

from ..reading import Point, Problem, constant
from .equations import Equations, added
from .formulas import LETTER, OWN, Formula, evaluated
from .holding import add_held_lines

Lines = dict[str, str]


def _rows(part: Any) -> list[list[str]]:
    return [[part]] if isinstance(part, str) else part


def _numbered(letter: str, count: int) -> list[str]:
    return [f"{letter}{k}" for k in range(1, count + 1)] if count > 1 else [letter]


def _sum(row: list[str], signals: list[str]) -> str:
    return " + ".join(f"({entry})*{signal}" for entry, signal in zip(row, signals, strict=True) if entry != "0") or "0"


def _lines_of(part: Any, reads: list[str], gives: list[str], letter: str) -> Lines:
    if not isinstance(part, dict):
        return {name: _sum(row, reads) for name, row in zip(gives, _rows(part), strict=True)}
    states = [f"{gives[0]}_state{k}" for k in range(len(part["A"]))]
    rates = zip(states, part["A"], part["B"], strict=True)
    outputs = zip(gives, part["C"], part["D"], strict=True)
    lines = {name: f"({_sum(a + b, states + reads)})/{letter}" for name, a, b in rates}
    return lines | {name: _sum(c + d, states + reads) for name, c, d in outputs}


def groups_of(problem: Problem) -> dict[str, list[str]]:
    """The signals that r, e, u and y stand for, where there is a controller."""
    if "controller" not in problem:
        return {}
    rows = problem["D"] if "A" in problem else _rows(problem["plant"])
    return {letter: _numbered(letter, len(rows[0] if letter == "u" else rows)) for letter in "reuy"}


def as_diagram(problem: Problem) -> Problem:
    if "controller" not in problem:
        return problem
    r, e, u, y = groups_of(problem).values()
    late = [f"exp(-({problem['delay']})*s)*{name}" for name in u] if "delay" in problem else u
    digital = "sample_time" in problem
    plant = _lines_of(problem.get("plant", problem), late, y, "s")
    law = _lines_of(problem["controller"], e, u, "z" if digital and "discretize" not in problem else "s")
    law |= {error: f"{aim} - {output}" for error, aim, output in zip(e, r, y, strict=True)}
    return problem | {"inputs": r} | ({"signals": plant, "sampled": law} if digital else {"signals": plant | law})


def _discretized(problem: Problem, period: float) -> Formula:
    """What stands for s in a sampled line."""
    mean = {"tustin": (LETTER + 1) / 2, "forward": 1, "backward": LETTER}[problem.get("discretize", "forward")]
    return (LETTER - 1) / (period * mean)


def named(problem: Problem, point: Point, s: Formula, name: str) -> Any:
    """A parameter, a block, a letter, or else a signal."""
    if name in point:
        return point[name]
    if formula := problem.get("parameters", {}).get(name) or problem.get("blocks", {}).get(name):
        return evaluated(formula, partial(named, problem, point, s))
    return s if name == "s" else LETTER if name == "z" else Formula.signal(name)


def add_line(equations: Equations, name: str, line: Formula) -> None:
    equations.add(name, name, line.bottom)
    equations.add(name, added(name), [-c for c in line.bottom])
    for signal, delay, top in line.terms():
        equations.add(name, name if signal == OWN else signal, [-c for c in top], delay)
        if signal == OWN:
            equations.add(name, added(name), top, delay)


def equations_of(problem: Problem, point: Point, asked: set[str]) -> Equations:
    """`asked` has the signals at which a response starts. In a sampled diagram, the others are at rest."""
    problem = as_diagram(problem)
    if problem.get("time") == "discrete":
        problem = {"sample_time": "1"} | problem | {"sampled": problem["signals"], "signals": {}}
    period = float(constant(problem["sample_time"])) if "sample_time" in problem else None

    def read(key: str, s: Formula) -> dict[str, Formula]:
        names = partial(named, problem, point, s)
        return {name: Formula.of(evaluated(text, names)) for name, text in problem.get(key, {}).items()}

    equations, continuous = Equations(period), read("signals", LETTER)
    plain = read("sampled", _discretized(problem, period)) if period else continuous
    plain |= {name: Formula.of(0) for name in problem.get("inputs", ())}
    for name, line in plain.items():
        add_line(equations, name, line)
    if period and continuous:
        add_held_lines(equations, continuous, {*problem["sampled"], *asked})
    return equations
