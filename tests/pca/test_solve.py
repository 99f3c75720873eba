import os
import signal

import numpy as np
import pandas as pd
import pytest

from scipplugin.experiments.pca import instance
from scipplugin.pca import conshdlr as pca_handler
from scipplugin.pca import solve as pca
from scipplugin.pca.solve import sparse_pca
from tests.pca.reference import best_variance, check_component, check_optimal

MATRIX = instance("spiked-8", 0)
NAMES = list("abcdefgh")
PUBLISHED = {
    "pitprops": {4: 2.937479, 5: 3.406155, 6: 3.770960, 7: 3.996190, 8: 4.068607, 9: 4.138647,
                 10: 4.172638},
    "miniboone_cov": {5: 1.968492e9, 10: 1.968492e9, 20: 1.968492e9},
    "miniboone_corr": {5: 4.999999, 10: 9.999995, 20: 19.99988},
    "communities_cov": {5: 0.2770816, 10: 0.4451933, 20: 0.6714579},
    "communities_corr": {5: 4.860548, 10: 8.823616, 20: 14.32695},
    "arrhythmia_cov": {5: 3263.256, 10: 3991.955, 20: 4925.108},
    "arrhythmia_corr": {5: 4.233204, 10: 7.539385, 20: 11.46651},
}  # fmt: skip


@pytest.mark.filterwarnings("ignore:dropped constant")
@pytest.mark.parametrize("name", PUBLISHED)
def test_the_public_matrices_are_proved(data_folder, name):
    matrix = np.loadtxt(data_folder / "spca" / f"{name}.csv", delimiter=",")
    for k, value in PUBLISHED[name].items():
        result = sparse_pca(matrix, k)
        assert result.status == "optimal"
        assert result.variance == pytest.approx(value, rel=1e-6)
        assert result.gap <= 1e-4
        assert result.nodes < 200


@pytest.mark.parametrize("name", ["noise-22", "spiked-22"])
@pytest.mark.usefixtures("either_search")
def test_a_deeper_search_matches_enumeration(name):
    matrix = instance(name, 1)
    check_optimal(sparse_pca(matrix, 5), matrix, 5, best_variance(matrix, 5))


@pytest.mark.usefixtures("either_search")
def test_the_same_input_gives_the_same_result():
    matrix = instance("noise-40", 0)
    untouched = matrix.copy()
    first, second = sparse_pca(matrix, 7), sparse_pca(matrix, 7)
    assert (first.loadings == second.loadings).all()
    assert (first.bound, first.nodes) == (second.bound, second.nodes)
    assert (matrix == untouched).all()


def test_a_wide_gap_still_gives_a_valid_bound():
    matrix = instance("noise-16", 2)
    check_optimal(sparse_pca(matrix, 5, gap=0.2), matrix, 5, best_variance(matrix, 5), gap=0.2)


def test_equal_loadings_have_the_first_positive():
    assert sparse_pca([[1, -0.5], [-0.5, 1]], 2).loadings == pytest.approx([0.5**0.5, -(0.5**0.5)])


def test_the_support_leaves_out_zero_loadings_unless_they_are_forced():
    matrix = np.diag([1.0, 3.0, 2.0])
    assert sparse_pca(matrix, 2).support.tolist() == [1]
    assert sparse_pca(matrix, 2, forced=[0]).support.tolist() == [0, 1]


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_scales(scale):
    assert sparse_pca(MATRIX * scale, 3).variance / scale == pytest.approx(best_variance(MATRIX, 3))


def test_names_come_from_pandas():
    result = sparse_pca(pd.DataFrame(MATRIX, NAMES, NAMES), 3, forced="a", excluded=["b", 2])
    assert result.names == tuple(NAMES)
    assert 0 in result.support
    assert not {1, 2} & set(result.support)
    assert "\n  a  " in str(result)
    assert result.share == pytest.approx(result.variance / 8)


@pytest.mark.parametrize(("off", "diagonal"), [(0, 0), (np.nan, np.nan), (np.nan, 1)])
def test_constant_variables_are_dropped_by_name(off, diagonal):
    matrix = np.insert(np.insert(MATRIX, [0, 3], off, axis=0), [0, 3], off, axis=1)
    matrix[0, 0] = matrix[4, 4] = diagonal
    with pytest.warns(UserWarning, match="constant variables: v0, v4$") as caught:
        result = sparse_pca(matrix, 3, names=[f"v{i}" for i in range(10)])
    assert caught[0].filename == __file__
    assert np.delete(result.loadings, [0, 4]) == pytest.approx(sparse_pca(MATRIX, 3).loadings)
    assert result.total_variance == pytest.approx(8)


def test_one_variable_beside_a_constant_one():
    with pytest.warns(UserWarning, match="constant variables: 0$"):
        assert sparse_pca([[np.nan, np.nan], [np.nan, 1]], 2).loadings.tolist() == [0, 1]


