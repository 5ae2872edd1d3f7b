"""From a seed to a problem, exactint's answer to it, and the oracle's judgement of that answer."""

import json
import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

import exactint as xi

from . import forms, large_forms, statements
from .demands import LOWER_IS_WORSE, MARGINS, RANKS, STABILITY, Demand, demands_of
from .edges import MOST_DRAWS, Unsuitable, beside, best_box, grown_to_fail, requirement, stable
from .faults import Wrong
from .forms import FAMILY_FORMS, LIMITS, LOOP_FORMS, MATRIX_FORMS, short
from .oracle import Claim, Defined, Fails, Holds, family_of
from .reading import Problem, box_of, constant, is_loop, scaled, with_values, without
from .rules import rules_in
from .systems import claims as system_claims
from .systems import edges as systems

FORMS = forms.FORMS | large_forms.FORMS
SECONDS = 1  # on the clock, for each answer; nearly all take a fraction of it
STEPS = ("overshoot", "settling_time", "steady_state_error")
REGIONS = ("decay", "damping", "radius", "discs")
FAMILY_DIGITS, LOOP_DIGITS = 6, 3  # how near to the edge a bound may come; a loop's proof costs more, the nearer it is
PATIENCE = 4  # times as long, for a system or a large family
LARGE_KINDS = {
    "many_entries": ("stability", "decay", "damping", "radius", *["discs"] * 4, "coefficients", "bounds", "regular"),
    "all_entries": ("bounds",),
    "many_shared": ("bounds",),
    "structure": ("stability", "decay", "decay", "damping"),
    "cubic_structure": ("decay",) * 3,
    "symmetric_structure": ("stability",),
    "chain": ("controllable", "observable"),
    "dense": ("damping", "radius", "radius"),
    "many_states": ("controllable", "observable"),
    "long_polynomial": ("stability", "decay"),
}
EVERY_SYSTEM_KIND = ("stability", "worst", "dc", *("loop_measure", "response", "step") * 2)
SYSTEM_KINDS = {
    "sampled_diagram": EVERY_SYSTEM_KIND * 2,
    "matrix_loop": (*EVERY_SYSTEM_KIND, "joint", "matrix_peak", "matrix_peak"),
    "diagram": (*EVERY_SYSTEM_KIND, "joint", "joint", "matrix_peak", "envelope", "envelope"),
    "dense_loop": ("loop_measure", "loop_measure", "loop_measure", "response"),
    "resonant_loop": ("stability", "loop_measure", "response", *["sensitivity"] * 5),
    "large_passive_circuit": ("stability",) * 4,
    "large_resistive_circuit": ("stability", "dc", "dc"),
    "passive_circuit": ("stability", "stability", "response", "response", "step", "dc"),
    "resistive_circuit": ("dc",) * 3,
    "bridge_circuit": ("dc",) * 6,
}


class Trial(NamedTuple):
    kind: str  # a requirement, which `verify` is asked about, or another question
    form: str
    problem: Problem
    measure: str = ""  # for `worst`
    known: Problem | None = None  # for a design: the problem with a choice within the limits that is at the edge


def requirements_for(form: str) -> tuple[str, ...]:
    """Those that can be asked of a form."""
    return {
        "polynomial": (*REGIONS, "coefficients"),
        "discrete": ("radius", "discs", "coefficients", "box"),
        "functions": (*REGIONS, "coefficients"),
        "transfer_function": (*REGIONS, *MARGINS, "magnitude", *STEPS),
        "feedthrough": ("decay", *MARGINS, "magnitude", *STEPS),
        "plant_alone": ("magnitude", *STEPS),
        "delayed": ("decay", *MARGINS, "magnitude"),
        "sampled": ("decay", "radius", "gain_margin", "phase_margin", "disk_margin", "magnitude", *STEPS),
        "discrete_loop": ("radius", "gain_margin", "phase_margin", "disk_margin", "magnitude", *STEPS),
        "unmodelled": ("gain_margin", "phase_margin", "disk_margin", "magnitude"),
        "several_inputs": (*MARGINS, "magnitude"),
    }.get(form, (*REGIONS, "coefficients", "box"))


