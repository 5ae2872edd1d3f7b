"""Scripts that make systems. What Octave cannot run is held against formulas from MATLAB's manual."""

import random
import re
import shlex
from contextlib import suppress
from fractions import Fraction

import pytest
import sympy

import exactint as xi

LOOP = "plant=G,controller=C"
LAG = "G = tf(2, [3 1]);\n"


@pytest.fixture
def read(tmp_path):
    def load(text, variables=None):
        (tmp_path / "loop.m").write_text(text, encoding="utf-8")
        return xi.load(tmp_path / "loop.m", variables=variables)

    return load


def same(formula, truth):
    return sympy.simplify(sympy.sympify(f"{formula} - ({truth})", rational=True)) == 0


def test_a_script_is_the_loop_that_one_would_type(read):
    script = """clear; close all
gain = ureal('k', 2, 'Percentage', 20);
lag = ureal('lag', 10, 'Range', [8 13]);
G = gain*zpk([], -1, 1)*tf(1, [lag 1]);
G.InputDelay = 0.5; G.InputName = 'valve'; G.y = {'level'};
C = pidstd(1, 10);
T = feedback(G*C, 1);
h = bodeplot(G*C); h.Responses(1).Visible = 'on'; setoptions(h, 'FreqUnits', 'Hz')
figure(2), step(T, 0:0.1:50), grid on, hold all
xlim auto; legend show; fontsize(12, 'points'); set(gca, 'FontSize', 12)
wcsigma(T); print -dpng step.png
"""
    parameters = {"k": "2 ± 20%", "lag": {"nominal": 10, "range": [8, 13]}}
    typed = xi.Loop("k*exp(-0.5*s)/((s + 1)*(lag*s + 1))", "1 + 1/(10*s)", parameters=parameters)
    model = read(script, LOOP)
    assert model.problem["parameters"] == typed.problem["parameters"]
    assert xi.check(xi.verify(model, phase_margin=40), typed.replace(require={"phase_margin": 40})).valid


@pytest.mark.parametrize(
    ("made", "nominal", "lower", "upper"),
    [
        ("ureal('k', 5)", None, 4, 6),
        ("ureal('k', -2, 'Percentage', [-10 50])", -2, "-2.2", -1),
        ("ureal('k', 2, 'perc', 10, 'Mode', 'Range')", None, "1.8", "2.2"),
        ("ureal('k', 3, 'Percentage', 40, 'PlusMinus', [-2 1])", 3, 1, 4),
        ('ureal("k", 1/3, Range=[0 1])', "1/3", 0, 1),
        ("ureal('k', 5); k.Percentage = 10", None, "4.5", "5.5"),
        ("ureal('k', 5); set(k, 'Range', [1 6])", 5, 1, 6),
    ],
)
def test_the_range_of_a_ureal(read, made, nominal, lower, upper):
    found = read(f"k = {made}; G = tf(k, [1 1]);").problem["parameters"]["k"]
    assert list(map(Fraction, found if nominal is None else found["range"])) == [Fraction(lower), Fraction(upper)]
    assert nominal is None or Fraction(found["nominal"]) == Fraction(nominal)


def test_a_ureal_is_known_by_its_name_and_not_by_its_variable(read):
    script = "m = 2; one = ureal('m', m, 'PlusMinus', 1); two = one; z = ureal('z', 3); A = [-m*one, 0; z, -two];"
    problem = read(script).problem
    assert problem["A"] == [["-2*m", "0"], ["z_", "-m"]] and problem["parameters"] == {
        "m": ["1", "3"],
        "z_": ["2", "4"],
    }


def test_a_scalar_that_was_taken_at_its_value_is_no_parameter(read):
    script = "k0 = 2; Ts = 0.1; dB = 6; k = ureal('k', k0); G = c2d(tf(k, [1 1]), Ts); C = tf(10^(dB/20)*Ts/k0, 1, Ts);"
    assert set(read(script, LOOP).problem["parameters"]) == {"k", "dB"}


def test_an_uncertain_entry_is_not_dropped_for_being_0_in_the_nominal_plant(read):
    assert read("d = ureal('d', 0); sys = uss(-1, 1, 1, d);").problem["D"] == [["d"]]
    with pytest.raises(xi.InputError, match="--variables A,B,delay"):
        read("A = -1; B = 1; delay = ureal('h', 0, 'Range', [0 1]); x0 = 1;")


