"""Hold exactint's answers to random problems against an oracle, and feed its readers damaged files."""

import argparse
import json
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import count, islice

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads: its threads would eat the caps

from . import fuzzing, trials
from .rules import every_rule
from .workers import FAULTS, Outcome, Run, outcomes

PROBLEM_COLUMNS = ("proved", "refuted", "undecided", "refused", *FAULTS)
SIZES = (2, 4, 7, 11, 16)  # of the rows that count problems by their intervals
FILE_COLUMNS = ("refused", "answered", "judged", "not judged", *FAULTS)


def table(title: str, columns: tuple[str, ...], found: list[Outcome], row_of: Callable[[Outcome], str]) -> str:
    groups = defaultdict(list)
    for outcome in found:
        groups[row_of(outcome)].append(outcome)
    rows = [[title, "count", *columns, "by Z3", "core-s"]]
    for name, some in [*sorted(groups.items()), ("all", found)]:
        verdicts, seconds = Counter(x.verdict for x in some), sum(x.seconds for x in some)
        rows.append([name, len(some), *(verdicts[x] for x in columns), sum(x.by_z3 for x in some), f"{seconds:.1f}"])
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    lines = ([f"{row[0]:{widths[0]}}", *map(str.rjust, map(str, row[1:]), widths[1:])] for row in rows)
    return "\n".join(map("  ".join, lines)) + "\n"


def size_of(outcome: Outcome) -> str:
    if outcome.intervals is None:
        return "not known"
    return next((f"up to {most:2}" for most in SIZES if outcome.intervals <= most), "with more")


def rule_counts(found: list[Outcome]) -> str:
    counts, names = Counter(rule for outcome in found for rule in outcome.rules), sorted(every_rule(), key=str.lower)
    width = max(map(len, names))
    lines = [f"{'rule':{width}}  certificates", *(f"{name:{width}}  {counts[name]:12}" for name in names)]
    return "\n".join([*lines, f"Never reached: {', '.join(name for name in names if not counts[name]) or 'none'}.\n"])


def problem_names(seed: int) -> tuple[str, str]:
    return trials.DECK[seed % len(trials.DECK)]


def chosen(first: int, number: int, names_of: Callable[[int], Iterable[str]], kinds: set[str]) -> list[int]:
    """A seed is always the same problem, so a choice of kinds skips the seeds of the others."""
    if kinds and not any(kinds.intersection(names_of(seed)) for seed in range(len(trials.DECK))):
        return []
    return list(islice((seed for seed in count(first) if not kinds or kinds.intersection(names_of(seed))), number))


def campaign(run: Run, seeds: list[int], jobs: int, again: str) -> list[Outcome]:
    found = []
    for outcome in outcomes(run, seeds, jobs):
        found.append(outcome)
        if outcome.verdict in FAULTS:
            print(f"{outcome.verdict.upper()}, with --first {outcome.seed} {again}: {outcome.fault}\n", flush=True)
    return found


def main() -> int:
    names = sorted({name for pair in trials.DECK for name in pair} | set(fuzzing.KINDS))
    parser = argparse.ArgumentParser(prog="python -m campaigns.soak", description=__doc__)
    parser.add_argument("--count", type=int, default=1000, help="of problems")
    parser.add_argument("--files", type=int, default=1000, help="the count of damaged files")
    parser.add_argument("--first", type=int, default=0, help="the first seed of each")
    parser.add_argument("--kinds", nargs="+", default=[], choices=names, metavar="KIND", help=", ".join(names))
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="of processes")
    parser.add_argument("--seconds", type=float, default=trials.SECONDS, help="for the answer to a small problem")
    parser.add_argument("--show", action="store_true", help="print the first seed's problem as a file, and end")
    given = parser.parse_args()
    if min(given.count, given.files, given.first, given.jobs - 1, given.seconds) < 0:
        parser.error("no number may be negative, and there must be a job")
    if given.show:
        print(json.dumps(trials.trial_of(given.first).problem))
        return 0
    seeds = chosen(given.first, given.count, problem_names, set(given.kinds))
    problems = campaign(partial(trials.run, seconds=given.seconds), seeds, given.jobs, "--count 1 --files 0")
    seeds = chosen(given.first, given.files, lambda seed: [fuzzing.kind_of(seed)], set(given.kinds))
    files = campaign(fuzzing.run, seeds, given.jobs, "--count 0 --files 1")
    if problems:
        print(table("kind", PROBLEM_COLUMNS, problems, lambda outcome: problem_names(outcome.seed)[0]))
        print(table("form", PROBLEM_COLUMNS, problems, lambda outcome: problem_names(outcome.seed)[1]))
        print(table("intervals", PROBLEM_COLUMNS, problems, size_of))
        print(rule_counts(problems))
    if files:
        print(table("file", FILE_COLUMNS, files, lambda outcome: fuzzing.kind_of(outcome.seed)))
    return int(any(outcome.verdict in FAULTS for outcome in problems + files))


if __name__ == "__main__":
    sys.exit(main())
