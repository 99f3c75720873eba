import numpy as np
import pytest

from scipplugin.robust.simplex import budgeted_dual, k_support, simplex_optimum


def top_sum(values, k):
    return np.sort(np.abs(values))[-k:].sum()


def top_length(values, k):
    return np.sqrt(top_sum(values**2, k))


PAIRS = [(top_sum, budgeted_dual), (top_length, k_support)]


@pytest.mark.parametrize(("norm", "dual"), PAIRS)
def test_the_subgradient_attains_the_dual_norm_and_nothing_exceeds_it(norm, dual):
    rng = np.random.default_rng(0)
    for _ in range(200):
        n, k = rng.integers(1, 9, 2)
        lifts = rng.uniform(0.01, 1, n) ** 3
        value, gradient = dual(lifts, k)
        assert lifts @ gradient == pytest.approx(value * norm(gradient, k), rel=1e-12)
        for other in rng.uniform(0, 1, (5, n)):
            assert lifts @ other <= value * norm(other, k) * (1 + 1e-12)


@pytest.mark.parametrize(("norm", "dual"), PAIRS)
def test_weights_attain_the_level_when_reaches_span_many_magnitudes(norm, dual):
    rng = np.random.default_rng(1)
    for _ in range(100):
        n, k = rng.integers(1, 30, 2)
        cost = rng.integers(-3, 3, n) / 3
        reach = 10 ** rng.uniform(-rng.choice([2, 20]), 6, n)
        weights, level = simplex_optimum(cost, reach, k, dual)
        assert cost @ weights + norm(reach * weights, k) == pytest.approx(level, abs=1e-12)


@pytest.mark.parametrize(("certain", "weights"), [(0.9, [0, 0, 1]), (1.1, [0.5, 0.5, 0])])
def test_a_certain_asset_is_held_alone_or_not_at_all(certain, weights):
    found, level = simplex_optimum(np.array([0, 0, certain]), np.array([2.0, 2, 0]), 1, k_support)
    assert found == pytest.approx(weights)
    assert level == pytest.approx(min(certain, 1))
