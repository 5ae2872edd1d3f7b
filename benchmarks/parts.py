"""Loops of many toleranced parts: a converter beside python-control, growth with the parts, and random loops."""

import random
from pathlib import Path
from typing import Any

import numpy as np

import exactint as xi

from .common import alone, seconds, table, timed

SAMPLES = 1000
COUNTS = (5, 10, 20, 30, 40, 50)
RANDOM_LOOPS, ROW_SECONDS = 30, 10
ROWS = ("gain_margin", "phase_margin", "delay_margin", "disk_margin", "peak_S", "peak_T", "decay", "damping")


def random_members(loop: xi.Loop) -> list[Any]:
    """The loop gain of each, for python-control."""
    draw, found = np.random.default_rng(0), []
    spans = {name: entry for name, entry in loop.problem["parameters"].items() if isinstance(entry, list)}
    for _ in range(SAMPLES):
        values = {name: f"{draw.uniform(float(lo), float(hi)):.6g}" for name, (lo, hi) in spans.items()}
        plant, controller, *_ = loop.replace(parameters=loop.problem["parameters"] | values).to_control()
        found.append(plant * controller)
    return found


def converter() -> str:
    import control

    members = random_members(xi.load("boost"))
    took, sheet = timed(lambda: xi.worst(xi.load("boost"), "phase_margin"), 7)
    slow, sampled = timed(lambda: min(control.stability_margins(member)[1] for member in members), 7)
    row = sheet["phase_margin"]
    whole, sheet = timed(lambda: xi.worst(xi.load("boost"), *ROWS), 3)
    proved = f"{float(row.lo):.4g} to {float(row.hi):.4g} degrees"
    error = f"{sampled:.4g} degrees, {sampled / float(row.hi) - 1:.0%} too good"
    rows = [["phase_margin", proved, seconds(took), error, f"{seconds(slow)}, {slow / took:.1f} times as long"]]
    closed = sum(sheet[name].converged for name in ROWS)
    rows.append([f"{len(ROWS)} measures", f"{closed} to 1 %", seconds(whole), "", ""])
    return table(["Worst", "Proved", "Time", f"{SAMPLES:,} random members", "Time of `stability_margins`"], rows)


def filtered_integrator(count: int) -> xi.Loop:
    """Behind a multiple-feedback low-pass for each five parts, each half as fast again as the one before."""
    stages, parameters = [], {}
    for k in range(count // 5):
        stages.append(f"(Rb{k}/Ra{k})/(1 + s*Ca{k}*(Rb{k} + Rc{k} + Rb{k}*Rc{k}/Ra{k}) + s^2*Ca{k}*Cb{k}*Rb{k}*Rc{k})")
        parameters |= {f"R{part}{k}": "10k ± 1%" for part in "abc"}
        parameters |= {f"Ca{k}": f"{750 / 1.5**k:.3g}p ± 5%", f"Cb{k}": f"{3.3 / 1.5**k:.3g}n ± 10%"}
    return xi.Loop("*".join(stages), "9000/s", parameters=parameters)


def _sized(count: int) -> list[str]:
    timed(lambda: xi.worst(filtered_integrator(5), "phase_margin"))  # which loads the libraries
    took, sheet = timed(lambda: xi.worst(filtered_integrator(count), "phase_margin"))
    checking, outcome = timed(lambda: xi.check(sheet))
    assert outcome.valid
    row = sheet["phase_margin"]
    return [f"{float(row.lo):.4g} to {float(row.hi):.4g} degrees", seconds(took), seconds(checking)]


def growth() -> str:
    measured = [(count, *alone(_sized, count)) for count in COUNTS]
    rows = [[count, *figures, f"{memory:.2f} GB"] for count, figures, memory in measured]
    return table(["Intervals", "Worst phase margin", "Solve", "Check", "Memory"], rows)


def random_loop(seed: int) -> xi.Loop:
    """Lags, leads, resonances and perhaps a delay, whose numbers are products and means of 8 to 16 shared parts."""
    draw = random.Random(seed)
    ratios = {f"p{k}": draw.choice([1.02, 1.1, 1.1, 1.2, 1.5, 1.5, 2, 3]) for k in range(draw.randint(8, 16))}
    unused = draw.sample(list(ratios), len(ratios))

    def product() -> str:
        names = [unused.pop() if unused else draw.choice(list(ratios)) for _ in range(draw.randint(1, 3))]
        return "(1" + "".join(draw.choice("**/") + name for name in names) + ")"

    def near(lo: float, hi: float) -> str:
        """Between two powers of ten, times a product of parts or the mean of two."""
        return f"{10 ** draw.uniform(lo, hi):.3g}*" + (
            product() if draw.random() < 0.6 else f"({product()} + {product()})/2"
        )

    factors = [product(), f"1/(1 + s*{near(-0.5, 1)})"]
    while unused or len(factors) < 4:
        kind, period = draw.random(), draw.uniform(-1.6, -0.8)
        if kind < 0.3:
            factors.append(f"1/(1 + s*{near(-2, -0.7)})")
        elif kind < 0.5:
            factors.append(f"(1 + s*{near(-1.2, -0.3)})/(1 + s*{near(-1.5, -0.5)})")
        elif kind < 0.85:
            factors.append(f"1/(1 + s*{near(period - 1, period + 0.2)} + s^2*{100**period:.3g}*{product()})")
        elif not any("exp" in factor for factor in factors):
            factors.append(f"exp(-s*{10 ** draw.uniform(-1.7, -1):.3g}*{product()})")
    controller = f"{10 ** draw.uniform(-0.6, 0.2):.3g}*(1 + {10 ** draw.uniform(-1, -0.3):.3g}/s)"
    parameters = {name: (round(ratio**-0.5, 3), round(ratio**0.5, 3)) for name, ratio in ratios.items()}
    return xi.Loop("*".join(factors), controller, parameters=parameters)


def random_rows() -> str:
    """Each row is asked for by itself, so its time includes the proof of stability."""
    times, closed, loops = [], 0, map(random_loop, range(10 * RANDOM_LOOPS))
    kept = (loop for loop in loops if not xi.verify(loop, time_limit=ROW_SECONDS).refuted)
    for _, loop in zip(range(RANDOM_LOOPS), kept, strict=False):
        for name in ROWS:
            if name != "damping" or "exp" not in loop.problem["plant"]:
                took, sheet = timed(lambda loop=loop, name=name: xi.worst(loop, name, time_limit=ROW_SECONDS))
                times.append(took)
                closed += name in sheet.measures and sheet[name].converged
    figures = [f"{closed} of {len(times)}", *(seconds(np.percentile(times, share)) for share in (50, 90, 100))]
    return table(
        ["Random loops", f"Rows closed in {ROW_SECONDS} s", "Median", "Nine in ten", "Most"], [[RANDOM_LOOPS, *figures]]
    )


def run(docs: Path) -> str:
    return "\n\n".join([converter(), growth(), random_rows()])
