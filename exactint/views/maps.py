"""A map as text: the stretches of one name, or a coarse picture of two."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby, product

from ..arithmetic.axes import place_on_axis, spans_decades
from ..arithmetic.numbers import marked
from ..checker.algebra.numbers import text
from ..model.designs import TuningMap
from .layout import Block, Sketch, Status, Table

WIDTH, HEIGHT = 64, 16  # characters


def map_blocks(result: TuningMap) -> Iterator[Block]:
    names = list(result.cells[0].box) if result.cells else []
    if len(names) == 1:
        runs = groupby(sorted(result.cells, key=lambda cell: cell.box[names[0]]), lambda cell: str(cell.verdict))
        spans = [(verdict, [end for cell in cells for end in cell.box[names[0]]]) for verdict, cells in runs]
        rows = [[text(ends[0]), text(ends[-1]), Status(_WORDS[verdict])] for verdict, ends in spans]
        yield Table([f"{names[0]} from", "to", ""], rows)
    elif names:
        yield _picture(result, *names)
        if serving := [cell for cell in result.cells if cell.verdict.proved]:
            largest = max(serving, key=lambda cell: math.prod(hi - lo for lo, hi in cell.box.values()))
            rows = [[name, *map(text, span)] for name, span in largest.box.items()]
            yield Table(["largest cell that serves", "from", "to"], rows)


_WORDS = {"proved": "every choice serves", "refuted": "none does", "undecided": "undecided"}


def range_of(result: TuningMap, name: str) -> tuple[Fraction, Fraction]:
    return min(cell.box[name][0] for cell in result.cells), max(cell.box[name][1] for cell in result.cells)


def _picture(result: TuningMap, across: str, up: str) -> Sketch:
    """Each character has the verdict at its centre."""
    (left, right), (bottom, top) = range_of(result, across), range_of(result, up)
    grid = [["?"] * WIDTH for _ in range(HEIGHT)]
    for cell in result.cells:
        columns = (math.ceil(place_on_axis(x, left, right) * WIDTH - Fraction(1, 2)) for x in cell.box[across])
        rows = (math.ceil(place_on_axis(y, bottom, top) * HEIGHT - Fraction(1, 2)) for y in cell.box[up])
        for i, j in product(range(*rows), range(*columns)):
            grid[i][j] = {"proved": "#", "refuted": ".", "undecided": "?"}[str(cell.verdict)]
    first, last = marked(left), marked(right)
    labels = [up, marked(top), *[""] * (HEIGHT - 2), marked(bottom), ""]
    key = "# serves   . does not   ? undecided   (at each character's centre)"
    lines = [key, *map("".join, grid[::-1]), first + across.center(WIDTH - len(first + last)) + last]
    if logarithmic := [name for name in (across, up) if spans_decades(*range_of(result, name))]:
        labels, lines = [*labels, ""], [*lines, f"Logarithmic in {' and '.join(logarithmic)}."]
    return Sketch([f"{label:{max(map(len, labels))}}  {line}" for label, line in zip(labels, lines, strict=True)])
