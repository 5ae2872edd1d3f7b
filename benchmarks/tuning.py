"""How often a PI or PID controller ends proved, on seeded processes with dead time."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize

import exactint as xi

from .common import seconds, table, timed

LIMIT = 20
PEAK = 1.8  # of S
LAWS = {"PI": "Kp*(1 + 1/(Ti*s))", "PID": "Kp*(1 + 1/(Ti*s))*(1 + Td*s)/(1 + Td*s/10)"}
RANGES = {"Kp": (0.01, 100), "Ti": (0.1, 100), "Td": (0.01, 20)}
FREQUENCIES = np.geomspace(1e-3, 1e2, 600)


def processes() -> Iterator[tuple[str, int, dict[str, float], float]]:
    """Two lags and a dead time. The bound on PS/s, about the integrated error after a load, is some times SIMC's."""
    draw = np.random.default_rng(15)
    for law in LAWS:
        for percent in (5, 10, 20):
            for looseness in (1.1, 1.6, 2.5):
                centre = dict(
                    zip(("k", "a", "b", "h"), draw.uniform((0.5, 4, 0.5, 0.3), (3, 12, 3, 2)).round(1), strict=True)
                )
                rule = simc(law, centre, 1)
                yield law, percent, centre, float(f"{looseness * rule['Ti'] / rule['Kp']:.3g}")


def simc(law: str, centre: dict[str, float], patience: float) -> dict[str, float]:
    """Skogestad's rule, with the half rule for a PI. The closed loop's time constant is `patience` dead times."""
    k, a, b, h = centre.values()
    a, h = (a + b / 2, h + b / 2) if law == "PI" else (a, h)
    return {"Kp": a / (k * h * (1 + patience)), "Ti": min(a, 4 * h * (1 + patience))} | (
        {"Td": b} if law == "PID" else {}
    )


def on_vertices(law: str, centre: dict[str, float], percent: int, load: float) -> dict[str, float]:
    """SciPy's Nelder-Mead on the worst ratio to a bound, over the vertices and a grid, from SIMC's values."""
    signs = np.array(np.meshgrid(*[(-1, 1)] * 4)).reshape(4, -1, 1)
    k, a, b, h = np.reshape(list(centre.values()), (4, 1, 1)) * (1 + signs * percent / 100)
    s, start = 1j * FREQUENCIES, simc(law, centre, 2)
    plant = k * np.exp(-h * s) / ((a * s + 1) * (b * s + 1))

    def worst(logs: Any) -> float:
        Kp, Ti, Td = (*np.exp(logs), 0)[:3]
        S = 1 / (1 + plant * Kp * (1 + 1 / (Ti * s)) * (1 + Td * s) / (1 + Td * s / 10))
        return max(abs(S).max() / PEAK, abs(plant * S / s).max() / load)

    bounds = np.log([RANGES[name] for name in start])
    found = optimize.minimize(worst, np.log(list(start.values())), method="Nelder-Mead", bounds=bounds)
    return dict(zip(start, np.exp(found.x), strict=True))


def run(docs: Path) -> str:
    wins, cases, times, lost = Counter(), Counter(), [], 0
    for law, percent, centre, load in processes():
        named = {name: f"{x} ± {percent}%" for name, x in centre.items()}
        masks = [{"of": "S", "below": PEAK}, {"of": "PS", "weight": "1/s", "below": load}]
        tune = {name: RANGES[name] for name in simc(law, centre, 1)}
        plant = "k*exp(-h*s)/((a*s + 1)*(b*s + 1))"
        loop = xi.Loop(plant, LAWS[law], parameters=named, tune=tune, require={"magnitude": masks})

        def proves(values: dict[str, float], loop: xi.Loop = loop, named: dict[str, str] = named) -> bool:
            chosen = {name: f"{x:.4g}" for name, x in values.items()}
            return xi.verify(loop.replace(tune=None, parameters=named | chosen), time_limit=LIMIT).proved

        took, found = timed(lambda loop=loop: xi.design(loop, time_limit=LIMIT))
        solved = {
            "auto": found.proved,
            "SIMC": any(proves(simc(law, centre, patience)) for patience in (1, 1.5, 2.5)),
            "SciPy": proves(on_vertices(law, centre, percent, load)),
        }
        print(f"  {law}, ±{percent} %, {took:.1f} s, {found.verdict}:", *filter(solved.get, solved), flush=True)
        for group in (law, "all"):
            cases[group] += 1
            wins.update((group, method) for method, proved in solved.items() if proved)
        lost += any(solved.values()) and not found.proved
        times += [took] * found.proved
    rows = [[group, cases[group], *(wins[group, x] for x in ("auto", "SIMC", "SciPy"))] for group in (*LAWS, "all")]
    return (
        f"{table(['Controller', 'Cases', 'auto', 'SIMC', 'SciPy on the vertices'], rows)}\n\n"
        f"`auto` misses {lost} of the cases that a baseline solves. Its proved designs take "
        f"{seconds(np.median(times))} in the median."
    )
