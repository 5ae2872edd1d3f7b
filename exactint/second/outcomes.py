"""The two ways in which a replay ends early, and its clock."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
LONGEST_ALARM = 10**8  # seconds; the system's timer takes little more

_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


class Invalid(Exception):
    """The certificate breaks a condition of the specification."""


class GaveUp(Exception):
    """The replay ran out of time or room. That says nothing of the certificate."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Invalid(otherwise)


def needed(value: T | None, otherwise: str) -> T:
    if value is None:
        raise Invalid(otherwise)
    return value


def tick() -> None:
    deadline = _deadline.get()
    if deadline is not None and time.monotonic() > deadline:
        raise GaveUp("the time limit was reached")


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Make `tick` give up after `seconds`. Where the alarm is free, it also interrupts a long step within SymPy."""
    token = _deadline.set(None if seconds is None else time.monotonic() + seconds)
    alarm = (
        hasattr(signal, "setitimer")
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
    )
    try:
        if alarm and seconds is not None and 0 < seconds < LONGEST_ALARM:
            signal.signal(signal.SIGALRM, lambda *_: tick())
            signal.setitimer(signal.ITIMER_REAL, seconds, 1)
        tick()
        yield
    finally:
        _deadline.reset(token)
        if alarm:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
