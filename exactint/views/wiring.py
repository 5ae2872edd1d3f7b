"""The feedback loops that were understood, which head every answer about a diagram; and a member's delays."""

from ..arithmetic.styles import styled
from ..model.lint.wiring import FeedbackLoop, wiring_of
from ..model.plant import Model, family_of
from ..model.witnesses import Witness
from .layout import MOST_VALUES, Block, Table, Verbatim

MOST_SHOWN = 6  # loops: the verdict must stay on the first screen
MOST_SIGNALS, MOST_DELAYS = 8, 4  # of a loop, that fit one line
_SIGNS = {-1: "negative", 1: "positive", 0: "no gain"}


def _path(loop: FeedbackLoop) -> Verbatim:
    names = [*loop.signals, loop.signals[0]]
    if len(loop.signals) > MOST_SIGNALS:
        names[MOST_SIGNALS - 2 : -2] = [f"({len(names) - MOST_SIGNALS} more)"]
    return Verbatim(" -> ".join(names))


def _delays(loop: FeedbackLoop) -> Verbatim:
    return Verbatim(", ".join([*loop.delays[:MOST_DELAYS], *["..."] * (len(loop.delays) > MOST_DELAYS)]))


def wiring_blocks(model: Model) -> list[Block]:
    if (wiring := wiring_of(family_of(model))) is None:
        return []
    if not wiring.loops:
        return ["No signal feeds back, so there is no loop."]
    rows = [[_path(loop), _SIGNS[loop.sign], _delays(loop)] for loop in wiring.loops[:MOST_SHOWN]]
    table = Table(["loop", "at low frequency", "delays" * any(row[2] for row in rows)], rows)
    left = len(wiring.loops) - len(rows)
    more = f"  and {left} more; --json has them all" if wiring.complete else f"  and over {left} more"
    return [table, *[more] * bool(left)]


def wiring_json(model: Model) -> dict[str, object]:
    if (wiring := wiring_of(family_of(model))) is None:
        return {}
    loops = [{"signals": [*loop.signals], "sign": loop.sign, "delays": [*loop.delays]} for loop in wiring.loops]
    return {"loops": loops, "all_loops": wiring.complete}


def delay_lines(witness: Witness) -> list[Block]:
    lines = [f"{' and '.join(styled(x) for x in delays)} in {line}" for line, delays in witness.delays.items()]
    return ["  delays: " + ", ".join([*lines[:MOST_VALUES], *["..."] * (len(lines) > MOST_VALUES)])] if lines else []
