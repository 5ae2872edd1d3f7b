"""Problem files from outside the project, listed in a JSON Lines file."""

import json
from pathlib import Path
from typing import Any

from flint import fmpq

import exactint as xi
from exactint.arithmetic.numbers import exact, rounded
from exactint.checker.meaning.requirements import Requirements
from exactint.model.budget import THOROUGH, Budget
from exactint.model.plant import family_of
from exactint.provers.poles import RegionQuestion, by_lyapunov

from .certificates import row
from .common import table


def lyapunov_reach(plant: Any, hi: Any) -> str:
    """The share of a witness's factor that one Lyapunov matrix proves, by bisection."""
    if isinstance(plant, xi.Polynomial) or plant.time == "discrete":
        return ""
    region, (low, high) = Requirements(family_of(plant), proving=True).regions["stability"], (fmpq(0), fmpq(1))
    for _ in range(7):
        middle = (low + high) / 2
        question = RegionQuestion(family_of(plant).scaled(rounded(middle * exact(hi), 5)), region, region)
        low, high = (middle, high) if by_lyapunov(question, THOROUGH, Budget(60)).decided else (low, middle)
    return f"; one Lyapunov matrix {float(low):.2f}"


def run(listing: Path) -> str:
    """Each line has `command`, `file` (in the folder `problems` beside the list) and maybe `options`."""
    rows, seen = [], set()
    for case in map(json.loads, listing.read_text().splitlines()):
        command, method = case["command"], case.get("options", [None])[-1]
        if command not in ("verify", "margin", "design") or (key := (command, case["file"], method)) in seen:
            continue
        seen.add(key)
        plant, options = xi.load(listing.parent / "problems" / case["file"]), {"method": method} if method else {}
        result, _, cells = row(f"`{command}` {Path(case['file']).stem}", lambda: getattr(xi, command)(plant, **options))  # noqa: B023
        answer = str(result.verdict)
        if command == "margin" and result.hi:
            answer = f"lo/hi {float(result.lo / result.hi):.4f}{lyapunov_reach(plant, result.hi)}"
        rows.append([cells[0], f"{family_of(plant).order}, {len(family_of(plant).box)}", answer, *cells[1:4]])
        print("  ", *rows[-1], cells[4], flush=True)
    return table(["Problem", "Order, intervals", "Answer", "Solve", "Check", "Size"], rows)
