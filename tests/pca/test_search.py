"""Each bound and pruning rule of sparse PCA against enumeration, without SCIP."""

import itertools
import os

import numpy as np
import pytest

from scipplugin import _compiled
from scipplugin.pca import start
from scipplugin.pca.compiled_search import new_search
from scipplugin.pca.packing import Packing
from scipplugin.pca.rows import SideRows, no_rows
from scipplugin.pca.schur import headroom, peel, screen, to_coupling
from scipplugin.pca.search import Subtree
from scipplugin.pca.start import start_supports
from scipplugin.pca.support import leading, linear_bound, top_sums
from tests.pca.reference import all_variances, best_variance, draw_case, draw_matrix

NONE = np.zeros(0, dtype=np.intp)


class Unbeatable:
    """Accepts nothing, so the search has to hand back every support above the threshold."""

    def __init__(self, threshold):
        self.threshold = threshold

    def improve(self, subtree):
        return False


def draw_rows(n, k, rng):
    group = rng.integers(3, size=n)
    choices = [
        (2.0 * (group == 0), 2),
        (1.0 * (group == 1), 2),
        (1.0 * (rng.random(n) < 0.6), 3),
        (rng.uniform(0, 2, n) * (rng.random(n) < 0.9), 0.7 * k),
        (rng.uniform(0.5, 1.5, n), 0.9 * k),
        (-1.0 * (group == 2), -1),
        (rng.integers(-1, 2, n) * 1.0, 0),
    ]
    picked = [choice for choice in choices if rng.random() < 0.4]
    coefficients = np.reshape([row for row, _ in picked], (len(picked), n))
    return SideRows(coefficients, np.array([limit + 1e-9 for _, limit in picked]))


def feasible_supports(matrix, k, rows):
    indicators, variances = all_variances(matrix, k)
    is_feasible = (indicators @ rows.coefficients.T <= rows.limits).all(axis=1)
    return indicators[is_feasible] > 0, variances[is_feasible]


def test_the_linear_bound_holds_for_every_sparse_vector():
    for seed in range(60):
        matrix, k, rng = draw_case(seed)
        matrix /= np.abs(matrix).max() or 1
        shift, alpha, ceiling = linear_bound(matrix, k)
        assert ceiling >= best_variance(matrix, k) - 1e-12
        for _ in range(10):
            support = rng.permutation(len(matrix))[: rng.integers(1, k + 1)]
            variance, vector = leading(matrix, support)
            assert variance <= shift + alpha[support] @ np.abs(vector) + 1e-12


def test_the_headroom_is_definite_exactly_below_the_threshold():
    matrix = draw_matrix("noise", 9, np.random.default_rng(0))
    chosen, free = np.array([7, 2]), np.array([0, 1, 3, 4, 5, 6, 8])
    left, outcomes = headroom(matrix, chosen, free, 1.6), set()
    for part in map(list, itertools.combinations(range(7), 3)):
        is_below = leading(matrix, np.concatenate([chosen, free[part]]))[0] < 1.6
        assert (np.linalg.eigvalsh(left[np.ix_(part, part)])[0] > 0) == is_below
        outcomes.add(is_below)
    assert outcomes == {True, False}
    assert headroom(matrix, chosen, free, 1.0) is None


def test_peeling_and_screening_keep_a_support_that_barely_beats_the_threshold():
    screened_out = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        matrix, k = draw_matrix(["noise", "equicorrelated"][seed % 2], 14, rng), 2 + seed % 3
        indicators, variances = all_variances(matrix, k)
        threshold = np.sort(variances)[-3] * (1 - 1e-9)
        above = indicators[variances > threshold]
        coupling = to_coupling(headroom(matrix, NONE, np.arange(14), threshold))
        removed, is_closed, _ = peel(coupling, k, np.ones(14), 14)
        assert is_closed
        assert above[:, removed].any(axis=1).all()
        failed = screen(coupling, k, np.ones(14), 13)
        assert set(above.argmax(axis=1)) <= set(failed)
        screened_out += 13 - len(failed)
    assert screened_out > 100


def test_packing_bounds_each_row_by_its_feasible_partners():
    sharper = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        rows, chosen = draw_rows(10, 5, rng), np.arange(seed % 2)
        free = np.arange(1, 10)[rows.addable(chosen, np.arange(1, 10), 4)]
        supports = feasible_supports(np.eye(10), 4 + len(chosen), rows)[0]
        supports = supports[supports[:, 0] == len(chosen)]
        assert not np.delete(supports, [0, *free], axis=1).any()
        if len(free) < 4:
            continue
        terms = rng.random((len(free), len(free))) * (1 - np.eye(len(free)))
        exact = ((supports[:, free] @ terms.T) * supports[:, free]).max(axis=0, initial=0)
        plain, packing = top_sums(terms.copy(), 3), Packing(rows)
        packing.drop_conflicts(terms, free)
        sums = packing.row_sums(chosen, free)(terms, 3)
        assert (sums >= exact - 1e-12).all()
        sharper += sums.sum() < 0.99 * plain.sum()
    assert sharper > 20


