"""One system of linear equations in named signals. A plant, a loop, a diagram and a circuit are readings of it.

Each *element* is a part that reads some signals and gives others. A signal that no element gives is an input. The
unknowns are the elements' own, and the signals that they give. The poles are the roots of the determinant.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from flint import fmpq

from ...algebra.caching import cached_property
from ...algebra.expressions import Node, Symbol, leaves, symbols_in
from ...algebra.numbers import ONE, ZERO
from ...algebra.variables import Dynamics
from ...limits import Invalid, UnknownName, need
from .parts import Part, Realization
from .transfer_functions import substituted

DELAY, FACTOR = Symbol("the delay"), Symbol("the factor")  # no name of a parameter has a space
Names = tuple[str, ...]


class Element(NamedTuple):
    part: Part
    reads: Names
    gives: Names
    place: str  # the key of the problem that states it


class Response(NamedTuple):
    """From some signals to others. An input that an element gives is added to what it gives.

    An *opened* signal is read as an input alone, and the elements that then lead to no output are left out.
    """

    name: str
    inputs: Names
    outputs: Names
    opened: Names = ()
    less: fmpq = ZERO  # of each input, that is taken from the output in the same place

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.outputs), len(self.inputs)


def response_at(of: str, signal: str) -> Response:
    """S of the loop that is broken at one signal, or its L or T with the other sign."""
    own = (signal,)
    return Response(f"{of} at {signal}", own, own, own if of == "L" else (), ONE if of == "T" else ZERO)


class Pair(NamedTuple):
    """A plant and a controller that are one part each, for the rules and the words that know of no more."""

    plant: Part
    controller: Part | None


@dataclass(frozen=True)
class System:
    elements: Sequence[Element]  # any that is behind a hold comes first
    order: int  # the number of poles, less those that a delay adds
    delays: Mapping[Symbol, Node]  # each phasor exp(-hs) with its h; the first is DELAY
    dynamics: Mapping[str, Dynamics]
    period: fmpq | None  # seconds between samples, where the problem gives them
    hold: Realization | None  # the first element, where it is continuous and driven through a zero-order hold
    groups: Mapping[str, Names]  # what the problem may name, each with its signals
    at: Names = ()  # where the loop is broken
    own: Response | None = None  # the response that requirements concern
    named: Mapping[str, Response] = field(default_factory=dict)  # such as the S of a plant and a controller
    steady: Response | None = None  # whose value at rest is the output's, where that is not `own`
    unbroken: frozenset[str] = frozenset()  # signals within a continuous loop behind a hold
    entries_at: Mapping[str, str] = field(default_factory=dict)  # of such signals, the input that is added to each
    passed: frozenset[str] = frozenset()  # signals that need be no unknowns, as no loop has only such
    pair: Pair | None = None
    cancelled: Mapping[str, Node] = field(default_factory=dict)  # by place, a factor with s or z that was lost
    stated_delays: Sequence[tuple[str, Node]] = ()  # each as it is written, with its place
    inverted: frozenset[int] = frozenset()  # its polynomials are in the reciprocals of these variables
    known: dict[object, object] = field(default_factory=dict, compare=False)  # what has been derived from it

    @property
    def parts(self) -> list[Part]:
        return [element.part for element in self.elements]

    def with_parts(self, parts: Iterable[Part]) -> "System":
        """The same wiring, with other forms of the parts."""
        elements = [element._replace(part=part) for element, part in zip(self.elements, parts, strict=True)]
        return replace(self, elements=elements, known={})

    @property
    def delay(self) -> Node:
        """The first, which behind a hold is the only one."""
        return self.delays.get(DELAY, ZERO)

    @property
    def entries(self) -> list[Node]:
        return [entry for part in self.parts for entry in part.entries]

    @property
    def variables(self) -> list[int]:
        return sorted(leaves([*self.entries, *self.delays.values()]).union(*self.dynamics.values()))

    @cached_property
    def sparse(self) -> bool:
        """Whether no part is in state space, so that its determinants are short programs."""
        return not any(part.in_state_space for part in self.parts)

    @cached_property
    def downstream(self) -> dict[str, set[str]]:
        """For each signal, itself and all that may depend on it."""
        found = {name: {name} for element in self.elements for name in (*element.reads, *element.gives)}
        for element in self.elements:
            reached = set[str]().union(*(found[name] for name in element.gives))
            for later in found.values():
                if not later.isdisjoint(element.reads):
                    later |= reached
        return found

    def returns(self, element: Element, signal: str) -> bool:
        """Whether a signal that an element reads may depend on one that it gives."""
        return any(signal in self.downstream[name] for name in element.gives)

    @cached_property
    def delayed(self) -> bool:
        """Whether a delay lies within a continuous loop, which then has no end of poles."""
        phasors = {symbol.name for symbol in self.delays}
        for element in self.elements if phasors and self.hold is None else ():
            part, closed = element.part, [self.returns(element, name) for name in element.reads]
            within = [entry for row in part.T for entry in row]
            if any(closed):
                within += [entry for row in part.V for entry in row]
                within += [entry for row in (*part.U, *part.W) for entry, kept in zip(row, closed, strict=True) if kept]
            if any(symbols_in(entry) & phasors for entry in within):
                return True
        return False

    @cached_property
    def held_loops(self) -> int:
        """How many inputs of the element behind the hold come from a loop. A delay gives each of them poles."""
        return sum(self.returns(self.elements[0], name) for name in self.elements[0].reads) if self.hold else 0

    @property
    def is_finite(self) -> bool:
        return self.hold is None and not self.delayed and not self.dynamics

    @cached_property
    def multiplied_out(self) -> "System":
        """The trees that Taylor models are made of, and that order the calls. It raises Exhausted if too large."""
        return self.with_parts(part.multiplied_out for part in self.parts)

    def at_rest(self, discrete: bool) -> "System":
        """At s = 0 or z = 1, with no delay. The [F G] of a zero-order hold is a square matrix times [A B], so a part
        behind one is taken at s = 0: that multiplies all the determinants by one number."""
        if (key := "at rest") not in self.known:
            places = [ONE if discrete and not (self.hold and k == 0) else ZERO for k in range(len(self.elements))]
            prompt = dict.fromkeys(self.delays, ONE)
            parts = [
                part.changed(lambda node, x=x: substituted(node, x, prompt))  # type: ignore[misc]
                for part, x in zip(self.parts, places, strict=True)
            ]
            self.known[key] = replace(self.with_parts(parts), hold=None, delays={}, order=0)
        found = self.known[key]
        assert isinstance(found, System)
        return found

    def signals(self, given: object, key: str) -> Names:
        """Those that a name or a list of names stands for."""
        listed = given if isinstance(given, list) else [given]
        names = [name for name in listed if isinstance(name, str)]
        need(0 < len(names) == len(listed), f"{key}: give a name, or a list of names")
        for name in names:
            if name not in self.groups:
                raise UnknownName(name, key)
        found = tuple(signal for name in names for signal in self.groups[name])
        need(len(set(found)) == len(found), f"{key}: it names a signal twice")
        return found

    def breaks(self, given: object, key: str) -> Names:
        """Signals at which a loop can be broken."""
        found = self.signals(given, key)
        for name in found:
            need(name not in self.unbroken, f"{key}: {name} is continuous; break a sampled loop at a sampled signal")
            element = next((element for element in self.elements if name in element.gives), None)
            closed = element and not self.downstream[name].isdisjoint(element.reads)
            need(closed, f"{key}: {name} lies in no loop, so there is none to break there")
        return found

    def response(self, keys: Mapping[str, object]) -> Response:
        """That from `input` to `output`. The system's own stand in for those that the keys lack."""
        inputs, outputs = self.own[1:3] if self.own else ((), ())
        inputs = self.signals(keys["input"], "input") if "input" in keys else inputs
        outputs = self.signals(keys["output"], "output") if "output" in keys else outputs
        if not (inputs and outputs):
            key, example = (
                ("output", '"V(out)"' if self.steady else '"y"')
                if inputs
                else ("input", '"V1"' if self.steady else '"r"')
            )
            raise Invalid(f"it concerns a response; name its {key}, as in {key} = {example}")
        found = Response("", tuple(self.entries_at.get(name, name) for name in inputs), outputs)
        return next((each for each in (self.own, *self.named.values()) if each and each[1:] == found[1:]), found)

    def asked(self, problem: Mapping[str, object]) -> "System":
        """With the problem's `input`, `output` and `at`. L, S and T are then those at each of these signals."""
        inputs, outputs = self.own[1:3] if self.own else ((), ())
        inputs = self.signals(problem["input"], "input") if "input" in problem else inputs
        outputs = self.signals(problem["output"], "output") if "output" in problem else outputs
        own = self.response(problem) if inputs and outputs else Response("", inputs, outputs)
        if "at" not in problem:
            return replace(self, own=own)
        named = {of: response for of, response in self.named.items() if of not in ("L", "S", "T")}
        return replace(self, own=own, at=self.breaks(problem["at"], "at"), named=named)
