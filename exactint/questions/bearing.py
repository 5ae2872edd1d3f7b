"""Which keys of a problem bear on which question. A key that does not is named in a warning, never passed over.

The table lists what each question uses, so a new key is warned of until someone says who uses it.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..checker.certificates import Certificate
from ..checker.problem.family import ASKING_KEYS, DIAGRAM_KEYS, Problem
from ..checker.problem.measures import FREQUENCY_CLAIMS
from ..checker.problem.steps.requirements import STEP_CLAIMS
from ..model.lint.warnings import used_names
from ..model.plant import Model, origin_of, problem_of
from ..model.reading.sources import OF_OUTPUT

MOST_NAMED = 20  # keys in one warning
_ALWAYS = ("name", "parameters", "tune")  # a tuned name with no value is chosen, kept as a symbol, or refused
_MATRICES = ("A", "B", "C", "D", "K", "feedback")
_LOOP: tuple[str, ...] = ("time", *_MATRICES, "polynomial", "plant", "controller", "delay", "sample_time", "discretize")
_LOOP += ("blocks", "parts", *DIAGRAM_KEYS)
_POLES, _LOOP = _LOOP, (*_LOOP, *ASKING_KEYS)  # the poles are the same wherever a response starts or a loop is broken
_GAIN_LIMITS = ("design.gain_limit", "design.pattern")  # all that a certificate states of [design]
_OF_RESPONSE = ("magnitude", *OF_OUTPUT, *STEP_CLAIMS)  # what concerns B, C and D in an open loop too


class Question(NamedTuple):
    uses: tuple[str, ...]  # keys, whole tables, and the keys of a parameter's own table
    about: str  # why it needs no others


QUESTIONS = {
    "verify": Question((*_LOOP, "require"), "verify judges the family as it stands, and chooses nothing"),
    "margin": Question((*_LOOP, "require", "nominal", "limits"), "margin scales the intervals, and chooses nothing"),
    "design": Question((*_LOOP, "require", "design", "nominal"), "design takes each interval as it stands"),
    "map": Question((*_LOOP, "require"), "map judges every choice within [tune], on the family as it stands"),
    "worst": Question((*_LOOP, "nominal"), "worst measures the loop as it stands; verify judges the requirements"),
    "bounds": Question(_POLES, "The coefficients are those of the loop as it stands, whatever is required"),
    "charpoly": Question(_POLES, "The polynomial is that of the loop as it stands, whatever is required"),
    "kharitonov": Question(_POLES, "Kharitonov's test is of stability alone; verify judges the requirements"),
    "controllable": Question(("time", "A", "B", "sample_time"), "Controllability concerns A and B alone"),
    "observable": Question(("time", "A", "C", "sample_time"), "Observability concerns A and C alone"),
    "regular": Question(("A",), "Regularity concerns A alone"),
    "det": Question(("A",), "The determinant is that of A alone"),
}


def _keys(model: Model) -> Iterator[tuple[str, str]]:
    """Each key that was given, by its full name and by its name in QUESTIONS."""
    problem = problem_of(model)
    defaults = {"time": "continuous"} | ({} if origin_of(model).signed else {"feedback": "u = Kx"})
    for key, value in problem.items():
        if key in ("require", "design"):
            yield from ((f"{key}.{inner}", key) for inner in value)
        elif key not in _ALWAYS and value != defaults.get(key):
            yield key, key
    for name, entry in problem.get("parameters", {}).items():
        for key in ("nominal", "limits"):
            implied = key == "nominal" and name in origin_of(model).notation.lopsided
            if isinstance(entry, dict) and key in entry and not implied:
                yield f"parameters.{name}.{key}", key


def _idle_signals(model: Model, asked: set[str]) -> Iterator[tuple[str, str]]:
    """Those that came with the question. In the problem itself they describe the diagram, for any question."""
    concerned = asked & {*FREQUENCY_CLAIMS, *STEP_CLAIMS}
    for key in sorted(origin_of(model).asked):
        if key == "at" and not concerned - (set(_OF_RESPONSE) - {"magnitude"}):
            yield key, "Nothing that is asked concerns a margin or a crossover"
        elif key != "at" and concerned.isdisjoint(_OF_RESPONSE):
            yield key, "Nothing that is asked concerns the response"


def _idle_here(question: str, model: Model, measures: Collection[str]) -> Iterator[tuple[str, str]]:
    """Keys that the question would use in another problem, each with the reason why it does not in this one."""
    problem, uses = problem_of(model), QUESTIONS[question].uses
    finds_gain = question == "design" and "tune" not in problem and not origin_of(model).ranges
    if finds_gain:
        yield "K", "design seeks a gain of its own; verify judges this one"
    elif "K" in uses and "K" not in problem:
        if not problem.keys().isdisjoint(("parts", *DIAGRAM_KEYS)):
            yield "feedback", "feedback is the sign of K, and here each line has its own signs"
        elif "controller" in problem:
            yield "feedback", "feedback is the sign of K, and a controller always has u = controller*(r - y)"
        else:
            asked = {*measures, *(problem.get("require", ()) if "require" in uses else ())}
            needed = "BCD" if asked & set(_OF_RESPONSE) else "B" if question == "charpoly" else ""
            for key in ("B", "C", "D", "feedback"):
                if key not in needed:
                    yield key, "There is no K and no controller, so the loop is open"
    if question != "design" and (question != "worst" or measures):  # they guide a design; a refuted sheet has no rows
        yield from _idle_signals(model, {*measures, *(problem.get("require", ()) if "require" in uses else ())})
    counts_seconds = question not in ("bounds", "charpoly", "controllable", "observable") or (
        "discretize" in problem and "discretize" in uses
    )
    if problem["time"] == "discrete" and not counts_seconds:
        yield "sample_time", "The plant is in discrete time already"


def _only_used_by(idle: Collection[str], problem: Problem) -> list[str]:
    """The parameters that stand in idle keys alone."""
    rest = {key: value for key, value in problem.items() if key not in idle}
    if "require.magnitude" in idle:
        del rest["require"]
    lost = used_names(problem) - used_names(rest)
    return [name for name in problem.get("parameters", ()) if name in lost]


def idle_keys(question: str, model: Model, measures: Collection[str] = ()) -> dict[str, str]:
    """Each key of the model that has no bearing on the answer, with the reason. `measures` are those of a sheet."""
    (uses, about), given = QUESTIONS[question], dict(_keys(model))
    idle = {key: about for key, kind in given.items() if kind not in uses}
    idle |= {key: why for key, why in _idle_here(question, model, measures) if key in given and key not in idle}
    for name in _only_used_by(idle, problem_of(model)) if idle else ():
        idle[f"parameters.{name}"] = "Only keys with no bearing use them"
    for name in origin_of(model).ranges:
        if question in ("design", "map"):
            idle[f"parameters.{name}"] = "A name under [tune] is chosen afresh; take its range out to keep its value"
        else:
            idle[f"tune.{name}"] = "The values under [parameters] are taken; design and map use the ranges"
    return idle


def no_bearing(idle: dict[str, str]) -> list[str]:
    """One warning for each reason."""
    warnings = []
    for why in dict.fromkeys(idle.values()):
        keys = [key for key in idle if idle[key] == why]
        more = f" and {len(keys) - MOST_NAMED} more" * (len(keys) > MOST_NAMED)
        warnings.append(f"No bearing on this answer: {', '.join(keys[:MOST_NAMED])}{more}. {why}.")
    return warnings


def unchecked_keys(certificate: Certificate, model: Model) -> dict[str, str]:
    """The keys on which a certificate's statement does not rest. `check` tells of a design's other K itself."""
    statement, kind = certificate["statement"], certificate["statement"]["kind"]
    brings_gain = kind == "verify" and "K" in certificate["problem"].keys() - problem_of(model).keys()
    idle = idle_keys("design" if brings_gain else kind, model, [row["name"] for row in statement.get("measures", ())])
    stated = _GAIN_LIMITS if kind == "design" else ()
    idle |= {key: "" for key, table in _keys(model) if table == "nominal" and kind != "margin"}
    idle |= {key: "" for key, table in _keys(model) if table == "design" and key not in stated}
    if kind == "design":
        idle.pop("K", None)
    return dict.fromkeys(idle, "The certificate does not rest on them")
