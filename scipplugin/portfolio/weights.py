"""The best weights on a given set of holdings, by a primal active-set method.

Every form of the problem minimises variance / 2 - appetite * mean.w for some appetite >= 0. While
the same weights stay at their bounds, that minimiser is linear in the appetite, so each step finds
in closed form the appetite that meets the cap or the floor, or has the best Sharpe ratio. Every
iterate is feasible.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.portfolio.problem import ROUNDING, PortfolioProblem

# Thresholds such as 3 x 0.3333333 are stretched this far to let the weights sum to one.
THRESHOLD_TOLERANCE = 2e-6
_OPTIMALITY = 1e-9


@dataclass(frozen=True)
class Effort:
    """The method stops with feasible weights at `deadline`, or once more are free than allowed."""

    deadline: float = math.inf
    most_free: float = math.inf


_UNTIL_OPTIMAL = Effort()


def best_weights(
    problem: PortfolioProblem,
    held: Ints,
    is_short: Bools,
    effort: Effort = _UNTIL_OPTIMAL,
    start: Floats | None = None,
) -> Floats | None:
    """Optimise the weights of the assets `held`, within `problem.ranges`.

    A `start` has a weight for each of them, and is feasible up to SCIP's tolerance.

    Returns
    -------
    ndarray or None
        Weights for all assets, or None if they cannot sum to one. If they cannot meet the cap or
        the floor, the weights that come nearest.
    """
    lower, upper = problem.ranges(held, is_short)
    if lower.sum() > 1 + THRESHOLD_TOLERANCE or upper.sum() < 1 - THRESHOLD_TOLERANCE:
        return None
    if lower.sum() >= 1 or upper.sum() <= 1:
        on_held = lower if lower.sum() >= 1 else upper
    else:
        on_held = _ActiveSet(problem, held, lower, upper, effort).optimise(start)
    weights = np.zeros(len(problem.mean))
    weights[held] = on_held
    weights[(np.abs(weights) < ROUNDING) & (problem.min_weight == 0)] = 0.0
    if abs(weights.sum() - 1) > ROUNDING:
        weights /= weights.sum()
    return weights


def convex_weights(
    problem: PortfolioProblem, assets: Ints, deadline: float = math.inf
) -> Floats | None:
    """Return `best_weights` of `assets` with no buy-in."""
    relaxed = replace(
        problem,
        min_weight=np.zeros(len(problem.mean)),
        max_weight=problem.upper,
        max_short=-problem.lower,
    )
    return best_weights(relaxed, assets, np.zeros(len(assets), dtype=bool), Effort(deadline))


class _ActiveSet:
    """The iterate on the held assets, and which of its weights are free to move."""

    def __init__(
        self, problem: PortfolioProblem, held: Ints, lower: Floats, upper: Floats, effort: Effort
    ) -> None:
        self.problem, self.held, self.effort = problem, held, effort
        self.mean = problem.mean[held]
        self.lower, self.upper = lower, upper
        variances = problem.variances[held]
        # The ridge keeps the steps defined where the covariance is singular.
        least = variances[variances > 0].min() if variances.any() else 1.0
        self.ridge = ROUNDING * np.maximum(variances, ROUNDING * least)
        self.is_linear = problem.max_variance == math.inf
        by_return = problem.min_return is not None or problem.max_sharpe or self.is_linear
        self.weights, last = self._filled(np.argsort(-self.mean if by_return else variances))
        self.free = np.arange(len(held)) == last

    def optimise(self, start: Floats | None) -> Floats:
        cap, floor = self.problem.max_variance, self.problem.min_return
        most = float(self.mean @ self.weights)
        if self.is_linear or (self.problem.max_sharpe and most <= self.problem.risk_free):
            return self.weights
        if floor is not None and most < floor:
            if most < floor - ROUNDING * abs(floor):
                return self.weights
            floor = most
        if start is not None and not self.problem.max_sharpe:
            self.weights, self.free = start, (self.lower < start) & (start < self.upper)
            self.free[np.argmax(np.minimum(start - self.lower, self.upper - start))] = True
            self._descend(cap, floor)
            return self.weights
        self._descend(None, floor)
        if cap is not None and self._risk()[1] < cap:
            self._descend(cap, None)
        return self.weights

    def _filled(self, order: Ints) -> tuple[Floats, int]:
        """Fill the assets in `order` until the weights sum to one; also name the last one used."""
        room = (self.upper - self.lower)[order]
        added = np.clip(1 - self.lower.sum() - (np.cumsum(room) - room), 0, room)
        weights = self.lower.copy()
        # lower + (upper - lower) may round to below upper, and pass for a weight at its least.
        weights[order] = np.where(added == room, self.upper[order], weights[order] + added)
        return weights, int(order[np.flatnonzero(added)[-1]])

    def _risk(self) -> tuple[Floats, float]:
        """Return half the gradient of the variance, and the variance."""
        spread = np.zeros(len(self.problem.mean))
        spread[self.held] = self.weights
        active = self.problem.active(spread)
        product = self.problem.times(spread) - self.problem.index_covariances
        damping = self.ridge * self.weights
        return product[self.held] + damping, float(active @ product + self.weights @ damping)

    def _descend(self, cap: float | None, floor: float | None) -> None:
        stalled = 0
        for _ in range(50 + 10 * len(self.held)):
            if (
                time.perf_counter() > self.effort.deadline
                or self.free.sum() > self.effort.most_free
            ):
                break
            step, appetite = self._step(cap, floor)
            before = self.weights
            if self._move(step):
                stalled += np.array_equal(before, self.weights)
                continue
            # Releasing many weights at once is quicker, but may cycle at a degenerate point.
            most = 1 if stalled > 10 else int(self.free.sum())
            if not self._release(appetite, most):
                break

    def _step(self, cap: float | None, floor: float | None) -> tuple[Floats, float]:
        """Return the step to the optimum over the free weights, and its appetite."""
        free = np.flatnonzero(self.free)
        size = len(free)
        step = np.zeros(len(self.held))
        gradient, variance = self._risk()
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

        appetite, least = 0.0, max(variance + risk @ to_least_risk, 0.0)
        least_risk_return = self.mean @ self.weights + reward @ to_least_risk
        if cap is not None:
            if slope <= 0:
                return step, math.inf
            appetite = math.sqrt(max(cap - least, 0.0) / slope)
        elif floor is not None and slope > 0:
            appetite = max(floor - least_risk_return, 0.0) / slope
        elif self.problem.max_sharpe:
            if (excess := least_risk_return - self.problem.risk_free) > 0:
                appetite = least / excess
            elif slope > 0:
                # The ratio grows without end along this ray, so go on until a bound stops it.
                to_least_risk = 0 * to_least_risk
                appetite = 2 * (self.upper - self.lower).max() / np.abs(per_appetite).max()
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
            risk, size = self._risk()
            centred = self.mean - self.mean[self.free].mean()
            gradient = risk - appetite * centred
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
