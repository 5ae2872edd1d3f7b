"""Weaken each check of the trusted base in turn, and see that a forgery in the tests then gets through.

usage: python -m campaigns.mutate [PART OF A FILE'S PATH ...]

Each forgery is first traced once, for the functions that it enters and the lines at which it is stopped. A mutant
then meets only the forgeries that it can affect, in a forked process in which one function's code is swapped.
mutate_edits.toml lists the edits that no syntax suggests, and mutate_survivors.toml why each mutant that lives may
live. The run fails on any other survivor, and on an entry that is stale.
"""

import gc
import os
import pickle
import resource
import sys
import time
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout, suppress
from functools import partial
from io import StringIO
from pathlib import Path
from types import CodeType, FrameType, FunctionType
from typing import Any, NamedTuple, TypeVar

import pytest

from exactint import checker
from exactint.checker import Clock, Exhausted, Invalid, check_certificate

from .mutate_source import Mutant, mutants_of

CHECKER = Path(checker.__file__).parent
TESTS = Path(__file__).parent.parent / "tests"
UNTRUSTED = ("older/lifting.py", "rules/signs/factoring.py")  # they only propose evidence, which the rules then check
ENCLOSURE_TESTS = {  # of tests/checker, each with the files whose listed mutants it meets
    "test_goals.py": ("problem/frequency/aliases.py", "problem/frequency/goals.py"),
    "test_graphs.py": ("enclosures/graphs.py",),
    "test_log_forms.py": ("enclosures/inequalities.py", "enclosures/log_forms.py"),
    "test_operating_point.py": ("enclosures/slopes.py", "problem/members/operating_point.py"),
    "test_sparse.py": ("problem/systems/determinants.py",),
    "test_step_enclosures.py": (
        "enclosures/quotients.py",
        "problem/steps/envelopes.py",
        "problem/steps/fourier.py",
        "problem/steps/responses.py",
        "problem/steps/sampled_responses.py",
        "problem/steps/values.py",
        "rules/steps/fourier.py",
    ),
}
OTHER_ENCLOSURE_TESTS = "test_enclosures.py"
PYTEST_OPTIONS = ("-p", "no:cacheprovider", "--assert=plain")
REASONS = {
    "message": "only give a better message",
    "size": "guard time or memory",
    "equivalent": "accept nothing more",
    "harmless": "accept only what is true",
}
PATIENCE = 20_000  # milliseconds for one forgery
MOST_SECONDS, MOST_BYTES = 60, 4 * 2**30  # for one forked process
T = TypeVar("T")


class Trace(NamedTuple):
    seconds: float
    forgery: str
    entered: set[tuple[str, str]]  # files and functions
    stopped: set[tuple[str, int]]  # files, and lines that an exception passed through


