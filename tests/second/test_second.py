"""The second checker's own arithmetic against independent values, and its folder on its own."""

import json
import math
import operator
import os
import random
import shutil
import subprocess
import sys
from fractions import Fraction as F
from pathlib import Path

import flint
import pytest
import sympy

from exactint.second import Invalid
from exactint.second.arithmetic import reals
from exactint.second.arithmetic.algebra import resultant, ring
from exactint.second.arithmetic.counting import has_right_roots
from exactint.second.arithmetic.matrices import characteristic, expand, inverse
from exactint.second.arithmetic.products import complex_product, interval_product
from exactint.second.arithmetic.reals import Complex, between, lower, upper
from exactint.second.arithmetic.taylor_models import Model, controls
from exactint.second.problem.constants import Constants, name_of, own_enclosure
from exactint.second.problem.expressions import Values, parse, rational
from exactint.second.problem.family import read_family
from exactint.second.problem.regions import Discs, HalfPlane, Located, Wedge
from exactint.second.problem.roots import locate_polynomial
from exactint.second.problem.sampling import held
from exactint.second.rules.cells import cell_of
from exactint.second.shapes import number, spelled
from exactint.second.steps.signals import Energies, Signals

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "checker"


def exact(text):
    """SymPy's value of a constant, to far more digits than any enclosure here."""
    value = sympy.sympify(text, rational=True)
    return F(str(value if value.is_Rational else value.evalf(160)))


def encloses(x, value, width=F(1, 10**90)):
    return lower(x) <= value <= upper(x) and upper(x) - lower(x) < width


def random_matrix(rng, rows, columns):
    return [[F(rng.randint(-9, 9), rng.randint(1, 7)) for _ in range(columns)] for _ in range(rows)]


def test_numbers_are_exact_at_any_length():
    assert [number(text) for text in ("0.1", "-1.5e1/4", ".5E-2")] == [F(1, 10), F(-15, 4), F(1, 200)]
    long = F(-(7**9000), 10**5000 + 1)
    assert number(spelled(long)) == long
    for bad in ("1/0", " 1", "1e1001", "0x1", True, 0.5, None):
        with pytest.raises(Invalid):
            number(bad)


@pytest.mark.parametrize("text", ["sqrt(2)", "exp(-1/10)", "log(10)", "sin(100)", "cos(1/3)", "tan(3/2)", "1 - 1/pi"])
def test_constants_are_enclosed(text):
    assert encloses(Values(()).of(parse(text)), exact(text))
    lo, hi = own_enclosure(parse(text))
    assert lo < exact(text) < hi < lo + F(1, 10**38)


def test_constants_have_the_names_of_the_specification():
    names = {"sqrt(0.91)": "sqrt(91/100)", "2*pi*50": "(100*pi)", "1 - 1/pi": "(1+((-1)*(pi^(-1))))"}
    assert {text: name_of(parse(text)) for text in names} == names


def test_a_comparison_that_cannot_tell_is_false_both_ways():
    nought = reals.square(reals.sqrt(F(2))) - 2
    assert not any([nought > 0, nought >= 0, nought < 0, nought <= 0, nought == 0])
    with pytest.raises(Invalid):
        reals.reciprocal(nought)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_the_four_operations_round_outward(operation):
    rng = random.Random(4)
    for _ in range(100):
        a, b = (F(rng.randint(-(2**500), 2**500), 3 ** rng.randint(200, 400)) for _ in range(2))
        x, y = reals.rounded(a), reals.rounded(b)
        for left, right in ((x, y), (a, y), (x, b)):
            found = operation(left, right)
            for p in (lower(left), upper(left)):
                for q in (lower(right), upper(right)):
                    assert lower(found) <= operation(p, q) <= upper(found)


