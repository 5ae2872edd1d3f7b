"""Runs the second checker, in a process of its own that loads neither exactint nor FLINT."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from ..checker import Exhausted, Invalid, OutOfTime
from ..checker.certificates import Certificate
from ..checker.older.format_2 import newer_parts
from ..checker.problem.family import Family
from ..model.budget import OVERRUN, Budget
from ..model.lifetime import die_with_parent
from ..second.__main__ import INVALID, VALID

HOME = Path(__file__).parent.parent  # from which the checker is imported as the package `second`
KNOWN = {"forms", "tilt", "clear", "bases", "apart"}  # what it reads beyond format 2


def unread_parts(certificate: Certificate) -> list[str]:
    """Those of a valid certificate or bundle. Format 1 has none."""
    parts = [part for part in certificate.get("certificates", [certificate]) if part["format"] > 2]
    return sorted(set[str]().union(*(newer_parts(part, Family(part["problem"])) for part in parts)) - KNOWN)


def second_opinion(content: str, budget: Budget) -> str:
    """What the second checker says is proved. Raises Invalid, or Exhausted where it gives no verdict."""
    budget.tick()
    paths = os.pathsep.join(filter(None, [str(HOME), os.environ.get("PYTHONPATH")]))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "certificate.json")).write_text(content, encoding="utf-8")
        try:
            done = subprocess.run(
                [sys.executable, "-P", "-m", "second", str(path), "--time-limit", f"{budget.left + 0.01}"],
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