@pytest.mark.parametrize(("bound", "holds"), [(0.9, True), (1.1, False)])
def test_uncertain_dynamics(read, bound, holds):
    script = f"Delta = ultidyn('Delta', [1 1], 'Bound', {bound}); G = tf(1, [1 0])*(1 + Delta);"  # |T| peaks at 1
    verdict = xi.verify(read(script, "plant=G,controller=1"))
    assert (verdict.proved, verdict.refuted) == (holds, not holds)


@pytest.mark.parametrize(
    ("script", "truth"),
    [
        (LAG + "set(G, 'outputdelay', 2, 'Name', 'tank')", "2*exp(-2*s)/(3*s + 1)"),
        ("G = tf(2, [3 1], 'InputDelay', 1, 'ioDelay', 2);", "2*exp(-3*s)/(3*s + 1)"),
        ("G = zpk([], -1, 2, InputDelay=1);", "2*exp(-s)/(s + 1)"),
        (LAG + "H = G; H.InputDelay = 1;", "2/(3*s + 1)"),
        ("G = tf(1, [1 -0.5], 0.1, 'InputDelay', 2);", "1/(z^2*(z - 0.5))"),
        ("G = tf([1 2], [1 3 4], 0.1, 'Variable', 'z^-1');", "(1 + 2/z)/(1 + 3/z + 4/z^2)"),
        ("G = ss(-1, 1, 2, 0, 'OutputDelay', 3);", "2*exp(-3*s)/(s + 1)"),
        ("G = pid(1, 2, 3, 4, 0.5);", "1 + 2*0.5/(z - 1) + 3/(4 + 0.5/(z - 1))"),
        ("G = pidstd(2, 4, 0, Inf, 0.5, 'IFormula', 'Trapezoidal');", "2*(1 + 0.25*(z + 1)/(z - 1)/4)"),
        ("G = pid(0, 1, 'Ts', 0.5, 'IFormula', 'BackwardEuler');", "0.5*z/(z - 1)"),
        ("k = ureal('k', 2); P = tf(k, [1 k]); G = P.NominalValue*k.Nominal;", "4/(s + 2)"),
        ("G = c2d(tf(1, [1 0]), 0.5, 'tustin');", "0.25*(z + 1)/(z - 1)"),
    ],
)
def test_systems_that_octave_does_not_make(read, script, truth):
    assert same(read(script, "plant=G").problem["plant"], truth)


def test_a_weight_has_its_three_gains(read):
    weight = sympy.sympify(read("W = makeweight(0.1, [5 2], 10);").problem["plant"])
    assert [abs(complex(weight.subs("s", x))) for x in (0, 5j, 1e9j)] == pytest.approx([0.1, 2, 10])


@pytest.mark.parametrize(
    "made",
    [
        "feedback(tf(1, [1 -1])*tf([1 -1], [1 2]), 1)",
        "2*ss([1 0; 0 -3], [0; 1], [1 1], 0)",
        "feedback((2 + 1/(tf('s') - 1))*tf([1 -1], [1 2]), 1)",
        "feedback(tf([1 -1], [1 2]), tf(1, [1 -1]))",
        "feedback(ss(1, 1, 1, 0) + ss(1, 1, 2, 0), 5)",
        "feedback(parallel(ss(1, 1, 1, 0), tf(2, [1 -1])), 5)",
        "ss(1, 1, 0, 0) + tf(1, [1 1])",
        "ss(1, 1 - 1, 1, 0) + tf(1, [1 1])",
        "ss(1, 1, 1, 0)*tf(0) + tf(1, [1 1])",
        "feedback(ss(1, 1, 1, 0) + 0.1*ss(1, 1, 1, 0)*tf([1 -1], [1 1]), 10)",
        "feedback(ss(tf(1, [1 -1])) + ss(tf(1, [1 -1])), 3)",
        "feedback(tf([1 -1], [1 2], 'InputDelay', 0.1), tf(1, [1 -1]))",
        "feedback(0, tf(1, [1 -1])) + tf(1, [1 1])",
        "getNominal(feedback(tf([1 -ureal('a', 1)], [1 2]), tf(1, [1 -1])))",
    ],
)
def test_an_unstable_pole_that_matlab_keeps_is_not_lost(read, made):
    with pytest.raises(xi.InputError, match="T: the factor s - 1 cancels"):
        read(f"T = {made};")
    assert xi.verify(read(f"T = minreal({made});")).proved


