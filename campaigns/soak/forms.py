"""Small random families and loops of each form. Most of them are stable."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from random import Random

from .reading import Problem

# Terms in the parameters a and b. Several have their extremes inside the box.
POLYNOMIAL_TERMS = ("a", "b", "a*b", "a^2", "a - b", "(a - b)^2", "4*(a - 1)^2", "a*(2 - a)", "a^2*b", "-b^3")
RATIONAL_TERMS = ("1/a", "a/b", "b/(1 + a)", "a + 1/a", "(a - b)/(a + b)", "a/(1 + a^2)", "b^-2", "a", "b")
FUNCTION_TERMS = ("sqrt(a)", "exp(-b)", "log(a + b)", "sin(2*a)", "cos(3*b)", "tan(a/4)", "pi*a/3", "sqrt(2)*b", "w")
PLANTS = (
    "k/(a*s + 1)",
    "k/(s*(a*s + 1))",
    "k/((a*s + 1)*(s + 2))",
    "k/(s^2 + a*s + 1)",
    "k*a^2/(s^2 + 0.4*a*s + a^2)",
    "k*(2 - s)/((a*s + 1)*(s + 3))",
    "k/(a*s + 1)^3",
    "4*k/(s - a/4)",
    "k/(s^2 + (0.3 + 4*(a - 1)^2)*s + 2)",
    "k*sqrt(a)/((s + exp(-a))*(s + 3))",
)
BIPROPER_PLANTS = ("k*(s + 3)/(4*a*s + 1)", "k*(2 - a*s)/(3*s + 2)", "k*(s^2 + 2*s + 3)/(2*s^2 + 3*a*s + 1)")
DISCRETE_PLANTS = ("k/(z - a/2)", "k*(z + 0.4)/((z - a/2)*(z + 0.1))", "k/(4*(z - 1)*(z - a/4))", "k/(z^2 - a*z + 0.6)")
BLOCKS = ("(1 + 0.3*d)", "(1 + d*(s + 0.4)/(s + 4))", "(1 + d*s/(2*s + 7))")
LIMITS = ["0.2", "3"]  # within which every form is defined


def short(rng: Random, lo: float, hi: float) -> str:
    return f"{rng.uniform(lo, hi):.{rng.choice((1, 2)) if hi - lo >= 1 else 2}f}"


def around(rng: Random, centre: str, most: float) -> list[str]:
    return [str(Fraction(centre) + side * Fraction(short(rng, 0.02, most))) for side in (-1, 1)]


def parameter(rng: Random) -> object:
    """Near 1, and positive even when its interval has grown threefold."""
    centre = short(rng, 0.9, 1.2)
    ends = around(rng, centre, 0.25)
    return ends if rng.random() < 0.7 else {"range": ends, "nominal": centre, "limits": list(LIMITS)}


def _vary(rng: Random, problem: Problem, places: list[tuple[list, int]], terms: tuple[str, ...]) -> Problem:
    """Make some entries intervals, or with terms functions of the parameters."""
    for row, j in rng.sample(places, min(len(places), rng.randint(2, 4))):
        if terms:
            row[j] = f"{row[j]} + ({short(rng, -0.4, 0.4)})*({rng.choice(terms)})"
        else:
            row[j] = around(rng, row[j], 0.3)
    if terms:
        formulas = {"w": "sqrt(a*b)"} if "w" in terms else {}
        problem["parameters"] = {"a": parameter(rng), "b": parameter(rng), **formulas}
    return problem


def _rows(rng: Random, height: int, width: int, size: float) -> list[list[str]]:
    return [[short(rng, -size, size) for _ in range(width)] for _ in range(height)]


def _state_space(rng: Random, n: int, inputs: int, outputs: int, discrete: bool = False) -> Problem:
    A = _rows(rng, n, n, 0.5 if discrete else 1.5)
    for i in () if discrete else range(n):
        A[i][i] = short(rng, -2.5, -0.3)
    return {"A": A, "B": _rows(rng, n, inputs, 1.5), "C": _rows(rng, outputs, n, 1.5)}


def _entries(problem: Problem, keys: str) -> list[tuple[list, int]]:
    return [(row, j) for key in keys for row in problem.get(key, ()) for j in range(len(row))]


def _gain(rng: Random, problem: Problem, size: float) -> Problem:
    K = _rows(rng, len(problem["B"][0]), len(problem.get("C", problem["A"])), size)
    return {"K": K, "feedback": rng.choice(("u = Kx", "u = -Kx"))}


def matrices(terms: tuple[str, ...], rng: Random, discrete: bool = False) -> Problem:
    problem = _state_space(rng, rng.choice((2, 2, 3)), rng.choice((1, 1, 2)), rng.choice((1, 2)), discrete)
    if rng.random() < 0.5:
        del problem["C"]
    if rng.random() < 0.5:
        problem |= _gain(rng, problem, 0.3 if discrete else 1)
    problem |= {"time": "discrete"} if discrete else {}
    return _vary(rng, problem, _entries(problem, "AAABCK" if "K" in problem and terms else "AB"), terms)


def polynomial(rng: Random, discrete: bool = False) -> Problem:
    degree = rng.randint(2, 4)
    middle = {2: (1, 2, 2), 3: (1, 3, 3, 2), 4: (1, 3, 5, 4, 2)}[degree]
    row = [short(rng, 0.7 * c, 1.3 * c) for c in middle]
    row = ["1.5", *_rows(rng, 1, degree, 0.6)[0]] if discrete else row
    problem = {"polynomial": row} | ({"time": "discrete"} if discrete else {})
    return _vary(rng, problem, [(row, j) for j in range(len(row))], rng.choice(((), POLYNOMIAL_TERMS)))


def discrete(rng: Random) -> Problem:
    if rng.random() < 0.3:
        return polynomial(rng, discrete=True)
    return matrices(rng.choice(((), POLYNOMIAL_TERMS, RATIONAL_TERMS)), rng, discrete=True)


def ties(rng: Random) -> Problem:
    """Whole numbers, so that poles touch the boundary and ranks are lost at single points."""
    n, terms = rng.choice((2, 2, 3)), ("a", "-a", "b", "a*b", "-a^2", "a - b", "-(a - b)^2", "a^2 - 1", "b - 2")

    def entry(lo: int, hi: int) -> str:
        return rng.choice(terms) if rng.random() < 0.3 else str(rng.randint(lo, hi))

    return {
        "A": [[entry(-3, -1) if i == j else entry(-1, 1) for j in range(n)] for i in range(n)],
        "B": [[entry(0, 1) for _ in range(inputs)] for inputs in [rng.choice((1, 2))] for _ in range(n)],
        "C": [[entry(0, 1) for _ in range(n)]],
        "parameters": {name: [str(lo), str(lo + rng.randint(1, 2))] for name in "ab" for lo in [rng.randint(-1, 1)]},
    }


def touching(rng: Random) -> Problem:
    """A leading coefficient or a determinant comes to 0, or nearly, at an irrational value."""
    root = rng.choice((2, 3, 5))
    term = rng.choice(("a^2 - {}", "(a^2 - {})^2", "(a^2 - {})^2", "(a^2 - {})^2 + 1e-12")).format(root)
    parameters = {"a": ["1", str(Fraction(f"{root**0.5:.5f}") + rng.choice((-1, 1, 1)) * Fraction(1, 10**5))]}
    return {"A": [[term, "0"], ["a", "-1"]], "polynomial": [term, "1", "a"], "parameters": parameters}


def ending(rng: Random) -> Problem:
    """It is stable for as long as it is defined, as its interval grows."""
    c = short(rng, 0.3, 0.7)
    divisor = rng.choice((f"(a - {c})", f"(a^2 - {c})", f"(a^2 - {c})^2", f"log(a + {c})"))
    term = rng.choice((f"(1/{divisor})^2", f"(1/{divisor})^2", f"sqrt(a - {c})"))
    return {"A": [[f"-1 - {term}", "1"], ["-1", "-1"]], "parameters": {"a": ["0.9", short(rng, 1.1, 1.3)]}}


def controller(rng: Random, ideal: bool = False) -> str:
    Kp, Ki, Kd = short(rng, 0.2, 1.5), short(rng, 0.1, 0.6), short(rng, 0.05, 0.4)
    choices = [
        Kp,
        f"{Kp} + {Ki}/s",
        f"{Kp} + {Ki}/s + {Kd}*s/(0.1*s + 1)",
        f"{Kp}*(s + 0.{rng.randint(51, 99)})/(s/5 + 1)",
    ]
    return rng.choice(choices + ([f"{Kp} + {Ki}/s + {Kd}*s"] if ideal else []))


def _loop(rng: Random, plants: tuple[str, ...], ideal: bool = False) -> Problem:
    parameters = {"k": parameter(rng), "a": parameter(rng) if rng.random() < 0.6 else short(rng, 0.8, 1.3)}
    return {"plant": rng.choice(plants), "controller": controller(rng, ideal), "parameters": parameters}


def _static_loop(rng: Random) -> Problem:
    problem = _state_space(rng, 2, 1, 1)
    problem["A"][0][0] = around(rng, problem["A"][0][0], 0.3)
    return problem | _gain(rng, problem, 1.5)


def transfer_function(rng: Random) -> Problem:
    problem, style = _loop(rng, PLANTS, ideal=True), rng.random()
    if style > 0.85:
        return _static_loop(rng)
    if style < 0.15:
        den = ["1", around(rng, short(rng, 1, 3), 0.4), around(rng, short(rng, 0.5, 2), 0.3)]
        return {"plant": {"num": [around(rng, "1", 0.3)], "den": den}, "controller": controller(rng)}
    if style < 0.3:  # in another unit of time
        s = rng.choice(("(s/1000)", "(200*s)"))
        for key in ("plant", "controller"):
            problem[key] = problem[key].replace("sqrt", "@").replace("s", s).replace("@", "sqrt")
    return problem


def plant_alone(rng: Random) -> Problem:
    problem = _loop(rng, PLANTS + BIPROPER_PLANTS)
    del problem["controller"]
    return problem


def feedthrough(rng: Random) -> Problem:
    if rng.random() < 0.5:
        return _loop(rng, BIPROPER_PLANTS)
    problem = _state_space(rng, rng.choice((1, 2)), 1, 1) | {"D": [[around(rng, short(rng, -0.5, 0.5), 0.2)]]}
    own = _state_space(rng, 1, 1, 1) | {"D": _rows(rng, 1, 1, 1)}
    problem |= rng.choice((_gain(rng, problem, 1), {"controller": controller(rng)}, {"controller": own}))
    row, j = rng.choice(_entries(problem, "AB"))
    row[j] = around(rng, row[j], 0.3)
    return problem


def delayed(rng: Random) -> Problem:
    problem = _loop(rng, PLANTS[:5] + BIPROPER_PLANTS[:1])
    delay = around(rng, short(rng, 0.2, 0.7), 0.15)
    if rng.random() < 0.5:
        return problem | {"delay": rng.choice((delay, delay[1]))}
    problem["parameters"] |= {"h": delay, "a": short(rng, 0.8, 1.3)}
    return problem | {"plant": f"exp(-h*s)*{problem['plant']}"}


def sampled(rng: Random) -> Problem:
    period, lag = Fraction(rng.choice(("0.2", "0.5", "1"))), rng.choice((0, 0, 1))
    if rng.random() < 0.25:
        problem = _static_loop(rng)
    else:
        problem = _loop(rng, PLANTS[:4] + BIPROPER_PLANTS[:1])
        problem["discretize"] = rng.choice(("tustin", "tustin", "forward", "backward"))
    least = Fraction(1, 8) if problem.get("plant") in BIPROPER_PLANTS else 0  # such a loop jumps at a whole period
    delays = (
        None,
        None,
        str(period),
        str(period * Fraction("0.3")),
        [str(period * (lag + x)) for x in (least, Fraction(1, 4))],
    )
    return problem | {"sample_time": str(period)} | ({"delay": delay} if (delay := rng.choice(delays)) else {})


def discrete_loop(rng: Random) -> Problem:
    Kp, Ki = short(rng, 0.05, 0.5), short(rng, 0.02, 0.2)
    own = rng.choice((Kp, f"{Kp} + {Ki}*z/(z - 1)", f"{Kp}*(z - 0.37)/(z + 0.2)"))
    unit = {"sample_time": "0.1"} if rng.random() < 0.5 else {}
    return _loop(rng, DISCRETE_PLANTS) | {"controller": own, "time": "discrete"} | unit


def unmodelled(rng: Random) -> Problem:
    problem = _loop(rng, PLANTS[:4])
    problem["parameters"] |= {"d": {"dynamics": short(rng, 0.3, 1)}, "a": short(rng, 0.8, 1.3)}
    return problem | {"plant": f"{rng.choice(BLOCKS)}*{problem['plant']}"}


def several_inputs(rng: Random) -> Problem:
    problem = _state_space(rng, rng.choice((2, 2, 3)), 2, 2)
    for row, j in rng.sample(_entries(problem, "AB"), 2):
        row[j] = around(rng, row[j], 0.2)
    return problem | _gain(rng, problem, 1.5)


Form = Callable[[Random], Problem]
MATRIX_FORMS: dict[str, Form] = {
    "intervals": partial(matrices, ()),
    "shared": partial(matrices, POLYNOMIAL_TERMS),
    "rational": partial(matrices, RATIONAL_TERMS),
    "functions": partial(matrices, FUNCTION_TERMS),
    "ties": ties,
}
FAMILY_FORMS: dict[str, Form] = MATRIX_FORMS | {"polynomial": polynomial, "discrete": discrete}
LOOP_FORMS: dict[str, Form] = {
    "transfer_function": transfer_function,
    "plant_alone": plant_alone,
    "feedthrough": feedthrough,
    "delayed": delayed,
    "sampled": sampled,
    "discrete_loop": discrete_loop,
    "unmodelled": unmodelled,
    "several_inputs": several_inputs,
}
FORMS = FAMILY_FORMS | LOOP_FORMS | {"ending": ending}
