import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from scipplugin.experiments.portfolios import random_factor_assets
from scipplugin.portfolio import start as portfolio_start
from scipplugin.portfolio.arguments import checked_problem
from scipplugin.portfolio.bound import least_cost
from scipplugin.portfolio.start import start_weights
from scipplugin.portfolio.weights import best_weights
from tests.portfolio.reference import FORMS, assert_feasible, convex_cost, random_case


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
    return checked_problem(**case)


@pytest.mark.parametrize("form", FORMS)
def test_weights_agree_with_clarabel(form):
    feasible = 0
    for seed in range(120):
        problem = awkward_problem(seed, form)
        expected = convex_cost(problem, problem.eligible)
        allocation = best_weights(problem, problem.eligible)
        if math.isinf(expected):
            assert allocation is None or problem.shortfall(allocation.weights, 1e-9) > 0, seed
            continue
        feasible += 1
        assert_feasible(problem, allocation.weights)
        assert problem.cost(allocation.weights) == pytest.approx(expected, abs=1e-6), seed
    assert feasible > 60


@pytest.mark.parametrize("form", FORMS)
def test_the_bound_is_the_optimum_without_buy_in(form):
    for seed in range(60):
        problem = awkward_problem(seed, form)
        relaxed = replace(problem, min_weight=0 * problem.min_weight)
        if math.isfinite(expected := convex_cost(relaxed, problem.eligible)):
            assert least_cost(problem) == pytest.approx(expected, abs=1e-6), seed


def test_a_limit_out_of_reach_gives_the_nearest_weights():
    mean, covariance, held = [1, 2], np.diag([1, 3]), np.arange(2)
    capped = checked_problem(mean, covariance, 2, max_variance=0.1)
    assert best_weights(capped, held).weights == pytest.approx([0.75, 0.25])
    floored = checked_problem(mean, covariance, 2, min_return=5, max_weight=0.8)
    assert best_weights(floored, held).weights == pytest.approx([0.2, 0.8])


def test_a_factor_model_gives_the_start_of_its_matrix():
    mean, risk = random_factor_assets(40, seed=0)
    first, second = (
        start_weights(checked_problem(mean, covariance, 6, max_variance=4e-4, min_weight=0.05))
        for covariance in (risk, risk.dense())
    )
    assert first == pytest.approx(second, abs=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_no_single_exchange_improves_the_start(form):
    for seed in range(6):
        problem = checked_problem(**random_case(seed, form, n=7, k=3, buy_in=seed % 2))
        weights = start_weights(problem)
        assert_feasible(problem, weights)
        held = np.flatnonzero(weights)
        for sold, bought in product(range(len(held)), np.flatnonzero(weights == 0)):
            exchanged = np.append(np.delete(held, sold), bought)
            assert convex_cost(problem, exchanged) > problem.cost(weights) - 1e-6, seed


def test_restarts_improve_some_starts_and_spoil_none(monkeypatch):
    cases = (random_case(seed, "least_variance", n=50, k=6, buy_in=True) for seed in range(4))
    problems = [checked_problem(**case) for case in cases]
    restarted = [start_weights(problem) for problem in problems]
    monkeypatch.setattr(portfolio_start, "_RESTARTS", 0)
    gains = []
    for problem, weights in zip(problems, restarted, strict=True):
        assert_feasible(problem, weights)
        gains.append(problem.cost(start_weights(problem)) - problem.cost(weights))
    assert min(gains) >= 0
    assert max(gains) > 0
