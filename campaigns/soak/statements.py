"""What each kind of statement claims, in the oracle's terms. Answers and certificates both come through here."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from random import Random
from types import SimpleNamespace
from typing import Any

from .demands import RANKS, STABILITY, Demand, demands_of, within
from .faults import Wrong
from .measures import roots
from .oracle import Claim, Fails, Holds, family_of
from .reading import Beyond, Box, Point, Problem, box_of, constant, is_loop, scaled, with_values, without

Witness = Any  # exactint's, or None

CELLS = 3  # of each verdict, that are judged in a map
JUST = Fraction(1, 10**24)  # by which a bound is moved, so that a member that attains it fails


def point_of(witness: Witness) -> Point:
    point = dict(witness.values)
    for name, system in witness.dynamics.items():
        (a, b), (c, d) = system["num"], system["den"]
        if a * d != -b * c:
            raise Wrong(f"{system} is no all-pass")
        point |= {name: b / d, f"{name}.phase": d / (c + d)}
    return point


def fails(problem: Problem, demands: list[Demand], witness: Witness) -> Fails:
    if witness is None:
        return Fails(problem, demands)
    if hasattr(witness, "between"):
        return Fails(problem, demands, list(map(point_of, witness.between)))
    hints = [x for x in (witness.frequency, witness.time) if x]
    return Fails(problem, demands, [point_of(witness)], hints)


def of_verdict(problem: Problem, kind: str, verdict: str, witness: Witness = None) -> list[Claim]:
    demands = [Demand(kind)] if kind in RANKS else demands_of(problem)
    if verdict == "undecided":
        return []
    return [Holds(problem, demands) if verdict == "proved" else fails(problem, demands, witness)]


def of_margin(problem: Problem, lo: Fraction | None, hi: Fraction | None, witness: Witness = None) -> list[Claim]:
    claims = [] if lo is None else of_verdict(scaled(problem, lo), "verify", "proved")
    return claims + ([] if hi is None else of_verdict(scaled(problem, hi), "verify", "refuted", witness))


def measure_demand(problem: Problem, name: str, value: Fraction) -> Demand:
    if name == "peak_step":
        raise Beyond(f"the measure {name}")
    mask = {"magnitude": [{"of": name.removeprefix("peak_"), "below": str(value)}]}
    return demands_of(problem | {"require": mask if name.startswith("peak_") else {name: str(value)}})[1]


def of_measure(
    problem: Problem, name: str, safe: Fraction | None, reached: Fraction | None, witness: Witness = None
) -> list[Claim]:
    """No member is worse than `safe`, and the witness is as bad as `reached`."""
    claims: list[Claim] = [] if safe is None else [Holds(problem, [measure_demand(problem, name, safe)])]
    if reached is not None:
        if name == "settling_time" and (problem.get("time") == "discrete" or "sample_time" in problem):
            reached -= constant(problem.get("sample_time", "1"))  # it is still outside at the sample before
        claims.append(fails(problem, [measure_demand(problem, name, reached)], witness))
    return claims


def of_range(
    problem: Problem,
    place: int | str,
    ends: Sequence[Fraction],
    inner: Sequence[Fraction] | None = None,
    members: Sequence[Witness] = (),
    scale: Fraction = Fraction(1),
) -> list[Claim]:
    """Every member's value times a scale is within `ends`, and two members pass anything inside `inner`."""
    claims: list[Claim] = [Holds(problem, within(place, *ends, scale))]
    if inner:
        demands = within(place, inner[0] + JUST, inner[1] - JUST, scale)
        claims += [fails(problem, [demand], member) for demand, member in zip(demands, members, strict=True)]
    return claims


def choices(rng: Random, ranges: Box) -> Iterator[Point]:
    """The corners of some ranges, and one place inside."""
    yield from (dict(zip(ranges, corner, strict=True)) for corner in product(*ranges.values()))
    yield {name: lo + (hi - lo) * Fraction(rng.randint(1, 15), 16) for name, (lo, hi) in ranges.items()}


def of_no_choice(rng: Random, problem: Problem, ranges: Box, witness: Witness = None) -> list[Claim]:
    """No choice within the ranges serves. A witness defeats each of them."""
    members = [] if witness is None else [point_of(witness)]
    return [Fails(with_values(problem, choice), demands_of(problem), members) for choice in choices(rng, ranges)]


