"""Imports point down the list of layers, and the package needs little to be imported."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import scipplugin

PACKAGE = Path(scipplugin.__file__).parent
LAYERS = [
    "cli",
    "experiments",
    "interfaces",
    "files",
    "pca",
    "portfolio",
    "robust",
    "detect",
    "handler",
    "relaxation",
    "cuts",
    "_compiled",
    "_checks",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[:-2])
def test_a_layer_imports_only_those_below_it(layer):
    names = {name for path in (PACKAGE / layer).rglob("*.py") for name in imports(path)}
    own = {name.split(".")[1] for name in names if name.startswith("scipplugin.")}
    assert own
    assert own <= set(LAYERS[LAYERS.index(layer) :])
    assert layer != "cuts" or not any(name.startswith("pyscipopt") for name in names)


def test_importing_needs_only_numpy_and_pyscipopt():
    script = (
        "import sys, numpy, pyscipopt; before = set(sys.modules); import scipplugin;"
        "new = {name.split('.')[0] for name in set(sys.modules) - before};"
        "print(*new - sys.stdlib_module_names)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert set(done.stdout.split()) <= {"scipplugin", "numpy", "pyscipopt"}
