"""The two kinds of family that users describe: plants and polynomials."""

import copy
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

from flint import fmpq

from ..arithmetic.entries import Entry, is_constant
from ..arithmetic.foreign import origin
from ..arithmetic.numbers import approximate, fractions, shortest
from ..arithmetic.tables import matrix
from ..checker.meaning.family import Family, Problem
from ..checker.meaning.members import Member
from ..checker.meaning.wording import counted, feedback_law, interval_count
from ..errors import InputError, reading
from .origins import FLOATS, Origin, read_problem
from .problem import build, canonical, choice


class Model:
    """A family, with any requirements and design options that came with it. It never changes."""

    _problem: Problem
    _family: Family
    dt: float | bool | None = None  # python-control's time base, where the plant came with one

    _origin: Origin

    def _set(self, problem: Problem, changes: Mapping[str, Any], origin: Origin) -> None:
        self._problem, self._origin = read_problem(problem, changes, origin)
        self._family = build(self._problem)

    @property
    def problem(self) -> Problem:
        """The keys of a problem file, with numbers as strings."""
        return dict(json.loads(json.dumps(self._problem)))  # a copy, several times quicker than deepcopy's

    @property
    def name(self) -> str:
        """The problem's name, or an empty string."""
        return str(self._problem.get("name", ""))

    @property
    def time(self) -> str:
        """The word "continuous" or "discrete"."""
        return str(self._problem["time"])

    def replace(self, **changes: Any) -> Self:
        """A changed copy.

        Parameters
        ----------
        **changes
            Other values for some keys of a problem file. None removes a key.
        """
        sensors = self._origin.sensors
        if sensors and changes.get("C") is not None and any(map(any, sensors[1])):
            raise InputError("C: the system has a D other than 0, and output feedback through it is not supported")
        other = copy.copy(self)
        other._set(self._problem, changes, self._origin)
        return other

    def summary(self) -> str:
        """The size of the family and its sign convention, in one line."""
        family = self._family
        facts = [f"polynomial of degree {family.order}" if family.is_polynomial else counted(family.order, "state")]
        if family.inputs:
            facts.append(counted(family.inputs, "input"))
        if "C" in family.matrices:
            facts.append(counted(family.outputs, "output"))
        facts += [counted(interval_count(family), "interval"), f"{self.time} time"]
        if "K" not in family.matrices:
            return ", ".join(facts) + ("; open loop" if family.inputs else "")
        loop = f"A {'+' if family.sign > 0 else '-'} {'BKC' if 'C' in family.matrices else 'BK'}"
        return f"{', '.join(facts)}; {feedback_law(family)}, closed loop {loop}"

    def __eq__(self, other: object) -> bool:
        return self._problem == other._problem if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.summary())

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return f"<{type(self).__name__}{name}: {self.summary()}>"


def family_of(model: Model) -> Family:
    """The checker's form of a model. Its `problem` is the model's own, and must not be changed."""
    return model._family


def with_own_sensors(model: Model) -> Model:
    """The model with the C of the StateSpace that it came from, if it has no other."""
    other, sensors = copy.copy(model), model._origin.sensors
    if sensors and "C" not in model._problem:
        other._set(model._problem, {"C": sensors[0], "K": None}, model._origin)
    return other


def origin_of(model: Model) -> Origin:
    return model._origin


def _origin(floats: str) -> Origin:
    return Origin(choice(floats, FLOATS, "floats"))


class Plant(Model):
    """x' = Ax + Bu (x+ in discrete time) for every choice of the intervals and parameters.

    Parameters
    ----------
    A, B, C, K
        Matrices of numbers, intervals and expressions. `A` may be a python-control StateSpace;
        its own C joins the loop only if it is also passed as `C`.
    parameters
        The interval of each name. A name has one value wherever it appears.
    time
        "continuous" (the default) or "discrete".
    feedback
        "u = Kx" closes the loop as A + BK, and "u = -Kx" as A - BK. With `C` it is u = ±KCx.
    name
        A title for the output.
    require, design
        The tables of the same name in a problem file.
    floats
        "decimal" reads a float as the shortest decimal that rounds to it, so 0.1 is 1/10. "binary" reads
        its stored value, which is what a filter or a controller in floating point runs on.
    """

    def __init__(
        self,
        A: Any,
        B: Any = None,
        C: Any = None,
        K: Any = None,
        *,
        parameters: Mapping[Any, Any] | None = None,
        time: str | None = None,
        feedback: str = "u = Kx",
        name: str | None = None,
        require: Mapping[str, Any] | None = None,
        design: Mapping[str, Any] | None = None,
        floats: str = "decimal",
    ) -> None:
        given = {"A": A, "B": B, "C": C, "K": K, "parameters": parameters, "time": time, "feedback": feedback}
        given |= {"name": name, "require": require, "design": design}
        source = _origin(floats)
        if origin(A) == "control":
            given |= self._from_system(A, given)
            source = replace(source, sensors=(A.C.tolist(), A.D.tolist()))
        self._set({}, given, source)

    def _from_system(self, system: Any, given: dict[str, Any]) -> dict[str, Any]:
        if not hasattr(system, "A") or given["B"] is not None:
            raise InputError("A: give a StateSpace alone, without B; control.ss(system) converts other systems")
        time = given["time"] if system.dt is None else "discrete" if system.dt else "continuous"
        if time is None or given["time"] not in (None, time):
            raise InputError("time: it is missing, or differs from the system's dt; give one time base")
        if given["C"] is not None and system.D.any():
            raise InputError("C: output feedback through a D other than 0 is not supported; remove D")
        self.dt = system.dt
        return {"A": system.A, "B": system.B if system.ninputs else None, "time": time}

    @property
    def feedback(self) -> str:
        """The sign convention: "u = Kx" or "u = -Kx"."""
        return str(self._problem["feedback"])

    def with_percent(self, percent: Any) -> Self:
        """A copy in which each constant entry of A and B varies.

        Parameters
        ----------
        percent : number
            By how much, as a percentage of the entry's size.
        """

        def spread(entry: Entry) -> Entry:
            if isinstance(entry, str) and is_constant(entry):
                return matrix({"center": [[entry]], "percent": percent}, "percent")[0][0]
            return entry

        def changed(problem: Problem) -> Problem:
            return {key: [list(map(spread, row)) for row in problem[key]] for key in "AB" if key in problem}

        other = self.replace(**changed(self._problem))
        other._origin = replace(self._origin, stored=self._origin.stored | changed(self._origin.stored))
        return other

    def to_statespace(self, closed_loop: bool = False) -> Any:
        """The midpoint plant as a python-control StateSpace.

        Parameters
        ----------
        closed_loop : bool
            Close the loop with K, and keep u as an added input.
        """
        with reading():
            return statespace(self, Member(self._family, midpoint(self._family)), closed_loop)


