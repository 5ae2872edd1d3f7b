"""The cost of checking beside that of solving, and the size of the certificate."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import exactint as xi
from exactint.formats.certificates import dumps

from .common import dense_plant, seconds, stable_plant, table, target, timed
from .programs import box_plant


def row(name: str, solve: Callable[[], Any]) -> tuple[Any, float, list[str]]:
    took, result = timed(solve)
    if result.certificate is None:
        return result, took, [name, seconds(took), "", "", ""]
    checking, outcome = timed(lambda: xi.check(result.certificate))
    size = f"{len(dumps(result.certificate)) / 1000:,.1f} kB"
    return (
        result,
        took,
        [
            name,
            seconds(took),
            seconds(checking),
            size,
            target("3 times or 1 s", outcome.valid and checking <= max(3 * took, 1)),
        ],
    )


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
    for n, percent in ((5, 20), (6, 20), (7, 5), (8, 5), (12, 0.1), (30, 0.01)):
        work[f"`bounds`, {n} x {n} at ±{percent} %"] = lambda n=n, percent=percent: xi.bounds(
            dense_plant(n, percent), time_limit=55
        )
    return table(["Answer", "Solve", "Check", "Size", "Target"], [row(name, solve)[2] for name, solve in work.items()])
