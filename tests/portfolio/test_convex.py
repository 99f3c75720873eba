import math

import numpy as np
import pytest

from scipplugin.experiments.portfolios import random_assets
from scipplugin.portfolio import solve
from scipplugin.portfolio.arguments import checked_problem
from scipplugin.portfolio.convex import least_cost, unlimited_optimum
from tests.portfolio.reference import FORMS, convex_cost, random_case, with_features


@pytest.mark.parametrize("form", FORMS[:3])
def test_the_bound_holds_anywhere_and_is_tight_at_the_optimum(form):
    rng, tight = np.random.default_rng(0), 0
    for seed in range(40):
        case = random_case(seed, form, 8, rank=[None, 3][seed % 2]) | {"max_weight": 0.4}
        problem = checked_problem(**with_features(case, ["track"] * (seed % 3 == 0), seed))
        optimum, weights = convex_cost(problem, np.arange(8)), unlimited_optimum(problem, math.inf)
        assert (weights is None) == math.isinf(optimum)
        if weights is not None:
            for share in (0, 0.05, 1):
                point = (1 - share) * weights + share * rng.dirichlet(np.ones(8))
                assert least_cost(problem, point) <= optimum + 1e-6
            tight += least_cost(problem, weights) == pytest.approx(optimum, abs=1e-6)
    assert tight >= 25


def test_no_model_is_needed_if_k_does_not_bind(monkeypatch):
    problem = checked_problem(*random_assets(150, seed=0), None, max_variance=3e-4)
    monkeypatch.delattr(solve, "borrowed_model")
    result = solve.solve_problem(problem, math.inf, 1e-4, ("bigm", "perspective"))
    assert (result.status, result.nodes, result.gap) == ("optimal", 0, 0)
    assert result.variance == pytest.approx(3e-4, rel=1e-9)
