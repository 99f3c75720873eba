from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from scipplugin.experiments.pca import instance
from scipplugin.pca import series as pca_series
from scipplugin.pca.series import sparse_pca_components, sparse_pca_path
from tests.pca.reference import best_variance, check_optimal

DATA = np.random.default_rng(0).standard_normal((30, 8)) @ instance("noise-8", 0)
MATRIX = DATA.T @ DATA


def test_each_component_is_the_best_on_the_residuals_of_the_earlier_ones():
    found = sparse_pca_components(MATRIX, [4, 2, 3])
    scores = DATA @ found.loadings.T
    for j, (component, k) in enumerate(zip(found.components, [4, 2, 3], strict=True)):
        basis = np.linalg.qr(scores[:, :j])[0]
        residuals = DATA - basis @ (basis.T @ DATA)
        left = residuals.T @ residuals
        check_optimal(component, left, k, best_variance(left, k))
    assert found.adjusted_variances == pytest.approx(np.linalg.qr(scores)[1].diagonal() ** 2)
    assert found.variances == pytest.approx((scores**2).sum(axis=0))
    assert found.shares == pytest.approx(found.adjusted_variances / MATRIX.trace())
    assert "component 3, optimal" in str(found)


def test_without_sparsity_the_components_are_the_principal_ones():
    found = sparse_pca_components(MATRIX, 8, 8)
    assert found.adjusted_variances == pytest.approx(np.linalg.eigvalsh(MATRIX)[::-1], rel=1e-4)


def test_components_beyond_the_rank_add_nothing():
    found = sparse_pca_components(DATA[:2].T @ DATA[:2], 3, 4)
    assert found.shares.sum() <= 1 + 1e-9
    assert found.adjusted_variances[2:].tolist() == [0, 0]
    assert np.linalg.norm(found.loadings, axis=1) == pytest.approx(1)


def test_a_path_is_the_same_on_an_executor():
    ks, seen = [5, 1, 8, 3], []
    here = sparse_pca_path(MATRIX, ks, on_result=seen.append)
    with ThreadPoolExecutor(2) as executor:
        there = sparse_pca_path(MATRIX, iter(ks), executor=executor)
    assert seen == here
    for k, first, second in zip(ks, here, there, strict=True):
        check_optimal(first, MATRIX, k, best_variance(MATRIX, k))
        assert (second.k, second.bound) == (k, first.bound)
        assert (second.loadings == first.loadings).all()


def test_ctrl_c_ends_a_series(monkeypatch):
    solve = pca_series.solve_problem

    def interrupted_at_two(problem, *arguments, **keywords):
        result = solve(problem, *arguments, **keywords)
        return replace(result, status="interrupted") if problem.k == 2 else result

    monkeypatch.setattr(pca_series, "solve_problem", interrupted_at_two)
    assert [result.k for result in sparse_pca_path(MATRIX, [1, 2, 3])] == [1, 2]
    assert len(sparse_pca_components(MATRIX, [1, 2, 3]).components) == 2


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (sparse_pca_components, {"k": [2, 3], "components": 3}, "k has 2 entries"),
        (sparse_pca_components, {"k": 2, "components": 9}, "components must be at most"),
        (sparse_pca_components, {"k": 2, "components": 0}, "components must be at least"),
        (sparse_pca_components, {"k": [2, 9]}, "k must be at most"),
        (sparse_pca_path, {"ks": []}, "ks is empty"),
        (sparse_pca_path, {"ks": [2, 1], "forced": [0, 1]}, "k is 1, but 2"),
        (sparse_pca_path, {"ks": [2], "executor": 4}, "executor must be an Executor"),
    ],
)
def test_bad_input_names_its_cause(function, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        function(MATRIX, **arguments)
