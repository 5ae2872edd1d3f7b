"""Slow, plain answers to hold exactint against. Nothing here calls its engines."""

import itertools
import random
from fractions import Fraction

import numpy as np
import sympy

KEYS = ("A", "B", "C", "K", "polynomial")


def rows_of(problem, key):
    return [problem[key]] if key == "polynomial" else problem[key]


def symbolic(problem):
    """The problem's matrices in SymPy, and the interval of each symbol."""
    box, names = {}, {}

    def read(entry, name):
        if isinstance(entry, list):
            box[symbol := sympy.Symbol(name)] = tuple(sympy.sympify(end, rational=True) for end in entry)
            return symbol
        return sympy.sympify(entry, locals=names, rational=True)

    for name, entry in problem.get("parameters", {}).items():
        names[name] = read(entry, name)
    parts = {
        key: sympy.Matrix(
            [
                [read(e, f"{key.lower()}_{i}_{j}") for j, e in enumerate(row, 1)]
                for i, row in enumerate(rows_of(problem, key), 1)
            ]
        )
        for key in KEYS
        if key in problem
    }
    return parts, box


def loop(problem, parts):
    if "K" not in parts:
        return parts["A"]
    gain = parts["K"] @ parts["C"] if "C" in parts else parts["K"]
    return parts["A"] + (-1 if "-" in problem["feedback"] else 1) * parts["B"] @ gain


def charpoly(matrix):
    """By Faddeev's recursion, in whatever arithmetic the entries have."""
    A = np.array(matrix.tolist(), object)
    identity = np.eye(len(A), dtype=int).astype(object)
    found, M = [1], identity
    for k in range(1, len(A) + 1):
        M = A @ M
        found.append(-M.trace() * Fraction(1, k))
        M = M + identity * found[-1]
    return found


def coefficients(problem, parts):
    return (
        list(np.array(parts["polynomial"].tolist(), object)[0])
        if "polynomial" in parts
        else charpoly(loop(problem, parts))
    )


def members(problem, vertices=64, inside=0):
    """Members as arrays of Fractions: vertices, all of them if so few, then points inside."""
    parts, box = symbolic(problem)
    spans, draw = (
        [
            [
                Fraction(str(sympy.nsimplify(end.evalf(30), rational=True) if not end.is_Rational else end))
                for end in span
            ]
            for span in box.values()
        ],
        random.Random(0),
    )
    points = (
        list(itertools.product(*spans))
        if 2 ** len(box) <= vertices
        else [[draw.choice(s) for s in spans] for _ in range(vertices)]
    )
    points += [[lo + (hi - lo) * Fraction(draw.randint(0, 60), 60) for lo, hi in spans] for _ in range(inside)]
    for point in points:
        at = {symbol: sympy.Rational(x) for symbol, x in zip(box, point, strict=True)}
        yield {
            key: np.array([[Fraction(str(e.xreplace(at))) for e in row] for row in part.tolist()], object)
            for key, part in parts.items()
        }


def vertex_ranges(problem):
    values = [coefficients(problem, member) for member in members(problem, 2**12)]
    return [(min(column), max(column)) for column in zip(*values, strict=True)]


def violation(problem, member):
    """Positive where the member fails a requirement, and negative where it meets them all."""
    require, c = problem.get("require", {}), coefficients(problem, member)
    if c[0] == 0:
        return 1
    poles, number = np.roots([float(x) for x in c]), lambda key: float(sympy.sympify(require[key]))
    found = [abs(poles).max() - 1 if problem["time"] == "discrete" else poles.real.max()]
    if "decay" in require:
        found.append(poles.real.max() + number("decay"))
    if "damping" in require:
        found.append((poles.real + number("damping") * abs(poles)).max())
    if "radius" in require:
        found.append(abs(poles).max() - number("radius"))
    if "discs" in require:
        discs = [(complex(*map(float, disc["center"])), float(disc["radius"])) for disc in require["discs"]]
        found.append(max(min(min(abs(p - z), abs(p - z.conjugate())) - r for z, r in discs) for p in poles))
    for x, target in zip(c, require.get("coefficients", ()), strict=False):
        lo, hi = map(Fraction, target if isinstance(target, list) else [target] * 2)
        found += [1] * (not lo <= x <= hi)
    if "d" in require.get("box", {}):
        found += [1] * (box_rate(problem, member, require["box"]["d"]) > Fraction(require["box"]["rate"]))
    return max(found)


def box_rate(problem, member, d):
    M, d = loop(problem, member), [Fraction(x) for x in d]
    signed = problem["time"] == "continuous"
    return max(
        sum((a if i == j and signed else abs(a)) * d[j] for j, a in enumerate(row)) / d[i] for i, row in enumerate(M)
    )


def assert_member(problem, witness, factor=1):
    """The witness belongs to the family, grown by the factor. Returns its matrices."""
    parts, box = symbolic(problem)
    at = {sympy.Symbol(name): sympy.Rational(value) for name, value in witness.parameters.items()}
    found = {
        key: np.array([getattr(witness, key)] if key == "polynomial" else getattr(witness, key), object)
        for key in parts
    }
    for key, part in parts.items():
        for entry, value in zip(part, found[key].ravel(), strict=True):
            at.setdefault(entry, sympy.Rational(value)) if entry in box else None
            assert abs(entry.xreplace(at) - sympy.Rational(value)) <= (0 if entry.xreplace(at).is_Rational else 1e-25)
    for symbol, (lo, hi) in box.items():
        assert abs(2 * at[symbol] - lo - hi) <= sympy.Rational(factor) * (hi - lo)
    return found


def assert_sound(result, vertices=32, inside=16):
    """Nothing proved is violated by a sampled member, and a witness is a member that fails."""
    problem = result.plant.problem
    if result.proved:
        assert all(violation(problem, member) < 1e-9 for member in members(problem, vertices, inside))
    elif result.refuted:
        assert violation(problem, assert_member(problem, result.witness)) > -1e-7
