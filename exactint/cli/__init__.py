"""The `exactint` command."""

import sys
import time

from .outcomes import UNDECIDED, complain, fault


def main() -> None:
    """Whatever goes wrong, the status is never that of a verdict."""
    started = time.monotonic()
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
