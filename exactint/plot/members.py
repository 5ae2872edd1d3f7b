"""Which members a picture shows, and for how long."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from ..arithmetic.inputs import MatrixLike
from ..arithmetic.numbers import readable
from ..checker.problem.family import Family
from ..checker.problem.requirements import Requirements
from ..errors import InputError, reading
from ..model.asking import ModelLike, as_model, tuned_already
from ..model.plant import Model
from ..model.results import Margin, singled_out
from ..model.witnesses import Witness, member_of, point_of
from ..search.cube import Cube
from ..search.floats import TINY, Array, floats
from ..search.scores import Scores

ALL_PASS_SPREAD = 0.4  # of the decades over which a search moves an all-pass's corner
SEEN = 0.005  # of a response's size: a mode is followed until it is this small
GROWTH = 2.5  # a growing mode is followed to e^2.5, about 12 times its start, so that the others still show
MOST_TURNS = 20  # of one mode; more would fill the picture with ink
WITNESS_TIME = 4  # times as long as most members need, at most, is given to a slower witness
POINTS = (600, 4000)  # of a curve in time: the least, and the most for a fast oscillation
PER_RADIAN = 3  # points: about 19 to a turn, which looks smooth
USUAL = 0.8  # the share of members that settle within the picture
AT_REST = 1e-8  # of the fastest rate: below it, a mode is an integrator


@runtime_checkable
class SupportsPlant(Protocol):
    """A result, or the `Systems` of a member."""

    @property
    def plant(self) -> ModelLike: ...


Subject = SupportsPlant | ModelLike  # of a picture


class Marked(NamedTuple):
    witness: Witness
    label: str


def model_of(subject: Subject, K: MatrixLike | None) -> Model:
    best = getattr(subject, "best", None)
    gain = K if K is not None or isinstance(best, dict) else best
    model: ModelLike = subject.plant if isinstance(subject, SupportsPlant) else subject
    return tuned_already(as_model(model, gain))


def vertex_points(family: Family, count: int) -> Array:
    size = len(family.box)
    if not size:  # the nominal member is the only one
        return np.zeros((0, 0))
    if 2**size <= count:
        return np.array(list(product((-1.0, 1.0), repeat=size)))
    return np.random.default_rng(0).choice((-1.0, 1.0), (count, size))


def counted_from_one(number: int, count: int, name: str) -> int:
    if not 1 <= number <= count:
        raise InputError(f"{name}: give a number from 1 to {count}")
    return number - 1


def one_break(family: Family, at: object) -> str:
    """The one signal that a name stands for. A circuit's may be typed in either case."""
    with reading():
        names = {name.lower(): name for name in family.loop_parts.groups} if family.kind == "circuit" else {}
        signal, *others = family.loop_parts.breaks(names.get(str(at).lower(), at), "at")
    if others:
        raise InputError(f"at: a picture shows one loop; name one signal, such as {signal}")
    return signal


def marked_member(
    subject: Subject, family: Family, measures: Sequence[str] = (), signal: str | None = None
) -> Marked | None:
    """A result's witness; or from a data sheet, that of the first of these measures that has one.

    For a picture at one signal, a measure that is worst at another is passed over.
    """
    rows = getattr(subject, "measures", {})
    sheet, label = {name: row for name, row in rows.items() if not signal or row.signal in (None, signal)}, "witness"
    if isinstance(subject, Margin) and subject.hi:  # it is no member of the family that the samples are from
        label = f"witness, at the factor {readable(subject.hi)}"
    found = [(singled_out(sheet[name]), f"worst {name} found") for name in measures if name in sheet]
    for witness, words in [*found, (getattr(subject, "witness", None), label)]:
        if isinstance(witness, Witness) and witness.defined and member_of(witness).family.labels == family.labels:
            return Marked(witness, words)
    return None


def marked_frequency(subject: Subject, marked: Marked | None, signal: str | None) -> float:
    """That at which the marked member fails. It is 0 if there is none, or if it concerns a loop at another signal."""
    elsewhere = getattr(subject, "details", {}).get("signal", signal) != signal
    return float(marked.witness.frequency or 0) if marked and not elsewhere else 0


def telling_signals(subject: Subject, family: Family) -> list[str]:
    """Those of `at`, and any other at which a requirement breaks the loop. Where something is worst comes first."""
    demands = Requirements(family, proving=True).demands.values()
    worst = [getattr(subject, "details", {}).get("signal")]
    worst += [row.signal for row in getattr(subject, "measures", {}).values()]
    required = [demand.channel.varied for each in demands for demand in each]
    return [signal for signal in dict.fromkeys([*worst, *family.loop_parts.at, *required]) if signal]


def failed_claim(subject: Subject) -> str | None:
    """The requirement that a result's witness fails."""
    claim: str | None = getattr(subject, "details", {}).get("claim")
    return claim


def sample_values(family: Family, count: int, marked: Marked | None = None) -> Array:
    """The nominal member, vertices, as many other members, and last the witness if there is one."""
    cube, size = Cube(family, _own_frequency(family)), len(family.box)
    corners = vertex_points(family, (count + 1) // 2)
    inside = np.random.default_rng(1).uniform(-1, 1, (count - len(corners) if size else 0, size))
    points = np.vstack([np.zeros(size), corners, inside])
    points[:, cube.phases] *= ALL_PASS_SPREAD * np.random.default_rng(2).random((len(points), len(cube.phases)))
    values = cube.values(points)
    return values if marked is None else np.vstack([values, floats([point_of(marked.witness)])])


def _own_frequency(family: Family) -> float:
    return Scores(Requirements(family, False, {}), "stability").frequency if family.dynamics else 1.0


def horizon(modes: Sequence[tuple[Array, Array]], marked: Marked | None) -> float:
    """How long to follow members, given for each the rates of its modes and their sizes. The witness is the last."""
    spans = [_span(*each) for each in modes]
    usual = float(np.quantile(spans[:-1] if marked else spans, USUAL)) or max(spans) or 1.0
    end = max(usual, min(spans[-1], WITNESS_TIME * usual)) if marked else usual
    growth = max(float(np.nan_to_num(rates.real).max(initial=0)) for rates, _ in modes)
    return min(end, GROWTH / growth) if growth > 0 else end


def point_count(rates: Array, end: float) -> int:
    return int(np.clip(PER_RADIAN * end * np.nan_to_num(abs(rates.imag)).max(initial=0), *POINTS))


def noting_growth(marked: Marked | None, rates: Array) -> Marked | None:
    """A witness that grows too slowly to show, or in another state, must not pass for stable."""
    grows = (rates.real > AT_REST * abs(rates).max(initial=0)).any()
    return marked._replace(label=f"{marked.label} (unstable)") if marked and grows else marked


def _span(rates: Array, sizes: Array) -> float:
    moving = abs(rates) > AT_REST * abs(rates).max(initial=0)
    rates, sizes = rates[moving], np.nan_to_num(sizes[moving], nan=1, posinf=1)
    change = np.where(rates.real < 0, np.log(np.maximum(sizes, SEEN) / SEEN), GROWTH)
    paces = np.maximum(abs(rates.real), change * abs(rates.imag) / (2 * np.pi * MOST_TURNS))
    return float((change / (paces + TINY)).max(initial=0))
