"""What to show of an audit."""

from collections import Counter

from ..arithmetic.numbers import readable
from ..checker.problem.wording import counted
from ..model.witnesses import Witness
from ..published.audit import FAILS, HOLDS, OPEN, TO_DIGITS, Finding
from .layout import MOST_VALUES, Block, Heading, Item, Table, Verbatim, spelled


def _item(finding: Finding) -> Item:
    details: list[Block] = []
    numbers = [wrong for wrong in finding.differences if wrong["computed"] not in ("proved", "refuted")]
    rows = [[spelled(wrong["at"]), str(wrong["printed"]), str(wrong["computed"])] for wrong in numbers]
    if rows and numbers[0]["at"]:
        details.append(Table(["entry", "printed", "computed"], rows))
    else:
        details += [f"printed {printed}, computed {computed}" for _, printed, computed in rows]
    details += finding.note.splitlines()
    if isinstance(finding.witness, Witness) and (values := list(finding.witness.values.items())):
        more = f", and {len(values) - MOST_VALUES} more" * (len(values) > MOST_VALUES)
        details.append("Witness: " + ", ".join(f"{name} = {readable(x)}" for name, x in values[:MOST_VALUES]) + more)
    if finding.verdict == TO_DIGITS:
        return Item(HOLDS, Verbatim(f"{finding.claim} (to the printed digits)"), details)
    return Item(finding.verdict, Verbatim(finding.claim), details)


def _tally(items: list[Item]) -> str:
    counts = Counter(item.word for item in items)
    words = f"{counted(len(items), 'claim')}, of which {counts[FAILS] or 'none'} fail{'s' * (counts[FAILS] < 2)}"
    return words + (f" and {counts[OPEN]} {'is' if counts[OPEN] == 1 else 'are'} undecided." if counts[OPEN] else ".")


def finding_blocks(findings: list[Finding]) -> list[Block]:
    papers: dict[str, list[Item]] = {}
    for finding in findings:
        papers.setdefault(finding.paper, []).append(_item(finding))
    blocks: list[Block] = []
    if len(papers) > 1:
        rows: list[list[str]] = [[Verbatim(paper), _tally(items)] for paper, items in papers.items()]
        blocks += [Table([], rows), ""]
    for paper, items in papers.items():
        blocks += [Heading(Verbatim(paper)), *items, ""]
    return [*blocks, _tally([item for items in papers.values() for item in items])]
