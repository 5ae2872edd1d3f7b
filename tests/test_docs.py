"""Runs the manual. A file is saved under the name in its first line; `...` in an output matches anything."""

import re
import shlex
from pathlib import Path

import pytest

import exactint as xi
from exactint.formats.files import shipped

ROOT = Path(__file__).parent.parent
GALLERY = sorted((ROOT / "docs" / "gallery").glob("*.md"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *GALLERY]


def blocks(page):
    return re.findall(
        r"^```(toml|matlab|python|console|text(?=\n\* \w+\.cir))\n(.*?)^```",
        page.read_text(encoding="utf-8"),
        re.S | re.M,
    )


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_every_example_runs_as_shown(page, command_here, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, content in blocks(page):
        if kind in ("toml", "matlab", "text"):
            Path(content.split()[1]).write_text(content, encoding="utf-8")
        elif kind == "python":
            exec(content, names)
        for line, shown in re.findall(r"^\$ exactint (.*)\n((?:(?!\$ ).*\n)*)", content, re.M):
            pattern = ".*".join(re.escape(part.strip("\n")) for part in shown.split("..."))
            assert re.fullmatch(pattern, output := command_here(*shlex.split(line)).stdout.strip("\n"), re.S), output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+\.(?:md|png))", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", [page for page in GALLERY if blocks(page)], ids=lambda page: page.name)
def test_a_gallery_page_lists_the_shipped_problem(page):
    assert blocks(page)[0] == ("toml", f"# {page.stem}.toml\n" + shipped("examples")[page.stem].read_text("utf-8"))


def test_every_public_name_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in [*xi.__all__, *xi.plot.__all__] if f"`{name}" not in manual] == []
