"""Runs the second checker, in a process of its own that loads neither exactint nor FLINT."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from ..checker import Exhausted, Invalid, OutOfTime
from ..checker.problem.family import Problem
from ..model.budget import OVERRUN, Budget
from ..model.lifetime import die_with_parent
from ..second.__main__ import INVALID, VALID

HOME = Path(__file__).parent.parent  # from which the checker is imported as the package `second`


def second_opinion(content: str, problem: Problem | None, expect: str | None, budget: Budget) -> str:
    """What the second checker says is proved, of the wanted problem and as expected if those are given.

    Raises Invalid, or Exhausted where it gives no verdict.
    """
    budget.tick()
    paths = os.pathsep.join(filter(None, [str(HOME), os.environ.get("PYTHONPATH")]))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "certificate.json")).write_text(content, encoding="utf-8")
        options = ["--time-limit", f"{budget.left + 0.01}", *(["--expect", expect] if expect else [])]
        if problem is not None:
            (wanted := Path(folder, "problem.json")).write_text(json.dumps(problem), encoding="utf-8")
            options += ["--problem", str(wanted)]
        try:
            done = subprocess.run(
                [sys.executable, "-P", "-m", "second", str(path), *options],
                capture_output=True,
                text=True,
                env=os.environ | {"PYTHONPATH": paths},
                timeout=budget.left + OVERRUN / 2,
                preexec_fn=partial(die_with_parent, os.getpid()) if sys.platform == "linux" else None,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise OutOfTime("the second checker reached the time limit") from None
    word, _, message = (done.stdout or done.stderr).strip().partition(": ")
    if (done.returncode, word) == (VALID, "valid"):
        return message
    if (done.returncode, word) == (INVALID, "invalid"):
        raise Invalid(f"the first checker accepts it, but the second does not: {message}")
    budget.tick()
    raise Exhausted(f"the second checker gave no verdict ({message.splitlines()[-1] if message else 'it was ended'})")