@pytest.mark.parametrize("name", ["sqrt", "exp", "log", "sin", "cos", "tan", "atan"])
def test_functions_round_outward_by_arb(name, monkeypatch):
    def ball(x):
        return flint.arb(x.numerator) / x.denominator

    monkeypatch.setattr(flint.ctx, "prec", 4000)
    hard = [F(0), F(1, 4), F(1, 2), F(1), lower(reals.pi()) / 4, F(355), F(700)]
    for x in (centre + F(1, 2**k) for centre in hard for k in (3, 100, 380, 600)):
        found, true = getattr(reals, name)(x), getattr(ball(x), name)()
        assert ball(lower(found)) <= true <= ball(upper(found)), x


def test_determinants_and_inverses_agree_with_sympy():
    rng = random.Random(1)
    for n in range(1, 6):
        matrix = random_matrix(rng, n, n)
        theirs = sympy.Matrix(matrix)
        coefficients = [F(str(c)) for c in theirs.charpoly().all_coeffs()]
        assert characteristic(matrix, F(0), F(1)) == coefficients
        assert characteristic(matrix, F(0), F(1), last=2) == coefficients[:3]
        assert expand(matrix, F(0), F(1)) == F(str(theirs.det()))
        assert inverse(matrix) == ([[F(str(x)) for x in row] for row in theirs.inv().tolist()], F(str(theirs.det())))


def test_a_resultant_is_the_product_of_the_differences_of_roots():
    one, (a, _) = ring(2).one, ring(2).gens
    expected = (a - 2) * (a + 3) * (1 - 2) * (1 + 3)  # (u − a)(u − 1) and (u − 2)(u + 3)
    assert resultant([one, -a - 1, a], [one, one, -6 * one]) in (expected, -expected)


def test_an_interval_product_holds_the_product_of_any_ends():
    rng = random.Random(2)
    for scale in (F(1), F(1, 2**900)):
        left = [
            [(x * scale**j, x * scale**j + scale**j / 8) for j, x in enumerate(row)] for row in random_matrix(rng, 2, 3)
        ]
        right = [[(x, x + F(1, 8)) for x in row] for row in random_matrix(rng, 3, 2)]
        found = interval_product(*([[between(*ends) for ends in row] for row in matrix] for matrix in (left, right)))
        for _ in range(40):
            i, j = rng.randrange(2), rng.randrange(2)
            assert encloses(found[i][j], sum(rng.choice(left[i][k]) * rng.choice(right[k][j]) for k in range(3)), 10)
    ((tiny,),) = interval_product([[F(1), F(-1, 2**2000)]], [[F(0)], [F(1)]])
    assert encloses(tiny, F(-1, 2**2000))
    ((z,),) = complex_product([[Complex(F(1), F(2))]], [[Complex(F(1, 3), F(4))]])
    assert encloses(z.re, F(1, 3) - 8) and encloses(z.im, 4 + F(2, 3))


def test_polynomials_are_located_as_their_known_roots_are():
    rng, s = random.Random(3), sympy.Symbol("s")
    discs = ((F(-1), F(-1), F(2)), (F(-1), F(1), F(2)))
    regions = {
        HalfPlane(F(-1)): lambda x, y: x < -1,
        Wedge(F(3, 5), F(4, 5), F(9, 25)): lambda x, y: 3 * y < -4 * x,
        Discs(((F(-1), F(0), F(2)),)): lambda x, y: (x + 1) ** 2 + y**2 < 4,
        Discs(discs): lambda x, y: (x + 1) ** 2 + (y - 1) ** 2 < 4,
    }
    seen = set()
    for _ in range(25):
        roots = [(rng.randint(-3, 0), rng.randint(0, 3)) for _ in range(2)]
        c = [F(int(c)) for c in sympy.Poly(sympy.prod((s - x) ** 2 + y**2 for x, y in roots)).all_coeffs()]
        for region, holds in regions.items():
            expected = Located.INSIDE if all(holds(*root) for root in roots) else Located.OUTSIDE
            assert locate_polynomial(c, region) is expected, (roots, region)
            seen.add((region, expected))
    assert len(seen) == 8


