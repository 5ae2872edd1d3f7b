"""The order of the variables in which a loop's determinants are nested most briefly.

A brief graph has found the structure of the model, and its enclosures are both tighter and cheaper.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import cast

from ...checker import Exhausted, Invalid
from ...checker.enclosures.graphs import Leaf, Term, Total
from ...checker.problem.family import Family
from ...checker.problem.frequency.loop_graphs import LoopGraph
from ...checker.problem.systems.equations import Channel
from ...model.budget import Budget

MOST_STATES, MOST_VARIABLES, NESTING_SECONDS = 24, 30, 1.5  # beyond these, a determinant is too slow to expand
MOST_ENTRIES = 8  # intervals that stand in a matrix with no name: more are no physical model
MOST_TERMS = 200  # of a graph, at which a leaf takes about 10 ms to confirm
MOST_MOVES = 12  # of letters to the end of an order, each of which costs a graph and a batch of cells
MOST_WORK = 1500  # terms of all the graphs that are tried in one search: a few tenths of a second


def _sums(family: Family, order: list[int], budget: Budget) -> tuple[LoopGraph, dict[int, Total], list[Term]]:
    """The graph of the loop's own polynomials, its sums, and those polynomials."""
    graph, loop = LoopGraph(family, order, budget), family.loop_parts
    if loop.hold:
        tops, bottom = graph.quotients(loop.parts[0])
        terms = [*tops, bottom]
    else:
        terms = graph.polynomials(Channel(next(iter(loop.at), None)))
    used = graph.parts(terms)
    return graph, {k: atom for k, atom in enumerate(graph.atoms) if used >> k & 1 and isinstance(atom, Total)}, terms


def _length(family: Family, order: list[int], budget: Budget) -> int:
    return sum(len(atom.terms) for atom in _sums(family, order, budget)[1].values())


def _by_degree(family: Family, order: list[int], budget: Budget) -> list[int]:
    """The variables, with the one that has the highest power in any one sum last."""
    graph, sums, _ = _sums(family, [len(family.box), *order], budget)

    def degree(variable: int) -> int:
        degrees = {graph.number(Leaf(variable)): 1}
        for k, atom in sums.items():
            degrees[k] = max(sum(degrees.get(part, 0) * count for part, count in term.powers) for term in atom.terms)
        return max(degrees.values())

    return sorted(order, key=degree)


def _is_formula(family: Family) -> bool:
    return "polynomial" in family.matrices or family.loop_parts.sparse


def may_be_brief(family: Family) -> bool:
    """By its size alone."""
    if _is_formula(family):
        return True
    variables = set(family.loop_parts.variables) - family.constants
    unnamed = sum(family.labels[i] not in family.names for i in variables)
    return family.order <= MOST_STATES and len(variables) <= MOST_VARIABLES and unnamed <= MOST_ENTRIES


def is_brief(family: Family, budget: Budget) -> bool:
    """Whether the loop is a formula, or has the short determinants of a physical model. Those of a dense matrix of
    intervals are long, and other provers serve it better."""
    if _is_formula(family) or not may_be_brief(family):
        return _is_formula(family)
    if (key := (is_brief, id(family.matrices))) not in budget.shared.learnt:  # a grown family has the same matrices
        brief = False
        with suppress(Exhausted, Invalid):
            brief = _length(family, family.loop_parts.variables, budget.share(1, NESTING_SECONDS)) <= MOST_TERMS
        if not budget.left:  # which says nothing of the loop
            return brief
        budget.shared.learnt[key] = family, brief  # the family keeps the identity in use
    return bool(budget.shared.learnt[key][1])


def _briefest(family: Family, best: list[int], budget: Budget) -> list[int]:
    """Each letter is moved to the front, for as long as one of them gains."""
    work = least = _length(family, best, budget)
    start = None
    while start != best:
        start = best
        for letter in start[1:]:
            if work < MOST_WORK:
                order = [letter, *(other for other in best if other != letter)]
                work += (length := _length(family, order, budget))
                best, least = (order, length) if length < least else (best, least)
    return best


class Orders:
    """`chosen` is the order that has served best so far, for any sweep of one loop in one question."""

    def __init__(self, family: Family, budget: Budget) -> None:
        self.family, self.variables = family, family.loop_parts.variables
        self.chosen = _briefest(family, self.variables, budget)
        self.compared = False

    def improve(self, merit: Callable[[list[int]], float], budget: Budget) -> None:
        """Once, by a measure of the enclosures themselves. An order with s first is often longer and yet tighter."""
        if self.compared:
            return
        first = [len(self.family.box)]
        rivals = [self.chosen, first + _by_degree(self.family, self.chosen, budget)]
        highest, best = max((merit(order), order) for order in rivals)
        for letter in best[:-1][:MOST_MOVES]:
            order = [*(other for other in best if other != letter), letter]
            if (found := merit(order)) > highest:
                highest, best = found, order
        self.chosen, self.compared = best, True


def orders_of(family: Family, budget: Budget) -> Orders | None:
    """None where nothing is nested."""
    if _is_formula(family):
        return None
    if (key := (Orders, id(family.matrices))) not in budget.shared.learnt:  # the entry keeps that identity in use
        budget.shared.learnt[key] = Orders(family, budget)
    return cast(Orders, budget.shared.learnt[key])