def test_feedback_adds_no_factor_that_cancels(read):
    assert not [x for x in xi.verify(read("G = feedback(tf(3, [1 -1]), tf(1, [0.1 1]));")).warnings if "cancels" in x]


@pytest.mark.parametrize("plant", ["tf(k, [1 0], 'InputDelay', 0.5)", "ss(0, 1, k, 0); G.InputDelay = 0.5"])
@pytest.mark.parametrize(("upper", "holds"), [(1.9, True), (2.1, False)])
def test_c2d_samples_each_member_with_its_delay(read, plant, upper, holds):
    script = f"k = ureal('k', 1, 'Range', [1 {upper}]); G = {plant}; Gd = c2d(G, 0.5);"  # z^2 - z + k/2
    verdict = xi.verify(read(script, "plant=Gd,controller=1"))
    assert (verdict.proved, verdict.refuted) == (holds, not holds)


def test_the_matrices_of_a_system_bring_its_delay_and_its_sampling(read):
    start = "A = -1; B = 1; x0 = 2; sys = ss(A, B, 1, 0); "
    assert read(start + "sys.InputDelay = 2;").problem["delay"] == "2"
    assert read(start + "sys = c2d(sys, 0.1);").problem["sample_time"] == "0.1"
    assert "sample_time" not in read(start + "other = c2d(sys, 0.1);").problem
    assert "Ts" in read("Ts = 0.1; A = 1 - Ts; sys = ss(A, 1, 1, 0, Ts);").problem["parameters"]


@pytest.mark.parametrize(
    ("script", "variables", "words"),
    [
        (LAG + "G.InputDelay = 1; G.InputDelay = 2;", None, "line 2, it sets a delay of a system that has one"),
        (LAG + "if x, G.InputDelay = 1; end", None, "under the if"),
        (LAG + "if x, set(G, 'InputDelay', 1); end", None, "changed by set"),
        (LAG + "G.den{1}(2) = -1;", None, "one of its properties"),
        (LAG + "G.Ts = 0.1;", None, "property Ts is not read"),
        (LAG + "G = G*tf(1, [1 0], 0.1);", None, "continuous system to a discrete"),
        (LAG + "G = c2d(G, 0.1, 'foh');", None, "samples by foh; sample a plant by 'zoh'"),
        (LAG + "G = c2d(G, 0.1, options);", None, "needs options"),
        (LAG + "G = c2d(G, 0.1)*2;", None, "--variables plant=Gd,controller=Cd"),
        (LAG + "G.InputDelay = 1; G = pade(G, 2);", None, "leave pade out"),
        (LAG + "C = pidtune(G, 'PI');", LOOP, r"calls pidtune; .*tf\(num, den\)"),
        (LAG + "C = c2d(pid(1, 1), 0.1);", LOOP, "add 'tustin'"),
        (LAG + "G = c2d(G, 0.1); C = tf(1, [1 -1], 0.2);", LOOP, "differ"),
        ("G = ss(0.5, 1, 1, 0, 0.1); C = tf(1, [1 -1], 0.2);", LOOP, "differ"),
        (LAG + "G = c2d(G, 0.1); C = ss(0, 1, 1, 0);", LOOP, "C: it is continuous"),
        (LAG + "C = ss(0, 1, 1, 0, -1);", LOOP, "no sample time"),
        (LAG + "C = ss(0, 1, 1, 0, 0.1);", LOOP + ",discretize=tustin", "discrete already"),
        (LAG + "C = ss(0, 1, 1, 0, 'InputDelay', 1);", LOOP, "field delay"),
        ("G = tf(1, [1 1], 'TimeUnit', 'minutes');", None, "TimeUnit"),
        ("G = zpk([], [-1+i -1-2i], 1);", None, "no conjugate"),
        ("G = tf(ureal('k', 1), [1 ureal('k', 2)]);", None, "differ are named k"),
        ("G = tf(ureal('k', 1), [1 1]); C = ureal('k', 2);", LOOP, "k: two uncertain elements"),
        ("G = tf(ureal('k', 1, 'Range', [2 3]), [1 1]);", None, "no interval about its nominal"),
        ("G = tf(ureal('k', 1, 'Name', 'q'), [1 1]);", None, "property Name"),
        ("G = tf(1, [1 1])*(1 + ultidyn('d', [2 2]));", None, "several inputs"),
        ("G = tf(1, [1 1])*(1 + ultidyn('d', [1 1], 'Type', 'PositiveReal'));", None, "calls ultidyn in a form"),
        ("sys = c2d(ss(-1, 1, 1, 0), 0.1); Phi = sys.A;", "A=Phi", "property A is not read"),
        ("A = [0 1; 0 0]; G = tf(ss(A, [0; 1], [1 0], 0, 0.1));", None, "has a sample time.*--variables plant=G or"),
        ("p.G = ss(-1, 1, 1, 0); clear p; G = tf(p.G);", None, "needs p.G"),
        (LAG, "plant=G*H", "needs H"),
    ],
)
def test_what_would_be_a_guess_is_refused(read, script, variables, words):
    with pytest.raises(xi.InputError, match=words):
        read(script, variables)