def _deck() -> list[tuple[str, str]]:
    """Each pair of kind and form that can be asked. The cheap ones come more often."""
    cheap = [(kind, form) for form in FAMILY_FORMS for kind in ("stability", "bounds", *requirements_for(form))]
    cheap += [(kind, form) for form in MATRIX_FORMS if form != "functions" for kind in RANKS]
    cheap += [("stability", "ties"), ("design", "ties"), ("any_box", "intervals"), ("margin", "ending")] * 2
    cheap += [("stability", "touching"), ("regular", "touching")] * 2
    costly = [(kind, form) for form in LOOP_FORMS for kind in ("stability", "worst", *requirements_for(form))]
    costly += [(kind, "transfer_function") for kind in (*MARGINS, "magnitude", "stability", "tune", "map")]
    costly += [("margin", form) for form in (*FAMILY_FORMS, "transfer_function", "delayed", "sampled", "unmodelled")]
    costly += [("bounds", form) for form in ("transfer_function", "feedthrough", "discrete_loop")]
    costly += [("design", form) for form in ("intervals", "shared", "rational")] * 6
    costly += [("tune", "transfer_function")] * 12 + [("peak_plant", "plant_alone")] * 4
    costly += [("tune", "discrete_loop"), ("map", "discrete_loop"), ("worst", "shared"), ("regular", "functions")]
    costly += [(kind, form) for form, kinds in LARGE_KINDS.items() for kind in kinds]
    costly += [(kind, form) for form in systems.FORMS for kind in SYSTEM_KINDS.get(form, EVERY_SYSTEM_KIND)]
    deck = cheap * 2 + costly
    Random(0).shuffle(deck)
    return deck


DECK = _deck()


def _digits(form: str) -> int:
    return FAMILY_DIGITS if form in FAMILY_FORMS else LOOP_DIGITS


def _required(rng: Random, form: str, name: str, digits: int) -> Problem:
    problem = stable(FORMS[form], rng)
    if name == "box" and "A" not in problem:
        raise Unsuitable
    return problem | {"require": {name: requirement(rng, problem, name, digits)}}


def _tunable(rng: Random, kind: str, form: str) -> Trial:
    """A factor on the controller is to be chosen. The requirement is at its edge where that factor is 1."""
    names = ("radius" if form == "discrete_loop" else "decay", "gain_margin", "disk_margin")
    name = rng.choice(names + STEPS if kind == "tune" else names)
    known = _required(rng, form, name, 1)
    if "controller" not in known:
        raise Unsuitable
    known = without(known, "require") if kind == "map" and rng.random() < 0.6 else known
    ends = (
        rng.choice((["1", "1.5"], ["0.5", "1"], ["0.25", "4"])) if kind == "tune" else ["0.25", rng.choice(("4", "20"))]
    )
    problem = known | {"controller": f"g*({known['controller']})", "tune": {"g": ends}}
    if kind == "tune" and rng.random() < 0.5:  # perhaps no choice serves
        return Trial(kind, form, problem | {"tune": {"g": rng.choice((["0.5", "0.8"], ["1.2", "3"]))}})
    return Trial(kind, form, problem, known=known)


def _delay_passes_a_period(problem: Problem) -> bool:
    """A sampled loop with such a delay is refused as input."""
    if "sample_time" not in problem or not isinstance(problem.get("delay"), list):
        return False
    lo, hi = (constant(end) / constant(problem["sample_time"]) for end in problem["delay"])
    return lo // 1 + 1 < hi


