import numpy as np
import pytest
from sklearn.covariance import ledoit_wolf as reference

from scipplugin.portfolio.shrinkage import ledoit_wolf


def sample(periods, assets):
    rng = np.random.default_rng(0)
    return rng.normal(0, 0.01, (periods, 1)) + rng.normal(0.001, 0.01, (periods, assets))


@pytest.mark.parametrize(("periods", "assets"), [(60, 5), (8, 20), (30, 1)])
def test_against_scikit_learn(periods, assets):
    returns = sample(periods, assets)
    shrunk, share = ledoit_wolf(np.atleast_2d(np.cov(returns.T, ddof=0)), returns)
    expected, expected_share = reference(returns)
    assert share == pytest.approx(expected_share)
    assert shrunk == pytest.approx(expected)


def test_missing_returns_leave_less_evidence():
    returns = sample(200, 8)
    covariance = np.cov(returns.T)
    gaps = np.random.default_rng(1).random(returns.shape) < 0.3
    share = ledoit_wolf(covariance, returns)[1]
    assert 1.2 * share < ledoit_wolf(covariance, np.where(gaps, np.nan, returns))[1] < 4 * share
