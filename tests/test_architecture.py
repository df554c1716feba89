"""Imports run one way: cli > scenarios > controllers, analysis > sim."""

import ast
import subprocess
import sys

import pytest

from support import ROOT

MAY_IMPORT = {
    "sim": set(),
    "controllers": {"sim"},
    "analysis": {"sim"},
    "scenarios": {"sim", "controllers", "analysis"},
    "cli": {"sim", "controllers", "analysis", "scenarios"},
}


def imported_modules(path):
    package = ["railwatt", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            base += node.module.split(".") if node.module else []
            yield from ([*base, alias.name] for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_folder_imports_only_from_below(folder):
    modules = [
        module for path in (ROOT / folder).rglob("*.py") for module in imported_modules(path)
    ]
    used = {module[1] for module in modules if module[0] == "railwatt"}
    assert used - {folder} <= MAY_IMPORT[folder]
    assert used


def test_kernels_know_nothing_of_the_layers_above():
    modules = [m for path in (ROOT / "sim/kernel").glob("*.py") for m in imported_modules(path)]
    assert {module[2] for module in modules if module[0] == "railwatt"} == {"kernel", "units"}


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("cli", {"numpy", "numba", "pydantic"}),
        ("scenarios", {"pandas", "matplotlib", "h5py", "scipy.optimize", "dask", "gymnasium"}),
    ],
)
def test_heavy_libraries_are_imported_late(module, heavy):
    program = f"import sys, railwatt.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not heavy & set(loaded)
