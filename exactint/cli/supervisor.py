"""Runs the work in a child process, so that it can be ended.

A call into FLINT hears no signal, and aborts the process when memory runs out. So the child sends its best
answer so far whenever that improves, and this process, which does nothing else, keeps the last one.
"""

import os
import pickle
import select
import signal
import struct
import time
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import NoReturn, Self

from ..model.lifetime import die_with_parent
from .outcomes import Outcome, fault

GRACE = 1.3  # seconds past the limit or a Ctrl-C for the child to finish by itself; the promise is 2
POLL = 0.05  # seconds between looks at the signals
_HEADER = struct.Struct("!?Q")  # whether the answer is the last, and its length
Send = Callable[[Outcome, bool], None]
Work = Callable[[Send, Callable[[Callable[[], None]], None]], None]  # it sends, and registers a handler for Ctrl-C


class Ending(Enum):
    FINISHED = auto()
    TIME = auto()
    INTERRUPT = auto()
    MEMORY = auto()


def supervise(work: Work, deadline: float) -> tuple[Outcome | None, Ending]:
    """The last answer that the work sent, and why it was the last."""
    if not hasattr(os, "fork"):
        sent: list[Outcome] = []
        work(lambda outcome, last: sent.append(outcome), partial(_on_signal, signal.SIGINT))
        return sent[-1], Ending.FINISHED
    reader, writer = os.pipe()
    with _Signals() as signals:
        parent, child = os.getpid(), os.fork()
        if child == 0:
            os.close(reader)
            _be_child(work, writer, parent)
        os.close(writer)
        try:
            outcome, ending = _listen(reader, child, deadline, signals)
        finally:
            os.close(reader)
            os.kill(child, signal.SIGKILL)
            status = os.waitpid(child, 0)[1]
    if ending is Ending.MEMORY and not _starved(status):
        raise RuntimeError(f"the work ended with the status {os.waitstatus_to_exitcode(status)}")
    return outcome, ending


def _on_signal(number: int, handler: Callable[[], None]) -> None:
    signal.signal(number, lambda *_: handler())
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [number])


class _Signals:
    """Counts Ctrl-C, and turns a request to end into an exit that cleans up. The child starts with SIGUSR1 held."""

    def __enter__(self) -> Self:
        self.interrupts = 0
        self.mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
        self.before = {number: signal.signal(number, self._handle) for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def _handle(self, number: int, frame: object) -> None:
        if number != signal.SIGINT:
            raise SystemExit(128 + number)
        self.interrupts += 1

    def __exit__(self, *error: object) -> None:
        for number, handler in self.before.items():
            signal.signal(number, handler)
        signal.pthread_sigmask(signal.SIG_SETMASK, self.mask)


def _be_child(work: Work, writer: int, parent: int) -> NoReturn:
    def send(outcome: Outcome, last: bool) -> None:
        data = pickle.dumps(outcome)
        with open(writer, "wb", closefd=False) as pipe:
            pipe.write(_HEADER.pack(last, len(data)) + data)

    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        die_with_parent(parent)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # FLINT prints its last words there
        work(send, partial(_on_signal, signal.SIGUSR1))
    except Exception as error:
        send(fault(error), True)
    finally:
        os._exit(0)


def _listen(reader: int, child: int, deadline: float, signals: _Signals) -> tuple[Outcome | None, Ending]:
    outcome, ending, received = None, Ending.TIME, bytearray()
    deadline += GRACE
    while time.monotonic() < deadline and signals.interrupts < 2:
        if signals.interrupts and ending is Ending.TIME:
            os.kill(child, signal.SIGUSR1)
            ending, deadline = Ending.INTERRUPT, min(deadline, time.monotonic() + GRACE)
        if not select.select([reader], [], [], POLL)[0]:
            continue
        if not (data := os.read(reader, 2**20)):
            return outcome, Ending.MEMORY
        received += data
        while len(received) >= _HEADER.size:
            last, length = _HEADER.unpack_from(received)
            if len(received) < _HEADER.size + length:
                break
            outcome = pickle.loads(received[_HEADER.size : _HEADER.size + length])
            del received[: _HEADER.size + length]
            if last:
                return outcome, Ending.FINISHED
    return outcome, Ending.INTERRUPT if signals.interrupts else ending


def _starved(status: int) -> bool:
    """FLINT and GMP abort, and the kernel kills. Under a limit on memory, a library may end in any way."""
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    killed = os.WIFSIGNALED(status) and os.WTERMSIG(status) in (signal.SIGABRT, signal.SIGKILL)
    return killed or any(limit != resource.RLIM_INFINITY for limit in limits)
