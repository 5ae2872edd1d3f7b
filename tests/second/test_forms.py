"""The second checker's forms, held against mpmath, and its determinants against SymPy."""

import math
import random
from fractions import Fraction as F
from types import SimpleNamespace

import mpmath
import pytest
import sympy

from exactint.second import Invalid
from exactint.second.arithmetic.algebra import ring
from exactint.second.arithmetic.factors import factored
from exactint.second.circuits.kinds import Piece
from exactint.second.forms.affine import Affine, Slopes, chord, logarithm
from exactint.second.forms.enclosures import Cell, Enclosures
from exactint.second.forms.gauges import Gauge, flat
from exactint.second.forms.hold import Hold
from exactint.second.forms.phases import in_phase_gauges
from exactint.second.forms.programs import sparse_determinants
from exactint.second.forms.rectangles import BITS, UNITS, Rectangle, Scale
from exactint.second.forms.terms import Graph, Term
from exactint.second.problem.constants import Constants
from exactint.second.problem.expressions import rational, variable
from exactint.second.problem.family import read_family

FUNCTIONS = {
    "exp": mpmath.exp,
    "sqrt": mpmath.sqrt,
    "log": mpmath.log,
    "sin": mpmath.sin,
    "cos": mpmath.cos,
    "abs": abs,
    "exp_ratio": lambda x: mpmath.expm1(x) / x,
}


@pytest.fixture(autouse=True)
def far_more_bits():
    with mpmath.workprec(4 * BITS):
        yield


def real(x):
    return mpmath.mpf(x.numerator) / x.denominator


def holds(rectangle, z):
    z = mpmath.mpc(z) * UNITS
    return abs(z.real - rectangle.re) <= rectangle.re_radius and abs(z.imag - rectangle.im) <= rectangle.im_radius


def along(slopes, t):
    re, im = (sum(a * t[j] for j, a in part.items() if j in t) for part in (slopes.re, slopes.im))
    return mpmath.mpc(re, im) / UNITS


def encloses(value, t, z):
    """The coordinates that t does not give are free."""
    free = (sum(abs(a) for j, a in part.items() if j not in t) for part in (value.slopes.re, value.slopes.im))
    return holds(value.centre.widened(*free), z - along(value.slopes, t))


def place(rng):
    return mpmath.mpf(rng.choice([-1, 1, rng.uniform(-1, 1)]))


def random_affine(rng):
    def units(reach):
        return rng.randint(-reach, reach) if rng.random() < 0.8 else 0

    reach = UNITS >> rng.choice([0, 2, 4, 6, 100])
    slopes = Slopes(*({j: units(reach) for j in range(2)} for _ in "xy"))
    return Affine(Rectangle(units(2 * UNITS), units(2 * UNITS), abs(units(reach)), abs(units(reach))), slopes)


def some_value(value, t, rng):
    c = value.centre
    return mpmath.mpc(c.re + c.re_radius * place(rng), c.im + c.im_radius * place(rng)) / UNITS + along(value.slopes, t)


def test_each_step_encloses_its_value():
    rng, logarithms = random.Random(1), 0
    for _ in range(600):
        p, q, t = random_affine(rng), random_affine(rng), {j: place(rng) for j in range(2)}
        x, y = some_value(p, t, rng), some_value(q, t, rng)
        assert encloses(p * q, t, x * y)
        assert encloses(p.size(), t, abs(x))
        assert encloses(chord(p.slopes), t, mpmath.exp(along(p.slopes, t)))
        if found := logarithm(p, F("0.83")):
            assert encloses(found[1], t, mpmath.log(x * UNITS / mpmath.mpc(p.centre.re, p.centre.im)))
            logarithms += 1
    assert logarithms > 200


def test_scales_are_enclosed_closely_at_any_size():
    rng = random.Random(2)
    for _ in range(100):
        re, im, shift = rng.randint(-UNITS, UNITS), rng.randint(-UNITS, UNITS), rng.randint(-900, 900)
        scale, z = Scale.of(Rectangle(re, im), shift), mpmath.mpc(re, im) * mpmath.ldexp(1, shift - BITS)
        assert holds(scale.log(), mpmath.log(z))
        for found, true in ((scale**-3, z**-3), (scale.root_of_size(), abs(z) ** 0.5), (Scale.exp(scale.log()), z)):
            assert holds(found.mantissa, true * mpmath.ldexp(1, -found.shift)) and found.mantissa.re_radius < 2**20


def true_value(term, at):
    def of_atom(atom):
        inner = [true_value(x, at) for x in atom.terms]
        if atom.kind in FUNCTIONS:
            return FUNCTIONS[atom.kind](*inner)
        return sum(inner) if inner else at[atom.axis] if atom.kind == "axis" else {"i": 1j, "pi": mpmath.pi}[atom.kind]

    return real(term.coefficient) * mpmath.fprod(of_atom(atom) ** e for atom, e in term.powers)


