"""Gurobi and CPLEX on the natural model, where they are installed."""

from __future__ import annotations

import importlib.util
import math
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from scipplugin.experiments.benchmark.peer_model import is_quadratic, write_for_peers
from scipplugin.experiments.cases.base import Case, Limits, Outcome

# CPLEX's errors for the community edition's size, and for a model that is not convex.
_CPLEX_SIZE_LIMIT, _CPLEX_NOT_CONVEX = 1016, 5002
_CPLEX_INFINITY = 1e20


def is_installed(peer: str) -> bool:
    return importlib.util.find_spec(PEERS[peer].package) is not None


def solve_with_peer(peer: str, case: Case, limits: Limits) -> Outcome:
    """Pass the model through an LP file, which is not timed, and solve it on one thread."""
    built = case.natural()
    if not is_quadratic(built.model):
        return Outcome("declined", message="peers are given linear and quadratic constraints only")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.lp")
        write_for_peers(built.model, path)
        outcome = PEERS[peer].solve(str(path), limits)
    return replace(
        outcome, value=built.objective(outcome.value), bound=built.objective(outcome.bound)
    )


def _gurobi(path: str, limits: Limits) -> Outcome:
    import gurobipy

    codes = gurobipy.GRB
    statuses = {
        codes.OPTIMAL: "optimal",
        codes.TIME_LIMIT: "time_limit",
        codes.INFEASIBLE: "infeasible",
    }
    settings = {"OutputFlag": 0, "Threads": 1, "TimeLimit": limits.seconds, "MIPGap": limits.gap}
    try:
        with (
            gurobipy.Env(params=settings) as environment,
            gurobipy.read(path, environment) as model,
        ):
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
                value=model.ObjVal if model.SolCount else None,
                bound=getattr(model, "ObjBound", math.inf),
                nodes=int(model.NodeCount),
            )
    except gurobipy.GurobiError as error:
        if error.errno not in (codes.Error.NO_LICENSE, codes.Error.SIZE_LIMIT_EXCEEDED):
            raise
        return Outcome("declined", message="Gurobi's licence does not take this model")


def _cplex(path: str, limits: Limits) -> Outcome:
    import cplex

    with cplex.Cplex() as model:
        for stream in ("log", "results", "warning", "error"):
            getattr(model, f"set_{stream}_stream")(None)
        model.read(path)
        model.parameters.threads.set(1)
        model.parameters.timelimit.set(min(limits.seconds, _CPLEX_INFINITY))
        model.parameters.mip.tolerances.mipgap.set(min(limits.gap, 1))
        started = time.perf_counter()
        try:
            model.solve()
        except cplex.exceptions.CplexSolverError as error:
            if error.args[2] == _CPLEX_SIZE_LIMIT:
                return Outcome("declined", message="CPLEX's licence does not take this model")
            if error.args[2] == _CPLEX_NOT_CONVEX:
                return Outcome("declined", message="CPLEX does not find this model convex")
            raise
        seconds = time.perf_counter() - started
        solution, codes = model.solution, model.solution.status
        statuses = {
            **dict.fromkeys((codes.optimal, codes.MIP_optimal, codes.optimal_tolerance), "optimal"),
            **dict.fromkeys((codes.infeasible, codes.MIP_infeasible), "infeasible"),
            codes.abort_time_limit: "time_limit",
            codes.MIP_time_limit_feasible: "time_limit",
            codes.MIP_time_limit_infeasible: "time_limit",
        }
        code = solution.get_status()
        if code in (codes.abort_user, codes.MIP_abort_feasible, codes.MIP_abort_infeasible):
            raise KeyboardInterrupt
        if code not in statuses:
            return Outcome("failed", message=f"CPLEX's status was {solution.get_status_string()}")
        value = solution.get_objective_value() if solution.is_primal_feasible() else None
        is_mixed = bool(model.variables.get_num_binary() + model.variables.get_num_integer())
        proved = value if code == codes.optimal else None
        return Outcome(
            statuses[code],
            seconds,
            maximise=model.objective.get_sense() == model.objective.sense.maximize,
            value=value,
            bound=solution.MIP.get_best_objective() if is_mixed else proved,
            nodes=solution.progress.get_num_nodes_processed() if is_mixed else 0,
        )


@dataclass(frozen=True)
class Peer:
    package: str
    solve: Callable[[str, Limits], Outcome]


PEERS = {"gurobi": Peer("gurobipy", _gurobi), "cplex": Peer("cplex", _cplex)}
