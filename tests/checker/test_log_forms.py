"""Each lemma on logarithmic affine forms, and whole formulas on cells, against mpmath.

A form is read at the very coordinates t of the point that is tried, so a wrong slope fails as a wrong range does.
"""

import cmath
import random
from collections import Counter

import mpmath
import numpy as np
import pytest
from flint import acb, acb_mat, arb, fmpq
from graph_values import FUNCTIONS, Values, real

from exactint.checker import Invalid
from exactint.checker.algebra.numbers import precise
from exactint.checker.enclosures import log_forms
from exactint.checker.enclosures.graphs import ANY_SHARE, NOTHING, RISE, RUN, Graph, J, Leaf, Term, over, power, times
from exactint.checker.enclosures.inequalities import BITS, Cell, Enclosures, Goal, Inequality
from exactint.checker.enclosures.log_forms import Affine, Form

ROUNDING = 1e-10  # relative: a form is read in floats
USED, WIDTH = 2, 4  # coordinates: the last two are free to name an error
CASES, POINTS = 60, 8


@pytest.fixture(autouse=True)
def precisions():
    with precise(BITS), mpmath.workdps(30):
        yield


def row(slopes):
    return np.array([complex(entry.mid()) for entry in slopes.entries()])


def holds(x, t, value):
    gap, slack = complex(value) - complex(x.centre.mid()) - row(x.slopes) @ t, ROUNDING * (1 + abs(complex(value)))
    return abs(gap.real) <= float(x.centre.real.rad()) + slack and abs(gap.imag) <= float(x.centre.imag.rad()) + slack


def factor_at(x, t):
    return complex(x.scale.mid()) * cmath.exp(row(x.exponent) @ t)


def form_holds(x, t, value):
    if factor_at(x, t) == 0:
        return value == 0
    return holds(x.linear or Affine(acb(1), 0 * x.exponent), t, value / factor_at(x, t))


def name_error(x, t, column, value, count=2):
    """Sets the coordinates of a form's error to those within [-1, 1] that come nearest to the value."""
    t[column : column + count] = 0
    if factor_at(x, t) == 0:
        return
    ratio = complex(value) / factor_at(x, t)
    slopes = row(x.linear.slopes if x.linear else x.exponent)
    gap = ratio - complex(x.linear.centre.mid()) - slopes @ t if x.linear else cmath.log(ratio)
    for k in range(column, column + count):
        t[k] = min(max((gap / slopes[k]).real, -1), 1) if slopes[k] else 0


class Draw(random.Random):
    """Forms, and their values. A bound is most nearly reached at corners, and with slopes along one axis."""

    def place(self):
        return self.choice([-1, 1, -1, 1, 0, self.uniform(-1, 1)])

    def points(self):
        return [np.array([self.place() for _ in range(USED)] + [0.0] * (WIDTH - USED)) for _ in range(POINTS)]

    def number(self, size, is_real=False):
        x, y = (size * self.uniform(-1, 1) for _ in range(2))
        return complex(x) if is_real else self.choice([complex(x), complex(0, y), complex(x, y)])

    def slopes(self, most, is_real=False):
        size = most * self.choice([1, 1, 0.3, 0.03])
        return acb_mat([[self.number(size / USED, is_real) for _ in range(USED)] + [0] * (WIDTH - USED)])

    def affine(self, most=2, is_real=False):
        centre, error = self.number(2, is_real), self.choice([0, 1]) * self.number(most / 4, is_real)
        ball = acb(arb(centre.real, abs(error.real)), arb(centre.imag, abs(error.imag)))
        return Affine(ball, self.slopes(most, is_real))

    def form(self, most=2, is_real=False, linear=None):
        linear = self.random() < 0.5 if linear is None else linear
        factor = self.affine(most, is_real) if linear else None
        return Form(acb(self.number(2, is_real)), self.slopes(most, is_real), factor)

    def value(self, x, t):
        if isinstance(x, Form):
            growth = mpmath.exp(complex(row(x.exponent) @ t))
            return complex(x.scale.mid()) * growth * (self.value(x.linear, t) if x.linear else 1)
        error = complex(float(x.centre.real.rad()) * self.place(), float(x.centre.imag.rad()) * self.place())
        return mpmath.mpc(complex(x.centre.mid()) + error + row(x.slopes) @ t)


def draws(count=CASES):
    return map(Draw, range(count))


def test_chord():
    for draw in draws(3 * CASES):
        exponent = draw.slopes(5)
        slope, rest = log_forms.chord(exponent)
        for t in draw.points():
            assert holds(Affine(rest, exponent * slope), t, mpmath.exp(complex(row(exponent) @ t)))


def test_multiplied():
    for draw in draws(3 * CASES):
        x, y = draw.affine(), draw.affine()
        product, square = log_forms.multiplied(x, y), log_forms.multiplied(x, x)
        for t in draw.points():
            first = draw.value(x, t)
            assert holds(product, t, first * draw.value(y, t)) and holds(square, t, first**2)


