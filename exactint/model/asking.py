"""From what a question is given to the model that it is about."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

from ..arithmetic.entries import is_constant
from ..arithmetic.foreign import is_system, origin
from ..arithmetic.formulas import words_in
from ..arithmetic.inputs import MatrixLike
from ..checker.algebra.numbers import ONE
from ..checker.problem.family import ASKING_KEYS, LOOP_KEYS, Problem
from ..checker.problem.measures import FREQUENCY_CLAIMS, MEASURES, requirement
from ..checker.problem.requirements import Requirements
from ..checker.problem.steps.requirements import STEP_CLAIMS
from ..errors import InputError, reading, suggestion
from .inputs import SystemLike
from .plant import (
    Loop,
    Model,
    Plant,
    borrowing,
    family_of,
    from_problem,
    origin_of,
    own_output,
    problem_of,
    with_origin,
)
from .reading.foreign_systems import is_statespace
from .reading.problem import LONGEST_PATH, build, refuse_path
from .reading.sections import choice
from .reading.sources import LENDABLE, about_output, state_feedback_error

M = TypeVar("M", bound=Model)
ModelLike = Model | SystemLike | MatrixLike  # a matrix is A, and a dict may hold the keys of a problem file


def as_model(given: ModelLike, K: object = None, /, tune: object = None, **require: object) -> Model:
    """A model from a model, a system or a matrix, with a gain, requirements, input, output and at laid over its own."""
    signals = {key: require.pop(key, None) for key in ASKING_KEYS}
    model = as_model_or_parameters(given, K, tune, require, signals)
    if origin_of(model).bare:
        raise InputError(
            "there is no A; give the matrix A, a plant, or a polynomial. Only bounds takes parameters alone"
        )
    return model


def _unasked(given: ModelLike) -> Model:
    if isinstance(given, str):
        _refuse_text(given)
    if is_system(given) and not (origin(given) == "control" and is_statespace(given)):
        given = Loop(given)  # K acts on its output, and on the state only of python-control's StateSpace, as lqr's does
    return given if isinstance(given, Model) else from_problem(given) if _is_problem(given) else Plant(given)


def as_model_or_parameters(
    given: ModelLike,
    K: object = None,
    tune: object = None,
    require: Mapping[str, object] | None = None,
    signals: Mapping[str, object] | None = None,
) -> Model:
    model, changes = _unasked(given), {} if K is None else {"K": K}
    asked = {key: names for key, names in (signals or {}).items() if names is not None}
    changes |= asked
    if tune is not None:
        changes |= _tuning(problem_of(model), tune)
    if require := {key: value for key, value in (require or {}).items() if value is not None}:
        changes["require"] = problem_of(model).get("require", {}) | require
    notes = _lost_tables(problem_of(model).get("require", {}), require or {})
    model = model.replace(**changes) if changes else model
    model = with_origin(model, notes=origin_of(model).notes | notes) if notes else model
    model = with_origin(model, asked=frozenset(asked)) if asked else model
    if family_of(model).problem is not problem_of(model) and family_of(model).problem != problem_of(model):
        build(problem_of(model))  # it names the blank
    return model


def _lost_tables(own: Mapping[str, object], given: Mapping[str, object]) -> dict[str, str]:
    """A warning for each of a problem's requirements that had parts, and is replaced by one number."""
    return {
        f"require.{key}: the one value replaces the problem's whole table, with its {' and '.join(table)}.": "require"
        for key, value in given.items()
        if isinstance(table := own.get(key), Mapping) and "ball" not in table and not isinstance(value, Mapping)
    }


def _refuse_text(given: str) -> None:
    """A text in place of a model is a matrix, which has no names."""
    refuse_path(given)
    names = [word for word in words_in(given) if not is_constant(word)]
    if not {"s", "z"}.isdisjoint(names):
        raise InputError(
            f"a formula is no model yet; write xi.Loop({given[:LONGEST_PATH]!r}, controller, parameters=...)"
        )
    if names and re.fullmatch(r"[^\W\d][\w/\\-]*", given):
        raise InputError(
            f"a name is no model yet; to read a file or an example, write xi.load({given[:LONGEST_PATH]!r})"
        )


