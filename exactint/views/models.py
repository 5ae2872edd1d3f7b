"""A model by itself, as a notebook shows it."""

from flint import fmpq

from ..arithmetic.inputs import Entry
from ..arithmetic.styles import styled
from ..checker.algebra.expressions import Variable
from ..checker.problem.family import MATRICES
from ..model.figures import unit_of_name
from ..model.nominal import midpoint
from ..model.plant import Model, family_of, origin_of, problem_of
from ..model.reading.signals import TABLES
from .layout import MOST_VALUES, Block, Heading, Table, Verbatim, spelled
from .members import range_words

LARGEST_MATRIX = 12  # rows or columns that are worth showing
MOST_NAMES = 4 * MOST_VALUES  # a notebook scrolls
LONGEST_CELL = 200  # characters


def _cell(entry: Entry) -> Verbatim:
    words = spelled(entry)
    return Verbatim(words if len(words) <= LONGEST_CELL else words[:LONGEST_CELL] + " ...")


def _matrix(name: str, rows: list[list[Entry]]) -> list[Block]:
    if max(len(rows), len(rows[0])) > LARGEST_MATRIX:
        return [f"{name} is {len(rows)} x {len(rows[0])}."]
    return [Heading(name, 3), Table([], [[_cell(entry) for entry in row] for row in rows])]


def _parameters(model: Model) -> list[Block]:
    family, problem, rows = family_of(model), problem_of(model), []
    nominal, names = midpoint(family), problem.get("parameters", {}) | problem.get("tune", {})
    for name, entry in list(names.items())[:MOST_NAMES]:
        node, unit = family.names.get(name), unit_of_name(model, name)
        if isinstance(node, Variable) and family.labels[node.index] == name:
            value = "to be tuned" if name in family.tuned else styled(nominal[node.index], unit)
            rows.append([name, value, range_words(family.inner[node.index], unit)])
        else:
            rows.append([name, styled(node, unit) if isinstance(node, fmpq) else _cell(entry), ""])
    more = [f"and {len(names) - len(rows)} more"] * (len(names) > len(rows))
    return [Table(["parameter", "nominal", "range"], rows), *more] if rows else []


def model_blocks(model: Model) -> list[Block]:
    """What follows its title."""
    problem, blocks = problem_of(model), list[Block]()
    for key in (key for key in MATRICES if key in problem and not origin_of(model).bare):
        blocks += _matrix(key, [problem[key]] if key == "polynomial" else problem[key])
    for key in (key for key in ("blocks", "signals", "sampled") if key in problem):
        blocks.append(Table([key, "formula"], [[name, _cell(given)] for name, given in problem[key].items()]))
    for key in (key for key in TABLES if problem.get(key)):
        lines: list[list[str]] = [[name, _cell(formula)] for name, formula in problem[key].items()]
        blocks += [Table([key, "formula"], lines[:MOST_NAMES])]
        blocks += [f"and {len(lines) - MOST_NAMES} more"] * (len(lines) > MOST_NAMES)
    required: list[list[str]] = [[claim, _cell(given)] for claim, given in problem.get("require", {}).items()]
    return [*blocks, *_parameters(model), *[Table(["requirement", "asked"], required)] * bool(required)]
