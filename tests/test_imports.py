"""Imports point down the layers and form no circle, and the package needs little to be imported."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import scipplugin

PACKAGE = Path(scipplugin.__file__).parent
# Those on one line do not import each other.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"experiments"},
    {"estimator"},
    {"interfaces"},
    {"files"},
    {"pca", "portfolio", "robust"},
    {"detect"},
    {"handler"},
    {"relaxation"},
    {"cuts"},
    {"_checks", "_compiled", "_moved"},
]
MATHEMATICS = [
    "cuts",
    "relaxation",
    *(f"pca.{name}" for name in ("compiled_search", "search", "start")),
    *(f"portfolio.{name}" for name in ("problem", "weights")),
    *(f"robust.{name}" for name in ("events", "game", "packing", "pool", "simplex")),
]


def module_name(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


FILES = {module_name(path): path for kind in ("*.py", "*.pyi") for path in PACKAGE.rglob(kind)}


def imports(path):
    """Yield the modules that a file imports anywhere, even just for its annotations."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                # Importing any module runs the package's own file first.
                if inner != "scipplugin.__version__":
                    yield inner if inner in FILES else node.module


GRAPH = {name: set(imports(path)) for name, path in FILES.items()}


def within(part):
    found = [name for name in GRAPH if f"{name}.".startswith(f"scipplugin.{part}.")]
    assert found, f"there is no {part}"
    return found


def test_every_part_has_a_layer():
    assert {name.split(".")[1] for name in GRAPH if "." in name} == set().union(*LAYERS)


@pytest.mark.parametrize(
    ("depth", "part"), [(i, part) for i, layer in enumerate(LAYERS) for part in sorted(layer)]
)
def test_a_part_imports_only_those_below_it(depth, part):
    allowed = {f"scipplugin.{name}" for name in {part}.union(*LAYERS[depth + 1 :])}
    upward = [
        (name, target)
        for name in within(part)
        for target in GRAPH[name]
        if target.startswith("scipplugin") and ".".join(target.split(".")[:2]) not in allowed
    ]
    assert upward == []


@pytest.mark.parametrize("part", MATHEMATICS)
def test_the_mathematics_never_reaches_scip(part):
    waiting, reached = within(part), set()
    while waiting:
        name = waiting.pop()
        targets = GRAPH.get(name, set())
        assert not any(target.startswith("pyscipopt") for target in targets), name
        waiting += targets - reached
        reached |= targets


def test_no_modules_import_each_other_in_a_circle():
    assert set(graphlib.TopologicalSorter(GRAPH).static_order()) >= set(FILES)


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
