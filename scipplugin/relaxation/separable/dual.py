"""Solves the relaxation of a node through its dual, by proximal steps and Newton's method.

The smoothing only steers the prices. Every bound is the exact Lagrangian at some prices, and so is
valid however rough the solve.
"""

import math
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats
from scipplugin._compiled import kernel
from scipplugin.relaxation.separable import pricing
from scipplugin.relaxation.separable.columns import Columns

INTEGRAL = 1e-6
_FEASIBLE = 1e-10
_SMOOTHINGS = (*(10.0**-power for power in range(1, 8)), *[1e-7] * 8)
_NEWTON_STEPS = 60
_TRIALS = 40
# A node that has taken this many evaluations is branched on, or left unsettled.
_PATIENCE = 3000
# A fractional node is solved once the rest of its gap is this share of the way to the cutoff.
_ROUGH = 0.05


@dataclass(frozen=True, eq=False)
class Iterate:
    prices: Floats
    z: Floats
    w: Floats


@dataclass(frozen=True, eq=False)
class Relaxed:
    """`bound` is the least of a linear function of z, whose slopes are `reduced`."""

    bound: float
    reduced: Floats
    iterate: Iterate


class DualSolver:
    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._pricing: pricing.Pricing = (
            kernel("relaxation.separable._pricing") or pricing
        ).Pricing(columns)
        self._bound, self._reduced = -math.inf, np.zeros(len(columns.z_lower))
        self._boldness = 1.0
        self.evaluations = 0

    def first_iterate(self) -> Iterate:
        c = self._columns
        return Iterate(
            np.zeros(c.height), (c.z_lower + c.z_upper) / 2, np.clip(0, c.lower, c.upper)
        )

    def solve(self, lower: Floats, upper: Floats, start: Iterate, cutoff: float) -> Relaxed:
        """Raise the bound for lower ≤ z ≤ upper. It is infinite if there is no such point."""
        c, p = self._columns, self._pricing
        p.z_lower[:], p.z_upper[:] = lower, upper
        iterate = Iterate(start.prices, np.clip(start.z, lower, upper), start.w)
        self._bound, self._boldness = -math.inf, 1.0
        self._note_bound(iterate.prices)
        last = self.evaluations + _PATIENCE
        for smoothing in _SMOOTHINGS:
            if self._bound >= cutoff or self.evaluations > last:
                break
            p.z_centre[:], p.w_centre[:] = iterate.z, iterate.w
            prices = self._maximise(iterate.prices, smoothing, cutoff)
            if self._bound >= cutoff:
                break
            iterate = Iterate(prices, p.z.copy(), p.w.copy())
            z, w = iterate.z, iterate.w
            value = float(z[c.group] @ ((c.square * w + c.cost) * w))
            error = float(np.abs(prices) @ np.abs(p.residual))
            violation = np.abs(p.residual).max()
            self._note_bound(prices)
            gap = abs(value - self._bound) + error
            if np.abs(z - np.round(z)).max() > INTEGRAL:
                room = min(cutoff - self._bound, 0.02 * abs(value))
                if gap <= max(_ROUGH * room, 1e-9 * abs(value)) and violation < 1e-3:
                    break
            elif gap <= 1e-11 * (1 + abs(value)) and violation < 1e-7:
                break
        return Relaxed(self._bound, self._reduced, iterate)

    def feasible_point(self, iterate: Iterate) -> Floats | None:
        """Return z·w after moving w onto the rows, with z fixed. None if they cannot be met.

        A small smoothing magnifies the rounding in the prices, so this step is taken in w itself.
        """
        c, p = self._columns, self._pricing
        p.z_lower[:] = p.z_upper[:] = p.z_centre[:] = iterate.z
        p.w_centre[:] = w = iterate.w
        on = iterate.z[c.group]
        self._evaluate(iterate.prices, 1e-4)
        for _ in range(6):
            p.residual[:] = c.times(on * w)
            if np.abs(p.residual).max() <= _FEASIBLE:
                return on * w
            wanted = w - p.give * c.transposed_times(p.direction(np.full(c.height, 1e-8)))
            w = np.clip(wanted, c.lower, c.upper)
            p.give[w != wanted] = 0
        return None

    def _evaluate(self, prices: Floats, smoothing: float) -> float:
        self.evaluations += 1
        return self._pricing.evaluate(prices, smoothing)

    def _note_bound(self, prices: Floats) -> None:
        c = self._columns
        prices = np.minimum(np.maximum(prices, c.least_price), c.most_price)
        bound = self._evaluate(prices, 0.0)
        if np.abs(prices).max() > 1e3:
            # The sum has lost digits to cancellation.
            bound -= 1e-14 * float(np.abs(prices).sum())
        if bound > self._bound:
            self._bound, self._reduced = bound, self._pricing.reduced.copy()

    def _maximise(self, prices: Floats, smoothing: float, cutoff: float) -> Floats:
        """Return better prices. Unless the cutoff is reached, they were the last to be priced."""
        p = self._pricing
        tolerance = max(min(0.1 * smoothing, 100 * smoothing**2), 1e-11, 1e-15 / smoothing)
        first, value = prices, self._evaluate(prices, smoothing)
        for count in range(_NEWTON_STEPS):
            if value >= cutoff:
                self._note_bound(prices)
                if self._bound >= cutoff:
                    break
                self._evaluate(prices, smoothing)
            violations = np.abs(p.residual)
            worst = violations.max()
            if worst <= tolerance:
                break
            # Where the dual is flat, the damping limits a price's step to about the boldness.
            step = p.direction((violations + 0.1 * worst) / self._boldness + 1e-13)
            is_far = count % 4 == 3 and np.abs(prices - first).max() > 100
            if is_far and (self._is_ray(step) or self._is_ray(prices - first)):
                self._bound = math.inf
                break
            length, value = self._line_search(prices, step, value, smoothing)
            if not length:
                break
            prices = prices + length * step
            self._boldness *= 4 if length == 1 else max(length, 0.25)
            self._boldness = min(max(self._boldness, 1e-3), 1e12)
        return prices

    def _line_search(
        self, prices: Floats, step: Floats, value: float, smoothing: float
    ) -> tuple[float, float]:
        """Return a length of at most 1 near the maximum, and the value there."""
        residual = self._pricing.residual
        first = float(residual @ step)
        if not 0 < first < math.inf:
            return 0.0, value
        low, high = (0.0, value, first), (1.0, value, first)
        least, length = value - 1e-13 * (1 + abs(value)), 1.0
        for trial in range(_TRIALS):
            value = self._evaluate(prices + length * step, smoothing)
            slope = float(residual @ step)
            if (length == 1 and slope >= 0) or (abs(slope) <= 0.5 * first and value >= least):
                return length, value
            if slope > 0:
                low = length, value, slope
            else:
                high = length, value, slope
            # A narrow column is a step in the slope, which only bisection finds.
            length = (low[0] + high[0]) / 2 if trial > 1 and trial % 3 else _peak(*low, *high)
        return low[0], self._evaluate(prices + low[0] * step, smoothing)

    def _is_ray(self, prices: Floats) -> bool:
        """Whether this sum of the rows is positive at every point within the bounds (Farkas)."""
        c, p = self._columns, self._pricing
        prices = np.clip(
            prices / np.abs(prices).max(),
            np.where(np.isfinite(c.least_price), 0, -1),
            np.where(np.isfinite(c.most_price), 0, 1),
        )
        slope = c.transposed_times(np.where(np.abs(prices) > 1e-9, prices, 0))
        end = np.where(slope > 0, c.lower, c.upper)
        end[np.isinf(end) & (np.abs(slope) < 1e-13)] = 0
        reduced = np.bincount(c.group, slope * end, len(p.z))
        z = np.where(reduced > 0, p.z_lower, p.z_upper)
        return bool(z[z != 0] @ reduced[z != 0] > 1e-8)


def _peak(a: float, at_a: float, slope_a: float, b: float, at_b: float, slope_b: float) -> float:
    """The maximum of a function that is linear at one end of [a, b] and quadratic elsewhere."""
    width, fall = b - a, slope_a - slope_b
    if not (width > 0 and 0 < fall < math.inf):
        return a + width / 10
    tangents_meet = min(max((at_b - at_a - slope_b * width) / (fall * width), 1e-3), 0.999)
    left, right = max(2 * tangents_meet - 1, 0), min(2 * tangents_meet, 1)
    return a + width * (left + (right - left) * slope_a / fall)
