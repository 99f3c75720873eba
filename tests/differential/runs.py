"""Solves a case with the package. ``python -m tests.differential.runs FIRST COUNT`` runs many."""

import math
import sys

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from scipplugin import FactorModel, add_indicator_ball, add_indicator_quadratic
from scipplugin.handler.guard import optimize
from tests.differential.cases import draw
from tests.differential.oracles import (
    TOLERANCE,
    enumerated_optimum,
    linear_model,
    plain_scip_optimum,
    reported_cost,
    violations,
)

PARAMETERS = {
    "default": {},
    "no LP": {"lp/solvefreq": -1},
    "no propagation": {"propagating/maxrounds": 0, "propagating/maxroundsroot": 0},
    "depth first": {"nodeselection/dfs/stdpriority": 10**6},
    "restarts": {"limits/autorestartnodes": 2, "presolving/restartfac": 0.0},
    "permuted": {"randomization/permutationseed": 7, "randomization/permutevars": True},
}


def apply(model, setting):
    if setting in PARAMETERS:
        model.setParams(PARAMETERS[setting])
    else:
        part, level = setting.split()
        choose = {"presolve": "setPresolve", "separation": "setSeparating"}.get(
            part, "setHeuristics"
        )
        getattr(model, choose)(getattr(SCIP_PARAMSETTING, level.upper()))


def build(case):
    """Return (model, x, z) with the case's quadratics attached through the public functions."""
    model, x, z = linear_model(case, case.units)
    chosen = {} if case.cuts is None else {"cuts": case.cuts}
    for quadratic in case.quadratics:
        y = [x[column] for column in quadratic.columns]
        switches = [None if switch is None else z[switch] for switch in quadratic.switches]
        scale = np.array(case.units)[quadratic.columns] * math.sqrt(quadratic.magnitude)
        budget = quadratic.budget * quadratic.magnitude
        if quadratic.form == "ball":
            scale *= np.sqrt(quadratic.specific)
            add_indicator_ball(model, y, switches, scale, budget, **chosen)
            continue
        matrix = FactorModel((quadratic.factor * scale).T, quadratic.specific * scale**2)
        if quadratic.budget_column is not None:
            budget = x[quadratic.budget_column]
        matrix = matrix.dense() if quadratic.form == "matrix" else matrix
        add_indicator_quadratic(model, y, switches, matrix, budget, **chosen)
    for setting in case.settings:
        apply(model, setting)
    if case.cuts == () and "presolve off" in case.settings:
        model.setParam("misc/usesymmetry", 0)  # Without the handler, SCIP 10.0 may crash there.
    return model, x, z


def faults(case, model, x, z, expected):
    """Describe how a solved model differs from the `expected` cost, or is infeasible."""
    found = []
    if model.getStatus() not in ("optimal", "gaplimit", "infeasible"):
        found.append(f"the status is {model.getStatus()}")
    cost = reported_cost(case, model)
    if not math.isclose(cost, expected, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
        found.append(f"the cost is {cost:.9g}, not {expected:.9g}")
    if model.getNSols():
        values = [np.array([model.getVal(variable) for variable in part]) for part in (x, z)]
        found += violations(case, values[0] * case.units, values[1])
    return found


def check(seed, with_plain_scip=False):
    case = draw(seed)
    expected = enumerated_optimum(case)
    model, x, z = build(case)
    model.setParams({"limits/time": 20, "limits/absgap": 1e-6})
    optimize(model)
    found = faults(case, model, x, z, expected)
    model.free()
    # Plain SCIP's tolerance on the squares is absolute, which is looser.
    if with_plain_scip and not math.isclose(plain_scip_optimum(case), expected, abs_tol=1e-3):
        found.append("plain SCIP and the enumeration disagree")
    return found


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    failed = 0
    for number in range(first, first + count):
        try:
            problems = check(number, with_plain_scip=number % 10 == 0)
        except Exception as error:
            problems = [repr(error)]
        if problems:
            failed += 1
            print(f"seed {number}: {'; '.join(problems)}", flush=True)
    print(f"{count - failed} passed, {failed} failed")
    sys.exit(failed > 0)
