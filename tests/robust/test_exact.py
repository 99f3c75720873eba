import itertools

import numpy as np
import pytest

from scipplugin import exact_robust_portfolio, robust_portfolio, worst_case
from scipplugin.experiments.robust import robust_instance
from scipplugin.robust.clock import Clock
from scipplugin.robust.pool import ScenarioPool
from tests.robust.reference import (
    all_scenarios,
    counterpart_value,
    random_rules,
    robust_value,
    worst_value,
)

pytestmark = pytest.mark.filterwarnings("error")


def small_case(seed):
    rng = np.random.default_rng(seed)
    cost, scale = rng.uniform(0, 1, 10), rng.uniform(0.5, 2, 10)
    k, rules, usage, capacity = random_rules(rng, 10)
    return (cost, scale, 3), k, rules, usage, capacity


def assert_bounds_hold(result, data, scenarios):
    assert result.weights.min() >= 0
    assert result.weights.sum() == pytest.approx(1)
    assert result.bound - 1e-7 <= robust_value(*data, scenarios)
    true_worst = worst_value(result.weights, *data, scenarios)
    assert result.scenario.value - 1e-12 <= true_worst <= result.worst_case + 1e-7


@pytest.mark.parametrize("seed", range(16))
def test_matches_enumeration(seed, monkeypatch):
    if seed >= 13:  # Every scenario has to come from the handler.
        monkeypatch.setattr(ScenarioPool, "sample", lambda *_: [])
        monkeypatch.setattr(ScenarioPool, "search", lambda _, gains, __: [gains < 0])
    data, k, rules, usage, capacity = small_case(seed)
    result = exact_robust_portfolio(*data, k, **rules, gap=0)
    assert result.status == "optimal"
    assert_bounds_hold(result, data, all_scenarios(usage, capacity))
    assert result.bound == pytest.approx(result.worst_case, rel=5e-6)
    assert result.worst_case <= result.perspective_worst_case <= result.perspective_objective + 1e-9
    if usage[1].max() <= capacity[1]:
        relaxed = counterpart_value("perspective", *data, usage, capacity)
        assert result.perspective_objective == pytest.approx(relaxed, rel=1e-6)


def test_conservatism_of_a_budget_for_one_and_a_half_events():
    result = exact_robust_portfolio([0] * 4, 1, 16, None, event_costs=2, event_budget=3)
    assert result.worst_case == pytest.approx(1, rel=1e-4)
    assert result.conservatism == pytest.approx(np.sqrt(1.5) - 1, rel=1e-3)
    assert "22.47% higher" in str(result)


def test_counts_alone_need_no_scenarios():
    instance = robust_instance(60, 5, 5, seed=0)
    data = (instance.cost, instance.scale, 5, 5)
    result = exact_robust_portfolio(*data)
    assert result.worst_case == pytest.approx(robust_portfolio(*data).worst_case, rel=1e-7)
    assert (result.status, result.rounds) == ("optimal", 0)


def test_groups_alone_match_enumeration():
    data, groups = small_case(0)[0], np.arange(10) % 3
    result = exact_robust_portfolio(*data, 3, groups=groups, group_limits={0: 1, 1: 2})
    scenarios = all_scenarios(np.array([np.ones(10), groups == 0, groups == 1]), [3, 1, 2])
    assert_bounds_hold(result, data, scenarios)
    assert result.bound == pytest.approx(result.worst_case, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_do_not_matter(unit):
    (cost, scale, budget), k, rules, usage, capacity = small_case(4)
    rules |= {name: rules[name] * unit for name in ("event_costs", "event_budget")}
    result = exact_robust_portfolio(cost * unit, scale / unit, budget, k, **rules)
    expected = robust_value(cost, scale, budget, all_scenarios(usage, capacity))
    assert result.worst_case / unit == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("cost", "scale", "budget", "k", "event_costs", "expected"),
    [
        ([2], 1, 4, 1, 1, 4),
        ([2, 1], 1, 0, 1, 1, 1),
        ([2, 1], 1, 4, 0, 1, 1),
        ([0, 0, 0.9], 1, 4, None, [2, 2, 4], 0.9),
        ([0, 0, 1.1], 1, 4, None, [2, 2, 4], 1),
        ([0, 0, 1.1], [1, 1, 1e18], 4, None, [2, 2, 1], 1),
        ([-1, -1], 1, 4, None, 2, 0),
    ],
)
def test_degenerate_cases(cost, scale, budget, k, event_costs, expected):
    result = exact_robust_portfolio(cost, scale, budget, k, event_costs=event_costs, event_budget=3)
    assert result.status == "optimal"
    assert (result.bound, result.worst_case) == pytest.approx((expected, expected), abs=1e-4)


def interrupt(_):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("stop", "status"),
    [({"time_limit": 0}, "time_limit"), ({"progress": interrupt}, "interrupted")],
)
def test_a_stopped_search_keeps_valid_bounds(stop, status):
    data, k, rules, usage, capacity = small_case(4)
    result = exact_robust_portfolio(*data, k, **rules, **stop)
    assert result.status == status
    assert_bounds_hold(result, data, all_scenarios(usage, capacity))


@pytest.mark.parametrize("looks", [0, 3, 30, 100])
def test_both_bounds_hold_wherever_the_time_runs_out(looks, monkeypatch):
    rng = np.random.default_rng(1)
    data = rng.random(9), rng.uniform(0.5, 2, 9), 3, 4
    rules = {"event_costs": rng.uniform(1, 3, 9), "event_budget": 5}
    solved, count = exact_robust_portfolio(*data, **rules), itertools.count()
    monkeypatch.setattr(Clock, "spent", property(lambda _: 2.0 * (next(count) >= looks)))
    stopped = exact_robust_portfolio(*data, **rules, time_limit=1)
    monkeypatch.undo()
    assert stopped.status == "time_limit"
    assert stopped.bound <= solved.worst_case
    assert stopped.worst_case >= worst_case(stopped.weights, *data, **rules).value - 1e-9
