"""Independent sources, and controlled ones in each dialect's forms: gains, Laplace, POLY and behavioural."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from flint import fmpq

from ....errors import InputError
from ..cards import Card, Settings, split_settings, unwrapped, words_of
from ..scopes import LAPLACE
from ..syntax import Probe, is_name
from ..values import NIL, PI, UNIT, WAY_OUT, Value
from .instances import Instance
from .parts import GROUND, Draft
from .passives import lowered, one_value, parasitics, refuse_others, valued

_WAVES = ("sin", "sine", "pulse", "exp", "pwl", "sffm", "am", "trnoise", "trrandom")
_KEYWORDS = ("dc", "ac", "distof1", "distof2", *_WAVES)
_NUMERICS = ("window", "nfft", "mtol", "tripdv", "tripdt")  # of a transient
_SINE_PHASE = 5  # the place of the phase, in degrees, among the numbers of SIN
_NOT_LINEAR = ("table", "freq", "chebyshev", "tbl")


def _clauses(words: Sequence[str]) -> dict[str, list[str]]:
    """The numbers after each keyword of an independent source. Those before any are its DC value."""
    clauses: dict[str, list[str]] = {}
    current = clauses.setdefault("", [])
    for word in words:
        head, bracket, rest = word.partition("(")
        if head.lower() in _KEYWORDS:
            if head.lower() in clauses:
                raise InputError(f"{head} is given twice; keep one")
            clauses[head.lower()] = unwrapped(words_of(rest[:-1])) if bracket else []
            current = clauses["" if bracket else head.lower()]
        else:
            current += unwrapped([word])
    return clauses


def _at_time_zero(wave: str, numbers: Sequence[str], name: str, where: Instance) -> Value:
    """A source with no DC value has this one at the operating point."""

    def number(k: int) -> Value:
        return where.scope.value(one_value(numbers[k : k + 1], f"a number of {wave.upper()}"), name)

    if wave in ("sin", "sine") and len(numbers) > _SINE_PHASE:
        return number(0) + number(1) * (number(_SINE_PHASE) * PI / Value(fmpq(180))).through("sin")
    if wave in ("sin", "sine", "pulse", "exp") or (wave == "sffm" and len(numbers) <= _SINE_PHASE):
        return number(0) if numbers else NIL
    if wave == "pwl" and numbers and not is_name(numbers[0]) and number(0).constant >= 0:
        return number(1)
    raise InputError(f"its value at the operating point is not read from this {wave.upper()}; give it a DC value")


def independent(card: Card, where: Instance) -> Iterator[Draft]:
    name, kind = where.path + card.name, card.name[0].upper()
    plain, given = split_settings(words_of(re.sub(r"(?i)(\s[ad]c)\s*=", r"\1 ", card.rest)))
    settings = lowered(given)
    for key, words in settings.items():  # AC 1 may follow Rser=50
        plain, settings[key] = plain + words[1:], words[:1]
    plain = unwrapped(plain[:1]) + plain[1:]
    if len(plain) < 2:
        raise InputError("it needs two nodes; add them")
    nodes, others = [where.node(word) for word in plain[:2]], list[Draft]()
    if kind == "V":
        nodes, others = parasitics(name, kind, nodes, settings, where, card)
    refuse_others(settings)
    clauses = _clauses([word for word in plain[2:] if word != '""'])
    waves, ac = [wave for wave in _WAVES if wave in clauses], clauses.get("ac")
    for word in [word for words in clauses.values() for word in words if word.lower() == "load"]:
        raise InputError(f"a source with {word} is not linear; take the word out")
    if ac and len(ac) > 2:
        raise InputError(f"AC takes a size and a phase, and not {' '.join(ac)[:60]!r}; begin a remark with a semicolon")
    size, *_ = [where.scope.value(one_value([word]), f"{name}_ac") for word in ac or ["0" if ac is None else "1"]]
    if steady := clauses[""] + clauses.get("dc", []):
        draft = valued(name, kind, nodes, one_value(steady), where, card)
    else:
        level = partial(_at_time_zero, waves[0], clauses[waves[0]], name, where) if waves else Value
        draft = Draft(name, kind, nodes, level)
    yield replace(draft, has_ac=size != NIL)
    yield from others


def controlled(card: Card, where: Instance) -> Iterator[Draft]:
    name, kind = where.path + card.name, card.name[0].upper()
    marked = re.sub(r"(?i)(\s(?:value|laplace|table|freq))\s*=?\s*(?=[{'])", r"\1 = ", card.rest)
    marked = re.sub(r"(?i)(\slaplace = \{[^{}]*\})\s*=?\s*(?=\{)", r"\1 transfer = ", marked)  # as PSpice has it
    words = words_of(re.sub(r"(?i)(\spoly)\s+\(", r"\1(", marked))
    form = next((word for word in words[2:] if word.partition("(")[0].lower() in _NOT_LINEAR), None)
    if form and ("(" in form or "=" in words):  # otherwise it is the name of a node
        raise InputError(f"a source given by {form.partition('(')[0]} is not read; {WAY_OUT}")
    plain, given = split_settings(words)
    settings = {key: words for key, words in lowered(given).items() if key not in _NUMERICS}
    if kind == "B":
        if ("v" in map(str.lower, given)) == ("i" in settings):
            raise InputError("give a behavioural source either V= or I=")
        key = next(key for key in given if key.lower() in ("v", "i"))
        kind, settings["value"] = "G" if settings.pop("i", None) else "E", given[key]
    plain = unwrapped(plain)
    if len(plain) < 2:
        raise InputError("it needs two nodes and its control; add them")
    nodes, rest = [where.node(word) for word in plain[:2]], plain[2:]
    if "transfer" in settings:
        settings["value"], settings["laplace"] = settings["laplace"], settings.pop("transfer")
    formula = " ".join(word for key in ("value", "vol", "cur") for word in settings.pop(key, ()))
    count = 2 if kind in "EG" else 1
    if len(rest) > count + 1 and rest[count].lower() == "laplace":
        rest, settings["laplace"] = rest[:count], card.words[card.words.index(rest[count]) + 1 :]
    laplace, scale = " ".join(settings.pop("laplace", ())), _multiplicity(name, kind, settings, where)
    refuse_others(settings)
    if kind == "E" and len(rest) == 3 and rest[0].lower() == "opamp" and not (formula or laplace):
        yield Draft(name, "O", [*nodes, *map(where.node, rest[1:])], Value)
    elif formula or (rest and re.fullmatch(r"(?i)poly\(\d{1,2}\)", rest[0])):
        if formula and rest:
            raise InputError(f"{rest[0][:40]!r} stands beside a formula; give the source two nodes and the formula")
        whole = where.scope.value(formula, name) if formula else _polynomial(name, kind, rest, where)
        whole *= where.scope.value(laplace, name, LAPLACE) if laplace else UNIT
        yield from _from_signals(name, kind in "EH", nodes, whole * scale, where)
    else:
        if len(rest) < count:
            raise InputError(f"it needs {'four nodes' if count == 2 else 'two nodes, a source'} and a gain; add them")
        if laplace and rest[count:]:
            raise InputError("it has both a gain and a Laplace formula; put the gain into the formula")
        draft = _sensing(name, kind in "EH", nodes, Probe("V" if count == 2 else "I", tuple(rest[:count])), where)
        if laplace:
            yield replace(draft, value=partial(where.scope.value, laplace, name, LAPLACE), scale=scale)
        else:
            gain = valued(name, kind, (), one_value(rest[count:], "its gain"), where, card)
            yield replace(draft, value=gain.value, words=gain.words, scale=scale)


def _multiplicity(name: str, kind: str, settings: Settings, where: Instance) -> Value:
    return where.scope.value(one_value(settings.pop("m"), "m"), name) if kind in "GF" and "m" in settings else UNIT


def _polynomial(name: str, kind: str, words: Sequence[str], where: Instance) -> Value:
    count, width = int(words[0][5:-1]), 2 if kind in "EG" else 1
    controls, numbers = words[1 : 1 + count * width], words[1 + count * width :]
    if not numbers or not count:
        raise InputError("POLY needs its controls and its coefficients; add them")
    gains = [where.scope.value(one_value([word]), name) for word in numbers]
    if count == len(gains) == 1:
        raise InputError("simulators differ on a POLY with one coefficient; give the offset and then the gain")
    if any(gain != NIL for gain in gains[count + 1 :]):
        raise InputError(f"its polynomial is not linear; {WAY_OUT}")
    probes = [Probe("V" if width == 2 else "I", tuple(controls[k : k + width])) for k in range(0, count * width, width)]
    return sum((Value(signals={probe: UNIT}) * gain for probe, gain in zip(probes, gains[1:], strict=False)), gains[0])


def _sensing(name: str, gives_voltage: bool, nodes: Sequence[str], probe: Probe, where: Instance) -> Draft:
    if probe.kind == "I":
        return Draft(name, "H" if gives_voltage else "F", nodes, Value, of=[where.path + probe.names[0]])
    control = [*map(where.node, probe.names), GROUND][:2]
    reads_pins = (
        len(probe.names) == 2 and GROUND not in probe.names and any(x.lower() in where.pins for x in probe.names)
    )
    return Draft(name, "E" if gives_voltage else "G", [*nodes, *control], Value, reads_pins=reads_pins)


def _from_signals(
    name: str, gives_voltage: bool, nodes: Sequence[str], whole: Value, where: Instance
) -> Iterator[Draft]:
    """A source for each signal that a formula reads, and one for its constant: in series, or side by side."""
    gains, offset = dict(whole.signals), Value(whole.constant, whole.terms)
    if len(gains) == 2 and all(probe.kind == "V" and len(probe.names) == 1 for probe in gains):
        (plus, gain), (minus, other) = gains.items()
        if gain + other == NIL:
            gains = {Probe("V", plus.names + minus.names): gain}
    if "s" in offset.names:
        raise InputError("a constant passes through its Laplace formula; give the constant a source of its own")
    pieces: list[tuple[Probe | None, Value]] = [*gains.items(), *[(None, offset)] * (offset != NIL or not gains)]
    joints = [
        nodes[0],
        *(where.nodes.new(f"{name}.{k}") for k in range(1, len(pieces) if gives_voltage else 0)),
        nodes[1],
    ]
    for k, (probe, gain) in enumerate(pieces):
        own, ends = name if len(pieces) == 1 else f"{name}.{k + 1}", joints[k : k + 2] if gives_voltage else nodes
        draft = Draft(own, "V" if gives_voltage else "I", ends, Value)
        yield replace(
            _sensing(own, gives_voltage, ends, probe, where) if probe else draft, value=partial(NIL.__add__, gain)
        )
