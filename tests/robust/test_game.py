import numpy as np
import pytest

from scipplugin.robust.events import EventRules
from scipplugin.robust.game import relaxed_game, scenario_game
from scipplugin.robust.packing import pack
from scipplugin.robust.pool import ScenarioPool
from tests.robust.reference import (
    all_scenarios,
    counterpart_value,
    random_rules,
    robust_value,
    worst_value,
)


@pytest.mark.parametrize("power", [0.5, 2.0])
def test_packing_closes_its_duality_gap(power):
    rng = np.random.default_rng(0)
    for _ in range(60):
        m, n = rng.integers(0, 20), rng.integers(1, 20)
        rows = (rng.random((m, n)) < 0.4).astype(float)
        lifts = rng.random(n) ** rng.choice([1, 6])
        found = pack(rows, lifts if power < 1 else lifts**2, power, 1e-9)
        assert np.all(rows @ found.x <= 1 + 1e-12)
        v, z = (found.x, found.prices) if power < 1 else (found.prices, found.x)
        assert lifts @ np.sqrt(v) == pytest.approx(np.sqrt((lifts**2 / z).sum()), rel=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_both_games_agree_with_clarabel(seed):
    rng = np.random.default_rng(seed)
    cost, scale = rng.normal(size=9) / 3, rng.uniform(0.2, 2, 9)
    _, _, usage, capacity = random_rules(rng, 9)
    capacity[1] = max(capacity[1], 3)
    relaxed = relaxed_game(cost, 1 / scale, EventRules(usage, capacity), 1e-8)
    expected = counterpart_value("perspective", cost, scale, 1, usage, capacity)
    assert (relaxed.lower, relaxed.upper) == pytest.approx((expected, expected), abs=1e-6)
    assert np.all(usage @ relaxed.mixture <= capacity + 1e-9)

    scenarios = all_scenarios(usage, capacity)
    exact = scenario_game(cost, 1 / scale, scenarios, rng.uniform(-2, 2), 1e-8)
    expected = robust_value(cost, scale, 1, scenarios)
    assert (exact.lower, exact.upper) == pytest.approx((expected, expected), abs=1e-6)
    assert worst_value(exact.weights, cost, scale, 1, scenarios) <= exact.upper + 1e-12


@pytest.mark.parametrize("seed", range(10))
def test_heuristic_scenarios_obey_the_rules_and_no_exchange_improves_them(seed):
    rng = np.random.default_rng(seed)
    _, _, usage, capacity = random_rules(rng, 9)
    scenarios, gains = all_scenarios(usage, capacity), rng.random(9)
    for found in ScenarioPool(EventRules(usage, capacity)).search(gains, rng.random(9)):
        assert np.all(usage @ found <= capacity)
        near = ((scenarios & ~found).sum(axis=1) <= 1) & ((found & ~scenarios).sum(axis=1) <= 1)
        assert (scenarios[near] @ gains).max() == pytest.approx(gains @ found)


@pytest.mark.parametrize(
    ("usage", "capacity", "expected"),
    [
        ([[1, 1, 1], [1, 1, 0], [0, 0, 1]], [2, 1, 1], True),
        ([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, 1, 1], False),
        ([[1, 1, 1]], [1.5], False),
        ([[1, 2, 2]], [3], False),
    ],
)
def test_only_nested_whole_counts_are_a_matroid(usage, capacity, expected):
    assert EventRules(np.array(usage, float), np.array(capacity, float)).is_matroid is expected


def test_a_dropped_scenario_that_returns_is_kept():
    pool = ScenarioPool(EventRules(np.ones((1, 2)), np.ones(1)))
    strong, weak = np.eye(2, dtype=bool)
    for newcomers, survivors in ((2, 1), (1, 2)):
        assert pool.add([strong, weak, weak]) == newcomers
        for _ in range(5):
            pool.retire(np.array([1.0, 0.5]))
        assert len(pool.scenarios) == survivors
