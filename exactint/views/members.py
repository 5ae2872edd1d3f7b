"""The values of some members, each with its place in its range."""

from collections.abc import Sequence

from flint import fmpq

from ..arithmetic.numbers import exact, marked
from ..arithmetic.styles import styled, styled_span
from ..checker.algebra.numbers import Span
from ..model.figures import unit_of_name
from ..model.witnesses import Witness, model_of_witness, ranges_of
from .layout import MOST_VALUES, Block, Table


def range_words(span: Span, unit: str | None) -> str:
    return styled_span([(end, marked) for end in span], unit)


def _place(value: fmpq, span: Span) -> str:
    lo, hi = span
    if lo >= hi:
        return ""
    share = (value - lo) / (hi - lo)
    if 0 < (percent := round(100 * float(share))) < 100:
        return f" (at {percent} %)"
    return f" ({'near ' * (0 < share < 1)}{'max' if percent > 0 else 'min'})"


def member_table(header: list[str], members: Sequence[Witness], more: Sequence[list[str]] = ()) -> list[Block]:
    """A column for each member, and one for the ranges. If not all fit, those in which the members differ are shown."""
    values, spans, model = [member.values for member in members], ranges_of(members[0]), model_of_witness(members[0])
    telling = sorted(values[0], key=lambda name: all(each[name] == values[0][name] for each in values))[:MOST_VALUES]
    rows = []
    for name in (name for name in values[0] if name in telling):
        unit = unit_of_name(model, name)
        cells = [styled(each[name], unit) + _place(exact(each[name]), spans[name]) for each in values]
        lo, hi = spans[name]
        rows.append([name, *cells, range_words((lo, hi), unit) if lo < hi else ""])
    blocks: list[Block] = [Table([*header, "range"], [*rows, *([*row, ""] for row in more)])] if rows or more else []
    return blocks + [f"  and {len(values[0]) - len(rows)} more; --json has them all"] * (len(values[0]) > len(rows))
