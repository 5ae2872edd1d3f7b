"""matching.md, step 6 of "The same problem": what two problems must agree in, as values that can be compared."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass

from ..arithmetic.algebra import Poly, irreducible_factors
from ..arithmetic.reals import ZERO
from ..outcomes import Invalid, require
from ..problem.atoms import Atoms
from ..problem.constants import Constants, own_enclosure
from ..problem.expressions import Node, parse
from ..problem.family import Family, read_family
from ..problem.parts import Network, StateSpace
from ..problem.requirements import Requirements, read_both
from ..problem.systems.system import System
from ..problem.transfers import Transfer
from ..problem.variables import Reader
from ..shapes import Json, Range, items
from ..statements import RANKS
from .parts import Problem, without

View = dict[str, object]  # by the words for each item
WITH_REQUIREMENTS = ("verify", "design", "margin", "map")


class DistinctConstants(Constants):
    """Two different constants may agree in any number of digits. Here each is widened by a trifle of its own."""

    def __init__(self) -> None:
        super().__init__(None)
        self._numbers: dict[Node, int] = {}

    def enclosure(self, tree: Node) -> Range:
        lo, hi = own_enclosure(tree)
        trifle = (hi - lo) * self._numbers.setdefault(tree, len(self._numbers) + 1) / 10**30
        return lo - trifle, hi + trifle


class _Divisors:
    """Two sets agree if they have the same factors, as both then leave the same members.

    To compare trees alone would part `1/(2*m)` from a `den` of `2*m`, which gives the same tree but is not bound again.
    """

    def __init__(self, trees: Iterable[Node]) -> None:
        self._trees = dict.fromkeys(trees)

    def _factors(self, atoms: Atoms) -> set[Poly]:
        tops = [atoms.quotient(tree).top for tree in self._trees]
        return {f if f.LC >= 0 else -f for top in tops for f in (irreducible_factors(top) if top else [top])}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Divisors):
            return NotImplemented
        if self._trees == other._trees:
            return True
        atoms = Atoms([*self._trees, *other._trees])
        return self._factors(atoms) == other._factors(atoms)


def _plain(value: object) -> object:
    """With each part as its pieces, and each record as its fields."""
    if isinstance(value, Transfer | StateSpace | Network):
        network = value.network
        return network.unknowns, network.inputs, network.outputs, list(network.pieces)
    if is_dataclass(value):
        return type(value), [_plain(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _of_system(system: System) -> View:
    return {
        "system": _plain([system.elements, system.delays, system.blocks, system.sample_time, system.sampled]),
        "signals": _plain([system.names, system.added]),
        "input or output": (system.inputs, system.outputs),
        "breaks": (system.breaks, system.has_at),
    }


def _of_reading(reading: Requirements) -> object:
    return _plain({name: item for name, item in vars(reading).items() if not name.startswith("_")})


def _of_design(design: dict[str, Json], constants: Constants) -> object:
    limit = constants.read(design["gain_limit"]) if "gain_limit" in design else None
    pattern = [[constants.read(x) != (ZERO, ZERO) for x in row] for row in design.get("pattern", [])]
    return limit, "pattern" in design, pattern


def view_of(problem: Problem, kind: str, constants: DistinctConstants) -> View:
    family = read_family(problem, constants)
    view: View = {
        "variables": [(x.a, x.b, x.is_constant) for x in family.variables],
        "parameters": (Reader(problem, constants).names, family.block_gains),
        "matrices or polynomial": (family.given, family.given_polynomial),
        "divisors": _Divisors(family.divisors),
        "arguments": set(family.arguments),
    }
    if kind not in RANKS:
        view |= {"time": family.discrete, "feedback": family.sign, "kind of model": family.plain}
        view |= _of_system(family.loop) if family.loop else {}
    if kind == "margin":
        view["nominal values or limits"] = [(x.intervals(ZERO), x.least, x.most) for x in family.variables]
    if kind in WITH_REQUIREMENTS:
        readings = read_both(family, problem.get("require", {}), family.weights, constants)
        view["tuned names"] = family.tuned
        view["requirements"] = _of_reading(readings.strict), _of_reading(readings.lenient)
    if kind == "design" and not family.tuned:
        view["gain_limit or pattern"] = _of_design(problem.get("design", {}), constants)
    return view


def tuning_and_gain(problem: Problem, with_gain: bool) -> object:
    """`tune` and `K`, with their constants and expressions as trees."""
    reader = Reader(problem, Constants(None))

    def tree(entry: Json) -> object:
        if isinstance(entry, list):
            return list(map(tree, entry))
        return reader.constants.read(entry) if isinstance(entry, dict) else parse(entry, reader.named)

    tuned = {name: tree(ends) for name, ends in problem.get("tune", {}).items()}
    return tuned, tree(items(problem.get("K", []))) if with_gain else None


def with_zero_gain(problem: Problem) -> Problem:
    """A problem that has a controller can have no K."""
    if "controller" in problem:
        return without(problem, ["K"])
    names = read_family(without(problem, ("K", "require", "input", "output", "at")), Constants(None)).the_loop.names
    require("u" in names and "y" in names, "the problem has no place for a gain")
    return problem | {"K": [[0] * len(names["y"]) for _ in names["u"]]}


def _read_whole(problem: Problem) -> Family:
    constants = Constants(None)
    family = read_family(problem, constants)
    read_both(family, problem.get("require", {}), family.weights, constants)
    return family


def read_wanted(wanted: Problem) -> Family:
    """It may lack the K that its requirements need."""
    try:
        return _read_whole(wanted)
    except Invalid as failure:
        fault = Invalid(f"the wanted problem is not well formed: {failure}")
    if "K" in wanted:
        raise fault
    try:
        return _read_whole(with_zero_gain(wanted))
    except Invalid:
        raise fault from None
