"""Small random problems of every shape, and their optima by Clarabel."""

import itertools
import math
from dataclasses import replace

import clarabel
import numpy as np
from scipy import sparse

from scipplugin.relaxation.problem import Problem, Quadratic, Rows
from scipplugin.relaxation.splits import cheap_diagonal


def random_problem(seed, switches=4, cones=True):
    rng = np.random.default_rng(seed)
    switch = [*range(switches), *rng.integers(-1, switches, rng.integers(0, 3))]
    n = len(switch)
    # The y, their switches, a general integer, a free variable and a radius.
    size, whole, free, radius = n + switches + 3, -3, -2, -1
    switch = np.array([n + z if z >= 0 else -1 for z in switch] + [-1] * (switches + 3))
    lower, upper, is_integer = np.zeros(size), np.ones(size), np.arange(size) >= n
    is_integer[free:] = False
    upper[whole], upper[radius], lower[free], upper[free] = rng.integers(3), 0, -np.inf, np.inf
    is_cone = cones and rng.random() < 0.25
    is_singular = rng.random() < 0.25
    for i in range(n):
        far = 3.0 if is_singular or is_cone else rng.choice([np.inf, 1e5])
        ranges = [(0, 1), (0.2, 0.8), (-1, 0.7), (-far, far), (0, far), (-0.9, -0.1), (0.3, 0.3)]
        lower[i], upper[i] = ranges[rng.choice(7, p=[0.3, 0.15, 0.15, 0.15, 0.15, 0.05, 0.05])]

    def quadratic(linear, constant, own_radius=-1):
        factor = rng.normal(0.2, 0.6, (rng.integers(1, n), n))
        specific = rng.uniform(0.1, 1, n) * (rng.random(n) > 0.8 * is_singular)
        matrix = specific if rng.random() < 0.3 else factor.T @ factor + np.diag(specific)
        diagonal = cheap_diagonal(matrix) * (matrix.ndim == 1 or rng.random() < 0.8)
        return Quadratic(np.arange(n), matrix, linear, constant, own_radius, diagonal)

    def sparse_vector(share):
        vector = rng.normal(size=size) * (rng.random(size) < share)
        vector[free:] = 0
        return vector

    cost = sparse_vector(0.8)
    cost[n:] = np.abs(cost[n:]) * rng.choice([0, 0.2])
    rows, caps = [], []
    if is_cone:
        upper[radius], cost[radius] = 30.0, rng.uniform(0.3, 1.5)
        caps.append(quadratic(np.zeros(size), 0.0, size + radius))
    for _ in range(rng.choice(3, p=[0.5, 0.35, 0.15])):
        caps.append(quadratic(sparse_vector(rng.choice([0, 0.4])), -rng.uniform(0.3, 2)))
    objective = quadratic(cost, 0.5)
    if caps and rng.random() < 0.6:
        objective = Quadratic(np.arange(0), np.zeros(0), cost, 0.5)
    for _ in range(rng.integers(3)):
        level = rng.uniform(-0.5, 0.5)
        rows.append((sparse_vector(0.6), level, level + rng.choice([0, 0.5, np.inf])))
    if rng.random() < 0.5:
        rows.append((np.arange(size) < n, 1, 1))
    if rng.random() < 0.7:
        k = rng.integers(1, switches)
        is_switch = (np.arange(size) >= n) & (np.arange(size) < n + switches)
        rows.append((is_switch, rng.choice([k, -np.inf], p=[0.2, 0.8]), k))
    if rng.random() < 0.3:
        cost[free] = 0.5
        rows += [(sparse_vector(0.6) + np.eye(size)[free], 0, np.inf) for _ in range(2)]
        rows.append((np.eye(size)[free], -2, np.inf))
    matrix = np.array([row for row, _, _ in rows], dtype=float).reshape(-1, size)
    sides = np.array([ends for _, *ends in rows], dtype=float).reshape(-1, 2).T
    rows = Rows.from_dense(matrix, *sides.copy())
    return Problem(objective, tuple(caps), rows, lower, upper, is_integer, switch)


def enumerated_optimum(problem):
    integers = np.flatnonzero(problem.is_integer)
    values = [range(int(problem.lower[j]), int(problem.upper[j]) + 1) for j in integers]
    best = math.inf
    # Where z is integral no split is needed, and Clarabel is spared its degenerate cones.
    problem = problem.with_each(
        lambda q: replace(
            q, matrix=np.diag(q.matrix) if q.matrix.ndim == 1 else q.matrix, diagonal=None
        )
    )
    for whole in itertools.product(*values):
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[integers] = upper[integers] = whole
        best = min(best, relaxed_optimum(replace(problem, lower=lower, upper=upper)))
    return best


