"""Solves a node by the method of multipliers, from its parent's point and multipliers.

Rows are penalised so stiffly that a node seldom needs its multipliers updated. Caps are curved,
and get a gentler penalty.
"""

import math

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.node.data import Status
from scipplugin.relaxation.node.newton import Newton

_ROW_PENALTY, _CAP_PENALTY, _MOST_PENALTY, _WIDE_GAP = 1e4, 15.0, 1e10, 0.05
_MOST_STEPS, _MOST_UPDATES = 200, 40


class ActiveSet(Newton):
    """After `solve`, `bound` is valid for the node, and `value` and `violation` are the point's."""

    steps, violation = 0, math.inf

    def solve(
        self,
        state: Floats,
        cutoff: float,
        accuracy: float,
        share: float,
        feasibility: float,
        work: float = math.inf,
        margin: float = 0.0,
        inner: bool = False,
    ) -> int:
        """Move the state's point and multipliers towards the optimum, and return a `Status`.

        It stops at a bound that reaches `cutoff`, or that is right to a relative `accuracy` or to a
        `share` of the way to `cutoff`. Caps are tightened by `margin`. With `inner`, cones are
        replaced by what lies inside them, and the bound is none for the node.
        """
        self.view(state)
        with np.errstate(all="ignore"):
            self.enter(margin, inner)
            try:
                status = self._iterate(cutoff, accuracy, share, feasibility, self.work + work)
            except np.linalg.LinAlgError:
                status = Status.FAILED
        self.multiplier[:] = 0.0 if status == Status.FAILED else self.price
        return status

    def _is_infeasible(self) -> bool:
        """Whether the latest change of the multipliers is a Farkas proof."""
        ray = self.price - self.multiplier
        ray[0] = ray[np.isinf(np.where(ray > 0, self.side_high, self.side_low))] = 0.0
        return bool(self.least(ray) > 1e-8 * np.abs(ray).sum())

    def _iterate(
        self, cutoff: float, accuracy: float, share: float, feasibility: float, work: float
    ) -> Status:
        self.bound, self.backlog, count = -math.inf, 0, self.quadratics
        self.penalty = np.full(len(self.multiplier), _ROW_PENALTY)
        self.penalty[:count] = _CAP_PENALTY * np.clip(self.multiplier[:count], 0.1, 1e3)
        # Near its apex a cone's terms are tiny, and so are its violations.
        cones = np.flatnonzero(self.data.radius >= 0)
        self.penalty[cones] /= np.clip(self.linear[cones, self.data.radius[cones]] ** 2, 1e-12, 1)
        self.multiplier[0] = 1.0
        last_residual = np.full(len(self.multiplier), np.inf)
        decrease, updates, idle, may_enter = math.inf, 0, 0, False
        for step in range(_MOST_STEPS + self.data.size // 4):
            self.evaluate()
            self.price = self.prices_at(0.0)
            self.latest_bound, self.value = self.least(self.price), float(self.level[0])
            self.bound = max(self.bound, self.latest_bound)
            if self.bound >= cutoff:
                return Status.PRUNED
            if not abs(self.primal_value) < 1e14:
                break
            residual = np.abs(self.price - self.multiplier) / self.penalty
            shift = float(self.penalty @ residual**2)
            outside = np.maximum(self.level - self.side_high, self.side_low - self.level)
            self.violation = float(outside[1:].max(initial=0))
            gap, size = self.primal_value - self.latest_bound, abs(self.value)
            allowed = max(
                accuracy * max(size, 1e-2),
                share * min(cutoff - self.bound, _WIDE_GAP * max(size, 1e-3)),
            )
            error = 10 * shift if share else abs(self.primal_value - self.value)
            if max(gap, error) <= allowed and residual.max() <= feasibility:
                return Status.SOLVED
            if self.work > work:
                return Status.PAUSED
            if step and (gap <= 0.5 * shift or (self.has_priced and decrease <= 0.1 * shift)):
                if updates and self._is_infeasible():
                    self.bound = math.inf
                    return Status.PRUNED
                if (updates := updates + 1) > _MOST_UPDATES:
                    break
                is_slow = residual > np.maximum(0.1 * last_residual, max(feasibility, 1e-13))
                self.penalty[is_slow & (self.penalty < _MOST_PENALTY)] *= 10
                self.multiplier[:], last_residual, may_enter = self.price, residual, False
                self.price = self.prices_at(0.0)
                self.least(self.price)
            decrease = self.descend(may_enter)
            self.steps += 1
            if (idle := idle + 1 if decrease < 1e-24 else 0) > 5:
                break
            # Prices mean little until the rows are nearly met.
            may_enter = self.step_length > 0.3 or not may_enter
        return Status.FAILED
