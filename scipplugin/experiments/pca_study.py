"""Sparse PCA beside plain SCIP, with the cuts and the eigenvalue test shown apart."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

from scipplugin._checks import Floats
from scipplugin.experiments.pca import plugin_model, textbook_model
from scipplugin.handler.root import root_bound
from scipplugin.handler.solving import Status, solve
from scipplugin.pca.solve import sparse_pca

METHODS = ("sparse_pca", "test alone", "cuts alone", "plain SCIP")
# Each adds to the one before it: the families of cuts, and whether the eigenvalue test runs.
RELAXATIONS = {
    "big-M": (("bigm",), False),
    "perspective": (("bigm", "perspective"), False),
    "lifted": (("bigm", "perspective", "lifted"), False),
    "eigenvalue test": (("bigm", "perspective", "lifted"), True),
}


@dataclass(frozen=True, eq=False)
class Task:
    name: str
    matrix: Floats
    k: int
    methods: tuple[str, ...]
    time_limit: float | None
    gap: float


@dataclass(frozen=True)
class Run:
    """One solve, with the building of its model in `seconds`. NaN stands for no solution."""

    method: str
    status: Status
    value: float
    bound: float
    nodes: int
    seconds: float


@dataclass(frozen=True)
class Comparison:
    name: str
    n: int
    k: int
    runs: list[Run]
    root_bounds: dict[str, float]


def compare(task: Task) -> Comparison:
    """Solve one matrix by each method, and bound its root by each relaxation."""
    runs = []
    for method in task.methods:
        started = time.perf_counter()
        runs.append(Run(method, *_solved(task, method), time.perf_counter() - started))
        if runs[-1].status == "interrupted":
            raise KeyboardInterrupt
    bounds = {}
    for name, (cuts, eigenvalue_test) in RELAXATIONS.items():
        built = plugin_model(task.matrix, task.k, cuts, eigenvalue_test, heuristic=False)
        bounds[name] = built.to_variance(root_bound(built.model, isolated=True))
    return Comparison(task.name, len(task.matrix), task.k, runs, bounds)


def _solved(task: Task, method: str) -> tuple[Status, float, float, int]:
    if method == "plain SCIP":
        textbook = textbook_model(task.matrix, task.k)
        model = textbook.model
        status = solve(model, task.time_limit, task.gap)
        value = textbook.to_variance(model.getPrimalbound()) if model.getNSols() else float("nan")
        dual = model.getDualbound()
        bound = float("inf") if model.isInfinity(dual) else textbook.to_variance(dual)
        return status, value, bound, model.getNTotalNodes()
    if method == "cuts alone":
        built = plugin_model(task.matrix, task.k, eigenvalue_test=False)
        result = built.solve(task.time_limit, task.gap)
    else:
        cuts: dict[str, Any] = {"cuts": ()} if method == "test alone" else {}
        result = sparse_pca(task.matrix, task.k, task.time_limit, task.gap, **cuts)
    return result.status, result.variance, result.bound, result.nodes
