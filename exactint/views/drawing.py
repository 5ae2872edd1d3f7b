"""A diagram as it was understood, in SVG: a box for each signal, and an arrow for each term of its line."""

import re
from collections.abc import Iterator
from html import escape
from itertools import pairwise
from typing import NamedTuple

from ..checker.problem.family import Family
from ..model.lint.wiring import Edge, Wiring, wiring_of
from .columns import Stop, columns_of
from .render import printable

MOST_SIGNALS, MOST_EDGES = 120, 300  # beyond these nobody could follow an arrow
FORMULA_WIDTH, FORMULA_LINES = 22, 4  # in characters, of the formula in a box
LONGEST_LABEL = 24  # characters of a name or of a delay
LETTER, LINE, PAD = 7, 14, 8  # pixels: the width of a letter, the height of a line, and the room around a box's text
GAP, TRACK, PORT = 56, 9, 16  # between two columns at least, between two upright wires, and between two arrowheads
ROW_GAP, LANE = 18, 20  # between two boxes, and between two wires that return under them
SHRINKING = 0.7  # to fit the page; a wider drawing scrolls
INK, FAINT, LOOP, BREAK, PAPER = "#1d1d1d", "#777", "#2166ac", "#e08214", "#fdf0df"
KEY = (
    "Each box is a signal with its line, and each arrow a term of that line, with its sign at low frequencies and any "
    "delay. Blue arrows lie in a loop. An orange box is a signal at which the loop is broken, and a dashed one is "
    "sampled."
)


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def middle(self) -> float:
        return self.top + self.height / 2


def _short(words: str) -> str:
    return words if len(words) <= LONGEST_LABEL else words[: LONGEST_LABEL - 1] + "…"


def _wrapped(formula: str) -> list[str]:
    """Its first lines, which break after an operator or a space, and never within a name."""
    lines: list[str] = []
    for piece in map(_short, re.findall(r"[^ */]+[ */]*", formula)):
        if lines and len(lines[-1] + piece.rstrip()) <= FORMULA_WIDTH:
            lines[-1] += piece
        else:
            lines.append(piece)
    lines = [line.rstrip() for line in lines]
    return lines if len(lines) <= FORMULA_LINES else [*lines[: FORMULA_LINES - 1], f"{lines[FORMULA_LINES - 1]} …"]


def _text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" {style}>{escape(printable(words))}</text>'


def _delay(edge: Edge) -> str:
    return _short(f"delay {', '.join(edge.delays)}") if edge.delays else ""


