import numpy as np
import pandas as pd
import pytest

from scipplugin import robust_portfolio, worst_case
from scipplugin.experiments.robust import robust_instance
from scipplugin.robust.events import EventRules
from scipplugin.robust.worst_case import adversary_model
from tests.robust.reference import all_scenarios, random_rules, sorted_worst_value, worst_value


@pytest.mark.parametrize("method", ["budgeted", "ellipsoidal", "perspective"])
@pytest.mark.parametrize(("n", "unit"), [(200, 1), (20, 1e-6), (20, 1e6)])
def test_value_and_bound_match_the_sorting_formula(method, n, unit):
    instance = robust_instance(n, 5, 10, seed=1)
    data = (instance.cost * unit, instance.scale / unit, 10, 5)
    weights = robust_portfolio(*data, method).weights
    result = worst_case(weights, *data, time_limit=20)
    assert result.status == "optimal"
    assert result.value == pytest.approx(sorted_worst_value(weights, *data), rel=1e-9)
    assert result.value <= result.bound <= result.value * (1 + 1e-5)


def test_the_handler_finds_the_largest_gains_without_a_start():
    gains = np.random.default_rng(0).random(60)
    model, _, z = adversary_model(gains, EventRules(np.ones((1, 60)), np.array([7.0])))
    model.optimize()
    assert {i for i in range(60) if model.getVal(z[i]) > 0.5} == set(np.argsort(gains)[-7:])


@pytest.mark.parametrize("seed", range(12))
def test_rules_and_short_positions_match_enumeration(seed, monkeypatch):
    # With no local search, the answer is SCIP's.
    monkeypatch.setattr(EventRules, "improved", lambda self, scenario, *_: scenario)
    rng = np.random.default_rng(seed)
    weights, cost, scale = rng.normal(size=11), rng.normal(size=11), rng.uniform(0.5, 2, 11)
    k, rules, usage, capacity = random_rules(rng, 11)
    result = worst_case(weights, cost, scale, 3, k, **rules)
    expected = worst_value(weights, cost, scale, 3, all_scenarios(usage, capacity))
    assert (result.value, result.bound) == pytest.approx((expected, expected), abs=1e-4)
    assert (cost + result.shift) @ weights == pytest.approx(result.value)
    assert np.sum((scale * result.shift) ** 2) == pytest.approx(3)
    assert np.array_equal(result.events, np.flatnonzero(result.shift))
    assert np.all(usage[:, result.events].sum(axis=1) <= capacity)


@pytest.mark.parametrize(
    ("weights", "budget", "k"), [([0, 0], 1, 1), ([1, 2], 0, 1), ([1, 2], 1, 0)]
)
def test_nothing_moves(weights, budget, k):
    result = worst_case(weights, [3, 4], 1, budget, k)
    assert result.value == result.bound == result.nominal == np.dot(weights, [3, 4])
    assert "costs that move (0): none" in str(result)


@pytest.mark.parametrize(("event_budget", "events"), [(0.3, [0, 1]), (0.3 - 1e-8, [1])])
def test_the_event_budget_forgives_rounding_and_no_more(event_budget, events):
    rules = {"event_costs": [0.1, 0.2], "event_budget": event_budget}
    result = worst_case([3, 4], [0, 0], 1, 1, None, **rules)
    assert result.events.tolist() == events
    assert result.bound == pytest.approx(result.value, rel=1e-5)


def test_groups_without_a_label_or_a_limit_are_free():
    groups = pd.Series(["a", "a", None, "b", "b", "c"], dtype="string")
    limits = pd.Series({"a": 1, "c": 0})
    result = worst_case([1, 2, 3, 4, 5, 6], [0] * 6, 1, 1, None, groups=groups, group_limits=limits)
    assert result.events.tolist() == [1, 2, 3, 4]


def test_no_time_still_gives_a_scenario_and_a_bound():
    result = worst_case([1, 2, 3, 4], [0] * 4, 1, 1, 2, time_limit=0)
    assert result.status == "time_limit"
    assert result.value == pytest.approx(5)
    assert 5 <= result.bound <= np.sqrt(30) + 1e-9


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"event_costs": [1, 1]}, "event_costs needs event_budget"),
        ({"group_limits": 1}, "group_limits needs groups"),
        ({"event_costs": [1, -1], "event_budget": 1}, "must not be negative, as at position 1"),
        ({"groups": ["a"], "group_limits": 1}, "groups has length 1"),
        ({"groups": "ab", "group_limits": 1}, "groups must list a label"),
        ({"groups": [[0], [1]], "group_limits": 1}, "must be one label"),
        ({"groups": ["a", "b"], "group_limits": [1, 1]}, "one number, or map labels"),
        ({"groups": ["a", "b"], "group_limits": {"c": 1}}, "names 'c'"),
        ({"groups": ["a", "b"], "group_limits": {"a": -1}}, "must be at least 0"),
    ],
)
def test_bad_rules_are_named(rules, message):
    with pytest.raises((TypeError, ValueError), match=message):
        worst_case([1, 1], [1, 2], 1, 1, 1, **rules)
