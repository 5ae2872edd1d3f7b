"""format-1.md: lifts the evidence of format 1 to format 2. Nothing here has to be trusted."""

import math
from collections.abc import Iterator
from contextlib import suppress

from .arithmetic.algebra import Poly, Quotient, irreducible_factors
from .arithmetic.reals import ONE, ZERO
from .outcomes import Invalid, require
from .problem.family import Family
from .problem.quotients import Raw, cleared_coefficients, fixed_values, raw, sign_at_centre
from .problem.regions import Region
from .problem.requirements import Requirements
from .rules.poles import even_odd_resultant, raw_form
from .rules.ranks import Krylov
from .rules.refutations import leading_numerator
from .rules.signs import check_nonzero, check_zero
from .shapes import Box, Json, index, items, leaves, number, numbers, rule, rule_name, spelled, table
from .statements import RANKS

MOST_TERMS_FACTORED = 20_000


def _copy(value: Json) -> Json:
    if isinstance(value, dict):
        return {key: _copy(item) for key, item in value.items()}
    return [_copy(item) for item in value] if isinstance(value, list) else value


def _terms(p: Poly, box: Box) -> Json:
    free = raw(box).free
    return [[int(c), [free[axis] for axis, e in enumerate(powers) for _ in range(e)]] for powers, c in p.items()]


def _factors(p: Poly) -> list[Poly]:
    require(p, "a polynomial that should have no zero is 0")
    found = [p.primitive()[1]] if len(p) > MOST_TERMS_FACTORED else irreducible_factors(p)
    return sorted((f if f.LC > 0 else -f for f in found), key=lambda f: sorted(f.items(), reverse=True))


def _nonzero(trees: Json, p: Poly, box: Box) -> Json:
    factors = _factors(p)
    require(all(map(items, items(trees, len(factors)))), "a sign tree is empty")
    return ["factors", [[_terms(f, box), tree] for f, tree in zip(factors, trees, strict=True)], [["taylor"]]]


def _hurwitz(proof: Json, family: Family, region: Region) -> Json:
    anchor, proofs = rule(proof, "hurwitz", 2)
    form, box = raw_form(family, region), family.box
    lead, last, *middle = items(proofs, 3 if len(form) > 2 else 2)
    last = _nonzero(last, form[-1], box)
    if len(form) == 1:
        check_nonzero(last, form[0], box)  # it has no place in format 2, and must hold all the same
        return ["resultants", anchor, _nonzero(lead, form[0], box), []]
    resultant = _nonzero(middle[0] if middle else [], even_odd_resultant(tuple(form)), box)
    return ["resultants", anchor, _nonzero(lead, form[0], box), [[[_terms(f, box) for f in form], last, resultant]]]


class _Centred(Raw):
    def __init__(self, box: Box) -> None:
        super().__init__(fixed_values(box))
        self.box = box

    def variable(self, index: int) -> Quotient:
        lo, hi = self.box[index]
        return Quotient.of((lo + hi) / 2, self.ring) + Quotient.of((hi - lo) / 2, self.ring) * super().variable(index)


def _denominator_was_negative(family: Family, box: Box) -> bool:
    """The polynomial of "Directions" is a multiple of the common denominator D. Its leading coefficient has the sign
    of the product of those of all denominators that are cleared, and centring does not change the sign of D's."""
    rows = [row for block in family.block_matrices for row in block] if family.any_matrix else [family.polynomial]
    within, (_, common) = _Centred(box), cleared_coefficients(family, box)
    leading = math.prod(1 if within.of(entry).bottom.LC > 0 else -1 for row in rows for entry in row)
    return bool(leading * common.LC * sign_at_centre(common, box) < 0)


def _turn_directions(covers: Json, family: Family) -> None:
    for cover in items(covers):
        for leaf, cell in leaves(cover, (*family.box, (ZERO, ONE))):
            if rule_name(leaf) == "direction" and family.divisors and _denominator_was_negative(family, cell[:-1]):
                leaf[1] = [spelled(-x) for x in numbers(rule(leaf, "direction", 2)[0], 2)]


def _state_factor(evidence: Json, family: Family, p: Poly) -> None:
    def candidates() -> Iterator[Json]:
        yield None
        yield from (_terms(f, family.box) for f in _factors(p))

    for factor in candidates():
        with suppress(Invalid):
            check_zero(family, p, evidence["between"], factor)
            evidence["factor"] = factor
            return


def _lift(evidence: Json, kind: Json, family: Family, strict: Requirements) -> None:
    require(not {"domain", "factor"} & set(table(evidence)), "format 1 has no domain and no factor")
    box = family.box
    if "denominators" in evidence:
        pairs = zip(items(evidence.pop("denominators"), len(family.divisors)), family.divisors, strict=True)
        proofs = [_nonzero(trees, raw(box).of(divisor).top, box) for trees, divisor in pairs]
        evidence["domain"] = {"denominators": proofs, "arguments": []}
    for claim, proof in table(evidence.get("claims", {})).items():
        if claim in strict.regions and proof is not None and rule_name(proof) == "hurwitz":
            evidence["claims"][claim] = _hurwitz(proof, family, strict.regions[claim])
        elif claim in strict.regions and proof is not None and rule_name(proof) == "exclusion":
            _turn_directions(rule(proof, "exclusion", 2)[1], family)
    if kind in RANKS:
        y = Krylov(family, kind)
        for leaf, cell in leaves(evidence["cover"], box) if "cover" in evidence else ():
            if rule_name(leaf) == "minor":
                columns, trees = rule(leaf, "minor", 2)
                leaf[2] = _nonzero(trees, y.minor(cell, columns), cell)
        if "between" in evidence and not y.determinant_changes_sign(evidence["between"]):
            _state_factor(evidence, family, y.gcd_of_minors())
    elif "between" in evidence and "divisor" in evidence:
        divisor = family.divisors[index(evidence["divisor"], len(family.divisors))]
        if not divisor.calls:
            _state_factor(evidence, family, raw(box).of(divisor).top)
    elif "between" in evidence:
        _state_factor(evidence, family, leading_numerator(family))


def lifted(statement: Json, evidence: Json, family: Family, strict: Requirements) -> Json:
    evidence, kind = _copy(evidence), table(statement).get("kind")
    if kind != "margin":
        _lift(evidence, kind, family, strict)
        return evidence
    for end in ("lo", "hi"):
        if table(evidence).get(end) is not None:
            factor = number(statement.get(end))
            require(factor >= 0, "a factor is negative")
            _lift(evidence[end], kind, family.scaled(factor), strict)
    return evidence
