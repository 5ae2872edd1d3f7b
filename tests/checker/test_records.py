import json

import pytest
from flint import fmpq
from proofs import QUESTIONS, saved

from exactint.checker import Clock, Invalid
from exactint.checker.algebra.expressions import Variable
from exactint.checker.algebra.grammar import parse
from exactint.checker.older.lifting import lift
from exactint.checker.records import read, write
from exactint.checker.rules.claims import Proof
from exactint.checker.rules.ranges.coefficients import BoundBySigns
from exactint.checker.rules.signs.sign_trees import Ends, Halve


@pytest.mark.parametrize(
    "name", [name for name in QUESTIONS if '"claims"' in saved(name) and '"margin"' not in saved(name)]
)
def test_what_is_written_is_read_back(name):
    proof = read(Proof, lift(json.loads(saved(name)), Clock(60_000))["evidence"])
    assert read(Proof, json.loads(json.dumps(write(proof)))) == proof


@pytest.mark.parametrize(
    "tree",
    [
        [["taylor", 1]],
        [["ends"]],
        [["ends", "1"]],
        [["ends", True]],
        [["cut", 0, 0.5]],
        [["fix", [0], {}]],
        ["taylor"],
        {},
        [[]],
    ],
)
def test_the_reader_takes_nothing_else(tree):
    assert read(BoundBySigns, [[], "signs", [["ends", 1], ["cut", 0, "1/2"]]]).tree == (Ends(1), Halve(0, fmpq(1, 2)))
    with pytest.raises(Invalid):
        read(BoundBySigns, [[], "signs", tree])


def test_a_variable_is_never_a_number():
    names = {"a": Variable(0), "b": Variable(1)}
    assert len({parse(formula, names) for formula in ("1 + a", "b + a", "1", "b")}) == 4