def of_cells(rng: Random, problem: Problem, cells: list[tuple[Box, str, Witness]]) -> list[Claim]:
    """Some cells of each verdict; the smallest, which lie at the boundary."""
    claims: list[Claim] = []
    cells = sorted(rng.sample(cells, len(cells)), key=lambda cell: sum(hi - lo for lo, hi in cell[0].values()))
    for box, _, _ in [cell for cell in cells if cell[1] == "proved"][:CELLS]:
        claims += of_verdict(with_values(problem, box), "verify", "proved")
    for box, _, witness in [cell for cell in cells if cell[1] == "refuted"][:CELLS]:
        claims += of_no_choice(rng, problem, box, witness)
    return claims


def tuned_ranges(problem: Problem) -> Box:
    return box_of({"tune": dict(sorted(problem["tune"].items()))})


def of_no_gain(rng: Random, problem: Problem) -> list[Claim]:
    """No K within the limit serves: some are tried."""
    if "pattern" in problem.get("design", {}):
        raise Beyond("a pattern")
    limit = constant(problem.get("design", {}).get("gain_limit", "10"))
    shape = range(len(problem["B"][0])), range(len(problem.get("C", problem["A"])))
    gains = ([[str(limit * Fraction(rng.randint(-8, 8), 8)) for _ in shape[1]] for _ in shape[0]] for _ in range(2))
    return [Fails(problem | {"K": K}, demands_of(problem)) for K in gains]


def _need_lowest_terms(problem: Problem) -> None:
    """exactint takes a plant and a controller in lowest terms, and the oracle as they are written."""
    family = family_of(problem)
    member = family.exact(family.point(tuple(Random(k).random() for k in range(len(family.box)))))
    for system in (member.system(key) for key in ("plant", "controller") if key in problem):
        shared = any(abs(x - y) < 1e-4 for x in roots(system.num) for y in roots(system.den))
        if shared or system.num[-1] == 0 == system.num[0] or system.den[-1] == 0:
            raise Beyond("a transfer function that may not be in lowest terms")


def _need_no_system(problem: Problem) -> None:
    """The oracle for systems reads only what is drawn, and this one knows no signals."""
    for table in (problem, *problem.get("require", {}).get("magnitude", ())):
        if not table.keys().isdisjoint(("signals", "sampled", "parts", "blocks", "input", "output", "at")):
            raise Beyond("a system with named signals")
    if "exp" in str(problem.get("controller")):
        raise Beyond("a delay in the controller")


def _witness_in(certificate: dict[str, Any], evidence: Any) -> Witness:
    """The member that some evidence names, if it names one."""
    if not (isinstance(evidence, dict) and "member" in evidence):
        return None
    values = dict(zip(certificate["variables"], map(constant, evidence["member"]), strict=True))
    return SimpleNamespace(values=values, dynamics={}, frequency=constant(evidence.get("at", 0)), time=None)


def of_certificate(rng: Random, certificate: dict[str, Any]) -> list[Claim]:
    problem, statement, evidence = (certificate[key] for key in ("problem", "statement", "evidence"))
    kind, verdict = statement["kind"], statement.get("verdict")

    def number(text: str | None) -> Fraction | None:
        return None if text is None else constant(text)

    _need_no_system(problem)
    if kind not in RANKS:
        _need_lowest_terms(problem)
    if is_loop(problem) and (kind == "bounds" or "coefficients" in problem.get("require", ())):
        raise Beyond("the scale of a loop's coefficients")
    if kind == "design" and verdict == "refuted":
        if "tune" in problem:
            return of_no_choice(rng, problem, tuned_ranges(problem))
        return of_no_gain(rng, without(problem, "K"))
    if verdict:
        return of_verdict(problem, kind, verdict, _witness_in(certificate, evidence))
    if kind == "margin":  # an upper end without a failing member is where the family is no longer defined
        witness = _witness_in(certificate, evidence["hi"])
        return of_margin(problem, number(statement["lo"]), number(statement["hi"]) if witness else None, witness)
    claims: list[Claim] = []
    if kind == "worst":
        for row, (_, failure) in zip(statement["measures"], evidence["measures"], strict=True):
            ends = number(row["proved"]), number(row["reached"])
            claims += of_measure(problem, row["name"], *ends, _witness_in(certificate, failure))
        return [Holds(problem, [STABILITY]), *claims]
    if kind == "bounds":
        for row in [*statement["coefficients"], *statement.get("parameters", ())]:
            claims += of_range(problem, row.get("name") or row["power"], (number(row["lo"]), number(row["hi"])))
        return claims
    raise Beyond(f"a statement of the kind {kind}")