@pytest.mark.parametrize(("delay", "unstable"), [(F(157, 100), False), (F(158, 100), True)])
def test_a_delayed_integrator_turns_unstable_at_half_of_pi(delay, unstable):
    assert has_right_roots([(F(0), [Complex(F(0)), Complex(F(1))]), (delay, [Complex(F(1))])]) is unstable


def model_at(model, t):
    centre = reals.total(c * math.prod(t[axis] for axis in monomial) for monomial, c in model.centres.items())
    radius = reals.total(r * abs(math.prod(t[axis] for axis in monomial)) for monomial, r in model.radii.items())
    return between(centre - radius, centre + radius)


@pytest.mark.parametrize("entry", ["a/b^2", "exp(a*b/4)", "log(a + b)", "sqrt(a)*sin(b)", "cos(a)/(1 + b)"])
@pytest.mark.parametrize("inverted", [[], [1]])
def test_models_hold_their_functions(entry, inverted):
    family = read_family({"parameters": {"a": ["1", "1.2"], "b": ["2", "2.5"]}, "polynomial": [entry]}, Constants(None))
    model = cell_of(family, family.box, 3, inverted).of(family.polynomial[0])
    for t in [(F(-1), F(-1)), (F(1), F(1)), (F(1), F(-1)), (F(1, 3), F(-1, 2))]:
        a, b = F(11, 10) + t[0] / 10, 1 / (F(9, 20) - t[1] / 20) if inverted else F(9, 4) + t[1] / 4
        value = sympy.sympify(entry).subs({"a": sympy.Rational(a), "b": sympy.Rational(b)})
        assert encloses(model_at(model, t), exact(str(value)), abs(exact(str(value))) / 20)


def test_controls_are_bernstein_coefficients():
    (found,) = controls([Model(2, {(0, 0): F(1), (1,): F(3)}, {(0,): F(1, 2)})])  # t₀² + 3t₁ ± t₀/2
    assert found == [(x + y, r) for x, r in ((1, F(1, 2)), (-1, 0), (1, F(1, 2))) for y in (-3, 3)]


def test_a_held_plant_has_its_known_exponential():
    problem = {"parameters": {"a": ["3", "3.2"]}, "A": [["-a", "0"], ["1", "0"]], "B": [["1"], ["0"]]}
    family = read_family(problem | {"sample_time": "0.5"}, Constants(None))
    (f, formally_zero, gamma), _ = held(cell_of(family, family.box, 3), rational(F(1, 2)))
    assert formally_zero is None
    for t, a in ((F(-1), "3"), (F(0), "3.1"), (F(1), "3.2")):
        assert encloses(model_at(f, [t]), exact(f"exp(-{a}/2) - 1"), F(1, 10**4))
        assert encloses(model_at(gamma, [t]), exact(f"(1 - exp(-{a}/2))/{a}"), F(1, 10**4))


def test_signals_and_their_energies_match_closed_forms():
    rate = F(1, 4)
    # 1/((s + 1)(s + 2)) has the signal exp(−t) − exp(−2t).
    signals, p = Signals([F(2), F(3), F(1)], discrete=False), [F(1), F(0)]
    assert encloses(signals.value(signals.times([p], signals.advance(F(7, 2)))[0]), exact("exp(-7/2) - exp(-7)"))
    energy = 1 / (2 - 2 * rate) - 2 / (3 - 2 * rate) + 1 / (4 - 2 * rate)
    assert encloses(Energies(signals, rate).squares([p])[0], energy)
    assert Energies(signals, F(0)).heights([p])[0] > F(1, 4)  # its peak
    # In v = z − 1, (1/4)/((z − 1/2)(z − 1/4)) has the samples 2⁻ᵗ − 4⁻ᵗ.
    signals, p = Signals([F(3, 8), F(5, 4), F(1)], discrete=True), [F(1, 4), F(0)]
    assert encloses(signals.value(signals.times([p], signals.advance(F(5)))[0]), F(1, 2**5) - F(1, 4**5))
    energy = sum(
        weight / (1 - ratio / (1 - rate) ** 2) for weight, ratio in ((1, F(1, 4)), (-2, F(1, 8)), (1, F(1, 16)))
    )
    assert encloses(Energies(signals, rate).squares([p])[0], energy)


