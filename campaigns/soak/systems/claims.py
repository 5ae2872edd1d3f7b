"""Judges what an answer claims of a system. Floats decide, so a value that is too near its bound agrees with both."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..demands import LOWER_IS_WORSE, STABILITY, Demand, Window, mask_demands
from ..faults import Unconfirmed, Wrong
from ..reading import Point, Problem, box_of, constant
from ..search import Search, Shares
from .measures import Member
from .netlists import box_of_circuit

ROUGH, MEDIUM, FINE = 1, 8, 16  # densities: for the search; and two, whose difference estimates the error
DOUBT = 1e-4  # the least error of a value that is read off a grid, relative to it
OFF_NO_GRID = ("stability", "decay", "damping", "min_dc", "max_dc", "steady_state_error")
ROUNDING = 1e-8  # the same for those
ON_THE_AXIS = 1e-12  # the real part of a pole that counts as undamped, relative to the unit of frequency


class Family(Search):
    def __init__(self, problem: Problem) -> None:
        super().__init__(box_of_circuit(problem) if "netlist" in problem else box_of(problem))
        self.problem = problem
        self._members: dict[Shares, Member] = {}

    def member(self, point: Point, density: int, hints: Sequence[float] = ()) -> Member:
        return Member(self.problem, {label: float(x) for label, x in point.items()}, density, hints)

    def rough(self, shares: Shares) -> Member:
        if shares not in self._members:
            self._members[shares] = self.member(self.point(shares), ROUGH)
        return self._members[shares]

    def estimate(self, demand: Demand, shares: Shares) -> float:
        with suppress(ArithmeticError, np.linalg.LinAlgError):
            return float(self.rough(shares).value(demand))
        return math.nan

    def worst_value(self, demand: Demand) -> float:
        return self.member(self.point(self.worst(demand)), FINE).value(demand)

    def fails(self, demand: Demand, point: Point, hints: Sequence[float] = ()) -> bool | None:
        """None where the error of the value leaves that open."""
        members = [self.member(point, density, hints) for density in (MEDIUM, FINE)]
        medium, fine = (member.value(demand) for member in members)
        bound, unit = float(demand.bound), members[0].equations.unit
        if demand == STABILITY and abs(fine) < ON_THE_AXIS * unit:
            return True
        size = unit if demand == STABILITY else abs(bound)
        if demand.name in ("overshoot", "settling_time", "steady_state_error"):
            size += 1  # in percent, of which a small bound is no measure
        doubt = (ROUNDING if demand.name in OFF_NO_GRID else DOUBT) * size
        doubt += 0 if medium == fine else 2 * abs(medium - fine)
        return bool(demand.worse * (fine - bound) > 0) if abs(fine - bound) > doubt else None


@lru_cache(maxsize=4)
def _family(text: str) -> Family:
    return Family(json.loads(text))


def family_of(problem: Problem) -> Family:
    """Of the requirements, only the tables of masks and envelopes bear on a member, and not their bounds."""
    tables = {
        name: [{key: x for key, x in entry.items() if key not in ("below", "above")} for entry in given]
        for name, given in problem.get("require", {}).items()
        if isinstance(given, list)
    }
    return _family(json.dumps(problem | {"require": tables}, sort_keys=True))


class Holds(NamedTuple):
    """The claim that every member meets every demand."""

    problem: Problem
    demands: list[Demand]

    def judge(self) -> bool:
        """Raises Wrong. Z3 has no part in it."""
        family = family_of(self.problem)
        for demand in self.demands:
            if family.fails(demand, point := family.point(family.worst(demand))):
                raise Wrong(f"{demand} fails at { {label: str(x) for label, x in point.items()} }")
        return False


class Fails(NamedTuple):
    """The claim that a witness fails one of some demands, or where it is no single member, that some member does."""

    problem: Problem
    demands: list[Demand]
    witness: Any

    def judge(self) -> bool:
        """Raises Wrong or Unconfirmed."""
        family = family_of(self.problem)
        if not hasattr(self.witness, "values"):
            if all(family.fails(demand, family.point(family.worst(demand))) is False for demand in self.demands):
                raise Unconfirmed(f"no member is found that fails {self.demands}")
            return False
        point = family.point(family.centre) | self.witness.values  # it leaves out what has no bearing
        if point.keys() != family.box.keys() or not all(lo <= point[x] <= hi for x, (lo, hi) in family.box.items()):
            raise Wrong(f"the witness {point} is no member")
        hints = [float(self.witness.frequency or 0)]
        if all(family.fails(demand, point, hints) is False for demand in self.demands):
            raise Wrong(f"the witness { {label: str(x) for label, x in point.items()} } meets {self.demands}")
        return False


def _demand_of(name: str, value: Fraction) -> Demand:
    return Demand(name, Fraction(2), Window(start=value)) if name == "settling_time" else Demand(name, value)


def claims_of(problem: Problem, answer: Any) -> list[Holds | Fails]:
    """Of an answer of `verify` or `worst`."""
    if not hasattr(answer, "measures"):
        demands = system_demands(problem)
        if answer.refuted:
            return [Fails(problem, demands, answer.witness)]
        return [Holds(problem, demands)] if answer.proved else []
    if answer.refuted:
        return [Fails(problem, [STABILITY], answer.witness)]
    claims: list[Holds | Fails] = [Holds(problem, [STABILITY])] if answer.measures else []
    for name, row in answer.measures.items():
        safe, reached = (row.lo, row.hi) if name in LOWER_IS_WORSE else (row.hi, row.lo)
        claims += [Holds(problem, [_demand_of(name, safe)])] if safe else []
        if reached and row.witness:
            if name == "settling_time":  # it is still outside at the sample before
                reached -= constant(problem.get("sample_time", int("time" in problem)))
            claims.append(Fails(problem, [_demand_of(name, reached)], row.witness))
    return claims


def system_demands(problem: Problem) -> list[Demand]:
    found = [STABILITY]
    for name, given in problem.get("require", {}).items():
        if name == "magnitude":
            found += mask_demands(given)
        elif name == "step":
            for entry in given:
                start, end = entry.get("during", ["0", "inf"])
                span = constant(start), None if end == "inf" else constant(end)
                window = Window(entry.get("input"), entry.get("output"), *span)
                found += [Demand(f"step_{x}", constant(entry[x]), window) for x in ("below", "above") if x in entry]
        elif name == "settling_time":
            found.append(Demand(name, constant(given["percent"]), Window(start=constant(given["time"]))))
        elif isinstance(given, dict):
            found += [Demand(name, constant(bound), signal) for signal, bound in given.items()]
        else:
            found.append(Demand(name, constant(given)))
    return found
