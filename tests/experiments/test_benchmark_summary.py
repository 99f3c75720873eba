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
    assert summary.seconds == pytest.approx((0.501 * 3.001 * 5.001 * 30.001) ** 0.25 - 0.001)
    assert summary.nodes == pytest.approx(math.sqrt(100 * 400) - 100)
    assert summary.callback_share == pytest.approx(0.3)
    assert summary.megabytes == 90
    assert section.methods == ["handler", "plain"]
    assert section.failures() == ["d: handler: exit code -11"]


def test_speed_ups_are_over_shared_instances(section):
    comparison = section.comparison("plain")
    assert comparison.speed_up == Ratio(pytest.approx((0.5 * 10 * 0.8) ** (1 / 3)), 3, 1, 0)
    assert comparison.hard_speed_up == Ratio(pytest.approx(math.sqrt(10 * 0.8)), 2, 1, 0)
    assert (comparison.worst_slowdown, comparison.worst_instance) == (pytest.approx(2), "a")
    assert comparison.losses == ("a", "c")


def test_the_faster_peer_is_chosen_for_each_instance():
    times = {"handler": (1, 3), "attached": (4, 12), "gurobi": (8, 2), "cplex": (4, 9)}
    (found,) = sections(
        record(name, method, each / 1000)
        for method, pair in times.items()
        for name, each in zip("ab", pair, strict=True)
    )
    whole, attached = found.comparisons()[-2:]
    assert (whole.method, whole.ours, attached.ours) == ("faster peer", "handler", "attached")
    assert whole.speed_up.value == pytest.approx(math.sqrt(4 * 2 / 3))
    assert (whole.losses, whole.worst_slowdown) == (("b",), pytest.approx(1.5))
    assert attached.worst_slowdown == pytest.approx(6)


def test_losses_take_scips_seeds_together_and_count_a_worse_gap():
    def stopped(name, method, bound):
        return record(name, method, 30.0, "time_limit", value=1.0, bound=bound)

    (found,) = sections(
        [
            *(record("a", "handler", 2.0), record("a/r1", "handler", 1.0)),
            *(record("a", "plain", 1.0), record("a/r1", "plain", 8.0)),
            *(stopped("b", "handler", 0.8), stopped("b", "plain", 0.9)),
            *(stopped("c", "handler", 0.89), stopped("c", "plain", 0.9)),
        ]
    )
    comparison = found.comparison("plain")
    assert (comparison.losses, comparison.worst_slowdown) == (("b",), pytest.approx(0.5))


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
    assert contradictions({"ours": run(1.9995, 1.9995)}, sign * 2.0)
    for wrong in (1.99, 2.01):
        assert "the known optimum" in contradictions({"ours": run(2, 2)}, sign * wrong)[0]
    assert "infeasible" in contradictions({"ours": Outcome("infeasible"), "theirs": run(2, 2)})[0]
