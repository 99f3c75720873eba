"""What a case's optimum is and whether a point is feasible, with no code of the package."""

from __future__ import annotations

import itertools
import math

import clarabel
import numpy as np
from pyscipopt import Model, quicksum
from scipy import sparse

TOLERANCE = 1e-5


def enumerated_optimum(case):
    """The least cost over all z, each with its convex problem in x; infinite if there is none."""
    patterns = map(np.array, itertools.product([0, 1], repeat=len(case.z_cost)))
    return min(case.z_cost @ z + _convex_optimum(case, z) for z in patterns)


def _convex_optimum(case, z):
    size = len(case.x_cost)
    on = np.ones(size, dtype=bool)
    for quadratic in case.quadratics:
        for column, switch, specific in zip(
            quadratic.columns, quadratic.switches, quadratic.specific, strict=True
        ):
            if (switch is not None and not z[switch]) or (quadratic.budget == 0 and specific > 0):
                on[column] = False
    identity = np.eye(size)[:, on]

    ranges = []
    for row in reversed(case.rows):
        fixed = _activity(row.on_z, z)
        on_x = sum((value * identity[i] for i, value in row.on_x.items()), np.zeros(on.sum()))
        if not on_x.any() and not row.lower - 1e-9 <= fixed <= row.upper + 1e-9:
            return math.inf
        ranges.append((on_x, row.lower - fixed, row.upper - fixed))
    for column, (lower, upper) in enumerate(case.bounds):
        if not on[column] and not lower <= 0 <= upper:
            return math.inf
        ranges.append((identity[column], lower, upper))
    if not on.any():
        return 0.0

    # Each block (A, b, cone) says that b - A x lies in the cone.
    blocks = []
    for on_x, lower, upper in ranges:
        if on_x.any() and lower == upper:
            blocks.append(([on_x], [upper], clarabel.ZeroConeT(1)))
        elif on_x.any():
            blocks += [
                ([sign * on_x], [sign * side], clarabel.NonnegativeConeT(1))
                for sign, side in [(1, upper), (-1, lower)]
                if math.isfinite(side)
            ]
    blocks += [_cone(quadratic, identity) for quadratic in case.quadratics if quadratic.budget > 0]
    return _conic_minimum(np.array(case.x_cost)[on], blocks)


def _cone(quadratic, identity):
    root = np.vstack([quadratic.factor, np.diag(np.sqrt(quadratic.specific))])
    root = root @ identity[quadratic.columns]
    if quadratic.budget_column is None:
        head, sides = np.zeros((1, root.shape[1])), [math.sqrt(quadratic.budget)]
    else:
        head, sides = -identity[[quadratic.budget_column] * 2] / 2, [0.5, -0.5]
    matrix = np.vstack([head, root])
    return matrix, sides + [0.0] * len(root), clarabel.SecondOrderConeT(len(matrix))


def _conic_minimum(cost, blocks):
    if not blocks:
        return -math.inf if cost.any() else 0.0
    matrices, sides, cones = zip(*blocks, strict=True)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    no_quadratic = sparse.csc_matrix((len(cost), len(cost)))
    matrix = sparse.csc_matrix(np.vstack(matrices))
    solver = clarabel.DefaultSolver(
        no_quadratic, cost, matrix, np.concatenate(sides), list(cones), settings
    )
    solution = solver.solve()
    status = str(solution.status).removeprefix("Almost")
    if status not in ("Solved", "PrimalInfeasible"):
        raise ArithmeticError(f"Clarabel ended with {solution.status}")
    return solution.obj_val if status == "Solved" else math.inf


def linear_model(case, units):
    """Return the case without its quadratics as (model, x, z), with x[i] measured in units[i]."""
    model = Model()
    model.hideOutput()
    x = [
        model.addVar(f"x{i}", lb=_side(lower / unit), ub=_side(upper / unit))
        for i, ((lower, upper), unit) in enumerate(zip(case.bounds, units, strict=True))
    ]
    z = [model.addVar(f"z{i}", vtype="B") for i in range(len(case.z_cost))]

    def total(on_x, on_z):
        of_x = quicksum(float(value * units[i]) * x[i] for i, value in on_x)
        return of_x + quicksum(float(value) * z[i] for i, value in on_z)

    for row in case.rows:
        activity = total(row.on_x.items(), row.on_z.items())
        if row.lower == row.upper:
            model.addCons(activity == row.upper)
        elif math.isfinite(row.lower):
            model.addCons(activity >= row.lower)
        else:
            model.addCons(activity <= row.upper)
    cost = total(enumerate(case.x_cost), enumerate(case.z_cost))
    model.setObjective(*((-cost, "maximize") if case.maximise else (cost, "minimize")))
    return model, x, z


