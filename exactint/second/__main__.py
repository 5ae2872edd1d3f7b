"""The command line."""

import argparse
import json
import sys
from collections.abc import Sequence

from . import EXPECTATIONS, GaveUp, Invalid, check

VALID, INVALID, UNREADABLE, GAVE_UP = 0, 1, 2, 3
LARGEST_FILE = 128 * 2**20
LONGEST_INTEGER = 4300


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(dict(pairs)) != len(pairs):
        raise ValueError("an object has a key twice")
    return dict(pairs)


def _integer(digits: str) -> int:
    if len(digits.lstrip("-")) > LONGEST_INTEGER:
        raise GaveUp("an integer is too long")
    return int(digits)


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is not JSON")


def read(path: str) -> object:
    """A number with a fraction or an exponent is read as the string of its digits."""
    with open(path, "rb") as file:
        content = file.read(LARGEST_FILE + 1)
    if len(content) > LARGEST_FILE:
        raise GaveUp("the file is above 128 MB")
    return json.loads(
        content, object_pairs_hook=_object, parse_float=str, parse_int=_integer, parse_constant=_no_constant
    )


def _seconds(text: str) -> float:
    if not float(text) > 0:
        raise ValueError(text)
    return float(text)


def _outcome(path: str, seconds: float | None, problem_path: str | None, expect: str | None) -> tuple[int, str]:
    try:
        try:
            document = read(path)
            problem = None if problem_path is None else read(problem_path)
        except (OSError, ValueError, RecursionError) as error:
            return UNREADABLE, f"unreadable: {error}"
        if problem_path is not None and problem is None:  # to `check`, that would say that none is wanted
            raise Invalid("the wanted problem is null")
        return VALID, f"valid: {check(document, seconds, problem=problem, expect=expect)}"
    except Invalid as error:
        return INVALID, f"invalid: {error}"
    except GaveUp as error:
        return GAVE_UP, f"gave up: {error}"
    except Exception as error:  # Python's own status for this would be 1, which says invalid
        return GAVE_UP, f"gave up: a fault in this checker: {error!r}"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog=f"python -m {__package__}",
        description="Replay a certificate of exactint, with none of its code.",
        epilog="exit status: 0 valid, 1 invalid, 2 unreadable, 3 gave up",
    )
    parser.add_argument("certificate", help="a JSON file")
    parser.add_argument("--time-limit", type=_seconds, metavar="SECONDS", help="give up by then (default: never)")
    parser.add_argument("--problem", metavar="FILE", help="demand that it is about this problem: JSON, in normal form")
    parser.add_argument("--expect", choices=EXPECTATIONS, help="demand a proof of what --problem asks, or of this rank")
    options = parser.parse_args(arguments)
    status, message = _outcome(options.certificate, options.time_limit, options.problem, options.expect)
    print(message.encode("ascii", "backslashreplace").decode(), file=sys.stdout if status == VALID else sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
