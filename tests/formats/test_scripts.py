import random
import re
from contextlib import suppress

import numpy as np
import pytest
import sympy

import exactint as xi
from exactint.formats.matlab.scripts import read_script

CART = """%% A cart on a spring
clear; clc, close all
m = 2;      % kg, and it's 100% steel
K = 8; c = 0.5;   % a spring and a damper
%{
m = 1000;
%}
A = [0      1       % position
     -K/m   -c/m];
B = [0 ...  the rest is a comment
     1/m]';
C = [1 0]; D = 0;
sys = ss(A, B, C, D);
t = 0:0.01:10;
for k = 1:3
    y(k) = k^2;
end
figure; plot(t, step(sys, t), 'r--'); title('50% load; A = [1]'); grid on
"""


@pytest.fixture
def read(tmp_path):
    def load(text, name="plant.m", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return xi.load(tmp_path / name, **options)

    return load


def ranges(model):
    return [(entry.lo, entry.hi) for entry in xi.bounds(model)]


def test_a_script_as_people_write_it(read):
    model = read(CART)
    truth = xi.Plant([[0, 1], ["-K/m", "-c/m"]], [0, "1/m"], [1, 0], parameters={"m": 2, "K": 8, "c": 0.5})
    assert model == truth == read(CART, "pasted.txt")
    assert "Left out: k, t, y." in xi.verify(model).warnings[0]
    assert ranges(read(CART, percent=10)) == ranges(xi.Plant([[0, 1], [-4, -0.25]]).with_percent(10))


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("X = [1 -2, 1 - 2, 1-2, 1 , -2]", [[1, -2, -1, -1, 1, -2]]),
        ("a = 3; X = [a (1) a(1) a' -a' (a -1)]", [[3, 1, 3, 3, -3, 2]]),
        ("X = [2^3^2 -2^2 2^-1 4^0.5 1./[2 4].^2]", [[64, -4, 0.5, 2, 0.25, 0.0625]]),
        ("X = [zeros(2,1) eye(2); -diag(2) ones([1 2]); []]", [[0, 1, 0], [0, 0, 1], [-2, 1, 1]]),
        ("X = zeros(2); X(2,1) = 5; X(3) = X(2,1) + 1", [[0, 6], [5, 0]]),
        ("p.a = 2; a = 1; X = [p.a a]; a = 7; X = [X a]", [[2, 1, 7]]),
        ("X = conv([1 1], [1 -2]) * sind(30)", [[0.5, -0.5, -1]]),
        ("X = [10^(6/20) db2mag(-20) log10(1e3) abs(-2) 1i*2j]", [[10**0.3, 0.1, 3, 2, -2]]),
        ("X = [poly([-1 -2+i -2-i]); 0 poly([0 1; -2 -3])]", [[1, 5, 9, 5], [0, 1, 3, 2]]),
        ("M = [2 1; 0 4]; X = [M\\[1; 4] inv(M)^-1]", [[0, 2, 1], [1, 0, 4]]),
        ("[n, d] = pade(2, 2); X = [n; d]", [[1, -3, 3], [1, 3, 3]]),
        ("[n, d] = ss2tf([0 1; -2 -3], [0; 1], [4 5], 1); X = [n; d]", [[1, 8, 6], [1, 3, 2]]),
        ("X = 1; S = load('other'); load = 2; X = X + load; pkg load control", [[3]]),
        ("X = 1; return\nX = 2", [[1]]),
        ("X = 1;\nfunction f\nX = 2;\nend", [[1]]),
        ("X = 1;\nfunction f(v)\narguments\nv\nend\nif v(end), X = 2; end\nend\nX = X + 2;", [[3]]),
        ("X = [1 2; ...\n% 5 6\n3 4 ...\n% 7 8\n];", [[1, 2], [3, 4]]),
        ("X = 1;\n!make; X=2\n", [[1]]),
        ("setup\nX = −1; X\ndisp 'X = 2; ['", [[-1]]),
    ],
)
def test_values_are_matlabs(script, value):
    assert np.array(sympy.Matrix(read_script(script)[0]["X"].value), float) == pytest.approx(np.array(value))


