"""Separable problems with switches, and their optima by enumeration with Clarabel."""

import itertools
import math

import clarabel
import numpy as np
from scipy import sparse

from scipplugin.relaxation.problem import Problem, Quadratic, Rows


def problem_of(square, cost, matrix, sides, lower, upper, integers, switch, constant=0.0):
    """The first `integers` variables are integer."""
    size = len(cost)
    objective = Quadratic(np.arange(size), square, cost, constant)
    rows = Rows.from_dense(matrix, *np.array(sides, float).T)
    return Problem(objective, (), rows, lower, upper, np.arange(size) < integers, switch)


def facility_problem(data, linear_share=0.0, links=True):
    sites, customers = data.service.shape
    shares = np.tile(np.eye(customers), sites)
    matrix, sides = np.c_[np.zeros((customers, sites)), shares], [(1, 1)] * customers
    if data.capacities is not None:
        loads = np.c_[-np.diag(data.capacities), np.kron(np.eye(sites), data.demands)]
        matrix, sides = np.r_[matrix, loads], sides + [(-np.inf, 0)] * sites
    service, size = data.service.ravel(), matrix.shape[1]
    switch = np.r_[np.full(sites, -1), np.repeat(np.arange(sites), customers)]
    return problem_of(
        np.r_[np.zeros(sites), (1 - linear_share) * service],
        np.r_[data.opening, linear_share * service],
        matrix,
        sides,
        np.zeros(size),
        np.ones(size),
        sites,
        switch if links else np.full(size, -1),
    )


def random_problem(seed):
    """Any signs, buy-ins, linear and always-on variables, and rows that a hidden point may meet."""
    rng = np.random.default_rng(seed)
    integers, height = rng.integers(2, 5), rng.integers(1, 9)
    size = integers + rng.integers(6, 25)
    square = rng.lognormal(0, 1, size) * (rng.random(size) > rng.choice([0, 0.3, 0.8]))
    cost = rng.normal(size=size) * rng.choice([0.1, 1, 5])
    cost[:integers] = rng.uniform(-1, 5, integers)
    switch = rng.integers(-1, integers - 1, size)
    lower = rng.choice([0, 0, 0.2, -1, -2], size)
    upper = lower + rng.choice([0, 0.5, 1, 3, 3], size)
    switch[:integers], lower[:integers], upper[:integers] = -1, 0, 1
    lower[integers - 1], upper[integers - 1], square[integers - 1] = rng.choice([0, -1]), 1, 0
    hidden = rng.uniform(lower, upper)
    hidden[:integers] = np.round(hidden[:integers])
    hidden *= np.where(switch >= 0, hidden[switch], 1)
    unbounded = (square > 0) & (np.arange(size) >= integers)
    upper[unbounded & (rng.random(size) < 0.2)] = np.inf
    lower[unbounded & (rng.random(size) < 0.1)] = -np.inf
    matrix = rng.normal(size=(height, size)) * (rng.random((height, size)) < rng.uniform(0.15, 0.6))
    if rng.random() < 0.5:
        matrix = np.sign(matrix)
    matrix[rng.random(height) < 0.15, integers:] = 0
    activity = matrix @ hidden + rng.normal(size=height) * (rng.random() < 0.2)
    widths = np.array([(0, 0), (-np.inf, 0.1), (0, np.inf), (-0.3, 0.3)])[
        rng.integers(4, size=height)
    ]
    sides = activity[:, None] + widths
    if rng.random() < 0.3:  # A linear variable with no bound, which pays for a row's excess.
        matrix = np.c_[matrix, -np.eye(height)[0]]
        square, cost, lower = np.r_[square, 0], np.r_[cost, 3], np.r_[lower, 0]
        upper, switch = np.r_[upper, np.inf], np.r_[switch, -1]
    return problem_of(square, cost, matrix, sides, lower, upper, integers, switch, rng.normal())


def optima(problem):
    """The least objective for each value of the integers."""
    integer = problem.is_integer
    ranges = zip(problem.lower[integer], problem.upper[integer], strict=True)
    choices = itertools.product(*(range(int(low), int(high) + 1) for low, high in ranges))
    return {z: _optimum(problem, z) for z in choices}


def bounds_given(problem, z):
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[problem.is_integer] = upper[problem.is_integer] = z
    off = (problem.switch >= 0) & (upper[problem.switch] == 0)
    lower[off] = upper[off] = 0
    return lower, upper


def _optimum(problem, z):
    lower, upper = bounds_given(problem, z)
    matrix = np.r_[problem.rows.dense(problem.size), np.eye(problem.size)]
    lower, upper = np.r_[problem.rows.lower, lower], np.r_[problem.rows.upper, upper]
    equal = lower == upper
    above, below = ~equal & np.isfinite(upper), ~equal & np.isfinite(lower)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.diags(2 * problem.objective.matrix, format="csc"),
        problem.objective.linear,
        sparse.csc_matrix(np.r_[matrix[equal], matrix[above], -matrix[below]]),
        np.r_[upper[equal], upper[above], -lower[below]],
        [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())],
        settings,
    ).solve()
    status = str(solution.status).removeprefix("Almost")
    assert status in ("Solved", "PrimalInfeasible")
    return solution.obj_val + problem.objective.constant if status == "Solved" else math.inf


class Judge:
    """An incumbent that checks each point, and refuses those that `refuses` is true of."""

    def __init__(self, problem, gap=1e-8, refuses=lambda point: False):
        self.problem, self.gap, self.refuses, self.value = problem, gap, refuses, math.inf

    @property
    def cutoff(self):
        return self.value - self.gap * (1 + abs(self.value)) if self.value < math.inf else math.inf

    def offer(self, point):
        problem, rows = self.problem, self.problem.rows
        z = point[problem.is_integer]
        lower, upper = bounds_given(problem, z)
        assert np.all(z == np.round(z)) and np.all((lower <= point) & (point <= upper))
        assert np.all(rows.times(point) >= rows.lower - 1e-8)
        assert np.all(rows.times(point) <= rows.upper + 1e-8)
        if self.refuses(point):
            return False
        self.value = min(self.value, problem.objective.at(point))
        return True
