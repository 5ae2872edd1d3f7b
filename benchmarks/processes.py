"""Whole processes: the start of the command, and long searches on two cores."""

import compileall
import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import exactint as xi

from .common import dense_plant, seconds, stable_plant, table, timed

COMMAND = [sys.executable, "-m", "exactint"]
LONG = (7, "9.26", 1)  # states, percent, seed: close to its margin, so that the proof takes many cells


def _run(*words: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(words, capture_output=True, text=True, check=False)


def _on_two_cores(command: str, plant: xi.Plant, repeats: int) -> list[str]:
    """The median times with two jobs and with one, in alternation. Both must give the same answer."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.json")
        path.write_text(json.dumps(plant.problem))
        words = [*COMMAND, command, str(path), "--json", "--time-limit", "600", "--jobs"]
        runs = [timed(partial(_run, *words, jobs)) for jobs in "12" * repeats]
    assert all((done.returncode, done.stdout) == (0, runs[0][1].stdout) for _, done in runs)
    one, two = (median(took for took, _ in runs[k::2]) for k in (0, 1))
    return [seconds(two), f"`--jobs 1`: {seconds(one)}, {one / two:.2f} times as long"]


def run(docs: Path) -> str:
    compileall.compile_dir(Path(xi.__file__).parent, quiet=1)  # as an installed wheel is, and as SymPy is
    base = timed(lambda: _run(sys.executable, "-c", "import sympy"), 15)[0]
    rows = []
    for name in ("helicopter-smagina", "helicopter"):
        took = timed(partial(_run, *COMMAND, "verify", name), 15)[0]
        rows.append([f"`exactint verify {name}`", seconds(took), f"`import sympy`: {seconds(base)}"])
    n, percent, _ = LONG
    rows.append(
        [f"`verify --jobs 2`, dense {n} x {n} at ±{percent} %", *_on_two_cores("verify", stable_plant(*LONG), 1)]
    )
    for n, percent, repeats in ((8, 5, 5), (10, 2.5, 3)):
        cells = _on_two_cores("bounds", dense_plant(n, percent), repeats)
        rows.append([f"`bounds --jobs 2`, dense {n} x {n} at ±{percent} %", *cells])
    return table(["Work", "exactint", "Baseline"], rows)
