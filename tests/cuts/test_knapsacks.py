"""The oracle, the hull and the covers against all binary z that meet the knapsack."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from scipplugin._compiled import SWITCH
from scipplugin.cuts import covers, hull
from scipplugin.cuts.balls import Balls, Knapsacks
from scipplugin.cuts.oracle import load_oracle
from scipplugin.cuts.separation import NAMES, lowest_majorant


@pytest.fixture(params=["compiled", "numpy"])
def draws(request, monkeypatch):
    """Weights, a base, sizes, a room, and the points of Z, with ties, zeros and wide scales."""
    if request.param == "numpy":
        monkeypatch.setenv(SWITCH, "1")
    return map(draw, range(120 if request.param == "compiled" else 24))


def draw(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 10)
    weights = np.exp(rng.normal(size=n) * rng.choice([0, 1, 6])) * (rng.random(n) < 0.9)
    sizes = [rng.uniform(0.5, 1.5, n), np.ones(n), rng.integers(0, 5, n) * 1.0][seed % 3]
    room = np.inf if seed % 4 == 0 else np.ceil(rng.uniform(0.1, 0.7) * sizes.sum())
    corners = np.array(list(itertools.product([0.0, 1.0], repeat=n)))
    base = rng.choice([0, 0, rng.random()])
    return rng, weights, base, sizes, room, corners[corners @ sizes <= room]


def mixture(rng, points):
    chosen = points[rng.integers(len(points), size=rng.integers(1, 5))]
    return rng.dirichlet(np.ones(len(chosen))) @ chosen


def one_ball(weights, base, z, sizes, room):
    knapsacks = Knapsacks(sizes[None], np.array([room]))
    return Balls(weights[None], np.array([base]), z[None], knapsacks=knapsacks)


def test_the_oracle_finds_the_most_and_bounds_it_when_its_work_ends(draws):
    for rng, weights, base, sizes, room, points in draws:
        slopes = weights / np.sqrt(base + weights.sum() + 1e-9)
        costs = slopes * rng.uniform(0.6, 1.1, len(weights)) - 0.1 * (rng.random(len(slopes)) < 0.2)
        most = np.max(np.sqrt(base + points @ weights) - points @ costs)
        bound, z, _ = load_oracle()(weights, costs, sizes, base, room, 1e-10, 10**9)
        assert sizes @ z <= room
        assert [bound, np.sqrt(base + weights @ z) - costs @ z] == pytest.approx(
            [most] * 2, abs=1e-9
        )
        for work in (0, 100, 5000):
            assert load_oracle()(weights, costs, sizes, base, room, 1e-10, work)[0] > most - 1e-12


def test_the_hull_is_exact_and_each_cut_a_facet(draws):
    for rng, weights, base, sizes, room, points in draws:
        z, heights = mixture(rng, points), np.sqrt(base + points @ weights)
        scale = np.sqrt(base + weights.sum()) or 1
        cut, (family,) = lowest_majorant(one_ball(weights, base, z, sizes, room), ["hull"])
        slack = (cut.constant + points @ cut.slopes[0] - heights) / scale
        assert slack.min() > -1e-13
        rows = np.column_stack([points, np.ones(len(points))])
        best = -linprog(-heights / scale, A_eq=rows.T, b_eq=[*z, 1]).fun
        assert cut.at(z[None])[0] / scale == pytest.approx(best, abs=1e-6)
        if NAMES[family] == "hull" and cut.slopes.min() > -scale * 0.999:
            assert np.linalg.matrix_rank(rows[slack < 1e-7]) == np.linalg.matrix_rank(rows)


@pytest.mark.parametrize("work", [0, 3000])
def test_a_hull_cut_is_valid_at_any_point_when_the_work_ends(draws, work):
    for rng, weights, base, sizes, room, points in draws:
        z = np.clip(rng.uniform(-0.5, 1.3, len(weights)), 0, 1)
        (cut,) = hull.majorants(one_ball(weights, base, z, sizes, room), work)
        heights = np.sqrt(base + points @ weights)
        assert np.all(cut.constant + points @ cut.slopes[0] > heights - 1e-13 * (1 + heights.max()))


def test_cuts_in_z_alone_are_valid_and_the_hull_finds_one_outside_z(draws):
    for rng, _, _, sizes, room, points in draws:
        z = np.clip(rng.uniform(-0.5, 1.3, len(sizes)), 0, 1)
        z *= min(1, room / (sizes @ z + 1e-9))
        exact = hull.knapsack_cuts(sizes, room, z)
        for coefficients, limit in covers.knapsack_cuts(sizes, room, z) + exact:
            assert np.max(points @ coefficients) <= limit + 1e-12
        rows = np.column_stack([points, np.ones(len(points))])
        is_outside = linprog(np.zeros(len(points)), A_eq=rows.T, b_eq=[*z, 1]).status != 0
        assert any(c @ z > limit for c, limit in exact) == is_outside


def test_every_cover_lifts_to_a_valid_inequality():
    for _, _, _, sizes, room, points in map(draw, range(60)):
        for mask in itertools.product([False, True], repeat=len(sizes)):
            if sizes @ mask > room and sizes[[*mask]].min() > 0:
                coefficients = covers.lifted_cover(sizes, room, np.flatnonzero(mask))
                assert np.max(points @ coefficients) <= sum(mask) - 1


def test_a_large_item_outside_the_cover_counts_twice():
    sizes = np.array([4.0, 4.0, 4.0, 7.0, 3.0])
    assert covers.lifted_cover(sizes, 10.0, np.arange(3)).tolist() == [1, 1, 1, 2, 0]
