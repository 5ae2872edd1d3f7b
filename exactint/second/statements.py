"""statements.md: each kind of statement, and the sentence that says it."""

from fractions import Fraction

from .arithmetic.reals import Real, size, upper
from .claims import check_proof
from .outcomes import needed, require
from .problem.coefficients import coefficient_values, labels
from .problem.constants import Constants
from .problem.expressions import Values, parse
from .problem.family import Family
from .problem.requirements import Readings
from .rules.contradictions import GainLimits, check_contradiction
from .rules.ranges import check_ranges
from .rules.ranks import check_rank
from .rules.refutations import check_failure, check_fixed_mode, check_undefined
from .rules.signs import check_bound, check_domain
from .rules.tuning import check_map, check_no_choice, check_worst
from .shapes import Json, Point, Range, fields, integer, items, number, number_matrix, number_range, one_of, table, text
from .steps.demands import STEPS

RANKS = ("controllable", "observable", "regular")
KINDS = ("verify", "design", *RANKS, "margin", "bounds", "worst", "map")


def _gain_limits(design: dict[str, Json], family: Family) -> GainLimits:
    require(family.the_loop.responses, "a diagram or a circuit has no gain to design")
    m, p = (len(family.the_loop.names[name]) for name in "uy")
    require(m >= 1, "a design needs an input")
    limit = Constants(None).exact(design["gain_limit"]) if "gain_limit" in design else None
    require(limit is None or limit >= 0, "gain_limit is negative")
    pattern = number_matrix(design.get("pattern", [[1] * p] * m), m, p)
    return GainLimits([(i, j) for i in range(m) for j in range(p) if pattern[i][j]], limit)


def _size_of_entry(entry: Json, constants: Constants) -> Fraction:
    if isinstance(entry, list):
        return max(abs(end) for constant in entry for end in constants.read(constant))
    return upper(size(Values(()).of(parse(entry))))


def _check_design(
    proved: bool, evidence: Json, problem: Json, family: Family, readings: Readings, constants: Constants
) -> str:
    limits = _gain_limits(problem.get("design", {}), family)
    if not proved:
        if "dual" in table(evidence):
            check_contradiction(fields(evidence, "dual")[0], family, readings.lenient, limits)
        else:
            check_fixed_mode(evidence, family, readings.lenient)
        return f"No constant gain within the design's limits makes every member {_wanted(readings)}."
    for i, row in enumerate(needed(problem.get("K"), "a design that is proved needs K")):
        for j, entry in enumerate(row):
            reach = _size_of_entry(entry, constants)
            require(reach == 0 or (i, j) in limits.free, "K does not keep to its pattern")
            require(limits.size is None or reach <= limits.size, "K does not keep to gain_limit")
    check_proof(evidence, family, readings.strict)
    return f"The problem's K keeps to the design's limits, and makes every member {_wanted(readings)}."


def _check_margin(statement: Json, evidence: Json, family: Family, readings: Readings) -> str:
    (_, lo, hi), (proof, failure) = fields(statement, "kind", "lo", "hi"), fields(evidence, "lo", "hi")
    require((lo is None, hi is None) == (proof is None, failure is None), "a factor lacks its evidence")
    require(lo is not None or hi is not None, "a margin states no factor")
    require(all(factor is None or number(factor) >= 0 for factor in (lo, hi)), "a factor is negative")
    said = []
    if lo is not None:
        check_proof(proof, family.scaled(number(lo)), readings.strict)
        said.append(
            f"With the intervals scaled by {lo} as far as any limits allow, every member is {_wanted(readings)}."
        )
    if hi is not None:
        if {"divisor", "argument"} & set(table(failure)):
            check_undefined(failure, family.scaled(number(hi)))
        else:
            check_failure(failure, family.scaled(number(hi)), readings.lenient)
        said.append(f"With the intervals scaled by {hi}, not every member is defined and {_wanted(readings)}.")
    return " ".join(said)


