import math

import numpy as np
import pytest

from scipplugin.portfolio import sharpe
from scipplugin.portfolio.sharpe import Envelope
from scipplugin.portfolio.sparse import sparse_portfolio
from tests.portfolio.reference import assert_optimal, cost_of, enumerated_cost, random_case


def test_the_envelope_against_a_grid():
    rng, grid = np.random.default_rng(0), np.linspace(1e-4, 3, 30_000)
    for _ in range(20):
        envelope, lowest = Envelope(3.0), 0.3 * grid
        envelope.add(0.3, 0.0)
        for slope, offset in zip(rng.uniform(0, 4, 5), rng.uniform(-3, 0.1, 5), strict=True):
            envelope.add(slope, offset)
            lowest = np.maximum(lowest, slope * grid + offset)
        ratios = grid / np.sqrt(lowest)
        corner, bound = envelope.weakest()
        assert ratios.max() <= bound * (1 + 1e-12) <= ratios.max() * 1.001
        start, end = envelope.uncovered(corner, 0.95 * bound)
        assert ratios[(start < grid) & (grid < end)].min() == pytest.approx(0.95 * bound, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_reached_without_a_start(monkeypatch, seed):
    monkeypatch.setattr(sharpe, "rough_weights", lambda *_: None)
    case = {"max_weight": 0.8} | random_case(seed, "max_sharpe", 7, 3, buy_in=seed % 2)
    assert_optimal(sparse_portfolio(**case), case, enumerated_cost(case))


@pytest.mark.parametrize("solves", [0, 1, 3])
def test_an_early_stop_leaves_a_portfolio_and_a_valid_bound(monkeypatch, solves):
    run, calls = sharpe.Runner.run, iter(range(solves))

    def interrupted(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return run(*arguments)

    monkeypatch.setattr(sharpe.Runner, "run", interrupted)
    case = random_case(1, "max_sharpe", 7, 3) | {"max_weight": 0.9}
    result = sparse_portfolio(**case)
    assert result.status == "interrupted"
    assert result.sharpe == pytest.approx(-cost_of(case, result.weights))
    assert result.bound >= -enumerated_cost(case) >= result.sharpe - 1e-7


@pytest.mark.parametrize("thresholds", [{}, {"min_weight": 0.5, "max_weight": [0.5, 0.6]}])
def test_no_portfolio_beats_the_risk_free_return(thresholds):
    risk_free = 1.55 if thresholds else 2
    result = sparse_portfolio(
        [1, 2], np.eye(2), 2, max_sharpe=True, risk_free=risk_free, **thresholds
    )
    assert result.status == "infeasible"
    assert result.attainable == pytest.approx(1.5 if thresholds else 2)
    assert "above the risk-free" in result.reason


@pytest.mark.parametrize("limit", [{}, {"max_weight": [1, 0.9, 0.9]}])
def test_riskless_assets(limit):
    mean, covariance = [1, 2, 3], np.diag([0, 1, 1])
    result = sparse_portfolio(mean, covariance, 2, max_sharpe=True, risk_free=0.5, **limit)
    assert (result.status, result.holdings, result.sharpe) == ("optimal", {0: 1}, math.inf)
    result = sparse_portfolio(mean, covariance, 2, max_sharpe=True, risk_free=1.5, **limit)
    assert result.sharpe == pytest.approx(math.hypot(0.5, 1.5))
    result = sparse_portfolio(mean, covariance, 2, max_sharpe=True, risk_free=1, **limit)
    assert (result.status, result.sharpe) == ("optimal", pytest.approx(math.hypot(1, 2)))


@pytest.mark.parametrize("limit", [{}, {"max_weight": 0.95}])
def test_a_hedge_that_loses_money_is_held(limit):
    case = {"mean": [1, -0.1, 0.5], "covariance": np.array([[1, -0.9, 0], [-0.9, 1, 0], [0, 0, 1]])}
    case |= {"k": 2, "max_sharpe": True} | limit
    states = []
    result = sparse_portfolio(**case, progress=states.append)
    assert_optimal(result, case, enumerated_cost(case))
    assert set(result.holdings) == {0, 1}
    assert states
    assert all((s.best or 0) <= 1.001 * result.sharpe <= 1.002 * (s.bound or 99) for s in states)
