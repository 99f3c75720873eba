import math
from dataclasses import replace

import numpy as np
import pytest

from scipplugin.experiments.portfolios import random_factor_assets
from scipplugin.portfolio import start
from scipplugin.portfolio.arguments import checked_problem
from scipplugin.portfolio.start import rough_weights
from scipplugin.portfolio.weights import best_weights
from tests.portfolio.reference import FORMS, convex_cost, cost_of, random_case, with_features


def awkward_problem(seed, form):
    """Singular, tied, duplicated, riskless and fixed assets, in turn and together."""
    rng = np.random.default_rng([seed, 1])
    n = int(rng.integers(2, 25))
    case = random_case(seed, form, n, rank=rng.choice([None, 1, 3]))
    if rng.random() < 0.3:
        case["mean"] = case["mean"].round()
    if rng.random() < 0.3:
        twins = rng.integers(n, size=n)
        case["covariance"] = case["covariance"][np.ix_(twins, twins)]
    if rng.random() < 0.3:
        case["covariance"][0] = case["covariance"][:, 0] = 0
    if rng.random() < 0.6:
        case["min_weight"] = rng.uniform(0, 1.2 / n, n) * (rng.random(n) < 0.7)
        case["max_weight"] = case["min_weight"] + rng.uniform(0, 4 / n, n) * (rng.random(n) < 0.9)
        for name in ("min_weight", "max_weight"):
            case[name] = case[name].round(3)
    if rng.random() < 0.3:
        case["max_short"] = rng.uniform(0.15, 1, n).round(2) * (rng.random(n) < 0.7)
    if rng.random() < 0.3:
        case["track"] = rng.dirichlet(np.ones(n))
    return checked_problem(**case)


@pytest.mark.filterwarnings("ignore:nothing can be sold short")
@pytest.mark.parametrize("form", FORMS)
def test_weights_agree_with_clarabel(form):
    feasible = 0
    for seed in range(120):
        problem = awkward_problem(seed, form)
        held = problem.eligible
        lower, upper = problem.ranges(held, held % 4 == 3)
        expected = convex_cost(problem, held, lower, upper)
        weights = best_weights(problem, held, held % 4 == 3)
        if math.isinf(expected):
            is_loss = weights is not None and problem.max_sharpe and problem.sharpe(weights) <= 0
            assert weights is None or is_loss or problem.shortfall(weights, 1e-9) > 0, seed
            continue
        feasible += 1
        assert weights.sum() == pytest.approx(1, abs=1e-11)
        assert weights[held] == pytest.approx(weights[held].clip(lower, upper), abs=1e-9)
        assert problem.shortfall(weights, 1e-7) == 0
        # The reciprocal of a Sharpe ratio stays finite where a portfolio has no risk.
        power = -2 if problem.max_sharpe else 1
        assert problem.cost(weights) ** power == pytest.approx(expected**power, 1e-6, 1e-6), seed
        if feasible % 3 == 0:
            # A feasible point that is not optimal.
            other = replace(problem, covariance=problem.covariance + np.eye(len(weights)))
            point = best_weights(other, held, held % 4 == 3)
            if problem.shortfall(point, 1e-9) == 0:
                warm = best_weights(problem, held, held % 4 == 3, start=point[held])
                assert problem.cost(warm) ** power == pytest.approx(expected**power, 1e-6, 1e-6)
    assert feasible > 50


def test_a_limit_out_of_reach_gives_the_nearest_weights():
    mean, covariance, held = [1, 2], np.diag([1, 3]), np.arange(2)
    capped = checked_problem(mean, covariance, 2, max_variance=0.1)
    assert best_weights(capped, held, held < 0) == pytest.approx([0.75, 0.25])
    floored = checked_problem(mean, covariance, 2, min_return=5, max_weight=0.8)
    assert best_weights(floored, held, held < 0) == pytest.approx([0.2, 0.8])


def test_a_factor_model_gives_the_rough_weights_of_its_matrix():
    mean, risk = random_factor_assets(40, seed=0)
    first, second = (
        rough_weights(checked_problem(mean, covariance, 6, max_variance=4e-4, min_weight=0.05))
        for covariance in (risk, risk.dense())
    )
    assert first == pytest.approx(second, abs=1e-9)


@pytest.mark.parametrize("aim", [{}, {"min_return": 0.004}, {"max_sharpe": True}])
def test_a_shortlist_costs_the_rough_weights_little(monkeypatch, aim):
    problem = checked_problem(*random_factor_assets(400, seed=0), 10, **aim)
    assert len(start._shortlist(problem)) <= 200
    shortlisted = problem.cost(rough_weights(problem))
    monkeypatch.setattr(start, "_SHORTLISTED", 400)
    assert shortlisted == pytest.approx(problem.cost(rough_weights(problem)), rel=0.05)


@pytest.mark.parametrize("deadline", [0, math.inf])
@pytest.mark.parametrize("features", [[], ["short"], ["short", "track", "min_holdings"]])
def test_rough_weights_keep_the_limits_on_holdings(features, deadline):
    found = 0
    for seed in range(12):
        case = random_case(seed, "least_variance", n=12, k=4, buy_in=seed % 2)
        case = with_features(case, features, seed)
        if (weights := rough_weights(checked_problem(**case), deadline)) is not None:
            found += cost_of(case, weights) > 0
    assert found >= 8
