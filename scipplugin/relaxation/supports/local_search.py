"""Local search over binary z for the most of Σ_b √(base_b + weights_b·z) − costs·z."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats, Ints

_MOST_MOVES = 60
_MOST_TRADED = 24


@dataclass(frozen=True, eq=False)
class SupportProblem:
    """The objective above, subject to rows·z ≤ sides. The largest entry of each row is 1."""

    weights: Floats
    base: Floats
    costs: Floats
    rows: Floats
    sides: Floats


def improved_support(
    problem: SupportProblem, start: Floats, free: Ints, should_stop: Callable[[], bool] = bool
) -> Floats | None:
    """Flip one or two of the `free` entries of `start` for as long as that helps.

    Broken rows are penalised, so the start may be infeasible. The result is None if the end is.
    """
    z = start.copy()
    size = float(np.sqrt(np.abs(problem.weights).max(axis=1)).sum() + np.abs(problem.costs).max())
    penalty = 1e3 * size
    balls = len(problem.base)
    effects = np.vstack([problem.weights, problem.rows, problem.costs]).T
    state = z @ effects + np.concatenate([problem.base, -problem.sides, [0.0]])
    # The last move changes nothing, so that a single flip is a special pair.
    moves = np.vstack([effects[free] * (1 - 2 * z[free, None]), np.zeros(len(state))])

    def profit(states: Floats) -> Floats:
        return np.sqrt(np.maximum(states[..., :balls], 0)).sum(axis=-1) - states[..., -1]

    def excess(states: Floats) -> Floats:
        return np.maximum(states[..., balls:-1] - 1e-9, 0).sum(axis=-1)

    for _ in range(_MOST_MOVES):
        alone = profit(state + moves)
        ranking = np.argsort(-alone[:-1], kind="stable")
        is_on = z[free[ranking]] > 0
        drops = np.append(len(free), ranking[is_on][:_MOST_TRADED])
        adds = np.append(len(free), ranking[~is_on][:_MOST_TRADED])
        pairs = (state + moves[drops])[:, None] + moves[adds]
        merit = profit(pairs) - penalty * excess(pairs)
        drop, add = divmod(int(merit.argmax()), len(adds))
        if merit[drop, add] <= merit[0, 0] + 1e-9 * size or should_stop():
            break
        state = pairs[drop, add]
        for move in (drops[drop], adds[add]):
            if move < len(free):
                z[free[move]], moves[move] = 1 - z[free[move]], -moves[move]
    return None if excess(state) > 0 else z
