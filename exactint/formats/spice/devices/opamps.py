"""Op-amps that the netlist does not define: LTspice's own, and the stand-ins of a problem's [opamps].

Each is a subcircuit, and is opened as any other is.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ....arithmetic.entries import is_list, tidy
from ....arithmetic.tables import table
from ....errors import InputError, reading
from ..cards import cards_in
from ..definitions import Body

FIGURES = {"gain": "", "gbw": "Hz", "rout": "Ω", "second_pole": "Hz", "offset": "V"}  # and their units
USUAL_PINS = ("in+", "in-", "V+", "V-", "out")
_ROLES = {"in+": "plus", "+in": "plus", "+": "plus", "in-": "minus", "-in": "minus", "-": "minus", "out": "out"}
_SPELLINGS = {"bandwidth": "gbw", "output_resistance": "rout", "aol": "gain"}
# One pole and an output resistance of 1 ohm. The inverting input is first.
LTSPICE_OPAMP = ".subckt opamp minus plus out Aol=100k GBW=10Meg\nG1 0 out plus minus {Aol}\nR1 out 0 1\n"
LTSPICE_OPAMP += "C1 out 0 {Aol/(2*pi*GBW)}"


def built_in(text: str) -> Body:
    head, *cards = (type(card)(card.text) for card in cards_in(text))
    return Body(head, cards=cards)


@dataclass(frozen=True)
class StandIn:
    name: str  # of a subcircuit, or of one instance
    pins: tuple[str, ...]
    figures: Mapping[str, object]  # none for an ideal op-amp

    @property
    def body(self) -> Body:
        """The gain is 1 / (1/gain + s/(2 pi gbw)), before any second pole."""
        pins = [_ROLES.get(pin.lower(), f"unused{k}") for k, pin in enumerate(self.pins)]
        lines, plus, last = [f".subckt stand_in {' '.join(pins)}"], "plus", "first"
        if "offset" in self.figures:
            lines, plus = [*lines, "Voffset shifted plus {offset}"], "shifted"
        if "gbw" not in self.figures:
            return built_in("\n".join([*lines, f"E1 out 0 opamp {plus} minus"]))
        lines += [f"G1 0 first {plus} minus 1", "Rgain first 0 {gain}", "Cgbw first 0 {1/(2*pi*gbw)}"]
        if "second_pole" in self.figures:
            lines += ["G2 0 second first 0 1", "R2 second 0 1", "Cpole second 0 {1/(2*pi*second_pole)}"]
            last = "second"
        if "rout" not in self.figures:
            return built_in("\n".join([*lines, f"E1 out 0 {last} 0 1"]))
        return built_in("\n".join([*lines, f"E1 driven 0 {last} 0 1", "Rout driven out {rout}"]))

    def told(self, users: str) -> str:
        kind = "an ideal op-amp" if "gbw" not in self.figures else f"a linear op-amp with {', '.join(self.figures)}"
        return (
            f"The stand-in opamps.{self.name} is used for {users}: {kind}, on the pins {' '.join(self.pins)}. "
            "The answer is about it, and not about the maker's model. It has no slew rate and no limit on its output."
        )


def figure_named(name: str) -> str:
    return _SPELLINGS.get(name.lower(), name.lower())


def read_stand_ins(given: object) -> dict[str, StandIn]:
    """By name, in lower case."""
    if not isinstance(given, Mapping):
        raise InputError("opamps: give a table for each model, as in [opamps.TL072]")
    found = {}
    for name, entry in given.items():
        place = f"opamps.{str(name)[:40]}"
        keys = {"ideal": True} if isinstance(entry, str) and entry.lower() == "ideal" else entry
        if str(name).lower() in found:
            raise InputError(f"{place}: it is given twice, as case does not count in a circuit; keep one")
        if isinstance(keys, Mapping):
            figures = [figure_named(str(key)) for key in keys]
            for figure in sorted({figure for figure in figures if figures.count(figure) > 1}):
                raise InputError(f"{place}: its {figure[:40]} is given twice, under two names; keep one")
            keys = dict(zip(figures, keys.values(), strict=True))
        keys = table(keys, ("pins", "ideal", *FIGURES), place)
        with reading(place):
            pins, is_ideal = _pins(keys.pop("pins", USUAL_PINS)), keys.pop("ideal", False) is True
            if is_ideal and set(keys) - {"offset"}:
                raise InputError("an ideal op-amp has no figure but an offset; remove the others, or ideal")
            if not is_ideal and not {"gain", "gbw"} <= set(keys):
                raise InputError("give its gain and its gbw in Hz, as in gain = [1e5, 1e6]; or ideal = true")
        found[str(name).lower()] = StandIn(str(name), pins, {key: keys[key] for key in FIGURES if key in keys})
    return found


def _pins(given: object) -> tuple[str, ...]:
    words = re.split(r"[\s,]+", given.strip()) if isinstance(given, str) else given
    pins = tuple(tidy(str(word)) for word in words) if isinstance(words, list | tuple) and is_list(words) else ()
    if sorted(_ROLES[pin.lower()] for pin in pins if pin.lower() in _ROLES) != ["minus", "out", "plus"]:
        raise InputError('give its pins in order, with in+, in- and out once each, as in "in+ in- V+ V- out"')
    return pins
