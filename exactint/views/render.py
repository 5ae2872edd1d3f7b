"""Blocks as plain text or HTML. Whatever came from a user stays text in both."""

import textwrap
from html import escape
from typing import Any

from .blocks import Block, Headline, Table, blocks_of

WIDTH = 110


def printable(line: str) -> str:
    """Control characters, which could drive a terminal or fake a line, written out as escapes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)


def _lines(block: Block) -> list[str]:
    if isinstance(block, Table):
        rows = [
            [printable(cell) for cell in row] for row in ([block.header, *block.rows] if block.header else block.rows)
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]
    line = printable(f"{block.word.upper()}  {block.text}" if isinstance(block, Headline) else block).rstrip()
    return textwrap.wrap(line, WIDTH, break_long_words=False, break_on_hyphens=False) or [""]


def set_text(blocks: list[Block]) -> str:
    return "\n".join(line for block in blocks for line in _lines(block))


def as_text(result: Any) -> str:
    return set_text(blocks_of(result))


def safe(text: str) -> str:
    """Escaped for HTML, and against a notebook's MathJax."""
    return escape(printable(text)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def _html(block: Block) -> str:
    if isinstance(block, Table):
        rows = [("td", row) for row in block.rows]
        if block.header:
            rows.insert(0, ("th", block.header))
        cells = ("".join(f'<{tag} style="text-align:left">{safe(cell)}</{tag}>' for cell in row) for tag, row in rows)
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"
    if isinstance(block, Headline):
        return f'<p class="verdict {block.word}"><strong>{block.word.upper()}</strong> {safe(block.text)}</p>'
    return f"<p>{safe(block)}</p>" if block else ""


def as_html(result: Any) -> str:
    return '<div class="exactint">' + "".join(map(_html, blocks_of(result))) + "</div>"
