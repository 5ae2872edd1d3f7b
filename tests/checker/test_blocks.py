"""Named blocks, and the operator ||."""

from fractions import Fraction

import pytest
from diagrams import member_of, value_at
from flint import fmpq

import exactint as xi
from exactint.checker import Invalid
from exactint.checker.algebra.grammar import parse
from exactint.checker.problem.systems.equations import Channel


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3 || 6", 2),
        ("3 || 6 || 2", 1),
        ("1 + 3 || 6", 3),
        ("3 || 6 - 1", 1),
        ("5 - 3 || 6", 3),
        ("-3 || 6", -2),
        ("(-3) || 6", -6),
        ("3 || -6", 6),
        ("2*3 || 12/2", 3),
        ("2*(3 || 6)", 4),
        ("2^2 || 4", 2),
    ],
)
def test_parallel_binds_after_products_and_before_sums(text, value):
    assert parse(text, {}) == value


@pytest.mark.parametrize("text", ["3 || 0", "3 || -3", "3 ||", "|| 3", "3 | 6", "3 ||| 6"])
def test_a_parallel_with_no_value_is_refused(text):
    with pytest.raises(Invalid):
        parse(text, {})


def test_the_range_of_two_resistors_in_parallel():
    found = xi.bounds({"parameters": {"a": [2, 3], "b": [2, 6], "R": "a || b"}}).parameters["R"]
    assert 1 - Fraction(1, 1000) <= found.lo <= 1 and 2 <= found.hi <= 2 + Fraction(1, 1000)


def response(problem):
    member = member_of(problem, R=fmpq(3, 2))
    return member.family.order, value_at(member, Channel(response=member.family.loop_parts.own), fmpq(1))


def test_blocks_may_name_each_other_in_any_order():
    blocks = {"A": "Z/(Z + 1)", "Z": "R || 1/(2*s)", "C": "2 + 1/s"}
    Z, given = 1 / (1 / 1.5 + 2j), {"blocks": blocks, "parameters": {"R": [1, 2]}}
    L = Z / (Z + 1) * (2 - 1j)
    assert response(given | {"plant": "A", "controller": "C"}) == (2, pytest.approx(L / (1 + L)))
    diagram = given | {"inputs": ["r"], "signals": {"u": "C*(r - y)", "y": "A*u"}, "output": "y"}
    assert response(diagram) == (2, pytest.approx(L / (1 + L)))


def test_each_use_of_a_block_is_a_copy():
    given = {"blocks": {"G": "1/(s + R)"}, "parameters": {"R": [1, 2]}, "inputs": ["r"], "output": "y"}
    assert response(given | {"signals": {"a": "G*r", "y": "a + G*r"}}) == (2, pytest.approx(2 / (1.5 + 1j)))
    assert response(given | {"signals": {"y": "G*r + G*r"}}) == (1, pytest.approx(2 / (1.5 + 1j)))


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        ({"G": "H", "H": "G/s"}, "depends on itself"),
        ({"G": "1/s", "R": "2"}, "also a parameter"),
        ({"G": "1/s", "y": "2"}, "also a block"),
        ({"G": "H/s", "H": "1/z"}, "mixes s with z"),
        ({"G": "1/z"}, "written in z"),
        ({"G": "r/s"}, "a block reads none"),
    ],
)
def test_a_block_with_no_meaning_is_refused(blocks, words):
    with pytest.raises(xi.InputError, match=words):
        xi.verify({"blocks": blocks, "parameters": {"R": [1, 2]}, "inputs": ["r"], "signals": {"y": "R*G*r"}})
