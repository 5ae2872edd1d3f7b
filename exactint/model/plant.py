"""The kinds of family that users describe: plants, loops and polynomials."""

from __future__ import annotations

import copy
import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

from ..arithmetic.entries import is_constant
from ..arithmetic.foreign import origin
from ..arithmetic.inputs import Entry, IntervalLike, MatrixLike, NumberLike, VectorLike
from ..arithmetic.tables import matrix
from ..checker.problem.family import DIAGRAM_KEYS, LOOP_KEYS, Family, Problem
from ..checker.problem.members.member import Member
from ..errors import InputError, reading
from .export.interconnections import Interconnection
from .export.members import as_systems, statespace
from .export.systems import Systems
from .inputs import Formulas, Lines, Names, Parameters, Ranges, SympyPoly, SystemLike, TransferLike
from .keywords import DesignTable, RequireTable
from .nominal import midpoint
from .origins import FLOATS, Origin, read_problem
from .reading.parts import with_varying_coefficients
from .reading.problem import build, canonical, with_blanks
from .reading.sections import choice
from .reading.sources import LENDABLE, Output, lending, waiting_output
from .reading.time_bases import check_periods, in_text
from .shown import Shown
from .summaries import summary_of

if TYPE_CHECKING:
    from control import StateSpace


M = TypeVar("M", bound="Model")


class Model:
    """A family, with any requirements and design options that came with it. It never changes."""

    _problem: Problem
    _family: Family
    _origin: Origin

    def _set(
        self, problem: Problem, changes: Mapping[str, object], origin: Origin, wanted: Collection[str] = ()
    ) -> None:
        self._problem, self._origin = read_problem(problem, changes, origin, wanted)
        self._family = build(with_blanks(self._problem))
        check_periods(self._family, self._origin.sources.periods)

    @property
    def dt(self) -> float | bool | None:
        """The time base in python-control's terms, where the plant came as a system that has one."""
        return self._origin.sources.dt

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

    def replace(self, **changes: object) -> Self:
        """A changed copy.

        Parameters
        ----------
        **changes
            Other values for some keys of a problem file. None removes a key.
        """
        other = copy.copy(self)
        other._set(self._problem, changes, self._origin)
        return other

    def in_hertz(self, hertz: bool = True) -> Self:
        """A copy whose answers and pictures give frequencies in Hz. Their attributes and JSON stay in rad/s.

        Parameters
        ----------
        hertz : bool
            False asks for rad/s, even where the problem uses Hz.
        """
        return with_origin(self, hertz=bool(hertz))

    def summary(self) -> str:
        """The size of the family and its sign convention, in one line."""
        return summary_of(self._family, self._origin.bare)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        return self._problem == other._problem and borrowing(self)._problem == borrowing(other)._problem

    def __hash__(self) -> int:
        return hash(self.summary())

    def _repr_html_(self) -> str:
        return str(Shown._view("html")(self))

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return f"<{type(self).__name__}{name}: {self.summary()}>"


def family_of(model: Model) -> Family:
    """The checker's form of a model."""
    return model._family


def problem_of(model: Model) -> Problem:
    """The model's own problem, which must not be changed."""
    return model._problem


def borrowing(model: Model, wanted: Collection[str] = LENDABLE) -> Model:
    """The model with these keys of the StateSpace that it came from, where it has no others."""
    if lending(model._problem, model._origin.sources, wanted).keys() <= model._problem.keys():
        return model
    other = copy.copy(model)
    other._set(model._problem, {}, model._origin, wanted)
    return other


def with_own_sensors(model: Model) -> Model:
    """The model with the C of the StateSpace that it came from, if it has no other."""
    if own_output(model) is None:
        return model
    return borrowing(model.replace(K=None), ("C",))


def own_output(model: Model) -> Output | None:
    """That of the StateSpace that the model came from, unless it has been given a C."""
    return waiting_output(model._problem, model._origin.sources)


def origin_of(model: Model) -> Origin:
    return model._origin


def with_origin(model: M, **changes: Any) -> M:
    """The same problem, with other memories of where it came from."""
    other = copy.copy(model)
    other._origin = replace(model._origin, **changes)
    return other


def _origin(floats: str) -> Origin:
    return Origin(choice(floats, FLOATS, "floats"))