@pytest.fixture(scope="module")
def copied(tmp_path_factory):
    """Runs Python beside a copy of the folder, under another name."""
    folder = tmp_path_factory.mktemp("copied")
    shutil.copytree(ROOT / "exactint" / "second", folder / "elsewhere")
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "SYMPY_GROUND_TYPES")}

    def run(*arguments):
        return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)

    return run


def test_a_copy_gives_each_status_and_loads_neither_flint_nor_exactint(copied, tmp_path):
    good = FIXTURES / "format-2" / "phase.json"
    certificate = json.loads(good.read_text())
    forged = certificate | {"problem": certificate["problem"] | {"require": {"phase_margin": "120"}}}
    bundle = {
        "format": 2,
        "certificates": [certificate, json.loads((FIXTURES / "format-1" / "hurwitz.json").read_text())],
    }
    texts = [json.dumps(bundle), json.dumps(forged), "[]", "{", '{"format": 2, "format": 2}']
    for k, text in enumerate(texts):
        (tmp_path / f"{k}.json").write_text(text)
    runs = [[str(tmp_path / f"{k}.json")] for k in range(len(texts) + 1)] + [[str(good), "--time-limit", "1e-9"]]
    script = (
        "import sys; from elsewhere.__main__ import main\n"
        f"print([main(run) for run in {runs!r}], [name for name in ('flint', 'exactint') if name in sys.modules])"
    )
    done = copied("-c", script)
    assert done.stdout.splitlines()[-1] == "[0, 1, 1, 2, 2, 2, 3] []"
    assert "Traceback" not in done.stderr


def test_a_copy_runs_as_a_module(copied):
    done = copied("-m", "elsewhere", str(FIXTURES / "format-1" / "between.json"))
    assert done.returncode == 0
    assert done.stdout.startswith("valid: Not every member is controllable. The problem has the SHA-256 ")


def test_it_refuses_a_sympy_that_runs_on_flint(copied):
    good = FIXTURES / "format-1" / "between.json"
    done = copied("-c", f"import sympy; from elsewhere.__main__ import main; raise SystemExit(main([{str(good)!r}]))")
    assert done.returncode == 3
    assert "flint" in done.stderr


def statuses(copied, folder, certificates):
    """Each one's exit status, and all that was said against them."""
    paths = [str(folder / f"{k}.json") for k in range(len(certificates))]
    for path, certificate in zip(paths, certificates, strict=True):
        Path(path).write_text(json.dumps(certificate))
    done = copied("-c", f"from elsewhere.__main__ import main; print([main([path]) for path in {paths!r}])")
    return json.loads(done.stdout.splitlines()[-1]), done.stderr


def test_a_delay_hides_no_divisor(copied, tmp_path):
    def stable(argument):
        return {
            "format": 2,
            "problem": {"parameters": {"k": ["-1", "1"]}, "plant": f"exp({argument})/(s+1)"},
            "variables": ["k"],
            "constants": {},
            "statement": {"kind": "verify", "verdict": "proved"},
            "evidence": {"claims": {"stability": ["anchor", ["0"]]}, "domain": {"arguments": [], "denominators": []}},
        }

    # The first is not defined at k = 0.
    refused = ["-s^2/(k*s)", "-s^2*s^-1", "-1/(1/s)", "-s - (s^2 + k*s)/(s + k)"]
    found, said = statuses(copied, tmp_path, [stable(argument) for argument in [*refused, "-s/2"]])
    assert found == [1, 1, 1, 1, 0]
    assert said.count("divides by an expression with s") == len(refused)
