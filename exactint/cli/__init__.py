"""The `exactint` command."""

import os
import sys

BAD_INPUT, UNDECIDED, FAULT = 2, 3, 70


def _complain(message: str) -> None:
    print("exactint: " + "".join(c if c.isprintable() else repr(c)[1:-1] for c in message[:2000]), file=sys.stderr)


def main() -> None:
    """Whatever goes wrong, the status is never that of a verdict."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        from ..errors import InputError, UndecidedError
        from ..model.budget import use_one_thread

        use_one_thread()
        from .arguments import parser

        given = parser().parse_args()
        from .commands import run

        try:
            sys.exit(run(given))
        except (InputError, UndecidedError) as error:
            _complain(str(error) if isinstance(error, InputError) else f"undecided: {error}")
            sys.exit(BAD_INPUT if isinstance(error, InputError) else UNDECIDED)
    except KeyboardInterrupt:
        sys.exit(UNDECIDED)
    except Exception as error:
        if os.environ.get("EXACTINT_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        _complain(f"internal fault ({type(error).__name__}: {error}); please report it, as run with EXACTINT_DEBUG=1")
        sys.exit(FAULT)
