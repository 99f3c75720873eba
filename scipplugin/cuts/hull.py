"""Exact separation for P(α), over the ball's knapsack or else over free binaries.

The lowest majorant at z̄ solves  min c₀ + c·z̄  with  c₀ + c·z ≥ √(base + a·z) for all z in Z. Its
dual writes z̄ as the best mixture of sets, and is solved by column generation on the fractional
coordinates. The others are then lifted in one by one, the ones before the zeros. Each constant and
coefficient comes from an upper bound of the oracle, so the cut is valid when the work runs out.
"""

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.cuts.balls import FRACTIONAL, Balls
from scipplugin.cuts.majorant import Majorant
from scipplugin.cuts.oracle import load_oracle
from scipplugin.cuts.perspective import aggregated

# The oracle's work for one cut. A unit is one item in one pass, or about 10 ns.
WORK = 4_000_000
_MOST_FRACTIONAL, _WIDEST = 100, 2000
_PIVOTS_A_ROW = 20
# These refer to a ball whose weights sum to 1. A floor on the slopes keeps the LP bounded where z̄
# is outside the hull of Z, and the cut then is close to one of the knapsack's own.
_LEAST_SLOPE = -1.0
_TOLERANCE = 1e-11


def majorants(balls: Balls, work: int = WORK) -> list[Majorant]:
    """Return the exact cuts. A ball that is too large for that gets the tangent."""
    cuts = aggregated(balls.weights, balls.base, balls.z)
    for row, (weights, z) in enumerate(zip(balls.weights, balls.z, strict=True)):
        if balls.should_stop():
            break
        sizes, room = balls.knapsack(row)
        live = np.flatnonzero((weights > 0) | (sizes > 0))
        total = balls.base[row] + weights.sum()
        if total > 0 and len(live) <= _WIDEST:
            ball = _Ball(weights[live] / total, balls.base[row] / total, sizes[live], room, work)
            if ball.separate(z[live]):
                cuts.constant[row] = ball.constant * np.sqrt(total)
                cuts.slopes[row, live] = ball.slopes * np.sqrt(total)
    return [cuts]


def knapsack_cuts(sizes: Floats, room: float, z: Floats) -> list[tuple[Floats, float]]:
    """Return the cut for α = 0 on the whole row, which may have more switches than any one ball."""
    ball = _Ball(np.zeros(len(z)), 0.0, sizes, room, WORK)
    is_found = len(z) <= _WIDEST and ball.separate(z) and ball.constant + ball.slopes @ z < -1e-6
    return [(-ball.slopes, ball.constant)] if is_found else []


class _Ball:
    """A cut that is valid while the coordinates not yet lifted keep their values."""

    def __init__(self, weights: Floats, base: float, sizes: Floats, room: float, work: int) -> None:
        self._weights, self._base, self._sizes, self._room = weights, base, sizes, room
        self._oracle, self._work = load_oracle(), work
        self.constant, self.slopes = 0.0, np.zeros(len(weights))

    def separate(self, z: Floats) -> bool:
        """Find the cut, and return whether that was possible."""
        ones, zeros = np.flatnonzero(z >= 1 - FRACTIONAL), np.flatnonzero(z <= FRACTIONAL)
        fractional = np.flatnonzero((z > FRACTIONAL) & (z < 1 - FRACTIONAL))
        if len(fractional) > _MOST_FRACTIONAL or self._sizes[ones].sum() > self._room:
            return False
        self._mix(fractional, ones, z[fractional])
        order = np.concatenate([fractional, ones, zeros])
        for done, j in enumerate(order[len(fractional) :].tolist()):
            lifted = order[: len(fractional) + done]
            work = self._work // max((len(order) - len(lifted)) // 4, 1)
            if done < len(ones):
                without = self._most(lifted, ones[done + 1 :], work)[0]
                self.constant, self.slopes[j] = without, self.constant - without
            elif self._sizes[j] > self._room:
                self.slopes[j] = _LEAST_SLOPE
            else:
                self.slopes[j] = self._most(lifted, np.array([j]), work)[0] - self.constant
        return True

    def _most(self, free: Ints, on: Ints, work: int) -> tuple[float, Floats]:
        """Bound the root less the slopes of `free`, with `on` on and the rest off."""
        bound, chosen, done = self._oracle(
            self._weights[free],
            self.slopes[free],
            self._sizes[free],
            self._base + self._weights[on].sum(),
            max(self._room - self._sizes[on].sum(), 0.0),
            _TOLERANCE,
            work,
        )
        self._work -= done
        return bound, chosen.astype(float)

    def _mix(self, free: Ints, on: Ints, z: Floats) -> None:
        """Set the constant and the slopes of `free` by a revised simplex method on the sets."""
        count, reserve = len(free), self._work // 2
        weights, base = self._weights[free], self._base + self._weights[on].sum()
        # The last row sums the mixture to 1. The first basis is the slacks and the empty set.
        inverse, amounts = np.eye(count + 1), np.append(z, 1.0)
        columns, values = np.eye(count + 1), np.append(np.full(count, _LEAST_SLOPE), np.sqrt(base))
        basic = values.copy()
        lowest, best = np.inf, (np.inf, np.zeros(count))
        for _ in range(_PIVOTS_A_ROW * (count + 1)):
            duals = basic @ inverse
            gains = values - columns @ duals
            if gains[entering := int(gains.argmax())] < 100 * _TOLERANCE:
                self.slopes[free] = duals[:-1]
                bound, chosen = self._most(free, on, (self._work - reserve) // 4)
                if (height := bound + duals[:-1] @ z) < lowest:
                    lowest, best = height, (bound, duals[:-1])
                columns = np.vstack([columns, np.append(chosen, 1.0)])
                values, entering = np.append(values, np.sqrt(base + weights @ chosen)), -1
                if values[-1] - columns[-1] @ duals < 100 * _TOLERANCE or self._work <= reserve:
                    break
            direction = inverse @ columns[entering]
            steps = np.where(direction > 1e-9, amounts, np.inf) / np.maximum(direction, 1e-9)
            leaving = int(steps.argmin())
            if not np.isfinite(steps[leaving]):
                break
            pivot_row = inverse[leaving] / direction[leaving]
            inverse -= direction[:, None] * pivot_row
            amounts = np.maximum(amounts - steps[leaving] * direction, 0.0)
            inverse[leaving], amounts[leaving] = pivot_row, steps[leaving]
            basic[leaving] = values[entering]
        self.constant, self.slopes[free] = best
