import math

import numpy as np
import pytest

from scipplugin.relaxation import search
from scipplugin.relaxation.search import LazySearch, Splits
from scipplugin.relaxation.tree import Tree
from tests.relaxation.splits.problems import portfolio, random_matrix


class Best:
    def __init__(self, problem):
        self.problem, self.value = problem, math.inf

    @property
    def cutoff(self):
        return self.value * (1 - 1e-6)

    def offer(self, point):
        self.value = min(self.value, self.problem.objective.at(point))
        return True


def solved(problem, splits):
    lazy, best = LazySearch(Tree(problem), splits), Best(problem)
    while not lazy.is_finished:
        lazy.advance(best)
    assert lazy.bound == pytest.approx(best.value, rel=1e-4)
    return lazy, best.value


@pytest.mark.parametrize("lower", [0.0, -1.0])
def test_bought_splits_shrink_the_tree_and_keep_the_optimum(lower, monkeypatch):
    monkeypatch.setattr(search, "_FREE_WORK", -1e8)
    monkeypatch.setattr(search, "_WORK_FOR_A_SOLUTION", 0)
    matrix = random_matrix(np.random.default_rng(0), 18, "regular") + 0.2 * np.eye(18) + 0.1
    problem = portfolio(matrix, 4, bounds=(lower, 1.0))
    plain, optimum = solved(problem, Splits(best_diagonal=False, nonnegative=False))
    lazy, value = solved(problem, Splits())
    assert value == pytest.approx(optimum, rel=1e-5)
    assert lazy.nodes < plain.nodes / 2
    assert (lazy.tree.strong is not None) == (lower == 0)
    assert lazy.adopted[lower == 0] > 0


def test_an_easy_problem_buys_nothing(monkeypatch):
    monkeypatch.delattr(search, "Splitter")
    assert solved(portfolio(np.diag([1.0, 2, 3, 4]) + 1, 2), Splits())[1] == pytest.approx(5 / 3)
