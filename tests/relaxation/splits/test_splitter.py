from dataclasses import replace

import numpy as np
import pytest

from scipplugin.relaxation.problem import Rows
from scipplugin.relaxation.splits import Splitter, splitter
from scipplugin.relaxation.splits.products import Products
from tests.relaxation.splits.problems import (
    KINDS,
    feasible_points,
    portfolio,
    random_matrix,
    random_problem,
    root,
)


def values(quadratic, points):
    y = points[:, quadratic.members]
    return ((y @ quadratic.matrix) * y).sum(axis=1) + points @ quadratic.linear + quadratic.constant


def assert_valid(problem, relaxed, points, signs):
    """Return how many quadratics were replaced and checked."""
    pairs = zip(problem.quadratics, relaxed.quadratics, strict=True)
    pairs = [(old, new) for old, new in pairs if new is not old]
    for old, new in pairs:
        variance = old.matrix.diagonal()
        deviation = np.sqrt(np.maximum(variance, 1e-4 * np.median(variance)) + 1e-300)
        rest = (new.matrix - np.diag(new.diagonal)) / np.outer(deviation, deviation)
        assert (new.diagonal >= 0).all()
        assert np.array_equal(new.matrix, new.matrix.T)
        assert np.linalg.eigvalsh(rest)[0] >= -1e-12 * max(np.abs(rest).max(), 1)
        excess = (values(new, points) - values(old, points)) / (1 + variance.sum())
        assert excess.max(initial=0) <= 1e-11
        assert signs or excess.min(initial=0) >= -1e-9
    return len(pairs) * (len(points) > 0)


def converged(problem, signs):
    _, point, prices = root(problem)
    search = Splitter(problem, point, prices, signs)
    while not search.is_converged:
        search.advance()
    return search.relaxation()


@pytest.mark.parametrize("signs", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_early_and_garbage_iterates_give_valid_splits(kind, signs, monkeypatch, seeds=range(6)):
    monkeypatch.setattr(splitter, "_SLICE", 3e7)
    checked = 0
    for seed in seeds:
        rng = np.random.default_rng([seed, KINDS.index(kind), signs])
        problem, point = random_problem(rng, kind)
        points = feasible_points(rng, problem)
        hint = [point, 0 * point, 100 * rng.normal(size=len(point))][seed % 3]
        search = Splitter(problem, hint, rng.choice([0.0, 1.0], len(problem.caps)), signs)
        for _ in range(3):
            search.advance()
            checked += assert_valid(problem, search.relaxation(), points, signs)
        for scale in (1e-3, 1.0, 1e3, np.nan):

            def garbage(products, scale=scale, rng=rng):
                return scale * rng.normal(0.3, 1, (len(products.lift),) * 2)

            with monkeypatch.context() as patch:
                patch.setattr(Products, "multipliers", garbage)
                checked += assert_valid(problem, search.relaxation(), points, signs)
    assert checked >= 10


@pytest.mark.parametrize(
    ("kind", "lifted", "options"),
    [
        ("regular", "signs", {}),
        ("singular", "signs", {}),
        ("regular", "signs", {"linear": np.linspace(0, -1, 12), "cap": 0.25}),
        ("regular", "exact", {}),
        ("regular", "signs", {"bounds": (0.3, 0.45)}),
        ("regular", "exact", {"linear": np.linspace(0, -1, 12), "bounds": (-2.0, 2.0)}),
    ],
)
def test_the_split_reaches_the_semidefinite_bound(kind, lifted, options):
    problem = portfolio(random_matrix(np.random.default_rng(1), 12, kind) + 0.1, 3, **options)
    plain, best = root(problem)[0], root(problem, lifted)[0]
    assert best > plain + 1e-3
    assert root(converged(problem, lifted == "signs"))[0] >= best - 0.03 * (best - plain)


def test_following_the_eigenspace_is_as_good_as_decomposing(monkeypatch):
    problem = portfolio(random_matrix(np.random.default_rng(2), 90, "regular") + 0.3, 12)
    problem = replace(
        problem, objective=replace(problem.objective, linear=np.r_[np.arange(90) / 90, [0] * 90])
    )
    monkeypatch.setattr(splitter, "_MOST_STEPS", 80)
    plain, followed = root(problem)[0], root(converged(problem, True))[0]
    monkeypatch.setattr("scipplugin.relaxation.splits.eigenspace._SPARE", 90)
    decomposed = root(converged(problem, True))[0]
    assert followed - plain > 0.97 * (decomposed - plain) > 0


def test_exclusive_switches_give_a_diagonal_to_long_and_short_parts():
    matrix = random_matrix(np.random.default_rng(3), 3, "regular") + np.eye(3)
    problem = portfolio(np.kron([[1, -1], [-1, 1]], matrix), 2)
    rows = np.vstack([problem.rows.dense(12), np.c_[np.zeros((3, 6)), np.eye(3), np.eye(3)]])
    sides = np.r_[1, [-np.inf] * 4], np.array([1.0, 2, 1, 1, 1])
    problem = replace(problem, rows=Rows.from_dense(rows, *sides))
    relaxed = converged(problem, False)
    assert assert_valid(problem, relaxed, feasible_points(np.random.default_rng(0), problem), False)
    assert root(problem)[0] < 1e-5
    assert root(relaxed)[0] > 0.1


def test_a_subtree_gets_a_better_split_of_its_own():
    problem = portfolio(random_matrix(np.random.default_rng(4), 12, "regular") + 0.1, 3)
    relaxed = converged(problem, False)
    upper = problem.upper.copy()
    upper[12:19] = 0
    inherited = root(replace(relaxed, upper=upper))[0]
    assert root(converged(replace(problem, upper=upper), False))[0] > 1.01 * inherited


def test_there_is_nothing_to_gain_without_a_dense_matrix_or_open_switches():
    problem = portfolio(np.eye(4) + 1, 2)
    separable = replace(problem, objective=replace(problem.objective, matrix=np.ones(4)))
    settled = replace(problem, lower=np.repeat([0.0, 1.0], 4))
    for useless in (separable, settled):
        search = Splitter(useless, np.zeros(8), np.zeros(0), True)
        search.advance()
        assert not search.is_useful
        assert search.relaxation() is useless
    assert Splitter(problem, np.zeros(8), np.zeros(0), True).is_useful
