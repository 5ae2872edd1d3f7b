"""The certificate checker, and the whole trusted base of a checked result.

It needs only the standard library and python-flint, has no floats and searches for nothing. The
engines propose evidence and call these same rules to confirm it. docs/certificates.md states the rules.
"""

from .limits import Clock, Exhausted, Invalid
from .statements import FORMAT, check_certificate

__all__ = ["FORMAT", "Clock", "Exhausted", "Invalid", "check_certificate"]
