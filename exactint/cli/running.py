"""What every command does around its question: the budget, progress, Ctrl-C, files and the status."""

import json
import os
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError, UndecidedError
from ..formats.files import writable, write_whole
from ..model.budget import MAX_JOBS, Budget
from ..views.render import as_text, printable

STATUS = {"proved": 0, "refuted": 1, "undecided": 3}


class Progress:
    """One line on a terminal, rewritten in place, from the first second on."""

    def __init__(self) -> None:
        self.start = time.monotonic()
        self.next, self.shown = self.start + 1, False

    def __call__(self, message: str) -> None:
        if (now := time.monotonic()) >= self.next:
            self.next, self.shown = now + 0.2, True
            print(f"\r\x1b[K{now - self.start:5.1f} s  {printable(message)[:68]}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Any, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler: Dask is not installed; install exactint with its `dask` extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(f"--scheduler: no Dask scheduler answers at {address}; check the address") from None
    try:
        yield client.get_executor(pure=False), min(max(sum(client.nthreads().values()), 1), MAX_JOBS)
    finally:
        client.close(timeout=5)


def say(output: str) -> None:
    try:
        print(output, flush=True)
    except BrokenPipeError:  # the reader has gone; the status still tells the verdict
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _check_outputs(given: Namespace) -> None:
    taken = {Path(source).resolve() for source in (given.source, given.problem) if source}
    for path in filter(None, (given.certificate, given.report)):
        writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path}: writing it would replace the input or another output; choose another name")
        taken.add(path.resolve())


def ask(given: Namespace, question: Callable[..., Any]) -> Any:
    """The first Ctrl-C ends the search with its best sound answer. A second one ends the process."""
    _check_outputs(given)
    progress = Progress()
    with ExitStack() as stack:
        executor, jobs = stack.enter_context(_cluster(given.scheduler)) if given.scheduler else (None, given.jobs)
        budget = Budget(given.time_limit, jobs, executor, progress if sys.stderr.isatty() else None)

        def interrupt(*_: object) -> None:
            budget.shared.interrupted = True
            signal.signal(signal.SIGINT, signal.SIG_DFL)

        stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, interrupt))
        stack.callback(budget.go_alone)
        stack.callback(progress.clear)
        try:
            return question(time_limit=budget)
        except UndecidedError as error:
            if given.json:
                say(json.dumps({"verdict": "undecided", "reason": str(error)}, indent=2))
            raise


def finish(
    given: Namespace, result: Any, status: int | None = None, extra: dict[str, Any] | None = None, lines: str = ""
) -> int:
    """Print the result, write its files, and return the status: by default that of its verdict."""
    say(json.dumps(result.to_dict() | (extra or {}), indent=2) if given.json else as_text(result) + lines)
    if given.certificate and result.certificate:
        from ..formats.certificates import dumps

        write_whole(given.certificate, dumps(result.certificate))
    elif given.certificate:
        print(f"exactint: nothing was decided, so {printable(str(given.certificate))} was not written", file=sys.stderr)
    if given.report:
        from ..report import page

        write_whole(given.report, page(result, given.command))
    return STATUS[result.verdict.value] if status is None else status