def relaxed_optimum(problem):
    """The perspective relaxation, in v, a share for each D_i y_i² / z_i, and each y'(Q − D)y."""
    size, count = problem.size, len(problem.quadratics)
    unit = np.eye(2 * size + count + 1)
    v, shares, rests, one = unit[:size], unit[size : 2 * size], unit[2 * size : -1], unit[-1]
    fixed = np.where(
        (problem.lower == problem.upper)[:, None], problem.lower.clip(0)[:, None] * one, v
    )
    on = np.where((problem.switch >= 0)[:, None], fixed[problem.switch], one)
    zero, positive, cones = [], [], []

    def within(expression, low, high, scale=one):
        if low == high or not scale.any():
            zero.append(expression - (low * scale if scale.any() else 0))
            return
        positive.extend(
            s * (e * scale - expression) for s, e in ((-1, low), (1, high)) if abs(e) < 1e4
        )

    for j in range(size):
        within(v[j], problem.lower[j], problem.upper[j], on[j])
    for row in zip(
        problem.rows.dense(size) @ v, problem.rows.lower, problem.rows.upper, strict=True
    ):
        within(*row)
    for j in {j for q in problem.quadratics for j in q.members[q.perspective_part > 0]}:
        if on[j].any():
            cones.append([shares[j] + on[j], shares[j] - on[j], 2 * v[j]])
        else:
            zero.append(shares[j])
    values = []
    for rest, each in zip(rests, problem.quadratics, strict=True):
        matrix = each.matrix if each.matrix.ndim == 2 else np.diag(each.matrix)
        part = each.perspective_part * (each.radius < 0)
        roots, vectors = np.linalg.eigh(matrix - np.diag(part))
        factor = (vectors * np.sqrt(roots.clip(0))).T @ v[each.members]
        if each.radius >= 0:
            cones.append([v[each.radius], *factor])
            continue
        cones.append([rest + one, rest - one, *(2 * factor)])
        values.append(rest + part @ shares[each.members] + each.linear @ v + each.constant * one)
    positive += [-value for value in values[1:]]

    table = np.array([*zero, *positive, *itertools.chain(*cones)])
    is_used = table[:, :-1].any(axis=0)
    kinds = [clarabel.ZeroConeT(len(zero)), clarabel.NonnegativeConeT(len(positive))]
    kinds += [clarabel.SecondOrderConeT(len(cone)) for cone in cones]
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.presolve_enable = False
    no_square = sparse.csc_matrix((is_used.sum(),) * 2)
    matrix = sparse.csc_matrix(-table[:, :-1][:, is_used])
    solver = clarabel.DefaultSolver(
        no_square, values[0][:-1][is_used], matrix, table[:, -1], kinds, settings
    )
    solution = solver.solve()
    if "Solved" not in str(solution.status):
        # Without its objective Clarabel finds the proof of infeasibility more surely.
        solver.update(q=np.zeros(is_used.sum()))
        if "Infeasible" in str(solver.solve().status):
            return math.inf
    status = str(solution.status).removeprefix("Almost")
    if status not in ("Solved", "PrimalInfeasible"):
        raise ArithmeticError(f"Clarabel ended with {solution.status}")
    return solution.obj_val + values[0][-1] if status == "Solved" else math.inf


class Best:
    """An incumbent that insists on feasibility."""

    def __init__(self, problem):
        self.problem, self.value, self.cutoff = problem, math.inf, math.inf

    def offer(self, point):
        problem, rows = self.problem, self.problem.rows
        on = np.where(problem.switch >= 0, point[problem.switch], 1) > 0
        assert np.array_equal(point[problem.is_integer], point[problem.is_integer].round())
        assert np.all(np.where(on, (problem.lower <= point) & (point <= problem.upper), point == 0))
        assert np.all(
            np.abs(rows.times(point).clip(rows.lower, rows.upper) - rows.times(point)) < 1e-8
        )
        assert all(cap.at(point) < 1e-8 for cap in problem.caps)
        self.value = min(self.value, problem.objective.at(point))
        self.cutoff = self.value - 4e-7 * max(abs(self.value), 0.01)
        return True
