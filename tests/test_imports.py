import ast
import runpy
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import simsched.api

ROOT = Path(__file__).parents[1]
TOPS = ("simsched", "domains", "policies")


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, 0, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path, node.level, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("folder", TOPS)
def test_domains_and_policies_are_reached_only_through_entry_points(folder):
    plugins = ("simsched.domains", "simsched.policies", "domains", "policies")
    found = list(imports(folder))
    assert found
    assert [(p, name) for p, level, name in found if not level and name.startswith(plugins)] == []


def test_no_module_imports_its_way_back_to_itself():
    """Beyond the contracts in pyproject.toml, this sees a circle through a package's own __init__.py."""
    graph = grimp.build_graph(*TOPS, cache_dir=None, exclude_type_checking_imports=True)
    imported = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imported).static_order())
    assert order.index("simsched.core.errors") < order.index("simsched.api") < order.index("simsched.cli.main")


@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [
        (["--help"], {"numpy"}),
        (["run", "ta01", "--policy", "mwkr"], {"sklearn", "scipy", "matplotlib", "pandas", "numba"}),
    ],
)
def test_heavy_libraries_load_only_when_needed(arguments, heavy):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "simsched", *arguments], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "typer" in loaded
    assert not heavy & loaded


def test_a_wheel_holds_every_package(monkeypatch):
    declared = {}
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr("setuptools.setup", declared.update)
    runpy.run_path("setup.py")
    folders = {path.parent.relative_to(ROOT).parts for top in TOPS for path in (ROOT / top).rglob("*.py")}
    names = {".".join(parts if parts[0] == "simsched" else ("simsched", *parts)) for parts in folders}
    assert set(declared["packages"]) == names


def test_the_api_gives_at_run_time_just_what_it_declares_to_type_checkers():
    tree = ast.parse((ROOT / "simsched" / "api" / "__init__.py").read_text(encoding="utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If))
    declared = {"." * node.level + node.module: " ".join(alias.name for alias in node.names) for node in block.body}
    assert declared == simsched.api._NAMES_BY_MODULE
    assert all(callable(getattr(simsched.api, name)) for names in declared.values() for name in names.split())