def test_in_gauge():
    for draw in draws():
        x, gauge, number = draw.form(), draw.slopes(2), draw.number(2)
        found = log_forms.in_gauge(x, gauge, acb(number))
        for t in draw.points():
            assert holds(found, t, number * draw.value(x, t) / mpmath.exp(complex(row(gauge) @ t)))


def test_total():
    for draw in draws():
        terms = [draw.form() for _ in range(draw.randint(1, 4))]
        found = log_forms.total(terms)
        for t in draw.points():
            assert form_holds(found, t, sum(draw.value(term, t) for term in terms))


def test_logarithm():
    narrow = [(draw, x := draw.affine(), log_forms.logarithm(x, log_forms.WIDE)) for draw in draws(6 * CASES)]
    assert CASES < sum(found is None for _, _, found in narrow) < 5 * CASES
    for draw, x, found in narrow:
        for t in draw.points() if found else ():
            assert holds(found[1], t, mpmath.log(draw.value(x, t) / complex(found[0])))


def test_settled():
    kinds = Counter()
    for draw in draws(2 * CASES):
        x = draw.form(0.5, linear=True)
        found = log_forms.settled(x, USED)
        kinds[found.linear is None] += 1
        for t in draw.points():
            name_error(found, t, USED, value := draw.value(x, t))
            assert form_holds(found, t, value)
    assert min(kinds[True], kinds[False]) > CASES / 3


def test_exponential():
    for draw in draws():
        x = draw.affine(4)
        found = log_forms.exponential(x, USED)
        for t in draw.points():
            name_error(found, t, USED, value := mpmath.exp(draw.value(x, t)))
            assert form_holds(found, t, value)


def test_size():
    for draw in draws(2 * CASES):
        x = draw.affine()
        x = x._replace(centre=acb(0)) if draw.random() < 0.1 else x
        found = log_forms.size(x)
        for t in draw.points():
            assert holds(found, t, abs(draw.value(x, t)))


@pytest.mark.parametrize("name", ["abs", "sqrt", "log", "sin", "cos"])
def test_real_function(name):
    for draw in draws(2 * CASES):
        x = draw.form(is_real=name != "abs", linear=False if name == "log" else None)
        found = log_forms.real_function(name, x)
        for t in draw.points():
            value = draw.value(x, t)
            assert form_holds(found, t, FUNCTIONS[name](value if name in ("sin", "cos") else abs(value)))


def test_exp_ratio():
    for draw in draws(2 * CASES):
        x = draw.form(1)
        found = log_forms.exp_ratio(x)
        for t in draw.points():
            assert form_holds(found, t, FUNCTIONS["exp_ratio"](draw.value(x, t)))


def test_within():
    bounded = 0
    for draw in draws(2 * CASES):
        top, bottom = draw.form(), draw.form()
        try:
            found = log_forms.within(top, bottom)
        except Invalid:
            continue
        bounded += 1
        for t in draw.points():
            size = abs(draw.value(top, t) / draw.value(bottom, t))
            assert all(form_holds(found, t, size * turn) for turn in (1, 1j, -1, -1j))
    assert CASES < bounded < 2 * CASES


VARIABLES = 3  # the open axis comes next. The last variable is an angle.


def random_formula(draw, graph, depth, is_real):
    """A term, and the same formula as a function of the values of the leaves."""
    if depth == 0:
        axis, number = draw.randrange(VARIABLES), fmpq(draw.choice([-3, -1, 1, 2, 5]), draw.randint(1, 4))
        if not is_real and draw.random() < 0.5:  # number + s, over its denominator
            parts = [times(number, graph.term(RUN)), times(J, graph.term(RISE))]
            return graph.total(parts), lambda at: real(number) * at["run"] + 1j * at["rise"]
        return times(number, graph.term(Leaf(axis))), lambda at: real(number) * at[axis]
    step = draw.choice([*"++++**/^", "exp", "sqrt", "log", "sin", "cos", "abs", "exp_ratio"])
    a, f = random_formula(draw, graph, depth - 1, is_real or step in ("sqrt", "log", "sin", "cos"))
    if step in ("sqrt", "log"):
        return graph.applied(step, graph.total([power(a, 2), Term(fmpq(2))])), lambda at: FUNCTIONS[step](
            f(at) ** 2 + 2
        )
    if step in FUNCTIONS:
        return graph.applied(step, times(a, fmpq(1, 4))), lambda at: FUNCTIONS[step](f(at) / 4)
    if step == "^":
        return power(a, 2), lambda at: f(at) ** 2
    b, g = random_formula(draw, graph, draw.randrange(depth), is_real)
    if step == "*":
        return times(a, b), lambda at: f(at) * g(at)
    if step == "/" and b != NOTHING:
        return over(a, b), lambda at: f(at) / g(at)
    return graph.total([a, b]), lambda at: f(at) + g(at)