class _StatedRange:
    def __init__(self, value: Json) -> None:
        lo, hi, exact, inner, power, delays, name = fields(
            value, "lo", "hi", "exact", "inner?", "power?", "delays?", "name?"
        )
        require(isinstance(exact, bool), "exact is not true or false")
        require(not exact or inner is None, "a range is exact and has an inner one too")
        self.ends = number(lo), number(hi)
        self.taken: Range | None = self.ends if exact else None if inner is None else number_range(inner)
        self.label = tuple(None if x is None else integer(x) for x in (power, delays))
        self.name = None if name is None else text(name)
        self.said = f"[{lo}, {hi}]"


def _check_bounds(statement: Json, evidence: Json, family: Family) -> str:
    _, listed, named = fields(statement, "kind", "coefficients", "parameters?")
    domain, proofs, members, formula_proofs = fields(evidence, "domain", "ranges", "members", "formulas?")
    coefficients = list(map(_StatedRange, items(listed)))
    formulas = [] if named is None else list(map(_StatedRange, items(named)))
    check_domain(domain, family)

    expected = [((power, delays or None), None) for power, delays in labels(family)]
    require([(x.label, x.name) for x in coefficients] == expected, "the ranges are not those of the coefficients")
    check_ranges(proofs, family, [x.ends for x in coefficients])
    trees = []
    for stated, pair in zip(
        formulas, items([] if formula_proofs is None else formula_proofs, len(formulas)), strict=True
    ):
        require(stated.label == (None, None), "the range of a formula has a power")
        trees.append(family.formulas[one_of(stated.name, family.formulas)])
        for proof, side, bound in zip(items(pair, 2), (-1, 1), stated.ends, strict=True):
            check_bound(proof, family, trees[-1], side, bound, strict=False)

    def quantity(k: int, point: Point) -> Real:
        if k < len(coefficients):
            return coefficient_values(family, point)[k]
        return family.values(point).of(trees[k - len(coefficients)])

    ranges = coefficients + formulas
    for k, (stated, pair) in enumerate(zip(ranges, items(members, len(ranges)), strict=True)):
        low, high = map(family.member, items(pair, 2))
        if stated.taken:
            a, b = stated.taken
            require(a <= b and quantity(k, low) <= a and quantity(k, high) >= b, "the members do not span their range")
    said = "Every member's coefficients lie, in order, in " + ", ".join(x.said for x in coefficients)
    return said + "".join(f", and its {x.name} in {x.said}" for x in formulas) + "."


def _wanted(readings: Readings) -> str:
    claims = readings.strict.claims
    return "stable" + (f" and within the required {', '.join(claims)}" if claims else "")


def check_statement(
    statement: Json, evidence: Json, problem: Json, family: Family, readings: Readings, constants: Constants
) -> str:
    said = _check_kind(statement, evidence, problem, family, readings, constants)
    measures = [measure["name"] for measure in statement.get("measures", ())]
    if family.discrete and not {*readings.strict.claims, *measures}.isdisjoint(STEPS):
        said += " A step response is taken at the sampling instants only."
    return said


def _check_kind(
    statement: Json, evidence: Json, problem: Json, family: Family, readings: Readings, constants: Constants
) -> str:
    kind = one_of(table(statement).get("kind"), KINDS)
    require(not family.tuned or kind in ("design", "map"), "tuned names need a design or a map")
    if kind == "margin":
        return _check_margin(statement, evidence, family, readings)
    if kind == "bounds":
        return _check_bounds(statement, evidence, family)
    if kind == "worst":
        return check_worst(statement, evidence, family, constants)
    if kind == "map":
        return check_map(statement, evidence, family, readings, constants)

    proved = one_of(fields(statement, "kind", "verdict")[1], ("proved", "refuted")) == "proved"
    if kind == "design" and family.tuned:
        require(not proved, "a design with tuned names can only be refuted")
        return check_no_choice(evidence, family, readings, constants)
    if kind == "design":
        return _check_design(proved, evidence, problem, family, readings, constants)
    if kind in RANKS:
        check_rank(evidence, family, kind, proved)
    elif proved:
        check_proof(evidence, family, readings.strict)
    else:
        check_failure(evidence, family, readings.lenient)
    return f"{'Every' if proved else 'Not every'} member is {kind if kind in RANKS else _wanted(readings)}."
