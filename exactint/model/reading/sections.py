"""The tables [require] and [design] as people write them, turned into canonical ones."""

import re
from collections.abc import Callable, Mapping

from flint import fmpq

from ...arithmetic.data_sheets import data_sheet_value
from ...arithmetic.entries import exact_number, is_list, is_pair, scalar, tidy
from ...arithmetic.formulas import DEGREES
from ...arithmetic.inputs import Entry
from ...arithmetic.scope import is_parameter
from ...arithmetic.tables import matrix, table, vector
from ...checker.algebra.numbers import DECIMAL, rational, text
from ...checker.problem.family import Problem
from ...checker.problem.measures import FREQUENCY_CLAIMS, MEASURES
from ...checker.problem.requirements import CLAIMS, MAXIMIZED, METHODS
from ...checker.problem.systems.loops import RESPONSES
from ...errors import InputError, reading, suggestion
from ..notation import notation
from .frequencies import frequency
from .parts import read_part
from .signals import ends_of

DESIGN_KEYS = (
    *("method", "q", "polynomial", "poles", "weights", "gain_limit", "digits", "tolerances"),
    *("pattern", "maximize", "nonlinear", "gain_tolerance"),
)
MAX_ITEMS = 1000  # discs, masks or poles: each is a proof of its own
MAX_GAIN_DIGITS = 100
_SECONDS = {"s": 0, "sec": 0, "ms": -3, "us": -6, "μs": -6, "ns": -9}  # as powers of ten
_TIME = re.compile(rf"(?<![\w.])({DECIMAL}) ?({'|'.join(_SECONDS)})(?= *(?:$|[],;±]|\+/?-))")
_COMPLEX = re.compile(r"(.{0,200}[\w.)] *(?<![\d.][eE])(?=[-+]))?(.{0,200}?)\*?(?<![^\W\d])[ij]")


def choice(given: object, known: tuple[str, ...], place: str) -> str:
    """One of some words, whatever its case, and whatever joins its parts."""
    word, *others = (re.sub(r"[_\s]+", "-", each.lower()) for each in (tidy(str(given)), *known))
    if word not in others:
        raise InputError(f"{place}: {word[:40]!r} is unknown; {suggestion(word, known)}")
    return known[others.index(word)]


def _numbers(given: object, place: str) -> list[Entry]:
    found = vector(given, place)
    if not all(isinstance(item, str) for item in found):
        raise InputError(f"{place}: it holds an interval; give plain numbers")
    return found


def _point(given: object, place: str) -> list[Entry]:
    """A point of the complex plane, as [re, im]."""
    with reading(place):
        if isinstance(given, complex):
            given = (given.real, given.imag)
        elif isinstance(given, str) and (match := _COMPLEX.fullmatch(tidy(given).replace("±", "+"))):
            given = (match[1] or 0, match[2] + "1" * (match[2].strip() in ("", "+", "-")))
        return [scalar(part) for part in given] if is_pair(given) else [scalar(given), "0"]


def _list(given: object, place: str) -> list[object]:
    if not is_list(given) or len(given) > MAX_ITEMS:
        raise InputError(f"{place}: a list is expected; write it in [ ], with at most {MAX_ITEMS} entries")
    return list(given)


