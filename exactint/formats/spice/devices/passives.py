"""Resistors, inductors, capacitors and couplings, with their parasitics and models."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

from flint import fmpq

from ....checker.algebra.numbers import ONE
from ....errors import InputError, reading
from ..cards import Card, Settings, split_settings, unwrapped, words_of
from ..dialects import surprising_scale
from ..syntax import is_name, is_value
from ..values import NIL, UNIT, WAY_OUT, Value
from .instances import Instance
from .parts import Draft

PERCENT = Value(fmpq(1, 100))
# Ratings, labels, and the start of a transient
IDLE = ("ic", "pwr", "mfg", "pn", "type", "v", "irms", "ipk", "noisy", "noise", "mtbf", "pppkg", "kf", "af")
_FLAGS = ("noiseless",)
_PARASITICS = {"R": (), "L": ("Rser", "Rpar", "Cpar"), "C": ("Rser", "Lser", "Rpar", "Cpar"), "V": ("Rser", "Cpar")}
_MODEL_KINDS = {"res": "R", "cap": "C", "ind": "L", "r": "R", "c": "C", "l": "L"}
_OWN_VALUES = {"R": ("r", "resistance"), "L": ("l", "inductance"), "C": ("c", "capacitance", "cap")}
_DRIFT = ("tc1", "tc2")
MAX_WINDINGS = 32  # whose pairs are just within the limit on parts


def lowered(settings: Settings) -> Settings:
    """Without what has no bearing on a linear circuit."""
    kept = {name.lower(): [word for word in words if word.lower() not in _FLAGS] for name, words in settings.items()}
    return {name: words for name, words in kept.items() if name not in IDLE}


def one_value(words: Sequence[str], what: str = "its value") -> str:
    if not words:
        raise InputError(f"{what} is missing; add it")
    if len(words) > 1 or not is_value(words[0]):
        raise InputError(
            f"{' '.join(words)[:60]!r} is not one value; write a number like 4.7k, with a point and no space, or a "
            "formula in braces"
        )
    return words[0]


def refuse_others(settings: Settings) -> None:
    for name in settings:
        raise InputError(f"{name[:40]}= is not read, and may change the part; take it out, or {WAY_OUT}")


def valued(name: str, kind: str, nodes: Sequence[str], word: str, where: Instance, card: Card) -> Draft:
    def value() -> Value:
        if surprise := surprising_scale(word, kind):
            where.scope.shared.note(f"{card.place}: {name}: {surprise}")
        return where.scope.value(word, name)

    return Draft(name, kind, nodes, value, words=re.findall(r"\w+", word.lower()))


def parasitics(
    name: str, kind: str, nodes: Sequence[str], settings: Settings, where: Instance, card: Card
) -> tuple[list[str], list[Draft]]:
    """The nodes of the part itself, and the parts of LTspice's equivalent circuit, which leave the settings."""
    inner, drafts = list(nodes), []
    for parasitic in _PARASITICS[kind]:
        if parasitic.lower() not in settings:
            continue
        word, own = one_value(settings.pop(parasitic.lower()), parasitic), f"{name}.{parasitic}"
        if not re.fullmatch(r"[0.]+[a-zA-Z]*", word) or own.lower() in where.scope.shared.functions.parameters.given:
            ends = list(nodes)
            if parasitic.endswith("ser"):
                ends = [where.nodes.new(own), inner[1]]
                inner[1] = ends[0]
            drafts.append(replace(valued(own, parasitic[0], ends, word, where, card), is_parasitic=True))
    return inner, drafts


@dataclass
class _Model:
    """PSpice's multiplies the part's value, and ngspice's gives one to a part that has none."""

    card: Card
    home: Instance
    name: str
    multiplies: bool
    settings: dict[str, str] = field(default_factory=dict)
    spreads: dict[str, list[tuple[str, str]]] = field(default_factory=dict)  # DEV and LOT with their sizes, by setting


