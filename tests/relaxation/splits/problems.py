"""Small problems of every kind that a split must be valid for, and independent bounds on them."""

import itertools

import numpy as np
import pytest

from scipplugin.relaxation.problem import Problem, Quadratic, Rows

KINDS = ("regular", "singular", "scaled", "factor", "duplicate")


def random_matrix(rng, size, kind):
    factor = rng.normal(size=(size, max(size // 2, 1) if kind == "singular" else size + 2))
    if kind == "factor":
        factor[:, 0] = 100 * rng.normal(1, 0.3, size)
    if kind == "duplicate":
        factor[1], factor[-1] = factor[0], 0
    if kind == "scaled":
        factor *= 10 ** rng.uniform(-4, 4, (size, 1))
    return factor @ factor.T / size


def random_problem(rng, kind, size=6):
    """Return a problem and a feasible point. Its variables are y, z, a cash variable, a radius."""
    ranges = [(0, 1), (0, np.inf), (0.1, 0.8), (-1, 0), (-0.9, -0.2), (-1, 1), (-np.inf, np.inf)]
    chosen = rng.choice(len(ranges), size, p=[0.3, 0.1, 0.2, 0.1, 0.1, 0.1, 0.1])
    lower, upper = np.array([ranges[i] for i in chosen] + [(0, 1)] * (size + 1) + [(0, 1e6)]).T
    total = len(lower)
    switch = np.full(total, -1)
    switch[:size] = rng.choice([0, 1, 2], size, p=[0.75, 0.1, 0.15]).choose(
        [size + np.arange(size), size, -1]
    )
    on = rng.random(size) < 0.5
    point = rng.uniform(np.maximum(lower, -1), np.minimum(upper, 1))
    point[size : 2 * size] = on
    point[switch >= 0] *= point[switch[switch >= 0]]
    fixed = size + np.flatnonzero(rng.random(size) < 0.15)
    lower[fixed] = upper[fixed] = point[fixed]

    y, z = np.arange(total) < size, np.arange(total) // size == 1
    pair = np.isin(np.arange(total), size + rng.choice(size, 2, replace=False))
    cash = np.arange(total) == 2 * size
    mixed = (y | z) * rng.normal(size=total)
    matrix = np.array([y, y | cash, y * rng.normal(size=total), z, pair, mixed], float)
    at = matrix @ point
    row_lower = at - [0, 0, 0.1, np.inf, np.inf, np.inf]
    row_upper = np.r_[at[:2], np.inf, at[3] + 1, max(at[4], 1), at[5] + 0.3]
    rows = Rows.from_dense(matrix, row_lower, row_upper).where(rng.random(6) < 0.6)

    members = rng.permutation(size)
    objective = Quadratic(members, random_matrix(rng, size, kind), rng.normal(size=total), 0.3)
    others = [
        Quadratic(members, 3 * objective.matrix, y * rng.normal(size=total), -1.0),
        Quadratic(members[1:], random_matrix(rng, size - 1, kind), np.zeros(total), 0.0, total - 1),
        Quadratic(members[:3], rng.random(3), np.zeros(total), -2.0),
    ]
    caps = tuple(cap for cap in others if rng.random() < 0.4)
    return Problem(objective, caps, rows, lower, upper, z, switch), point


def feasible_points(rng, problem, tries=24):
    """Return points, many on bounds, that meet the rows, for each setting of the binaries."""
    binaries = np.flatnonzero(problem.is_integer)
    matrix, rows = problem.rows.dense(problem.size), problem.rows
    equal = rows.lower == rows.upper
    found = []
    choices = [np.unique([problem.lower[j], problem.upper[j]]) for j in binaries]
    for setting in itertools.product(*choices):
        lower, upper = np.maximum(problem.lower, -3), np.minimum(problem.upper, 3)
        lower[binaries] = upper[binaries] = setting
        off = (problem.switch >= 0) & (upper[problem.switch] == 0)
        lower[off] = upper[off] = 0
        points = lower + (upper - lower) * rng.uniform(-0.4, 1.4, (tries, problem.size)).clip(0, 1)
        moving = matrix[equal] * ((lower < points) & (points < upper))[:, None, :]
        miss = rows.upper[equal] - points @ matrix[equal].T
        points += (np.linalg.pinv(moving) @ miss[:, :, None])[:, :, 0] * moving.any(axis=1)
        activity = points @ matrix.T
        meets = ((activity >= rows.lower - 1e-14) & (activity <= rows.upper + 1e-14)).all(axis=1)
        found.append(points[meets & ((lower <= points) & (points <= upper)).all(axis=1)])
    return np.vstack(found)


def portfolio(matrix, holdings, linear=None, cap=None, bounds=(0.0, 1.0)):
    """Return the problem of weights that add up to one, with the matrix as objective or as cap."""
    size = len(matrix)
    members = np.arange(size)
    linear = np.r_[np.zeros(size) if linear is None else linear, np.zeros(size)]
    objective, caps = Quadratic(members, matrix, linear, 0.0), ()
    if cap is not None:
        objective = Quadratic(members[:0], np.zeros(0), linear, 0.0)
        caps = (Quadratic(members, matrix, np.zeros(2 * size), -cap),)
    sides = np.array([1, -np.inf]), np.array([1.0, holdings])
    rows = Rows.from_dense(np.repeat(np.eye(2), size, axis=1), *sides)
    lower, upper = np.repeat([bounds[0], 0.0], size), np.repeat([bounds[1], 1.0], size)
    switch = np.r_[members + size, np.full(size, -1)]
    return Problem(objective, caps, rows, lower, upper, switch < 0, switch)


def root(problem, lifted=None):
    """Return the bound, point and cap prices of the perspective relaxation, by Clarabel.

    With `lifted`, the semidefinite relaxation; if that is "signs", the doubly non-negative one.
    """
    cp = pytest.importorskip("cvxpy")
    v, (y_index,) = cp.Variable(problem.size), np.nonzero(problem.switch >= 0)
    y, z, squares = v[y_index], v[problem.switch[y_index]], cp.Variable(len(y_index))
    matrix, rows = problem.rows.dense(problem.size), problem.rows
    low, high, lower, upper = (
        rows.lower > -np.inf,
        rows.upper < np.inf,
        problem.lower,
        problem.upper,
    )
    constraints = [
        matrix[low] @ v >= rows.lower[low],
        matrix[high] @ v <= rows.upper[high],
        y >= cp.multiply(lower[y_index], z),
        y <= cp.multiply(upper[y_index], z),
        z >= lower[problem.switch[y_index]],
        z <= upper[problem.switch[y_index]],
        cp.SOC(squares + z, cp.vstack([2 * y, squares - z])),
    ]
    if lifted:
        moments = cp.Variable((len(y_index) + 1,) * 2, PSD=True)
        products = moments[1:, 1:]
        constraints += [moments[0, 0] == 1, moments[0, 1:] == y, cp.diag(products) == squares]
        for row in np.flatnonzero(rows.lower == rows.upper):
            constraints.append(products @ matrix[row, y_index] == rows.upper[row] * y)
        constraints += [products >= 0] if lifted == "signs" else []

    def value(quadratic):
        total, diagonal = quadratic.linear @ v + quadratic.constant, quadratic.perspective_part
        if not len(diagonal):
            return total
        if lifted:
            return total + cp.trace(quadratic.matrix @ products)
        rest = cp.psd_wrap(quadratic.matrix - np.diag(diagonal))
        return total + cp.quad_form(y, rest) + diagonal @ squares

    caps = [value(cap) <= 0 for cap in problem.caps]
    program = cp.Problem(cp.Minimize(value(problem.objective)), constraints + caps)
    program.solve(solver="CLARABEL", tol_feas=1e-6, tol_gap_abs=1e-6, tol_gap_rel=1e-6)
    return program.value, v.value, np.array([np.sum(cap.dual_value) for cap in caps])
