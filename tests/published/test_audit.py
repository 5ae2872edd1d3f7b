from fractions import Fraction as F
from functools import cache

import numpy as np
import pytest
import reference

import exactint as xi
from exactint.formats.files import shipped

whole = cache(xi.audit)


def finding(paper, words, audit=None):
    return next(f for f in audit or whole() if paper in f.paper and words in f.claim)


@pytest.mark.parametrize(
    ("paper", "words", "right"),
    [
        ("2002", "K = qk", "0.8928"),
        ("2002", "K = qk", "-0.09516"),
        ("2002", "k of (12)", "-0.07866"),
        ("1999", "k of (12)", "1.24212"),
        ("2002", "[P] of (7)", "0.26556"),
        ("2002", "midpoint formula", "3.5"),
        ("2002", "uncontrollable", "is proved"),
        ("2002", "Criterion 2", "computed 1"),
        ("Patre", "Example 1: k has the least sum", "40/9"),
        ("Patre", "Example 2: K meets the target", "2.9667"),
        ("Patre", "Example 2: K meets the target", "1.76117879"),
        ("Patre", "with [A] of (29)", None),
        ("Patre", "inequalities (33)", "[1, 2]  -14.4    -12"),
        ("Patre", "that of its source", "-0.0007"),
        ("Pastravanu", "reaches the printed rate", "-0.2141"),
        ("Pastravanu", "Theorem 4 (b)", "is proved"),
    ],
)
def test_each_discrepancy_is_computed(paper, words, right):
    found = finding(paper, words)
    assert found.verdict == ("fails" if right else "holds") and (right or "") in str(found)


def test_what_holds_is_said_to_hold():
    assert "[3.1992, 3.81936]" in finding("2002", "printed K meets").note
    for paper, words in (
        ("2002", "printed K meets"),
        ("Patre", "closed loop is stable"),
        ("Patre", "(28)"),
        ("1999", "coefficient ranges"),
    ):
        assert finding(paper, words).verdict == "holds"
    for paper, words in (
        ("Patre", "Table 2: the intermediate"),
        ("Patre", "K = qk"),
        ("Pastravanu", "optimal rate"),
        ("1999", "[f]"),
    ):
        assert finding(paper, words).verdict == "holds to the printed digits"
    assert finding("Pastravanu", "optimal rate").computed == F(-151, 705)
    assert "undecided" not in {f.verdict for f in whole()} and xi.check(whole()).valid


def test_the_witness_against_an_eigenvalue_table_is_a_member_outside_it():
    problem = xi.load("helicopter-patre").problem
    member = reference.assert_member(problem, finding("Patre", "Table 2: the bounds").witness)
    assert np.linalg.eigvals(reference.loop(problem, member).astype(float)).real.min() < -2.5354


@pytest.mark.parametrize(
    ("old", "new", "words", "verdict"),
    [
        ("0.3228, 0.351", "0.3228, 0.352", "coefficient ranges", "fails"),
        ("-0.00755", "-0.007546", "coefficient ranges", "holds"),
        (
            "[[-0.0634, 0.8228, 0.9977], [-0.0958, 1.3392, 1.4963]]",
            "[[-0.0634, 0.8928, 0.9977], [-0.0952, 1.3392, 1.4965]]",
            "K = qk",
            "holds to the printed digits",
        ),
        ("0.8928 0.99768", "0.8928 9.9768", "product of q", "fails"),
    ],
)
def test_a_changed_number_changes_the_verdict(tmp_path, old, new, words, verdict):
    (path := tmp_path / "paper.toml").write_text(shipped("papers")["smagina-brewer-2002"].read_text().replace(old, new))
    assert finding("2002", words, xi.audit(path)).verdict == verdict != finding("2002", words).verdict


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ('quantity = "verfy"', "did you mean 'verify'"),
        ('quantity = "coefficients"\nprinted = [1]', "shape"),
        ('quantity = "product"', "missing"),
    ],
)
def test_a_faulty_paper_file_is_bad_input(tmp_path, claim, words):
    (path := tmp_path / "paper.toml").write_text(f'[[claims]]\nclaim = "x"\nproblem = "box"\n{claim}')
    with pytest.raises(xi.InputError, match=rf"claims\[1\].*{words}"):
        xi.audit(path)
