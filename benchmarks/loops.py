"""The worst phase margin and overshoot of a buck converter, beside python-control on 1,000 random plants."""

from pathlib import Path
from typing import Any

import numpy as np

import exactint as xi

from .common import seconds, table, timed

SAMPLES = 1000
PARAMETERS = {"Vin": (10, 14), "L": (17.6e-6, 26.4e-6), "C": (80e-6, 120e-6), "r": (0.01, 0.04), "R": (1, 10)}
PLANT = "Vin*(1 + r*C*s)/(L*C*(1 + r/R)*s^2 + (L/R + r*C)*s + 1)"
CONTROLLER = "4000/s*(1 + s/12000)^2/((1 + s/400000)*(1 + s/900000))"


def random_loops() -> list[Any]:
    import control

    law = xi.Loop(PLANT, CONTROLLER, parameters=PARAMETERS).to_control().controller
    values = np.random.default_rng(0).uniform(*np.transpose(list(PARAMETERS.values())), (SAMPLES, len(PARAMETERS)))
    return [control.tf([V * r * C, V], [L * C * (1 + r / R), L / R + r * C, 1]) * law for V, L, C, r, R in values]


def run(docs: Path) -> str:
    import control

    loops, rows = random_loops(), []
    closed = [control.feedback(loop) for loop in loops]
    baselines = {
        "phase_margin": ("stability_margins", lambda: min(control.stability_margins(loop)[1] for loop in loops)),
        "overshoot": ("step_info", lambda: max(control.step_info(loop)["Overshoot"] for loop in closed)),
    }
    for name, (function, baseline) in baselines.items():
        repeats = 5 if name == "phase_margin" else 1
        took, sheet = timed(
            lambda name=name: xi.worst(xi.Loop(PLANT, CONTROLLER, parameters=PARAMETERS), name), repeats
        )
        slow, sampled = timed(baseline, repeats)
        row = sheet[name]
        reached = float(row.hi if name == "phase_margin" else row.lo)
        rows.append(
            [
                name,
                f"{float(row.lo):.4g} to {float(row.hi):.4g} {row.unit}",
                seconds(took),
                f"{sampled:.4g} {row.unit}, {abs(sampled / reached - 1):.0%} too good",
                f"{seconds(slow)} by `{function}`",
            ]
        )
    return table(["Worst", "Proved", "Time", f"{SAMPLES:,} random plants", "Time"], rows)
