"""All that a command has to say and to write, as plain data. It needs nothing else, as imports may be what fails."""

import json
import os
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

BAD_INPUT, UNDECIDED, FAULT = 2, 3, 70
STATUS = {"proved": 0, "refuted": 1, "undecided": UNDECIDED}
NO_MEMORY = "the memory ran out; use fewer or narrower intervals"


@dataclass(frozen=True)
class Outcome:
    status: int
    output: str = ""
    complaint: str = ""
    files: dict[Path, str] = field(default_factory=dict)


def complain(message: str) -> None:
    print("exactint: " + "".join(c if c.isprintable() else repr(c)[1:-1] for c in message[:2000]), file=sys.stderr)


def undecided(reason: str, as_json: bool) -> Outcome:
    output = json.dumps({"verdict": "undecided", "reason": reason}, indent=2) if as_json else ""
    return Outcome(UNDECIDED, output, f"undecided: {reason}")


def lacks_memory(error: BaseException) -> bool:
    """Under a limit on memory, loading a library or starting a thread can be what fails."""
    words = r"map segment|allocate memory|start new thread|bad_alloc"
    return isinstance(error, MemoryError) or bool(re.search(words, str(error)))


def fault(error: Exception) -> Outcome:
    if lacks_memory(error):
        return undecided(NO_MEMORY, "--json" in sys.argv)
    if os.environ.get("EXACTINT_DEBUG"):
        sys.excepthook(type(error), error, error.__traceback__)
    cause = f"{type(error).__name__}: {error}"
    return Outcome(FAULT, complaint=f"internal fault ({cause}); please report it, as run with EXACTINT_DEBUG=1")
