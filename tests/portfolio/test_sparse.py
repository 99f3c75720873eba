import math
import re

import numpy as np
import pandas as pd
import pytest

from scipplugin.experiments.portfolios import random_assets, random_factor_assets
from scipplugin.files.assets import read_assets
from scipplugin.portfolio import solve as portfolio_solve
from scipplugin.portfolio.arguments import checked_problem
from scipplugin.portfolio.model import portfolio_model
from scipplugin.portfolio.sparse import sparse_portfolio
from scipplugin.relaxation.quadratic import FactorModel
from tests.portfolio.reference import FORMS, assert_feasible, enumerated_cost, random_case


@pytest.fixture
def no_start(monkeypatch):
    """The start is nearly always optimal, and would hide a search that cuts off the optimum."""
    monkeypatch.setattr(portfolio_solve, "start_weights", lambda *_, **__: None)


def assert_optimal(case, expected, unit=1.0, **options):
    """`expected` is the least variance, or minus the most return, in `unit`."""
    result, problem = sparse_portfolio(**case, **options), checked_problem(**case)
    if math.isinf(expected):
        assert (result.status, result.weights) == ("infeasible", None)
        return result
    assert result.status == "optimal"
    assert_feasible(problem, result.weights)
    assert result.expected_return == pytest.approx(problem.mean @ result.weights, abs=0)
    sign = 1 if problem.max_variance is None else -1
    value = result.variance if sign == 1 else -result.expected_return
    assert value / unit == pytest.approx(expected, rel=1.2e-4, abs=1e-6)
    assert sign * result.bound / unit <= expected + 1e-5 * abs(expected) + 1e-7
    assert result.gap <= 1.2e-4
    return result


def scaled(case, returns, variances):
    factors = {"mean": returns, "min_return": returns}
    factors |= {"covariance": variances, "max_variance": variances}
    return {key: value * factors[key] if key in factors else value for key, value in case.items()}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("rank", [None, 3], ids=["definite", "singular"])
@pytest.mark.parametrize(("k", "buy_in"), [(1, False), (2, False), (3, True), (None, True)])
@pytest.mark.parametrize("started", [True, False])
def test_against_enumeration(request, form, rank, k, buy_in, started):
    if not started:
        request.getfixturevalue("no_start")
    case = random_case([k or 0, rank or 0, started], form, 6, k, rank, buy_in)
    assert_optimal(case, enumerated_cost(case))


@pytest.mark.parametrize("form", FORMS[:2])
@pytest.mark.parametrize("returns", [1e-6, 1e6])
@pytest.mark.parametrize("variances", [1e-6, 1e6])
def test_units_do_not_matter(form, returns, variances):
    case = random_case(5, form, 7, 3, buy_in=True)
    unit = returns if form == "max_variance" else variances
    result = assert_optimal(scaled(case, returns, variances), enumerated_cost(case), unit)
    assert result.nodes > 0


@pytest.mark.parametrize("cuts", [(), ["bigm"], ["perspective"], ["submodular"], ["lifted"]])
def test_every_family_of_cuts(no_start, cuts):
    case = random_case(5, "max_variance", 6, 3, buy_in=True)
    assert_optimal(case, enumerated_cost(case), cuts=cuts)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("n", [7, 210])
def test_factor_models(form, n):
    """Most assets of the large model are barred, so that enumeration can check it."""
    mean, risk = random_factor_assets(n, seed=1)
    most = np.zeros(n)
    most[:: n // 7] = 0.7
    risk = FactorModel(30 * risk.loadings, 900 * risk.specific_variances)
    limit = {"max_variance": {form: 0.7}, "min_return": {form: 2.7}}.get(form, {})
    case = {"mean": 1000 * mean, "covariance": risk, "k": 3, "max_weight": most, **limit}
    assert assert_optimal(case, enumerated_cost(case)).nodes > 0


@pytest.mark.parametrize("n", [10, 210])
def test_scip_accepts_the_start(n):
    model = portfolio_model(*random_factor_assets(n, seed=0), 5, max_variance=6e-4).model
    assert model.checkSol(model.getSols()[0], printreason=False, original=True)


def test_no_search_is_needed_if_no_limit_binds():
    mean, covariance = random_assets(150, seed=0)
    result = sparse_portfolio(mean, covariance, None, max_variance=3e-4)
    assert (result.status, result.nodes, result.gap) == ("optimal", 0, 0)
    assert result.variance == pytest.approx(3e-4, rel=1e-9)


@pytest.mark.parametrize(
    ("mean", "covariance", "arguments", "weights"),
    [
        ([1], [[2]], {"k": 1}, [1]),
        ([1, 2], np.zeros((2, 2)), {"k": 1, "max_variance": 0}, [0, 1]),
        ([1, 2, 3], np.diag([0, 1, 1]), {"k": 2, "max_variance": 0}, [1, 0, 0]),
        ([1, 1, 3], [[1, -1, 0], [-1, 1, 0], [0, 0, 1]], {"k": 2}, [0.5, 0.5, 0]),
        ([-3, -2, -1], np.diag([1, 1, 9]), {"k": 1, "max_variance": 2}, [0, 1, 0]),
        ([1, 2, 3], np.eye(3), {"k": 2, "min_return": 3}, [0, 0, 1]),
        ([1, 2, 3], np.eye(3), {"k": 3, "max_weight": 0.3333333}, [1 / 3] * 3),
        (
            [0] * 3,
            np.diag([3, 2, 1]),
            {"k": 9, "min_weight": 0.5, "max_weight": 0.5},
            [0, 0.5, 0.5],
        ),
    ],
)
def test_degenerate_problems(mean, covariance, arguments, weights):
    result = sparse_portfolio(mean, covariance, **arguments)
    assert result.status == "optimal"
    assert result.weights == pytest.approx(weights, abs=1e-6)


@pytest.mark.parametrize(("form", "limit"), [("max_variance", 0.01), ("min_return", 9)])
def test_an_infeasible_request_says_what_is_attainable(form, limit):
    case = random_case(5, "least_variance", 6, 3, buy_in=True)
    result = sparse_portfolio(**case, **{form: limit})
    assert (result.status, result.weights) == ("infeasible", None)
    extreme = enumerated_cost(case if form == "max_variance" else case | {"max_variance": 99})
    assert result.attainable == pytest.approx(abs(extreme), rel=1e-4)
    quoted = float(re.search(r"attainable is ([\d.]+)", str(result))[1])
    assert sparse_portfolio(**case, **{form: quoted}).status == "optimal"


@pytest.mark.parametrize("limit", [{}, {"max_variance": 9}, {"min_return": 0}])
@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"k": 0}, "with k = 0"),
        ({"k": 2, "max_weight": 0.4}, "at most 0.8"),
        ({"k": 3, "max_weight": 0}, "at most 0"),
        ({"k": 3, "min_weight": 0.6, "max_weight": 0.7}, "no weights between"),
    ],
)
def test_weights_that_cannot_add_up(arguments, reason, limit):
    result = sparse_portfolio([1, 2, 3], np.eye(3), **arguments, **limit)
    assert (result.status, result.attainable) == ("infeasible", None)
    assert reason in result.reason


