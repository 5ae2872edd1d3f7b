"""Requirements that hold, or fail, for a reason that their author cannot have meant."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress

import numpy as np
from flint import arb, fmpq

from ..checker import Exhausted, Invalid
from ..checker.algebra.numbers import ZERO, precise, text
from ..checker.problem.family import Family
from ..checker.problem.margins import NOTHING, Demand
from ..checker.problem.measures import requirement
from ..checker.problem.members.member import Member
from ..checker.problem.members.operating_point import OperatingPoint
from ..checker.problem.requirements import Requirements
from ..checker.problem.systems.equations import Channel
from ..checker.problem.systems.system import Response
from ..checker.problem.wording import listed, path_of, signal_words
from ..errors import InputError, reading
from ..model.budget import Budget
from ..model.figures import required_frequency
from ..model.nominal import midpoint
from ..model.plant import Model, family_of
from ..search.cube import Cube
from ..search.floats import floats, proposing
from ..search.frequency.crossovers import CROSSOVERS, idly_met
from ..search.frequency.margins import reaches
from ..search.gauges import TYPICAL
from ..search.points import samples

BANDWIDTHS = ("min_bandwidth", "max_bandwidth")
PRIME, STRIDE = 1009, 617  # multiples of the one, modulo the other, place a member so that nothing cancels by chance
SAMPLES = 32  # among which a member with no crossover or no bandwidth is sought
LOOKING = 2  # seconds for the exact look at that member


def is_zero_at_rest(family: Family, response: Response) -> bool:
    """Whether the structure makes it so, as for a band-pass, or for a load under an integrator. One member tells."""
    point = [lo + (hi - lo) * fmpq(STRIDE * k % PRIME, PRIME) for k, (lo, hi) in enumerate(family.inner, 1)]
    with suppress(Invalid, Exhausted), precise():
        member, channel = Member(family, point, Budget(LOOKING)), Channel(response=response)
        if family.kind == "circuit" and response.shape == (1, 1) and not family.dynamics:
            return arb(OperatingPoint(family, channel).at_member(member.values, member.clock)[1]).contains(0)
        values = member.loop.at_frequency(channel, ZERO)
        bottom, *tops = (arb(each.get(0, NOTHING)[0]).contains(0) for each in values)
        return all(tops) and not bottom
    return False


def need_bandwidth(family: Family, measures: Collection[str], prefix: str = "") -> None:
    """Refuse a measure that the response cannot have. It applies otherwise."""
    for name in (name for name in BANDWIDTHS if name in measures):
        if is_zero_at_rest(family, family.loop_parts.response({})):
            raise InputError(
                f"{prefix}{name}: the response {path_of(family, {})} is 0 at rest, so it has no bandwidth, which is "
                "measured from that value; bound its size on a band with a mask under magnitude, or ask for peak"
            )
        return


def with_meaning(model: Model) -> Model:
    """The model, if each of its requirements means something."""
    family = family_of(model)
    if not family.problem.get("require", {}).keys().isdisjoint(BANDWIDTHS):
        with reading():
            Requirements(family, proving=True)
        need_bandwidth(family, family.problem["require"], "require.")
    return model


def idle_sources(family: Family, measures: Iterable[str]) -> Iterator[str]:
    """A warning for a circuit whose operating point is asked for, and is 0 whatever its parts are."""
    asked = [name for name in measures if name.endswith("_dc")]
    steady = family.loop_parts.steady if asked and family.kind == "circuit" else None
    if steady and steady.shape == (1, 1) and is_zero_at_rest(family, steady):
        yield (
            f"{listed(asked)}: {steady.outputs[0]} is 0 at the operating point, as no source's DC value reaches it. "
            "That is no gain; to bound the gain at rest, give the input a DC value of 1."
        )


def members_without(family: Family, measures: Collection[str]) -> Iterator[str]:
    """A warning for each crossover or bandwidth that a sampled member lacks, as the rows leave such members out."""
    lacks = {
        "min_crossover": (CROSSOVERS, "crossover", "its loop's gain is never 1"),
        "min_bandwidth": (BANDWIDTHS[:1], "bandwidth", "its response does not fall by 3 dB"),
    }
    for name, (rows, noun, cause) in lacks.items():
        if not (asked := [row for row in rows if row in measures]):
            continue
        with proposing():
            cube = Cube(family)
            batch = cube.source.batch(cube.values(np.vstack([0 * cube.moving, samples(cube.moving, SAMPLES)[0]])))
            demands = Requirements(family, False, requirement(name, TYPICAL[name])).demands[name]
            without = [demand for demand in demands if np.isinf(reaches(batch, demand).values).any()]
            for where in (signal_words(family, demand.channel.varied) for demand in without):
                yield (
                    f"A member has no {noun}{where}, as {cause} (an estimate). It does not count in {listed(asked)}."
                )


def idle_crossovers(family: Family) -> list[Demand]:
    """Of a family that meets its requirements, those on a crossover that it meets from the unwanted side of 1."""
    if family.problem.get("require", {}).keys().isdisjoint(CROSSOVERS):
        return []
    return list(idly_met(Requirements(family, proving=True), floats([midpoint(family)])))


def _side(model: Model, demand: Demand) -> str:
    frequency = required_frequency(model, text(demand.bound))
    return f"below 1 up to {frequency}" if demand.kind == "min_crossover" else f"above 1 from {frequency} on"


def only_because(model: Model, demand: Demand) -> str:
    """A clause."""
    where = signal_words(family_of(model), demand.channel.varied)
    return f"{demand.kind} holds only because the loop's gain{where} stays {_side(model, demand)}"


def crossover_caveats(model: Model, demands: Iterable[Demand]) -> str:
    """Sentences for the headline of a proof, each with a space before it."""
    return "".join(f" But {only_because(model, demand)}." for demand in demands)


def crossover_warnings(demands: Iterable[Demand]) -> list[str]:
    """What to require instead."""
    remedies = {
        "min_crossover": "a gain below 1 meets it. To demand a gain above 1, add "
        '{ of = "L", above = 1, band = [0, w] } to magnitude, with that frequency as w.',
        "max_crossover": "a gain above 1 meets it. To demand a gain below 1, add "
        '{ of = "L", below = 1, band = [w, "inf"] } to magnitude, with that frequency as w.',
    }
    kinds = dict.fromkeys(demand.kind for demand in demands)
    return [f"require.{kind} only forbids a crossover, so {remedies[kind]}" for kind in kinds]
