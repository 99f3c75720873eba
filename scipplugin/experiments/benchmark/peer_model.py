"""A SCIP model as a user of Gurobi or CPLEX would write it: with a quadratic objective.

SCIP has none, and takes q(x) ≤ t with t in the objective. The peers are far slower on that form.
"""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from pyscipopt import Constraint, Model, quicksum

_ROWS = "\nSubject to\n"


def is_quadratic(model: Model) -> bool:
    return all(
        row.isLinear() or (row.isNonlinear() and model.checkQuadraticNonlinear(row))
        for row in model.getConss()
    )


def write_for_peers(model: Model, path: Path) -> None:
    """Write an LP file with each epigraph moved into the objective. This changes the model."""
    nonlinear = [row for row in model.getConss() if not row.isLinear()]
    uses = Counter(v.name for row in model.getConss() for v in model.getConsVars(row) or ())
    terms = [term for row in nonlinear for term in _move_to_objective(model, row, uses)]
    if constant := model.getObjoffset():  # The peers' readers differ on a constant term.
        model.addObjoffset(-constant)
        model.addVar("objective_constant", lb=1, ub=1, obj=constant)
    model.writeProblem(str(path), verbose=False)
    if terms:
        lines = [model.getObjectiveSense(), " objective:"]
        lines += [f" {v.getObj():+.17g} {v.name}" for v in model.getVars()]
        lines += [" + [", *terms, " ] / 2"]
        path.write_text("\n".join(lines) + _ROWS + path.read_text().partition(_ROWS)[2])


def _move_to_objective(model: Model, row: Constraint, uses: Counter[str]) -> list[str]:
    """If the row is an epigraph, replace its variable, and return the objective's new products."""
    products, squares, linear = model.getTermsQuadratic(row)
    sense = 1 if model.getObjectiveSense() == "minimize" else -1
    for epigraph, own in linear:
        cost, lower = epigraph.getObj(), epigraph.getLbOriginal()
        side = model.getLhs(row) if sense * cost * own > 0 else model.getRhs(row)
        rest = [(v, c) for v, c in linear if v.name != epigraph.name]
        rest += [(v, c) for v, _, c in squares if c]
        # A bound of zero is idle below a convex form that has no other terms.
        is_free = model.isInfinity(-lower) or (lower == 0 == side and sense * cost > 0 and not rest)
        is_free &= model.isInfinity(epigraph.getUbOriginal()) and epigraph.vtype() == "CONTINUOUS"
        if cost and is_free and uses[epigraph.name] == 1 and not model.isInfinity(abs(side)):
            break
    else:
        return []
    weight = -cost / own
    terms = [f" {2 * weight * c:+.17g} {v.name} ^2" for v, c, _ in squares if c]
    terms += [f" {2 * weight * c:+.17g} {u.name} * {v.name}" for u, v, c in products]
    objective = model.getObjective() - cost * epigraph + quicksum(weight * c * v for v, c in rest)
    constant = model.getObjoffset() - weight * side
    model.delCons(row)
    is_greatest = model.getObjectiveSense() == "maximize"
    model.setObjective(objective + constant, "maximize" if is_greatest else "minimize")
    model.delVar(epigraph)
    return terms
