"""Seeded matrices for sparse PCA, and the models that are compared on them.

``spiked-N``
    The correlations of 2N observations of N Gaussian variables, of which a tenth (at least five)
    share one factor.
``noise-N``
    The correlations of 2N observations of N independent Gaussians: the hard case.

Both builders return an object with an unsolved `model` that maximises, the binaries `z`, and
`to_variance`, which converts a value or a bound of the objective to a variance.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import Model, Variable, quicksum

from scipplugin._checks import Floats
from scipplugin.cuts.families import DEFAULT_CUTS
from scipplugin.handler.solving import new_model
from scipplugin.pca.arguments import checked_problem
from scipplugin.pca.model import SparsePCAModel
from scipplugin.pca.support import unit_of

LARGEST_SIZE = 10_000


def spiked(n: int, rng: np.random.Generator) -> Floats:
    """Return the sample correlations of `n` variables, a few of which share a factor."""
    observations = rng.standard_normal((2 * n, n))
    members = rng.choice(n, min(n, max(5, n // 10)), replace=False)
    strengths = rng.uniform(0.5, 1, len(members)) * rng.choice([-1, 1], len(members))
    observations[:, members] += np.outer(rng.standard_normal(2 * n), strengths)
    return _correlations(observations)


def noise(n: int, rng: np.random.Generator) -> Floats:
    """Return the sample correlations of `n` independent variables."""
    return _correlations(rng.standard_normal((2 * n, n)))


GENERATORS: dict[str, Callable[[int, np.random.Generator], Floats]] = {
    "spiked": spiked,
    "noise": noise,
}


def instance(name: str, seed: int) -> Floats:
    """Draw the matrix `name`: "spiked-N" or "noise-N"."""
    family, _, size = name.partition("-")
    if family not in GENERATORS or not size.isdecimal() or not 1 <= int(size) <= LARGEST_SIZE:
        raise ValueError(
            f"name must be spiked-N or noise-N with N from 1 to {LARGEST_SIZE}, not {name!r}"
        )
    return GENERATORS[family](int(size), np.random.default_rng(seed))


def write_sample(folder: Path) -> None:
    """Write ``instances/factors16.csv``: 60 rows, with three factors and four noise columns."""
    rng = np.random.default_rng(0)
    observations = rng.standard_normal((60, 16))
    names: list[str] = []
    for group, size in (("size", 5), ("speed", 4), ("cost", 3)):
        shared = np.outer(rng.standard_normal(60), rng.uniform(0.8, 1.6, size))
        observations[:, len(names) : len(names) + size] += shared
        names += [f"{group}{i + 1}" for i in range(size)]
    names += [f"noise{i + 1}" for i in range(4)]
    lines = [",".join(names), *(",".join(f"{v:.2f}" for v in row) for row in observations)]
    (folder / "factors16.csv").write_text("\n".join(lines) + "\n", newline="\n")


@dataclass(frozen=True)
class TextbookModel:
    """Problem (2) as it is written, with the matrix divided by `unit`."""

    model: Model
    z: list[Variable]
    unit: float

    def to_variance(self, objective: float) -> float:
        """Convert a value or a bound of the model's objective to a variance."""
        return self.unit * objective


def textbook_model(matrix: Any, k: int) -> TextbookModel:
    """Maximise x'Σx over |x|² ≤ 1, |x_i| ≤ z_i and Σz ≤ k, for plain SCIP with its defaults."""
    problem = checked_problem(matrix, k)
    unit = unit_of(problem.matrix)
    model = new_model("textbook")
    x = [model.addVar(f"x{i}", lb=-1, ub=1) for i in range(len(problem.matrix))]
    z = [model.addVar(f"z{i}", vtype="B") for i in range(len(x))]
    for loading, switch in zip(x, z, strict=True):
        model.addCons(loading <= switch)
        model.addCons(-loading <= switch)
    model.addCons(quicksum(z) <= problem.k)
    model.addCons(quicksum(loading * loading for loading in x) <= 1)
    weights = (np.triu(problem.matrix) + np.triu(problem.matrix, 1)) / unit
    variance = model.addVar("variance", lb=None)
    terms = (float(weights[i, j]) * x[i] * x[j] for i, j in np.argwhere(weights))
    model.addCons(variance <= quicksum(terms))
    model.setObjective(variance, "maximize")
    return TextbookModel(model, z, unit)


def plugin_model(
    matrix: Any,
    k: int,
    cuts: Iterable[str] = DEFAULT_CUTS,
    eigenvalue_test: bool = True,
    heuristic: bool = True,
) -> SparsePCAModel:
    """Build the model of `sparse_pca` with parts switched off. Its `solve` gives the full result.

    Parameters
    ----------
    cuts
        The families of cuts for the ball.
    eigenvalue_test
        Without it only the LP bounds a node, so `root_bound` shows what the cuts give alone.
        With it the root is tested, but never searched.
    heuristic
        Whether to look for good supports before and during the search.
    """
    problem = checked_problem(matrix, k)
    return SparsePCAModel(problem, cuts, eigenvalue_test=eigenvalue_test, heuristic=heuristic)


def _correlations(observations: Floats) -> Floats:
    observations -= observations.mean(axis=0)
    observations /= np.linalg.norm(observations, axis=0)
    return observations.T @ observations
