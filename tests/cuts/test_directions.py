import itertools

import numpy as np
import pytest

from scipplugin.cuts.directions import dual_ratios, primal_ratios
from scipplugin.relaxation.supports.local_search import SupportProblem, improved_support
from tests.conic import ConicModel


@pytest.mark.parametrize("seed", range(20))
def test_the_dual_ratios_earn_the_most(seed):
    rng = np.random.default_rng(seed)
    gains, diagonal, z = rng.normal(size=8), rng.uniform(0.5, 3, 8), rng.uniform(0.2, 1, 8)
    least, most = -rng.choice([0, 0.3, 9], 8), rng.choice([0, 0.3, 9], 8)
    (ratios,) = dual_ratios(*(each[None] for each in (gains, diagonal, z, least, most)))
    conic = ConicModel(8)
    p = conic.variables
    conic.nonnegative(np.vstack([p - least[:, None] * conic.one, most[:, None] * conic.one - p]))
    conic.squares_at_most(np.sqrt(diagonal * z)[:, None] * p, conic.one, conic.one)
    assert gains * z @ ratios == pytest.approx(-conic.minimum(-gains * z @ p), abs=1e-6)


def test_only_the_dual_ratios_see_a_coordinate_that_is_off():
    z, wide = np.array([[1.0, 0.0]]), np.full((1, 2), 9.0)
    assert dual_ratios(np.array([[2.0, 1.0]]), np.ones((1, 2)), z, -wide, wide).tolist() == [
        [1, 0.5]
    ]
    assert primal_ratios(np.array([[1.0, 0.0]]), z, -wide, wide, wide).tolist() == [[1, 0]]


@pytest.mark.parametrize("seed", range(10))
def test_local_search_ends_feasible_where_no_exchange_helps(seed):
    rng = np.random.default_rng(seed)
    rows, sides = rng.uniform(0.3, 1, (1, 8)), np.array([2.0])
    problem = SupportProblem(rng.random((3, 8)), rng.random(3), rng.random(8) / 3, rows, sides)
    found = improved_support(problem, np.ones(8), np.arange(8))
    z = np.array(list(itertools.product([0, 1], repeat=8)))
    profit = np.sqrt(problem.base + z @ problem.weights.T).sum(axis=1) - z @ problem.costs
    near = ((z > found).sum(axis=1) <= 1) & ((z < found).sum(axis=1) <= 1) & (z @ rows[0] <= 2)
    assert np.array_equal(z[near][profit[near].argmax()], found)


def test_local_search_admits_failure():
    problem = SupportProblem(
        np.ones((1, 2)), np.zeros(1), np.zeros(2), np.ones((1, 2)), -np.ones(1)
    )
    assert improved_support(problem, np.ones(2), np.arange(2)) is None