def requirements(given: object) -> Problem:
    found: Problem = {}
    for key, value in table(given, CLAIMS, "require").items():
        place = f"require.{key}"
        if key == "coefficients":
            found[key] = vector(getattr(value, "coefficients", value), place)
        elif key == "box":
            found[key] = box = table(value, ("d", "rate"), place)
            for part in box:
                with reading(place):
                    box[part] = _numbers(box[part], "d") if part == "d" else scalar(box[part])
        elif key == "discs":
            found[key] = []
            for k, disc in enumerate(_list([value] if isinstance(value, Mapping) else value, place), 1):
                parts = table(disc, ("center", "radius"), f"{place}[{k}]")
                with reading(f"{place}[{k}]"):
                    found[key].append({p: _point(x, p) if p == "center" else scalar(x) for p, x in parts.items()})
        elif key == "magnitude":
            masks = _list([value] if isinstance(value, Mapping) else value, place)
            found[key] = [_mask(mask, f"{place}[{k}]") for k, mask in enumerate(masks, 1)]
        elif key == "step":
            entries = _list([value] if isinstance(value, Mapping) else value, place)
            found[key] = [_envelope(entry, f"{place}[{k}]") for k, entry in enumerate(entries, 1)]
        elif key == "settling_time" and isinstance(value, Mapping) and "ball" not in value:
            parts = table(value, ("time", "percent"), place)
            with reading(place):
                found[key] = {name: _in_unit(x, key if name == "time" else "overshoot") for name, x in parts.items()}
        elif key in FREQUENCY_CLAIMS and isinstance(value, Mapping) and not is_pair(value.get("ball")):
            with reading(place):
                found[key] = {tidy(str(signal)): _bound(x, key) for signal, x in value.items()}
                if len(found[key]) < len(value):
                    raise InputError("a signal is given twice; keep one")
        else:
            with reading(place):
                found[key] = _bound(value, key)
    return found


def _bound(given: object, claim: str) -> Entry:
    if claim.startswith(("gain_margin", "peak")) and claim != "peak_step":
        return _ratio(given)
    if claim.endswith("_dc") and (value := data_sheet_value(given)) and value.unit in ("V", "A"):
        return scalar(value.entry)
    return frequency(given) if MEASURES[claim].unit == "rad/s" else _in_unit(given, claim)


def in_seconds(given: object) -> object:
    """A time or an interval of times, without units such as ms."""
    if not isinstance(given, str | list | tuple):
        return given
    texts = [tidy(x) if isinstance(x, str) else x for x in ([given] if isinstance(given, str) else given)]
    whole = ", ".join(str(x) for x in texts if isinstance(x, str | int | float))
    units = [unit for _, unit in _TIME.findall(whole)]
    if clash := next((unit for unit in units if is_parameter(unit)), None):
        raise InputError(f"{clash} may be the unit or the parameter; give the plain number of seconds, or use *")
    if any(_SECONDS[unit] for unit in units) and re.search(r"[*/^(]|[\d.] *[-+] *[\d.]", whole.replace("+/-", "±")):
        raise InputError("a unit after a formula may belong to its last number alone; give the time in seconds")
    bare = re.search(r"[1-9][0.]* *(?:$|[],;±]|\+/?-)", _TIME.sub("0", whole))
    if bare and any(_SECONDS[unit] for unit in units):
        raise InputError("one number has a unit, and the other may be in seconds; write the unit after both")
    notation().times.update(units)
    plain = [
        _TIME.sub(lambda m: text(rational(m[1]) * fmpq(10) ** _SECONDS[m[2]]), x) if isinstance(x, str) else x
        for x in texts
    ]
    return plain[0] if isinstance(given, str) else plain


def _in_unit(given: object, claim: str) -> Entry:
    """A number, which may be followed by the unit that it is in anyway."""
    if claim in ("delay_margin", "settling_time", "rise_time"):
        given = in_seconds(re.sub(r"(?<=\)) s$", "", given) if isinstance(given, str) else given)
    if isinstance(given, str):
        given = tidy(given).removesuffix("%") if claim in ("overshoot", "steady_state_error") else tidy(given)
        if re.search(DEGREES, given) and not re.search("(?i)sin|cos|tan", given):
            if claim != "phase_margin":
                raise InputError("it is not an angle; give the plain number, or a formula such as cos(45°)")
            given = re.sub(DEGREES, "", given)
        elif claim == "phase_margin" and re.search(r"rad(ians)?$", given):
            raise InputError("it is given in degrees; multiply radians by 180/pi")
        if re.search(r"(?i)\d\s*db$", given):
            raise InputError("it is not given in decibels; give the plain number")
    return scalar(given)


def _ratio(given: object) -> Entry:
    if isinstance(given, str) and (match := re.fullmatch(r"(?is)(.*)db", given.strip())):
        return f"{text(exact_number(match[1]))} dB"
    return scalar(given)


