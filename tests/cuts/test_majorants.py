"""Every family of cuts against all binary z. The most of α·x over X at z is √(α²·z)."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from scipplugin.cuts import perspective
from scipplugin.cuts.balls import Balls
from scipplugin.cuts.bigm import big_m
from scipplugin.cuts.lifted import lifted_a, lifted_b
from scipplugin.cuts.separation import NAMES, lowest_majorant
from scipplugin.cuts.submodular import submodular_a, submodular_b

SEEDED = settings(derandomize=True, max_examples=250, deadline=None, database=None)
ALPHA = st.one_of(
    st.sampled_from([0.0, 1.0, 1e-6, 1e6]), st.floats(-6, 6).map(lambda e: 10**e), st.floats(0.5, 2)
)
BALLS = st.lists(st.tuples(ALPHA, st.booleans(), st.floats(0, 1)), min_size=1, max_size=10)
BASES = st.one_of(st.just(0.0), ALPHA)


def corners(n):
    return np.array(list(itertools.product([0.0, 1.0], repeat=n)))


def arrays(ball, base):
    alpha, inside, z = map(np.array, zip(*sorted(ball, reverse=True), strict=True))
    return alpha[None] ** 2, np.array([base**2]), inside[None], z[None]


def slack(cut, weights, base, row=0):
    """The cut less the function at every corner, relative to the function's largest value."""
    z = corners(weights.shape[1])
    function = np.sqrt(base[row] + z @ weights[row])
    return (cut.constant[row] + z @ cut.slopes[row] - function) / (function.max() or 1)


@SEEDED
@given(BALLS, BASES)
def test_set_cuts_are_valid_and_tight_and_the_lifted_ones_dominate(ball, base):
    weights, base, inside, _ = arrays(ball, base)
    at_s = (corners(len(ball)) == inside).all(axis=1)
    for plain, lifted in ((submodular_a, lifted_a), (submodular_b, lifted_b)):
        weak, strong = (slack(f(weights, base, inside), weights, base) for f in (plain, lifted))
        assert strong.min() > -1e-13
        assert np.all(strong < weak + 1e-13)
        assert weak[at_s] < 1e-13


@SEEDED
@given(BALLS, BASES, st.sets(st.sampled_from(NAMES)), st.randoms(use_true_random=False))
def test_the_lowest_majorant_is_valid_in_any_order(ball, base, families, random):
    weights, base, _, z = arrays(ball, base)
    order = random.sample(range(len(ball)), len(ball))
    weights, z = weights[:, order], z[:, order]
    cut, (family,) = lowest_majorant(Balls(weights, base, z, random.choice([1, 3, 76])), families)
    assert slack(cut, weights, base).min() > -1e-13
    assert NAMES[family] in families | {"gradient"}


@pytest.mark.parametrize("lifted", [lifted_a, lifted_b])
def test_lifted_cuts_are_facets_ball_by_ball_in_one_batch(lifted):
    rng = np.random.default_rng(0)
    for n in range(1, 9):
        weights = -np.sort(-np.exp(rng.normal(size=(40, n)) * 1.5), axis=1)
        weights[:10] = np.ceil(weights[:10])  # Ties.
        base, inside = rng.random(40) * (rng.random(40) < 0.3), rng.random((40, n)) < 0.5
        cut = lifted(weights, base, inside)
        for row in range(40):
            room = slack(cut, weights, base, row)
            tight = corners(n)[room < 1e-12]
            assert room.min() > -1e-13
            assert np.linalg.matrix_rank(np.column_stack([tight, np.ones(len(tight))])) == n + 1


