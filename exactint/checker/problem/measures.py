"""The table of measures. Each is a row of `worst`, and a key of [require] that bounds its bad side."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from flint import fmpq

from ..algebra.constants import Constants
from ..algebra.numbers import ONE, ZERO, text
from ..limits import Invalid, at, need
from .family import Family
from .margins import (
    THREE_DB,
    Bandwidth,
    Crossover,
    DelayMargin,
    Demand,
    DiskMargin,
    GainMargin,
    JointDiskMargin,
    Magnitude,
    PhaseMargin,
    SteadyValue,
    read_band,
)
from .systems.equations import Channel
from .systems.loops import RESPONSES
from .systems.system import Names, Response, System, response_at
from .systems.transfer_functions import in_powers

MAX_MASKS = 200
MAX_JOINT = 12  # signals of a joint margin


class Asked(NamedTuple):
    """One key of [require]. An irrational bound is tightened where `proving`, and loosened for judging a witness."""

    family: Family
    name: str
    given: object
    enclosures: Constants
    proving: bool

    @property
    def system(self) -> System:
        return self.family.loop_parts

    def bound(self, given: object, in_decibels: bool = False) -> fmpq:
        ends = self.enclosures.ratio(given) if in_decibels else self.enclosures.read(given)
        return ends[MEASURES[self.name].lower_is_worse == self.proving]

    def by_signal(self) -> Iterator[tuple[str, object]]:
        """Each signal at which the loop is broken, with the bound that is given for it."""
        if not isinstance(self.given, dict) or isinstance(self.given.get("ball"), list):
            return ((signal, self.given) for signal in _breaks(self.family))
        need(self.given, "its table is empty; give a bound for each signal")
        return ((x, given) for name, given in sorted(self.given.items()) for x in self.system.breaks(name, name))


def _breaks(family: Family) -> Names:
    advice = {"diagram": "name its signals as at", "circuit": "name an op-amp as at"}
    advice["loop"] = 'give a controller or K (to close a loop gain, write controller = "1")'
    need(family.loop_parts.at, f"there is no loop to break; {advice[family.kind]}")
    return family.loop_parts.at


def responses_of(family: Family, keys: dict[str, object]) -> list[Response]:
    """Those that a mask is on: the one that `of` names, at each signal if need be, or that from input to output."""
    system, of = family.loop_parts, keys.get("of")
    need(system.groups.get("u", True), "there is no B; a response needs an input")
    if of is None:
        return [system.response(keys)]
    need(of in RESPONSES, f"give of, as one of {', '.join(RESPONSES)}")
    need(keys.keys().isdisjoint(("input", "output")), "of names its own input and output; keep one of the two")
    closed = family.kind != "loop" or system.at or of == "plant"
    need(closed, f'{of} needs a controller or K; for the plant alone write of = "plant"')
    if of in system.named:
        return [system.named[str(of)]]
    need(of in ("L", "S", "T"), f"a {family.kind} has no {of}; name its input and output")
    return [response_at(str(of), signal) for signal in _breaks(family)]


def masks(asked: Asked) -> list[Demand]:
    family, given, enclosures, proving = asked.family, asked.given, asked.enclosures, asked.proving
    if not (isinstance(given, list) and 0 < len(given) <= MAX_MASKS):
        raise Invalid(f"give from 1 to {MAX_MASKS} masks")
    found: list[Demand] = []
    for k, mask in enumerate(given):
        with at(f"mask {k + 1}"):
            need(set(mask) <= {"of", "input", "output", "below", "above", "band", "weight"}, "it has an unknown key")
            responses = responses_of(family, mask)
            need("below" in mask or "above" in mask, "give below, above or both")
            weight = (
                (in_powers(family.weights[k].top), in_powers(family.weights[k].bottom))
                if "weight" in mask
                else (ONE, ONE)
            )
            band = read_band(family, mask.get("band", ["0", "inf"]), enclosures, proving)
            for kind, strict_end in (("below", 0), ("above", 1)):
                if kind in mask:
                    bound = enclosures.ratio(mask[kind])[strict_end if proving else 1 - strict_end]
                    need(bound > 0, f'make {kind} positive; for decibels write "-20 dB"')
                    found += [Magnitude(kind, Channel(None, each, weight), bound, *band, k) for each in responses]
    return found


def _peak(of: str | None, asked: Asked) -> list[Demand]:
    bound = asked.bound(asked.given, in_decibels=True)
    need(bound > 0, 'give a number above 0, or decibels such as "6 dB"')
    return [Magnitude("below", Channel(response=each), bound) for each in responses_of(asked.family, {"of": of})]


def _gain_margin(asked: Asked, down: bool = True, up: bool = True) -> list[Demand]:
    bounds = [(signal, asked.bound(given, in_decibels=True)) for signal, given in asked.by_signal()]
    need(all(bound >= 1 for _, bound in bounds), 'give a factor of at least 1, or decibels such as "6 dB"')
    return [GainMargin("gain_margin", Channel(signal), bound, down=down, up=up) for signal, bound in bounds]


def _margin(kind: type[Demand], allowed: Callable[[fmpq], bool], advice: str, asked: Asked) -> list[Demand]:
    found = [kind(asked.name, Channel(signal), asked.bound(given)) for signal, given in asked.by_signal()]
    need(all(allowed(demand.bound) for demand in found), advice)
    return found


_phase_margin = partial(_margin, PhaseMargin, lambda bound: 0 <= bound <= 180, "give from 0 to 180 degrees")
_disk_margin = partial(_margin, DiskMargin, lambda bound: bound > 0, "give a number above 0")


def _delay_margin(asked: Asked) -> list[Demand]:
    found = _margin(DelayMargin, lambda bound: bound >= 0, "give a number of seconds that is not negative", asked)
    need(
        not asked.family.discrete,
        "it cannot be combined with sampling or discrete time; give delay an interval, or ask for phase_margin",
    )
    return found


def _joint_disk_margin(asked: Asked) -> list[Demand]:
    signals, bound = _breaks(asked.family), asked.bound(asked.given)
    need(bound > 0, "give a number above 0")
    need(len(signals) <= MAX_JOINT, f"it takes up to {MAX_JOINT} signals; name fewer as at")
    return [JointDiskMargin(asked.name, Channel(response=Response("", signals, signals, less=ONE / 2)), bound)]


def _crossover(asked: Asked) -> list[Demand]:
    found: list[Demand] = []
    for signal, given in asked.by_signal():
        need(asked.bound(given) > 0, "give a frequency above 0")
        ends = ["0", given] if asked.name == "min_crossover" else [given, "inf"]
        band = read_band(asked.family, ends, asked.enclosures, asked.proving)
        found.append(Crossover(asked.name, Channel(signal), asked.bound(given), *band))
    return found


def _at_rest(asked: Asked, response: Response | None = None) -> Channel:
    """One response, whose value at rest must be known."""
    need(not asked.system.dynamics, "it cannot be combined with unmodelled dynamics, whose gain at rest is not known")
    response = response or responses_of(asked.family, {})[0]
    need(response.outputs, 'it concerns a response; name its output, as in output = "V(out)"')
    need(response.shape == (1, 1), "it needs one input and one output; name them as input and output")
    return Channel(response=response)


def _bandwidth(asked: Asked) -> list[Demand]:
    bound, level = asked.bound(asked.given), THREE_DB[MEASURES[asked.name].lower_is_worse == asked.proving]
    need(bound > 0, "give a frequency above 0")
    band = read_band(asked.family, ["0", text(bound)], Constants(), True)
    return [Bandwidth(asked.name, _at_rest(asked), bound, *band, level=level)]


def _steady_value(asked: Asked) -> list[Demand]:
    return [SteadyValue(asked.name, _at_rest(asked, asked.system.steady), asked.bound(asked.given), (ZERO, ZERO))]


class Measure(NamedTuple):
    lower_is_worse: bool
    unit: str
    words: str  # of what every member has, with {} for the bound
    demands: Callable[[Asked], list[Demand]] | None = None  # of a measure of the frequency response
    mask_of: str | None = None  # the response on which `worst` states it as a mask, as the first formats did


LOW, HIGH = True, False  # which side is the bad one
MEASURES = {
    "decay": Measure(LOW, "1/s", "a decay rate above {}"),
    "damping": Measure(LOW, "", "a damping ratio above {}"),
    "radius": Measure(HIGH, "", "poles of size below {}"),
    "gain_margin": Measure(LOW, "", "a gain margin above {} (up and down)", _gain_margin),
    "gain_margin_up": Measure(LOW, "", "an upward gain margin above {}", partial(_gain_margin, down=False)),
    "gain_margin_down": Measure(LOW, "", "a downward gain margin above {}", partial(_gain_margin, up=False)),
    "phase_margin": Measure(LOW, "degrees", "a phase margin above {} degrees", _phase_margin),
    "delay_margin": Measure(LOW, "s", "a delay margin above {} s", _delay_margin),
    "disk_margin": Measure(LOW, "", "a disk margin above {}", _disk_margin),
    "joint_disk_margin": Measure(LOW, "", "a joint disk margin above {}", _joint_disk_margin),
    "peak": Measure(HIGH, "", "a response below {} at every frequency", partial(_peak, None)),
    "peak_S": Measure(HIGH, "", "|S| < {} at every frequency", partial(_peak, "S"), "S"),
    "peak_T": Measure(HIGH, "", "|T| < {} at every frequency", partial(_peak, "T"), "T"),
    "peak_plant": Measure(HIGH, "", "|plant| < {} at every frequency", partial(_peak, "plant"), "plant"),
    "min_crossover": Measure(LOW, "rad/s", "no crossover up to {} rad/s", _crossover),
    "max_crossover": Measure(HIGH, "rad/s", "no crossover from {} rad/s on", _crossover),
    "min_bandwidth": Measure(LOW, "rad/s", "a 3 dB bandwidth above {} rad/s", _bandwidth),
    "max_bandwidth": Measure(HIGH, "rad/s", "a 3 dB bandwidth below {} rad/s", _bandwidth),
    "min_dc": Measure(LOW, "", "a DC value of at least {}", _steady_value),
    "max_dc": Measure(HIGH, "", "a DC value of at most {}", _steady_value),
    "overshoot": Measure(HIGH, "%", "an overshoot of at most {} %"),
    "settling_time": Measure(HIGH, "s", "a settling time of at most {} s"),
    "steady_state_error": Measure(HIGH, "%", "a steady-state error of at most {} %"),
    "rise_time": Measure(HIGH, "s", "a rise time (10 % to 90 %) of at most {} s"),
    "peak_step": Measure(HIGH, "", "a step response of size at most {}"),
}
STEP_TIMES = ("settling_time", "rise_time")  # in discrete time they are whole numbers of samples
MARGINS = ("gain_margin", "phase_margin", "delay_margin", "disk_margin")
FREQUENCY_CLAIMS = (*(name for name, measure in MEASURES.items() if measure.demands), "magnitude")


def claim_of(name: str) -> str:
    """The key of `requirement`."""
    return "magnitude" if MEASURES[name].mask_of else name


def requirement(name: str, value: fmpq) -> dict[str, object]:
    """The table under which a measure is no worse than a value."""
    if of := MEASURES[name].mask_of:
        return {"magnitude": [{"of": of, "below": text(value)}]}
    return {name: text(value)}


def is_attainable(family: Family, name: str, value: fmpq) -> bool:
    """In discrete time a response settles or rises at a sample, though its requirement may name a time between two."""
    return name not in STEP_TIMES or not family.discrete or (value / (family.loop_parts.period or ONE)).q == 1


def missed(family: Family, name: str, value: fmpq) -> dict[str, object]:
    """The table that a member fails only if its measure is no better than a value.

    A response that is out of its band at one sample settles at the next, or later, and so it is with rising.
    """
    if name in STEP_TIMES and family.discrete:
        value -= family.loop_parts.period or ONE
    return requirement(name, value)