@pytest.mark.parametrize(
    ("script", "advice"),
    [
        ("C = pid(1, 2); G = tf(1, [1 1]);", LOOP),
        ("law = pid(1, 2); tank = tf(1, [1 1]); T = feedback(law*tank, 1);", "plant=tank,controller=law"),
        (LAG + "T = feedback(G, 1); step(T)", "plant=G,controller=1"),
        (LAG + "K = 5; T = feedback(K*G, 1);", "plant=G,controller=K"),
        (LAG + "C = pid(1, 2); L = series(C, G); S = 1/(1 + L); T = 1 - S;", LOOP),
        (LAG + "H = tf(1, [1 9]); Gc = tf([1 1], [1 0]); step(feedback(Gc*G, H))", "plant=G*H,controller=Gc"),
        (LAG + "C = tf(1, [1 9]); T = feedback(G, C, +1);", "plant=G,controller=-C"),
        (LAG + "F = tf(1, [1 9]); T = feedback(F*G, 1);", "plant=G,controller=F"),
        (LAG + "W = tf([1 0], [1 9]); P = G*(1 + W*ultidyn('d', 1)); K = pid(1);", "plant=P,controller=K"),
        (LAG + "C = pid(1, 2); Gd = c2d(G, 0.1); Cd = c2d(C, 0.1, 'tustin'); margin(Cd*Gd)", "plant=Gd,controller=Cd"),
        ("G = ss(-1, 1, 1, 0); C = pid(1, 2); T = feedback(G*C, 1);", LOOP),
        (LAG + "C = ss(0, 1, 1, 1); T = feedback(G*C, 1);", LOOP),
        ("G1 = tf(1, [1 1]); G2 = tf(1, [1 2]); G = G1*G2;", "plant=G"),
    ],
)
def test_advice_names_the_loop_of_the_script_and_can_be_followed(read, script, advice):
    with pytest.raises(xi.InputError) as refusal:
        read(script)
    assert shlex.split(str(refusal.value).partition("--variables ")[2]) == [advice]
    assert ("controller" in read(script, advice).problem) == ("controller" in advice)


def test_where_nothing_tells_the_roles_both_orders_are_offered(read):
    with pytest.raises(xi.InputError, match="plant=Y,controller=X or --variables plant=X,controller=Y"):
        read("X = tf(1, [1 1]); Y = tf(1, [1 2]); T = feedback(X*Y, 1);")


def test_a_plant_that_is_taken_alone_says_how_to_close_the_loop(read):
    verdict = xi.verify(read(LAG + "info = stepinfo(G); p = pole(G); K = 3; step(feedback(K*G, 1))"))
    assert any("--variables plant=G,controller=K" in warning for warning in verdict.warnings)


