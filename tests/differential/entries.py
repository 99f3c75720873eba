"""Solves a spelled problem through each of the package's entry points."""

import contextlib
import io
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scipplugin import FactorModel, sparse_portfolio, strengthen
from scipplugin.cli.main import main
from scipplugin.handler.attach import set_tuning
from scipplugin.handler.guard import optimize
from scipplugin.handler.registry import attachments_of
from scipplugin.handler.tuning import Tuning
from tests.differential.models import Written

SECONDS, GAP = 10, 1e-6


@dataclass
class Answer:
    """In the problem's own units. `x` is None if there is no solution."""

    status: str
    cost: float = np.inf
    x: np.ndarray | None = None
    z: np.ndarray | None = None
    warning: str = ""
    is_left_to_scip: bool = False


def solve(problem, spelling, reach):
    if spelling.entry == "sparse_portfolio":
        return _by_sparse_portfolio(problem, spelling)
    written = Written(problem, spelling, reach)
    try:
        return (_from_a_file if spelling.entry == "solve" else _in_python)(written, spelling)
    finally:
        written.model.free()


def _in_python(written, spelling):
    model = written.model
    if spelling.entry == "strengthen":
        strengthen(model, **_cuts(spelling))
    if not spelling.search and spelling.cuts != ():
        set_tuning(model, Tuning(node_relaxation=False))
    written.finish()
    gaps = {"limits/gap": GAP, "limits/absgap": 0.01 * GAP * spelling.objective_unit}
    model.setParams({"limits/time": SECONDS, "timing/clocktype": 1, **gaps})
    # SCIP 10.0 can lose the optimum to these reductions.
    model.setParam("constraints/indicator/dualreductions", False)
    optimize(model)
    answer = Answer(model.getStatus().replace("gaplimit", "optimal"))
    answer.is_left_to_scip = spelling.entry == "strengthen" and not attachments_of(model)
    if model.getNSols():
        answer.cost = _cost(model.getObjVal(), spelling)
        answer.x, answer.z = written.point(model.getVal)
    return answer


def _from_a_file(written, spelling):
    with tempfile.TemporaryDirectory() as folder:
        suffix = "cip" if spelling.links == "indicator" else ("lp", "mps")[spelling.maximise]
        path, solution = Path(folder, f"model.{suffix}"), Path(folder, "best.sol")
        written.model.writeProblem(str(path), verbose=False)
        flags = ["--gap", str(GAP), "--time-limit", str(SECONDS), "--write-solution", str(solution)]
        flags += ["--cuts", ",".join(spelling.cuts)] if spelling.cuts else []
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            code = main(["solve", str(path), "--json", *flags])
        warning = err.getvalue() if "other units" in err.getvalue() else ""
        if code:
            return Answer(err.getvalue(), warning=warning)
        result = json.loads(out.getvalue())
        if result["objective"] is None:
            return Answer(result["status"], warning=warning)
        lines = (line.split() for line in solution.read_text().splitlines()[1:])
        values = {name: float(value) for name, value, *_ in lines}
    point = written.point(lambda variable: values.get(variable.name, 0.0))
    return Answer(result["status"], _cost(result["objective"], spelling), *point, warning)


def _by_sparse_portfolio(problem, spelling):
    (risk,), variance = problem.quadratics, spelling.magnitude
    deviation, arguments = np.sqrt(variance), dict(problem.portfolio)
    for name, unit in (("mean", deviation), ("min_return", deviation), ("max_variance", variance)):
        if name in arguments:
            arguments[name] = arguments[name] * unit
    matrix = FactorModel(risk.factor.T * deviation, risk.specific * variance)
    result = sparse_portfolio(
        covariance=matrix.dense() if risk.form == "matrix" else matrix,
        track=risk.centre if np.any(risk.centre) else None,
        time_limit=SECONDS,
        gap=GAP,
        **arguments,
        **_cuts(spelling),
    )
    if result.weights is None:
        return Answer(result.status)
    weights = np.asarray(result.weights)
    x = weights if risk.has_fixed_budget else np.append(weights, result.variance / variance)
    return Answer(result.status, problem.x_cost @ x, x, (weights > 0).astype(float))


def _cuts(spelling):
    return {} if spelling.cuts is None else {"cuts": spelling.cuts}


def _cost(objective, spelling):
    return (-objective if spelling.maximise else objective) / spelling.objective_unit
