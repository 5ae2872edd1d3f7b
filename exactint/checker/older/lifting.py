"""From format 1 to format 2. Nothing here is trusted: it only adds what format 1 left to convention.

That is the enclosures of the constants, the names of the variables, the factors of each polynomial that is shown to
have a zero or none, and the sign of each direction's common denominator. The rule `hurwitz` becomes `resultants`, with
the whole form as its one factor. All else is passed on as it stands, for the reader to refuse if it is junk.
"""

import copy
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from ..algebra.numbers import ONE, ZERO, Box, rational, text
from ..algebra.polynomials import Poly, at_centre
from ..limits import Clock, at, need
from ..preamble import preamble
from ..problem.cells.controllability import common_factor, minor
from ..problem.cells.expansion import Expansion
from ..problem.family import Family
from ..problem.members.member import Member
from ..problem.regions import Region
from ..problem.requirements import Requirements
from ..records import read, write
from ..rules.covers import Split, cells
from ..rules.poles.resultants import Factor, Resultants, factor_guardians, hurwitz_polynomial
from ..rules.ranks.minors import changes_sign
from ..rules.signs.cells import BySigns
from ..rules.signs.factoring import factors_of, nonzero, to_terms, vanishing_factor_terms
from ..rules.signs.zeros import Nonzero

Data = Any  # JSON that has not been read yet


def lift(certificate: dict[str, Data], clock: Clock) -> dict[str, Data]:
    need(set(certificate) == {"format", "problem", "statement", "evidence"}, "a key is missing or unknown")
    problem, statement, evidence = (
        certificate["problem"],
        certificate["statement"],
        copy.deepcopy(certificate["evidence"]),
    )
    with at("the problem"):
        family = Family(problem)
        need(family.plain and not family.formulas and "tune" not in problem, "format 1 has no loops and no formulas")
        lifted = certificate | preamble(family) | {"format": 2, "evidence": evidence}
    if statement["kind"] != "margin":
        _evidence(family, statement["kind"], evidence, clock)
    for end in ("lo", "hi") if statement["kind"] == "margin" else ():
        if statement[end] is not None and evidence[end] is not None:
            _evidence(family.scaled(rational(statement[end])), "margin", evidence[end], clock)
    return lifted


def _nonzero(raw: Expansion, poly: Poly, trees: Data) -> Nonzero:
    factors = factors_of(poly)
    need(isinstance(trees, list) and len(factors) == len(trees) and all(trees), "a factor has no proof")
    return nonzero(raw, poly, factors, [read(BySigns, ["signs", tree]).tree for tree in trees])


def _hurwitz(raw: Expansion, region: Region, anchor: Data, trees: Data) -> Data:
    form = hurwitz_polynomial(raw, region)
    need(isinstance(anchor, list) and isinstance(trees, list), "a list is expected")
    if len(form) < 3:  # the determinant is empty, and has no proof in format 1
        trees = [*trees, []]
    polys = form[0], *factor_guardians(raw, form)
    lead, last, resultant = (_nonzero(raw, *pair) for pair in zip(polys, trees, strict=True))
    factors = [Factor([to_terms(raw, c) for c in form], last, resultant)] if len(form) > 1 else []
    return write(Resultants([rational(x) for x in anchor], lead, factors))


def _evidence(family: Family, kind: str, evidence: Data, clock: Clock) -> None:
    need(isinstance(evidence, dict) and {"domain", "factor"}.isdisjoint(evidence), "a key is missing or unknown")
    raw = Expansion(family, family.box, clock, centred=False)
    if "denominators" in evidence:
        given = evidence.pop("denominators")
        need(isinstance(given, list) and len(given) == len(family.divisors), "a denominator has no proof")
        proofs = [_nonzero(raw, raw.ratio(node).top, trees) for node, trees in zip(family.divisors, given, strict=True)]
        evidence["domain"] = {"denominators": write(proofs), "arguments": []}
    if "between" in evidence:
        _segment(raw, kind, evidence)
    for box, leaf in _leaves(family.box, evidence.get("cover", []), clock):
        if leaf[0] == "minor":
            cell = Expansion(family, box, clock, centred=False)
            leaf[2] = write(_nonzero(cell, minor(cell, kind, leaf[1]), leaf[2]))
    regions = Requirements(family, proving=True).regions
    for claim, proof in evidence.get("claims", {}).items():
        if claim in regions and proof[0] == "hurwitz":
            proof[:] = _hurwitz(raw, regions[claim], *proof[1:])
        elif claim in regions and proof[0] == "exclusion" and family.divisors:
            for cover in proof[2]:
                _directions(family, cover, clock)


def _segment(raw: Expansion, kind: str, evidence: Data) -> None:
    family, (first, second) = raw.family, ([rational(x) for x in point] for point in evidence["between"])
    for point in (first, second):
        family.check_point(point)
    if "divisor" in evidence:
        poly = raw.ratio(list(family.divisors)[evidence["divisor"]]).top
    elif kind in ("verify", "margin"):
        need(family.is_polynomial, "only a polynomial can lose its degree")
        poly = raw.coefficient(0).top
    elif changes_sign(Member(family, first), Member(family, second), kind):
        return
    else:
        poly = common_factor(raw, kind)
    if (terms := vanishing_factor_terms(raw, poly, (first, second))) is not None:
        evidence["factor"] = write(terms)


def _directions(family: Family, cover: Data, clock: Clock) -> None:
    sign = lru_cache(8)(lambda box: at_centre(Expansion(family, list(box), clock).over_denominator[1]))
    for cell, leaf in _leaves([*family.box, (ZERO, ONE)], cover, clock):
        if leaf[0] == "direction" and isinstance(leaf[1], list) and sign(tuple(cell[:-1])) < 0:
            leaf[1] = [text(-rational(x)) for x in leaf[1]]


def _leaves(box: Box, cover: Data, clock: Clock) -> Iterator[tuple[Box, Data]]:
    if cover:
        yield from cells(box, [read(Split, node) if node[0] == "cut" else node for node in cover], clock)
