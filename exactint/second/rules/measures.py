"""measures.md, "The claim": the proof of one demand."""

from dataclasses import replace

from ..circuits.rules import check_vertices
from ..outcomes import needed, require
from ..problem.family import Family
from ..problem.measures import DC, Demand, places_of
from ..problem.regions import arcs, stable_region
from ..shapes import Json, leaves, number, rule, rule_name
from .poles import check_sweep
from .signs import check_bound
from .sweeps import Sweep


def sweep_of(family: Family, demand: Demand) -> Sweep:
    region = stable_region(family.discrete)
    said = demand.kind, demand.channel, demand.bound, demand.places, demand.shares, demand.relative, demand.scalable
    return Sweep(family, region, arcs(region)[0], *said)


def _check_falls(proof: Json, family: Family, demand: Demand) -> None:
    (cover,) = rule(proof, "falls", 1)
    for leaf, cell in leaves(cover, family.box):
        frequency, sweep = rule(leaf, "down", 2)
        frequency = number(frequency)
        require(0 <= frequency <= needed(demand.band[1], "a bandwidth is infinite"), "a frequency is outside the band")
        places = places_of((frequency, frequency), family.the_loop)
        check_sweep(sweep, replace(sweep_of(replace(family, box=cell), demand), places=places))


def _check_dc(proof: Json, family: Family, demand: Demand) -> None:
    side, response = 1 if demand.kind == "max_dc" else -1, needed(demand.channel.response, "a value needs a response")
    if rule_name(proof) == "vertices":
        check_vertices(proof, family, response, side, demand.bound)
    else:
        (bound,) = rule(proof, "rest", 1)
        check_bound(bound, family, family.the_loop.gain_at_rest(response), side, demand.bound, strict=False)


def check_demand(proof: Json, family: Family, demand: Demand) -> None:
    if demand.kind in DC:
        _check_dc(proof, family, demand)
    elif demand.relative and demand.kind == "below":
        _check_falls(proof, family, demand)
    else:
        check_sweep(proof, sweep_of(family, demand))
