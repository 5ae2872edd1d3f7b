"""Problem files from outside the project, listed in a JSON Lines file. Each is printed, and the page gets a summary."""

import json
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import exactint as xi
from exactint.model.plant import family_of

from .certificates import solved_and_checked
from .common import seconds, table

COMMANDS = ("verify", "margin", "design", "controllable")
SMALL = 12  # states


class Row(NamedTuple):
    order: int
    intervals: int
    settled: bool
    solve: float
    check: float


def _summary(name: str, rows: list[Row]) -> list[str]:
    orders, intervals, settled, solves, checks = zip(*rows, strict=True)
    sizes = [" to ".join(f"{x:,}" for x in sorted({min(each), max(each)})) for each in (orders, intervals)]
    times = [f"{seconds(np.median(each))}, {seconds(max(each))}" for each in (solves, checks)]
    return [name, *sizes, f"{sum(settled)} of {len(rows)}", *times]


def run(listing: Path) -> str:
    """Each line has `command`, `file` (in the folder `problems` beside the list) and maybe `options`."""
    groups, short = defaultdict(list), []
    for case in map(json.loads, listing.read_text().splitlines()):
        if (command := case["command"]) not in COMMANDS:
            continue
        words, plant = case.get("options", []), xi.load(listing.parent / "problems" / case["file"])
        options = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
        result, solve, check = solved_and_checked(partial(getattr(xi, command), plant, **options))
        family, settled = family_of(plant), result.converged if command == "margin" else not result.undecided
        answer = f"lo/hi {float(result.lo / result.hi):.3f}" if command == "margin" and result.hi else result.verdict
        print("  ", command, case["file"], answer, seconds(solve), seconds(check), flush=True)
        groups[command, family.order > SMALL].append(Row(family.order, len(family.box), settled, solve, check))
        if not settled:
            short.append(f"`{command}` of {Path(case['file']).stem} ({answer})")
    rows = [_summary(f"`{command}`", groups[command, large]) for command, large in sorted(groups)]
    header = ["Question", "States", "Intervals", "Settled", "Solve: median, most", "Check: median, most"]
    return table(header, rows) + (f"\n\nNot settled: {'; '.join(short)}." if short else "")
