"""Independent answers to the robust problems, from Clarabel and from enumeration."""

import itertools

import clarabel
import numpy as np
from scipy import sparse


def minimise_over_simplex(objective, n, cones):
    """The first `n` variables sum to 1, and all are non-negative. A cone is (kind, its rows)."""
    size = len(objective)
    blocks = [np.arange(size)[None] < n, np.eye(size), *(rows for _, rows in cones)]
    kinds = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(size)]
    kinds += [kind(len(rows)) for kind, rows in cones]
    matrix = sparse.csc_matrix(-np.vstack(blocks))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    right = -np.eye(1, matrix.shape[0])[0]
    quadratic = sparse.csc_matrix((size, size))
    solution = clarabel.DefaultSolver(quadratic, objective, matrix, right, kinds, settings).solve()
    assert str(solution.status) in ("Solved", "AlmostSolved")
    return solution.obj_val


def counterpart_value(method, cost, scale, budget, usage, capacity):
    """The paper's programs in y, t, μ and λ, with one μ for each row of usage z ≤ capacity."""
    n, usage = len(cost), np.array(usage, dtype=float)
    if method == "ellipsoidal":
        return robust_value(cost, scale, budget, np.ones((1, n), dtype=bool))
    variables = np.eye(2 * n + len(usage) + 1)
    y, t, mu, lam = variables[:n], variables[n : 2 * n], variables[2 * n : -1], variables[-1]
    prices, exposures = t + usage.T @ mu, y / scale[:, None]
    objective = np.concatenate([cost, np.ones(n), capacity, [budget]])
    if method == "budgeted":
        cones = [(clarabel.NonnegativeConeT, prices - np.sqrt(budget) * exposures)]
    else:
        cones = [
            (clarabel.SecondOrderConeT, np.array([price + lam, price - lam, exposure]))
            for price, exposure in zip(prices, exposures, strict=True)
        ]
    return minimise_over_simplex(objective, n, cones)


def robust_value(cost, scale, budget, scenarios):
    """Problem (5), with one cone for each scenario."""
    n = len(cost)
    variables = np.eye(n + 1)
    exposures = variables[:n] * np.sqrt(budget) / scale[:, None]
    cones = [
        (clarabel.SecondOrderConeT, np.vstack([variables[n], exposures[scenario]]))
        for scenario in scenarios
        if scenario.any()
    ]
    return minimise_over_simplex(np.append(cost, 1.0), n, cones)


def random_rules(rng, n):
    """Return k, the other keyword arguments for some rules, and the same as usage and capacity."""
    k = int(rng.integers(3, 6))
    event_costs, event_budget = rng.uniform(0.5, 3, n), rng.uniform(2.5, 5)
    groups, limit = rng.integers(0, 3, n), int(rng.integers(1, 3))
    keywords = {"event_costs": event_costs, "event_budget": event_budget}
    usage, capacity = [np.ones(n), event_costs], [k, event_budget]
    if rng.random() < 0.5:
        keywords |= {"groups": groups, "group_limits": limit}
        usage, capacity = usage + [groups == group for group in range(3)], capacity + [limit] * 3
    return k, keywords, np.array(usage), np.array(capacity)


def all_scenarios(usage, capacity):
    subsets = np.array(list(itertools.product([False, True], repeat=usage.shape[1])))
    return subsets[np.all(subsets @ usage.T <= capacity, axis=1)]


def worst_value(weights, cost, scale, budget, scenarios):
    return cost @ weights + np.sqrt(budget * (scenarios @ (weights / scale) ** 2).max())


def sorted_worst_value(weights, cost, scale, budget, k):
    """Proposition 6."""
    return cost @ weights + np.sqrt(budget * np.sort((weights / scale) ** 2)[::-1][:k].sum())
