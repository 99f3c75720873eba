from pathlib import Path

import numpy as np
import pytest

from scipplugin.experiments.pca import instance, plugin_model, textbook_model, write_sample
from scipplugin.handler.root import root_bound
from scipplugin.pca.series import sparse_pca_path
from scipplugin.pca.support import linear_bound
from tests.pca.reference import best_variance


@pytest.mark.parametrize("name", ["spiked-30", "noise-30"])
def test_instances_are_seeded_correlations(name):
    matrix = instance(name, 1)
    assert (matrix == instance(name, 1)).all()
    assert (matrix != instance(name, 2)).any()
    assert matrix.diagonal() == pytest.approx(np.ones(30))
    assert np.linalg.eigvalsh(matrix)[0] > 0


@pytest.mark.parametrize("name", ["noise", "noise-0", "spike-5", "noise-10001"])
def test_a_bad_name_is_refused(name):
    with pytest.raises(ValueError, match="spiked-N or noise-N"):
        instance(name, 0)


def test_the_textbook_model_has_the_same_optimum():
    matrix = 30 * instance("spiked-4", 0)
    textbook = textbook_model(matrix, 2)
    textbook.model.optimize()
    value = textbook.to_variance(textbook.model.getObjVal())
    assert value == pytest.approx(best_variance(matrix, 2), rel=1e-4)


def test_each_part_tightens_the_root_bound():
    matrix = instance("noise-14", 0)

    def bound(cuts, eigenvalue_test):
        built = plugin_model(matrix, 5, cuts, eigenvalue_test, heuristic=False)
        return built.to_variance(root_bound(built.model, isolated=True))

    both = ("bigm", "perspective")
    assert (
        bound(["bigm"], False) > bound(both, False) > bound(both, True) > best_variance(matrix, 5)
    )
    assert bound(both, False) == pytest.approx(linear_bound(matrix, 5)[2], rel=1e-3)


def test_a_path_runs_on_a_cluster(scheduler):
    from scipplugin.experiments.sweep import open_executor

    matrix = instance("noise-8", 0)
    with open_executor(scheduler=scheduler) as executor:
        path = sparse_pca_path(matrix, [2, 4], executor=executor)
    assert [r.variance for r in path] == pytest.approx([best_variance(matrix, k) for k in (2, 4)])


def test_the_sample_is_what_the_generator_writes(tmp_path):
    write_sample(tmp_path)
    kept = Path(__file__).parents[2] / "instances" / "factors16.csv"
    assert (tmp_path / kept.name).read_text() == kept.read_text()
