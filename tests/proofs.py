"""One small problem for each rule of the checker. `python tests/proofs.py` writes fixtures that are missing."""

from functools import cache
from pathlib import Path

import numpy as np

import exactint as xi
from exactint.formats.certificates import dumps

FIXTURES = Path(__file__).parent / "checker" / "format-1"
SPRING = xi.Plant([[0, 1], ["-k/m", "-c/m"]], parameters={"m": (1, 2), "k": (3, 4), "c": (2, 3)})
COUPLED = xi.Polynomial(
    [1, "2 + a*b", "3 + c^2 + a", "2 + d*a + b^2", "1 + c*d*b", "0.1 + a^2*d^2"],
    parameters=dict.fromkeys("abcd", (-0.5, 0.5)),
)
CENTRE = np.array([[-4, 1, 2, -1], [-2, -3, 1, 2], [1, -2, -3, 1], [2, -1, -1, -4]])
DENSE = xi.Plant({"center": CENTRE, "percent": 25})
NARROW = xi.Plant({"center": CENTRE, "percent": 5})
LARGE = np.random.default_rng(0).integers(1, 9, (9, 9)) * np.random.default_rng(1).choice([-1, 1], (9, 9))
BOX, TWO = xi.load("box").replace(K=[2.38, -2.69]), xi.load("two-state")
FREE = xi.Plant([[(-3, -2), (-8, 8)], [(0, 0.125), -2]])

QUESTIONS = {
    "coefficients": lambda: xi.verify(xi.load("helicopter-smagina")),
    "member": lambda: xi.verify(xi.load("helicopter-patre")),
    "kharitonov": lambda: xi.verify(xi.Polynomial([1, (3, 4), (2, 8), (0.5, 5.5)])),
    "anchor": lambda: xi.verify([[0, 1], ["-pi", -1]], decay=0.4),
    "hurwitz": lambda: xi.verify(SPRING, damping=0.35),
    "direction": lambda: xi.verify(COUPLED),
    "covered": lambda: xi.verify(
        xi.Polynomial([1, (3.8, 4.2), (4.2, 5.2)]), discs=[{"center": [-2, 0.6], "radius": 1}]
    ),
    "lyapunov": lambda: xi.verify(NARROW, decay=0.5),
    "multiplier": lambda: xi.verify(xi.Plant({"center": LARGE[:5, :5] / 16, "percent": 5}, time="discrete")),
    "box": lambda: xi.verify(BOX, box={"d": [1, 2], "rate": -0.5}),
    "free-box": lambda: xi.verify(FREE, box={"rate": -0.9}),
    "no-box": lambda: xi.verify(FREE, box={"rate": -1.1}),
    "degree": lambda: xi.verify(xi.Polynomial(["q^2 - 2", "q^2 - 2"], parameters={"q": (1, 2)})),
    "design": lambda: xi.design(xi.load("motor"), gain_limit=10),
    "dual": lambda: xi.design(TWO, coefficients=[1, (1, 2.5), (1, 11.5)]),
    "signs-dual": lambda: xi.design(xi.Plant([[0, 1], [0, 0]], [0, 1], [1, 0])),
    "fixed-mode": lambda: xi.design(xi.Plant([[(-2, 1), 0], [1, 1]], [0, 1])),
    "minor": lambda: xi.controllable(xi.Plant([[1]], [["t", "t - 1"]], parameters={"t": (-2, 3)})),
    "inverse": lambda: xi.regular(NARROW),
    "between": lambda: xi.controllable(xi.Plant([[0, 3], [1, 0]], [(-2, 2), 1])),
    "unobservable": lambda: xi.observable(xi.Plant([[1, 0], [0, 2]], C=[(-1, 1), 1])),
    "margin": lambda: xi.margin(SPRING, damping=0.35),
    "undefined": lambda: xi.margin(xi.Plant([["-1/m^2"]], parameters={"m": (1, 3)})),
    "bounds": lambda: xi.bounds(DENSE),
    "bernstein": lambda: xi.bounds(xi.Polynomial(["q - q^3", "q/(1 + q^2)"], parameters={"q": (0, 2)})),
    "enclosure": lambda: xi.bounds(xi.Plant({"center": LARGE, "percent": 0.01})),
    "blocks": lambda: xi.bounds(xi.Plant([[(-2, -1) if i == j else 0 for j in range(19)] for i in range(19)])),
}


@cache
def saved(name):
    return (FIXTURES / f"{name}.json").read_text()


if __name__ == "__main__":
    for name, ask in QUESTIONS.items():
        if not (path := FIXTURES / f"{name}.json").exists():
            path.write_text(dumps(ask().certificate))