def test_17_has_the_papers_coefficients():
    weights, inside = np.array([9.0, 4.0, 2.0, 1.0]), np.array([True, False, True, False])

    def rho(i, others):
        return np.sqrt(weights[list(others | {i})].sum()) - np.sqrt(
            weights[list(others - {i})].sum()
        )

    s, everything = {0, 2}, {0, 1, 2, 3}
    first, second = (
        f(weights[None], np.zeros(1), inside[None]) for f in (submodular_a, submodular_b)
    )
    assert first.slopes[0] == pytest.approx([rho(i, s if i in s else set()) for i in range(4)])
    assert second.slopes[0] == pytest.approx(
        [rho(i, everything if i in s else s) for i in range(4)]
    )


def test_example_1_a_unit_vector_gives_big_m():
    cut, _ = lowest_majorant(
        Balls(np.array([[0.0, 1.0, 0.0]]), np.zeros(1), np.full((1, 3), 0.3)), ["lifted"]
    )
    assert cut.constant == pytest.approx([0])
    assert cut.slopes[0] == pytest.approx([0, 1, 0])


@pytest.mark.parametrize("k", [1, 2, 5])
def test_example_2_equal_weights_bound_the_one_norm_by_root_k(k):
    z = corners(7)[corners(7).sum(axis=1) == k]
    cut, _ = lowest_majorant(Balls(np.ones((1, 7)), np.zeros(1), z[:1]), ["lifted"])
    assert cut.constant + z @ cut.slopes[0] == pytest.approx(np.sqrt(k))


@pytest.mark.parametrize("seed", range(5))
def test_proposition_3_the_polytope_of_the_objective_is_exact(seed):
    rng = np.random.default_rng(seed)
    a, c, z = rng.normal(size=4), rng.uniform(0, 0.6, 4), corners(4)
    # P(a) is the hull of the points (±√(a²·z) e_i / a_i, z).
    heights = np.sqrt(z @ a**2)
    values = np.concatenate([sign * heights + z @ c for sign in (1, -1)])
    over_polytope = linprog(values, A_eq=np.ones((1, len(values))), b_eq=[1]).fun
    x = -a * z / np.maximum(heights, 1e-300)[:, None]
    assert over_polytope == pytest.approx((x @ a + z @ c).min())
    best = z[[np.argmin(x @ a + z @ c)]]
    cut, _ = lowest_majorant(Balls(a[None] ** 2, np.zeros(1), best), ["lifted"])
    assert np.min(z @ c - cut.constant - z @ cut.slopes[0]) <= over_polytope + 1e-12


def test_proposition_5_some_alpha_cuts_exactly_outside_the_perspective_relaxation():
    rng = np.random.default_rng(1)
    z = rng.uniform(0.05, 1, (500, 6))
    x = z * rng.normal(size=z.shape) * 0.6
    is_outside = (x * x / z).sum(axis=1) > 1

    def is_cut(alpha):
        return (alpha * x).sum(axis=1) > perspective.aggregated(alpha**2, np.zeros(500), z).at(z)

    assert 100 < is_outside.sum() < 400
    assert np.array_equal(is_cut(x / z), is_outside)
    assert not any(
        (is_cut(x / z + rng.normal(size=z.shape) / 9) & ~is_outside).any() for _ in range(20)
    )


def test_disaggregated_cuts_lie_below_the_perspective_and_touch_it():
    x, z = np.meshgrid(np.linspace(-2, 2, 41), np.linspace(0.01, 1, 30))
    for ratio in (-3.0, 0.0, 0.4):
        on_x, on_z = perspective.disaggregated(np.array(ratio))
        assert np.all(on_x * x + on_z * z <= x * x / z + 1e-12)
        assert on_x * ratio * 0.3 + on_z * 0.3 == pytest.approx(ratio**2 * 0.3)


def test_big_m_picks_the_violated_side_and_skips_an_infinite_one():
    least, most = np.array([-2, -2, -np.inf, -np.inf, 0]), np.array([3, 3, 3, np.inf, np.inf])
    on_x, on_z = big_m(np.array([2.0, -2, -9, 5, -1]), np.full(5, 0.5), least, most)
    assert on_x.tolist() == [1, -1, 1, 0, -1]
    assert on_z.tolist() == [-3, -2, -3, 0, 0]