@pytest.mark.parametrize("seconds", [0, 0.3])
def test_a_time_limit_leaves_a_portfolio_and_a_bound(seconds):
    case = random_case(0, "least_variance", n=120, k=12)
    result = sparse_portfolio(**case, time_limit=seconds)
    assert result.status == "time_limit"
    assert_feasible(checked_problem(**case), result.weights)
    assert 0 < result.bound < result.variance
    assert result.gap == pytest.approx(1 - result.bound / result.variance)


def test_progress_is_in_the_users_units():
    states = []
    result = sparse_portfolio(*random_assets(7, seed=0), 3, progress=states.append)
    assert states[-1].best == pytest.approx(result.variance, rel=0.1)


def test_pandas_labels():
    mean = pd.Series([1, 2, 3], index=["a", "b", "c"])
    covariance = pd.DataFrame(np.diag([3, 1, 9]), mean.index, mean.index)
    lines = str(sparse_portfolio(mean, covariance, 2)).splitlines()
    assert [line.split() for line in lines[1:]] == [["b", "75.00%"], ["a", "25.00%"]]
    with pytest.raises(ValueError, match="same order"):
        sparse_portfolio(mean[::-1], covariance, 2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mean": [1, np.nan]}, "mean holds NaN"),
        ({"mean": [], "covariance": []}, "mean is empty"),
        ({"covariance": np.eye(3)}, "2 x 2 is needed"),
        ({"covariance": [[1, 2], [2, 1]]}, "not positive semidefinite"),
        ({"covariance": FactorModel(np.ones((3, 1)), 1)}, "3 rows"),
        ({"k": -1}, "k must be at least 0"),
        ({"k": 1.5}, "whole number"),
        ({"max_variance": 1, "min_return": 1}, "not both"),
        ({"max_variance": -1}, "max_variance"),
        ({"min_weight": -0.1}, "long only"),
        ({"min_weight": [0, 0.6], "max_weight": 0.5}, "position 1"),
        ({"time_limit": -1}, "time_limit"),
        ({"cuts": ["gomory"]}, "gomory"),
    ],
)
def test_bad_arguments(change, cause):
    with pytest.raises(ValueError, match=cause):
        sparse_portfolio(**{"mean": [1, 2], "covariance": np.eye(2), "k": 1} | change)


@pytest.mark.parametrize(
    ("name", "k", "limit", "cost"),
    [
        ("port1", 3, {"max_variance": 0.0009}, -0.00541725),
        ("port1", 3, {"min_return": 0.006}, 0.000981866),
        ("port1", 5, {"max_variance": 0.0008}, -0.00549972),
        ("port1", 5, {"min_return": 0.005}, 0.000740466),
        ("port2", 10, {"max_variance": 0.0002}, -0.00473397),
        ("port2", 10, {"min_return": 0.004}, 0.000173678),
        ("port3", 5, {"min_return": 0.005}, 0.000327750),
        ("port4", 10, {"max_variance": 0.00018212}, -0.0038240),
    ],
)
def test_public_optima(data_folder, name, k, limit, cost):
    assets = read_assets(data_folder / "orlib" / f"{name}.txt")
    case = {"mean": assets.mean, "covariance": assets.covariance, "k": k, **limit}
    assert_optimal(case, math.copysign(1, cost), unit=abs(cost), time_limit=120)
