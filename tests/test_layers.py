import ast
import shutil
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import exactint as xi
from exactint.formats.certificates import dumps

PACKAGE = Path(xi.__file__).parent
LAYERS = [
    "second",
    "checker",
    "errors",
    "arithmetic",
    "algebra",
    "words",
    "model",
    "search",
    "ranges",
    "lp",
    "provers",
    "questions",
    "synthesis",
    "formats",
    "published",
    "views",
    "plot",
    "report",
    "cli",
]
CHECKER_LAYERS = ["limits", "algebra", "enclosures", "problem", "records", "preamble", "rules", "older"]


def imports(path):
    """The modules that a file imports, inside its functions too."""
    tree, home = ast.parse(path.read_text(encoding="utf-8")), path.relative_to(PACKAGE.parent).parts[:-1]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = ".".join([*home[: len(home) + 1 - node.level if node.level else 0], *filter(None, [node.module])])
            yield from (f"{base}.{alias.name}" if f"{base}.{alias.name}" in MODULES else base for alias in node.names)


MODULES = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}


def used_by(prefix):
    names = [name for name in MODULES if f"{name}.".startswith(f"exactint.{prefix}.")]
    assert names
    return {used for name in names for used in imports(MODULES[name]) if used.startswith("exactint.")}


def test_every_folder_is_a_layer():
    assert {name.split(".")[1] for name in MODULES} == {*LAYERS, "__init__", "__main__"}


def test_no_import_goes_in_a_circle():
    assert len(list(TopologicalSorter({name: set(imports(path)) for name, path in MODULES.items()}).static_order()))


@pytest.mark.parametrize("layer", CHECKER_LAYERS[1:-2])
def test_a_layer_of_the_checker_imports_only_those_before_it(layer):
    """So what a problem means does not depend on any evidence."""
    used = {name.split(".")[2] for name in used_by(f"checker.{layer}")}
    assert used <= set(CHECKER_LAYERS[: CHECKER_LAYERS.index(layer) + 1])


def test_no_folder_has_more_than_twenty_files():
    assert max(Counter(path.parent for path in MODULES.values()).values()) <= 20


def test_no_module_reaches_into_the_family_or_problem_of_another():
    for name, path in MODULES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and node.attr in ("_family", "_problem"):
                assert name in ("exactint.model.plant", "exactint.model.witnesses") or node.value.id == "self", name


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_before_it(layer):
    paths = list((PACKAGE / layer).rglob("*.py")) or [PACKAGE / f"{layer}.py"]
    used = {name.split(".")[1] for path in paths for name in imports(path) if name.startswith("exactint.")}
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_checker_has_no_floats_and_no_other_dependency():
    for path in (PACKAGE / "checker").rglob("*.py"):
        for name in imports(path):
            assert name.startswith("exactint.checker") or name.split(".")[0] in {*sys.stdlib_module_names, "flint"}
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            assert not (isinstance(node, ast.Constant) and isinstance(node.value, float | complex))
            assert not (isinstance(node, ast.Name) and node.id in ("float", "complex", "eval", "exec"))


def test_the_second_checker_imports_nothing_of_the_first():
    for path in (PACKAGE / "second").rglob("*.py"):
        for name in imports(path):
            assert name.startswith("exactint.second") or name.split(".")[0] in {
                *sys.stdlib_module_names,
                "sympy",
                "mpmath",
            }


def test_no_cached_property_takes_a_lock():
    """One that does can deadlock with the lock on the precision."""
    for name, path in MODULES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module == "functools" and ".second" not in name:
                assert "cached_property" not in [alias.name for alias in node.names] or name.endswith(".caching"), name


def test_the_checker_runs_when_copied_away_alone(tmp_path):
    shutil.copytree(PACKAGE / "checker", tmp_path / "lone")
    (tmp_path / "proof.json").write_text(dumps(xi.design(xi.load("helicopter")).certificate))
    script = "import json, sys, lone; print(lone.check_certificate(json.load(open('proof.json')), lone.Clock(60000)));"
    script += "assert not {'exactint', 'numpy', 'sympy'} & set(sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("Every member")


def test_verifying_the_helicopter_loads_no_heavy_library():
    script = "import sys, exactint as xi; assert xi.verify(xi.load('helicopter-smagina')).proved;"
    script += "print({'scipy', 'sympy', 'matplotlib', 'highspy', 'h5py', 'control', 'mpmath'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.strip()
        == "set()"
    )


def test_the_public_names_are_those_listed():
    assert sorted(" ".join(xi._HOMES.values()).split()) == sorted(xi.__all__)
    assert all(getattr(xi, name).__name__ == name for name in xi.__all__)
