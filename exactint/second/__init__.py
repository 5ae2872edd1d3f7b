"""A second checker of certificates, written from the specification alone.

It shares no code with the rest of exactint and does not use FLINT. The folder works when copied elsewhere, under any
name: `python -m FOLDER certificate.json`. Each module names the page of docs/specification/ that it follows.
"""

from .outcomes import GaveUp, Invalid, time_limit

__all__ = ["GaveUp", "Invalid", "check"]
EXPECTATIONS = ("proved", "controllable", "observable", "regular")


def check(
    certificate: object, seconds: float | None = None, *, problem: object = None, expect: str | None = None
) -> str:
    """Replay a certificate or a bundle, as read from JSON, and say what it proves.

    With `problem`, in its normal form, it must also be about that problem. With `expect`, which is `proved` or a rank,
    it must be such a proof. Both are as in matching.md.

    Raises `Invalid`, or `GaveUp` if time or memory runs out, or if this process has loaded SymPy with FLINT.
    """
    from .envelope import replay  # this loads SymPy, which importing the package alone should not
    from .matching import check_match

    if expect not in (None, *EXPECTATIONS):
        raise ValueError(f"expect must be one of: {', '.join(EXPECTATIONS)}")
    try:
        with time_limit(seconds):
            return "\n".join([replay(certificate), *check_match(certificate, problem, expect)])
    except (MemoryError, RecursionError, OverflowError):
        raise GaveUp("the certificate is too large or too deeply nested") from None