def apart(task: Callable[[], T]) -> T | None:
    """The task's answer from a forked process, or None if that died. No swapped code and no cache outlives it."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            gc.freeze()  # or the collector would copy each page that it visits
            resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
            with suppress(ValueError):  # macOS has no such limit
                resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            with open(writing, "wb") as pipe:
                pickle.dump(task(), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(answer) if answer else None


def accepted(certificate: dict[str, Any]) -> bool:
    try:
        check_certificate(certificate, Clock(PATIENCE))
    except (Invalid, Exhausted):
        return False
    return True


def traced(name: str, certificate: dict[str, Any]) -> Trace | None:
    """None unless the forgery is rejected."""
    entered, stopped, start = set(), set(), time.process_time()

    def watch(frame: FrameType, event: str, _: object) -> Any:
        if event == "call":
            frame.f_trace_lines = False
            entered.add((frame.f_code.co_filename, frame.f_code.co_qualname))
        elif event == "exception":
            stopped.add((frame.f_code.co_filename, frame.f_lineno))
        return watch

    sys.settrace(watch)
    through = accepted(certificate)
    sys.settrace(None)
    return None if through else Trace(time.process_time() - start, name, entered, stopped)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)


class Campaign:
    def __init__(self, forgeries: dict[str, dict[str, Any]]) -> None:
        self.forgeries = forgeries
        living = (each for each in gc.get_objects() if isinstance(each, FunctionType))
        self.functions = {(each.__code__.co_filename, each.__code__.co_qualname): each for each in living}
        self.traces: list[Trace] = []
        for name, certificate in forgeries.items():
            if (trace := apart(partial(traced, name, certificate))) is None:
                raise SystemExit(f"the checker does not reject the forgery {name}")
            self.traces.append(trace)
        self.traces.sort(key=lambda trace: trace.seconds)

    def suspects(self, mutant: Mutant) -> list[str]:
        """The forgeries that the mutant can affect, the quickest first."""
        path = str(CHECKER / mutant.file)
        if mutant.lines is None:
            return [trace.forgery for trace in self.traces if (path, mutant.function) in trace.entered]
        lines = {(path, line) for line in mutant.lines}
        return [trace.forgery for trace in self.traces if not lines.isdisjoint(trace.stopped)]

    def under(self, mutant: Mutant, task: Callable[[], T]) -> T | None:
        path = str(CHECKER / mutant.file)
        code = next(
            each for each in _codes(compile(mutant.source, path, "exec")) if each.co_qualname == mutant.function
        )
        function = self.functions[path, mutant.function]

        def swapped() -> T:
            function.__code__ = code
            return task()

        return apart(swapped)

    def fate(self, mutant: Mutant) -> str | None:
        """What the mutant does that fails a test, or None if it lives."""
        suspects = [self.forgeries[name] for name in self.suspects(mutant)]
        through = self.under(mutant, lambda: any(map(accepted, suspects))) if suspects else False
        if through is not False:
            return "let a forgery through" if through else "crash on a forgery"
        if mutant.listed and self.under(mutant, partial(_fail, _tests_of(mutant))):
            return "fail the test of an enclosure"
        return None


def _tests_of(mutant: Mutant) -> Path:
    named = (name for name, files in ENCLOSURE_TESTS.items() if mutant.file in files)
    return TESTS / "checker" / next(named, OTHER_ENCLOSURE_TESTS)


def _fail(tests: Path) -> bool:
    return pytest.main([*PYTEST_OPTIONS, "-x", "--tb=no", str(tests)]) == pytest.ExitCode.TESTS_FAILED


def _table(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"mutate_{name}.toml").read_text(encoding="utf-8"))


def all_mutants() -> list[Mutant]:
    edits = _table("edits")
    files = {path.relative_to(CHECKER).as_posix() for path in CHECKER.rglob("*.py")} - set(UNTRUSTED)
    return [
        mutant
        for file in sorted(files | set(edits))
        for mutant in mutants_of(file, (CHECKER / file).read_text(encoding="utf-8"), edits.get(file, {}))
    ]


def excuses(mutants: list[Mutant]) -> dict[Mutant, str]:
    """The kind of reason for each listed survivor."""
    named, found, stale = {(mutant.file, mutant.name): mutant for mutant in mutants}, dict[Mutant, str](), []
    for file, reasons in _table("survivors").items():
        for reason, names in reasons.items():
            if (kind := reason.partition(":")[0]) not in REASONS:
                stale.append(f"{file}: a reason starts with one of {', '.join(REASONS)}: {reason}")
            stale += [f"listed, but gone: {file} {name}" for name in names if (file, name) not in named]
            found |= {named[file, name]: kind for name in names if (file, name) in named}
    if stale:
        raise SystemExit("\n".join(stale))
    return found


def main(picked: list[str]) -> int:
    sys.path.insert(0, str(TESTS))
    from forgeries import all_forgeries

    listed = excuses(mutants := all_mutants())
    mutants = [mutant for mutant in mutants if not picked or any(part in mutant.file for part in picked)]
    if not mutants:
        raise SystemExit(f"no file of the checker that has mutants matches {' or '.join(picked)}")
    for tests in sorted({_tests_of(mutant) for mutant in mutants if mutant.listed}):
        with redirect_stdout(StringIO()):  # this imports the tests' libraries once, for all the forks
            pytest.main([*PYTEST_OPTIONS, "--collect-only", str(tests)])
        if apart(partial(_fail, tests)) is not False:
            raise SystemExit(f"{tests.name} fails with no mutant")
    campaign, counts, faults = Campaign(all_forgeries()), Counter[str](), 0
    for mutant in mutants:
        fate = campaign.fate(mutant)
        kind = listed.get(mutant) or next((kind for other, kind in listed.items() if other.covers(mutant)), None)
        if (fate and mutant in listed) or not (fate or kind):
            faults += 1
            print("listed, but dies:" if fate else "lives:", mutant.file, mutant.name, flush=True)
        counts[fate or (f"live, and {REASONS[kind]}" if kind else "live unexplained")] += 1
    print(f"Of {len(mutants)} mutants, against {len(campaign.forgeries)} forgeries:")
    for outcome, count in counts.most_common():
        print(f"{count:6} {outcome}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
