"""The robust problem over the simplex, as a game against a mixture z of scenarios.

With u = reach ∘ y, the problem is min_y max_z cost·y + √(Σ z_i u_i²). It is (5) if z ranges over
the hull of Z, the perspective counterpart (23) over the linear relaxation of Z, and a lower bound
on (5) over the hull of a few scenarios. Each side's strategy proves a bound:

- A mixture z leaves an ellipsoidal problem, whose value is a lower bound.
- Exposures v ≥ 0 with v·z ≤ 1 for all z give the weights y ∝ √v / reach, and an upper bound.

For a trial value τ and w = (τ − cost)₊ / reach, the best v maximises Σ w_i √v_i, and the best z
minimises Σ w_i² / z_i. Either is a packing problem whose prices are the other. Setting τ to the
upper bound is Newton's method.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Bools, Floats
from scipplugin.robust.clock import NO_LIMIT, Clock
from scipplugin.robust.events import EventRules
from scipplugin.robust.packing import pack
from scipplugin.robust.simplex import k_support, simplex_optimum

_TRIALS = 60


@dataclass(frozen=True, eq=False)
class Strategies:
    """Weights that cost at most `upper`, and a mixture against which none cost under `lower`."""

    weights: Floats
    upper: float
    mixture: Floats
    lower: float


def relaxed_game(
    cost: Floats, reach: Floats, rules: EventRules, accuracy: float, clock: Clock = NO_LIMIT
) -> Strategies:
    """Solve the perspective counterpart, to an `accuracy` relative to the risk term."""
    rows = rules.shares

    def respond(held: Bools, lifts: Floats) -> tuple[Floats, Floats]:
        packing = pack(rows[:, held], (lifts / lifts.max()) ** 2, 2.0, accuracy / 10, clock)
        return packing.prices, packing.x

    ellipsoidal = simplex_optimum(cost, reach, len(cost), k_support)[1]
    return _play(cost, reach, respond, ellipsoidal, accuracy, clock)


def scenario_game(
    cost: Floats,
    reach: Floats,
    scenarios: Bools,
    guess: float,
    accuracy: float,
    clock: Clock = NO_LIMIT,
) -> Strategies:
    """Solve the game against `scenarios` and all single events, from a `guess` of its value."""

    def respond(held: Bools, lifts: Floats) -> tuple[Floats, Floats]:
        packing = pack(scenarios[:, held].astype(float), lifts, 0.5, accuracy / 10, clock)
        return packing.x, packing.prices

    return _play(cost, reach, respond, guess, accuracy, clock)


def _play(
    cost: Floats,
    reach: Floats,
    respond: Callable[[Bools, Floats], tuple[Floats, Floats]],
    level: float,
    accuracy: float,
    clock: Clock,
) -> Strategies:
    n = len(cost)
    alone = int((cost + reach).argmin())
    weights, upper = (np.arange(n) == alone).astype(float), float(cost[alone] + reach[alone])
    mixture, lower = np.zeros(n), float(cost.min())
    level = min(level, upper)
    for _ in range(_TRIALS):
        if level <= lower:
            level = (lower + upper) / 2
        width, held = upper - lower, cost < level
        if width <= accuracy * (upper - cost @ weights) or not held.any():
            break
        exposures, shares = np.zeros(n), np.zeros(n)
        exposures[held], shares[held] = respond(held, (level - cost[held]) / reach[held])
        holdings = np.sqrt(exposures) / np.where(held, reach, 1.0)
        if (value := float((cost @ holdings + 1) / holdings.sum())) < upper:
            weights, upper = holdings / holdings.sum(), value
        if (value := simplex_optimum(cost, reach * np.sqrt(shares), n, k_support)[1]) > lower:
            mixture, lower = shares, value
        if clock.is_out:
            break
        middle = (lower + upper) / 2
        if level == middle:
            break  # Neither bound moved: rounding has taken over.
        # Newton's steps are short near an asset that is almost certain. Bisection's never are.
        level = upper if upper - lower < width / 2 else middle
    return Strategies(weights, upper, mixture, min(lower, upper))
