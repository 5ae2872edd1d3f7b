"""What an audit can recompute. Each function takes a claim's problem and the claim itself."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import product
from typing import Any

from flint import fmpq

from ..algebra.roots import certified_roots
from ..arithmetic.entries import exact_number
from ..arithmetic.interval import Interval
from ..arithmetic.matrix import IntervalMatrix
from ..arithmetic.numbers import exact, fraction
from ..checker.algebra.grammar import parse
from ..checker.algebra.numbers import end_of, outward, precise, text
from ..checker.certificates import Certificate
from ..checker.problem.members.member import Member
from ..errors import UndecidedError
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..model.plant import Model, family_of
from ..model.results import Result
from ..model.witnesses import Between, Witness
from ..questions.bounds import bounds, charpoly, interval_rank
from ..questions.ranks import controllable
from ..questions.verify import verify
from ..ranges.natural import interval_hull, natural_controllability
from ..synthesis.design import design
from ..synthesis.papers import smagina_brewer
from ..synthesis.papers.pastravanu_matcovschi import BoxProgram
from ..synthesis.rank_one import reductions
from ..synthesis.request import Request, matrix

Claim = dict[str, Any]
MOST_INTERVALS = 12  # whose vertices are visited: 4096 polynomials take seconds


@dataclass
class Computed:
    """`printed` replaces the claim's own, where that has to be evaluated. `witnesses` go by position."""

    value: object
    note: str = ""
    printed: object = None
    witness: Witness | Between | None = None
    witnesses: dict[tuple[int, ...], Witness] | None = None
    certificate: Certificate | None = None
    one_sided: bool = False  # the value is an inner estimate of a range that is claimed as bounds


@dataclass
class Ball:
    """A number within a narrow interval. With `nominal`, the width comes from rounded inputs, and any of it will do."""

    span: Interval
    nominal: Fraction | None = None


def digits_range(printed: object) -> tuple[Fraction, Fraction]:
    """The values that give a printed decimal when rounded or cut. Any other number stands for itself."""
    number = fraction(exact_number(printed))
    if not re.fullmatch(r"[-+]?\d*\.\d+([eE][-+]?\d+)?", str(printed)):
        return number, number
    unit = Fraction(10) ** int(Decimal(str(printed)).as_tuple().exponent)
    return number - (unit if number < 0 else unit / 2), number + (unit if number > 0 else unit / 2)


def _numbers(given: Iterable[object]) -> list[Fraction]:
    return [fraction(exact_number(x)) for x in given]


def _verdict(result: Result) -> Computed:
    if result.undecided:
        raise UndecidedError(result.reason)
    gain = getattr(result, "K", None)
    note = f"K = [{'; '.join(' '.join(map(text, row)) for row in gain)}] is proved." if gain else result.reason
    note = "" if result.proved and not gain else note
    if "coefficients" in result.claims and not gain:
        note += (
            "\nThe coefficients range over " + ", ".join(str(entry.interval) for entry in bounds(result.plant)) + "."
        )
    return Computed(result.verdict.value, note.strip(), witness=result.witness, certificate=result.certificate)


def coefficients(model: Model, claim: Claim, budget: Budget) -> Computed:
    found = bounds(model, time_limit=budget)
    if not found.exact:
        raise UndecidedError("the ranges are not known exactly")
    members = {(k, end): entry.members[end] for k, entry in enumerate(found) for end in (0, 1)}
    return Computed([entry.interval for entry in found], witnesses=dict(members.items()), certificate=found.certificate)


def entries(model: Model, claim: Claim, budget: Budget) -> Computed:
    return Computed(interval_hull(family_of(model), family_of(model).matrices[claim["matrix"]], budget))


def midpoint_formula(model: Model, claim: Claim, budget: Budget) -> Computed:
    interval = Interval(claim["interval"])
    printed = parse(claim["printed"], {"lower": exact(interval.lo), "upper": exact(interval.hi)})
    return Computed(interval.midpoint, f"On the interval {interval}.", printed=str(printed))


def rank(model: Model, claim: Claim, budget: Budget) -> Computed:
    A, B = (interval_hull(family_of(model), family_of(model).matrices[key], budget) for key in "AB")
    truth = controllable(model, time_limit=budget)
    return Computed(Fraction(interval_rank(natural_controllability(A, B), time_limit=budget)), truth.reason)


def formula_step(model: Model, claim: Claim, budget: Budget) -> Computed:
    """A step of Smagina and Brewer's algorithm; from the printed [P], if the claim gives one."""
    request = Request(model.replace(K=None))
    steps = smagina_brewer.interval_system(next(reductions(request)), budget)
    P = IntervalMatrix(claim["P"]) if "P" in claim else steps["P"]
    steps |= smagina_brewer.solve(P, steps["alpha"], [Interval(*span) for span in request.wanted.targets[:0:-1]])
    steps["det_Y_excludes_0"] = 0 not in steps["det_Y"]
    value = steps[claim["step"]]
    return Computed([list(row) for row in value][: claim["rows"]] if "rows" in claim else value)


