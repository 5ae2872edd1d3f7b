"""pencils.md"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice, product

from ..arithmetic.affine import (
    UNIT_FORM,
    ZERO_FORM,
    Form,
    Forms,
    Piece,
    greatest_first,
    pieces,
    remainder_pieces,
    remainders,
    slope_matrices,
    split_piece,
)
from ..arithmetic.algebra import pivot_columns
from ..arithmetic.matrices import (
    Rows,
    add,
    adjoint,
    beside,
    characteristic,
    diagonal,
    each,
    is_positive_definite,
    solve_complex,
    subtract,
    transpose,
)
from ..arithmetic.products import complex_product
from ..arithmetic.reals import COMPLEX_ONE, COMPLEX_ZERO, ONE, ZERO, Complex, middle, size, sqrt, tan, turn, upper
from ..arithmetic.taylor_models import Model
from ..outcomes import Invalid, needed, require
from ..problem.expressions import rational
from ..problem.parts import StateSpace
from ..problem.regions import Place
from ..problem.sampling import held, lag_of, late_time, sampled_plant
from ..problem.transfers import Transfer
from ..shapes import Box, Json, items, leaves, numbers, rule
from .cells import Cell, cell_of
from .multipliers import Group, weighted
from .sweeps import Sweep, sector_of

Combination = dict[int, Form]
TIE = Fraction(1, 10**7)  # slopes of a sampled loop that are this near, relatively, may each be the pivot
MOST_TIES = 64
LEAST_REMAINDER = Fraction(1, 2**200)  # as a part of an entry of F or Γ, each of which counts as having one


def _combined(row: list[Form], combinations: list[Combination]) -> Combination:
    result: Combination = {}
    for entry, combination in zip(row, combinations, strict=True):
        for unknown, coefficient in combination.items() if entry else ():
            result[unknown] = result.get(unknown, ZERO_FORM) + entry * coefficient
    return result


def _less(a: Combination, b: Combination) -> Combination:
    return _combined([UNIT_FORM, -UNIT_FORM], [a, b])


def _form_of_model(model: Model | None) -> Form:
    if model is None:
        return ZERO_FORM
    centre = middle(model.centre())
    slopes = {monomial[0]: middle(c - model.radius(monomial)) for monomial, c in model.centres.items() if monomial}
    remainder = upper(size(model.coefficient() - centre)) + LEAST_REMAINDER * (abs(centre) or ONE)
    remainder += sum(upper(size(model.coefficient((axis,)) - slope)) for axis, slope in slopes.items())
    return Form(centre, {axis: slope for axis, slope in slopes.items() if slope}, remainder)


def _name_of_response(sweep: Sweep) -> str | None:
    loop, response = sweep.family.the_loop, sweep.channel.response
    if response is None:
        return None
    name = next((name for name, own in loop.responses.items() if own == response), None)
    if "CS" not in loop.responses:  # there is no controller, and a delay changes no size of T
        name = "plant" if name in ("T", "plant") else None
    return needed(name, "pencils need a response that the loop has a name for")


class Unknowns:
    """The loop's equations on one cell, by the steps of "The unknowns"."""

    def __init__(self, sweep: Sweep, cell: Cell) -> None:
        self.rows: list[Combination] = []
        self.states: list[int] = []
        self.links: list[tuple[int, int]] = []  # the phasor, and the first of its three signals
        self.forms = Forms(cell.box)
        loop, response, ends = sweep.family.the_loop, _name_of_response(sweep), sweep.channel.response
        parts = needed(loop.two_parts, "pencils need a loop of two parts")
        controller = None if response == "plant" else parts.controller
        m, p = parts.plant.inputs, parts.plant.outputs
        require(sweep.channel.varied in (None, *loop.names["u"]), "pencils vary only an input of the plant")

        self.sources = [self._new() for _ in (ends.inputs if ends else ())]
        inputs = [self._new() for _ in range(m)]
        sources, u = ([{i: UNIT_FORM} for i in listed] for listed in (self.sources, inputs))
        if loop.sampled:
            y = self._run_sampled(cell, u)
        else:
            y = self._run_part(parts.plant, [self._link(x, 1) for x in u] if loop.delayed and controller else u)
        r = sources if response in ("L", "S", "T", "CS") else [{}] * p
        e = r if response == "L" else list(map(_less, r, y))
        drive = self._run_part(controller, e) if controller else [{}] * m
        if response in ("plant", "PS"):
            drive = [_combined([UNIT_FORM] * 2, [a, b]) for a, b in zip(drive, sources, strict=True)]
        for i, signal in enumerate(inputs):
            self._define(signal, self._link(drive[i], 2) if loop.names["u"][i] == sweep.channel.varied else drive[i])
        outputs = [] if response is None else e if response == "S" else u if response == "CS" else y
        if sweep.channel.weight:
            outputs = [self._run_part(sweep.channel.weight, [output])[0] for output in outputs]
        self.sinks = [self._define(self._new(), output) for output in outputs]

    def _new(self) -> int:
        self.rows.append({})
        return len(self.rows) - 1

    def _define(self, signal: int, combination: Combination) -> int:
        self.rows[signal] = _less(combination, {signal: UNIT_FORM})
        return signal

    def _link(self, combination: Combination, phasor: int) -> Combination:
        a, _, b = self._new(), self._new(), self._new()
        self._define(b, combination)
        self.links.append((phasor, a))
        return {a: UNIT_FORM}

    def _run(self, ab: list[list[Form]], cd: list[list[Form]], w: list[Combination]) -> list[Combination]:
        """The state space with these rows [A B] and [C D]."""
        states = [self._new() for _ in ab]
        self.states += states
        both = [{x: UNIT_FORM} for x in states] + w
        for x, row in zip(states, ab, strict=True):
            self.rows[x] = _combined(row, both)
        return [_combined(row, both) for row in cd]

    def _run_part(self, part: StateSpace | Transfer, w: list[Combination]) -> list[Combination]:
        space = needed(part.state_space(), "pencils need a state space")
        return self._run(
            each(self.forms.of, beside(space.a, space.b)), each(self.forms.of, beside(space.c, space.d)), w
        )

    def _run_sampled(self, cell: Cell, w: list[Combination]) -> list[Combination]:
        plant, lag, m = sampled_plant(cell), lag_of(cell), len(w)
        none, unit = diagonal(ZERO_FORM, ZERO_FORM, m), diagonal(UNIT_FORM, ZERO_FORM, m)
        newer = w
        for _ in range(lag.samples):
            newer, w = w, self._run(beside(none, unit), beside(unit, none), w)
        ab = each(_form_of_model, held(cell, rational(cell.family.the_loop.period)))
        for i, row in enumerate(ab):
            row[i] += UNIT_FORM
        cd = each(self.forms.of, beside(plant.c, plant.d))
        if lag.whole:
            return self._run(ab, cd, w)
        late = each(_form_of_model, [row[plant.order :] for row in held(cell, late_time(cell, lag))])
        return self._run(beside(ab, late), [row + [ZERO_FORM] * m for row in cd], w + list(map(_less, newer, w)))

    def matrix(self) -> list[list[Form]]:
        return [[row.get(j, ZERO_FORM) for j in range(len(self.rows))] for row in self.rows]


