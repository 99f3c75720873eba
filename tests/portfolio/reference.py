"""Small seeded portfolio problems, and their optima by Clarabel and enumeration."""

import math
from itertools import combinations, product

import clarabel
import numpy as np
import pytest
from scipy import sparse

from scipplugin.portfolio.arguments import checked_problem

FORMS = ("max_variance", "min_return", "least_variance", "max_sharpe")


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
    elif form == "max_sharpe":
        case |= {form: True, "risk_free": np.quantile(case["mean"], rng.uniform(0, 0.6))}
    return case


def convex_cost(problem, held, lower=None, upper=None, rows=None):
    """The least cost with `held` in their ranges; infinite if infeasible.

    `rows` is (A, b) for A w <= b. The variables are y = s w and s, which is 1 except for the Sharpe
    ratio, where the excess return of y is 1.
    """
    n, size = len(problem.mean), len(held)
    lower = problem.min_weight[held] if lower is None else lower
    upper = problem.max_weight[held] if upper is None else upper
    scale, weights = np.eye(size + 1)[-1:], np.zeros((n, size + 1))
    weights[held, np.arange(size)] = 1
    gain = problem.mean @ weights
    active = weights if problem.track is None else weights - problem.track[:, None] * scale
    risk = active.T @ problem.block(np.arange(n), np.arange(n)) @ active
    norm = gain - problem.risk_free * scale if problem.max_sharpe else scale
    signs = [weights[held] - upper[:, None] * scale, lower[:, None] * scale - weights[held], -scale]
    if problem.min_return is not None:
        signs.append(problem.min_return * scale - gain)
    if rows is not None:
        signs.append(rows[0] @ weights - rows[1][:, None] * scale)
    matrix = [norm, weights.sum(axis=0) - scale, *signs]
    cones = [clarabel.ZeroConeT(2), clarabel.NonnegativeConeT(sum(map(len, signs)))]
    quadratic, linear = 2 * np.triu(risk), np.zeros(size + 1)
    if problem.max_variance is not None:
        values, vectors = np.linalg.eigh(risk)
        matrix += [-math.sqrt(problem.max_variance) * scale, (vectors * np.sqrt(values.clip(0))).T]
        cones.append(clarabel.SecondOrderConeT(size + 2))
        quadratic, linear = 0 * quadratic, -gain
    matrix = np.vstack(matrix)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    data = sparse.csc_array(quadratic), linear, sparse.csc_array(matrix), np.eye(len(matrix))[0]
    solution = clarabel.DefaultSolver(*data, cones, settings).solve()
    if str(solution.status).endswith("PrimalInfeasible"):
        return math.inf
    assert str(solution.status).endswith("Solved")
    return -(max(solution.obj_val, 1e-30) ** -0.5) if problem.max_sharpe else solution.obj_val


def ranges_of(case, i):
    """The intervals in which the weight of asset i may lie if it is held."""
    least, most, short = (
        np.broadcast_to(case.get(name, default), len(case["covariance"]))[i]
        for name, default in [("min_weight", 0), ("max_weight", 1), ("max_short", 0)]
    )
    both = [(least, most), (-short, -least)] if least else [(-short, most)]
    return [(low, high) for low, high in both if low <= high and (low or high)]


def enumerated_cost(case, rows=None):
    problem = checked_problem(**case)
    ranges = {i: own for i in range(len(problem.mean)) if (own := ranges_of(case, i))}
    costs = [math.inf]
    for size in range(case.get("min_holdings") or 1, problem.k + 1):
        for held in combinations(ranges, size):
            for sides in product(*(ranges[i] for i in held)):
                lower, upper = np.array(sides, dtype=float).T
                if lower.sum() <= 1 + 1e-9 and upper.sum() >= 1 - 1e-9:
                    costs.append(convex_cost(problem, np.array(held), lower, upper, rows))
    return min(costs)


def cost_of(case, weights):
    """Check `weights` against the arguments themselves, and return their cost."""
    held = np.flatnonzero(weights)
    assert case.get("min_holdings", 1) <= len(held) <= (case["k"] or len(weights))
    assert abs(weights.sum() - 1) < 1e-11
    for i in held:
        assert any(low - 1e-9 <= weights[i] <= high + 1e-9 for low, high in ranges_of(case, i))
    covariance, active = case["covariance"], weights - case.get("track", 0)
    variance = max(active @ getattr(covariance, "dense", lambda: covariance)() @ active, 1e-300)
    gain = np.dot(case["mean"], weights)
    if "max_variance" in case:
        assert variance <= case["max_variance"] * (1 + 1e-5)
        return -gain
    if "min_return" in case:
        assert gain >= case["min_return"] - 1e-5 * np.abs(case["mean"]) @ np.abs(weights)
    return (case.get("risk_free", 0) - gain) / variance**0.5 if "max_sharpe" in case else variance


def assert_optimal(result, case, expected, unit=1.0):
    """`expected` is the least cost, in `unit`."""
    if math.isinf(expected):
        assert (result.status, result.weights) == ("infeasible", None)
        return
    assert result.status == "optimal"
    cost = cost_of(case, result.weights)
    if "max_sharpe" in case and expected < -1e3:  # Some portfolio has no risk.
        assert cost / unit < -1e3
        return
    assert cost / unit == pytest.approx(expected, rel=1.2e-4, abs=1e-6)
    if "max_sharpe" in case or "max_variance" in case:
        reported = -result.sharpe if "max_sharpe" in case else -result.expected_return
        least = -result.bound
    else:
        reported, least = result.variance, result.bound
    assert reported / unit == pytest.approx(cost / unit, rel=1e-9, abs=1e-12)
    assert least / unit <= expected + 1e-5 * abs(expected) + 1e-7
    assert result.gap <= 1.2e-4 or abs(cost - least) / unit < 1e-6


def with_features(case, features, seed):
    """Add short sales, an index or a least number of holdings to a `random_case`."""
    rng, n, case = np.random.default_rng([seed, 2]), len(case["mean"]), dict(case)
    if "short" in features:
        case["max_short"] = rng.uniform(0.1, 0.7, n) * (rng.random(n) < 0.8)
        case["max_weight"] = case.get("max_weight", 1) * rng.uniform(1, 1.8, n)
    if "track" in features:
        case["track"] = rng.dirichlet(np.ones(n))
    if "min_holdings" in features:
        case["min_holdings"] = 3
        case["min_weight"] = np.maximum(case.get("min_weight", 0), rng.uniform(0.05, 0.2, n))
    return case
