"""The greatest Sharpe ratio, by a few solves of min variance - slope * excess return.

In the plane of excess return R and variance V, a ratio above s lies below the parabola V = (R/s)².
The bound of each solve is a line that no portfolio is below, so s is proved once the lines cover
the parabola. The next slope is that of the chord over a stretch that is still uncovered. Only the
objective changes, so buy-ins and a user's own constraints keep their form, which they would lose
if the weights were divided by R.
"""

from __future__ import annotations

import math
import time
import warnings

import numpy as np

from scipplugin._checks import Floats
from scipplugin.handler.solving import Progress, ProgressCallback, Status
from scipplugin.portfolio.model import weighted_sum
from scipplugin.portfolio.problem import NO_RETURN
from scipplugin.portfolio.runs import GRACE_SECONDS, Outcome, Runner
from scipplugin.portfolio.start import rough_weights

# SCIP's tolerances allow no smaller gap.
_LEAST_GAP = 1e-6
# A solve may leave this share of the distance between the lines and the parabola unresolved.
_ROUGHNESS = 0.1


class Envelope:
    """Lines V ≥ slope * R + offset that hold for every portfolio, and the range of R."""

    def __init__(self, top: float) -> None:
        self.bottom, self.top = 0.0, top
        self._slopes, self._offsets = np.zeros(1), np.zeros(1)

    def add(self, slope: float, offset: float) -> None:
        if math.isfinite(offset):
            self._slopes = np.append(self._slopes, slope)
            self._offsets = np.append(self._offsets, offset)

    def at(self, excess: float) -> float:
        """Return the least variance that the lines allow."""
        return float(np.max(self._slopes * excess + self._offsets))

    def weakest(self) -> tuple[float, float]:
        """Return the R at which the lines allow the greatest ratio, and that ratio."""
        slopes, offsets = self._slopes, self._offsets
        with np.errstate(divide="ignore", invalid="ignore"):
            crossings = (offsets[:, None] - offsets) / (slopes - slopes[:, None])
            # The ratio is quasiconvex along a line, and so greatest at a corner.
            inner = crossings[(crossings > self.bottom) & (crossings < self.top)]
            corners = np.append(inner, [self.bottom or self.top, self.top])
            ratios = corners / np.sqrt(np.max(np.outer(corners, slopes) + offsets, axis=1))
        return float(corners[ratios.argmax()]), float(ratios.max())

    def uncovered(self, excess: float, ratio: float) -> tuple[float, float]:
        """Return the stretch of R around `excess` on which the lines allow more than `ratio`."""
        middles = self._slopes * ratio**2 / 2
        squares = middles**2 + self._offsets * ratio**2
        middles, reach = middles[squares >= 0], np.sqrt(squares[squares >= 0])
        before = middles < excess
        start, end = (middles + reach)[before], (middles - reach)[~before]
        return float(start.max(initial=0.0)), float(end.min(initial=self.top))


def best_sharpe(
    runner: Runner, deadline: float, gap: float, progress: ProgressCallback | None
) -> Outcome:
    """Solve for the ratio. It is "infeasible" if no portfolio earns more than `risk_free`."""
    search = _Search(runner, deadline, 0.99 * max(gap, _LEAST_GAP), progress)
    try:
        status = search.run()
    except KeyboardInterrupt:
        status = "interrupted"
    if status == "infeasible":
        return Outcome(status, None, math.inf, search.nodes)
    return Outcome(status, search.best, -search.bound, search.nodes)


