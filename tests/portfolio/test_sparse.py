import math
import re

import numpy as np
import pandas as pd
import pytest

from scipplugin.experiments.portfolios import random_assets, random_factor_assets
from scipplugin.files.assets import read_assets
from scipplugin.portfolio.sparse import sparse_portfolio
from scipplugin.relaxation.quadratic import FactorModel
from tests.portfolio.reference import (
    FORMS,
    assert_optimal,
    cost_of,
    enumerated_cost,
    random_case,
    with_features,
)


def check(case, expected, unit=1.0, **options):
    result = sparse_portfolio(**case, **options)
    assert_optimal(result, case, expected, unit)
    return result


def scaled(case, returns, variances):
    factors = {"mean": returns, "min_return": returns, "risk_free": returns}
    factors |= {"covariance": variances, "max_variance": variances}
    return {key: value * factors[key] if key in factors else value for key, value in case.items()}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("rank", [None, 3], ids=["definite", "singular"])
@pytest.mark.parametrize(("k", "buy_in"), [(1, False), (2, False), (3, True), (None, True)])
def test_against_enumeration(form, rank, k, buy_in):
    case = random_case([k or 0, rank or 0], form, 6, k, rank, buy_in)
    check(case, enumerated_cost(case))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("features", "buy_in"),
    [
        ("short", False),
        ("short", True),
        ("track", False),
        ("min_holdings", False),
        ("track short", False),
        ("short track min_holdings", True),
    ],
)
@pytest.mark.filterwarnings("error::scipplugin.UnitsWarning")
def test_features_against_enumeration(form, features, buy_in):
    """The first seed is taken on which the first feature changes a finite optimum."""
    features = features.split()
    for seed in range(40):
        plain = random_case(seed, form, 5, 3, buy_in=buy_in)
        case = with_features(plain, features, seed)
        without = {key: value for key, value in case.items() if not key.endswith(features[0])}
        expected = enumerated_cost(case)
        if math.isfinite(expected) and expected != pytest.approx(enumerated_cost(without), 1e-2):
            check(case, expected)
            return
    pytest.fail("the feature never mattered")


@pytest.mark.parametrize("form", ["max_variance", "min_return", "max_sharpe"])
@pytest.mark.parametrize(("returns", "variances"), [(1e-6, 1e6), (1e6, 1e-6), (1e-6, 1e-10)])
def test_units_do_not_matter(form, returns, variances):
    case = random_case(5, form, 7, 3, buy_in=True)
    unit = {"max_variance": returns, "max_sharpe": returns / variances**0.5}.get(form, variances)
    check(scaled(case, returns, variances), enumerated_cost(case), unit)


@pytest.mark.parametrize("cuts", [(), ["bigm"], ["perspective"], ["submodular"], ["lifted"]])
def test_every_family_of_cuts(cuts):
    case = random_case(5, "max_variance", 6, 3, buy_in=True)
    check(case, enumerated_cost(case), cuts=cuts)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("tracks", [False, True])
def test_factor_models(monkeypatch, form, tracks):
    """Most assets are so risky that enumeration may leave them out."""
    mean, risk = random_factor_assets(210, seed=1)
    is_calm = np.arange(210) % 35 == 0
    risk = FactorModel(30 * risk.loadings, np.where(is_calm, 900 * risk.specific_variances, 1e3))
    limit = {"max_variance": {form: 0.7}, "min_return": {form: 2.7}, "max_sharpe": {form: True}}
    case = {"mean": 1000 * mean * is_calm, "covariance": risk, "k": 3, "min_weight": 0.1}
    case |= limit.get(form, {}) | ({"track": is_calm / 6} if tracks else {})
    expected = enumerated_cost(case | {"max_weight": 1.0 * is_calm})
    with monkeypatch.context() as patch:
        patch.delattr(FactorModel, "dense")
        result = sparse_portfolio(**case)
    assert_optimal(result, case, expected)


def test_a_cap_on_the_volatility():
    case = random_case(5, "max_variance", 6, 3)
    cap = case.pop("max_variance")
    result = sparse_portfolio(**case, max_volatility=cap**0.5)
    assert_optimal(
        result, case | {"max_variance": cap}, enumerated_cost(case | {"max_variance": cap})
    )


@pytest.mark.parametrize(
    ("limit", "note"),
    [
        ({"max_volatility": 5}, "cap does not bind: it allows a volatility of 5, and the best"),
        ({"min_return": 1}, "floor does not bind: it asks for a return of 1, and the best"),
        ({"max_volatility": 0.9}, None),
        ({"min_return": 1.8}, None),
    ],
)
def test_a_limit_that_does_not_bind_is_noted(limit, note):
    result = sparse_portfolio([1, 2], np.eye(2), 2, **limit)
    assert len(result.notes) == (note is not None)
    assert note is None or note in str(result)