def test_arithmetic_agrees_with_numpy():
    draw = random.Random(1)
    known = {"P": np.array([[1.5, -2], [3, 0.25]]), "Q": np.array([[-1, 2], [0.5, 4]])}
    operations = {"+": np.add, "-": np.subtract, "*": np.matmul, ".*": np.multiply, "./": np.divide}

    def expression(depth):
        if depth == 0:
            return draw.choice(list(known.items()))
        (a, x), (b, y), mark = expression(depth - 1), expression(depth - 1), draw.choice(list(operations))
        mark = mark if mark != "./" or y.all() else "-"
        text, value = f"({a} {mark} {b})", operations[mark](x, y)
        return draw.choice([(text, value), (f"-{text}", -value), (f"{text}'", value.T), (f"-{text}.^2", -(value**2))])

    for text, value in (expression(2) for _ in range(40)):
        found = read_script(f"a = -2; P = [1.5 a; 1-a 1/4]; Q = [-1 -a; 5e-1 a^2]; X = {text}")[0]["X"]
        assert found.numbers("X") == pytest.approx(value.ravel())
        assert [float(sympy.sympify(x).subs("a", -2)) for x in found.named[1]] == pytest.approx(value[1])


def test_a_scalar_is_a_parameter_only_where_it_can_vary(read):
    model = read("n = 2; p = n; g = 3; h = 4; A = [-n*g^p*h]; clear h")
    assert list(model.problem["parameters"]) == ["g"] and ranges(model) == [(1, 1), (72, 72)]


def test_a_parameter_varies_wherever_the_script_uses_it(read):
    for script, asked in (("delay = T;", "plant=G,delay"), ("", "plant=G,delay=T")):
        assert read(f"T = 2; G = tf(1, [T 1]); {script}", variables=asked).problem["delay"] == "T"
    assert read("T = 2; A = -T;", variables="A,B=1,sample_time=T").problem["sample_time"] == "T"
    assert read("d = 0; A = d - 1; B = 1; C = 1; D = d;").problem["D"] == [["d"]]
    assert "parameters" not in read("g = 2; A = -g; A_radius = 1; B = g;").problem


def test_check_tells_what_was_left_out(read):
    model = read(CART)
    assert "Left out: k, t, y." in xi.check(xi.verify(model), model).warnings[0]


def test_a_gain_that_is_in_a_already_is_not_applied_twice(read):
    closed = read("A = 1; B = 1; K = 3; A = A - B*K;")
    assert ranges(closed) == [(1, 1), (2, 2)]
    assert "Left out: K." in xi.verify(read("B = [0; 1]; K = [1 2]; A = [0 1; 0 0] - B*K;")).warnings[0]
    assert read("K = 3; A = -K; B = 1; K = 5;") == xi.Plant([[-3]], [[1]], K=[[5]])


def test_transfer_functions(read):
    script = "s = tf('s'); K = 2; tau = 10;\nG = tf(K, [tau 1], 'InputDelay', 1.5);\nC = pid(1, 0.1)*1/(s + 1);"
    with pytest.raises(xi.InputError, match="--variables plant=G,controller=C"):
        read(script)
    problem = read(script, variables="plant=G,controller=C").problem
    for key, truth in (("plant", "K*exp(-1.5*s)/(tau*s + 1)"), ("controller", "(1 + 0.1/s)/(s + 1)")):
        assert sympy.cancel(sympy.sympify(f"{problem[key]} - {truth}", rational=True)) == 0
    assert problem["parameters"] == {"K": "2", "tau": "10"}
    assert ranges(read("num = 1; den = [1 3 2]; G = tf(num, den); step(G)")) == [(1, 1), (3, 3), (2, 2)]