class Drawing:
    def __init__(self, family: Family, wiring: Wiring) -> None:
        self.system, self.wiring, self.columns = family.loop_parts, wiring, columns_of(wiring)
        self.formulas = family.problem.get("signals", {}) | family.problem.get("sampled", {})
        self.boxes: dict[Stop, Box] = {}
        self.width = 0.0
        self.level_from: dict[float, float] = {}  # by a column's left side, where the wires before it start to be level
        for column in self.columns.stops:
            self._place(column)
        self.width += TRACK * (len(self.columns.returning) + 2)
        self.floor = max(box.top + box.height for box in self.boxes.values())
        self.height = self.floor + LANE * len(self.columns.returning) + PAD

    def _lines(self, name: str) -> list[str]:
        """The heading of a box, and then its formula."""
        outputs = self.system.own.outputs if self.system.own else ()
        roles = {"input": self.wiring.inputs, "output": outputs, "at": self.system.at}
        notes = ", ".join(role for role, names in roles.items() if name in names)
        formula = f"= {self.formulas[name]}" if name in self.formulas else ""
        return [_short(name) + f" ({notes})" * bool(notes), *_wrapped(formula)]

    def _arriving(self, stop: Stop) -> list[Edge]:
        """From the top down: as their sources stand, and then those that return, the outermost first."""
        routes = self.columns.routes
        forward = [edge for edge in routes if edge.target == stop]
        forward.sort(key=lambda edge: self.boxes[routes[edge][-2]].top)
        return forward + [edge for edge in reversed(self.columns.returning) if edge.target == stop]

    def _place(self, column: list[Stop]) -> None:
        """To the right of the others, with room before it for the labels and the wires that arrive."""
        arriving = [edge for stop in column for edge in self._arriving(stop)]
        labels = max((LETTER * len(_delay(edge)) for edge in arriving), default=0)
        left = self.width + (GAP + labels + TRACK * self._tracks(arriving) if arriving or self.boxes else PAD)
        self.level_from[left] = left - labels - 3 * PAD
        texts = {stop: self._lines(stop) for stop in column if isinstance(stop, str)}
        width, top = 2 * PAD + LETTER * max((len(x) for lines in texts.values() for x in lines), default=0), PAD
        for stop in column:
            height = max(LINE * len(texts[stop]), PORT * len(self._arriving(stop))) + PAD if stop in texts else 0
            self.boxes[stop] = Box(left, top, width, height)
            top += height + ROW_GAP
        self.width = left + width

    def _tracks(self, edges: list[Edge]) -> int:
        """How many upright wires may stand before a column with these arriving edges."""
        return sum(edge in self.columns.returning for edge in edges) + bool(self.columns.returning)

    def _port(self, edge: Edge) -> float:
        edges = self._arriving(edge.target)
        return self.boxes[edge.target].middle + PORT * (edges.index(edge) - (len(edges) - 1) / 2)

    def _forward_path(self, edge: Edge) -> str:
        source, *crossed, target = (self.boxes[stop] for stop in self.columns.routes[edge])
        stretches = [
            (source.right, source.right, source.middle),
            *((self.level_from[x.left], x.right, x.middle) for x in crossed),
        ]
        stretches.append((self.level_from[target.left], target.left, self._port(edge)))
        path = f"M{source.right:g} {source.middle:g}"
        for (_, start, y), (left, right, level) in pairwise(stretches):
            half = (start + left) / 2
            path += f"C{half:g} {y:g} {half:g} {level:g} {left:g} {level:g}H{right:g}"
        return path

    def _returning_path(self, edge: Edge) -> str:
        """Down beside its source, back under all the boxes, and up before its target."""
        source, target, returning = self.boxes[edge.source], self.boxes[edge.target], self.columns.returning
        leaving = list(dict.fromkeys(x.source for x in returning if self.boxes[x.source].left == source.left))
        arriving = [x for x in returning if self.boxes[x.target].left == target.left]
        down = source.right + TRACK * (leaving.index(edge.source) + 1)
        up = self.level_from[target.left] - TRACK * arriving.index(edge)
        lane = self.floor + LANE * (returning.index(edge) + 1)
        return f"M{source.right:g} {source.middle:g}H{down:g}V{lane:g}H{up:g}V{self._port(edge):g}H{target.left:g}"

    def _edge(self, edge: Edge) -> Iterator[str]:
        colour = LOOP if edge.source in self._reached(edge.target) else FAINT
        path = self._forward_path(edge) if edge in self.columns.routes else self._returning_path(edge)
        x, y = self.boxes[edge.target].left, self._port(edge)
        yield f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="1.4"/>'
        yield f'<path d="M{x:g} {y:g}l-7 -3.5v7z" fill="{colour}"/>'
        yield _text(x - 2 * PAD - 1, y - 3, {1: "+", -1: "\N{MINUS SIGN}", 0: ""}[edge.sign], 'font-weight="bold"')
        if edge.delays:
            yield _text(self.level_from[x] + 3, y - 4, _delay(edge), 'font-style="italic"')

    def _reached(self, name: str) -> list[str]:
        found = [name]
        for each in found:
            found += [edge.target for edge in self.wiring.edges if edge.source == each and edge.target not in found]
        return found

    def _signal(self, name: str) -> Iterator[str]:
        (left, top, width, height), (heading, *formula) = self.boxes[name], self._lines(name)
        style = (
            f'fill="{PAPER}" stroke="{BREAK}" stroke-width="2"'
            if name in self.system.at
            else f'fill="white" stroke="{INK}"'
        )
        style += ' stroke-dasharray="5 3"' * (name in self.wiring.sampled)
        whole = f"{name} = {self.formulas[name]}" if name in self.formulas else name
        corner = LINE if name in self.wiring.inputs else 2
        yield f"<g><title>{escape(printable(whole))}</title>"
        yield f'<rect x="{left:g}" y="{top:g}" width="{width:g}" height="{height:g}" rx="{corner}" {style}/>'
        yield _text(left + PAD, top + LINE + 1, heading, 'font-weight="bold"')
        yield from (_text(left + PAD, top + LINE * k + 1, line) for k, line in enumerate(formula, 2))
        yield "</g>"

    def svg(self) -> str:
        parts = [part for edge in self.wiring.edges for part in self._edge(edge)]
        parts += [part for name in self.wiring.inputs + self.wiring.signals for part in self._signal(name)]
        return (
            f'<svg role="img" aria-label="The diagram" viewBox="0 0 {self.width:g} {self.height:g}" '
            f'style="width: 100%; min-width: {SHRINKING * self.width:.0f}px; max-width: {self.width:g}px" '
            f'font-family="monospace" font-size="11.5" fill="{INK}">{"".join(parts)}</svg>'
        )


def diagram_html(family: Family) -> str | None:
    """None for a problem that is no diagram."""
    if (wiring := wiring_of(family)) is None:
        return None
    if len(wiring.inputs + wiring.signals) > MOST_SIGNALS or len(wiring.edges) > MOST_EDGES:
        return f"<p>It is not drawn, as it has more than {MOST_SIGNALS} signals or {MOST_EDGES} terms.</p>"
    return f'<div class="diagram">{Drawing(family, wiring).svg()}</div><p>{KEY}</p>'