class Plant(Model):
    """x' = Ax + Bu (x+ in discrete time) for every choice of the intervals and parameters.

    Parameters
    ----------
    A, B, C, K
        Matrices of numbers, intervals and expressions. `A` may be a system of python-control or scipy.signal.
        Its output and its period serve every question that concerns them. But K acts on the state of a StateSpace,
        unless its C is also passed as `C`.
    D
        The feedthrough, in y = Cx + Du.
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
        A: MatrixLike | SystemLike,
        B: MatrixLike | None = None,
        C: MatrixLike | None = None,
        K: MatrixLike | None = None,
        *,
        D: MatrixLike | None = None,
        parameters: Parameters | None = None,
        time: str | None = None,
        feedback: str = "u = Kx",
        name: str | None = None,
        require: RequireTable | None = None,
        design: DesignTable | None = None,
        floats: str = "decimal",
    ) -> None:
        given: Problem = {"A": A, "B": B, "C": C, "K": K, "parameters": parameters, "time": time, "feedback": feedback}
        given |= {"D": D, "name": name, "require": require, "design": design}
        self._set({}, {key: value for key, value in given.items() if value is not None}, _origin(floats))

    @property
    def feedback(self) -> str:
        """The sign convention, "u = Kx" or "u = -Kx"."""
        return str(self._problem["feedback"])

    def with_percent(self, percent: NumberLike) -> Self:
        """A copy in which each constant entry of A and B varies, or each constant coefficient of a transfer function.

        Parameters
        ----------
        percent : number
            By how much, as a percentage of the entry's size.
        """

        if self._family.kind == "diagram":
            raise InputError(
                "percent: a diagram does not say which numbers are the plant's; "
                'give each that varies a name and a tolerance, as in k = "3 ± 10%"'
            )

        def spread(entry: Entry) -> Entry:
            if isinstance(entry, str) and is_constant(entry):
                return matrix({"center": [[entry]], "percent": percent}, "percent")[0][0]
            return entry

        def changed(problem: Problem) -> Problem:
            if "plant" in problem:
                return with_varying_coefficients(build(self._problem | problem), spread)
            return {key: [list(map(spread, row)) for row in problem[key]] for key in "AB" if key in problem}

        other = self.replace(**changed(self._problem))
        other._origin = replace(self._origin, stored=self._origin.stored | changed(self._origin.stored))
        return other

    def to_statespace(self, closed_loop: bool = False) -> StateSpace:
        """The midpoint plant as a python-control StateSpace.

        Parameters
        ----------
        closed_loop : bool
            Close the loop with K, and keep u as an added input; or with a controller, from r to y.
            A diagram's loops are always closed, and it runs from its inputs to its output.
        """
        with reading():
            return statespace(self._midpoint(), self._problem, self._origin.sources, closed_loop)

    def to_control(self) -> Systems | Interconnection:
        """The midpoint member's plant, controller and delay, or a diagram's lines and delays, for python-control."""
        with reading():
            return as_systems(self._midpoint(), self._problem, self._origin.sources)

    def _midpoint(self) -> Member:
        return Member(self._family, midpoint(self._family))


class Loop(Plant):
    """A plant under u = controller * (r - y), for every choice of the intervals and parameters.

    Parameters
    ----------
    plant, controller
        A formula in s or z as text or in SymPy, a pair (num, den), or a system of python-control or scipy.signal.
        The plant may also be a `Plant`, and the controller a matrix or a dict of A, B, C and D. Either may be a matrix
        of formulas or of python-control's transfer functions, of which each row is one system. With no controller,
        the plant alone is analysed.
    blocks, input, output, at
        As for `Diagram`. The signals are r, e, u and y.
    parameters
        For each name an interval, a formula, {"nominal", "range", "limits"} or {"dynamics"}.
    delay
        Seconds, on every input of the plant. It may be an interval or a formula.
    sample_time
        Seconds. A continuous plant is then driven through a zero-order hold. By default, the dt of a system.
    discretize
        "tustin", "forward" or "backward": the rule that turns a controller in s into one in z.
    tune
        The range of each name that `design` is to choose.
    time, name, require, design, floats
        As for `Plant`.
    """

    def __init__(
        self,
        plant: TransferLike | Model,
        controller: TransferLike | None = None,
        *,
        parameters: Parameters | None = None,
        blocks: Formulas | None = None,
        input: Names | None = None,
        output: Names | None = None,
        at: Names | None = None,
        delay: IntervalLike | None = None,
        sample_time: NumberLike | None = None,
        discretize: str | None = None,
        tune: Ranges | None = None,
        time: str | None = None,
        name: str | None = None,
        require: RequireTable | None = None,
        design: DesignTable | None = None,
        floats: str = "decimal",
    ) -> None:
        given: Problem = {
            "controller": controller,
            "parameters": parameters,
            "delay": delay,
            "sample_time": sample_time,
        }
        given |= {"discretize": discretize, "tune": tune, "time": time, "name": name}
        given |= {"blocks": blocks, "input": input, "output": output, "at": at}
        given = {key: x for key, x in (given | {"require": require, "design": design}).items() if x is not None}
        if not isinstance(plant, Model):
            self._set({}, given | {"plant": plant}, _origin(floats))
            return
        for key in {"parameters", "blocks", "require"} & set(given) & set(plant._problem):
            given[key] = plant._problem[key] | dict(given[key])
        if period := in_text(plant.dt):
            given.setdefault("sample_time", plant._problem.get("sample_time", period))
        problem, source = plant._problem, plant._origin
        if _origin(floats).floats == "binary":  # for the plant's floats too
            problem, source = problem | source.stored, replace(source, floats="binary", stored={})
        self._set(problem, given, source)


class Diagram(Plant):
    """A block diagram: each signal as a formula that is linear in the others, for every choice of the parameters.

    Parameters
    ----------
    signals
        For each signal its line: a formula as text or in SymPy, or a system of python-control with named inputs. Or a
        list of python-control's systems and summing junctions, which are joined by their signals' names, as
        `control.interconnect` joins them. Each of those keeps all its poles, the hidden ones too.
    sampled
        The lines that are computed every `sample_time`, and held between. In a list that has continuous systems,
        the discrete ones are such lines.
    inputs
        The names that come from outside. For a list, by default those that no system gives.
    input, output
        The response that requirements concern. `input` is the first of `inputs` by default, and may be a signal, to
        which it is then added. Lists give a matrix.
    at
        The signals at which the loop is broken for its margins, one at a time.
    blocks
        Named formulas, or systems with one input and one output, for use in the lines. Each use is a copy.
    parameters, sample_time, discretize, tune, time, name, require, design, floats
        As for `Loop`.

    Examples
    --------
    >>> lines = {"u": "4*(r - y)", "y": "k/(s - 1)*u"}
    >>> xi.verify(xi.Diagram(lines, inputs=["r"], at="u", parameters={"k": (1, 2)}), gain_margin=3).proved
    True
    """

    def __init__(
        self,
        signals: Lines | None = None,
        *,
        sampled: Lines | None = None,
        inputs: Names | None = None,
        input: Names | None = None,
        output: Names | None = None,
        at: Names | None = None,
        blocks: Formulas | None = None,
        parameters: Parameters | None = None,
        sample_time: NumberLike | None = None,
        discretize: str | None = None,
        tune: Ranges | None = None,
        time: str | None = None,
        name: str | None = None,
        require: RequireTable | None = None,
        design: DesignTable | None = None,
        floats: str = "decimal",
    ) -> None:
        given: Problem = {"signals": {} if signals is None and sampled is None else signals, "sampled": sampled}
        given |= {"inputs": inputs, "input": input, "output": output, "at": at, "blocks": blocks}
        given |= {"parameters": parameters, "sample_time": sample_time, "discretize": discretize, "tune": tune}
        given |= {"time": time, "name": name, "require": require, "design": design}
        self._set({}, {key: value for key, value in given.items() if value is not None}, _origin(floats))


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
        coefficients: VectorLike | SympyPoly,
        *,
        parameters: Parameters | None = None,
        time: str = "continuous",
        name: str | None = None,
        require: RequireTable | None = None,
        floats: str = "decimal",
    ) -> None:
        if origin(coefficients) == "sympy" and isinstance(coefficients, SympyPoly):
            if not getattr(coefficients, "is_univariate", False):
                raise InputError("polynomial: it has several variables; name the one, as in Poly(expression, s)")
            coefficients = coefficients.all_coeffs()
        given: Problem = {
            "polynomial": coefficients,
            "parameters": parameters,
            "time": time,
            "name": name,
            "require": require,
        }
        self._set({}, given, _origin(floats))

    @property
    def coefficients(self) -> list[Entry]:
        """The entries, from the highest power down, with numbers as strings."""
        return list(self.problem["polynomial"])


def from_problem(
    given: object, floats: str = "decimal", text: str | None = None, notes: Mapping[str, str] | None = None
) -> Plant | Polynomial:
    """The model that the keys of a problem file describe."""
    if not isinstance(given, Mapping) or any(value is None for value in given.values()):
        canonical(given)  # it names the fault
    assert isinstance(given, Mapping)
    bare = {str(key).lower() for key in given} - {"name"} == {"parameters"}
    source = replace(_origin(floats), text=text, notes=dict(notes or {}), bare=bare)
    problem, source = read_problem({}, {**given, "polynomial": [1]} if bare else given, source)
    kind = Polynomial if "polynomial" in problem else Plant if set(problem).isdisjoint(LOOP_KEYS) else Loop
    model = cast(Plant | Polynomial, object.__new__(kind if problem.keys().isdisjoint(DIAGRAM_KEYS) else Diagram))
    model._problem, model._family, model._origin = problem, build(problem), source
    check_periods(model._family, source.sources.periods)
    return model