def _sampled_pieces(matrix: Rows[Form]) -> Iterator[list[Piece]]:
    """One piece for each variable, in each way that ties allow."""
    slopes = list(slope_matrices(matrix).values())
    tied = []
    for entries in slopes:
        greatest = abs(entries[greatest_first(entries)[0]])
        tied.append(sorted(place for place, slope in entries.items() if abs(slope) >= greatest * (1 - TIE)))
    for pivots in islice(product(*tied), MOST_TIES):
        found, rest = [], remainders(matrix)
        for entries, pivot in zip(slopes, pivots, strict=True):
            piece, left = split_piece(entries, pivot)
            found.append(piece)
            rest |= {place: rest.get(place, ZERO) + abs(slope) for place, slope in left.items()}
        yield found + remainder_pieces(rest)


def _link_numbers(phasor: int, sweep: Sweep, cell: Cell, box: Box) -> tuple[Complex, Complex, Complex, Complex, bool]:
    """c, ρ, κ, λ, and whether t is real."""
    if phasor == 2 and sweep.kind == "disk_margin":
        return COMPLEX_ONE, Complex(sweep.bound / 2), COMPLEX_ONE, COMPLEX_ONE, False
    sector = sector_of(phasor, sweep, cell, box)
    if sector.angles is None:
        return COMPLEX_ZERO, Complex(sector.size), COMPLEX_ZERO, COMPLEX_ONE, False
    (r0, r1), (first, last) = sector.radii, sector.angles
    delta, zeta = ZERO if first == last else last - first, turn((first + last) / 2)
    if isinstance(r0, Fraction) and r0 == r1:
        return zeta.times(r0), Complex(ZERO, tan(delta / 4)), COMPLEX_ONE, zeta.times(r0), True
    if delta == 0:
        k = sqrt(r1 / r0)
        return zeta.times(r0 * k), Complex((k - 1) / (k + 1)), COMPLEX_ONE, zeta.times(r0 * k), True
    rho = (size(r1 - r0) + sector.size * size(delta)) / 2
    return zeta.times((r0 + r1) / 2), Complex(rho), COMPLEX_ZERO, COMPLEX_ONE, False


