import numpy as np
import pytest

from scipplugin.relaxation.splits import cheap_diagonal
from tests.relaxation.splits.problems import KINDS, random_matrix


def correlation(matrix, diagonal=0.0):
    deviation = np.sqrt(matrix.diagonal() + 1e-300)
    return (matrix - diagonal * np.eye(len(matrix))) / np.outer(deviation, deviation)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [3, 12, 70])
def test_the_remainder_is_semidefinite(kind, size):
    for seed in range(5):
        matrix = random_matrix(np.random.default_rng(seed), size, kind)
        diagonal = cheap_diagonal(matrix)
        assert (diagonal >= 0).all()
        assert np.linalg.eigvalsh(correlation(matrix, diagonal))[0] >= -1e-12
        least = np.linalg.eigvalsh(correlation(matrix))[0]
        assert (diagonal >= (0.95 * least - 1e-9) * matrix.diagonal()).all()


def test_each_block_has_its_own_share():
    matrix = np.diag([1.0, 1, 1, 1, 5, 0])
    matrix[0, 2] = matrix[2, 0] = 0.9
    matrix[1, 3] = matrix[3, 1] = 0.2
    assert cheap_diagonal(matrix) == pytest.approx([0.1, 0.8, 0.1, 0.8, 5, 0], rel=0.02)


def test_a_duplicate_does_not_hold_back_the_others():
    order = [0, 0, 1, 2, 3]
    diagonal = cheap_diagonal((np.eye(4) + 1)[np.ix_(order, order)])
    assert not diagonal[:2].any()
    assert diagonal[2:] == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("days", [200, 1500])
def test_a_large_matrix_gets_most_of_its_least_eigenvalue(days):
    rng = np.random.default_rng(0)
    matrix = np.cov(rng.normal(size=(420, days)) + rng.normal(size=days))
    least = np.linalg.eigvalsh(correlation(matrix))[0]
    shares = cheap_diagonal(matrix) / matrix.diagonal()
    assert 0.85 * least - 1e-12 <= shares.min() <= shares.max() <= least + 1e-12
