"""A small model whose optimum is known by enumeration."""

import itertools
from dataclasses import dataclass

import numpy as np
from pyscipopt import Model, quicksum

from scipplugin import add_indicator_ball, add_indicator_quadratic
from scipplugin.handler.attach import set_tuning
from scipplugin.handler.tuning import Tuning

KINDS = ("ball", "ball without search", "matrix", "matrix without search")


@dataclass
class Small:
    """max gains·x − costs·z, with Σ z ≤ k and x' matrix x ≤ 1."""

    model: Model
    x: list
    z: list
    gains: np.ndarray
    costs: np.ndarray
    matrix: np.ndarray
    k: int
    limit: object
    attached: object

    def set_objective(self):
        terms = zip([*self.gains, *-self.costs], self.x + self.z, strict=True)
        self.model.setObjective(quicksum(float(c) * v for c, v in terms), "maximize")

    def optimum(self, allowed=lambda support: True):
        supports = (
            list(support)
            for size in range(self.k + 1)
            for support in itertools.combinations(range(len(self.x)), size)
        )
        return max(self.value(support) for support in supports if allowed(support))

    def value(self, support):
        gains = self.gains[support]
        best = gains @ np.linalg.solve(self.matrix[np.ix_(support, support)], gains)
        return np.sqrt(best) - self.costs[support].sum()


def without_search(model):
    """Leave the model to SCIP's branch-and-cut, with the handler's cuts in its LP."""
    set_tuning(model, Tuning(node_relaxation=False))
    return model


def small(kind="ball", seed=0, n=9, k=4, **options):
    rng = np.random.default_rng(seed)
    model = Model()
    model.hideOutput()
    x = [model.addVar(f"x{i}", lb=None) for i in range(n)]
    z = [model.addVar(f"z{i}", vtype="B") for i in range(n)]
    limit = model.addCons(quicksum(z) <= k)
    if kind.startswith("ball"):
        matrix, attached = np.eye(n), add_indicator_ball(model, x, z, **options)
    else:
        factor = rng.normal(size=(n, 3 * n))
        matrix = factor @ factor.T / (3 * n)
        attached = add_indicator_quadratic(model, x, z, matrix, 1.0, **options)
    if kind.endswith("without search"):
        without_search(model)
    gains = rng.uniform(0.5, 1, n) * rng.choice([-1, 1], n)
    costs = gains**2 * rng.uniform(0.25, 0.4, n)
    built = Small(model, x, z, gains, costs, matrix, k, limit, attached)
    built.set_objective()
    return built


def solved_value(model):
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal()