def _add_links_and_mask(
    centre: list[list[Complex]], unknowns: Unknowns, sweep: Sweep, cell: Cell, box: Box
) -> list[Group]:
    groups = []
    for phasor, a in unknowns.links:
        mu, b = a + 1, a + 2
        c, rho, kappa, lam, is_real = _link_numbers(phasor, sweep, cell, box)
        centre[a][a], centre[a][b] = -COMPLEX_ONE, c
        centre[mu][mu], centre[mu][a], centre[mu][b] = -COMPLEX_ONE, kappa, lam
        groups.append(Group([({a: rho}, {mu: ONE})], is_real))
    if sweep.kind == "below":
        for source in unknowns.sources:
            centre[source][source] = -COMPLEX_ONE
        # With g = 0, only each u and each v count, and not how they are paired.
        us = [({source: Complex(1 / sweep.bound)}, dict[int, Fraction]()) for source in unknowns.sources]
        groups.append(Group([*us, *(({}, {sink: ONE}) for sink in unknowns.sinks)], is_real=False))
    if sweep.kind == "above":
        require(len(unknowns.sources) == len(unknowns.sinks) == 1, "pencils bound only a 1 × 1 response from below")
        (source,), (sink,) = unknowns.sources, unknowns.sinks
        centre[source][sink] = -COMPLEX_ONE
        groups.append(Group([({source: Complex(sweep.bound)}, {source: ONE})], is_real=False))
    return groups


def _check_weights(
    moved: Rows[Complex], r: Rows[Complex], q: Rows[Fraction], states: list[int], ends: list[Place]
) -> None:
    n = len(moved)

    def on_states(value: Complex) -> list[list[Complex]]:
        return [[value if i == j and i in states else COMPLEX_ZERO for j in range(n)] for i in range(n)]

    # Condition 3 says that the eigenvalues of Q·Z⁻¹RZ⁻*, which are real, are below 1. That is to say that
    # Q − Q·Z⁻¹RZ⁻*·Q is positive definite on columns that span Q.
    z = subtract(on_states(ends[0][0] / ends[0][1]), moved)
    span = pivot_columns(q)
    reach, _ = solve_complex(adjoint(z), [[Complex(row[j]) for j in span] for row in q])
    if span:
        gain = complex_product(complex_product(adjoint(reach), r), reach)
        room = subtract([[Complex(q[i][j]) for j in span] for i in span], gain)
        require(is_positive_definite(room), "the weights fail at the first place of their cell")

    def h(top: Complex, bottom: Complex) -> list[list[Complex]]:
        def rows(matrix: Rows[Complex], factor: Complex) -> list[list[Complex]]:
            return [[-(x * factor if i in states else x) for x in row] for i, row in enumerate(matrix)]

        mirrored = bottom.conjugate()
        return [
            *beside(rows(each(Complex, q), mirrored), add(on_states(top.conjugate()), rows(adjoint(moved), mirrored))),
            *beside(add(on_states(top), rows(moved, bottom)), rows(r, bottom)),
        ]

    # Condition 4. The rows of signals are the same in H₀ and H₁, so they add a factor (1 + y) each.
    moving = states + [n + i for i in states]
    last = h(*ends[1])
    solved, _ = solve_complex(transpose(h(*ends[0])), [[last[i][j] for i in moving] for j in range(2 * n)])
    coefficients = characteristic([[-x for x in solved[i]] for i in moving], COMPLEX_ZERO, COMPLEX_ONE)
    require(all(c.re > 0 for c in coefficients), "the weights fail along their part of the arc")


def _check_leaf(leaf: Json, box: Box, sweep: Sweep) -> None:
    pairs = [numbers(pair, 2) for pair in items(*rule(leaf, "weights", 1))]
    cell = cell_of(sweep.family, box[:-2])
    unknowns = Unknowns(sweep, cell)
    matrix = unknowns.matrix()
    centre = each(lambda form: Complex(form.centre), matrix)
    others = _add_links_and_mask(centre, unknowns, sweep, cell, box)
    failures = []
    for found in _sampled_pieces(matrix) if sweep.family.sampled else [pieces(matrix)]:
        try:
            moved, r, q = weighted(centre, [*map(Group.of, found), *others], pairs)
            return _check_weights(moved, r, q, unknowns.states, [sweep.arc.at(x) for x in box[-2]])
        except Invalid as failure:
            failures.append(failure)
    raise failures[0]


def check_pencils(proof: Json, sweep: Sweep) -> None:
    (cover,) = rule(proof, "pencils", 1)
    loop, is_other = sweep.family.the_loop, sweep.relative or sweep.kind in ("within", "crossover")
    require(loop.two_parts and not loop.blocks and not is_other, "pencils do not apply to this sweep")
    for leaf, box in leaves(cover, sweep.box):
        if not sweep.is_covered_leaf(leaf, box[-2]):
            _check_leaf(leaf, box, sweep)
