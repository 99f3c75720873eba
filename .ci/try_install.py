"""Runs the main jobs on the installed package, whose kernels must be `compiled` or `missing`."""

import importlib.util
import itertools
import sys
import warnings
from pathlib import Path

import numpy as np

import scipplugin
from scipplugin.cli.main import main

is_compiled = {"compiled": True, "missing": False}[sys.argv[1]]
package = Path(scipplugin.__file__).parent
sources = sorted(package.rglob("*.pyx"))
assert sources and (package / "py.typed").exists()
for source in sources:
    name = ".".join(source.relative_to(package.parent).with_suffix("").parts)
    assert source.with_suffix(".pyi").exists(), f"{name} has no stub"
    assert (importlib.util.find_spec(name) is not None) == is_compiled, name

matrix = np.cov(np.random.default_rng(0).normal(size=(9, 30)))
blocks = [matrix[np.ix_(chosen, chosen)] for chosen in itertools.combinations(range(9), 3)]
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    portfolio = scipplugin.sparse_portfolio(None, matrix, 3, max_short=5, max_weight=5)
    component = scipplugin.sparse_pca(matrix, 3)
told = ["without its compiled search" in str(warning.message) for warning in caught]
assert told == ([] if is_compiled else [True]), [str(warning.message) for warning in caught]
assert np.isclose(portfolio.variance, min(1 / np.linalg.inv(b).sum() for b in blocks), rtol=1e-4)
assert np.isclose(component.variance, np.linalg.eigvalsh(blocks).max(), rtol=1e-4)
sys.exit(main(["gaps", "--generate", "single-20"]))