class Polynomial(Model):
    """A family of polynomials.

    Parameters
    ----------
    coefficients
        Numbers, intervals and expressions, from the highest power down; or a SymPy Poly.
    parameters, time, name, require, floats
        As for `Plant`.
    """

    def __init__(
        self,
        coefficients: Any,
        *,
        parameters: Mapping[Any, Any] | None = None,
        time: str = "continuous",
        name: str | None = None,
        require: Mapping[str, Any] | None = None,
        floats: str = "decimal",
    ) -> None:
        if origin(coefficients) == "sympy" and hasattr(coefficients, "all_coeffs"):
            if not coefficients.is_univariate:
                raise InputError("polynomial: it has several variables; name the one, as in Poly(expression, s)")
            coefficients = coefficients.all_coeffs()
        given = {"polynomial": coefficients, "parameters": parameters, "time": time, "name": name, "require": require}
        self._set({}, given, _origin(floats))

    @property
    def coefficients(self) -> list[Any]:
        """The entries, from the highest power down, with numbers as strings."""
        return list(self.problem["polynomial"])


def from_problem(given: Any, floats: str = "decimal") -> Plant | Polynomial:
    """The model that the keys of a problem file describe."""
    if not isinstance(given, Mapping) or any(value is None for value in given.values()):
        canonical(given)  # it names the fault
    problem, source = read_problem({}, given, _origin(floats))
    model = object.__new__(Polynomial) if "polynomial" in problem else object.__new__(Plant)
    model._problem, model._family, model._origin = problem, build(problem), source
    return model


def as_model(given: Any, K: Any = None, /, **require: Any) -> Model:
    """A model from a model, a StateSpace or a matrix, with a gain and requirements laid over its own."""
    model = given if isinstance(given, Model) else from_problem(given) if _is_problem(given) else Plant(given)
    changes = {} if K is None else {"K": K}
    if require := {key: value for key, value in require.items() if value is not None}:
        changes["require"] = model._problem.get("require", {}) | require
    return model.replace(**changes) if changes else model


def _is_problem(given: Any) -> bool:
    return isinstance(given, Mapping) and ("A" in given or "polynomial" in given)


def midpoint(family: Family) -> list[fmpq]:
    """The centre of the box; a short decimal beside it where an end is irrational."""
    if family.box == family.inner and not family.constants:
        return [(lo + hi) / 2 for lo, hi in family.box]
    point = []
    for outer, (lo, hi) in zip(family.box, family.inner, strict=True):
        slack = max(lo - outer[0], outer[1] - hi, fmpq(0)) * 10**20
        point.append(shortest(max(lo, (lo + hi) / 2 - slack), min(hi, (lo + hi) / 2 + slack)) if lo < hi else lo)
    return point


def statespace(model: Model, member: Member, closed_loop: bool) -> Any:
    try:
        import control
    except ImportError:
        raise InputError("python-control is not installed; install exactint with its `control` extra") from None
    import numpy as np

    family = model._family
    if family.is_polynomial or (closed_loop and "K" not in family.matrices):
        raise InputError("a StateSpace needs the matrix A, and a closed loop needs K; add them")
    given = {
        key: np.array([[approximate(x) for x in row] for row in fractions(member.rows(rows))])
        for key, rows in family.matrices.items()
    }
    A, B = given["A"], given.get("B", np.zeros((family.order, 1)))
    C, D = given.get("C", np.eye(family.order)), np.zeros((family.outputs, B.shape[1]))
    gain = family.sign * given["K"] @ C if closed_loop else np.zeros(B.T.shape)
    if "C" not in given and family.inputs and model._origin.sensors:
        C, D = map(np.array, model._origin.sensors)
    return control.ss(A + B @ gain, B, C + D @ gain, D, dt=(model.dt or True) if family.discrete else 0)
