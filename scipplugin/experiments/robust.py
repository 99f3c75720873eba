"""The instances of the paper's robust study, and its cone program (24) as a plain SCIP model."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyscipopt import Model, Variable, quicksum

from scipplugin._checks import Floats
from scipplugin.files.csv_output import write_csv
from scipplugin.handler.solving import new_model

_SAMPLE_GROUPS = ("energy", "finance", "health", "industry")


@dataclass(frozen=True, eq=False)
class RobustInstance:
    """The arguments of `robust_portfolio`."""

    cost: Floats
    scale: Floats
    budget: float
    k: int


def robust_instance(n: int, k: int, budget: float, seed: int) -> RobustInstance:
    """Draw `n` nominal costs, then `n` scales, uniformly from [0, 1]."""
    rng = np.random.default_rng(seed)
    return RobustInstance(rng.uniform(0, 1, n), rng.uniform(0, 1, n), budget, k)


def plain_counterpart(instance: RobustInstance) -> tuple[Model, list[Variable]]:
    """Write (24) over the simplex as the paper states it. Return the model and its weights."""
    model = new_model("counterpart")
    n = len(instance.cost)
    y = [model.addVar(f"y{i}", ub=1) for i in range(n)]
    t = [model.addVar(f"t{i}") for i in range(n)]
    lam, mu = model.addVar("lambda"), model.addVar("mu")
    for i, scale in enumerate(instance.scale.tolist()):
        # With t + mu as one variable, SCIP recognises a rotated cone.
        total = model.addVar(f"s{i}")
        model.addCons(total == t[i] + mu)
        model.addCons(y[i] * y[i] / scale**2 <= 4 * total * lam)
    model.addCons(quicksum(y) == 1)
    nominal = quicksum(c * weight for c, weight in zip(instance.cost.tolist(), y, strict=True))
    model.setObjective(nominal + instance.budget * lam + instance.k * mu + quicksum(t))
    return model, y


def write_sample(path: str | Path) -> None:
    """Write ``instances/robust.csv``: 16 made-up assets, with event costs and groups."""
    rng = np.random.default_rng(0)
    columns = rng.uniform((0, 1, 1), (1, 5, 3), (16, 3)).round(2).tolist()
    rows = [
        (f"asset{i + 1:02}", *numbers, _SAMPLE_GROUPS[i % len(_SAMPLE_GROUPS)])
        for i, numbers in enumerate(columns)
    ]
    write_csv(path, ("name", "cost", "scale", "event_cost", "group"), rows)
