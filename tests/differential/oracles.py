"""What a problem's optimum is and whether a point is feasible, with no code of the package."""

import itertools
import math

import clarabel
import numpy as np
from scipy import sparse

TOLERANCE = 1e-5


def enumerated_optimum(problem):
    """The least cost over all integers, each choice with its convex problem, and the best x.

    The cost is infinite if there is no solution.
    """
    levels = [range(int(lower), int(upper) + 1) for lower, upper in _integer_bounds(problem)]
    best = math.inf, np.zeros(len(problem.x_cost))
    for z in map(np.array, itertools.product([0, 1], repeat=len(problem.z_cost))):
        if all(row.on_x or _holds(row, _activity(row.on_z, z)) for row in problem.rows):
            for whole in itertools.product(*levels):
                x = _convex_optimum(problem, z, dict(zip(problem.integers, whole, strict=True)))
                if x is not None and (cost := problem.z_cost @ z + problem.x_cost @ x) < best[0]:
                    best = cost, x
    return best


def _integer_bounds(problem):
    return [problem.bounds[column] for column in problem.integers]


def _holds(row, activity):
    return row.lower - 1e-9 <= activity <= row.upper + 1e-9


def _convex_optimum(problem, z, fixed):
    for quadratic in problem.quadratics:
        has_no_room = quadratic.has_fixed_budget and quadratic.budget == 0
        for column, switch, specific in zip(
            quadratic.columns, quadratic.switches, quadratic.specific, strict=True
        ):
            is_off = (switch is not None and not z[switch]) or (has_no_room and specific > 0)
            if is_off and fixed.setdefault(column, 0.0):
                return None
    # Each row of `x` is a variable as an affine function of (the free variables, 1).
    size = len(problem.x_cost)
    free = [column for column in range(size) if column not in fixed]
    x = np.c_[np.eye(size)[:, free], [fixed.get(column, 0.0) for column in range(size)]]
    one = np.eye(len(free) + 1)[-1]

    ranges = [(x[column], *bounds) for column, bounds in enumerate(problem.bounds)]
    for row in problem.rows:
        activity = _activity(row.on_x, x) + _activity(row.on_z, z) * one
        ranges.append((activity, row.lower, row.upper))
    zero, nonnegative = [], []
    for activity, lower, upper in ranges:
        if not activity[:-1].any():
            if not lower - 1e-9 <= activity[-1] <= upper + 1e-9:
                return None
        elif lower == upper:
            zero.append(activity - upper * one)
        else:
            sides = ((1, lower), (-1, upper))
            nonnegative += [s * (activity - side * one) for s, side in sides if math.isfinite(side)]
    blocks = [(zero, clarabel.ZeroConeT), (nonnegative, clarabel.NonnegativeConeT)]
    blocks += [(_cone(each, x, one), clarabel.SecondOrderConeT) for each in problem.quadratics]
    point = _conic_minimum((problem.x_cost @ x)[:-1], [block for block in blocks if len(block[0])])
    return None if point is None else x @ np.append(point, 1.0)


def _cone(quadratic, x, one):
    images = quadratic.root @ (x[quadratic.columns] - np.outer(quadratic.centre, one))
    if quadratic.radius:
        terms, constant = quadratic.radius
        return [_activity(terms, x) + constant * one, *images, 0 * one]
    if quadratic.budget_column is None:
        return [math.sqrt(quadratic.budget) * one, *images] if images.any() else []
    budget = x[quadratic.budget_column] + quadratic.budget * one
    return [(budget + one) / 2, (budget - one) / 2, *images]


def _conic_minimum(cost, blocks):
    """Each block is a list of affine functions that together lie in its cone."""
    if not len(cost):
        return cost if all(rows[0] >= np.linalg.norm(rows[1:]) for rows, _ in blocks) else None
    rows = np.vstack([row for block, _ in blocks for row in block])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    no_quadratic = sparse.csc_matrix((len(cost), len(cost)))
    cones = [cone(len(block)) for block, cone in blocks]
    matrix = sparse.csc_matrix(-rows[:, :-1])
    solution = clarabel.DefaultSolver(
        no_quadratic, cost, matrix, rows[:, -1], cones, settings
    ).solve()
    status = str(solution.status).removeprefix("Almost")
    if status not in ("Solved", "PrimalInfeasible"):
        raise ArithmeticError(f"Clarabel ended with {solution.status}")
    return np.array(solution.x) if status == "Solved" else None


def violations(problem, x, z):
    """Describe each way in which (x, z), in the problem's own units, is not feasible."""
    found = []
    whole = np.append(z, x[problem.integers])
    if np.abs(whole - np.round(whole)).max(initial=0) > TOLERANCE:
        found.append(f"an integer is fractional: {whole}")
    ranges = [(f"x{i}", x[i], *bounds) for i, bounds in enumerate(problem.bounds)]
    for i, row in enumerate(problem.rows):
        activity = _activity(row.on_x, x) + _activity(row.on_z, z)
        ranges.append((f"row {i}", activity, row.lower, row.upper))
    for name, value, lower, upper in ranges:
        if max(lower - value, value - upper) > TOLERANCE * max(1, abs(value)):
            found.append(f"{name} is {value:.9g}, outside [{lower:.9g}, {upper:.9g}]")
    for i, quadratic in enumerate(problem.quadratics):
        found += [f"quadratic {i}: {text}" for text in _quadratic_violations(quadratic, x, z)]
    return found


def _quadratic_violations(quadratic, x, z):
    own = x[quadratic.columns]
    used = np.sum((quadratic.root @ (own - quadratic.centre)) ** 2)
    budget = size = quadratic.budget
    if quadratic.budget_column is not None:
        size = x[quadratic.budget_column]
        budget += size
    elif quadratic.radius:
        terms, constant = quadratic.radius
        radius = _activity(terms, x) + constant
        budget = size = radius**2
        if radius < -TOLERANCE:
            yield f"the radius is {radius:.3g}"
    # A budget of zero has no relative tolerance.
    size = (size or 1e-2) if quadratic.has_fixed_budget else max(size, 1e-3)
    if used > budget + TOLERANCE * size:
        yield f"uses {used:.9g} of {budget:.9g}"
    if not quadratic.has_fixed_budget or np.any(quadratic.centre):
        size = max(size, own @ quadratic.matrix @ own)
    for value, switch, square in zip(
        own, quadratic.switches, np.diag(quadratic.matrix), strict=True
    ):
        allowed = TOLERANCE * math.sqrt(size / square) if square > 0 else TOLERANCE
        if switch is not None and z[switch] < 0.5 and abs(value) > allowed:
            yield f"x is {value:.3g} while z{switch} is {z[switch]:.3g}"


def _activity(coefficients, values):
    return sum(coefficient * values[index] for index, coefficient in coefficients.items())