def end_or_infinity(given: object, finite: Callable[[object], Entry] = scalar) -> Entry:
    if isinstance(given, str | float) and (match := re.fullmatch(r"(?i)\+?(-?)(inf|infinity|∞)", tidy(str(given)))):
        return f"{match[1]}inf"
    return finite(given)


def _mask(given: object, place: str) -> Problem:
    found = table(given, ("of", "input", "output", "below", "above", "band", "weight"), place)
    for key, value in found.items():
        if key == "of":
            found[key] = next((of for of in RESPONSES if of.lower() == str(value).lower()), str(value)[:40])
        elif key in ("input", "output"):
            found[key] = ends_of(value, f"{place}.{key}")
        elif key == "weight":
            found[key] = read_part(value, f"{place}.weight")
        else:
            with reading(f"{place}.{key}"):
                if key == "band" and not is_pair(value):
                    raise InputError('give [lower, upper] in rad/s or as "50 Hz"; the upper end may be "inf"')
                found[key] = [end_or_infinity(end, frequency) for end in value] if key == "band" else _ratio(value)
    return found


def _envelope(given: object, place: str) -> Problem:
    found = table(given, ("input", "output", "above", "below", "during"), place)
    for key, value in found.items():
        if key in ("input", "output"):
            found[key] = ends_of(value, f"{place}.{key}")
            continue
        with reading(f"{place}.{key}"):
            if key == "during" and not is_pair(value):
                raise InputError('give [from, to] in seconds or as "5 ms"; the second may be "inf"')
            times = in_seconds(list(value)) if key == "during" else None
            found[key] = [end_or_infinity(end) for end in times] if is_list(times) else _in_unit(value, "peak_step")
    return found


def design_options(given: object) -> Problem:
    found: Problem = {}
    for key, value in table(given, DESIGN_KEYS, "design").items():
        place = f"design.{key}"
        if key == "method":
            found[key] = choice(value, METHODS, place)
        elif key == "maximize":
            found[key] = choice(value, MAXIMIZED, place)
        elif key == "gain_tolerance":
            with reading(place):
                if not 0 < (percent := exact_number(_in_unit(value, "overshoot"))) < 100:
                    raise InputError("give a percentage above 0 and below 100")
            found[key] = text(percent)
        elif key in ("tolerances", "nonlinear"):
            found[key] = choice(value, ("true", "false"), place) == "true"
        elif key == "poles":
            found[key] = [_point(pole, f"{place}[{k}]") for k, pole in enumerate(_list(value, place), 1)]
        elif key == "pattern":
            found[key] = _pattern(value, place)
        elif key in ("q", "polynomial", "weights"):
            items = _numbers(value, place)
            with reading(place):
                found[key] = [text(exact_number(item)) for item in items]
        else:
            with reading(place):
                number = exact_number(value)
                if key == "digits" and not (number.q == 1 and 1 <= number <= MAX_GAIN_DIGITS):
                    raise InputError(f"give a whole number from 1 to {MAX_GAIN_DIGITS}")
                if number < 0:
                    raise InputError("it is negative; give the largest size of an entry of K")
                found[key] = text(number)
    return found


def _pattern(given: object, place: str) -> list[list[Entry]]:
    def plain(value: object, depth: int) -> object:
        if is_list(value) and depth < 2:
            return [plain(item, depth + 1) for item in value]
        return int(bool(value)) if type(value).__name__ == "bool" else value

    rows = matrix(plain(given, 0), place)
    if any(cell not in ("0", "1") for row in rows for cell in row):
        raise InputError(f"{place}: write 1 for a free entry of K and 0 for one held at zero")
    return rows


def relative_gap(tolerance: object) -> fmpq:
    with reading("tolerance"):
        gap = exact_number(tolerance)
        if not fmpq(1, 10**12) <= gap < 1:
            raise InputError("give a relative gap from 1e-12 to below 1, such as 0.001")
    return gap