class _Search:
    def __init__(
        self, runner: Runner, deadline: float, gap: float, progress: ProgressCallback | None
    ) -> None:
        self.runner, self.problem = runner, runner.problem
        self.deadline, self.gap, self.progress = deadline, gap, progress
        self.excess = self.problem.mean - self.problem.risk_free
        self.envelope = Envelope(self.problem.greatest(self.excess))
        self.best: Floats | None = None
        self.ratio, self.bound, self.nodes = 0.0, math.inf, 0
        self.started = time.perf_counter()

    def run(self) -> Status:
        if self.envelope.top <= 0:
            return "infeasible"
        if self.runner.is_plain:
            self._offer(rough_weights(self.problem, self.deadline + GRACE_SECONDS))
        if self.best is None and (status := self._find_a_gain()) != "optimal":
            return status
        while self.best is not None and self.ratio < math.inf:
            corner, self.bound = self.envelope.weakest()
            if self.bound <= (target := self.ratio * (1 + self.gap)) * (1 + 1e-9):
                break
            start, end = self.envelope.uncovered(corner, target)
            status, has_advanced = self._cover(start, end, target)
            if status in ("time_limit", "interrupted"):
                self.bound = self.envelope.weakest()[1]
                return status
            if not has_advanced:
                if self.bound > self.ratio * (1 + max(self.gap, 1e-4) * 2):
                    raise ValueError(
                        f"the Sharpe ratio reaches {self.ratio:.6g} but cannot be bounded, as some "
                        "portfolio has almost no risk: leave out riskless assets, shrink the "
                        "covariance, or ask for min_return instead"
                    )
                break
        return "infeasible" if self.best is None else "optimal"

    def _find_a_gain(self) -> Status:
        scale = self.runner.built.variance_unit / float(np.abs(self.excess).max())
        outcome = self._minimise(0.0, scale, math.inf, 0.0)
        if math.isfinite(outcome.least):
            self.envelope.top = min(self.envelope.top, -outcome.least / scale)
        return outcome.status

    def _cover(self, start: float, end: float, target: float) -> tuple[Status, bool]:
        """Try to prove the chord from `start` to `end`; also say whether that was of any use."""
        middle, slope = (start + end) / 2, (start + end) / target**2
        height, ratio = (middle / target) ** 2, self.ratio
        shortfall = height - self.envelope.at(middle)
        # No portfolio is below the parabola of `ratio`, which leaves 2 * gap * height to spare.
        slack = max(_ROUGHNESS * shortfall, self.gap * height / 2)
        # Solutions above the chord are of no use, and a search that knows so ends sooner.
        cutoff = slack - start * end / target**2
        outcome = self._minimise(1.0, slope, cutoff, slack)
        self.envelope.add(slope, min(outcome.least, cutoff))
        remaining = height - self.envelope.at(middle)
        return outcome.status, self.ratio > ratio or remaining < shortfall / 2

    def _minimise(self, risk: float, slope: float, cutoff: float, slack: float) -> Outcome:
        """Minimise risk * V - slope * R to within `slack`, among the values below `cutoff`."""
        built = self.runner.built
        model, unit = built.model, built.objective_unit
        model.freeTransform()
        gain = weighted_sum(slope / unit * self.excess, built.weights)
        model.setObjective(risk * built.budget - gain)
        model.setObjlimit(min(cutoff / unit, model.infinity()))
        model.setParam("limits/absgap", slack / unit)
        with warnings.catch_warnings():
            # A slope may be tiny beside the variance, and then does not matter.
            warnings.filterwarnings("ignore", "SCIP drops objective coefficients")
            outcome = self.runner.run(self.deadline, 0.0, self._report if self.progress else None)
        self.nodes += outcome.nodes
        self._offer(outcome.weights)
        return outcome

    def _offer(self, weights: Floats | None) -> None:
        if weights is not None and (ratio := self.problem.sharpe(weights)) > self.ratio:
            self.best, self.ratio = weights, ratio
            self.envelope.bottom = NO_RETURN * float(self.excess @ weights)

    def _report(self, state: Progress) -> None:
        if self.progress is not None:
            best, bound = self.ratio or None, self.bound if self.bound < math.inf else None
            seconds = time.perf_counter() - self.started
            self.progress(Progress(seconds, self.nodes + state.nodes, best, bound))