def plain_scip_optimum(case):
    """The least cost by SCIP alone, with indicator constraints; infinite if there is none."""
    model, x, z = linear_model(case, np.ones(len(case.x_cost)))
    for quadratic in case.quadratics:
        own = [x[column] for column in quadratic.columns]
        total = quicksum(float(d) * v * v for d, v in zip(quadratic.specific, own, strict=True))
        for loadings in quadratic.factor:
            exposure = model.addVar(lb=None)
            terms = zip(loadings.tolist(), own, strict=True)
            model.addCons(exposure == quicksum(loading * v for loading, v in terms))
            total += exposure * exposure
        column = quadratic.budget_column
        model.addCons(total <= (quadratic.budget if column is None else x[column]))
        for variable, switch, d in zip(own, quadratic.switches, quadratic.specific, strict=True):
            if quadratic.budget == 0 and d > 0:
                model.addCons(variable == 0)
            elif switch is not None:
                model.addConsIndicator(variable <= 0, z[switch], activeone=False)
                model.addConsIndicator(-variable <= 0, z[switch], activeone=False)
    model.setParams({"limits/absgap": 1e-6, "limits/time": 20})
    # SCIP 10.0 loses the optimum of seeds 2470 and 2480 to these reductions.
    model.setParam("constraints/indicator/dualreductions", False)
    model.optimize()
    if model.getStatus() not in ("optimal", "gaplimit", "infeasible"):
        raise ArithmeticError(f"plain SCIP ended with {model.getStatus()}")
    return reported_cost(case, model)


def reported_cost(case, model):
    """The cost of a solved model's best solution; infinite if there is none."""
    if model.getNSols() == 0:
        return math.inf
    return -model.getObjVal() if case.maximise else model.getObjVal()


def violations(case, x, z):
    """Describe each way in which (x, z), in the case's own units, is not feasible."""
    found = []
    if np.abs(z - np.round(z)).max(initial=0) > TOLERANCE:
        found.append(f"z is fractional: {z}")
    ranges = [(f"x{i}", x[i], *bounds) for i, bounds in enumerate(case.bounds)]
    for i, row in enumerate(case.rows):
        activity = _activity(row.on_x, x) + _activity(row.on_z, z)
        ranges.append((f"row {i}", activity, row.lower, row.upper))
    for name, value, lower, upper in ranges:
        if max(lower - value, value - upper) > TOLERANCE * max(1, abs(value)):
            found.append(f"{name} is {value:.9g}, outside [{lower:.9g}, {upper:.9g}]")
    for i, quadratic in enumerate(case.quadratics):
        found += [f"quadratic {i}: {text}" for text in _quadratic_violations(quadratic, x, z)]
    return found


def _quadratic_violations(quadratic, x, z):
    own = x[quadratic.columns]
    budget = size = quadratic.budget
    if quadratic.budget_column is not None:
        budget = x[quadratic.budget_column]
        size = max(budget, 1.0)
    size = size or 1e-2  # A zero budget has no relative tolerance.
    used = own @ quadratic.matrix @ own
    if used > budget + TOLERANCE * size:
        yield f"uses {used:.9g} of {budget:.9g}"
    for value, switch, square in zip(
        own, quadratic.switches, np.diag(quadratic.matrix), strict=True
    ):
        allowed = TOLERANCE * math.sqrt(size / square) if square > 0 else TOLERANCE
        if switch is not None and z[switch] < 0.5 and abs(value) > allowed:
            yield f"x is {value:.3g} while z{switch} is {z[switch]:.3g}"


def _activity(coefficients, values):
    return sum(coefficient * values[index] for index, coefficient in coefficients.items())


def _side(value):
    return value if math.isfinite(value) else None