def _draw(rng: Random, kind: str, form: str) -> Trial:
    if form in systems.FORMS:
        return Trial(kind, form, *systems.drawn(rng, kind, form))
    if form == "touching":
        problem = without(forms.touching(rng), "polynomial" if kind == "regular" else "A")
    elif form == "ending":
        problem = FORMS[form](rng)
    elif (kind, form) == ("design", "ties"):  # in which some modes cannot be moved
        problem = without(FORMS[form](rng), *rng.choice(([], ["C"])))
        problem |= {"design": {"gain_limit": rng.choice(("1", "10"))}, "require": {"decay": short(rng, 0.5, 3)}}
    elif kind == "any_box":
        problem = {"A": FORMS[form](rng)["A"]}
        problem["require"] = {"box": {"rate": str(beside(rng, best_box(problem)[1], FAMILY_DIGITS))}}
    elif kind == "bounds" or (form == "ties" and kind in ("stability", *RANKS)):
        problem = FORMS[form](rng)
    elif kind in RANKS:
        problem = without(FORMS[form](rng), "K", "feedback")
        if kind == "observable" and "C" not in problem:
            raise Unsuitable
        problem = grown_to_fail(rng, problem, Demand(kind), _digits(form))
    elif kind == "stability":
        problem = grown_to_fail(rng, FORMS[form](rng), STABILITY, _digits(form))
        if _delay_passes_a_period(problem):
            raise Unsuitable
    elif kind == "worst":
        names = [name for name in requirements_for(form) if name not in ("discs", "coefficients", "box")]
        name, peaks = rng.choice(names), ("peak_plant",) if form == "plant_alone" else ("peak_S", "peak_T")
        return Trial(kind, form, stable(FORMS[form], rng), rng.choice(peaks) if name == "magnitude" else name)
    elif kind == "margin":
        problem = _required(rng, form, rng.choice(requirements_for(form)), 1)
        for name, given in problem.get("parameters", {}).items() if form not in ("shared", "ties") else ():
            if name != "h" and isinstance(given, list):  # so that the family stays defined however it grows
                problem["parameters"][name] = {"range": given, "limits": LIMITS}
    elif kind == "design":
        known = _required(rng, form, rng.choice(("decay", "radius", "coefficients", "box")), 1)
        if (
            "K" not in known
            or box_of({"K": known["K"]})
            or any("a" in x or "b" in x for row in known["K"] for x in row)
        ):
            raise Unsuitable
        limit = max(abs(constant(x)) for row in known["K"] for x in row) + Fraction(short(rng, 0.01, 0.05))
        share = rng.choice((1, 1, Fraction(1, 10)))  # of the limit; with less than all of it, perhaps no gain serves
        problem = without(known, "K") | {"design": {"gain_limit": str(share * limit)}}
        return Trial(kind, form, problem, known=known if share == 1 else None)
    elif kind in ("tune", "map"):
        return _tunable(rng, kind, form)
    else:
        problem = _required(rng, form, kind, _digits(form))
    return Trial(kind, form, problem)


def trial_of(seed: int) -> Trial:
    rng = Random(seed)
    with np.errstate(all="ignore"):
        for _ in range(MOST_DRAWS):
            with suppress(Unsuitable):
                return _draw(rng, *DECK[seed % len(DECK)])
    raise RuntimeError("the form has no edge of this kind")


def from_file(read: Callable[[Path], Any], content: bytes) -> Any:
    with TemporaryDirectory() as folder:
        (path := Path(folder, "file")).write_bytes(content)
        return read(path)


def ask(trial: Trial, seconds: float = SECONDS) -> Any:
    model = from_file(xi.load, json.dumps(trial.problem).encode())
    if trial.kind == "worst":
        return xi.worst(model, trial.measure, time_limit=seconds)
    if trial.kind == "map":
        return xi.tuning_map(model, tolerance=0.1, time_limit=seconds)
    if trial.kind == "margin":
        return xi.margin(model, tolerance=0.01, time_limit=seconds)
    others = {"tune": "design"} | {kind: kind for kind in ("design", "bounds", *RANKS)}
    return getattr(xi, others.get(trial.kind, "verify"))(model, time_limit=seconds)


def _of_design(rng: Random, trial: Trial, answer: Any) -> list[Claim]:
    problem = trial.problem
    if answer.refuted:
        claims: list[Claim] = [Fails(trial.known, demands_of(problem))] if trial.known else []
        if trial.kind == "tune":
            return claims + statements.of_no_choice(rng, problem, statements.tuned_ranges(problem))
        return claims + statements.of_no_gain(rng, problem)
    if trial.kind == "tune":
        allowed = all(lo <= answer.tuned[name] <= hi for name, (lo, hi) in statements.tuned_ranges(problem).items())
        chosen = with_values(problem, answer.tuned)
    else:
        allowed = all(abs(x) <= constant(problem["design"]["gain_limit"]) for row in answer.K for x in row)
        chosen = problem | {"K": [list(map(str, row)) for row in answer.K]}
    if not allowed:
        raise Wrong("the choice is outside its limits")
    return statements.of_verdict(chosen, "verify", "proved")


def _of_worst(problem: Problem, answer: Any) -> list[Claim]:
    if answer.refuted:
        return [statements.fails(problem, [STABILITY], answer.witness)]
    claims: list[Claim] = [Holds(problem, [STABILITY])] if answer.measures else []
    for name, row in answer.measures.items():
        safe, reached = (row.lo or None, row.hi) if name in LOWER_IS_WORSE else (row.hi, row.lo or None)
        claims += statements.of_measure(problem, name, safe, reached, row.witness)
        if not family_of(problem).holds(box_of(problem) | statements.point_of(row.witness)):
            raise Wrong("the witness is no member")
    return claims


