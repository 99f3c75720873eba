import numpy as np
import pandas as pd
import pytest

from scipplugin import robust_portfolio
from scipplugin.experiments.robust import robust_instance
from tests.robust.reference import counterpart_value, sorted_worst_value

pytestmark = pytest.mark.filterwarnings("error")
each_method = pytest.mark.parametrize("method", ["budgeted", "ellipsoidal", "perspective"])


@each_method
@pytest.mark.parametrize(
    ("n", "k", "budget"),
    [(200, 10, 10), (30, 1, 0.01), (30, 7, 500), (8, 8, 2), (5, 9, 2), (1, 1, 3)],
)
def test_each_method_agrees_with_clarabel(method, n, k, budget):
    instance = robust_instance(n, k, budget, seed=n + k)
    cost, scale = instance.cost - 0.3, instance.scale
    result = robust_portfolio(cost, scale, budget, k, method)
    expected = counterpart_value(method, cost, scale, budget, np.ones((1, n)), [k])
    assert result.objective == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert result.weights.min() >= 0
    assert result.weights.sum() == pytest.approx(1, abs=1e-12)
    assert result.nominal == pytest.approx(cost @ result.weights)
    worst = sorted_worst_value(result.weights, cost, scale, budget, k)
    assert result.worst_case == pytest.approx(worst, rel=1e-12)
    assert (cost + result.scenario.shift) @ result.weights == pytest.approx(worst)
    if method == "perspective":
        assert result.worst_case == pytest.approx(result.objective, rel=1e-12)


@each_method
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_cost_does_not_matter(method, unit):
    instance = robust_instance(50, 5, 5, seed=0)
    plain = robust_portfolio(instance.cost, instance.scale, 5, 5, method)
    for scale, budget in ((instance.scale / unit, 5), (instance.scale, 5 * unit**2)):
        scaled = robust_portfolio(instance.cost * unit, scale, budget, 5, method)
        assert scaled.weights == pytest.approx(plain.weights, abs=1e-12)
        assert scaled.worst_case / unit == pytest.approx(plain.worst_case, rel=1e-12)


@pytest.mark.parametrize(
    ("method", "budget", "k"),
    [("budgeted", 4, 0), ("perspective", 4, 0), ("ellipsoidal", 0, 2), ("perspective", 0, 2)],
)
def test_without_risk_the_first_cheapest_asset_is_held(method, budget, k):
    result = robust_portfolio([3, 1, 1], [9, 0.1, 5], budget, k, method)
    assert result.weights.tolist() == [0, 1, 0]
    assert result.nominal == result.worst_case == result.objective == 1


def test_the_ellipsoid_ignores_even_a_k_of_zero():
    result = robust_portfolio([1, 1], 1, 2, 0, "ellipsoidal")
    assert (result.worst_case, result.objective) == pytest.approx((1, 2))


@each_method
def test_identical_assets_share_equally(method):
    result = robust_portfolio([0.5] * 8, 2, 16, 4, method)
    assert result.weights == pytest.approx([1 / 8] * 8)
    assert result.worst_case == pytest.approx(1.0)


def test_twenty_thousand_assets():
    instance = robust_instance(20_000, 10, 10, seed=0)
    result = robust_portfolio(instance.cost, instance.scale, 10, 10)
    assert result.worst_case == pytest.approx(result.objective, rel=1e-12)
    assert np.array_equal(result.weights > 0, instance.cost < result.objective)


def test_pandas_labels_are_kept_and_must_agree():
    table = pd.DataFrame({"cost": [0.1, 0.2, 9], "scale": [1, 2, 3]}, index=["oil", "tin", "tea"])
    result = robust_portfolio(table["cost"], table["scale"], 1, 1)
    assert result.names == ("oil", "tin", "tea")
    assert "holdings (2): tin 0.6667, oil 0.3333" in str(result)
    with pytest.raises(ValueError, match="cost and scale must have the same labels"):
        robust_portfolio(table["cost"], table["scale"][::-1], 1, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scale": [1, 0]}, "scale must be positive, but is 0 at position 1"),
        ({"scale": [-2, 1]}, "scale must be positive, but is -2 at position 0"),
        ({"scale": [1, 1e-320]}, "must lie between"),
        ({"scale": [1, 2, 3]}, "scale has length 3"),
        ({"cost": []}, "cost is empty"),
        ({"cost": [1, np.nan]}, "cost holds NaN"),
        ({"cost": [1, 1e300]}, "cost must not exceed"),
        ({"budget": -1}, "budget must be at least 0"),
        ({"k": 1.5}, "k must be a whole number"),
        ({"k": -1}, "k must be at least 0"),
        ({"method": "box"}, "method must be one of"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        robust_portfolio(**{"cost": [1, 2], "scale": [1, 1], "budget": 1, "k": 1} | change)
