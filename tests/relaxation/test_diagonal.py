import numpy as np
import pytest

from scipplugin.relaxation.diagonal import (
    DiagonalSplitter,
    largest_trace_diagonal,
    remainder_factor,
)
from scipplugin.relaxation.quadratic import unit_radii


@pytest.mark.parametrize("seed", range(30))
def test_every_split_leaves_a_semidefinite_remainder(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 12))
    factor = rng.normal(size=(n, rng.integers(1, 2 * n + 1)))
    deviation = 10 ** rng.uniform(-6, 6, n)
    correlated = factor @ factor.T + np.diag(rng.random(n) * (rng.random(n) < 0.5))
    matrix = correlated * np.outer(deviation, deviation)
    diagonal = DiagonalSplitter(matrix).best(rng.random(n) ** 4 / deviation**2)
    assert diagonal.min() >= 0
    assert np.linalg.eigvalsh(correlated - np.diag(diagonal / deviation**2))[0] > -1e-10
    root = remainder_factor(matrix, diagonal) / deviation[:, None]
    assert root @ root.T + np.diag(diagonal / deviation**2) == pytest.approx(correlated, abs=1e-8)


def test_a_factor_model_gives_up_at_least_its_specific_variances():
    rng = np.random.default_rng(0)
    loadings, specific = rng.normal(size=(20, 3)), rng.uniform(0.5, 2, 20)
    diagonal = largest_trace_diagonal(loadings @ loadings.T + np.diag(specific))
    assert diagonal.sum() > 0.998 * specific.sum()


def test_the_weights_decide_who_gets_the_diagonal():
    # (1 − d₁)(1 − d₂) ≥ 1/4, so the most of 4 d₁ + d₂ is at (3/4, 0).
    diagonal = DiagonalSplitter(np.array([[1, 0.5], [0.5, 1]])).best(np.array([4.0, 1.0]), 1e-6)
    assert diagonal == pytest.approx([0.75, 0], abs=5e-3)


def test_radii_are_those_of_the_ellipsoid_and_infinite_along_a_null_vector():
    matrix = np.array([[2.0, 1.0], [1.0, 3.0]])
    assert unit_radii(matrix) == pytest.approx(np.sqrt(np.linalg.inv(matrix).diagonal()), rel=2e-6)
    assert np.isinf(unit_radii(np.ones((2, 2)))).all()


def test_a_stopped_search_leaves_a_weaker_valid_diagonal():
    factor = np.random.default_rng(0).normal(size=(8, 12))
    matrix = factor @ factor.T
    splitter = DiagonalSplitter(matrix)
    answers = iter([False, False, True])
    early = splitter.best(np.ones(8), should_stop=lambda: next(answers))
    assert 0 < early.sum() < 0.99 * splitter.best(np.ones(8)).sum()
    assert np.linalg.eigvalsh(matrix - np.diag(early))[0] > 0
