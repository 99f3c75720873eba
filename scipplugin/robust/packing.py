"""Maximises a separable concave function over {x : rows x ≤ 1, 0 ≤ x ≤ 1}, with rows ≥ 0.

The function has the slopes weights / x**power. With prices p = rows'λ + μ for the two kinds of
limit, the optimum has p ∘ x**power = weights. A primal-dual interior-point method follows that
equation, as Mehrotra's does the complementarity of a linear program. Every iterate is feasible,
so whatever is derived from one is a valid bound, converged or not.
"""

from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats
from scipplugin.robust.clock import NO_LIMIT, Clock

_ITERATIONS = 60
_TO_THE_BOUNDARY = 0.95


@dataclass(frozen=True, eq=False)
class Packing:
    """A feasible x, and the prices for Σ λ + Σ μ = 1."""

    x: Floats
    prices: Floats


def pack(
    rows: Floats, weights: Floats, power: float, tolerance: float, clock: Clock = NO_LIMIT
) -> Packing:
    """Solve the problem for positive `weights`, to a relative `tolerance`."""
    m, n = rows.shape
    weights = np.maximum(weights / weights.max(), 1e-30)
    x = weights ** (1 / power)
    x *= 0.5 / (rows @ x).max(initial=1.0)
    slack = 1 - np.concatenate([rows @ x, x])
    dual = np.full(m + n, (weights * x ** (1 - power)).sum() / (m + n))
    best, least_error = (x, dual), np.inf
    for _ in range(_ITERATIONS):
        prices = dual[:m] @ rows + dual[m:]
        shortfall = weights / x**power - prices
        error = (slack @ dual + np.abs(shortfall) @ x) / dual.sum()
        if error < least_error:
            best, least_error = (x, dual), error
        if error <= tolerance or clock.is_out:
            break
        newton = _Newton(rows, power * prices / x, shortfall, slack, dual)
        try:
            _, d_slack, d_dual = newton.direction(np.zeros(m + n))
            step = _longest_step((slack, d_slack), (dual, d_dual))
            progress = (slack + step * d_slack) @ (dual + step * d_dual) / (slack @ dual)
            # Closing the gap ahead of the slopes would jam the iterates against the limits.
            gap = max(progress**3 * (slack @ dual), 0.01 * (np.abs(shortfall) @ x))
            target = min(gap, slack @ dual) / (m + n) - step**2 * d_slack * d_dual
            d_x, d_slack, d_dual = newton.direction(target)
        except np.linalg.LinAlgError:
            break  # Rounding has taken over.
        step = _longest_step((x, d_x), (slack, d_slack), (dual, d_dual))
        x, slack, dual = x + step * d_x, slack + step * d_slack, dual + step * d_dual
    x, dual = best[0], best[1] / best[1].sum()
    return Packing(x / np.append(rows @ x, x).max(), dual[:m] @ rows + dual[m:])


class _Newton:
    """The linearised conditions, reduced to the rows or the columns, whichever are fewer."""

    def __init__(
        self, rows: Floats, curvature: Floats, shortfall: Floats, slack: Floats, dual: Floats
    ) -> None:
        self.rows, self.shortfall, self.slack, self.dual = rows, shortfall, slack, dual
        m, n = rows.shape
        stiffness = dual / slack
        self.diagonal = curvature + stiffness[m:]
        if m < n:
            self.system = (rows / self.diagonal) @ rows.T + np.diag(1 / stiffness[:m])
        else:
            self.system = (rows.T * stiffness[:m]) @ rows + np.diag(self.diagonal)

    def direction(self, target: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the changes of x, slack and dual that aim at slack ∘ dual = target."""
        rows = self.rows
        m, n = rows.shape
        push = target / self.slack - self.dual
        right = self.shortfall - push[m:]
        if m < n:
            moved = rows @ (right / self.diagonal) + (push * self.slack / self.dual)[:m]
            d_x = (right - np.linalg.solve(self.system, moved) @ rows) / self.diagonal
        else:
            d_x = np.linalg.solve(self.system, right - push[:m] @ rows).astype(float)
        d_slack = -np.concatenate([rows @ d_x, d_x])
        return d_x, d_slack, push - self.dual / self.slack * d_slack


def _longest_step(*moves: tuple[Floats, Floats]) -> float:
    """Return the step, at most 1, that keeps each of the values positive."""
    steepest = max(float((-change / values).max()) for values, change in moves)
    return _TO_THE_BOUNDARY / max(steepest, _TO_THE_BOUNDARY)
