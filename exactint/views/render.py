"""Blocks as plain text or HTML. Whatever came from a user stays text in both."""

import re
import textwrap
from dataclasses import dataclass, replace
from html import escape

from flint import fmpq, fmpz

from ..arithmetic.numbers import marked
from .blocks import blocks_of
from .layout import Block, Heading, Headline, Item, Sketch, Status, Table, Verbatim, tone

WIDTH = 110
SHORT_FRACTION = 2  # digits in all: 2/3 needs no decimal, and 13/14 does
ITEM_INDENT = 11  # past the longest verdict
# A fraction that stands alone: not one within a formula, where a decimal beside it would read as a factor.
_FRACTION = re.compile(r"(?:^|(?<=[\[ ±]))(?<![-+*/^] )(-?[0-9]+)/([1-9][0-9]*)(?=$|[\],;:}]|\.(?: |$)| (?![-+*/^]))")
_ANSI = {"good": "1;32", "bad": "1;31", "open": "1;33", "plain": "1"}


@dataclass(frozen=True)
class Screen:
    """Where text is set."""

    width: int = WIDTH
    colour: bool = False

    def painted(self, words: str, kind: str = "plain") -> str:
        return f"\x1b[{_ANSI[kind]}m{words}\x1b[0m" if self.colour and words else words


PLAIN = Screen()


def printable(line: str) -> str:
    """Control characters, which could drive a terminal or fake a line, written out as escapes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)


def with_decimals(line: str) -> str:
    """Each long fraction with its decimal beside it."""

    def beside(match: re.Match[str]) -> str:
        if len(match[1].lstrip("-") + match[2]) <= SHORT_FRACTION:
            return match[0]
        return f"{match[0]} ({marked(fmpq(fmpz(match[1]), fmpz(match[2])))})"

    return line if isinstance(line, Verbatim) else _FRACTION.sub(beside, line)


def _shown(words: str) -> str:
    return printable(with_decimals(words))


def _wrapped(line: str, screen: Screen, indent: int = 0) -> list[str]:
    lines = textwrap.wrap(
        line, screen.width, break_long_words=False, break_on_hyphens=False, subsequent_indent=" " * indent
    )
    return lines or [""]


def _table_lines(table: Table, screen: Screen) -> list[str]:
    given = [table.header, *table.rows] if table.header else table.rows
    rows = [list(map(_shown, row)) for row in given]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for sources, row in zip(given, rows, strict=True):
        cells = (
            (screen.painted(cell, tone(source)) if isinstance(source, Status) else cell) + " " * (width - len(cell))
            for source, cell, width in zip(sources, row, widths, strict=True)
            if width
        )
        lines.append(("  " + "  ".join(cells)).rstrip())
    return lines


def _led_by(word: str, label: str, rest: str, screen: Screen, indent: int = 0) -> list[str]:
    """A paragraph that opens with a label in the tone of a verdict's word."""
    first, *others = _wrapped(label + rest, screen, indent)
    return [screen.painted(label.rstrip(), tone(word)) + first[len(label.rstrip()) :], *others]


def _item_word(item: Item) -> str:
    return item.word.upper() if tone(item.word) == "bad" else item.word


def _item_lines(item: Item, screen: Screen) -> list[str]:
    narrower = replace(screen, width=screen.width - 2)
    lines = _led_by(item.word, _item_word(item).ljust(ITEM_INDENT), _shown(item.text), narrower, ITEM_INDENT)
    for detail in item.details:
        indent = ITEM_INDENT if isinstance(detail, Table) else ITEM_INDENT + 2  # a table brings its own two
        lines += [" " * indent + line for line in _lines(detail, replace(screen, width=narrower.width - indent))]
    return ["  " + line for line in lines]


def _lines(block: Block, screen: Screen) -> list[str]:
    match block:
        case Table():
            return _table_lines(block, screen)
        case Headline(word, words):
            return _led_by(word, f"{word.upper()}  ", _shown(words), screen)
        case Heading(words):
            return [screen.painted(line) for line in _wrapped(_shown(words), screen)]
        case Sketch(lines):
            return [f"  {printable(line)}".rstrip() for line in lines]
        case Item():
            return _item_lines(block, screen)
    return _wrapped(_shown(block), screen, 4 * block.startswith("  "))


def set_text(blocks: list[Block], screen: Screen = PLAIN) -> str:
    return "\n".join(line for block in blocks for line in _lines(block, screen))


def as_text(result: object, screen: Screen = PLAIN) -> str:
    return set_text(blocks_of(result), screen)


def safe(text: str) -> str:
    """Escaped for HTML, and against a notebook's MathJax."""
    return escape(printable(text)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def _inline(words: str) -> str:
    content = safe(with_decimals(words))
    return f'<span class="status {tone(words)}">{content}</span>' if isinstance(words, Status) else content


def _table_html(table: Table) -> str:
    rows = [("th", table.header)] * bool(table.header) + [("td", row) for row in table.rows]
    used = [any(column) for column in zip(*(row for _, row in rows), strict=True)]
    cells = (
        "".join(f'<{tag} style="text-align:left">{_inline(x)}</{tag}>' for x, use in zip(row, used, strict=True) if use)
        for tag, row in rows
    )
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"


def _html(block: Block) -> str:
    match block:
        case Table():
            return _table_html(block)
        case Headline(word, words):
            return f'<p class="verdict {tone(word)}"><strong>{word.upper()}</strong> {_inline(words)}</p>'
        case Heading(words, level):
            return f"<h{level}>{_inline(words)}</h{level}>"
        case Sketch(lines):
            return "<pre>" + "\n".join(map(safe, lines)) + "</pre>"
        case Item(word, words, details):
            label = f'<strong class="status {tone(word)}">{safe(_item_word(block))}</strong>'
            return f'<div class="item {tone(word)}"><p>{label} {_inline(words)}</p>{"".join(map(_html, details))}</div>'
    return f"<p>{_inline(block)}</p>" if block else ""


def set_html(blocks: list[Block]) -> str:
    return '<div class="exactint">' + "".join(map(_html, blocks)) + "</div>"


def as_html(result: object) -> str:
    return set_html(blocks_of(result))