def test_a_formula_of_variables_is_a_part(read):
    problem = read(LAG + "H = ss(-9, 1, 1, 0); K = 2;", "plant=G*H,controller=-0.5*K").problem
    assert same(problem["plant"], "2/((3*s + 1)*(s + 9))") and same(problem["controller"], "-K/2")


def test_mutated_scripts_are_read_or_refused(read):
    script = """k = ureal('k', 2, 'Range', [1 3]); k.Percentage = 5; D = ultidyn('D', [1 1]); [n, d] = pade(1, 2);
P = ss([0 1; -k -1], [0; 1], [1 0], 0); set(P, 'InputDelay', 0.1); W = makeweight(0.1, 5, 2)*D;
G = c2d(P*zpk([], [-1+i -1-i], 2)*tf(n, d), 0.1);
C = c2d(feedback(pidstd(1, Inf, 2, 9), P.A(1), -1), G.Ts, 'tustin');"""
    draw, models = random.Random(0), 0
    for _ in range(80):
        tokens = re.findall(r"'\w+'|[\w.]+|\W", script)
        places = [k for k, token in enumerate(tokens) if token[-1].isalnum() or len(token) > 1]
        for _ in range(draw.randint(1, 2)):
            tokens[draw.choice(places)] = draw.choice(["", "[]", "''", "0", "[1 2]", tokens[draw.choice(places)]])
        with suppress(xi.InputError):
            models += isinstance(read("".join(tokens), draw.choice([LOOP, LOOP, None])), xi.Plant)
    assert 0 < models < 80


@pytest.mark.parametrize(
    "made",
    [
        "feedback(feedback(tf(1, [1 1 0]), tf([2 0], 1)), 1)",  # a tachometer: the pole at 0 stays in the inner loop
        "feedback(tf(2, [1 1], 'InputDelay', 0.1), 1)",
        "feedback(feedback(tf(2, [1 0], 'InputDelay', 0.1), 1)/tf('s'), 0.5)",
        "feedback(pid(1, 1)*tf(1, [1 2]), 1)",
        "ss(-1, 1, 1, 0) + ss(-1, 1, 2, 0)",
        "feedback(tf([1 sqrt(2)], [1 2]), tf(pi, [1 1]))",
    ],
)
def test_a_connection_that_hides_no_unstable_pole_is_read(read, made):
    assert xi.verify(read(f"T = {made};")).proved


@pytest.mark.parametrize("variables", ["A,B,K", "G.A,G.B,K"])
def test_the_matrices_of_a_system_do_not_lose_its_timing(read, variables):
    rest = "A = G.A; B = G.B; K = -0.2;"
    with pytest.raises(xi.InputError, match="a system that is discrete"):
        read(f"G = ss(-1.5, 1, 1, 0, 0.1); {rest}", variables)
    assert xi.verify(read(f"G = ss(-1.5, 1, 1, 0, 0.1); {rest}", f"{variables},Ts=G.Ts")).refuted
    late = f"G = ss(-0.1, 1, 1, 0, 'InputDelay', 20); {rest}"
    with pytest.raises(xi.InputError, match="a system that has a delay"):
        read(late, variables)
    assert xi.verify(read(late, f"{variables},delay=G.delay")).refuted
    assert xi.verify(read(late, f"{variables},delay=0")).proved


@pytest.mark.parametrize("later", ["clear G", "G = ss(-1, 1, 1, 0);"])
def test_a_matrix_keeps_the_timing_of_a_system_that_is_gone(read, later):
    with pytest.raises(xi.InputError, match="a system that is discrete"):
        read(f"G = ss(-1.5, 1, 1, 0, 0.1); A = G.A; {later}", "A")


def test_a_gain_that_is_switched_off_hides_no_pole(read):
    with pytest.raises(xi.InputError, match="the factor s - 1 cancels"):
        read("k = 0; G = k*ss(1, 1, 1, 0) + tf(1, [1 1]);", "plant=G")


def test_a_delayed_inner_loop_has_its_own_poles(read):
    """k exp(-s)/s in a loop is stable just below k = pi/2."""
    assert xi.verify(read("T = feedback(tf(1.55, [1 0], 'InputDelay', 1), 1);")).proved
    assert xi.verify(read("T = feedback(tf(1.59, [1 0], 'InputDelay', 1), 1);")).refuted