def _of_bounds(problem: Problem, answer: Any) -> list[Claim]:
    """A loop's polynomial has no scale of its own, so that is taken from one member's leading coefficient."""
    scale, claims = Fraction(1), []
    if is_loop(problem):
        member = answer[0].members[0]
        lead = family_of(problem).exact(statements.point_of(member)).polynomial[-1]
        scale = (member.coefficients[0] / lead).limit_denominator(10**12)
    for place, row in ({row.power: row for row in answer} | answer.parameters).items():
        ends = row.lo, row.hi
        claims += statements.of_range(problem, place, ends, ends if row.exact else row.inner, row.members, scale)
    return claims


def claims_of(trial: Trial, answer: Any) -> list[Claim]:
    kind, problem, rng = trial.kind, trial.problem, Random(0)
    if trial.form in systems.FORMS:
        return system_claims.claims_of(problem, answer)
    if kind == "bounds":
        return _of_bounds(problem, answer)
    if kind == "worst":
        return _of_worst(problem, answer)
    if kind == "any_box":  # a proof has its sides, and a refutation must defeat the best ones
        sides = answer.certificate["evidence"]["claims"]["box"][0] if answer.proved else best_box(problem)[0]
        chosen = problem | {"require": {"box": problem["require"]["box"] | {"d": sides}}}
        return statements.of_verdict(chosen, "verify", answer.verdict.value)
    if trial.form == "ending":
        ends = [Defined(scaled(problem, x), x == answer.lo) for x in (answer.lo, answer.hi) if x]
        return ends + statements.of_margin(problem, answer.lo if answer.proved else None, None)
    if kind == "margin":
        if answer.holds is not None and not (answer.lo >= 1 if answer.holds else answer.lo < 1):
            raise Wrong("the headline is not that of the bracket")
        return statements.of_margin(problem, answer.lo if answer.proved else None, answer.hi, answer.witness)
    if kind == "map":
        volumes = [
            math.prod(hi - lo for lo, hi in box.values())
            for box in (statements.tuned_ranges(problem), *(cell.box for cell in answer.cells))
        ]
        if answer.cells and sum(volumes[1:]) != volumes[0]:
            raise Wrong("the cells do not fill the ranges")
        return statements.of_cells(
            rng, problem, [(cell.box, cell.verdict.value, cell.witness) for cell in answer.cells]
        )
    if kind in ("design", "tune"):
        return [] if answer.undecided else _of_design(rng, trial, answer)
    return statements.of_verdict(problem, kind, answer.verdict.value, answer.witness)


def judge(claims: list[Claim]) -> bool:
    """Raises where the oracle objects. Returns whether Z3 decided all that is claimed."""
    with np.errstate(all="ignore"):
        by_z3 = [claim.judge() for claim in claims]
    return bool(by_z3) and all(by_z3)


def examined(answer: Any) -> str:
    """The verdict of an answer that can be shown, and whose certificate is valid."""
    verdict = answer.verdict.value if hasattr(answer, "verdict") else "proved"
    str(answer), json.dumps(answer.to_dict())  # neither may fail
    if answer.certificate or verdict != "undecided":
        checked = xi.check(json.loads(json.dumps(answer.certificate)))
        if not checked.valid:
            raise Wrong(f"its certificate is rejected: {checked.reason}")
    return verdict


def run(seed: int, seconds: float = SECONDS) -> tuple[str, bool, frozenset[str], int]:
    """The verdict, whether Z3 decided it, the rules in its certificate, and the number of intervals."""
    trial = trial_of(seed)
    is_system = trial.form in systems.FORMS
    intervals = len((system_claims.family_of if is_system else family_of)(trial.problem).box)
    try:
        answer = ask(trial, seconds * (1 if trial.form in forms.FORMS else PATIENCE))
    except xi.UndecidedError:
        return "undecided", False, frozenset(), intervals
    except xi.InputError:
        if not is_system:  # of which some are drawn beyond what exactint takes
            raise
        return "refused", False, frozenset(), intervals
    verdict, by_z3 = examined(answer), judge(claims_of(trial, answer))
    return verdict, by_z3, rules_in(answer.certificate) if answer.certificate else frozenset(), intervals
