"""The `exactint` command."""

import atexit
import gc
import sys
import time

from .outcomes import UNDECIDED, complain, fault

YOUNG_OBJECTS = 20_000  # between two collections; at Python's 700 they take a tenth of the start, and find nothing


def main() -> None:
    """Whatever goes wrong, the status is never that of a verdict."""
    started = time.monotonic()
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)  # nothing need be collected as the process ends
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        from .arguments import parser

        given = parser().parse_args()
        from .running import run

        status = run(given, started)
    except KeyboardInterrupt:
        status = UNDECIDED
    except Exception as error:
        outcome = fault(error)
        complain(outcome.complaint)
        status = outcome.status
    sys.exit(status)
