"""One time base for a problem and the systems that it was made from, by python-control's rules.

Coefficients do not say whether they are in s or in z, so the period of each system is kept, by its key.
"""

from collections.abc import Mapping

from ...arithmetic.formulas import words_in
from ...arithmetic.numbers import approximate
from ...checker.problem.family import LOOP_KEYS, Family, Problem
from ...errors import InputError
from .foreign_systems import Period

Periods = Mapping[str, Period | None]
SAME_PERIOD = 1e-12  # relative: a dt is a float, and a sample time may be 1/3


def in_text(period: Period | None) -> str | None:
    """As a sample time, if it is a number of seconds."""
    return repr(float(period)) if period and period is not True else None


def _time_word(period: Period) -> str:
    return "discrete" if period else "continuous"


def _is_given(place: str, changes: Mapping[str, object]) -> bool:
    return changes.get(place.partition(".")[0]) is not None


def _states_other_time(changes: Mapping[str, object], period: Period | None) -> bool:
    own = _time_word(period or 0)
    return changes.get("sample_time") is not None or str(changes.get("time") or own).strip().lower() != own


def periods_after(
    before: Periods, keys: Problem, changes: Mapping[str, object], arriving: Periods
) -> dict[str, Period | None]:
    """A period stays as long as its system does. `keys` is the problem after the changes."""
    gone = {place for place in before if place.partition(".")[0] in changes}
    if changes.get("plant") is None:  # a StateSpace lives on as A
        gone.discard("plant")
    if "A" in changes and _states_other_time(changes, before.get("plant")):
        gone.add("plant")
    periods = {place: period for place, period in before.items() if place not in gone}
    if "sample_time" in changes and "sample_time" not in keys and not set(LOOP_KEYS).isdisjoint(keys):
        periods = {place: True if period else period for place, period in periods.items()}  # times count samples
    periods |= arriving
    if changes.get("time") is not None and periods.get("plant") is None:  # it is open no longer
        periods.pop("plant", None)
    return periods


def timed(keys: Problem, changes: Mapping[str, object], periods: Periods, before: Periods) -> Problem:
    """The keys with the time and the sample time that the systems of a loop call for."""
    keys, plant = dict(keys), periods.get("plant")
    if plant is not None and changes.get("time") is None:
        keys["time"] = _time_word(plant)
    is_new = plant is not None and plant is not True and not {"A", "plant"}.isdisjoint(changes)
    unshared = "controller" in changes or "controller" not in keys
    if is_new and unshared and in_text(before.get("plant")) not in (None, in_text(plant)):
        keys = {key: value for key, value in keys.items() if key != "sample_time" or key in changes}
    if "plant" not in periods and {"time", "sample_time"}.isdisjoint(changes) and in_text(before.get("plant")):
        keys.setdefault("sample_time", in_text(before["plant"]))  # a formula in its place runs at the same samples
    for place, period in periods.items():
        stated = _is_given(place, changes) and (place.partition(".")[0] in LOOP_KEYS or keys.get("time") == "discrete")
        if stated and in_text(period):
            keys.setdefault("sample_time", in_text(plant) or in_text(period))
    return keys


def open_time(problem: Problem, periods: Periods, so_far: str | None) -> str:
    """The time base of a plant with dt=None: that of the rest of its loop, or else that of the problem so far."""
    law, period = problem.get("controller"), periods.get("controller", 0)
    letters = {"s", "z"} & set(words_in(law)) - set(problem.get("parameters", ())) if isinstance(law, str) else set()
    if period or letters == {"z"}:
        return "discrete"
    if "sample_time" not in problem and (periods.get("controller") == 0 or letters or "delay" in problem):
        return "continuous"
    if so_far:
        return so_far
    if _is_static(problem.get("plant")) and (period is not None or _is_static(law)):
        return "continuous"
    raise InputError(
        "time: the plant has dt=None, so it may be in s or in z, and no controller says which; "
        'give time="continuous" or time="discrete"'
    )


def _is_static(part: object) -> bool:
    return isinstance(part, dict) and "A" not in part and all(len(part.get(key, ())) <= 1 for key in ("num", "den"))


def check_periods(family: Family, periods: Periods) -> None:
    problem = family.problem
    stated = None if family.plain else family.loop_parts.period
    for key, period in periods.items():
        if period is None:
            continue
        if key == "plant" and _time_word(period) != problem["time"]:
            raise InputError("time: it differs from the plant's dt; give one time base")
        if key == "controller" and period and "discretize" in problem:
            raise InputError("controller: it is in discrete time already; remove discretize")
        if key == "controller" and period and not family.discrete:
            raise InputError("controller: it is in discrete time, and the plant is not; give sample_time")
        if key == "controller" and not period and family.discrete and "discretize" not in problem:
            raise InputError("controller: it is in s, but runs at samples; give it in discrete time, or set discretize")
        if in_text(period) and stated and abs(approximate(stated) / period - 1) > SAME_PERIOD:
            source = next((name for name, other in periods.items() if in_text(other) == problem["sample_time"]), None)
            if source:
                raise InputError(
                    f"{key}: its dt of {period} differs from the {source}'s dt of {periods[source]}; give one period"
                )
            raise InputError(f"sample_time: it differs from the {key}'s dt of {period}; give one period")