def _model(card: Card, kind: str, home: Instance) -> _Model:
    with reading(card.place):
        head = re.fullmatch(r"([^\s(]+)\s+([a-zA-Z]+)\s*(.*)", card.rest)
        if not head or _MODEL_KINDS.get(head[2].lower()) != kind:
            raise InputError(f"it is no model of a part of the kind {kind}; correct its type")
        words = [word for word in unwrapped(words_of(re.sub(r"\s+%", "%", head[3]))) if word != "="]
        if len(words) % 2:
            raise InputError(f"{words[-1][:40]!r} has no value; write name=value")
        model, last = _Model(card, home, head[1], len(head[2]) > 1), ""
        for key, word in zip(map(str.lower, words[::2]), words[1::2], strict=True):
            if key.split("/")[0] in ("dev", "lot") and last:
                model.spreads.setdefault(last, []).append((key, word))
            elif key in (*_OWN_VALUES[kind], "res", "ind", *_DRIFT, "tnom", "t_measured", "t_abs"):
                last = {"t_measured": "tnom", "t_abs": "temp"}.get(key, key if key[0] == "t" else "value")
                model.settings[last] = word
            elif key not in IDLE and not re.fullmatch(r"[0.]+", word):
                refuse_others({key: []})
    return model


def _deviation(model: _Model, spread: tuple[str, str], nominal: Value, owner: str) -> Value:
    """DEV varies by itself in each part, and LOT together in all of a model. A number after either names a group:
    of one part's settings, or of any models."""
    where = model.home
    (kind, *marks), size, functions = spread[0].split("/"), spread[1], where.scope.shared.functions
    group = next((mark for mark in marks if mark.isdigit()), "")
    if odd := [mark for mark in marks if mark not in (group, "uniform", "gauss")]:
        raise InputError(f"the distribution {odd[0][:40]} is not read; write UNIFORM or GAUSS")
    reach = where.scope.value(size.removesuffix("%"), owner) * (nominal * PERCENT if size.endswith("%") else UNIT)
    if "gauss" in marks or (where.is_gaussian and "uniform" not in marks):
        reach *= functions.deviations()
    if kind == "dev" and not group:
        return functions.within(owner, NIL, reach)
    label, parameters = f"{kind}{group}" if group else f"{model.name}_lot", functions.parameters
    label = f"{owner}_{label}" if kind == "dev" else label
    key = label if group else f"{where.path} {model.card.place} {spread} {nominal.text}"
    if key not in parameters.shared:
        parameters.shared[key] = parameters.spread(key, -ONE, ONE, name=parameters.fresh(label))
    return reach * parameters.shared[key]


def _from_model(model: _Model, setting: str, owner: str) -> tuple[Value, Value]:
    """The nominal value of a setting, and its value within its tolerances."""
    with reading(model.card.place):
        nominal = model.home.scope.value(model.settings[setting], owner)
        spreads = model.spreads.get(setting, ())
        return nominal, sum((_deviation(model, spread, nominal, owner) for spread in spreads), nominal)


def _drift(name: str, settings: Settings, model: _Model | None, where: Instance) -> Value:
    """The factor 1 + tc1 dT + tc2 dT^2."""
    listed = settings.pop("tc", [])
    if len(listed) > len(_DRIFT) or not settings.keys().isdisjoint(_DRIFT[: len(listed)]):
        raise InputError("only tc1 and tc2 are read, and each once; take the other coefficient out")
    settings |= {key: [word] for key, word in zip(_DRIFT, listed, strict=False)}

    def setting(key: str) -> Value | None:
        if key in settings:
            return where.scope.value(one_value(settings.pop(key), key), name)
        return _from_model(model, key, name)[1] if model and key in model.settings else None

    first, second, own, above, reference = map(setting, (*_DRIFT, "temp", "dtemp", "tnom"))
    if (first or NIL) == (second or NIL) == NIL:
        return UNIT
    actual = own or where.scope.temperature("temp", name) + (above or NIL)
    rise = actual - (reference or where.scope.temperature("tnom", name))
    return UNIT + (first or NIL) * rise + (second or NIL) * rise.power(2)


