"""Covers of a box by cells.

Theorem. What holds on both closed halves of a box holds on the box. So it holds there if it holds at every
leaf of a binary tree of cuts. A cover lists that tree in preorder, lower half first.
"""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from flint import fmpq

from ..algebra.numbers import Box, index
from ..limits import Clock, need
from ..records import Listed

Leaf = TypeVar("Leaf")


class Split(Listed):
    rule = "cut"
    axis: int
    place: fmpq


class Covered(Listed):
    """The leaf for a part of a circle that lies inside another disc of the region."""

    rule = "covered"


def halves(box: Box, axis: int, place: fmpq) -> tuple[Box, Box]:
    lo, hi = box[axis]
    need(lo < place < hi, "a cut lies outside its cell")
    return [*box[:axis], (lo, place), *box[axis + 1 :]], [*box[:axis], (place, hi), *box[axis + 1 :]]


def cells(box: Box, cover: Sequence[Split | Leaf], clock: Clock) -> Iterator[tuple[Box, Leaf]]:
    """The leaves of a cover, each with its cell. Read to the end, they cover the whole box."""
    stack = [box]
    for node in cover:
        clock.tick()
        need(stack, "a cover has a node too many")
        cell = stack.pop()
        if isinstance(node, Split):
            stack += reversed(halves(cell, index(node.axis, len(cell)), node.place))
        else:
            yield cell, node
    need(not stack, "a cover leaves a cell out")