def _tuning(problem: Problem, tune: object) -> Problem:
    """A name that is to be tuned loses any value that it had."""
    if not isinstance(tune, Mapping):
        raise InputError("tune: give a table of names and their ranges")
    kept = {name: entry for name, entry in problem.get("parameters", {}).items() if name not in map(str, tune)}
    return {"tune": tune, "parameters": kept}


def _is_problem(given: object) -> bool:
    return isinstance(given, Mapping) and not {
        "A",
        "plant",
        "polynomial",
        "parameters",
        "netlist",
        "signals",
        "sampled",
        "parts",
    }.isdisjoint(given)


def tuned_already(model: Model) -> Model:
    """The model, if none of its numbers is still to be chosen, nor the gain that its requirements are about."""
    if names := problem_of(model).get("tune"):
        raise InputError(f"tune: {min(names)} has no value yet; run design, or give it one under [parameters]")
    with reading():
        Requirements(family_of(model), proving=True)
    return model


def _hides_output(model: Model) -> bool:
    """Whether a K on the model would feed back something other than the output of the system that it came from."""
    output = own_output(model)
    return output is not None and not output.is_state


def for_measures(model: Model, measures: Iterable[object]) -> Model:
    """The model with the output and the period of the system that it came from, for a question on its responses."""
    names = [choice(measure, tuple(MEASURES), "measure") for measure in measures]
    if "K" not in problem_of(model) or not _hides_output(model):
        return borrowing(model)
    for name in names:
        if about_output({"require": requirement(name, ONE)}):
            raise state_feedback_error(name)
    caution = "K acts on the state, so these responses are the state's. The system's own C and D play no part."
    return borrowing(model if names else with_origin(model, notes=origin_of(model).notes | {caution: "K"}))


def for_gain(model: Model) -> Model:
    """The model, if its requirements can be put to a K that is still to be chosen."""
    if _hides_output(model) and (claim := about_output(problem_of(model))):
        raise state_feedback_error(f"require.{claim}")
    return model


def without_loans(model: Model) -> Model:
    """The model without the requirements for which it has borrowed from the system that it came from."""
    return model.replace(require=None, design=None) if origin_of(model).sources.lent else model


def as_certified(model: Model, problem: Problem) -> Model:
    """The model with those keys of the system that it came from that a certificate's problem has."""
    return borrowing(model, [key for key in LENDABLE if key in problem])


def with_values(model: M, values: Mapping[str, object]) -> M:
    """The model with these values or intervals for some parameters or tuned names."""
    problem = problem_of(model)
    known = [*problem.get("parameters", ()), *problem.get("tune", ())]
    for name in set(values) - set(known) if origin_of(model).circuit is None else ():  # a netlist has names of its own
        raise InputError(f"{name[:40]}: there is no such parameter" + f"; {suggestion(name, known[:20])}" * bool(known))
    spans = origin_of(model).ranges | problem.get("tune", {})
    left = {name: span for name, span in spans.items() if name not in values}
    return model.replace(parameters=problem.get("parameters", {}) | dict(values), tune=left or None)


def to_be_tuned(model: M) -> M:
    """The model with each name that has a range free again, whatever value it has been given."""
    problem, ranges = problem_of(model), origin_of(model).ranges
    return model.replace(**_tuning(problem, ranges | problem.get("tune", {}))) if ranges else model


def without_loop(model: Model) -> Model:
    """The matrices of the plant, for a question that is about those alone."""
    for key in sorted({"plant", "signals", "sampled", "parts"} & problem_of(model).keys(), reverse=True):
        why = "" if key in ("plant", "parts") else ", and a diagram has none (verify finds a hidden pole that fails)"
        raise InputError(f"{key}: this question is about matrices{why}; give A, B and C")
    about_loop = {*FREQUENCY_CLAIMS, *STEP_CLAIMS} & set(problem_of(model).get("require", ()))
    if family_of(model).plain and not about_loop:
        return model
    return model.replace(**dict.fromkeys(LOOP_KEYS), require=None)