def method_step(model: Model, claim: Claim, budget: Budget) -> Computed:
    steps = design(model, method=claim["method"], time_limit=budget).steps
    if claim["step"] not in steps:
        raise UndecidedError(f"the method ended with no {claim['step']}; it has {', '.join(steps)}")
    return Computed(steps[claim["step"]])


def gain_product(model: Model, claim: Claim, budget: Budget) -> Computed:
    """q k, give or take what the rounding of the printed k allows."""
    k = [Interval(*digits_range(entry)) for entry in claim["k"]]
    exactly = [[q * x for x in _numbers(claim["k"])] for q in _numbers(claim["q"])]
    return Computed(
        [
            [Ball(span * q, x) for span, x in zip(k, row, strict=True)]
            for q, row in zip(_numbers(claim["q"]), exactly, strict=True)
        ]
    )


def inequalities(model: Model, claim: Claim, budget: Budget) -> Computed:
    """Rows (constant, then the factor of each gain) that bound a coefficient, for gains of k's signs."""
    P, d = next(reductions(Request(model.replace(K=None)))).exact_system(budget)
    rows, signs = [], [1 if x >= 0 else -1 for x in _numbers(claim["k"])]
    for row in claim["rows"]:
        k, sign = len(d) - 1 - row["power"], row["sign"]
        side = {"lower": -1, "upper": 1}[row["end"]] * sign
        ends = [end_of(d[k], side), *(end_of(span, side * each) for span, each in zip(P[k], signs, strict=True))]
        rows.append([fraction(sign * end) for end in ends])
    return Computed(rows)


def satisfies(model: Model, claim: Claim, budget: Budget) -> Computed:
    point = [Fraction(1), *_numbers(claim["k"])]
    values = [sum(a * x for a, x in zip(_numbers(row), point, strict=True)) for row in claim["rows"]]
    return Computed(all(value in Interval(limits) for value, limits in zip(values, claim["limits"], strict=True)))


def majorant(model: Model, claim: Claim, budget: Budget) -> Computed:
    program = BoxProgram(Request(model.replace(K=None)), budget)
    return Computed([[fraction(g) for g in row] for row in program.majorant(matrix(map(_numbers, model.problem["K"])))])


def _roots(model: Model, point: list[fmpq]) -> list[tuple[Interval, Interval]]:
    """Certified roots, leftmost first, and of a pair the upper one first."""
    with precise():
        roots = certified_roots(Member(family_of(model), point).coefficients)
        roots.sort(key=lambda root: (round(float(root.real.mid()), 12), -float(root.imag.mid())))
        return [(Interval(*outward(root.real)), Interval(*outward(root.imag))) for root in roots]


def midpoint_poles(model: Model, claim: Claim, budget: Budget) -> Computed:
    return Computed([[Ball(re), Ball(im)] for re, im in _roots(model, midpoint(family_of(model)))])


def pole_bounds(model: Model, claim: Claim, budget: Budget) -> Computed:
    """The real part of each pole, over the vertices. That can defeat printed bounds, but not prove them."""
    family = family_of(model)
    if len(family.box) > MOST_INTERVALS:
        raise UndecidedError("the family has too many vertices")
    found = [(_roots(model, list(vertex)), list(vertex)) for vertex in product(*family.inner)]
    rows, witnesses = [], dict[tuple[int, ...], Witness]()
    for k in range(family.order):
        ordered = sorted(((roots[k][0], vertex) for roots, vertex in found), key=lambda pair: pair[0].lo)
        rows.append([Ball(ordered[0][0]), Ball(ordered[-1][0])])
        witnesses |= {(k, end): Witness(model, family, ordered[-end][1]) for end in (0, 1)}
    return Computed(rows, "The values are those that vertices reach.", witnesses=witnesses, one_sided=True)


def gain_exists(model: Model, claim: Claim, budget: Budget) -> Computed:
    return _verdict(design(model, method=claim.get("method"), time_limit=budget))


QUANTITIES: dict[str, Callable[[Model, Claim, Budget], Computed]] = {
    "verify": lambda model, _, budget: _verdict(verify(model, time_limit=budget)),
    "controllable": lambda model, _, budget: _verdict(controllable(model, time_limit=budget)),
    "design": gain_exists,
    "multi-affine": lambda model, _, budget: Computed(charpoly(model, time_limit=budget).multi_affine),
    "coefficients": coefficients,
    "entries": entries,
    "midpoint-formula": midpoint_formula,
    "interval-rank": rank,
    "smagina-brewer": formula_step,
    "method-step": method_step,
    "product": gain_product,
    "inequalities": inequalities,
    "satisfies": satisfies,
    "majorant": majorant,
    "midpoint-poles": midpoint_poles,
    "pole-bounds": pole_bounds,
}
