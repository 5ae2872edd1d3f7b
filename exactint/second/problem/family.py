"""problem.md: the family, its box, its members and its blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from ..arithmetic.matrices import each
from ..arithmetic.reals import ONE, Real, between, is_nonzero
from ..circuits.reading import read_circuit
from ..outcomes import needed, require
from ..shapes import Box, Json, Point, items, numbers, one_of, only_keys, table, text
from .constants import Constants
from .expressions import NOUGHT, Node, S, Values, minus, tree_product, tree_sum
from .parts import Trees
from .systems.diagrams import DIAGRAM_KEYS, read_diagram
from .systems.loops import read_loop
from .systems.state import state_matrix
from .systems.system import System
from .transfers import Transfer, read_formula, split_delay, transfer_of
from .variables import LARGEST_ORDER, Reader, Variable

MATRICES = ("A", "B", "C", "D", "K")
NEW_KEYS = ("blocks", *DIAGRAM_KEYS, "parts", "input", "output", "at")  # in format 3
LOOP_KEYS = ("plant", "controller", "D", "delay", "sample_time", "discretize", *NEW_KEYS)
KEYS = ("name", "time", "feedback", "parameters", "tune", "polynomial", "require", "design", *MATRICES, *LOOP_KEYS)
METHODS = ("auto", "smagina-brewer", "patre-deore", "khlebalin-inclusion", "khlebalin-contraction")
MARGINS = ("gain_margin", "gain_margin_up", "gain_margin_down", "phase_margin", "delay_margin", "disk_margin")
OLD_MARGINS = ("gain_margin", "phase_margin", "delay_margin", "disk_margin")  # those of format 2
MAXIMIZED = ("decay", "damping", *MARGINS, "joint_disk_margin", "min_crossover", "min_bandwidth")


@dataclass(frozen=True, eq=False)
class Family:
    variables: list[Variable]
    box: Box
    inner: Box
    divisors: list[Node]
    arguments: list[Node]
    formulas: dict[str, Node]  # the varying ones
    block_gains: dict[str, int]
    plain: bool
    discrete: bool
    sign: int
    given: dict[str, Trees]  # the problem's own matrices
    given_polynomial: list[Node] | None
    loop: System | None
    weights: dict[int, Transfer]  # by the index of their mask
    format: int = 3  # that of the certificate, which decides the rules that it may use

    def needs_format_3(self, what: str) -> None:
        require(self.format >= 3, f"{what} needs format 3")

    @property
    def finite(self) -> bool:
        return self.loop is None or self.loop.finite

    @property
    def sampled(self) -> bool:
        return self.loop is not None and self.loop.sampled

    @property
    def the_loop(self) -> System:
        return needed(self.loop, "a polynomial has no loop")

    @property
    def order(self) -> int:
        return self.loop.order if self.loop else len(self.polynomial) - 1

    @cached_property
    def any_matrix(self) -> Trees | None:
        """The loop matrix, if this is a matrix family."""
        if self.loop is None or not self.finite:
            return None
        if not self.plain:
            return state_matrix(self.loop.two_parts) if self.loop.two_parts else None
        if "K" not in self.given:
            return self.given["A"]
        gain = self.given["K"] if self.sign == 1 else each(minus, self.given["K"])
        fed = tree_product(gain, self.given["C"]) if "C" in self.given else gain
        return tree_sum(self.given["A"], tree_product(self.given["B"], fed))

    @property
    def matrix(self) -> Trees:
        return needed(self.any_matrix, "the rule needs a matrix family")

    @property
    def polynomial(self) -> list[Node]:
        require(self.finite and self.any_matrix is None, "the rule needs a polynomial family")
        return self.given_polynomial or self.the_loop.chi_coefficients()

    @cached_property
    def blocks(self) -> list[list[int]]:
        reach = [{i} | found for i, found in enumerate(reachable(each(lambda x: x is not NOUGHT, self.matrix)))]
        components = {tuple(sorted(j for j in reach[i] if i in reach[j])) for i in range(len(reach))}
        return [list(component) for component in sorted(components)]

    @property
    def block_matrices(self) -> list[Trees]:
        return [[[self.matrix[i][j] for j in block] for i in block] for block in self.blocks]

    @cached_property
    def spectral_matrix(self) -> Trees:
        home = {state: k for k, block in enumerate(self.blocks) for state in block}
        return [[x if home[i] == home[j] else NOUGHT for j, x in enumerate(row)] for i, row in enumerate(self.matrix)]

    @property
    def active(self) -> set[int]:
        if not self.finite:
            loop = self.the_loop
            of_blocks = {self.block_gains[name] + offset for name in loop.blocks for offset in (0, 1)}
            return mentioned([loop.trees, list(loop.delays.values())]) | of_blocks
        return mentioned(self.spectral_matrix if self.any_matrix else [self.polynomial])

    @property
    def tuned(self) -> list[int]:
        return [i for i, variable in enumerate(self.variables) if variable.role == "tuned"]

    def scaled(self, factor: Fraction) -> Family:
        intervals = [variable.intervals(factor) for variable in self.variables]
        return replace(self, box=tuple(outer for outer, _ in intervals), inner=tuple(inner for _, inner in intervals))

    def narrowed(self, ranges: dict[int, tuple[Fraction, Fraction]]) -> Family:
        box, inner = (tuple(ranges.get(i, old) for i, old in enumerate(each)) for each in (self.box, self.inner))
        return replace(self, box=box, inner=inner)

    def point(self, value: Json) -> Point:
        """A point of the family."""
        point = tuple(numbers(value, len(self.variables)))
        for x, (lo, hi), variable in zip(point, self.inner, self.variables, strict=True):
            require(lo <= x <= hi, f"a point's {variable.label} is outside its interval")
            require(variable.role != "phase" or 0 < x < 1, f"a point's {variable.label} is 0 or 1")
        return point

    def point_box(self, point: Point) -> Box:
        """The cell that is one point, with the whole enclosure of each constant."""
        return tuple(self.box[i] if self.variables[i].is_constant else (x, x) for i, x in enumerate(point))

    def values(self, point: Point) -> Values:
        return Values([between(lo, hi) for lo, hi in self.point_box(point)])

    def member(self, value: Json) -> Point:
        point = self.point(value)
        at = self.values(point)
        for call in self.arguments:
            x = at.of(call.children[0])
            require(x > 0 if call.name == "log" else x >= 0, f"{call.name} may not be defined at a member")
        require(all(is_nonzero(at.of(divisor)) for divisor in self.divisors), "a divisor may be 0 at a member")
        return point

    def exactly(self, point: Point, trees: Trees) -> list[list[Fraction]] | None:
        """The values of some trees, if all are exactly rational at this point."""
        if any(self.variables[i].is_constant for i in mentioned(trees)):
            return None
        values: list[list[Real]] = each(self.values(point).of, trees)
        rational = [[x for x in row if isinstance(x, Fraction)] for row in values]
        return rational if list(map(len, rational)) == list(map(len, values)) else None


def mentioned(trees: Sequence[Sequence[Node]]) -> set[int]:
    return {index for row in trees for tree in row for index in tree.variables}


def reachable(edges: list[list[bool]]) -> list[set[int]]:
    """For each node of a graph, where the paths of one or more steps lead."""
    reach = [{j for j, edge in enumerate(row) if edge} for row in edges]
    for k in range(len(reach)):
        for found in reach:
            if k in found:
                found |= reach[k]
    return reach


def _check_design_options(design: Json, format: int) -> None:
    maximized = MAXIMIZED if format >= 3 else ("decay", "damping", *OLD_MARGINS)
    depths = {"gain_limit": 0, "gain_tolerance": 0, "digits": 0, "q": 1, "polynomial": 1, "weights": 1}
    depths |= {"pattern": 2, "poles": 2}
    for key, value in only_keys(design, (*depths, "tolerances", "nonlinear", "maximize", "method")).items():
        if key in depths:
            constants = [value]
            for _ in range(depths[key]):
                constants = [item for listed in constants for item in items(listed)]
            for constant in constants:
                Constants(None).read(constant)
        elif key in ("maximize", "method"):
            one_of(value, maximized if key == "maximize" else (*METHODS, "pastravanu-matcovschi"))
        else:
            require(isinstance(value, bool), f"{key} is not true or false")


def _holds_parallel(value: Json) -> bool:
    if isinstance(value, list | dict):
        return any(map(_holds_parallel, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and "||" in value


def _read_weight(value: Json, label: str, system: System, reader: Reader) -> Transfer:
    formula = read_formula(value, label, reader)
    left, delay = needed(split_delay(formula.tree), "a weight has a delay")
    require(delay is NOUGHT and left.symbols <= {S.name}, "a weight has a delay, or a block of dynamics")
    require(formula.letter in (None, "z" if system.discrete else "s"), "a weight's letter does not fit the loop")
    require(not (system.sampled and isinstance(value, dict)), "the weight of a sampled loop must be a formula")
    return transfer_of([left], reader)


def _read_system(problem: dict[str, Json], given: dict[str, Trees], sign: int, reader: Reader) -> System:
    if "parts" in problem:
        system: System = read_circuit(problem, reader)
    elif any(key in problem for key in DIAGRAM_KEYS):
        system = read_diagram(problem, reader)
    else:
        require(("plant" in problem) != ("A" in problem), "give one of plant, A and polynomial")
        require("plant" not in problem or not any(key in problem for key in "BCD"), "a plant has no B, C or D")
        system = read_loop(problem, given, sign, reader)
    require(system.order <= LARGEST_ORDER, "the order is above 200")
    return system.with_ends(problem)


def read_family(problem: Json, constants: Constants, format: int = 3) -> Family:
    only_keys(problem, KEYS)
    text(problem.get("name", ""))
    discrete = one_of(problem.get("time", "continuous"), ("continuous", "discrete")) == "discrete"
    sign = 1 if one_of(text(problem.get("feedback", "u=Kx")).replace(" ", ""), ("u=Kx", "u=-Kx")) == "u=Kx" else -1
    _check_design_options(problem.get("design", {}), format)
    plain = not any(key in problem for key in LOOP_KEYS)
    require("polynomial" not in problem or (plain and not any(key in problem for key in "ABCK")), "polynomial is alone")

    reader = Reader(problem, constants, format)
    if any(key in NEW_KEYS or (key != "name" and _holds_parallel(value)) for key, value in problem.items()):
        reader.needs_format_3("this problem")
    given = {key: reader.matrix(problem[key], key) for key in MATRICES if key in problem}
    polynomial = reader.entries(problem["polynomial"], "polynomial") if "polynomial" in problem else None
    loop = None if polynomial else _read_system(problem, given, sign, reader)
    weights = {
        k: _read_weight(
            mask["weight"], f"require.magnitude[{k + 1}].weight", needed(loop, "a mask needs a loop"), reader
        )
        for k, mask in enumerate(items(table(problem.get("require", {})).get("magnitude", [])))
        if "weight" in table(mask)
    }
    formulas = reader.varying_formulas()
    return Family(
        variables=reader.variables,
        box=(),
        inner=(),
        divisors=reader.divisors,
        arguments=reader.arguments,
        formulas=formulas,
        block_gains=reader.blocks,
        plain=plain,
        discrete=loop.discrete if loop else discrete,
        sign=sign,
        given=given,
        given_polynomial=polynomial,
        loop=loop,
        weights=weights,
        format=format,
    ).scaled(ONE)
