"""Whole processes: the start of the command, and a long subdivision on two cores."""

import compileall
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import exactint as xi

from .common import seconds, stable_plant, table, target, timed

COMMAND = [sys.executable, "-m", "exactint"]
LONG = (7, "9.26", 1)  # states, percent, seed: close to its margin, so that the proof takes many cells


def _run(*words: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(words, capture_output=True, text=True, check=False)


def run(docs: Path) -> str:
    compileall.compile_dir(Path(xi.__file__).parent, quiet=1)  # as an installed wheel is, and as SymPy is
    base = timed(lambda: _run(sys.executable, "-c", "import sympy"), 15)[0]
    rows = []
    for name in ("helicopter-smagina", "helicopter"):
        took = timed(lambda name=name: _run(*COMMAND, "verify", name), 15)[0]
        rows.append(
            [
                f"`exactint verify {name}`",
                seconds(took),
                f"`import sympy`: {seconds(base)}",
                target("no slower", took <= base),
            ]
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.json")
        path.write_text(json.dumps(stable_plant(LONG[0], LONG[1], LONG[2]).problem))
        (one, alone), (two, shared) = (
            timed(
                lambda jobs=jobs: _run(*COMMAND, "verify", str(path), "--json", "--time-limit", "600", "--jobs", jobs),
                3,
            )
            for jobs in "12"
        )
    verdicts = [json.loads(done.stdout)["verdict"] for done in (alone, shared)]
    goal = target(
        f"{one / two:.2f} times faster, of 1.7", one / two >= 1.7 and verdicts[0] == verdicts[1] != "undecided"
    )
    rows.append(
        [
            f"Dense {LONG[0]} x {LONG[0]} at ±{LONG[1]} %, `--jobs 2`",
            f"{verdicts[1]}, {seconds(two)}",
            f"`--jobs 1`: {verdicts[0]}, {seconds(one)}",
            goal,
        ]
    )
    return table(["Work", "exactint", "Baseline", "Target"], rows)