def test_a_rounded_singular_matrix_is_accepted():
    matrix = np.corrcoef(np.random.default_rng(0).standard_normal((10, 4))).round(2)
    assert np.linalg.eigvalsh(matrix)[0] < -1e-3
    check_optimal(sparse_pca(matrix, 4), matrix, 4, best_variance(matrix, 4))


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"k": 0}, ValueError, "k must be at least 1"),
        ({"k": 9}, ValueError, "k must be at most the number of variables, 8"),
        ({"k": 2.5}, ValueError, "k must be a whole number"),
        ({"k": "3"}, TypeError, "k must be a number"),
        ({"matrix": []}, ValueError, "matrix is empty"),
        ({"matrix": np.ones((3, 4))}, ValueError, "must be square"),
        ({"matrix": [[1, 2], [3]]}, TypeError, "array of real numbers"),
        ({"matrix": "text"}, TypeError, "array of real numbers"),
        ({"matrix": np.triu(MATRIX)}, ValueError, r"not symmetric: entry \(0, 1\)"),
        ({"matrix": np.diag([1, np.nan, 1])}, ValueError, r"NaN .* \(1, 1\)"),
        ({"matrix": [[1, np.nan], [np.nan, 1]]}, ValueError, r"NaN .* \(0, 1\)"),
        ({"matrix": np.full((3, 3), np.nan)}, ValueError, "NaN"),
        ({"matrix": np.diag([1, np.inf, 1])}, ValueError, "infinity"),
        ({"matrix": np.diag([1, -1, 1])}, ValueError, "not positive semidefinite"),
        ({"forced": [0, 1, 2, 3]}, ValueError, "k is 3, but 4 variables are forced"),
        ({"forced": [8]}, ValueError, "the last position is 7"),
        ({"forced": [-1]}, ValueError, "position in forced must be at least 0"),
        ({"forced": [True, False]}, TypeError, "not bool"),
        ({"forced": ["x"]}, ValueError, "no variable has that name"),
        ({"forced": ["a"], "names": ["a"] * 8}, ValueError, "several variables have"),
        ({"forced": [1], "excluded": [1]}, ValueError, "both hold 1"),
        ({"excluded": range(8)}, ValueError, "every variable"),
        ({"names": ["a"]}, ValueError, "names has length 1"),
        ({"time_limit": -1}, ValueError, "time_limit"),
        ({"gap": np.nan}, ValueError, "gap"),
        ({"cuts": ["deep"]}, ValueError, "deep"),
        ({"progress": True}, TypeError, "progress must be callable"),
    ],
)
def test_bad_input_names_its_cause(change, error, message):
    with pytest.raises(error, match=message):
        sparse_pca(**{"matrix": MATRIX, "k": 3} | change)


@pytest.mark.parametrize("time_limit", [0, 0.1])
@pytest.mark.usefixtures("either_search")
def test_a_time_limit_leaves_a_component_and_a_bound(time_limit):
    matrix = instance("noise-200", 0)
    result = sparse_pca(matrix, 15, time_limit, forced=[7])
    check_component(result, matrix, 15)
    assert result.status == "time_limit"
    assert 7 in result.support
    assert result.variance < result.bound < 4


def test_a_stop_within_the_gap_is_optimal():
    stopped = sparse_pca(MATRIX, 3, time_limit=0)
    assert stopped.status == "time_limit"
    assert sparse_pca(MATRIX, 3, time_limit=0, gap=1.01 * stopped.gap).status == "optimal"


@pytest.mark.usefixtures("either_search")
def test_ctrl_c_during_the_search(monkeypatch):
    branch = pca_handler.SupportHandler._branch

    def interrupted_branch(*arguments):
        os.kill(os.getpid(), signal.SIGINT)
        return branch(*arguments)

    monkeypatch.setattr(pca_handler.SupportHandler, "_branch", interrupted_branch)
    matrix = instance("noise-16", 0)
    result = sparse_pca(matrix, 6)
    check_component(result, matrix, 6)
    assert result.status == "interrupted"
    assert result.bound >= best_variance(matrix, 6)


def test_ctrl_c_while_the_model_is_built(monkeypatch):
    monkeypatch.setattr(pca, "SparsePCAModel", lambda *_: signal.default_int_handler(0, None))
    result = sparse_pca(MATRIX, 3)
    check_component(result, MATRIX, 3)
    assert result.status == "interrupted"
    assert result.bound >= best_variance(MATRIX, 3)


def test_progress_is_in_variances(monkeypatch):
    monkeypatch.setattr("scipplugin.handler.solving._SECONDS_BETWEEN_REPORTS", 0)
    states = []
    result = sparse_pca(100 * instance("noise-30", 0), 6, progress=states.append)
    assert states[-1].best == pytest.approx(result.variance)
    assert all(result.variance <= state.bound < 400 for state in states)


@pytest.mark.parametrize(
    "target",
    [
        "conshdlr.Search.bounds",
        "conshdlr.objective_of",
        "conshdlr.side_rows",
        "incumbent.start_supports",
    ],
)
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_error_in_a_callback_reaches_the_caller(monkeypatch, target):
    monkeypatch.setattr(f"scipplugin.pca.{target}", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sparse_pca(instance("noise-12", 0), 4)
