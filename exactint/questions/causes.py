"""Why a member of a diagram fails, where the cause lies in how its lines are written and not in its gains."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from itertools import islice
from typing import cast

from flint import acb, acb_poly, arb, fmpq_poly

from ..checker import Exhausted, Invalid
from ..checker.algebra.expressions import is_zero
from ..checker.algebra.numbers import ONE, ZERO, is_exactly_zero, precise
from ..checker.problem.family import Family
from ..checker.problem.members.member import Member
from ..checker.problem.members.responses import PLAIN
from ..checker.problem.regions import Region
from ..checker.problem.systems.closed_loop import leading_coefficient
from ..checker.problem.systems.lines import ratio_of
from ..model.export.member_lines import MemberLine, Quasi, elements_of, member_lines
from ..model.lint.wiring import MOST_LOOPS, cycles
from ..words import pole_text

BITS = 400  # finer than the balls of a member's characteristic function
MOST_NAMED = 6  # lines in one sentence


def _listed(places: Iterable[str]) -> str:
    names = list(dict.fromkeys(places))
    *first, last = [*names[:MOST_NAMED], f"{len(names) - MOST_NAMED} more"] if len(names) > MOST_NAMED else names
    return f"{', '.join(first)} and {last}" if first else last


def _algebraic_lines(family: Family) -> list[str]:
    """Those of the loops that have no more poles than zeros."""
    excess, places = {}, {}
    for part, reads, gives, place in elements_of(family)[0]:
        for i, signal in enumerate(gives):
            places[signal] = place
            for j, source in enumerate(reads):
                if part.transfers and part.transfers[j].numerator.number != 0:
                    excess[source, signal] = part.transfers[j].zeros - part.order
                elif not part.transfers and not is_zero(part.W[i][j]):
                    excess[source, signal] = 0
    spare, readers = sum(max(each, 0) for each in excess.values()), {signal: list[str]() for signal in places}
    for source, signal in (pair for pair, each in excess.items() if each + spare >= 0):
        readers.get(source, []).append(signal)
    loops = islice(cycles(readers), MOST_LOOPS)
    direct = (x for x in loops if sum(excess[pair] for pair in zip(x, (*x[1:], x[0]), strict=True)) >= 0)
    return sorted({places[signal] for loop in direct for signal in loop})


def has_lost_degree(member: Member) -> bool:
    return is_exactly_zero(member.loop.characteristic[PLAIN][-1])


def lost_degree(family: Family, member: Member | None) -> str:
    """Which lines make the leading coefficient 0, in a member or else between two."""
    with suppress(Exhausted, Invalid):
        leads = [
            (each.place, each.part.transfers[0].leads[1]) for each in elements_of(family)[0] if each.part.transfers
        ]
        if own := [place for place, lead in leads if member and is_exactly_zero(member.value(lead))]:
            return f"In this member the denominator of {_listed(own)} loses its highest power; keep that away from 0"
        if lines := _algebraic_lines(family):
            lead = leading_coefficient(family.loop_parts)
            always = lead is not None and ratio_of(lead, ONE) == 0
            where = "in any member" if always else "in this member" if member else "in some member between them"
            return (
                f"The algebraic loop through {_listed(lines)} has no unique solution {where}, as its gain at high "
                "frequency is 1; check its signs, or add the lag that it has in reality"
            )
    return ""


def _content(quasi: Quasi) -> fmpq_poly:
    """The factor that it has whatever its delays are."""
    return reduce(fmpq_poly.gcd, quasi.values(), fmpq_poly())


def _multiplicity(factor: fmpq_poly, quasi: Quasi) -> int:
    return sum(power for each, power in _content(quasi).factor()[1] if each.gcd(factor).degree() > 0) if quasi else 0


def _vanishes(terms: Iterable[tuple[acb_poly, arb]], x: acb) -> bool:
    return bool(sum((poly(x) * (-late * x).exp() for poly, late in terms), acb(0)).contains(0))


def _fixed_poles(member: Member, lines: Sequence[MemberLine], region: Region) -> Iterator[tuple[fmpq_poly, bool, acb]]:
    """The failing poles of the whole that are poles or zeros of a line: the factor, whether it is in s, and a root."""
    loop, period = member.loop, member.family.loop_parts.period
    whole = [(acb_poly(poly), arb(loop.seconds(late))) for (late, _), poly in loop.characteristic.items()]
    polys = [(_content(line.bottom), line.continuous) for line in lines]
    polys += [(_content(top), line.continuous) for line in lines for top in line.tops.values()]
    factors = {(str(each), in_s): each for poly, in_s in polys if poly.degree() > 0 for each, _ in poly.factor()[1]}
    for (_, in_s), factor in factors.items():
        member.clock.tick()
        held = period if in_s and member.family.discrete else None
        if held or region.contains([*factor.coeffs()[::-1]]) is False:
            roots = [root for root, _ in cast(list[tuple[acb, int]], factor.complex_roots())]
            root = max(roots, key=lambda x: float((x.real if in_s else abs(x)).mid()))
            if not (held and root.real < 0) and _vanishes(whole, (root * held).exp() if held else root):
                yield factor, in_s, root


def _cause(family: Family, lines: Sequence[MemberLine], factor: fmpq_poly, root: acb) -> str:
    readers: dict[str, set[str]] = {}
    for element in elements_of(family)[0]:
        for source in element.reads:
            readers.setdefault(source, set()).update(element.gives)

    def returning(line: MemberLine) -> dict[str, Quasi]:
        """Its terms that lie in a loop."""
        reached, waiting = {line.signal}, [line.signal]
        for signal in waiting:
            waiting += readers.get(signal, set()) - reached
            reached.update(readers.get(signal, ()))
        return {source: top for source, top in line.tops.items() if source in reached}

    pole = "s = " * (family.discrete and lines[0].continuous) + pole_text(root)
    holders = [line for line in lines if _multiplicity(factor, line.bottom)]
    for line in holders:
        for top in (top for top in line.tops.values() if top and not _multiplicity(factor, top)):
            if _vanishes([(acb_poly(poly), arb(late)) for late, poly in top.items()], root):
                return (
                    f"In {line.place} only the delays cancel the pole {pole}, so it stays, as it does when the line is "
                    "built from delays and a filter. Write a hold as [sampled] lines, and an integral over past values "
                    "as a sum of delayed terms"
                )
    looped = {line.signal: returning(line) for line in lines}
    if outside := [line.place for line in holders if not looped[line.signal]]:
        if len(outside) == len(holders):
            return f"The pole {pole} belongs to {_listed(outside)}, which no loop passes through, so no gain moves it"
    elif any(not top for terms in looped.values() for top in terms.values()):
        return ""  # a gain of 0 has opened a loop
    order = {line.signal: _multiplicity(factor, line.bottom) for line in lines}
    hiding = [
        x.place for x in lines if any(_multiplicity(factor, top) > order[x.signal] for top in looped[x.signal].values())
    ]
    if hiding and not outside:
        whose = f" of {_listed(line.place for line in holders)}" if holders else ""
        return (
            f"A zero of {_listed(hiding)} hides the pole {pole}{whose} from the loop, so no gain moves it: lines are "
            "never cancelled against each other. Move that zero; or, if the two are one system, write them as one line"
        )
    if len(holders) > 1:
        return (
            f"The lines {_listed(line.place for line in holders)} each hold a copy of the pole {pole}, and the "
            "feedback cannot move them all. If they are one system, give the pole one line, and let the others read it"
        )
    return ""


def fixed_pole(member: Member, region: Region) -> str:
    """A sentence on a failing pole that the wiring leaves where a line has it, with no full stop."""
    with suppress(Exhausted, Invalid), precise(BITS):
        lines = [line for line in member_lines(member)[0] if ZERO in line.bottom]
        for factor, in_s, root in _fixed_poles(member, lines, region):
            if cause := _cause(member.family, [line for line in lines if line.continuous == in_s], factor, root):
                return cause
    return ""
