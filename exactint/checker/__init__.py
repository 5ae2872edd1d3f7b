"""The certificate checker, and the whole trusted base of a checked result.

`meaning` says what a problem states, and `rules` has a file for each rule of inference. The checker needs
only the standard library and python-flint, has no floats and searches for nothing. The provers propose
evidence and call these same rules to confirm it. docs/certificates.md states the rules.
"""

from .certificates import FORMAT, check_certificate
from .limits import Clock, Exhausted, Invalid, OutOfTime

__all__ = ["FORMAT", "Clock", "Exhausted", "Invalid", "OutOfTime", "check_certificate"]
