"""Small seeded portfolio problems, and their optima by Clarabel and enumeration."""

import math
from itertools import combinations

import clarabel
import numpy as np
from scipy import sparse

from scipplugin.portfolio.arguments import checked_problem

FORMS = ("max_variance", "min_return", "least_variance")


def random_case(seed, form, n=6, k=None, rank=None, buy_in=False):
    """Arguments for `sparse_portfolio`, of order one. A `rank` makes the covariance singular."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0.3, 1, (n, rank or n + 2)) * rng.uniform(0.5, 1.5, (n, 1))
    covariance = loadings @ loadings.T / loadings.shape[1]
    case = {"mean": rng.normal(1, 1, n), "covariance": covariance, "k": k}
    if buy_in:
        case["min_weight"] = rng.uniform(0, 0.35, n) * (rng.random(n) < 0.8)
        case["max_weight"] = rng.uniform(0.35, 0.9, n)
    if form == "max_variance":
        case[form] = rng.uniform(0.15, 0.7) * covariance.diagonal().mean()
    elif form == "min_return":
        case[form] = np.quantile(case["mean"], rng.uniform(0.3, 0.9))
    return case


def convex_cost(problem, held):
    """The least cost when exactly `held` are between their thresholds; infinite if infeasible."""
    size, mean = len(held), problem.mean[held]
    block = problem.block(held, held)
    rows = [np.ones((1, size)), np.eye(size), -np.eye(size)]
    sides = [[1], problem.max_weight[held], -problem.min_weight[held]]
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(2 * size)]
    quadratic, linear = 2 * np.triu(block), np.zeros(size)
    if problem.min_return is not None:
        rows.append(-mean[None])
        sides.append([-problem.min_return])
        cones.append(clarabel.NonnegativeConeT(1))
    if problem.max_variance is not None:
        values, vectors = np.linalg.eigh(block)
        rows += [np.zeros((1, size)), (vectors * np.sqrt(values.clip(0))).T]
        sides += [[math.sqrt(problem.max_variance)], np.zeros(size)]
        cones.append(clarabel.SecondOrderConeT(size + 1))
        quadratic, linear = 0 * quadratic, -mean
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    matrices = sparse.csc_array(quadratic), linear, sparse.csc_array(np.vstack(rows))
    solution = clarabel.DefaultSolver(*matrices, np.concatenate(sides), cones, settings).solve()
    if str(solution.status).endswith("PrimalInfeasible"):
        return math.inf
    assert str(solution.status).endswith("Solved")
    return solution.obj_val


def enumerated_cost(case):
    problem = checked_problem(**case)
    sizes = range(1, problem.k + 1)
    supports = (np.array(held) for size in sizes for held in combinations(problem.eligible, size))
    return min((convex_cost(problem, held) for held in supports), default=math.inf)


def assert_feasible(problem, weights):
    held = weights != 0
    assert held.sum() <= problem.k
    assert abs(weights.sum() - 1) < 1e-9
    assert (weights[held] >= problem.min_weight[held] * (1 - 1e-5)).all()
    assert (weights <= problem.max_weight * (1 + 1e-5)).all()
    if problem.max_variance is not None:
        assert problem.variance(weights) <= problem.max_variance * (1 + 1e-5)
    if problem.min_return is not None:
        assert problem.mean @ weights >= problem.min_return - 1e-5 * abs(problem.min_return)
