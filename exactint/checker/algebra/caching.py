"""`cached_property` as it is from Python 3.12: with no lock.

In 3.11 all the instances of a class share one. A thread that holds it may wait for the precision, while the thread
that holds the precision waits for it. With no lock, the worst case is a value that is worked out twice.
"""

import functools
from contextlib import nullcontext
from typing import TYPE_CHECKING

__all__ = ["cached_property"]

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        def __init__(self, function: object) -> None:
            super().__init__(function)
            self.lock = nullcontext()
