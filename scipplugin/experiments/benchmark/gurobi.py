"""Gurobi on the natural model, where `gurobipy` is installed."""

from __future__ import annotations

import importlib.util
import math
import tempfile
import time
from pathlib import Path

from scipplugin.experiments.cases.base import PLAIN, Case, Limits, Outcome


def is_installed() -> bool:
    return importlib.util.find_spec("gurobipy") is not None


def solve_with_gurobi(case: Case, limits: Limits) -> Outcome:
    """Pass the model through an LP file, which is not timed, and solve it on one thread."""
    import gurobipy

    codes = gurobipy.GRB
    statuses = {
        codes.OPTIMAL: "optimal",
        codes.TIME_LIMIT: "time_limit",
        codes.INFEASIBLE: "infeasible",
    }
    built = case.build(PLAIN, ())
    settings = {"OutputFlag": 0, "Threads": 1, "TimeLimit": limits.seconds, "MIPGap": limits.gap}
    try:
        with tempfile.TemporaryDirectory() as folder, gurobipy.Env(params=settings) as environment:
            path = str(Path(folder, "model.lp"))
            built.model.writeProblem(path, genericnames=True, verbose=False)
            with gurobipy.read(path, environment) as model:
                started = time.perf_counter()
                model.optimize()
                seconds = time.perf_counter() - started
                if model.Status == codes.INTERRUPTED:
                    raise KeyboardInterrupt
                if model.Status not in statuses:
                    return Outcome("failed", message=f"Gurobi's status was {model.Status}")
                return Outcome(
                    statuses[model.Status],
                    seconds,
                    maximise=model.ModelSense == codes.MAXIMIZE,
                    value=built.objective(model.ObjVal if model.SolCount else None),
                    bound=built.objective(getattr(model, "ObjBound", math.inf)),
                    nodes=int(model.NodeCount),
                )
    except gurobipy.GurobiError as error:
        if error.errno not in (codes.Error.NO_LICENSE, codes.Error.SIZE_LIMIT_EXCEEDED):
            raise
        return Outcome("declined", message="Gurobi's licence does not take this model")
