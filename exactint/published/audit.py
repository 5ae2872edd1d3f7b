"""`audit`: recompute what a paper prints, and compare. The files hold claims, never verdicts."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ..arithmetic.entries import exact_number
from ..arithmetic.interval import Interval
from ..arithmetic.matrix import IntervalMatrix
from ..arithmetic.numbers import fraction, readable
from ..arithmetic.tables import table
from ..checker import FORMAT, Exhausted
from ..checker.certificates import Certificate
from ..errors import InputError, UndecidedError, reading, suggestion
from ..formats.files import MAX_PROBLEM, Source, load, read_bytes, shipped
from ..formats.text import decode, parse
from ..model.budget import Budget, spending
from ..model.plant import Model, from_problem
from ..model.results import Answer
from ..model.shown import Shown
from ..model.witnesses import Between, Witness
from .quantities import QUANTITIES, Ball, Claim, Computed, digits_range

HOLDS, TO_DIGITS, FAILS, OPEN = "holds", "holds to the printed digits", "fails", "undecided"
Figure = Ball | Fraction | bool | str  # one entry of a computed quantity
_KEYS = (
    "claim",
    "quantity",
    "printed",
    "problem",
    "with",
    "step",
    "method",
    "matrix",
    "interval",
    "P",
    "q",
    "k",
    "rows",
    "limits",
)


@dataclass(frozen=True, repr=False, kw_only=True)
class Finding(Shown):
    """One printed claim. `differences` lists each wrong number: its place (from 1), and the right value."""

    paper: str
    claim: str
    verdict: str
    printed: Any
    computed: Any = None
    differences: list[dict[str, Any]] = field(default_factory=list)
    note: str = ""
    witness: Witness | Between | None = None
    certificate: Certificate | None = None


@dataclass(frozen=True, repr=False)
class Audit(Answer):
    """The answer of `audit`. It can be iterated like `findings`.

    Attributes
    ----------
    findings : list
        One for each printed claim, with its `paper`, `claim`, `verdict`, `printed` and `computed` values.
    """

    findings: list[Finding]

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __len__(self) -> int:
        return len(self.findings)

    @property
    def certificate(self) -> Certificate | None:
        """The findings' certificates in one bundle, which `check` reads."""
        parts = [finding.certificate for finding in self if finding.certificate]
        return {"format": FORMAT, "certificates": parts} if parts else None


def _pairs(
    printed: object, value: Any, place: tuple[int, ...] = ()
) -> Iterator[tuple[tuple[int, ...], object, Figure]]:
    if isinstance(value, Interval):
        printed, value = printed if isinstance(printed, list) else [printed] * 2, [value.lo, value.hi]
    if isinstance(value, list | tuple | IntervalMatrix):
        parts = list(value)
        if not isinstance(printed, list) or len(printed) != len(parts):
            raise InputError(f"printed: its shape differs from that of the quantity; give {len(parts)} entries")
        for k, (first, second) in enumerate(zip(printed, parts, strict=True)):
            yield from _pairs(first, second, (*place, k))
    else:
        yield place, printed, value


def _compare(printed: object, value: Figure) -> str:
    """A decimal holds to its digits if it is the true value rounded or cut there."""
    if isinstance(value, bool | str):
        return HOLDS if printed == value else FAILS
    ball = value if isinstance(value, Ball) else Ball(Interval(value))
    number, span, (lo, hi) = fraction(exact_number(printed)), ball.span, digits_range(printed)
    if span.lo == span.hi == number or ball.nominal == number:
        return HOLDS
    if ball.nominal is not None or lo == hi:
        return TO_DIGITS if span.lo <= hi and lo <= span.hi else FAILS
    return TO_DIGITS if lo < span.lo and span.hi < hi else FAILS


def _shown(value: Any) -> Any:
    if isinstance(value, list):
        return [_shown(item) for item in value]
    return (value.span if value.nominal is None else value.nominal) if isinstance(value, Ball) else value


