import itertools
from pathlib import Path

import numpy as np
import pytest

from scipplugin import robust_portfolio
from scipplugin.experiments.robust import plain_counterpart, robust_instance, write_sample
from scipplugin.experiments.robust_study import run_trial, summarise, trials

METHODS = ("budgeted", "ellipsoidal", "perspective")
# Clarabel's means of (nominal, worst case) for each method.
MEANS = {
    (5, 5): [(0.26, 0.36), (0.22, 0.43), (0.17, 0.34)],
    (10, 10): [(0.42, 0.54), (0.28, 0.58), (0.24, 0.47)],
    (20, 5): [(0.50, 0.60), (0.22, 0.55), (0.24, 0.47)],
    (20, 20): [(0.52, 0.72), (0.35, 0.79), (0.34, 0.65)],
}


@pytest.mark.parametrize(("k", "budget"), list(itertools.product([5, 10, 20], repeat=2)))
def test_the_perspective_method_has_the_best_worst_case_on_every_instance(k, budget):
    instances = [robust_instance(200, k, budget, seed) for seed in range(10)]
    results = [
        [robust_portfolio(i.cost, i.scale, budget, k, m) for m in METHODS] for i in instances
    ]
    values = np.array([[(r.nominal, r.worst_case) for r in row] for row in results])
    assert np.all(values[:, 2, 1] < values[:, :2, 1].min(axis=1))
    if (k, budget) in MEANS:
        assert values.mean(axis=0) == pytest.approx(np.array(MEANS[k, budget]), abs=0.0051)


def test_the_plain_model_has_the_same_optimum():
    instance = robust_instance(15, 3, 5, seed=0)
    model, _ = plain_counterpart(instance)
    model.optimize()
    expected = robust_portfolio(instance.cost, instance.scale, 5, 3).worst_case
    assert model.getObjVal() == pytest.approx(expected, abs=1e-4)


def test_summaries_count_wins_and_ties():
    results = [run_trial(trial) for trial in trials(8, [2, 8, 8], [1.0], range(2))]
    wins = {(each.k, each.method): each.best_worst_case for each in summarise(results)}
    assert [wins[k, method] for k in (2, 8) for method in METHODS[1:]] == [0, 2, 2, 2]


def test_the_sample_file_is_the_generators(tmp_path):
    write_sample(tmp_path / "robust.csv")
    committed = Path(__file__).parents[2] / "instances" / "robust.csv"
    assert (tmp_path / "robust.csv").read_text() == committed.read_text()
