"""The programs of determinants.py against a plain determinant."""

import math
from itertools import product
from random import Random

import pytest
from flint import fmpq, fmpq_mat

from exactint.checker.algebra.expressions import Variable, evaluate
from exactint.checker.problem.systems.determinants import determinant_programs, places_in_order
from exactint.checker.problem.systems.parts import Piece


def drawn_pieces(rng, size, count):
    """Entries, and branches between several places. Some values are numbers, and some pieces are alike or empty."""

    def vector():
        places = rng.sample(range(size), min(size, rng.choice((0, 1, 1, 1, 2, 2, 3))))
        return {place: rng.choice((1, -1, 1, -1, 2, -3)) for place in places}

    shapes = [(column := vector(), rng.choice((column, vector()))) for _ in range(count)]
    shapes += rng.sample(shapes, count // 4) + [({k: 1}, {k: 1}) for k in range(size) if rng.random() < 0.5]
    return [Piece(*shape, rng.choice((Variable(k), fmpq(rng.randint(-2, 2))))) for k, shape in enumerate(shapes)]


def run(program, values):
    return program.run(
        lambda node: evaluate(node, values), lambda products: sum((c * math.prod(x) for c, x in products), fmpq(0))
    )


def plain_determinant(pieces, size, values):
    matrix = fmpq_mat(size, size)
    for column, row, value in pieces:
        for (i, a), (j, b) in product(column.items(), row.items()):
            matrix[i, j] += a * b * evaluate(value, values)
    return matrix.det()


@pytest.mark.parametrize("size", range(7))
def test_the_programs_give_a_determinant_and_the_bordered_one_in_any_order_of_the_places(size):
    regular = 0
    for seed in range(40):
        rng = Random(seed)
        bordered = drawn_pieces(rng, size + 1, rng.randint(0, 2 * size + 2))
        square = [Piece(*({k: c for k, c in v.items() if k < size} for v in each[:2]), each.value) for each in bordered]
        values, chosen = [fmpq(rng.randint(-99, 99), 7) for _ in bordered], places_in_order(square, size)
        due = [plain_determinant(square, size, values), plain_determinant(bordered, size + 1, values)]
        assert sorted(chosen) == list(range(size))
        for order in (chosen, rng.sample(chosen, size)):
            assert [run(program, values) for program in determinant_programs(square, [bordered], order)] == due
        regular += all(due)
    assert regular >= 8


def test_the_program_of_a_ladder_grows_linearly():
    def steps(size):
        branches = [{k: 1} for k in range(size)] + [{k: 1, k + 1: -1} for k in range(size - 1)]
        pieces = [Piece(branch, branch, Variable(k)) for k, branch in enumerate(branches)]
        return len(determinant_programs(pieces, [], places_in_order(pieces, size))[0].steps)

    assert steps(80) <= 4 * 80
