"""Seeded families that several tests share."""

import random
from fractions import Fraction as F

import numpy as np
import reference

import exactint as xi


def random_plant(seed, n=None, factor=1, count=4, **options):
    """Stable at its midpoint, with a few intervals and one shared parameter."""
    draw = random.Random(seed)
    n, discrete = n or draw.choice([1, 2, 3, 3]), options.get("time") == "discrete"
    centre = np.array([[draw.randint(-20, 20) for _ in range(n)] for _ in range(n)])
    poles = np.linalg.eigvals(centre)
    scale, shift = (F(1, int(1.3 * abs(poles).max() + 1)), 0) if discrete else (F(1, 10), int(poles.real.max()) + 5)
    rows = [[(int(a) - shift * (i == j)) * scale for j, a in enumerate(row)] for i, row in enumerate(centre)]
    for k, place in enumerate(draw.sample(range(n * n), min(count, n * n))):
        a, r = rows[place // n][place % n], draw.randint(1, 4) * scale
        rows[place // n][place % n] = (
            f"{a} + {r}*{draw.choice(['q', 'q', 'q*q'])}" if k < 2 * (seed % 2) else (a - r * factor, a + r * factor)
        )
    return xi.Plant(rows, parameters={"q": (-factor, factor)}, **options)


def snug(plant, seed):
    """Requirements that the midpoint meets with little to spare."""
    poles = np.linalg.eigvals(
        np.array(next(iter(reference.members(random_plant(*plant, factor=0).problem)))["A"], float)
    )
    choices = [
        {"decay": round(-poles.real.max() / 2, 3)},
        {"damping": round((-poles.real / abs(poles)).min() * 0.8, 3)},
        {"radius": round(abs(poles).max() * 1.1, 3)},
        {"discs": [{"center": [round(p.real, 2), round(p.imag, 2)], "radius": 0.35} for p in poles if p.imag >= 0]},
    ]
    return choices[seed % 4] | (choices[0] if seed % 5 == 0 else {})
