"""The schemas, and the examples in the specification."""

import json
import re
from pathlib import Path

import pytest
from forgeries import edited
from jsonschema import Draft202012Validator, ValidationError
from proofs import saved
from schemas import EVIDENCE, derived, path_of, validate_outline, validator

import exactint as xi
from exactint.checker.algebra.expressions import spell
from exactint.checker.algebra.grammar import parse
from exactint.checker.rules.statements import STATEMENTS

HERE = Path(__file__).parent
DOCS = HERE.parent.parent / "docs"


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_shipped_schema_is_current(version):
    assert path_of(version).read_text(encoding="utf-8") == derived(version), "run: python tests/schemas.py"
    Draft202012Validator.check_schema(validator(version).schema)


def test_the_schema_has_the_evidence_of_every_statement():
    assert {statement for statement, _, _ in EVIDENCE} == set(STATEMENTS.values())


@pytest.mark.parametrize("path", sorted(HERE.glob("format-*/*.json")), ids=lambda path: path.stem)
def test_a_fixture_matches_the_schema_of_its_format_alone(path):
    certificate = json.loads(path.read_text(encoding="utf-8"))
    validator(certificate["format"]).validate(certificate)
    other = 2 if certificate["format"] == 1 else 1
    assert not validator(other).is_valid(certificate | {"format": other})


def test_a_bundle_matches_if_each_part_does():
    part = json.loads(saved("mechanical"))
    bundles = [{"format": 2, "certificates": parts} for parts in ([part, part], [part, {}], [])]
    assert [validator(2).is_valid(bundle) for bundle in bundles] == [True, False, False]


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("mechanical", "variables", None),
        ("mechanical", "problem", lambda problem: problem | {"E": [["1"]]}),
        ("mechanical", "problem/A/0/0", ["0", "1", "2"]),
        ("mechanical", "problem/time", "hybrid"),
        ("mechanical", "statement/kind", "regular"),
        ("mechanical", "statement/verdict", "refuted"),
        ("mechanical", "statement/verdict", "undecided"),
        ("mechanical", "evidence/domain", None),
        ("mechanical", "evidence/claims", lambda claims: {"speed": claims["stability"]}),
        ("mechanical", "evidence/claims/stability/0", "hurwitz"),
        ("mechanical", "evidence/claims/stability", lambda proof: [*proof, []]),
        ("mechanical", "evidence/claims/stability", lambda proof: proof[:-1]),
        ("mechanical", "evidence/claims/stability/1/0", "pi"),
        ("mechanical", "evidence/claims/stability/2/0/0", "0"),
        ("hautus", "evidence/modes", lambda cover: [*cover, ["taylor"]]),
        ("hautus", "evidence/modes", lambda cover: [*cover, ["cut", 0, "1e"]]),
        ("hautus", "evidence/reach", True),
        ("delay", "evidence/claims/decay/2/0/0", "hull"),
        ("minor", "evidence/cover/1/2", ["factors", [], [["taylor"]]]),
        ("minor", "evidence/cover/1/2/0", []),
        ("minor", "problem", lambda problem: problem | {"delay": "1"}),
        ("between", "evidence", lambda evidence: evidence | {"factor": []}),
    ],
)
def test_the_schema_and_the_checker_both_reject_what_is_malformed(name, path, value):
    certificate = edited(name, path, value)
    assert not validator(certificate["format"]).is_valid(certificate)
    assert not xi.check(certificate).valid
    with pytest.raises(ValidationError):
        validate_outline(certificate)


def test_the_explained_certificate_is_the_one_that_is_written(tmp_path):
    (text,) = re.findall(r"^```json\n(.*?)^```", (DOCS / "certificates.md").read_text(encoding="utf-8"), re.S | re.M)
    shown = json.loads(text)
    (tmp_path / "problem.json").write_text(json.dumps(shown["problem"]))
    assert xi.verify(xi.load(tmp_path / "problem.json")).certificate == shown


def test_the_constants_have_the_names_shown():
    page = (DOCS / "specification" / "expressions.md").read_text(encoding="utf-8")
    rows = re.findall(r"\| `(.*)` \| `(.*)` \|", page.partition("| Text | Name |")[2])
    assert rows and [(text, spell(parse(text, {}))) for text, _ in rows] == rows


def test_the_index_names_every_rule():
    index = (DOCS / "specification" / "format.md").read_text(encoding="utf-8").partition("## Index of rules")[2]
    names = set(re.findall(r'"prefixItems": \[(?:true, )?\{"const": "(\w+)"', derived(3)))
    assert "taylor" in names and [name for name in sorted(names) if f"`{name}`" not in index] == []


@pytest.mark.parametrize("page", sorted((DOCS / "specification").glob("*.md")), ids=lambda page: page.name)
def test_each_link_leads_to_a_page_and_a_heading(page):
    links = re.findall(r"\]\(([\w./-]+\.md)?(?:#([\w-]+))?\)", page.read_text(encoding="utf-8"))
    assert links
    for name, fragment in links:
        headings = re.findall(r"^#+ (.*)", (page.parent / name if name else page).read_text(encoding="utf-8"), re.M)
        assert not fragment or fragment in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings], name
