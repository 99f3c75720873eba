"""The three robust counterparts over the simplex, each by a search in one variable.

Each is min cost·y + N(reach ∘ y) for a norm N, where reach_i = √b / d_i is the furthest that one
cost can move. Its value is the highest level τ to which the adversary can lift all lower costs,
that is, the root of N*((τ − cost)₊ / reach) = 1 for the dual norm N*. A subgradient u of N* there
gives the optimal weights, y ∝ u / reach.

==============  ==============================  ======================
counterpart     N                               N*
==============  ==============================  ======================
budgeted        1-norm of the k largest         max(∞-norm, 1-norm / k)
perspective     2-norm of the k largest         k-support norm
ellipsoidal     2-norm                          2-norm
==============  ==============================  ======================
"""

import bisect
import math
from collections.abc import Callable

import numpy as np

from scipplugin._checks import Floats, Ints

DualNorm = Callable[[Floats, int], tuple[float, Floats]]
"""Maps positive entries and k ≥ 1 to the norm, and a positive multiple of a subgradient."""


def largest(values: Floats, k: int) -> Ints:
    """Return the positions of the k largest magnitudes. Of equal ones, the first are taken."""
    return np.argsort(-np.abs(values), kind="stable")[:k]


def length(values: Floats) -> float:
    """Return the 2-norm, which neither overflows nor underflows."""
    return math.hypot(*values.tolist())


def budgeted_dual(lifts: Floats, k: int) -> tuple[float, Floats]:
    """The dual of the sum of the k largest magnitudes."""
    highest, spread = int(lifts.argmax()), float(lifts.sum()) / k
    if spread > lifts[highest]:
        return spread, np.ones(len(lifts))
    return float(lifts[highest]), (np.arange(len(lifts)) == highest).astype(float)


def k_support(lifts: Floats, k: int) -> tuple[float, Floats]:
    """The k-support norm: the root of min Σ lifts² / z over 0 ≤ z ≤ 1 with Σ z ≤ k."""
    top = float(lifts.max())
    shares = gradient = lifts / top
    if len(lifts) > k:
        # The best z is min(1, shares / floor), and sums to k.
        tails = np.cumsum(np.sort(shares))[-k:]
        gradient = np.maximum(shares, (tails / np.arange(1, k + 1)).min())
    return top * math.sqrt(shares @ gradient), gradient


def simplex_optimum(cost: Floats, reach: Floats, k: int, norm: DualNorm) -> tuple[Floats, float]:
    """Return the optimal weights and value of the counterpart whose dual norm is `norm`.

    A reach of zero marks a certain cost.
    """
    weights = np.zeros(len(cost))
    order = np.argsort(cost, kind="stable")
    is_certain = (reach[order] == 0) | (k == 0)
    level = math.inf
    if not is_certain.all():
        risky = order[~is_certain]
        level, gradient = _highest_level(cost[risky], reach[risky], k, norm)
        held = risky[: len(gradient)]
        weights[held] = gradient * (reach[held].min() / reach[held])
    # The objective is linear between a certain asset and any portfolio of the others.
    if is_certain.any() and cost[safest := order[is_certain][0]] <= level:
        weights[:] = 0.0
        weights[safest], level = 1.0, float(cost[safest])
    return weights / weights.sum(), level


def _highest_level(cost: Floats, reach: Floats, k: int, norm: DualNorm) -> tuple[float, Floats]:
    """Return τ for rising costs, and the subgradient on the leading ones, which it exceeds."""

    def is_out_of_reach(position: int) -> bool:
        lifts = (cost[position] - cost[:position]) / reach[:position]
        return bool(lifts.any()) and norm(lifts[lifts > 0], k)[0] >= 1

    held = bisect.bisect_left(range(len(cost)), True, key=is_out_of_reach)
    # τ is measured from the last cost below it: a tiny reach would magnify any cancellation.
    depths, reach = cost[held - 1] - cost[:held], reach[:held]
    high = float(reach[depths == 0].min())
    low = high * 2.0**-100
    while low < (middle := math.sqrt(low) * math.sqrt(high)) < high:
        if norm((depths + middle) / reach, k)[0] < 1:
            low = middle
        else:
            high = middle
    return float(cost[held - 1]) + high, norm((depths + high) / reach, k)[1]
