"""Names that simulators bind differently, which are refused, and suffixes that a reader may mistake."""

import re
from collections.abc import Callable, Iterable, Mapping

from ...errors import InputError
from .definitions import OPTION_CARDS, Definition, Statements
from .functions import REDRAWN
from .syntax import Tree, functions_in, names_in

Parse = Callable[[str], Tree]


def _is_just(definition: Definition, name: str) -> bool:
    """As in R={R}, which hands the caller's on."""
    return definition.text.strip("{}' ").lower() == name


def need_one_temperature(key: str, statements: Statements) -> None:
    if len(places := [card.place for card in statements.temperatures.get(key, {}).values()]) > 1:
        raise InputError(f"{key} is set twice, at {places[0]} and {places[1]}; keep one, or list all in a .step")


def need_option(key: str, definition: Definition) -> None:
    """To ngspice, a parameter named temp or tnom is no temperature."""
    if definition.card.name.lower() not in OPTION_CARDS:
        raise InputError(
            f"simulators differ on whether the parameter {definition.name} ({definition.card.place}) is the "
            f"temperature; rename it, and set the temperature by .options {key}="
        )


def refuse_hidden_draw(own: Definition, outer: Iterable[Definition], parse: Parse) -> None:
    """ngspice puts in a random .param wherever its name stands, even where a subcircuit has its own."""
    if not _is_just(own, own.name.lower()) and any(functions_in(parse(each.text)) & REDRAWN for each in outer):
        raise InputError(f"simulators differ on whether {own.name} hides the random .param outside; rename one")


def refuse_own_names(passed: Definition, own: Mapping[str, Definition], parse: Parse) -> None:
    """ngspice reads a value that is passed to a subcircuit with that subcircuit's names, and others the caller's."""
    for name in sorted(names_in(parse(passed.text)) & own.keys() - {passed.name.lower()}):
        if not _is_just(own[name], name):
            raise InputError(
                f"simulators differ on whether {own[name].name} in the value of {passed.name} is the subcircuit's or "
                "its caller's; rename one"
            )


def refuse_caught_names(function: Definition, callers: Iterable[str], parse: Parse) -> None:
    """In ngspice, the arguments of one function reach into those that it calls."""
    if met := (names_in(parse(function.text)) - set(function.arguments)).intersection(callers):
        raise InputError(f"simulators differ on whether {function.name} sees its caller's {min(met)}; rename one")


def surprising_mil(text: str) -> str:
    mil = re.search(r"(?i)(?<![\w.])[\d.]+mil\w*", text)
    return f"In {mil[0][:40]}, mil is 25.4e-6, though ngspice's formulas read it as milli. Write it out." if mil else ""


def surprising_scale(text: str, kinds: str) -> str:
    """A warning on a value whose suffix SPICE reads otherwise than a data sheet does, or nothing."""
    for word in re.findall(r"[\w.]+", text):
        if re.fullmatch(r"[\d.]+M\d*(?i:hz|ohms?|Ω)?", word) and set(kinds) & set("REH"):
            return f"{word} is in thousandths, as M is milli in a netlist. For millions, write Meg."
        if re.fullmatch(r"[\d.]+F", word) and "C" in kinds:
            return f"{word} is in femtofarads, as F is femto in a netlist. For farads, write the plain number."
    return ""
