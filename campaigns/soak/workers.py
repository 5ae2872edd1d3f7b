"""Long-lived child processes, under caps on time and memory. One that dies is a crash, and is replaced."""

import faulthandler
import multiprocessing
import resource
import signal
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from typing import NamedTuple

from .faults import Unconfirmed, Wrong

Run = Callable[[int], tuple]  # to the first fields of an Outcome after its seed

CPU_SECONDS = 30  # for one seed; unlike the clock's, they do not depend on the machine's load
SILENT_SECONDS = 600  # on the clock, for a worker that waits without computing
MEMORY = 2 * 2**30  # bytes of address space
FAULTS = ("wrong", "unconfirmed", "crash")


class Outcome(NamedTuple):
    seed: int
    verdict: str
    by_z3: bool = False
    rules: frozenset[str] = frozenset()  # in the certificate
    intervals: int | None = None
    seconds: float = 0  # of the processor
    fault: str = ""


def outcome_of(run: Run, seed: int) -> Outcome:
    start = time.process_time()
    try:
        outcome = Outcome(seed, *run(seed))
    except (Wrong, Unconfirmed) as error:
        outcome = Outcome(seed, "wrong" if isinstance(error, Wrong) else "unconfirmed", fault=str(error))
    except Exception:
        outcome = Outcome(seed, "crash", fault=traceback.format_exc(limit=-6))
    return outcome._replace(seconds=time.process_time() - start)


def _serve(pipe: Connection, run: Run, cpu_seconds: float) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    faulthandler.register(signal.SIGPROF, chain=True)  # the signal ends the process even inside FLINT, and says where
    while (seed := pipe.recv()) is not None:
        signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
        pipe.send(outcome_of(run, seed))


class _Worker:
    def __init__(self, run: Run, cpu_seconds: float) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, run, cpu_seconds), daemon=True)
        self.process.start()
        theirs.close()

    def give(self, seed: int) -> None:
        self.seed, self.since = seed, time.monotonic()
        self.pipe.send(seed)

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def outcomes(run: Run, seeds: Sequence[int], jobs: int = 1, cpu_seconds: float = CPU_SECONDS) -> Iterator[Outcome]:
    """Each worker has a run of the seeds, as neighbours share work."""
    size = -(-len(seeds) // jobs)
    waiting = {_Worker(run, cpu_seconds): list(seeds[k : k + size])[::-1] for k in range(0, len(seeds), size or 1)}
    try:
        for worker, left in waiting.items():
            worker.give(left.pop())
        while waiting:
            ready = wait([worker.pipe for worker in waiting], timeout=10)
            for worker in list(waiting):
                if time.monotonic() - worker.since > SILENT_SECONDS:
                    worker.process.kill()
                if worker.pipe not in ready:
                    continue
                try:
                    outcome = worker.pipe.recv()
                except (EOFError, ConnectionError):
                    worker.stop()
                    outcome = Outcome(worker.seed, "crash", fault=f"the process ended with {worker.process.exitcode}")
                    left, worker = waiting.pop(worker), _Worker(run, cpu_seconds)
                    waiting[worker] = left
                if waiting[worker]:
                    worker.give(waiting[worker].pop())
                else:
                    worker.stop()
                    del waiting[worker]
                yield outcome
    finally:
        for worker in waiting:
            worker.stop()
