"""The cost of checking beside that of solving, and the size of the certificate."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import exactint as xi
from exactint.formats.certificates import dumps

from .common import seconds, stable_plant, table, timed
from .programs import box_plant


def solved_and_checked(solve: Callable[[], Any]) -> tuple[Any, float, float]:
    """A result, and the seconds to find it and to check its certificate."""
    took, result = timed(solve)
    if result.certificate is None:
        return result, took, 0
    checking, outcome = timed(lambda: xi.check(result.certificate))
    assert outcome.valid, outcome.reason
    return result, took, checking


def run(docs: Path) -> str:
    helicopter, motor = xi.load("helicopter"), xi.load("motor")
    gain = xi.design(motor).K
    work = {
        "`design`, helicopter": lambda: xi.design(helicopter),
        "`verify`, helicopter, refuted": lambda: xi.verify(xi.load("helicopter-patre")),
        "`controllable`, helicopter": lambda: xi.controllable(helicopter),
        "`margin`, motor": lambda: xi.margin(motor, gain),
        "`margin`, dense 6 x 6, to 1 %": lambda: xi.margin(stable_plant(6), tolerance=0.01),
        "`design`, box of 30 states": lambda: xi.design(box_plant(30, 10)),
    }
    rows = []
    for name, solve in work.items():
        result, took, checking = solved_and_checked(solve)
        rows.append([name, seconds(took), seconds(checking), f"{len(dumps(result.certificate)) / 1000:,.1f} kB"])
    return table(["Answer", "Solve", "Check", "Size"], rows)
