"""A good sparse portfolio, quickly: thin out the convex optimum, then exchange holdings."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.weights import Allocation, best_weights

# The effort is counted and not timed, so that the same data give the same portfolio.
TRIALS = 300
_TRIALS_PER_ROUND = 40
_RESTARTS = 3
# With fewer assets, the exact search is quicker than restarts.
_FEWEST_FOR_RESTARTS = 50
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class _Candidate:
    held: Ints
    allocation: Allocation
    shortfall: float
    cost: float
    is_convex_optimum: bool = False

    def beats(self, other: _Candidate) -> bool:
        if self.shortfall > 0 or other.shortfall > 0:
            return self.shortfall < other.shortfall * (1 - _TOLERANCE)
        return self.cost < other.cost - _TOLERANCE * abs(other.cost)


def convex_allocation(problem: PortfolioProblem, assets: Ints | None = None) -> Allocation | None:
    """Return `best_weights` with no limit on holdings and no buy-in, over `assets` or all."""
    relaxed = replace(problem, min_weight=np.zeros(len(problem.mean)))
    return best_weights(relaxed, problem.eligible if assets is None else assets)


def start_weights(
    problem: PortfolioProblem,
    trials: int = TRIALS,
    out_of_time: Callable[[], bool] = lambda: False,
) -> Floats | None:
    """Search for a good portfolio, trying `trials` sets of holdings from each of a few starts.

    Returns
    -------
    ndarray or None
        Weights that respect the limit on holdings and the thresholds, if any were found. They miss
        the cap or the floor if the search found none that meet it.
    """
    rankings = [np.ones(len(problem.mean))]
    if np.ptp(problem.min_weight) > 0:
        # A weight counts for more where it is a large share of the buy-in.
        rankings.append(1 / (problem.min_weight + 0.01 * problem.min_weight.max()))
    firsts = (_thinned_out(problem, ranking) for ranking in rankings)
    found = [_improved(problem, first, trials, out_of_time) for first in firsts if first]
    if problem.max_variance is not None and all(each.shortfall > 0 for each in found):
        # The assets with the most return are a poor place from which to look for a low variance.
        safest = start_weights(replace(problem, max_variance=None), trials, out_of_time)
        if safest is not None and (first := _evaluated(problem, np.flatnonzero(safest))):
            found.append(_improved(problem, first, trials, out_of_time))
    best = min(found, key=lambda each: (each.shortfall, each.cost), default=None)
    if best is None:
        return None
    for offset in range(
        _RESTARTS if trials and len(problem.eligible) >= _FEWEST_FOR_RESTARTS else 0
    ):
        if best.is_convex_optimum or out_of_time():
            break
        # Starting without some of the holdings leads to other local optima.
        most = problem.max_weight.copy()
        most[best.held[offset::_RESTARTS]] = 0.0
        first = _thinned_out(replace(problem, max_weight=most), rankings[offset % len(rankings)])
        if first is not None:
            other = _improved(problem, replace(first, is_convex_optimum=False), trials, out_of_time)
            best = other if other.beats(best) else best
    return best.allocation.weights


def _improved(
    problem: PortfolioProblem, best: _Candidate, trials: int, out_of_time: Callable[[], bool]
) -> _Candidate:
    tried = {best.held.tobytes()}
    improved = not best.is_convex_optimum
    while improved:
        improved = False
        for held in _neighbours(problem, best):
            if len(tried) > trials or out_of_time():
                break
            if held.tobytes() in tried:
                continue
            tried.add(held.tobytes())
            candidate = _evaluated(problem, held)
            if candidate is not None and candidate.beats(best):
                best, improved = candidate, True
                break
    return best


def _evaluated(problem: PortfolioProblem, held: Ints) -> _Candidate | None:
    allocation = best_weights(problem, held)
    if allocation is None:
        return None
    weights = allocation.weights
    shortfall = problem.shortfall(weights, _TOLERANCE)
    return _Candidate(np.flatnonzero(weights), allocation, shortfall, problem.cost(weights))


def _thinned_out(problem: PortfolioProblem, ranking: Floats) -> _Candidate | None:
    """Drop in stages the holdings with the least weight x ranking, until all may be held."""
    held = problem.eligible
    while (allocation := convex_allocation(problem, held)) is not None:
        weights = allocation.weights
        is_whole = held is problem.eligible
        held = np.argsort(-weights * ranking, kind="stable")[: np.count_nonzero(weights)]
        excess = len(held) - len(_affordable(problem, held))
        if excess == 0:
            candidate = _evaluated(problem, np.sort(held))
            if candidate and is_whole and (weights >= problem.min_weight)[held].all():
                return replace(candidate, is_convex_optimum=True)
            return candidate
        held = held[: -math.ceil(excess / 2)]
    # What was left could not absorb all the capital, so start from the assets that take the most.
    roomiest = problem.eligible[np.argsort(-problem.max_weight[problem.eligible], kind="stable")]
    return _evaluated(problem, np.sort(_affordable(problem, roomiest)))


def _affordable(problem: PortfolioProblem, order: Ints) -> Ints:
    """Return the longest start of `order` that the limit and the buy-in thresholds allow."""
    return order[np.cumsum(problem.min_weight[order]) <= 1 + _TOLERANCE][: problem.k]


def _neighbours(problem: PortfolioProblem, current: _Candidate) -> Iterator[Ints]:
    """Yield holdings that differ by one asset, by the gain they promise in the Lagrangian."""
    held, weights = current.held, current.allocation.weights
    outside = np.setdiff1d(problem.eligible, held)
    risk = problem.times(weights)
    if math.isinf(current.allocation.appetite):
        gradient, curved = -problem.mean, 0.0
    else:
        gradient, curved = risk - current.allocation.appetite * problem.mean, 1.0

    # Buying or selling one asset, against all holdings in proportion.
    slope = gradient - gradient @ weights
    curvature = curved * np.maximum(problem.variances - 2 * risk + weights @ risk, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        amount = np.nan_to_num(-slope / curvature)
    amount = np.clip(amount, problem.min_weight, problem.max_weight)
    amount[held] = -weights[held]
    alone = amount * slope + amount**2 * curvature / 2
    drops = alone[held] if len(held) > 1 else np.full(1, np.inf)
    adds = alone[outside] if len(held) < problem.k else np.full(len(outside), np.inf)

    # An exchange is a sale and a purchase, and gains if the two assets move together.
    overlap = problem.block(held, outside) - risk[held, None] - risk[outside] + weights @ risk
    change = np.full((len(held) + 1, len(outside) + 1), np.inf)
    change[:-1, -1], change[-1, :-1] = drops, adds
    slope_after = slope[outside] - curved * weights[held, None] * overlap
    with np.errstate(divide="ignore", invalid="ignore"):
        bought = np.nan_to_num(-slope_after / curvature[outside])
    bought = np.clip(bought, problem.min_weight[outside], problem.max_weight[outside])
    change[:-1, :-1] = alone[held, None] + bought * slope_after + bought**2 * curvature[outside] / 2

    least, most = (
        _totals(limit, held, outside) for limit in (problem.min_weight, problem.max_weight)
    )
    change[(least > 1 + _TOLERANCE) | (most < 1 - _TOLERANCE)] = np.inf

    for move in np.argsort(change, axis=None, kind="stable")[:_TRIALS_PER_ROUND]:
        sold, purchased = divmod(int(move), len(outside) + 1)
        if np.isfinite(change[sold, purchased]):
            kept = held[np.arange(len(held)) != sold]
            yield np.sort(np.concatenate([kept, outside[purchased : purchased + 1]]))


def _totals(values: Floats, held: Ints, outside: Ints) -> Floats:
    """Sum `values` over the holdings after each exchange; the last row and column trade nothing."""
    return values[held].sum() - np.append(values[held], 0)[:, None] + np.append(values[outside], 0)
