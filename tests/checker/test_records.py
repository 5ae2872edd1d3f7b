import json
import pickle
from dataclasses import FrozenInstanceError, replace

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


def test_a_record_is_a_frozen_dataclass():
    cut = Halve(0, fmpq(1, 2))
    moved = replace(cut, place=fmpq(1, 3))
    assert moved == Halve(0, place=fmpq(1, 3)) != cut and len({cut, moved, pickle.loads(pickle.dumps(cut))}) == 2
    with pytest.raises(FrozenInstanceError):
        cut.place = 0
    for values, named in [((0,), {}), ((0, 1, 2), {}), ((0, 1), {"place": 1}), ((0, 1), {"other": 1})]:
        with pytest.raises(TypeError):
            Halve(*values, **named)