def test_whole_terms_are_enclosed_on_one_cell_after_another():
    graph, rng = Graph(3), random.Random(3)
    a, b, c = map(graph.axis, range(3))
    mixed = graph.total([a * b, graph.i * c, graph.pi / a])
    terms = [mixed**2 / b, mixed**-1, graph.norm([mixed, a], [F(1), F(2)]), graph.function("log", a * b**2)]
    terms += [graph.function(name, graph.total([c, a * b])) for name in ("sin", "cos", "abs")]
    terms += [graph.exp(mixed), graph.function("exp_ratio", mixed), graph.function("exp_ratio", a / 10**6)]
    spans = [(F(1), F(2)), (F(-2), F(-1)), (F(-1), F(1))]
    forms, enclosed = Enclosures(Cell(tuple(spans)), 3, frozenset([2])), 0
    for _ in range(60):
        axis, lo = rng.randrange(3), F(rng.randint(50, 200), 100)
        hi = lo + F(rng.choice([0, 1, 10, 100]), 100)
        spans[axis] = [(lo, hi), (-hi, -lo), (lo - 1, hi - 1)][axis]
        forms.move_to(Cell(tuple(spans)))
        t = [place(rng) for _ in spans]
        at = [real(lo) * real(hi / lo) ** ((1 + x) / 2) for (lo, hi), x in zip(spans[:2], t, strict=False)]
        at.append(real(spans[2][0]) + real(spans[2][1] - spans[2][0]) * (1 + t[2]) / 2)
        for term in terms:
            try:
                value = flat(forms.of_term(term))
            except Invalid:
                continue
            assert encloses(value, {-1 - j: x for j, x in enumerate(t)}, true_value(term, at))
            enclosed += 1
    assert enclosed > 500


def test_a_total_opens_a_sum_only_where_terms_meet():
    graph = Graph(3)
    a, b, c = map(graph.axis, range(3))
    both = graph.total([a, b])
    assert graph.total([a * -2, b * -2]) == both * -2
    assert graph.total([both * c, -a * c]) == b * c
    assert both.atom in graph.total([both, c]).atom.inner
    assert graph.i**3 == -graph.i and graph.i**-2 == Term.of(-1)


def test_factors_are_those_of_sympy():
    x, y, z = ring(3).gens
    for p in (6 * x * (x + y) ** 2 * (y * z + 1), (x**2 + y**2 + z**2) * (x * y - z), x**2 * y**2 - 4, x**2 - 2 * y**2):
        found = sorted(str(f.primitive()[1] * (1 if f.LC > 0 else -1)) for f in factored(p)[1])
        assert found == sorted(str(f) for f, count in p.factor_list()[1] for _ in range(count))


def test_a_program_is_the_determinant_of_its_pieces():
    regular = 0
    for rng in map(random.Random, range(60)):
        size, at = rng.randint(1, 4), [rng.randint(-5, 5) for _ in range(6)]
        matrix, pieces = sympy.zeros(size), []
        for k in range(rng.randint(size, 9)):
            u, v = (sympy.Matrix([rng.choice([0, 0, 1, -1, 2]) for _ in range(size)]) for _ in "uv")
            matrix += u * v.T * (at[k] if k < 6 else k)
            vectors = (frozenset((place, int(x)) for place, x in enumerate(each) if x) for each in (u, v))
            pieces.append(Piece(*vectors, variable(k) if k < 6 else rational(k)))
        graph = Graph(6)
        (found,) = sparse_determinants(graph, [pieces], size, graph.substitution({}))
        assert abs(true_value(found, list(map(mpmath.mpf, at))) - int(matrix.det())) < 1e-30
        regular += matrix.det() != 0
    assert regular > 30


@pytest.mark.parametrize("radius", [F(1), F(4, 5)])
@pytest.mark.parametrize(("direct", "delay"), [(0, "0"), (2, "0"), (2, "0.3"), (0, "1.25"), (2, "1")])
def test_a_held_plant_is_enclosed_closely(radius, direct, delay):
    """Against 3/(s + 1) − 1/(s + 4) + direct, whose modes are sampled one by one."""
    plant, period = f"3/(s + 1) - 1/(s + 4) + {direct}", F(1, 2)
    family = read_family({"plant": plant, "delay": delay, "sample_time": str(period)}, Constants(None))
    graph = Graph(0)
    log_radius = graph.function("log", Term.of(radius)) if radius != 1 else Term.of(0)
    x = graph.total([log_radius, graph.i * graph.rise])
    circle = SimpleNamespace(x=x, log_radius=log_radius, delay=lambda: Term.of(F(delay)))
    part = family.loop.two_parts.plant
    (top,), bottom = Hold(graph, circle, family, 3).sampled([graph.read(part.n)], graph.read(part.q))
    lag = math.ceil(F(delay) / period)
    for angle in (F(1, 100), F(1), F(3)):
        z, late = real(radius) * mpmath.expj(real(angle)), real(lag * period - F(delay))
        true = direct
        for residue, a in ((3, 1), (-1, 4)):
            pole, newer = mpmath.exp(-a * real(period)), 1 - mpmath.exp(-a * late)
            true += residue * (1 - pole + (z - 1) * newer) / (a * (z - pole))
        value = flat(Enclosures(Cell(((angle, angle),)), 0, frozenset()).of_term(top / bottom))
        assert encloses(value, {}, true / z**lag) and value.values().re_radius < UNITS // 20


def test_phase_gauges_take_out_the_turns_of_rows_and_columns():
    graph = Graph(2)
    a, b = map(graph.axis, range(2))
    forms = Enclosures(Cell(((F(-1), F(1)),) * 2), 2, frozenset([0, 1]))
    matrix = [
        [forms.of_term(graph.exp(graph.i * a * i) * graph.exp(graph.i * b * j) * (i + 2 * j)) for j in (1, 2, 5)]
        for i in (1, 3)
    ]
    turned = in_phase_gauges(matrix, Gauge())
    for row, i in zip(turned, (1, 3), strict=True):
        for value, j in zip(row, (1, 2, 5), strict=True):
            assert holds(value.values(), i + 2 * j) and value.values().im_radius < UNITS // 2