def _value_and_model(words: list[str], kind: str, where: Instance) -> tuple[list[str], _Model | None]:
    """PSpice has the model before the value, and ngspice after it."""
    for k, word in enumerate(words):
        if card := where.body.model(word):
            if where.scope.knows(word):
                raise InputError(f"{word[:40]} is both a model and a parameter; rename one")
            return words[:k] + words[k + 1 :], _model(card, kind, where.home_of(card))
    if len(words) == 2 and is_name(words[0]) and not where.scope.knows(words[0]):
        raise InputError(f"there is no model {words[0][:40]}; add its .model, or check the number of nodes")
    return words, None


def passive(card: Card, where: Instance) -> Iterator[Draft]:
    name, kind = where.path + card.name, card.name[0].upper()
    plain, given = split_settings(card.words)
    plain, settings = [word for word in plain if word.lower() not in _FLAGS], lowered(given)
    plain = unwrapped(plain[:1]) + plain[1:]
    if len(plain) < 2:
        raise InputError("it needs two nodes and a value; add them")
    words, model = _value_and_model(plain[2:], kind, where)
    words += [word for key in _OWN_VALUES[kind] for word in settings.pop(key, ())]
    source = where
    if model and not words and not model.multiplies and "value" in model.settings:
        words, source = [model.settings["value"]], model.home
    percent = one_value([word.removesuffix("%") for word in settings.pop("tol")], "tol") if "tol" in settings else ""
    scale = _drift(name, settings, model, where)
    if "m" in settings and settings.keys().isdisjoint(map(str.lower, _PARASITICS[kind])):
        scale *= where.scope.value(one_value(settings.pop("m"), "m"), name).power(1 if kind == "C" else -1)
    nodes, others = parasitics(name, kind, [where.node(word) for word in plain[:2]], settings, where, card)
    refuse_others(settings)
    draft = valued(name, kind, nodes, one_value(words), source, card)
    multiplier = model if model and model.multiplies and "value" in model.settings else None
    if multiplier:
        scale *= (factor := multiplier.home.scope.value(multiplier.settings["value"], name))
        if factor != UNIT and plain[2:3] == words:
            raise InputError(
                f"simulators differ on whether the model {multiplier.name} multiplies its value; if it does, name the "
                "model before the value, as PSpice has it"
            )
        if factor != UNIT:
            where.scope.shared.note(f"The model {multiplier.name} multiplies a part's value, as in PSpice.")

    def tolerance() -> Value:
        factor = UNIT
        if percent:
            factor = where.scope.shared.functions.within(name, UNIT, where.scope.value(percent, name) * PERCENT)
        if model and "value" in model.spreads:
            nominal, varied = _from_model(model, "value", name)
            factor *= varied / nominal
        return factor

    has_tolerance = bool(percent.strip("0.")) or (model is not None and "value" in model.spreads)
    yield replace(draft, scale=scale, tolerance=tolerance if has_tolerance else None)
    yield from others


def coupling(card: Card, where: Instance) -> Iterator[Draft]:
    """Several inductors on one line are coupled in pairs, all by the one value."""
    name, (plain, settings) = where.path + card.name, split_settings(card.words)
    refuse_others(lowered(settings))
    if len(plain) < 3:
        raise InputError("it needs two inductors and a coupling; add them")
    if len(plain) > MAX_WINDINGS + 1:
        raise InputError(f"it couples more than {MAX_WINDINGS} inductors; couple fewer")
    if where.body.model(plain[-1]):
        raise InputError(f"a magnetic core is not linear; {WAY_OUT}")
    for inductor in where.scope.statements.parts:
        if inductor.name.lower() in map(str.lower, plain) and "m" in lowered(split_settings(inductor.words)[1]):
            raise InputError(
                f"simulators differ on the m of a coupled inductor; put that of {inductor.name} in its value"
            )
    first, *others = combinations([where.path + word for word in plain[:-1]], 2)
    yield replace(valued(name, "K", (), one_value(plain[-1:]), where, card), of=first)
    for k, pair in enumerate(others, 2):
        yield Draft(f"{name}.{k}", "K", (), Value, of=pair, like=name)