def supports_above(threshold, matrix, k, rows, rng):
    search = new_search(matrix, k, rows, Unbeatable(threshold))
    waiting, found = [Subtree(NONE, np.arange(len(matrix)))], set()
    while waiting:
        node = waiting.pop()
        parts = search.run(node, int(rng.choice([0, 10**4, 10**5, 10**7])))
        if len(node.free):
            assert all(len(part.free) < len(node.free) for part in parts)
            waiting += parts
        elif parts:
            found.add(frozenset(node.chosen))
    return found


def root_bound(matrix, k, rows, low):
    search = new_search(matrix, k, rows, Unbeatable(low))
    return min(search.bounds(Subtree(NONE, np.arange(len(matrix))), matrix.trace()))


@pytest.mark.usefixtures("either_search")
@pytest.mark.parametrize("seed", range(int(os.environ.get("PCA_CASES", "300")) // 5))
def test_the_search_loses_no_support_above_the_threshold(seed):
    rng = np.random.default_rng(seed)
    n, k = 13, int(rng.integers(2, 7))
    matrix = draw_matrix(["noise", "covariance", "low rank"][seed % 3], n, rng)
    rows = draw_rows(n, k, rng) if seed % 4 else no_rows(n)
    supports, variances = feasible_supports(matrix, k, rows)
    threshold = np.sort(variances)[-4:][0] * (1 - 1e-8) if len(variances) else 0.1
    assert root_bound(matrix, k, rows, threshold) >= variances.max(initial=0)
    expected = {frozenset(np.flatnonzero(row)) for row in supports[variances > threshold]}
    assert supports_above(threshold, matrix, k, rows, rng) == expected


@pytest.mark.usefixtures("either_search")
@pytest.mark.parametrize("seed", range(6))
def test_long_supports_are_not_lost(seed):
    # With positive correlations, the test is nearly tight.
    rng, n, k = np.random.default_rng(seed), 31, 29
    matrix = np.corrcoef(rng.normal(size=(n, 60)) + (1 + seed) * rng.normal(size=60))
    variances = {
        frozenset(support): leading(matrix, np.array(support))[0]
        for support in itertools.combinations(range(n), k)
    }
    threshold = sorted(variances.values())[-3] * (1 - 1e-8)
    expected = {support for support, variance in variances.items() if variance > threshold}
    assert supports_above(threshold, matrix, k, no_rows(n), rng) == expected
    assert 1 <= root_bound(matrix, k, no_rows(n), threshold) / max(variances.values()) < 1.01


@pytest.mark.usefixtures("either_search")
@pytest.mark.parametrize("k", [2, 5, 28])
def test_ties_are_told_apart_beyond_single_precision(k):
    matrix, root = 0.3 + 0.7 * np.eye(120), Subtree(NONE, np.arange(120))
    for share, is_open in (1 + 1e-9, False), (1 - 1e-9, True):
        search = new_search(matrix, k, no_rows(120), Unbeatable(share * (0.7 + 0.3 * k)))
        assert bool(search.run(root, 0)) == is_open


def test_the_compiled_search_prunes_as_much_under_side_rows(monkeypatch):
    def nodes():
        total = 0
        for seed in range(12):
            rng = np.random.default_rng(seed)
            matrix, rows = draw_matrix("noise", 30, rng), draw_rows(30, 6, rng)
            search = new_search(matrix, 6, rows, Unbeatable(1.85))
            search.run(Subtree(NONE, np.arange(30)), 10**9)
            total += search.nodes
        return total

    if _compiled.kernel("pca._search") is None:
        pytest.skip("the compiled search was not built")
    compiled = nodes()
    monkeypatch.setenv(_compiled.SWITCH, "1")
    assert 0 < compiled <= 1.2 * nodes()


def test_the_start_is_nearly_always_optimal_and_obeys_packing_rows():
    hits = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        matrix = draw_matrix("noise", 13, rng)
        rows = SideRows(rng.uniform(0.5, 1.5, (seed % 2, 13)), np.full(seed % 2, 4.0))
        starts = list(
            start_supports(matrix, 5, np.array([0]), np.arange(1, 13), rows, lambda: False)
        )
        assert all(rows.allow(s) and 0 in s and len(set(s)) == len(s) <= 5 for s in starts)
        supports, variances = feasible_supports(matrix, 5, rows)
        hits += max(leading(matrix, s)[0] for s in starts) > variances[supports[:, 0]].max() - 1e-9
    assert hits >= 15


@pytest.mark.parametrize("groups", [0, 1])
def test_a_stopped_start_is_completed_with_one_eigenproblem(groups, monkeypatch):
    sizes = []
    monkeypatch.setattr(
        start, "leading", lambda *pair: sizes.append(len(pair[1])) or leading(*pair)
    )
    matrix = draw_matrix("noise", 40, np.random.default_rng(0))
    rows = SideRows(np.tile(np.arange(40) < 25, (groups, 1)) * 1.0, np.full(groups, 6.0))
    (support,) = start_supports(matrix, 20, np.array([0]), np.arange(1, 40), rows, lambda: True)
    assert (len(set(support)), rows.allow(support), sizes) == (20, True, [1])