def random_span(draw, kinds):
    middle, ratio = fmpq(draw.randint(2, 30), 10), draw.choice([fmpq(101, 100), fmpq(11, 10), fmpq(3, 2), fmpq(4)])
    return {
        "positive": (middle / ratio, middle * ratio),
        "negative": (-middle * ratio, -middle / ratio),
        "across 0": (1 - ratio, (ratio - 1) * middle),
        "from 0": (fmpq(0), ratio - 1),
        "point": (middle, middle),
        "far": (middle / (ratio - 1), None),
    }[draw.choice(kinds)]


def random_cells(draw, count):
    """Each shares some spans with the one before, as in a cover, so that forms are kept and used again."""
    kinds = [["positive", "positive", "negative", "across 0", "from 0", "point"]] * VARIABLES
    kinds.append(["positive", "positive", "from 0", "far"])
    spans = [random_span(draw, each) for each in kinds]
    for _ in range(count):
        spans = [
            span if draw.random() < 0.6 else random_span(draw, each) for span, each in zip(spans, kinds, strict=True)
        ]
        leaning = [axis for axis in range(VARIABLES - 1) if spans[axis][0] * spans[axis][1] > 0]
        tilts = spans[-1][0] > 0 and spans[-1][1] is not None and draw.random() < 0.7
        yield Cell(spans, {axis: fmpq(draw.choice([-2, -1, 1]), 2) for axis in leaning if tilts})


def point_of(draw, goal, cell):
    """Coordinates, and the values of the leaves there, as the specification has them."""
    t, at = np.zeros(goal.width), {"run": mpmath.mpf(1)}
    for axis, (lo, hi) in enumerate(cell.spans):
        t[goal.axes[axis]] = place = draw.place()
        share = (mpmath.mpf(place) + 1) / 2
        if hi is None:
            at[axis], at["run"] = mpmath.mpf(1), share / real(lo)
        elif lo * hi > 0 and axis not in goal.even:
            at[axis] = real(lo) * real(hi / lo) ** share
        else:
            at[axis] = real(lo) + real(hi - lo) * share
    t[goal.columns[goal.graph.number(ANY_SHARE)]] = place = draw.place()
    rise = at[VARIABLES] * mpmath.fprod(abs(at[axis]) ** real(lean) for axis, lean in cell.tilt.items())
    return t, at | {"rise": rise, "any share": (mpmath.mpf(place) + 1) / 2}


def check_point(forms, term, formula, t, at):
    """The error of each atom gets its coordinates in turn, and keeps them in all that is made of the atom."""
    goal, values = forms.goal, Values(forms.goal.graph, at)
    for number, column in goal.columns.items():
        form, value = forms.term(Term(fmpq(1), ((number, 1),))), values.atom(number)
        if goal.graph.atoms[number] != ANY_SHARE:
            name_error(form, t, column, value, 1 if number in goal.real else 2)
        assert form_holds(form, t, value), goal.graph.atoms[number]
    value = formula(at)
    assert form_holds(forms.term(term), t, value)
    try:
        logarithm = forms.logarithm(term)
    except Invalid:
        return
    if logarithm.centre.is_finite():
        turns = (complex(logarithm.centre.mid()) + row(logarithm.slopes) @ t - mpmath.log(value)).imag / (2 * mpmath.pi)
        assert holds(logarithm, t, mpmath.log(value) + 2j * mpmath.pi * mpmath.nint(turns))


@pytest.mark.parametrize("seed", range(4))
def test_a_whole_formula_on_cells_of_every_kind(seed):
    seen = Counter()
    for draw in map(Draw, range(100 * seed, 100 * seed + 30)):
        graph = Graph()
        term, formula = random_formula(draw, graph, draw.randint(1, 4), False)
        guards = [graph.term(leaf) for leaf in (*map(Leaf, range(VARIABLES)), ANY_SHARE)]
        box = [(fmpq(-20), fmpq(20))] * VARIABLES + [(fmpq(0), None)]
        goal = Goal(graph, box, VARIABLES, frozenset([VARIABLES - 1]), [Inequality([[[term]]])], None, guards)
        forms = Enclosures(goal)
        for cell in random_cells(draw, 5):
            forms.move_to(cell)
            try:
                form = forms.term(term)
            except Invalid:
                continue
            if abs(form.scale) < 1e100 and abs(row(form.exponent)).sum() < 100:  # floats can read it
                seen.update(["tilted" if cell.tilt else "far" if cell.spans[-1][1] is None else "plain"])
                for _ in range(3):
                    check_point(forms, term, formula, *point_of(draw, goal, cell))
    assert min(seen[kind] for kind in ("tilted", "far", "plain")) >= 10
