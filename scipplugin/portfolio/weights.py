"""The best weights on a given set of holdings, by a primal active-set method.

Both forms of the problem minimise w' covariance w / 2 - appetite * mean.w for some appetite >= 0.
While the same weights stay at their bounds, that minimiser is linear in the appetite, so each step
finds in closed form the appetite that meets the cap or the floor. Every iterate is feasible.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.portfolio.problem import ROUNDING, PortfolioProblem

# Thresholds such as 3 x 0.3333333 are stretched this far to let the weights sum to one.
THRESHOLD_TOLERANCE = 2e-6
_OPTIMALITY = 1e-9


@dataclass(frozen=True, eq=False)
class Allocation:
    """Weights for all assets, and the price of return in units of variance / 2 that they imply."""

    weights: Floats
    appetite: float


def best_weights(problem: PortfolioProblem, held: Ints) -> Allocation | None:
    """Optimise the weights of the assets `held`, each between its thresholds.

    Returns
    -------
    Allocation or None
        None if the weights cannot sum to one. If they cannot meet the cap or the floor, the
        weights that come nearest.
    """
    lower, upper = problem.min_weight[held], problem.max_weight[held]
    if lower.sum() > 1 + THRESHOLD_TOLERANCE or upper.sum() < 1 - THRESHOLD_TOLERANCE:
        return None
    if lower.sum() >= 1 or upper.sum() <= 1:
        on_held, appetite = (lower if lower.sum() >= 1 else upper), 0.0
    else:
        on_held, appetite = _ActiveSet(problem, held).optimise()
    weights = np.zeros(len(problem.mean))
    weights[held] = np.where((on_held < ROUNDING) & (lower == 0), 0.0, on_held)
    if abs(weights.sum() - 1) > ROUNDING:
        weights /= weights.sum()
    return Allocation(weights, appetite)


class _ActiveSet:
    """The iterate on the held assets, and which of its weights are free to move."""

    def __init__(self, problem: PortfolioProblem, held: Ints) -> None:
        self.problem, self.held = problem, held
        self.mean = problem.mean[held]
        self.lower, self.upper = problem.min_weight[held], problem.max_weight[held]
        variances = problem.variances[held]
        # The ridge keeps the steps defined where the covariance is singular.
        least = variances[variances > 0].min() if variances.any() else 1.0
        self.ridge = ROUNDING * np.maximum(variances, ROUNDING * least)
        by_return = problem.min_return is not None
        self.weights, last = self._filled(np.argsort(-self.mean if by_return else variances))
        self.free = np.arange(len(held)) == last

    def optimise(self) -> tuple[Floats, float]:
        """Return the best weights and their appetite."""
        cap, floor = self.problem.max_variance, self.problem.min_return
        if floor is not None and self.mean @ self.weights < floor:
            if self.mean @ self.weights < floor - ROUNDING * abs(floor):
                return self.weights, math.inf
            floor = float(self.mean @ self.weights)
        appetite = self._descend(None, floor)
        if cap is not None and self.weights @ self._times(self.weights) < cap:
            appetite = self._descend(cap, None)
        return self.weights, appetite

    def _filled(self, order: Ints) -> tuple[Floats, int]:
        """Fill the assets in `order` until the weights sum to one; also name the last one used."""
        room = (self.upper - self.lower)[order]
        added = np.clip(1 - self.lower.sum() - (np.cumsum(room) - room), 0, room)
        weights = self.lower.copy()
        # lower + (upper - lower) may round to below upper, and pass for a weight at its least.
        weights[order] = np.where(added == room, self.upper[order], weights[order] + added)
        return weights, int(order[np.flatnonzero(added)[-1]])

    def _times(self, vector: Floats) -> Floats:
        spread = np.zeros(len(self.problem.mean))
        spread[self.held] = vector
        return self.problem.times(spread)[self.held] + self.ridge * vector

    def _descend(self, cap: float | None, floor: float | None) -> float:
        appetite, stalled = 0.0, 0
        for _ in range(50 + 10 * len(self.held)):
            step, appetite = self._step(cap, floor)
            before = self.weights
            if self._move(step):
                stalled += np.array_equal(before, self.weights)
                continue
            # Releasing many weights at once is quicker, but may cycle at a degenerate point.
            most = 1 if stalled > 10 else int(self.free.sum())
            if not self._release(appetite, most):
                break
        return appetite

    def _step(self, cap: float | None, floor: float | None) -> tuple[Floats, float]:
        """Return the step to the optimum over the free weights, and its appetite."""
        free = np.flatnonzero(self.free)
        size = len(free)
        step = np.zeros(len(self.held))
        gradient = self._times(self.weights)
        block = self.problem.block(self.held[free], self.held[free]) + np.diag(self.ridge[free])
        # The least risky free asset pays for the others' changes, which keeps the sum at one.
        payer = int(np.argmin(np.diag(block)))
        others = np.flatnonzero(np.arange(size) != payer)
        rows = block[others] - block[payer]
        reduced = _definite(rows[:, others] - rows[:, [payer]], np.diag(block)[others])
        risk = gradient[free[others]] - gradient[free[payer]]
        reward = self.mean[free[others]] - self.mean[free[payer]]
        to_least_risk, per_appetite = np.linalg.solve(reduced, np.column_stack([-risk, reward])).T
        slope = float(reward @ per_appetite)

        appetite = 0.0
        if cap is not None:
            if slope <= 0:
                return step, math.inf
            least = self.weights @ gradient + risk @ to_least_risk
            appetite = math.sqrt(max(cap - least, 0.0) / slope)
        elif floor is not None and slope > 0:
            appetite = max(floor - self.mean @ self.weights - reward @ to_least_risk, 0.0) / slope
        step[free[others]] = to_least_risk + appetite * per_appetite
        step[free[payer]] = -step.sum()
        return step, appetite

    def _move(self, step: Floats) -> bool:
        """Follow `step` as far as the bounds allow; return whether one of them stopped it."""
        moving = np.flatnonzero(np.abs(step) > ROUNDING * 1e-3)
        bound = np.where(step > 0, self.upper, self.lower)[moving]
        reach = (bound - self.weights[moving]) / step[moving]
        fraction = reach.min(initial=1.0)
        self.weights = np.clip(self.weights + fraction * step, self.lower, self.upper)
        if fraction >= 1:
            return False
        stopped = np.flatnonzero(reach <= fraction)[: self.free.sum() - 1]
        self.weights[moving[stopped]] = bound[stopped]
        self.free[moving[stopped]] = False
        return True

    def _release(self, appetite: float, most: int) -> bool:
        """Free up to `most` weights that gain by leaving their bound; return whether any does."""
        if math.isinf(appetite):
            gradient, size = -self.mean, 0.0
        else:
            risk = self._times(self.weights)
            centred = self.mean - self.mean[self.free].mean()
            gradient, size = risk - appetite * centred, float(self.weights @ risk)
        pull = gradient[np.argmax(self.free)] - gradient
        gain = np.where(self.weights >= self.upper, -pull, pull)
        gain[self.free | (self.lower == self.upper)] = 0.0
        best = np.argsort(-gain)[:most]
        best = best[gain[best] > _OPTIMALITY * size]
        self.free[best] = True
        return len(best) > 0


def _definite(matrix: Floats, variances: Floats) -> Floats:
    """Damp a matrix that rounding has left indefinite. This shortens steps, which stay feasible."""
    damping = ROUNDING
    damped = matrix
    while True:
        try:
            np.linalg.cholesky(damped)
        except np.linalg.LinAlgError:
            damping *= 30
            damped = matrix + damping * np.diag(variances)
        else:
            return damped