def test_the_time_base(read):
    assert read("A = 0.5; B = 1; sys = ss(A, B, 1, 0, 0.1);").time == "discrete"
    assert read("A = 0.5; sys = ss(A, 1, 1, 0, 0.1, 'statename', {'x'}, 'inputname', u);").time == "discrete"
    assert read("Ad = 0.5; Bd = 1; sys = ss(Ad, Bd, 1, 0, 0.1);").time == "discrete"
    assert read("A = 0.5; B = 1; Ts = 0.1; sys = ss(A, B, 1, 0); sampled = c2d(sys, Ts);").time == "continuous"


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("A = 1; B = 1;\nK = lqr(A, B, 1, 1);", "K: on line 2, it calls lqr.*--variables A,B "),
        ("A = 1; B = 1;\n[K, S] = lqr(A, B, 1, 1);", "K: on line 2"),
        ("x = system('touch ran');\nA = [x];", r"line 2, it needs x \(on line 1, it calls system\)"),
        ("A = -1;\nif true, A = 1; end", "under the if of line 2"),
        ("A = -1;\nif true, return, end\nA = 1;", "under the if of line 2"),
        ("A = -1;\nA(2, 2) = 1;", "outside"),
        ("A = -eye(2);\nA(:, 1) = 1;", "line 2"),
        ("A = -1;\nA += 2;", "line 2"),
        ("A = -1;\nload other.mat", "load may change it"),
        ("A = -1;\neval('A = 1')", "eval may change it"),
        ("A = -1;\nretune;", "retune may change it"),
        ("A = -1;\nretune();", "retune may change it"),
        ("A = -1;\nsaid = evalc('A = 1');", "evalc may change it"),
        ("A = -1;\nif x, else retune; end", "retune may change it"),
        ("A = -1;\nif x load other; end", "load may change it"),
        ("A = -1;\nif x return; end\nA = 1;", "under the if"),
        ("A = -1;\nfor k = 1:3 A = -A; end", "under the for"),
        ("A = -1 ...\n% + 2 ...\n+ 3;", "line of comment"),
        ("G = tf(1, [1 1])';", "adjoint"),
        ("A = -1; clear all", "no A"),
        ("Ts = 0.1; A = [1 Ts; 0 1];", "--variables A or --variables A,Ts"),
        ("A = 1; sys = ss(A, 1, 1, 0);\nsys.Ts = 0.1;", "sys: on line 2, its property Ts"),
        ("A = 1i; eval('A = 2'); A = A*1i;", "eval may change it"),
        ("A = (-8)^(1/3);", "complex"),
        ("A = -1; B = 1; K = -2; delay = 0.5; x0 = 1;", "--variables A,B,K,delay"),
        ("A = -eye(2); E = diag([1 -1]);", "solved for x'"),
        ("A = -eye(2); C = 47e-6; % farad", "name the others"),
        ("A = [1 NaN; 0 1]; % gap", "NaN"),
        ("A = [1+2i]; % pole", "complex"),
        ("A = [1 2; 3]; % short", "differ in length"),
        ("% open\nA = [1 2", "line 2.*never closed"),
        ("function A = plant()\nA = 1;", "defines a function"),
        ("A = zeros(1e9);", "dimension"),
        pytest.param("a = 3;" + "a = a*a + a;" * 40 + "A = a;", "too long|needs a", id="growth"),
        pytest.param("A = " + "(" * 5000 + "1" + ")" * 5000, "nests", id="nesting"),
    ],
)
def test_what_is_not_understood_is_never_guessed(read, script, words):
    with pytest.raises(xi.InputError, match=words):
        read(script)


def test_mutated_scripts_are_read_or_refused(read):
    draw, models = random.Random(0), 0
    for _ in range(200):
        tokens = re.findall(r"[\w.]+|\W", CART + "G = tf([1], conv([1 m], [1 0])); A(1, 1) = size(A, 1)^2;")
        for _ in range(draw.randint(1, 3)):
            tokens[draw.randrange(len(tokens))] = draw.choice(["", "[]", "''", "end", "return", draw.choice(tokens)])
        with suppress(xi.InputError):
            models += isinstance(read("".join(tokens)), xi.Plant)
    assert 0 < models < 200


def test_the_command_chooses_variables_and_spares_the_script(command_here, tmp_path):
    (script := tmp_path / "plant.m").write_text(text := "Phi = 0.5; Gam = 1; F = -2; % sampled")
    chosen = ("--variables", "A=Phi,B=Gam,Ts=0.1")
    proof = tmp_path / "proof.json"
    assert command_here("verify", script, *chosen, "--certificate", proof).returncode == 0
    assert command_here("check", proof, "--problem", script, *chosen).returncode == 0
    assert command_here("verify", script, chosen[0], chosen[1] + ",K=F").returncode == 1
    assert command_here("design", script, *chosen, "--save", script).returncode == 2 and script.read_text() == text


@pytest.mark.parametrize(
    ("line", "cure"),
    [("a = [1 Inf]", "give finite"), ("a = Info", "write its numbers"), ("[a, b] = pade(1)", "leave pade out")],
)
def test_a_cure_follows_from_the_cause_and_passes_to_what_needs_the_variable(line, cure):
    variables = read_script(f"{line};\nc = 2*a;").variables
    assert cure in variables["a"].fault and cure in variables["c"].fault