@pytest.mark.parametrize("covariance", [np.diag([3, 1, 9]), FactorModel([[0]] * 3, [3, 1, 9])])
def test_the_least_variance_needs_no_mean(covariance):
    result = sparse_portfolio(None, covariance, 2)
    assert result.holdings == pytest.approx({1: 0.75, 0: 0.25})
    assert math.isnan(result.expected_return)
    assert "nan" not in str(result)


def test_short_sales_fund_a_weight_above_one():
    arguments = {"max_variance": 99, "max_short": 0.4, "max_weight": 5, "names": ["a", "b", "c"]}
    result = sparse_portfolio([1, 2, 3], np.eye(3), 2, **arguments)
    assert list(result.holdings) == ["c", "a"]
    assert result.holdings == pytest.approx({"c": 1.4, "a": -0.4})
    with pytest.warns(UserWarning, match="nothing can be sold short"):
        sparse_portfolio([1, 2, 3], np.eye(3), 2, min_weight=0.2, max_short=0.1)


def test_arguments_by_name():
    arguments = {"track": {"b": 0.5, "a": 0.5}, "max_weight": {"a": 0.3}, "min_weight": {"c": 0.25}}
    result = sparse_portfolio(None, np.eye(3), 3, **arguments, names=["a", "b", "c"])
    assert result.holdings == pytest.approx({"b": 0.7, "a": 0.3})


def test_rounded_and_pairwise_covariances():
    rng = np.random.default_rng(0)
    returns = pd.DataFrame(rng.normal(0, 0.01, (20, 1)) + rng.normal(0, 0.01, (20, 12)))
    exact = 252 * returns[:8].cov()
    with pytest.warns(UserWarning, match="entries were rounded"):
        result = sparse_portfolio(None, exact.round(5), 2)
    assert result.variance == pytest.approx(sparse_portfolio(None, exact, 2).variance, rel=1e-2)
    returns.iloc[:16, ::3] = np.nan
    with pytest.raises(ValueError, match=r"missing returns.*dropna"):
        sparse_portfolio(None, returns.cov(), 2)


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
        ([1, 2, 3], np.eye(3), {"k": 3, "min_weight": 0.3333334}, [1 / 3] * 3),
        ([1, 2], np.eye(2), {"k": 2, "max_weight": [0.2857142, 0.7142857]}, [2 / 7, 5 / 7]),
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


@pytest.mark.parametrize(
    "limit", [{}, {"max_variance": 9}, {"min_return": 0}, {"max_sharpe": True}]
)
@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"k": 0}, "with k = 0"),
        ({"k": 2, "max_weight": 0.4}, "at most 0.8"),
        ({"k": 3, "max_weight": 0}, "at most 0"),
        ({"k": 3, "min_weight": 0.6, "max_weight": 0.7}, "no weights between"),
        ({"k": 3, "min_weight": 0.4, "min_holdings": 3}, "3 buy-ins add up to at least 1.2"),
        ({"k": 3, "min_weight": 0.1, "max_weight": [1, 1, 0], "min_holdings": 3}, "only 2 assets"),
    ],
)
def test_weights_that_cannot_add_up(arguments, reason, limit):
    result = sparse_portfolio([1, 2, 3], np.eye(3), **arguments, **limit)
    assert (result.status, result.attainable) == ("infeasible", None)
    assert reason in result.reason


@pytest.mark.parametrize("seconds", [0, 0.3])
def test_a_time_limit_leaves_a_portfolio_and_a_bound(seconds):
    case = random_case(0, "least_variance", n=200, k=25)
    result = sparse_portfolio(**case, time_limit=seconds)
    assert result.status == "time_limit"
    assert cost_of(case, result.weights) == pytest.approx(result.variance)
    assert 0 <= result.bound < result.variance
    assert result.gap == pytest.approx(1 - result.bound / result.variance)


def test_progress_is_in_the_users_units():
    states = []
    result = sparse_portfolio(*random_assets(7, seed=0), 3, progress=states.append)
    assert all(
        s.best is None or result.variance <= s.best * 1.001 < 9 * result.variance for s in states
    )
    assert states


def test_a_false_claim_of_optimality_is_refused(monkeypatch):
    monkeypatch.setattr("scipplugin.portfolio.model.attach_checked", lambda *_: None)
    with pytest.raises(ArithmeticError, match="called a portfolio optimal whose gap is 100"):
        sparse_portfolio([1, 2, 3], np.eye(3), 2)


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
        ({"max_sharpe": True, "max_volatility": 1}, "max_volatility or max_sharpe, not both"),
        ({"mean": None, "min_return": 1}, "min_return needs expected returns"),
        ({"max_short": -0.3}, "0.3 allows weights down to -0.3"),
        ({"k": 2, "min_holdings": 2}, "needs a buy-in"),
        ({"min_holdings": 2, "min_weight": 0.1}, "exceeds k = 1"),
        ({"track": [40, 60]}, "as fractions"),
        ({"track": [1]}, "track has length 1"),
        ({"track": {"c": 1}, "names": ["a", "b"]}, "track names 'c'"),
        ({"names": ["a"]}, "names has length 1"),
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
    check(case, math.copysign(1, cost), unit=abs(cost), time_limit=120)
