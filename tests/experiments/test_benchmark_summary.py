import math

import pytest

from scipplugin.experiments.benchmark.results import Key, Record
from scipplugin.experiments.benchmark.summary import Ratio, sections
from scipplugin.experiments.cases.agreement import contradictions
from scipplugin.experiments.cases.base import Outcome, relative_gap


def record(instance, method, seconds, status="optimal", limit=30.0, **figures):
    key = Key("balls", instance, method, limit, 1e-4)
    return Record(key, Outcome(status, seconds, **figures), None, {})


@pytest.fixture
def section():
    (found,) = sections(
        [
            record("a", "handler", 0.5, nodes=0, callback_seconds=0.25, megabytes=70),
            record("a", "plain", 0.25),
            record("b", "handler", 3.0, nodes=300, callback_seconds=0.3, megabytes=90),
            record("b", "plain", 31.0, "time_limit"),
            record("c", "handler", 5.0),
            record("c", "plain", 4.0),
            record("d", "handler", None, "failed", message="exit code -11"),
            record("d", "gurobi", None, "declined"),
        ]
    )
    return found


def test_means_are_shifted_and_charge_the_limit(section):
    summary = section.summary("handler")
    assert (summary.solved, summary.runs) == (3, 4)
    assert summary.seconds == pytest.approx((1.5 * 4 * 6 * 31) ** 0.25 - 1)
    assert summary.nodes == pytest.approx(math.sqrt(100 * 400) - 100)
    assert summary.callback_share == pytest.approx(0.3)
    assert summary.megabytes == 90
    assert section.methods == ["handler", "plain"]
    assert section.failures() == ["d: handler: exit code -11"]


def test_speed_ups_are_over_shared_instances(section):
    comparison = section.comparison("plain")
    assert comparison.speed_up == Ratio(pytest.approx((0.5 * 10 * 0.8) ** (1 / 3)), 3, 1, 0)
    assert comparison.hard_speed_up == Ratio(pytest.approx(math.sqrt(10 * 0.8)), 2, 1, 0)
    # Instance "a" is slower still, but takes under a second.
    assert (comparison.worst_slowdown, comparison.worst_instance) == (1.25, "c")


def test_a_profile_holds_ratios_to_the_fastest(section):
    assert section.profile(["handler", "plain"]) == {"handler": [2, 1, 1.25], "plain": [1, None, 1]}


def test_other_limits_make_another_section():
    first, second = sections([record("a", "handler", 1.0), record("a", "plain", 2.0, limit=5.0)])
    assert (first.methods, second.methods) == (["handler"], ["plain"])


def test_root_gaps_are_measured_from_the_best_value():
    (found,) = sections(
        [
            record("a", "handler", 1.0, maximise=True, value=2.0, root_bound=2.5),
            record("a", "plain", 30.0, "time_limit", maximise=True, value=1.0, root_bound=3.0),
        ]
    )
    assert found.summary("plain").root_gap == 0.5
    assert relative_gap(0.0, 0.0) == 0
    assert relative_gap(1.0, 0.0) == math.inf


@pytest.mark.parametrize("sign", [1, -1])
def test_a_value_beyond_a_bound_is_a_contradiction(sign):
    def run(value, bound):
        return Outcome("optimal", 1.0, sign == 1, sign * value, sign * bound)

    close = {"ours": run(2, 2), "theirs": run(2.0001, 2.0002), "stopped": run(1, 3)}
    assert contradictions(close, sign * 2.0) == []
    (sentence,) = contradictions({"ours": run(2, 2), "theirs": run(2.001, 2.001)})
    assert sentence == f"theirs has the value {sign * 2.001}, but ours has the bound {sign * 2}"
    for wrong in (1.99, 2.01):
        assert "the known optimum" in contradictions({"ours": run(2, 2)}, sign * wrong)[0]
    assert "infeasible" in contradictions({"ours": Outcome("infeasible"), "theirs": run(2, 2)})[0]