def _judge(paper: str, claim: Claim, computed: Computed) -> Finding:
    printed = claim["printed"] if computed.printed is None else computed.printed
    verdicts, differences, witness = {HOLDS}, [], computed.witness
    for place, number, value in _pairs(printed, computed.value):
        verdict, right = _compare(number, value), _shown(value)
        right = (right.lo + right.hi) / 2 if isinstance(right, Interval) else right
        if computed.one_sided and (verdict != FAILS or (right > fraction(exact_number(number))) != place[-1]):
            verdict = OPEN
        verdicts.add(verdict)
        if verdict == FAILS:
            differences.append(
                {
                    "at": [k + 1 for k in place],
                    "printed": number,
                    "computed": right if isinstance(right, bool | str) else readable(right),
                }
            )
            witness = witness or (computed.witnesses or {}).get(place)
    return Finding(
        paper=paper,
        claim=str(claim["claim"]),
        verdict=next(verdict for verdict in (FAILS, OPEN, TO_DIGITS, HOLDS) if verdict in verdicts),
        printed=printed,
        computed=_shown(computed.value),
        differences=differences,
        note=computed.note,
        witness=witness if differences else None,
        certificate=computed.certificate,
    )


def _problem(claim: Claim, problems: dict[str, Any]) -> Model:
    name, examples = claim.get("problem", next(iter(problems), None)), shipped("examples")
    if name not in problems and name not in examples:
        raise InputError(f"problem: {name!r} is unknown; {suggestion(str(name), [*problems, *examples])}")
    given = dict(problems[name]) if name in problems else {"example": name}
    base = load(examples[given.pop("example")]).problem if "example" in given else {}
    return from_problem(base | given | claim.get("with", {}))


def _paper(source: Source, budget: Budget) -> Iterator[Finding]:
    paper = table(parse(decode(read_bytes(source, MAX_PROBLEM, "papers"))), ("title", "problems", "claims"), "")
    title = str(paper.get("title", os.fspath(source)))
    if not isinstance(paper.get("claims"), list) or not paper["claims"]:
        raise InputError("claims: there are none; add a [[claims]] table for each")
    for number, given in enumerate(paper["claims"], 1):
        with reading(f"claims[{number}]"):
            claim = table(given, _KEYS, "")
            try:
                if claim["quantity"] not in QUANTITIES:
                    raise InputError(f"quantity: it is unknown; {suggestion(str(claim['quantity']), QUANTITIES)}")
                budget.report(f"{title}: claim {number}")
                found = _judge(
                    title,
                    claim,
                    QUANTITIES[claim["quantity"]](_problem(claim, paper.get("problems", {})), claim, budget),
                )
            except (UndecidedError, Exhausted) as error:
                found = Finding(
                    paper=title,
                    claim=str(claim.get("claim")),
                    verdict=OPEN,
                    printed=claim.get("printed"),
                    note=str(error),
                )
            except InputError:
                raise
            except (LookupError, TypeError, ValueError, ArithmeticError, StopIteration) as error:
                raise InputError(
                    f"a part is missing or does not suit the quantity ({error}); compare a shipped paper"
                ) from None
        yield found


def audit(paper: Source | None = None, *, time_limit: float | Budget = 60) -> Audit:
    """Recompute what a paper prints, and compare.

    Parameters
    ----------
    paper : str or path
        A shipped paper by name, or a file of the same kind. By default, every shipped paper.
    time_limit : float
        Seconds for all the claims. Those not reached are undecided.

    Returns
    -------
    Audit

    Examples
    --------
    >>> "fails" in {finding.verdict for finding in xi.audit("patre-deore")}
    True
    """
    sources: list[Source] = list(shipped("papers").values())
    if paper is not None:
        chosen = [
            path
            for name, path in shipped("papers").items()
            if name.startswith(f"{paper}-") and not os.path.isfile(paper)
        ]
        sources = list(chosen) or [paper]
    with spending(time_limit) as budget:
        return Audit([finding for source in sources for finding in _paper(source, budget)])
