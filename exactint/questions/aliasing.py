"""Whether sampling keeps a plant controllable and observable.

Theorem (Kalman, Ho and Narendra). A zero-order hold of period T keeps both unless two eigenvalues of A are aliases:
they differ by k 2 pi i / T for a whole k other than 0. A delay at the input changes neither property.

So it is enough to prove that the poles lie in a region that holds no two aliases. A region of poles must be stable,
so it is proved for A - shift I, whose poles have the same differences.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations_with_replacement

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate, rounded
from ..checker import Exhausted, Invalid
from ..checker.algebra.expressions import PI, enclose
from ..checker.algebra.numbers import ONE, ZERO, rational, text
from ..checker.certificates import Certificate
from ..checker.problem.family import Family, Problem
from ..checker.rules.statements import VerifyStatement
from ..errors import InputError
from ..model.budget import Budget
from ..model.figures import estimate_words
from ..model.plant import Model, family_of, from_problem, problem_of
from ..provers.decide import decide, sealed
from ..ranges.domain import defined
from ..search.floats import Array, Sampler, proposing

Disc = tuple[fmpq, fmpq, fmpq]  # its centre's two parts, and its radius
SAMPLES = 64  # members whose poles are looked at, in floats, to place a region
ROOM = 2  # times the largest pole that was seen, for the members that were not
APEX = 20  # times that room: the wedge is then at most a tenth narrower than the strip below the Nyquist frequency
WIDENINGS = (1, 0.1, 0.01, 0.001)  # of a disc around one pole, as shares of its spread and of the Nyquist frequency


def hold_period(model: Model) -> fmpq | None:
    """The period at which a continuous plant is sampled, if it is."""
    family = family_of(model)
    return None if family.plain or family.loop_parts.hold is None else family.loop_parts.period


def _discs_apart(discs: list[Disc], period: fmpq) -> bool:
    """Whether these open discs and their mirror images hold no two aliases."""
    least, most = (2 * pi / period for pi in enclose(PI))
    for (x, y, r), (u, v, s) in combinations_with_replacement(discs, 2):
        for height in (abs(y - v), abs(y + v)):
            below, above = int((height / most).floor()), int((height / least).ceil())
            for k in {max(k, 1) for k in (below, below + 1, above)}:  # the nearest multiples
                miss = max(k * least - height, height - k * most, ZERO)
                if (x - u) ** 2 + miss**2 < (r + s) ** 2:
                    return False
    return True


def _holds_no_aliases(require: Problem, period: fmpq) -> bool:
    """A pole with abs(s) < radius and a damping ratio above z has abs(Im s) < radius sqrt(1 - z^2)."""
    if "discs" in require:
        discs = [(*map(rational, disc["center"]), rational(disc["radius"])) for disc in require["discs"]]
        return _discs_apart([(x, y, r) for x, y, r in discs], period)
    radius, z = rational(require["radius"]), rational(require["damping"])
    return (radius * period) ** 2 * (1 - z * z) <= enclose(PI)[0] ** 2


def _shifted(plant: Problem, shift: fmpq, require: Problem) -> Problem:
    """A - shift I as a closed loop, which leaves each entry of A as it was written."""
    states = range(len(plant["A"]))
    B, K = ([[entry if i == j else "0" for j in states] for i in states] for entry in ("1", text(-shift)))
    kept: Problem = {key: plant[key] for key in ("A", "parameters") if key in plant}
    return {"time": "continuous", "feedback": "u = Kx", **kept, "B": B, "K": K, "require": require}


def _in_discs(plant: Problem, discs: list[Disc]) -> Problem:
    shift = max(x + r for x, _, r in discs)
    moved = [{"center": [text(x - shift), text(y)], "radius": text(r)} for x, y, r in discs]
    return _shifted(plant, shift, {"discs": moved})


def _in_wedge(plant: Problem, height: fmpq, room: fmpq) -> Problem:
    radius = (APEX + 1) * room
    gap = rounded((height / radius) ** 2 / 2, 3, -1)  # 1 - z^2 < 2 (1 - z)
    return _shifted(plant, APEX * room, {"damping": text(ONE - gap), "radius": text(radius)})


def _poles_seen(family: Family) -> Array:
    """A row for each member of a sample, with the midpoint first. Each is mirrored into the upper half-plane."""
    corners = np.random.default_rng(0).choice([-1.0, 1.0], (SAMPLES, len(family.box)))
    with proposing():
        matrices = Sampler(family.matrices["A"], family.box)(np.vstack([np.zeros(len(family.box)), corners]))
        if np.isfinite(poles := np.linalg.eigvals(matrices)).all():
            return np.array(poles.real + 1j * abs(poles.imag))
    return np.zeros((1, 1), complex)


def _around_each(poles: Array, height: float, widening: float) -> list[Disc]:
    """A disc about each pole of the midpoint, which holds the poles seen that are nearest to it."""
    centres = np.unique(poles[0])
    distances = abs(poles.reshape(-1, 1) - centres)
    nearest, discs = distances.argmin(axis=1), []
    for k, centre in enumerate(centres):
        spread = distances[nearest == k, k].max(initial=0)
        radius = rounded(float(spread + widening * (spread + height) / 2), 3, 1)
        discs.append((rounded(float(centre.real), 6), rounded(float(centre.imag), 6), radius))
    return discs


def _regions(plant: Model, period: fmpq) -> Iterator[Problem]:
    """One disc serves where sampling is fast, a wedge for a stiff plant, and several discs for a high resonance."""
    problem, poles = problem_of(plant), _poles_seen(family_of(plant))
    height = rounded(enclose(PI)[0] / period, 6, -1)  # just under the Nyquist frequency
    fastest, largest, nyquist = float(poles.imag.max()), float(abs(poles).max()), approximate(height)
    if largest < nyquist:
        yield _in_discs(problem, [(ZERO, ZERO, height)])
    if fastest < nyquist:
        yield _in_wedge(problem, height, rounded(max(ROOM * largest, nyquist), 1, 1))
    candidates = (_around_each(poles, nyquist, widening) for widening in WIDENINGS)
    if discs := next((discs for discs in candidates if _discs_apart(discs, period)), None):
        yield _in_discs(problem, discs)
    elif fastest >= nyquist:
        ringing, highest = (estimate_words(plant, frequency, "rad/s", 4) for frequency in (fastest, nyquist))
        raise InputError(
            f"sample_time: a member oscillates at about {ringing}, beyond the Nyquist frequency of "
            f"{highest}, and two poles may fall together when they are sampled. The rank may then be "
            "lost, which cannot be decided here; sample faster, or remove sample_time to ask about the continuous plant"
        )


def no_aliases(plant: Model, period: fmpq, budget: Budget) -> Certificate | None:
    """A proof that no two poles of a member are aliases. A plant that seems to have such poles is refused."""
    for problem in _regions(plant, period):
        assert _holds_no_aliases(problem["require"], period)
        shifted = from_problem(problem)
        with suppress(Exhausted):
            domain = defined(family_of(shifted), budget)
            if (decision := decide(family_of(shifted), budget.share(0.5))).proved:
                return sealed(shifted, VerifyStatement("verify", "proved"), decision.evidence(domain), budget)
    return None


def shows_no_aliases(certificate: Certificate, model: Model) -> bool:
    """Whether a valid certificate is such a proof for this model."""
    period, proved = hold_period(model), certificate["problem"]
    if period is not None and certificate["statement"] == {"kind": "verify", "verdict": "proved"}:
        with suppress(KeyError, Invalid):
            same = proved == _shifted(problem_of(model), -rational(proved["K"][0][0]), proved["require"])
            return bool(same) and _holds_no_aliases(proved["require"], period)
    return False
